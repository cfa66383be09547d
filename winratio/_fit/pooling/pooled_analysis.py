"""One analysis of several imputed data sets, which reports as a single analysis does."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from winratio._base import wording
from winratio._base.caching import cached_property
from winratio._base.messages import Caution, once_each, send, shown, warn
from winratio._core.inference import rubins_rules
from winratio._core.inference.measures import Measure
from winratio._core.inference.normal import Inference
from winratio._fit.analysis import Analysis, Fit
from winratio._fit.pooling.validity import pooling_cautions
from winratio._fit.results.pairs import all_pairs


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
