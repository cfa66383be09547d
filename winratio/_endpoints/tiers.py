"""The two kinds of tier: intervals, and general rules that score any pair."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

OPEN = 2**30
"""An interval's end that nobody passes: ``hi = OPEN`` never loses, ``lo = -OPEN`` never wins."""


class Tier(Protocol):
    """A rule that compares patients, who are known by their row numbers."""

    def score(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Return 1 where i beats j, -1 where j beats i, else 0, as int8. Indices broadcast."""


@dataclass(frozen=True)
class Intervals:
    """Patient i beats j when ``lo[i] > hi[j]``. Both are int32, and ``lo <= hi``."""

    lo: np.ndarray
    hi: np.ndarray

    def score(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return sign(self.lo[i] > self.hi[j], self.lo[j] > self.hi[i])

    def reversed(self) -> "Intervals":
        return Intervals(-self.hi, -self.lo)


@dataclass(frozen=True)
class _Observed:
    """A general rule that is asked about observed patients only."""

    rule: Tier
    missing: np.ndarray
    worst: bool

    def score(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        lacks_i, lacks_j = self.missing[i], self.missing[j]
        stand_in = self.missing.argmin()
        scores = self.rule.score(np.where(lacks_i, stand_in, i), np.where(lacks_j, stand_in, j))
        scores = scores * ~(lacks_i | lacks_j)
        return scores + sign(lacks_j, lacks_i) if self.worst else scores


def sign(wins: np.ndarray, losses: np.ndarray) -> np.ndarray:
    """Turn boolean wins and losses into int8 scores."""
    return wins.view(np.int8) - losses.view(np.int8)


def points(ranks: np.ndarray) -> Intervals:
    """Return the tier on which the higher rank wins."""
    ranks = ranks.astype(np.int32)
    return Intervals(ranks, ranks)


def intervals(values: np.ndarray, least_winners: np.ndarray) -> Intervals:
    """Return the tier on which i beats j when ``values[i] >= least_winners[j]``."""
    order = values.argsort()
    ordered = values[order]
    # A rank is the number of smaller values.
    starts = np.arange(len(values), dtype=np.int32)
    starts[1:] *= ordered[1:] > ordered[:-1]
    lo, hi = np.empty((2, len(values)), np.int32)
    lo[order] = np.maximum.accumulate(starts)
    hi[order] = ordered.searchsorted(least_winners[order]).astype(np.int32) - 1
    return Intervals(lo, hi)


def with_missing(tier: Tier, missing: np.ndarray, *, worst: bool) -> Tier:
    """Let the missing patients tie with everyone, or lose to everyone observed."""
    if not missing.any():
        return tier
    if missing.all():
        return points(np.zeros(len(missing)))
    if not isinstance(tier, Intervals):
        return _Observed(tier, missing, worst)
    lo, hi = (-OPEN - 1, -OPEN - 1) if worst else (-OPEN - 1, OPEN)
    return Intervals(np.where(missing, lo, tier.lo), np.where(missing, hi, tier.hi))


def hierarchy_scores(tiers: Sequence[Tier], i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """Score each pair by the first tier that decides it."""
    scores = np.zeros(np.broadcast_shapes(i.shape, j.shape), np.int8)
    for tier in tiers:
        scores += (scores == 0) * tier.score(i, j)
    return scores
