"""Score each pair, where there are too few to sort: in small trials, and in tiny strata."""

from collections.abc import Sequence

import numpy as np

from winratio._endpoints.tiers import Intervals, Tier
from winratio._parallel import Tick

# Times the number of tiers.
MOST_PAIRS = 600_000
LARGEST_SET = 24


def count_block(
    tiers: Sequence[Tier], rows: np.ndarray, columns: np.ndarray, weights: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows' wins and losses by [tier, 2, row], and likewise the columns'."""
    decided = np.empty((len(tiers), 2, len(rows), len(columns)), bool)
    undecided = None
    for t, (tier, sides) in enumerate(zip(tiers, decided, strict=True)):
        wins, losses = sides
        if isinstance(tier, Intervals):
            np.greater(tier.lo[rows, None], tier.hi[columns], out=wins)
            np.less(tier.hi[rows, None], tier.lo[columns], out=losses)
        else:
            scores = tier.score(rows[:, None], columns[None, :])
            wins[:], losses[:] = scores > 0, scores < 0
        if undecided is not None:
            sides &= undecided
        if t + 1 < len(tiers):
            undecided = wins == losses if undecided is None else undecided ^ (wins | losses)
    if weights is not None:
        return np.einsum("tsij,j->tsi", decided, weights[columns]), np.einsum(
            "tsij,i->tsj", decided, weights[rows]
        )[:, ::-1]
    # The narrowest type that holds a count is by far the fastest to add in.
    of_rows, of_columns = (
        np.einsum(sums, decided.view(np.uint8), dtype=np.min_scalar_type(len(others)))
        for sums, others in (("tsij->tsi", columns), ("tsij->tsj", rows))
    )
    return of_rows, of_columns[:, ::-1]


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
