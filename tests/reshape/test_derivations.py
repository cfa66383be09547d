"""Each derivation against a loop over the raw records."""

import numpy as np
import pandas as pd
import pytest
from helpers import words
from matplotlib import pyplot

from winratio import Categories, RecurrentEvents, WinRatioTest, WinRatioWarning
from winratio.datasets import make_adam_trial
from winratio.plotting import plot_maraca
from winratio.reshape import add_episodes, add_events, add_visits, add_worst, from_event_history

ONE = pd.DataFrame({"USUBJID": ["A"]})


def random_tables(seed, as_dates):
    """Days are small whole numbers, so that every edge is met. `day` stays a number."""
    rng = np.random.default_rng(seed)
    patients = pd.DataFrame({"USUBJID": np.arange(24) // 2, "period": np.arange(24) % 2})
    patients[["cut", "stop"]] = np.where(
        rng.random((24, 2)) < 0.5, rng.integers(0, 14, (24, 2)), np.nan
    )
    patients["zero"] = rng.integers(0, 400, 24)
    records = patients.sample(70, replace=True, random_state=seed)[["USUBJID", "period", "zero"]]
    records["kind"], records["day"] = rng.choice(["a", "b"], 70), rng.integers(-2, 13, 70)
    records["last"] = (records["day"] + rng.integers(0, 6, 70)).where(rng.random(70) < 0.8)
    records["y"] = np.where(rng.random(70) < 0.8, rng.normal(size=70), np.nan)
    records["visit"] = rng.permutation(70)

    def stored(table, name):
        days = pd.to_timedelta(table["zero"] + table[name], "D")
        return pd.Timestamp("2022-01-01") + days if as_dates else table[name]

    patients = patients.assign(none=0)
    patients = patients.assign(
        **{name.upper(): stored(patients, name) for name in ("cut", "stop", "none")}
    )
    records = records.assign(DAY=stored(records, "day"), LAST=stored(records, "last"))
    return patients.sample(frac=1, random_state=seed), records


def own_records(patient, records, kind):
    rows = records[(records["USUBJID"] == patient.USUBJID) & (records["period"] == patient.period)]
    return list(rows[rows["kind"] == kind].itertuples())


def end_of(patient):
    return np.nanmin([patient.cut, patient.stop, np.inf])


KEY = {"id": ["USUBJID", "period"]}
seeds = pytest.mark.parametrize("seed", range(4))
clocks = pytest.mark.parametrize("origin", [None, "NONE"])


@seeds
@clocks
@pytest.mark.parametrize("inclusive", [False, True])
def test_episodes(seed, origin, inclusive):
    patients, records = random_tables(seed, origin)
    window = {"origin": origin, "horizon": 10, "until": ["CUT", "STOP"], "inclusive": inclusive}
    found = add_episodes(patients, records, start="DAY", end="LAST", kind="kind", **window, **KEY)
    for patient in found.itertuples():
        covered = set()
        for row in own_records(patient, records, "a"):
            end = np.nanmin([row.last, end_of(patient)])
            covered |= {
                d for d in range(10) if row.day <= d and (d < end or (inclusive and d == end))
            }
        assert len(covered) == patient.a_DAYS


@seeds
@clocks
@pytest.mark.filterwarnings("ignore:.*repeat another record")
def test_the_worst_event(seed, origin):
    patients, records = random_tables(seed, origin)
    records = records[records["day"] >= 0]
    trial = add_events(patients, records, time="DAY", kind="kind", **KEY)
    found = add_worst(
        trial, {"B": "b", "A": ["a"]}, origin=origin, horizon=8, until=["CUT", "STOP"]
    )
    assert found["WORST"].dtype == pd.CategoricalDtype(["B", "A", "No event"], ordered=True)
    for patient in found.itertuples():
        expected = "No event", np.nan
        for kind in "ab":
            days = [row.day for row in own_records(patient, records, kind)]
            if days and min(days) <= min(8, end_of(patient)):
                expected = kind.upper(), min(days)
        np.testing.assert_equal((patient.WORST, patient.WORST_DAY), expected)


@seeds
@clocks
def test_visits_with_times_a_cut_and_summaries(seed, origin):
    patients, records = random_tables(seed, origin)
    found = add_visits(
        patients,
        records,
        value="y",
        parameter="kind",
        visit="visit",
        time="DAY",
        until=["CUT", "STOP"],
        summary=["mean", "min", "max", "slope"],
        **KEY,
    )
    for patient in found.itertuples():
        rows = own_records(patient, records, "b")
        kept = [(r.day, r.visit, r.y) for r in rows if r.day <= end_of(patient) and pd.notna(r.y)]
        days, _, y = np.array(sorted(kept) or [(0, 0, np.nan)]).T
        slope = np.polyfit(days, y, 1)[0] if np.ptp(days) else np.nan
        figures = [
            getattr(patient, f"b_y_{name}") for name in ("last", "mean", "min", "max", "slope")
        ]
        np.testing.assert_allclose(figures, [y[-1], y.mean(), y.min(), y.max(), slope], atol=1e-12)
        for row in rows:
            value = row.y if row.day <= end_of(patient) else np.nan
            np.testing.assert_equal(getattr(patient, f"b_y_{row.visit}"), value)


def test_the_worst_event_goes_into_categories_and_a_cut_into_the_summary():
    adsl, events, adqs = make_adam_trial(300, random_state=0)
    trial = add_events(adsl, events, time="ADT", kind="EVENT")
    trial = add_visits(trial, adqs, time="ADT", until="TRTEDT")
    worst_first = {"Death": "DTHDT", "Transplant": "TRANSPLANT", "Admission": "HFH"}
    trial = add_worst(trial, worst_first, origin="RANDDT", horizon=365)
    assert trial["WORST"].tolist() == adsl["OUTCOME"].tolist()
    np.testing.assert_array_equal(trial["WORST_DAY"], adsl["OUTCOMDY"])
    outcome = Categories(
        "WORST", levels=trial["WORST"].cat.categories, within={"Death": "WORST_DAY"}
    )
    results = WinRatioTest([outcome], control="Usual", clusters=["REGION", "SITEID"]).fit(
        trial, "CARE"
    )
    late = (adqs["ADT"] > adqs["USUBJID"].map(adsl.set_index("USUBJID")["TRTEDT"])).sum()
    assert f"{late} records after 'TRTEDT'" in words(results)
    assert "clusters of REGION and SITEID. There are 30 clusters." in words(results)
    assert len(plot_maraca(results).patches) == 4
    pyplot.close("all")


def visits(**columns):
    return pd.DataFrame({"USUBJID": "A", "PARAMCD": "Q", "AVAL": [50.0, 20, 70], **columns})


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"AVISITN": [0, 999, 52]}, "is visit 999"),
        (
            {"AVISITN": [0, 60, 52], "AVISIT": ["Baseline", "Unscheduled 1", "Week 52"]},
            "unscheduled",
        ),
        ({"AVISITN": [0, 60, 52], "ADY": [1, 20, 365]}, "not the latest by column 'ADY'"),
    ],
)
def test_a_wrong_last_visit_warns_and_time_mends_it(columns, message):
    with pytest.warns(WinRatioWarning, match=message):
        add_visits(ONE, visits(**columns))
    assert add_visits(ONE, visits(**columns, day=[1, 20, 365]), time="day")["Q_AVAL_last"][0] == 70


