"""The whole permutation distribution of W_T - W_C, the sum of the treated patients' scores."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from winratio._core.inference.normal import SMALLEST_PVALUE
from winratio._core.moments.design import Design

MAX_PAIRS = 100_000
_WAY_OUT = "Fit with method='permutation' and call resample() for a Monte Carlo p-value."
MAX_CLUSTERS = 44


class _Lattice(NamedTuple):
    """The chances of the integers from `start` up."""

    start: int
    chances: np.ndarray


def refusal(design: Design) -> str | None:
    """Say why the design has no exact p-value, if it has none."""
    if design.n_pairs > MAX_PAIRS:
        return (
            f"The exact p-value is limited to {MAX_PAIRS:,} pairs, and this trial has "
            f"{design.n_pairs:,}. {_WAY_OUT}"
        )
    if _lattice_steps(design) is None:
        return (
            "These strata_weights do not keep the statistic on a lattice that is coarse enough for "
            f"an exact p-value; strata_weights='pairs' does. {_WAY_OUT}"
        )
    return None


def exact_pvalue(
    design: Design, scores: np.ndarray, alternative: str, units: Design | None = None
) -> float:
    """`scores` are those of the `units` that are relabelled: clusters, or by default patients."""
    if units is not None and len(scores) <= MAX_CLUSTERS:
        return _pvalue_of_few_clusters(
            units, scores * design.pair_weights[units.strata], alternative
        )
    steps = _lattice_steps(design)
    if steps is None or design.n_pairs > MAX_PAIRS:
        if units is None:
            raise ValueError(refusal(design))
        raise ValueError(
            f"The exact p-value is limited to {MAX_CLUSTERS} clusters, or else "
            f"{MAX_PAIRS:,} pairs of equal weight. With {len(scores):,} clusters, use pvalue."
        )
    design = units or design
    known: dict[tuple[int, ...], _Lattice] = {}
    parts = []
    for strata, m, patients in design.by_shape():
        for step, row in zip(
            steps[strata].tolist(), np.sort(scores[patients]).tolist(), strict=True
        ):
            key = (step, m, *row)
            if key not in known:
                known[key] = _sum_of_sample(step * np.array(row), m)
            parts.append(known[key])
    start, chances = _sum_of_independent(parts)
    values = start + np.arange(len(chances))
    observed = int(steps[design.strata[design.treated]] @ scores[design.treated])
    extreme = as_extreme(values, observed, alternative)
    return float(np.clip(chances[extreme].sum() / chances.sum(), SMALLEST_PVALUE, 1))


def as_extreme(
    values: np.ndarray, observed: float, alternative: str, noise: float = 0
) -> np.ndarray:
    if alternative == "two-sided":
        return np.abs(values) >= abs(observed) - noise
    return values >= observed - noise if alternative == "greater" else values <= observed + noise


def _lattice_steps(design: Design) -> np.ndarray | None:
    """Return whole numbers in proportion to the pair weights, if small enough ones exist."""
    weights, places = np.unique(
        design.pair_weights / design.pair_weights.max(), return_inverse=True
    )
    multiple = 1
    for weight in weights:
        ratio = Fraction(weight).limit_denominator(MAX_PAIRS)
        multiple = math.lcm(multiple, ratio.denominator)
        if multiple > MAX_PAIRS or not math.isclose(ratio, weight, rel_tol=1e-13):
            return None
    steps = np.rint(weights * multiple).astype(int)[places]
    return steps if steps @ (design.m * design.n) <= MAX_PAIRS else None


def _sum_of_sample(scores: np.ndarray, m: int) -> _Lattice:
    """Return the distribution of the sum of m of the sorted scores, which add up to zero."""
    if 2 * m > len(scores):
        return _sum_of_sample(-scores[::-1], len(scores) - m)
    unit = int(np.gcd.reduce(scores - scores[0])) or 1
    items = ((scores - scores[0]) // unit).tolist()
    size, running = len(items), [0, *np.cumsum(items).tolist()]
    # ways[k][s] counts the sets of k items so far whose sum is s above the least, running[k].
    # Only sets that the items still to come can complete are kept up to date.
    ways = [
        np.zeros(running[size - m + k] - running[size - m] - running[k] + 1) for k in range(m + 1)
    ]
    ways[0][0] = 1
    for i, item in enumerate(items):
        for k in range(min(i + 1, m), max(0, m - size + i), -1):
            length = running[i] - running[i - k + 1] - running[k - 1] + 1
            shift = item - items[k - 1]
            ways[k][shift : shift + length] += ways[k - 1][:length]
    chances = np.zeros(unit * (len(ways[m]) - 1) + 1)
    chances[::unit] = ways[m] / ways[m].sum()
    return _Lattice(int(scores[:m].sum()), chances)


def _sum_of_independent(parts: list[_Lattice]) -> _Lattice:
    """Convolve directly: a Fourier transform would drown small tails in rounding noise."""
    if len(parts) == 1:
        return parts[0]
    left, right = (_sum_of_independent(half) for half in (parts[::2], parts[1::2]))
    chances = np.convolve(left.chances, right.chances)
    kept = np.flatnonzero(chances >= SMALLEST_PVALUE)
    return _Lattice(left.start + right.start + int(kept[0]), chances[kept[0] : kept[-1] + 1])


def _pvalue_of_few_clusters(units: Design, scores: np.ndarray, alternative: str) -> float:
    """Their scores are too large for a lattice, so each half's sums are listed and paired up.

    `scores` are weighted already, and add up to zero in each stratum.
    """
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
