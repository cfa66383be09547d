"""Warn where a trial has too few independent units for its interval to cover 93%.

Each limit was chosen by simulation: see the manual's calibration page.
"""

import numpy as np

from winratio._columns.covariates import Covariates
from winratio._inference.measures import WIN_DIFFERENCE
from winratio._messages import counted, warn
from winratio._results.analysis import Analysis

SMALL_STRATUM_ARM = 5
FEW_SETS = 25
FEW_PAIRS = 10
FEW_PAIRS_FOR_A_DIFFERENCE = 30
# Sizes that are whole on paper come out of sums of weights.
_SLACK = 1 + 1e-9

_TRANSFORM = "Use transform=True, or exact_pvalue()."


def warn_of_few_units(analysis: Analysis) -> None:
    if analysis.plan.method == "permutation":
        return
    if not analysis.design.matched:
        _small_strata(analysis)
    # A result with no interval has a warning of its own.
    if analysis.inference.problem is None:
        (_few_sets if analysis.design.matched else _small_arms)(analysis)


def _is_plain_difference(analysis: Analysis) -> bool:
    return analysis.plan.measure == WIN_DIFFERENCE and not analysis.plan.transform


def _few_sets(analysis: Analysis) -> None:
    design = analysis.design
    sets = _SLACK / (design.strata_weights**2).sum()
    are_pairs = design.n_pairs == len(design.m)
    least = FEW_PAIRS if are_pairs else FEW_SETS
    remedy = "Use method='permutation', or exact_pvalue()."
    if are_pairs and sets >= least and _is_plain_difference(analysis):
        least, remedy = FEW_PAIRS_FOR_A_DIFFERENCE, _TRANSFORM
    if round(sets) < least:
        size = counted(len(design.m), "matched set")
        size += f" (in effect {sets:.1f})" if sets < len(design.m) else ""
        warn(
            f"The variance rests on {size}, however large they are. That is too few for the "
            f"interval and the p-value to keep their level. {remedy}"
        )


def _small_strata(analysis: Analysis) -> None:
    design = analysis.design
    if len(design.m) > 1 and design.effective_arm_size * _SLACK < SMALL_STRATUM_ARM:
        warn(
            f"The strata are small (in effect {design.effective_arm_size:.1f} patients an arm), so "
            f"the {analysis.plan.method} variance is too small, and zero for pairs. Use "
            "method='permutation', or matched= for matched pairs and sets."
        )


def _small_arms(analysis: Analysis) -> None:
    small, large = sorted(analysis.design.effective_sizes * _SLACK)
    weighted = analysis.design.patient_weights is not None
    size = f"in effect {small:.1f} patients" if weighted else counted(round(small), "patient")
    remedy = "Use exact_pvalue(), or method='permutation'."
    if weighted:
        remedy = "Use weights that vary less, such as overlap weights."
    if small < 1.5:
        warn(
            f"One arm has {'in effect ' * weighted}a single patient, whose variation the "
            f"{analysis.plan.method} variance cannot see, so the interval and the p-value "
            f"overstate the evidence. {remedy}"
        )
    elif (small < 10 and (weighted or large >= 2 * small)) or (small < 13 and large >= 6 * small):
        warn(
            f"One arm has only {size}, so the interval and the p-value overstate the evidence. "
            f"{remedy}"
        )
    elif _is_plain_difference(analysis):
        least = 45 if weighted else 25 if large >= 2 * small else 20
        estimate = analysis.inference.estimate
        # The standard error shrinks as the difference nears its bounds.
        if small < least or small * (1 - estimate**2) < 16:
            warn(
                f"With {size} in an arm and an estimate of {estimate:.2f}, the win difference's "
                "interval is too short. " + ("Use transform=True." if weighted else _TRANSFORM)
            )


def warn_of_a_thin_regression(covariates: Covariates, strata: np.ndarray) -> None:
    pass
