"""Each endpoint's part in the result, its effect alone, and its usual analysis."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal, TypeVar

import numpy as np
import pandas as pd

from winratio._base import wording
from winratio._base.messages import UndefinedStatisticError, check_choice, check_probability
from winratio._base.statements import (
    Statement,
    all_named,
    for_reader,
    in_words,
    unmarked,
    without_advice,
)
from winratio._core.inference import rubins_rules
from winratio._core.inference.normal import Inference, tail_probability
from winratio._core.models.usual_analyses import COX, TOPIC, Sample, informative_rows
from winratio._endpoints.base import Criterion
from winratio._endpoints.outcomes.base import Outcome
from winratio._fit.analysis import Analysis, Fit
from winratio._fit.estimators.fitting import alone
from winratio._fit.options.covariates import CovariateAdjustment
from winratio._fit.plan import Plan
from winratio._fit.refits.record import recorded, with_record
from winratio._fit.results.estimate import Estimate, analysis_of
from winratio._fit.results.tables import as_labelled_row, with_ends
from winratio._fit.validity.small_samples import TOO_FEW_EVENTS, too_few_events, too_few_units

NOUN = "components"
Found = TypeVar("Found")


def components(
    results: Estimate, *, alpha: float = 0.05, ties: Literal["efron", "breslow"] = "efron"
) -> pd.DataFrame:
    """Show what drives a result, beside the usual analysis of each endpoint.

    Parameters
    ----------
    results : WinResults or PooledResults
        What a test's ``fit`` returned. Imputed tables are pooled by Rubin's rules.
    alpha : float
        The intervals have the level 1 - alpha.
    ties : {"efron", "breslow"}
        How a hazard ratio treats tied times. Efron's is R's default, and Breslow's is SAS's.

    Returns
    -------
    DataFrame
        A row for each tier, with three estimates. Each has the ends ``_low`` and ``_high``.

        - `contribution` is the tier's share won less its share lost. These add up to the win
          difference.
        - `alone` is the test's own measure on that endpoint in all pairs, with the fit's design,
          weights and adjustment. `alone_pvalue` tests no difference, under its `alternative`.
        - `effect` is the usual analysis of the treatment against the control, which `effect_name`
          names. `effect_pvalue` is two-sided.

        `note` says why a cell is blank, and what a figure leaves out.

    See Also
    --------
    winratio.plotting.plot_outcomes : Each endpoint's curves, by arm.
    winratio.plotting.plot_forest : Draws this table.

    Notes
    -----
    The usual analyses are the hazard ratio, the rate ratio, the difference of means or the ratio of
    geometric means, the odds ratio, and the common odds ratio. They follow the fit's strata,
    covariates, clusters, and propensity or sample weights, but no correction for censoring.

    References
    ----------
    Cox (1972); Lin, Wei, Yang and Ying (2000).

    Examples
    --------
    >>> from winratio import TimeToEvent, WinRatioTest
    >>> from winratio.datasets import load_colon
    >>> endpoints = [TimeToEvent(f"{name}_time", name) for name in ("death", "recurrence")]
    >>> test = WinRatioTest(endpoints, treatment="Lev+5FU", control="Obs")
    >>> results = test.fit(load_colon(), "arm")
    >>> components(results)[["contribution", "alone", "effect_name", "effect"]].round(2)
                     contribution  alone   effect_name  effect
    endpoint
    death_time               0.12   1.41  hazard ratio    0.69
    recurrence_time          0.03   1.68  hazard ratio    0.60
    """
    check_probability("alpha", alpha)
    check_choice("ties", ties, COX)
    fit, rows = analysis_of(results), []
    are_rare, notes_of_rows = too_few_events(fit), []
    for tiers in fit.tiers_of_endpoints():
        by_itself, notes = _alone(fit, tiers, alpha)
        usual, more_notes = _usual(fit, tiers, alpha, ties)
        if tiers.stop > tiers.start + 1:
            notes.insert(0, "But for its contribution, a level has its whole endpoint's figures.")
        for contribution, is_rare in zip(fit.contributions[tiers], are_rare[tiers], strict=True):
            own = [TOO_FEW_EVENTS] if is_rare else []
            if contribution.problem is not None:
                own = ["Its contribution has no interval, as it decides no pair or all alike."]
            row = with_ends("contribution", contribution, alpha) | by_itself | usual
            notes_of_rows.append(" ".join(map(without_advice, own + notes + more_notes)))
            rows.append(row | {"note": unmarked(" ".join(own + notes + more_notes))})
    table = pd.DataFrame(rows, pd.Index(fit.tier_names, name="endpoint"))
    table = table.assign(measure=fit.plan.measure.name, alpha=alpha, null=fit.plan.measure.null)
    table.attrs["notes"] = [f"{name}: {text}" for name, text in table["note"].items() if text]
    record = [recorded("", fit, {})]
    of_rows = [fit.cautions] * len(table)
    more = _for_a_paper(fit, alpha, notes_of_rows)
    return with_record(table, NOUN, record, of_rows, statements=_statements(fit, ties), more=more)


def _for_a_paper(fit: Fit, alpha: float, notes: list[str]) -> dict[str, Any]:
    """Return what a report prints beside the table: the outcomes, the pairs and the estimate."""
    # The words need statsmodels, which is slow to load.
    from winratio._fit.summaries.outcomes import notes_on_the_statistics, statistics_by_tier

    return {
        "names": fit.tier_names,
        "outcomes": statistics_by_tier(fit),
        "notes": notes,
        "shares": fit.shares.tolist(),
        "kind_of_shares": fit.kind_of_shares,
        "notes_on_the_outcomes": notes_on_the_statistics(fit),
        "is_one_sided": fit.plan.alternative != "two-sided",
        "sizes": fit.sizes[:2],
        "overall": as_labelled_row(fit, alpha),
        "effects": [_effect_of(each) for each in fit.parts[0].criteria],
    }


def _effect_of(criterion: Criterion) -> str:
    """A paper's row says which level an odds ratio is of."""
    outcome = criterion.final[1]
    usual = outcome.usual_analysis()
    return (
        "odds ratio" if outcome.counted_level() is not None else usual.effect.name if usual else ""
    )


