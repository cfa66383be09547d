"""One endpoint's times, in one unit: numbers, durations, or dates that count from an origin."""

import itertools
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio._base.messages import counted, listed, note, shown, warn
from winratio._base.statements import ADVICE
from winratio._data import adam, decimals
from winratio._data.dates import Dates, read_dates, refuse_a_collapse, would_move
from winratio._data.input_checks import date_checks, outcome_checks
from winratio._data.input_checks.label_checks import without_the_visit
from winratio._data.numbers import Numbers, check_horizon, read_amount, read_amount_for, read_times
from winratio._data.strata import Key, key_columns
from winratio._data.table import Column, Table, with_true_blanks

_LISTS = (list, tuple, np.ndarray, pd.Series)
_TWENTY_YEARS = 7305
_A_CENTURY = 36525


class Occurrences(NamedTuple):
    """The event `times` in a column, with their `places` in it and the patients who own them.

    `unknown` marks the patients whose list of events is missing.
    """

    column: Column
    places: np.ndarray
    times: np.ndarray
    owners: np.ndarray
    unknown: np.ndarray
    are_lists: bool


@dataclass(frozen=True, eq=False)
class PackedLists:
    """The event lists of a whole simulated table, which every cell of its column then holds.

    Making a list for each patient and reading it back would take a third of a plan's time.
    """

    owners: np.ndarray
    times: np.ndarray


class Clock:
    """Reads all the times of an endpoint, and holds them to one unit."""

    def __init__(self, table: Table, origin: Hashable | None, has_threshold: bool) -> None:
        self.table, self._has_threshold = table, has_threshold
        self._first: tuple[Column, Numbers] | None = None
        self._origin = None
        self.no_origin = np.zeros(len(table), bool)
        if origin is not None:
            column = table.column(origin)
            self._origin = column, read_dates(column)
            self.no_origin = self._origin[1].missing

    @property
    def is_in_days(self) -> bool:
        return self._first is not None and self._first[1].were_durations

    @property
    def has_plain_numbers(self) -> bool:
        return self._origin is None and not self.is_in_days

    def amount(self, argument: str, given: Any) -> int | float:
        """Read a margin or a horizon in the unit of the times read so far. None is 0."""
        if given is None or self._first is None:
            return 0
        if argument == "horizon" and self.has_plain_numbers:
            adam.horizon_in_study_days(self._first[0], given)
        return read_amount_for(*self._first, argument, given)

    def window(self, horizon: Any) -> float:
        """Read a horizon in the unit of the times read so far. None is infinite."""
        check_horizon(horizon)
        if horizon is None:
            return np.inf
        return float(self.amount("horizon", horizon) or read_amount("horizon", horizon))

    def read(self, name: Hashable) -> Numbers:
        """Read a column of one time a patient."""
        return self._read(self.table.column(name), np.arange(len(self.table)))

    def read_all(self, name: Hashable, *, needs_lists: bool = False) -> Occurrences:
        """Read a column of lists of times, or of single times that may be blank."""
        items, owners, is_list = spread_lists(self.table.column(name), needs_lists=needs_lists)
        times = self._read(items, owners)
        if is_list is None:
            owners = np.flatnonzero(~times.missing)
            nobody = np.zeros(len(self.table), bool)
            return Occurrences(items, owners, times.values[owners], owners, nobody, False)
        gaps = times.missing & ~self.no_origin[owners]
        items.refuse(gaps, "is a missing event time", "Fill it in, or remove it.")
        # Without an origin there is no time.
        places = np.flatnonzero(~times.missing)
        return Occurrences(items, places, times.values[places], owners[places], ~is_list, True)

    def read_ends(self, until: Key | None) -> np.ndarray:
        """Return each patient's earliest time in these columns; infinite if all are blank."""
        ends = np.full(len(self.table), np.inf)
        for name in [] if until is None else key_columns(until):
            found = self.read_all(name)
            if self.has_plain_numbers and not found.are_lists:
                outcome_checks.flag_as_time(found.column, found.times)
            np.minimum.at(ends, found.owners, found.times.astype(float))
        return ends

    def read_records(self, column: Column, owners: np.ndarray) -> Numbers:
        """Read the times of a long table, whose `owners` are rows here. They may precede day 0."""
        return self._read(column, owners, may_be_early=True)

    def _read(self, column: Column, owners: np.ndarray, *, may_be_early: bool = False) -> Numbers:
        if self._origin is None:
            times = read_times(column, has_threshold=self._has_threshold, may_be_early=may_be_early)
            if not times.were_durations:
                date_checks.dates_without_origin(column, times.values[~times.missing])
        else:
            times = self._days(column, owners, *self._origin, may_be_early)
        if times.missing.all():
            return times
        first, unit = self._first = self._first or (column, times)
        if times.were_durations != unit.were_durations:
            raise column.error(
                ~times.missing,
                f"and the times in {first.title} are not both timedeltas",
                "Convert one of them, with pandas.to_timedelta or .dt.days.",
            )
        return times

    def _days(
        self, column: Column, owners: np.ndarray, start: Column, origin: Dates, may_be_early: bool
    ) -> Numbers:
        dates = read_dates(column, origin.zone)
        missing = dates.missing | origin.missing[owners]
        if dates.are_serial != origin.are_serial:
            column.refuse(
                ~missing,
                f"and the origin in {start.title} are not both dates: one is a plain number",
                "Convert it with pandas.to_datetime(..., unit='D', origin=...), where SAS and "
                "Stata start at '1960-01-01', and Excel at '1899-12-30'.",
            )
        days = np.where(missing, 0.0, dates.days - origin.days[owners])
        earliest = _earliest_day(days[~missing], dates.are_serial) if may_be_early else 0
        column.refuse(
            days < earliest,
            f"comes before that patient's origin in {start.title}",
            "Correct the date, or remove what happened before the origin. Study days, such as ADY, "
            "are no dates: beside an origin, use the dates themselves.",
        )
        refuse_a_collapse(column, dates)
        if not missing.all() and days[~missing].min() > _TWENTY_YEARS:
            refuse_a_collapse(start, origin)
        date_checks.a_lifetime_of_follow_up(column, days)
        if dates.are_serial:
            date_checks.counts_on_two_clocks(start, column, days[~missing])
        if origin.zone is not None and dates.zone is None:
            date_checks.zones_lost_in_lists(start, column, would_move(column, origin.zone))
        if not missing.all():
            date_checks.midnights_moved_to_utc(start, column, origin.utc_hours, dates.utc_hours)
        return Numbers(days, missing, were_durations=True)


