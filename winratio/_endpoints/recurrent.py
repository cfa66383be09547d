"""Recurrent events: over the follow-up that two patients share, or over each one's own."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import timedelta
from typing import Any, Literal, cast

import numpy as np

from winratio._base import sources
from winratio._base.messages import check_choice, counted, listed, note
from winratio._base.statements import Statement, all_named
from winratio._core.tiers.kinds import Tier, points
from winratio._core.tiers.shared_follow_up import SharedFollowUp
from winratio._data import decimals
from winratio._data.clock import Clock, History, is_after, read_history
from winratio._data.input_checks import outcome_checks
from winratio._data.table import Table
from winratio._endpoints.base import Criterion, as_tuple, rule
from winratio._endpoints.outcomes.times import Recurrences
from winratio._endpoints.timed import Timed, names_in

_EVERY_EVENT = Statement(
    "recurrent events",
    "Recurrent events at the same time each count, as does one at the very end of follow-up.",
)
_SHARED_FOLLOW_UP = Statement(
    "shared follow-up",
    "A pair's shared follow-up ends at the earlier of its two patients' ends.",
    (sources.MAO_2022,),
)


@dataclass(frozen=True, repr=False)
class RecurrentEvents(Timed):
    """Bad events that can recur, such as hospitalisations.

    Parameters
    ----------
    times : str, int or list
        A column of lists of event times (``[]`` for none), or a list of columns with one time
        each (missing for none).
    follow_up : column or list of columns
        Where follow-up ended. With a list it ends at the earliest, and later events are left out.
    origin : column, optional
        The date of day 0. All times are then dates.
    by : {"shared", "count", "rate"}
        Fewer events win: up to and including the shorter of the two follow-ups; over each
        patient's own; or per unit of each one's own. A follow-up of zero gives no rate, and is
        then a missing value.
    tiebreak : {None, "first", "last"}
        With `by="shared"` and equal counts above zero, the later first or last event wins.
    horizon : float or timedelta, optional
        End everyone's follow-up at this time at the latest. An event exactly on it counts.
    name : str, optional
        As in `Continuous`.
    missing : {"tie", "worst", "raise"}
        As in `Continuous`, for a missing follow-up or list.

    Raises
    ------
    ValueError
        If `tiebreak` comes without `by="shared"`, or the fit finds an event after follow-up.

    Examples
    --------
    >>> RecurrentEvents("event_times", follow_up="follow_up", tiebreak="last")
    RecurrentEvents('event_times', follow_up='follow_up', tiebreak='last')
    """

    times: Hashable | Sequence[Hashable]
    _: KW_ONLY
    follow_up: Hashable | Sequence[Hashable]
    origin: Hashable | None = None
    by: Literal["shared", "count", "rate"] = "shared"
    tiebreak: Literal["first", "last"] | None = None
    horizon: float | timedelta | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("tiebreak", self.tiebreak, (None, "first", "last"))
        check_choice("by", self.by, ("shared", "count", "rate"))
        if self.tiebreak is not None and self.by != "shared":
            raise ValueError(
                f"tiebreak goes with by='shared': under by={self.by!r} a pair has no common span "
                "of time. To break ties by the first event, follow this with a TimeToEvent."
            )
        if self.follow_up is None:
            raise ValueError("follow_up must name the column in which follow-up ends.")
        self._freeze("times")
        if not as_tuple(self.times):
            raise ValueError("times must name a column of lists, or a list of columns.")

    def _columns(self) -> tuple[Hashable, ...]:
        return *as_tuple(self.times), *names_in(self.follow_up)

    def _columns_of_events(self) -> tuple[Hashable, ...]:
        return as_tuple(self.times)

    def _compare(self, table: Table) -> Criterion:
        clock = Clock(table, self.origin, self.horizon is not None)
        size = len(table)
        history = self._read(clock)
        missing = history.unknown | history.no_end
        horizon = clock.amount("horizon", self.horizon)
        if horizon and clock.has_plain_numbers:
            outcome_checks.horizon_in_another_unit(self._title(), horizon, history.ends[~missing])
        ranks = decimals.ranks(np.concatenate([history.ends, history.times, [horizon]]))
        ends, times, lengths = ranks[:size], ranks[size:-1], history.ends
        if horizon:
            ends = np.minimum(ends, ranks[-1])
            lengths = np.minimum(lengths, horizon)
        kept = (times <= ends[history.owners]) & ~missing[history.owners]
        owners, times = history.owners[kept], times[kept]
        counts = np.bincount(owners, minlength=size)

        tier: Tier
        if self.by == "shared":
            tier = SharedFollowUp(owners, times, ends, self.tiebreak)
        elif self.by == "count":
            tier = points(-counts)
        else:
            no_rate = (lengths == 0) & ~missing
            if no_rate.any():
                note(
                    "no-rate",
                    f"There is no rate of {listed(as_tuple(self.times))} for "
                    f"{counted(no_rate.sum(), 'patient')} with a follow-up of zero: it is missing.",
                    about=self.times,
                )
            missing = missing | no_rate
            tier = points(-decimals.ranks(counts / np.where(missing, 1, lengths)))
        nobody = np.zeros(size, bool)
        outcome = Recurrences(
            values=counts,
            missing=missing,
            higher_is_better=False,
            is_in_days=clock.is_in_days,
            ends=lengths,
            event=nobody,
            competing=nobody,
            horizon=horizon or None,
            times=history.times[kept],
            owners=owners,
        )
        return self._criterion(tier, outcome)

    def _bias_by_unequal_loss(self, read: Criterion) -> tuple[float, str]:
        return float(self.by != "shared"), "by='shared'"

    def _compared(self, read: Criterion, i: int, j: int) -> tuple[Any, Any, str]:
        events = cast(Recurrences, read.outcome)
        a, b, what = events.compared(i, j)
        if self.by == "rate":
            a, b = (n if n is None else n / events.ends[k] for n, k in ((a, i), (b, j)))
            return a, b, f"events per unit of time in own follow-up{events.cut_in_words()}"
        if self.by == "count" or None in (a, b):
            return a, b, what
        end = min(events.ends[i], events.ends[j])
        a, b = (_times_until(events, patient, end) for patient in (i, j))
        what = f"events up to {float(end):.12g}, the shared follow-up"
        if self.tiebreak is None or len(a) != len(b) or len(a) == 0:
            return len(a), len(b), what
        place = 0 if self.tiebreak == "first" else -1
        a, b = (f"{len(own)}, the {self.tiebreak} at {float(own[place]):.12g}" for own in (a, b))
        return a, b, what

    def _read(self, clock: Clock) -> History:
        names = as_tuple(self.times)
        follow_up = names_in(self.follow_up)
        history = read_history(clock, names, follow_up, not isinstance(self.times, tuple))
        outcome_checks.events_without_follow_up(
            f"column {listed(follow_up)}", history.no_end, history.owners
        )
        outcome_checks.padded_events(names, history.times, history.owners, history.ends)
        return history

    def _statements(self, read: Criterion | None) -> list[Statement]:
        span = {
            "shared": "over the pair's shared follow-up",
            "count": "over each one's own follow-up",
            "rate": "per unit of each one's own follow-up",
        }[self.by]
        text = (
            f"The patient with fewer events in {all_named(as_tuple(self.times))} {span} (to "
            f"{self._follow_up_in_words()}) wins."
        )
        if self.tiebreak is not None:
            text += f" With equal counts, the later {self.tiebreak} event wins."
        conventions = [_EVERY_EVENT, _SHARED_FOLLOW_UP] if self.by == "shared" else [_EVERY_EVENT]
        return [rule(text + self._clock_in_words(read)), *conventions]

    def _in_brief(self, read: Criterion | None) -> list[str]:
        what = "rate of events" if self.by == "rate" else "number of events"
        shared = " in the shared follow-up" if self.by == "shared" else ""
        return [f"{what}{shared}{self._up_to(read)}"]


def _times_until(events: Recurrences, patient: int, end: float) -> np.ndarray:
    times = np.sort(events.times[events.owners == patient])
    return times[~is_after(times, np.full(len(times), end))]
