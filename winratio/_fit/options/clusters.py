"""`clusters=`: groups of patients who are not independent, as the units of a fit."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from winratio._base import sources
from winratio._base.caching import cached_property
from winratio._base.messages import UndefinedStatisticError, listed, warn
from winratio._base.parallel import Workers
from winratio._base.statements import Statement, all_named, for_reader
from winratio._core.inference import exact
from winratio._core.influence import clusters as variance
from winratio._core.influence.effective_size import EffectiveSize
from winratio._core.influence.influence_values import InfluenceValues
from winratio._core.moments.pooling import ALL_TIERS, Moments, Totals
from winratio._data.strata import read_clusters
from winratio._endpoints.timed import names_in
from winratio._fit.option import Option
from winratio._fit.options.matched import Matched
from winratio._fit.plan import Plan, Trial
from winratio._fit.units import VARIANCE, Units, as_counts
from winratio._fit.validity.permutation import ARMS_ARE_UNLIKE, TOO_SMALL_BY

_QUICK_UP_TO_CLUSTERS = 30


@dataclass(frozen=True, kw_only=True)
class Clusters(Units):
    """`codes` has each patient's cluster. `patients` are the units after every other option."""

    codes: np.ndarray
    patients: Units
    # The weights that the correction allows for.
    weights: np.ndarray | None = None

    noun: ClassVar[str] = "cluster"

    @property
    def groups(self) -> np.ndarray:
        return self.codes

    def patient_influence(self) -> InfluenceValues:
        return self._influence

    def variance_of(self, influence: np.ndarray) -> tuple[float, float]:
        of_clusters = np.bincount(self.codes, influence * self._correction.factors)
        return float(of_clusters @ of_clusters), self._correction.df

    def shares(self) -> np.ndarray:
        return self._influence.theta @ self.design.strata_weights

    def totals(self, method: str, tiers: slice = ALL_TIERS) -> Totals:
        design = self.design
        theta = self.shares()[tiers].sum(axis=0)
        if method == "permutation":
            cov = self._relabelled(tiers) @ design.strata_weights**2
            return as_counts(theta, cov, design.n_pairs)
        influence = self._influence.over_strata(design)[tiers].sum(axis=0)
        if method == "u-statistic":
            return as_counts(theta, variance.covariance(influence, self.codes), design.n_pairs)
        cov = variance.covariance(influence * self._correction.factors, self.codes)
        return as_counts(theta, cov, design.n_pairs, self._correction.df)

    def each_stratum(self, method: str) -> list[Totals]:
        design = self.design
        theta = self._influence.theta.sum(axis=0)
        n_pairs = (design.m * design.n).tolist()
        if method == "permutation":
            cov = self._relabelled(ALL_TIERS)
            return [as_counts(theta[:, s], cov[..., s], size) for s, size in enumerate(n_pairs)]
        own = self._influence.own.sum(axis=0)
        found = []
        for s, members in enumerate(design.stratum_members()):
            correction = self._correction_within(members)
            cov, df = np.zeros((2, 2)), np.inf
            if correction is not None and method == "bootstrap":
                cov = variance.covariance(own[:, members] * correction.factors, self.codes[members])
                df = correction.df
            elif correction is not None:
                cov = variance.covariance(own[:, members], self.codes[members])
            found.append(as_counts(theta[:, s], cov, n_pairs[s], df))
        return found

    def effective_size(
        self, method: str, ties_count: bool, *, by_stratum: bool = False
    ) -> EffectiveSize:
        corrections: list[variance.Correction | None] = [self._correction]
        if by_stratum:
            corrections = [self._correction_within(each) for each in self.design.stratum_members()]
        df = np.array([0.0 if each is None else each.df for each in corrections])
        variance_share = np.array(
            [0.0 if each is None else each.variance_share for each in corrections]
        )
        if method == "bootstrap":
            variance_share = np.ones(len(variance_share))
        patients = super().effective_size(method, ties_count, by_stratum=by_stratum)
        df = np.minimum(df, patients.df / np.maximum(patients.variance_share, 1e-6))
        # The arm with fewer clusters may also be the more spread, and then carries the variance.
        by_arm = [len(np.unique(self.codes[self.design.treated == arm])) for arm in (False, True)]
        df = df * min(by_arm) / np.mean(by_arm)
        if by_stratum:
            return EffectiveSize(df, variance_share, patients.skewness, patients.decided)
        return EffectiveSize(df.item(), variance_share.item(), patients.skewness, patients.decided)

    def has_plain_pairs(self) -> bool:
        return False

    def strata_are_independent(self) -> bool:
        """They are not if they share clusters."""
        parts = np.unique(self.codes * len(self.design.m) + self.design.strata)
        return len(parts) == self.codes.max() + 1

    def moments(self, method: str) -> Moments:
        if method != "permutation":
            return self.totals(method).moments
        warn(
            "no-moments",
            "When clusters are relabelled, only the variance of wins - losses is worked out. "
            "It is in finkelstein_schoenfeld.",
            undefined=True,
        )
        return Moments(np.full(2, np.nan), np.full((2, 2), np.nan))

    @classmethod
    def variance_statement(cls, plan: Plan) -> Statement:
        if plan.method == "permutation":
            return cls._by_permutation(plan, "the arms of whole clusters")
        text = "The variance is that of the patients' influence values between clusters"
        if plan.method == "u-statistic":
            return for_reader(VARIANCE, f"{text}, with no correction for few clusters.")
        text += ", corrected for few clusters and used with Student's t."
        return for_reader(VARIANCE, text, sources.BELL_2002)

    def why_not_relabelled(self) -> str | None:
        reason = self.patients.why_not_relabelled()
        if reason is None and not variance.lie_in_one_arm_and_stratum(self.codes, self.design):
            return "with clusters that span arms or strata, as those cannot be relabelled whole"
        return reason

    def ignored_by_resampling(self) -> str:
        return self.patients.ignored_by_resampling() or "clusters="

    def exact_pvalue(self, alternative: str) -> float:
        clusters = variance.design_of_clusters(self.codes, self.design)
        return exact.exact_pvalue(self.design, self._scores(ALL_TIERS), alternative, clusters)

    def exact_pvalue_is_quick(self) -> bool:
        return self.codes.max() + 1 <= _QUICK_UP_TO_CLUSTERS

    @cached_property
    def _influence(self) -> InfluenceValues:
        return self.patients.patient_influence()

    @cached_property
    def _correction(self) -> variance.Correction:
        design = self.design
        w = design.strata_weights[design.strata]
        return variance.correction(
            self.codes, design.stratum_arms, w, self.weights, self._influence.projection
        )

    def _correction_within(self, members: np.ndarray) -> variance.Correction | None:
        """For one stratum's patients. None if an arm of it is one cluster."""
        clusters = np.unique(self.codes[members], return_inverse=True)[1]
        arms = self.design.treated[members].astype(int)
        weights = None if self.weights is None else self.weights[members]
        has_weight = np.ones(len(members), bool) if weights is None else weights > 0
        if (variance.shares_of_parts(clusters[has_weight], arms[has_weight]) == 1).any():
            return None
        projection = self._influence.projection
        # A model whose part of the influence values is shared does not reach a stratum's own.
        if projection is None or self._influence.shared is not None:
            return variance.correction(clusters, arms, np.ones(len(members)), weights, None)
        own = projection.take(members)._replace(multipliers=np.ones(len(members)))
        return variance.correction(clusters, arms, np.ones(len(members)), weights, own)

    def _scores(self, tiers: slice) -> np.ndarray:
        wins, losses = self.counts.degrees(tiers)
        return np.bincount(self.codes, wins - losses).astype(np.int64)

    def _relabelled(self, tiers: slice) -> np.ndarray:
        """Only the variance of wins - losses is known, and only that is right in this matrix."""
        design = self.design
        clusters = variance.design_of_clusters(self.codes, design)
        variances = variance.permutation_variances(self._scores(tiers), clusters)
        quarters = variances / (2.0 * design.m * design.n) ** 2
        return np.array([[quarters, -quarters], [-quarters, quarters]])


