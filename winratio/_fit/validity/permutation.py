"""The permutation variance is exact, but needs arms that are alike, and a normal curve."""

import numpy as np

from winratio._base.messages import Caution
from winratio._base.statements import ADVICE
from winratio._core.inference.measures import WIN_DIFFERENCE
from winratio._core.inference.normal import infer, tail_probability
from winratio._fit.analysis import Analysis

# With a true variance this many times the permutation's, a test at 5% rejects in 7% of trials.
TOO_SMALL_BY = 1.17
# From this many units that differ, in effect, the normal curve is close enough.
_ENOUGH_UNITS = 25
_TOO_FEW_UNITS = 6
# An arm of fewer units may lie wholly on one side of the other by its spread alone.
_FEWEST_TO_SHOW_SPREAD = 5
_FEWEST_BESIDE_A_LARGER_ARM = 10
# A significant result is in doubt if the test that allows for unlike arms is past this p-value.
_IN_DOUBT = 0.06

ARMS_ARE_UNLIKE = (
    "The permutation method takes the arms to be alike, so its interval is too short, and its "
    f"p-value overstates the evidence that one is better. {ADVICE}Use permutation_test(test, X, y) "
    "for a p-value, and method='bootstrap' for an interval."
)


def permutation_warning(analysis: Analysis) -> str | None:
    return _few_units(analysis) or _unlike_spread(analysis)


def unequal_arms(analysis: Analysis) -> list[Caution]:
    if analysis.plan.method != "permutation":
        return []
    smaller, larger = np.sort(analysis.design.effective_sizes)
    text = (
        "The permutation test is of arms that are alike. With arms this unequal, it also rejects "
        "too often if the smaller is only more spread, which a small arm may not show."
    )
    return [Caution("unequal-arms", text, "note", for_reader=True)] if larger >= 2 * smaller else []


def _unlike_spread(analysis: Analysis) -> str | None:
    """Compare the permutation variance with one that allows each arm its own spread."""
    units = analysis.units
    smaller, larger = _units_in_arms(analysis)
    is_significant = analysis.inference.pvalue <= 0.05
    fewest = _FEWEST_BESIDE_A_LARGER_ARM if larger >= 2 * smaller else _FEWEST_TO_SHOW_SPREAD
    if smaller < fewest:
        if not is_significant:
            return None
        return (
            f"One arm has too few {units.noun}s to show its spread. The permutation "
            "p-value says that the arms differ, but a wider spread could do that too: it is no "
            "proof that one is better."
        )

    permutation = infer(WIN_DIFFERENCE, analysis.totals, "permutation", "two-sided")
    robust = infer(WIN_DIFFERENCE, units.totals("bootstrap"), "bootstrap", "two-sided")
    variance_share = units.effective_size("bootstrap", ties_count=True).variance_share
    # Strata with one unit in an arm hide that arm's spread.
    if not (variance_share > 0.25 and robust.std_error > 0):
        return None
    robust_error = robust.std_error / np.sqrt(variance_share)
    ratio = (robust_error / permutation.std_error) ** 2

    # How much the ratio varies by chance, if the arms are alike.
    imbalance = (larger - smaller) / (larger + smaller) + 1 / np.sqrt(smaller)
    kurtosis = units.outcomes.kurtosis if units.groups is None else 3
    noise = imbalance * np.sqrt(max(kurtosis - 1, 0.8) / smaller)
    if ratio > max(TOO_SMALL_BY, 1 + 2 * noise):
        return f"One arm's outcomes are more spread than the other's. {ARMS_ARE_UNLIKE}"

    df = min(robust.df, smaller * (1 + smaller / larger) - 2)
    pvalue = tail_probability(robust.estimate / robust_error, analysis.plan.alternative, df)
    if is_significant and pvalue > _IN_DOUBT and ratio > 1:
        return (
            f"One arm's outcomes may be more spread than the other's, and a test that allows for "
            f"that has p = {pvalue:.2g}. {ARMS_ARE_UNLIKE}"
        )
    return None


def _units_in_arms(analysis: Analysis) -> list[float]:
    """Return the effective numbers of patients or clusters in the arms, the smaller first."""
    design, groups = analysis.design, analysis.units.groups
    if groups is None or design.matched:
        return sorted(design.effective_sizes.round(6))
    return sorted(len(np.unique(groups[design.treated == arm])) for arm in (False, True))


def _few_units(analysis: Analysis) -> str | None:
    """Warn if a significant p-value comes from the normal curve, and the exact one is not."""
    pvalue = analysis.inference.pvalue
    if pvalue > 0.05:
        return None
    of_wins, of_losses = analysis.units.permutation_influence()
    squares = (of_wins - of_losses) ** 2
    n_units = squares.sum() ** 2 / (squares**2).sum()
    if n_units >= _ENOUGH_UNITS:
        return None
    start = f"So few {analysis.units.noun}s differ that the normal curve overstates the evidence"
    if not analysis.units.exact_pvalue_is_quick():
        if n_units >= _TOO_FEW_UNITS:
            return None
        return f"{start}. {ADVICE}Use exact_pvalue(), or resample()."
    exact = analysis.exact_pvalue()
    if exact <= 0.07:
        return None
    return f"{start}: the exact p-value is {exact:.3f}. {ADVICE}Use exact_pvalue()."
