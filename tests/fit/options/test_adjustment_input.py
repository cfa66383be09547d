"""Every pair of options works or is refused, and bad input names its column."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from helpers import quiet, warned
from matplotlib import pyplot
from small_trial import DEATH, ENDPOINTS, STAY, make

from winratio import (
    WinRatioTest,
    WinRatioWarning,
    planning,
    plotting,
    pool_imputations,
    sensitivity,
)
from winratio._core import peron as peron

DATA = make(5, 240).eval("u = t")
OPTIONS = {
    "covariates": {"covariates": ["a"]},
    "propensity": {"propensity": ["b"]},
    "ipcw": {"censoring": "ipcw"},
    "peron": {"censoring": "peron"},
    "clusters": {"clusters": "group"},
    "strata": {"strata": "site"},
    "matched": {"matched": "group"},
    "permutation": {"method": "permutation"},
    "weights": {},
}
ADJUSTMENTS = list(OPTIONS)[:5]


@quiet
@pytest.mark.parametrize(
    "pair",
    [pair for pair in itertools.combinations(OPTIONS, 2) if pair != ("ipcw", "peron")],
    ids=str,
)
def test_no_option_of_a_pair_is_ignored(pair):
    def fit(*names):
        test = WinRatioTest(ENDPOINTS, **{k: v for name in names for k, v in OPTIONS[name].items()})
        return test.fit(DATA, "arm", "weight" if "weights" in names else None).std_error

    if (
        ("strata" in pair and "matched" not in pair)
        or ("clusters" in pair and not {"matched", "permutation"} & set(pair))
        or pair in [("covariates", "ipcw"), ("covariates", "peron")]
        or pair in [("propensity", "ipcw"), ("ipcw", "weights")]
        or pair in [("matched", "permutation"), ("matched", "weights")]
    ):
        assert len({fit(*pair), fit(pair[0]), fit(pair[1])}) == 3
    else:
        with pytest.raises(ValueError, match=r"cannot be combined|takes no|spans both arms"):
            fit(*pair)


@quiet
@pytest.mark.parametrize("name", ADJUSTMENTS)
def test_what_follows_a_fit(name):
    test = WinRatioTest(ENDPOINTS, **OPTIONS[name])
    results = test.fit(DATA, "arm")
    with pytest.raises(ValueError, match="would ignore"):
        results.resample()
    with pytest.raises(ValueError, match="no exact p-value with"):
        results.exact_pvalue()
    with pytest.warns(WinRatioWarning, match="undefined with"):
        assert np.isnan(results.finkelstein_schoenfeld.pvalue)
    pooled = pool_imputations([results, results])
    assert (pooled.estimate, pooled.std_error) == pytest.approx(
        (results.estimate, results.std_error)
    )
    assert pooled.df < 7 if name == "clusters" else pooled.df == np.inf
    with pytest.raises(ValueError, match="different analyses"):
        pool_imputations([results, WinRatioTest(ENDPOINTS).fit(DATA, "arm")])
    assert sensitivity(test, DATA, "arm", {"same": {}})["low"].item() == results.conf_int().low
    assert plotting.plot_over_time(test, DATA, "arm").lines[-1].get_ydata()[-1] == results.estimate
    pyplot.close("all")
    normal = 240 * (2.8015852 * results.std_error / np.log(1.5)) ** 2
    size = planning.sample_size_from_pilot(results, effect=1.5)
    assert size > normal + 1 if name == "clusters" else size == np.ceil(normal)


@pytest.mark.parametrize("option", ["covariates", "propensity"])
@pytest.mark.parametrize(
    ("values", "message"),
    [
        (DATA["a"].mask(DATA.index == 3), "'x', first at row 3, is a missing covariate"),
        (np.where(DATA.index == 3, "", "F"), "'x', first at row 3, is a missing covariate"),
        (DATA["a"] / (DATA.index != 3), "'x', first at row 3, is infinite"),
        (np.where(DATA.index == 3, "<5", DATA["a"].astype(str)), "'<5' in column 'x'"),
        (DATA["arm"], "'x'.* (tells the arms apart|separates the arms)"),
        (DATA["arm"] - DATA["b"], "'(x|b)'.* (tells the arms apart|separates the arms)"),
        ("p" + (DATA.index // 1.1).astype(str), "'x' has 218 levels"),
        ("p" + (DATA.index // 2).astype(str), "'x'.* bear at most"),
    ],
)
def test_bad_covariates(option, values, message):
    with pytest.raises(ValueError, match=message):
        WinRatioTest(ENDPOINTS, **{option: ["b", "x"]}).fit(DATA.assign(x=values), "arm")


@pytest.mark.parametrize(
    ("options", "changes", "message"),
    [
        ({"covariates": ["y"]}, {}, "'y' is an endpoint too"),
        ({"propensity": ["x"]}, {"x": DATA["arm"] * (DATA.index < 20)}, "'x'.*separates"),
        ({"estimand": "att"}, {}, "Pass propensity="),
        ({"covariates": DATA[["a"]]}, {}, "takes a column name"),
        (
            {"clusters": "x"},
            {"x": DATA["group"].mask(DATA.index == 3)},
            "row 3, is a missing cluster",
        ),
        (
            {"clusters": "x"},
            {"x": DATA["arm"] * (1 + DATA["group"])},
            "control arm is a single cluster of column 'x'",
        ),
        ({"clusters": "site", "strata": "site"}, {}, "stratum . is a single cluster"),
        ({"censoring": "km"}, {}, "censoring must be one of"),
        ({"censoring": "ipcw", "endpoints": ["y", DEATH]}, {}, "first endpoint must be"),
        ({"censoring": "ipcw", "endpoints": [replace(DEATH, horizon=None)]}, {}, "with horizon="),
        ({"censoring": "ipcw", "endpoints": [DEATH, replace(STAY, horizon=7)]}, {}, "horizon=8"),
        (
            {"censoring": "ipcw"},
            {"t": DATA["t"].clip(0, 6 + DATA["arm"])},
            "control arm.*works is 6",
        ),
        ({"censoring": "ipcw"}, {"t": DATA["t"].mask(DATA.index == 3)}, "missing at row 3"),
        ({"censoring": "peron"}, {"u": DATA["u"].mask(DATA.index == 3)}, "missing at row 3"),
        ({"censoring": "peron", "endpoints": [DEATH, "t"]}, {}, "cannot serve another"),
        ({"censoring": "peron", "endpoints": ["y"]}, {}, "has none"),
        (
            {"censoring": "peron", "endpoints": [DEATH, replace(DEATH, margin=1)]},
            {},
            "smaller margin",
        ),
        (
            {"censoring": "peron", "endpoints": [STAY, replace(STAY, margin=1, horizon=5)]},
            {},
            "nothing else",
        ),
        (
            {"censoring": "peron", "endpoints": [replace(DEATH, competing=2)]},
            {"e": DATA.index % 3},
            "competing",
        ),
    ],
)
@quiet
def test_other_bad_input(options, changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        WinRatioTest(ENDPOINTS).set_params(**options).fit(DATA.assign(**changes), "arm")


def test_perons_size_limit(monkeypatch):
    monkeypatch.setattr(peron, "MAX_PAIRS", 1000)
    with pytest.raises(ValueError, match="limited to 1,000 pairs"):
        WinRatioTest(ENDPOINTS, censoring="peron").fit(DATA, "arm")


def test_what_warns():
    warned("'u' is censored before 't'", ENDPOINTS, DATA.eval("u = t // 2"), censoring="ipcw")
    warned("is an endpoint too", ENDPOINTS, DATA.eval("x = y"), covariates=["x"])
    warned("reads as numbers", ENDPOINTS, DATA.astype({"a": str}), covariates=["a"])
    sites = DATA.assign(x=[f"{'Ss'[k < 1]}{k % 40}" for k in range(240)])
    warned("'s0' count as two clusters", ENDPOINTS, sites, clusters="x")


def test_a_proportion_out_of_bounds_is_undefined():
    data = DATA.assign(y=DATA["a"] + 3 * DATA["arm"], x=DATA["a"] - 8 * DATA["arm"])
    with pytest.warns(WinRatioWarning) as caught:
        assert np.isnan(WinRatioTest(["y"], covariates=["x"]).fit(data, "arm").estimate)
    assert "out of [0, 1]" in str(caught[-1].message)
