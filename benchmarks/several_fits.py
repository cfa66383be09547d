"""Measure the overall type I error of interim looks, and the family-wise error of several tests.

python benchmarks/several_fits.py [--trials 6000]
"""

import argparse
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from winratio import Continuous, TimeToEvent, WinRatioTest, WinRatioWarning, monitor, simultaneous

DEATH = TimeToEvent("death", follow_up="follow_up")
ENDPOINTS = [
    DEATH,
    TimeToEvent("admission", follow_up="follow_up"),
    Continuous("score", margin=0.3),
]
FRACTIONS = [1 / 3, 2 / 3, 1]
# gsDesign's O'Brien-Fleming boundaries, which take the increments to be independent.
TEXTBOOK = np.array([3.7103, 2.5114, 1.9930])
# The years of accrual, and the calendar times of the looks.
SCHEDULES = {"Slow accrual": (3, (1.6, 2.6, 3.6)), "Fast accrual": (0.5, (0.9, 1.5, 4))}


def draw(rng: np.random.Generator, size: int, accrual: float, n_arms: int = 2) -> pd.DataFrame:
    frailty = rng.gamma(2, 0.5, size)
    return pd.DataFrame(
        {
            "USUBJID": np.arange(size),
            "arm": np.arange(size) % n_arms,
            "entry": rng.uniform(0, accrual, size),
            "death": rng.exponential(7 / frailty),
            "admission": rng.exponential(3 / frailty),
            "score": rng.normal(-0.4 * frailty),
        }
    )


def as_of(trial: pd.DataFrame, time: float) -> pd.DataFrame:
    """The score is measured after half a year."""
    trial = trial[trial["entry"] < time]
    follow_up = np.minimum(time - trial["entry"], trial["death"])
    return trial.assign(
        follow_up=follow_up,
        death=trial["death"].where(trial["death"] <= follow_up),
        admission=trial["admission"].where(trial["admission"] <= follow_up),
        score=trial["score"].where(follow_up > 0.5),
    )


def looks(schedule: str, rng: np.random.Generator) -> list[float]:
    accrual, times = SCHEDULES[schedule]
    trial = draw(rng, 400, accrual)
    tables = {time: as_of(trial, time) for time in times}
    test = WinRatioTest(ENDPOINTS, alternative="greater")
    results = monitor(test, tables, "arm", fractions=FRACTIONS, alpha=0.025)
    table = results.summary_frame()
    by_textbook = (table["statistic"] >= TEXTBOOK).any()
    return [table["crossed"].any(), by_textbook, results.correlation.iloc[1, 2]]


def family(kind: str, rng: np.random.Generator) -> list[float]:
    trial = as_of(draw(rng, 600, 2, n_arms=4), 3.5)
    alternatives = {
        "Three doses": [{"treatment": dose, "control": 0} for dose in (1, 2, 3)],
        "Three depths of the hierarchy": [{"endpoints": ENDPOINTS[:k]} for k in (1, 2, 3)],
        "Four horizons": [
            {"endpoints": [replace(each, horizon=horizon) for each in ENDPOINTS[:2]]}
            for horizon in (0.5, 1, 2, 3)
        ],
    }[kind]
    test = WinRatioTest(ENDPOINTS, treatment=[1, 3], control=[0, 2])
    table = simultaneous(test, trial, "arm", dict(enumerate(alternatives)))
    smallest = table["pvalue"].min()
    return [table["adjusted_pvalue"].min() <= 0.05, smallest <= 0.05 / len(table), smallest <= 0.05]


def simulate(function: Callable[..., list[float]], setting: str, seeds: range) -> list[list[float]]:
    warnings.simplefilter("ignore", WinRatioWarning)
    return [function(setting, np.random.default_rng([len(setting), seed])) for seed in seeds]


def means(function: Callable[..., list[float]], setting: str, n_trials: int) -> np.ndarray:
    tasks = (delayed(simulate)(function, setting, range(k, n_trials, 20)) for k in range(20))
    return np.concatenate(Parallel(n_jobs=-1)(tasks)).mean(axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=6000)
    n_trials = parser.parse_args().trials
    print("| Trial | `monitor` | Textbook boundaries | Correlation of the last two looks |")
    for schedule in SCHEDULES:
        ours, textbook, correlation = means(looks, schedule, n_trials)
        print(f"| {schedule} | {ours:.2%} | {textbook:.2%} | {correlation:.2f} |", flush=True)
    print("| Family | `simultaneous` | Bonferroni | Unadjusted |")
    for kind in ("Three doses", "Three depths of the hierarchy", "Four horizons"):
        rates = " | ".join(f"{rate:.1%}" for rate in means(family, kind, n_trials // 2))
        print(f"| {kind} | {rates} |", flush=True)


if __name__ == "__main__":
    main()
