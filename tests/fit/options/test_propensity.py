"""Propensity weights with strata estimate what their estimand says."""

import numpy as np
import pandas as pd
import pytest
from helpers import words
from scipy.special import expit, ndtr

from winratio import WinRatioTest


def unlike_strata(size=20_000):
    """One stratum treats 50% and is harmed; the other treats 90% and benefits."""
    rng = np.random.default_rng(0)
    s = rng.integers(0, 2, size)
    arm = rng.random(size) < np.where(s, 0.9, 0.5)
    y = rng.normal(arm * np.where(s, 1.0, -0.6))
    return pd.DataFrame({"arm": arm, "s": s, "x": rng.normal(size=size), "y": y})


@pytest.mark.parametrize(
    ("estimand", "population"), [("ate", [1, 1]), ("att", [0.5, 0.9]), ("overlap", [0.25, 0.09])]
)
def test_strata_are_pooled_by_the_estimands_population(estimand, population):
    test = WinRatioTest(["y"], propensity=["x", "s"], strata="s", estimand=estimand)
    results = test.fit(unlike_strata(), "arm")
    wins = np.average(ndtr(np.array([-0.6, 1.0]) / np.sqrt(2)), weights=population)
    low, high = results.conf_int(0.01)
    assert low < wins / (1 - wins) < high
    assert "their shares of the target population" in words(results)


def test_other_strata_weights_are_obeyed_and_claim_no_estimand_overall():
    test = WinRatioTest(["y"], propensity="x", strata="s", estimand="att", strata_weights="equal")
    results = test.fit(unlike_strata(2000), "arm")
    assert results.strata["weight"].tolist() == pytest.approx([0.5, 0.5])
    assert "(ATT) within each stratum" in words(results)
    assert "target population" not in words(results)


def test_the_strata_need_not_be_among_the_confounders():
    rng = np.random.default_rng(0)
    s = rng.integers(0, 2, 4000)
    x = rng.normal(s)
    data = pd.DataFrame({"s": s, "x": x, "y": rng.normal(x)})
    arm = rng.random(4000) < expit(1.5 * s - 0.8)
    results = WinRatioTest(["y"], propensity=["x"], strata="s").fit(data, arm)
    assert results.pvalue > 0.05
    assert results.balance["after"].abs().max() < 0.01
