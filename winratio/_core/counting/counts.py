"""Count the wins and losses of some patients against others, as tasks for any joblib back end."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from winratio._base.parallel import Tick, Workers
from winratio._core.counting import divide_and_conquer, interval_blocks, pairwise
from winratio._core.counting.crossovers import CROSSOVERS, choose_algorithm
from winratio._core.counting.interval_blocks import CutBlock
from winratio._core.counting.pairwise import EarlierCounts
from winratio._core.counting.running_totals import RunningTotals
from winratio._core.counting.sorted_prefixes import kinds_of, stable_order
from winratio._core.tiers.kinds import Intervals, Tier, calls_user_code, points

MAX_PATIENTS = 10_000_000


def count_wins(
    tiers: Sequence[Tier],
    strata: np.ndarray,
    blocks: Sequence[tuple[np.ndarray, np.ndarray]],
    weights: np.ndarray | None,
    workers: Workers,
    *,
    both_ways: bool = False,
    earlier: EarlierCounts | None = None,
) -> np.ndarray:
    """Return each row's wins and losses against its block's columns, by [tier, 2, patient].

    Pairs form within `strata`, and count at the tier that decides them, for the column's weight.
    `both_ways` counts the columns against the rows too. `weights` may have a second axis, of
    several kinds of weight that one pass adds up together. The result then ends in that axis too.
    """
    n_tiers, size, scale = len(tiers), len(strata), 1.0
    if weights is not None:
        # As whole numbers, weights add up to the same in any order, and subtract to exactly 0.
        scale = 2.0 ** np.floor(62 - np.log2(weights.sum(axis=0)))
        weights = np.rint(scale * weights).astype(np.int64)
    blocks = [(rows, columns) for rows, columns in blocks if len(rows) and len(columns)]
    n_strata = strata.max() + 1
    if n_strata > 1 and size >= CROSSOVERS.separate_strata * n_strata:
        blocks = [part for block in blocks for part in _by_stratum(strata, *block)]
        strata = np.zeros_like(strata)
    elif n_strata > 1:
        # A first tier that decides every pair from different strata leaves just the right ones.
        tiers = [points(strata), *tiers]

    totals = np.zeros(
        (n_tiers, 2, size, *kinds_of(weights)), np.int32 if weights is None else float
    )
    large = []
    for rows, columns in blocks:
        algorithm = choose_algorithm(
            tiers,
            len(rows),
            len(columns),
            weighted=weights is not None,
            both_ways=both_ways,
            is_refit=earlier is not None,
        )
        # Only tasks report their progress.
        if algorithm != "pairwise" or workers.progress is True:
            large.append((rows, columns))
            continue
        of_rows, of_columns = pairwise.count_block(tiers, rows, columns, weights, earlier)
        totals[:, :, rows] = of_rows[-n_tiers:]
        if both_ways:
            totals[:, :, columns] = of_columns[-n_tiers:]
    if large:
        for patients, found in _in_tasks(tiers, strata, large, weights, workers, both_ways):
            for of_tier, own in zip(totals, found[-n_tiers:], strict=True):
                of_tier[0][patients], of_tier[1][patients] = own
    return totals if weights is None else totals / scale


def _by_stratum(
    strata: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    n_strata = strata.max() + 1
    sides = []
    for patients in (rows, columns):
        own = strata[patients]
        stops = np.bincount(own, minlength=n_strata).cumsum()
        sides.append(np.split(patients[stable_order(own, n_strata)], stops[:-1]))
    return [(i, j) for i, j in zip(*sides, strict=True) if len(i) and len(j)]


def _in_tasks(
    tiers: Sequence[Tier],
    strata: np.ndarray,
    blocks: Sequence[tuple[np.ndarray, np.ndarray]],
    weights: np.ndarray | None,
    workers: Workers,
    both_ways: bool,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Share out the rows among the workers, and yield some patients with their counts."""
    algorithm = choose_algorithm(
        tiers,
        len(strata),
        len(strata),
        weighted=weights is not None,
        largest_stratum=np.bincount(strata).max() if strata.any() else np.inf,
    )
    n_ways = 2 if both_ways else 1
    seconds = n_ways * sum(_seconds(tiers, len(rows), len(columns)) for rows, columns in blocks)
    n_workers = workers.count(seconds)
    if both_ways and (n_workers > 1 or algorithm == "small sets"):
        # Each way becomes a block of its own.
        blocks, both_ways = [*blocks, *((columns, rows) for rows, columns in blocks)], False
    count = partial(_count_block, both_ways=both_ways)
    if algorithm == "small sets":
        count = partial(pairwise.count_sets, strata)

    n_pairs = sum(len(r) * len(c) for r, c in blocks)
    tasks = []
    for rows, columns in blocks:
        n_parts = min(len(rows), max(1, round(n_workers * len(rows) * len(columns) / n_pairs)))
        tasks += [(tiers, rows[k::n_parts], columns, weights) for k in range(n_parts)]
    sizes = [len(rows) * len(columns) for _, rows, columns, _ in tasks]
    is_users = any(map(calls_user_code, tiers))
    results = workers.run(
        count, tasks, sizes, "Comparing patients", seconds, needs_threads=is_users
    )
    for found, (_, rows, columns, _) in zip(results, tasks, strict=True):
        yield np.append(rows, columns) if both_ways else rows, found


