"""Follow the advice of each message, and find the right number and no more messages."""

import re
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from helpers import counts, warned, words

from winratio import (
    Binary,
    Ordinal,
    RecurrentEvents,
    TimeToEvent,
    WinRatioTest,
    WinRatioWarning,
    impute,
)
from winratio.reshape import add_episodes, add_events, add_visits, add_worst

RNG = np.random.default_rng(0)
SIZE = 200
TRIAL = pd.DataFrame({"arm": np.arange(SIZE) % 2, "y": RNG.normal(size=SIZE)})
DEAD = RNG.random(SIZE) < 0.3
DAY = RNG.integers(2, 300, SIZE)


def advice(call, name):
    """Return the code on that column which the call's warning or error gives."""
    with pytest.raises((WinRatioWarning, ValueError)) as caught:
        call()
    step = r"\.\w+\((?:[^()]|\([^()]*\))*\)"
    return re.search(rf"X\['{name}'\](?:{step})+", str(caught.value))[0]


@pytest.mark.parametrize("dtype", [object, "string", "category"])
@pytest.mark.parametrize("blank", [None, "", " "])
@pytest.mark.parametrize(
    ("filled", "other", "endpoint", "options"),
    [
        ("Y", "N", Ordinal("c", levels=["Y", "N"]), {}),
        ("Dead", "Alive", Binary("c", better="Alive"), {}),
        (["CV", "Other"], "Alive", TimeToEvent("t", "c", event_value="CV", competing="Other"), {}),
        (["Asia", "Europe"], "Other", "y", {"strata": "c"}),
    ],
)
def test_filling_blanks(dtype, blank, filled, other, endpoint, options):
    right = pd.Series(np.where(DEAD, np.resize(filled, SIZE + 1)[DAY % 2], other))
    X = TRIAL.assign(t=DAY, c=right.astype(object).where(DEAD, blank).astype(dtype))
    code = advice(lambda: counts([endpoint], X, **options), "c").replace("...", repr(other))
    expected = counts([endpoint], X.assign(c=right), **options)
    assert counts([endpoint], X.assign(c=eval(code)), **options) == expected


def test_a_death_after_the_last_contact_in_text_dates():
    start = pd.Timestamp("2020-01-01")
    text = (start + pd.to_timedelta(DAY, "D")).strftime("%Y-%m-%d")
    X = TRIAL.assign(RANDDT=start, DTHDT=np.where(DEAD, text, ""))
    X["LSTALVDT"] = np.where(DEAD, "2020-01-02", "2021-01-01")

    def fit(table, end):
        return counts([TimeToEvent("DTHDT", follow_up=end, origin="RANDDT")], table)

    code = advice(lambda: fit(X, ["LSTALVDT", "DTHDT"]), "DTHDT")
    plain = TRIAL.assign(t=np.where(DEAD, DAY, 366), e=DEAD)
    assert fit(X.assign(END=eval(code)), "END") == counts([TimeToEvent("t", "e")], plain)


def test_a_blank_predictor_of_an_imputation():
    X = TRIAL.assign(y=TRIAL["y"].mask(DEAD), c=np.resize(["a", "b", "", "a", "b"], SIZE))
    code = advice(lambda: impute(X, ["y"], by="arm", using=["c"]), "c")
    tables = impute(X.assign(c=eval(code)), ["y"], by="arm", using=["c"], n_imputations=2)
    assert tables[0]["y"].notna().all()


def test_a_mistyped_stratum_is_named_with_its_likely_spelling():
    right = TRIAL.assign(region=np.where(DEAD, "Europe", "Asia"))
    typed = right.assign(region=right["region"].mask(right.index == DEAD.argmax(), "Eurpoe"))
    warned("If 'Eurpoe' is a mistyped 'Europe', correct it", ["y"], typed, strata="region")
    with pytest.raises(ValueError, match="spell it and 'Eurpoe' alike"):
        counts(["y"], right, strata="region", strata_weights={"Asia": 1, "Eurpoe": 1})


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (DAY, "200 of the 200 patients have a time"),
        (np.where(np.arange(SIZE) < 4, np.nan, DAY), "196 of the 200 patients have a time"),
        (1 * DEAD, "looks like a flag"),
        (np.where(DEAD, 1, np.nan), "looks like a flag"),
    ],
)
def test_add_worst_takes_no_censored_time_or_flag_for_an_event(column, message):
    with pytest.warns(WinRatioWarning, match=message):
        add_worst(TRIAL.assign(c=column), {"Death": "c"})
    mended = add_worst(TRIAL.assign(c=pd.Series(DAY).where(DEAD)), {"Death": "c"})
    assert ((mended["WORST"] == "Death") == DEAD).all()
    assert counts(["WORST"], mended) == counts([Binary("d", better=False)], TRIAL.assign(d=DEAD))


