"""A table with a row for each parameter and visit, as CDISC's ADQS and ADLB are."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from winratio._base.messages import check_choice, counted, listed, record, shown, warn
from winratio._base.statements import ADVICE
from winratio._base.types import TableLike
from winratio._data import adam
from winratio._data.clock import spread_lists
from winratio._data.dates import Dates, holds_dates, read_dates
from winratio._data.input_checks import date_checks, label_checks
from winratio._data.labels import Labels, codes_of, own_order, read_levels
from winratio._data.numbers import read_numbers
from winratio._data.strata import Key, key_columns
from winratio._data.table import Column, Table
from winratio.reshape._records import Records, add_columns, check_size, cleaned, match_records

SUMMARIES = ("mean", "min", "max", "geometric_mean", "slope", "time_weighted")
# These follow the values through time, and so start from a baseline's change of 0.
OVER_TIME = ("slope", "time_weighted")
_NAMED_AS_A_CHANGE = re.compile(r"chg|change|cfb|delta|diff|r2base|ratio", re.IGNORECASE)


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

    Raises
    ------
    ValueError
        For two records of one visit, a record with no visit, or a new column whose name is taken.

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


def read_days(column: Column, beside: Dates | None = None) -> Dates:
    """Read dates as calendar days, and numbers or durations as they are; those `are_serial`."""
    if holds_dates(column):
        return read_dates(column, None if beside is None else beside.zone)
    values, missing, _ = read_numbers(column)
    return Dates(values.astype(float), missing, are_serial=True)


def days_and_cut(
    records: Records, time: Hashable, until: Key | None, has_value: np.ndarray
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Return each record's day, which records count, and a note on those that do not."""
    column = records.table.column(time)
    times = read_days(column)
    column.refuse(times.missing & has_value, "is a missing time", "Fill it in, or drop the row.")
    if until is None:
        return times.days, has_value, []
    is_late = has_value & (
        times.days > _ends(records.patients, until, column, times)[records.owners]
    )
    text = (
        f"Left out of the visits: {counted(is_late.sum(), 'record')} after "
        f"{listed(key_columns(until))}."
    )
    return times.days, has_value & ~is_late, [text]


def _ends(patients: Table, until: Key, column: Column, times: Dates) -> np.ndarray:
    """Return the earliest of each patient's `until`. A blank sets no limit."""
    ends = np.full(len(patients), np.inf)
    for name in key_columns(until):
        cuts, rows, _ = spread_lists(patients.column(name))
        found = read_days(cuts, times)
        _check_one_clock(cuts, found, column, times)
        np.minimum.at(ends, rows[~found.missing], found.days[~found.missing])
    return ends


def _check_one_clock(cuts: Column, found: Dates, column: Column, times: Dates) -> None:
    if found.missing.all() or times.missing.all():
        return
    # Counts of days since 1960 all lie beyond this, and study days before it.
    are_counts = [
        days.days[~days.missing].min() > date_checks.FIRST_COUNT for days in (found, times)
    ]
    if found.are_serial != times.are_serial or (
        found.are_serial and are_counts[0] != are_counts[1]
    ):
        raise cuts.error(
            ~found.missing,
            f"is not on the clock of {column.title}",
            "Give time= and until= both as dates, or both as study days.",
        )


def _can_be_read(column: Column) -> bool:
    """A column that the user did not name must not stop the work."""
    if column.series.dtype.kind in "iuM":
        return True
    try:
        with record(quiet=True):
            read_days(column)
    except ValueError:
        return False
    return True


def warn_of_a_wrong_last_visit(
    table: Table, visit: Column, groups: np.ndarray, rows: np.ndarray, lasts: np.ndarray
) -> None:
    """With no time=, `lasts` are the records that come last by their visit, among the `rows`."""
    wrong = lasts[(adam.is_unscheduled(table, visit) | adam.is_a_summary(table, visit))[lasts]]
    reason = "is unscheduled, or sums up other visits"
    for column in adam.times_of_records(table)[:1]:
        if len(wrong) == 0 and _can_be_read(column):
            days, missing, *_ = read_days(column)
            latest = np.full(groups.max() + 1, -np.inf)
            dated = rows[~missing[rows]]
            np.maximum.at(latest, groups[dated], days[dated])
            wrong = lasts[~missing[lasts] & (days[lasts] < latest[groups[lasts]])]
            reason = f"is not the latest by {column.title}"
    if len(wrong):
        at = int(wrong.min())
        warn(
            "wrong-last-visit",
            f"The last visit by {visit.title} {reason}, in {counted(len(wrong), 'case')}; the "
            f"first is visit {shown(visit.series.iloc[at])}, at {visit.row(at)}. It fills the "
            f"column _last. {ADVICE}Drop those records, or name their date or day as time=.",
        )


