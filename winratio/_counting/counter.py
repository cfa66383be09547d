"""The running totals of rows against columns, and the blocks that sorting alone can count.

Tier t is two steps. Step 2t decides the pairs that the row wins, and step 2t + 1 those that it
loses. Only rows are credited: a column's turn comes when it is a row of another block.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from winratio._counting.prefixes import Prefixes, columns_below
from winratio._endpoints.tiers import Intervals, Tier


@dataclass(frozen=True)
class Counter:
    """Adds each row's wins and losses to ``totals[step, row]``.

    Rows and columns are ascending positions in `patients`, and intervals and weights are stored
    in that order. That order follows the last tier, which is the one counted most often.
    """

    tiers: Sequence[Tier]
    patients: np.ndarray
    weights: np.ndarray | None
    totals: np.ndarray

    def count_sorted(self, rows: np.ndarray, columns: np.ndarray, step: int) -> int:
        """Count the tier that starts at `step`, on a block that is undecided so far.

        Returns the first step that is still to be counted.
        """
        decided = [self.decided(rows, columns, step + side) for side in (0, 1)]
        if self.weights is not None:
            weights = self.weights.take(columns)
            counts = [np.append(0, weights[order].cumsum())[reach] for order, reach in decided]
        else:
            counts = [reach for _, reach in decided]
        if self.finishes_by_sorting(step) and step + 2 < len(self.totals):
            # The last tier decides what it would have alone, less what this one took first.
            for side in (0, 1):
                last = self.decided(rows, columns, step + 2 + side)
                counts.append(last.reach - sum(taken.count_shared(last) for taken in decided))
        for totals, count in zip(self.totals[step:], counts, strict=False):
            totals[rows] += count.astype(totals.dtype)
        return step + len(counts)

    def finishes_by_sorting(self, step: int) -> bool:
        """Say whether `count_sorted` counts all the tiers that are left."""
        most = 2 if self.weights is None else 1
        return len(self.tiers) - step // 2 <= most and not self.has_general_tier(step)

    def has_general_tier(self, step: int) -> bool:
        return not all(isinstance(tier, Intervals) for tier in self.tiers[step // 2 :])

    def decided(self, rows: np.ndarray, columns: np.ndarray, step: int) -> Prefixes:
        """Find the pairs that a step of an interval tier would decide if it came first."""
        tier = self.tiers[step // 2]
        assert isinstance(tier, Intervals)
        presorted = tier is self.tiers[-1]
        if step % 2 == 0:
            return columns_below(tier.lo.take(rows), tier.hi.take(columns), presorted=presorted)
        not_lost = columns_below(tier.hi.take(rows) + 1, tier.lo.take(columns), presorted=presorted)
        return not_lost.complement()
