"""A trial's design: its arms, its strata or matched sets, and their weights.

A trial with no strata has one stratum, so that every design is pooled in the same way.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from winratio._base import sources
from winratio._base.caching import PickledWithoutCache, cached_property

STRATA_WEIGHTS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "mantel-haenszel": lambda m, n: m * n / (m + n),
    "pairs": lambda m, n: m * n,
    "size": lambda m, n: m + n,
    "equal": lambda m, n: np.ones(len(m)),
}

POOLING_IN_WORDS = {
    "mantel-haenszel": ("with Mantel-Haenszel weights", (sources.DONG_2018,)),
    "pairs": ("by adding up their counts", ()),
    "size": ("in proportion to their numbers of patients", ()),
    "equal": ("with equal weights", ()),
}


@dataclass(frozen=True)
class Design(PickledWithoutCache):
    """`treated`, `strata` and `patient_weights` run over patients, and the rest over strata."""

    treated: np.ndarray
    strata: np.ndarray
    m: np.ndarray
    n: np.ndarray
    # What one pair of the stratum counts for, so that all pairs together count `n_pairs`.
    pair_weights: np.ndarray
    matched: bool
    # With mean 1 in each arm of each stratum; None where that makes them all 1.
    patient_weights: np.ndarray | None

    @cached_property
    def n_pairs(self) -> int:
        return int(self.m @ self.n)

    @property
    def strata_weights(self) -> np.ndarray:
        """The weights of the strata's proportions, which add up to 1."""
        return self.pair_weights * self.m * self.n / self.n_pairs

    @property
    def effective_arm_size(self) -> float:
        """The bootstrap misses about one part in this many of a stratified variance."""
        squares = self.strata_weights**2
        (n, m) = self._effective_arm_sizes
        return float(squares @ (1 / m + 1 / n) / (squares @ (1 / m**2 + 1 / n**2)))

    @property
    def effective_sizes(self) -> np.ndarray:
        """Kish's effective numbers of controls and of treated patients, over all strata."""
        return 1 / (1 / self._effective_arm_sizes @ self.strata_weights**2)

    @property
    def share_kept_by_weights(self) -> float:
        """The least share of an arm's effective size that the patients' weights leave."""
        return float((self.effective_sizes / self.weighted(None).effective_sizes).min())

    @property
    def _effective_arm_sizes(self) -> np.ndarray:
        weights = self.patient_weights
        sizes = np.array([self.n, self.m])
        return sizes if weights is None else sizes**2 / self.sums(weights**2)

    @cached_property
    def stratum_arms(self) -> np.ndarray:
        """Each patient's arm and stratum: 2s for a control of stratum s, and 2s + 1 if treated."""
        return 2 * self.strata + self.treated

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Add up a value of each patient, by [0 for controls or 1 for the treated, stratum]."""
        return np.bincount(self.stratum_arms, values).reshape(-1, 2).T

    @property
    def arm_sizes(self) -> np.ndarray:
        return np.array([self.n, self.m]).T.ravel()

    @property
    def n_opponents(self) -> np.ndarray:
        """The number of patients in the other arm of each patient's stratum."""
        return np.where(self.treated, self.n[self.strata], self.m[self.strata])

    def shares_of_arms(self) -> np.ndarray:
        """Return each patient's share of the weight of that patient's arm within its stratum."""
        weights = 1 if self.patient_weights is None else self.patient_weights
        return weights / self.arm_sizes[self.stratum_arms]

    def signed_weights(self, *, weighted: bool = True) -> np.ndarray:
        """Return the weights that make a column's difference of means, treated less controls."""
        shares = self.shares_of_arms() if weighted else 1 / self.arm_sizes[self.stratum_arms]
        return self.strata_weights[self.strata] * np.where(self.treated, shares, -shares)

    def with_strata_weights(self, weights: np.ndarray) -> "Design":
        totals = make_design(self.treated, self.strata, weights, self.matched)
        return replace(self, pair_weights=totals.pair_weights)

    def arm_members(self) -> list[np.ndarray]:
        return np.split(self.stratum_arms.argsort(kind="stable"), self.arm_sizes.cumsum()[:-1])

    def stratum_members(self) -> list[np.ndarray]:
        """Return each stratum's patients, the controls first."""
        return np.split(self.stratum_arms.argsort(kind="stable"), (self.m + self.n).cumsum()[:-1])

    def weighted(self, weights: np.ndarray | None) -> "Design":
        """Return the design with these weights of the patients, rescaled in each arm."""
        if weights is not None:
            largest = np.zeros(2 * len(self.m))
            np.maximum.at(largest, self.stratum_arms, weights)
            relative = weights / largest[self.stratum_arms]
            means = np.bincount(self.stratum_arms, relative) / self.arm_sizes
            weights = None if (relative == 1).all() else relative / means[self.stratum_arms]
        return replace(self, patient_weights=weights)

    def exact_sums(self, counts: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
        """Like `sums` for each of several counts or their products, in Python integers.

        Sums of squared counts overflow int64.
        """

        def whole(parts: Iterable[np.ndarray]) -> np.ndarray:
            return np.array([self.sums(part) for part in parts]).astype(np.int64).astype(object)

        if len(self.treated) ** 3 < 2**53:
            return whole(counts)
        return whole(each >> 24 for each in counts) * 2**24 + whole(
            each & (2**24 - 1) for each in counts
        )

    def by_shape(self) -> Iterator[tuple[np.ndarray, int, np.ndarray]]:
        """Yield the strata that have the same arm sizes, their m, and their patients.

        The patients are a row for each stratum, with the treated first.
        """
        patients = np.lexsort((~self.treated, self.strata))
        starts = np.append(0, np.cumsum(self.m + self.n))
        for m, n in np.unique(np.column_stack([self.m, self.n]), axis=0).tolist():
            alike = np.flatnonzero((self.m == m) & (self.n == n))
            yield alike, m, patients[starts[alike, None] + np.arange(m + n)]


def make_design(
    treated: np.ndarray,
    strata: np.ndarray | None = None,
    strata_weights: str | np.ndarray = "pairs",
    matched: bool = False,
) -> Design:
    """Build a design from stratum codes 0, 1, ..., each of which has both arms."""
    if strata is None:
        m = np.array([np.count_nonzero(treated)])
        return Design(
            treated, np.zeros(len(treated), np.intp), m, len(treated) - m, np.ones(1), False, None
        )
    stratum_arms = 2 * strata + treated
    sizes = np.bincount(stratum_arms)
    n, m = sizes.reshape(-1, 2).T
    raw = (
        STRATA_WEIGHTS[strata_weights](m, n) if isinstance(strata_weights, str) else strata_weights
    )
    pair_weights = raw / (m * n)
    # Equal weights come out as exactly 1 this way, so plain counts stay whole.
    pair_weights /= pair_weights.max()
    pair_weights /= pair_weights @ (m * n) / (m @ n)
    return Design(treated, strata, m, n, pair_weights, matched, None)