def _count_block(
    tiers: Sequence[Tier],
    rows: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray | None,
    tick: Tick,
    *,
    both_ways: bool,
) -> np.ndarray:
    """Return the rows' counts, and if `both_ways` the columns' after them."""
    patients = np.append(rows, columns)
    n_counted = len(patients) if both_ways else len(rows)
    totals = pairwise.no_counts(len(tiers), n_counted, weights)
    for block in interval_blocks.cut(tiers, rows, columns, both_ways=both_ways):
        own_weights = None if weights is None else weights.take(patients[block.places], axis=0)
        share = math.prod(block.shape) / (len(rows) * len(columns))
        counts = _count_cut_block(block, own_weights, both_ways, tick, share)

        places = block.places[: counts.shape[2]]
        at: Any = slice(None) if len(places) == n_counted else places
        for origin, found in zip(block.origins, counts, strict=True):
            for total, side in zip(totals[origin], found, strict=True):
                total[at] += side
    return totals


def _count_cut_block(
    block: CutBlock, weights: np.ndarray | None, both_ways: bool, tick: Tick, share: float
) -> np.ndarray:
    """The block is this `share` of its task."""
    rows, columns = np.arange(block.n_rows), np.arange(block.n_rows, len(block.places))
    weighted = weights is not None
    algorithm = choose_algorithm(block.tiers, *block.shape, weighted=weighted, both_ways=both_ways)
    if algorithm == "pairwise":
        of_rows, of_columns = pairwise.count_block(block.tiers, rows, columns, weights)
        tick(share)
        return np.concatenate([of_rows, of_columns], axis=2) if both_ways else of_rows

    ways = [(rows, columns), (columns, rows)] if both_ways else [(rows, columns)]
    n_counted = len(block.places) if both_ways else block.n_rows
    running = RunningTotals(block.tiers, weights, n_counted)
    for way in ways:
        for part in divide_and_conquer.count(running, *way):
            tick(part * share / len(ways))
    return running.totals.reshape(-1, 2, n_counted, *kinds_of(weights))


def _seconds(tiers: Sequence[Tier], n_rows: int, n_columns: int) -> float:
    """Guess the time on one core, to choose the workers by."""
    by_bits = 4e-11 * n_rows * n_columns * len(tiers)
    if any(map(calls_user_code, tiers)):
        return 100 * by_bits
    depth = sum(1 if isinstance(tier, Intervals) else 2 for tier in tiers)
    return min(by_bits, 5e-8 * (n_rows + n_columns) * 3.0 ** min(depth, 20))
