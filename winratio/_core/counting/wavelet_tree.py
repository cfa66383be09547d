"""Count or weigh the values that lie before an end and below a bound, in O(N log N)."""

import numpy as np

BIT = np.uint64(1) << np.arange(64, dtype=np.uint64)
_BITS_BELOW = BIT - np.uint64(1)
_DIGIT_BITS = 6
# Comparing every digit with every threshold at once would take too much memory.
_BYTES_AT_A_TIME = 2**21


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
