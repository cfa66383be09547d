"""CDISC's time-to-event data set ADTTE, and its subject-level data set ADSL."""

from __future__ import annotations

import itertools
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from winratio._base.messages import counted, listed, shown, warn
from winratio._base.statements import ADVICE
from winratio._base.types import TableLike
from winratio._data import adam
from winratio._data.dates import holds_dates, is_date_text, read_dates
from winratio._data.labels import codes_of, read_labels
from winratio._data.numbers import read_numbers, read_times
from winratio._data.table import NOTES, Column
from winratio.reshape._records import Patients, add_columns, as_times, check_size, read_patients

# AVAL may have been rounded to whole units.
_ROUNDING = 0.6


def from_adtte(
    adtte: TableLike, adsl: TableLike | None = None, *, until: Any = None
) -> pd.DataFrame:
    """Spread ADTTE into one row a patient.

    Parameters
    ----------
    adtte : DataFrame
        One row for each `USUBJID` and `PARAMCD`, with `AVAL` and `CNSR`.
    adsl : DataFrame, optional
        One row for each `USUBJID`. All its patients and columns are kept.
    until : date or str, optional
        The date of a data cut, or a column of dates in either table, in which a blank sets no
        limit. A time whose `ADT` is later is censored at the cut, in the unit that `AVAL` has from
        `STARTDT`. Patients who start later are left out, and counted in the summary of a later
        fit. Other columns, such as a date of death, stay as they are.

    Returns
    -------
    DataFrame
        Sorted by `USUBJID`. It has the columns that are constant within every patient, and for a
        `PARAMCD` such as OS the columns `OS_AVAL` and `OS_CNSR`, which are missing where the
        patient has no such row.

    Raises
    ------
    ValueError
        For a duplicate row, a patient who is not in `adsl`, or a column on which the two tables
        disagree.

    Examples
    --------
    >>> import pandas as pd
    >>> adtte = pd.DataFrame(
    ...     {"USUBJID": "01-001", "PARAMCD": ["OS", "PFS"], "AVAL": [410, 95], "CNSR": [1, 0]}
    ... )
    >>> from_adtte(adtte)
      USUBJID  OS_AVAL  OS_CNSR  PFS_AVAL  PFS_CNSR
    0  01-001    410.0      1.0      95.0       0.0
    """
    patients = read_patients(adtte, "adtte", "USUBJID")
    table = patients.table
    column = table.column("PARAMCD")
    parameters = read_labels(column)
    patients.refuse(column, parameters.missing, "is a missing code, for {patient}", "Fill it in.")
    patients.refuse(
        column,
        pd.Index(patients.codes * len(parameters.keys) + parameters.codes).duplicated(),
        "is a duplicate for {patient}",
        "Keep one row for each USUBJID and PARAMCD, for example by the analysis flag.",
    )
    adam.records_not_for_analysis(table, parameters.codes)
    adam.mixed_units(table, parameters.codes, parameters.names)
    cause = "Check that PARAMCD holds the parameters' codes."
    check_size(2 * len(parameters.keys), len(patients.names), cause)
    times = read_times(table.column("AVAL"))
    censored = read_numbers(table.column("CNSR"))
    values = {
        "AVAL": as_times(table.column("AVAL"), times.values, times.were_durations).mask(
            times.missing
        ),
        "CNSR": pd.Series(censored.values).mask(censored.missing),
    }
    subjects = None if adsl is None else read_patients(adsl, "adsl", "USUBJID")
    has_started = np.ones(len(table), bool)
    if until is not None:
        has_started = _censor(values, patients, parameters.codes, _cuts(until, patients, subjects))
    new, names = {}, [str(name) for name in parameters.names]
    for code in np.argsort(names):
        rows = parameters.codes == code
        for suffix, cells in values.items():
            new[f"{names[code]}_{suffix}"] = cells[rows].set_axis(patients.codes[rows])
    order = np.argsort(np.array(names)[parameters.codes])
    frame = add_columns(patients.own_columns(("PARAMCD", "AVAL", "CNSR"), order), list(new.items()))
    if subjects is not None:
        frame = _join(frame, patients, subjects)
    if until is None:
        return frame
    too_late = np.flatnonzero(np.bincount(patients.codes, has_started) == 0)
    keys = pd.Index((subjects or patients).keys)
    frame = frame.drop(index=keys.get_indexer([patients.keys[code] for code in too_late]))
    text = f"The times are censored at the cut {shown(until)}"
    if len(too_late):
        text += f", which leaves out {counted(len(too_late), 'patient')} who started later"
    frame.attrs[NOTES] = [*frame.attrs.get(NOTES, ()), f"{text}."]
    return frame.reset_index(drop=True)


def _days(column: Column) -> np.ndarray:
    dates = read_dates(column)
    return np.where(dates.missing, np.nan, dates.days)


