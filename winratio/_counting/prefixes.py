"""What one step of an interval tier decides: for each row, a prefix of the sorted columns."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from winratio._counting.wavelets import BIT, count_smaller, weigh_smaller
from winratio._sorting import stable_order

# Sizes of block, and keys per patient, up to which `columns_below` takes its first two ways.
SEARCHED_UP_TO = 800
TABULATED_UP_TO = 8


class Prefixes(NamedTuple):
    """Row i's set of columns is ``order[:reach[i]]``."""

    order: np.ndarray
    reach: np.ndarray

    def complement(self) -> "Prefixes":
        return Prefixes(self.order[::-1], len(self.order) - self.reach)

    def in_strips(self, strips: list[slice], heights: list[int]) -> Iterator["Prefixes"]:
        """Yield the first rows' sets in each of equally wide ranges of columns, numbered from 0."""
        if len(strips) == 1:
            yield self
            return
        by_strip = (self.order // strips[0].stop).astype(np.uint8).argsort(kind="stable")
        for strip, height in zip(strips, heights, strict=True):
            places = by_strip[strip]
            bounds = np.concatenate([[-1], places, [len(self.order)]])
            before = np.arange(len(places) + 1, dtype=np.uint16).repeat(bounds[1:] - bounds[:-1])
            yield Prefixes(self.order.take(places) - strip.start, before.take(self.reach[:height]))

    def masks_of_rest(self, n_words: int) -> np.ndarray:
        """Return the columns outside each row's set as bits, 64 columns a word."""
        reached = self.order[: self.reach.max(initial=0)]
        table = np.zeros((len(reached) + 1, n_words), np.uint64)
        places = np.arange(table.shape[1], table.size, table.shape[1]) + (reached >> 6)
        table.ravel()[places] = BIT.take(reached & 63)
        table[0] = ~np.uint64(0)
        return np.bitwise_xor.accumulate(table, axis=0, out=table).take(self.reach, axis=0)

    def sizes(self, weights: np.ndarray | None) -> np.ndarray:
        """Count each row's columns, or add up their weights."""
        return (
            self.reach if weights is None else _running(weights.take(self.order)).take(self.reach)
        )

    def shared(self, other: "Prefixes", weights: np.ndarray | None = None) -> np.ndarray:
        """Like `sizes`, for the columns that are in both of a row's sets."""
        shared = np.zeros_like(self.reach)
        # Censoring leaves many rows and columns out of every set.
        rows = (self.reach > 0).nonzero()[0]
        if len(rows):
            reached = self.order[: self.reach.max()]
            ranks: np.ndarray = np.full(
                len(self.order), -1, np.int32 if weights is None else np.intp
            )
            ranks[reached] = np.arange(len(reached))
            ranks = ranks.take(other.order)
            ends = other.reach.take(rows)
            if len(reached) < len(ranks):
                kept = ranks >= 0
                ranks, ends = ranks.compress(kept), _running(kept).take(ends)
            if weights is None:
                shared[rows] = count_smaller(ranks, ends, self.reach.take(rows))
            else:
                shared[rows] = weigh_smaller(
                    ranks, ends, self.reach.take(rows), weights.take(reached)
                )
        return shared


def columns_below(
    row_keys: np.ndarray, column_keys: np.ndarray, span: int, presorted: bool
) -> Prefixes:
    """Find the columns whose key is less than each row's. In a large block, keys lie in `span`.

    This is one sort and one search, done in whichever way is fastest at the size.
    """
    if len(row_keys) + len(column_keys) <= SEARCHED_UP_TO:
        order = column_keys.argsort()
        return Prefixes(order, column_keys.take(order).searchsorted(row_keys))
    none = row_keys.max() <= column_keys.min()
    if none or row_keys.min() > column_keys.max():
        return Prefixes(
            np.arange(len(column_keys)), np.full(len(row_keys), 0 if none else len(column_keys))
        )

    def order_by(keys: np.ndarray) -> np.ndarray:
        return (
            keys.argsort(kind="stable") if presorted and span > 2**16 else stable_order(keys, span)
        )

    if span <= TABULATED_UP_TO * (len(row_keys) + len(column_keys)):
        below = _running(np.bincount(column_keys, minlength=span))
        return Prefixes(order_by(column_keys), below.take(row_keys))
    merged = order_by(np.concatenate([row_keys, column_keys]))
    n_rows = len(row_keys)
    is_row = merged < n_rows
    row_places = is_row.nonzero()[0]
    reach = np.empty(n_rows, np.intp)
    reach[merged.take(row_places)] = row_places - np.arange(n_rows)
    return Prefixes(merged.compress(~is_row) - n_rows, reach)


def _running(values: np.ndarray) -> np.ndarray:
    """Return the sums of the first 0, 1, ... values."""
    sums = np.zeros(len(values) + 1, np.int64)
    values.cumsum(out=sums[1:])
    return sums
