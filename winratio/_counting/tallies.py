"""A trial's counts, each made when it is first needed."""

from collections.abc import Sequence

import numpy as np

from winratio._counting.counts import count_wins
from winratio._counting.matrix import check_unchanged
from winratio._endpoints.base import Gap
from winratio._endpoints.last_common import LastCommon
from winratio._endpoints.tiers import Tier, among, calls_user_code, points
from winratio._parallel import Workers

# The number of tiers from which it pays to count them together, at the risk of counting twice.
MERGED_FROM = 5


class Tallies:
    """Each is a patient's own wins and losses, by [tier, 2, patient].

    The tiers hold their own copies of the data, so a later count equals an earlier one.
    """

    def __init__(
        self,
        tiers: Sequence[Tier],
        treated: np.ndarray,
        strata: np.ndarray,
        weights: np.ndarray | None,
        workers: Workers,
    ) -> None:
        self.tiers, self.treated, self.strata = tiers, treated, strata
        self.weights, self.workers = weights, workers
        self._counted: dict[str, np.ndarray | None] = {}

    def across(self) -> np.ndarray:
        """Against the other arm."""
        return self._count("across", [(True, False)], 0, both_ways=True)

    def within(self, by_tier: bool = True) -> np.ndarray:
        """Against the patient's own arm. Only scores and the permutation need these.

        Unless `by_tier`, only the sums over the tiers need be right.
        """
        by_tier = by_tier or len(self.tiers) < MERGED_FROM or "within" in self._counted
        name = "within" if by_tier else "within, merged"
        return self._count(name, [(True, True), (False, False)], 0, by_tier=by_tier)

    def weighted(self) -> np.ndarray:
        """Against the other arm, as sums of the opponents' weights."""
        return self._count("weighted", [(True, False)], 1, both_ways=True)

    def squared(self) -> np.ndarray:
        """Of the treated alone, as sums of the squares of the opponents' weights."""
        return self._count("squared", [(True, False)], 2)

    def lacking(self, depth: int, gap: Gap, *, weighted: bool = False) -> np.ndarray:
        """Count each treated patient's pairs that pass `depth` tiers, and are in the gap."""
        # After the hierarchy comes a tier on which the treated win every pair that is not.
        treated_win = points(self.treated)
        complete: Tier = LastCommon.of(gap.observed, [treated_win] * len(gap.observed))
        if gap.among is not None:
            complete = among(gap.among, complete, treated_win)
        weights = self.weights if weighted else None
        tiers = [*self.tiers[:depth], complete]
        # No pair within the largest group is in the gap, which spares most of the counting.
        spared = max(gap.observed, key=np.count_nonzero)
        if any(map(calls_user_code, tiers)):
            spared = np.zeros_like(spared)
        sides = [
            (self.treated & ~spared, ~self.treated),
            (self.treated & spared, ~self.treated & ~spared),
        ]
        blocks = [(np.flatnonzero(rows), np.flatnonzero(columns)) for rows, columns in sides]
        found = count_wins(tiers, self.strata, blocks, weights, self.workers)
        if not spared.any():
            known = self.across() if weights is None else self.weighted()
            check_unchanged(found[:depth, :, self.treated], known[:depth, :, self.treated])

        opponents = np.zeros(len(self.treated), found.dtype)
        for rows, columns in blocks:
            own = None if weights is None else weights[columns]
            by_stratum = np.bincount(self.strata[columns], own, minlength=self.strata.max() + 1)
            opponents[rows] = by_stratum[self.strata[rows]]
        return (opponents - found.sum(axis=(0, 1)))[self.treated]

    def _count(
        self, name: str, arms: list[tuple[bool, bool]], power: int, **how: bool
    ) -> np.ndarray:
        counts = self._counted.get(name)
        if counts is None:
            members = np.flatnonzero(~self.treated), np.flatnonzero(self.treated)
            blocks = [(members[rows], members[columns]) for rows, columns in arms]
            weights = self.weights**power if power and self.weights is not None else None
            counts = count_wins(self.tiers, self.strata, blocks, weights, self.workers, **how)
            self._counted[name] = counts
        return counts
