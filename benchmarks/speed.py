"""Measure the time and peak memory of whole fits, and print Markdown tables.

    python benchmarks/speed.py [sizes] [hierarchies] [workers] [tasks]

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

from winratio import (
    Continuous,
    LastCommonVisit,
    RecurrentEvents,
    TimeToEvent,
    WinRatioTest,
    WinRatioWarning,
    WinRegression,
    components,
    impute,
    tipping_point,
)
from winratio._core.counting.crossovers import CROSSOVERS
from winratio.datasets import make_adam_trial, make_heart_failure_trial
from winratio.planning import simulate_power
from winratio.reshape import add_events, add_visits

DEATH, ADMISSION = TimeToEvent("death_time", event="death"), TimeToEvent("hosp_time", event="hosp")
SCORE, RECURRENT = (
    Continuous("kccq", margin=5),
    partial(RecurrentEvents, "hosp_times", follow_up="death_time"),
)
THREE_TIERS, WITH_RECURRENT = [DEATH, ADMISSION, SCORE], [DEATH, RECURRENT(), SCORE]
COVARIATES, VISITS = list("abcd"), [f"day {day}" for day in range(180, 901, 180)]
TWO_YEARS = [TimeToEvent(each.time, each.event, horizon=730) for each in (DEATH, ADMISSION)]
KCCQ = ["KCCQ_CHG_12", "KCCQ_CHG_52"]
BEFORE_DEATH = {"unless": "DTHDT", "at": [84, 364], "origin": "RANDDT"}
HARD_SIZE = 50_000
Job = Callable[[], Any]


def heart_failure(size: int, endpoints: list[Any]) -> pd.DataFrame:
    """Return the simulated trial with no two times alike, which is the harder case."""
    trial, rng = make_heart_failure_trial(size, 0), np.random.default_rng(0)
    hours = rng.random(size)
    trial[["death_time", "hosp_time"]] += hours[:, None]
    trial["kccq"] += rng.random(size) / 10
    trial[COVARIATES], trial["weight"] = rng.normal(size=(size, 4)), rng.uniform(1, 5, size)
    if isinstance(endpoints[-1], LastCommonVisit):
        for name in VISITS:
            trial[name] = (trial["kccq"] + rng.normal(0, 8, size)).where(
                trial["death_time"] > int(name[4:])
            )
    has_lists = any(isinstance(each, RecurrentEvents) for each in endpoints)
    return trial if has_lists else trial.drop(columns="hosp_times")


def fit(endpoints: list[Any], options: dict[str, Any], size: int, n_jobs: int = 1) -> Job:
    options, trial = dict(options), heart_failure(size, endpoints)
    weights = options.pop("weights", None)
    test = WinRatioTest(endpoints, **options, n_jobs=n_jobs, progress=False)
    return lambda: test.fit(trial, "arm", weights).conf_int()


def regress(size: int, n_jobs: int = 1) -> Job:
    model = WinRegression(THREE_TIERS[:2], covariates=COVARIATES, n_jobs=n_jobs, progress=False)
    return partial(model.fit, heart_failure(size, THREE_TIERS), "arm")


def protocol(n_jobs: int = 1) -> WinRatioTest:
    dates = {"follow_up": "EOSDT", "origin": "RANDDT"}
    endpoints = [
        TimeToEvent("DTHDT", **dates),
        RecurrentEvents("HFH", **dates),
        LastCommonVisit(KCCQ, margin=5),
    ]
    design = {"treatment": ["Low", "High"], "control": "Placebo", "strata": "REGION"}
    return WinRatioTest(endpoints, **design, covariates=["AGE"], n_jobs=n_jobs, progress=False)


def joined(adsl: pd.DataFrame, events: pd.DataFrame, adqs: pd.DataFrame) -> pd.DataFrame:
    return add_visits(add_events(adsl, events, kind="EVENT", time="ADT"), adqs, value="CHG")


def dated(size: int) -> Job:
    trial = joined(*make_adam_trial(size, random_state=0))
    return lambda: protocol().fit(trial, "TRT01P").conf_int()


def delivered(size: int) -> Job:
    tables = make_adam_trial(size, random_state=0)
    return lambda: protocol().fit(joined(*tables), "TRT01P").summary().as_text()


def tipping(n_shifts: int, n_jobs: int = 1) -> Job:
    trial = joined(*make_adam_trial(1200, random_state=0))
    imputed = impute(trial, KCCQ, by="TRT01P", **BEFORE_DEATH, n_imputations=20, random_state=0)
    arguments = (protocol(n_jobs), trial, "TRT01P", imputed)
    return partial(
        tipping_point, *arguments, columns=KCCQ[1:], shifts=np.linspace(0, -20, n_shifts)
    )


PERON = partial(fit, THREE_TIERS[:2], {"censoring": "peron"})
SIZES = {
    "Death, first admission, a score": (partial(fit, THREE_TIERS, {}), 1_000_000),
    "The same, by permutation": (partial(fit, THREE_TIERS, {"method": "permutation"}), 200_000),
    "The same, with four covariates": (
        partial(fit, THREE_TIERS, {"covariates": COVARIATES}),
        200_000,
    ),
    "The same, with weights": (partial(fit, THREE_TIERS, {"weights": "weight"}), 200_000),
    "The same, by IPCW": (partial(fit, [*TWO_YEARS, SCORE], {"censoring": "ipcw"}), 200_000),
    "Death, recurrent admissions, a score": (partial(fit, WITH_RECURRENT, {}), 200_000),
    'The same, with `tiebreak="last"`': (
        partial(fit, [DEATH, RECURRENT(tiebreak="last"), SCORE], {}),
        200_000,
    ),
    "Death, the last of five visits": (
        partial(fit, [DEATH, LastCommonVisit(VISITS, margin=5)], {}),
        200_000,
    ),
    "Dates, recurrent admissions, visits, strata, a covariate": (dated, 200_000),
    "The same, from three tables to the summary": (delivered, 200_000),
    "Death, first admission, by Péron's rule": (PERON, 20_000),
    "Regression of those on five covariates": (regress, 20_000),
}


def hard(name: str, bits_alone: bool, size: int = HARD_SIZE, n_jobs: int = 1) -> Job:
    rng = np.random.default_rng(0)
    x, arm = rng.normal(size=(size, 20)), np.arange(size) % 2
    data, endpoints = HARD[name](x)
    if bits_alone:
        CROSSOVERS.bit_masks = CROSSOVERS.last_bit_masks = size
    test = WinRatioTest(endpoints, n_jobs=n_jobs, progress=False)
    return lambda: int(test.fit(data, arm).scores.abs().sum())


def censored(
    x: np.ndarray, n_tiers: int, bound: float, margin: float
) -> tuple[np.ndarray, list[Any]]:
    return np.c_[abs(x[:, :10]), x[:, 10:] > bound], [
        TimeToEvent(k, k + 10, margin=margin) for k in range(n_tiers)
    ]


WIDE = "Ten censored tiers with wide margins"
HARD: dict[str, Callable[[np.ndarray], tuple[np.ndarray, Any]]] = {
    "Ten tiers of five levels": lambda x: (np.round(x[:, :10]).clip(-2, 2), None),
    "Ten tiers with margins": lambda x: (x, [Continuous(k, margin=1) for k in range(10)]),
    WIDE: partial(censored, n_tiers=10, bound=0, margin=1),
    "Four tiers, 95% censored": partial(censored, n_tiers=4, bound=1.645, margin=0),
    "Five tiers, half missing": lambda x: (np.where(x[:, 5:10] > 0, np.nan, x[:, :5]), None),
}


def simulate(n_jobs: int = 1) -> Job:
    arguments = (WinRatioTest(WITH_RECURRENT), make_heart_failure_trial, 500, 4000, 0, n_jobs)
    return partial(simulate_power, *arguments, progress=False)


WORKERS = {
    f"{WIDE}: 200,000, with `scores`": partial(hard, WIDE, False, 200_000),
    "Péron's rule: 30,000": partial(PERON, 30_000),
    "Regression: 20,000": partial(regress, 20_000),
    "4,000 simulated trials of 500, with recurrent admissions": simulate,
    "A tipping point of 2,500 fits": partial(tipping, 125),
}


def one_with_many_events() -> Job:
    trial = heart_failure(20_000, WITH_RECURRENT)
    trial.at[0, "hosp_times"] = np.linspace(0, trial.at[0, "death_time"], 200).tolist()
    return partial(WinRatioTest(WITH_RECURRENT).fit, trial, "arm")


def matched() -> Job:
    trial = heart_failure(200_000, THREE_TIERS).sort_values("arm")
    test = WinRatioTest(THREE_TIERS, matched="pair", progress=False)
    return partial(test.fit, trial.assign(pair=np.arange(200_000) % 100_000), "arm")


def after_a_fit(size: int, method: str, *arguments: Any) -> Job:
    results = WinRatioTest(THREE_TIERS).fit(heart_failure(size, THREE_TIERS), "arm")
    return partial(getattr(results, method), *arguments)


def ties_by_cause(size: int) -> Job:
    """Each call needs a fit of its own, so this times both."""
    trial = heart_failure(size, THREE_TIERS)
    return lambda: WinRatioTest(THREE_TIERS).fit(trial, "arm").tiers


def its_components(size: int) -> Job:
    results = WinRatioTest(THREE_TIERS).fit(heart_failure(size, THREE_TIERS), "arm")
    return partial(components, results)


IPCW = partial(fit, [*TWO_YEARS, SCORE])
LOSS = {"censoring": "ipcw", "censoring_covariates": [COVARIATES[0], TWO_YEARS[1]]}
TASKS = {
    "A fit of 100,000": (fit, THREE_TIERS, {}, 100_000),
    "The same, with `tiers` and its ties by cause": (ties_by_cause, 100_000),
    "`components` of that fit, without the fit": (its_components, 100_000),
    "IPCW, 100,000 patients": (IPCW, {"censoring": "ipcw"}, 100_000),
    "The same, with a model of dropout on a baseline value and an event": (IPCW, LOSS, 100_000),
    "Recurrent admissions, 20,000 patients, one of them with 200": (one_with_many_events,),
    "A tipping point of 420 dated fits of 1,200": (tipping, 21),
    "100,000 matched pairs": (matched,),
    "Exact p-value, 200 patients": (after_a_fit, 200, "exact_pvalue"),
    "Exact p-value, 632 patients": (after_a_fit, 632, "exact_pvalue"),
    "10,000 bootstrap draws by `resample`, 2,000 patients": (
        after_a_fit,
        2000,
        "resample",
        10_000,
        0,
    ),
}


def _measure(prepare: Callable[..., Job], *arguments: Any) -> tuple[float, float, Any]:
    warnings.simplefilter("ignore", WinRatioWarning)
    job, times = prepare(*arguments), []
    while len(times) < 2 or (sum(times) < 2 and len(times) < 100):
        start = time.perf_counter()
        answer = job()
        times.append(time.perf_counter() - start)
    get_reusable_executor().shutdown()  # Idle joblib workers would keep this process alive.
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
    return min(times), peak, answer if isinstance(answer, int) else None


def measure(*job: Any) -> tuple[float, float, Any]:
    """Return the best time of two runs or two seconds' worth, the peak memory, and the answer."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, *job).result()


