"""A protocol's assumptions, and trials that are drawn from them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio._base.messages import (
    check_count,
    check_not_negative,
    check_number,
    check_positive,
    check_share,
    listed,
    read_seed,
    shown,
)
from winratio._base.types import Seed
from winratio._data.table import SCENARIO_COLUMNS
from winratio.planning._outcomes import Event, Measurement, Outcome, Recurrence

_NOISE = 1e-9


class Patients(NamedTuple):
    """What is drawn before the arms are known. `leaves` is the time from entry to dropout."""

    entry: np.ndarray
    leaves: np.ndarray
    drawn: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Scenario:
    """A protocol's assumptions, in any one unit of time. Call it to simulate a trial.

    Parameters
    ----------
    outcomes : mapping
        From the name of the column that the test reads to an `Event`, a `Recurrence`, a `Score`
        or `Levels`.
    follow_up : float
        The time from the last patient's entry to the end of the trial. It may be 0.
    accrual : float
        The time over which patients enter.
    accrual_rates : list of float, optional
        The relative rates of entry, in equal parts of `accrual`. By default entry is uniform.
    max_follow_up : float, optional
        The longest that any patient is followed.
    dropout, dropout_by : float
        The risk of leaving within the time `dropout_by`, at a steady rate and independently of
        all else.
    correlation : float or matrix
        Of a normal copula, which ties doing badly on one outcome to doing badly on the others. A
        matrix is in the order of `outcomes`, or a DataFrame with their names.
    allocation : float
        The treated share of the patients.
    until : mapping, optional
        From an `Event` or a `Recurrence`, or a tuple of them, to a number of events. Every event
        in either arm counts, whether or not the test uses it. The trial ends on the date of that
        event, or at its usual end if that comes first. A plan's `until` is such a mapping.

    Raises
    ------
    ValueError
        If no patient reaches a score's visit, or no outcomes can have that `correlation`.

    Examples
    --------
    >>> scenario = Scenario({"death": Event(risk=0.1, terminal=True)}, accrual=2, follow_up=1)
    >>> scenario(100, 0).columns.tolist()
    ['id', 'arm', 'entry', 'follow_up', 'death']
    """

    outcomes: Mapping[str, Outcome]
    _: KW_ONLY
    follow_up: float
    accrual: float = 0
    max_follow_up: float | None = None
    dropout: float = 0
    correlation: Any = 0
    allocation: float = 0.5
    dropout_by: float = 1
    accrual_rates: Sequence[float] | None = None
    until: Mapping[Any, int] | None = None

    def __post_init__(self) -> None:
        _check_outcomes(self.outcomes)
        object.__setattr__(self, "outcomes", dict(self.outcomes))
        check_not_negative("follow_up", self.follow_up)
        check_not_negative("accrual", self.accrual)
        if self.max_follow_up is not None:
            check_positive("max_follow_up", self.max_follow_up)
        check_share("dropout", self.dropout, may_be_zero=True)
        check_positive("dropout_by", self.dropout_by)
        check_number("allocation", self.allocation)
        if 1 <= self.allocation <= 10:
            raise ValueError(
                f"allocation is the treated share, between 0 and 1. For a ratio of "
                f"{self.allocation:g}:1, write {self.allocation:g}/{self.allocation + 1:g}."
            )
        check_share("allocation", self.allocation)
        if self.accrual_rates is not None:
            object.__setattr__(self, "accrual_rates", _read_rates(self.accrual_rates, self.accrual))
        matrix = _read_correlation(self.correlation, list(self.outcomes))
        if np.ndim(self.correlation):
            object.__setattr__(self, "correlation", matrix)
        for name, outcome in self.outcomes.items():
            self._check_that_it_is_seen(name, outcome)
        if self.until is not None:
            object.__setattr__(self, "until", _read_until(self.until, self.outcomes))

    def __call__(self, size: int, rng: Seed = None, at: float | None = None) -> pd.DataFrame:
        """Return a trial: `id`, `arm` (1 is treated), `entry`, `follow_up` and the outcomes.

        `rng` is a seed or a numpy Generator. With the same seed, `at` gives the same trial as it
        stood at that calendar time, with those who had entered.
        """
        check_count("size", size, 2)
        if at is not None:
            check_positive("at", at)
        patients = self._draw(size, read_seed(rng))
        treated = np.diff(self._n_treated(np.arange(size + 1))) == 1
        if self.until:
            at = min(self._date_of_the_last_event(patients, treated), at or np.inf)
        columns = self._columns(patients, treated, at)
        have_all_entered = len(columns["id"]) == size
        return pd.DataFrame(columns, index=None if have_all_entered else columns["id"])

    @property
    def _end(self) -> float:
        return self.accrual + self.follow_up

    @property
    def _longest(self) -> float:
        """The follow-up of the first patient to enter, if nothing cuts it short."""
        return min(self._end, self.max_follow_up or np.inf)

    def _correlation_in_effect(self) -> np.ndarray:
        """A `Recurrence` with no frailty takes no part in the copula."""
        takes_part = [getattr(outcome, "dispersion", 1) > 0 for outcome in self.outcomes.values()]
        return _read_correlation(self.correlation, list(self.outcomes)) * np.outer(
            takes_part, takes_part
        )

    def _accrual_curve(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the ends of the parts of accrual, and the share who have entered by each."""
        entered = np.cumsum([0, *(self.accrual_rates or [1])])
        return np.linspace(0, self.accrual, len(entered)), entered / entered[-1]

    def _entry(self, quantiles: np.ndarray) -> np.ndarray:
        times, shares = self._accrual_curve()
        return np.interp(quantiles, shares, times)

    def _share_entered(self, at: Sequence[float] | np.ndarray) -> np.ndarray:
        if self.accrual == 0:
            return np.ones(len(at))
        return np.interp(at, *self._accrual_curve())

    def _n_treated(self, size: Any) -> Any:
        return np.floor(size * self.allocation + 0.5).astype(int)

    def _draw(self, size: int, rng: np.random.Generator) -> Patients:
        entry = self._entry(rng.random(size))
        leaves = np.full(size, np.inf)
        waits = rng.standard_exponential(size)
        if self.dropout > 0:
            leaves = self.dropout_by * waits / -np.log1p(-self.dropout)
        values, vectors = np.linalg.eigh(_read_correlation(self.correlation, list(self.outcomes)))
        root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
        badness = root @ rng.standard_normal((len(self.outcomes), size))
        planned = self._planned(entry, self._end)
        drawn = {
            name: outcome._draw(own, planned, rng)
            for (name, outcome), own in zip(self.outcomes.items(), badness, strict=True)
        }
        return Patients(entry, leaves, drawn)

    def _date_of_the_last_event(self, patients: Patients, treated: np.ndarray) -> float:
        [(names, count)] = (self.until or {}).items()
        dates = self._dates_of_events(self._columns(patients, treated, None), names)
        # Round-off must not lose that very event.
        return dates[count - 1] * (1 + 1e-12) if len(dates) >= count else self._end

    def _dates_of_events(self, trial: Any, names: Any) -> np.ndarray:
        """Return the calendar times, in order, of all the events that `until` would count."""
        dates = []
        for name in names if isinstance(names, tuple) else [names]:
            owners, times = self.outcomes[name]._occurrences(np.asarray(trial[name]))
            dates.append(np.asarray(trial["entry"])[owners] + times)
        return np.sort(np.concatenate(dates))

    def _planned(self, entry: np.ndarray, time: float) -> np.ndarray:
        return (time - entry).clip(0, self.max_follow_up)

    def _columns(
        self, patients: Patients, treated: np.ndarray, at: float | None, *, packed: bool = False
    ) -> dict[str, np.ndarray]:
        """Return what is known at that time of the patients who have entered.

        If `packed`, a `Recurrence` has two rows, of its events' patients and times, and no lists.
        """
        time = self._end if at is None else min(at, self._end)
        follow_up = np.minimum(self._planned(patients.entry, time), patients.leaves)
        for name, outcome in self.outcomes.items():
            if isinstance(outcome, Event) and outcome.terminal:
                follow_up = np.minimum(follow_up, outcome._times(patients.drawn[name], treated))
        columns = {
            "id": np.arange(len(treated)),
            "arm": treated.astype(int),
            "entry": patients.entry,
            "follow_up": follow_up,
        }
        has_entered = patients.entry <= time
        columns = {name: column[has_entered] for name, column in columns.items()}
        for name, outcome in self.outcomes.items():
            drawn = patients.drawn[name]
            if packed and isinstance(outcome, Recurrence):
                owners, times = outcome._seen(drawn, treated, follow_up)
                columns[name] = np.array([has_entered.cumsum()[owners] - 1, times])
            else:
                columns[name] = outcome._column(drawn, treated, follow_up)[has_entered]
        return columns

    def _check_that_it_is_seen(self, name: str, outcome: Outcome) -> None:
        if not isinstance(outcome, Measurement):
            if self._end == 0:
                raise ValueError(
                    f"With follow_up=0 and accrual=0 nobody is followed, so {shown(name)} is never "
                    "seen. Give follow_up a length."
                )
            return
        longest = self._longest
        # Under accrual, only a patient who entered at the very start would reach the trial's end.
        if outcome.at > longest or (self.accrual > 0 and outcome.at == self._end):
            raise ValueError(
                f"{shown(name)} is taken at={outcome.at:g}, which nobody reaches: follow-up ends "
                f"by {longest:g}. Give at, accrual, follow_up and max_follow_up in one unit."
            )


