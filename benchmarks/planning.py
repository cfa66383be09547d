"""Simulate trials of the planned size, and compare their power with the aim.

python benchmarks/planning.py [--trials 4000]
"""

import argparse
import time
import warnings
from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed

from winratio import (
    Continuous,
    RecurrentEvents,
    TimeToEvent,
    WinDifferenceTest,
    WinOddsTest,
    WinRatioTest,
    WinRatioWarning,
    monitor,
)
from winratio.planning import Event, Levels, Recurrence, Scenario, Score, plan_trial

DEATH = TimeToEvent("death", follow_up="follow_up")
ADMISSIONS = RecurrentEvents("admissions", follow_up="follow_up")
SCORE = Continuous("score", margin=5)
TIERS = [DEATH, ADMISSIONS, SCORE]
OUTCOMES = {
    "death": Event(risk=0.1, hazard_ratio=0.85, terminal=True),
    "admissions": Recurrence(rate=0.4, rate_ratio=0.78, dispersion=1),
    "score": Score(mean=2, sd=18, difference=3, at=1, missing=0.05),
}
USUAL = Scenario(OUTCOMES, accrual=2, follow_up=1, dropout=0.03, correlation=0.3)


def changed(**outcomes: Event | Recurrence | Score | Levels) -> Scenario:
    return replace(USUAL, outcomes=OUTCOMES | outcomes)


STRONG = changed(
    death=Event(risk=0.2, hazard_ratio=0.7, terminal=True),
    score=Score(mean=2, sd=18, difference=7, at=1),
)
DELAYED = changed(death=Event(risk=0.3, hazard_ratio=0.55, shape=1.4, delay=0.5, terminal=True))
RARE = changed(death=Event(risk=0.02, hazard_ratio=0.6, terminal=True))
ORDINAL = Levels(control=[0.2, 0.3, 0.4, 0.1], treatment=[0.1, 0.25, 0.45, 0.2])
BASELINE = Scenario(
    {"before": Score(mean=0, sd=18), "score": Score(mean=0, sd=18, difference=5)},
    follow_up=0,
    correlation=0.7,
)
NO_EFFECT = replace(
    USUAL, outcomes={"death": Event(risk=0.2, terminal=True), "score": Score(mean=0, sd=18, at=1)}
)
SETTINGS = {
    "Three tiers": (WinRatioTest(TIERS), USUAL, {}),
    "Correlation 0.8, 80% power": (
        WinRatioTest(TIERS),
        replace(STRONG, correlation=0.8),
        {"power": 0.8},
    ),
    "Win odds, 2 to 1": (WinOddsTest(TIERS), replace(STRONG, allocation=2 / 3), {}),
    "Permutation, 3 to 1": (
        WinDifferenceTest(TIERS, method="permutation"),
        replace(STRONG, allocation=0.75),
        {},
    ),
    "Rare deaths alone": (WinRatioTest([DEATH]), RARE, {}),
    "Four levels": (WinOddsTest(["level"]), Scenario({"level": ORDINAL}, follow_up=0), {}),
    "A large effect": (
        WinRatioTest([SCORE]),
        changed(score=Score(mean=0, sd=18, difference=10)),
        {},
    ),
    "A baseline covariate": (WinRatioTest([SCORE], covariates=["before"]), BASELINE, {}),
    "Non-inferiority": (
        WinRatioTest([DEATH, SCORE], null=0.75, alternative="greater"),
        NO_EFFECT,
        {"alpha": 0.025},
    ),
    "IPCW, 20% dropout": (
        WinRatioTest(
            [replace(DEATH, horizon=1.5), replace(ADMISSIONS, horizon=1.5)], censoring="ipcw"
        ),
        replace(STRONG, dropout=0.2),
        {},
    ),
    "One look": (WinRatioTest(TIERS), STRONG, {"looks": [2]}),
    "A delayed effect, two looks": (WinRatioTest([DEATH]), DELAYED, {"looks": [1.5, 2.25]}),
    "Win difference, a Pocock look": (
        WinDifferenceTest(TIERS),
        STRONG,
        {"looks": [1.8], "spending": "pocock"},
    ),
}


def succeeds(name: str, n: int, fractions: list[float], seed: int) -> bool:
    warnings.simplefilter("ignore", WinRatioWarning)
    test, scenario, arguments = SETTINGS[name]
    alpha = arguments.get("alpha", 0.05)
    if "looks" not in arguments:
        results = test.fit(scenario(n, seed), "arm")
        return results.pvalue <= alpha and results.statistic > 0
    looks = {at: scenario(n, seed, at) for at in (*arguments["looks"], None)}
    spending = arguments.get("spending", "obrien-fleming")
    interim = monitor(test, looks, "arm", fractions=fractions, id="id", spending=spending)
    return interim.conditional_power() == 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=4000)
    trials = parser.parse_args().trials
    print("| Scenario | Size | Seconds | Aim | Simulated power |\n|---|---|---|---|---|")
    for name, (test, scenario, arguments) in SETTINGS.items():
        start = time.process_time()
        plan = plan_trial(test, scenario, **arguments)
        seconds = time.process_time() - start
        fractions = plan.looks["fraction"].tolist()
        found = Parallel(n_jobs=-1)(
            delayed(succeeds)(name, plan.n, fractions, seed) for seed in range(1, trials + 1)
        )
        print(
            f"| {name} | {plan.n:,} ± {plan.n_error:.0f} | {seconds:.1f} "
            f"| {arguments.get('power', 0.9):.0%} | {np.mean(found):.1%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