def test_study_days_in_episodes_and_slopes():
    patients = pd.DataFrame({"USUBJID": ["A", "B"]})
    X = patients.assign(ASTDY=[-3, 5], AENDY=[10, 40])
    with pytest.warns(WinRatioWarning, match=r"X\['A...?DY'\] - \(X\['A...?DY'\] > 0\)"):
        add_episodes(patients, X, start="ASTDY", end="AENDY", horizon=30)
    X = X.assign(start=X["ASTDY"] - (X["ASTDY"] > 0), end=X["AENDY"] - (X["AENDY"] > 0))
    assert add_episodes(patients, X, start="start", end="end", horizon=30)["DAYS"].tolist() == [
        9,
        26,
    ]

    visits = pd.DataFrame({"USUBJID": "A", "AVISITN": [0, 1], "ADY": [-1, 1], "AVAL": [1, 2]})
    with pytest.warns(WinRatioWarning, match="study days"):
        add_visits(patients, visits, parameter=None, time="ADY", summary="slope")


def test_a_horizon_in_study_days_is_noted():
    endpoint = TimeToEvent("DTHDY", "e", horizon=100)
    results = WinRatioTest([endpoint]).fit(TRIAL.assign(DTHDY=DAY, e=DEAD), "arm")
    assert "the horizon is study day 100" in words(results)


def test_an_episode_may_have_begun_decades_ago_but_not_all_of_them():
    patients = pd.DataFrame({"USUBJID": range(8), "RANDDT": pd.Timestamp("2014-01-10")})
    window = {"start": "start", "end": "end", "origin": "RANDDT", "horizon": 90}
    drugs = patients[["USUBJID"]].assign(start=pd.to_datetime(range(8), unit="D"), end=pd.NaT)
    assert add_episodes(patients, drugs[:1], **window)["DAYS"].tolist() == [90] + 7 * [0]
    with pytest.raises(ValueError, match="Study days, such as ADY, are no dates"):
        add_episodes(patients, drugs, **window)


def test_records_without_visits():
    patients = pd.DataFrame({"USUBJID": ["A"]})
    visits = pd.DataFrame({"USUBJID": "A", "PARAMCD": "Q", "day": [3, 9], "AVAL": [1, 2]})
    with pytest.raises(TypeError, match=r"visits.assign\(AVISITN=np.nan\)"):
        add_visits(patients, visits, visit=None, time="day")
    assert add_visits(patients, visits.assign(AVISITN=np.nan), time="day")["Q_AVAL_last"][0] == 2


def test_an_event_named_cens_warns_only_if_the_times_leave_doubt():
    X = TRIAL.assign(t=np.where(DEAD, DAY, 300), cens=1 * DEAD)
    assert "reads 1 as an event" in words(WinRatioTest([TimeToEvent("t", "cens")]).fit(X, "arm"))
    warned("would invert", [TimeToEvent("t", "cens")], X.assign(cens=1 * ~DEAD))


@pytest.mark.parametrize("separator", ";\t|")
def test_a_file_with_another_separator(separator):
    text = TRIAL.to_csv(sep=separator, index=False)
    with pytest.raises(ValueError, match="wrong separator") as caught:
        counts(["y"], pd.read_csv(StringIO(text)))
    advised = eval(re.search(r"sep=('.+')\)", str(caught.value))[1])
    assert counts(["y"], pd.read_csv(StringIO(text), sep=advised)) == counts(["y"], TRIAL)


