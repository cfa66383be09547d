"""The patients of a long table, and the columns that belong to them."""

import itertools
from collections import Counter
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from winratio._columns.cells import as_typed, tidy, trim
from winratio._columns.equality import identifier_key
from winratio._columns.labels import codes_of, read_labels
from winratio._columns.table import VARYING_COLUMNS, Column, Table, read_table
from winratio._messages import counted, shown, warn


@dataclass(frozen=True)
class Patients:
    """A table without its empty rows. `codes` point into the sorted `keys` and `names`."""

    table: Table
    id: Hashable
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
        columns, varying = {self.id: pd.Series(self.names)}, {}
        for name in self.table.labels:
            if name == self.id or name in skipped:
                continue
            column = self.table.column(name)
            values = codes_of(column)
            differs = values != values[firsts][self.codes]
            if differs.any():
                varying[name] = shown(self.names[self.codes[differs.argmax()]])
            else:
                columns[name] = cleaned(column.cells.iloc[firsts].reset_index(drop=True))
        frame = pd.DataFrame(columns)
        if varying:
            frame.attrs[VARYING_COLUMNS] = varying
        return frame


def read_patients(data: Any, title: str, id: Hashable) -> Patients:
    table = read_table(data, title)
    column = table.column(id)
    labels = read_labels(column, identifier_key)
    nameless = np.flatnonzero(labels.missing)
    if len(nameless):
        for name in table.labels:
            filled = table.take(nameless).column(name).is_filled()
            column.take(nameless).refuse(filled, "names no patient", "Fill it in, or drop the row.")
        if labels.missing.all():
            raise ValueError(f"{title} has only empty rows.")
        warn(f"Left out of {title}: {counted(len(nameless), 'empty row')}.")
    names = labels.names
    as_text = not all(isinstance(name, int | float) for name in names)
    order = sorted(range(len(names)), key=lambda k: str(labels.keys[k]) if as_text else names[k])
    rows = np.flatnonzero(~labels.missing)
    keys, names = ([values[k] for k in order] for values in (labels.keys, names))
    return Patients(table.take(rows), id, np.argsort(order)[labels.codes[rows]], keys, names)


def add_columns(frame: pd.DataFrame, new: Sequence[tuple[Hashable, Any]]) -> pd.DataFrame:
    """Return a copy with the new columns, which are in the order of its rows."""
    names = Counter([*set(frame.columns), *(name for name, _ in new)])
    taken = [name for name, times in names.items() if times > 1]
    if taken:
        raise ValueError(f"The result needs the column name {shown(taken[0])}. Rename that column.")
    added = pd.DataFrame(dict(new), pd.RangeIndex(len(frame)))
    joined = pd.concat([frame.reset_index(drop=True), added], axis=1).set_axis(frame.index)
    joined.attrs = frame.attrs
    return joined


def as_lists(items: np.ndarray, owners: np.ndarray, size: int) -> np.ndarray:
    """Gather the items into a list for each owner, keeping their order."""
    in_order = items[owners.argsort(kind="stable")].tolist()
    stops = np.bincount(owners, minlength=size).cumsum().tolist()
    return np.fromiter((in_order[a:b] for a, b in itertools.pairwise([0, *stops])), object, size)


def time_cells(column: Column, values: np.ndarray, were_durations: bool) -> pd.Series:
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
