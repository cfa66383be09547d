"""Count tiny strata, such as matched pairs, pair by pair: there are too few pairs to sort."""

from collections.abc import Iterator

import numpy as np

from winratio._counting.counter import Counter
from winratio._endpoints.tiers import Intervals

LARGEST = 24


def count(counter: Counter, rows: np.ndarray, columns: np.ndarray) -> Iterator[float]:
    """Like `splitting.count`, where the first tier holds the strata and is not itself counted."""
    strata = counter.tiers[0]
    assert isinstance(strata, Intervals)
    columns = columns[strata.lo[columns].argsort(kind="stable")]
    sizes = np.bincount(strata.lo[columns])
    starts, sizes = (values[strata.lo[rows]] for values in (sizes.cumsum() - sizes, sizes))
    # In each round, every row meets the next column of its stratum.
    rounds = int(sizes.max())
    for turn in range(rounds):
        i, j = rows[turn < sizes], columns[starts[turn < sizes] + turn]
        for place, tier in enumerate(counter.tiers[1:], 1):
            if len(i) == 0:
                break
            is_general = not isinstance(tier, Intervals)
            scores = tier.score(*(counter.patients[k] if is_general else k for k in (i, j)))
            for totals, decided in zip(
                counter.totals[2 * place :], (scores > 0, scores < 0), strict=False
            ):
                totals[i[decided]] += 1 if counter.weights is None else counter.weights[j[decided]]
            i, j = i[scores == 0], j[scores == 0]
        yield 1 / rounds
