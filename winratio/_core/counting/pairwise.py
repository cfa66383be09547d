"""Compare each pair, where there are too few to sort: in small trials, and in tiny strata."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from winratio._base.parallel import Tick
from winratio._core.counting.sorted_prefixes import kinds_of
from winratio._core.tiers.kinds import Intervals, Tier

# Pairs are added up in parts whose count fits in a byte. So many rows also stay in the cache.
_MOST_IN_A_BYTE = 255
# With a buffer longer than a row, NumPy copies its operands, which takes most of the time.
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


def no_counts(n_tiers: int, n_patients: int, weights: np.ndarray | None) -> np.ndarray:
    """Return zeros by [tier, 2, patient], for counts or for sums of whole-number weights."""
    dtype = np.int32 if weights is None else np.int64
    return np.zeros((n_tiers, 2, n_patients, *kinds_of(weights)), dtype)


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
    if len(rows) > len(columns):
        # NumPy pays for each row that it starts, so the shorter side makes the rows.
        of_columns, of_rows = count_block(tiers, columns, rows, weights, earlier)
        return of_rows, of_columns
    n_parts = -(-len(rows) // _MOST_IN_A_BYTE)
    size = -(-len(rows) // n_parts)
    of_rows = no_counts(len(tiers), len(rows), weights)
    of_columns = no_counts(len(tiers), len(columns), weights)
    with np.errstate():  # On leaving, it restores the buffer's size.
        np.setbufsize(_BUFFER_SIZE)
        for start in range(0, len(rows), size):
            part = slice(start, start + size)
            for t, step in enumerate(_count_tiers(tiers, rows[part], columns, weights, earlier)):
                of_rows[t, :, part] = step.of_rows
                of_columns[t] += step.of_columns
    return of_rows, of_columns


def _count_tiers(
    tiers: Sequence[Tier],
    rows: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray | None,
    earlier: EarlierCounts | None,
) -> Iterator[CountedTier]:
    known = {} if earlier is None else earlier.setdefault((rows.tobytes(), columns.tobytes()), {})
    reach = None
    for t, tier in enumerate(tiers):
        step = known.get(t)
        if step is None or step.tier is not tier or step.reach is not reach:
            step = known[t] = _count_tier(tier, reach, rows, columns, weights)
        yield step
        reach = step.leaves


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
        # Bytes are by far the fastest to add in.
        flags = decided.view(np.uint8)
        of_rows = _row_sums(flags)
        of_columns = np.einsum("sij->sj", flags).astype(np.int32)
    else:
        of_rows = _weighted_sums("sij,j->si", decided, weights[columns])
        of_columns = _weighted_sums("sij,i->sj", decided, weights[rows])
    return CountedTier(tier, reach, leaves, of_rows, of_columns[::-1])


def _row_sums(flags: np.ndarray) -> np.ndarray:
    if flags.shape[2] <= _MOST_IN_A_BYTE:
        return np.einsum("sij->si", flags)
    starts = np.arange(0, flags.shape[2], _MOST_IN_A_BYTE)
    in_parts = np.add.reduceat(flags, starts, axis=2, dtype=np.uint8)
    return np.einsum("sip->si", in_parts.astype(np.int32))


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
