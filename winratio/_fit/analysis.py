"""Everything that a fit found, from which the results and the summary are read."""

from abc import ABCMeta, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio._base.caching import PickledWithoutCache, cached_property
from winratio._base.messages import Caution
from winratio._core.inference.measures import WIN_DIFFERENCE, Measure
from winratio._core.inference.normal import (
    FinkelsteinSchoenfeld,
    Heterogeneity,
    Inference,
    finkelstein_schoenfeld,
    heterogeneity,
    infer,
)
from winratio._core.moments.design import Design
from winratio._core.moments.pooling import Totals, WinCounts
from winratio._core.tiers.kinds import Tier
from winratio._data.checksum import Checksum, Coded, ColumnsRead, of_tables
from winratio._data.strata import Strata
from winratio._endpoints.base import Criterion, Hierarchy, hierarchy_of
from winratio._fit.deaths import Terminal, died_above, find_terminal
from winratio._fit.imputation_model import ModelTerms
from winratio._fit.option import Option
from winratio._fit.plan import Plan
from winratio._fit.provenance import ONE_IMPUTED_TABLE, Imputation, ImputedTables
from winratio._fit.units import Units


class Sizes(NamedTuple):
    n_treatment: float
    n_control: float
    n_pairs: float


class Fit(PickledWithoutCache, metaclass=ABCMeta):
    """What the tables, figures and words need, of one table's analysis or of pooled ones.

    Whatever concerns single patients is only in the `parts`.
    """

    # These are described in `Analysis`. Over imputations, counts and shares are means.
    plan: Plan
    arm_name: Hashable | None
    tier_totals: Any
    stratum_totals: Any
    shares: Any
    ties_by_cause: Any
    unadjusted: Any
    by_tier: Any
    contributions: Any
    by_stratum: Any
    to_compare: Any
    strata_to_compare: Any

    @property
    @abstractmethod
    def parts(self) -> tuple["Analysis", ...]:
        """The analysis of each data set behind the result."""

    @property
    @abstractmethod
    def cautions(self) -> list[Caution]:
        """Every warning and note of the fit. Whatever shows the fit passes all of them on."""

    @abstractmethod
    def infer(self, measure: Measure) -> Inference:
        """Return the estimate and the test of any measure."""

    @abstractmethod
    def tiers_of_endpoints(self) -> list[slice]:
        """Return each endpoint's tiers, of which `Categories` has several."""

    @property
    def tier_names(self) -> list[str]:
        return [each.name for each in self.parts[0].criteria]

    @property
    def hierarchy(self) -> Hierarchy:
        return hierarchy_of(self.plan.endpoints, self.parts[0].criteria)

    @property
    def kind_of_shares(self) -> str | None:
        """How the shares behind the estimate differ from the plain counts; None if they do not."""
        for option in self.parts[0].options:
            if option.makes_shares is not None:
                return option.makes_shares
        for design in (part.design for part in self.parts):
            if design.patient_weights is not None or (design.pair_weights != 1).any():
                return "weighted"
        return None

    @cached_property
    def imputed_tables(self) -> ImputedTables:
        records = [part.imputation for part in self.parts]
        if records == [None]:
            return ImputedTables(records, [None])
        coded: Coded = {}
        return ImputedTables(records, [part.checksum(coded) for part in self.parts])

    @property
    def sizes(self) -> Sizes:
        """Whole numbers, or means if the imputed tables differ in who is analysed."""
        designs = [part.design for part in self.parts]
        sizes = np.array([[each.m.sum(), each.n.sum(), each.n_pairs] for each in designs])
        are_equal = (sizes == sizes[0]).all()
        return Sizes(*(sizes[0] if are_equal else sizes.mean(axis=0)).tolist())

    def checksum(self, coded: Coded | None = None) -> Checksum | None:
        coded = {} if coded is None else coded
        found = [part.columns_read.checksum(coded) for part in self.parts if part.columns_read]
        return of_tables(found) if len(found) == len(self.parts) else None

    @cached_property
    def inference(self) -> Inference:
        return self.infer(self.plan.measure)

    @property
    def heterogeneity(self) -> Heterogeneity:
        return heterogeneity(self.strata_to_compare)

    def on_pooling(self) -> list[list[str]]:
        """Return the summary's lines on what the pooling found."""
        return []