def _cuts(until: Any, patients: Patients, subjects: Patients | None) -> np.ndarray:
    """Return the day of the cut for each row of ADTTE, or NaN."""
    if not isinstance(until, Hashable):
        raise TypeError(f"until takes a date or a column's name, not a {type(until).__name__}.")
    if until in patients.table.labels:
        column, rows = patients.table.column(until), np.arange(len(patients.codes))
    elif subjects is not None and until in subjects.table.labels:
        column = subjects.table.column(until)
        row_of = dict(zip((subjects.keys[code] for code in subjects.codes), itertools.count()))
        rows = np.array([row_of.get(key, 0) for key in patients.keys])[patients.codes]
    elif isinstance(until, str) and not is_date_text(until):
        raise ValueError(f"until={until!r} is no column, and no date such as '2024-06-30'.")
    else:
        column = Column("until", pd.Series([until], name="until"), np.arange(1))
        rows = np.zeros(len(patients.codes), int)
    if holds_dates(column) != holds_dates(patients.table.column("ADT")):
        raise ValueError("Give until and ADT both as dates, or both as counts of days.")
    return _days(column)[rows]


def _censor(
    values: dict[str, pd.Series], patients: Patients, parameters: np.ndarray, cuts: np.ndarray
) -> np.ndarray:
    """Cut `values` in place, and return which rows had started by then."""
    table = patients.table
    starts, ends = _days(table.column("STARTDT")), _days(table.column("ADT"))
    are_durations = values["AVAL"].dtype.kind == "m"
    one = pd.Timedelta(days=1) if are_durations else 1
    times = (values["AVAL"] / one).to_numpy(float)
    has_time = ~np.isnan(times)
    for name, days in (("STARTDT", starts), ("ADT", ends)):
        problem = "is a missing date, for {patient}"
        patients.refuse(table.column(name), has_time & np.isnan(days), problem, "Fill it in.")

    at_the_cut = times.copy()
    for code in np.unique(parameters[has_time]):
        rows = has_time & (parameters == code)
        # The first day may count as 1 or as 0, and AVAL may be in weeks, months or years.
        readings = []
        for first_day in (1, 0):
            elapsed = ends - starts + first_day
            unit = times[rows].sum() / max(elapsed[rows].sum(), 1)
            misfit = np.where(rows, np.abs(times - unit * elapsed), 0)
            readings.append((misfit.sum(), first_day, unit, misfit))
        _, first_day, unit, misfit = min(readings, key=lambda reading: reading[0])
        patients.refuse(
            table.column("AVAL"),
            (misfit > _ROUNDING) & (misfit == misfit.max()),
            "is not the time from STARTDT to ADT, for {patient}",
            "Correct it, or leave that parameter out, since until= cuts by those dates.",
        )
        at_the_cut[rows] = np.minimum(times, unit * (cuts - starts + first_day))[rows]

    is_cut, has_started = has_time & (ends > cuts), ~(starts > cuts)
    if not is_cut.any():
        warn("cut-touches-nothing", f"No ADT is after until=, so nothing is cut. {ADVICE}Check it.")
    values["AVAL"] = (pd.Series(np.where(is_cut, at_the_cut, times)) * one).where(has_started)
    values["CNSR"] = values["CNSR"].mask(is_cut, 1).where(has_started)
    return has_started


def _join(frame: pd.DataFrame, patients: Patients, subjects: Patients) -> pd.DataFrame:
    subjects.refuse(
        subjects.table.column("USUBJID"),
        pd.Index(subjects.codes).duplicated(),
        "is a duplicate in adsl",
        "Keep one row for each patient.",
    )
    places = pd.Index(subjects.keys).get_indexer(patients.keys)
    patients.refuse(
        patients.table.column("USUBJID"),
        places[patients.codes] < 0,
        "is in adtte but not in adsl",
        "Select the same patients from both, or select them from the result.",
    )
    joined = subjects.own_columns((), np.arange(len(subjects.codes)))
    absent = sorted(set(range(len(joined))) - set(places.tolist()))
    if absent:
        warn(
            "absent-patients",
            f"adtte has no row for {counted(len(absent), 'patient')} of adsl "
            f"({listed(subjects.names[code] for code in absent)}). They are kept, with missing "
            "outcomes; drop them if they are not in the analysis population.",
        )
    frame = frame.drop(columns="USUBJID").set_axis(places).reindex(joined.index)
    shared = frame.columns.intersection(joined.columns)
    for name in shared:
        cells = pd.concat([joined[name].astype(object), frame[name].astype(object)])
        ours, theirs = codes_of(Column(name, cells, np.arange(len(cells)))).reshape(2, -1)
        differs = (ours != theirs) & (theirs >= 0)
        if differs.any():
            at = int(differs.argmax())
            raise ValueError(
                f"Column {shown(name)} is {shown(joined[name][at])} in adsl but "
                f"{shown(frame[name][at])} in adtte, first for patient "
                f"{shown(subjects.names[at])}. Correct it, or drop it from one of them."
            )
    joined = joined.join(frame.drop(columns=shared))
    joined.attrs = frame.attrs
    return joined
