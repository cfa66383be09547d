"""Measure type I error and interval coverage by simulation, and print Markdown tables.

python benchmarks/calibration.py [--trials 10000] [--only TEXT]
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy import special

from winratio import TimeToEvent, WinRatioTest, WinRatioWarning
from winratio._inference.measures import MEASURES
from winratio._inference.normal import infer

METHODS = ("bootstrap", "permutation", "u-statistic")
SEED = 2019
TRIALS_A_TASK = 500


class Setting(NamedTuple):
    """`draw(rng, m, n, effect)` returns the arguments of fit. `effect` 0 is no effect."""

    name: str
    draw: Callable[..., tuple[Any, ...]]
    m: int
    n: int
    effect: float = 1.5
    options: dict[str, Any] = {}  # noqa: RUF012
    with_null: bool = True


def arms(m: int, n: int) -> np.ndarray:
    return np.arange(m + n) < m


def shift(win_ratio: float, spread: float = 1) -> float:
    """Return the difference of two normal means that gives the win ratio."""
    return special.ndtri(win_ratio / (1 + win_ratio)) * np.hypot(spread, 1) if win_ratio else 0


def normal(
    rng: np.random.Generator, m: int, n: int, effect: float, spread: float = 1
) -> tuple[Any, ...]:
    arm = arms(m, n)
    return rng.normal(arm * shift(effect, spread), np.where(arm, spread, 1))[:, None], arm


def censored(rng: np.random.Generator, m: int, n: int, effect: float) -> tuple[Any, ...]:
    """Death (90% censored) and then hospitalisation (80%), with the hazard ratio 1 / effect."""
    arm = arms(m, n)
    hazard = rng.gamma(2, 0.5, m + n) / (effect or 1) ** arm
    death, hospital = rng.exponential([[9], [4]], (2, m + n)) / hazard
    end = np.minimum(death, rng.uniform(0.5, 1.5, m + n))
    return np.column_stack([end, death == end, np.minimum(hospital, end), hospital < end]), arm


def grouped(rng: np.random.Generator, m: int, n: int, effect: float, each: int) -> tuple[Any, ...]:
    """Groups with `each` patients an arm, and a level of their own."""
    x, arm = normal(rng, m, n, effect)
    group = np.arange(m + n) % m // each
    return np.column_stack([x[:, 0] + rng.normal(size=m)[group], group]), arm


def confounded(rng: np.random.Generator, m: int, n: int, effect: float) -> tuple[Any, ...]:
    """A covariate that moves both the arm and the outcome, and the true propensity weights."""
    arm = arms(m, n)
    covariate = rng.normal(arm - 0.5)
    # The outcome has unit variance in the whole population, as in `normal`.
    x = 0.5 * covariate + rng.normal(arm * shift(effect), np.sqrt(1 - 0.25 * 1.25))
    return x[:, None], arm, 1 / special.expit(np.where(arm, covariate, -covariate))


SURVIVAL = {"endpoints": [TimeToEvent(0, 1), TimeToEvent(2, 3)]}
SETTINGS = [
    *(Setting("Normal", normal, size, size) for size in (10, 20, 50, 200)),
    Setting("Unequal arms", normal, 20, 80),
    Setting("Small arm 3 times as spread", partial(normal, spread=3), 20, 80),
    Setting("Large arm 3 times as spread", partial(normal, spread=3), 80, 20),
    *(Setting("Heavy censoring", censored, size, size, options=SURVIVAL) for size in (20, 50, 200)),
    Setting("Four strata", partial(grouped, each=10), 40, 40, options={"strata": 1}),
    *(
        Setting("Matched pairs", partial(grouped, each=1), size, size, options={"matched": 1})
        for size in (20, 50)
    ),
    *(Setting("Propensity weights", confounded, size, size) for size in (20, 50, 200)),
    *(Setting("Win ratio 5", normal, size, size, 5, with_null=False) for size in (20, 50)),
]
SMALL_STRATA = [
    Setting(
        f"Strata of {each} an arm", partial(grouped, each=each), 120, 120, options={"strata": 1}
    )
    for each in (2, 3, 4, 5, 6, 8, 10)
]


def true_values(setting: Setting) -> np.ndarray:
    """Return the three measures in the population."""
    if setting.draw in (censored, confounded):
        data = setting.draw(np.random.default_rng(SEED), 500_000, 500_000, setting.effect)
        return WinRatioTest(**setting.options).fit(*data).summary_frame()["estimate"].to_numpy()
    return np.array([setting.effect, (setting.effect - 1) / (setting.effect + 1), setting.effect])


def simulate(setting: Setting, effect: float, seed: list[int], trials: int) -> np.ndarray:
    """Return (p-value, low, high) by [trial, method, measure]."""
    warnings.simplefilter("ignore", WinRatioWarning)
    rng, found = np.random.default_rng(seed), np.full((trials, 3, 3, 3), np.nan)
    for trial in found:
        data = setting.draw(rng, setting.m, setting.n, effect)
        # One count of the pairs serves all three methods.
        counted = WinRatioTest(**setting.options, progress=False).fit(*data)._analysis.trial
        for method, cells in zip(METHODS, trial, strict=True):
            if method != "permutation" or len(data) == 2:
                pooled = counted.pooled(method)
                inferences = [
                    infer(measure, pooled, method, "two-sided") for measure in MEASURES.values()
                ]
                cells[:] = [(each.pvalue, *each.conf_int(0.05)) for each in inferences]
    return found


def run(setting: Setting, effect: float, trials: int) -> np.ndarray:
    seed = [SEED, (SETTINGS + SMALL_STRATA).index(setting), bool(effect)]
    tasks = (
        delayed(simulate)(setting, effect, [*seed, start], min(TRIALS_A_TASK, trials - start))
        for start in range(0, trials, TRIALS_A_TASK)
    )
    return np.concatenate(Parallel(n_jobs=-1)(tasks))


def row(setting: Setting, hits: np.ndarray, defined: np.ndarray) -> str:
    """Give each method's rates among the trials with a result, and the most that lacked one."""
    rates = 100 * hits.sum(axis=0) / np.maximum(defined.sum(axis=0), 1)
    used = defined.any(axis=(0, 2))
    cells = [
        " / ".join(f"{rate:.1f}" for rate in rates[k]) if used[k] else "refused" for k in range(3)
    ]
    undefined = 100 * (~defined[:, used]).mean(axis=0).max()
    return f"| {setting.name} | {setting.m}/{setting.n} | {' | '.join(cells)} | {undefined:.1f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=10_000)
    parser.add_argument("--only", default="", help="only the settings with this text in their name")
    arguments = parser.parse_args()
    for title, settings in (
        ("Small strata: coverage", SMALL_STRATA),
        ("Coverage", SETTINGS),
        ("Type I error", [setting for setting in SETTINGS if setting.with_null]),
    ):
        print(f"\n{title}\n\n| Setting | Arms | {' | '.join(METHODS)} | Undefined |\n{'|---' * 6}|")
        for setting in (setting for setting in settings if arguments.only in setting.name):
            is_null = title == "Type I error"
            pvalue, low, high = np.moveaxis(
                run(setting, 0 if is_null else setting.effect, arguments.trials), 3, 0
            )
            if is_null:
                print(row(setting, pvalue <= 0.05, ~np.isnan(pvalue)), flush=True)
            else:
                truth = true_values(setting)
                print(row(setting, (low <= truth) & (truth <= high), ~np.isnan(low)), flush=True)


if __name__ == "__main__":
    main()
