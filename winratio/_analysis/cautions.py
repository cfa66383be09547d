"""Warn where a trial has in effect too few units for its interval to cover 93%.

Each limit was chosen by simulation: see the manual's calibration page.
"""

import numpy as np

from winratio._analysis.analysis import Analysis
from winratio._columns.covariates import Covariates
from winratio._messages import counted, listed, warn

SMALL_STRATUM_ARM = 5
PATIENTS_A_COEFFICIENT = 15
# Sizes that are whole on paper come out of sums of weights.
_SLACK = 1 + 1e-9


def warn_of_few_units(analysis: Analysis) -> None:
    if analysis.plan.method == "permutation":
        return
    are_patients = analysis.units.groups is None
    if are_patients:
        _small_strata(analysis)
    # A result with no interval has a warning of its own.
    if analysis.inference.problem is not None:
        return
    for option in analysis.options:
        caution = option.caution(analysis)
        if caution is not None:
            warn(caution)
            return
    if are_patients:
        _small_arms(analysis)


def _small_strata(analysis: Analysis) -> None:
    design = analysis.design
    if len(design.m) > 1 and design.effective_arm_size * _SLACK < SMALL_STRATUM_ARM:
        warn(
            f"The strata are small (in effect {design.effective_arm_size:.1f} patients an arm), so "
            f"the {analysis.plan.method} variance is too small, and zero for pairs. Use "
            + (
                "larger strata."
                if analysis.options
                else "method='permutation', or matched= for matched pairs and sets."
            )
        )


def _small_arms(analysis: Analysis) -> None:
    plan = analysis.plan
    weighted = analysis.design.patient_weights is not None
    small, large = sorted((analysis.design.effective_sizes * _SLACK).tolist())
    is_nominal = not weighted and len(analysis.design.m) == 1
    size = counted(round(small), "patient") if is_nominal else f"in effect {small:.1f} patients"
    remedy = "Use exact_pvalue(), or method='permutation'."
    if analysis.units.why_not_relabelled():
        option = analysis.options[0].argument
        remedy = f"Compare with an analysis without {option}, which has exact_pvalue()."
    if small < 1.5:
        single = "in effect a single patient" if weighted else "a single patient"
        warn(
            f"One arm has {single}, whose variation the "
            f"{plan.method} variance cannot see, so the interval and the p-value overstate the "
            f"evidence. {remedy}"
        )
    elif (small < 10 and (weighted or large >= 3 * small)) or (small < 13 and large >= 6 * small):
        warn(
            f"One arm has only {size}, so the interval and the p-value overstate the evidence. "
            f"{remedy}"
        )
    elif plan.is_plain_difference:
        least = 25 if large >= 2 * small else 20
        if weighted and plan.censoring != "ipcw":
            least = 35 if plan.propensity else 45
        small -= len(plan.covariates) / 2
        estimate = analysis.inference.estimate
        # The standard error shrinks as the difference nears its bounds.
        if small < least or small * (1 - estimate**2) < 16:
            warn(
                f"With {size} in an arm and an estimate of {estimate:.2f}, the win difference's "
                "interval is too short. Use transform=True"
                + ("." if analysis.units.why_not_relabelled() else ", or exact_pvalue().")
            )


def warn_of_a_thin_regression(covariates: Covariates) -> None:
    size, n_columns = covariates.matrix.shape
    if size < PATIENTS_A_COEFFICIENT * n_columns:
        warn(
            f"With {counted(size, 'patient')} for {counted(n_columns, 'coefficient')}, the "
            f"intervals are too short. Use fewer covariates."
        )
    # Only those who differ from the commonest value inform a coefficient.
    differing = np.count_nonzero(covariates.matrix != np.median(covariates.matrix, axis=0), axis=0)
    rare = [name for name, n in zip(covariates.names, differing, strict=True) if n < 10]
    if rare:
        warn(
            f"Fewer than 10 patients differ from the rest in {listed(rare)}, so that interval is "
            "too short. Merge rare levels."
        )
