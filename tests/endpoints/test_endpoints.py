import dataclasses
import pickle
import warnings
from datetime import timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from winratio import (
    Binary,
    Continuous,
    Custom,
    Ordinal,
    RecurrentEvents,
    TimeToEvent,
    WinRatioTest,
    WinRatioWarning,
)


def score(endpoint, data=None, **columns):
    """Return the first patient's score against the second."""
    data = pd.DataFrame(data or columns)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", WinRatioWarning)
        return WinRatioTest([endpoint]).fit(data, np.arange(len(data)) == 0).U[0, 1]


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(
    ("a", "b", "margin"),
    # BuyseTest 3.3.9 with threshold=0.2 does not let 0.3 beat 0.1.
    [
        (0.3, 0.1, 0.2),
        (65.1, 60.1, 5),
        (0.1, -0.2, 0.3),
        (0, -0.3, 0.3),
        (12345.67, 12345.66, 0.01),
    ],
)
def test_a_difference_of_exactly_the_margin(dtype, a, b, margin):
    x = np.array([a, b], dtype)
    assert score(Continuous("x", margin=margin), x=x) == 1
    assert score(Continuous("x", margin=dtype(margin), better="lower"), x=x) == -1
    assert score(Continuous("x", margin=margin, strict=True), x=x) == 0


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(("a", "b", "total"), [(0.1, 0.2, 0.3), (0.1, 0.6, 0.7)])
def test_rounding_noise_ties(dtype, a, b, total):
    x = np.array([dtype(a) + dtype(b), total], dtype)
    assert score(Continuous("x"), x=x) == 0
    assert score(TimeToEvent("x", "e"), x=x, e=[1, 1]) == 0
    assert score(TimeToEvent("x", "e"), x=x[::-1], e=[0, 1]) == 1
    assert score(RecurrentEvents("t", follow_up="x"), x=x[::-1], t=[[], [x[0]]]) == 1


def test_a_computed_change_reaches_the_margin():
    assert score(Continuous("x", margin=5), x=[65.1 - 60.1, 0]) == 1


@given(
    st.integers(-(10**11), 10**11),
    st.integers(-3, 3),
    st.integers(0, 10**6),
    st.integers(0, 9),
    st.booleans(),
)
def test_decimals_compare_as_typed(base, offset, margin, places, strict):
    a, b, step = (float(Decimal(k).scaleb(-places)) for k in (base + margin + offset, base, margin))
    difference, least = margin + offset, margin + (strict or margin == 0)
    expected = (difference >= least) - (-difference >= least)
    endpoint = Continuous("x", margin=step, strict=strict)
    assert score(endpoint, x=[a, b]) == expected
    assert score(endpoint, x=[a, b, 1e300, 1e-300, np.nan]) == expected


@pytest.mark.parametrize(
    "x",
    [
        [2**62 + 1, 2**62],
        [-(2**63) + 1, -(2**63)],
        np.array([2**64 - 1, 2**64 - 2], np.uint64),
        pd.array([2**60 + 1, 2**60, None], "Int64"),
        [str(2**60 + 1), str(2**60), "0.5"],
        [1e15 + 1, 1e15],
        [1e13 + 1, 1e13],
        np.array([127, 126], np.int8),
        np.array([16777215, 16777214], np.float32),
    ],
)
def test_integers_compare_exactly(x):
    assert score(Continuous("x"), x=x) == 1
    assert score(Continuous("x", margin=1, better="lower"), x=x) == -1
    assert score(Continuous("x", margin=1, strict=True), x=x) == 0
    assert score(Continuous("x", margin=2), x=x) == 0


def test_small_differences_count():
    assert score(Continuous("x"), x=[2e-300, 1e-300]) == 1
    assert score(Continuous("x"), x=[1 + 1e-12, 1]) == 1
    assert score(Continuous("x", margin=1e-20), x=[1, 1]) == 0


@pytest.mark.parametrize(
    ("options", "times", "events", "expected"),
    [
        ({}, [5, 5], [0, 1], 1),
        ({}, [0, 0], [0, 1], 1),
        ({"strict": True}, [5, 5], [0, 1], 0),
        ({}, [4, 5], [0, 1], 0),
        ({"better": "shorter"}, [5, 5], [0, 1], -1),
        ({"horizon": 5}, [9, 5], [1, 1], 1),
        ({"horizon": 5}, [9, 6], [1, 1], 0),
        ({"competing": 2}, [1, 5], [2, 1], 1),
        ({"competing": 2}, [1, 5], [2, 0], 0),
        ({"event_value": [1, 2]}, [1, 5], [2, 0], -1),
        ({"missing": "worst", "better": "shorter"}, [1, 5], [None, 0], -1),
    ],
)
def test_gehans_rule_at_its_edges(options, times, events, expected):
    assert score(TimeToEvent("t", "e", **options), t=times, e=events) == expected


def test_any_positive_cnsr_is_a_censoring():
    assert score(TimeToEvent("t", censored="c"), t=[9, 5], c=[3, 0]) == 1
    assert score(TimeToEvent("t", censored="c"), t=[9, 5], c=[0, 3]) == 0
    assert score(TimeToEvent("t", censored="c", competing=3), t=[9, 5], c=[0, 3]) == -1


