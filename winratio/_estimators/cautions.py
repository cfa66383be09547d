"""Warn where a trial has in effect too few units for its interval to cover 93%.

Each limit was chosen by simulation: see the manual's calibration page.
"""

import numpy as np

from winratio._analysis.analysis import Analysis
from winratio._columns.covariates import Covariates
from winratio._inference.measures import WIN_DIFFERENCE
from winratio._messages import counted, listed, warn

SMALL_STRATUM_ARM = 5
FEW_SETS = 25
FEW_PAIRS = 10
FEW_PAIRS_FOR_A_DIFFERENCE = 30
FEW_UNCORRECTED_CLUSTERS = 50
# The standard deviation of the log odds of treatment from which overlap is poor.
POOR_OVERLAP = {"ate": 1.5, "att": 1.2}
PATIENTS_A_COEFFICIENT = 15
# Sizes that are whole on paper come out of sums of weights.
_SLACK = 1 + 1e-9


def warn_of_few_units(analysis: Analysis) -> None:
    if analysis.plan.method == "permutation":
        return
    if not analysis.design.matched and analysis.clusters is None:
        _small_strata(analysis)
    # A result with no interval has a warning of its own.
    if analysis.inference.problem is not None:
        return
    if analysis.design.matched:
        _few_sets(analysis)
    elif not (_poor_overlap(analysis) or _few_large_weights(analysis)):
        (_small_arms if analysis.clusters is None else _few_clusters)(analysis)


def _is_plain_difference(analysis: Analysis) -> bool:
    return analysis.plan.measure == WIN_DIFFERENCE and not analysis.plan.transform


def _few_sets(analysis: Analysis) -> None:
    design = analysis.design
    sets = _SLACK / (design.strata_weights**2).sum()
    are_pairs = design.n_pairs == len(design.m)
    least = FEW_PAIRS if are_pairs else FEW_SETS
    remedy = "Use method='permutation', or exact_pvalue()."
    if are_pairs and sets >= least and _is_plain_difference(analysis):
        least, remedy = FEW_PAIRS_FOR_A_DIFFERENCE, "Use transform=True, or exact_pvalue()."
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
            + (
                "larger strata."
                if analysis.plan.options
                else "method='permutation', or matched= for matched pairs and sets."
            )
        )


def _poor_overlap(analysis: Analysis) -> bool:
    balance, design = analysis.adjustment and analysis.adjustment.balance, analysis.design
    if not balance or analysis.plan.estimand not in POOR_OVERLAP:
        return False
    kept = (design.effective_sizes / design.weighted(None).effective_sizes).min()
    if is_poor := balance.spread > POOR_OVERLAP[analysis.plan.estimand] or kept < 0.3:
        warn(
            f"The arms overlap poorly in {listed(analysis.plan.propensity)}: weighting leaves one "
            f"with {kept:.0%} of its size, and the interval is too short. Use estimand='overlap'."
        )
    return is_poor


def _few_large_weights(analysis: Analysis) -> bool:
    design = analysis.design
    if analysis.plan.censoring != "ipcw" or design.patient_weights is None:
        return False
    sizes, plain = design.effective_sizes, design.weighted(None).effective_sizes
    if are_few := bool(((sizes < 10) | ((sizes < 50) & (sizes < 0.15 * plain))).any()):
        warn(
            f"A few large weights carry the estimate: so many were lost that one arm has in "
            f"effect {sizes.min():.1f} patients. Use an earlier horizon."
        )
    return are_few


def _few_clusters(analysis: Analysis) -> None:
    assert analysis.clusters is not None
    size = int(analysis.clusters.max()) + 1
    if analysis.plan.method == "u-statistic" and size < FEW_UNCORRECTED_CLUSTERS:
        warn(
            f"The variance rests on {counted(size, 'cluster')}, which is too few for "
            "method='u-statistic'. The default method corrects for that."
        )


def _small_arms(analysis: Analysis) -> None:
    plan, weighted = analysis.plan, analysis.design.patient_weights is not None
    small, large = sorted((analysis.design.effective_sizes * _SLACK).tolist())
    is_nominal = not weighted and len(analysis.design.m) == 1
    size = counted(round(small), "patient") if is_nominal else f"in effect {small:.1f} patients"
    remedy = "Use exact_pvalue(), or method='permutation'."
    if analysis.no_relabelling:
        remedy = f"Compare with an analysis without {plan.options[0]}, which has exact_pvalue()."
    if small < 1.5:
        warn(
            f"One arm has {'in effect ' * weighted}a single patient, whose variation the "
            f"{plan.method} variance cannot see, so the interval and the p-value overstate the "
            f"evidence. {remedy}"
        )
    elif (small < 10 and (weighted or large >= 3 * small)) or (small < 13 and large >= 6 * small):
        warn(
            f"One arm has only {size}, so the interval and the p-value overstate the evidence. "
            f"{remedy}"
        )
    elif _is_plain_difference(analysis):
        least = 25 if large >= 2 * small else 20
        if weighted and plan.censoring != "ipcw":
            least = 35 if plan.propensity else 45
        small -= analysis.adjustment.n_covariates / 2 if analysis.adjustment else 0
        estimate = analysis.inference.estimate
        # The standard error shrinks as the difference nears its bounds.
        if small < least or small * (1 - estimate**2) < 16:
            warn(
                f"With {size} in an arm and an estimate of {estimate:.2f}, the win difference's "
                "interval is too short. Use transform=True"
                + ("." if analysis.no_relabelling else ", or exact_pvalue().")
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
    if rare := [name for name, n in zip(covariates.names, differing, strict=True) if n < 10]:
        warn(
            f"Fewer than 10 patients differ from the rest in {listed(rare)}, so that interval is "
            "too short. Merge rare levels."
        )
