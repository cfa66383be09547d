"""What one step of an interval tier decides: for each row, a prefix of the sorted columns."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from winratio._core.counting.crossovers import CROSSOVERS

# A table with an entry for every key pays while it has at most this many for each patient.
_KEYS_PER_PATIENT = 8
BIT = np.uint64(1) << np.arange(64, dtype=np.uint64)
_BITS_BELOW = BIT - np.uint64(1)
_DIGIT_BITS = 6
# Comparing every digit with every threshold at once would take too much memory.
_BYTES_AT_A_TIME = 2**21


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
        if weights is None:
            return self.reach
        return _running(weights.take(self.order, axis=0)).take(self.reach, axis=0)

    def shared(self, other: "Prefixes", weights: np.ndarray | None = None) -> np.ndarray:
        """Like `sizes`, for the columns that are in both of a row's sets.

        Censoring puts many columns into every set that is not empty, and leaves many out of all.
        Only those in between need a search, and only for the rows whose set ends among them.
        """
        is_filled = self.reach > 0
        most = int(self.reach.max())
        fewest = int(self.reach.min(where=is_filled, initial=most))
        in_all = other._among(self.order[:fewest], weights)
        ranks, ends, own_weights = other._among(self.order[fewest:most], weights)

        shared = Prefixes(in_all.ranks, in_all.ends * is_filled).sizes(in_all.weights)
        shared += Prefixes(ranks, ends * (self.reach == most)).sizes(own_weights)
        rows = ((self.reach > fewest) & (self.reach < most) & (ends > 0)).nonzero()[0]
        if len(rows):
            bounds = self.reach.take(rows) - fewest
            shared[rows] += _smaller(ranks, ends.take(rows), bounds, own_weights)
        return shared

    def _among(self, columns: np.ndarray, weights: np.ndarray | None) -> "_Among":
        """Cut the sets down to these columns, and number them by their places in `columns`."""
        ranks: np.ndarray = np.full(len(self.order), -1, np.int32 if weights is None else np.intp)
        ranks[columns] = np.arange(len(columns))
        ranks = ranks.take(self.order)
        kept = ranks >= 0
        own_weights = None if weights is None else weights.take(columns, axis=0)
        return _Among(ranks.compress(kept), _running(kept).take(self.reach), own_weights)


class _Among(NamedTuple):
    """Row i's set is ``ranks[:ends[i]]``, and `weights` run by rank."""

    ranks: np.ndarray
    ends: np.ndarray
    weights: np.ndarray | None


def _smaller(
    ranks: np.ndarray, ends: np.ndarray, bounds: np.ndarray, weights: np.ndarray | None
) -> np.ndarray:
    """For each end and bound, count or weigh the ranks in ``ranks[:end]`` below the bound."""
    if len(ranks) * len(ends) <= CROSSOVERS.overlap:
        is_smaller = (np.arange(len(ranks)) < ends[:, None]) & (ranks < bounds[:, None])
        return is_smaller.sum(axis=1) if weights is None else is_smaller @ weights[ranks]
    if weights is None:
        return count_smaller(ranks, ends, bounds)
    return weigh_smaller(ranks, ends, bounds, weights)


def columns_below(row_keys: np.ndarray, column_keys: np.ndarray, span: int) -> Prefixes:
    """Find the columns whose key is less than each row's. The keys lie in ``range(span)``."""
    n_rows, n_columns = len(row_keys), len(column_keys)
    if row_keys.max() <= column_keys.min():
        return Prefixes(np.arange(n_columns), np.zeros(n_rows, np.intp))
    if row_keys.min() > column_keys.max():
        return Prefixes(np.arange(n_columns), np.full(n_rows, n_columns))

    if span <= _KEYS_PER_PATIENT * (n_rows + n_columns):
        n_below_key = _running(np.bincount(column_keys, minlength=span))
        return Prefixes(stable_order(column_keys, span), n_below_key.take(row_keys))

    # Sorted together, a row has as many columns below it as there are places before it, less rows.
    together = stable_order(np.concatenate([row_keys, column_keys]), span)
    is_row = together < n_rows
    row_places = is_row.nonzero()[0]
    reach = np.empty(n_rows, np.intp)
    reach[together.take(row_places)] = row_places - np.arange(n_rows)
    return Prefixes(together.compress(~is_row) - n_rows, reach)


def _running(values: np.ndarray) -> np.ndarray:
    """Return the sums of the first 0, 1, ... values."""
    sums = np.zeros((len(values) + 1, *values.shape[1:]), np.int64)
    values.cumsum(axis=0, out=sums[1:])
    return sums


def kinds_of(weights: np.ndarray | None) -> tuple[int, ...]:
    """Return the shape of one patient's weights: empty, unless there are several kinds."""
    return () if weights is None else weights.shape[1:]


def stable_order(keys: np.ndarray, span: int = 2**32) -> np.ndarray:
    """Return the stable argsort of whole numbers in ``range(span)``.

    It sorts by radix, which NumPy uses for 16 bits or fewer, and which beats its merge sort.
    """
    order = keys.astype(np.uint16).argsort(kind="stable")
    if span <= 2**16:
        return order
    high = (keys >> 16).astype(np.uint8 if span <= 2**24 else np.uint16)
    return order.take(high.take(order).argsort(kind="stable"))


def count_smaller(ranks: np.ndarray, ends: np.ndarray, bounds: np.ndarray) -> np.ndarray:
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
        parts = np.array_split(thresholds, min(1 + radix * len(ranks) // _BYTES_AT_A_TIME, 8))
        smaller = np.vstack([np.packbits(digits < part, 1, "little") for part in parts]).view("<u8")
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


def weigh_smaller(
    ranks: np.ndarray, ends: np.ndarray, bounds: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Like `count_smaller`, adding up ``weights[rank]``.

    Weights do not fit in bits, so each level takes one bit of the ranks, and moves the ranks with
    a 0 there ahead of those with a 1. Each range of places follows its bound's bit.
    """
    n_bits = len(ranks).bit_length()
    size = int(ends.max())
    ranks = ranks[:size]
    weights = weights.take(ranks, axis=0)
    ranges = np.array([np.zeros_like(ends), ends])
    sums = np.zeros((len(ends), *weights.shape[1:]), np.int64)
    places = np.arange(size + 1)
    running = np.zeros((size + 1, *weights.shape[1:]), np.int64)
    ones_before = np.zeros(size + 1, np.intp)
    # Where each place goes, by [bit, place].
    moved = np.zeros((2, size + 1), np.intp)
    for shift in reversed(range(n_bits)):
        own_bits = (ranks >> shift) & 1
        own_bits.cumsum(out=ones_before[1:])
        n_zeros = size - int(ones_before[-1])
        np.subtract(places, ones_before, out=moved[0])
        np.add(n_zeros, ones_before, out=moved[1])
        order = own_bits.astype(bool).argsort(kind="stable")
        ranks, weights = ranks.take(order), weights.take(order, axis=0)
        weights[:n_zeros].cumsum(axis=0, out=running[1 : n_zeros + 1])
        # Where the bound has a 1, the ranks of its range with a 0 are smaller.
        bit = (bounds >> shift) & 1
        before, through = running.take(moved[0].take(ranges) * bit, axis=0)
        sums += through - before
        ranges = moved.take(ranges + bit * (size + 1))
    return sums
