"""The estimate, interval and p-value after a group sequential trial, by the stage-wise ordering.

An outcome is more extreme than the one seen if it crossed for efficacy at an earlier look, or
reached the same look with a larger statistic (Tsiatis, Rosner and Mehta, 1984). The chance of that
rises with the true effect. At the null value it is the one-sided p-value. The median unbiased
estimate is the effect at which it is one half, and the limits are where it is alpha and 1 - alpha,
with alpha that of one side.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from winratio._analyses.monitoring.looks import Looks
from winratio._base import wording
from winratio._base.messages import Caution, shown
from winratio._base.statements import ADVICE
from winratio._core.group_sequential.multivariate_normal import first_crossings
from winratio._core.inference.normal import normal_score, tail_probability

_BEYOND_CHANCE = 0.005
# With fewer, the plain search is quick, and stored results keep every digit.
_MANY_LOOKS = 8


class FinalEstimate(NamedTuple):
    estimate: float
    low: float
    high: float
    pvalue: float


def stopping_look(looks: Looks) -> int:
    """Looks after the first crossing are no part of the ordering."""
    return int(looks.crossed.argmax()) if looks.crossed.any() else len(looks.fits) - 1


def final_estimate(looks: Looks) -> FinalEstimate:
    stop = stopping_look(looks)
    fit = looks.fits[stop]
    if np.isnan(looks.bounds[stop]):
        return FinalEstimate(np.nan, np.nan, np.nan, np.nan)
    test, tail = fit.odds or fit, looks.spent[-1]

    def effect_with(chance: float, side: int) -> float:
        """Return the value of the measure at which the chance on this side is as given."""

        def excess(shift: float) -> float:
            return side * (_more_extreme(looks, stop, shift, side) - chance)

        @cache
        def excess_in_z(shift: float) -> float:
            found = np.clip(_more_extreme(looks, stop, shift, side), 1e-300, 1 - 1e-16)
            return side * (special.ndtri(found) - special.ndtri(chance))

        step = test.std_error
        observed = looks.sign * test.statistic * step
        if stop < _MANY_LOOKS:
            shift = _solve(excess, observed - 3 * step, observed + 3 * step, step)
        else:
            # In z the chance is nearly a line with the slope 1 / step, so few tries find its root.
            start = observed + side * special.ndtri(chance) * step
            ends = sorted([start, start - (1.5 * excess_in_z(start) or 1) * step])
            shift = _solve(excess_in_z, ends[0], ends[1], step)
        value = float(test.measure.from_scale(test.tested + looks.sign * shift))
        return value if fit.odds is None else fit.measure.from_odds(value)

    low, high = sorted([effect_with(tail, 1), effect_with(tail, -1)])
    found = FinalEstimate(effect_with(0.5, 1), low, high, _pvalue(looks, stop))
    if _would_claim_by_stopping(looks):
        # As extreme an outcome either crosses a boundary at some look, or has this statistic here.
        low, high = looks.repeated_interval(stop)
        pvalue = min(looks.alpha + _stagewise_pvalue(looks, stop), 1)
        return found._replace(low=low, high=high, pvalue=pvalue)
    return found


def doubts(looks: Looks) -> list[Caution]:
    """Return what the reader of an ended trial's final estimate must know."""
    stop = stopping_look(looks)
    found: list[Caution] = []
    if np.isnan(looks.bounds[stop]):
        return found
    if _would_claim_by_stopping(looks):
        text = (
            "The trial stopped with a statistic that is short of its boundary, though it would "
            "pass at a final look. Stopping gains no alpha, so the final interval is the repeated "
            "one, and the p-value is an upper bound."
        )
        found.append(Caution("stopped-short", text))
    earlier = [k for k in range(stop) if looks.fits[k].problem is None]
    pvalues = [_pvalue_of_the_difference(looks, k, stop) for k in earlier]
    if earlier and min(pvalues) * len(earlier) < _BEYOND_CHANCE:
        k = earlier[int(np.argmin(pvalues))]
        at_looks = [f"{looks.fits[j].estimate:.3g} at {shown(looks.names[j])}" for j in (k, stop)]
        text = (
            f"The {looks.plan.measure.name} is {' and '.join(at_looks)}, which differ by more than "
            f"the looks' correlation allows (p = {wording.pvalue(min(pvalues))}). The final "
            f"estimate takes the effect to be the same at every look. {ADVICE}Report the repeated "
            "interval of summary_frame() beside it, which does not."
        )
        found.append(Caution("changing-effect", text))
    return found


def _would_claim_by_stopping(looks: Looks) -> bool:
    return looks.is_cut_short and _stagewise_pvalue(looks, len(looks.fits) - 1) < looks.alpha


def _pvalue_of_the_difference(looks: Looks, j: int, k: int) -> float:
    one, other = (looks.fits[each].odds or looks.fits[each] for each in (j, k))
    gap = one.measure.to_scale(one.estimate) - other.measure.to_scale(other.estimate)
    shared = looks.correlation[j, k] * one.std_error * other.std_error
    variance = one.std_error**2 + other.std_error**2 - 2 * shared
    if not variance > 1e-6 * other.std_error**2:
        return 1.0
    return tail_probability(gap / np.sqrt(variance), "two-sided", min(one.df, other.df))


def _stagewise_pvalue(looks: Looks, stop: int) -> float:
    pvalue = _more_extreme(looks, stop, 0, 1)
    return 2 * min(pvalue, _more_extreme(looks, stop, 0, -1)) if looks.two_sided else pvalue


def _pvalue(looks: Looks, stop: int) -> float:
    pvalue, alpha = _stagewise_pvalue(looks, stop), looks.alpha
    # The boundaries are solved to five digits, which must not part the p-value from the decision.
    if looks.crossed[stop]:
        return float(min(pvalue, alpha * (1 - 1e-9)))
    return float(np.clip(pvalue, alpha, 1))


def _more_extreme(looks: Looks, stop: int, shift: float, side: int) -> float:
    """Return the chance of an outcome further towards benefit, or with `side` -1, away from it.

    `shift` is the true effect's distance from the null value, on the scale of the standard error
    and with benefit positive.
    """
    tested = np.flatnonzero(~np.isnan(looks.bounds[: stop + 1]))
    lower, upper = np.empty((2, len(tested)))
    for place, k in enumerate(tested.tolist()):
        fit = looks.fits[k]
        mean = shift / (fit.odds or fit).std_error
        ends = [-looks.critical_value(k) if looks.two_sided else -np.inf, looks.critical_value(k)]
        if k == stop:
            ends = [looks.sign * fit.statistic] * 2
        lower[place], upper[place] = (normal_score(end - mean, fit.df) for end in ends)
    if side == -1:
        lower, upper = -upper, -lower
    return float(first_crossings(looks.correlation[np.ix_(tested, tested)], lower, upper).sum())


def _solve(rising: Callable[[float], float], low: float, high: float, step: float) -> float:
    """Find the root of a rising function, in a bracket that widens until it holds it."""
    while rising(low) > 0:
        low -= max(high - low, step)
    while rising(high) < 0:
        high += max(high - low, step)
    return optimize.brentq(rising, low, high, xtol=1e-6 * step)