def test_a_decimal_comma():
    right = TRIAL.assign(y=(1000 + DAY) / 1000)  # Written as 1,234, which could be a thousand.
    text = right.to_csv(sep=";", decimal=",", float_format="%.3f", index=False)
    with pytest.raises(ValueError, match="decimal= or thousands="):
        counts(["y"], pd.read_csv(StringIO(text), sep=";"))
    assert counts(["y"], pd.read_csv(StringIO(text), sep=";", decimal=",")) == counts(["y"], right)


@pytest.mark.parametrize(
    "convert",
    [
        lambda X: X.assign(t=X["t"].dt.days),
        lambda X: X.assign(end=pd.to_timedelta(X["end"], "D")),
    ],
)
def test_timedeltas_beside_numbers(convert):
    X = TRIAL.assign(t=pd.to_timedelta(pd.Series(DAY).where(DEAD), "D"), end=400)
    endpoints = [TimeToEvent("t", follow_up="end")]
    with pytest.raises(ValueError, match=r"pandas.to_timedelta or .dt.days"):
        counts(endpoints, X)
    plain = TRIAL.assign(t=np.where(DEAD, DAY, 400), e=DEAD)
    assert counts(endpoints, convert(X)) == counts([TimeToEvent("t", "e")], plain)


def test_a_kind_of_event_that_nobody_has_had():
    patients = TRIAL.assign(USUBJID=range(SIZE), end=400)
    events = pd.DataFrame({"USUBJID": range(SIZE), "kind": "HFH", "day": DAY})[DEAD]
    endpoints = [RecurrentEvents(name, follow_up="end") for name in ("HFH", "Stroke")]
    joined = add_events(patients, events, kind="kind", time="day")
    with pytest.raises(ValueError, match=r"pandas.Categorical\(events\[kind\], \[every kind\]\)"):
        counts(endpoints, joined)
    listed = events.assign(kind=pd.Categorical(events["kind"], ["HFH", "Stroke"]))
    mended = add_events(patients, listed, kind="kind", time="day")
    assert counts(endpoints, mended) == counts(endpoints[:1], joined)


def dated_in_tokyo():
    start = pd.Series(pd.Timestamp("2020-01-01", tz="Asia/Tokyo"), TRIAL.index)
    end = start + pd.to_timedelta(np.where(DEAD, DAY, 400), "D")
    return TRIAL.assign(start=start, end=end, event=end.where(DEAD))


def test_local_midnights_moved_to_utc():
    X = dated_in_tokyo()
    endpoints = [TimeToEvent("event", follow_up="end", origin="start", horizon=100)]
    # The origin is in UTC, and the other dates are the site's, with no zone.
    local = {name: X[name].dt.tz_localize(None) for name in ("event", "end")}
    moved = X.assign(start=X["start"].dt.tz_convert("UTC"), **local)
    warned(r"site's zone with .dt.tz_convert\(\)", endpoints, moved)
    mended = moved.assign(start=moved["start"].dt.tz_convert("Asia/Tokyo"))
    plain = TRIAL.assign(t=np.where(DEAD, DAY, 400), e=DEAD)
    assert counts(endpoints, mended) == counts([TimeToEvent("t", "e", horizon=100)], plain)


def test_lists_that_lost_their_zone_in_a_file():
    def saved(X):
        """Arrow hands over the times of a list in UTC, with no zone."""
        lists = [times.dropna().to_numpy("M8[us]") for _, times in X["event"].groupby(level=0)]
        return X.assign(event=lists)

    X = dated_in_tokyo()
    endpoints = [RecurrentEvents("event", follow_up="end", origin="start", horizon=100)]
    warned(r"before saving, with .dt.tz_localize\(None\)", endpoints, saved(X))
    local = X.assign(**{name: X[name].dt.tz_localize(None) for name in ("start", "end", "event")})
    plain = TRIAL.assign(t=pd.Series(DAY).where(DEAD), end=np.where(DEAD, DAY, 400))
    expected = counts([RecurrentEvents(["t"], follow_up="end", horizon=100)], plain)
    assert counts(endpoints, saved(local)) == expected
