"""Read a long table of records, and match them to the table of patients."""

import itertools
import re
from collections import Counter
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio._base.messages import counted, listed, shown, warn
from winratio._base.statements import ADVICE
from winratio._base.types import TableLike
from winratio._data import adam
from winratio._data.input_checks import label_checks
from winratio._data.labels import Labels, codes_of, read_labels
from winratio._data.parsing import as_typed, label_key, tidy, trim
from winratio._data.strata import Key, key_columns, read_identifiers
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


class Records(NamedTuple):
    """The records of known patients, and the row of `patients` that owns each.

    `kinds` has a code for each of them, and names every kind in the table.
    """

    patients: Table
    table: Table
    owners: np.ndarray
    kinds: Labels

    def kinds_by_name(self) -> list[tuple[int, str]]:
        names = [str(name) for name in self.kinds.names]
        return sorted(enumerate(names), key=lambda kind: kind[1])


def match_records(
    patients: TableLike,
    records: TableLike,
    title: str,
    id: Key,
    kind: Hashable | None,
    *,
    are_events: bool = False,
) -> Records:
    """For events, having none is a finding: the table may be empty, and declared kinds count."""
    subjects = read_table(patients, "patients")
    identifiers = read_identifiers(subjects, id)
    identifiers.refuse_missing("names no patient", "Fill it in, or drop the row.")
    known = identifiers.labels
    identifiers.columns[0].refuse(
        pd.Index(known.codes).duplicated(),
        "is a duplicate in patients",
        "Keep one row for each; or, for several periods, list the period in id= too.",
    )
    found = read_patients(records, title, id, may_be_empty=are_events)
    in_rows = known.key_of_each_row()
    owners = pd.Index(in_rows, object).get_indexer(
        pd.Index(np.fromiter(found.keys, object), object)
    )
    rows = np.flatnonzero(owners[found.codes] >= 0)
    strangers = [found.names[code] for code in np.flatnonzero(owners < 0)]
    if strangers:
        recordless = known.codes[np.setdiff1d(np.arange(len(subjects)), owners)]
        names = known.names
        _refuse_other_spellings(strangers, [names[code] for code in recordless], title, id)
        if not len(rows):
            raise ValueError(
                f"No {shown(id)} of {title} ({listed(strangers, 3)}) is among those of patients "
                f"({listed(names, 3)}). Write the identifiers alike in both tables."
            )
        warn(
            "unknown-patients",
            f"Left out of {title}: {counted(len(found.codes) - len(rows), 'record')} of "
            f"{counted(len(strangers), 'patient')} not in patients ({listed(strangers)}).",
        )
    kinds = Labels(np.zeros(len(found.codes), np.intp), [None], [[None]])
    if kind is not None:
        column = found.table.column(kind)
        kinds = read_labels(column)
        found.refuse(column, kinds.missing, "is a missing code, for {patient}", "Fill it in.")
        kinds.report_merges(column.title)
        label_checks.kinds_spelt_two_ways(column.title, kinds.names)
        if are_events:
            kinds = _with_declared(kinds, column)
        if not kinds.keys:
            raise ValueError(
                f"{title} has no rows, so {column.title} shows no kinds. Make it a "
                "pandas.Categorical that lists every kind."
            )
    kinds = Labels(kinds.codes[rows], kinds.keys, kinds.spellings)
    return Records(subjects, found.table.take(rows), owners[found.codes[rows]], kinds)


def _with_declared(kinds: Labels, column: Column) -> Labels:
    """Add the categories that no record has."""
    if not isinstance(column.series.dtype, pd.CategoricalDtype):
        return kinds
    spellings = dict(zip(kinds.keys, kinds.spellings, strict=True))
    for category in map(tidy, column.series.dtype.categories):
        if category is not None:
            spellings.setdefault(label_key(category), [category])
    return Labels(kinds.codes, list(spellings), list(spellings.values()))


def _refuse_other_spellings(
    strangers: list[Any], recordless: list[Any], title: str, id: Key
) -> None:
    """A reader that took "007" for a number would otherwise leave that patient with no records."""
    near = {label_key(name): name for name in recordless}
    for name in strangers:
        if label_key(name) in near:
            raise ValueError(
                f"The identifier {shown(name)} in {title} is {shown(near[label_key(name)])} in "
                f"patients. Case and leading zeros count: write {shown(id)} alike in both, for "
                "example by reading it with dtype=str."
            )


def warn_of_doubled_rows(
    table: Table, owners: np.ndarray, kinds: np.ndarray, times: np.ndarray
) -> None:
    """Warn of rows that share a sequence number, or that double all events of many patients."""
    records = pd.DataFrame({"owner": owners * (kinds.max(initial=0) + 1) + kinds, "time": times})
    rows = np.flatnonzero(records.duplicated(keep=False))
    if len(rows) == 0:
        return
    alike = records.iloc[rows]
    numbers = adam.sequence_numbers(table)
    columns = numbers or [table.column(name) for name in table.single_names()]
    alike = alike.assign(**{str(k): codes_of(each.take(rows)) for k, each in enumerate(columns)})
    repeats = rows[alike.duplicated()]
    if len(repeats) == 0:
        return
    in_doubles = np.bincount(owners[rows[alike.duplicated(keep=False)]], minlength=owners.max() + 1)
    sizes = np.bincount(owners)
    wholly_doubled = np.count_nonzero((in_doubles == sizes) & (sizes > 0))
    are_many = wholly_doubled >= max(3, 0.05 * np.count_nonzero(sizes))
    if numbers or are_many or _has_own_numbers(table, owners, repeats):
        warn(
            "doubled-rows",
            f"{table.title} has {counted(len(repeats), 'row')} that repeat another record, first "
            f"at {columns[0].row(int(repeats[0]))}. Each counts as an event. {ADVICE}If a join "
            "doubled them, remove them with drop_duplicates().",
        )


def _has_own_numbers(table: Table, owners: np.ndarray, repeats: np.ndarray) -> bool:
    """Say whether a column, such as an admission's number, tells all other records apart."""
    others = np.setdiff1d(np.arange(len(table)), repeats)
    for name in table.single_names():
        cells = table.column(name).series.iloc[others]
        is_an_identifier = re.search(r"id$|no$|num|key", str(name), re.IGNORECASE)
        if is_an_identifier and len(np.unique(owners[others])) < len(others) and cells.is_unique:
            return True
    return False
