"""Measure the time and peak memory of whole fits, and print Markdown tables.

    python benchmarks/speed.py [sizes] [monte-carlo] [hierarchies] [tasks]

Each measurement has a process of its own, since one that ran earlier would leave the memory
allocator in another state. Peak memory is that of the whole process, as Linux reports it.
"""

import multiprocessing
import resource
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib.externals.loky import get_reusable_executor

from winratio import Continuous, RecurrentEvents, TimeToEvent, WinRatioTest, WinRatioWarning
from winratio._counting import splitting
from winratio.datasets import make_heart_failure_trial
from winratio.planning import simulate_power

HIERARCHY = [
    TimeToEvent("death_time", event="death"),
    TimeToEvent("hosp_time", event="hosp"),
    Continuous("kccq", margin=5),
]
HARD_SIZE = 50_000
Job = Callable[[], Any]


def heart_failure(size: int) -> pd.DataFrame:
    """Return the simulated trial with no two times alike, which is the harder case."""
    trial = make_heart_failure_trial(size, 0).drop(columns="hosp_times")
    hours, points = np.random.default_rng(0).random((2, size))
    return trial.assign(
        death_time=trial["death_time"] + hours,
        hosp_time=trial["hosp_time"] + hours,
        kccq=trial["kccq"] + points / 10,
    )


def fit(size: int, n_jobs: int = 1) -> Job:
    trial, test = (
        heart_failure(size),
        WinRatioTest(HIERARCHY, method="permutation", n_jobs=n_jobs, progress=False),
    )
    return lambda: test.fit(trial, "arm").wins


