"""Say where an answer cannot be trusted, and what does better."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from winratio._analysis.analysis import Analysis
from winratio._analysis.margin_cautions import margin_caution
from winratio._analysis.permutation_cautions import permutation_caution
from winratio._inference.level import LIMIT, joint_level, true_level
from winratio._inference.measures import WIN_ODDS, WIN_RATIO
from winratio._inference.normal import Inference
from winratio._messages import counted, listed
from winratio._moments.design import Design
from winratio._terms.support import Support

# A plain trial has no fault of size if each arm holds this many patients' worth of wins and of
# losses, so its support need not be worked out.
_AMPLE = 40


def cautions_of(analysis: Analysis) -> list[str]:
    found = [option.caution(analysis) for option in analysis.options]
    if analysis.plan.method == "permutation":
        found.append(permutation_caution(analysis))
    elif not _is_ample(analysis):
        found.append(_too_few_units(analysis))
    found.append(margin_caution(analysis))
    return [text for text in found if text is not None]


def level_of(analysis: Analysis, inference: Inference, method: str | None = None) -> float:
    """Return the true level of the test of one measure, on the whole trial."""
    return true_level(inference, _support(analysis, inference, method or analysis.plan.method))


def level_as_a_subgroup(analysis: Analysis) -> float:
    fit = analysis.to_compare
    return _level_in_q(
        analysis.design, fit, _support(analysis, fit, analysis.plan.method_to_compare)
    )


def _level_in_q(design: Design, inference: Inference, support: Support) -> float:
    """A logarithm makes Q cautious only as far as the arms are equal: a small one may be spread."""
    sizes = design.effective_sizes
    equality = 2 * sizes.min() / sizes.sum()
    return true_level(inference, support._replace(decided=equality * support.decided))


def strata_caution(analysis: Analysis, labels: pd.Index) -> str | None:
    """For the table of each stratum's own interval."""
    if analysis.plan.method == "permutation":
        return None
    levels = _levels_of_strata(analysis, analysis.by_stratum, analysis.plan.method, true_level)
    if not (levels > LIMIT).any():
        return None
    return (
        f"Too few patients differ within the strata {listed(labels[levels > LIMIT])}, so their own "
        "intervals are too short. The pooled estimate is judged apart."
    )


def strata_heterogeneity_caution(analysis: Analysis) -> str | None:
    fits = analysis.strata_to_compare
    if not fits:
        return None
    level = partial(_level_in_q, analysis.design)
    levels = _levels_of_strata(analysis, fits, analysis.plan.method_to_compare, level)
    return heterogeneity_caution(fits, levels, "strata")


def unreliable_measures(analysis: Analysis) -> list[str]:
    """Name the supporting measures whose tests would not keep their level."""
    first = analysis.parts[0]
    if analysis.plan.method == "permutation" or _is_ample(first):
        return []
    others = [first.infer(each) for each in analysis.plan.measures if each != analysis.plan.measure]
    return [fit.measure.name for fit in others if not fit.problem and level_of(first, fit) > LIMIT]


def _levels_of_strata(
    analysis: Analysis,
    fits: list[Inference],
    method: str,
    level: Callable[[Inference, Support], float],
) -> np.ndarray:
    """Return the true level of each stratum's test; NaN where it has no interval."""
    supports = analysis.units.support(method, fits[0].measure != WIN_RATIO, by_stratum=True)
    levels = np.full(len(fits), np.nan)
    df, seen, skewness, decided = supports
    for s, fit in enumerate(fits):
        if fit.problem is None:
            levels[s] = level(fit, Support(df[s], seen[s], skewness[s], decided))
    return levels


def heterogeneity_caution(fits: list[Inference], levels: np.ndarray, groups: str) -> str | None:
    """`groups` names what is compared, such as "strata"."""
    usable = [place for place, fit in enumerate(fits) if fit.problem is None]
    if len(usable) < 2:
        return None
    # The mean that they are compared with is unsteady too, if many have few degrees of freedom.
    unsteadiness = 0.004 * sum(1 / fits[place].df for place in usable)
    if joint_level(levels[usable].tolist(), len(usable) - 1) + unsteadiness <= LIMIT:
        return None
    return (
        f"The {groups} are too small for Cochran's Q, whose p-value overstates the evidence that "
        "they differ. Merge the small ones."
    )


