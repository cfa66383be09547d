"""`clusters=`: groups of patients who are not independent."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from winratio._base.messages import UndefinedStatisticError, listed
from winratio._base.parallel import Workers
from winratio._base.statements import Statement, all_named
from winratio._data.strata import read_clusters
from winratio._endpoints.timed import names_in
from winratio._fit.option import Option
from winratio._fit.options.clusters import variance
from winratio._fit.options.clusters.units import Clusters
from winratio._fit.options.matched import Matched
from winratio._fit.plan import Plan
from winratio._fit.trial import Trial
from winratio._fit.units import Units
from winratio._fit.validity.permutation import ARMS_ARE_UNLIKE, TOO_SMALL_BY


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
        return [Statement("clusters", f"The independent units are the clusters of {names}.")]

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
