"""Measure the estimate after stopping, and the level of a trial whose size is chosen at a look.

python benchmarks/stopping.py [--trials 2000]
"""

import argparse
import warnings
from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import norm

from winratio import TimeToEvent, WinRatioTest, WinRatioWarning, monitor
from winratio.planning import Event, Scenario

ENDPOINTS = [TimeToEvent(name, follow_up="follow_up") for name in ("death", "stroke")]
# Each has a test, its alpha, and the true win ratio.
SETTINGS = {
    "Two-sided": (WinRatioTest(ENDPOINTS), 0.05, 1.5),
    "Two-sided, no effect": (WinRatioTest(ENDPOINTS), 0.05, 1),
    "One-sided": (WinRatioTest(ENDPOINTS, alternative="greater"), 0.025, 1.35),
    "One-sided, null=0.75": (WinRatioTest(ENDPOINTS, alternative="greater", null=0.75), 0.025, 1.1),
}


def scenario_with(win_ratio: float) -> Scenario:
    """Independent events with one hazard ratio have the same win ratio at any follow-up."""
    outcomes = {
        "death": Event(risk=0.15, hazard_ratio=1 / win_ratio, terminal=True),
        "stroke": Event(risk=0.3, hazard_ratio=1 / win_ratio),
    }
    return Scenario(outcomes, accrual=2, follow_up=1, dropout=0.05)


def after_stopping(name: str, seed: int) -> list[bool]:
    warnings.simplefilter("ignore", WinRatioWarning)
    test, alpha, truth = SETTINGS[name]
    looks = {at: scenario_with(truth)(500, seed, at) for at in (1.5, 2.2, 3)}
    design = {"fractions": [0.35, 0.7, 1], "spending": "pocock", "alpha": alpha, "id": "id"}
    results = monitor(test, looks, "arm", **design)
    final, table = results.final(), results.summary_frame()
    return [
        final.low <= truth <= final.high,
        final.estimate > truth,
        table.loc[final.name, "estimate"] > truth,
        (final.pvalue < alpha) == table["crossed"].any(),
    ]


def resized(seed: int) -> list[bool]:
    """The size follows the manual's recipe, from the first group's unfinished follow-up."""
    warnings.simplefilter("ignore", WinRatioWarning)
    test, n1, n2 = WinRatioTest(ENDPOINTS), 200, 200
    scenario = replace(scenario_with(1), accrual=1, follow_up=1.5, correlation=0.4)
    interim = test.fit(scenario(n1, [seed, 1], at=1), "arm").statistic
    needed, drift = 1.96 * 2**0.5 - interim, interim / n1**0.5
    is_promising = 0.36 <= norm.cdf(drift * n2**0.5 - needed) < 0.9
    if is_promising:
        n2 = int(min(((needed + norm.ppf(0.9)) / drift) ** 2, 2 * (n1 + n2) - n1))
    z1 = test.fit(scenario(n1, [seed, 1]), "arm").statistic
    z2 = test.fit(scenario(n2, [seed, 2]), "arm").statistic
    return [(z1 + z2) / 2**0.5 >= 1.96, is_promising]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=2000)
    n_trials = parser.parse_args().trials
    print("| Test | Coverage | Estimate too high | Plain estimate too high | p agrees |")
    for name in SETTINGS:
        found = Parallel(n_jobs=-1)(delayed(after_stopping)(name, k) for k in range(n_trials))
        shares = " | ".join(f"{share:.1%}" for share in np.mean(found, axis=0))
        print(f"| {name} | {shares} |", flush=True)
    found = Parallel(n_jobs=-1)(delayed(resized)(seed) for seed in range(5 * n_trials))
    print("A new size: rejects {:.2%}; enlarged {:.1%}".format(*np.mean(found, axis=0)))


if __name__ == "__main__":
    main()
