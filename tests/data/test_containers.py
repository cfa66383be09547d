"""Rows and labels stay together, whatever holds them."""

import contextlib
import io
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sklearn
from helpers import counts, eight, quiet
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from winratio import Custom, WinRatioTest, datasets, planning, reshape, sensitivity

TRIAL = eight(x=[3, 5, 7, 8, 1, 2, 4, 6])


def dictionary(indices, values):
    array = pa.DictionaryArray.from_arrays(pa.array(indices, pa.int8()), pa.array(values))
    return pd.arrays.ArrowExtensionArray(array)


@pytest.mark.parametrize("last", [None, 3])
def test_a_null_in_an_arrow_dictionary_is_no_arm(last):
    arm = dictionary([2, 2, 2, 2, 1, 1, 1, last], ["unused", "C", "T", None])
    for data, y in ((TRIAL.assign(arm=arm), "arm"), (TRIAL, arm), (TRIAL, pa.array(arm))):
        with pytest.raises(ValueError, match="first at row 7, is no arm"):
            counts(["x"], data, y, control="C")
    assert counts(["x"], TRIAL.assign(arm=arm)[:7], control="C") == (11, 1)


def test_an_unused_value_of_an_arrow_dictionary_is_no_patient():
    history = pd.DataFrame(
        {"id": dictionary([2, 2, 0], list("abc")), "t": [1, 2, 3], "s": [2, 0, 0]}
    )
    folded = reshape.from_event_history(history, id="id", time="t", status="s", recurrent=2)
    assert folded[["id", "follow_up"]].to_numpy().tolist() == [["a", 3], ["c", 2]]


def test_any_two_pandas_inputs_need_one_index():
    back, test = TRIAL[::-1], WinRatioTest([0])
    pipeline = make_pipeline(StandardScaler(), test)
    for call in (
        lambda: counts(["x"], {"x": TRIAL["x"], "arm": back["arm"]}),
        lambda: counts(["x"], {"x": TRIAL["x"][:7], "arm": TRIAL["arm"]}),
        lambda: counts(["x"], {"x": TRIAL["x"]}, back["arm"]),
        lambda: test.fit(TRIAL[["x"]].to_numpy(), TRIAL["arm"], back["x"]),
        lambda: sensitivity(pipeline, TRIAL[["x"]], back["arm"], {"Primary": {}}),
    ):
        with pytest.raises(ValueError, match="index of"):
            call()
    assert counts(["x"], {"x": back["x"]}, back["arm"]) == (13, 3)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("trial.csv", "Read it first"),
        (Path("trial.csv"), "Read it first"),
        (io.StringIO("x"), "Read it first"),
        ((TRIAL, None), r"X\[0\]"),
        (pl.from_pandas(TRIAL).lazy(), r"X.collect\(\)"),
    ],
)
def test_what_is_not_yet_a_table(given, message):
    with pytest.raises(TypeError, match=message):
        counts(["x"], given)


@quiet
def test_statas_missing_values_are_missing():
    file, data = io.BytesIO(), TRIAL.assign(x=TRIAL["x"].mask(TRIAL["x"] < 3))
    data.to_stata(file, write_index=False)
    read = pd.read_stata(io.BytesIO(file.getvalue()), convert_missing=True)
    assert counts(["x"], read) == counts(["x"], data) == (5, 3)


def test_tuples_as_strata(colon, colon_test):
    data = colon.assign(group=list(zip(colon["sex"], colon["obstruction"], strict=True)))
    weights = {(0, 0): 1, (0, 1): 2, (1, 0): 3, (1, 1): 4}
    one, two = (
        colon_test.set_params(strata=strata, strata_weights=weights).fit(data, "arm")
        for strata in ("group", ["sex", "obstruction"])
    )
    assert one.estimate == two.estimate
    assert one.strata.index.tolist() == list(weights)


@pytest.mark.parametrize("strata", [None, "prior"])
def test_a_custom_rule_that_changes_after_the_fit(strata):
    margin = [0]

    def compare(a, b):
        return np.sign(a["karno"] - b["karno"]) * (abs(a["karno"] - b["karno"]) > margin[0])

    tests = [WinRatioTest([Custom(compare, ["karno"])], treatment=2, strata=strata) for _ in "ab"]
    results, twin = (test.fit(datasets.load_veteran(), "trt") for test in tests)
    scores, margin[0] = twin.scores, 30
    pd.testing.assert_series_equal(results.scores, scores)
    for recount in (results.resample, lambda: results.U):
        with pytest.raises(ValueError, match="changed since the fit"):
            recount()


def null_trial(size, rng):
    return pd.DataFrame({"x": rng.integers(0, 3, size)}), np.arange(size) % 2


class Unpicklable:
    def __reduce__(self):
        raise pickle.PicklingError


def test_workers_get_the_settings_and_not_the_last_fit():
    test = make_pipeline(StandardScaler(), WinRatioTest(["x"]))
    test[-1].results_ = Unpicklable()
    with sklearn.config_context(transform_output="pandas"):
        one, two = (planning.simulate_power(test, null_trial, 60, 50, 0, n) for n in (1, 2))
    pd.testing.assert_frame_equal(one, two)


def test_a_standard_error_that_is_no_file():
    class Logger:
        write = flush = staticmethod(lambda *_: None)

    with contextlib.redirect_stderr(Logger()):
        assert counts(["x"], TRIAL) == (13, 3)


def test_threads_that_share_an_estimator_get_their_own_results():
    test, sizes = WinRatioTest(), range(20, 220)
    with ThreadPoolExecutor(4) as pool:
        fits = pool.map(lambda n: test.fit(np.arange(2 * n)[:, None], np.arange(2 * n) % 2), sizes)
    assert [results.n_pairs for results in fits] == [n * n for n in sizes]
