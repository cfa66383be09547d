"""Regression on the results of all pairs: Mao and Wang's win fractions, or the probabilistic index.

Over the pairs of a stratum of N_s, with μ_ij = expit(β'(z_i - z_j)), v = 1 / (N_s - 1), and
δ_ij = |U_ij| for ratios or 1 for odds:

    R_ij = v [U_ij / 2 - δ_ij (μ_ij - 1/2)]        V_ij = v δ_ij μ_ij (1 - μ_ij)
    Z'R1 = 0, by Newton's method with H = Z'(diag(V1) - V)Z
    ψ_i = z_i (R1)_i - (RZ)_i                      Cov = H⁻¹ (Σ ψ_i ψ_i') H⁻¹ N / (N - p - 1)

Σ ψ_i ψ_i' holds each pair's own square twice. In small strata, where that matters, it is taken out
once: Z'(diag(S1) - S)Z, with S_ij = R_ij².
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from winratio._base.messages import Caution, counted, listed, shown
from winratio._base.parallel import Tick, Workers
from winratio._base.statements import ADVICE
from winratio._core.inference.type_one_error import (
    LIMIT,
    joint_type_one_error,
    type_one_error_of_a_logarithm,
)
from winratio._core.influence.collinearity import centred, check_enough_patients, independent
from winratio._core.influence.effective_size import EffectiveSize, standard_moments
from winratio._core.tiers.kinds import Tier, calls_user_code, hierarchy_scores
from winratio._data.covariates import Covariates
from winratio._endpoints.base import Criterion
from winratio._fit.validity.missing_values import gaps

MAX_PAIRS = 1_250_000_000
TILE = 192
MOST_STEPS = 40
# A stratum is small with fewer patients than this, if it also holds at most this share of them.
# In larger ones the squares are under 4% of the variance, or make up for what fitting β takes.
_SMALL_STRATUM = 40
_SMALL_SHARE = 0.25
_N_TASKS = 8
_SECONDS_A_PAIR = 5e-8  # Over all steps.
_CONVERGED = 1e-9
# H has lost a direction once it is this small a share there of what it was at the start.
_VANISHED = 1e-10
_NO_VARIANCE = 1e-9
# Both are from simulation. Wins are bounded, so an outlier costs less than in least squares; and a
# rare event gives about one degree of freedom for ten of Kish's effective patients.
_BOUNDED_OUTCOME = 2
_PATIENTS_A_DEGREE = 10


class Solution(NamedTuple):
    params: np.ndarray
    cov: np.ndarray
    n_pairs: int
    n_decided: int
    # The type I error of each coefficient's test.
    levels: np.ndarray | None = None


class _Pairs(NamedTuple):
    """`patients`, `strata` and `ones_z`, the matrix [1 Z], run in order of the strata."""

    tiers: Sequence[Tier]
    patients: np.ndarray
    strata: np.ndarray
    ones_z: np.ndarray
    counts_ties: bool
    needs_squares: bool


def count_pairs(strata: np.ndarray) -> int:
    sizes = np.bincount(strata)
    n_pairs = int(sizes @ (sizes - 1)) // 2
    if n_pairs > MAX_PAIRS:
        raise ValueError(
            f"WinRegression is limited to {MAX_PAIRS:,} pairs, which is 50,000 patients without "
            f"strata, and these make {n_pairs:,}. Use strata, or a random sample."
        )
    return n_pairs


def solve(
    tiers: Sequence[Tier],
    covariates: Covariates,
    strata: np.ndarray,
    counts_ties: bool,
    workers: Workers,
) -> Solution:
    n_pairs = count_pairs(strata)
    names = covariates.names
    order = strata.argsort(kind="stable")
    Z = _usable(covariates, strata)[order]
    (N, p), spread = Z.shape, Z.std(axis=0)
    Z /= spread
    sizes = np.bincount(strata)[strata[order]]
    is_small = (sizes < _SMALL_STRATUM) & (sizes <= _SMALL_SHARE * N)
    ones_z = np.column_stack([np.ones(N), Z])
    pairs = _Pairs(tiers, order, strata[order], ones_z, counts_ties, bool(is_small.any()))
    v = 1 / (sizes[:, None] - 1)
    beta, start = np.zeros(p), None
    for turn in range(MOST_STEPS):
        sums, n_decided = _sweep_all(pairs, Z @ beta, n_pairs, turn, workers)
        R, V = v * sums[:2]
        H = Z.T @ (V[:, :1] * Z - V[:, 1:])
        if start is None:
            start = _check_start(H, n_decided, names)
        shares, directions = linalg.eigh(H, start)
        if shares[0] < _VANISHED:
            raise ValueError(
                f"The covariate {shown(names[np.abs(directions[:, 0]).argmax()])}, alone or with "
                "others, separates winners from losers, so its coefficient is infinite. Drop it, "
                "or merge its rare levels."
            )
        step = np.linalg.solve(H, Z.T @ R[:, 0])
        beta += step
        if np.abs(step).max() < _CONVERGED * max(1, np.abs(beta).max()):
            S = np.where(is_small[:, None], v**2 * sums[2], 0)
            cov = _sandwich(H, Z, R, S) / np.outer(spread, spread)
            std_errors = np.sqrt(cov.diagonal()) * spread
            if std_errors.min() < _NO_VARIANCE:
                raise ValueError(
                    f"The coefficient of {shown(names[std_errors.argmin()])} has no variance, as "
                    "the few decided pairs fit it exactly. Check the endpoints and their margins, "
                    "or drop it."
                )
            levels = type_one_errors(
                Z, ~covariates.are_amounts, R[:, 0], V[:, 0], std_errors, sizes, counts_ties
            )
            return Solution(beta / spread, cov, n_pairs, n_decided, levels)
    raise ValueError(
        f"The regression does not converge in {MOST_STEPS} steps: the coefficient of "
        f"{shown(names[np.abs(step).argmax()])} keeps moving. Check it for outliers, or drop it."
    )


def _sandwich(H: np.ndarray, Z: np.ndarray, R: np.ndarray, S: np.ndarray) -> np.ndarray:
    """Return the sandwich covariance. `R` and `S` have been multiplied by [1 Z]."""
    N, p = Z.shape
    psi = Z * R[:, :1] - R[:, 1:]
    meat = psi.T @ psi
    corrected = meat - Z.T @ (S[:, :1] * Z - S[:, 1:])
    # Among very few patients the difference may not be a covariance; the larger matrix then stays.
    if np.linalg.eigvalsh(corrected)[0] > 0:
        meat = corrected
    bread = np.linalg.inv(H)
    return bread @ meat @ bread * N / (N - p - 1)


def _usable(covariates: Covariates, strata: np.ndarray) -> np.ndarray:
    Z = centred(covariates.matrix, strata)
    names = np.array(covariates.names, object)
    varies = Z.any(axis=0)
    if not varies.all():
        constant = "constant within strata" if strata.any() else "constant"
        raise ValueError(
            f"The covariate {listed(names[~varies])} is {constant}, so no pair differs in it. "
            "Drop it."
        )
    check_enough_patients("covariates", Z.shape[1], len(Z) - strata.max() - 1, covariates.sources)
    kept = independent(Z)
    if not kept.all():
        others = "those before it and the strata" if strata.any() else "those before it"
        raise ValueError(
            f"The covariate {listed(names[~kept])} is collinear with {others}, so their "
            "coefficients cannot be told apart. Drop one."
        )
    return Z


def _check_start(H: np.ndarray, n_decided: int, names: Sequence[Any]) -> np.ndarray:
    if n_decided == 0:
        raise ValueError(
            "No pair is decided, so there is nothing to regress. Check the endpoints and their "
            "margins."
        )
    sizes, directions = np.linalg.eigh(H)
    if sizes[0] <= 1e-15 * max(sizes[-1], 1):
        raise ValueError(
            f"No decided pair differs in {shown(names[np.abs(directions[:, 0]).argmax()])}, "
            "other than as the rest predict. Drop it, or use measure='odds'."
        )
    return H


def _sweep_all(
    pairs: _Pairs, predictor: np.ndarray, n_pairs: int, turn: int, workers: Workers
) -> tuple[np.ndarray, int]:
    # The tasks ignore the number of workers, which would change the rounding of the sums.
    tops = range(0, len(predictor), TILE)
    odds = np.exp(predictor.clip(-300, 300))
    tasks = [(pairs, odds, tops[k::_N_TASKS]) for k in range(min(_N_TASKS, len(tops)))]
    sums, n_decided = np.zeros((3, *pairs.ones_z.shape)), 0
    for part, decided in workers.run(
        _sweep,
        tasks,
        [1] * len(tasks),
        f"Comparing patients, step {turn + 1}",
        _SECONDS_A_PAIR * n_pairs,
        needs_threads=any(map(calls_user_code, pairs.tiers)),
    ):
        sums, n_decided = sums + part, n_decided + decided
    return sums, n_decided


def _sweep(pairs: _Pairs, odds: np.ndarray, tops: range, tick: Tick) -> tuple[np.ndarray, int]:
    """Return R, V and S times [1 Z], without v. Each is skew or symmetric, so half is computed."""
    tiers, patients, strata, ones_z, counts_ties, needs_squares = pairs
    sums, n_decided = np.zeros((3, *ones_z.shape)), 0
    for top in tops:
        i = slice(top, top + TILE)
        for left in range(top, strata.searchsorted(strata[i][-1], "right"), TILE):
            j = slice(left, left + TILE)
            U = hierarchy_scores(tiers, patients[i, None], patients[None, j])
            delta = np.ones_like(U) if counts_ties else np.abs(U)
            if strata[top] != strata[j][-1]:
                together = strata[i, None] == strata[j]
                U, delta = U * together, delta * together
            total = 1 / (odds[i, None] + odds[j])
            V = odds[i, None] * total * delta
            R = 0.5 * (U + delta) - V
            V *= odds[j] * total
            sums[0, i] += R @ ones_z[j]
            sums[1, i] += V @ ones_z[j]
            if left > top:
                sums[0, j] -= R.T @ ones_z[i]
                sums[1, j] += V.T @ ones_z[i]
            if needs_squares:
                sums[2, i] += R**2 @ ones_z[j]
                if left > top:
                    sums[2, j] += R.T**2 @ ones_z[i]
            n_decided += int(np.count_nonzero(U)) // (1 if left > top else 2)
        tick(1 / len(tops))
    return sums, n_decided


def type_one_errors(
    Z: np.ndarray,
    dummies: np.ndarray,
    residuals: np.ndarray,
    information: np.ndarray,
    std_errors: np.ndarray,
    stratum_sizes: np.ndarray,
    counts_ties: bool,
) -> np.ndarray:
    """Return the type I error of each coefficient's test.

    A dummy compares two groups, as a test of two arms does. An amount's coefficient rests on its
    outlying values or, for a rare event, on the few who hold the `information`. Those two are
    judged apart: whether the outliers had the event is the very thing that is tested.
    """
    N, p = Z.shape
    takes_part = information > 0
    skewness, _ = standard_moments(residuals, takes_part / takes_part.sum())
    coefficients, leverage = _least_squares(Z, takes_part.astype(float))
    # A stratum of n patients gives only n - 1 contrasts, so each has that much more leverage.
    leverage *= stratum_sizes / (stratum_sizes - 1)
    unevenness = (information @ information) / information.sum() ** 2 - 1 / takes_part.sum()
    df_of_events = 1 / max(_PATIENTS_A_DEGREE * unevenness, 1e-12)
    levels = []
    for k, (column, is_dummy) in enumerate(zip(Z.T, dummies, strict=True)):
        c = coefficients[k]
        variance = c @ c
        left = 1 - c**2 @ leverage / variance
        df = variance**2 / (c**4).sum() * left
        effective_size = EffectiveSize(
            df=df if is_dummy else min(_BOUNDED_OUTCOME * df, df_of_events),
            variance_share=left * N / (N - p - 1),
            skewness=skewness * (c**3).sum() / variance**1.5,
        )
        # The gap between the patients who are compared, which for a dummy is 1.
        gap = 2 / np.abs(c).sum() if is_dummy else 2 * column.std()
        levels.append(
            type_one_error_of_a_logarithm(effective_size, gap * std_errors[k], np.inf, counts_ties)
        )
    return np.array(levels)


def _least_squares(Z: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each patient's weight in each coefficient, and each patient's leverage."""
    Z = Z - np.average(Z, axis=0, weights=weights)
    weighted = Z.T * weights
    coefficients = np.linalg.pinv(weighted @ Z) @ weighted
    return coefficients, weights / weights.sum() + np.einsum("ij,ji->i", Z, coefficients)


