"""CDISC's time-to-event data set ADTTE, and its subject-level data set ADSL."""

from __future__ import annotations

import numpy as np
import pandas as pd

from winratio._base.messages import counted, listed, shown, warn
from winratio._base.types import TableLike
from winratio._data import adam
from winratio._data.labels import codes_of, read_labels
from winratio._data.numbers import read_numbers, read_times
from winratio._data.table import Column
from winratio.reshape._records import Patients, add_columns, as_times, check_size, read_patients


def from_adtte(adtte: TableLike, adsl: TableLike | None = None) -> pd.DataFrame:
    """Spread ADTTE into one row a patient.

    Parameters
    ----------
    adtte : DataFrame
        One row for each `USUBJID` and `PARAMCD`, with `AVAL` and `CNSR`.
    adsl : DataFrame, optional
        One row for each `USUBJID`. All its patients and columns are kept.

    Returns
    -------
    DataFrame
        Sorted by `USUBJID`. It has the columns that are constant within every patient, and for a
        `PARAMCD` such as OS the columns `OS_AVAL` and `OS_CNSR`, which are missing where the
        patient has no such row.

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
    new, names = {}, [str(name) for name in parameters.names]
    for code in np.argsort(names):
        rows = parameters.codes == code
        for suffix, cells in values.items():
            new[f"{names[code]}_{suffix}"] = cells[rows].set_axis(patients.codes[rows])
    order = np.argsort(np.array(names)[parameters.codes])
    frame = add_columns(patients.own_columns(("PARAMCD", "AVAL", "CNSR"), order), list(new.items()))
    return frame if adsl is None else _join(frame, patients, read_patients(adsl, "adsl", "USUBJID"))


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
