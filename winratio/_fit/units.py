"""The one way from the counts to the inference: a fit's independent units.

The units are patients here. The options `matched` and `clusters` bring their own.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from winratio._base import sources
from winratio._base.caching import PickledWithoutCache, cached_property
from winratio._base.statements import Statement, for_reader
from winratio._core.inference import exact
from winratio._core.influence.effective_size import (
    EffectiveSize,
    OutcomeDistribution,
    of_patients,
    outcome_distribution,
)
from winratio._core.influence.influence_values import NOISE, InfluenceValues, from_counts
from winratio._core.moments.design import Design
from winratio._core.moments.pooling import ALL_TIERS, Moments, Totals, WinCounts
from winratio._fit.plan import Plan

VARIANCE = "the variance"
_QUICK_UP_TO_PAIRS = 2_500


@dataclass(frozen=True)
class Units(PickledWithoutCache):
    """Independent patients, with the paper's exact moments.

    Their influence values are made only on request. Wherever a method takes `tiers`, only the
    pairs that those decide are won or lost.
    """

    counts: WinCounts

    noun: ClassVar[str] = "patient"

    @property
    def design(self) -> Design:
        return self.counts.design

    @property
    def groups(self) -> np.ndarray | None:
        """Each patient's unit, as 0, 1, ...; None if each patient is one."""
        return None

    def patient_influence(self) -> InfluenceValues:
        return from_counts(self.counts)

    def influence(self) -> np.ndarray:
        """Return each unit's influence value in the shares of wins and of losses, by [2, unit]."""
        of_patients = self.patient_influence().over_strata(self.design).sum(axis=0)
        if self.groups is None:
            return of_patients
        return np.array([np.bincount(self.groups, side) for side in of_patients])

    def variance_of(self, influence: np.ndarray) -> tuple[float, float]:
        """Return the variance and degrees of freedom of any estimate, from patients' influence."""
        return float(influence @ influence), np.inf

    def permutation_influence(self) -> np.ndarray:
        """Like `influence`, if the arms are alike.

        Only the difference of the two rows has a meaning.
        """
        design = self.design
        expected = (design.m / (design.m + design.n))[design.strata]
        weights = design.pair_weights[design.strata] / design.n_pairs
        net = weights * (design.treated - expected) * self.counts.scores()
        if self.groups is not None:
            net = np.bincount(self.groups, net)
        return np.array([net / 2, -net / 2])

    def shares(self) -> np.ndarray:
        """Return each tier's part of the pooled shares of wins and of losses."""
        return self.counts.shares()

    def totals(self, method: str, tiers: slice = ALL_TIERS) -> Totals:
        return self.counts.totals(method, tiers)

    def each_stratum(self, method: str) -> list[Totals]:
        return self.counts.each_stratum(method)

    @cached_property
    def outcomes(self) -> OutcomeDistribution:
        return outcome_distribution(self.counts)

    def effective_size(
        self, method: str, ties_count: bool, *, by_stratum: bool = False
    ) -> EffectiveSize:
        """Return the effective sample size of the pooled variance, or of each stratum's own."""
        return of_patients(
            self.design,
            self.outcomes,
            second_order=method == "bootstrap",
            ties_count=ties_count,
            is_plain=self.has_plain_pairs(),
            by_stratum=by_stratum,
        )

    def has_plain_pairs(self) -> bool:
        """Say whether each pair is won, lost or tied, and counts as its stratum's others do."""
        return self.design.patient_weights is None

    def strata_are_independent(self) -> bool:
        return True

    def moments(self, method: str) -> Moments:
        """Return the moments of (wins, losses), as the user gets them."""
        return self.totals(method).moments

    @classmethod
    def variance_statement(cls, plan: Plan) -> Statement:
        """Say how the variance is found."""
        if plan.method == "u-statistic":
            text = "The variance is the first-order one of a U-statistic."
            return for_reader(VARIANCE, text, sources.BEBU_2016)
        if plan.method == "dong":
            text = (
                "The variance is that of a test, under the null hypothesis, so the interval is too "
                "wide under a large effect."
            )
            return for_reader(VARIANCE, text, sources.DONG_2016)
        if plan.method == "permutation":
            return cls._by_permutation(plan, "the patients' arms")
        text = "The variance is the exact one of the bootstrap distribution, with no resampling."
        return for_reader(VARIANCE, text, sources.ANDERSON_2023)

    @staticmethod
    def _by_permutation(plan: Plan, relabelled: str) -> Statement:
        within = f" within {'strata' if plan.strata else 'sets'}" if plan.group_columns else ""
        text = (
            f"The test has the exact variance of wins less losses under permutation of {relabelled}"
            f"{within}, and the interval is derived from it."
        )
        return for_reader(VARIANCE, text, sources.FINKELSTEIN_1999, sources.ANDERSON_2023)

    def why_not_relabelled(self) -> str | None:
        """Say why there is no permutation test, if there is none."""
        if self.design.patient_weights is not None:
            return "with sample_weight, as weighted patients cannot be relabelled"
        return None

    def ignored_by_resampling(self) -> str | None:
        """Name the option that a draw of patients, with their pairs' results, would ignore."""
        return None

    def exact_pvalue(self, alternative: str) -> float:
        reason = exact.refusal(self.design)  # Before the scores are counted.
        if reason is not None:
            raise ValueError(reason)
        return exact.exact_pvalue(self.design, self.counts.scores(), alternative)

    def exact_pvalue_is_quick(self) -> bool:
        return self.design.n_pairs <= _QUICK_UP_TO_PAIRS and exact.refusal(self.design) is None


