import datetime
import io
import itertools

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest
from helpers import counts, warned, words

from winratio import LastCommonVisit, RecurrentEvents, TimeToEvent, WinRatioTest
from winratio.datasets import make_adam_trial
from winratio.reshape import add_events, add_visits

ARMS = {"treatment": ["Low", "High"], "control": "Placebo"}
DATES = {"follow_up": "EOSDT", "origin": "RANDDT"}
ENDPOINTS = [
    TimeToEvent("DTHDT", **DATES, margin=datetime.timedelta(7)),
    RecurrentEvents("HFH", follow_up=["TRANSPLANT", "EOSDT"], origin="RANDDT", tiebreak="last"),
]
ADSL, EVENTS, ADQS = make_adam_trial(150, random_state=4)


def days_of(change):
    """Return the times that the endpoints read, once `change` has been applied to both tables."""
    trial = add_events(change(ADSL), change(EVENTS), time="ADT", kind="EVENT")
    results = WinRatioTest(ENDPOINTS, **ARMS).fit(trial, "TRT01P")
    return results._analysis.criteria[0].outcome.values, results.U


def each_date(change):
    def apply(table):
        return table.assign(**{name: change(table[name]) for name in table.filter(regex="DT$")})

    return apply


def as_text(form):
    return each_date(lambda dates: dates.dt.strftime(form))


def since(start):
    return each_date(lambda dates: (dates - pd.Timestamp(start)).dt.days)


def via(write, read):
    def apply(table):
        write(table, file := io.BytesIO())
        return read(io.BytesIO(file.getvalue()))

    return apply


FORMS = {
    "ISO": as_text("%Y-%m-%d"),
    "ISO with an offset": as_text("%Y-%m-%dT23:30:00-05:00"),
    "compact": as_text("%Y%m%d"),
    "compact numbers": each_date(lambda dates: dates.dt.strftime("%Y%m%d").astype(float)),
    "SAS date9": as_text("%d%b%Y"),
    "SAS datetime": as_text("%d%b%Y:08:15:00"),
    "Excel's text": as_text("%d-%b-%y"),
    "in words": as_text("%B %d, %Y"),
    "day first": as_text("%d.%m.%Y"),
    "month first": as_text("%m/%d/%y 1:05 PM"),
    "SAS numbers": since("1960-01-01"),
    "Excel numbers": since("1899-12-30"),
    "date objects": each_date(lambda dates: dates.dt.date),
    "Arrow dates": each_date(lambda dates: dates.astype("date32[pyarrow]")),
    "periods": each_date(lambda dates: dates.dt.to_period("D")),
    "categories": each_date(lambda dates: dates.astype("category")),
    "times of day": each_date(lambda dates: dates + pd.to_timedelta(dates.index % 24, "h")),
    "clock changes": each_date(lambda dates: dates.dt.tz_localize("Europe/London")),
    "all moved to UTC": each_date(lambda d: d.dt.tz_localize("Asia/Tokyo").dt.tz_convert("UTC")),
    "polars": pl.from_pandas,
    "polars zones": lambda t: pl.from_pandas(
        each_date(lambda d: d.dt.tz_localize("Europe/London"))(t)
    ),
    "CSV": via(lambda table, file: table.to_csv(file), pd.read_csv),
    "parquet": via(pd.DataFrame.to_parquet, lambda f: pd.read_parquet(f, dtype_backend="pyarrow")),
    "Stata": via(pd.DataFrame.to_stata, pd.read_stata),
}


@pytest.mark.parametrize("form", FORMS)
def test_dates_as_readers_hand_them_over(form):
    days, U = days_of(FORMS[form])
    np.testing.assert_array_equal(days, (ADSL["EOSDT"] - ADSL["RANDDT"]).dt.days)
    np.testing.assert_array_equal(U, days_of(lambda table: table)[1])


def test_dates_in_a_sas_transport_file(tmp_path):
    def via_sas(table):
        pyreadstat.write_xport(
            FORMS["date objects"](table), tmp_path / "t.xpt", file_format_version=5
        )
        return pd.read_sas(tmp_path / "t.xpt").head(len(table))

    np.testing.assert_array_equal(days_of(via_sas)[1], days_of(lambda table: table)[1])


