"""Ordinary tables that could mislead give the right number or a warning; clean ones are silent."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import counts, eight, few_units, warned, words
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
    datasets,
    reshape,
)

ARMS = {"treatment": "Lev+5FU", "control": "Obs"}
DEATH = TimeToEvent("death_time", "death")
ADMISSIONS = RecurrentEvents("hosp_times", follow_up="death_time")


def via_stata(frame, **options):
    file = io.BytesIO()
    frame.to_stata(file, write_index=False)
    return pd.read_stata(io.BytesIO(file.getvalue()), **options)


@pytest.mark.parametrize(("yes", "blank"), [("Y", ""), (b"Y ", b"  "), ("yes", None)])
@pytest.mark.parametrize("dtype", [object, "category"])
def test_y_or_blank_is_yes_or_no(colon, yes, blank, dtype):
    data = colon.assign(
        DTHFL=pd.Series([yes if died else blank for died in colon["death"]], dtype=dtype),
        ALIVE=pd.Series([blank if died else yes for died in colon["death"]], dtype=dtype),
    )
    for flagged in (
        TimeToEvent("death_time", "DTHFL"),
        TimeToEvent("death_time", "DTHFL", event_value=yes, missing="raise"),
        TimeToEvent("death_time", censored="ALIVE"),
    ):
        results = WinRatioTest([flagged], **ARMS).fit(data, "arm")
        assert (results.wins, results.losses) == (39355, 27974)
        assert "a blank is read as no" in words(results)
    expected = counts([Binary("death", better=0)], data, **ARMS)
    assert counts([Binary("DTHFL", better="N")], data, **ARMS) == expected
    assert counts([Binary("ALIVE", better="Y")], data, **ARMS) == expected


def test_a_blank_stays_missing_if_another_arm_has_a_no():
    data = pd.DataFrame({"arm": [1, 1, 0, 0, 2], "flag": ["Y", "", "Y", "", "N"]})
    results = warned("only 'Y'", [Binary("flag", better="N")], data, treatment=1, control=0)
    assert results.ties == 4


@pytest.mark.parametrize(
    ("code", "endpoint"),
    [
        (1, TimeToEvent("death_time", "flag")),
        (0, TimeToEvent("death_time", censored="flag")),
        ("Dead", TimeToEvent("death_time", "flag", event_value="Dead")),
        ("X", Binary("flag", better="O")),
        (1, Continuous("flag")),
        ("X", Ordinal("flag", levels=["O", "X"])),
        ("X", Custom(lambda a, b: 1 * (a["flag"] > b["flag"]) - (a["flag"] < b["flag"]), ["flag"])),
    ],
)
def test_any_other_single_code_beside_blanks_warns(colon, code, endpoint):
    data = colon.assign(flag=colon["death"].map({1: code}))
    warned(r"only .* in column 'flag', beside \d+ blanks", [endpoint], data, **ARMS)


@pytest.mark.parametrize("filler", [np.nan, 0])
def test_no_time_for_those_without_the_event(filler):
    data = datasets.make_heart_failure_trial(200, 0)
    blanked = data.assign(death_time=data["death_time"].where(data["death"] == 1, filler))
    warned("'death_time' is blank or 0", [DEATH], blanked)
    blanked = data.assign(death_time=data["death_time"].where(data["hosp"] == 1, filler))
    warned("'death_time' is blank or 0", [ADMISSIONS], blanked)


def test_a_time_of_death_is_no_follow_up():
    data = datasets.make_heart_failure_trial(200, 0)
    data["death_time"] = data["death_time"].where(data["death"] == 1)
    warned("follow-up in column 'death_time' is blank", [ADMISSIONS], data)


def test_padded_event_slots_warn():
    data = datasets.make_heart_failure_trial(200, 0)
    slots = pd.DataFrame(data["hosp_times"].tolist()).add_prefix("t")
    endpoint = RecurrentEvents(list(slots), follow_up="death_time")
    assert counts([endpoint], data.join(slots)) == counts([ADMISSIONS], data)
    warned("end of follow-up", [endpoint], data.join(slots.T.fillna(data["death_time"]).T))
    warned("at time 0", [endpoint], data.join(slots.fillna(0)))
    warned("end of follow-up", [RecurrentEvents(["hosp_time"], follow_up="death_time")], data)


def test_followed_past_the_horizon_needs_no_status():
    data = eight(t=[900, 15, 400, 5, 10, 20, 800, 30], s=[None, 1, 0, 1, 1, 1, None, 1])
    endpoint = TimeToEvent("t", "s", horizon=365, missing="raise")
    assert counts([endpoint], data) == counts([endpoint], data.fillna(0)) == (7, 7)


@pytest.mark.parametrize("name", ["USUBJID", "SUBJID", "id", "Patient ID", "subject"])
@pytest.mark.parametrize("in_index", [False, True])
def test_a_patient_with_several_rows_warns(name, in_index):
    visits = eight(**{name: list("ABCDEFGH")}, x=[3, 5, 7, 8, 1, 2, 4, 6]).merge(
        pd.DataFrame({"visit": [8, 16]}), how="cross"
    )
    visits = visits.set_index([name, "visit"]) if in_index else visits
    warned(f"'A' in .* '{name}' repeats", ["x"], visits)


def test_repeats_that_the_design_or_the_site_accounts_for():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"id": np.arange(80) // 2, "arm": [0, 1] * 40, "x": rng.normal(size=80)})
    assert sum(counts(["x"], data, matched="id")) == 40
    assert sum(counts(["x"], data.assign(id=np.arange(80) % 20, site=np.arange(80) // 20))) == 1600
    assert sum(counts(["x"], data, clusters="id")) == 1600
    warned("repeats", ["x"], data.assign(pair=data["id"] // 2), matched="pair")
    warned("repeats", ["x"], data.assign(pair=data["id"], id=data["id"] // 2), matched="pair")


@pytest.mark.parametrize("by", [["differentiation"], ["differentiation", "sex", "extent"]])
def test_a_table_of_counts_as_weights_warns(colon, by):
    table = colon.value_counts(["arm", *by]).reset_index()
    for weights in ("count", table["count"].to_numpy()):
        warned("look like counts.*repeat", by[:1], table, weights=weights, **ARMS)


def test_records_that_are_not_for_analysis_and_mixed_units_warn():
    adtte = pd.DataFrame({"USUBJID": list("ABAB"), "PARAMCD": list("OOPP"), "AVAL": 9, "CNSR": 0})
    with pytest.warns(WinRatioWarning, match="1 record not flagged .*'ANL01FL', first at row 1"):
        reshape.from_adtte(adtte.assign(ANL01FL=["Y", "", "Y", "Y"]))
    with pytest.warns(WinRatioWarning, match="'P' .* differ in column 'AVALU'"):
        reshape.from_adtte(adtte.assign(AVALU=["DAYS", "day", "DAYS", "MONTHS"]))
    clean = adtte.assign(ANL01FL=list("YY  "), ANL02FL=list("  YY"), AVALU=list("DDMM"))
    assert len(reshape.from_adtte(clean)) == 2


def test_an_alphabetical_order_warns():
    pain = pd.Categorical(["Low", "Low", "Medium", "Low", "High", "High", "Low", "High"])
    data = via_stata(eight(pain=pain))
    for endpoint in ("pain", Ordinal("pain")):
        warned("alphabetical order.*levels=", [endpoint], data)
    assert counts([Ordinal("pain", levels=["High", "Medium", "Low"])], data) == (12, 1)
    weeks = pd.Categorical(["Week 10", "Week 2"] * 4, ordered=True)
    warned("alphabetical order", ["x"], eight(x=weeks))


@pytest.mark.parametrize(
    "levels",
    [
        ["I", "II", "IV"],
        ["Mild", "Moderate", "Severe"],
        ["Grade 1", "Grade 2", "Grade 3"],
        ["NYHA I", "NYHA II", "NYHA III"],
        ["aa", "Aa", "AA"],
        [3, 2, 1],
    ],
)
def test_an_order_that_was_meant_is_followed(levels):
    ranks = [2, 2, 0, 1, 0, 1, 0, 0]
    data = eight(x=pd.Categorical.from_codes(ranks, levels, ordered=True))
    for endpoints in (None, ["x"], [Ordinal("x")]):
        assert counts(endpoints, data) == (11, 1)
    assert counts([Ordinal("x", levels=levels)], data.astype(object)) == (11, 1)


def test_orders_and_cases_that_are_lost_warn():
    grade = pd.Categorical([1, 1, 2, 1, 1, 2, 3, 3], [3, 2, 1], ordered=True)
    warned("order of their own", [Continuous("x")], eight(x=grade))
    data = eight(x=[3, 5, 7, 8, 1, 2, 4, 6], gene=["aa", "AA"] * 4)
    warned("differ only in case", [Binary("gene", better="AA")], data)
    warned("differ only in case", ["x"], data, strata="gene")


@given(st.integers(0, 2**32), st.sampled_from([1, 2]), st.sampled_from([60, 400, 30_000]))
def test_changes_that_are_equal_on_paper_tie(seed, decimals, level):
    rng, unit = np.random.default_rng(seed), 10**decimals
    before, change = rng.integers(level * unit, 2 * level * unit, 40), rng.integers(-9, 9, 40)
    data = pd.DataFrame({"arm": [0, 1] * 20, "exact": change})
    data["computed"] = (before + change) / unit - before / unit
    data["widened"] = ((change + 50) / unit).astype("float32").astype(float)
    for margin in (0, 3):
        expected = counts([Continuous("exact", margin=margin)], data)
        for name in ("computed", "widened"):
            assert counts([Continuous(name, margin=margin / unit)], data) == expected


def test_round_off_that_is_not_certain_warns():
    before = np.array([60.0, 81.4, 55.5, 93.1, 70.2, 64.9, 77.7, 58.3], "float32")
    after = np.array([60.3, 80.2, 57.0, 93.1, 70.5, 63.7, 79.2, 58.3], "float32")
    data = eight(change=after - before, saved=before.astype(float).round(7))
    warned(r"\.round\(1\)", ["change"], data)
    warned(r"\.round\(1\)", [Continuous("saved", margin=5)], data)
    assert counts(["change"], data.astype(float).round(1)) == (6, 6)


def test_weights_or_arms_named_after_an_outcome_warn():
    data = datasets.load_veteran()[["trt", "karno", "time"]]
    warned("'karno' does not count", None, data, "trt", 100 / data["karno"], treatment=2)
    warned("'time' does not count", None, data, data["time"] % 2)
    results = WinRatioTest(treatment=2).fit(data, "trt", data["karno"] / 7)
    assert results.tiers.index.tolist() == ["time"]


@few_units
@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize("size", [12, 50_000])
def test_clean_tables_are_silent(dtype, size):
    rng = np.random.default_rng(size)
    half = pd.DataFrame(
        {
            "STUDYID": "S1",
            "SITEID": rng.integers(1, 3, size),
            "SUBJID": np.arange(size),
            "arm": np.arange(size) % 2,
            "died": 1,
        }
    )
    data = pd.concat([half, half.assign(STUDYID="S2")])
    data["USUBJID"] = data["STUDYID"] + data["SUBJID"].astype(str)
    for name, scale in {"t": 300, "x": 1, "tiny": 1e-9, "huge": 1e9}.items():
        data[name] = rng.exponential(scale, 2 * size).astype(dtype)
    data["wide"], data["rare"] = data["x"].astype(float), data["x"].where(data["x"] > 0.3, 0)
    endpoints = [TimeToEvent("t", "died", margin=30), "tiny", "huge", "rare"]
    endpoints += [Continuous(name, margin=0.5) for name in ("x", "wide")]
    for table in (data, data.drop(columns="USUBJID")):
        results = WinRatioTest(endpoints).fit(table, "arm")
        assert not any("round" in each.text for each in results._analysis.cautions)
    assert sum(counts(["x"], data, weights=rng.integers(1, 9, 2 * size))) > 0


def test_the_bundled_trials_are_silent(colon):
    cgd = reshape.from_event_history(
        datasets.load_cgd(), id="id", time="time", status="status", recurrent=2
    )
    infections = RecurrentEvents("event_times", follow_up="follow_up")
    for endpoints, data, y, arms in (
        (None, colon, "arm", ARMS),
        ([TimeToEvent("time", "status"), "karno"], datasets.load_veteran(), "trt", {"control": 1}),
        ([infections], cgd, "arm", {"control": "placebo"}),
        ([DEATH, ADMISSIONS, "kccq"], datasets.make_heart_failure_trial(300, 0), "arm", {}),
    ):
        assert min(counts(endpoints, data, y, **arms)) > 0
