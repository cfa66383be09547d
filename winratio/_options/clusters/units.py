"""Clusters as the independent units of a fit."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from winratio._analysis.units import Units, as_counts
from winratio._caching import cached_property
from winratio._inference import exact
from winratio._messages import warn
from winratio._moments.pooling import Moments, Pooled
from winratio._options.clusters import variance
from winratio._terms.terms import Terms

_QUICK_UP_TO_CLUSTERS = 30


@dataclass(frozen=True, kw_only=True)
class Clusters(Units):
    """`codes` has each patient's cluster, and `patients` their terms after every other option."""

    codes: np.ndarray
    patients: Units

    noun: ClassVar[str] = "cluster"

    @property
    def groups(self) -> np.ndarray:
        return self.codes

    def patient_terms(self) -> Terms:
        return self._terms

    def shares(self) -> np.ndarray:
        return self._terms.theta @ self.design.strata_weights

    def pooled(self, method: str, depth: int | None = None) -> Pooled:
        design = self.design
        theta = self.shares()[:depth].sum(axis=0)
        if method == "permutation":
            cov = self._relabelled(depth) @ design.strata_weights**2
            return as_counts(theta, cov, design.n_pairs)
        terms = self._terms.pooled(design)[:depth].sum(axis=0)
        parts = variance.parts_of(self.codes, design.cells)
        if method == "u-statistic":
            return as_counts(theta, variance.covariance(terms, parts, 0), design.n_pairs)
        scales = design.strata_weights.repeat(2) ** 2 / design.cell_sizes
        df = variance.degrees_of_freedom(parts, scales)
        return as_counts(theta, variance.covariance(terms, parts, 0.5), design.n_pairs, df)

    def each_stratum(self, method: str) -> list[Pooled]:
        design = self.design
        theta = self._terms.theta.sum(axis=0)
        n_pairs = (design.m * design.n).tolist()
        if method == "permutation":
            cov = self._relabelled(None)
            return [as_counts(theta[:, s], cov[..., s], size) for s, size in enumerate(n_pairs)]
        own = self._terms.own.sum(axis=0)
        found = []
        for s, members in enumerate(design.stratum_members()):
            parts = variance.parts_of(self.codes[members], design.cells[members] % 2)
            cov, df = np.zeros((2, 2)), np.inf
            if (parts.f < 1).all() and method == "bootstrap":
                cov = variance.covariance(own[:, members], parts, 0.5)
                df = variance.degrees_of_freedom(parts, 1 / np.array([design.n[s], design.m[s]]))
            elif (parts.f < 1).all():
                cov = variance.covariance(own[:, members], parts, 0)
            found.append(as_counts(theta[:, s], cov, n_pairs[s], df))
        return found

    def strata_are_independent(self) -> bool:
        """They are not if they share clusters."""
        parts = np.unique(self.codes * len(self.design.m) + self.design.strata)
        return len(parts) == self.codes.max() + 1

    def moments(self, method: str) -> Moments:
        if method != "permutation":
            return self.pooled(method).moments
        warn(
            "When clusters are relabelled, only the variance of wins - losses is worked out. "
            "It is in finkelstein_schoenfeld.",
            undefined=True,
        )
        return Moments(np.full(2, np.nan), np.full((2, 2), np.nan))

    def variance_in_words(self, method: str) -> str:
        return {
            "bootstrap": "variance between clusters, with Bell and McCaffrey's correction",
            "u-statistic": "variance between clusters, uncorrected",
            "permutation": "whole clusters are relabelled",
        }[method]

    def why_not_relabelled(self) -> str | None:
        reason = self.patients.why_not_relabelled()
        if reason is None and not variance.lie_in_one_cell(self.codes, self.design):
            return "with clusters that span arms or strata, as those cannot be relabelled whole"
        return reason

    def ignored_by_resampling(self) -> str:
        return self.patients.ignored_by_resampling() or "clusters="

    def exact_pvalue(self, alternative: str) -> float:
        clusters = variance.design_of_clusters(self.codes, self.design)
        return exact.exact_pvalue(self.design, self._scores(None), alternative, clusters)

    def exact_pvalue_is_quick(self) -> bool:
        return self.codes.max() + 1 <= _QUICK_UP_TO_CLUSTERS

    @cached_property
    def _terms(self) -> Terms:
        return self.patients.patient_terms()

    def _scores(self, depth: int | None) -> np.ndarray:
        wins, losses = self.counts.degrees(depth)
        return np.bincount(self.codes, wins - losses).astype(np.int64)

    def _relabelled(self, depth: int | None) -> np.ndarray:
        """Only the variance of wins - losses is known, and only that is right in this matrix."""
        design = self.design
        clusters = variance.design_of_clusters(self.codes, design)
        variances = variance.permutation_variances(self._scores(depth), clusters)
        quarters = variances / (2.0 * design.m * design.n) ** 2
        return np.array([[quarters, -quarters], [-quarters, quarters]])
