"""Warn where the effective sample size is too small for the normal curve, and name a remedy."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from winratio._base.messages import counted, listed
from winratio._base.statements import ADVICE
from winratio._core.inference.measures import WIN_ODDS, WIN_RATIO
from winratio._core.inference.normal import Inference
from winratio._core.inference.type_one_error import LIMIT, joint_type_one_error, type_one_error
from winratio._core.influence.effective_size import EffectiveSize
from winratio._core.moments.design import Design
from winratio._fit.analysis import Analysis, Fit

# A plain trial has no fault of size if each arm holds this many patients' worth of wins and of
# losses, so its effective size need not be worked out.
_AMPLE = 40
# With a statistic this skewed, one end of a 95% interval misses in about 3.6% of trials.
_MOST_SKEWNESS = 0.13
TOO_FEW_EVENTS = "Its contribution rests on too few events, so that interval is too short."


def type_one_error_of(analysis: Analysis, inference: Inference, method: str | None = None) -> float:
    """Return the type I error of the test of one measure, on the whole trial."""
    return type_one_error(
        inference, _effective_size(analysis, inference, method or analysis.plan.method)
    )


def type_one_error_as_a_subgroup(analysis: Analysis) -> float:
    fit = analysis.to_compare
    return _type_one_error_in_q(
        analysis.design, fit, _effective_size(analysis, fit, analysis.plan.method_to_compare)
    )


def _type_one_error_in_q(
    design: Design, inference: Inference, effective_size: EffectiveSize
) -> float:
    """Return the type I error of one group's deviation in Cochran's Q.

    The log scale makes a small group's test conservative. That is relied on only as far as the arms
    are of equal size, since a small arm may be more spread than it shows.
    """
    sizes = design.effective_sizes
    equality = 2 * sizes.min() / sizes.sum()
    return type_one_error(
        inference, effective_size._replace(decided=equality * effective_size.decided)
    )


def strata_warning(analysis: Fit, labels: pd.Index) -> str | None:
    """Warn of the strata whose own intervals are too short."""
    if analysis.plan.method == "permutation":
        return None
    levels = _type_one_errors_of_strata(
        analysis.parts[0], analysis.by_stratum, analysis.plan.method, type_one_error
    )
    if not (levels > LIMIT).any():
        return None
    return (
        f"Too few patients differ within the strata {listed(labels[levels > LIMIT])}, so their own "
        "intervals are too short. The pooled estimate is judged apart."
    )


def small_strata_in_q(analysis: Fit) -> str | None:
    fits = analysis.strata_to_compare
    level = partial(_type_one_error_in_q, analysis.parts[0].design)
    levels = _type_one_errors_of_strata(
        analysis.parts[0], fits, analysis.plan.method_to_compare, level
    )
    return heterogeneity_warning(fits, levels, "strata")


def unreliable_measures(analysis: Fit) -> list[str]:
    """Name the supporting measures whose tests would not keep their level."""
    first = analysis.parts[0]
    if analysis.plan.method == "permutation" or _is_ample(first):
        return []
    others = [first.infer(each) for each in analysis.plan.measures if each != analysis.plan.measure]
    return [
        fit.measure.name
        for fit in others
        if not fit.problem and type_one_error_of(first, fit) > LIMIT
    ]


def too_few_events(analysis: Fit) -> np.ndarray:
    """Mark the tiers whose contribution has too short an interval.

    With a rare event and unequal arms, the smaller arm often has too few events to show their
    variance. The skewness of the estimate measures that, from the patients of both arms.
    """
    design = analysis.parts[0].design
    own = analysis.parts[0].counts.counts.across()
    net = (own[:, 0] - own[:, 1]) / design.n_opponents
    deviations = net - net.mean(axis=1, keepdims=True)
    skewness = (deviations**3).mean(axis=1) / (deviations**2).mean(axis=1).clip(1e-100) ** 1.5
    n, m = design.effective_sizes
    return np.abs(skewness * (1 / m**2 - 1 / n**2)) / (1 / m + 1 / n) ** 1.5 > _MOST_SKEWNESS


def _type_one_errors_of_strata(
    analysis: Analysis,
    fits: list[Inference],
    method: str,
    level: Callable[[Inference, EffectiveSize], float],
) -> np.ndarray:
    """Return the type I error of each stratum's test; NaN where it has no interval."""
    effective_sizes = analysis.units.effective_size(
        method, fits[0].measure != WIN_RATIO, by_stratum=True
    )
    levels = np.full(len(fits), np.nan)
    df, variance_share, skewness, decided = effective_sizes
    for s, fit in enumerate(fits):
        if fit.problem is None:
            levels[s] = level(fit, EffectiveSize(df[s], variance_share[s], skewness[s], decided))
    return levels


