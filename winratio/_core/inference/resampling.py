"""Draw (wins, losses, ties) from the permutation or bootstrap distribution of a design.

The pairs are compared beforehand. A draw is then a pair of weight vectors x and y for the two
arms, and its wins are x' [U = 1] y.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from winratio._core.counting.matrix import MAX_MATRIX_PATIENTS, outcome_matrices
from winratio._core.moments.design import Design
from winratio._core.moments.pooling import WinCounts
from winratio._core.tiers.kinds import Tier

_CELLS_AT_A_TIME = 2**22


def draw(
    tiers: Sequence[Tier], trial: WinCounts, method: str, size: int, rng: np.random.Generator
) -> np.ndarray:
    """Return `size` draws on the scale of counts, in the shape (3, size)."""
    design = trial.design
    if design.matched and method != "permutation":
        return _draw_sets(trial, method, size, rng)
    if ((design.m + design.n) ** 2).sum() > MAX_MATRIX_PATIENTS**2:
        raise ValueError(
            f"resample() holds the outcome matrix, which is limited to {MAX_MATRIX_PATIENTS:,} "
            "patients (with strata, to as many cells). At this size use pvalue and conf_int()."
        )
    draw_strata = _relabel if method == "permutation" else _resample_arms
    draws, degrees = np.zeros((3, size)), trial.degrees()
    for strata, m, patients in design.by_shape():
        matrices = outcome_matrices(tiers, patients, degrees)
        for batch in _batches(size, patients.size):
            counts = draw_strata(design, matrices, patients, m, batch.stop - batch.start, rng)
            draws[:, batch] += counts @ design.pair_weights[strata]
    return draws


def _relabel(
    design: Design, U: np.ndarray, patients: np.ndarray, m: int, size: int, rng: np.random.Generator
) -> np.ndarray:
    n_strata, N = patients.shape
    labels = np.broadcast_to((np.arange(N) < m).astype(np.float32), (n_strata, size, N))
    treated = rng.permuted(labels, axis=2)
    return _count(U, treated, 1 - treated, m * (N - m))


def _resample_arms(
    design: Design, U: np.ndarray, patients: np.ndarray, m: int, size: int, rng: np.random.Generator
) -> np.ndarray:
    arms = []
    for members in (patients[:, :m], patients[:, m:]):
        n_strata, n = members.shape
        times = _times_drawn((n_strata, size, n), rng).astype(np.float32)
        if design.patient_weights is not None:
            times = times * design.patient_weights[members][:, None, :]
            with np.errstate(invalid="ignore"):
                times = times / times.mean(axis=2, keepdims=True)
        arms.append(times)
    return _count(U[:, :m, m:], arms[0], arms[1], m * (patients.shape[1] - m))


def _count(U: np.ndarray, x: np.ndarray, y: np.ndarray, n_pairs: int) -> np.ndarray:
    """Return wins, losses and ties by [3, draw, stratum].

    float32 is exact for head counts, since a single patient's count is far below 2^24.
    """
    totals = np.zeros((2, *x.shape[1::-1]))
    for columns in _batches(U.shape[2], U.shape[0] * U.shape[1]):
        for total, score in zip(totals, (1, -1), strict=True):
            beaten = x @ (U[:, :, columns] == score).astype(x.dtype)
            total += np.einsum("sdj,sdj->ds", beaten, y[:, :, columns], dtype=float)
    ties = n_pairs - totals.sum(axis=0)
    return np.array([*totals, np.where(ties < 1e-12 * n_pairs, 0, ties)])


def _draw_sets(trial: WinCounts, method: str, size: int, rng: np.random.Generator) -> np.ndarray:
    design = trial.design
    sets = trial.by_stratum(method).observed * design.pair_weights
    draws = np.hstack(
        [
            sets @ _times_drawn((batch.stop - batch.start, len(design.m)), rng).T
            for batch in _batches(size, len(design.m))
        ]
    )
    with np.errstate(invalid="ignore"):
        return draws * design.n_pairs / draws.sum(axis=0)


def _times_drawn(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Count how often a resample picks each item of the last axis."""
    n, cells = shape[-1], int(np.prod(shape))
    picks = rng.integers(n, size=(cells // n, n)) + np.arange(0, cells, n)[:, None]
    return np.bincount(picks.ravel(), minlength=cells).reshape(shape)


def _batches(size: int, cells_each: int) -> Iterator[slice]:
    step = max(1, _CELLS_AT_A_TIME // cells_each)
    return (slice(start, min(start + step, size)) for start in range(0, size, step))
