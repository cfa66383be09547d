"""Times of recurrent events, from a column of lists or a list of columns."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio._columns.numbers import Numbers, read_times
from winratio._columns.suspicions import of_outcomes
from winratio._columns.table import Column, Table
from winratio._messages import counted, warn


class Events(NamedTuple):
    """The `times` of all events and the rows that own them, less those of `missing` patients."""

    times: np.ndarray
    owners: np.ndarray
    follow_up: Numbers
    missing: np.ndarray


def read_events(table: Table, names: Any, follow_up_name: Hashable) -> Events:
    follow_up = read_times(table.column(follow_up_name))
    missing = follow_up.missing
    if isinstance(names, tuple):
        sources = [(table.column(name), np.arange(len(table))) for name in names]
    else:
        items, owners, no_list = _spread_lists(table.column(names))
        sources = [(items, owners)]
        if (unknown := no_list & ~missing).any() and not unknown.all():
            warn(
                f"There is no list in {items.title} for {counted(unknown.sum(), 'patient')}, whose "
                "events are taken as missing. If they had no events, give them []."
            )
        missing = missing | no_list
    all_times, all_owners, recorded = [], [], []
    for column, owners in sources:
        times = read_times(column)
        if not isinstance(names, tuple):
            column.refuse(times.missing, "is a missing event time", "Fill it in, or remove it.")
        kept = ~times.missing & ~missing[owners]
        if kept.any() and times.were_durations != follow_up.were_durations:
            raise column.error(
                kept,
                f"and the follow-up in column {follow_up_name!r} are not both timedeltas",
                "Convert one of them, with pandas.to_timedelta or .dt.days.",
            )
        recorded.append(owners[~times.missing])
        all_times.append(times.values[kept])
        all_owners.append(owners[kept])
    moments, owners = np.concatenate(all_times), np.concatenate(all_owners)
    counts = np.bincount(owners, minlength=len(table))
    title = f"column {follow_up_name!r}"
    of_outcomes.events_without_follow_up(title, follow_up.missing, np.concatenate(recorded))
    has_events = np.bincount(np.concatenate(recorded), minlength=len(table)) > 0
    of_outcomes.no_time_without_the_event(title, follow_up.values, follow_up.missing, has_events)
    for padding, value in (("the end of follow-up", follow_up.values[owners]), ("time 0", 0)):
        at_padding = np.bincount(owners, moments == value, len(table))
        of_outcomes.padded_events(
            names if isinstance(names, tuple) else [names], padding, at_padding, counts
        )
    return Events(np.concatenate(all_times), np.concatenate(all_owners), follow_up, missing)


def _spread_lists(column: Column) -> tuple[Column, np.ndarray, np.ndarray]:
    """Return the items of a column of lists, the row of each, and which rows have no list."""
    cells = column.cells.to_numpy()
    is_list = np.array([isinstance(cell, list | tuple | np.ndarray | pd.Series) for cell in cells])
    others = column.take(np.flatnonzero(~is_list))
    others.refuse(
        others.is_filled(),
        "is not a list of event times",
        "Give each patient a list ([] for no events), or name a list of columns. "
        "Lists that were saved as text need .map(json.loads).",
    )
    lists = cells[is_list]
    owners = np.flatnonzero(is_list).repeat([len(cell) for cell in lists])
    items = [item for cell in lists for item in cell]
    spread = pd.Series(items, column.cells.index[owners], dtype=None if items else float)
    return Column(column.title, spread, column.positions[owners]), owners, ~is_list
