"""Rubin's rules for multiply imputed data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from winratio._core.inference.normal import (
    SMALLEST_PVALUE,
    Inference,
    JointTest,
    tail_probability,
    through_odds,
    wald_test,
)


def pool(fits: Sequence[Inference], alternative: str) -> tuple[Inference, float]:
    """Return the pooled inference and the fraction of missing information."""
    own, missing_information = _pool(fits, alternative)
    if fits[0].odds is None:
        return own, missing_information
    odds, missing_information = _pool([fit.odds or fit for fit in fits], alternative)
    # The estimate must lie in its interval, so it too is pooled as log odds.
    own = replace(own, estimate=own.measure.from_odds(odds.estimate))
    return through_odds(own, odds), missing_information


def _pool(fits: Sequence[Inference], alternative: str) -> tuple[Inference, float]:
    measure = fits[0].measure
    effects = np.array([measure.to_scale(fit.estimate) for fit in fits])
    undefined = [place for place, fit in enumerate(fits) if fit.problem is not None]
    if undefined:
        with np.errstate(invalid="ignore"):
            estimate = float(measure.from_scale(effects.mean()))
        problem = (
            f"Nothing can be pooled, as the result at position {undefined[0]} is undefined. "
            f"{fits[undefined[0]].problem}"
        )
        return Inference(measure, estimate, np.nan, np.nan, np.nan, problem, np.nan), np.nan
    variances = np.array([fit.std_error**2 for fit in fits])
    _, [[total]], [df] = pool_vectors(effects[:, None], variances[:, None, None])
    share, std_error = between_tables(effects[:, None]).item() / total, float(total**0.5)
    complete = np.mean([fit.df for fit in fits])
    if np.isfinite(complete):
        # Barnard and Rubin: no more degrees of freedom than the complete data would have.
        df = 1 / (1 / df + (complete + 3) / ((complete + 1) * complete * (1 - share)))
    tested = fits[0].tested
    statistic = (float(effects.mean()) - tested) / std_error
    pvalue = tail_probability(statistic, alternative, df)
    estimate = float(measure.from_scale(effects.mean()))
    missing_information = share + (1 - share) * 2 / (df + 3)
    return Inference(
        measure, estimate, std_error, statistic, pvalue, df=float(df), tested=tested
    ), float(missing_information)


def pool_vectors(params: np.ndarray, covs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the mean of the tables' `params`, its covariance, and its degrees of freedom."""
    count = len(params)
    between = between_tables(params)
    total = covs.mean(axis=0) + between
    shares = between.diagonal() / total.diagonal()
    with np.errstate(divide="ignore", over="ignore"):
        return params.mean(axis=0), total, (count - 1) / shares**2


def joint_test(params: np.ndarray, covs: np.ndarray) -> JointTest:
    """Test that all of k parameters are zero, by the D1 of Li, Raghunathan and Rubin (1991).

    With tables that agree, it is Wald's test: k F is then chi-square.
    """
    count, k = params.shape
    mean, within = params.mean(axis=0), covs.mean(axis=0)
    increase = np.trace(np.linalg.solve(within, between_tables(params))) / k
    within_tables = wald_test(mean, within)
    if increase < 1e-12:
        return within_tables

    F = within_tables.F / (1 + increase)
    t = k * (count - 1)
    df = t * (1 + 1 / k) * (1 + 1 / increase) ** 2 / 2
    if t > 4:
        df = 4 + (t - 4) * (1 + (1 - 2 / t) / increase) ** 2
    return JointTest(F, k, df, max(float(special.fdtrc(k, df, F)), SMALLEST_PVALUE))


def interaction_pvalue(groups: Sequence[Sequence[Inference]]) -> float:
    """Test that independent groups, each with a fit to every table, share one effect."""
    tests = [[fit.odds or fit for fit in fits] for fits in groups]
    effects = np.array([[fit.measure.to_scale(fit.estimate) for fit in fits] for fits in tests])
    variances = np.array([[fit.std_error**2 for fit in fits] for fits in tests])
    # Each later group against the first.
    contrasts = np.column_stack([-np.ones(len(groups) - 1), np.eye(len(groups) - 1)])
    covs = np.array([contrasts * each @ contrasts.T for each in variances.T])
    return joint_test((contrasts @ effects).T, covs).pvalue


def between_tables(params: np.ndarray) -> np.ndarray:
    """Return what the spread of the `params`, by [table, parameter], adds to their covariance."""
    return (1 + 1 / len(params)) * np.atleast_2d(np.cov(params - params[0], rowvar=False))
