"""The life table, from which every product-limit curve is read.

A patient is at risk up to and including the end of follow-up. So at a tied time, events come
before censorings.
"""

import numpy as np


class LifeTable:
    """The weight `at_risk` at each of some ascending `times`, of patients followed until `ends`."""

    def __init__(
        self, times: np.ndarray, ends: np.ndarray, weights: np.ndarray | None = None
    ) -> None:
        self.times = times
        # Each patient is at risk at so many of the first times.
        self.n_times = times.searchsorted(ends, "right")
        leaving = np.bincount(self.n_times, weights, len(times) + 1)
        self.at_risk = leaving[::-1].cumsum()[::-1][1:]

    def events(self, when: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """Add up events at each time. Each must be at one of the times, or after the last."""
        return np.bincount(self.times.searchsorted(when), weights, len(self.times) + 1)[:-1]

    def hazard(self, when: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """Return the steps of Nelson and Aalen's curve, which are 0 where nobody is at risk."""
        return self.events(when, weights) / np.where(self.at_risk > 0, self.at_risk, np.inf)


def product_limit(hazard: np.ndarray) -> np.ndarray:
    """Return Kaplan and Meier's curve: 1 before the first time, and then after each time."""
    return np.append(1, np.cumprod(1 - hazard))


def kaplan_meier(ends: np.ndarray, event: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the time at which each step of the curve starts, from 0, and its height."""
    table = LifeTable(np.unique(ends[event]), ends)
    return np.append(0, table.times), product_limit(table.hazard(ends[event]))


class KaplanMeier:
    """A weighted curve on a grid of `times`, which starts at 0 and holds every event's time."""

    def __init__(
        self, times: np.ndarray, ends: np.ndarray, event: np.ndarray, weights: np.ndarray
    ) -> None:
        self._table, self._event, self._weights = LifeTable(times, ends, weights), event, weights
        self._hazard = self._table.hazard(ends[event], weights[event])
        # From each time up to the next.
        self.heights = product_limit(self._hazard.clip(max=1))[1:]

    def influence(self, coefficients: np.ndarray) -> np.ndarray:
        """Return each patient's influence value in ``coefficients @ heights``.

        Their squares add up to Greenwood's variance.
        """
        later = (coefficients * self.heights)[::-1].cumsum()[::-1]
        staying = self._table.at_risk * (1 - self._hazard)
        by_hazard = later / np.where((self.heights > 1e-12) & (staying > 0), staying, np.inf)
        last = self._table.n_times - 1
        expected = (by_hazard * self._hazard).cumsum()[last]
        return self._weights * (expected - self._event * by_hazard[last])
