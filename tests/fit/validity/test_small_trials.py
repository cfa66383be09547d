import re

import numpy as np
import pandas as pd
import pytest
from helpers import quiet, words

from winratio import (
    TimeToEvent,
    WinDifferenceTest,
    WinOddsTest,
    WinRatioTest,
    WinRatioWarning,
    WinRegression,
    pool_imputations,
)


def trial(m, n, each=1):
    arm = np.arange(m + n) < m
    x = np.random.default_rng(m).normal(0.2 * arm)
    return pd.DataFrame({"arm": arm, "x": x, "set": np.arange(m + n) % m // each})


@pytest.mark.parametrize(
    ("test", "data", "message"),
    [
        (WinRatioTest(["x"], matched="set"), trial(300, 300, 30), "10 matched sets.*permutation"),
        (WinDifferenceTest(["x"], matched="set"), trial(15, 15), "15 matched sets.*transform"),
        (WinRatioTest(["x"]), trial(5, 50), "only 5 patients.*exact_pvalue"),
        (WinDifferenceTest(["x"]), trial(12, 12), "12 patients.*transform=True"),
    ],
)
def test_few_units_warn_and_the_permutation_does_not(test, data, message):
    with pytest.warns(WinRatioWarning, match=message):
        test.fit(data, "arm")
    assert test.set_params(method="permutation").fit(data, "arm").pvalue < 1


def test_enough_units_are_silent():
    for test, data in (
        (WinRatioTest(["x"]), trial(12, 12)),
        (WinDifferenceTest(["x"], transform=True), trial(12, 12)),
        (WinDifferenceTest(["x"]), trial(30, 30)),
        (WinOddsTest(["x"], matched="set"), trial(150, 150, 5)),
    ):
        assert test.fit(data, "arm").pvalue < 1


@pytest.mark.parametrize("rest", [0, 1e-4])
def test_weights_that_leave_one_patient_warn(rest):
    with pytest.warns(WinRatioWarning, match="in effect a single patient"):
        WinRatioTest(["x"]).fit(trial(50, 50), "arm", np.r_[1, [rest] * 49, [1] * 50])


def test_weights_that_leave_one_patient_in_each_stratum_warn():
    weights = 0.01 + (np.arange(800) % 10 == 0)
    with pytest.warns(WinRatioWarning, match="strata are small"):
        WinRatioTest(["x"], strata="set").fit(trial(400, 400, 10), "arm", weights)


@pytest.mark.parametrize("method", ["bootstrap", "permutation", "u-statistic"])
def test_transform_maps_the_win_odds(colon, colon_test, method):
    options = colon_test.get_params() | {"method": method, "strata": "sex"}
    odds, plain = (kind(**options).fit(colon, "arm") for kind in (WinOddsTest, WinDifferenceTest))
    results = WinDifferenceTest(**options).set_params(transform=True).fit(colon, "arm")
    assert (results.estimate, results.std_error) == (plain.estimate, plain.std_error)
    assert results.pvalue == odds.pvalue
    for ours, theirs in (
        (results.conf_int(0.1), np.array(odds.conf_int(0.1))),
        (results.tiers["low"], odds.tiers["low"]),
        (results.strata["high"], odds.strata["high"]),
    ):
        np.testing.assert_allclose(ours, (theirs - 1) / (theirs + 1), rtol=1e-12)
    assert "on the logarithm of the win odds" in words(results)


def test_transform_over_imputations():
    sets = [trial(30, 30).assign(x=np.random.default_rng(k).normal(size=60)) for k in range(3)]
    ours, odds = (
        pool_imputations([test.fit(data, "arm") for data in sets])
        for test in (WinDifferenceTest(["x"], transform=True), WinOddsTest(["x"]))
    )
    ends = np.array([odds.estimate, *odds.conf_int()])
    np.testing.assert_allclose([ours.estimate, *ours.conf_int()], (ends - 1) / (ends + 1))
    assert (ours.pvalue, ours.df) == (odds.pvalue, odds.df)


@quiet
def test_heterogeneity_does_not_use_null_variances(colon, colon_test):
    expected = colon_test.set_params(strata="extent").fit(colon, "arm").heterogeneity
    assert colon_test.set_params(method="permutation").fit(colon, "arm").heterogeneity == expected


def test_poor_overlap_large_weights_and_few_clusters_warn():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(600, 2)), columns=["x", "y"])
    data["arm"], data["g"] = rng.logistic(2.5 * data["x"]) > 0, np.arange(600) % 12
    data["t"], data["e"] = rng.exponential(size=600), rng.random(600) < 0.1
    for silent, loud, message in (
        ({"propensity": ["x"], "estimand": "overlap"}, {"estimand": "ate"}, "estimand='overlap'"),
        ({"clusters": "g"}, {"method": "u-statistic"}, "12 clusters"),
        (
            {"endpoints": [TimeToEvent("t", "e", horizon=0.5)], "censoring": "ipcw"},
            {"endpoints": [TimeToEvent("t", "e", horizon=4.5)]},
            "A few large weights",
        ),
    ):
        test = WinRatioTest(["y"]).set_params(**silent)
        test.fit(data, "arm")
        with pytest.warns(WinRatioWarning, match=message):
            test.set_params(**loud).fit(data, "arm")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.arange(300) < 4, "differ from the rest in 'z'"),
        (np.repeat(list("abcd"), [3, 97, 100, 100]), "reference level, 'a', which has 3 patients"),
        (np.repeat(list("abcd"), [97, 3, 100, 100]), r"in 'z\[b\]', with"),
        (np.r_[50, np.linspace(0, 1, 299)], "outlying"),
    ],
)
def test_a_coefficient_that_rests_on_few_patients_warns(values, message):
    with pytest.warns(WinRatioWarning) as caught:
        WinRegression(["x"], covariates=["z"]).fit(trial(150, 150).assign(z=values))
    assert re.search(message, " ".join(str(each.message) for each in caught))


def test_small_strata_leave_a_regression_fewer_contrasts():
    rng, names = np.random.default_rng(0), ["arm", *"abcdefgh"]
    data = trial(30, 30).assign(**{name: rng.normal(size=60) for name in names[1:]})
    WinRegression(["x"], covariates=names).fit(data)
    with pytest.warns(WinRatioWarning, match="60 patients for 9 coefficients"):
        WinRegression(["x"], covariates=names, strata="set").fit(data)