@dataclass(frozen=True, kw_only=True)
class AdjustedPatients(Units):
    """Independent patients whose influence values an option has changed. No moment is exact."""

    adjusted: InfluenceValues
    # The option, as a user writes it.
    adjusted_by: str
    # Whether the exact bootstrap's second-order part is known, and whether leverage is allowed for.
    has_second_order: bool = True
    allows_for_leverage: bool = False

    def patient_influence(self) -> InfluenceValues:
        return self.adjusted

    def shares(self) -> np.ndarray:
        return self.adjusted.theta @ self.design.strata_weights

    def totals(self, method: str, tiers: slice = ALL_TIERS) -> Totals:
        design = self.design
        influence = self.adjusted.over_strata(design)[tiers].sum(axis=0)
        cov = influence @ influence.T + self._second_order(method, tiers) @ design.strata_weights**2
        return as_counts(self.shares()[tiers].sum(axis=0), cov, design.n_pairs)

    def each_stratum(self, method: str) -> list[Totals]:
        """A stratum's own covariance leaves out the influence of a model of all strata."""
        design = self.design
        theta = self.adjusted.theta.sum(axis=0)
        own = self.adjusted.own.sum(axis=0)
        second_order = self._second_order(method, ALL_TIERS)
        found = []
        for s, members in enumerate(design.stratum_members()):
            cov = own[:, members] @ own[:, members].T + second_order[..., s]
            found.append(as_counts(theta[:, s], cov, int(design.m[s] * design.n[s])))
        return found

    def effective_size(
        self, method: str, ties_count: bool, *, by_stratum: bool = False
    ) -> EffectiveSize:
        df, variance_share, skewness, decided = super().effective_size(
            method, ties_count, by_stratum=by_stratum
        )
        if by_stratum and self.adjusted.shared is not None:
            # The model does not reach a stratum's own influence values.
            return EffectiveSize(df, variance_share, skewness, decided)
        free = 1 - self.leverage
        # A fitted model shrinks the influence values, and its own error adds to the true variance.
        # In simulation, the correction for leverage made up for three quarters of that.
        is_corrected = method == "bootstrap" and self.allows_for_leverage
        variance_share = variance_share * (np.sqrt(free) if is_corrected else free**2)
        return EffectiveSize(df * free, variance_share, skewness, decided)

    def has_plain_pairs(self) -> bool:
        return super().has_plain_pairs() and self.has_second_order

    @cached_property
    def leverage(self) -> float:
        """The share of the influence values' variance that a fitted model takes by chance alone."""
        if self.adjusted.projection is None:
            return 0.0
        design = self.design
        variances = (design.strata_weights[design.strata] * design.shares_of_arms()) ** 2
        return float(np.average(self.adjusted.projection.leverage, weights=variances).clip(0, 1))

    @classmethod
    def variance_statement(cls, plan: Plan) -> Statement:
        text = (
            "The variance is the large-sample one of the patients' influence values, which allow "
            "for the estimation of the adjustment."
        )
        # Péron's rule alone has neither a second-order part nor a leverage.
        if plan.method == "bootstrap" and (plan.censoring != "peron" or plan.covariates):
            text += " It is corrected for small trials."
        return for_reader(VARIANCE, text)

    def why_not_relabelled(self) -> str:
        return f"with {self.adjusted_by}, which a relabelling would ignore"

    def ignored_by_resampling(self) -> str:
        return self.adjusted_by

    def _second_order(self, method: str, tiers: slice) -> np.ndarray:
        """Return what the exact bootstrap adds to each stratum's first-order covariance."""
        design = self.design
        if method != "bootstrap" or not self.has_second_order:
            return np.zeros((2, 2, len(design.m)))
        whole = self.counts.by_stratum("bootstrap", tiers).cov
        first_order = self.counts.by_stratum("u-statistic", tiers).cov
        return (whole - first_order) / (design.m * design.n).astype(float) ** 2


def with_influence(units: Units, influence: InfluenceValues, option: str) -> AdjustedPatients:
    """Give the patients these influence values, and keep what earlier options made of them."""
    if isinstance(units, AdjustedPatients):
        return replace(units, adjusted=influence, adjusted_by=option)
    return AdjustedPatients(units.counts, adjusted=influence, adjusted_by=option)


def as_counts(theta: np.ndarray, cov: np.ndarray, n_pairs: int, df: float = np.inf) -> Totals:
    """A proportion that an adjustment has moved out of [0, 1] is undefined."""
    observed = np.append(theta, 1 - theta.sum())
    observed = n_pairs * np.where(np.abs(observed) < NOISE, 0, observed)
    if not (np.abs(theta - 0.5) <= 0.5 + NOISE).all():
        observed = np.full(3, np.nan)
    # Under complete separation, only the round-off of the influence values is left.
    cov = np.where(np.abs(cov) < NOISE**2, 0, cov)
    return Totals(observed, Moments(observed[:2], cov * float(n_pairs) ** 2), df)
