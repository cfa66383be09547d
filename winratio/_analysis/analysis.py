"""Everything that a fit found, from which the results and the summary are read."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio._analysis.plan import Plan
from winratio._caching import cached_property
from winratio._columns.strata import Strata
from winratio._endpoints.base import Description
from winratio._endpoints.tiers import Tier
from winratio._inference import exact
from winratio._inference.measures import Measure
from winratio._inference.normal import (
    FinkelsteinSchoenfeld,
    Heterogeneity,
    Inference,
    finkelstein_schoenfeld,
    heterogeneity,
)
from winratio._moments.design import Design
from winratio._moments.pooling import Pooled, WinCounts
from winratio._terms import clusters
from winratio._terms.adjusted import AdjustedTrial
from winratio._terms.propensity import Balance


class Adjustment(NamedTuple):
    """The adjusted trial, and what the report says of the adjustment."""

    trial: AdjustedTrial
    n_covariates: int = 0
    balance: Balance | None = None
    # Who was censored before the horizon, and on which tier.
    lost: np.ndarray | None = None
    lost_at: int = 0


@dataclass(frozen=True)
class Analysis:
    plan: Plan
    trial: WinCounts
    tiers: list[Tier]
    descriptions: list[Description]
    index: pd.Index
    strata: Strata | None
    notes: tuple[str, ...]
    arm_name: Any = None
    adjustment: Adjustment | None = None

    def with_notes(self, notes: Iterable[str]) -> "Analysis":
        """Return a copy that keeps what has been worked out so far."""
        noted = copy.copy(self)
        vars(noted)["notes"] = tuple(notes)
        return noted

    @property
    def design(self) -> Design:
        return self.trial.design

    @property
    def tier_names(self) -> list[str]:
        return [each.name for each in self.descriptions]

    @property
    def parts(self) -> tuple["Analysis", ...]:
        """The data sets behind the result, of which pooled imputations have several."""
        return (self,)

    @property
    def _source(self) -> WinCounts | AdjustedTrial:
        return self.trial if self.adjustment is None else self.adjustment.trial

    @property
    def clusters(self) -> np.ndarray | None:
        return None if self.adjustment is None else self.adjustment.trial.clusters

    @property
    def is_weighted(self) -> bool:
        """Whether the estimate may differ from that of the plain counts."""
        has_weights = self.design.patient_weights is not None
        return has_weights or bool(self.plan.corrections or (self.design.pair_weights != 1).any())

    @cached_property
    def tier_totals(self) -> np.ndarray:
        """Plain wins, losses, and ties that are left, by [tier, 3]."""
        decided = self.trial.tier_totals()
        return np.column_stack([decided, self.design.n_pairs - decided.sum(axis=1).cumsum()])

    @cached_property
    def lacking(self) -> np.ndarray:
        """At each tier, the pairs that go on only because a value is missing."""
        counts = self.trial.counts
        return np.array(
            [
                counts.lacking(k + 1, each.observed) if each.observed else 0
                for k, each in enumerate(self.descriptions)
            ]
        )

    @cached_property
    def shares(self) -> np.ndarray:
        """Each tier's part of the proportions behind the estimate, by [tier, wins or losses]."""
        return self._source.shares()

    @cached_property
    def pooled(self) -> Pooled:
        return self._source.pooled(self.plan.method)

    @cached_property
    def inference(self) -> Inference:
        return self.infer(self.plan.measure)

    def infer(self, measure: Measure) -> Inference:
        return self.plan.infer(measure, self.pooled)

    @cached_property
    def unadjusted(self) -> Inference:
        trial = self.trial if self.plan.weighted else self.trial.unweighted()
        return self.plan.infer(self.plan.measure, trial.pooled(self.plan.method))

    @cached_property
    def by_tier(self) -> list[Inference]:
        earlier = [self._source.pooled(self.plan.method, k) for k in range(1, len(self.tiers))]
        return [self.plan.infer(self.plan.measure, pooled) for pooled in (*earlier, self.pooled)]

    @cached_property
    def by_stratum(self) -> list[Inference]:
        return self._each_stratum(self.plan.method)

    @property
    def to_compare(self) -> Inference:
        """Like `strata_to_compare`, for the trial as a subgroup."""
        if self.plan.method != "permutation":
            return self.inference
        with np.errstate(divide="ignore", invalid="ignore"):  # A cell may be one cluster.
            return self.plan.infer(self.plan.measure, self._source.pooled("bootstrap"), "bootstrap")

    @cached_property
    def strata_to_compare(self) -> list[Inference]:
        """What Cochran's Q takes: never the permutation variance, which is that of no effect."""
        if self.clusters is not None:
            n_parts = len(np.unique(self.clusters * len(self.design.m) + self.design.strata))
            if n_parts > self.clusters.max() + 1:
                return []  # Strata that share clusters are not independent.
        return (
            self._each_stratum("bootstrap")
            if self.plan.method == "permutation"
            else self.by_stratum
        )

    @property
    def heterogeneity(self) -> Heterogeneity:
        return heterogeneity(self.strata_to_compare)

    def _each_stratum(self, method: str) -> list[Inference]:
        parts = self._source.each_stratum(method)
        return [self.plan.infer(self.plan.measure, pooled, method) for pooled in parts]

    @cached_property
    def stratum_totals(self) -> np.ndarray:
        """Plain wins, losses and ties, by [stratum, 3]."""
        wins, losses = (self.design.sums(side)[1].astype(np.int64) for side in self.trial.cross())
        return np.column_stack([wins, losses, self.design.m * self.design.n - wins - losses])

    @property
    def no_relabelling(self) -> str | None:
        """Say why there is no permutation test, if there is none."""
        if self.plan.corrections:
            return f"with {self.plan.corrections[0]}, which a relabelling would ignore"
        if self.design.patient_weights is not None:
            return "with sample_weight, as weighted patients cannot be relabelled"
        if self.clusters is not None and clusters.as_units(self.clusters, self.design) is None:
            return "with clusters that span arms or strata, as those cannot be relabelled whole"
        return None

    @cached_property
    def finkelstein_schoenfeld(self) -> FinkelsteinSchoenfeld | None:
        if self.no_relabelling:
            return None
        return finkelstein_schoenfeld(self._source.pooled("permutation"), self.plan.alternative)

    def exact_pvalue(self) -> float:
        if self.no_relabelling:
            way_out = " For a bootstrap interval, resample() works." * (self.adjustment is None)
            raise ValueError(
                f"There is no exact p-value {self.no_relabelling}. Use pvalue.{way_out}"
            )
        if self.inference.tested:
            raise ValueError(
                f"The exact test is one of no difference, and cannot test null={self.plan.null}. "
                "Use pvalue, or fit without null=."
            )
        if self.adjustment is None or self.clusters is None:
            if reason := exact.refusal(self.design):  # Before the scores are counted.
                raise ValueError(reason)
            return exact.exact_pvalue(self.design, self.trial.scores(), self.plan.alternative)
        scores, units = (
            self.adjustment.trial.cluster_scores(),
            clusters.as_units(self.clusters, self.design),
        )
        return exact.exact_pvalue(self.design, scores, self.plan.alternative, units)
