"""Rounding leaves every number on its own side, in summaries, reports and figures."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies

import winratio as w
from winratio._base import wording
from winratio.plotting import plot_forest, plot_tiers


@given(strategies.integers(1, 10**10 - 1))
def test_a_share_of_some_is_neither_none_nor_all(part):
    text = wording.percent(part, 10**10)
    assert text[0] in "<>" or 0 < float(text[:-1]) < 100


def test_none_and_all_read_so_despite_round_off():
    assert [wording.percent(0), wording.percent(sum([0.1] * 10))] == ["0.0%", "100.0%"]


def test_an_interval_that_just_clears_its_margin_is_seen_to_everywhere():
    arm = np.arange(200) % 2
    trial = pd.DataFrame({"arm": arm, "y": np.random.default_rng(0).normal(arm / 2)})
    low = w.WinRatioTest(["y"]).fit(trial, "arm").conf_int().low
    null = low - 2e-6
    results = w.WinRatioTest(["y"], null=null).fit(trial, "arm")
    texts = [
        repr(results),
        results.summary().tables[0].lines[0][1],
        w.report(results).tables[1].lines[1][1],
        plot_tiers(results).get_title("left"),
        plot_forest(results).texts[2].get_text(),
    ]
    for text in texts:
        assert float(re.search(r"([\d.]+)\s+to", text)[1]) > null
    assert float(results.summary().tables[1].lines[1][-2]) > null


def test_a_narrow_interval_has_two_ends():
    days = np.random.default_rng(1).uniform(0, 1e5, 200)
    trial = pd.DataFrame({"days": days, "y": np.random.default_rng(2).normal(days / 5e4)})
    summary = w.WinRegression(["y"], covariates=["days"]).fit(trial).summary()
    low, high = map(float, summary.tables[1].lines[1][-2:])
    assert 1 < low < high


@pytest.mark.parametrize("name", ["p", "p_value", "P-value", "pval", "P>|z|", "Pr(>|t|)", "padj"])
def test_the_users_own_pvalues_keep_their_sides(name):
    lines = w.report(pd.DataFrame({name: [0.0496, 0.054]})).tables[0].lines
    assert lines[1:] == [["0.0496"], ["0.054"]]
