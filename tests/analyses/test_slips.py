"""Slips in the calls that fit many times, and faults that the libraries underneath invite."""

import tracemalloc

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest

from winratio import (
    WinRatioTest,
    WinRatioWarning,
    WinRegression,
    permutation_test,
    pool_imputations,
    sensitivity,
    simultaneous,
)
from winratio._base.parallel import Workers

TEST = WinRatioTest(["y"])


def trial(seed=0, size=200):
    rng, names = np.random.default_rng(seed), [f"{seed}-{k}" for k in range(size)]
    columns = {"USUBJID": names, "arm": np.arange(size) % 2, "y": rng.normal(size=size)}
    return pd.DataFrame({**columns, "age": rng.integers(40, 80, size)})


def test_an_assignment_that_does_not_randomise():
    def permuted(assign):
        return permutation_test(TEST, trial(), "arm", n_resamples=19, assign=assign, random_state=0)

    with pytest.warns(WinRatioWarning, match="All 19 draws have the same statistic"):
        permuted(lambda X, rng: X["arm"].sample(frac=1, random_state=1).to_numpy())
    with pytest.raises(ValueError, match=r"end it with \.to_numpy\(\)"):
        permuted(lambda X, rng: X["arm"].sample(frac=1, random_state=rng))
    advised = permuted(lambda X, rng: X["arm"].sample(frac=1, random_state=rng).to_numpy())
    assert len(set(advised.null_distribution)) > 15


def test_the_arms_of_an_alternatives_table_are_not_ignored_in_silence():
    X = trial()
    as_treated = {"as treated": {"X": X.assign(arm=X["arm"].mask(X["y"] < -1, 0))}}
    with pytest.warns(WinRatioWarning, match="pass y='arm'"):
        sensitivity(TEST, X, X["arm"], as_treated)
    assert sensitivity(TEST, X, "arm", as_treated)["estimate"].item() > 1.3


def test_who_is_who_with_blanks_and_in_polars():
    def adjusted(X, older):
        table = simultaneous(TEST, X, "arm", {np.int64(0): {}, np.int64(50): {"X": older}})
        assert list(table.attrs["labelled_correlation"]) == [0, 50]
        return table["adjusted_pvalue"].tolist()

    X = trial()
    expected = adjusted(X, X.query("age > 50"))
    table = pl.DataFrame(X.to_dict("list"))
    assert adjusted(table, table.filter(pl.col("age") > 50)) == pytest.approx(expected)
    X["kit"] = X["USUBJID"].mask(X.index == X["age"].idxmax())
    assert adjusted(X, X.query("age > 50")) == expected


@pytest.mark.parametrize("index", ["USUBJID", None])
def test_two_trials_are_no_imputations(index):
    trials = [trial(seed).set_index(index) if index else trial(seed) for seed in (1, 2)]
    with pytest.warns(WinRatioWarning, match="not seem to be of the same patients"):
        pool_imputations([TEST.fit(each, "arm") for each in trials])


def test_long_work_where_joblib_must_share_memory():
    with joblib.parallel_config(require="sharedmem"):
        found = Workers(2).run(lambda k, _: k, [(1,), (2,)], [1, 1], "", 60, needs_threads=False)
        assert list(found) == [1, 2]


def test_memory_does_not_grow_by_the_pairs_of_each_alternative():
    def peak(n_tables):
        X = trial(size=1200)
        tracemalloc.start()
        sensitivity(TEST, X, "arm", {k: {"X": X.drop(k)} for k in range(n_tables)})
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    assert (peak(10) - peak(2)) / 8 < 0.6 * 600**2


def test_a_regression_judges_a_skewed_covariate_apart_from_who_did_well():
    def level(X):
        return WinRegression(["y"], covariates=["x"]).fit(X)._analysis.solution.levels[0]

    X = trial(size=400).assign(x=np.random.default_rng(3).gamma(0.6, size=400))
    is_outlying = X["x"] > X["x"].quantile(0.98)
    assert level(X.assign(y=X["y"].mask(is_outlying, 0))) == pytest.approx(level(X), abs=0.002)
