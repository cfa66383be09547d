"""From a trial as it was read to its analysis, in the order in which the steps run.

`count_and_adjust` counts each patient's wins and losses, and applies the options. `infer_and_judge`
turns the counts into moments, an estimate and a p-value, and only then checks that answer.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from winratio._base.messages import send, warn
from winratio._base.parallel import Workers
from winratio._core.counting.matrix import check_unchanged
from winratio._core.moments.design import Design
from winratio._core.moments.pooling import WinCounts, count_trial
from winratio._core.tiers.kinds import Tier, calls_user_code
from winratio._data.checksum import ColumnsRead
from winratio._data.input_checks import row_checks
from winratio._data.previous_fit import previous_fit, read_once
from winratio._data.table import Column, Table
from winratio._endpoints.base import Criterion
from winratio._endpoints.timed import columns_with_origins
from winratio._fit.analysis import Analysis
from winratio._fit.imputation_model import terms_behind
from winratio._fit.option import Option
from winratio._fit.options.baseline import warn_of_groups_by_an_outcome
from winratio._fit.options.combinations import chosen_options
from winratio._fit.plan import Plan, Trial
from winratio._fit.provenance import check_imputation
from winratio._fit.units import Units
from winratio._fit.validity.checks import validity_warnings
from winratio._fit.validity.permutation import unequal_arms


def count_and_adjust(trial: Trial, workers: Workers, *, needs_variance: bool = False) -> Analysis:
    """Count the pairs and apply the options. Bad input is refused before the counting starts."""
    if not trial.is_a_subgroup:
        _check_strata(trial)
    options = []
    for kind in chosen_options(trial.plan):
        option = kind.read(trial)
        trial = replace(trial, design=option.weigh(trial.design))
        options.append(option)
    counts = _count_pairs(trial.tiers, trial.design, trial.plan, workers, needs_variance)
    units = adjust(counts, options, workers)

    analysis = Analysis(
        plan=trial.plan,
        criteria=trial.criteria,
        options=tuple(options),
        units=units,
        index=trial.table.index,
        strata=trial.strata,
        arm_name=trial.arm_name,
    )
    if trial.is_a_subgroup:
        return analysis

    not_identifiers = [*trial.outcome_columns, *trial.plan.group_columns]
    row_checks.repeated_patients(trial.table, not_identifiers, units.groups, trial.design.matched)
    imputation = check_imputation(trial.table.frame)
    terms = terms_behind(trial.table, imputation, trial.outcome_columns)
    columns_read = columns_read_in(trial)
    previous = previous_fit()
    if previous is not None and columns_read is not None and imputation is not None:
        columns_read.share(previous.copies)
    return analysis.amended(
        imputation=imputation, imputation_terms=terms, columns_read=columns_read
    )


def _count_pairs(
    tiers: list[Tier],
    design: Design,
    plan: Plan,
    workers: Workers,
    needs_variance: bool,
) -> WinCounts:
    """Count what the plan's own method needs. Any other count waits until it is asked for."""
    counts = count_trial(tiers, design, workers)
    of_patients = counts.counts
    if design.patient_weights is None:
        earlier, previous = None, previous_fit()
        if previous is not None:
            previous.turn_to(design.stratum_arms)
            earlier = previous.counts
        of_patients.across(earlier)
        if plan.method == "permutation":
            of_patients.within(earlier)
    elif needs_variance:
        units_are_patients = plan.clusters is None and plan.matched is None
        if units_are_patients and plan.method == "bootstrap":
            of_patients.squared()  # The same pass adds up the weights themselves.
        of_patients.weighted()
    return counts


def adjust(counts: WinCounts, options: Sequence[Option], workers: Workers) -> Units:
    """Let each option in turn change the influence values, or the units."""
    units = Units(counts)
    for option in options:
        units = option.adjust(units, workers)
    return units


def infer_and_judge(analysis: Analysis) -> None:
    """Work out the estimate and its test, which the analysis keeps, and warn of their faults."""
    inference = analysis.inference
    for caution in [*validity_warnings(analysis), *unequal_arms(analysis)]:
        send(caution)
    if inference.problem is not None:
        warn("undefined", inference.problem, undefined=True)


def with_criteria(analysis: Analysis, criteria: list[Criterion]) -> Analysis:
    """Return the analysis of other outcomes of the same patients, in the same design.

    No option may be one that `reads_outcomes`.
    """
    tiers = [criterion.tier for criterion in criteria]
    design, plan = analysis.counts.design, analysis.plan
    counts = _count_pairs(tiers, design, plan, Workers(), needs_variance=True)
    units = adjust(counts, analysis.options, Workers())
    return replace(analysis, criteria=criteria, units=units, recorded=(), columns_read=None)


def alone(analysis: Analysis, tiers: slice) -> Analysis:
    """Return the analysis of some tiers in all pairs, with the same weights and adjustment."""
    if any(map(calls_user_code, analysis.tiers[tiers])):
        again = count_trial(analysis.tiers, analysis.design, Workers())
        check_unchanged(again.tier_totals(), analysis.tier_totals[:, :2])
    options = tuple(option.for_tiers(tiers) for option in analysis.options)
    criteria = analysis.criteria[tiers]
    return with_criteria(replace(analysis, options=options), criteria)


def columns_read_in(trial: Trial, more: Sequence[Column] = ()) -> ColumnsRead | None:
    plan = trial.plan
    if not plan.endpoints:
        return None
    names = [*columns_with_origins(plan.endpoints), *plan.group_columns]
    for option in chosen_options(plan):
        names += option.columns(plan)
    return ColumnsRead(trial.table, names, trial.vectors, more)


def _check_strata(trial: Trial) -> None:
    def check(_: Table, plan: Plan, strata: Any) -> None:
        # Imputed tables have the same strata, which are judged on the first one's outcomes alone.
        table = replace(trial.table, asked_for=set())
        for place, name in enumerate(plan.strata):
            codes = pd.factorize(strata.labels.get_level_values(place))[0][strata.codes]
            column = trial.table.column(name)
            warn_of_groups_by_an_outcome("strata", column, codes, table, trial.criteria)

    if trial.strata is not None:
        read_once("check of strata", check, trial.table, trial.plan, trial.strata)
