"""Run many more of the tests' random analyses, and print the seeds that fail.

python benchmarks/random_analyses.py [--trials 1000]
"""

import argparse
import runpy
import traceback
from collections import Counter
from pathlib import Path

from joblib import Parallel, delayed


def outcomes(seeds: range) -> list[str]:
    check = runpy.run_path(str(Path(__file__).parents[1] / "tests/random_trials.py"))["check"]
    found = []
    for seed in seeds:
        try:
            found.append("answered" if check(seed, with_figures=seed % 3 == 0) else "refused")
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            found.append(f"Seed {seed}, at {place.name}:{place.lineno}: {repr(error)[:200]}")
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    n_trials = parser.parse_args().trials
    shares = Parallel(n_jobs=-1)(delayed(outcomes)(range(k, n_trials, 8)) for k in range(8))
    for outcome, count in Counter(each for share in shares for each in share).most_common():
        print(count, outcome)
