"""The outcomes of a scenario.

Each first draws what does not depend on the arm, and then makes its column for any arms and any
follow-up. So one patient can be seen in both arms, and at every look. `badness` is a standard
normal value, which is high for a patient who does badly.
"""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from winratio._base.messages import (
    check_choice,
    check_flag,
    check_not_negative,
    check_number,
    check_positive,
    check_share,
    listed,
    shown,
)
from winratio._base.wording import assumed
from winratio._data.clock import PackedLists

_YEARS = (365, 365.25)
_MOST_EVENTS_A_PATIENT = 1000


class TimeInWords(NamedTuple):
    """`longest` is the longest follow-up. Unless `is_in_days`, the unit is not known."""

    is_in_days: bool
    longest: float

    def point(self, time: float) -> str:
        return f"day {assumed(time)}" if self.is_in_days else f"time {assumed(time)}"

    def span(self, time: float) -> str:
        if not self.is_in_days:
            return "a unit of time" if time == 1 else f"{assumed(time)} units of time"
        for year in _YEARS:
            if time % year == 0:
                return "a year" if time == year else f"{assumed(time / year)} years"
        return {1: "a day", 7: "a week"}.get(time, f"{assumed(time)} days")  # type: ignore[call-overload]

    def per(self, period: float) -> str:
        span = self.span(period)
        return span if self.is_in_days and span.startswith("a ") else f"in {span}"

    def usual_period(self, period: float) -> float:
        """Return the time for which to state a rate that was given for `period`."""
        if period != 1 or self.longest < 100:
            return period
        # A rate for a single day of a long trial is a figure that no protocol would print.
        return 365 if self.is_in_days else self.longest


def time_in_words(scenario_periods: list[float], is_in_days: bool, longest: float) -> TimeInWords:
    """A period of 365 is a year in days, whatever the test says."""
    return TimeInWords(is_in_days or any(period in _YEARS for period in scenario_periods), longest)


