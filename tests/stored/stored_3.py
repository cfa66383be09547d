"""What `format_3.pickle.gz` holds: the output of `dumps` under release 0.3.0, compressed."""

import io

import numpy as np
import pandas as pd
import stored_2
from stored import _Pickler

import winratio as w


class _TablePickler(_Pickler):
    """Stores tables as plain lists, so that the file does not depend on pandas' version."""

    def reducer_override(self, thing):
        if isinstance(thing, pd.DataFrame):
            return pd.DataFrame, (thing.to_dict("list"), thing.index)
        return super().reducer_override(thing)


def answers(thing):
    if isinstance(thing, w.planning.Scenario):
        return thing(20, 0).select_dtypes("number").to_numpy().ravel()
    if hasattr(thing, "n_error"):
        looks = thing.looks[["n", "effect", "fraction", "boundary", "stopping"]]
        return np.array([thing.n, thing.power(100), *looks.to_numpy().ravel()])
    if hasattr(thing, "conditional_power"):
        looks = thing.summary_frame()[["n", "estimate", "boundary", "low", "high"]]
        return np.array([thing.conditional_power(1.2), *looks.to_numpy().ravel()])
    if hasattr(thing, "draws"):
        return np.array(thing.conf_int())
    return stored_2.answers(thing)


def things():
    data = stored_2.trial()
    for test, weights in stored_2.tests():
        yield test.fit(data, "arm", weights)
    tables = [data.fillna({"kccq": k}) for k in (0, 9, 4)]
    yield w.WinRatioTest(["kccq"], strata="diabetes").fit(tables, "arm")
    for X in (data, tables):
        yield w.WinRegression(["kccq"], covariates=["age", "level"]).fit(X, "arm")
    yield w.WinRatioTest(["kccq"]).fit(data, "arm").resample(99, 0)
    outcomes = {
        "death": w.planning.Event(risk=0.3, hazard_ratio=0.6, terminal=True),
        "admissions": w.planning.Recurrence(rate=0.5, rate_ratio=0.6, dispersion=1),
        "score": w.planning.Score(mean=0, sd=10, difference=5, at=0.5, missing=0.1),
    }
    scenario = w.planning.Scenario(outcomes, accrual=1, follow_up=1, dropout=0.05, correlation=0.2)
    test = w.WinRatioTest([w.TimeToEvent("death", follow_up="follow_up"), "score"])
    looks = {at: scenario(100, 1, at=at) for at in (0.9, 1.3)}
    yield scenario
    yield w.planning.plan_trial(test, scenario, looks=[1])
    yield w.monitor(test, looks, "arm", fractions=[0.4, 0.7], id="id")


def dumps():
    """Each is stored after its summary was made, with all that it had worked out by then."""
    stored = []
    for thing in things():
        summary = thing.summary() if hasattr(thing, "summary") else None
        stored.append((thing, answers(thing), summary, summary and summary.as_text()))
    file = io.BytesIO()
    _TablePickler(file, 4).dump(stored)
    return file.getvalue()