def warn_of_summary_rows(table: Table, visit: Column, is_kept: np.ndarray) -> None:
    copies = is_kept & adam.is_a_summary(table, visit) & ~adam.is_unscheduled(table, visit)
    if copies.any():
        at = int(copies.argmax())
        warn(
            "summary-rows",
            f"The visit {shown(visit.series.iloc[at])} in {visit.title}, first at {visit.row(at)}, "
            "seems to repeat or sum up other visits, which then count twice in summary=. "
            f"{ADVICE}If so, drop its records.",
        )


def read_summaries(summary: str | Sequence[str] | None, has_time: bool) -> list[str]:
    if summary is None:
        return []
    names = list(summary) if isinstance(summary, list | tuple) else [summary]
    for name in names:
        check_choice("summary", name, SUMMARIES)
        if name in OVER_TIME and not has_time:
            raise ValueError(f"summary={name!r} needs each record's date or day. Name it as time=.")
    return list(dict.fromkeys(map(str, names)))


def summarise(
    name: str, groups: np.ndarray, values: np.ndarray, days: np.ndarray, size: int
) -> np.ndarray:
    """Return a figure for each of `size` groups, and NaN where there is none."""
    if name == "slope":
        return _slopes(groups, values, days, size)
    if name == "time_weighted":
        return _time_weighted(groups, values, days, size)
    if name == "geometric_mean":
        # Relative to the largest, equal values keep their own digits.
        largest = summarise("max", groups, values, days, size)
        logarithms = np.log(values / largest[groups])
        return largest * np.exp(summarise("mean", groups, logarithms, days, size))
    return pd.Series(values).groupby(groups).agg(name).reindex(range(size)).to_numpy()


def _slopes(groups: np.ndarray, values: np.ndarray, days: np.ndarray, size: int) -> np.ndarray:
    """By least squares. A slope that is zero on paper is exactly zero, and so ties."""
    x = days - summarise("min", groups, days, days, size)[groups]
    x -= summarise("mean", groups, x, days, size)[groups]
    squares = np.bincount(groups, x * x, size)
    products = np.bincount(groups, x * values, size)
    noise = 1e-13 * np.bincount(groups, np.abs(x * values), size)
    products = np.where(np.abs(products) <= noise, 0.0, products)
    return np.divide(products, squares, out=np.full(size, np.nan), where=squares > 0)


def _time_weighted(
    groups: np.ndarray, values: np.ndarray, days: np.ndarray, size: int
) -> np.ndarray:
    """The area under the straight lines between the days' means, over the time that they span."""
    by_day = pd.Series(values).groupby([groups, days]).mean()
    groups, days = (by_day.index.get_level_values(level).to_numpy() for level in (0, 1))
    first = summarise("first", groups, by_day.to_numpy(), days, size)
    heights = by_day.to_numpy() - first[groups]
    widths = np.diff(days) * (groups[1:] == groups[:-1])
    areas = np.bincount(groups[1:], widths * (heights[1:] + heights[:-1]) / 2, size)
    spans = np.bincount(groups[1:], widths, size)
    return first + np.divide(areas, spans, out=np.zeros(size), where=spans > 0)


def changes_at_baseline(
    column: Column, rows: np.ndarray, turns: np.ndarray, parameters: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Mark the `rows` that are a change on the baseline's own record, and return a note on them.

    They are a parameter's first visit, if everyone has 0 there, or a ratio of 1, and later differs.
    """
    is_start = np.zeros(len(rows), bool)
    if column.series.dtype.kind not in "iuf" or len(rows) == 0:
        return is_start, []
    values, turns, parameters = (
        column.series.iloc[rows].to_numpy(float),
        turns[rows],
        parameters[rows],
    )
    firsts = np.full(parameters.max() + 1, np.inf)
    np.minimum.at(firsts, parameters[turns >= 0], turns[turns >= 0])
    is_first = turns == firsts[parameters]
    for unchanged in (0, 1):
        n_first, n_other, n_later = (
            np.bincount(parameters, each)
            for each in (is_first, is_first & (values != unchanged), values != unchanged)
        )
        is_start |= is_first & ((n_first > 2) & (n_other == 0) & (n_later > 0))[parameters]
    if not is_start.any():
        return is_start, []
    records = counted(int(is_start.sum()), "record")
    if _NAMED_AS_A_CHANGE.search(str(column.series.name)):
        return is_start, [f"In {column.title}, {records} of the baseline count as no outcome."]
    text = (
        f"In {column.title}, all {records} of the first visit are alike, as a change at baseline "
        "is. They count in _last and in the summaries. If they are no outcome, drop them."
    )
    return np.zeros(len(rows), bool), [text]
