"""Count every patient's wins and losses, in O(N) memory, on one thread or several."""

import threading
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs, parallel_config

from winratio._counting import small_sets, splitting
from winratio._counting.counter import Counter
from winratio._counting.prefixes import stable_order
from winratio._endpoints.tiers import OPEN, Intervals, Tier, points
from winratio._progress import progress_bar

MAX_PATIENTS = 10_000_000
# With fewer patients than these, threads cost more than they save.
THREADS_FROM = 50_000
GENERAL_THREADS_FROM = 4_000


class Counts(NamedTuple):
    """Each array is indexed by [tier, 0 for wins or 1 for losses, patient].

    Pairs form within strata, and a pair counts at the tier that decides it.
    """

    against_control: np.ndarray
    against_treated: np.ndarray
    # Sums of the weights of opponents in the other arm, and for the treated, of their squares.
    weighted: np.ndarray | None = None
    squared: np.ndarray | None = None


class _Task(NamedTuple):
    counter: Counter
    rows: np.ndarray
    columns: np.ndarray


def count_wins(
    tiers: Sequence[Tier],
    treated: np.ndarray,
    strata: np.ndarray,
    weights: np.ndarray | None = None,
    n_jobs: int | None = None,
    progress: bool | str = False,
) -> Counts:
    """Count the pairs within `strata`, which has a code for each patient."""
    n_tiers, size = len(tiers), len(treated)
    if strata.any():
        # A first tier that decides every pair from different strata leaves just the right ones.
        tiers = [points(strata), *tiers]
    patients = _order_of(tiers[-1], size)
    tiers = [
        Intervals(tier.lo[patients], tier.hi[patients]) if isinstance(tier, Intervals) else tier
        for tier in tiers
    ]
    controls, treateds = np.flatnonzero(~treated[patients]), np.flatnonzero(treated[patients])
    threads = _threads(n_jobs, size, tiers)

    def new_counter(weights: np.ndarray | None) -> Counter:
        totals = np.zeros((2 * len(tiers), size), np.int32 if weights is None else float)
        return Counter(tiers, patients, None if weights is None else weights[patients], totals)

    counters = [new_counter(None), new_counter(None)]
    tasks = []
    for counter, columns in zip(counters, (controls, treateds), strict=True):
        parts = min(size, max(1, round(threads * len(columns) / size)))
        tasks += [_Task(counter, np.arange(part, size, parts), columns) for part in range(parts)]
    if weights is not None:
        # These tasks ignore the number of threads, which would change the rounding of the sums.
        weighted, squared = new_counter(weights), new_counter(weights**2)
        counters += [weighted, squared]
        tasks += [
            _Task(weighted, treateds, controls),
            _Task(weighted, controls, treateds),
            _Task(squared, treateds, controls),
        ]
    are_small = strata.any() and np.bincount(strata).max() <= small_sets.LARGEST
    _run(small_sets.count if are_small else splitting.count, tasks, threads, progress)

    places = np.empty_like(patients)
    places[patients] = np.arange(size)
    for counter in counters:
        for totals in counter.totals:
            totals[:] = totals.take(places)
    return Counts(*(counter.totals.reshape(-1, 2, size)[-n_tiers:] for counter in counters))


def _order_of(tier: Tier, size: int) -> np.ndarray:
    """Order the patients so that the tier's lo and its hi each form a few ascending runs."""
    if not isinstance(tier, Intervals):
        return np.arange(size)
    open_below, open_above = tier.lo <= -OPEN, tier.hi >= OPEN
    order = stable_order(np.where(open_below, tier.hi, tier.lo))
    kind = 2 * open_below.view(np.uint8) + open_above
    return order[kind[order].argsort(kind="stable")]


def _threads(n_jobs: int | None, size: int, tiers: Sequence[Tier]) -> int:
    general = not all(isinstance(tier, Intervals) for tier in tiers)
    if size < (GENERAL_THREADS_FROM if general else THREADS_FROM):
        return 1
    return effective_n_jobs(n_jobs)


def _run(
    count: Callable[..., Iterator[float]], tasks: list[_Task], threads: int, progress: bool | str
) -> None:
    """Run the tasks, which write to different cells. An error or Ctrl-C stops them all."""
    stop = threading.Event()
    sizes = [len(task.rows) * len(task.columns) for task in tasks]
    with progress_bar(progress, "Comparing patients", sum(sizes)) as advance:

        def run(task: _Task, size: int) -> None:
            for share in count(*task):
                if stop.is_set():
                    return
                advance(share * size)

        jobs = list(zip(tasks, sizes, strict=True))
        if threads == 1:
            for job in jobs:
                run(*job)
            return
        try:
            with parallel_config(backend="threading"):
                Parallel(n_jobs=threads, batch_size=1)(delayed(run)(*job) for job in jobs)
        finally:
            stop.set()
