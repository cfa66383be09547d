import numpy as np
import pandas as pd
import pytest
from helpers import quiet, words
from matplotlib import pyplot

from winratio import (
    Categories,
    Continuous,
    TimeToEvent,
    WinOddsTest,
    WinRatioTest,
    pool_imputations,
    sensitivity,
    subgroups,
)
from winratio.plotting import plot_maraca, plot_over_time

pytestmark = quiet


def test_the_maraca_plot_puts_the_missing_where_they_count():
    levels = ["Death", "Admitted", "Well"]
    data = pd.DataFrame({"arm": np.arange(200) % 2, "level": np.repeat(levels, [20, 140, 40])})
    data["v"] = np.where((data["arm"] == 1) & (data["level"] != "Death"), np.nan, data.index)
    outcome = Categories("level", levels=levels, within=Continuous("v", missing="worst"))
    treated = plot_maraca(WinOddsTest([outcome]).fit(data, "arm")).lines[0]
    assert treated.get_xdata()[11:-1] == pytest.approx([10] * 70 + [80] * 20)
    data.loc[:9, "level"] = None
    outcome = Categories("level", levels=levels, missing="worst")
    ax = plot_maraca(WinOddsTest([outcome]).fit(data, "arm"))
    assert ax.texts[0].get_text() == "No level (5.0%)"
    pyplot.close("all")


def test_pooled_descriptives_keep_fractions():
    data = pd.DataFrame({"arm": np.arange(60) % 2, "y": np.arange(60) // 15 * 1.0})
    fits = [WinRatioTest(["y"]).fit(each, "arm") for each in (data, data.eval("y = y + 0.9"))]
    assert "median" in words(pool_imputations(fits))


def test_tables_name_the_value_that_they_test(colon, colon_test):
    table = sensitivity(colon_test, colon, "arm", {"plain": {}, "margin": {"null": 0.8}})
    assert table["null"].tolist() == [1, 0.8]
    colon_test.set_params(null=0.8)
    assert subgroups(colon_test, colon, "arm", "sex")["null"].tolist() == [0.8] * 3


def test_the_plot_over_time_names_what_it_cannot_cut(colon, colon_test):
    colon_test.set_params(endpoints=[TimeToEvent("death_time", "death"), "nodes"])
    ax = plot_over_time(colon_test, colon, "arm", [100, 1000])
    assert "Not cut at the horizon: nodes" in ax.get_title("left")
    pyplot.close("all")


def test_a_weighted_finkelstein_schoenfeld_test_says_so(colon, colon_test):
    colon_test.set_params(strata="over_4_nodes")
    assert "not the classic" in words(colon_test.fit(colon, "arm"))
    colon_test.set_params(strata_weights="pairs")
    assert "not the classic" not in words(colon_test.fit(colon, "arm"))
