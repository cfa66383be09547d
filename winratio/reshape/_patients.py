"""The patients of a long table, and the columns that belong to them."""

import itertools
from collections import Counter
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from winratio._base.messages import counted, shown, warn
from winratio._base.types import TableLike
from winratio._data.identifiers import Key, key_columns, read_identifiers
from winratio._data.labels import codes_of
from winratio._data.parsing import as_typed, tidy, trim
from winratio._data.table import NOTES, VARYING_COLUMNS, Column, Table, read_table

MAX_COLUMNS = 20_000
MAX_CELLS = 100_000_000
MAX_COLUMNS_OF_LISTS = 2000
MAX_LISTS = 20_000_000


@dataclass(frozen=True)
class Patients:
    """A table without its empty rows. `codes` point into the sorted `keys` and `names`."""

    table: Table
    id: list[Hashable]
    codes: np.ndarray
    keys: list[Hashable]
    names: list[Any]

    def refuse(self, column: Column, where: np.ndarray, problem: str, remedy: str) -> None:
        """Like `Column.refuse`, and `problem` names the patient in place of {patient}."""
        if where.any():
            patient = f"patient {shown(self.names[self.codes[where.argmax()]])}"
            raise column.error(where, problem.replace("{patient}", patient), remedy)

    def own_columns(self, skipped: Collection[Hashable], order: np.ndarray) -> pd.DataFrame:
        """Return the columns that no patient varies in, from each one's first row in `order`."""
        firsts = order[np.unique(self.codes[order], return_index=True)[1]]
        parts = [self.names] if len(self.id) == 1 else zip(*self.names, strict=True)
        columns = {name: pd.Series(part) for name, part in zip(self.id, parts, strict=True)}
        varying = {}
        for name in self.table.labels:
            if name in self.id or name in skipped:
                continue
            column = self.table.column(name)
            values = codes_of(column)
            differs = values != values[firsts][self.codes]
            if differs.any():
                varying[name] = shown(self.names[self.codes[differs.argmax()]])
            else:
                columns[name] = cleaned(column.series.iloc[firsts].reset_index(drop=True))
        frame = pd.DataFrame(columns)
        if varying:
            frame.attrs[VARYING_COLUMNS] = varying
        return frame


def read_patients(data: TableLike, title: str, id: Key, *, may_be_empty: bool = False) -> Patients:
    table = read_table(data, title, may_have_no_rows=may_be_empty)
    labels = read_identifiers(table, id).labels
    nameless = np.flatnonzero(labels.missing)
    if len(nameless):
        rows_without = table.take(nameless)
        is_filled = np.any([rows_without.column(name).is_filled() for name in table.labels], axis=0)
        read_identifiers(rows_without.take(np.flatnonzero(is_filled)), id).refuse_missing(
            "names no patient", "Fill it in, or drop the row."
        )
        if labels.missing.all():
            raise ValueError(f"{title} has only empty rows.")
        warn("empty-rows", f"Left out of {title}: {counted(len(nameless), 'empty row')}.")
    names = labels.names
    order = _sorted_order(labels.keys, names)
    rows = np.flatnonzero(~labels.missing)
    keys, names = ([values[k] for k in order] for values in (labels.keys, names))
    return Patients(
        table.take(rows), key_columns(id), np.argsort(order)[labels.codes[rows]], keys, names
    )


def _sorted_order(keys: list[Any], names: list[Any]) -> list[int]:
    """Sort each part of a key as numbers if all are, and else as text."""
    parts: list[Any] = [(keys, names)]
    if names and isinstance(names[0], tuple):
        parts = list(zip(zip(*keys, strict=True), zip(*names, strict=True), strict=True))
    order = list(range(len(names)))
    for own_keys, own_names in reversed(parts):
        are_numbers = all(isinstance(name, int | float) for name in own_names)
        order.sort(key=(own_names if are_numbers else list(map(str, own_keys))).__getitem__)
    return order


def check_size(n_columns: int, n_patients: int, cause: str, *, of_lists: bool = False) -> None:
    """Refuse before the columns are made. `cause` names the likely mistake."""
    most = min(MAX_COLUMNS, MAX_CELLS // n_patients)
    if of_lists:
        most = min(MAX_COLUMNS_OF_LISTS, MAX_LISTS // n_patients)
    if n_columns > max(most, 4):
        raise ValueError(
            f"That would make {n_columns:,} columns, and {counted(n_patients, 'patient')} may have "
            f"at most {most:,}. {cause}"
        )


def add_columns(
    frame: pd.DataFrame, new: Sequence[tuple[Hashable, Any]], notes: Sequence[str] = ()
) -> pd.DataFrame:
    """Return a copy with the new columns, which are in the order of its rows."""
    names = Counter([*set(frame.columns), *(name for name, _ in new)])
    taken = [name for name, times in names.items() if times > 1]
    if taken:
        raise ValueError(f"The result needs the column name {shown(taken[0])}. Rename that column.")
    added = pd.DataFrame(dict(new), pd.RangeIndex(len(frame)))
    joined = pd.concat([frame.reset_index(drop=True), added], axis=1).set_axis(frame.index)
    joined.attrs = dict(frame.attrs)
    if notes:
        joined.attrs[NOTES] = [*frame.attrs.get(NOTES, ()), *notes]
    return joined


def as_lists(items: np.ndarray, owners: np.ndarray, size: int) -> np.ndarray:
    """Gather the items into a list for each owner, keeping their order."""
    in_order = items[owners.argsort(kind="stable")].tolist()
    stops = np.bincount(owners, minlength=size).cumsum().tolist()
    return np.fromiter((in_order[a:b] for a, b in itertools.pairwise([0, *stops])), object, size)


def as_times(column: Column, values: np.ndarray, were_durations: bool) -> pd.Series:
    """Return times that were read, as timedeltas again if they were."""
    if were_durations:
        codes, cells = column.distinct()
        return pd.Series(pd.to_timedelta([tidy(cell) for cell in cells]).take(codes))
    return pd.Series(values)


def cleaned(cells: pd.Series) -> pd.Series:
    """Undo what a SAS transport file does to text and to zeros."""
    if cells.dtype == np.float64:
        return pd.Series(as_typed(cells.to_numpy()), cells.index)
    if cells.dtype == object or isinstance(cells.dtype, pd.StringDtype):
        return cells.map(
            lambda cell: (trim(cell) or None) if isinstance(cell, bytes | str) else cell
        )
    return cells
