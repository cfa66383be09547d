"""Count a tile of pairs, 64 a word, under a mask of the pairs that are still undecided."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from winratio._core.counting.running_totals import RunningTotals
from winratio._core.counting.sorted_prefixes import Prefixes, kinds_of, stable_order
from winratio._core.tiers.kinds import Intervals, Tier

# The most rows and columns that are sorted together. General rules need bytes for each pair.
TILE = (32768, 16384)
GENERAL_TILE = (512, 512)
# The most columns in a mask.
STRIP = 1024
# Below this share of undecided pairs, a general rule is asked about those pairs alone.
SPARSE = 1 / 16
# The most rows whose ties are counted at a time.
TIED_ROWS = 4096
# The most bytes whose weights are looked up at a time.
LOOKUPS = 2**15


class _Tile(NamedTuple):
    """`prefixes` has the pairs that each step of an interval tier would decide if it came first."""

    running: RunningTotals
    rows: np.ndarray
    columns: np.ndarray
    prefixes: dict[int, Prefixes]
    strips: list[slice]
    heights: list[int]


def count_bits(
    running: RunningTotals, rows: np.ndarray, columns: np.ndarray, first: int, counted: int
) -> Iterator[float]:
    """Apply the steps from `first` and count those from `counted`, yielding the tiles' shares."""
    height, width = GENERAL_TILE if running.has_general_tier(first) else TILE
    row_parts = _even_parts(len(rows), height)
    column_parts = _even_parts(len(columns), width)
    for row_part in row_parts:
        for column_part in column_parts:
            _count_tile(running, rows[row_part], columns[column_part], first, counted)
            yield 1 / (len(row_parts) * len(column_parts))


