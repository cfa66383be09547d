"""Measure the level of permutation_test where the arms differ but the win ratio is 1.

python benchmarks/permutation.py [--trials 1000]
"""

import argparse
import warnings

import numpy as np
from designs import Design
from joblib import Parallel, delayed

from winratio import WinRatioTest, WinRatioWarning, permutation_test

PLAIN, CLUSTERS = ("permutation",), ("permutation", "clusters")
DESIGNS = {
    "Ten groups of ten, against 100 patients treated alone": Design(
        CLUSTERS, size=200, outcome="score", missing=0, n_clusters=20, controls_alone=True
    ),
    "6 patients against 54, and 2.5 times as spread": Design(
        PLAIN, size=60, outcome="score", missing=0, treated_share=0.1, spread=2.5
    ),
    "150 in each arm, and the treated change more often": Design(
        PLAIN, size=300, outcome="change", missing=0, spread=3.5
    ),
}


def pvalues(design: Design, seed: int) -> tuple[float, float]:
    warnings.simplefilter("ignore", WinRatioWarning)
    rng = np.random.default_rng(seed)
    data, test = design.draw(rng), WinRatioTest(**design.arguments(), progress=False)
    studentised = permutation_test(test, *data, n_resamples=199, random_state=rng)
    return test.fit(*data).pvalue, studentised.pvalue


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    seeds = range(parser.parse_args().trials)
    print('| Design | `method="permutation"` | `permutation_test` |\n|---|---|---|')
    for name, design in DESIGNS.items():
        found = Parallel(n_jobs=-1)(delayed(pvalues)(design, seed) for seed in seeds)
        plain, studentised = (np.array(found) <= 0.05).mean(axis=0)
        print(f"| {name} | {plain:.1%} | {studentised:.1%} |", flush=True)


if __name__ == "__main__":
    main()
