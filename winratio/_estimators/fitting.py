"""From a trial as it was read to its analysis."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from winratio._analysis.analysis import Analysis
from winratio._analysis.imputation_model import terms_behind
from winratio._analysis.option import Option
from winratio._analysis.plan import Plan
from winratio._analysis.provenance import check_imputation
from winratio._analysis.trial import Trial
from winratio._analysis.units import Units
from winratio._analysis.validity.checks import validity_warnings
from winratio._analysis.validity.permutation import unequal_arms
from winratio._columns.checksum import ColumnsRead
from winratio._columns.input_checks import row_checks
from winratio._columns.previous_fit import PreviousFit
from winratio._columns.table import Column
from winratio._counting.matrix import check_unchanged
from winratio._endpoints.base import Component
from winratio._endpoints.tiers import Tier, calls_user_code
from winratio._endpoints.timed import columns_with_origins
from winratio._messages import send, warn
from winratio._moments.design import Design
from winratio._moments.pooling import count_trial
from winratio._options.baseline import warn_of_groups_by_an_outcome
from winratio._options.combinations import chosen_options
from winratio._parallel import Workers


def count_and_adjust(
    trial: Trial, workers: Workers, previous: PreviousFit | None, *, needs_variance: bool = False
) -> Analysis:
    """Count the pairs and apply the options. Bad input is refused before the counting starts."""
    _check_strata(trial)
    options = []
    for kind in chosen_options(trial.plan):
        option = kind.read(trial)
        trial = replace(trial, design=option.weigh(trial.design))
        options.append(option)
    units = _count(
        trial.tiers, trial.design, trial.plan, options, workers, previous, needs_variance
    )
    not_identifiers = [*trial.outcome_columns, *trial.plan.group_columns]
    row_checks.repeated_patients(trial.table, not_identifiers, units.groups, trial.design.matched)
    imputation = check_imputation(trial.table.frame)
    terms = terms_behind(trial.table, imputation, trial.outcome_columns, previous or PreviousFit())
    columns_read = columns_read_in(trial)
    if previous is not None and columns_read is not None and imputation is not None:
        columns_read.share(previous.copies)
    return Analysis(
        plan=trial.plan,
        components=trial.components,
        options=tuple(options),
        units=units,
        index=trial.table.index,
        strata=trial.strata,
        arm_name=trial.arm_name,
        imputation=imputation,
        imputation_terms=terms,
        columns_read=columns_read,
    )


def with_components(
    analysis: Analysis, components: list[Component], previous: PreviousFit
) -> Analysis:
    """Return the analysis of other outcomes of the same patients, in the same design.

    No option may be one that `reads_outcomes`.
    """
    tiers = [component.tier for component in components]
    design, plan = analysis.counts.design, analysis.plan
    units = _count(tiers, design, plan, analysis.options, Workers(), previous, needs_variance=True)
    return replace(analysis, components=components, units=units, recorded=(), columns_read=None)


def alone(analysis: Analysis, tiers: slice) -> Analysis:
    """Return the analysis of some tiers in all pairs, with the same weights and adjustment."""
    if any(map(calls_user_code, analysis.tiers[tiers])):
        again = count_trial(analysis.tiers, analysis.design, Workers())
        check_unchanged(again.tier_totals(), analysis.tier_totals[:, :2])
    options = tuple(option.for_tiers(tiers) for option in analysis.options)
    components = analysis.components[tiers]
    return with_components(replace(analysis, options=options), components, PreviousFit())


def warn_of_the_answer(analysis: Analysis) -> None:
    for caution in [*validity_warnings(analysis), *unequal_arms(analysis)]:
        send(caution)
    if analysis.inference.problem is not None:
        warn("undefined", analysis.inference.problem, undefined=True)


def _count(
    tiers: list[Tier],
    design: Design,
    plan: Plan,
    options: Sequence[Option],
    workers: Workers,
    previous: PreviousFit | None,
    needs_variance: bool,
) -> Units:
    counts = count_trial(tiers, design, workers)
    if previous is not None and design.patient_weights is None:
        previous.turn_to(design.stratum_arms)
        counts.counts.across(previous.counts)
        if plan.method == "permutation":
            counts.counts.within(previous.counts)
    units_are_patients = plan.clusters is None and plan.matched is None
    needs_squares = needs_variance and units_are_patients and plan.method == "bootstrap"
    if design.patient_weights is not None and needs_squares:
        # Before an option asks for the weights alone, so that one pass adds up both.
        counts.counts.squared()
    units = Units(counts)
    for option in options:
        units = option.adjust(units, workers)
    return units


def columns_read_in(trial: Trial, more: Sequence[Column] = ()) -> ColumnsRead | None:
    plan = trial.plan
    if not plan.endpoints:
        return None
    names = [*columns_with_origins(plan.endpoints), *plan.group_columns]
    for option in chosen_options(plan):
        names += option.columns(plan)
    return ColumnsRead(trial.table, names, trial.vectors, more)


def _check_strata(trial: Trial) -> None:
    if trial.strata is None:
        return
    for place, name in enumerate(trial.plan.strata):
        of_strata = pd.factorize(trial.strata.labels.get_level_values(place))[0]
        codes = of_strata[trial.strata.codes]
        column = trial.table.column(name)
        warn_of_groups_by_an_outcome("strata", column, codes, trial.table, trial.components)
