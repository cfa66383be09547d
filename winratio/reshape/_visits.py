"""A table with a row for each parameter and visit, as CDISC's ADQS and ADLB are."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from winratio._base.messages import listed, shown
from winratio._base.types import TableLike
from winratio._data import adam
from winratio._data.identifiers import Key
from winratio._data.input_checks import label_checks
from winratio._data.labels import Labels, codes_of, own_order, read_levels
from winratio._data.numbers import read_numbers
from winratio._data.table import Column, Table
from winratio.reshape._patients import add_columns, check_size, cleaned
from winratio.reshape._records import match_records
from winratio.reshape._visit_summaries import (
    OVER_TIME,
    changes_at_baseline,
    read_summaries,
    summarise,
)
from winratio.reshape._visit_times import (
    days_and_cut,
    warn_of_a_wrong_last_visit,
    warn_of_summary_rows,
)


def add_visits(
    patients: TableLike,
    visits: TableLike,
    *,
    value: Hashable | Sequence[Hashable] = "AVAL",
    parameter: Hashable | None = "PARAMCD",
    visit: Hashable = "AVISITN",
    id: Key = "USUBJID",
    time: Hashable | None = None,
    until: Key | None = None,
    summary: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Add the columns ``{parameter}_{value}_{visit}`` and ``{parameter}_{value}_last``.

    The second holds each patient's last filled value, which may be that of baseline. A baseline's
    change of 0 is no outcome, so only "slope" and "time_weighted" start from it.

    Parameters
    ----------
    patients : DataFrame
        One row for each patient. Its rows and index are kept, and it is not changed.
    visits : DataFrame
        One row for each patient, parameter and visit. Those of unknown patients are left out,
        with a warning.
    value : str or list of str
        The columns to spread.
    parameter : str or None
        The column that says what was measured. With None, the new names start at the value's.
    visit : str
        The column of visits: numbers, or an ordered categorical.
    id : str or list of str
        As in `add_events`.
    time : str, optional
        The column of each record's date or day. ``_last`` then goes by it, and a record with no
        visit counts in that and in the summaries.
    until : str or list of str, optional
        A column of `patients` on the clock of `time`, or the earliest of several. Later records
        are left out, and counted in the summary of a later fit.
    summary : str or list of str, optional
        Any of "mean", "min", "max", "geometric_mean", "slope" and "time_weighted", as
        ``{parameter}_{value}_{summary}``. The slope is that of least squares, for a day, and needs
        two times. The last is the area under the straight lines between a patient's values,
        divided by the time that they span; one value is its own mean. Those two need `time`.

    Returns
    -------
    DataFrame
        A copy of `patients` with the new columns, and the same rows and index.

    Examples
    --------
    >>> adqs = pd.DataFrame({"USUBJID": "A", "PARAMCD": "Q", "AVISITN": [4, 12], "AVAL": [60, 70]})
    >>> add_visits(pd.DataFrame({"USUBJID": ["A", "B"]}), adqs)
      USUBJID  Q_AVAL_4  Q_AVAL_12  Q_AVAL_last
    0       A      60.0       70.0         70.0
    1       B       NaN        NaN          NaN
    """
    values = value if isinstance(value, list) else [value]
    if not values:
        raise ValueError("value is an empty list. Name one or more columns of visits.")
    summaries = read_summaries(summary, has_time=time is not None)
    if until is not None and time is None:
        raise ValueError("until needs each record's date or day. Name it as time=.")
    if visit is None:
        raise TypeError(
            "visit must name a column. For records with no planned visits, add a blank column, "
            "visits.assign(AVISITN=np.nan), and name their date or day as time=."
        )
    records = match_records(patients, visits, "visits", id, parameter)
    subjects, table, owners, parameters = records
    size = len(subjects)
    turns, titles = _read_visits(table.column(visit), may_be_missing=time is not None)
    schedule = _schedule(parameters, turns, len(titles))
    n_columns = len(values) * (sum(map(len, schedule)) + len(schedule) * (1 + len(summaries)))
    cause = f"Check that {shown(visit)} numbers planned visits, and select the parameters first."
    check_size(n_columns, size, cause)
    # A group is one patient's records of one parameter.
    groups = parameters.codes * size + owners
    _refuse_second_records(table, table.column(visit), groups * len(titles) + turns, turns >= 0)
    adam.records_not_for_analysis(table, parameters.codes)
    adam.mixed_units(table, parameters.codes, parameters.names)

    cells = {name: _read_values(table.column(name)) for name in values}
    has_value = np.any([is_filled for _, is_filled in cells.values()], axis=0)
    notes: list[str] = []
    days, is_kept = turns.astype(float), has_value
    if time is not None:
        days, is_kept, notes = days_and_cut(records, time, until, has_value)
    if set(OVER_TIME) & set(summaries) and (days[is_kept] < 0).any():
        adam.study_days_as_elapsed(table.column(time))
    adam.derived_records(table, is_kept)
    if summaries:
        warn_of_summary_rows(table, table.column(visit), is_kept)

    in_time = np.lexsort((turns, days))
    by_value = {}
    for name, (array, is_filled) in cells.items():
        rows = in_time[(is_filled & is_kept)[in_time]]
        is_start, more = changes_at_baseline(table.column(name), rows, turns, parameters.codes)
        notes += more
        outcomes = rows[~is_start]
        last = _last_of_each(groups, outcomes, len(schedule) * size)
        if time is None:
            warn_of_a_wrong_last_visit(table, table.column(visit), groups, rows, last[last >= 0])
        derived = {"last": array.take(last, allow_fill=True)}
        for kind in summaries:
            used = rows if kind in OVER_TIME else outcomes
            numbers = read_numbers(table.column(name)).values[used].astype(float)
            if kind == "geometric_mean":
                remedy = "Give a positive quantity, such as the value or its ratio to baseline."
                table.column(name).take(used).refuse(numbers <= 0, "has no logarithm", remedy)
            figures = summarise(kind, groups[used], numbers, days[used], len(last))
            derived[kind] = np.where(last >= 0, figures, np.nan)
        by_value[name] = array, rows[turns[rows] >= 0], derived

    new = []
    for code, title in records.kinds_by_name():
        for name, (array, rows, derived) in by_value.items():
            stem = name if parameter is None else f"{title}_{name}"
            own = rows[parameters.codes[rows] == code]
            sources = np.full((len(schedule[code]), size), -1)
            sources[schedule[code].searchsorted(turns[own]), owners[own]] = own
            for turn, source in zip(schedule[code], sources, strict=True):
                new.append((f"{stem}_{titles[turn]}", array.take(source, allow_fill=True)))
            for kind, figures in derived.items():
                new.append((f"{stem}_{kind}", figures[code * size : (code + 1) * size]))
    return add_columns(subjects.frame, new, notes)


