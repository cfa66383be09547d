"""Count one block of pairs, rows against columns: by sorting, or 64 pairs a word.

Tier t is two steps. Step 2t decides the pairs that the row wins, and step 2t + 1 those that it
loses. Only rows are credited: a column's turn comes when it is a row of another block.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from winratio._counting.prefixes import Prefixes, columns_below
from winratio._endpoints.tiers import Intervals, Tier

# The most rows and columns at a time. Threads need longer NumPy calls, or they wait on each other.
# General rules need a byte or more for each pair.
TILE = (4096, 1024)
THREADED_TILE = (16384, 2048)
GENERAL_TILE = (512, 512)
# Below this share of undecided pairs, a general rule is faster on a list of them.
SPARSE = 1 / 16

_BITS_OF_BYTE = (np.arange(256) >> np.arange(8)[:, None] & 1).astype(float)


@dataclass(frozen=True)
class Counter:
    """Adds each row's wins and losses to ``totals[step, row]``.

    Rows and columns are ascending positions in `patients`, and intervals and weights are stored
    in that order. It sorts the last tier, which is the one that is counted most often.
    """

    tiers: Sequence[Tier]
    patients: np.ndarray
    weights: np.ndarray | None
    totals: np.ndarray
    threaded: bool

    def count_sorted(self, rows: np.ndarray, columns: np.ndarray, step: int) -> int:
        """Count the tier that starts at `step`, on a block that is undecided so far.

        Returns the first step that is still to be counted.
        """
        decided = [self._decided(rows, columns, step + side) for side in (0, 1)]
        if self.weights is not None:
            weights = self.weights.take(columns)
            counts = [np.append(0, weights[order].cumsum())[reach] for order, reach in decided]
        else:
            counts = [reach for _, reach in decided]
        if self.finishes_by_sorting(step) and step + 2 < len(self.totals):
            # The last tier decides what it would have alone, less what this one took first.
            for side in (0, 1):
                last = self._decided(rows, columns, step + 2 + side)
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

    def count_bits(
        self, rows: np.ndarray, columns: np.ndarray, first: int, counted: int
    ) -> Iterator[float]:
        """Apply the steps from `first` and count those from `counted`, yielding tiles' shares."""
        tile = THREADED_TILE if self.threaded else TILE
        height, width = GENERAL_TILE if self.has_general_tier(first) else tile
        row_parts, column_parts = _even_parts(rows, height), _even_parts(columns, width)
        for row_part in row_parts:
            for column_part in column_parts:
                self._count_tile(row_part, column_part, first, counted)
                yield 1 / (len(row_parts) * len(column_parts))

    def _count_tile(self, rows: np.ndarray, columns: np.ndarray, first: int, counted: int) -> None:
        undecided = _pack(np.ones((1, len(columns)), bool)).repeat(len(rows), axis=0)
        for step in range(first, len(self.totals)):
            tier = self.tiers[step // 2]
            if step % 2 == 0 and not (undecided[0].any() or undecided.any()):
                return
            active: Any = slice(None)
            if isinstance(tier, Intervals):
                order, reach = self._decided(rows, columns, step)
                # A censored patient loses to nobody, which spares many rows many steps.
                if 2 * np.count_nonzero(reach) < len(rows):
                    active = reach.nonzero()[0]
                    if len(active) == 0:
                        continue
                decided = Prefixes(order, reach[active]).masks()
            elif step % 2 == 0:
                scores = self._scores(tier, rows, columns, undecided)
                decided = _pack(scores > 0)
            else:
                decided = _pack(scores < 0)
            decided &= undecided[active]
            if step < len(self.totals) - 2:
                undecided[active] ^= decided
            if step >= counted:
                self.totals[step][rows[active]] += self._tally(decided, columns)

    def _decided(self, rows: np.ndarray, columns: np.ndarray, step: int) -> Prefixes:
        """Find the pairs that a step of an interval tier would decide if it came first."""
        tier = self.tiers[step // 2]
        assert isinstance(tier, Intervals)
        presorted = tier is self.tiers[-1]
        if step % 2 == 0:
            return columns_below(tier.lo.take(rows), tier.hi.take(columns), presorted=presorted)
        not_lost = columns_below(tier.hi.take(rows) + 1, tier.lo.take(columns), presorted=presorted)
        return not_lost.complement()

    def _scores(
        self, tier: Tier, rows: np.ndarray, columns: np.ndarray, undecided: np.ndarray
    ) -> np.ndarray:
        """Ask a general rule about the tile. Scores of decided pairs mean nothing."""
        rows, columns = self.patients[rows], self.patients[columns]
        if np.bitwise_count(undecided).sum() > SPARSE * len(rows) * len(columns):
            return tier.score(rows[:, None], columns[None, :])
        bits = np.unpackbits(undecided.view(np.uint8), 1, len(columns), "little")
        i, j = np.divmod(np.flatnonzero(bits.view(bool)), len(columns))
        scores = np.zeros(bits.shape, np.int8)
        scores[i, j] = tier.score(rows[i], columns[j])
        return scores

    def _tally(self, masks: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Count each row's set bits, or add up the weights of their columns."""
        if self.weights is None:
            return np.einsum("ij->i", np.bitwise_count(masks), dtype=np.uint16)
        weights = np.zeros(64 * masks.shape[1])
        weights[: len(columns)] = self.weights[columns]
        weight_of_byte = weights.reshape(-1, 8) @ _BITS_OF_BYTE
        offsets = np.arange(0, weight_of_byte.size, 256)
        return weight_of_byte.take(masks.view(np.uint8) + offsets).sum(axis=1)


def _pack(flags: np.ndarray) -> np.ndarray:
    packed = np.packbits(flags, axis=1, bitorder="little")
    words = np.zeros((len(flags), -(-flags.shape[1] // 64)), "<u8")
    words.view(np.uint8)[:, : packed.shape[1]] = packed
    return words


def _even_parts(positions: np.ndarray, most: int) -> list[np.ndarray]:
    size = -(-len(positions) // -(-len(positions) // most))
    return [positions[start : start + size] for start in range(0, len(positions), size)]