def _check_outcomes(outcomes: Any) -> None:
    if not isinstance(outcomes, Mapping) or not outcomes:
        raise TypeError("outcomes must map names to outcomes, such as {'death': Event(risk=0.1)}.")
    for name, outcome in outcomes.items():
        if not isinstance(outcome, Outcome):
            raise TypeError(
                f"In outcomes, {shown(name)} must be an Event, a Recurrence, a Score or Levels, "
                f"not a {type(outcome).__name__}."
            )
        if name in SCENARIO_COLUMNS:
            raise ValueError(
                f"In outcomes, rename {shown(name)}: the trial has the columns "
                f"{listed(SCENARIO_COLUMNS)} of its own."
            )


def _read_until(given: Any, outcomes: Mapping[str, Outcome]) -> dict[Any, int]:
    if not isinstance(given, Mapping) or len(given) != 1:
        raise TypeError(
            "until must map one outcome to a count, as {'death': 150}, or several together, as "
            f"{{('death', 'stay'): 600}}, not {given!r}."
        )
    [(names, count)] = given.items()
    check_count("The count in until", count, 1)
    return {read_counted_outcomes("until", names, outcomes): int(count)}


def read_counted_outcomes(argument: str, given: Any, outcomes: Mapping[str, Outcome]) -> Any:
    """Return the key of `until`: one name, or a tuple of several."""
    names = tuple(given) if isinstance(given, list | tuple) else (given,)
    timed = [each for each, outcome in outcomes.items() if not isinstance(outcome, Measurement)]
    for name in names:
        if name not in timed:
            raise ValueError(
                f"{argument} names {shown(name)}, which is no Event or Recurrence of the scenario. "
                f"It may name {listed(timed) or 'none of these outcomes'}."
            )
    if not names or len(set(names)) < len(names):
        raise ValueError(f"{argument} must name one or more outcomes, once each, not {given!r}.")
    return names[0] if len(names) == 1 else names


