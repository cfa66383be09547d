"""Péron's rule: a pair's win and loss are their chances under the arms' Kaplan-Meier curves.

What remains, 1 - win - loss, goes on to the next endpoint as if independent. A column may be used
again with a smaller margin. That tier's win is then the chance of a win by the smaller margin but
not by the larger, times the chance that the other columns above it left the pair undecided.
A patient's influence value is the exact derivative of θ by that patient's case weight, in the
curves too.

Kaplan-Meier's curve puts a mass on each patient who had the event, and what is left on the last
patient. A censored patient's outcome is that of a later one, drawn by those masses. With S_i the
mass from patient i on, the chance that i beats j is

    1 - p_i b_j  if i beats every event up to j's time,  and  a_i q_j  if not,

where a and b are 1/S for the censored and 0 for the others, p_i is the mean mass of j's arm that
i's outcome fails to beat, and q_j the mean mass of i's arm that beats j's outcome.

Each function `..._back` runs its namesake backwards, from slopes by its result to slopes by its
input. Slopes have any number of leading axes.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from winratio._base.parallel import Tick, Workers
from winratio._core.influence.influence_values import NOISE, InfluenceValues, from_sums
from winratio._core.models.life_table import product_limit
from winratio._core.moments.design import Design
from winratio._core.tiers.kinds import OPEN, Intervals, Tier, calls_user_code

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


class Factors(NamedTuple):
    """One side of the chance: 1 - x x' where ``key > key'``, and else y y'. `xy` has both."""

    key: np.ndarray
    xy: np.ndarray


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


class Curve:
    """One arm on one endpoint. Arrays run in `order` of time, with events before censorings."""

    def __init__(self, tier: Intervals, times: np.ndarray, event: np.ndarray) -> None:
        self.order = np.lexsort((~event, times))
        self.places = self.order.argsort()
        event = event[self.order]
        self.lo = np.maximum.accumulate(tier.lo[self.order])
        # What it takes to beat every event so far, and to beat the patient's own mass.
        self.bar = np.maximum.accumulate(np.where(event, tier.hi[self.order], -OPEN))
        self.hi = np.append(self.bar[:-1], self.bar[-1] if event[-1] else OPEN)
        self.event = event
        self.at_risk = np.arange(len(event), 0, -1)
        hazard = np.append(event[:-1], True) / self.at_risk
        self.mass = hazard * product_limit(hazard[:-1])
        self.tail = np.append(_from_the_end(self.mass), 0)
        self.inverse = ~event / self.tail[:-1]

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Average a value of the masses over each patient's possible outcomes."""
        return values * self.event + _from_the_end(self.mass * values) * self.inverse

    def mean_back(self, slopes: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the slopes by the values, and those by the masses."""
        spread = slopes * self.inverse
        so_far = spread.cumsum(axis=-1)
        by_mass = values * so_far - (spread * self.mean(values)).cumsum(axis=-1)
        return slopes * self.event + self.mass * so_far, by_mass

    def inverse_back(self, slopes: np.ndarray) -> np.ndarray:
        return -(slopes * self.inverse**2).cumsum(axis=-1)

    def tail_back(self, slopes: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """For ``tail[starts]``, where `starts` ascends."""
        so_far = np.concatenate([np.zeros_like(slopes[..., :1]), slopes.cumsum(axis=-1)], axis=-1)
        return so_far[..., starts.searchsorted(np.arange(len(self.mass)), "right")]

    def mass_back(self, slopes: np.ndarray) -> np.ndarray:
        """Return the slopes by the patients' case weights w, in the arm's own order.

        With n_k the weight at risk, mass k is w_k / n_k times Π n_{l+1} / n_l over earlier events.
        """
        own = slopes * self.mass
        later = (_from_the_end(own) - own) * self.event
        gained = later / np.maximum(self.at_risk - 1, 1)
        lost = (own + later) / self.at_risk
        return (own - gained + (gained - lost).cumsum(axis=-1))[..., self.places]


class Chance:
    """The chance that each patient of one arm beats each of another."""

    def __init__(self, winners: Curve, losers: Curve) -> None:
        self.winners, self.losers = winners, losers
        self.first_unbeaten = losers.hi.searchsorted(winners.lo)
        self.first_ahead = winners.lo.searchsorted(losers.hi, "right")
        self.unbeaten, self.ahead = losers.tail[self.first_unbeaten], winners.tail[self.first_ahead]

    def factors(self) -> tuple[Factors, Factors]:
        """Return the winners' (p, a) and the losers' (b, q), in their arms' own orders."""
        winners, losers = self.winners, self.losers
        pa = np.array([winners.mean(self.unbeaten), winners.inverse])
        bq = np.array([losers.inverse, losers.mean(self.ahead)])
        return (
            Factors(winners.lo[winners.places], pa[:, winners.places]),
            Factors(losers.bar[losers.places], bq[:, losers.places]),
        )

    def factors_back(self, by_pa: np.ndarray, by_bq: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the slopes by the case weights of the winners, and of the losers."""
        winners, losers = self.winners, self.losers
        (by_p, by_a), (by_b, by_q) = by_pa[..., winners.order], by_bq[..., losers.order]
        by_unbeaten, of_winners = winners.mean_back(by_p, self.unbeaten)
        by_ahead, of_losers = losers.mean_back(by_q, self.ahead)
        of_winners += winners.inverse_back(by_a) + winners.tail_back(by_ahead, self.first_ahead)
        of_losers += losers.inverse_back(by_b) + losers.tail_back(by_unbeaten, self.first_unbeaten)
        return winners.mass_back(of_winners), losers.mass_back(of_losers)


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


def _from_the_end(values: np.ndarray) -> np.ndarray:
    return values[..., ::-1].cumsum(axis=-1)[..., ::-1]
