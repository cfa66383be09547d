"""A trial's counts, each made when it is first needed."""

from collections.abc import Sequence

import numpy as np

from winratio._counting.counts import count_wins
from winratio._counting.matrix import check_unchanged
from winratio._endpoints.tiers import Tier, among, points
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

    def lacking(self, depth: int, observed: Sequence[np.ndarray]) -> int:
        """Count the pairs that pass `depth` tiers, and are in none of the `observed` groups."""
        # After the hierarchy comes a tier on which the treated win every pair that has its values.
        complete: Tier = points(np.zeros(len(self.treated)))
        for members in observed:
            complete = among(members, points(self.treated), complete)
        rows = np.flatnonzero(self.treated)
        columns = np.flatnonzero(~self.treated)
        found = count_wins(
            [*self.tiers[:depth], complete], self.strata, [(rows, columns)], None, self.workers
        )
        check_unchanged(found[:depth, :, rows], self.across()[:depth, :, rows])
        n_pairs = np.bincount(self.strata[rows]) @ np.bincount(self.strata[columns])
        return int(n_pairs - found.sum(dtype=np.int64))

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