def _last_of_each(groups: np.ndarray, rows: np.ndarray, size: int) -> np.ndarray:
    """Return the last of the `rows` in each group, or -1."""
    places = np.full(size, -1)
    np.maximum.at(places, groups[rows], np.arange(len(rows)))
    return np.append(rows, -1)[places]


def _read_visits(column: Column, *, may_be_missing: bool) -> tuple[np.ndarray, list[str]]:
    """Return each record's turn in time, or -1 if it has no visit; and the name of each turn."""
    declared = own_order(column)
    if declared is not None:
        later = [each for each in declared if not str(each).lower().startswith("baseline")]
        label_checks.alphabetical_order(column.title, later, "If so, use the visits' numbers.")
        (turns, missing, _), levels = read_levels(column, declared, may_be_few=True)
    else:
        try:
            numbers, missing, _ = read_numbers(column)
        except ValueError:
            raise ValueError(
                f"Visits need an order in time, and {column.title} is not all numbers. Use their "
                "numbers, such as AVISITN; or make it an ordered categorical, with "
                f"pandas.Categorical(visits[{shown(column.series.name)}], in_order, ordered=True)."
            ) from None
        distinct = np.unique(numbers[~missing])
        turns = distinct.searchsorted(numbers)
        levels = [f"{number:.12g}" for number in distinct]
    if not may_be_missing:
        remedy = "Fill it in, or drop unscheduled visits. With time= they count in _last."
        column.refuse(missing, "is a missing visit", remedy)
    return np.where(missing, -1, turns), [str(level) for level in levels or ()]


def _schedule(parameters: Labels, turns: np.ndarray, n_turns: int) -> list[np.ndarray]:
    """Return each parameter's turns, with the declared ones that nobody has reached yet."""
    slots = np.unique((parameters.codes * n_turns + turns)[turns >= 0])
    codes, own_turns = np.divmod(slots, max(n_turns, 1))
    unreached = np.arange(own_turns.max(initial=-1) + 1, n_turns)
    stops = np.bincount(codes, minlength=len(parameters.keys)).cumsum()
    return [np.append(own, unreached) for own in np.split(own_turns, stops[:-1])]


def _refuse_second_records(
    table: Table, visit: Column, slots: np.ndarray, has_visit: np.ndarray
) -> None:
    slots = np.where(has_visit, slots, -1 - np.arange(len(slots)))
    is_second = pd.Index(slots).duplicated()
    if not is_second.any():
        return
    rows = np.flatnonzero(slots == slots[is_second.argmax()])
    differing = [column.series.name for column in adam.what_tells_apart(table, rows)]
    remedy = (
        "Select one record for each visit, such as by the analysis flag ANL01FL, or with "
        "drop_duplicates() if a join doubled them. For unscheduled visits, blank the visit and "
        "pass time=."
    )
    if differing:
        remedy = f"They differ in {listed(differing)}: select the rows that have one value of it."
    raise visit.error(is_second, "has a second record of one patient and parameter", remedy)


def _read_values(column: Column) -> tuple[Any, np.ndarray]:
    cells = cleaned(column.series)
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iu":
        cells = cells.astype(float)
    return cells.array, codes_of(Column(column.title, cells, column.positions)) >= 0
