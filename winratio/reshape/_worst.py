"""Each patient's worst event within a window."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from winratio._base.messages import check_one_value, listed, shown
from winratio._base.types import TableLike
from winratio._data import adam
from winratio._data.clock import Clock, is_after
from winratio._data.input_checks import outcome_checks
from winratio._data.input_checks.label_checks import NO_EVENT
from winratio._data.parsing import label_key
from winratio._data.strata import Key, key_columns
from winratio._data.table import read_table
from winratio.reshape._records import add_columns


def add_worst(
    patients: TableLike,
    events: Mapping[Any, Key],
    *,
    origin: Hashable | None = None,
    horizon: float | timedelta | None = None,
    until: Key | None = None,
    name: str = "WORST",
) -> pd.DataFrame:
    """Add each patient's worst event within a window, as ``{name}``, and its ``{name}_DAY``.

    The first is an ordered categorical from the worst event to "No event", and the second that
    event's first time. A patient who left before the horizon with no event has "No event" too.

    Parameters
    ----------
    patients : DataFrame
        One row for each patient. Its rows and index are kept, and it is not changed.
    events : mapping
        From each label, worst first, to a column of times or of lists, or a list of such columns.
        A time is blank for a patient without the event.
    origin : str, optional
        The date of day 0. All times are then dates.
    horizon : float or timedelta, optional
        The window's last day. An event on it counts.
    until : str or list of str, optional
        A column that ends a patient's window earlier, or the earliest of several.
    name : str
        The name of the new column.

    Returns
    -------
    DataFrame
        A copy of `patients` with the new columns, and the same rows and index.

    Raises
    ------
    ValueError
        If the labels of `events` repeat, or one is "No event".

    Examples
    --------
    >>> patients = pd.DataFrame({"death": [20, 45, None], "stays": [[3], [9, 30], []]})
    >>> add_worst(patients, {"Death": "death", "Admission": "stays"}, horizon=30).iloc[:, 2:]
           WORST  WORST_DAY
    0      Death       20.0
    1  Admission        9.0
    2   No event        NaN
    """
    labels = _read_labels(events)
    check_one_value("name", name)
    table = read_table(patients, "patients")
    clock = Clock(table, origin, has_threshold=horizon is not None)
    firsts = [_first_times(clock, key_columns(columns)) for columns in events.values()]
    ends = np.minimum(clock.read_ends(until), clock.window(horizon))

    worst = np.full(len(table), labels.index(NO_EVENT))
    days = np.full(len(table), np.nan)
    # From the mildest up, so that a worse event overwrites. One that may have happened blanks it.
    for code, (first, is_unknown) in reversed(list(enumerate(firsts))):
        worst[is_unknown] = -1
        days[is_unknown] = np.nan
        happened = np.isfinite(first)
        happened[happened] = ~is_after(first[happened], ends[happened])
        worst[happened] = code
        days[happened] = first[happened]
    categories = pd.Categorical.from_codes(worst, labels, ordered=True)
    n_left = np.count_nonzero((ends < clock.window(horizon)) & (categories == NO_EVENT))
    text = (
        f"In {shown(name)}, {n_left:,} of those with {NO_EVENT!r} were not followed to the "
        "horizon, and rank with those who were."
    )
    notes = [text] if n_left and horizon is not None else []
    return add_columns(table.frame, [(name, categories), (f"{name}_DAY", days)], notes)


def _read_labels(events: Mapping[Any, Key]) -> list[Any]:
    if not isinstance(events, Mapping) or not events:
        raise TypeError(
            "events must map each label, worst first, to its column, as in {'Death': 'DTHDT'}."
        )
    labels = [*events, NO_EVENT]
    keys = {label_key(label) for label in labels}
    if None in keys or len(keys) < len(labels):
        raise ValueError(
            f"The labels of events ({listed(events)}) must differ from each other and from "
            f"{NO_EVENT!r}, which is added, and none may read as missing."
        )
    return labels


def _first_times(clock: Clock, names: list[Hashable]) -> tuple[np.ndarray, np.ndarray]:
    """Return each patient's first time, or infinity; and who lacks a list or an origin."""
    first = np.full(len(clock.table), np.inf)
    is_unknown = clock.no_origin
    for name in names:
        found = clock.read_all(name)
        adam.flag_against_date(clock.table, name, found.owners, clock.no_origin)
        if not found.are_lists:
            if clock.has_plain_numbers:
                outcome_checks.flag_as_time(found.column, found.times)
            if not np.isin(found.times, [0, 1]).all():
                outcome_checks.censored_times_as_events(found.column, found.times)
        np.minimum.at(first, found.owners, found.times.astype(float))
        is_unknown = is_unknown | found.unknown
    return first, is_unknown