@dataclass(frozen=True, kw_only=True)
class Analysis(Fit):
    plan: Plan
    criteria: list[Criterion]
    options: tuple[Option, ...]
    units: Units
    index: pd.Index
    strata: Strata | None
    arm_name: Hashable | None
    # What was said while this table was read and its answer judged.
    recorded: tuple[Caution, ...] = ()
    # What an imputed table says of how it was made.
    imputation: Imputation | None = None
    imputation_terms: ModelTerms | None = None
    # A precomputed matrix has none.
    columns_read: ColumnsRead | None = None

    def amended(self, **fields: Any) -> "Analysis":
        """Return a copy with other fields, which keeps what has been worked out so far."""
        amended = object.__new__(type(self))
        vars(amended).update(vars(self), **fields)
        return amended

    @property
    def cautions(self) -> list[Caution]:
        return [*self.recorded, *([ONE_IMPUTED_TABLE] if self.imputation else [])]

    @property
    def design(self) -> Design:
        return self.units.design

    @property
    def parts(self) -> tuple["Analysis", ...]:
        return (self,)

    def tiers_of_endpoints(self) -> list[slice]:
        stops = np.cumsum([each._n_tiers for each in self.plan.endpoints] or [1]).tolist()
        return [slice(*ends) for ends in pairwise([0, *stops])]

    @property
    def counts(self) -> WinCounts:
        return self.units.counts

    def patient_weights(self, *, of_censoring: bool = True) -> np.ndarray | None:
        """Return the product of the options' weights, before any rescaling."""
        options = [each for each in self.options if of_censoring or not each.reads_outcomes]
        weights = [each.weights for each in options if each.weights is not None]
        return np.prod(weights, axis=0) if weights else None

    @property
    def tiers(self) -> list[Tier]:
        return [criterion.tier for criterion in self.criteria]

    @cached_property
    def tier_totals(self) -> np.ndarray:
        """Plain wins, losses, and ties that are left, by [tier, 3]."""
        decided = self.counts.tier_totals()
        return np.column_stack([decided, self.design.n_pairs - decided.sum(axis=1).cumsum()])

    @cached_property
    def terminal(self) -> list[Terminal]:
        return find_terminal(self.criteria)

    def died_above(self, tier: int) -> np.ndarray:
        return died_above(self.terminal, tier, len(self.index))

    @cached_property
    def ties_by_cause(self) -> np.ndarray:
        """The plain pairs that each tier passes on, by [tier, equal or censored or missing]."""
        ties, wanted, places = self.tier_totals[:, 2], [], []
        for t, criterion in enumerate(self.criteria):
            if ties[t] and criterion.observed:
                wanted.append((t + 1, criterion.observed))
                places.append((0, t))
            if ties[t] and (censored := criterion.censored_early()).any():
                wanted.append((t + 1, criterion.complete(censored)))
                places.append((1, t))
        found = np.zeros((2, len(ties)), np.int64)
        for place, count in zip(places, self.counts.counts.each_tied_outside(wanted), strict=True):
            found[place] = count
        # Where nobody is censored, only the missing are incomplete.
        missing, incomplete = found[0], found.max(axis=0)
        return np.column_stack([ties - incomplete, incomplete - missing, missing])

    @cached_property
    def shares(self) -> np.ndarray:
        """Each tier's part of the proportions behind the estimate, by [tier, wins or losses]."""
        return self.units.shares()

    @cached_property
    def totals(self) -> Totals:
        return self.units.totals(self.plan.method)

    @property
    def std_error_of_the_difference(self) -> float:
        """That of the share won less the share lost, which is defined whatever the measure."""
        (of_wins, shared), (_, of_losses) = self.totals.moments.cov
        return float(np.sqrt(max(of_wins + of_losses - 2 * shared, 0)) / self.design.n_pairs)

    def infer(self, measure: Measure) -> Inference:
        return self.plan.infer(measure, self.totals)

    @cached_property
    def unadjusted(self) -> Inference:
        """The analysis of independent patients, with no weights but the user's own."""
        counts = self.counts if self.plan.weighted else self.counts.unweighted()
        return self.plan.infer(self.plan.measure, counts.totals(self.plan.method))

    @cached_property
    def by_tier(self) -> list[Inference]:
        earlier = [self.units.totals(self.plan.method, slice(k)) for k in range(1, len(self.tiers))]
        return [self.plan.infer(self.plan.measure, totals) for totals in (*earlier, self.totals)]

    @cached_property
    def contributions(self) -> list[Inference]:
        return [self.contribution(t) for t in range(len(self.criteria))]

    def contribution(self, t: int) -> Inference:
        """A tier's share won less its share lost.

        Those of all tiers add up to the win difference.
        """
        won, lost = self.shares[t]
        totals = self.units.totals(self.plan.method, slice(t, t + 1))
        # An adjustment may take a rare tier's share under 0, and its difference still stands.
        observed = self.design.n_pairs * np.array([won, lost, 1 - won - lost])
        return infer(
            WIN_DIFFERENCE, totals._replace(observed=observed), self.plan.method, "two-sided"
        )

    @cached_property
    def by_stratum(self) -> list[Inference]:
        return self._each_stratum(self.plan.method)

    @property
    def to_compare(self) -> Inference:
        """The estimate and variance with which this fit enters a test of interaction."""
        method = self.plan.method_to_compare
        if method == self.plan.method:
            return self.inference
        with np.errstate(divide="ignore", invalid="ignore"):  # An arm may be one cluster.
            return self.plan.infer(self.plan.measure, self.units.totals(method), method)

    @cached_property
    def strata_to_compare(self) -> list[Inference]:
        """The strata's estimates and variances, as they enter Cochran's Q."""
        if not self.units.strata_are_independent():
            return []
        if self.plan.method_to_compare == self.plan.method:
            return self.by_stratum
        return self._each_stratum(self.plan.method_to_compare)

    def _each_stratum(self, method: str) -> list[Inference]:
        parts = self.units.each_stratum(method)
        return [self.plan.infer(self.plan.measure, totals, method) for totals in parts]

    @cached_property
    def stratum_totals(self) -> np.ndarray:
        """Plain wins, losses and ties, by [stratum, 3]."""
        wins, losses = (self.design.sums(side)[1].astype(np.int64) for side in self.counts.cross())
        return np.column_stack([wins, losses, self.design.m * self.design.n - wins - losses])

    @cached_property
    def finkelstein_schoenfeld(self) -> FinkelsteinSchoenfeld | None:
        if self.units.why_not_relabelled():
            return None
        return finkelstein_schoenfeld(self.units.totals("permutation"), self.plan.alternative)

    def exact_pvalue(self) -> float:
        reason = self.units.why_not_relabelled()
        if reason is not None:
            text = f"There is no exact p-value {reason}. Use pvalue."
            if self.units.ignored_by_resampling() is None:
                text += " For a bootstrap interval, resample() works."
            raise ValueError(text)
        if self.inference.tested:
            raise ValueError(
                f"The exact test is one of no difference, and cannot test null={self.plan.null}. "
                "Use pvalue, or fit without null=."
            )
        return self.units.exact_pvalue(self.plan.alternative)
