"""Pool the strata's moments into those of the trial."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from winratio._base.parallel import Workers
from winratio._core.counting.patient_counts import PatientCounts
from winratio._core.moments import formulas
from winratio._core.moments.design import Design
from winratio._core.moments.formulas import StrataMoments
from winratio._core.tiers.kinds import Tier, calls_user_code

ALL_TIERS = slice(None)
_FROM_CROSS_COUNTS = {
    "bootstrap": formulas.bootstrap,
    "u-statistic": formulas.u_statistic,
    "dong": formulas.dong,
    "pooled-bootstrap": formulas.pooled_bootstrap,
}


class Moments(NamedTuple):
    """The moments of (W_T, W_C), the treatment arm's wins and losses.

    Attributes
    ----------
    mean : ndarray of shape (2,)
        Their means.
    cov : ndarray of shape (2, 2)
        Their covariance matrix.

    Examples
    --------
    >>> from winratio import TimeToEvent, WinRatioTest
    >>> from winratio.datasets import load_veteran
    >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
    >>> results = test.fit(load_veteran(), "trt")
    >>> results.moments.mean.tolist()
    [1995.0, 2442.0]
    """

    mean: np.ndarray
    cov: np.ndarray


class Totals(NamedTuple):
    """The `observed` wins, losses and ties over all strata, and their moments, as counts."""

    observed: np.ndarray
    moments: Moments
    df: float = np.inf


@dataclass(frozen=True)
class WinCounts:
    """Counts with their design. With `tiers`, only the pairs that those decide count."""

    design: Design
    counts: PatientCounts

    def cross(self, tiers: slice = ALL_TIERS) -> np.ndarray:
        """Return the treatment arm's plain wins and losses in each patient's pairs."""
        return self._for_treatment(_through(self.counts.across(), tiers))

    def by_tier(self) -> np.ndarray:
        """Like `cross`, by [tier, 2, patient], and with the opponents' weights if there are any."""
        is_plain = self.design.patient_weights is None
        return self._for_treatment(self.counts.across() if is_plain else self.counts.weighted())

    def _for_treatment(self, own: np.ndarray) -> np.ndarray:
        return np.where(self.design.treated, own, own[..., ::-1, :])

    def unweighted(self) -> "WinCounts":
        return WinCounts(self.design.weighted(None), self.counts)

    def degrees(self, tiers: slice = ALL_TIERS) -> np.ndarray:
        """Return each patient's own wins and losses, against both arms."""
        return _through(self.counts.across(), tiers) + _through(self.counts.within(), tiers)

    def scores(self) -> np.ndarray:
        wins, losses = self.degrees()
        return wins - losses

    def tier_totals(self) -> np.ndarray:
        """Return the treatment arm's plain wins and losses at each tier."""
        return self.counts.across().sum(axis=2, where=self.design.treated, dtype=np.int64)

    def share_tied_outside(self, depth: int, groups: Sequence[np.ndarray]) -> float:
        """Return the weighted share of pairs that pass `depth` tiers, and lie within no group."""
        design = self.design
        weights = design.pair_weights[design.strata] / design.n_pairs
        if design.patient_weights is not None:
            weights = weights * design.patient_weights
        share = weights[design.treated] @ self.counts.tied_outside(depth, groups, weighted=True)
        return max(float(share), 0.0)

    def by_stratum(self, method: str, tiers: slice = ALL_TIERS) -> StrataMoments:
        if self.design.patient_weights is not None:
            squared = self.counts.squared()[tiers].sum(axis=0) if method == "bootstrap" else None
            cross = self._for_treatment(self.counts.weighted()[tiers].sum(axis=0))
            return formulas.weighted(self.design, self.design.patient_weights, cross, squared)
        if method == "permutation":
            return formulas.permutation(self.design, self.cross(tiers), self.degrees(tiers))
        return _FROM_CROSS_COUNTS[method](self.design, self.cross(tiers))

    def each_stratum(self, method: str) -> list[Totals]:
        observed, mean, cov = self.by_stratum(method)
        return [
            Totals(observed[:, s], Moments(mean[:, s], cov[..., s]))
            for s in range(len(self.design.m))
        ]

    def shares(self) -> np.ndarray:
        """Return each tier's part of the pooled proportions of wins and of losses."""
        design = self.design
        weights = 1 if design.patient_weights is None else design.patient_weights
        totals = np.array(
            [[design.sums(weights * side)[1] for side in tier] for tier in self.by_tier()]
        )
        return totals @ design.pair_weights / design.n_pairs

    def totals(self, method: str, tiers: slice = ALL_TIERS) -> Totals:
        design = self.design
        observed, mean, cov = self.by_stratum(method, tiers)
        weights = design.pair_weights
        return Totals(observed @ weights, Moments(mean @ weights, cov @ weights**2))


def count_trial(tiers: Sequence[Tier], design: Design, workers: Workers) -> WinCounts:
    counts = PatientCounts(tiers, design.treated, design.strata, design.patient_weights, workers)
    if any(map(calls_user_code, tiers)):
        # A user's function may answer otherwise later, so nothing can wait.
        counts.across()
        counts.within()
        if design.patient_weights is not None:
            counts.squared()
    return WinCounts(design, counts)


def _through(counts: np.ndarray, tiers: slice) -> np.ndarray:
    return counts[tiers].sum(axis=0, dtype=np.int64)
