"""One analysis of several imputed data sets, and where the imputation cannot support its test."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from winratio._base import wording
from winratio._base.caching import cached_property
from winratio._base.messages import Caution, counted, listed, once_each, send, shown, warn
from winratio._base.statements import ADVICE, named_value
from winratio._core.inference import rubins_rules
from winratio._core.inference.measures import Measure
from winratio._core.inference.normal import Inference
from winratio._data.round_off import as_recorded
from winratio._endpoints.timed import names_in
from winratio._fit.analysis import Analysis, Fit
from winratio._fit.imputation_model import (
    ADD_THE_TIER,
    ADD_TO_USING,
    DrawnScore,
    ModelTerms,
    drawn_scores,
    left_out,
)
from winratio._fit.plan import Plan
from winratio._fit.provenance import ImputedTables, Provenance
from winratio._fit.results.tables import all_pairs
from winratio._fit.validity.missing_values import still_compared

_MOST_STRATA = 20
# With fewer of a score's values drawn, no fault of the imputation moves the answer.
_FEW_DRAWS = 0.02


def _mean(name: str) -> Any:
    return property(lambda self: np.mean([getattr(each, name) for each in self.parts], axis=0))


class PooledAnalysis(Fit):
    """Counts and shares are means over the `parts`, and estimates follow Rubin's rules."""

    def __init__(self, parts: Sequence[Analysis]) -> None:
        self.plan, self.arm_name, self._parts = parts[0].plan, parts[0].arm_name, tuple(parts)

    @property
    def parts(self) -> tuple[Analysis, ...]:
        return self._parts

    def tiers_of_endpoints(self) -> list[slice]:
        return self.parts[0].tiers_of_endpoints()

    tier_totals = _mean("tier_totals")
    stratum_totals = _mean("stratum_totals")
    shares = _mean("shares")
    ties_by_cause = _mean("ties_by_cause")

    @property
    def cautions(self) -> list[Caution]:
        of_tables = once_each([part.recorded for part in self.parts], "tables")
        problem = self.inference.problem
        undefined = [] if problem is None else [Caution("undefined", problem, "undefined")]
        return [*self.of_the_pooling, *of_tables, *undefined]

    @cached_property
    def of_the_pooling(self) -> list[Caution]:
        return pooling_cautions(self.parts)

    @property
    def fraction_missing_information(self) -> float:
        return rubins_rules.pool([part.inference for part in self.parts], self.plan.alternative)[1]

    @property
    def monte_carlo_error(self) -> float:
        effects = [self.plan.measure.to_scale(part.inference.estimate) for part in self.parts]
        with np.errstate(invalid="ignore"):  # An estimate may be infinite.
            return float(np.std(effects, ddof=1) / np.sqrt(len(effects)))

    def on_pooling(self) -> list[list[str]]:
        if np.isnan([self.monte_carlo_error, self.fraction_missing_information]).any():
            return []
        error = f"{wording.number(self.monte_carlo_error)}, on the scale of the standard error"
        fraction = wording.number(self.fraction_missing_information)
        return [
            ["Missing information:", f"a fraction of {fraction}"],
            ["Monte Carlo error:", error],
        ]

    @property
    def to_compare(self) -> Inference:
        return self._pool(lambda each: [each.to_compare])[0]

    @cached_property
    def unadjusted(self) -> Inference:
        return self._pool(lambda each: [each.unadjusted])[0]

    def infer(self, measure: Measure) -> Inference:
        return self._pool(lambda each: [each.infer(measure)])[0]

    @cached_property
    def by_tier(self) -> list[Inference]:
        return self._pool(lambda each: each.by_tier)

    @cached_property
    def contributions(self) -> list[Inference]:
        return self._pool(lambda each: each.contributions)

    @cached_property
    def by_stratum(self) -> list[Inference]:
        return self._pool(lambda each: each.by_stratum)

    @cached_property
    def strata_to_compare(self) -> list[Inference]:
        return self._pool(lambda each: each.strata_to_compare)

    def _pool(self, fits: Callable[[Analysis], Sequence[Inference]]) -> list[Inference]:
        columns = zip(*map(fits, self.parts), strict=False)
        return [rubins_rules.pool(column, self.plan.alternative)[0] for column in columns]


def pool_analyses(analyses: Sequence[Analysis]) -> PooledAnalysis:
    pooled = PooledAnalysis(analyses)
    for caution in pooled.of_the_pooling:
        send(caution)
    if pooled.inference.problem is not None:
        warn("undefined", pooled.inference.problem, undefined=True)
    return pooled


