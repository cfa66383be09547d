"""The tier that compares two patients at the last visit that both have."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from winratio._core.tiers.kinds import Block, Intervals, Renumbered, sign

_FEW_VISITS = 8


@dataclass(frozen=True)
class LastCommon:
    """Arrays run by [visit, patient], from the last visit back.

    `attended` has a bit for each visit, 64 a word. `lo` and `hi` are each visit's intervals, and
    end in a row on which everyone ties. In a block, no pair shares any of the first `skipped` rows.
    """

    attended: np.ndarray
    lo: np.ndarray
    hi: np.ndarray
    skipped: int = 0

    @classmethod
    def of(cls, observed: Sequence[np.ndarray], visits: Sequence[Intervals]) -> Self:
        """Both lists run in order of time."""
        size = len(observed[0])
        attended = np.zeros((-(-len(visits) // 64), size), np.uint64)
        for place, members in enumerate(reversed(observed)):
            attended[place // 64] |= members.astype(np.uint64) << np.uint64(place % 64)
        ties = np.zeros(size, np.int32)
        lo = np.array([*(visit.lo for visit in reversed(visits)), ties], np.int32)
        hi = np.array([*(visit.hi for visit in reversed(visits)), ties], np.int32)
        narrowest = np.min_scalar_type(2 ** min(len(visits), 64) - 1)
        return cls(attended.astype(narrowest), lo, hi)

    def places(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Return the row of each pair's last common visit; the final row if there is none."""
        places = np.full(np.broadcast_shapes(i.shape, j.shape), len(self.lo) - 1, np.int16)
        for word in reversed(range(len(self.attended))):
            common = self.attended[word][i] & self.attended[word][j]
            zeros_below = np.bitwise_count(~common & (common - 1))
            np.copyto(places, zeros_below + np.int16(64 * word), where=common > 0)
        return places

    def score(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        if len(self.lo) - 1 <= _FEW_VISITS and i.shape != j.shape:
            return self._visit_by_visit(i, j)
        starts = self.places(i, j).astype(np.intp) * self.lo.shape[1]
        own, other = starts + i, starts + j
        lo, hi = self.lo.ravel(), self.hi.ravel()
        return sign(lo.take(own) > hi.take(other), lo.take(other) > hi.take(own))

    def _visit_by_visit(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """For rows against columns, a few whole comparisons beat looking up each pair's values."""
        common = self.attended[0][i] & self.attended[0][j]
        # The last visit has the lowest bit, and x & -x keeps only the lowest bit that is set.
        last_common = common & -common
        scores = np.zeros(common.shape, np.int8)
        for place, (lo, hi) in enumerate(zip(self.lo[:-1], self.hi[:-1], strict=True)):
            is_last = last_common == 1 << place
            scores += sign(lo[i] > hi[j], lo[j] > hi[i]) * is_last.view(np.int8)
        return scores

    def interval_blocks(self, rows: np.ndarray, columns: np.ndarray) -> Iterator[Block]:
        """Take off the pairs that share the last visit that any of them share."""
        for place in range(self.skipped, len(self.lo) - 1):
            bits = self.attended[place // 64]
            row_is_in = (bits[rows] >> place % 64) & 1 == 1
            column_is_in = (bits[columns] >> place % 64) & 1 == 1
            if row_is_in.any() and column_is_in.any():
                break
        else:
            yield Block(np.arange(len(rows)), np.arange(len(columns)), [])
            return
        i, j = np.flatnonzero(row_is_in), np.flatnonzero(column_is_in)
        visit = Intervals(self.lo[place], self.hi[place])
        yield Block(i, j, [visit.take(np.append(rows[i], columns[j]))])
        earlier = replace(self, skipped=place + 1)
        for a, b in (
            (i, np.flatnonzero(~column_is_in)),
            (np.flatnonzero(~row_is_in), np.arange(len(columns))),
        ):
            yield Block(a, b, [Renumbered(earlier, np.append(rows[a], columns[b]))])
