"""Each patient's wins and losses, each kind counted once, when it is first asked for."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from winratio._base.parallel import Workers
from winratio._core.counting.bit_masks import count_ties_outside
from winratio._core.counting.counts import count_wins
from winratio._core.counting.crossovers import CROSSOVERS
from winratio._core.counting.matrix import check_unchanged
from winratio._core.counting.pairwise import EarlierCounts
from winratio._core.tiers.kinds import Tier, calls_user_code, points
from winratio._core.tiers.last_common import LastCommon


class PatientCounts:
    """Each method returns the patients' own wins and losses, by [tier, 2, patient].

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
        self._counted: dict[str, np.ndarray] = {}

    def across(self, earlier: EarlierCounts | None = None) -> np.ndarray:
        """Count against the other arm."""
        if "across" not in self._counted:
            self._counted["across"] = self._against_other_arm(None, both_ways=True, earlier=earlier)
        return self._counted["across"]

    def within(self, earlier: EarlierCounts | None = None) -> np.ndarray:
        """Count against the patient's own arm. Only scores and the permutation need this."""
        if "within" not in self._counted:
            arms = np.flatnonzero(self.treated), np.flatnonzero(~self.treated)
            blocks = [(arm, arm) for arm in arms]
            self._counted["within"] = count_wins(
                self.tiers, self.strata, blocks, None, self.workers, earlier=earlier
            )
        return self._counted["within"]

    def weighted(self) -> np.ndarray:
        """Add up the weights of the opponents in the other arm."""
        if "weighted" not in self._counted:
            self._counted["weighted"] = self._against_other_arm(self.weights, both_ways=True)
        return self._counted["weighted"]

    def squared(self) -> np.ndarray:
        """Add up the squares of the opponents' weights. Only the treated patients' sums are needed.

        If it is asked for first, the same pass adds up the weights themselves.
        """
        if "squared" not in self._counted:
            weights = np.ones(len(self.treated)) if self.weights is None else self.weights
            if "weighted" in self._counted:
                self._counted["squared"] = self._against_other_arm(weights**2)
            else:
                both = self._against_other_arm(
                    np.column_stack([weights, weights**2]), both_ways=True
                )
                self._counted["weighted"], self._counted["squared"] = np.moveaxis(
                    both, -1, 0
                ).copy()
        return self._counted["squared"]

    def tied_outside(
        self, depth: int, groups: Sequence[np.ndarray], *, weighted: bool = False
    ) -> np.ndarray:
        """Count each treated patient's pairs that pass `depth` tiers, and lie within no group."""
        tiers, weights = list(self.tiers[:depth]), self.weights if weighted else None
        # No pair within the largest group is wanted, which spares most of the counting.
        spared = max(groups, key=np.count_nonzero)
        if any(map(calls_user_code, tiers)):
            spared = np.zeros_like(spared)
        if len(groups) > 1 or not spared.any():
            # After the hierarchy comes a tier on which the treated win every pair within a group.
            tiers.append(LastCommon.of(groups, [points(self.treated)] * len(groups)))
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

    def each_tied_outside(self, wanted: Sequence[tuple[int, Sequence[np.ndarray]]]) -> list[int]:
        """Add up `tied_outside` for each depth and groups. The depths ascend."""
        rows, columns = np.flatnonzero(self.treated), np.flatnonzero(~self.treated)
        pairs_per_patient = len(rows) * len(columns) / len(self.treated)
        fewest = max(
            CROSSOVERS.fewest_counts_of_ties, pairs_per_patient / CROSSOVERS.ties_in_one_pass
        )
        if len(wanted) < fewest or any(map(calls_user_code, self.tiers)):
            return [int(self.tied_outside(*each).sum()) for each in wanted]
        # A first tier decides every pair from different strata.
        tiers = [points(self.strata), *self.tiers[: wanted[-1][0]]]
        deeper = [(depth + 1, groups) for depth, groups in wanted]
        return count_ties_outside(tiers, rows, columns, deeper)

    def _against_other_arm(self, weights: np.ndarray | None, **options: Any) -> np.ndarray:
        block = np.flatnonzero(self.treated), np.flatnonzero(~self.treated)
        return count_wins(self.tiers, self.strata, [block], weights, self.workers, **options)
