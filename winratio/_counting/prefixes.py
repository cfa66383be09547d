"""What one step of an interval tier decides: for each row, a prefix of the sorted columns."""

from typing import NamedTuple

import numpy as np

_BIT = np.uint64(1) << np.arange(64, dtype=np.uint64)
_BITS_BELOW = _BIT - np.uint64(1)
_DIGIT_BITS = 6


class Prefixes(NamedTuple):
    """Row i's set of columns is ``order[:reach[i]]``."""

    order: np.ndarray
    reach: np.ndarray

    def complement(self) -> "Prefixes":
        return Prefixes(self.order[::-1], len(self.order) - self.reach)

    def within(self, strip: slice) -> "Prefixes":
        """Keep a range of the columns, and number them from 0."""
        if strip.stop - strip.start == len(self.order):
            return self
        places = ((self.order >= strip.start) & (self.order < strip.stop)).nonzero()[0]
        bounds = np.concatenate([[-1], places, [len(self.order)]])
        before = np.arange(len(places) + 1).repeat(bounds[1:] - bounds[:-1])
        return Prefixes(self.order.take(places) - strip.start, before.take(self.reach))

    def masks(self, n_words: int) -> np.ndarray:
        """Return each row's set as bits, 64 columns a word."""
        reached = self.order[: self.reach.max()]
        table = np.zeros((len(reached) + 1, n_words), np.uint64)
        places = np.arange(table.shape[1], table.size, table.shape[1]) + (reached >> 6)
        table.ravel()[places] = _BIT.take(reached & 63)
        return np.bitwise_or.accumulate(table, axis=0, out=table).take(self.reach, axis=0)

    def count_shared(self, other: "Prefixes") -> np.ndarray:
        """Count, for each row, the columns that are in both of its sets."""
        shared = np.zeros_like(self.reach)
        # Censoring leaves many rows and columns out of every set.
        rows = (self.reach > 0).nonzero()[0]
        if len(rows):
            reached = self.order[: self.reach.max()]
            ranks = np.full(len(self.order), -1)
            ranks[reached] = np.arange(len(reached))
            ranks = ranks.take(other.order)
            ends = other.reach.take(rows)
            if len(reached) < len(ranks):
                kept = ranks >= 0
                ranks, ends = ranks.compress(kept), np.append(0, kept.cumsum()).take(ends)
            shared[rows] = _count_smaller(ranks, ends, self.reach.take(rows))
        return shared


def columns_below(row_keys: np.ndarray, column_keys: np.ndarray, *, presorted: bool) -> Prefixes:
    """Find the columns whose key is less than each row's. `presorted` is a hint for speed."""
    keys, n_rows = np.concatenate([row_keys, column_keys]), len(row_keys)
    merged = keys.argsort(kind="stable") if presorted else stable_order(keys)
    is_row = merged < n_rows
    row_places = is_row.nonzero()[0]
    reach = np.empty(n_rows, np.intp)
    reach[merged.take(row_places)] = row_places - np.arange(n_rows)
    return Prefixes(merged.compress(~is_row) - n_rows, reach)


def stable_order(keys: np.ndarray) -> np.ndarray:
    """Return a stable argsort of int32 keys. On shuffled ones it beats NumPy's severalfold."""
    packed = np.left_shift(keys, 32, dtype=np.int64)
    packed |= np.arange(len(keys))
    packed.sort()
    packed &= 0xFFFFFFFF
    return packed


def _count_smaller(ranks: np.ndarray, ends: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Return ``(ranks[:end] < bound).sum()`` for each end and bound; `ranks` is a permutation.

    This is a wavelet tree. Each level counts the ranks that share the bound's leading digits and
    have a smaller next digit. It then groups the ranks by that digit, and moves the end into the
    bound's group.
    """
    n_bits = len(ranks).bit_length()
    n_levels = -(-n_bits // _DIGIT_BITS)
    width = -(-n_bits // n_levels)
    radix = 2**width
    ranks, ends, bounds = (values.astype(np.int32) for values in (ranks, ends, bounds))
    digits = np.zeros(64 * (len(ranks) // 64 + 1), np.uint8)
    thresholds = np.arange(radix + 1, dtype=np.uint8)[:, None]
    counts = np.zeros_like(ends)
    # The groups ahead of the bound's are full, so they hold each digit equally often.
    ahead = np.zeros_like(ends)
    for shift in range(width * (n_levels - 1), -1, -width):
        groups = ranks >> shift
        digits[: len(ranks)] = groups & (radix - 1)
        # By [word, threshold]: the places with a smaller digit, and their number in earlier words.
        smaller = np.packbits(digits < thresholds, axis=1, bitorder="little").view("<u8")
        in_word = np.bitwise_count(smaller)
        earlier = (in_word.cumsum(axis=1, dtype=np.int32) - in_word).T.ravel()
        smaller = smaller.T.ravel()

        group = bounds >> shift
        digit = group & (radix - 1)
        cell = ((ends >> 6) * (radix + 1) + digit).astype(np.intp)
        before_end = _BITS_BELOW.take(ends & 63)
        below = earlier.take(cell) + np.bitwise_count(smaller.take(cell) & before_end)
        counts += below - ahead * digit
        if shift:
            up_to = earlier[1:].take(cell) + np.bitwise_count(smaller[1:].take(cell) & before_end)
            start = group << shift
            ends, ahead = start + up_to - below - ahead, start >> width
            narrow = groups.astype(np.min_scalar_type(len(ranks) >> shift))
            ranks = ranks.take(narrow.argsort(kind="stable"))
    return counts
