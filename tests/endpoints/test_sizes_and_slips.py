"""What users really bring fits; what is past that is refused at once; slips warn."""

import pickle

import numpy as np
import pandas as pd
import pytest
from definitions.naive import tier_matrices
from helpers import counts, quiet, warned, words
from scipy.special import expit

from winratio import (
    Categories,
    LastCommonVisit,
    WinRatioTest,
    WinRatioWarning,
    pool_imputations,
    subgroups,
)


@quiet
@pytest.mark.parametrize("days", [8, 9, 64, 65, 1095])
def test_a_diary_fits_and_pickles(tiny_blocks, days):
    rng = np.random.default_rng(days)
    attends = (rng.random((24, days)) < 0.4) & (
        np.arange(days) < rng.integers(0, days + 9, (24, 1))
    )
    data = pd.DataFrame(np.where(attends, rng.integers(0, 11, (24, days)), np.nan))
    diary = LastCommonVisit(list(data), margin=2)
    results = WinRatioTest([diary]).fit(data, np.arange(24) % 2)
    results = pickle.loads(pickle.dumps(results))
    np.testing.assert_array_equal(results.U, tier_matrices([diary], data)[0])
    assert len(words(results)) < 4000


def test_visits_of_ordered_text():
    levels = ["none", "mild", "severe"]
    ranks = pd.DataFrame(np.random.default_rng(0).integers(0, 4, (60, 2)), columns=["v1", "v2"])
    ranks = ranks.where(ranks < 3)
    text, arm = ranks.map(dict(enumerate(levels)).get), np.arange(60) % 2
    expected = counts([LastCommonVisit(["v1", "v2"], better="lower", margin=2)], ranks, arm)
    for table, given in ((text, levels), (text.astype(pd.CategoricalDtype(levels, True)), None)):
        visits = LastCommonVisit(["v1", "v2"], better="lower", margin=2, levels=given)
        assert counts([visits], table, arm) == expected


def test_sizes_past_the_limits():
    data = pd.DataFrame({"arm": np.arange(8000) % 2, "y": np.arange(8000.0) % 97})
    data["site"] = [f"S{k // 4}" for k in range(8000)]
    for call, message in (
        (lambda: WinRatioTest(["y"], covariates="site").fit(data, "arm"), "strata= or clusters="),
        (lambda: WinRatioTest(["y"], propensity="site").fit(data, "arm"), "2,000 levels"),
        (lambda: Categories("site", levels=data["site"].unique()), "no identifier"),
        (lambda: LastCommonVisit(range(5001)), "limit is 5,000"),
        (lambda: WinRatioTest().fit(np.ones((4, 1001)), [0, 1, 0, 1]), "1,001 endpoints"),
        (lambda: subgroups(WinRatioTest(["y"]), data.eval("g = index % 700"), "arm", "g"), "700"),
    ):
        with pytest.raises(ValueError, match=message):
            call()


def observational(size=600):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(size, 2)), columns=["x", "y"])
    return data.assign(arm=rng.random(size) < expit(data["x"]), share=rng.random(size))


@pytest.mark.parametrize("name", ["Q_last", "Q_slope"])
def test_a_derived_column_among_the_visits_warns(name):
    data = observational().eval("Q_1 = x").eval(f"{name} = y")
    warned(f"'{name}' is listed among the visits", [LastCommonVisit(["Q_1", name])], data)


def test_a_fitted_score_as_propensity_warns():
    data = observational()
    for name in ("ps", "fitted"):
        scored = data.assign(**{name: expit(data["x"])})
        warned("fitted propensity score", ["y"], scored, propensity=name)
    assert counts(["y"], data, propensity="share")[0] > 0


def test_an_unimputed_table_among_the_imputed_warns():
    data = observational()
    tables = [data, data.assign(y=data["y"].where(data["share"] > 0.2)), data]
    with pytest.warns(WinRatioWarning, match=r"position 1 has 1.. missing values in 'y'"):
        pool_imputations(WinRatioTest(["y"]).fit(table, "arm") for table in tables)
