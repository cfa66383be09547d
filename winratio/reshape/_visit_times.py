"""When each record of a visit was made, and whether that is before the patient's cut."""

from collections.abc import Hashable

import numpy as np

from winratio._base.messages import counted, listed, record, shown, warn
from winratio._data import adam
from winratio._data.clock import spread_lists
from winratio._data.dates import Dates, holds_dates, read_dates
from winratio._data.identifiers import Key, key_columns
from winratio._data.input_checks import date_checks
from winratio._data.numbers import read_numbers
from winratio._data.table import Column, Table
from winratio.reshape._records import Records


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
            "column _last. Drop those records, or name their date or day as time=.",
        )


def warn_of_summary_rows(table: Table, visit: Column, is_kept: np.ndarray) -> None:
    copies = is_kept & adam.is_a_summary(table, visit) & ~adam.is_unscheduled(table, visit)
    if copies.any():
        at = int(copies.argmax())
        warn(
            "summary-rows",
            f"The visit {shown(visit.series.iloc[at])} in {visit.title}, first at {visit.row(at)}, "
            "seems to repeat or sum up other visits, which then count twice in summary=. If so, "
            "drop its records.",
        )
