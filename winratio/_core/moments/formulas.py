"""The mean and covariance of (W_T, W_C) within each stratum, from per-patient counts.

The names follow Anderson and Verbeeck (2019): m treated, n controls, N = m + n. The formulas
subtract nearly equal numbers, so they run in Python integers up to one last division.
Means have the shape (2, strata) and covariances (2, 2, strata).
"""

from typing import NamedTuple

import numpy as np

from winratio._core.moments.design import Design

# A sum of weights that is this small a share of its stratum's is rounding noise.
_NOISE = 1e-12
_IDENTITY = np.eye(2, dtype=int)[:, :, None]


class StrataMoments(NamedTuple):
    """`observed` has the treatment arm's wins, losses and ties, in the shape (3, strata)."""

    observed: np.ndarray
    mean: np.ndarray
    cov: np.ndarray


def permutation(design: Design, cross: np.ndarray, degrees: np.ndarray) -> StrataMoments:
    """Over all relabellings. `degrees` has each patient's wins and losses against anyone."""
    m, n, N = _sizes(design)
    products = _sums(design, degrees)[1].sum(axis=0)
    E = design.exact_sums(degrees[:1])[0].sum(axis=0)
    # Ordered pairs of distinct edges, by how they meet.
    same_winner = products[0, 0] - E
    same_loser = products[1, 1] - E
    chained = 2 * products[0, 1]
    apart = E * E - E - same_winner - same_loser - chained

    # Chances that given patients fall in given arms, times `scale`. Below N = 4 the cases that
    # would divide by zero cannot occur, and their numerators are zero.
    third, fourth = np.maximum(N - 2, 1), np.maximum(N - 3, 1)
    scale = (N * (N - 1)) ** 2 * third * fourth
    base = m * n * N * (N - 1)
    one_each = base * third * fourth
    two_each = base * (m - 1) * (n - 1)
    two_treated = base * (m - 1) * fourth
    two_controls = base * (n - 1) * fourth

    common = apart * two_each - (E * m * n) ** 2 * third * fourth
    wins = common + E * one_each + same_loser * two_treated + same_winner * two_controls
    losses = common + E * one_each + same_loser * two_controls + same_winner * two_treated
    both = common + products[0, 1] * (two_treated + two_controls)
    mean = E * one_each / scale
    cov = np.array([[wins, both], [both, losses]]) / scale
    return _as_floats(design, _sums(design, cross)[0], np.array([mean, mean]), cov)


def bootstrap(design: Design, cross: np.ndarray) -> StrataMoments:
    """Over all resamples of each arm. `cross` has the (W_T, W_C) of each patient's own pairs."""
    m, n, N = _sizes(design)
    W, (by_control, by_treated) = _sums(design, cross)
    cov = m * (n - 1) * by_treated + n * (m - 1) * by_control + m * n * _diagonal(W)
    return _as_floats(design, W, W, (cov - (N - 1) * _outer(W)) / (m * n))


def u_statistic(design: Design, cross: np.ndarray) -> StrataMoments:
    """The first-order projection of Bebu and Lachin."""
    m, n, N = _sizes(design)
    W, by_arm = _sums(design, cross)
    products = by_arm.sum(axis=0)
    return _as_floats(design, W, W, (m * n * products - N * _outer(W)) / (m * n))


def dong(design: Design, cross: np.ndarray) -> StrataMoments:
    """Under the null, with θ the mean of the shares won and lost (Dong and others, 2016).

    Each arm adds the products, about θ, of every two different pairs that share a patient of it.
    """
    m, n, _ = _sizes(design)
    if min(m.min(), n.min()) < 2:
        raise ValueError(
            "method='dong' needs two or more patients in each arm of each stratum. Merge the "
            "small strata, or use method='bootstrap'."
        )
    W, (by_control, by_treated) = _sums(design, cross)
    decided = W.sum(axis=0)
    # This is 4mn times the part of the sum of products that comes from θ, for one opponent.
    centring = decided**2 - 2 * decided * (W[:, None] + W[None, :])
    cov = sum(
        size * (4 * m * n * (products - _diagonal(W)) + (size - 1) * centring) / (size - 1)
        for size, products in ((n, by_treated), (m, by_control))
    )
    return _as_floats(design, W, W, cov / (4 * m * n))


def pooled_bootstrap(design: Design, cross: np.ndarray) -> StrataMoments:
    """Over all resamples of the N patients together, who keep their arms."""
    *_, N = _sizes(design)
    W, by_arm = _sums(design, cross)
    products = by_arm.sum(axis=0)
    # f_k = N (N - 1) ... (N - k + 1) / N^k, times N^3.
    f2 = N * N * (N - 1)
    f3 = N * (N - 1) * (N - 2)
    f4 = (N - 1) * (N - 2) * (N - 3)
    cov = f3 * products + f2 * _diagonal(W) + (f4 - N * (N - 1) ** 2) * _outer(W)
    return _as_floats(design, W, f2 * W / N**3, cov / N**3)


def weighted(
    design: Design, weights: np.ndarray, cross: np.ndarray, squared: np.ndarray | None
) -> StrataMoments:
    """The bootstrap or u-statistic formula, for the pair scores a_i b_j (s_ij - theta).

    `cross` adds up the opponents' weights, and `squared`, for the bootstrap, their squares.
    """
    m, n, strata = design.m, design.n, design.strata
    W = np.array([design.sums(weights * side)[1] for side in cross])
    ties = m * n - W.sum(axis=0)
    observed = np.vstack([W, np.where(ties < _NOISE * m * n, 0, ties)])
    theta = W / observed.sum(axis=0)

    opponents = design.n_opponents
    centred = cross - opponents * theta[:, strata]
    centred = weights * np.where(np.abs(centred) < _NOISE * opponents, 0, centred)
    products = np.array([[design.sums(x * y) for y in centred] for x in centred])
    by_control, by_treated = products[:, :, 0], products[:, :, 1]
    if squared is None:
        return StrataMoments(observed, W, by_treated + by_control)

    Q = np.array([design.sums(weights**2 * side)[1] for side in squared])
    Q_ties = np.where(observed[2] > 0, design.sums(weights**2).prod(axis=0) - Q.sum(axis=0), 0)
    by_pair = sum(
        total * _outer(np.array(score)[:, None] - theta)
        for total, score in ((Q[0], (1, 0)), (Q[1], (0, 1)), (Q_ties, (0, 0)))
    )
    return StrataMoments(observed, W, (n - 1) / n * by_treated + (m - 1) / m * by_control + by_pair)


def _sizes(design: Design) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return design.m.astype(object), design.n.astype(object), (design.m + design.n).astype(object)


def _sums(design: Design, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sum the treated patients' two counts; and their outer product, by [arm, 2, 2, stratum]."""
    x, y = counts
    sums = design.exact_sums([x, y, x * x, x * y, y * y])
    return sums[:2, 1], sums[[[2, 3], [3, 4]]].transpose(2, 0, 1, 3)


def _outer(vectors: np.ndarray) -> np.ndarray:
    return vectors[:, None] * vectors[None, :]


def _diagonal(vectors: np.ndarray) -> np.ndarray:
    return _IDENTITY * vectors


def _as_floats(design: Design, W: np.ndarray, mean: np.ndarray, cov: np.ndarray) -> StrataMoments:
    observed = np.array([*W, design.m * design.n - W[0] - W[1]])
    return StrataMoments(observed.astype(float), mean.astype(float), cov.astype(float))
