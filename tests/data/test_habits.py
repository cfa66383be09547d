"""Slips that users make. Each is told, and its remedy, run as written, gives the right value."""

import re
from datetime import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import counts, quiet, warned, words
from scipy import sparse

from winratio import (
    Continuous,
    RecurrentEvents,
    TimeToEvent,
    WinRatioTest,
    WinRatioWarning,
    WinRegression,
    impute,
)
from winratio.planning import Event, Scenario
from winratio.reshape import add_episodes, add_events, add_visits, add_worst

RNG, SIZE = np.random.default_rng(0), 200
TRIAL = pd.DataFrame(
    {"USUBJID": range(SIZE), "arm": np.arange(SIZE) % 2, "y": RNG.normal(size=SIZE)}
)
TRIAL = TRIAL.assign(day=RNG.integers(2, 300, SIZE), died=RNG.integers(2, size=SIZE), end=300)
START = pd.Timestamp("2021-01-01")


def said(call):
    with pytest.raises((WinRatioWarning, ValueError, TypeError)) as caught:
        call()
    return str(caught.value)


def follow(call, pattern, **names):
    """Run the code that the call's message gives."""
    return eval(re.search(pattern, said(call))[0], {"pandas": pd, "np": np, **names})


@pytest.mark.parametrize("convert", [str, pd.Timestamp])
def test_dates_of_birth_with_two_digit_years(convert):
    born = START - pd.to_timedelta(40 * 365 + 50 * TRIAL["day"], "D")
    late = pd.to_datetime(born.dt.strftime("%d%b%y"), format="%d%b%y")
    X = TRIAL.assign(born=born.dt.strftime("%d%b%y") if convert is str else late)
    text = said(lambda: WinRegression(["y"], covariates=["born"]).fit(X))
    code = "late" + text.split("then use ")[1].removesuffix(".")
    assert eval(code, {"late": late, "pandas": pd}).tolist() == born.tolist()


def test_dates_that_a_spreadsheet_has_half_converted():
    ends = START + pd.to_timedelta(TRIAL["day"] + 365, "D")
    cells = [datetime(d.year, d.day, d.month) if d.day <= 12 else f"{d:%d/%m/%Y}" for d in ends]
    X = TRIAL.assign(start=START, end=pd.Series(cells, dtype=object))
    warned("swapped their day and month", [TimeToEvent("end", "died", origin="start")], X)


@pytest.mark.parametrize(
    "endpoint",
    [
        TimeToEvent("months", "died", horizon=365),
        TimeToEvent("months", "died", margin=30),
        RecurrentEvents(["death"], follow_up="months", horizon=365),
        Continuous("y", margin=50),
    ],
    ids=repr,
)
def test_a_horizon_or_a_margin_in_another_unit(endpoint):
    X = TRIAL.eval("months = day / 30").assign(death=lambda X: X["months"].where(X["y"] > 0) / 2)
    warned("in one unit", [endpoint, "y"], X)


def test_gaps_between_events():
    names, X = ["stay1", "stay2"], TRIAL.assign(end=900, stay1=TRIAL["day"])
    X["stay2"] = pd.Series(RNG.integers(1, 300, SIZE)).where(X["y"] > 0)
    endpoint = RecurrentEvents(names, follow_up="end", horizon=200)
    right = counts([endpoint], X.eval("stay2 = stay1 + stay2"))
    X[names] = follow(lambda: counts([endpoint], X), r"X\[\[.*axis=1\)", X=X)
    assert counts([endpoint], X) == right


