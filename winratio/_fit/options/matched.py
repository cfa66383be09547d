"""`matched=`: matched sets are the independent units.

With θ_s a set's shares of wins and of losses, its influence value is w_s (θ_s - θ).
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from winratio._base import sources
from winratio._base.parallel import Workers
from winratio._base.statements import Statement, for_reader
from winratio._core.influence.effective_size import EffectiveSize, of_shares, standard_moments
from winratio._core.moments.pooling import ALL_TIERS, Moments, Totals
from winratio._fit.option import Option
from winratio._fit.plan import Plan
from winratio._fit.units import VARIANCE, Units

# Why no adjustment of the patients' influence values goes with matched sets.
NOT_BETWEEN_PATIENTS = (
    "the variance of matched sets is that between sets, not between patients. Use strata="
)


@dataclass(frozen=True)
class MatchedSets(Units):
    noun: ClassVar[str] = "matched set"

    @property
    def groups(self) -> np.ndarray:
        return self.design.strata

    def influence(self) -> np.ndarray:
        return self._influence_of(self.counts.by_stratum("u-statistic").observed)

    def totals(self, method: str, tiers: slice = ALL_TIERS) -> Totals:
        if method == "permutation":
            return self.counts.totals(method, tiers)
        design = self.design
        observed = self.counts.by_stratum("u-statistic", tiers).observed
        influence = design.n_pairs * self._influence_of(observed)
        total = observed @ design.pair_weights
        return Totals(total, Moments(total[:2], influence @ influence.T))

    def effective_size(
        self, method: str, ties_count: bool, *, by_stratum: bool = False
    ) -> EffectiveSize:
        wins, losses, ties = self.counts.by_stratum("u-statistic").observed
        weights = self.design.strata_weights
        if not ties_count:
            weights = weights * (wins + losses) / (wins + losses + ties)
        if not weights.any():
            return EffectiveSize(0.0, 0.0, 0.0)
        # A set's own result is skewed if it has more of one arm, and few patients differ.
        of_wins, of_losses = self.influence()
        skewness, _ = standard_moments(of_wins - of_losses, np.full(len(wins), 1 / len(wins)))
        return of_shares(weights / weights.sum())._replace(skewness=skewness / np.sqrt(len(wins)))

    @classmethod
    def variance_statement(cls, plan: Plan) -> Statement:
        if plan.method == "permutation":
            return super().variance_statement(plan)
        text = "The variance is that between whole matched sets."
        return for_reader(VARIANCE, text, sources.MATSOUAKA_2022)

    def _influence_of(self, observed: np.ndarray) -> np.ndarray:
        weights = self.design.strata_weights
        theta = observed[:2] / observed.sum(axis=0)
        # Starting from one set's shares keeps the spread of equal sets at exactly zero.
        theta = theta - theta[:, [self.design.pair_weights.argmax()]]
        return weights * (theta - (theta @ weights)[:, None])


class Matched(Option):
    argument = "matched="
    allows_permutation = True
    is_adjustment = False
    units = MatchedSets
    heading = "Matching"

    @classmethod
    def is_chosen(cls, plan: Plan) -> bool:
        return plan.matched is not None

    @classmethod
    def check(cls, plan: Plan) -> None:
        if plan.strata and plan.matched is not None:
            raise ValueError(
                "strata and matched cannot be combined. Pairs form within matched sets, which nest "
                "in the strata already, so pass matched alone."
            )

    @classmethod
    def statements(cls, plan: Plan) -> list[Statement]:
        return [for_reader("matched sets", "The independent units are the matched sets.")]

    def adjust(self, units: Units, workers: Workers) -> Units:
        return MatchedSets(units.counts)
