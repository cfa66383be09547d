"""From the final terms to the proportions and their covariance."""

from dataclasses import dataclass

import numpy as np

from winratio._caching import cached_property
from winratio._moments.pooling import Moments, Pooled, WinCounts
from winratio._terms import clusters
from winratio._terms.clusters import Parts
from winratio._terms.terms import NOISE, Terms


@dataclass(frozen=True)
class AdjustedTrial:
    """Gives what `WinCounts` does, from the terms. `clusters` has a code for each patient."""

    trial: WinCounts
    terms: Terms
    clusters: np.ndarray | None
    has_second_order: bool

    def shares(self) -> np.ndarray:
        return self.terms.theta @ self.trial.design.strata_weights

    def pooled(self, method: str, depth: int | None = None) -> Pooled:
        design, df = self.trial.design, np.inf
        terms, weights = self.terms.pooled(design)[:depth].sum(axis=0), design.strata_weights
        if method == "permutation":
            cov = self._relabelled(depth) @ weights**2
        elif self.clusters is None:
            cov = terms @ terms.T + self._second_order(method, depth) @ weights**2
        else:
            cov = clusters.covariance(terms, self._parts, _kappa(method))
            df = self._df if method == "bootstrap" else df
        return _as_counts(self.shares()[:depth].sum(axis=0), cov, design.n_pairs, df)

    def each_stratum(self, method: str) -> list[Pooled]:
        """A stratum's own covariance leaves out what a model of all strata adds to the terms."""
        design, found = self.trial.design, []
        theta, own, cells = (
            self.terms.theta.sum(axis=0),
            self.terms.own.sum(axis=0),
            design.cell_members(),
        )
        start = (
            self._relabelled(None) if method == "permutation" else self._second_order(method, None)
        )
        for s, (controls, treated) in enumerate(zip(cells[::2], cells[1::2], strict=True)):
            members, cov, df = np.append(controls, treated), start[..., s], np.inf
            if self.clusters is None:
                cov = cov + own[:, members] @ own[:, members].T
            elif method != "permutation":
                parts = clusters.parts_of(self.clusters[members], design.cells[members] % 2)
                if (parts.f < 1).all():
                    cov = clusters.covariance(own[:, members], parts, _kappa(method))
                    sizes = np.array([len(controls), len(treated)])
                    df = clusters.degrees_of_freedom(parts, 1 / sizes) if _kappa(method) else df
            found.append(_as_counts(theta[:, s], cov, len(controls) * len(treated), df))
        return found

    def cluster_scores(self, depth: int | None = None) -> np.ndarray:
        assert self.clusters is not None
        wins, losses = self.trial.degrees(depth)
        return np.bincount(self.clusters, wins - losses).astype(np.int64)

    @cached_property
    def _parts(self) -> Parts:
        assert self.clusters is not None
        return clusters.parts_of(self.clusters, self.trial.design.cells)

    @cached_property
    def _df(self) -> float:
        design = self.trial.design
        return clusters.degrees_of_freedom(
            self._parts, design.strata_weights.repeat(2) ** 2 / design.cell_sizes
        )

    def _second_order(self, method: str, depth: int | None) -> np.ndarray:
        """Return what the exact bootstrap adds to each stratum's first-order covariance."""
        design = self.trial.design
        if method != "bootstrap" or not self.has_second_order or self.clusters is not None:
            return np.zeros((2, 2, len(design.m)))
        whole, first = (
            self.trial.by_stratum(each, depth).cov for each in ("bootstrap", "u-statistic")
        )
        return (whole - first) / (design.m * design.n).astype(float) ** 2

    def _relabelled(self, depth: int | None) -> np.ndarray:
        """Only the variance of wins - losses is known, and only that is right in this matrix."""
        design = self.trial.design
        assert self.clusters is not None
        units = clusters.as_units(self.clusters, design)
        assert units is not None
        variances = clusters.permutation_variances(self.cluster_scores(depth), units)
        return (
            np.array([[1, -1], [-1, 1]])[..., None] * variances / (2.0 * design.m * design.n) ** 2
        )


def _kappa(method: str) -> float:
    return 0.5 if method == "bootstrap" else 0.0


def _as_counts(theta: np.ndarray, cov: np.ndarray, n_pairs: int, df: float) -> Pooled:
    """A proportion that an adjustment has moved out of [0, 1] is undefined."""
    observed = np.append(theta, 1 - theta.sum())
    observed = n_pairs * np.where(np.abs(observed) < NOISE, 0, observed)
    if not (np.abs(theta - 0.5) <= 0.5 + NOISE).all():
        observed = np.full(3, np.nan)
    return Pooled(observed, Moments(observed[:2], cov * float(n_pairs) ** 2), df)
