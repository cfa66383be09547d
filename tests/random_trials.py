"""Draw a valid analysis of a trial that may be degenerate, and push it through everything."""

import pickle
import re
import traceback
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import pyplot

import winratio as w
from winratio import plotting

TESTS = [w.WinRatioTest, w.WinDifferenceTest, w.WinOddsTest, w.WinProbabilityTest]
OPTIONS = [
    {"strata": "site"},
    {"covariates": "age"},
    {"propensity": "sex"},
    {"clusters": "ward"},
    {"matched": "pair"},
    {"censoring": "ipcw"},
    {"censoring": "peron"},
    {"method": "permutation"},
    {"method": "u-statistic"},
    {"method": "dong"},
]
DEGENERATE = {
    "no events": lambda t: t.assign(died=0, stays=[[] for _ in t.index]),
    "all better": lambda t: t.assign(bleed=0, grade=2),
    "a lone patient": lambda t: t.assign(site=np.where(t.index == 0, "C", t["site"])),
    "a constant confounder": lambda t: t.assign(sex="F", age=60),
    "no pair decided": lambda t: t.assign(score=t["score"] * 0 + 1),
    "separation": lambda t: t.assign(
        died=1 - t["arm"], end=t["end"] + 400 * t["arm"], bleed=1 - t["arm"], score=9.0 * t["arm"]
    ),
}


def draw(seed):
    """Return a test, and a table or a list of imputed ones."""
    rng = np.random.default_rng(seed)
    size, horizon = rng.choice([12, 40, 120]), rng.choice([None, 200])
    order, end = np.arange(size), rng.integers(30, 400, size)
    table = pd.DataFrame({"arm": order % 2, "pair": order // 2, "ward": order % 10, "end": end})
    table = table.assign(
        site=np.where(order // 2 % 2, "A", "B"),
        sex=rng.choice(["F", "M"], size),
        age=rng.normal(60, 9, size),
        died=rng.integers(0, 2, size),
        bleed=rng.integers(0, 2, size),
        grade=rng.integers(0, 3, size),
        early=rng.normal(size=size),
        score=np.where(rng.random(size) < 0.15, np.nan, rng.normal(size=size)),
        stays=[sorted(rng.integers(1, last, rng.poisson(1)).tolist()) for last in end],
    )
    if rng.random() < 0.5:
        table = DEGENERATE[rng.choice(list(DEGENERATE))](table)
    endpoints = [
        w.TimeToEvent("end", "died", horizon=horizon),
        w.RecurrentEvents("stays", follow_up="end", horizon=horizon),
        w.Binary("bleed", better=0),
        w.Ordinal("grade"),
        w.Categories("grade", levels=[0, 1, 2], within={2: w.Continuous("early")}, name="kind"),
        w.LastCommonVisit(["early", "score"], name="visits"),
        w.Continuous("score", margin=0.5),
    ]
    chosen = np.sort(rng.choice(7, rng.integers(1, 4), False, np.array([4, 2, 1, 1, 1, 1, 2]) / 12))
    options = {}
    for place in rng.choice(len(OPTIONS), rng.integers(0, 3)):
        options |= OPTIONS[place]
    test = rng.choice(TESTS)([endpoints[k] for k in chosen], **options)
    if rng.random() < 0.25:
        drawn = attempt(w.impute, table, "score", by="arm", n_imputations=3, random_state=0)
        return test, drawn or table
    return test, table


def attempt(call, *arguments, **options):
    """Return the answer, or None if one of the package's own messages refuses."""
    try:
        return call(*arguments, **options)
    except ValueError as error:
        last = traceback.extract_tb(error.__traceback__)[-1]
        is_ours = Path(w.__file__).parent in Path(last.filename).parents
        if not (is_ours and last.line.startswith("raise")):
            raise
        return None


def check(seed, with_figures=True):
    """Return whether the fit answered."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", w.WinRatioWarning)
        warnings.simplefilter("error", RuntimeWarning)
        test, data = draw(seed)
        results = attempt(test.fit, data, "arm")
        if results is not None:
            _check_what_follows(results, test, data, with_figures)
            _check_the_symmetries(results, test, data)
    pyplot.close("all")
    return results is not None


def _check_what_follows(results, test, data, with_figures):
    tables = [
        w.components(results),
        attempt(w.win_time, results, horizon=100),
        attempt(w.subgroups, test, data, "arm", "sex"),
    ]
    tables = [table for table in tables if table is not None]
    text = str(w.report([results, *tables]))
    # A summary's tables show NaN, beside a note on what has no interval.
    frames = [each for each in (results.summary_frame(), results.strata) if each is not None]
    if all(each["low"].notna().all() for each in frames):
        text += f"{results.summary()} {results.summary(full=True)}"
    assert not (found := re.findall(r".*(?:\b(?:nan|None)\b|concatenate|broadcast).*", text)), found
    assert str(pickle.loads(pickle.dumps(results)).summary()) == str(results.summary())
    if not isinstance(data, list):
        assert len(results.analysis_data) > 0
    for plot in ("flow", "tiers", "outcomes", "forest") if with_figures else ():
        attempt(getattr(plotting, f"plot_{plot}"), results)
    for table in tables if with_figures else ():
        attempt(plotting.plot_forest, table)


def _check_the_symmetries(results, test, data):
    def difference(change):
        changed = [change(each) for each in data[::-1]] if isinstance(data, list) else change(data)
        return test.fit(changed, "arm").summary_frame().iloc[1][["estimate", "std_error"]]

    own = results.summary_frame().iloc[1][["estimate", "std_error"]].to_numpy(float)
    reordered = difference(lambda table: table[::-1])
    swapped = difference(lambda table: table.assign(arm=1 - table["arm"])) * [-1, 1]
    for found in (reordered, swapped):
        np.testing.assert_allclose(found.to_numpy(float), own, atol=1e-7)
