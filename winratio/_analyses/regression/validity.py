"""Warn of coefficients whose effective sample size, as in least squares, is too small."""

from collections.abc import Sequence

import numpy as np

from winratio._base.messages import Caution, counted, listed, shown
from winratio._core.inference.type_one_error import (
    LIMIT,
    joint_type_one_error,
    type_one_error_of_a_logarithm,
)
from winratio._core.influence.effective_size import EffectiveSize, standard_moments
from winratio._data.covariates import Covariates
from winratio._endpoints.base import Criterion
from winratio._fit.validity.missing_values import gaps

# Both are from simulation. Wins are bounded, so an outlier costs less than in least squares; and a
# rare event gives about one degree of freedom for ten of Kish's effective patients.
_BOUNDED_OUTCOME = 2
_PATIENTS_A_DEGREE = 10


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
            "too short, and the p-value overstates the evidence. Merge rare levels, tame outlying "
            "values with a logarithm, or use fewer covariates."
        )
    for source, reference in covariates.references.items():
        own = np.flatnonzero([each == source for each in covariates.sources])
        dummies = covariates.matrix[:, own]
        in_reference = len(dummies) - dummies.sum()
        if (levels[own] > LIMIT).any() and in_reference < dummies.sum(axis=0).min():
            found.append(
                f"Every coefficient of {shown(source)} rests on its reference level, "
                f"{shown(reference)}, which has {counted(int(in_reference), 'patient')}. Put a "
                "common level first, with pandas.Categorical."
            )
        elif (
            not thin
            and len(own) > 1
            and joint_type_one_error(levels[own].tolist(), len(own)) > LIMIT
        ):
            found.append(
                f"The levels of {shown(source)} are too small for their joint test, whose p-value "
                "overstates the evidence. Merge some."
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
            found.append(caution if has_arm and k == 0 else caution._replace(kind="note"))
    return found
