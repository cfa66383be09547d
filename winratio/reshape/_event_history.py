"""Event histories: a row for each event, and one for the end of follow-up."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from winratio._base.messages import check_one_value, counted, listed, warn
from winratio._base.statements import ADVICE
from winratio._base.types import TableLike
from winratio._data import decimals
from winratio._data.labels import match_codes, read_labels
from winratio._data.numbers import read_times
from winratio._data.parsing import answer_key
from winratio._data.strata import Key
from winratio._data.table import Column
from winratio.reshape._records import (
    Patients,
    add_columns,
    as_lists,
    as_times,
    read_patients,
    warn_of_doubled_rows,
)


def from_event_history(
    history: TableLike,
    *,
    id: Key,
    time: Hashable,
    status: Hashable,
    recurrent: Any,
    terminal: Any = None,
) -> pd.DataFrame:
    """Fold an event history into one row a patient.

    Parameters
    ----------
    history : DataFrame
        A row for each event, and one for the end of each patient's follow-up, in any order.
    id, time, status : str
        The columns of patients, of times since randomisation, and of what happened. `id` may be
        a list of columns.
    recurrent : code or list of codes
        The status of a recurrent event.
    terminal : code or list of codes, optional
        The status of death. Any other status says that the patient was followed until then.

    Returns
    -------
    DataFrame
        Sorted by `id`. It has the columns that are constant within every patient, and `follow_up`,
        `terminal` (1 for death, else 0) and `event_times` (a sorted list).

    Raises
    ------
    ValueError
        For two deaths, or a row after the end of follow-up. A patient with no row that ends
        follow-up only warns, and is followed to the last event.

    Examples
    --------
    >>> from winratio.datasets import load_cgd
    >>> trial = from_event_history(load_cgd(), id="id", time="time", status="status", recurrent=2)
    >>> trial.loc[0, ["follow_up", "event_times"]].tolist()
    [np.float64(414.0), [219.0, 373.0]]
    """
    patients = read_patients(history, "history", id)
    is_event, is_death = _read_status(patients, status, recurrent, terminal)
    column = patients.table.column(time)
    times = read_times(column)
    patients.refuse(column, times.missing, "is a missing time, for {patient}", "Fill it in.")
    ranks = decimals.ranks(times.values)
    _check_endings(patients, column, ranks, is_event, is_death)
    warn_of_doubled_rows(patients.table, patients.codes, is_event.astype(int), ranks)

    codes, n_patients = patients.codes, len(patients.names)
    order = np.lexsort((times.values, ~is_event, ranks, codes))
    cells = as_times(column, times.values, times.were_durations)
    events = order[is_event[order]]
    new = {
        "follow_up": cells.iloc[order[np.bincount(codes).cumsum() - 1]].to_numpy(),
        "terminal": np.bincount(codes[is_death], minlength=n_patients),
        "event_times": as_lists(cells.to_numpy(object)[events], codes[events], n_patients),
    }
    return add_columns(patients.own_columns((time, status), order), list(new.items()))


def _read_status(
    patients: Patients, name: Hashable, recurrent: Any, terminal: Any
) -> tuple[np.ndarray, np.ndarray]:
    recurrent, terminal = (
        list(codes) if pd.api.types.is_list_like(codes) else [] if codes is None else [codes]
        for codes in (recurrent, terminal)
    )
    for code in (*recurrent, *terminal):
        check_one_value("Each status code", code, "value")
    if not recurrent or set(map(answer_key, recurrent)) & set(map(answer_key, terminal)):
        raise ValueError("recurrent must name a status code, and none that terminal names too.")
    table = patients.table
    column = table.column(name)
    labels = read_labels(column, answer_key)
    patients.refuse(column, labels.missing, "is a missing status, for {patient}", "Fill it in.")
    is_event = match_codes(column, labels, "recurrent", recurrent)
    is_death = match_codes(column, labels, "terminal", terminal)
    others = np.unique(labels.codes[~is_event & ~is_death])
    if len(others) > 1:
        warn(
            "codes-as-alive",
            f"In {column.title}, {listed(labels.names[code] for code in others)} all count as "
            f"alive at the end of follow-up. {ADVICE}If one is a death, name it with terminal=.",
        )
    return is_event, is_death


def _check_endings(
    patients: Patients,
    column: Column,
    ranks: np.ndarray,
    is_event: np.ndarray,
    is_death: np.ndarray,
) -> None:
    codes = patients.codes

    def latest(rows: np.ndarray) -> np.ndarray:
        """Return for each row the last time among these rows of its patient, or -1."""
        found = np.full(len(patients.names), -1)
        np.maximum.at(found, codes[rows], ranks[rows])
        return found[codes]

    patients.refuse(
        column,
        is_death & (np.bincount(codes, is_death)[codes] > 1),
        "is one of two or more deaths of {patient}",
        "Keep one terminal event for each patient.",
    )
    death, end = latest(is_death), latest(~is_event)
    remedy = "Correct the times, or remove the row."
    patients.refuse(
        column, (death >= 0) & (ranks > death), "comes after the death of {patient}", remedy
    )
    patients.refuse(
        column, (end >= 0) & (ranks > end), "comes after the end of follow-up of {patient}", remedy
    )
    unclosed = np.unique(codes[end < 0])
    if len(unclosed):
        warn(
            "unclosed-follow-up",
            f"No row ends the follow-up of {counted(len(unclosed), 'patient')} "
            f"({listed(patients.names[code] for code in unclosed)}), so it ends at the last event. "
            f"{ADVICE}Add a row for the last contact if it came later.",
        )
