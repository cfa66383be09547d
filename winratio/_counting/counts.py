"""Count the wins and losses of some patients against others, as tasks for any joblib back end."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from winratio._caching import kept
from winratio._counting import directly, pieces, splitting
from winratio._counting.counter import Counter
from winratio._endpoints.tiers import OPEN, Intervals, Tier, calls_user_code, points
from winratio._parallel import Tick, Workers
from winratio._sorting import stable_order

MAX_PATIENTS = 10_000_000
# Below this many patients, sorting them by the last tier costs more than it saves.
PRESORTED_FROM = 30_000
# From this mean number of patients in a stratum, each stratum is a block of its own.
APART_FROM = 80


def count_wins(
    tiers: Sequence[Tier],
    strata: np.ndarray,
    blocks: Sequence[tuple[np.ndarray, np.ndarray]],
    weights: np.ndarray | None,
    workers: Workers,
    *,
    by_tier: bool = True,
    both_ways: bool = False,
) -> np.ndarray:
    """Return each row's wins and losses against its block's columns, by [tier, 2, patient].

    Pairs form within `strata`, and count at the tier that decides them, for the column's weight.
    `both_ways` counts the columns against the rows too.
    Unless `by_tier`, only the sums over the tiers are right, which is faster for a long hierarchy.
    """
    n_tiers, size, scale = len(tiers), len(strata), 1.0
    if weights is not None:
        # As whole numbers, weights add up to the same in any order, and subtract to exactly 0.
        scale = 2.0 ** np.floor(62 - np.log2(weights.sum()))
        weights = np.rint(scale * weights).astype(np.int64)
    blocks = [(rows, columns) for rows, columns in blocks if len(rows) and len(columns)]
    n_strata = strata.max() + 1
    if n_strata > 1 and size >= APART_FROM * n_strata:
        blocks = [part for block in blocks for part in _by_stratum(strata, *block)]
        strata = np.zeros_like(strata)
    elif n_strata > 1:
        # A first tier that decides every pair from different strata leaves just the right ones.
        tiers = [points(strata), *tiers]

    totals = np.zeros((n_tiers, 2, size), np.int32 if weights is None else float)
    # Only tasks report their progress.
    most_pairs = 0 if workers.progress is True else directly.most_pairs(tiers)
    large = []
    for rows, columns in blocks:
        if len(rows) * len(columns) > most_pairs:
            large.append((rows, columns))
            continue
        earlier = kept((rows.tobytes(), columns.tobytes())) if weights is None else {}
        of_rows, of_columns = directly.count_block(tiers, rows, columns, weights, earlier)
        totals[..., rows] = of_rows[-n_tiers:]
        if both_ways:
            totals[..., columns] = of_columns[-n_tiers:]
    if both_ways:
        large += [(columns, rows) for rows, columns in large]
    if large:
        for rows, found in _in_tasks(tiers, strata, large, weights, workers, by_tier):
            lines = found[-n_tiers:].reshape(-1, len(rows))
            for line, own in zip(totals.reshape(-1, size), lines, strict=True):
                line[rows] = own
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
    by_tier: bool,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Share out the rows among the workers, and yield some rows with their counts."""
    count: Any = partial(_count_block, merged_from=None if by_tier else 2 * bool(strata.any()))
    if strata.any() and np.bincount(strata).max() <= directly.LARGEST_SET:
        count = partial(directly.count_sets, strata)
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
    merged_from: int | None,
) -> np.ndarray:
    totals = np.zeros((len(tiers), 2, len(rows)), np.int32 if weights is None else np.int64)
    order = _order(tiers[-1], rows)
    for places, own_columns, own, origins in pieces.cut(
        tiers, rows[order], columns[_order(tiers[-1], columns)]
    ):
        n_rows, n_columns = len(places), len(own_columns)
        own_weights = (
            None if weights is None else np.append(np.zeros(n_rows, np.int64), weights[own_columns])
        )
        i, j = np.arange(n_rows), np.arange(n_rows, n_rows + n_columns)
        share = n_rows * n_columns / (len(rows) * len(columns))
        if n_rows * n_columns <= directly.most_pairs(own) * directly.ONE_WAY:
            counts, _ = directly.count_block(own, i, j, own_weights, {})
            tick(share)
        else:
            counter = Counter(own, own_weights, n_rows, merged_from)
            for part in splitting.count(counter, i, j):
                tick(part * share)
            counts = counter.totals.reshape(-1, 2, n_rows)
        at: Any = slice(None) if n_rows == len(rows) else places
        for origin, found in zip(origins, counts.astype(totals.dtype, copy=False), strict=True):
            for line, side in zip(totals[origin], found, strict=True):
                line[at] += side
    if len(rows) < PRESORTED_FROM:
        return totals
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return totals.take(places, axis=2)


def _order(tier: Tier, patients: np.ndarray) -> np.ndarray:
    """Order patients so that the last tier, which is sorted most often, is a few ascending runs."""
    if not isinstance(tier, Intervals) or len(patients) < PRESORTED_FROM:
        return np.arange(len(patients))
    tier = tier.take(patients)
    open_below, open_above = tier.lo <= -OPEN, tier.hi >= OPEN
    order = stable_order(np.where(open_below, tier.hi, tier.lo) + np.int64(2 * OPEN))
    kind = 2 * open_below.view(np.uint8) + open_above
    return order[kind[order].argsort(kind="stable")]


def _seconds(tiers: Sequence[Tier], n_rows: int, n_columns: int) -> float:
    """Guess the time on one core, to choose the workers by."""
    by_bits = 4e-11 * n_rows * n_columns * len(tiers)
    if any(map(calls_user_code, tiers)):
        return 100 * by_bits
    depth = sum(1 if isinstance(tier, Intervals) else 2 for tier in tiers)
    return min(by_bits, 5e-8 * (n_rows + n_columns) * 3.0 ** min(depth, 20))
