"""A table with a row for each event."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd

from winratio._base.messages import shown
from winratio._base.types import TableLike
from winratio._data import adam
from winratio._data.dates import holds_dates, read_dates
from winratio._data.identifiers import Key
from winratio._data.numbers import read_numbers
from winratio._data.parsing import tidy
from winratio._data.table import Column
from winratio.reshape._records import (
    add_columns,
    as_lists,
    as_times,
    check_size,
    match_records,
    warn_of_doubled_rows,
)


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
