"""A table with a row for each event."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from winratio._columns import adam
from winratio._columns.cells import tidy
from winratio._columns.dates import holds_dates, read_dates
from winratio._columns.numbers import read_numbers
from winratio._columns.table import Column, read_table
from winratio._types import TableLike
from winratio.reshape._patients import add_columns, as_lists, time_cells
from winratio.reshape._records import match_records


def add_events(
    patients: TableLike,
    events: TableLike,
    *,
    time: Hashable,
    kind: Hashable | None = None,
    id: Hashable = "USUBJID",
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
        kinds, `time` does.
    id : str
        The column of identifiers, in both tables.

    Examples
    --------
    >>> patients = pd.DataFrame({"USUBJID": ["A", "B"]})
    >>> events = pd.DataFrame({"USUBJID": "A", "EVENT": "HFH", "ADY": [90, 12]})
    >>> add_events(patients, events, time="ADY", kind="EVENT")
      USUBJID           HFH
    0       A  [12.0, 90.0]
    1       B            []
    """
    if (
        kind is None
        and time in getattr(events, "columns", ())
        and getattr(events, "shape", [1])[0] == 0
    ):
        frame = read_table(patients, "patients").frame
        nothing = np.zeros(0, int)
        return add_columns(frame, [(time, as_lists(nothing, nothing, len(frame)))])
    frame, table, owners, kinds = match_records(patients, events, "events", id, kind)
    adam.records_not_for_analysis(table, kinds.codes)
    items, order = _sorted_times(table.column(time))
    new = []
    for code in np.argsort([str(name) for name in kinds.names]):
        rows = order[kinds.codes[order] == code]
        name = time if kind is None else str(kinds.names[code])
        new.append((name, as_lists(items[rows], owners[rows], len(frame))))
    return add_columns(frame, new)


def _sorted_times(column: Column) -> tuple[np.ndarray, np.ndarray]:
    """Return the times as objects, and their order. Dates in text become timestamps."""
    if not holds_dates(column):
        keys, missing, were_durations = read_numbers(column)
        items = time_cells(column, keys, were_durations).to_numpy(object)
    elif column.cells.dtype.kind == "M":
        keys, distinct = pd.factorize(pd.DatetimeIndex(column.cells), sort=True)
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
    return items, keys.argsort(kind="stable")
