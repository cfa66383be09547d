"""Records of a long table, matched to the rows of a table of patients."""

import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio._base.messages import counted, listed, shown, warn
from winratio._base.types import TableLike
from winratio._data import adam
from winratio._data.equality import label_key
from winratio._data.identifiers import Key, read_identifiers
from winratio._data.input_checks import label_checks
from winratio._data.labels import Labels, codes_of, read_labels
from winratio._data.parsing import tidy
from winratio._data.table import Column, Table, read_table
from winratio.reshape._patients import read_patients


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
            f"at {columns[0].row(int(repeats[0]))}. Each counts as an event. If a join doubled "
            "them, remove them with drop_duplicates().",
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
