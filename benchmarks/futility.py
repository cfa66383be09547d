"""Monitor simulated trials of the planned size, and compare how they stop with the plan.

python benchmarks/futility.py [--trials 2000]
"""

import argparse
import warnings
from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed
from planning import DEATH, DELAYED, STRONG, TIERS

from winratio import WinOddsTest, WinRatioTest, WinRatioWarning, monitor
from winratio.planning import Scenario, plan_trial

SETTINGS = {
    "Three tiers": (WinRatioTest(TIERS), STRONG, {"looks": [1.6, 2.3], "futility": -2}),
    "A delayed effect": (
        WinRatioTest([DEATH], alternative="greater"),
        DELAYED,
        {"looks": [2], "futility": "obrien-fleming", "alpha": 0.025},
    ),
    "Win odds, rising accrual": (
        WinOddsTest(TIERS),
        replace(STRONG, accrual_rates=[1, 2, 3]),
        {"looks": [2], "futility": "pocock", "power": 0.8},
    ),
}
NO_EFFECT = {"hazard_ratio": 1, "rate_ratio": 1, "difference": 0}


def without_effects(scenario: Scenario) -> Scenario:
    outcomes = {
        name: replace(outcome, **{k: v for k, v in NO_EFFECT.items() if hasattr(outcome, k)})
        for name, outcome in scenario.outcomes.items()
    }
    return replace(scenario, outcomes=outcomes)


def stop(test, scenario, plan, alpha, seed) -> tuple[int, bool]:
    """Return the look at which the trial stops, and whether with success."""
    warnings.simplefilter("ignore", WinRatioWarning)
    looks = {at: scenario(plan.n, seed, at) for at in plan.looks.index}
    interim = monitor(test, looks, "arm", fractions=plan.looks["fraction"], id="id", alpha=alpha)
    table = interim.summary_frame()
    success = (table["statistic"] >= table["boundary"]).to_numpy()
    ends = success | (table["statistic"] < plan.looks["futility"].to_numpy()).to_numpy()
    look = int(np.append(ends[:-1], True).argmax())
    return look, bool(success[look])


def compared(planned, simulated) -> str:
    return ", ".join(
        f"{100 * a:.1f} ({100 * b:.1f})" for a, b in zip(planned, simulated, strict=True)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=2000)
    seeds = range(1, parser.parse_args().trials + 1)
    print(
        "| Scenario | Effect | Success at each look | Ending without success |\n|---|---|---|---|"
    )
    for name, (test, scenario, arguments) in SETTINGS.items():
        plan = plan_trial(test, scenario, **arguments)
        truths = {"planned": (scenario, ""), "none": (without_effects(scenario), "_with_no_effect")}
        for effect, (truth, suffix) in truths.items():
            alpha = arguments.get("alpha", 0.05)
            found = Parallel(n_jobs=-1)(delayed(stop)(test, truth, plan, alpha, k) for k in seeds)
            look, success = np.array(found).T
            cells = [
                compared(
                    plan.looks[column + suffix],
                    np.bincount(look[success == kind], minlength=len(plan.looks)) / len(seeds),
                )
                for column, kind in (("stopping", 1), ("stopping_for_futility", 0))
            ]
            print(f"| {name} | {effect} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
