"""The permutation distribution of a few clusters, whose scores are too large for a lattice.

The clusters are cut into two halves, each half's sums are listed, and a sort pairs them up.
"""

import math

import numpy as np

from winratio._moments.design import Design

MAX_CLUSTERS = 44


def pvalue(units: Design, scores: np.ndarray, alternative: str) -> float:
    """`scores` are weighted already, and add up to zero in each stratum."""
    order = units.strata.argsort(kind="stable")
    halves = np.array_split(order, 2)
    # One stratum may lie in both halves, which must then share out its treated clusters.
    shared = units.strata[halves[1][0]]
    left, right = (_sums(units, scores, half, shared) for half in halves)
    observed = scores[units.treated].sum()
    noise = 1e-13 * np.abs(scores).sum()
    if alternative == "two-sided" and abs(observed) <= noise:
        return 1.0
    low = {"two-sided": -abs(observed), "less": observed, "greater": -np.inf}[alternative]
    high = {"two-sided": abs(observed), "less": np.inf, "greater": observed}[alternative]
    extreme = 0
    for k, own in enumerate(left):
        if 0 <= units.m[shared] - k < len(right):
            other = np.sort(right[units.m[shared] - k])
            extreme += int(other.searchsorted(low + noise - own, "right").sum())
            extreme += int((len(other) - other.searchsorted(high - noise - own)).sum())
    return extreme / math.prod(map(math.comb, (units.m + units.n).tolist(), units.m.tolist()))


def _sums(units: Design, scores: np.ndarray, half: np.ndarray, shared: int) -> list[np.ndarray]:
    """List the half's possible sums, by how many it takes of the shared stratum."""
    others = np.zeros(1)
    for stratum in set(units.strata[half].tolist()) - {shared}:
        own = _subset_sums(scores[units.strata == stratum])[units.m[stratum]]
        others = np.add.outer(others, own).ravel()
    of_shared = _subset_sums(scores[half][units.strata[half] == shared])
    return [np.add.outer(others, own).ravel() for own in of_shared]


def _subset_sums(scores: np.ndarray) -> list[np.ndarray]:
    """Return the sums of all subsets, by their size."""
    sums, none = [np.zeros(1)], np.zeros(0)
    for score in scores:
        sums = [np.append(a, b + score) for a, b in zip([*sums, none], [none, *sums], strict=True)]
    return sums