def test_a_change_of_0_at_baseline_is_no_outcome():
    first = TRIAL[["USUBJID"]].assign(AVISITN=0, CHG=0.0)
    visits = pd.concat([first, first.assign(AVISITN=10, CHG=-8.0)[1:]])
    options = {"parameter": None, "time": "AVISITN", "summary": ["max", "time_weighted"]}
    table = add_visits(TRIAL, visits, value="CHG", **options)
    derived = table[["CHG_last", "CHG_max", "CHG_time_weighted"]].to_numpy()
    np.testing.assert_array_equal(derived[:2], [[np.nan] * 3, [-8, -8, -4]])
    assert "200 records of the baseline" in words(WinRatioTest(["y"]).fit(table, "arm"))
    grades = add_visits(TRIAL, visits.rename(columns={"CHG": "AVAL"}), parameter=None)
    assert grades["AVAL_last"][0] == 0
    assert "as a change at baseline is" in words(WinRatioTest(["y"]).fit(grades, "arm"))


def test_what_a_derivation_leaves_out_is_counted_in_the_summary():
    X = TRIAL.assign(death=TRIAL["day"].where(TRIAL["died"] == 1))
    X = add_worst(X, {"Death": "death"}, horizon=300, until="day")
    stays = TRIAL[["USUBJID"]][:30].assign(kind="stay", ADY=5, on=5, off=[5, 6, 7] * 10)
    X = add_events(add_episodes(X, stays, start="on", end="off"), stays, kind="kind", time="ADY")
    endpoints = [TimeToEvent("DTHDY", follow_up="end"), "y"]
    text = words(WinRatioTest(endpoints).fit(X.rename(columns={"death": "DTHDY"}), "arm"))
    assert f"{(X['died'] == 0).sum()} of those with 'No event' were not followed" in text
    assert "10 start and end on the same day" in text
    assert "dated by 'ADY'" in text
    assert "If 'DTHDY' holds study days" in text


