"""Days that episodes cover, such as stays in hospital or spells on oxygen."""

from __future__ import annotations

from collections.abc import Hashable
from datetime import timedelta

import numpy as np
import pandas as pd

from winratio._columns import adam
from winratio._columns.clock import Clock
from winratio._columns.identifiers import Key, key_columns
from winratio._messages import check_flag, shown
from winratio._types import TableLike
from winratio.reshape._patients import add_columns, check_size
from winratio.reshape._records import match_records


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
    days = _days_covered(
        groups[covers], first[covers], stop[covers], len(kinds.keys) * len(subjects)
    )
    days = np.where(clock.no_origin, np.nan, days.reshape(-1, len(subjects)))
    new = [
        ("DAYS" if kind is None else f"{name}_DAYS", days[code])
        for code, name in records.kinds_by_name()
    ]
    return add_columns(subjects.frame, new)


def _next_day(times: np.ndarray) -> np.ndarray:
    """Round up to a whole day, but not for round-off."""
    return np.ceil(times.round(9))


def _days_covered(groups: np.ndarray, first: np.ndarray, stop: np.ndarray, size: int) -> np.ndarray:
    """In order of their starts, each episode adds the days beyond all earlier ones of its group."""
    order = np.lexsort((first, groups))
    groups, first, stop = groups[order], first[order], stop[order]
    reached = pd.Series(stop).groupby(groups).cummax().groupby(groups).shift(fill_value=0)
    added = np.maximum(stop - np.maximum(first, reached.to_numpy()), 0)
    return np.bincount(groups, added, minlength=size).astype(float)
