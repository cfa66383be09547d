"""Who is imputed, from whose model, within which bounds, and at what cost."""

import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from winratio import WinRatioWarning, impute


def trial(size=500):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"arm": np.arange(size) % 2, "base": rng.normal(size=size)})
    data["day"] = np.where(rng.random(size) < 0.4, rng.integers(10, 600, size), np.nan)
    data["start"] = pd.Timestamp("2021-01-04") + pd.to_timedelta(rng.integers(0, 300, size), "D")
    data["date"] = data["start"] + pd.to_timedelta(data["day"], "D")
    for name, day in (("mid", 182), ("end", 364)):
        is_blank = (rng.random(size) < 0.25) | (data["day"] <= day)
        data[name] = (data["base"] + rng.normal(size=size)).mask(is_blank)
    return data


def draw(data, columns=("mid", "end"), **options):
    options = {"by": "arm", "n_imputations": 2, "random_state": 0} | options
    return impute(data, list(columns), **options)


@pytest.mark.parametrize("death", [{"unless": "day"}, {"unless": "date", "origin": "start"}])
def test_a_death_rules_out_only_the_visits_from_its_day_on(death):
    data = trial()
    data.loc[0, ["day", "date"]] = 182, data["start"][0] + pd.Timedelta(days=182)
    data.loc[0, ["mid", "end"]] = np.nan
    table = draw(data, at=[182, 364], **death)[0]
    assert_array_equal(table["mid"].isna(), data["day"] <= 182)
    assert_array_equal(table["end"].isna(), data["day"] <= 364)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"unless": "date"}, "alive at that visit.*at="),
        ({"CNSR": lambda d: 1 * d["day"].isna()}, {"unless": "CNSR"}, "those are the living"),
        ({"x": np.resize([0, 1, np.nan, np.nan], 500)}, {"unless": "x"}, "only 1 exempts"),
        ({}, {"unless": "day", "at": [26, 52]}, "in the unit of unless"),
    ],
)
def test_unless_never_exempts_the_wrong_patients_in_silence(changes, options, message):
    with pytest.warns(WinRatioWarning) as caught:
        draw(trial().assign(**changes), **options)
    assert any(re.search(message, str(each.message)) for each in caught)


def test_deaths_on_day_0_and_1_are_both_deaths():
    data = trial().assign(death_day=np.resize([0, 1, *[np.nan] * 8], 500))
    data.loc[data["death_day"].notna(), ["mid", "end"]] = np.nan
    assert_array_equal(draw(data, unless="death_day")[0]["end"].isna(), data["death_day"].notna())


def test_bounds_hold_where_no_pile_shows_them():
    data = trial().assign(end=lambda d: (1 + d["base"] + 0.1 * d["end"]).where(d["base"] > -0.7))
    data["end"] = data["end"].mask(data["end"] < 0)
    with pytest.warns(WinRatioWarning, match="never negative|between 0 and 100"):
        draw(data, using="base")
    assert draw(data, using="base", bounds={"end": (0, None)})[0]["end"].min() == 0
    assert draw(data, bounds={"end": (0, None)})[0]["mid"].min() < 0


def test_further_columns_of_by_get_their_own_models():
    data = trial(4000).assign(off_drug=np.arange(4000) % 8 < 2)
    data["end"] -= 5 * (data["off_drug"] & (data["arm"] == 1))
    table = draw(data, by=["arm", "off_drug"])[0]
    means = table[data["end"].isna()].groupby(["arm", "off_drug"])["end"].mean()
    assert_allclose(means, [0, 0, 0, -5], atol=0.35)


@pytest.mark.parametrize("store", [object, "category", "string"])
@pytest.mark.parametrize("blank", [None, "", " "])
def test_the_advice_for_a_missing_level_works(store, blank):
    X = trial().assign(region=pd.Series(np.resize(["Asia", "EU", blank], 500)).astype(store))
    with pytest.raises(ValueError, match="level of their own") as caught:
        draw(X, using="region")
    X["region"] = eval(str(caught.value).partition("with ")[2].removesuffix("."))
    assert draw(X, using="region")[0]["end"].notna().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_imputations": 10**6}, "the limit for these columns is 10,000"),
        ({"strategy": "jump-to-reference"}, "needs a reference arm"),
        ({"bounds": (0, 100)}, "'mid', first at row .* lies outside"),
        ({"bounds": {"ned": (0, 100)}}, "bounds names 'ned'"),
        ({"at": [182], "unless": "day"}, "a day for each"),
        ({"at": [364, 182], "unless": "day"}, "order of time"),
        ({"origin": "start"}, "Pass both"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        draw(trial(), **options)


@pytest.mark.skipif(pd.__version__ < "3", reason="It needs copy-on-write.")
def test_the_tables_share_their_other_columns_safely():
    wide = pd.DataFrame(np.zeros((500, 400))).join(trial())
    tracemalloc.start()
    tables = draw(wide, n_imputations=30)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * wide.memory_usage().sum()
    tables[0].loc[0, 0] = 1
    assert tables[1].loc[0, 0] == wide.loc[0, 0] == 0
