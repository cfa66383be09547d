"""Count a trial, and take its terms through the options in turn."""

import numpy as np

from winratio._analysis.analysis import Adjustment
from winratio._endpoints.time_to_event import TimeToEvent
from winratio._estimators import censoring
from winratio._estimators.hierarchy import read_baseline
from winratio._estimators.reading import Trial
from winratio._messages import shown
from winratio._moments.pooling import WinCounts, count_trial
from winratio._parallel import Workers
from winratio._terms import clusters, covariates, ipcw, peron, propensity
from winratio._terms.adjusted import AdjustedTrial
from winratio._terms.terms import from_counts


def count_and_adjust(trial: Trial, workers: Workers) -> tuple[WinCounts, Adjustment | None]:
    """Whatever can be refused is refused before the counting starts."""
    plan, design, table = trial.plan, trial.design, trial.table
    if not plan.corrections and trial.clusters is None:
        return count_trial(trial.tiers, design, workers), None
    if trial.clusters is not None:
        _check_clusters(trial, trial.clusters)
    x, lost, lost_at, balance = np.zeros((len(table), 0)), None, 0, None
    if names := plan.covariates or plan.propensity:
        baseline = read_baseline(table, [*map(table.column, names)], plan.endpoints)
    if plan.covariates:
        x = covariates.usable(baseline, design)
    if plan.propensity:
        model = propensity.fit(baseline, design.treated, plan.estimand)
        design = design.weighted(model.weights)
        balance = propensity.balance(baseline, design, model)
    if plan.censoring == "ipcw":
        times, lost = censoring.for_ipcw(trial)
        design = design.weighted(ipcw.weights(design, times, lost))
    if plan.censoring == "peron":
        steps = censoring.for_peron(trial)
        lost_at = [isinstance(rung.endpoint, TimeToEvent) for rung in trial.rungs].index(True)
        lost = censoring.follow_up_of(trial.rungs[lost_at])[1]

    counted = count_trial(trial.tiers, design, workers)
    terms = (
        peron.terms(steps, design, workers) if plan.censoring == "peron" else from_counts(counted)
    )
    if plan.propensity:
        terms = propensity.adjust(terms, design, model)
    if plan.censoring == "ipcw" and lost is not None:
        terms = ipcw.adjust(terms, design, times, lost)
    terms = covariates.adjust(terms, design, x, by_leverage=plan.method == "bootstrap")
    adjusted = AdjustedTrial(counted, terms, trial.clusters, plan.censoring != "peron")
    return counted, Adjustment(adjusted, x.shape[1], balance, lost, lost_at)


def _check_clusters(trial: Trial, codes: np.ndarray) -> None:
    design, column = trial.design, f"column {shown(trial.plan.clusters)}"
    permutes = trial.plan.method == "permutation"
    if permutes and clusters.as_units(codes, design) is None:
        raise ValueError(
            f"method='permutation' relabels whole clusters, but one in {column} spans both arms or "
            "two strata. Use method='bootstrap'; or, for sites that hold both arms, strata=."
        )
    # The permutation can do with one cluster in each cell, as in pair-matched clusters.
    cells = design.treated.astype(int) if permutes else design.cells
    counts = slice(None) if design.patient_weights is None else design.patient_weights > 0
    parts = clusters.parts_of(codes[counts], cells[counts])
    if len(whole := parts.cell[parts.f == 1]):
        where, remedy = (
            f"The {'treatment' if whole[0] % 2 else 'control'} arm",
            "It needs at least two.",
        )
        if trial.strata is not None and not permutes:
            where += f" of the stratum {shown(trial.strata.labels[whole[0] // 2])}"
            remedy = "Merge or drop the strata, or use method='permutation'."
        raise ValueError(
            f"{where} is a single cluster of {column}, and so shows no variance. {remedy}"
        )