class Outcome(ABC):
    # Which end is the good one.
    better: str

    @abstractmethod
    def _benefit(self) -> float:
        """Return a number that is positive if the treated do better, by its own `better`."""

    @abstractmethod
    def _draw(self, badness: np.ndarray, planned: np.ndarray, rng: np.random.Generator) -> Any:
        """`planned` is each patient's follow-up if nothing cuts it short."""

    @abstractmethod
    def _column(self, drawn: Any, treated: np.ndarray, follow_up: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _in_words(self, time: TimeInWords) -> str: ...

    def _occurrences(self, column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the row and the time of each event or value in the column."""
        owners = np.flatnonzero(~np.isnan(column))
        return owners, column[owners]


@dataclass(frozen=True, kw_only=True)
class Event(Outcome):
    """An event with a Weibull time. Its column holds the time, and is blank if it was not seen.

    Parameters
    ----------
    risk, by : float
        The share of the controls who have it by the time `by`, if nothing else ends follow-up.
    hazard_ratio : float
        The treated patients' hazard over the controls'.
    shape : float
        1 is a constant hazard; above 1 it rises with time.
    delay : float
        The time from entry until the effect starts.
    terminal : bool
        Whether it ends follow-up, as death does.
    better : {"longer", "shorter"}
        "shorter" is for a good event, such as discharge, which then comes early to those who do
        well on the other outcomes.

    Examples
    --------
    >>> death = Event(risk=0.1, by=365, hazard_ratio=0.8, terminal=True)
    >>> discharge = Event(risk=0.7, by=28, hazard_ratio=1.3, better="shorter")
    """

    risk: float
    by: float = 1
    hazard_ratio: float = 1
    shape: float = 1
    delay: float = 0
    terminal: bool = False
    better: Literal["longer", "shorter"] = "longer"

    def __post_init__(self) -> None:
        check_share("risk", self.risk)
        for argument in ("by", "hazard_ratio", "shape"):
            check_positive(argument, getattr(self, argument))
        check_not_negative("delay", self.delay)
        check_flag("terminal", self.terminal)
        check_choice("better", self.better, ("longer", "shorter"))

    def _benefit(self) -> float:
        return (1 - self.hazard_ratio) * (1 if self.better == "longer" else -1)

    def _draw(self, badness: np.ndarray, planned: np.ndarray, rng: np.random.Generator) -> Any:
        """Return the cumulative hazard at which each patient has the event."""
        earliness = badness if self.better == "longer" else -badness
        return -special.log_ndtr(earliness)

    def _times(self, drawn: np.ndarray, treated: np.ndarray) -> np.ndarray:
        hazard_by = -np.log1p(-self.risk)
        before_the_effect = hazard_by * (self.delay / self.by) ** self.shape
        if_treated = before_the_effect + (drawn - before_the_effect) / self.hazard_ratio
        controls_hazard = np.where(treated & (drawn > before_the_effect), if_treated, drawn)
        with np.errstate(over="ignore"):
            return self.by * (controls_hazard / hazard_by) ** (1 / self.shape)

    def _column(self, drawn: Any, treated: np.ndarray, follow_up: np.ndarray) -> np.ndarray:
        times = self._times(drawn, treated)
        return np.where(times <= follow_up, times, np.nan)

    def _in_words(self, time: TimeInWords) -> str:
        text = f"a risk of {assumed(100 * self.risk)}% within {time.span(self.by)} in the controls"
        if self.shape != 1:
            text += f" (Weibull shape {assumed(self.shape)})"
        text += f", and a hazard ratio of {assumed(self.hazard_ratio)}"
        if self.delay:
            text += f" from {time.point(self.delay)} on"
        if self.better == "shorter":
            text += "; it is a good event"
        if self.terminal:
            text += "; it ends follow-up"
        return text


class _Candidates(NamedTuple):
    """Events at the higher arm's rate. An arm keeps those whose mark is below its own rate."""

    owners: np.ndarray
    times: np.ndarray
    marks: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Recurrence(Outcome):
    """Events that recur at a patient's own steady rate. Its column holds lists of times.

    Parameters
    ----------
    rate, per : float
        The controls' mean number of events in the time `per`, if nothing ends follow-up.
    rate_ratio : float
        The treated patients' rate over the controls'.
    dispersion : float
        The variance of the patients' gamma frailty: a count with mean μ has the variance
        μ + dispersion μ². The scenario's correlation acts through it, and so not at all at 0.

    Examples
    --------
    >>> admissions = Recurrence(rate=0.4, per=365, rate_ratio=0.75, dispersion=1)
    """

    rate: float
    per: float = 1
    rate_ratio: float = 1
    dispersion: float = 0

    better = "longer"

    def __post_init__(self) -> None:
        check_positive("rate", self.rate)
        check_positive("per", self.per)
        check_positive("rate_ratio", self.rate_ratio)
        check_not_negative("dispersion", self.dispersion)

    def _benefit(self) -> float:
        return 1 - self.rate_ratio

    def _draw(self, badness: np.ndarray, planned: np.ndarray, rng: np.random.Generator) -> Any:
        higher_rate = self.rate * max(1, self.rate_ratio)
        means = higher_rate * planned / self.per
        if means.mean() > _MOST_EVENTS_A_PATIENT:
            raise ValueError(
                f"rate={self.rate:g} gives each patient {means.mean():,.0f} events. Give it for "
                "one patient, and say with per= for how long: per=365 for a year, in days."
            )
        if self.dispersion > 0:
            quantiles = special.gammainccinv(1 / self.dispersion, special.ndtr(-badness))
            means = means * self.dispersion * quantiles
        owners = np.arange(len(planned)).repeat(rng.poisson(means))
        times = planned[owners] * (1 - rng.random(len(owners)))
        marks = higher_rate * rng.random(len(owners))
        return _Candidates(owners, times[np.lexsort((times, owners))], marks)

    def _seen(self, drawn: Any, treated: np.ndarray, follow_up: np.ndarray) -> list[np.ndarray]:
        """Return the patient and the time of each event during follow-up."""
        owners, times, marks = drawn
        rates = np.where(treated, self.rate * self.rate_ratio, self.rate)
        seen = (marks < rates[owners]) & (times <= follow_up[owners])
        return [owners[seen], times[seen]]

    def _column(self, drawn: Any, treated: np.ndarray, follow_up: np.ndarray) -> np.ndarray:
        owners, times = self._seen(drawn, treated, follow_up)
        ends = np.bincount(owners, minlength=len(treated)).cumsum().tolist()
        all_times = times.tolist()
        lists = (all_times[start:end] for start, end in zip([0, *ends], ends, strict=False))
        return np.fromiter(lists, object, len(treated))

    def _occurrences(self, column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if isinstance(column[0], PackedLists):
            return column[0].owners, column[0].times
        owners = np.arange(len(column)).repeat(list(map(len, column)))
        return owners, np.fromiter(itertools.chain.from_iterable(column), float, len(owners))

    def _in_words(self, time: TimeInWords) -> str:
        spread = f"dispersion {assumed(self.dispersion)}"
        if self.dispersion == 0:
            spread = "Poisson, and so not correlated with the other outcomes"
        period = time.usual_period(self.per)
        rate = self.rate * period / self.per
        return (
            f"a rate of {rate:.4g} {time.per(period)} in the controls ({spread}), and a rate ratio "
            f"of {assumed(self.rate_ratio)}"
        )


@dataclass(frozen=True, kw_only=True)
class Measurement(Outcome):
    """A value that is taken once, from those who are followed to `at`."""

    at: float = 0
    missing: float = 0

    def __post_init__(self) -> None:
        check_not_negative("at", self.at)
        check_share("missing", self.missing, may_be_zero=True)

    @abstractmethod
    def _values(self, badness: np.ndarray, treated: np.ndarray) -> np.ndarray: ...

    def _draw(self, badness: np.ndarray, planned: np.ndarray, rng: np.random.Generator) -> Any:
        attends = rng.random(len(badness)) >= self.missing
        return badness, attends

    def _column(self, drawn: Any, treated: np.ndarray, follow_up: np.ndarray) -> np.ndarray:
        badness, attends = drawn
        return np.where(attends & (follow_up >= self.at), self._values(badness, treated), np.nan)

    def _occurrences(self, column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        owners = np.flatnonzero(pd.notna(column))
        return owners, np.full(len(owners), float(self.at))

    def _visit_in_words(self, time: TimeInWords) -> str:
        text = f"; taken at {time.point(self.at)}"
        if self.missing:
            text += f", and missing at random for {assumed(100 * self.missing)}%"
            text += " of those still followed"
        return text


@dataclass(frozen=True, kw_only=True)
class Score(Measurement):
    """A normal value.

    Parameters
    ----------
    mean, sd : float
        Those of the controls, if all were measured.
    difference : float
        The treated patients' mean less the controls'.
    at : float
        When it is taken. It is blank for a patient whose follow-up ends earlier.
    missing : float
        The share of the others for whom it is blank, completely at random.
    better : {"higher", "lower"}
        Which end goes with doing well on the other outcomes.

    Examples
    --------
    >>> pain = Score(mean=6, sd=2, difference=-0.8, at=84, missing=0.1, better="lower")
    """

    mean: float
    sd: float
    difference: float = 0
    better: Literal["higher", "lower"] = "higher"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("mean", self.mean)
        check_positive("sd", self.sd)
        check_number("difference", self.difference)
        check_choice("better", self.better, ("higher", "lower"))

    def _benefit(self) -> float:
        return self.difference if self.better == "higher" else -self.difference

    def _values(self, badness: np.ndarray, treated: np.ndarray) -> np.ndarray:
        means = np.where(treated, self.mean + self.difference, self.mean)
        if self.better == "higher":
            return means - self.sd * badness
        return means + self.sd * badness

    def _in_words(self, time: TimeInWords) -> str:
        return (
            f"normal, with mean {assumed(self.mean)} and standard deviation {assumed(self.sd)} in "
            f"the controls, and a difference of {assumed(self.difference)} ({self.better} is "
            "better)" + self._visit_in_words(time)
        )


@dataclass(frozen=True, kw_only=True)
class Levels(Measurement):
    """An ordinal or binary value.

    Parameters
    ----------
    control, treatment : mapping or list of float
        Each arm's chances, which add up to 1. A mapping gives the chance of each value as the
        table will hold it, and a plan takes the direction from the test. A list is for the values
        0, 1, ... from worst to best, or for the levels that the test names. If the test takes the
        lower value to be better, a list can be read either way, and the plan warns.
    at, missing : float
        As in `Score`.
    better : {"higher", "lower"}
        With "lower" a list runs from best to worst. A mapping needs it only for the correlation
        in a trial that you draw yourself, with no test; text then rises in the order given.

    Raises
    ------
    ValueError
        If an arm's chances do not add up to 1, or the arms have different levels.

    Examples
    --------
    >>> bleeding = Levels(control={1: 0.1, 0: 0.9}, treatment={1: 0.2, 0: 0.8}, at=84)
    """

    control: Any
    treatment: Any
    better: Literal["higher", "lower"] = "higher"
    # A mapping's values from worst to best, once a test has ranked them.
    _worst_first: tuple[Any, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("better", self.better, ("higher", "lower"))
        for argument in ("control", "treatment"):
            object.__setattr__(self, argument, _read_chances(argument, getattr(self, argument)))
        if self._is_a_mapping != isinstance(self.treatment, dict):
            raise TypeError("Give control and treatment both as mappings, or both as lists.")
        if self._is_a_mapping and set(self.control) != set(self.treatment):
            raise ValueError(
                f"control has the values {listed(self.control)}, and treatment "
                f"{listed(self.treatment)}. Give both a chance for every value, which may be 0."
            )
        if len(self.control) != len(self.treatment):
            raise ValueError(
                f"control has {len(self.control)} chances and treatment {len(self.treatment)}. "
                "Give both a chance for every level, which may be 0."
            )

    @property
    def _is_a_mapping(self) -> bool:
        return isinstance(self.control, dict)

    @property
    def _are_numbers(self) -> bool:
        return not self._is_a_mapping or all(isinstance(each, Real) for each in self.control)

    def _rising(self) -> list[Any]:
        """Return the values from worst to best, or from best to worst if lower is better."""
        if not self._is_a_mapping:
            return list(range(len(self.control)))
        return list(self._worst_first or (sorted if self._are_numbers else list)(self.control))

    def _as_mappings(self) -> str:
        control, treatment = (
            {value: arm[value] for value in self._rising()}
            for arm in (self.control, self.treatment)
        )
        return f"control={control}, treatment={treatment}"

    def _benefit(self) -> float:
        pairs = np.outer(self.treatment, self.control)
        higher_less_lower = round(np.tril(pairs, -1).sum() - np.triu(pairs, 1).sum(), 12)
        return higher_less_lower if self.better == "higher" else -higher_less_lower

    def _numbered_the_other_way(self) -> "Levels":
        better: Any = "lower" if self.better == "higher" else "higher"
        return replace(
            self, control=self.control[::-1], treatment=self.treatment[::-1], better=better
        )

    def _values(self, badness: np.ndarray, treated: np.ndarray) -> np.ndarray:
        rank = special.ndtr(-badness if self.better == "higher" else badness)
        values = self._rising()
        if_treated, if_control = (
            np.searchsorted(np.cumsum([arm[value] for value in values[:-1]]), rank, "right")
            for arm in (self.treatment, self.control)
        )
        levels = np.array(values, float if self._are_numbers else object)
        return levels[np.where(treated, if_treated, if_control)]

    def _in_words(self, time: TimeInWords) -> str:
        control, treatment = (
            ", ".join(f"{100 * arm[value]:.4g}%" for value in self._rising())
            for arm in (self.control, self.treatment)
        )
        order = "worst to best" if self.better == "higher" else "best to worst"
        if self._is_a_mapping:
            order += f" ({', '.join(map(str, self._rising()))})"
        return (
            f"levels from {order} in {control} of the controls and {treatment} of the treated"
            + self._visit_in_words(time)
        )


def _read_chances(argument: str, given: Any) -> tuple[float, ...] | dict[Any, float]:
    if isinstance(given, Mapping):
        if any(pd.isna(value) is True for value in given):
            raise ValueError(f"{argument} has a chance of a blank. Give that share as missing=.")
        values = [each.item() if isinstance(each, np.generic) else each for each in given]
        return dict(zip(values, _read_chances(argument, list(given.values())), strict=True))
    if np.ndim(given) != 1 or len(given) < 2:
        raise ValueError(f"{argument} must list two or more levels' chances, not {shown(given)}.")
    for chance in given:
        check_not_negative(f"Each chance in {argument}", chance)
    total = sum(given)
    if abs(total - 1) > 1e-6:
        remedy = "Divide them by 100." if abs(total - 100) < 2 else "Give every level's chance."
        raise ValueError(
            f"The chances in {argument}, {listed(given)}, add up to {total:g} and not 1. {remedy}"
        )
    return tuple(map(float, given))