def test_records_that_are_no_visits():
    table = visits(AVISITN=[0, 12, 52], DTYPE=["", "AVERAGE", "LOCF"], day=[1, 85, 365])
    with pytest.warns(WinRatioWarning, match=r"1 record that column 'DTYPE' .*'LOCF'"):
        add_visits(ONE, table)
    assert add_visits(ONE, table[:2])["Q_AVAL_last"][0] == 20
    with pytest.warns(WinRatioWarning, match="count twice"):
        add_visits(ONE, visits(AVISITN=[0, 12, 99], day=[1, 85, 85]), time="day", summary="mean")
    unscheduled = add_visits(ONE, visits(AVISITN=[0, None, None], day=[1, 9, 5]), time="day")
    assert unscheduled.iloc[0, 1:].to_dict() == {"Q_AVAL_0": 50, "Q_AVAL_last": 20}
    points = visits(AVISITN=2, ATPT=["LYING", "SITTING", "STANDING"], ANL01FL="Y")
    with pytest.raises(ValueError, match="They differ in 'ATPT':"):
        add_visits(ONE, points)
    assert list(add_visits(ONE, points[:1], parameter=None)) == ["USUBJID", "AVAL_2", "AVAL_last"]


def test_what_nobody_has_had_yet_gets_its_column_once_declared():
    patients = pd.DataFrame({"USUBJID": ["A", "B"], "arm": [0, 1], "end": 9})
    events = pd.DataFrame({"USUBJID": ["A"], "EVENT": ["HFH"], "day": [2]})
    test = WinRatioTest([RecurrentEvents("TRANSPLANT", follow_up="end")])
    with pytest.raises(ValueError, match=r"nobody has had yet.*pandas\.Categorical"):
        test.fit(add_events(patients, events, time="day", kind="EVENT"), "arm")
    events["EVENT"] = pd.Categorical(events["EVENT"], ["HFH", "TRANSPLANT"])
    for rows in (events, events[:0]):
        assert add_events(patients, rows, time="day", kind="EVENT")["TRANSPLANT"].tolist() == [
            [],
            [],
        ]
        found = add_episodes(patients, rows, start="day", end="day", kind="EVENT")
        assert found["TRANSPLANT_DAYS"].tolist() == [0, 0]
    weeks = pd.Categorical([0, 4, 12], [0, 4, 12, 52], ordered=True)
    assert add_visits(ONE, visits(AVISITN=weeks))["Q_AVAL_52"].isna().all()


