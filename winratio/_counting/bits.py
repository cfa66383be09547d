"""Count a tile of pairs, 64 a word, under a mask of the pairs that are still undecided."""

from collections.abc import Iterator

import numpy as np

from winratio._counting.counter import Counter
from winratio._counting.prefixes import Prefixes, stable_order
from winratio._endpoints.tiers import Intervals, Tier

# The most rows and columns that are sorted together. General rules need bytes for each pair.
TILE = (32768, 16384)
GENERAL_TILE = (512, 512)
# The most columns in a mask.
STRIP = 1024
# Below this share of undecided pairs, a general rule is faster on a list of them.
SPARSE = 1 / 16

_BITS_OF_BYTE = (np.arange(256) >> np.arange(8)[:, None] & 1).astype(float)


def count_bits(
    counter: Counter, rows: np.ndarray, columns: np.ndarray, first: int, counted: int
) -> Iterator[float]:
    """Apply the steps from `first` and count those from `counted`, yielding the tiles' shares."""
    height, width = GENERAL_TILE if counter.has_general_tier(first) else TILE
    row_parts, column_parts = _even_parts(len(rows), height), _even_parts(len(columns), width)
    for row_part in row_parts:
        for column_part in column_parts:
            _count_tile(counter, rows[row_part], columns[column_part], first, counted)
            yield 1 / (len(row_parts) * len(column_parts))


def _count_tile(
    counter: Counter, rows: np.ndarray, columns: np.ndarray, first: int, counted: int
) -> None:
    steps = range(first, len(counter.totals))
    prefixes = {
        step: counter.decided(rows, columns, step)
        for step in steps
        if isinstance(counter.tiers[step // 2], Intervals)
    }
    strips = _even_parts(len(columns), STRIP)
    heights = [len(rows)] * len(strips)
    if first < counted and len(strips) > 1:
        kept, order, prefixes = _as_triangle(prefixes, range(first, counted))
        rows, columns = rows[kept], columns[order]
        heights = prefixes[first].reach.searchsorted([strip.stop for strip in strips]).tolist()
    steps_left = [step for step in steps if step not in prefixes or prefixes[step].reach.any()]

    # Adding along the words is slow, so it waits until the last strip is done.
    n_words = -(-strips[0].stop // 64)
    shape, dtype = (n_words, np.uint16) if counter.weights is None else (1, float)
    tallies = {step: np.zeros((len(rows), shape), dtype) for step in steps_left if step >= counted}
    for strip, height in zip(strips, heights, strict=True):
        members = columns[strip]
        undecided = _pack(np.ones((1, len(members)), bool), n_words).repeat(height, axis=0)
        for step in steps_left if height else []:
            if step % 2 == 0 and not (undecided[:8].any() or undecided.any()):
                break
            if step in prefixes:
                order, reach = prefixes[step]
                decided = Prefixes(order, reach[:height]).within(strip).masks(n_words)
            elif step % 2 == 0:
                patients = counter.patients[rows[:height]], counter.patients[members]
                scores = _scores(counter.tiers[step // 2], *patients, undecided)
                decided = _pack(scores > 0, n_words)
            else:
                decided = _pack(scores < 0, n_words)
            decided &= undecided
            if step < steps.stop - 2:
                undecided ^= decided
            if step in tallies and counter.weights is None:
                tallies[step][:height] += np.bitwise_count(decided)
            elif step in tallies and counter.weights is not None:
                tallies[step][:height] += _weigh(decided, counter.weights[members])
    for step, tally in tallies.items():
        counter.totals[step][rows] += np.einsum("ij->i", tally)


def _as_triangle(
    prefixes: dict[int, Prefixes], pending: range
) -> tuple[np.ndarray, np.ndarray, dict[int, Prefixes]]:
    """Sort rows and columns by the first step, so that the pairs it leaves form a triangle.

    Rows that the `pending` steps decide wholly are dropped.
    """
    order, reach = prefixes[pending[0]]
    kept = np.flatnonzero(sum(prefixes[step].reach for step in pending) < len(order))
    kept = kept[stable_order(reach[kept])]
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return (
        kept,
        order,
        {
            step: Prefixes(places.take(own.order), own.reach.take(kept))
            for step, own in prefixes.items()
        },
    )


def _scores(tier: Tier, rows: np.ndarray, columns: np.ndarray, undecided: np.ndarray) -> np.ndarray:
    """Ask a general rule about the patients. Scores of decided pairs mean nothing."""
    if np.bitwise_count(undecided).sum() > SPARSE * len(rows) * len(columns):
        return tier.score(rows[:, None], columns[None, :])
    bits = np.unpackbits(undecided.view(np.uint8), 1, len(columns), "little")
    i, j = np.divmod(np.flatnonzero(bits.view(bool)), len(columns))
    scores = np.zeros(bits.shape, np.int8)
    scores[i, j] = tier.score(rows[i], columns[j])
    return scores


def _weigh(masks: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Add up the weights of each row's set bits, a byte at a time."""
    padded = np.zeros(64 * masks.shape[1])
    padded[: len(weights)] = weights
    weight_of_byte = padded.reshape(-1, 8) @ _BITS_OF_BYTE
    offsets = np.arange(0, weight_of_byte.size, 256)
    return weight_of_byte.take(masks.view(np.uint8) + offsets).sum(axis=1, keepdims=True)


def _pack(flags: np.ndarray, n_words: int) -> np.ndarray:
    packed = np.packbits(flags, axis=1, bitorder="little")
    words = np.zeros((len(flags), n_words), "<u8")
    words.view(np.uint8)[:, : packed.shape[1]] = packed
    return words


def _even_parts(length: int, most: int) -> list[slice]:
    size = -(-length // -(-length // most))
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]
