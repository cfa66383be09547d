"""Add events, or episodes that have a start and an end, to the table of patients."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from winratio._base.messages import check_choice, check_flag, shown
from winratio._base.types import TableLike
from winratio._data import adam
from winratio._data.clock import Clock
from winratio._data.dates import holds_dates, read_dates
from winratio._data.numbers import read_numbers
from winratio._data.parsing import tidy
from winratio._data.strata import Key, key_columns
from winratio._data.table import Column
from winratio.reshape._records import (
    add_columns,
    as_lists,
    as_times,
    check_size,
    match_records,
    warn_of_doubled_rows,
)

_MOST_DAYS_LISTED = 20_000_000


def add_events(
    patients: TableLike,
    events: TableLike,
    *,
    time: Hashable,
    kind: Hashable | None = None,
    id: Key = "USUBJID",
) -> pd.DataFrame:
    """Add each patient's events, as a sorted list of times for each kind.

    Parameters
    ----------
    patients : DataFrame
        One row for each patient. Its rows and index are kept, and it is not changed.
    events : DataFrame
        One row for each event. Those of unknown patients are left out, with a warning.
    time : str
        The column of times or dates.
    kind : str, optional
        The column that says what happened. Each kind gives its name to a new column; without
        kinds, `time` does. A categorical gives a column to every category, even if nobody had it.
    id : str or list of str
        The column of identifiers in both tables, or several, such as a patient and a period.

    Returns
    -------
    DataFrame
        A copy of `patients` with the new columns, and the same rows and index.

    Raises
    ------
    ValueError
        For a record with no time or kind, or a new column whose name is taken.

    Examples
    --------
    >>> patients = pd.DataFrame({"USUBJID": ["A", "B"]})
    >>> events = pd.DataFrame({"USUBJID": "A", "EVENT": "HFH", "ADY": [90, 12]})
    >>> add_events(patients, events, time="ADY", kind="EVENT")
      USUBJID           HFH
    0       A  [12.0, 90.0]
    1       B            []
    """
    records = match_records(patients, events, "events", id, kind, are_events=True)
    subjects, table, owners, kinds = records
    cause = f"Check that {shown(kind)} holds a few kinds, and no free text; or select some first."
    check_size(len(kinds.keys), len(subjects), cause, of_lists=True)
    adam.records_not_for_analysis(table, kinds.codes)
    items, keys = _read_times(table.column(time))
    warn_of_doubled_rows(table, owners, kinds.codes, keys)
    order = np.lexsort((keys, kinds.codes))
    of_kinds = np.split(order, np.bincount(kinds.codes, minlength=len(kinds.keys)).cumsum())
    new = []
    for code, name in records.kinds_by_name():
        rows = of_kinds[code]
        lists = as_lists(items[rows], owners[rows], len(subjects))
        new.append((time if kind is None else name, lists))
    notes = []
    if kind is not None and adam.holds_study_days(table.column(time)):
        notes.append(
            f"The events are dated by {shown(time)}. If that holds study days, in which the origin "
            "is day 1, then their follow-up must too."
        )
    return add_columns(subjects.frame, new, notes)


def _read_times(column: Column) -> tuple[np.ndarray, np.ndarray]:
    """Return the times as objects, with text as timestamps; and numbers that sort as they do."""
    if not holds_dates(column):
        keys, missing, were_durations = read_numbers(column)
        items = as_times(column, keys, were_durations).to_numpy(object)
    elif column.series.dtype.kind == "M":
        keys, distinct = pd.factorize(pd.DatetimeIndex(column.series), sort=True)
        items = np.array([*distinct, None], object)[keys]
        missing = keys < 0
    else:
        (keys, missing, *_) = read_dates(column)
        (codes, cells) = column.distinct()
        days = np.zeros(len(cells), "M8[D]")
        days[codes] = keys.astype(np.int64)
        parsed = [
            pd.Timestamp(day) if isinstance(cell, str | int) else cell
            for cell, day in zip(map(tidy, cells), days, strict=True)
        ]
        items = np.array(parsed, object)[codes]
    column.refuse(missing, "is a missing time of an event", "Fill it in, or drop the record.")
    return items, keys


def add_episodes(
    patients: TableLike,
    episodes: TableLike,
    *,
    start: Hashable,
    end: Hashable,
    origin: Hashable | None = None,
    horizon: float | timedelta | None = None,
    until: Key | None = None,
    kind: Hashable | None = None,
    inclusive: bool = False,
    summary: str | Sequence[str] = "days",
    id: Key = "USUBJID",
) -> pd.DataFrame:
    """Add ``DAYS``, or ``{kind}_DAYS``: how many days some episode covers.

    It counts each whole day d with 0 <= d < `horizon` once, if start <= d < end for an episode.

    Parameters
    ----------
    patients : DataFrame
        One row for each patient. Its rows and index are kept, and it is not changed.
    episodes : DataFrame
        One row for each episode. They may overlap, and may start before day 0.
    start, end : str
        Its columns of dates, or of days since the origin, which is day 0. With a blank end, an
        episode goes on.
    origin : str, optional
        The column of `patients` with the date of day 0. All times are then dates.
    horizon : float or timedelta, optional
        The number of days in the window.
    until : str or list of str, optional
        A column of `patients` that ends every episode, or the earliest of several.
    kind : str, optional
        The column that says what each episode is. Each kind is counted apart.
    inclusive : bool
        Count an episode's last day too.
    summary : str or list of str
        Any of "days", "last_end" and "times". ``LAST_END`` is the day after the last covered one,
        and 0 with no episode. ``TIMES`` lists the covered days, for `RecurrentEvents`. Both take
        the kind as a prefix, as ``DAYS`` does.
    id : str or list of str
        As in `add_events`.

    Returns
    -------
    DataFrame
        A copy of `patients` with the new columns, and the same rows and index.

    Examples
    --------
    >>> stays = pd.DataFrame({"USUBJID": "A", "from": [2, 4, 28], "to": [6, 9, None]})
    >>> patients = pd.DataFrame({"USUBJID": ["A", "B"]})
    >>> add_episodes(patients, stays, start="from", end="to", horizon=30)["DAYS"].tolist()
    [9.0, 0.0]
    """
    check_flag("inclusive", inclusive)
    summaries: list[Any] = (
        list(summary) if isinstance(summary, list | tuple) and summary else [summary]
    )
    for name in summaries:
        check_choice("summary", name, _SUMMARIES)
    records = match_records(patients, episodes, "episodes", id, kind, are_events=True)
    subjects, table, owners, kinds = records
    cause = f"Check that {shown(kind)} holds a few kinds, and no free text; or select some first."
    check_size(len(kinds.keys), len(subjects), cause, of_lists=True)
    adam.records_not_for_analysis(table, kinds.codes)

    clock = Clock(subjects, origin, has_threshold=horizon is not None)
    has_origin = ~clock.no_origin[owners]
    starts = clock.read_records(table.column(start), owners)
    table.column(start).refuse(
        starts.missing & has_origin, "is a missing start", "Fill it in, or drop the episode."
    )
    ends = clock.read_records(table.column(end), owners)
    table.column(end).refuse(
        ~ends.missing & (ends.values < starts.values),
        f"comes before the episode's start in column {shown(start)}",
        "Correct it, or leave it blank if the episode goes on.",
    )
    if clock.has_plain_numbers:
        limits = [] if until is None else map(subjects.column, key_columns(until))
        for column in (table.column(start), table.column(end), *limits):
            adam.study_days_as_elapsed(column)

    last = np.where(ends.missing, np.inf, ends.values.astype(float))
    last = np.minimum(last, clock.read_ends(until)[owners])

    # Each episode covers the whole days from `first` up to, and not including, `stop`.
    first = np.maximum(_next_day(starts.values.astype(float)), 0)
    stop = np.floor(last.round(9)) + 1 if inclusive else _next_day(last)
    stop = np.minimum(stop, _next_day(np.array(clock.window(horizon))))
    table.column(end).refuse(
        np.isinf(stop) & has_origin,
        "is blank, so the episode goes on for ever",
        "Fill it in, or end it with horizon= or until=.",
    )
    covers = has_origin & (first < stop)
    groups = kinds.codes * len(subjects) + owners
    groups, first, stop = _without_overlaps(groups[covers], first[covers], stop[covers])
    size = len(kinds.keys) * len(subjects)
    found = {name: _SUMMARIES[name](groups, first, stop, size) for name in summaries}
    new = []
    for code, title in records.kinds_by_name():
        prefix = "" if kind is None else f"{title}_"
        for name, values in found.items():
            own = values.reshape(-1, len(subjects))[code]
            new.append((prefix + name.upper(), np.where(clock.no_origin, np.nan, own)))
    n_empty = np.count_nonzero(~ends.missing & (ends.values == starts.values))
    text = (
        f"Of the episodes, {n_empty:,} start and end on the same day, and so cover no days. "
        "inclusive=True would count each episode's last day."
    )
    return add_columns(subjects.frame, new, [text] if n_empty and not inclusive else [])


def _next_day(times: np.ndarray) -> np.ndarray:
    """Round up to a whole day, but not for round-off."""
    return np.ceil(times.round(9))


def _without_overlaps(groups: np.ndarray, first: np.ndarray, stop: np.ndarray) -> list[np.ndarray]:
    """In order of their starts, each episode keeps the days beyond its group's earlier ones."""
    order = np.lexsort((first, groups))
    groups, first, stop = groups[order], first[order], stop[order]
    reached = pd.Series(stop).groupby(groups).cummax().groupby(groups).shift(fill_value=0)
    return [groups, np.clip(reached.to_numpy(), first, stop), stop]


def _days(groups: np.ndarray, first: np.ndarray, stop: np.ndarray, size: int) -> np.ndarray:
    return np.bincount(groups, stop - first, minlength=size).astype(float)


def _last_end(groups: np.ndarray, first: np.ndarray, stop: np.ndarray, size: int) -> np.ndarray:
    ends = np.zeros(size)
    np.maximum.at(ends, groups, stop)
    return ends


def _times(groups: np.ndarray, first: np.ndarray, stop: np.ndarray, size: int) -> np.ndarray:
    lengths = (stop - first).astype(int)
    if lengths.sum() > _MOST_DAYS_LISTED:
        raise ValueError(
            f"summary='times' would list {lengths.sum():,} days, and the limit is "
            f"{_MOST_DAYS_LISTED:,}. Check that the times are in days, or give a horizon."
        )
    n_before = lengths.cumsum() - lengths
    days = np.arange(lengths.sum()) + (first - n_before).repeat(lengths)
    return as_lists(days, groups.repeat(lengths), size)


_SUMMARIES = {"days": _days, "last_end": _last_end, "times": _times}
