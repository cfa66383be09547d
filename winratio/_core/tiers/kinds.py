"""The kinds of tier: intervals, general rules that score any pair, and a choice between two."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from winratio._base.caching import PickledWithoutCache, cached_property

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

    def take(self, patients: np.ndarray) -> "Intervals":
        return Intervals(self.lo.take(patients), self.hi.take(patients))

    def reversed(self) -> "Intervals":
        return Intervals(-self.hi, -self.lo)


class Block(NamedTuple):
    """Some `rows` and `columns` of a larger block, by their places in it, and their own `tiers`.

    The tiers number this block's rows from 0, and its columns after them. A general rule is counted
    fast if it has a method ``interval_blocks(rows, columns)`` that yields blocks with simpler
    tiers. A block in which the rule decides nothing has no tiers.
    """

    rows: np.ndarray
    columns: np.ndarray
    tiers: list[Tier]


@dataclass(frozen=True)
class Renumbered:
    """A general rule, on some of its `patients`."""

    rule: Tier
    patients: np.ndarray

    def score(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return self.rule.score(self.patients[i], self.patients[j])


def take(tier: Tier, patients: np.ndarray) -> Tier:
    if isinstance(tier, Renumbered):
        return Renumbered(tier.rule, tier.patients[patients])
    return tier.take(patients) if isinstance(tier, Intervals) else Renumbered(tier, patients)


def has_interval_blocks(tier: Tier) -> bool:
    """Say whether a general rule can cut its pairs into blocks on which it is intervals."""
    return hasattr(tier.rule if isinstance(tier, Renumbered) else tier, "interval_blocks")


@dataclass(frozen=True)
class IfBoth(PickledWithoutCache):
    """Compare two members by `then`, and any other pair by `otherwise`.

    `places` has each member's row number in `then`, which never sees anyone else, and else -1.
    """

    places: np.ndarray
    then: Tier
    otherwise: Tier

    def score(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        a, b, stand_in = self.places[i], self.places[j], self._stand_in
        both = (a >= 0) & (b >= 0)
        inside = self.then.score(np.where(a < 0, stand_in, a), np.where(b < 0, stand_in, b))
        return inside * both + self.otherwise.score(i, j) * ~both

    def interval_blocks(self, rows: np.ndarray, columns: np.ndarray) -> Iterator[Block]:
        row_is_in = self.places[rows] >= 0
        column_is_in = self.places[columns] >= 0
        i = np.flatnonzero(row_is_in)
        j = np.flatnonzero(column_is_in)
        yield Block(i, j, [take(self.then, self.places[np.append(rows[i], columns[j])])])
        for a, b in (
            (i, np.flatnonzero(~column_is_in)),
            (np.flatnonzero(~row_is_in), np.arange(len(columns))),
        ):
            yield Block(a, b, [take(self.otherwise, np.append(rows[a], columns[b]))])

    @cached_property
    def _stand_in(self) -> int:
        return self.places.max()


@dataclass(frozen=True)
class InTurn:
    """Several tiers that count as one: the first that can decides."""

    tiers: Sequence[Tier]

    def score(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return hierarchy_scores(self.tiers, i, j)

    def interval_blocks(self, rows: np.ndarray, columns: np.ndarray) -> Iterator[Block]:
        tiers = [take(tier, np.append(rows, columns)) for tier in self.tiers]
        yield Block(np.arange(len(rows)), np.arange(len(columns)), tiers)


def among(members: np.ndarray, then: Tier, otherwise: Tier) -> Tier:
    """Return `IfBoth` for a tier `then` that has a row for every patient."""
    if members.all() or not members.any():
        return then if members.all() else otherwise
    return IfBoth(np.where(members, np.arange(len(members)), -1), then, otherwise)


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
    ordered = values.take(order)
    # A rank is the number of smaller values.
    starts = np.arange(len(values), dtype=np.int32)
    starts[1:] *= ordered[1:] > ordered[:-1]
    lo, hi = np.empty((2, len(values)), np.int32)
    lo[order] = np.maximum.accumulate(starts)
    hi[order] = ordered.searchsorted(least_winners.take(order)).astype(np.int32) - 1
    return Intervals(lo, hi)


def with_missing(tier: Tier, missing: np.ndarray, *, worst: bool) -> Tier:
    """Let the missing patients tie with everyone, or lose to everyone observed."""
    if not missing.any():
        return tier
    if missing.all():
        return points(np.zeros(len(missing)))
    if not isinstance(tier, Intervals):
        return among(~missing, tier, points(~missing & worst))
    lo, hi = (-OPEN - 1, -OPEN - 1) if worst else (-OPEN - 1, OPEN)
    return Intervals(np.where(missing, lo, tier.lo), np.where(missing, hi, tier.hi))


def calls_user_code(tier: Tier) -> bool:
    """Such a tier may change after the fit, and may not survive the way to another process."""
    if isinstance(tier, InTurn):
        return any(map(calls_user_code, tier.tiers))
    if isinstance(tier, IfBoth):
        return calls_user_code(tier.then) or calls_user_code(tier.otherwise)
    return calls_user_code(tier.rule) if isinstance(tier, Renumbered) else hasattr(tier, "compare")


def hierarchy_scores(tiers: Sequence[Tier], i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """Score each pair by the first tier that decides it."""
    scores = np.zeros(np.broadcast_shapes(i.shape, j.shape), np.int8)
    for tier in tiers:
        scores += (scores == 0) * tier.score(i, j)
    return scores
