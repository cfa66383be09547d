"""Score each pair, where there are too few to sort: in small trials, and in tiny strata."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from winratio._endpoints.tiers import Intervals, Tier
from winratio._parallel import Tick

# Times the number of tiers.
MOST_PAIRS = 600_000
# The share of that up to which it pays for a piece, of which only the rows are credited.
ONE_WAY = 0.5
LARGEST_SET = 24


class _Step(NamedTuple):
    """What a `tier` decides of the pairs that `reach` it, and the pairs that it `leaves`."""

    tier: Tier
    reach: np.ndarray | None
    leaves: np.ndarray
    of_rows: np.ndarray
    of_columns: np.ndarray


def most_pairs(tiers: Sequence[Tier]) -> int:
    """The other way has to cut a general rule into pieces first, so it pays only later."""
    if all(isinstance(tier, Intervals) for tier in tiers):
        return MOST_PAIRS // len(tiers)
    return 2 * MOST_PAIRS // len(tiers)


def count_block(
    tiers: Sequence[Tier],
    rows: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray | None,
    earlier: dict[int, _Step],
) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows' wins and losses by [tier, 2, row], and likewise the columns'.

    `earlier` has the steps of the last count of this block, whose first tiers may be the same.
    """
    steps, reach = [], None
    for t, tier in enumerate(tiers):
        step = earlier.get(t)
        if step is None or step.tier is not tier or step.reach is not reach:
            step = earlier[t] = _count_tier(tier, reach, rows, columns, weights)
        steps.append(step)
        reach = step.leaves
    return np.array([step.of_rows for step in steps]), np.array([step.of_columns for step in steps])


def _count_tier(
    tier: Tier,
    reach: np.ndarray | None,
    rows: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray | None,
) -> _Step:
    decided = np.empty((2, len(rows), len(columns)), bool)
    wins, losses = decided
    if isinstance(tier, Intervals):
        np.greater(tier.lo[rows, None], tier.hi[columns], out=wins)
        np.less(tier.hi[rows, None], tier.lo[columns], out=losses)
    else:
        scores = tier.score(rows[:, None], columns[None, :])
        np.greater(scores, 0, out=wins)
        np.less(scores, 0, out=losses)
    leaves = wins == losses
    if reach is not None:
        decided &= reach
        leaves &= reach
    if weights is None:
        # The narrowest type that holds a count is by far the fastest to add in.
        flags = decided.view(np.uint8)
        of_rows = np.einsum("sij->si", flags, dtype=np.min_scalar_type(len(columns)))
        of_columns = np.einsum("sij->sj", flags, dtype=np.min_scalar_type(len(rows)))
    else:
        of_rows = np.einsum("sij,j->si", decided, weights[columns])
        of_columns = np.einsum("sij,i->sj", decided, weights[rows])
    return _Step(tier, reach, leaves, of_rows, of_columns[::-1])


def count_sets(
    strata: np.ndarray,
    tiers: Sequence[Tier],
    rows: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray | None,
    tick: Tick,
) -> np.ndarray:
    """The first tier holds the strata, and is not itself counted."""
    tiers = tiers[1:]
    totals = np.zeros((len(tiers), 2, len(rows)), np.int64)
    columns = columns[strata[columns].argsort(kind="stable")]
    sizes = np.bincount(strata[columns], minlength=strata.max() + 1)
    starts, sizes = (values[strata[rows]] for values in (sizes.cumsum() - sizes, sizes))
    # In each round, every row meets the next column of its stratum.
    rounds = int(sizes.max())
    for turn in range(rounds):
        i = np.flatnonzero(turn < sizes)
        j = columns[starts[i] + turn]
        for tier, sides in zip(tiers, totals, strict=True):
            if len(i) == 0:
                break
            scores = tier.score(rows[i], j)
            for side, decided in zip(sides, (scores > 0, scores < 0), strict=True):
                side[i[decided]] += 1 if weights is None else weights[j[decided]]
            i, j = i[scores == 0], j[scores == 0]
        tick(1 / rounds)
    return totals
