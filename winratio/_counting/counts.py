"""Count the wins and losses of some patients against others, as tasks for any joblib back end."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from winratio._counting import divide_and_conquer, interval_blocks, pairwise
from winratio._counting.crossovers import CROSSOVERS, choose_algorithm
from winratio._counting.pairwise import EarlierCounts
from winratio._counting.running_totals import RunningTotals
from winratio._counting.sorted_prefixes import kinds_of
from winratio._endpoints.tiers import Intervals, Tier, calls_user_code, points
from winratio._parallel import Tick, Workers
from winratio._sorting import stable_order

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
            tiers, len(rows), len(columns), weighted=weights is not None, both_ways=both_ways
        )
        # Only tasks report their progress.
        if algorithm != "pairwise" or workers.progress is True:
            large.append((rows, columns))
            continue
        of_rows, of_columns = pairwise.count_block(tiers, rows, columns, weights, earlier)
        totals[:, :, rows] = of_rows[-n_tiers:]
        if both_ways:
            totals[:, :, columns] = of_columns[-n_tiers:]
    if both_ways:
        large += [(columns, rows) for rows, columns in large]
    if large:
        for rows, found in _in_tasks(tiers, strata, large, weights, workers):
            for of_tier, own in zip(totals, found[-n_tiers:], strict=True):
                of_tier[0][rows], of_tier[1][rows] = own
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
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Share out the rows among the workers, and yield some rows with their counts."""
    count: Any = _count_block
    algorithm = choose_algorithm(
        tiers,
        len(strata),
        len(strata),
        weighted=weights is not None,
        largest_stratum=np.bincount(strata).max() if strata.any() else np.inf,
    )
    if algorithm == "small sets":
        count = partial(pairwise.count_sets, strata)
    seconds = sum(_seconds(tiers, len(rows), len(columns)) for rows, columns in blocks)
    n_workers = workers.count(seconds)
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
    for found, (_, rows, _, _) in zip(results, tasks, strict=True):
        yield rows, found


def _count_block(
    tiers: Sequence[Tier],
    rows: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray | None,
    tick: Tick,
) -> np.ndarray:
    kinds = kinds_of(weights)
    totals = np.zeros((len(tiers), 2, len(rows), *kinds), np.int32 if weights is None else np.int64)
    for block in interval_blocks.cut(tiers, rows, columns):
        n_rows, n_columns = len(block.places), len(block.columns)
        i, j = np.arange(n_rows), np.arange(n_rows, n_rows + n_columns)
        block_weights = None
        if weights is not None:
            of_rows = np.zeros((n_rows, *kinds), np.int64)
            block_weights = np.concatenate([of_rows, weights.take(block.columns, axis=0)])
        share = n_rows * n_columns / (len(rows) * len(columns))

        if (
            choose_algorithm(block.tiers, n_rows, n_columns, weighted=weights is not None)
            == "pairwise"
        ):
            counts, _ = pairwise.count_block(block.tiers, i, j, block_weights)
            tick(share)
        else:
            running = RunningTotals(block.tiers, block_weights, n_rows)
            for part in divide_and_conquer.count(running, i, j):
                tick(part * share)
            counts = running.totals.reshape(-1, 2, n_rows, *kinds)

        at: Any = slice(None) if n_rows == len(rows) else block.places
        for origin, found in zip(
            block.origins, counts.astype(totals.dtype, copy=False), strict=True
        ):
            for total, side in zip(totals[origin], found, strict=True):
                total[at] += side
    return totals


def _seconds(tiers: Sequence[Tier], n_rows: int, n_columns: int) -> float:
    """Guess the time on one core, to choose the workers by."""
    by_bits = 4e-11 * n_rows * n_columns * len(tiers)
    if any(map(calls_user_code, tiers)):
        return 100 * by_bits
    depth = sum(1 if isinstance(tier, Intervals) else 2 for tier in tiers)
    return min(by_bits, 5e-8 * (n_rows + n_columns) * 3.0 ** min(depth, 20))