def broadcast(size: int) -> Job:
    """Build U by broadcasting, a block of rows at a time, and only count the wins."""
    trial = heart_failure(size)
    treated, step = trial["arm"].to_numpy() == 1, max(1, 2**19 // size)
    bounds = [
        (trial[e.time], trial[e.time].where(trial[e.event] == 1, np.inf)) for e in HIERARCHY[:2]
    ]
    tiers = np.array([*bounds, (trial["kccq"], trial["kccq"] + 5)])

    def count() -> int:
        wins = 0
        for start in range(0, size, step):
            rows = slice(start, start + step)
            U = np.zeros((len(treated[rows]), size), np.int8)
            for lo, hi in tiers:
                U += (U == 0) * np.subtract(lo[rows, None] > hi, hi[rows, None] < lo, dtype=np.int8)
            wins += np.count_nonzero(U[treated[rows]][:, ~treated] == 1)
        return wins

    return count


def monte_carlo(size: int) -> Job:
    """Return the relative error of a 10,000-draw standard deviation, and its own standard error."""
    results = WinRatioTest(HIERARCHY).fit(heart_failure(size), "arm")
    exact = np.sqrt([1, -1] @ results.moments.cov @ [1, -1])

    def draw() -> tuple[float, float]:
        drawn = results.resample(10_000, 0).draws.eval("wins - losses")
        return drawn.std() / exact - 1, np.sqrt((drawn.kurt() + 2) / (4 * len(drawn)))

    return draw


def hard(name: str, bits_alone: bool) -> Job:
    rng, size = np.random.default_rng(0), HARD_SIZE
    x, arm = rng.normal(size=(size, 10)), np.arange(size) % 2
    margins = [Continuous(k, margin=1) for k in range(10)]
    survival = [TimeToEvent(k, k + 5) for k in range(4)]
    data, endpoints = {
        "Ten tiers of five levels": (np.round(x).clip(-2, 2), None),
        "Ten tiers with margins": (x, margins),
        "Ten tiers with wide margins": (x / 3, margins),
        "Ten binary tiers": (x > 1, None),
        "Everything tied": (0 * x, None),
        "Four tiers, 95% censored": (np.c_[abs(x[:, :5]), x[:, 5:] > 1.645], survival),
        "Five tiers, half missing": (np.where(x[:, 5:] > 0, np.nan, x[:, :5]), None),
        "Five tiers, arms of 100 to 1": (x, margins[:5]),
        "Five tiers, sorted": (np.sort(x, axis=0), margins[:5]),
    }[name]
    if "100 to 1" in name:
        arm = np.arange(size) % 101 > 0
    if bits_alone:
        splitting.LEAF = splitting.SORTED_LEAF = size
    return lambda: WinRatioTest(endpoints, progress=False).fit(data, arm).wins


HARD = [
    "Ten tiers of five levels",
    "Ten tiers with margins",
    "Ten tiers with wide margins",
    "Ten binary tiers",
    "Everything tied",
    "Four tiers, 95% censored",
    "Five tiers, half missing",
    "Five tiers, arms of 100 to 1",
    "Five tiers, sorted",
]


def recurrent(after_death: bool) -> Job:
    events = RecurrentEvents("hosp_times", follow_up="death_time", tiebreak="last")
    test = WinRatioTest([HIERARCHY[0], events] if after_death else [events], progress=False)
    return partial(test.fit, make_heart_failure_trial(20_000, 0), "arm")


def matched() -> Job:
    trial = heart_failure(200_000).sort_values("arm").assign(pair=np.arange(200_000) % 100_000)
    return partial(WinRatioTest(HIERARCHY, matched="pair", progress=False).fit, trial, "arm")


def weighted() -> Job:
    weights = np.random.default_rng(0).uniform(1, 5, 100_000)
    return partial(
        WinRatioTest(HIERARCHY, progress=False).fit, heart_failure(100_000), "arm", weights
    )


def exact(size: int) -> Job:
    return WinRatioTest(HIERARCHY).fit(heart_failure(size), "arm").exact_pvalue


def power(n_jobs: int) -> Job:
    arguments = (WinRatioTest(HIERARCHY), make_heart_failure_trial, 500, 2000, 0, n_jobs)
    return partial(simulate_power, *arguments, progress=False)


TASKS = {
    "Recurrent events alone, 20,000 patients": (recurrent, False),
    "Death, then recurrent events, 20,000 patients": (recurrent, True),
    "100,000 matched pairs": (matched,),
    "100,000 weighted patients": (weighted,),
    "Exact p-value, 200 patients": (exact, 200),
    "Exact p-value, 632 patients": (exact, 632),
    "2,000 simulated trials of 500, one worker": (power, 1),
    "2,000 simulated trials of 500, two workers": (power, 2),
}


def _measure(prepare: Callable[..., Job], *arguments: Any) -> tuple[float, float, Any]:
    warnings.simplefilter("ignore", WinRatioWarning)
    job, times = prepare(*arguments), []
    while sum(times) < 6 and len(times) < 100:
        start = time.perf_counter()
        answer = job()
        times.append(time.perf_counter() - start)
    get_reusable_executor().shutdown()  # Idle joblib workers would keep this process alive.
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
    return min(times), peak, answer if isinstance(answer, int | tuple | np.integer) else None


def measure(*job: Any) -> tuple[str, str, Any]:
    """Return the best time of six seconds' runs, the peak memory, and the answer."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        seconds, peak, answer = pool.submit(_measure, *job).result()
    return f"{seconds:.3g} s", f"{peak:.0f} MiB", answer


def show(*cells: Any, header: bool = False) -> None:
    line = f"| {' | '.join(map(str, cells))} |"
    print(f"\n{line}\n{'|---' * len(cells)}|" if header else line, flush=True)


def main(parts: list[str]) -> None:
    if "sizes" in parts:
        show(
            "Patients",
            "Fit",
            "Peak memory",
            "Fit, `n_jobs=2`",
            "Broadcasting",
            "Its peak memory",
            header=True,
        )
        for size in (500, 2000, 20_000, 100_000, 1_000_000):
            *ours, wins = measure(fit, size)
            *theirs, expected = measure(broadcast, size) if size <= 20_000 else ("", "", wins)
            assert wins == expected
            show(f"{size:,}", *ours, measure(fit, size, 2)[0] if size > 20_000 else "", *theirs)
    if "monte-carlo" in parts:
        show(
            "Patients",
            "10,000 draws",
            "Peak memory",
            "Error",
            "Monte Carlo standard error",
            header=True,
        )
        for size in (500, 2000, 20_000):
            *cost, (error, standard_error) = measure(monte_carlo, size)
            show(f"{size:,}", *cost, f"{error:+.2%}", f"{standard_error:.2%}")
    if "hierarchies" in parts:
        show("Hierarchy", "Fit", "Peak memory", "Bit masks alone", header=True)
        for name in HARD:
            (*ours, wins), (alone, _, expected) = (
                measure(hard, name, False),
                measure(hard, name, True),
            )
            assert wins == expected
            show(name, *ours, alone)
    if "tasks" in parts:
        show("Task", "Time", "Peak memory", header=True)
        for name, job in TASKS.items():
            show(name, *measure(*job)[:2])


if __name__ == "__main__":
    main(sys.argv[1:] or ["sizes", "monte-carlo", "hierarchies", "tasks"])
