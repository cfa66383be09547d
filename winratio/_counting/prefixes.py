"""What one step of an interval tier decides: for each row, a prefix of the sorted columns."""

from typing import NamedTuple

import numpy as np

_BIT = np.uint64(1) << np.arange(64, dtype=np.uint64)
_BITS_BELOW = _BIT - np.uint64(1)
_DIGIT_BITS = 5


class Prefixes(NamedTuple):
    """Row i's set of columns is ``order[:reach[i]]``."""

    order: np.ndarray
    reach: np.ndarray

    def complement(self) -> "Prefixes":
        return Prefixes(self.order[::-1], len(self.order) - self.reach)

    def masks(self) -> np.ndarray:
        """Return each row's set as bits, 64 columns a word."""
        reached = self.order[: self.reach.max()]
        table = np.zeros((len(reached) + 1, -(-len(self.order) // 64)), np.uint64)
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
    keys, n_rows = np.concatenate([row_keys, column_keys], dtype=np.int64), len(row_keys)
    places = np.arange(len(keys))
    if presorted:
        merged = keys.argsort(kind="stable")
    else:
        # Also a stable argsort, but several times faster on shuffled keys.
        keys <<= 32
        keys |= places
        keys.sort()
        merged = keys & 0xFFFFFFFF
    is_row = merged < n_rows
    row_places = is_row.nonzero()[0]
    reach = np.empty(n_rows, np.intp)
    reach[merged.take(row_places)] = row_places - places[:n_rows]
    return Prefixes(merged.compress(~is_row) - n_rows, reach)


def _count_smaller(ranks: np.ndarray, ends: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Return ``(ranks[:end] < bound).sum()`` for each end and bound; `ranks` is a permutation.

    This is a wavelet tree. Each level counts the ranks that share the bound's leading digits and
    have a smaller next digit. It then groups the ranks by that digit, and moves the end into the
    bound's group.
    """
    n_bits = len(ranks).bit_length()
    n_levels = -(-n_bits // _DIGIT_BITS)
    width = -(-n_bits // n_levels)
    n_words = len(ranks) // 64 + 1
    digits = np.zeros(64 * n_words, np.uint8)
    thresholds = np.arange(2**width + 1, dtype=np.uint8)[:, None]
    counts = np.zeros_like(ends)
    for shift in range(width * (n_levels - 1), -1, -width):
        groups = ranks >> shift
        digits[: len(ranks)] = groups & (2**width - 1)
        smaller = np.packbits(digits < thresholds, axis=1, bitorder="little").view("<u8")
        in_word = np.bitwise_count(smaller)
        before_word = in_word.cumsum(axis=1, dtype=np.intp) - in_word

        group = bounds >> shift
        digit = group & (2**width - 1)
        cell, before_end = digit * n_words + (ends >> 6), _BITS_BELOW.take(ends & 63)
        below = before_word.take(cell) + np.bitwise_count(smaller.take(cell) & before_end)
        # The groups ahead of the bound's are full, so they hold each digit this many times.
        ahead = group >> width << shift
        counts += below - ahead * digit
        if shift:
            cell += n_words
            up_to = before_word.take(cell) + np.bitwise_count(smaller.take(cell) & before_end)
            ends = (group << shift) + up_to - below - ahead
            narrow = groups.astype(np.min_scalar_type(len(ranks) >> shift))
            ranks = ranks.take(narrow.argsort(kind="stable"))
    return counts