def _read_rates(given: Any, accrual: float) -> tuple[float, ...]:
    if np.ndim(given) != 1 or len(given) == 0:
        raise TypeError(f"accrual_rates must list one or more numbers, not {shown(given)}.")
    for rate in given:
        check_not_negative("Each of accrual_rates", rate)
    if sum(given) == 0:
        raise ValueError("accrual_rates are all 0, so nobody enters. Make one or more positive.")
    if accrual == 0:
        raise ValueError("accrual_rates divide accrual, which is 0. Give accrual a length.")
    return tuple(map(float, given))


def _read_correlation(given: Any, names: list[str]) -> np.ndarray:
    if isinstance(given, pd.DataFrame):
        if set(given.index) != set(names) or set(given.columns) != set(names):
            raise ValueError(f"correlation must have {listed(names)} as its rows and columns.")
        given = given.loc[names, names]
    size = len(names)
    wanted = f"correlation must be a number or a {size} by {size} matrix, between -1 and 1"
    try:
        matrix = np.array(given, float)
    except (TypeError, ValueError):
        raise ValueError(f"{wanted}, not {shown(given)}.") from None
    if matrix.shape not in ((), (size, size)) or not (np.abs(matrix) <= 1 + _NOISE).all():
        raise ValueError(f"{wanted}, not {matrix.tolist()}.")
    if matrix.ndim == 0:
        matrix = np.where(np.eye(size, dtype=bool), 1.0, matrix)
    if not (np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)):
        raise ValueError("correlation must be symmetric, with 1 on its diagonal.")
    if np.linalg.eigvalsh(matrix)[0] < -_NOISE:
        raise ValueError(
            f"No {size} outcomes can have the correlation {np.array(given).tolist()}: the matrix "
            "is not positive semi-definite. Move its entries towards 0."
        )
    return matrix
