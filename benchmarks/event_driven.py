"""Simulate trials that end at a number of events, or that look at shares of the information.

python benchmarks/event_driven.py [--trials 4000]
"""

import argparse
import warnings
from dataclasses import replace

import numpy as np
from futility import without_effects
from joblib import Parallel, delayed
from planning import DEATH, DELAYED, STRONG, TIERS

from winratio import TimeToEvent, WinRatioTest, monitor
from winratio.planning import plan_trial, simulate_power

FRACTIONS = [0.3, 0.6, 1]


def by_deaths(endpoints, seed: int) -> tuple[bool, bool]:
    """Return whether a trial with no effect crosses a boundary, and whether anything warns."""
    scenario = replace(without_effects(STRONG), follow_up=5)
    looks = {n: replace(scenario, until={"death": n})(500, seed) for n in (30, 60, 100)}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = monitor(WinRatioTest(endpoints), looks, "arm", fractions=FRACTIONS, id="id")
        return results.final()["pvalue"] < 0.05, bool(caught)


def information(test, scenario, plan, seed: int) -> tuple[float, ...]:
    """Return each look's information, and then whether anything warns."""
    looks = {at: scenario(plan.n, seed, at) for at in plan.looks.index}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = monitor(test, looks, "arm", fractions=FRACTIONS, id="id")
        results.final()
    return *results.summary_frame()["information"], bool(caught)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=4000)
    n_trials, run = parser.parse_args().trials, Parallel(n_jobs=-1)
    early = TimeToEvent("death", follow_up="follow_up", horizon=1)
    first = TimeToEvent("admissions", follow_up="follow_up")
    for name, endpoints, driven_by in (
        ("Death to a horizon", [early], ["death"]),
        ("First admissions", [DEATH, first], ["admissions"]),
        ("Deaths and admissions", TIERS, ["death", "admissions"]),
    ):
        test = WinRatioTest(endpoints)
        plan = plan_trial(test, STRONG, driven_by=driven_by)
        driven = replace(STRONG, follow_up=4, until=plan.until)
        row = simulate_power(test, driven, plan.n, n_trials, 0, n_jobs=-1).iloc[0]
        print(f"{name}: power {row.power:.3f} for 0.9, duration {row.mean_duration:.3f} for 3")
    for name, endpoints in (("Death", [DEATH]), ("Three tiers", TIERS)):
        found = run(delayed(by_deaths)(endpoints, seed) for seed in range(n_trials))
        rejects, warns = np.mean(found, axis=0)
        print(f"{name}, at 30, 60 and 100 deaths: {rejects:.1%} reject, and {warns:.1%} warn")
    for name, endpoints, scenario in (
        ("Three tiers", TIERS, STRONG),
        ("Delayed", [DEATH], DELAYED),
    ):
        test = WinRatioTest(endpoints)
        plan = plan_trial(test, scenario, fractions=FRACTIONS)
        trials = (delayed(information)(test, scenario, plan, k) for k in range(n_trials // 10))
        *found, warns = np.mean(run(trials), axis=0)
        print(f"{name}: shares {np.round(found / found[-1], 3)}, and {warns:.1%} warn")
