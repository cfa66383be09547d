"""A censored time to an event, compared by Gehan's rule."""

from collections.abc import Hashable
from dataclasses import KW_ONLY, dataclass
from datetime import timedelta
from typing import Any, Literal

import numpy as np

from winratio._columns import decimals
from winratio._columns.equality import answer_key
from winratio._columns.numbers import amount_in_words, read_amount_for, read_times
from winratio._columns.status import read_censored, read_event
from winratio._columns.suspicions import of_outcomes
from winratio._columns.table import Table
from winratio._endpoints.base import (
    Comparison,
    Endpoint,
    as_tuple,
    check_horizon,
    check_margin,
    margin_in_words,
)
from winratio._endpoints.tiers import OPEN, Intervals, intervals
from winratio._messages import check_choice, listed


@dataclass(frozen=True, repr=False)
class TimeToEvent(Endpoint):
    """A time to an event, with censoring.

    A patient wins when the other had the event, and the patient is known to have been free of it
    at least `margin` later (Gehan's rule).

    Parameters
    ----------
    time : str or int
        The column of times to the event or to censoring. Timedeltas count in days.
    event : str or int, optional
        The status column: 1, True or "yes" for an event, unless `event_value` is given.
    censored : str or int, optional
        Instead of `event`, CDISC's ``CNSR``: 0 is an event, and any positive code a censoring.
    event_value : code or list of codes, optional
        What marks the event in `event`. Codes that are not named are censorings.
    competing : code or list of codes, optional
        What marks a competing event. Such a patient never has the event.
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

    Examples
    --------
    >>> TimeToEvent("AVAL", censored="CNSR", horizon=365)
    TimeToEvent('AVAL', censored='CNSR', horizon=365)
    """

    time: Hashable
    event: Hashable | None = None
    _: KW_ONLY
    censored: Hashable | None = None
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
        check_horizon(self.horizon)
        self._freeze("event_value")
        self._freeze("competing")
        if (self.event is None) == (self.censored is None):
            raise ValueError(
                "TimeToEvent needs exactly one of event= (1 is an event) and censored= (0 is an "
                "event). Times without censoring can be a Continuous endpoint."
            )
        if self.censored is not None and self.event_value is not None:
            raise ValueError("event_value goes with event=. With censored=, the event is always 0.")
        if not self._event_codes():
            raise ValueError("event_value is empty. Name the code or codes of the event.")
        competing = {answer_key(code) for code in as_tuple(self.competing)}
        if both := [code for code in self._event_codes() if answer_key(code) in competing]:
            raise ValueError(
                f"{listed(both)} would be both the event and a competing event. Give event_value "
                "and competing different codes."
            )

    def _event_codes(self) -> tuple[Any, ...]:
        if self.event_value is not None:
            return as_tuple(self.event_value)
        return (1,) if self.censored is None else (0,)

    def _columns(self) -> tuple[Hashable, ...]:
        return self.time, self.event if self.censored is None else self.censored

    def _compare(self, table: Table) -> Comparison:
        column = table.column(self.time)
        numbers = read_times(column, has_threshold=bool(self.margin or self.horizon))
        if self.censored is None:
            codes = None if self.event_value is None else self._event_codes()
            status = read_event(table, self.event, codes, as_tuple(self.competing))
        else:
            status = read_censored(table, self.censored, as_tuple(self.competing))
        margin = read_amount_for(column, numbers, "margin", self.margin)
        horizon = (
            0 if self.horizon is None else read_amount_for(column, numbers, "horizon", self.horizon)
        )

        times = decimals.comparable(numbers.values, margin, horizon)
        event, competing, unknown = status
        of_outcomes.no_time_without_the_event(column.title, numbers.values, numbers.missing, event)
        if horizon:
            end = np.array([decimals.like(times, horizon)])
            beyond = times >= decimals.just_above(end)
            times, event, competing = (
                np.where(beyond, end, times),
                event & ~beyond,
                competing & ~beyond,
            )
            unknown = unknown & ~beyond
        tier = _gehan(times, event, competing, margin, self.strict)
        return Comparison(
            tier if self.better == "longer" else tier.reversed(),
            numbers.missing | unknown,
            self._rule() + (" Times are in days." if numbers.were_durations else ""),
        )

    def _rule(self) -> str:
        rule = (
            f"The patient whose event ({self._columns()[1]} = {listed(self._event_codes())}) is "
            f"known to come first in {self.time}{margin_in_words(self.margin, self.strict)}"
            f"{',' if self.margin else ''} {'loses' if self.better == 'longer' else 'wins'}."
        )
        if self.strict and not self.margin:
            rule += " A censoring at the time of the event leaves the pair undecided."
        if self.competing is not None:
            rule += f" After a competing event ({listed(as_tuple(self.competing))}) it never comes."
        if self.horizon is not None:
            rule += f" Follow-up is cut at {amount_in_words(self.horizon)}."
        return rule


def _gehan(
    times: np.ndarray, event: np.ndarray, competing: np.ndarray, margin: float, strict: bool
) -> Intervals:
    event_free = times
    if margin == 0 and not strict:
        # Twice: once to pass the noise of an equal event time, and once to beat it.
        event_free = np.where(event, times, decimals.just_above(decimals.just_above(times)))
    tier = intervals(event_free, decimals.least_winner(event_free, margin, strict))
    return Intervals(np.where(competing, OPEN, tier.lo), np.where(event, tier.hi, OPEN))
