"""The tier of recurrent events over a pair's shared follow-up."""

from collections.abc import Iterator

import numpy as np

from winratio._core.tiers.kinds import Block, Intervals, Tier, points, sign, take


class SharedFollowUp:
    """A patient's burden is a step function of time: the rank of (count, how early the tiebreak).

    It stays flat after the patient's own follow-up, so i beats j when i's burden at j's end is
    less than j's burden at i's end. Times are integer ranks.
    """

    def __init__(
        self, owners: np.ndarray, times: np.ndarray, ends: np.ndarray, tiebreak: str | None
    ) -> None:
        self.ends, self.tiebreak = ends + 1, tiebreak
        self.span = int(self.ends.max()) + 1
        # Each patient's steps start with one at time 0, before any event.
        origins = np.arange(len(ends)) * self.span
        kept = times <= ends[owners]
        self.steps = np.sort(np.append(origins, origins[owners[kept]] + times[kept] + 1))
        self.starts = np.append(self.steps.searchsorted(origins), len(self.steps))
        self.times = self.steps % self.span
        self.burdens = self._ranked()

    def _ranked(self) -> np.ndarray:
        first = self.starts[self.steps // self.span]
        count = np.arange(len(self.steps)) - first
        deciding = self.times
        if self.tiebreak == "first":
            deciding = self.times[first + np.minimum(count, 1)]
        burdens = count
        if self.tiebreak is not None:
            burdens = np.unique(count * self.span - deciding, return_inverse=True)[1]
        return burdens.astype(np.min_scalar_type(burdens.max()))

    def score(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        if i.shape[1:] != (1,) or j.shape[:-1] != (1,):
            own, other = self._at(i, j), self._at(j, i)
            return sign(own < other, other < own)
        rows = self.ends[i[:, 0]].argsort()
        columns = self.ends[j[0]].argsort()
        i, j = i[rows, 0], j[0, columns]
        own, other = self._table(i, j), self._table(j, i).T.copy()
        return sign(own < other, other < own)[rows.argsort()].take(columns.argsort(), axis=1)

    def interval_blocks(self, rows: np.ndarray, columns: np.ndarray) -> Iterator[Block]:
        """Take off the pairs in which the lesser count is k, the least of all. They are intervals.

        With C the end of follow-up and T^k the time of the k-th event, a patient with k events
        beats one with more if the other's T^(k+1) <= C, and loses to any with k if C < that T^k.
        """
        row_counts, column_counts = (
            self.starts[each + 1] - self.starts[each] - 1 for each in (rows, columns)
        )
        k = min(row_counts.min(), column_counts.min())
        (few_i, more_i), (few_j, more_j) = (
            (np.flatnonzero(counts == k), np.flatnonzero(counts > k))
            for counts in (row_counts, column_counts)
        )
        for i, j in ((few_i, few_j), (few_i, more_j), (more_i, few_j)):
            patients = np.append(rows[i], columns[j])
            yield Block(i, j, self._with_least_count(k, patients))
        yield Block(more_i, more_j, [take(self, np.append(rows[more_i], columns[more_j]))])

    def _with_least_count(self, k: int, patients: np.ndarray) -> list[Tier]:
        """Either all have k events, or the rows have and the columns more, or the reverse."""
        first = self.starts[patients]
        has_more = self.starts[patients + 1] - first > k + 1
        if k == 0 and not has_more.any():
            return []
        # Doubled, so that a time can lie just before another.
        end, kth = 2 * self.ends[patients], 2 * self.times[first + k]
        lo, hi = kth, end
        if has_more.any():
            following = 2 * self.times[first + k + has_more]
            lo = np.where(has_more, kth - 1, end)
            hi = np.where(has_more, following - 1, end)
        tiers: list[Tier] = [Intervals(lo.astype(np.int32), hi.astype(np.int32))]
        if self.tiebreak is not None and k > 0:
            tiers.append(points(self.times[first + (1 if self.tiebreak == "first" else k)]))
        return tiers

    def _at(self, patients: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Return the patients' burdens at the others' ends."""
        moments = patients * self.span + self.ends[others]
        return self.burdens[self.steps.searchsorted(moments, "right") - 1]

    def _table(self, patients: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Return `_at` for all patients and others (in order of their ends), a step at a time."""
        ends = self.ends[others]
        sizes = self.starts[patients + 1] - self.starts[patients]
        rows = np.arange(len(patients)).repeat(sizes)
        steps = np.arange(len(rows)) + (self.starts[patients + 1] - sizes.cumsum())[rows]
        cells = rows * len(ends) + ends.searchsorted(self.times[steps])
        table = self.burdens[steps].repeat(np.diff(cells, append=len(patients) * len(ends)))
        return table.reshape(len(patients), -1)
