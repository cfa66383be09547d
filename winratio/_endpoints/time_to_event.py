"""A censored time to an event, compared by Gehan's rule."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import timedelta
from typing import Any, Literal

import numpy as np

from winratio._base.messages import check_choice, listed, shown
from winratio._base.statements import Statement, all_named, as_one_title, in_words, named
from winratio._core.tiers.kinds import OPEN, Intervals, intervals
from winratio._data import decimals
from winratio._data.clock import Clock, earliest, is_after, read_history
from winratio._data.input_checks import outcome_checks
from winratio._data.numbers import read_amount
from winratio._data.parsing import answer_key
from winratio._data.status import Status, read_censored, read_event
from winratio._data.table import Table
from winratio._endpoints.base import Criterion, as_tuple, check_margin, margin_in_words, rule
from winratio._endpoints.outcomes.times import EventTimes
from winratio._endpoints.timed import Timed, names_in

_GEHANS_RULE = Statement(
    "Gehan's rule",
    "In the counts of wins and losses, a time to an event decides a pair only if the order is "
    "known despite censoring (Gehan's rule), and two events at the same time tie.",
)


@dataclass(frozen=True, repr=False)
class TimeToEvent(Timed):
    """A time to an event, with censoring.

    A patient wins when the other had the event, and the patient is known to have been free of it
    at least `margin` later (Gehan's rule).

    Parameters
    ----------
    time : column or list of columns
        The times of the event or of censoring. Timedeltas count in days. With a list, the first of
        several events counts.
    event : column or list of columns, optional
        The status of each time: 1, True or "yes" for an event, unless `event_value` is given.
    censored : column or list of columns, optional
        Instead of `event`, CDISC's ``CNSR``: 0 is an event, and any positive code a censoring.
    follow_up : column or list of columns, optional
        Instead of a status: `time` is blank or ``[]`` for no event, and that patient is censored
        here. With a list, follow-up ends at the earliest, and later events are left out.
    origin : column, optional
        The date of day 0. All times are then dates.
    event_value : code or list of codes, optional
        What marks the event in `event`. Codes that are not named are censorings.
    competing : code, column or list of them, optional
        What marks a competing event, after which a patient never has the event. With `follow_up`
        it is the column of that event's time or date. An event on that very day still counts.
    better : {"longer", "shorter"}
        "shorter" is for good events, such as recovery.
    margin : float or timedelta
        The least difference in time that decides a pair.
    strict : bool
        Ask for more than the margin. With no margin, this leaves a censoring and an event at the
        same time undecided; by default the censored patient outlives the other.
    horizon : float or timedelta, optional
        Censor everyone who is still followed after this time. An event exactly on it counts.
    name : str, optional
        As in `Continuous`.
    missing : {"tie", "worst", "raise"}
        As in `Continuous`, for a missing time or status.

    Raises
    ------
    ValueError
        Unless there is exactly one of `event`, `censored` and `follow_up`.

    Examples
    --------
    >>> TimeToEvent("AVAL", censored="CNSR", horizon=365)
    TimeToEvent('AVAL', censored='CNSR', horizon=365)
    """

    time: Hashable | Sequence[Hashable]
    event: Hashable | Sequence[Hashable] | None = None
    _: KW_ONLY
    censored: Hashable | Sequence[Hashable] | None = None
    follow_up: Hashable | Sequence[Hashable] | None = None
    origin: Hashable | None = None
    event_value: Any = None
    competing: Any = None
    better: Literal["longer", "shorter"] = "longer"
    margin: float | timedelta = 0
    strict: bool = False
    horizon: float | timedelta | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("better", self.better, ("longer", "shorter"))
        check_margin(self.margin, self.strict)
        if self.time is None:
            raise TypeError("time must name a column of times, or list several, not None.")
        for argument in ("time", "event", "censored"):
            self._freeze_names(argument)
        self._freeze("event_value")
        self._freeze("competing")
        if [self.event, self.censored, self.follow_up].count(None) != 2:
            raise ValueError(
                "TimeToEvent needs exactly one of event= (1 is an event), censored= (0 is an "
                "event) and follow_up= (a blank time is no event). Times without censoring can be "
                "a Continuous endpoint."
            )
        if self.follow_up is None:
            self._check_status()
        elif self.event_value is not None:
            raise ValueError(
                "event_value is a code of a status column, and follow_up= needs none. Use event= "
                "in its place, or leave it out."
            )

    def _check_status(self) -> None:
        if len(self._statuses()) != len(names_in(self.time)):
            raise ValueError(
                f"Each time needs its own status, but time is {self.time!r} and the status "
                f"{listed(self._statuses())}. Give two lists of the same length."
            )
        if len(self._statuses()) > 1 and self.competing is not None:
            raise ValueError(
                "competing goes with a single time: among several, it is not clear which events "
                "it rules out. Derive one time and one status."
            )
        if self.censored is not None and self.event_value is not None:
            raise ValueError("event_value goes with event=. With censored=, the event is always 0.")
        if not self._event_codes():
            raise ValueError("event_value is empty. Name the code or codes of the event.")
        competing = {answer_key(code) for code in as_tuple(self.competing)}
        both = [code for code in self._event_codes() if answer_key(code) in competing]
        if both:
            raise ValueError(
                f"{listed(both)} would be both the event and a competing event. Give event_value "
                "and competing different codes."
            )

    def _event_codes(self) -> tuple[Any, ...]:
        if self.event_value is not None:
            return as_tuple(self.event_value)
        return (1,) if self.censored is None else (0,)

    def _statuses(self) -> tuple[Hashable, ...]:
        return *names_in(self.event), *names_in(self.censored)

    def _columns(self) -> tuple[Hashable, ...]:
        ends = *names_in(self.follow_up), *self._competing_columns()
        return *names_in(self.time), *self._statuses(), *ends

    def _columns_of_events(self) -> tuple[Hashable, ...]:
        return names_in(self.time)

    def _competing_columns(self) -> tuple[Hashable, ...]:
        return () if self.follow_up is None else as_tuple(self.competing)

    def _title(self) -> str:
        return in_words(names_in(self.time), "or") if self.name is None else str(self.name)

    def _compare(self, table: Table) -> Criterion:
        clock = Clock(table, self.origin, bool(self.margin or self.horizon))
        read = self._read_statuses if self.follow_up is None else self._read_follow_up
        times, (event, competing, missing) = read(clock)
        margin = clock.amount("margin", self.margin)
        horizon = clock.amount("horizon", self.horizon)
        if margin:
            outcome_checks.margin_beyond_every_gap(self._title(), margin, times[~missing])
        if horizon and clock.has_plain_numbers:
            outcome_checks.horizon_in_another_unit(self._title(), horizon, times[~missing])
        times = decimals.comparable(times, margin, horizon)
        if horizon:
            beyond = decimals.reaches(times, horizon, strict=True)
            times = np.where(beyond, decimals.like(times, horizon), times)
            event, competing = event & ~beyond, competing & ~beyond
        tier = _gehan(times, event, competing, margin, self.strict)
        is_longer = self.better == "longer"
        outcome = EventTimes(
            values=times,
            missing=missing,
            higher_is_better=is_longer,
            is_in_days=clock.is_in_days,
            ends=times,
            event=event,
            competing=competing,
            horizon=horizon or None,
            is_cause_specific=self.competing is not None,
        )
        return self._criterion(tier if is_longer else tier.reversed(), outcome)

    def _bias_by_unequal_loss(self, read: Criterion) -> tuple[float, str]:
        # To win, a patient must be followed for the margin longer.
        span = float(read.timing.ends.max()) or 1
        return min(read_amount("margin", self.margin) / span, 1), "no margin"

    def _read_follow_up(self, clock: Clock) -> tuple[np.ndarray, Status]:
        names = names_in(self.time)
        history = read_history(clock, names, names_in(self.follow_up), needs_lists=False)
        first = earliest(history.times, history.owners, len(history.ends))
        outcome_checks.last_contact_as_event(names, first, history.ends)
        event, unknown = np.asarray(first < np.inf, bool), history.unknown
        competing, ends = np.zeros_like(event), history.ends
        if self._competing_columns():
            rivals = read_history(clock, self._competing_columns(), names_in(self.follow_up), False)
            first_rival = earliest(rivals.times, rivals.owners, len(ends))
            outcome_checks.events_beside_a_competing_one(names, first, first_rival)
            competing = np.asarray(first_rival < np.inf, bool)
            has_both = event & competing
            competing[has_both] = is_after(first[has_both], first_rival[has_both])
            event, unknown = event & ~competing, unknown | rivals.unknown
            ends = np.where(competing, first_rival, ends)
        missing = unknown | (history.no_end & ~event & ~competing)
        return np.where(event, first, ends), Status(event, competing, missing)

    def _read_statuses(self, clock: Clock) -> tuple[np.ndarray, Status]:
        """Return the earliest event, or else a censoring at the earliest time."""
        names = zip(names_in(self.time), self._statuses(), strict=True)
        (times, status), *others = (self._read_status(clock, *each) for each in names)
        for other_times, other in others:
            is_first = np.where(other.event == status.event, other_times < times, other.event)
            times = np.where(is_first, other_times, times)
            status = Status(*map(np.logical_or, status, other))
        return times, status

    def _read_status(
        self, clock: Clock, time: Hashable, name: Hashable
    ) -> tuple[np.ndarray, Status]:
        times, no_time, _ = clock.read(time)
        if self.censored is None:
            codes = None if self.event_value is None else self._event_codes()
            status = read_event(clock.table, name, codes, as_tuple(self.competing), times)
        else:
            status = read_censored(clock.table, name, as_tuple(self.competing))
        outcome_checks.no_time_without_the_event(
            f"column {shown(time)}", times, no_time, status.event
        )
        unknown = status.missing
        horizon = clock.amount("horizon", self.horizon)
        if horizon and unknown.any():
            # Whatever ended follow-up after the horizon, nothing had happened by then.
            unknown = unknown & ~decimals.reaches(
                decimals.comparable(times, horizon), horizon, True
            )
        return times, status._replace(missing=no_time | unknown)

    def _statements(self, read: Criterion | None) -> list[Statement]:
        times, marks = all_named(names_in(self.time), "or"), ""
        if self.follow_up is None:
            marks = f" ({all_named(self._statuses(), 'or')} = {listed(self._event_codes(), 99)})"
        event = "first event" if len(names_in(self.time)) > 1 else "event"
        text = f"The patient whose {event}{marks} is known to come first in {times}"
        if self.margin:
            text += f"{margin_in_words(self.margin, self.strict, self._is_in_days(read))},"
        text += " loses." if self.better == "longer" else " wins."
        if self.follow_up is not None:
            text += f" A patient with no event is censored at {self._follow_up_in_words()}."
        elif len(self._statuses()) > 1:
            text += " A patient with no event is censored at the earliest of those times."
        if self.margin:
            text += " A censoring must come that much later too, so one at the same time ties."
        elif self.strict:
            text += " A censoring at the time of the other's event leaves the pair undecided."
        else:
            text += " A censoring at the time of the other's event counts as later."
        if self._competing_columns():
            rivals = all_named(self._competing_columns(), "or")
            text += f" After a competing event in {rivals} it never comes; at that time it counts."
        elif self.competing is not None:
            text += f" After a competing event ({listed(as_tuple(self.competing))}) it never comes."
        return [rule(text + self._clock_in_words(read)), _GEHANS_RULE]

    def _in_brief(self, read: Criterion | None) -> list[str]:
        margin = margin_in_words(self.margin, self.strict, self._is_in_days(read))
        direction = ["sooner is better"] * (self.better == "shorter")
        return [f"time to event{margin}{self._up_to(read)}", *direction]

    def _named_title(self) -> str:
        if self.name is not None:
            return named(self.name)
        return as_one_title(all_named(names_in(self.time), "or"))


def _gehan(
    times: np.ndarray, event: np.ndarray, competing: np.ndarray, margin: float, strict: bool
) -> Intervals:
    if margin == 0 and not strict:
        # A censoring must pass the noise of an equal event time, and so beat it.
        above, beyond = decimals.just_above_and_beyond(times)
        tier = intervals(np.where(event, times, beyond), np.where(event, above, beyond))
    else:
        tier = intervals(times, decimals.least_winner(times, margin, strict))
    return Intervals(np.where(competing, OPEN, tier.lo), np.where(event, tier.hi, OPEN))