def test_redcaps_long_export():
    events = ["baseline_arm_1", "week_4_arm_1"]
    export = pd.DataFrame({"study_id": np.arange(SIZE) // 2, "redcap_event_name": events * 100})
    export = export.assign(arm=export["study_id"] % 2, y=TRIAL["y"])
    warned("counts as a patient", ["y"], export)

    def spread(visits):
        options = {"parameter": None, "visit": "redcap_event_name", "id": "study_id"}
        return add_visits(export[["study_id"]][::2], visits, value="y", **options)

    ordered = follow(lambda: spread(export), r"pandas.Cat.*True\)", visits=export, in_order=events)
    assert spread(export.assign(redcap_event_name=ordered))["y_last"].tolist() == [
        *TRIAL["y"][1::2]
    ]


def test_zoned_lists_in_polars():
    start = pd.Timestamp("2022-03-01", tz="Asia/Tokyo").to_pydatetime()
    days = [[start + pd.Timedelta(days=int(day))] for day in 28 + (TRIAL["y"] > 0)]
    table = pl.DataFrame({"arm": TRIAL["arm"].tolist(), "start": [start] * SIZE, "stays": days})
    table = table.with_columns(end=pl.col("start") + pd.Timedelta(days=60))
    endpoint = RecurrentEvents("stays", follow_up="end", origin="start", horizon=28)
    assert counts([endpoint], table) == counts([Continuous("y", cutoff=0)], TRIAL)


def test_big_endian_numbers():
    assert counts(["y"], TRIAL.astype({"y": ">f8", "arm": ">i4"})) == counts(["y"], TRIAL)


def test_values_where_a_name_belongs():
    assert "Assign them to a new column" in said(lambda: TimeToEvent("t", follow_up=TRIAL["day"]))


def test_a_ratio_for_the_allocation():
    def scenario(allocation):
        return Scenario({"x": Event(risk=0.5)}, follow_up=1, allocation=allocation)

    assert scenario(follow(lambda: scenario(2), r"\d/\d"))(300, 0)["arm"].sum() == 200


def test_overlap_weights_are_not_advised_under_overlap_weights():
    X = pd.DataFrame({"arm": [0, 1] * 400, "y": RNG.normal(size=800)})
    X["nodes"] = RNG.normal(10, np.where(X["arm"], 1.5, 4))
    assert "overlap" not in said(lambda: counts(["y"], X, propensity=["nodes"], estimand="overlap"))


FIT = WinRatioTest(["y"]).fit
TIMES = TRIAL.assign(death=TRIAL["day"].where(TRIAL["died"] == 1))


@pytest.mark.parametrize(
    ("X", "pattern", "right"),
    [
        (dict(enumerate([TRIAL] * 2)), r"list\(X.values\(\)\)", [TRIAL] * 2),
        (pd.concat([TRIAL] * 2).groupby(np.arange(400) // 200), r"\[part.*\]", [TRIAL] * 2),
        ((TRIAL, "meta"), r"X\[0\]", TRIAL),
    ],
)
@quiet
def test_containers(X, pattern, right):
    assert FIT(follow(lambda: FIT(X, "arm"), pattern, X=X), "arm").wins == FIT(right, "arm").wins


def test_arrays_and_indexes():
    X = sparse.csr_array(TRIAL[["y"]].to_numpy())
    dense = follow(lambda: counts(None, X, TRIAL["arm"]), r"X.toarray\(\)", X=X)
    assert counts(None, dense, TRIAL["arm"]) == counts(["y"], TRIAL)
    y = TRIAL["arm"][::-1]
    aligned = follow(lambda: FIT(TRIAL, y), r"y.loc\[X.index\]", X=TRIAL, y=y)
    assert counts(["y"], TRIAL, aligned) == counts(["y"], TRIAL)


@pytest.mark.parametrize(
    ("unless", "options", "pattern", "right"),
    [
        ("alive", {}, r"X\['alive'\] == 0", TRIAL["died"] == 1),
        ("early", {}, r"X\['early'\].notna\(\)", TRIAL["died"] == 1),
        ("status", {}, r"X\['status'\] == 'Dead'", TRIAL["died"] == 1),
        ("time", {"at": [9]}, r"X\['time'\].where\(X\['died'\]\)", TIMES["death"]),
    ],
)
def test_remedies_for_unless(unless, options, pattern, right):
    X = TRIAL.assign(alive=1 - TRIAL["died"], time=TRIAL["day"], early=TIMES["death"] % 2)
    X = X.assign(status=np.where(X["died"], "Dead", "Well"), died=X["died"] == 1, y=X["y"].shift())
    found = follow(lambda: impute(X, "y", by="arm", unless=unless, **options), pattern, X=X)
    np.testing.assert_array_equal(found, right)


@pytest.mark.parametrize(
    ("column", "pattern"),
    [("died", r"X\[time\].where\(.*== 1\)"), ("day", r"X\['day'\].where\(X\[flag\] == 1\)")],
)
def test_remedies_for_a_flag_or_a_censored_time_as_an_event(column, pattern):
    names = {"X": TRIAL, "time": "day", "flag": "died"}
    found = follow(lambda: add_worst(TRIAL, {"Death": column}), pattern, **names)
    assert found.equals(TIMES["death"])


def test_remedies_for_dates_arms_and_counts():
    X = TRIAL.assign(RANDDT=START, date=START + pd.to_timedelta(TRIAL["day"], "D"))
    days = follow(lambda: counts(["date"], X), r"X\[name\] - X\['RANDDT'\]", X=X, name="date")
    assert counts(["days"], X.assign(days=days)) == counts(["day"], X)
    X = TRIAL.assign(arm=np.where(TRIAL["arm"], "Drug", "None given"))
    model = WinRegression(["y"], covariates=["day"])
    arms = follow(lambda: model.fit(X, "arm"), r"X\['arm'\] == 'Drug'", X=X)
    assert model.fit(X, arms).params.tolist() == model.fit(TRIAL, "arm").params.tolist()
    X = pd.DataFrame({"arm": [0, 0, 1, 1], "y": [0, 1, 0, 1], "n": [30, 20, 10, 40]})
    rows = follow(lambda: FIT(X, "arm", "n"), r"X.loc\[.*\)\]", X=X, counts=X["n"])
    assert counts(["y"], rows) == (40 * 30, 10 * 20)
