"""Bounds for efficacy and futility over interim looks, and for simultaneous tests."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy import optimize, special

from winratio._core.group_sequential.multivariate_normal import (
    POINTS,
    any_crossing,
    first_crossing,
    first_crossings,
    lower_bounds,
)

# In standard deviations: no chance that matters lies further out.
_FAR = 8.0


def sequential_boundaries(
    correlation: np.ndarray,
    spent: np.ndarray,
    two_sided: bool,
    known: np.ndarray | Sequence[float] = (),
    n_points: int = POINTS,
) -> np.ndarray:
    """Solve each look's normal boundary from the earlier ones, so that a later look moves none.

    The boundaries of the first looks may be `known` already.
    """
    boundaries = np.full(len(spent), np.inf)
    boundaries[: len(known)] = known
    for k, increase in enumerate(np.diff(spent, prepend=0)):
        if increase <= 0 or k < len(known):
            continue

        def chance(bound: float, k: int = k) -> float:
            upper = np.append(boundaries[:k], bound)
            lower = lower_bounds(upper, two_sided)
            return first_crossing(correlation[: k + 1, : k + 1], lower, upper, n_points)

        # At the one end the earlier looks overlap this one wholly, and at the other not at all.
        overlap = 2 * spent[k] - increase if two_sided else spent[k]
        boundaries[k] = _solve(chance, increase, -special.ndtri(overlap), -special.ndtri(increase))
    return boundaries


def simultaneous_bound(
    correlation: np.ndarray, alpha: float, two_sided: bool, n_points: int = POINTS
) -> float:
    """It lies between the bound of a single test and Bonferroni's."""
    tail = alpha / 2 if two_sided else alpha
    return _solve(
        lambda bound: any_crossing(correlation, bound, two_sided, n_points),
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
    futility: np.ndarray | None = None,
    n_points: int = POINTS,
) -> np.ndarray:
    """Return each look's chance of being the first at which the trial stops, and that above."""
    upper = (boundaries - means) / spreads
    lower = (_lower(boundaries, two_sided, futility) - means) / spreads
    return first_crossings(correlation, lower, upper, n_points)


def chances_of_giving_up(
    correlation: np.ndarray,
    boundaries: np.ndarray,
    means: np.ndarray,
    spreads: np.ndarray | float,
    two_sided: bool,
    futility: np.ndarray | None = None,
    n_points: int = POINTS,
) -> np.ndarray:
    """Return each look's chance that the trial ends there without success. The last ends all."""
    upper = (boundaries - means) / spreads
    lower = (_lower(boundaries, two_sided, futility) - means) / spreads
    lower[-1] = upper[-1]
    # Falling below a bound is crossing above it, with every sign turned.
    return first_crossings(correlation, -upper, -lower, n_points)


def futility_bounds(
    correlation: np.ndarray,
    boundaries: np.ndarray,
    means: np.ndarray,
    spreads: np.ndarray,
    two_sided: bool,
    spent: np.ndarray,
    n_points: int = POINTS,
) -> np.ndarray:
    """Solve each interim look's bound, so that the chance of stopping under it is the beta spent.

    `means` are those of the planned effect. A look that spends nothing gets NaN, and the last gets
    its efficacy bound.
    """
    futility = np.append(np.full(len(spent) - 1, np.nan), boundaries[-1])
    upper = (boundaries - means) / spreads
    for k, increase in enumerate(np.diff(spent[:-1], prepend=0)):
        if increase <= 0:
            continue
        lower = (_lower(boundaries, two_sided, futility) - means) / spreads

        def chance(distance: float, k: int = k, lower: np.ndarray = lower) -> float:
            """Return that of reaching look k, and being this far below its mean."""
            turned = np.append(-lower[:k], distance)
            return first_crossing(correlation[: k + 1, : k + 1], -upper[: k + 1], turned, n_points)

        # The bound is highest where it meets the efficacy bound, and lowest if no trial had
        # stopped.
        highest = max(-upper[k], -_FAR)
        lowest = max(-special.ndtri(increase), highest)
        futility[k] = means[k] - spreads[k] * _solve(chance, increase, highest, lowest)
    return futility


def _lower(boundaries: np.ndarray, two_sided: bool, futility: np.ndarray | None) -> np.ndarray:
    """A trial stops under its futility bound, if it has one, or where it shows harm."""
    harm = lower_bounds(boundaries, two_sided)
    return harm if futility is None else np.minimum(np.fmax(harm, futility), boundaries)
