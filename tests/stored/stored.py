"""What `format_1.pickle.gz` holds: the output of `dumps` under release 0.1.0, compressed.

The objects keep their own fields, but pandas' are written as lists, and so outlast its versions.
"""

import io
import pickle

import numpy as np
import pandas as pd

import winratio as w
from winratio.datasets import make_heart_failure_trial


def further(a, b):
    return np.sign(a["walk"] - b["walk"])


def trial():
    data = make_heart_failure_trial(60, 3)
    data["pair"], data["weight"] = data.groupby("arm").cumcount(), 1 + data.index % 7 / 3
    return data.assign(walk=(data["weight"] * 3).mask(data.index % 5 == 0), grade=data.index % 2)


def answers(results):
    found = [results.estimate, results.std_error, results.pvalue, *results.conf_int()]
    if isinstance(results, w.WinResults):
        found += [*results.scores, *results.U[0], *results.moments.cov.ravel()]
        found += [*results.tiers[["wins", "ties", "estimate", "low"]].to_numpy().ravel()]
        found += [*results.resample(9, 0).draws["wins"]]
    return np.array(found, float)


class _Pickler(pickle.Pickler):
    def reducer_override(self, thing):
        if isinstance(thing, pd.Index):
            return _index, (thing.tolist(), thing.name)
        return NotImplemented


def _index(labels, name):
    return pd.Index(labels, name=name)


def dumps():
    endpoints = [
        w.TimeToEvent("death_time", "death", margin=30, horizon=700),
        w.RecurrentEvents("hosp_times", follow_up="death_time", tiebreak="last"),
        w.Continuous("kccq", margin=5, missing="worst"),
        w.Custom(further, ["walk"], missing="worst"),
        w.Ordinal("grade", better="lower"),
        w.Binary("diabetes", better=0),
    ]
    data, stored = trial(), []
    for test, weights in (
        (w.WinRatioTest(endpoints), None),
        (w.WinRatioTest(endpoints), "weight"),
        (w.WinDifferenceTest(endpoints, method="permutation", strata="diabetes"), None),
        (w.WinOddsTest(endpoints, method="u-statistic", matched="pair"), None),
    ):
        expected = answers(test.fit(data, "arm", weights))
        test.fit(data, "arm", weights)
        stored.append((test, weights, expected))
    pooled = w.pool_imputations([test.fit(data.assign(kccq=k), "arm") for k in (0, data["walk"])])
    test.fit(data, "arm")
    file = io.BytesIO()
    _Pickler(file, 4).dump((data.to_dict("list"), stored, pooled, answers(pooled)))
    return file.getvalue()
