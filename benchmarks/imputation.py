"""Measure the coverage and the bias of imputation on hard scores, and print a Markdown table.

python benchmarks/imputation.py [--trials 1000] [WORD]
"""

import argparse
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special

from winratio import Binary, WinRatioTest, WinRatioWarning, impute

N_IMPUTATIONS = 20


class Setting(NamedTuple):
    """A normal series of visits is turned into the `score`. The last visit is the endpoint."""

    score: Callable[[np.ndarray], np.ndarray] = np.asarray
    n_visits: int = 3
    correlation: float = 0.7
    size: int = 300
    gaps: float = 0.0
    deaths: bool = False
    strategy: str | None = None


def ceiling(z):
    return np.round(88 + 22 * z).clip(0, 100)


def pain(z):
    return np.round(1.5 + 3 * z).clip(0, 10)


SETTINGS = {
    "Normal": Setting(),
    "Skewed": Setting(lambda z: np.exp(0.6 * z)),
    "Visits that correlate at 0.99": Setting(correlation=0.99),
    "The same, with gaps": Setting(correlation=0.99, n_visits=5, gaps=0.2),
    "Sixteen visits, with gaps": Setting(n_visits=16, correlation=0.95, gaps=0.05),
    "A ceiling": Setting(ceiling),
    "A ceiling at 0.97, with gaps": Setting(ceiling, correlation=0.97, gaps=0.15),
    "U-shaped": Setting(lambda z: np.round(50 + 70 * z).clip(0, 100)),
    "0 to 10, with a floor": Setting(pain),
    "0 to 10, with gaps": Setting(pain, correlation=0.9, gaps=0.15),
    "A response in 5%": Setting(lambda z: 1.0 * (z > 1.75), size=1000),
    "50 an arm": Setting(size=100, gaps=0.1),
    "50 an arm, 0 to 10": Setting(pain, size=100),
    "50 an arm, a ceiling": Setting(ceiling, size=100),
    "Deaths first": Setting(deaths=True),
    "Jump to reference": Setting(strategy="jump-to-reference"),
    "Copy increments": Setting(strategy="copy-increments"),
    "Skewed as NT-proBNP": Setting(lambda z: np.round(900 * np.exp(1.2 * z))),
    "Skewed, at 0.95 with gaps": Setting(lambda z: np.exp(z), correlation=0.95, gaps=0.15),
    "Skewed, 50 an arm": Setting(lambda z: np.exp(z), size=100),
    "Skewed to the left": Setting(lambda z: np.round(100 - 12 * np.exp(-0.7 * z)).clip(0)),
    "Skewed, half of it zero": Setting(lambda z: np.round(20 * np.expm1(z.clip(0)), 1)),
    "Skewed, days free of 28": Setting(lambda z: np.round(28 - 8 * np.exp(-z)).clip(0)),
    "Skewed, a third unchanged": Setting(lambda z: np.round(10 * np.sinh(z - z.clip(-0.4, 0.4)))),
    "Skewed, jump to reference": Setting(lambda z: np.exp(z), strategy="jump-to-reference"),
}


def draw(setting: Setting, rng: np.random.Generator, size: int) -> tuple[pd.DataFrame, ...]:
    """Return the whole trial, and what is seen of it.

    About 40% of the treated drop out, mostly after a low score, and 15% of the controls.
    """
    arm = np.arange(size) % 2
    noise, last_effect = rng.normal(size=size), np.zeros(size)
    last_score = setting.score(noise)
    whole = {"arm": arm, "base": last_score}
    seen = dict(whole)
    gone = np.zeros(size, bool)
    typical = setting.score(np.random.default_rng(0).normal(size=10_000))
    for visit in range(1, setting.n_visits + 1):
        standardised = ((last_score - typical.mean()) / typical.std()).clip(-2, 2)
        risk = np.where(arm, special.expit(-0.3 - 1.2 * standardised), 0.15)
        gone |= rng.random(size) < 1 - (1 - risk) ** (1 / setting.n_visits)

        fresh = np.sqrt(1 - setting.correlation**2) * rng.normal(size=size)
        noise = setting.correlation * noise + fresh
        effect = 0.4 * arm * visit / setting.n_visits
        if setting.strategy is not None:
            effect = np.where(gone, last_effect * (setting.strategy == "copy-increments"), effect)
        last_effect = effect

        score = setting.score(noise + effect)
        is_missed = gone | (rng.random(size) < setting.gaps)
        whole[f"v{visit}"], seen[f"v{visit}"] = score, np.where(is_missed, np.nan, score)
        last_score = np.where(is_missed, last_score, score)

    died = setting.deaths & (rng.random(size) < special.expit(-2 - 0.6 * whole["base"] - 0.3 * arm))
    tables = pd.DataFrame(whole), pd.DataFrame(seen)
    for table in tables:
        table.loc[died, "v1":] = np.nan
        table["died"] = died
    return tables


def test_of(setting: Setting) -> WinRatioTest:
    return WinRatioTest([Binary("died", better=False), f"v{setting.n_visits}"])


def imputed(setting: Setting, seen: pd.DataFrame, rng, n_imputations: int) -> list[pd.DataFrame]:
    options = {"reference": 0, "strategy": setting.strategy} if setting.strategy else {}
    return impute(
        seen,
        list(seen.filter(regex="^v")),
        by="arm",
        using=["base"],
        unless="died",
        n_imputations=n_imputations,
        random_state=rng,
        **options,
    )


def simulate(name: str, seed: int) -> list[float]:
    warnings.simplefilter("ignore", WinRatioWarning)
    setting, rng = SETTINGS[name], np.random.default_rng([list(SETTINGS).index(name), seed])
    whole, seen = draw(setting, rng, setting.size)
    pooled = test_of(setting).fit(imputed(setting, seen, rng, N_IMPUTATIONS), "arm")
    complete = test_of(setting).fit(whole, "arm").estimate
    return [pooled.estimate, complete, pooled.std_error, *pooled.conf_int()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("word", nargs="?", default="")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", WinRatioWarning)
    print("| Score | Coverage | Bias | Standard error / true spread | Seconds |")
    print("|---|---|---|---|---|")
    for name, setting in SETTINGS.items():
        if arguments.word not in name:
            continue
        rng = np.random.default_rng(0)
        truth = test_of(setting).fit(draw(setting, rng, 200_000)[0], "arm").estimate
        start = time.perf_counter()
        imputed(setting, draw(setting, rng, 2000)[1], rng, 50)
        seconds = time.perf_counter() - start

        trials = (delayed(simulate)(name, seed) for seed in range(arguments.trials))
        estimate, complete, std_error, low, high = np.array(Parallel(n_jobs=-1)(trials)).T
        errors = np.log(estimate / complete)
        cells = [
            f"{np.mean((low <= truth) & (truth <= high)):.1%}",
            f"{errors.mean():+.3f} ± {errors.std() / np.sqrt(len(errors)):.3f}",
            f"{std_error.mean() / np.log(estimate).std():.2f}",
            f"{seconds:.1f}",
        ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