def test_recurrent_times_as_columns_or_timedeltas():
    wide = RecurrentEvents(["t1", "t2"], follow_up="f", tiebreak="last")
    assert score(wide, t1=[8, 1], t2=[2, 7], f=[9, 9]) == 1
    assert score(wide, t1=[1, 5], t2=[None, 7], f=[9, 9]) == 1
    hours = [[timedelta(hours=30)], []]
    endpoint = RecurrentEvents("t", follow_up="f")
    assert score(endpoint, t=hours, f=pd.to_timedelta([2, 2], "D")) == -1
    assert score(endpoint, t=hours, f=pd.to_timedelta([2, 1], "D")) == 0
    assert score(endpoint, t=[[], []], f=[1, 2]) == 0


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([[], [2, 11]], "column 'f', first at row 1, ends follow-up before .* event at 11"),
        ([[], [-1]], "-1 in column 't', first at row 1, is a negative time"),
        ([[], [np.nan]], "missing event time"),
        ([0, 3], "not a list of event times"),
        (["[]", "[1]"], "json.loads"),
        ([[], [timedelta(1)]], "not both timedeltas"),
    ],
)
def test_bad_recurrent_times(times, message):
    with pytest.raises(ValueError, match=message):
        score(RecurrentEvents("t", follow_up="f"), t=times, f=[10, 10])


def test_no_list_is_not_taken_for_no_events():
    data = pd.DataFrame({"t": [[], None, [1], [1, 2], [], [3]], "f": 9})
    with pytest.warns(WinRatioWarning, match=r"no list .* 1 patient"):
        results = WinRatioTest([RecurrentEvents("t", follow_up="f")]).fit(data, [1, 1, 1, 0, 0, 0])
    assert not results.U[1].any()


def test_custom_gets_clean_columns_and_no_missing_value():
    def compare(a, b):
        assert not np.isnan(a["x"]).any()
        return np.sign(a["x"] - b["x"]) * (a["kind"] == b["kind"])

    endpoint = Custom(compare, ["x", "kind"])
    assert score(endpoint, x=["10", "9", "."], kind=[b"a  ", "A", "b"]) == 1
    assert score(endpoint, x=np.array([1, 2], np.uint8), kind=[True, True]) == -1
    assert score(endpoint, x=[1, 2], kind=pd.Categorical(["3", "3a"])) == 0
    with pytest.raises(ValueError, match="'<5' in column 'x'"):
        score(endpoint, x=["10", "<5"], kind=["a", "a"])


@pytest.mark.parametrize(
    ("compare", "message"),
    [
        (lambda a, b: a["x"] > b["x"], "not skew"),
        (lambda a, b: np.where(a["x"] >= b["x"], 1, -1), "not skew"),
        (
            lambda a, b: np.sign(a["x"] - b["x"]) * ((a["x"] != 70) | (b["x"] != 33)),
            "33 and 70|70 and 33",
        ),
        (lambda a, b: a["x"] - b["x"], "must return -1, 0 or 1"),
        (lambda a, b: 1 if a["x"] > b["x"] else 0, "gets dicts of arrays"),
        (lambda a, b: None, "must return -1, 0 or 1"),
        (lambda a, b: np.zeros(3), "shape"),
    ],
)
def test_a_bad_custom_rule_is_refused(compare, message):
    with pytest.raises(ValueError, match=message):
        WinRatioTest([Custom(compare, ["x"])]).fit(pd.DataFrame({"x": range(100)}), [0, 1] * 50)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Continuous("x", margin=-1), "margin must be finite and not negative"),
        (lambda: Continuous("x", margin=np.nan), "margin must be a number"),
        (lambda: Continuous("x", margin="5"), "margin must be a number"),
        (lambda: Continuous("x", better="longer"), "better must be one of"),
        (lambda: Continuous("x", missing="drop"), "missing must be one of"),
        (lambda: Continuous("x", strict="no"), "strict must be True or False"),
        (lambda: Ordinal("x", levels={"a", "b"}), "order matters"),
        (lambda: Ordinal("x", levels="abc"), "must be a list"),
        (lambda: Ordinal("x", levels=["a", "A "]), "repeats a level"),
        (lambda: Binary("x"), "better"),
        (lambda: Binary("x", better=None), "better must be one of the column's values"),
        (lambda: TimeToEvent("t"), "exactly one of"),
        (lambda: TimeToEvent("t", "e", censored="c"), "exactly one of"),
        (lambda: TimeToEvent("t", censored="c", event_value=1), "event_value goes with event="),
        (lambda: TimeToEvent("t", "e", competing=1), "both the event and a competing event"),
        (lambda: TimeToEvent("t", "e", event_value=[]), "event_value is empty"),
        (lambda: TimeToEvent("t", "e", horizon=0), "horizon must be positive"),
        (lambda: RecurrentEvents("t", follow_up="f", tiebreak="mean"), "tiebreak must be one of"),
        (lambda: Custom("f", ["x"]), "compare must be a function"),
        (lambda: Custom(max, []), "columns must name"),
    ],
)
def test_bad_options(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


def test_missing_can_be_an_error():
    with pytest.raises(ValueError, match=r"missing value in 'x', first at row 1"):
        score(Continuous("x", missing="raise"), x=[1, None])


def test_endpoints_are_frozen_values():
    levels = ["a", "b"]
    endpoint = Ordinal("x", levels=levels, name="Class")
    levels.reverse()
    assert {endpoint} == {pickle.loads(pickle.dumps(endpoint)), eval(repr(endpoint))}
    assert endpoint.levels == ("a", "b")
    with pytest.raises(dataclasses.FrozenInstanceError):
        endpoint.better = "lower"