def _alone(fit: Fit, tiers: slice, alpha: float) -> tuple[dict[str, Any], list[str]]:
    """A margin of non-inferiority is one for the whole hierarchy, and so is not tested here."""
    plan = replace(fit.plan, null=None)
    analyses = _of_each_table(fit, tiers, lambda part: replace(alone(part, tiers), plan=plan))
    inferences, notes = [each.inference for each in analyses], []
    if plan.method != "permutation" and too_few_units(analyses[0]):
        notes.append("Too few patients differ on it alone, so its intervals are too short.")
    inference = _pooled(inferences, plan.alternative)
    columns = with_ends("alone", inference, alpha) | {"alone_pvalue": inference.pvalue}
    if inference.problem is not None:
        notes = [f"Alone: {inference.problem}"]
    if not np.isfinite(plan.measure.to_scale(inference.estimate)):
        columns["alone"] = np.nan
    return columns, notes


def _usual(fit: Fit, tiers: slice, alpha: float, ties: str) -> tuple[dict[str, Any], list[str]]:
    pairs = [(part, part.criteria[tiers.start].final[1]) for part in fit.parts]
    found = _of_each_table(fit, tiers, partial(usual_analysis, tier=tiers.start, ties=ties))
    inferences = [each for each in found if each]
    if not inferences:
        blanks = dict.fromkeys(["effect", "effect_low", "effect_high", "effect_pvalue"], np.nan)
        return {"effect_name": "", **blanks}, ["A rule of your own has no usual analysis."]
    inference = _pooled(inferences, "two-sided")
    name = inference.measure.name
    columns = {"effect_name": name, **with_ends("effect", inference, alpha)}
    columns["effect_pvalue"] = inference.pvalue
    if inference.problem is not None:
        return columns, [inference.problem]

    notes, name = [], _effect_of(fit.parts[0].criteria[tiers.start])
    if fit.plan.censoring != "gehan":
        notes.append(f"The {name} is not corrected for censoring, as the other figures are.")
    if fit.plan.strata_weights != "mantel-haenszel" and fit.plan.group_columns:
        notes.append(f"The {name} does not follow the weights of the strata.")
    lacking = np.mean([part.design.sums(own.missing).sum(axis=1) for part, own in pairs], 0)
    n_dead = np.mean([(own.missing & part.died_above(tiers.start)).sum() for part, own in pairs])
    if lacking.any():
        why = f", of whom {wording.count(n_dead)} died" if n_dead else ""
        why = ", all of whom died" if np.isclose(n_dead, lacking.sum()) else why
        notes.append(
            f"The {name} leaves out {wording.count(lacking[1])} treated and "
            f"{wording.count_of(lacking[0], 'control')} who have no value{why}."
        )
    return columns, notes


