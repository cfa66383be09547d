"""Everything that a fit found, from which the results and the summary are read."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio._columns.strata import Strata
from winratio._endpoints.base import Description, Endpoint, as_tuple, in_words
from winratio._endpoints.tiers import Tier
from winratio._inference.measures import USUAL_MEASURES, Measure
from winratio._inference.normal import (
    FinkelsteinSchoenfeld,
    Heterogeneity,
    Inference,
    finkelstein_schoenfeld,
    heterogeneity,
    infer,
)
from winratio._moments.design import Design
from winratio._moments.pooling import CountedTrial, Moments, Pooled


class Plan(NamedTuple):
    """The analysis that was asked for. Fits with equal plans can be pooled."""

    measure: Measure
    method: str
    alternative: str
    endpoints: tuple[Endpoint, ...]
    treatment: Any
    control: Any
    strata: tuple[Any, ...]
    matched: Any
    strata_weights: str | dict[Any, Any]
    weighted: bool
    transform: bool = False
    null: float | None = None

    @property
    def arms(self) -> list[str]:
        """The treatment and the control in words."""
        return [in_words(as_tuple(label)) for label in (self.treatment, self.control)]

    @property
    def measures(self) -> tuple[Measure, ...]:
        return tuple(dict.fromkeys([*USUAL_MEASURES, self.measure]))

    def infer(self, measure: Measure, pooled: Pooled, method: str | None = None) -> Inference:
        """`null` is a value of the plan's own measure. The others are tested for no effect."""
        null = self.null if measure == self.measure else None
        return infer(measure, pooled, method or self.method, self.alternative, self.transform, null)


@dataclass(frozen=True)
class Analysis:
    plan: Plan
    trial: CountedTrial
    tiers: list[Tier]
    descriptions: list[Description]
    index: pd.Index
    strata: Strata | None
    notes: tuple[str, ...]
    arm_name: Any = None

    def with_notes(self, notes: Iterable[str]) -> "Analysis":
        """Return a copy that keeps what has been worked out so far."""
        noted = copy.copy(self)
        vars(noted)["notes"] = tuple(notes)
        return noted

    @property
    def design(self) -> Design:
        return self.trial.design

    @property
    def is_weighted(self) -> bool:
        """Whether the estimate differs from that of the plain counts."""
        return self.design.patient_weights is not None or bool(
            (self.design.pair_weights != 1).any()
        )

    @cached_property
    def tier_totals(self) -> np.ndarray:
        """Plain wins, losses, and ties that are left, by [tier, 3]."""
        decided = self.trial.tier_totals()
        return np.column_stack([decided, self.design.n_pairs - decided.sum(axis=1).cumsum()])

    @cached_property
    def pooled(self) -> Pooled:
        return self.trial.pooled(self.plan.method)

    @cached_property
    def inference(self) -> Inference:
        return self.infer(self.plan.measure)

    @cached_property
    def by_tier(self) -> list[Inference]:
        earlier = [
            self.trial.pooled(self.plan.method, depth) for depth in range(1, len(self.tiers))
        ]
        return [self.infer(self.plan.measure, pooled) for pooled in (*earlier, self.pooled)]

    @cached_property
    def by_stratum(self) -> list[Inference]:
        return self._by_stratum(self.plan.method)

    @cached_property
    def heterogeneity(self) -> Heterogeneity:
        if self.plan.method != "permutation":
            return heterogeneity(self.by_stratum)
        # The permutation variance is that of no effect, which is not what Q tests.
        return heterogeneity(self._by_stratum("bootstrap"))

    def _by_stratum(self, method: str) -> list[Inference]:
        observed, mean, cov = self.trial.by_stratum(method)
        parts = (
            Pooled(observed[:, s], Moments(mean[:, s], cov[:, :, s]))
            for s in range(len(self.design.m))
        )
        return [self.plan.infer(self.plan.measure, pooled, method) for pooled in parts]

    @cached_property
    def stratum_totals(self) -> np.ndarray:
        """Plain wins, losses and ties, by [stratum, 3]."""
        wins, losses = (self.design.sums(side)[1].astype(np.int64) for side in self.trial.cross())
        return np.column_stack([wins, losses, self.design.m * self.design.n - wins - losses])

    @cached_property
    def finkelstein_schoenfeld(self) -> FinkelsteinSchoenfeld | None:
        """None with patient weights, where the unweighted test would answer another question."""
        if self.design.patient_weights is not None:
            return None
        return finkelstein_schoenfeld(self.trial.pooled("permutation"), self.plan.alternative)

    def infer(self, measure: Measure, pooled: Pooled | None = None) -> Inference:
        return self.plan.infer(measure, pooled or self.pooled)
