"""Measure the coverage of the win time, and its time and memory beside those of a fit.

python benchmarks/win_time.py [--trials 2000]
"""

import argparse
import time
import tracemalloc
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from winratio import RecurrentEvents, TimeToEvent, WinRatioTest, win_time

TIERS = [TimeToEvent("end", "died"), RecurrentEvents("stays", follow_up="end")]
DESIGNS = {
    "400 patients, 10% and 45% lost": ({"size": 400, "lost": (0.1, 0.45)}, {}),
    "400 patients in 8 strata": ({"size": 400}, {"strata": "site"}),
    "600 patients in 30 clusters": ({"size": 600, "clusters": 30}, {"clusters": "cluster"}),
    "130 patients": ({"size": 130}, {}),
    "40 patients": ({"size": 40}, {}),
}


def trial(seed: int, size: int, lost: tuple = (0.1, 0.1), clusters: int = 0) -> pd.DataFrame:
    """Frail patients die and are admitted sooner. `lost` is the share of each arm by time 2."""
    rng, cluster = np.random.default_rng(seed), np.arange(size) % (clusters or size)
    arm = cluster % 2
    risk = rng.gamma(2, 0.5, size) * rng.gamma(10, 0.1, size)[cluster] * 0.7**arm
    death = rng.exponential(4 / risk)
    leaves = rng.exponential(2, size) / -np.log1p(-np.take(lost, arm) - 1e-12)
    end = np.minimum(death, leaves).clip(max=2.5)
    counts = rng.poisson(0.8 * risk * end)
    stays = np.split(rng.random(counts.sum()) * end.repeat(counts), counts.cumsum()[:-1])
    columns = {"arm": arm, "end": end, "died": 1 * (end == death), "cluster": cluster}
    return pd.DataFrame(columns).assign(stays=stays, site=np.arange(size) // 2 % 8)


def interval(seed: int, data: dict, options: dict) -> tuple[float, ...]:
    with warnings.catch_warnings(record=True) as caught:
        results = WinRatioTest(TIERS, **options).fit(trial(seed, **data), "arm")
        warnings.simplefilter("always")
        caught.clear()
        total = win_time(results, horizon=2).iloc[-1]
    return total["estimate"], total["low"], total["high"], bool(caught)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=2000)
    seeds, large = range(parser.parse_args().trials), trial(0, 100_000)
    start = time.perf_counter()
    fit = WinRatioTest(TIERS).fit(large, "arm")
    middle = time.perf_counter()
    win_time(fit, horizon=2)
    print(
        f"100,000 patients: fit {middle - start:.2f} s, win time "
        f"{time.perf_counter() - middle:.2f} s"
    )
    tracemalloc.start()
    win_time(fit, horizon=2)
    print(f"Its peak memory is {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
    tracemalloc.stop()
    truth = np.mean([interval(seed, {"size": 100_000, "lost": (0, 0)}, {})[0] for seed in range(8)])
    for name, design in DESIGNS.items():
        found = Parallel(n_jobs=-1)(delayed(interval)(seed, *design) for seed in seeds)
        estimate, low, high, warns = np.transpose(found)
        covers, bias = np.mean((low < truth) & (truth < high)), estimate.mean() - truth
        print(
            f"{name}: covers {covers:.1%}, warns {warns.mean():.1%}, bias {bias:.3f} of {truth:.3f}"
        )
