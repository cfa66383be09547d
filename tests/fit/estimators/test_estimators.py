import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks
from sklearn.utils.validation import check_is_fitted

from winratio import Continuous, TimeToEvent, WinDifferenceTest, WinOddsTest, WinRatioTest

RETURNS_RESULTS = "fit returns results, as in statsmodels"
EXPECTED_FAILURES = {
    "check_estimators_fit_returns_self": RETURNS_RESULTS,
    "check_readonly_memmap_input": RETURNS_RESULTS,
}


@pytest.mark.filterwarnings("ignore::winratio.WinRatioWarning")
@parametrize_with_checks(
    [test(treatment=1) for test in (WinRatioTest, WinDifferenceTest, WinOddsTest)],
    expected_failed_checks=lambda _: EXPECTED_FAILURES,
)
def test_scikit_learn_checks(estimator, check):
    try:
        check(estimator)
    except ValueError as error:
        # One check of scikit-learn 1.6 labels its two classes 2 and 3.
        if "treatment=1 is no arm" not in str(error):
            raise
        check(clone(estimator).set_params(treatment=2))


def test_clone_and_pickle(colon, colon_test):
    results = colon_test.fit(colon, "arm")
    assert clone(colon_test).get_params() == colon_test.get_params()
    restored = pickle.loads(pickle.dumps(colon_test)).results_
    assert restored.summary().as_text() == results.summary().as_text()
    np.testing.assert_array_equal(restored.U, results.U)


def test_a_failed_fit_does_not_look_fitted(colon, colon_test):
    results = colon_test.fit(colon, "arm")
    assert colon_test.results_ is results
    check_is_fitted(colon_test)
    with pytest.raises(ValueError, match="no column"):
        colon_test.fit(colon, "armm")
    with pytest.raises(NotFittedError):
        check_is_fitted(colon_test)


def test_results_are_immutable_and_leave_the_data_alone(colon, colon_test):
    before = colon.copy(deep=True)
    results = colon_test.fit(colon, "arm")
    pd.testing.assert_frame_equal(colon, before)
    text, U = results.summary().as_text(), results.U
    colon.loc[:, "death_time"] = 0
    colon_test.set_params(method="permutation").endpoints.clear()
    results.moments.cov[:] = 0
    results.U[:] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        results.estimate = 2
    assert results.summary().as_text() == text
    assert results.moments.cov.all()
    np.testing.assert_array_equal(results.U, U)


@pytest.mark.parametrize("output", ["default", "pandas"])
def test_last_step_of_a_pipeline(colon, output):
    X, weights = colon[["nodes", "age"]], 1 + colon["sex"]
    names = [0, 1] if output == "default" else list(X)
    arms = {"treatment": "Lev+5FU", "control": "Obs"}
    test = WinRatioTest([Continuous(name, better="lower") for name in names], **arms)
    pipeline = make_pipeline(SimpleImputer(), test).set_output(transform=output)
    pipeline.fit(X, colon["arm"], winratiotest__sample_weight=weights)
    expected = WinRatioTest(**arms).fit(-X.fillna(X.mean()), colon["arm"], weights)
    pd.testing.assert_frame_equal(pipeline[-1].results_.summary_frame(), expected.summary_frame())


def test_pipe_and_groupby(colon, colon_test):
    assert colon.pipe(colon_test.fit, "arm").wins == 43718
    frame = colon.groupby("sex")[list(colon)].apply(
        lambda g: colon_test.fit(g, "arm").summary_frame()
    )
    men = colon_test.fit(colon[colon["sex"] == 1], "arm")
    assert frame.loc[(1, "win ratio"), "estimate"] == men.estimate


def test_every_column_is_an_endpoint_but_those_of_the_design(colon):
    X = colon[["sex", "age", "arm", "extent"]].assign(weight=1.0)
    test = WinRatioTest(treatment="Lev", control="Obs", strata="sex")
    for y, weights in (("arm", "weight"), (X["arm"], X["weight"])):
        assert test.fit(X, y, weights).tiers.index.tolist() == ["age", "extent"]


def test_a_recoded_arm_column_is_no_endpoint():
    X = pd.DataFrame({"trt": [2, 2, 1, 1], "x": [1, 4, 2, 3]})
    assert WinRatioTest().fit(X, X["trt"] == 2).tiers.index.tolist() == ["x"]


def test_an_arm_column_that_would_count_as_an_endpoint_warns():
    X = pd.DataFrame({"x": [1, 4, 2, 3], "arm": [1, 1, 0, 0]})
    with pytest.warns(UserWarning, match="'arm' counts as an endpoint, but equals y"):
        WinRatioTest().fit(X, X["arm"].to_numpy())


def test_scores_keep_the_index_of_the_rows_analysed(colon, colon_test):
    results = colon_test.fit(colon.set_index("id"), "arm")
    assert results.scores.index.tolist() == colon["id"][colon["arm"] != "Lev"].tolist()
    assert results.U.dtype == np.int8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"endpoints": [TimeToEvent("death_tim", "death")]}, "Did you mean 'death_time'"),
        ({"endpoints": []}, "endpoints is empty"),
        ({"endpoints": "age"}, "must be a list"),
        ({"endpoints": Continuous("age")}, "must be a list"),
        ({"endpoints": {"age", "nodes"}}, "must be a list"),
        ({"endpoints": [Continuous]}, "neither an endpoint"),
        ({"endpoints": [Continuous(["age"])]}, "takes column names"),
        ({"method": "exact"}, "method must be one of 'bootstrap', 'permutation', 'u-statistic'"),
        ({"alternative": "one-sided"}, "alternative must be one of"),
        ({"control": None}, "3 arms.*both treatment= and control="),
        ({"control": "Placebo"}, "control='Placebo' is no arm.*'Obs'"),
        ({"control": "lev+5fu"}, "the same arm"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"progress": "yes"}, "progress"),
    ],
)
def test_bad_options(colon, colon_test, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        colon_test.set_params(**options).fit(colon, "arm")


@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([1, 1, 1, 1], "one arm"),
        (["a", "a", "b", "b"], "not clear which arm is the treatment"),
        ([1, 1, 2, 2], "not clear which arm is the treatment"),
        ([1, 0, 1], "lengths differ: X has 4 rows and y has 3"),
        (np.ones((4, 2)), "1d array"),
    ],
)
def test_bad_arms(y, message):
    with pytest.raises(ValueError, match=message):
        WinRatioTest().fit([[1], [4], [2], [3]], y)
