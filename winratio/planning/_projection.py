"""From the very large trial to the power of one of any size, by the normal curve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import optimize

from winratio._core.group_sequential.boundaries import (
    chances_of_giving_up,
    chances_of_stopping,
    futility_bounds,
)
from winratio._core.group_sequential.multivariate_normal import POINTS
from winratio._core.inference.measures import WIN_DIFFERENCE, WIN_ODDS, WIN_RATIO, Measure
from winratio._fit.plan import Plan
from winratio.planning._common_random_numbers import Batch

# Larger than any trial with a hierarchy of endpoints.
LARGEST_TRIAL = 200_000
# With more analyses, the chances are worked out on fewer points, to two or three digits.
_MANY_ANALYSES = 13


@dataclass(frozen=True)
class Statistics:
    """The looks' test statistics: with n patients, their means are `drifts` times √n.

    They are positive on the side that is tested.
    """

    drifts: np.ndarray
    spreads: np.ndarray
    correlation: np.ndarray
    # The correlation from which `monitor` will solve the boundaries.
    test_correlation: np.ndarray


@dataclass(frozen=True)
class Projection:
    statistics: Statistics
    bounds: np.ndarray
    two_sided: bool
    futility: np.ndarray | None = None

    def stopping(self, n: float) -> np.ndarray:
        """Return each look's chance of being the first to cross, on the side that is tested."""
        return chances_of_stopping(*self._with_size(n), self.futility, self._n_points)

    def giving_up(self, n: float) -> np.ndarray:
        return chances_of_giving_up(*self._with_size(n), self.futility, self._n_points)

    def with_no_effect(self) -> "Projection":
        """The looks keep the correlation from which their boundaries were solved."""
        correlation, ones = self.statistics.test_correlation, np.ones(len(self.bounds))
        return replace(self, statistics=Statistics(0 * ones, ones, correlation, correlation))

    def with_futility(self, n: float, beta_spent: np.ndarray | None) -> "Projection":
        """Return the design whose futility bounds spend this much of beta with `n` patients."""
        if beta_spent is None:
            return self
        return replace(
            self, futility=futility_bounds(*self._with_size(n), beta_spent, self._n_points)
        )

    @property
    def _n_points(self) -> int:
        return POINTS if len(self.bounds) <= _MANY_ANALYSES else POINTS // 8

    def _with_size(self, n: float) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, bool]:
        found = self.statistics
        means = found.drifts * np.sqrt(n)
        return found.correlation, self.bounds, means, found.spreads, self.two_sided

    def power(self, n: float) -> float:
        return min(float(self.stopping(n).sum()), 1.0)

    def size(self, power: float) -> float:
        """Return the size with this power, not yet rounded; infinite if it is out of reach."""
        low, high = 0.0, 4.0
        while self.power(high) < power:
            if high > 10 * LARGEST_TRIAL:
                return np.inf
            low, high = high, 4 * high
        if self.power(low) >= power:
            return 1.0
        return optimize.brentq(lambda n: self.power(n) - power, low, high, rtol=1e-6)

    def size_with_futility(self, power: float, beta_spent: np.ndarray, least: float) -> float:
        """Return the size at which the last two bounds meet. `least` is that with no futility."""

        @cache
        def excess(n: float) -> float:
            return self.with_futility(n, beta_spent).power(n) - power

        if excess(least) >= 0:
            return least
        low, high = least, 1.25 * least
        while excess(high) < 0:
            if high > LARGEST_TRIAL:
                return np.inf
            low, high = high, 2 * high
        return optimize.brentq(excess, low, high, rtol=1e-5)

    def size_error(self, n: float, drift_covariance: np.ndarray) -> float:
        """Return the size's standard error, by the delta method."""
        power, drifts = self.power(n), self.statistics.drifts
        power_by_size = (self.power(1.001 * n) - power) / (0.001 * n)
        step = 0.001 / np.sqrt(n)
        size_by_drift = np.zeros(len(drifts))
        for k, direction in enumerate(np.eye(len(drifts))):
            moved = replace(self.statistics, drifts=drifts + step * direction)
            power_by_drift = (replace(self, statistics=moved).power(n) - power) / step
            size_by_drift[k] = -power_by_drift / power_by_size
        return float(np.sqrt(max(size_by_drift @ drift_covariance @ size_by_drift, 0)))


def mean_of(batches: Sequence[Batch]) -> Batch:
    return Batch(*(np.mean(field, axis=0) for field in zip(*batches, strict=True)))


def with_ties(shares: np.ndarray) -> np.ndarray:
    """Turn shares by [look, wins or losses] into [wins, losses or ties, look]."""
    return np.vstack([shares.T, 1 - shares.sum(axis=1)])


def statistics_of(batch: Batch, plan: Plan) -> Statistics:
    measure, tested = _scale_of_the_test(plan)
    effects = measure.to_scale(measure.estimate(with_ties(batch.shares))) - tested
    if plan.alternative == "less":
        effects = -effects
    errors, correlation = _on_the_scale(measure, batch.shares, batch.covariance)
    test_errors, test_correlation = _on_the_scale(measure, batch.shares, batch.test_covariance)
    return Statistics(effects / test_errors, errors / test_errors, correlation, test_correlation)


def drift_covariance(batches: Sequence[Batch], plan: Plan) -> np.ndarray:
    """Return the drifts' Monte Carlo covariance, by the jackknife over the batches."""
    count, mean = len(batches), mean_of(batches)
    drifts = []
    for batch in batches:
        others = [(count * all_ - own) / (count - 1) for all_, own in zip(mean, batch, strict=True)]
        drifts.append(statistics_of(Batch(*others), plan).drifts)
    return (count - 1) * np.atleast_2d(np.cov(drifts, rowvar=False, bias=True))


def information(batch: Batch) -> np.ndarray:
    """It is the log win ratio's: the win difference's variance can grow as ties are decided."""
    errors, _ = _on_the_scale(WIN_RATIO, batch.shares, batch.covariance)
    return 1 / errors**2


def information_fractions(batch: Batch) -> np.ndarray:
    return information(batch) / information(batch)[-1]


def _scale_of_the_test(plan: Plan) -> tuple[Measure, float]:
    """Return the measure whose estimate is tested, and the tested value on its scale."""
    if plan.method == "permutation":
        return WIN_DIFFERENCE, 0.0
    if plan.measure.is_ratio or plan.is_plain_difference:
        return plan.measure, float(plan.measure.to_scale(plan.tested_value))
    return WIN_ODDS, float(np.log(plan.measure.to_odds(plan.tested_value)))


def _on_the_scale(
    measure: Measure, shares: np.ndarray, covariance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the looks' standard errors, and their correlation."""
    gradients = np.zeros((len(shares), 2 * len(shares)))
    for look, observed in enumerate(with_ties(shares).T):
        gradients[look, 2 * look : 2 * look + 2] = measure.gradient(observed)
    found = gradients @ covariance @ gradients.T
    errors = np.sqrt(found.diagonal())
    return errors, (found / np.outer(errors, errors)).clip(-1, 1)
