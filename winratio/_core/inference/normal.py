"""Intervals and p-values from the normal curve, and the cases in which there are none."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from winratio._base.messages import check_probability
from winratio._base.statements import ADVICE
from winratio._core.inference.measures import WIN_DIFFERENCE, WIN_ODDS, WIN_PROBABILITY, Measure
from winratio._core.moments.pooling import Totals

ALTERNATIVES = ("two-sided", "greater", "less")
SMALLEST_PVALUE = float(np.finfo(float).tiny)
_DIFFERENCE = np.array([1, -1])
# What is left of a sum after its terms cancel to this degree is rounding noise.
_NOISE = 1e-13


class ConfidenceInterval(NamedTuple):
    """A two-sided confidence interval, as ``conf_int`` returns it.

    Attributes
    ----------
    low, high : float
        The two ends. They are NaN if there is no interval.

    Examples
    --------
    >>> from winratio import TimeToEvent, WinRatioTest
    >>> from winratio.datasets import load_veteran
    >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
    >>> results = test.fit(load_veteran(), "trt")
    >>> low, high = results.conf_int()
    >>> round(low, 2), round(high, 2)
    (0.54, 1.23)
    """

    low: float
    high: float


class FinkelsteinSchoenfeld(NamedTuple):
    """The permutation test of Finkelstein and Schoenfeld (1999).

    Attributes
    ----------
    statistic : float
        The wins less the losses.
    variance : float
        Its variance over all relabellings of the arms.
    z, pvalue : float
        The statistic over its standard deviation, and the p-value under the test's
        `alternative`.

    Examples
    --------
    >>> from winratio import TimeToEvent, WinRatioTest
    >>> from winratio.datasets import load_veteran
    >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
    >>> results = test.fit(load_veteran(), "trt")
    >>> round(results.finkelstein_schoenfeld.pvalue, 3)
    0.327
    """

    statistic: float
    variance: float
    z: float
    pvalue: float


class Heterogeneity(NamedTuple):
    """A test of whether the effect differs between the strata.

    Attributes
    ----------
    statistic : float
        Cochran's Q.
    df : int
        Its degrees of freedom, which are one fewer than the strata that have an interval.
    pvalue : float
        From the chi-squared distribution.

    Examples
    --------
    >>> from winratio import TimeToEvent, WinRatioTest
    >>> from winratio.datasets import load_veteran
    >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2, strata="celltype")
    >>> results = test.fit(load_veteran(), "trt")
    >>> results.heterogeneity.df
    3
    """

    statistic: float
    df: int
    pvalue: float


class JointTest(NamedTuple):
    F: float
    k: int
    df: float
    pvalue: float


@dataclass(frozen=True)
class Inference:
    """An estimate with its standard error and its test.

    If something is NaN, `problem` says why and what to do. The test uses Student's t if `df` is
    finite. If `odds` is set, the test is that of the win odds, and the interval is mapped from it.
    """

    measure: Measure
    estimate: float
    std_error: float
    statistic: float
    pvalue: float
    problem: str | None = None
    df: float = np.inf
    odds: "Inference | None" = None
    # The value that is tested, on the scale of the standard error.
    tested: float = 0.0

    def conf_int(self, alpha: float) -> ConfidenceInterval:
        check_probability("alpha", alpha)
        if self.odds is not None:
            return ConfidenceInterval(*map(self.measure.from_odds, self.odds.conf_int(alpha)))
        reach = quantile(alpha / 2, self.df) * self.std_error
        ends = self.measure.to_scale(self.estimate) + reach * _DIFFERENCE
        return ConfidenceInterval(*self.measure.from_scale(ends).tolist())


def infer(
    measure: Measure,
    totals: Totals,
    method: str,
    alternative: str,
    transform: bool = False,
    null: float | None = None,
) -> Inference:
    own = _infer(measure, totals, method, alternative, null)
    if measure == WIN_PROBABILITY or (transform and measure == WIN_DIFFERENCE):
        null = None if null is None else measure.to_odds(null)
        return through_odds(own, _infer(WIN_ODDS, totals, method, alternative, null))
    return own


def through_odds(own: Inference, odds: Inference) -> Inference:
    problem = own.problem or odds.problem
    return replace(
        own, statistic=odds.statistic, pvalue=odds.pvalue, problem=problem, df=odds.df, odds=odds
    )


def _infer(
    measure: Measure, totals: Totals, method: str, alternative: str, null: float | None
) -> Inference:
    tested = 0.0 if null is None else float(measure.to_scale(null))
    observed = totals.observed
    estimate = float(measure.estimate(observed))
    scaled = measure.to_scale(estimate)
    is_finite = math.isfinite(scaled)
    std_error = np.nan
    if method == "permutation":
        _, variance, z, pvalue = finkelstein_schoenfeld(totals, alternative)
        if is_finite and variance > 0:
            std_error = np.sqrt(variance) / measure.divisor(observed)
    else:
        at = observed
        if method == "dong":
            # Its gradient is taken under the null, where the decided pairs are split evenly.
            at = np.array([observed[:2].mean(), observed[:2].mean(), observed[2]])
        variance = _variance(measure.gradient(at), totals) if is_finite else 0.0
        if variance > 0:
            std_error = np.sqrt(variance)
        z = (scaled - tested) / std_error
        pvalue = tail_probability(z, alternative, totals.df)
    problem = _explain(measure, observed, method, is_finite) if math.isnan(std_error) else None
    return Inference(
        measure, estimate, float(std_error), float(z), pvalue, problem, totals.df, tested=tested
    )


def finkelstein_schoenfeld(totals: Totals, alternative: str) -> FinkelsteinSchoenfeld:
    """Test wins - losses against its permutation variance."""
    statistic = float(totals.observed[0] - totals.observed[1])
    variance = _variance(_DIFFERENCE, totals)
    if variance == 0:
        # Every relabelling is then as extreme as the observed one.
        return FinkelsteinSchoenfeld(statistic, 0.0, np.nan, 1.0)
    z = statistic / variance**0.5
    return FinkelsteinSchoenfeld(statistic, variance, z, tail_probability(z, alternative))


def tail_probability(statistic: float, alternative: str, df: float = np.inf) -> float:
    bound = {"two-sided": -abs(statistic), "greater": -statistic, "less": statistic}[alternative]
    tail = special.ndtr(bound) if df == np.inf else special.stdtr(df, bound)
    return float(np.maximum(2 * tail if alternative == "two-sided" else tail, SMALLEST_PVALUE))


def quantile(tail: float, df: float) -> float:
    return float(special.ndtri(tail) if df == np.inf else special.stdtrit(df, tail))


def normal_score(statistic: float, df: float) -> float:
    """Return the normal deviate that is as extreme as this Student's t."""
    if df == np.inf:
        return float(statistic)
    tail = tail_probability(abs(statistic), "greater", df)
    return float(-np.sign(statistic) * special.ndtri(tail))