@dataclass(frozen=True)
class Clustering(Option):
    codes: np.ndarray

    argument = "clusters="
    conflicts: ClassVar = {
        Matched: "each names the independent units. For matched clusters, name the sets in strata="
    }
    allows_permutation = True
    units = Clusters
    heading = "Clusters"

    @classmethod
    def is_chosen(cls, plan: Plan) -> bool:
        return plan.clusters is not None

    @classmethod
    def columns(cls, plan: Plan) -> tuple[Hashable, ...]:
        return names_in(plan.clusters)

    @classmethod
    def read(cls, trial: Trial) -> Self:
        codes = read_clusters(trial.table, names_in(trial.plan.clusters))
        if trial.plan.method == "permutation" and not variance.lie_in_one_arm_and_stratum(
            codes, trial.design
        ):
            raise ValueError(
                f"method='permutation' relabels whole clusters, but one in column "
                f"{listed(names_in(trial.plan.clusters))} spans both arms or two strata. Use "
                "method='bootstrap'; or, for sites that hold both arms, strata=."
            )
        _refuse_a_single_cluster(trial, codes)
        return cls(codes)

    def adjust(self, units: Units, workers: Workers) -> Units:
        return Clusters(
            units.counts, codes=self.codes, patients=units, weights=units.design.patient_weights
        )

    def validity_warning(self, plan: Plan, units: Units) -> str | None:
        """Warn if relabelling understates the variance through the clusters' sizes alone."""
        if plan.method != "permutation":
            return None
        design = units.design
        clusters = variance.design_of_clusters(self.codes, design)
        # The variance of wins - losses in each stratum, if all patients were independent and alike.
        n_patients, n_clusters = design.m + design.n, clusters.m + clusters.n
        scale = design.pair_weights**2 * n_patients**3
        true = scale @ (design.m * design.n / n_patients**2)
        relabelled = scale @ (clusters.m * clusters.n / (n_clusters * (n_clusters - 1)))
        if true <= TOO_SMALL_BY * relabelled:
            return None
        treated, controls = design.m.sum() / clusters.m.sum(), design.n.sum() / clusters.n.sum()
        return (
            f"The clusters differ in size between the arms: {treated:.1f} treated patients on "
            f"average, against {controls:.1f} controls. {ARMS_ARE_UNLIKE}"
        )

    @classmethod
    def statements(cls, plan: Plan) -> list[Statement]:
        names = all_named(names_in(plan.clusters))
        return [for_reader("clusters", f"The independent units are the clusters of {names}.")]

    def findings(self, plan: Plan) -> str:
        return f"There are {self.codes.max() + 1:,} clusters."


def _refuse_a_single_cluster(trial: Trial, codes: np.ndarray) -> None:
    design = trial.design
    permutes = trial.plan.method == "permutation"
    # The permutation can do with one cluster in each arm, as in pair-matched clusters.
    stratum_arms = design.treated.astype(int) if permutes else design.stratum_arms
    if design.patient_weights is not None:
        has_weight = design.patient_weights > 0
        codes, stratum_arms = codes[has_weight], stratum_arms[has_weight]
    single = stratum_arms[variance.shares_of_parts(codes, stratum_arms) == 1]
    if len(single) == 0:
        return
    where = "treatment arm" if single[0] % 2 == 1 else "control arm"
    remedy = "It needs at least two."
    if trial.strata is not None and not permutes:
        where = trial.arm_in_words(single[0])
        remedy = "Merge or drop the strata, or use method='permutation'."
    raise UndefinedStatisticError(
        f"The {where} is a single cluster of column {listed(names_in(trial.plan.clusters))}, and "
        f"so shows no variance. {remedy}"
    )
