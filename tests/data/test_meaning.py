"""Records are read as their standards mean them, and the remedy in each message works."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from helpers import counts, warned, words

from winratio import (
    Categories,
    Continuous,
    RecurrentEvents,
    TimeToEvent,
    WinRatioTest,
    WinRatioWarning,
    WinRegression,
    subgroups,
)
from winratio.datasets import make_adam_trial
from winratio.reshape import add_events

ADSL, EVENTS, _ = make_adam_trial(300, random_state=1)
ADSL["arm"] = ADSL["TRT01P"] != "Placebo"
DATES = ["RANDDT", "DTHDT", "EOSDT"]
DEATH = TimeToEvent("DTHDT", follow_up="EOSDT", origin="RANDDT")
STAYS = RecurrentEvents("HFH", follow_up="EOSDT", origin="RANDDT")
RIGHT = counts([DEATH], ADSL)


def recoded(how, table=ADSL):
    return table.assign(**{name: how(table[name]) for name in DATES})


def days_since(start):
    return lambda dates: (dates - pd.Timestamp(start)).dt.days


@pytest.mark.parametrize("start", ["1960-01-01", "1970-01-01", "1899-12-30"])
def test_counts_of_days_need_their_origin(start):
    table = recoded(days_since(start)).eval("end = EOSDT")
    warned("origin=", [TimeToEvent("DTHDT", follow_up="EOSDT")], table)
    warned("origin=", [TimeToEvent("end", "DTHFL")], table)
    warned("compared by the calendar", [Continuous("EOSDT")], table)
    assert counts([DEATH], table) == RIGHT


def test_days_on_another_clock_than_the_events():
    table = recoded(days_since("1960-01-01"))
    study_days = table.assign(day=table["DTHDT"] - table["RANDDT"])
    warned("'EOSDT' look like dates", [TimeToEvent("day", follow_up="EOSDT")], study_days)
    warned("ten years after", [DEATH], table.eval("RANDDT = RANDDT - 3653"))


@pytest.mark.parametrize("layout", ["%y%m%d", "%d%m%y", "%m%d%y"])
@pytest.mark.parametrize("years", [0, 18])
def test_dates_in_six_digits(layout, years):
    earlier = recoded(lambda dates: dates - pd.Timedelta(days=365 * years))
    table = recoded(lambda dates: pd.to_numeric(dates.dt.strftime(layout)), earlier)
    with pytest.raises(ValueError, match="six digits"):
        counts([DEATH], table)

    def advised(cells):
        return pd.to_datetime(cells.astype("Int64").astype("string").str.zfill(6), format=layout)

    assert counts([DEATH], recoded(advised, table)) == RIGHT


@pytest.mark.parametrize("names", [DATES, DATES[:1]])
@pytest.mark.parametrize("store", [lambda dates: dates, lambda dates: dates.astype(str)])
def test_dates_that_collapsed_onto_1970(names, store):
    sas = recoded(days_since("1960-01-01"))
    table = ADSL.assign(**{name: store(pd.to_datetime(sas[name])) for name in names})
    with pytest.raises(ValueError, match="unit='D'"):
        counts([DEATH], table.replace("NaT", None))
    advised = recoded(lambda days: pd.to_datetime(days, unit="D", origin="1960-01-01"), sas)
    assert counts([DEATH], advised) == RIGHT


@pytest.mark.parametrize(("unit", "a_day"), [("s", 86_400), ("ms", 86_400_000)])
def test_the_advice_for_moments_names_their_unit(unit, a_day):
    table = recoded(lambda dates: days_since("1960-01-01")(dates) * float(a_day))
    with pytest.raises(ValueError, match=f"unit='{unit}'"):
        counts([DEATH], table)
    advised = recoded(lambda cells: pd.to_datetime(cells, unit=unit, origin="1960-01-01"), table)
    assert counts([DEATH], advised) == RIGHT


@pytest.mark.parametrize("layout", ["%Y-%m-%d", "%d%b%Y", "%m/%d/%Y"])
def test_text_dates_as_a_covariate_count_in_days(layout):
    test = WinRatioTest([DEATH], covariates=["entry"])
    text = test.fit(ADSL.assign(entry=ADSL["RANDDT"].dt.strftime(layout)), "arm")
    assert text.estimate == test.fit(ADSL.assign(entry=ADSL["RANDDT"]), "arm").estimate


def through_parquet(table):
    return pd.read_parquet(io.BytesIO(table.to_parquet()))


def test_zones_that_lists_lose():
    zoned = recoded(lambda dates: dates.dt.tz_localize("Asia/Tokyo"))
    late = EVENTS.query("ADT > '2023-01-02'")
    events = late.assign(ADT=late["ADT"].dt.tz_localize("Asia/Tokyo"))
    table = add_events(zoned, events, time="ADT", kind="EVENT")
    warned("has a time zone", [STAYS], through_parquet(table))
    plain = add_events(ADSL, late, time="ADT", kind="EVENT")
    assert counts([STAYS], through_parquet(plain)) == counts([STAYS], table)


def test_lists_that_were_saved_as_text():
    table = add_events(ADSL, EVENTS, time="ADT", kind="EVENT")
    saved = pd.read_csv(io.StringIO(table.to_csv()))
    for endpoint in (STAYS, TimeToEvent("HFH", follow_up="EOSDT", origin="RANDDT")):
        with pytest.raises(ValueError, match="add_events after reading"):
            counts([endpoint], saved)
    rebuilt = add_events(saved[ADSL.columns], EVENTS, time="ADT", kind="EVENT")
    assert counts([STAYS], rebuilt) == counts([STAYS], table)
    numbers = pd.DataFrame({"arm": [0, 1] * 20, "t": ["[1.0, 2.5]", "[]", "[]", "[3.0]"] * 10})
    endpoint = RecurrentEvents("t", follow_up="end")
    with pytest.raises(ValueError, match=r"json\.loads"):
        counts([endpoint], numbers.assign(end=9))
    assert counts([endpoint], numbers.assign(end=9, t=numbers["t"].map(json.loads))) == (200, 100)


def test_a_date_as_a_measurement_is_told_to_subtract():
    with pytest.raises(ValueError, match="Subtract the date") as caught:
        counts([Continuous("EOSDT")], ADSL)
    assert "origin" not in str(caught.value)
    assert counts([Continuous("EOSDT")], ADSL.assign(EOSDT=ADSL["EOSDT"] - ADSL["RANDDT"]))[0] > 0


def test_a_death_after_the_last_contact():
    early = ADSL["DTHDT"].notna() & (ADSL.index % 3 == 0)
    table = ADSL.assign(LSTALVDT=ADSL["EOSDT"].mask(early, ADSL["EOSDT"] - pd.Timedelta(days=1)))

    def death(follow_up):
        return [TimeToEvent("DTHDT", follow_up=follow_up, origin="RANDDT")]

    with pytest.raises(ValueError, match="extend the follow-up to it"):
        counts(death("LSTALVDT"), table)
    for follow_up in (["DTHDT", "LSTALVDT"], ["LSTALVDT", "EOSDT"]):
        warned("came after 'LSTALVDT'", death(follow_up), table)
    assert counts(death("END"), table.assign(END=table["DTHDT"].fillna(table["LSTALVDT"]))) == RIGHT
    on_purpose = table.rename(columns={"LSTALVDT": "CUT"})
    assert counts(death(["CUT", "EOSDT"]), on_purpose) < RIGHT


def test_a_flag_that_contradicts_its_date():
    dead = ADSL.index[ADSL["DTHDT"].notna()][:3]
    for name, message in (("DTHDT", "is set for 3"), ("DTHFL", "is not set for 3")):
        table = ADSL.assign(**{name: ADSL[name].drop(dead)})
        warned(f"'DTHFL' {message} patients", [DEATH], table)


def test_a_flag_is_yes_and_no_wherever_it_groups():
    flag = ADSL.assign(DIABETES=ADSL["DIABETES"].replace("N", ""))
    for option in ("strata", "covariates", "propensity"):
        test = WinRatioTest([DEATH], **{option: "DIABETES"})
        results = test.fit(flag, "arm")
        assert results.estimate == pytest.approx(test.fit(ADSL, "arm").estimate)
        assert "a blank is read as no" in words(results)
    test, model = (
        WinRatioTest([DEATH], covariates="DIABETES"),
        WinRegression([DEATH], covariates="DIABETES"),
    )
    pd.testing.assert_frame_equal(
        *(subgroups(test, each, "arm", "DIABETES") for each in (flag, ADSL))
    )
    pd.testing.assert_series_equal(model.fit(flag).params, model.fit(ADSL).params)


def test_a_blank_cause_of_death():
    cause = pd.Series(np.where(ADSL["SEX"] == "F", "CV", "Other")).where(ADSL["DTHFL"] == "Y")
    table = ADSL.assign(cause=cause, t=ADSL["EOSDT"] - ADSL["RANDDT"])
    for endpoint in (
        TimeToEvent("t", "cause", event_value="CV"),
        TimeToEvent("t", "cause", event_value="CV", competing="Other"),
        Categories("cause", levels=["CV", "Other", "Alive"]),
    ):
        with pytest.warns(WinRatioWarning, match="fillna"):
            counts([endpoint], table)
        assert counts([endpoint], table.fillna({"cause": "Alive"}))[0] > 0
