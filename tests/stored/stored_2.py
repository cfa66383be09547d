"""What `format_2.pickle.gz` holds: the output of `dumps` under release 0.2.0, compressed."""

import io
import re

import numpy as np
import pandas as pd
from stored import _Pickler, further

import winratio as w
from winratio.datasets import make_heart_failure_trial


def trial():
    data = make_heart_failure_trial(80, 3)
    rows = data.index
    return data.assign(
        pair=data.groupby("arm").cumcount(),
        weight=1 + rows % 7 / 3,
        age=50 + rows * 7 % 23,
        site=rows % 8,
        ward=2 * (rows % 5) + data["arm"],
        early=(1.0 * (rows % 11)).where(rows % 4 > 0),
        walk=(1.0 * (rows % 6)).where(rows % 5 > 0),
        level=np.array(["bad", "fair", "good"])[rows % 3],
    )


def answers(results):
    """Every number that the results give, and those in the table of their summary."""
    if hasattr(results, "params"):
        return results.summary_frame().to_numpy().ravel()
    found = [results.estimate, results.std_error, results.pvalue, *results.conf_int()]
    columns = ["wins", "ties", "estimate", "low", "pvalue"]
    found += [*results.tiers[[*columns, "win_share"]].to_numpy().ravel()]
    if results.strata is not None:
        found += [*results.strata[[*columns, "weight"]].to_numpy().ravel()]
    if results.balance is not None:
        found += [*results.balance.to_numpy().ravel()]
    if isinstance(results, w.WinResults):
        found += [*results.scores, *results.U[0], *results.moments.cov.ravel()]
        found += [*results.finkelstein_schoenfeld]
    return np.array(found, float)


def adjustments(results):
    """The figures in the summary's lines on the arms and on each option."""
    labels = ("Treatment:", "Control:", "Censoring:", "Clusters:", "Unadjusted:", "Imputations:")
    lines = [text for label, text in results.summary().tables[0].lines if label in labels]
    return [re.findall(r"\d[\d,.]*\d|\d", line) for line in lines]


def tests():
    timed = [
        w.TimeToEvent("death_time", "death", margin=30, horizon=500),
        w.RecurrentEvents("hosp_times", follow_up="death_time", tiebreak="last", horizon=500),
    ]
    endpoints = [
        *timed,
        w.LastCommonVisit(["early", "kccq"], margin=5),
        w.Categories("level", levels=["bad", "fair", "good"], within={"bad": "walk"}),
        w.Custom(further, ["walk"], missing="worst"),
    ]
    yield w.WinRatioTest(endpoints), None
    yield w.WinRatioTest(endpoints, strata="diabetes"), "weight"
    yield w.WinOddsTest(endpoints, matched="pair", null=0.8), None
    yield w.WinRatioTest(endpoints, covariates=["age"], strata="diabetes"), None
    yield w.WinRatioTest(endpoints, propensity=["age"], estimand="att"), None
    yield w.WinDifferenceTest(endpoints, clusters="site", transform=True), None
    yield w.WinRatioTest(endpoints, clusters="ward", method="permutation"), None
    yield w.WinProbabilityTest(timed, censoring="ipcw", covariates=["age"]), None
    yield w.WinRatioTest(timed, censoring="peron", clusters="site", strata="diabetes"), None
    yield w.WinRatioTest(endpoints, propensity=["age"], strata="diabetes"), None
    yield w.WinRatioTest(endpoints, clusters="ward", covariates=["age"]), None
    yield w.WinRatioTest(endpoints, clusters="ward", strata="diabetes"), "weight"


def dumps():
    data, stored = trial(), {"tests": []}
    for test, weights in tests():
        used = test.fit(data, "arm", weights)
        expected = answers(used), adjustments(used)
        test.fit(data, "arm", weights)
        stored["tests"].append((test, used, weights, *expected))
    test = w.WinRatioTest(["kccq"], covariates=["age"], strata="diabetes")
    pooled = w.pool_imputations([test.fit(data.fillna({"kccq": k}), "arm") for k in (0, 9)])
    stored["totals"] = pooled, answers(pooled), adjustments(pooled)
    model = w.WinRegression(["kccq"], covariates=["age", "level"])
    stored["regression"] = model, answers(model.fit(data, "arm"))
    results = w.WinRatioTest(["kccq"]).fit(data, "arm")
    resamples = results.resample(99, 0)
    stored["resamples"] = resamples, tuple(resamples.conf_int())
    stored["summary"] = results.summary(), results.summary().as_text()
    stored["data"] = pd.DataFrame(data).to_dict("list")
    file = io.BytesIO()
    _Pickler(file, 4).dump(stored)
    return file.getvalue()