def test_rows_that_a_join_doubled():
    adsl, events, _ = make_adam_trial(300, random_state=0)
    numbered = events.assign(CESEQ=events.index)
    admissions = events.assign(hadm_id=events.index)
    for table, repeated in ((events, 200), (numbered, 1), (admissions, 1)):
        doubled = pd.concat([table, table[:repeated]])
        with pytest.warns(WinRatioWarning, match="repeat another record"):
            add_events(adsl, doubled, time="ADT")
    # Two events on one day are no fault.
    assert len(add_events(adsl, pd.concat([events, events[:1]]), time="ADT")) == 300


def test_an_event_history_with_periods():
    history = pd.DataFrame({"id": [2, 2, 2, 10], "period": [2, 1, 1, 1], "t": 5, "s": [0, 1, 0, 0]})
    found = from_event_history(history, id=["id", "period"], time="t", status="s", recurrent=1)
    assert found[["id", "period", "event_times"]].to_numpy().tolist() == [
        [2, 1, [5]],
        [2, 2, []],
        [10, 1, []],
    ]


def test_bad_input():
    many = pd.DataFrame({"USUBJID": "A", "k": np.arange(20_001), "PARAMCD": "Q", "AVAL": 1})
    dated = ONE.assign(cut=pd.Timestamp("2020-01-01"), sas=22_000)
    table = visits(AVISITN=[0, 1, 2], day=[1, 2, 3], end=[0, None, 9])
    for call, message in (
        (lambda: add_events(ONE, many, time="AVAL", kind="k"), "no free text"),
        (lambda: add_visits(ONE, many, visit="k"), "numbers planned visits"),
        (lambda: add_visits(dated, table, time="day", until="cut"), "not on the clock"),
        (lambda: add_visits(dated, table, time="day", until="sas"), "not on the clock"),
        (lambda: add_visits(dated, table, until="cut"), "Name it as time="),
        (lambda: add_visits(ONE, table, summary="slope"), "Name it as time="),
        (lambda: add_visits(ONE, table, time="end"), "missing time"),
        (lambda: add_episodes(ONE, table, start="day", end="end"), "before the episode's start"),
        (lambda: add_episodes(ONE, table[1:], start="day", end="end"), "for ever"),
        (lambda: add_worst(dated, {"Death": "cut"}), "origin="),
        (lambda: add_worst(dated, {"no event": "cut"}), "must differ"),
    ):
        with pytest.raises(ValueError, match=message):
            call()
