"""Compare each pair, where there are too few to sort: in small trials, and in tiny strata."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from winratio._counting.sorted_prefixes import kinds_of
from winratio._endpoints.tiers import Intervals, Tier
from winratio._parallel import Tick

# So many rows stay in the processor's cache, and a column's count of them fits in a byte.
_MOST_ROWS = 255
# With a buffer longer than a row, NumPy copies its operands, which takes most of a comparison's
# time.
_BUFFER_SIZE = 128


class CountedTier(NamedTuple):
    """What a `tier` decides of the pairs that `reach` it, and the pairs that it `leaves`."""

    tier: Tier
    reach: np.ndarray | None
    leaves: np.ndarray
    of_rows: np.ndarray
    of_columns: np.ndarray


# What the last fit counted: for each block, known by its rows and columns, and each of its tiers.
EarlierCounts: TypeAlias = dict[tuple[bytes, bytes], dict[int, CountedTier]]


def count_block(
    tiers: Sequence[Tier],
    rows: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray | None,
    earlier: EarlierCounts | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows' wins and losses by [tier, 2, row], and likewise the columns'.

    A refit often has the same first tiers. Those are taken from `earlier`, which is updated.
    """
    n_parts = -(-len(rows) // _MOST_ROWS)
    size = -(-len(rows) // n_parts)
    of_rows = []
    of_columns: Any = np.int64(0)
    with np.errstate():  # On leaving, it restores the buffer's size.
        np.setbufsize(_BUFFER_SIZE)
        for start in range(0, len(rows), size):
            steps = _count_tiers(tiers, rows[start : start + size], columns, weights, earlier)
            of_rows.append(np.array([step.of_rows for step in steps]))
            of_columns = of_columns + np.array([step.of_columns for step in steps])
    return np.concatenate(of_rows, axis=2), of_columns


def _count_tiers(
    tiers: Sequence[Tier],
    rows: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray | None,
    earlier: EarlierCounts | None,
) -> list[CountedTier]:
    known = {} if earlier is None else earlier.setdefault((rows.tobytes(), columns.tobytes()), {})
    steps, reach = [], None
    for t, tier in enumerate(tiers):
        step = known.get(t)
        if step is None or step.tier is not tier or step.reach is not reach:
            step = known[t] = _count_tier(tier, reach, rows, columns, weights)
        steps.append(step)
        reach = step.leaves
    return steps


def _count_tier(
    tier: Tier,
    reach: np.ndarray | None,
    rows: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray | None,
) -> CountedTier:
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
        of_rows = _weighted_sums("sij,j->si", decided, weights[columns])
        of_columns = _weighted_sums("sij,i->sj", decided, weights[rows])
    return CountedTier(tier, reach, leaves, of_rows, of_columns[::-1])


def _weighted_sums(subscripts: str, decided: np.ndarray, weights: np.ndarray) -> np.ndarray:
    if weights.ndim == 1:
        return np.einsum(subscripts, decided, weights)
    return np.stack([np.einsum(subscripts, decided, kind) for kind in weights.T.copy()], axis=-1)


def count_sets(
    strata: np.ndarray,
    tiers: Sequence[Tier],
    rows: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray | None,
    tick: Tick,
) -> np.ndarray:
    """Count many tiny strata at once. The first tier holds the strata, and is not counted."""
    tiers = tiers[1:]
    totals = np.zeros((len(tiers), 2, len(rows), *kinds_of(weights)), np.int64)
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