def pooled_pairs(analysis: PooledAnalysis) -> pd.DataFrame:
    first, n_tables = analysis.parts[0], len(analysis.parts)
    for part in analysis.parts:
        is_alike = np.array_equal(part.design.strata, first.design.strata)
        if not (is_alike and part.index.equals(first.index)):
            raise ValueError(
                "The imputed tables differ in their strata or patients, and so in their pairs. "
                "Fit each table alone."
            )
    pairs = all_pairs(first)
    names = pairs["endpoint"].cat.categories
    n_wins, n_losses = np.zeros((2, len(pairs)), np.int32)
    n_decided = np.zeros((len(names), len(pairs)), np.min_scalar_type(n_tables))
    for part in analysis.parts:
        of_table = all_pairs(part)
        n_wins += of_table["outcome"].to_numpy() == 1
        n_losses += of_table["outcome"].to_numpy() == -1
        n_decided += of_table["endpoint"].cat.codes.to_numpy() == np.arange(len(names))[:, None]
    commonest = np.where(n_decided.any(axis=0), n_decided.argmax(axis=0), -1)
    return pairs.assign(
        outcome=(n_wins - n_losses) / n_tables,
        endpoint=pd.Categorical.from_codes(commonest, names),
        win_share=n_wins / n_tables,
        loss_share=n_losses / n_tables,
    )


def check_same_analysis(descriptions: Sequence[dict[str, Any]]) -> None:
    """Refuse to pool fits that differ in any aspect of their descriptions."""
    first = descriptions[0]
    for place, description in enumerate(descriptions):
        for aspect, value in description.items():
            if value != first[aspect]:
                raise ValueError(
                    f"The results at positions 0 and {place} come from different analyses: they "
                    f"differ in {aspect} ({shown(first[aspect])} against {shown(value)}). Fit one "
                    "estimator to every imputed data set, each with the same levels."
                )


def pooling_cautions(parts: Sequence[Analysis]) -> list[Caution]:
    if are_alike(parts):
        return [Caution("alike-tables", TABLES_ARE_ALIKE, "note")]
    provenances = ImputedTables([part.imputation for part in parts], []).calls
    n_missing = [[each.n_missing for each in part.criteria] for part in parts]
    found = [unimputed_table(parts[0].tier_names, n_missing), _round_off_among_draws(parts)]
    if not provenances or max(each.share_drawn for each in provenances) >= _FEW_DRAWS:
        found += [
            _ignored_clusters(parts[0].plan, provenances),
            _margin(parts[0].plan, provenances),
            _left_out_of_the_model(parts, provenances),
        ]
    return [caution for caution in found if caution is not None]


TABLES_ARE_ALIKE = (
    "Every table gives the same result, so they do not differ in any value that decides a pair, "
    f"and the standard error allows for no imputation. {ADVICE}Check that they are not copies of "
    "one table, and that the endpoints read the imputed columns. A column that is derived from "
    "those, such as a change, must be worked out again in each table."
)


def are_alike(parts: Sequence[Analysis]) -> bool:
    results = np.array([[each.inference.estimate, each.inference.std_error] for each in parts])
    return len(parts) > 1 and bool((results == results[0]).all())


def warn_if_alike(analyses: Iterable[Fit]) -> None:
    """One of several analyses may well read no imputed column, but not all of them."""
    if all(are_alike(analysis.parts) for analysis in analyses):
        warn("alike-tables", TABLES_ARE_ALIKE)


def unimputed_table(tier_names: list[str], n_missing: list[list[int]]) -> Caution | None:
    """A long export of imputations often holds the original data too, as number 0.

    `n_missing` is by [table, tier].
    """
    for name, of_tables in zip(tier_names, zip(*n_missing, strict=False), strict=False):
        gaps = list(of_tables)
        place = int(np.argmax(gaps))
        most = gaps.pop(place)
        # Imputing an earlier endpoint may move a few values, but then it does so in every table.
        if most > max(gaps) and (most >= 2 * max(gaps) or min(gaps) == max(gaps)):
            return Caution(
                "unimputed-table",
                f"The table at position {place} has {counted(most, 'missing value')} in "
                f"{shown(name)}, and no other has more than {max(gaps):,}. {ADVICE}If it is the "
                "table before imputation, leave it out.",
            )
    return None


def _left_out_of_the_model(parts: Sequence[Analysis], calls: list[Provenance]) -> Caution | None:
    first = parts[0]
    model, design = first.imputation_terms, first.design
    if model is None or not have_the_same_patients(parts):
        return None
    scores = drawn_scores([part.criteria for part in parts])
    arm = "the arms" if first.arm_name is None else f"the arm, {shown(first.arm_name)}"
    has_reference = any(call.reference is not None for call in calls)
    if scores and not model.hold_the_arms(design.treated, in_first_of_by=has_reference):
        text = f"The imputation model lacks {arm}, so the draws pull the arms together."
        if has_reference:
            text = (
                f"The imputation looked for its reference in the first of by, which is not {arm}."
            )
        return Caution("not-imputed-by", f"{text} {ADVICE}Name the arm first in impute's by=.")

    used = {}
    if first.plan.group_columns:
        # Strata confound the arms as far as they differ in their shares of treated patients.
        shares = (design.m / (design.m + design.n))[design.strata, None]
        dummies = design.strata[:, None] == np.arange(1, min(len(design.m), _MOST_STRATA))
        columns = shares if len(design.m) > _MOST_STRATA else 1.0 * dummies
        used[f"the strata of {listed(first.plan.group_columns)}"] = columns
    for option in first.options:
        used |= {shown(name): x[:, None] for name, x in option.baseline_columns().items()}
    lacking = left_out(model, scores, used, design.signed_weights()[None])
    if lacking is not None:
        return Caution("not-imputed-using", f"{lacking} {ADD_TO_USING}")
    lacking = next(
        filter(None, (_lacks_a_higher_tier(first, model, each, scores) for each in scores)), None
    )
    return None if lacking is None else Caution("not-imputed-using", f"{lacking} {ADD_THE_TIER}")


