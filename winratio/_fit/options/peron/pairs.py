"""Péron's rule: a pair's win and loss are their chances under the arms' Kaplan-Meier curves.

What remains, 1 - win - loss, goes on to the next endpoint as if independent. A column that is used
again adds only its increase, times the other columns' remainders. A patient's influence value is
the exact derivative of θ by that patient's case weight, in the curves too.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from winratio._base.parallel import Tick, Workers
from winratio._core.influence.influence_values import NOISE, InfluenceValues, from_sums
from winratio._core.moments.design import Design
from winratio._core.tiers.kinds import Intervals, Tier, calls_user_code
from winratio._fit.options.peron.curves import Chance, Curve, Factors

MAX_PAIRS = 2_500_000_000
TILE = (64, 512)
PAIRS_A_TASK = 2**22
_MOST_TASKS = 16
_SECONDS_A_PAIR = 4e-8  # For each tier.


class Censored(NamedTuple):
    """A tier on which the longer time wins, unless it `is_reversed`. `times` are ranks."""

    tier: Intervals
    times: np.ndarray
    event: np.ndarray
    is_reversed: bool
    column: int  # Tiers that read the same column have the same number.


class _Spread(NamedTuple):
    """A censored tier in one stratum: the `rows`' and `columns`' factors, for wins and losses."""

    rows: list[Factors]
    columns: list[Factors]
    column: int


def influence(
    steps: Sequence[Tier | Censored], design: Design, workers: Workers
) -> InfluenceValues:
    members, tasks, strata = design.arm_members(), [], []
    for controls, treated in zip(members[::2], members[1::2], strict=True):
        chances = {
            t: _chances(step, treated, controls)
            for t, step in enumerate(steps)
            if isinstance(step, Censored)
        }
        spread = [
            _spread(step, chances[t]) if t in chances else step for t, step in enumerate(steps)
        ]
        n_tasks = min(-(-len(treated) * len(controls) // PAIRS_A_TASK), _MOST_TASKS, len(treated))
        bands = np.array_split(np.arange(len(treated)), n_tasks)
        tasks += [(spread, treated, controls, slice(band[0], band[-1] + 1)) for band in bands]
        strata.append((treated, controls, chances, n_tasks))
    results = workers.run(
        _sweep,
        tasks,
        [(band.stop - band.start) * len(controls) for _, _, controls, band in tasks],
        "Comparing patients",
        _SECONDS_A_PAIR * design.n_pairs * len(steps),
        needs_threads=any(
            calls_user_code(step) for step in steps if not isinstance(step, Censored)
        ),
    )

    sums, through_curves = np.zeros((2, len(steps), 2, len(design.treated)))
    for treated, controls, chances, n_tasks in strata:
        bands, columns = [], 0
        for band, part in itertools.islice(results, n_tasks):
            bands.append(band)
            columns = columns + part
        of_treated = np.concatenate(bands, axis=-1)
        of_controls = np.asarray(columns)
        sums[..., treated] = of_treated[0]
        sums[..., controls] = of_controls[0]
        n_pairs = len(treated) * len(controls)
        for place, sides in enumerate(chances.values()):
            for side, (chance, treated_win) in enumerate(sides):
                at = _slot(place, side)
                if treated_win:
                    by_treated, by_controls = chance.factors_back(of_treated[at], of_controls[at])
                else:
                    by_controls, by_treated = chance.factors_back(of_controls[at], of_treated[at])
                through_curves[..., treated] += by_treated / n_pairs
                through_curves[..., controls] += by_controls / n_pairs
    next(results, None)  # Lets the workers and the progress bar finish.

    opponents = design.n_opponents
    direct = from_sums(design, np.where(sums < NOISE * opponents, 0, sums))
    through_curves[np.abs(through_curves) * design.arm_sizes[design.stratum_arms] < NOISE] = 0
    return replace(direct, own=direct.own + through_curves)


def _chances(
    step: Censored, treated: np.ndarray, controls: np.ndarray
) -> list[tuple[Chance, bool]]:
    """Return the chances of a win and of a loss, each with whether the treated outlast in it."""
    one, other = (
        Curve(Intervals(step.tier.lo[arm], step.tier.hi[arm]), step.times[arm], step.event[arm])
        for arm in (treated, controls)
    )
    sides = [(Chance(one, other), True), (Chance(other, one), False)]
    return sides[::-1] if step.is_reversed else sides


def _spread(step: Any, sides: list[tuple[Chance, bool]]) -> _Spread:
    rows, columns = [], []
    for chance, treated_win in sides:
        row, column = chance.factors()
        if not treated_win:
            row, column = Factors(-column.key, column.xy), Factors(-row.key, row.xy)
        rows.append(row)
        columns.append(column)
    return _Spread(rows, columns, step.column)


def _slot(place: int, side: int) -> slice:
    """Where a sweep keeps the slopes by the two factors of one side of one censored tier."""
    start = 1 + 4 * place + 2 * side
    return slice(start, start + 2)


def _sweep(
    steps: Sequence[Any], treated: np.ndarray, controls: np.ndarray, band: slice, tick: Tick
) -> tuple[np.ndarray, np.ndarray]:
    """Return for a band of the treated, and for all controls, arrays by [slot, tier, 2, patient].

    Slot 0 has the sums of each patient's pairs, and the others the slopes of their totals.
    """
    n_slots = 1 + 4 * sum(isinstance(step, _Spread) for step in steps)
    of_rows, of_columns = (
        np.zeros((n_slots, len(steps), 2, len(each))) for each in (treated, controls)
    )
    for top in range(band.start, band.stop, TILE[0]):
        i = slice(top, min(top + TILE[0], band.stop))
        for left in range(0, len(controls), TILE[1]):
            j = slice(left, left + TILE[1])
            _add_tile(steps, treated[i], controls[j], i, j, of_rows[..., i], of_columns[..., j])
        tick((i.stop - i.start) / (band.stop - band.start))
    return of_rows[..., band], of_columns


class _Side:
    """The chances of a tile of pairs, on one side of one censored tier."""

    def __init__(self, rows: Factors, columns: Factors, i: slice, j: slice, slot: slice) -> None:
        self.rows, self.columns, self.slot = rows.xy[:, i], columns.xy[:, j], slot
        self.is_ahead = rows.key[i, None] > columns.key[j]
        (x, y), (other_x, other_y) = self.rows[..., None], self.columns
        self.chances = np.where(self.is_ahead, 1 - x * other_x, y * other_y)

    def add_slopes(self, weights: Any, of_rows: np.ndarray, of_columns: np.ndarray) -> None:
        """Add the slopes of Σ weights * chances by the factors."""
        ahead = self.is_ahead * weights
        # Unlike BLAS, einsum rounds alike on any number of threads.
        for k, (sign, part) in enumerate(((-1, ahead), (1, weights - ahead))):
            of_rows[self.slot][k] += sign * np.einsum("ij,j->i", part, self.columns[k])
            of_columns[self.slot][k] += sign * np.einsum("ij,i->j", part, self.rows[k])


class _Latest(NamedTuple):
    """What the latest tier on a column made of a tile. An uncensored one has no `sides`."""

    sides: list[_Side]
    remainder: np.ndarray


def _add_tile(
    steps: Sequence[Any],
    treated: np.ndarray,
    controls: np.ndarray,
    i: slice,
    j: slice,
    of_rows: np.ndarray,
    of_columns: np.ndarray,
) -> None:
    latest: dict[int, _Latest] = {}
    places = itertools.count()
    for t, step in enumerate(steps):
        if isinstance(step, _Spread):
            place, column = next(places), step.column
            sides = [_Side(step.rows[k], step.columns[k], i, j, _slot(place, k)) for k in (0, 1)]
            chances = [side.chances for side in sides]
        else:
            scores = step.score(treated[:, None], controls[None, :])
            sides, chances, column = [], [scores > 0, scores < 0], -1 - t
        earlier = latest.pop(column).sides if column in latest else []
        reaching = math.prod((other.remainder for other in latest.values()), start=1.0)
        for k in (0, 1):
            totals = of_rows[:, t, k], of_columns[:, t, k]
            gain = chances[k] - earlier[k].chances if earlier else chances[k]
            share = gain * reaching
            totals[0][0] += share.sum(axis=1)
            totals[1][0] += share.sum(axis=0)
            for own, weights in ((sides, reaching), (earlier, -reaching if earlier else 0)):
                if own:
                    own[k].add_slopes(weights, *totals)
            for other in (other for other in latest.values() if other.sides):
                rest = (each.remainder for each in latest.values() if each is not other)
                weights = math.prod(rest, start=-1.0 * gain)
                for side in other.sides:
                    side.add_slopes(weights, *totals)
        if t + 1 < len(steps):
            latest[column] = _Latest(sides, 1.0 - chances[0] - chances[1])
