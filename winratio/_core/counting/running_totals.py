"""The running totals of rows against columns, and the blocks that sorting alone can count.

Tier t is two steps. Step 2t decides the pairs that the row wins, and step 2t + 1 those that it
loses. Only rows are credited: a column's turn comes when the two swap places.
"""

from typing import Any

import numpy as np

from winratio._core.counting.sorted_prefixes import Prefixes, columns_below, kinds_of
from winratio._core.tiers.kinds import OPEN, Intervals, Tier


class RunningTotals:
    """Adds each row's wins and losses to ``totals[step, row]``.

    The tiers and the whole-number `weights` run over the patients, of whom the first `n_rows` may
    be rows. To save memory, the list of tiers is taken over and changed.
    """

    def __init__(self, tiers: list[Tier], weights: np.ndarray | None, n_rows: int) -> None:
        self.tiers, self.weights = tiers, weights
        shape = (2 * len(tiers), n_rows, *kinds_of(weights))
        self.totals = np.zeros(shape, np.int32 if weights is None else np.int64)
        general = [t for t, tier in enumerate(tiers) if not isinstance(tier, Intervals)]
        self._last_general = max(general, default=-1)
        self._intervals: dict[int, Intervals] = {}
        self._spans: dict[int, int] = {}
        for t in set(range(len(tiers))) - set(general):
            self._intervals[t], self._spans[t] = _compact(tiers[t])
            tiers[t] = self._intervals[t]

    def count_sorted(self, rows: np.ndarray, columns: np.ndarray, step: int) -> int:
        """Count the tier that starts at `step`, on a block that is undecided so far.

        Returns the first step that is still to be counted.
        """
        weights = None if self.weights is None else self.weights.take(columns, axis=0)
        decided = [self.decided(rows, columns, step + side) for side in (0, 1)]
        counts = [each.sizes(weights) for each in decided]
        if self.finishes_by_sorting(step) and step + 2 < len(self.totals):
            # The last tier decides what it would have alone, less what this one took first.
            for side in (0, 1):
                last = self.decided(rows, columns, step + 2 + side)
                taken = sum(each.shared(last, weights) for each in decided)
                counts.append(last.sizes(weights) - taken)
        for totals, count in zip(self.totals[step:], counts, strict=False):
            totals[rows] += count.astype(totals.dtype, copy=False)
        return step + len(counts)

    def finishes_by_sorting(self, step: int) -> bool:
        """Say whether `count_sorted` counts all the tiers that are left."""
        return len(self.tiers) - step // 2 <= 2 and not self.has_general_tier(step)

    def has_general_tier(self, step: int) -> bool:
        return step // 2 <= self._last_general

    def decided(self, rows: np.ndarray, columns: np.ndarray, step: int) -> Prefixes:
        """Find the pairs that a step of an interval tier would decide if it came first."""
        t = step // 2
        tier = self._intervals[t]
        lo, hi, span = tier.lo, tier.hi, self._spans[t]
        if step % 2 == 0:
            return columns_below(lo.take(rows), hi.take(columns), span)
        return columns_below(hi.take(rows) + 1, lo.take(columns), span).complement()


def _compact(tier: Any) -> tuple[Intervals, int]:
    """Return the tier, its ends moved into ``range(span - 1)`` in the same order, and `span`."""
    ends = np.array([tier.lo, tier.hi])
    closed = ends * (np.abs(ends) < OPEN)
    low, high = int(closed.min()), int(closed.max())
    moved = ends.clip(low - 1, high + 1, out=closed)
    # An open end is OPEN, or one further out.
    moved += (ends > OPEN).view(np.int8) - (ends < -OPEN).view(np.int8)
    moved -= low - 2
    return Intervals(*moved), high - low + 6
