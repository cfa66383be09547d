"""What happens when the imputation model lacks what the analysis uses, and with each remedy.

python benchmarks/imputation_model.py [--trials 500]

Each design tests a true null, and a third of the scores are missing.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from winratio import WinRatioTest, WinRatioWarning, WinRegression, impute, subgroups


def trial(rng, size=600, *, slope=0.7, confounding=0.0, clusters=0, correlation=0.0, effect=0.0):
    """`x` is an amount, and `group` its sign. The treatment has its `effect` only in one group."""
    x = rng.normal(size=size)
    arm = 1 * (rng.normal(size=size) < confounding * x)
    site = np.arange(size) % (clusters or 1)
    noise = np.sqrt(1 - correlation) * rng.normal(size=size)
    noise += np.sqrt(correlation) * rng.normal(size=size)[site]
    arm = site % 2 if clusters else arm
    score = pd.Series(slope * x + noise + effect * arm * (x > 0)).mask(rng.random(size) < 1 / 3)
    columns = {"arm": arm, "x": x, "group": x > 0, "site": pd.Categorical(site), "score": score}
    return pd.DataFrame(columns)


def test(**options):
    return lambda tables: WinRatioTest(["score"], **options).fit(tables, "arm").pvalue


def other_group(tables):
    return subgroups(WinRatioTest(["score"]), tables, "arm", "group")["pvalue"].iloc[1]


def regression(tables):
    return WinRegression(["score"], covariates=["x"]).fit(tables, "arm").pvalues["arm"]


CONFOUNDED, IN_ONE_GROUP = {"confounding": 0.5}, {"slope": 0, "effect": 1}
BY_SITE = {"using": "site"}
DESIGNS = {
    "A confounder": (CONFOUNDED, test(propensity=["x"]), {"using": "x"}),
    "A regression's covariate": (CONFOUNDED | {"size": 300}, regression, {"using": "x"}),
    "A subgroup": (IN_ONE_GROUP, other_group, {"by": ["arm", "group"]}),
    "Strata of a randomised trial": ({}, test(strata="group"), {"using": "group"}),
    "A covariate of a randomised trial": ({}, test(covariates=["x"]), {"using": "x"}),
    "Subgroups with one effect": ({}, other_group, {"by": ["arm", "group"]}),
    **{
        f"{clusters} clusters, correlation {correlation}": (
            {"clusters": clusters, "correlation": correlation, "slope": 0},
            test(clusters="site"),
            BY_SITE,
        )
        for clusters, correlation in ((12, 0.05), (30, 0.02), (30, 0.2), (60, 0.1))
    },
}


def simulate(name, seed):
    data, analyse, remedy = DESIGNS[name]
    rng, found = np.random.default_rng(seed), []
    table = trial(rng, **data)
    for model in ({}, remedy):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", WinRatioWarning)
            arguments = {"by": "arm", "n_imputations": 10, "random_state": rng} | model
            try:
                pvalue = analyse(impute(table, "score", **arguments))
            except ValueError:  # A cluster may have no observed score.
                pvalue = np.nan
        found += [pvalue < 0.05, bool(caught)]
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=500)
    n_trials = parser.parse_args().trials
    print("| The model lacks | Rejects | Warns | With it: rejects | With it: warns |")
    print("|---|---|---|---|---|")
    for name in DESIGNS:
        found = Parallel(n_jobs=-1)(delayed(simulate)(name, seed) for seed in range(n_trials))
        print(
            f"| {name} | {' | '.join(f'{share:.1%}' for share in np.mean(found, 0))} |", flush=True
        )