def _earliest_day(days: np.ndarray, are_serial: bool) -> int:
    """A medication may have begun decades ago. Study days that are taken for dates all do."""
    are_all_long_ago = (days < -_TWENTY_YEARS).all() and (are_serial or len(days) > 5)
    return -_TWENTY_YEARS if are_all_long_ago else -_A_CENTURY


def spread_lists(
    column: Column, *, needs_lists: bool = False
) -> tuple[Column, np.ndarray, np.ndarray | None]:
    """Return a column's items, the row of each, and which rows hold a list; None if none does."""
    size = len(column.series)
    cells: Any = column.series.to_numpy() if column.series.dtype.kind in "OV" else ()
    if len(cells) and isinstance(cells[0], PackedLists):
        owners = cells[0].owners
        return Column(column.title, pd.Series(cells[0].times), owners), owners, np.ones(size, bool)
    is_list = np.fromiter(map(isinstance, cells, itertools.repeat(_LISTS)), bool, len(cells))
    if not is_list.any():
        _refuse_lists_as_text(column, cells)
        if not needs_lists:
            return column, np.arange(size), None
        is_list = np.zeros(size, bool)
    return *_spread(column, cells, is_list), is_list


def _refuse_lists_as_text(column: Column, cells: Any) -> None:
    is_list = np.array([isinstance(cell, str) and cell[:1] == "[" for cell in cells[:1000]])
    if not is_list.any():
        return
    texts = [cell for cell in cells if isinstance(cell, str)]
    remedy = "Read them back with .map(json.loads)."
    if any(re.search("[A-Za-z]{2}", text) for text in texts):
        remedy = (
            "Lists of dates do not survive a CSV file. Build them with add_events after reading "
            "the tables, or save the table with to_parquet."
        )
    raise column.error(is_list, "is a list that was saved as text", remedy)


def _spread(column: Column, cells: Any, is_list: np.ndarray) -> tuple[Column, np.ndarray]:
    """Return the items of a column of lists, and the row of each."""
    if not is_list.all():
        others = column.take(np.flatnonzero(~is_list))
        others.refuse(
            others.is_filled(),
            "is not a list of event times",
            "Give each patient a list ([] for no events), or name a list of columns.",
        )
        if is_list.any():
            warn(
                "no-list",
                f"There is no list in {column.title} for {counted((~is_list).sum(), 'patient')}, "
                f"whose events are taken as missing. {ADVICE}If they had no events, give them [].",
                about=column.title,
            )
    lists = cells[is_list] if is_list.any() else []
    owners = np.flatnonzero(is_list).repeat(np.fromiter(map(len, lists), np.intp, len(lists)))
    items: Any = list(itertools.chain.from_iterable(lists))
    if set(map(type, items)) in ({int}, {float}, set()):
        items = np.array(items)  # pandas takes several times longer to see that they are numbers.
    spread = pd.Series(items, column.series.index.take(owners), copy=False)
    return Column(column.title, spread, column.positions[owners]), owners


class History(NamedTuple):
    """The `times` of the events during follow-up, the rows that own them, and where it `ends`."""

    times: np.ndarray
    owners: np.ndarray
    ends: np.ndarray
    no_end: np.ndarray
    # Patients who lack a list of events, or an origin.
    unknown: np.ndarray


