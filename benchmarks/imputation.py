"""Measure the coverage and the bias of imputation, and print a Markdown table.

python benchmarks/imputation.py [--trials 1000]
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special

from winratio import Binary, WinRatioTest, WinRatioWarning, impute

SIZE = 300
N_IMPUTATIONS = 20
SETTINGS = ("Normal", "Skewed", "Ordinal", "Gaps between visits", "Deaths first", "Copy reference")
TEST = WinRatioTest([Binary("died", better=False), "end"])


def draw(setting: str, rng: np.random.Generator, size: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the whole trial, and what is seen of it. More of the treated miss the last visit."""
    arm = np.arange(size) % 2
    base = rng.normal(size=size)
    mid = rng.normal(0.7 * base + 0.25 * arm, 0.7)
    misses_end = rng.random(size) < special.expit(np.where(arm, -0.5 - 1.3 * mid, -1.7 + 0.5 * mid))
    end = rng.normal(0.2 * base + 0.6 * mid + 0.25 * arm, 0.65)
    if setting == "Copy reference":
        end -= 0.25 * arm * misses_end
    died = (rng.random(size) < special.expit(-2 - 0.6 * base - 0.3 * arm)) & (
        setting == "Deaths first"
    )
    whole = pd.DataFrame({"arm": arm, "base": base, "mid": mid, "end": end, "died": died})
    scores = ["base", "mid", "end"]
    if setting == "Skewed":
        whole[scores] = np.exp(0.6 * whole[scores])
    elif setting == "Ordinal":
        whole["end"] = np.digitize(end, [-1, -0.3, 0.4, 1.1])
    whole["end"] = whole["end"].mask(died)
    seen = whole.assign(end=whole["end"].mask(misses_end))
    if setting == "Gaps between visits":
        # Missing at random: it hangs only on the baseline, or on a visit that was attended.
        misses_mid = rng.random(size) < special.expit(-1.5 + 0.7 * base)
        by_baseline = rng.random(size) < special.expit(-1 - base * arm)
        seen = whole.assign(
            mid=whole["mid"].mask(misses_mid),
            end=whole["end"].mask(np.where(misses_mid, by_baseline, misses_end)),
        )
    return whole, seen


def simulate(setting: str, seed: int) -> list[float]:
    warnings.simplefilter("ignore", WinRatioWarning)
    rng = np.random.default_rng([SETTINGS.index(setting), seed])
    _, seen = draw(setting, rng, SIZE)
    tables = impute(
        seen,
        ["mid", "end"],
        by="arm",
        using=["base"],
        unless="died",
        reference=0 if setting == "Copy reference" else None,
        n_imputations=N_IMPUTATIONS,
        random_state=rng,
    )
    pooled, tied = TEST.fit(tables, "arm"), TEST.fit(seen, "arm")
    return [pooled.estimate, pooled.std_error, *pooled.conf_int(), *tied.conf_int()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    n_trials = parser.parse_args().trials
    print("| Score | Coverage | Bias | Standard error / true spread | Coverage if left tied |")
    print("|---|---|---|---|---|")
    for setting in SETTINGS:
        truth = TEST.fit(draw(setting, np.random.default_rng(0), 2_000_000)[0], "arm").estimate
        found = Parallel(n_jobs=-1)(delayed(simulate)(setting, seed) for seed in range(n_trials))
        estimate, std_error, low, high, tied_low, tied_high = np.array(found).T
        errors = np.log(estimate / truth)
        cells = [
            f"{np.mean((low <= truth) & (truth <= high)):.1%}",
            f"{errors.mean():+.3f} ± {errors.std() / np.sqrt(n_trials):.3f}",
            f"{std_error.mean() / errors.std():.2f}",
            f"{np.mean((tied_low <= truth) & (truth <= tied_high)):.1%}",
        ]
        print(f"| {setting} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