def _count_tile(
    running: RunningTotals, rows: np.ndarray, columns: np.ndarray, first: int, counted: int
) -> None:
    """What a step decides is what was undecided before it, less what is undecided after it.

    The steps from `first` up to `counted` are pending: they are counted elsewhere, and here only
    take their pairs out of the mask.
    """
    steps = range(first, len(running.totals))
    by_intervals = [step for step in steps if isinstance(running.tiers[step // 2], Intervals)]
    prefixes = {step: running.decided(rows, columns, step) for step in by_intervals}
    # A strip's masks are tabulated once for all rows, so few rows want narrow strips.
    strips = _even_parts(len(columns), min(STRIP, max(len(rows), 256)))
    # The number of rows that each strip needs.
    heights = [len(rows)] * len(strips)
    if first < counted and len(strips) > 1:
        kept, order, prefixes = _as_triangle(prefixes, range(first, counted))
        rows, columns = rows[kept], columns[order]
        heights = prefixes[first].reach.searchsorted([strip.stop for strip in strips]).tolist()

    tile = _Tile(running, rows, columns, prefixes, strips, heights)
    deciding = [step for step in steps if step not in prefixes or prefixes[step].reach.any()]
    pending = [step for step in deciding if step < counted]
    to_count = [step for step in deciding if step >= counted]
    weights = None if running.weights is None else running.weights.take(columns, axis=0)
    before: Any = len(columns) if weights is None else weights.sum(axis=0)

    # Weights are slow to add up under a mask, and the first tier needs none.
    by_sorting, remaining = {}, before
    if weights is not None and first == counted and first in prefixes:
        for step in (step for step in to_count if step < first + 2):
            remaining = by_sorting[step] = remaining - prefixes[step].sizes(weights)

    tallied = [step for step in pending[-1:] + to_count if step not in by_sorting]
    undecided = by_sorting | _undecided_after(tile, deciding, tallied)
    for step, after in undecided.items():
        if step >= counted:
            running.totals[step][rows] += before - after
        before = after


def _undecided_after(tile: _Tile, steps: list[int], tallied: list[int]) -> dict[int, np.ndarray]:
    """Apply the steps strip by strip. Return each row's undecided pairs after the `tallied`."""
    running, rows, columns, prefixes, strips, heights = tile
    n_words, weights = -(-strips[0].stop // 64), running.weights
    shape, dtype = ((n_words,), np.uint16) if weights is None else (kinds_of(weights), np.int64)
    tallies: dict[int, Any] = {step: np.zeros((len(rows), *shape), dtype) for step in tallied}
    in_strips = {
        step: prefixes[step].in_strips(strips, heights) for step in steps if step in prefixes
    }
    for strip, height in zip(strips, heights, strict=True):
        own = {step: next(each) for step, each in in_strips.items()}
        masks = _Strip(running, rows[:height], columns[strip], own, n_words)
        for step in steps:
            # The first few rows nearly always show that some pairs are left.
            if step % 2 == 0 and not (masks.undecided[:8].any() or masks.undecided.any()):
                break
            masks.apply(step)
            if step in tallies:
                tallies[step][:height] += masks.sizes(masks.undecided)
    if weights is not None:
        return tallies
    # Adding along the words is slow, so it has waited until the last strip was done.
    return {step: np.einsum("ij->i", tally) for step, tally in tallies.items()}


def count_ties_outside(
    tiers: Sequence[Tier],
    rows: np.ndarray,
    columns: np.ndarray,
    wanted: Sequence[tuple[int, Sequence[np.ndarray]]],
) -> list[int]:
    """For each depth and groups, count the pairs that pass so many tiers and lie in no group.

    The depths ascend, so that one pass through the tiers gives them all.
    """
    running = RunningTotals(list(tiers), None, n_rows=0)
    steps = [step for step in range(2 * len(tiers)) if isinstance(tiers[step // 2], Intervals)]
    counts = [0] * len(wanted)
    for part, strip in product(_even_parts(len(rows), TIED_ROWS), _even_parts(len(columns), STRIP)):
        i, j = rows[part], columns[strip]
        n_words = -(-len(j) // 64)
        masks = _Strip(
            running, i, j, {step: running.decided(i, j, step) for step in steps}, n_words
        )
        n_applied = 0
        for k, (depth, groups) in enumerate(wanted):
            for step in range(2 * n_applied, 2 * depth):
                masks.apply(step)
            n_applied = depth
            outside = masks.undecided.copy()
            for group in groups:
                outside[group[i]] &= _pack(~group[None, j], n_words)
            counts[k] += int(np.bitwise_count(outside).sum())
    return counts


class _Strip:
    """The mask of the `undecided` pairs of some rows against a few columns."""

    def __init__(
        self,
        running: RunningTotals,
        rows: np.ndarray,
        columns: np.ndarray,
        prefixes: dict[int, Prefixes],
        n_words: int,
    ) -> None:
        self.tiers, self.rows, self.columns, self.prefixes = running.tiers, rows, columns, prefixes
        self.undecided = _pack(np.ones((1, len(columns)), bool), n_words).repeat(len(rows), axis=0)
        self.by_byte = (
            None if running.weights is None else _by_byte(running.weights[columns], n_words)
        )

    def apply(self, step: int) -> None:
        undecided, n_words = self.undecided, self.undecided.shape[1]
        if step in self.prefixes:
            undecided &= self.prefixes[step].masks_of_rest(n_words)
        elif step % 2 == 0:
            self.scores = _scores(self.tiers[step // 2], self.rows, self.columns, undecided)
            undecided &= _pack(self.scores <= 0, n_words)
        else:
            undecided &= _pack(self.scores >= 0, n_words)

    def sizes(self, masks: np.ndarray) -> np.ndarray:
        if self.by_byte is None:
            return np.bitwise_count(masks)
        # Some bytes of every row at a time, so that the work stays in the processor's cache.
        by_place = masks.view(np.uint8).T.copy()
        sums = np.zeros((len(masks), *self.by_byte.shape[2:]), np.int64)
        table = self.by_byte.reshape(-1, *sums.shape[1:])
        starts = 256 * np.arange(len(by_place))[:, None]
        for places in _even_parts(len(by_place), max(LOOKUPS // max(len(masks), 1), 1)):
            sums += table.take(by_place[places] + starts[places], axis=0).sum(axis=0)
        return sums


def _as_triangle(
    prefixes: dict[int, Prefixes], pending: range
) -> tuple[np.ndarray, np.ndarray, dict[int, Prefixes]]:
    """Sort rows and columns by the first step, so that the pairs it leaves form a triangle.

    Rows that the `pending` steps decide wholly are dropped.
    """
    order, reach = prefixes[pending[0]]
    kept = np.flatnonzero(sum(prefixes[step].reach for step in pending) < len(order))
    kept = kept[stable_order(reach[kept], len(order) + 1)]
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


def _by_byte(weights: np.ndarray, n_words: int) -> np.ndarray:
    """Tabulate the weight of the set bits of every value of every byte."""
    kinds = kinds_of(weights)
    padded = np.zeros((64 * n_words, *kinds), np.int64)
    padded[: len(weights)] = weights
    by_bit = padded.reshape(8 * n_words, 8, *kinds)
    table = np.zeros((8 * n_words, 256, *kinds), np.int64)
    for bit in range(8):
        # NumPy is slow to broadcast along a short last axis, so the bit's weight is repeated.
        added = by_bit[:, bit, None].repeat(2**bit, axis=1)
        np.add(table[:, : 2**bit], added, out=table[:, 2**bit : 2 ** (bit + 1)])
    return table


def _pack(flags: np.ndarray, n_words: int) -> np.ndarray:
    packed = np.packbits(flags, axis=1, bitorder="little")
    words = np.zeros((len(flags), n_words), "<u8")
    words.view(np.uint8)[:, : packed.shape[1]] = packed
    return words


def _even_parts(length: int, most: int) -> list[slice]:
    size = -(-length // -(-length // most))
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]
