"""Cox's model by running sums, with strata, weights, late entry and a robust variance.

A row is at risk over the times (start, stop], and may have the event at its stop. With w its
weight, r = exp(x'β), and sums S over the rows at risk, event j at a time with d events has

    D_j = S(w r) - f_j E(w r)        m_j = [S(w r x) - f_j E(w r x)] / D_j

where E sums over those d events. Efron's f_j runs over 0, 1/d, ..., (d - 1)/d, and Breslow's is 0.
statsmodels' PHReg takes no weights, and has no robust variance with late entry.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from winratio._base.caching import PickledWithoutCache, cached_property
from winratio._core.models.newton import maximise

_CONVERGED = 1e-18


class RiskSets(PickledWithoutCache):
    """The rows at risk at each time of an event. Times are whole numbers from 0, such as ranks."""

    def __init__(
        self, start: np.ndarray, stop: np.ndarray, event: np.ndarray, strata: np.ndarray
    ) -> None:
        # The strata follow one another on one axis of time.
        offset = strata.astype(np.int64) * (int(stop.max()) + 1)
        times = np.unique((offset + stop)[event])
        self.event, self.n_times = event, len(times)
        # A row is at risk at times[first:last].
        self.first = times.searchsorted(offset + start, "right")
        self.last = times.searchsorted(offset + stop, "right")
        self.time_of_event = self.last[event] - 1

    def at_risk(self, values: np.ndarray) -> np.ndarray:
        """Add up the rows' values at each time. From the end, small risk sets keep their digits."""
        leaving = np.bincount(self.last, values, self.n_times + 1)
        entering = np.bincount(self.first, values, self.n_times + 1)
        return (leaving - entering)[::-1].cumsum()[::-1][1:]

    def of_events(self, values: np.ndarray) -> np.ndarray:
        """Add up, at each time, the values that run over the events."""
        return np.bincount(self.time_of_event, values, self.n_times)

    def while_at_risk(self, values: np.ndarray) -> np.ndarray:
        """Add up, for each row, the values that run over the times."""
        running = np.append(0, values.cumsum())
        return running[self.last] - running[self.first]

    @cached_property
    def places_among_ties(self) -> np.ndarray:
        """For each event, Efron's fraction."""
        n_events = np.bincount(self.time_of_event)
        place = self.time_of_event.argsort(kind="stable").argsort()
        before = n_events.cumsum() - n_events
        return (place - before[self.time_of_event]) / n_events[self.time_of_event]


class Derivatives(NamedTuple):
    """Of the penalised log likelihood. `residuals` are the rows' parts of its plain score."""

    log_likelihood: float
    score: np.ndarray
    information: np.ndarray
    residuals: np.ndarray


@dataclass(frozen=True)
class CoxModel:
    """`x` is by [covariate, row], and should be centred. `penalty` is a ridge's precision."""

    risk_sets: RiskSets
    x: np.ndarray
    weights: np.ndarray
    efron: bool = False
    penalty: float = 0.0

    def fit(self) -> tuple[np.ndarray, Derivatives] | None:
        """Return β and the derivatives there; None if a coefficient has no finite estimate."""
        found = maximise(self.derivatives, np.zeros(len(self.x)), _CONVERGED)
        is_flat = found is None or np.linalg.eigvalsh(found[1].information)[0] < 1e-8
        return None if is_flat else found

    def derivatives(self, beta: np.ndarray) -> Derivatives:
        sets, x, w = self.risk_sets, self.x, self.weights
        event, time = sets.event, sets.time_of_event
        f = sets.places_among_ties if self.efron else np.zeros(len(time))
        n_events = np.bincount(time)
        mean_weight = (sets.of_events(w[event]) / n_events)[time]

        def seen_by_events(values: np.ndarray) -> np.ndarray:
            return sets.at_risk(values)[time] - f * sets.of_events(values[event])[time]

        def accrued_by_rows(increments: np.ndarray) -> np.ndarray:
            total = sets.while_at_risk(sets.of_events(increments))
            total[event] -= sets.of_events(f * increments)[time]
            return total

        log_risk = beta @ x
        risk = w * np.exp(log_risk)
        denominators = seen_by_events(risk)
        means = np.array([seen_by_events(risk * column) for column in x]) / denominators
        hazards = mean_weight / denominators
        expected = risk * accrued_by_rows(hazards)

        residuals = risk * np.array([accrued_by_rows(hazards * mean) for mean in means])
        residuals -= expected * x
        mean_of_ties = np.array([sets.of_events(mean) / n_events for mean in means])
        residuals[:, event] += w[event] * (x[:, event] - mean_of_ties[:, time])

        log_likelihood = w[event] @ log_risk[event] - mean_weight @ np.log(denominators)
        information = (expected * x) @ x.T - (mean_weight * means) @ means.T
        return Derivatives(
            log_likelihood - self.penalty * beta @ beta / 2,
            residuals.sum(axis=1) - self.penalty * beta,
            information + self.penalty * np.eye(len(beta)),
            residuals,
        )


def sandwich(influence: np.ndarray, units: np.ndarray) -> float:
    """Return the robust variance of the sum of the rows' influence values."""
    return float((np.bincount(units, influence) ** 2).sum())