def heterogeneity(strata: Sequence[Inference]) -> Heterogeneity:
    """Return Cochran's Q over the strata that have a standard error.

    A standard error from few clusters or imputations makes its stratum's deviation a Student's t,
    which is brought to the normal curve. In simulation that kept its level better than Welch's F.
    """
    usable = [stratum.odds or stratum for stratum in strata if stratum.problem is None]
    if len(usable) < 2:
        return Heterogeneity(np.nan, 0, np.nan)
    effects = np.array([stratum.measure.to_scale(stratum.estimate) for stratum in usable])
    precisions = np.array([stratum.std_error**-2 for stratum in usable])
    deviations = np.sqrt(precisions) * (effects - np.average(effects, weights=precisions))
    scores = [normal_score(t, each.df) for t, each in zip(deviations, usable, strict=True)]
    statistic = float(np.square(scores).sum())
    pvalue = max(float(special.chdtrc(len(usable) - 1, statistic)), SMALLEST_PVALUE)
    return Heterogeneity(statistic, len(usable) - 1, pvalue)


def wald_test(params: np.ndarray, cov: np.ndarray) -> JointTest:
    """Test that all of k parameters are zero. k F is chi-square."""
    k = len(params)
    chi_square = float(params @ np.linalg.solve(cov, params))
    pvalue = max(float(special.chdtrc(k, chi_square)), SMALLEST_PVALUE)
    return JointTest(chi_square / k, k, np.inf, pvalue)


def _variance(gradient: np.ndarray, totals: Totals) -> float:
    terms = gradient[:, None] * gradient * totals.moments.cov
    variance = float(terms.sum())
    return variance if variance > _NOISE * np.abs(terms).sum() else 0.0


def _explain(measure: Measure, observed: np.ndarray, method: str, is_finite: bool) -> str:
    wins, losses, ties = observed
    permutes = method == "permutation"
    way_out = "For a p-value use method='permutation' without weights, or exact_pvalue()."
    if permutes:
        way_out = "The permutation p-value stands."
    if np.isnan(wins):
        return (
            f"The adjustment moves the share of wins or of losses out of [0, 1], so the "
            f"{measure.name} is undefined. {ADVICE}Use fewer covariates."
        )
    if wins == losses == 0:
        cause, way_out = "Every pair is tied", "Check the endpoints and their margins, or add one."
    elif ties == 0 and 0 in (wins, losses):
        cause = f"The treatment arm {'wins' if wins else 'loses'} every pair (complete separation)"
    elif not is_finite:
        cause = f"The treatment arm has no {'losses' if wins else 'wins'}"
        way_out += " The win difference and the win odds stay finite."
    else:
        cause = f"The {method} variance is zero"
    lacking = "standard error or interval" if permutes else "standard error, interval or p-value"
    return f"{cause}, so the {measure.name} has no {lacking}. {ADVICE}{way_out}"
