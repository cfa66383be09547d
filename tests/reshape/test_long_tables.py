import numpy as np
import pandas as pd
import pytest

from winratio import WinRatioWarning
from winratio.datasets import make_adam_trial
from winratio.reshape import add_events, add_visits

PATIENTS = pd.DataFrame({"USUBJID": [3, 1, 2], "arm": [1, 0, 1]}, index=["z", "z", "a"])
EVENTS = pd.DataFrame({"USUBJID": [1, 3, 1], "what": ["HF", "MI", "HF"], "day": [9, 4, 2]})
VISITS = pd.DataFrame(
    {"USUBJID": [1, 1, 1, 3], "PARAMCD": "Q", "AVISITN": [12.0, 4, 52, 4], "AVAL": [6, 5, None, 7]}
)


@pytest.mark.parametrize("store", [int, float, str, "category", "int64[pyarrow]"])
def test_events_go_to_their_rows(store):
    before, events = PATIENTS.copy(), EVENTS.astype({"USUBJID": store})
    trial = add_events(PATIENTS, events, time="day", kind="what")
    assert trial["HF"].tolist() == [[], [2, 9], []]
    assert trial["MI"].tolist() == [[4], [], []]
    assert add_events(PATIENTS, events, time="day")["day"].tolist() == [[4], [2, 9], []]
    assert add_events(PATIENTS, events[:0], time="day")["day"].tolist() == [[], [], []]
    pd.testing.assert_frame_equal(trial[list(before)], before)
    pd.testing.assert_frame_equal(PATIENTS, before)


def test_dates_in_text_are_sorted_as_dates():
    events = EVENTS.assign(day=["01FEB2021", "01JAN2021", "15JAN2021"])
    found = add_events(PATIENTS, events, time="day")["day"].iloc[1]
    assert found == [pd.Timestamp("2021-01-15"), pd.Timestamp("2021-02-01")]


def test_visits_go_to_their_columns():
    trial = add_visits(PATIENTS, VISITS.assign(TEXT=["b", "a", "", "c"]), value=["AVAL", "TEXT"])
    assert list(trial)[2:6] == ["Q_AVAL_4", "Q_AVAL_12", "Q_AVAL_52", "Q_AVAL_last"]
    np.testing.assert_array_equal(trial["Q_AVAL_last"], [7, 6, np.nan])
    assert trial["Q_TEXT_last"].tolist()[:2] == ["c", "b"]
    assert trial.index.equals(PATIENTS.index)


def test_visits_equal_a_pivot():
    adsl, _, adqs = make_adam_trial(90, random_state=0)
    trial = add_visits(adsl[::-1], adqs.sample(frac=1, random_state=0), value="CHG")
    wide = adqs.query("PARAMCD == 'BNP'").pivot(index="USUBJID", columns="AVISITN", values="CHG")
    wide = wide.assign(last=wide.ffill(axis=1)[52]).loc[trial["USUBJID"]]
    np.testing.assert_array_equal(trial.filter(like="BNP"), wide)


def test_records_of_unknown_patients_are_counted():
    with pytest.warns(WinRatioWarning, match="2 records of 1 patient not in patients"):
        trial = add_events(PATIENTS.iloc[[0, 2]], EVENTS, time="day", kind="what")
    assert trial["HF"].tolist() == [[], []]
    with pytest.warns(WinRatioWarning, match="1 record not flagged"):
        add_visits(PATIENTS, VISITS.assign(ANL01FL=["Y", "Y", "Y", None]))


@pytest.mark.parametrize(
    ("patients", "events", "visits", "message"),
    [
        ({"USUBJID": ["003", "1", "2"]}, {}, {}, "3 in .* is '003' in patients"),
        ({"USUBJID": ["S3", "S1", "S2"]}, {}, {}, "No 'USUBJID' of"),
        ({"USUBJID": [3, 1, 1]}, {}, {}, "duplicate in patients"),
        ({"HF": 0, "Q_AVAL_4": 0}, {}, {}, "needs the column name"),
        ({}, {"day": [1, None, 2]}, {"AVISITN": [1, None, 2, 3]}, "row 1, is a missing"),
        ({}, {"what": None}, {"PARAMCD": None}, "missing code"),
        ({}, {"day": "2021-03"}, {"AVISITN": 4}, "partial date|analysis flag"),
        ({}, {"day": "soon"}, {"AVISITN": "Week 4"}, "not a date|order in time"),
    ],
)
def test_bad_tables(patients, events, visits, message):
    with pytest.raises(ValueError, match=message):
        add_events(PATIENTS.assign(**patients), EVENTS.assign(**events), time="day", kind="what")
    with pytest.raises(ValueError, match=message):
        add_visits(PATIENTS.assign(**patients), VISITS.assign(**visits))


def test_a_kind_with_a_stray_full_stop_warns():
    with pytest.warns(WinRatioWarning, match=r"'HF' and 'HF\.' count as two kinds"):
        add_events(PATIENTS, EVENTS.assign(what=["HF", "HF", "HF."]), time="day", kind="what")
