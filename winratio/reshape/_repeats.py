"""Rows of events that a join has doubled."""

import re

import numpy as np
import pandas as pd

from winratio._columns import adam
from winratio._columns.labels import codes_of
from winratio._columns.table import Table
from winratio._messages import counted, warn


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
