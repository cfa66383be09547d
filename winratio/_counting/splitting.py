"""Split the pairs into blocks that a sort can count, and leaves that the bit count finishes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from winratio._counting.bits import count_bits
from winratio._counting.counter import Counter
from winratio._endpoints.tiers import Intervals

# A block is a leaf when it has at most this many pairs per patient. The dearer a pair, the smaller.
LEAF = 3000
WEIGHTED_LEAF = 700
GENERAL_LEAF = 125
SORTED_LEAF = 125


class _Block(NamedTuple):
    """Pairs that every step before `step` leaves undecided."""

    rows: np.ndarray
    columns: np.ndarray
    step: int
    counted: int  # The steps before this one are in the totals already.
    share: float  # Of the work, roughly.


def count(counter: Counter, rows: np.ndarray, columns: np.ndarray) -> Iterator[float]:
    """Count all the rows against all the columns, yielding shares of the work as they are done."""
    stack = [_Block(rows, columns, step=0, counted=0, share=1.0)]
    while stack:
        rows, columns, step, counted, share = stack.pop()
        tier = counter.tiers[step // 2]
        if not isinstance(tier, Intervals) or _is_leaf(counter, rows, columns, step):
            yield from (share * part for part in count_bits(counter, rows, columns, step, counted))
            continue
        if step == counted:
            counted = counter.count_sorted(rows, columns, step)
        parts = [] if counted == len(counter.totals) else _split(tier, rows, columns, step)
        size = sum(len(rows) + len(columns) for rows, columns, _ in parts)
        stack += [
            _Block(rows, columns, step, counted, share * (len(rows) + len(columns)) / size)
            for rows, columns, step in parts
        ]
        yield 0.0 if parts else share


def _is_leaf(counter: Counter, rows: np.ndarray, columns: np.ndarray, step: int) -> bool:
    if counter.has_general_tier(step):
        leaf = GENERAL_LEAF
    elif counter.finishes_by_sorting(step):
        leaf = SORTED_LEAF
    elif counter.weights is not None:
        leaf = WEIGHTED_LEAF
    else:
        leaf = LEAF
    pairs_each = len(rows) * len(columns) / (len(rows) + len(columns))
    if pairs_each <= leaf or leaf != LEAF:
        return pairs_each <= leaf
    # Splitting makes ragged blocks, which the bit count is slow on, so it has to spare a good deal.
    return pairs_each <= leaf / _saving(counter, rows, columns, step) ** 3


def _saving(counter: Counter, rows: np.ndarray, columns: np.ndarray, step: int) -> float:
    """Guess the share of the bit count that splitting spares: the tier, and what it decides."""
    i = rows[:: 1 + len(rows) // 64]
    j = columns[:: 1 + len(columns) // 64]
    decided = np.mean(counter.tiers[step // 2].score(i[:, None], j[None, :]) != 0)
    tiers_left = len(counter.tiers) - step // 2
    # Sorting finishes the last two.
    return 1 - (1 - decided) * (1 - 1 / max(tiers_left - 2, 1))


def _split(
    tier: Intervals, rows: np.ndarray, columns: np.ndarray, step: int
) -> list[tuple[np.ndarray, np.ndarray, int]]:
    """Drop pairs that the step decides, and send on those that it surely does not.

    A pair is undecided when the would-be winner's lo is at most the would-be loser's hi. That
    holds where ``lo <= pivot <= hi``, is open where both lie on one side, and fails elsewhere.
    """
    winners, losers = (rows, columns) if step % 2 == 0 else (columns, rows)
    lo, hi = tier.lo.take(winners), tier.hi.take(losers)
    lowest, highest = lo.min(), hi.max()
    if lowest > highest:
        return []
    pivot = _pivot(lo, hi)
    parts = []
    for keep_winners, keep_losers, next_step in (
        (lo <= pivot, hi >= pivot, step + 1),
        (lo < pivot, (lowest <= hi) & (hi < pivot), step),
        ((pivot < lo) & (lo <= highest), hi > pivot, step),
    ):
        if keep_winners.any() and keep_losers.any():
            kept = winners.compress(keep_winners), losers.compress(keep_losers)
            parts.append((kept[step % 2], kept[1 - step % 2], next_step))
    return parts


def _pivot(lo: np.ndarray, hi: np.ndarray) -> int:
    """Peel off a large group that is undecided with everyone (the censored), or else halve."""
    if 4 * np.count_nonzero(hi >= lo.max()) >= len(hi):
        return lo.max()
    if 4 * np.count_nonzero(lo <= hi.min()) >= len(lo):
        return hi.min()
    stride = 1 + (len(lo) + len(hi)) // 256
    sample = np.sort(np.concatenate([lo[::stride], hi[::stride]]))
    return sample[len(sample) // 2]