def regression_warnings(covariates: Covariates, levels: np.ndarray | None) -> list[str]:
    if levels is None:
        return []
    found = []
    thin = [name for name, level in zip(covariates.names, levels, strict=True) if level > LIMIT]
    if thin:
        size, n_columns = covariates.matrix.shape
        found.append(
            f"Too few patients differ from the rest in {listed(thin)}, with "
            f"{counted(size, 'patient')} for {counted(n_columns, 'coefficient')}. The interval is "
            f"too short, and the p-value overstates the evidence. {ADVICE}Merge rare levels, tame "
            "outlying values with a logarithm, or use fewer covariates."
        )
    for source, reference in covariates.references.items():
        own = np.flatnonzero([each == source for each in covariates.sources])
        dummies = covariates.matrix[:, own]
        in_reference = len(dummies) - dummies.sum()
        if (levels[own] > LIMIT).any() and in_reference < dummies.sum(axis=0).min():
            found.append(
                f"Every coefficient of {shown(source)} rests on its reference level, "
                f"{shown(reference)}, which has {counted(int(in_reference), 'patient')}. "
                f"{ADVICE}Put a common level first, with pandas.Categorical."
            )
        elif (
            not thin
            and len(own) > 1
            and joint_type_one_error(levels[own].tolist(), len(own)) > LIMIT
        ):
            found.append(
                f"The levels of {shown(source)} are too small for their joint test, whose p-value "
                f"overstates the evidence. {ADVICE}Merge some."
            )
    return found


def unequal_missing_scores(
    covariates: Covariates, criteria: Sequence[Criterion], *, has_arm: bool
) -> list[Caution]:
    """Any covariate with two values may be the arm. Only one that is known to be warns."""
    found = []
    for k, (name, column) in enumerate(zip(covariates.names, covariates.matrix.T, strict=True)):
        is_higher = column == column.max()
        if not (is_higher | (column == column.min())).all():
            continue
        names = f"those with the higher {shown(name)}", "the others"
        for t, _, text in gaps(criteria, is_higher, None, names):
            caution = Caution("unequal-missing", text, about=(name, t))
            found.append(
                caution if has_arm and k == 0 else caution._replace(kind="note", for_reader=True)
            )
    return found
