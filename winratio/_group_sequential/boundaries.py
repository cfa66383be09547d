"""Bounds that keep the overall type I error: over interim looks, or over simultaneous tests."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import optimize, special

from winratio._group_sequential.multivariate_normal import (
    any_crossing,
    first_crossing,
    lower_bounds,
)


def sequential_boundaries(
    correlation: np.ndarray, spent: np.ndarray, two_sided: bool
) -> np.ndarray:
    """Solve each look's normal boundary from the earlier ones, so that a later look moves none."""
    boundaries = np.full(len(spent), np.inf)
    for k, increase in enumerate(np.diff(spent, prepend=0)):
        if increase <= 0:
            continue

        def chance(bound: float, k: int = k) -> float:
            upper = np.append(boundaries[:k], bound)
            return first_crossing(
                correlation[: k + 1, : k + 1], lower_bounds(upper, two_sided), upper
            )

        # At the one end the earlier looks overlap this one wholly, and at the other not at all.
        overlap = 2 * spent[k] - increase if two_sided else spent[k]
        boundaries[k] = _solve(chance, increase, -special.ndtri(overlap), -special.ndtri(increase))
    return boundaries


def simultaneous_bound(correlation: np.ndarray, alpha: float, two_sided: bool) -> float:
    """It lies between the bound of a single test and Bonferroni's."""
    tail = alpha / 2 if two_sided else alpha
    return _solve(
        lambda bound: any_crossing(correlation, bound, two_sided),
        alpha,
        -special.ndtri(tail),
        -special.ndtri(tail / len(correlation)),
    )


def _solve(chance: Callable[[float], float], target: float, low: float, high: float) -> float:
    """Find the bound with this chance, which falls as the bound rises."""

    @cache
    def excess(bound: float) -> float:
        return np.log(max(chance(bound), 1e-320)) - np.log(target)

    if high - low < 1e-7 or excess(high) >= 0:
        return high
    if excess(low) <= 0:
        return low
    return optimize.brentq(excess, low, high, xtol=1e-5)


def independent_increments(fractions: np.ndarray) -> np.ndarray:
    """Return the textbook's correlation of looks."""
    return np.sqrt(np.minimum.outer(fractions, fractions) / np.maximum.outer(fractions, fractions))


def chances_of_stopping(
    correlation: np.ndarray,
    boundaries: np.ndarray,
    means: np.ndarray,
    spreads: np.ndarray | float,
    two_sided: bool,
) -> np.ndarray:
    """Return each look's chance of being the first crossed, and that above."""
    upper = (boundaries - means) / spreads
    lower = (lower_bounds(boundaries, two_sided) - means) / spreads
    return np.array(
        [
            first_crossing(correlation[:k, :k], lower[:k], upper[:k])
            for k in range(1, len(upper) + 1)
        ]
    )