def show(*cells: Any, header: bool = False) -> None:
    """Print a row of a table, in which times are in seconds."""
    texts = [f"{cell:.2g}" if isinstance(cell, float) else str(cell) for cell in cells]
    line = f"| {' | '.join(texts)} |"
    print(f"\n{line}\n{'|---' * len(cells)}|" if header else line, flush=True)


def main(parts: list[str]) -> None:
    if "sizes" in parts:
        sizes = (500, 2000, 20_000, 200_000, 1_000_000)
        show("Analysis", *(f"{size:,}" for size in sizes), "Growth", "MiB", header=True)
        for name, (job, most) in SIZES.items():
            found = {size: measure(job, size) for size in sizes if size <= most}
            top = min(most, 200_000)
            growth = found[top][0] / found[top // 10][0]
            times = (found[size][0] if size in found else "" for size in sizes)
            show(name, *times, f"{growth:.0f}x", f"{found[most][1]:.0f}")
    if "hierarchies" in parts:
        show("Hierarchy", "Fit and `scores`", "Bit masks alone", header=True)
        for name in HARD:
            (ours, _, answer), (alone, _, expected) = (
                measure(hard, name, each) for each in (False, True)
            )
            assert answer == expected
            show(name, ours, alone)
    if "workers" in parts:
        show("Task", "One worker", "Two", "Gain", header=True)
        for name, job in WORKERS.items():
            one, two = (measure(job, n_jobs)[0] for n_jobs in (1, 2))
            show(name, one, two, f"{one / two:.2f}x")
    if "tasks" in parts:
        show("Task", "Seconds", header=True)
        for name, job in TASKS.items():
            show(name, measure(*job)[0])


if __name__ == "__main__":
    main(sys.argv[1:] or ["sizes", "hierarchies", "workers", "tasks"])
