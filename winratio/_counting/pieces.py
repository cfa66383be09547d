"""Cut a block of pairs into pieces on which its general rules are intervals."""

from collections.abc import Iterator, Sequence

import numpy as np

from winratio._endpoints.tiers import Renumbered, Tier, take

# With at most this many pairs per patient, it is faster to score each pair than to cut further.
SMALLEST = 60

Part = tuple[np.ndarray, np.ndarray, list[Tier], list[int]]


def cut(tiers: Sequence[Tier], rows: np.ndarray, columns: np.ndarray) -> Iterator[Part]:
    """Yield ascending places in `rows`, some `columns`, their tiers, and where each came from."""
    kept = np.append(rows, columns)
    own = [take(tier, kept) for tier in tiers]
    stack = [(np.arange(len(rows)), columns, own, [*range(len(tiers))])]
    while stack:
        places, columns, tiers, origins = stack.pop()
        n_rows, n_columns = len(places), len(columns)
        found = [
            (t, tier, tier.rule.pieces)
            for t, tier in enumerate(tiers)
            if isinstance(tier, Renumbered) and hasattr(tier.rule, "pieces")
        ]
        if not found or n_rows * n_columns <= SMALLEST * (n_rows + n_columns):
            yield places, columns, tiers, origins
            continue
        t, tier, pieces = found[0]
        for i, j, own in pieces(tier.patients[:n_rows], tier.patients[n_rows:]):
            if len(i) and len(j) and (own or len(tiers) > 1):
                kept = np.append(i, n_rows + j)
                before, after = (
                    [take(each, kept) for each in part] for part in (tiers[:t], tiers[t + 1 :])
                )
                stands_for = [*origins[:t], *[origins[t]] * len(own), *origins[t + 1 :]]
                stack.append((places[i], columns[j], [*before, *own, *after], stands_for))