def heterogeneity_warning(fits: list[Inference], levels: np.ndarray, groups: str) -> str | None:
    """`groups` names what is compared, such as "strata"."""
    usable = [place for place, fit in enumerate(fits) if fit.problem is None]
    if len(usable) < 2:
        return None
    # Groups with few degrees of freedom also make their weighted mean unsteady.
    unsteadiness = 0.004 * sum(1 / fits[place].df for place in usable)
    if joint_type_one_error(levels[usable].tolist(), len(usable) - 1) + unsteadiness <= LIMIT:
        return None
    return (
        f"The {groups} are too small for Cochran's Q, whose p-value overstates the evidence that "
        f"they differ. {ADVICE}Merge the small ones."
    )


def _is_ample(analysis: Analysis) -> bool:
    design = analysis.design
    if analysis.options or len(design.m) > 1:
        return False
    rarer_result = min(analysis.totals.observed[:2])
    return bool(rarer_result >= _AMPLE * max(design.m[0], design.n[0]))


def _effective_size(analysis: Analysis, inference: Inference, method: str) -> EffectiveSize:
    return analysis.units.effective_size(method, ties_count=inference.measure != WIN_RATIO)


def too_few_units(analysis: Analysis) -> str | None:
    if _is_ample(analysis):
        return None
    inference = analysis.inference
    # A result with no interval has a warning of its own, which does not know of the strata.
    if inference.problem is not None and not _has_small_strata(analysis):
        return None
    effective_size = _effective_size(analysis, inference, analysis.plan.method)
    if type_one_error(inference, effective_size) <= LIMIT:
        return None
    fault = "so the interval is too short, and the p-value overstates the evidence."
    return f"{_cause(analysis, effective_size)}, {fault} {ADVICE}{' '.join(_remedies(analysis))}"


def _has_small_strata(analysis: Analysis) -> bool:
    """Say whether the strata, and not the arms, are what is small."""
    design = analysis.design
    if analysis.units.groups is not None or len(design.m) == 1:
        return False
    return design.effective_arm_size < min(12, design.effective_sizes.min() / 2)


def _cause(analysis: Analysis, effective_size: EffectiveSize) -> str:
    design, units, inference = analysis.design, analysis.units, analysis.inference
    if type_one_error(inference, effective_size._replace(skewness=0)) <= LIMIT - 0.005:
        return "Few patients differ from the rest, and the smaller arm can expect too few of them"
    if units.groups is not None:
        size = counted(int(units.groups.max()) + 1, units.noun)
        return f"The variance rests on {size} ({effective_size.df:.1f} degrees of freedom)"
    if _has_small_strata(analysis):
        return f"The strata are small (in effect {design.effective_arm_size:.1f} patients an arm)"
    sizes = design.effective_sizes
    if inference.measure == WIN_RATIO:
        sizes = sizes * units.outcomes.taking_part
    smaller = sizes.min()
    is_a_count = np.isclose(smaller, min(design.m.sum(), design.n.sum()))
    if smaller < 1.5:
        return f"One arm has {'a' if is_a_count else 'in effect a'} single patient"
    size = counted(round(smaller), "patient") if is_a_count else f"in effect {smaller:.1f} patients"
    if analysis.plan.is_plain_difference:
        return f"One arm has only {size} for a win difference of {inference.estimate:.2f}"
    return f"One arm has only {size}"


def _remedies(analysis: Analysis) -> list[str]:
    """Return only the remedies that would help this trial."""
    plan, remedies = analysis.plan, []
    odds = analysis.infer(WIN_ODDS)
    if plan.is_plain_difference and type_one_error_of(analysis, odds) <= LIMIT:
        remedies.append("Use transform=True.")
    elif (
        plan.measure != WIN_RATIO
        and type_one_error_of(analysis, analysis.infer(WIN_RATIO)) <= LIMIT
    ):
        remedies.append("The win ratio keeps its level here.")
    if plan.method == "u-statistic" and analysis.inference.problem is None:
        corrected = replace(analysis.inference, df=analysis.units.totals("bootstrap").df, odds=None)
        if type_one_error_of(analysis, corrected, "bootstrap") <= LIMIT:
            remedies.append("The default method corrects for that.")
    for option in analysis.options:
        remedy = option.remedy(analysis.plan, analysis.units)
        if remedy is not None:
            remedies.append(remedy)
    if _has_small_strata(analysis):
        remedies.append("Use larger strata, or matched= for matched sets.")
    if analysis.units.why_not_relabelled() is None and not analysis.inference.tested:
        remedies.append("To test for no effect, use method='permutation', or exact_pvalue().")
    return remedies or ["For a valid test of no effect, use exact_pvalue() on the plain analysis."]