def read_history(
    clock: Clock, events: Sequence[Hashable], follow_up: Sequence[Hashable], needs_lists: bool
) -> History:
    """Follow-up ends at the earliest of its columns. No event may come after the latest."""
    size = len(clock.table)
    endings = [clock.read_all(name) for name in follow_up]
    sources = [clock.read_all(name, needs_lists=needs_lists) for name in events]
    firsts = np.array([earliest(each.times, each.owners, size) for each in endings])
    ends = firsts.min(axis=0)
    latest = np.where(firsts == np.inf, -1, firsts).max(axis=0)
    no_end = np.asarray(ends == np.inf)
    ends = np.where(no_end, 0, ends)
    for name, source in zip(events, sources, strict=True):
        _refuse_late_events(source, latest, no_end, follow_up)
        adam.flag_against_date(clock.table, name, source.owners, clock.no_origin)

    times = np.concatenate([source.times for source in sources])
    owners = np.concatenate([source.owners for source in sources])
    if clock.has_plain_numbers:
        adam.study_days_beside_other_days(events, follow_up)
        is_numbered = len(set(map(without_the_visit, events))) == 1 < len(events)
        if is_numbered and not any(source.are_lists for source in sources):
            outcome_checks.gaps_as_times(events, owners, times)
        for name, source in zip(events, sources, strict=True):
            # Times since entry may be in any order. Gaps, added up, still fit into follow-up.
            totals = np.bincount(source.owners, source.times.astype(float), size)
            has_several = np.bincount(source.owners, minlength=size) > 1
            n_too_long = np.count_nonzero(has_several & (totals > ends + 1))
            if source.are_lists and n_too_long <= 0.02 * has_several.sum():
                outcome_checks.gaps_as_times([name], source.owners, source.times)

    late = is_after(times, ends[owners]) & ~no_end[owners]
    if late.any():
        note(
            "late-events",
            f"Left out of {listed(events)}: {counted(late.sum(), 'event')} after the end of "
            f"follow-up, which is the earliest of {listed(follow_up)}.",
            about=tuple(events),
        )
        times, owners = times[~late], owners[~late]
        for name, source in zip(events, sources, strict=True):
            _warn_of_lost_events(name, source, follow_up, firsts)
    counts = np.bincount(owners, minlength=size)
    outcome_checks.no_time_without_the_event(
        f"column {listed(follow_up)}", ends, no_end, counts > 0
    )
    unknown = np.any([clock.no_origin, *(each.unknown for each in (*sources, *endings))], axis=0)
    return History(times, owners, ends, no_end, unknown)


def earliest(times: np.ndarray, owners: np.ndarray, size: int) -> np.ndarray:
    """Return each patient's first time, which is infinite for one who has none."""
    first = np.full(size, np.inf, times.dtype)
    np.minimum.at(first, owners, times)
    return first


def is_after(times: np.ndarray, ends: np.ndarray) -> np.ndarray:
    after = np.asarray(times > ends, bool)
    if after.any():
        ranks = decimals.ranks(np.concatenate([times[after], ends[after]]))
        after[after] = np.greater(*np.split(ranks, 2))
    return after


def _warn_of_lost_events(
    name: Hashable, source: Occurrences, follow_up: Sequence[Hashable], firsts: np.ndarray
) -> None:
    """Warn of a left-out event that was meant to count, such as a death after the last contact."""
    for other, ends in zip(follow_up, firsts, strict=True):
        is_meant = name in follow_up or (adam.is_last_contact(other) and adam.is_death(name))
        lost = is_after(source.times, ends[source.owners])
        if is_meant and lost.any():
            warn(
                "lost-events",
                f"{counted(lost.sum(), 'event')} in column {shown(name)} came after "
                f"{shown(other)}, which ends follow-up first, and so do not count. {ADVICE}To "
                "count them, make a new column of "
                f"{with_true_blanks(source.column)}.fillna(X[{shown(other)}]), and name it as "
                "follow_up. To leave them out on purpose, give follow_up just that cut and the end "
                "of the study.",
                about=(name, other),
            )


def _refuse_late_events(
    source: Occurrences, latest: np.ndarray, no_end: np.ndarray, follow_up: Sequence[Hashable]
) -> None:
    late = is_after(source.times, latest[source.owners]) & ~no_end[source.owners]
    if late.any():
        at = int(source.places[late.argmax()])
        raise ValueError(
            f"The value in column {listed(follow_up)}, first at {source.column.row(at)}, ends "
            f"follow-up before that patient's event at {shown(source.column.series.iloc[at])} in "
            f"{source.column.title}. Check that both are on one clock. If the patient was followed "
            "to that event, as to a death, extend the follow-up to it. To leave out later events "
            "on purpose, give follow_up a list of this column and the end of the study."
        )
