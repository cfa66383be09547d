"""The permutation variance is exact, but needs arms that are alike, and a normal curve."""

import numpy as np

from winratio._analysis.analysis import Analysis
from winratio._inference.measures import WIN_DIFFERENCE
from winratio._inference.normal import infer

# With a true variance this many times the permutation's, a test at 5% rejects in 7% of trials.
_TOO_SMALL_BY = 1.17
# From this many units that differ, in effect, the normal curve is close enough.
_ENOUGH_UNITS = 25
_TOO_FEW_UNITS = 6
_FEWEST_TO_COMPARE = 10


def permutation_warning(analysis: Analysis) -> str | None:
    return _few_units(analysis) or _unlike_spread(analysis)


def _unlike_spread(analysis: Analysis) -> str | None:
    units, design = analysis.units, analysis.design
    smaller, larger = np.sort(design.effective_sizes)
    if units.groups is not None or larger < max(1.2 * smaller, _FEWEST_TO_COMPARE):
        return None
    errors = [
        infer(WIN_DIFFERENCE, units.pooled(method), method, "two-sided").std_error
        for method in ("bootstrap", "permutation")
    ]
    ratio = (errors[0] / errors[1]) ** 2
    # How much the ratio varies by chance, if the arms are alike.
    imbalance = (larger - smaller) / (larger + smaller)
    noise = imbalance * np.sqrt(max(units.outcomes.kurtosis - 1, 0.8) / smaller)
    if not ratio > max(_TOO_SMALL_BY, 1 + 2 * noise):
        return None
    return (
        "The smaller arm's outcomes are more spread than the larger's. The permutation test takes "
        "the arms to be alike, so its interval is too short, and its p-value overstates the "
        "evidence that one is better. Use method='bootstrap'."
    )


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
        return f"{start}. Use exact_pvalue(), or resample()."
    exact = analysis.exact_pvalue()
    if exact <= 0.07:
        return None
    return f"{start}: the exact p-value is {exact:.3f}. Use exact_pvalue()."
