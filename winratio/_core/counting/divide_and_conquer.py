"""Split the pairs into blocks that a sort can count, and small ones that bit masks finish."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from winratio._core.counting.bit_masks import count_bits
from winratio._core.counting.crossovers import choose_algorithm
from winratio._core.counting.running_totals import RunningTotals
from winratio._core.tiers.kinds import Intervals


class _Block(NamedTuple):
    """Pairs that every step before `step` leaves undecided."""

    rows: np.ndarray
    columns: np.ndarray
    step: int
    counted: int  # The steps before this one are in the totals already.
    share: float  # Of the work, roughly.


def count(running: RunningTotals, rows: np.ndarray, columns: np.ndarray) -> Iterator[float]:
    """Count all the rows against all the columns, yielding shares of the work as they are done."""
    stack = [_Block(rows, columns, step=0, counted=0, share=1.0)]
    while stack:
        rows, columns, step, counted, share = stack.pop()
        tiers_left = running.tiers[step // 2 :]
        tier = tiers_left[0]
        weighted = running.weights is not None
        algorithm = choose_algorithm(tiers_left, len(rows), len(columns), weighted=weighted)
        if algorithm != "sorting" or not isinstance(tier, Intervals):
            yield from (share * part for part in count_bits(running, rows, columns, step, counted))
            continue
        if step == counted:
            counted = running.count_sorted(rows, columns, step)
        parts = [] if counted == len(running.totals) else _split(tier, rows, columns, step)
        size = sum(len(rows) + len(columns) for rows, columns, _ in parts)
        stack += [
            _Block(rows, columns, step, counted, share * (len(rows) + len(columns)) / size)
            for rows, columns, step in parts
        ]
        yield 0.0 if parts else share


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
    """Choose a pivot that splits off the censored, if they are many, and otherwise the median."""
    if 4 * np.count_nonzero(hi >= lo.max()) >= len(hi):
        return lo.max()
    if 4 * np.count_nonzero(lo <= hi.min()) >= len(lo):
        return hi.min()
    stride = 1 + (len(lo) + len(hi)) // 256
    sample = np.sort(np.concatenate([lo[::stride], hi[::stride]]))
    return sample[len(sample) // 2]
