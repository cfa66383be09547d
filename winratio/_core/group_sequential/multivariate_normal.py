"""The chance that one of several correlated normal statistics is the first to pass its bound.

Interim looks and simultaneous tests both rest on it. SciPy's multivariate normal is random from
run to run in the releases that we support, and its error is absolute, which drowns a chance of
1e-6. So this is Genz's method on fixed Sobol points, with the crossing statistic drawn first.
"""

from functools import lru_cache

import numpy as np
from scipy import special
from scipy.stats import qmc

POINTS = 2**13
# A variance this small is left when a statistic repeats earlier ones.
_NO_VARIANCE = 1e-12
_TINY = np.finfo(float).tiny


def first_crossing(
    correlation: np.ndarray, lower: np.ndarray, upper: np.ndarray, n_points: int = POINTS
) -> float:
    """Return the chance that the last statistic is above `upper`, and all others within bounds."""
    last = len(upper) - 1
    tail = float(special.ndtr(-upper[last]))
    if last == 0 or tail == 0:
        return tail
    # Those that follow the last most closely constrain it most, and so come next.
    order = [last, *np.argsort(-np.abs(correlation[last, :last]), kind="stable")]
    L = _cholesky(correlation[np.ix_(order, order)])
    uniform = _sobol_points(last, n_points)
    draws = np.empty((last, n_points))
    draws[0] = -special.ndtri(np.maximum(tail * uniform[0], _TINY))
    chances = np.full(n_points, tail)
    for k in range(1, last + 1):
        means = np.einsum("i,ij->j", L[k, :k], draws[:k])
        below = 0.0
        if lower[order[k]] > -np.inf:
            below = special.ndtr((lower[order[k]] - means) / L[k, k])
        within = special.ndtr((upper[order[k]] - means) / L[k, k]) - below
        chances *= within
        if k < last:
            draws[k] = special.ndtri(np.clip(below + uniform[k] * within, 1e-16, 1 - 1e-16))
    return float(chances.mean())


def first_crossings(
    correlation: np.ndarray, lower: np.ndarray, upper: np.ndarray, n_points: int = POINTS
) -> np.ndarray:
    """Return each statistic's chance of being the first to leave its bounds, and that above."""
    ends = range(1, len(upper) + 1)
    return np.array(
        [first_crossing(correlation[:k, :k], lower[:k], upper[:k], n_points) for k in ends]
    )


def lower_bounds(upper: np.ndarray, two_sided: bool) -> np.ndarray:
    return -upper if two_sided else np.full(len(upper), -np.inf)


def any_crossing(
    correlation: np.ndarray, bound: float, two_sided: bool, n_points: int = POINTS
) -> float:
    """Return the chance that the largest statistic, or absolute statistic, passes the bound."""
    upper = np.full(len(correlation), bound)
    lower = lower_bounds(upper, two_sided)
    above = float(first_crossings(correlation, lower, upper, n_points).sum())
    return min(2 * above if two_sided else above, 1.0)


def _cholesky(correlation: np.ndarray) -> np.ndarray:
    """Unlike NumPy's, it takes a matrix in which some statistics repeat others."""
    L = np.zeros_like(correlation)
    for k in range(len(L)):
        rest = correlation[k:, k] - L[k:, :k] @ L[k, :k]
        if rest[0] > _NO_VARIANCE:
            L[k:, k] = rest / np.sqrt(rest[0])
        else:
            L[k, k] = _NO_VARIANCE
    return L


@lru_cache(maxsize=64)
def _sobol_points(n_dimensions: int, n_points: int) -> np.ndarray:
    """Each point lies in the middle of its cell, so none is 0."""
    points = qmc.Sobol(n_dimensions, scramble=False).random(n_points)
    return np.ascontiguousarray(points.T) + 0.5 / n_points