def _of_each_table(fit: Fit, tiers: slice, analyse: Callable[[Analysis], Found]) -> list[Found]:
    """An endpoint that is not imputed, in a design that is not either, is analysed just once."""
    first, *others = fit.parts
    of_the_first = analyse(first)

    def is_the_same(other: Analysis) -> bool:
        is_read_once = other.criteria[tiers.start] is first.criteria[tiers.start]
        has_the_arms = np.array_equal(other.design.stratum_arms, first.design.stratum_arms)
        return is_read_once and has_the_arms and other.strata is first.strata and not other.options

    return [of_the_first, *(of_the_first if is_the_same(e) else analyse(e) for e in others)]


def usual_analysis(analysis: Analysis, tier: int, ties: str) -> Inference | None:
    """Where it cannot be fitted, the estimate is NaN and `problem` says why."""
    outcome = analysis.criteria[tier].final[1]
    usual = outcome.usual_analysis()
    if usual is None:
        return None
    effect = usual.effect
    try:
        sample = _sample(analysis, outcome)._replace(ties=ties)
        estimate, variance, df = usual.fit(sample)
        if analysis.plan.clusters is not None:
            # Few clusters understate a robust variance, as a mean is fitted to each arm's.
            n_clusters = len(np.unique(sample.units))
            variance *= n_clusters / (n_clusters - 2) if n_clusters > 2 else np.nan
            df = min(n_clusters - 2, analysis.inference.df)
        if not 0 < variance < np.inf:
            raise UndefinedStatisticError("it has no variance")
    except UndefinedStatisticError as error:
        problem = f"The {effect.name} is blank, since {error}."
        return Inference(effect, np.nan, np.nan, np.nan, np.nan, problem)
    z = estimate / np.sqrt(variance)
    pvalue = tail_probability(z, "two-sided", df)
    return Inference(effect, float(effect.from_scale(estimate)), variance**0.5, z, pvalue, df=df)


def _sample(analysis: Analysis, outcome: Outcome) -> Sample:
    design, groups = analysis.design, analysis.units.groups
    everyone = np.arange(len(design.treated))
    covariates = [each.x for each in analysis.options if isinstance(each, CovariateAdjustment)]
    given = analysis.patient_weights(of_censoring=False)
    weights = np.ones(len(everyone)) if given is None else given / given.mean()
    sample = Sample(
        patients=everyone,
        x=np.column_stack([1.0 * design.treated, *covariates]),
        strata=design.strata,
        weights=weights,
        units=everyone if groups is None else groups,
        is_robust=given is not None or analysis.plan.clusters is not None,
        is_matched=design.matched,
    )
    return informative_rows(sample, ~outcome.missing & (weights > 0))


def _pooled(inferences: list[Inference], alternative: str) -> Inference:
    problems = [each for each in inferences if each.problem is not None]
    if len(inferences) == 1 or len(problems) == len(inferences):
        return inferences[0]
    return rubins_rules.pool(inferences, alternative)[0]


def _statements(fit: Fit, ties: str) -> list[Statement]:
    plan, criteria = fit.plan, fit.parts[0].criteria
    methods = [usual.method for each in criteria if (usual := each.final[1].usual_analysis())]
    methods = [COX[ties] if method in COX.values() else method for method in methods]
    texts = [
        "An endpoint's contribution is its share of all pairs won less its share lost.",
        f"Alone, an endpoint is compared in all pairs, with a {plan.sided} test of no difference.",
    ]
    if methods:
        texts += [*_design_in_words(plan)]
    if any(each.by_column and each.outcome.is_score for each in criteria):
        texts.append("Repeated visits have the usual analysis of their last visit.")
    details = []
    if methods and plan.clusters is not None:
        details.append(
            Statement(TOPIC, "With G clusters, that variance is multiplied by G / (G - 2).")
        )
    return [*(for_reader(TOPIC, text) for text in texts), *dict.fromkeys(methods), *details]


def _design_in_words(plan: Plan) -> list[str]:
    traits = ["are two-sided"]
    if plan.group_columns:
        traits.append(f"stratified by {all_named(plan.group_columns)}")
    if plan.covariates:
        traits.append(f"conditional on {all_named(plan.covariates)}")
    if plan.propensity or plan.weighted:
        kind = "propensity" if plan.propensity else "given"
        traits.append(f"weighted by the {kind} weights, taken as fixed, with a robust variance")
    if plan.clusters is not None:
        traits.append("robust to the clusters, with Student's t")
    return [f"The usual analyses {in_words(traits)}."]