def _lacks_a_higher_tier(
    analysis: Analysis, model: ModelTerms, score: DrawnScore, drawn: list[DrawnScore]
) -> str | None:
    """A score decides only among those whom the higher tiers leave, who are not like the rest."""
    criteria, treated = analysis.criteria, analysis.design.treated
    used = {
        f"the higher tier {shown(each.name)}": np.where(each.missing, 0.0, values)[:, None].astype(
            float
        )
        for t, each in enumerate(criteria[: score.tier])
        if t not in [other.tier for other in drawn]
        for values in each.outcome.revealing()[:1]
    }
    _, reaching = list(still_compared(criteria, analysis.design.patient_weights))[score.tier]
    arms = [reaching * treated, reaching * ~treated]
    if not (used and all(map(np.any, arms)) and analysis.std_error_of_the_difference > 0):
        return None
    contrast = arms[0] / arms[0].sum() - arms[1] / arms[1].sum()
    part = analysis.contribution(score.tier).std_error / analysis.std_error_of_the_difference
    return left_out(model, [score], used, contrast[None], min(part, 1))


def _round_off_among_draws(parts: Sequence[Analysis]) -> Caution | None:
    """Drawn values hide the round-off of the observed ones from each table's own check."""
    if len(parts) < 2 or not have_the_same_patients(parts):
        return None
    for one, other in zip(parts[0].criteria, parts[1].criteria, strict=True):
        (name, own), (_, again) = one.final, other.final
        if not own.is_score:
            continue
        is_observed = (own.values == again.values) & ~own.missing
        found = as_recorded(own.values[is_observed].astype(float))
        if found is not None and not (is_observed | own.missing).all():
            return Caution(
                "round-off-decides",
                f"The observed values of {shown(name)} seem to have "
                f"{counted(found.decimals, 'decimal')} and some round-off, which can decide pairs "
                f"that are equal on paper. {ADVICE}Before imputing, remove it with "
                f".round({found.decimals}), on float64.",
            )
    return None


def have_the_same_patients(parts: Sequence[Analysis]) -> bool:
    return all(np.array_equal(part.design.treated, parts[0].design.treated) for part in parts)


def _ignored_clusters(plan: Plan, provenances: list[Provenance]) -> Caution | None:
    names = [str(name) for name in names_in(plan.clusters)]
    if not names:
        return None
    if not provenances:
        return Caution(
            "imputed-clusters",
            "With clusters, the imputation model must allow for them too.",
            "note",
            for_reader=True,
        )
    if all(set(names) <= {*each.by, *each.categorical} for each in provenances):
        return None
    return Caution(
        "imputed-clusters",
        "The values were imputed as if the patients were independent, but the test has clusters "
        f"({listed(names)}). That hides how alike a cluster's patients are, and a true null is "
        f"rejected about twice as often as it should be. {ADVICE}Make the clusters one categorical "
        "column, name that in clusters=, and list it in impute's using=, which errs on the safe "
        "side. Or impute with a multilevel model in another program.",
    )


def _margin(plan: Plan, provenances: list[Provenance]) -> Caution | None:
    """Drawing from the reference arm pulls the estimate towards no effect."""
    towards_no_effect = "greater" if plan.tested_value < plan.measure.null else "less"
    if plan.tested_value == plan.measure.null or plan.alternative not in (
        towards_no_effect,
        "two-sided",
    ):
        return None
    references = [each for each in provenances if each.reference is not None]
    # A margin of superiority is only harder to clear, unless it is tested from below.
    is_superiority = towards_no_effect == "less" and plan.alternative == "two-sided"
    if is_superiority or (provenances and not references):
        return None
    if not provenances:
        text = (
            "The tables do not record how they were imputed. If it was from a reference arm, that "
            f"makes the arms alike, and helps to clear the margin null={plan.null:g}."
        )
        return Caution("reference-and-margin", text, "note", for_reader=True)
    arm = named_value(references[0].by[0], references[0].reference, repr(references[0].reference))
    return Caution(
        "reference-and-margin",
        f"The missing values were drawn from the reference arm {arm}. That makes the arms alike, "
        f"and so helps to clear the non-inferiority margin null={plan.null:g}: a treatment that is "
        f"truly inferior may pass. {ADVICE}Impute without reference=, and shift the treated arm's "
        "imputed values with tipping_point.",
    )