def test_instants_in_two_zones_count_in_the_origins():
    data = each_date(lambda dates: dates.dt.tz_localize("Asia/Tokyo"))(ADSL)
    moved = data.assign(EOSDT=data["EOSDT"].dt.tz_convert("America/New_York"))
    assert counts(ENDPOINTS[:1], moved, "TRT01P", **ARMS) == counts(
        ENDPOINTS[:1], ADSL, "TRT01P", **ARMS
    )
    moved = ADSL.assign(RANDDT=data["RANDDT"].dt.tz_convert("UTC"))
    warned("evenings in UTC", ENDPOINTS[:1], moved, "TRT01P", **ARMS)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("03/04/2022", "ambiguous"),
        ("25/04/22", "ambiguous"),
        ("2022-03", "partial date"),
        ("2022", "partial date"),
        ("UNMAR2022", "partial date"),
        ("01UNK2022", "partial date"),
        (pd.Period("2022-03"), "partial date"),
        ("2022-02-30", "no day of the calendar"),
        ("2019-03-04", "before that patient's origin"),
        (44000, "not a date"),
    ],
)
def test_bad_dates_name_their_row(value, message):
    data = as_text("%Y-%m-%d")(ADSL).astype(object)
    data.loc[7, "DTHDT"] = value
    with pytest.raises(ValueError, match=f"'DTHDT', first at row 7, .*{message}"):
        counts(ENDPOINTS[:1], data, "TRT01P", **ARMS)


def test_numbers_beside_dates():
    sas, excel = FORMS["SAS numbers"](ADSL), FORMS["Excel numbers"](ADSL)
    with pytest.raises(ValueError, match="not both dates"):
        counts(ENDPOINTS[:1], ADSL.assign(RANDDT=sas["RANDDT"]), "TRT01P", **ARMS)
    warned(
        "years after its origin",
        ENDPOINTS[:1],
        excel.assign(RANDDT=sas["RANDDT"]),
        "TRT01P",
        **ARMS,
    )
    with pytest.raises(ValueError, match="origin="):
        counts([TimeToEvent("DTHDT", follow_up="EOSDT")], ADSL, "TRT01P", **ARMS)


def test_from_dated_records_against_a_double_loop_over_them():
    def read(patient):
        visits = ADQS[(ADQS["USUBJID"] == patient.USUBJID) & (ADQS["PARAMCD"] == "KCCQ")]
        own = EVENTS[EVENTS["USUBJID"] == patient.USUBJID].itertuples()
        events = [(event.EVENT, (event.ADT - patient.RANDDT).days) for event in own]
        end = (patient.EOSDT - patient.RANDDT).days
        stop = min([end, *(day for kind, day in events if kind == "TRANSPLANT")])
        admissions = [day for kind, day in events if kind == "HFH"]
        return (
            patient.DTHFL == "Y",
            end,
            stop,
            admissions,
            dict(visits[["AVISITN", "CHG"]].to_numpy()),
        )

    def beats(a, b):
        shared = min(a[2], b[2])
        weeks = [week for week in (12, 52) if week in a[4] and week in b[4]]
        return [
            b[0] and (a[1] > b[1] or (a[1] == b[1] and not a[0])),
            sum(day <= shared for day in a[3]) < sum(day <= shared for day in b[3]),
            bool(weeks) and round(10 * (a[4][weeks[-1]] - b[4][weeks[-1]])) >= 50,
        ]

    expected = np.zeros((3, 2), int)
    arms = [ADSL[(ADSL["TRT01P"] == "Placebo") == is_control] for is_control in (False, True)]
    for a, b in itertools.product(*([*map(read, arm.itertuples())] for arm in arms)):
        decided = np.array([beats(a, b), beats(b, a)]).T
        expected[decided.any(axis=1).argmax()] += decided[decided.any(axis=1).argmax()]

    trial = ADSL.pipe(add_events, EVENTS, kind="EVENT", time="ADT").pipe(
        add_visits, ADQS, value="CHG"
    )
    endpoints = [
        TimeToEvent("DTHDT", **DATES),
        RecurrentEvents("HFH", follow_up=["TRANSPLANT", "EOSDT"], origin="RANDDT"),
        LastCommonVisit(["KCCQ_CHG_12", "KCCQ_CHG_52"], margin=5),
    ]
    results = WinRatioTest(endpoints, **ARMS).fit(trial, "TRT01P")
    np.testing.assert_array_equal(results.tiers[["wins", "losses"]], expected)
    assert "after the end of follow-up, which is the earliest of" in words(results)