def _is_ample(analysis: Analysis) -> bool:
    design = analysis.design
    if analysis.options or len(design.m) > 1:
        return False
    rarer_result = min(analysis.pooled.observed[:2])
    return bool(rarer_result >= _AMPLE * max(design.m[0], design.n[0]))


def _support(analysis: Analysis, inference: Inference, method: str) -> Support:
    return analysis.units.support(method, ties_count=inference.measure != WIN_RATIO)


def _too_few_units(analysis: Analysis) -> str | None:
    inference = analysis.inference
    # A result with no interval has a warning of its own, which does not know of the strata.
    if inference.problem is not None and not _has_small_strata(analysis):
        return None
    support = _support(analysis, inference, analysis.plan.method)
    if true_level(inference, support) <= LIMIT:
        return None
    fault = "so the interval is too short, and the p-value overstates the evidence."
    return " ".join([f"{_cause(analysis, support)}, {fault}", *_remedies(analysis)])


def _has_small_strata(analysis: Analysis) -> bool:
    """Say whether the strata, and not the arms, are what is small."""
    design = analysis.design
    if analysis.units.groups is not None or len(design.m) == 1:
        return False
    return design.effective_arm_size < min(12, design.effective_sizes.min() / 2)


def _cause(analysis: Analysis, support: Support) -> str:
    design, units, inference = analysis.design, analysis.units, analysis.inference
    if true_level(inference, support._replace(skewness=0)) <= LIMIT - 0.005:
        return "Few patients differ from the rest, and the smaller arm can expect too few of them"
    if units.groups is not None:
        size = counted(int(units.groups.max()) + 1, units.noun)
        return f"The variance rests on {size} ({support.df:.1f} degrees of freedom)"
    if _has_small_strata(analysis):
        return f"The strata are small (in effect {design.effective_arm_size:.1f} patients an arm)"
    sizes = design.effective_sizes
    if inference.measure == WIN_RATIO:
        sizes = sizes * units.shape.taking_part
    smaller = sizes.min()
    is_a_count = np.isclose(smaller, min(design.m.sum(), design.n.sum()))
    if smaller < 1.5:
        return f"One arm has {'a' if is_a_count else 'in effect a'} single patient"
    size = counted(round(smaller), "patient") if is_a_count else f"in effect {smaller:.1f} patients"
    if analysis.plan.is_plain_difference:
        return f"One arm has only {size} for a win difference of {inference.estimate:.2f}"
    return f"One arm has only {size}"


def _remedies(analysis: Analysis) -> list[str]:
    """Name only what would help this trial."""
    plan, remedies = analysis.plan, []
    odds = analysis.infer(WIN_ODDS)
    if plan.is_plain_difference and level_of(analysis, odds) <= LIMIT:
        remedies.append("Use transform=True.")
    elif plan.measure != WIN_RATIO and level_of(analysis, analysis.infer(WIN_RATIO)) <= LIMIT:
        remedies.append("The win ratio keeps its level here.")
    if plan.method == "u-statistic" and analysis.inference.problem is None:
        corrected = replace(analysis.inference, df=analysis.units.pooled("bootstrap").df, odds=None)
        if level_of(analysis, corrected, "bootstrap") <= LIMIT:
            remedies.append("The default method corrects for that.")
    for option in analysis.options:
        remedy = option.remedy(analysis)
        if remedy is not None:
            remedies.append(remedy)
    if _has_small_strata(analysis):
        remedies.append("Use larger strata, or matched= for matched sets.")
    if analysis.units.why_not_relabelled() is None and not analysis.inference.tested:
        remedies.append("To test for no effect, use method='permutation', or exact_pvalue().")
    return remedies or ["For a valid test of no effect, use exact_pvalue() on the plain analysis."]
