import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest

from winratio import RecurrentEvents, TimeToEvent, WinRatioTest, WinRatioWarning
from winratio.reshape import from_adtte, from_event_history

ROWS = [
    ("b", 5, 2, "T", "mild"),
    ("b", 3, 2, "t ", "severe"),
    ("b", 5, 1, "T", None),
    ("B", 9, 0, "C", None),
    ("a", 0, 2, "C", "mild"),
    ("a ", 7, 0, "C", None),
]


def history(*extra):
    return pd.DataFrame([*ROWS, *extra], columns=["id", "day", "what", "arm", "severity"])


def fold(data, **options):
    options = {"recurrent": 2, "terminal": 1} | options
    return from_event_history(data, id="id", time="day", status="what", **options)


def test_an_event_history_in_any_order():
    folded = fold(history())
    assert folded.to_dict("list") == {
        "id": ["B", "a", "b"],
        "arm": ["C", "C", "t"],
        "follow_up": [9, 7, 5],
        "terminal": [0, 0, 1],
        "event_times": [[], [0], [3, 5]],
    }
    for seed in range(10):
        pd.testing.assert_frame_equal(fold(history().sample(frac=1, random_state=seed)), folded)
    assert fold(pl.from_pandas(history())).to_dict() == folded.to_dict()


def test_timedeltas_stay_timedeltas():
    folded = fold(history().assign(day=lambda d: pd.to_timedelta(d["day"], "D")))
    endpoint = RecurrentEvents("event_times", follow_up="follow_up", horizon=pd.Timedelta(days=4))
    with pytest.warns(WinRatioWarning, match="no wins"):
        results = WinRatioTest([endpoint], control="C", method="permutation").fit(folded, "arm")
    assert results.U[2].tolist() == [-1, 0, 0]


def test_identifiers_keep_their_case_and_leading_zeros():
    data = pd.DataFrame(
        {"id": [1, "1", 1.0, "01", b"1 "], "day": [1, 2, 3, 4, 5], "what": [2, 2, 2, 1, 0]}
    )
    assert fold(data)["event_times"].tolist() == [[], [1, 2, 3]]


def test_a_fit_says_why_a_varying_column_is_gone():
    with pytest.raises(ValueError, match="varies within patient 'b'"):
        WinRatioTest(["follow_up"]).fit(fold(history()), "severity")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("b", 5, 1), "two or more deaths of patient 'b'"),
        (
            ("b", 6, 2),
            "value 6 in column 'day', first at row 6, comes after the death of patient 'b'",
        ),
        (("b", 6, 0), "after the death of patient 'b'"),
        (("a", 8, 2), "after the end of follow-up of patient 'a'"),
        (("a", None, 2), "missing time, for patient 'a'"),
        (("a", 1, None), "missing status, for patient 'a'"),
        ((None, 1, 2), "names no patient"),
    ],
)
def test_an_impossible_history(row, message):
    with pytest.raises(ValueError, match=message):
        fold(history((*row, "C", None)))


def test_doubtful_histories_warn():
    with pytest.warns(WinRatioWarning, match="name it with terminal="):
        assert not fold(history(), terminal=None)["terminal"].any()
    with pytest.warns(WinRatioWarning, match=r"No row ends the follow-up of 1 patient \('c'\)"):
        assert fold(history(("c", 4, 2, "C", None)))["follow_up"].iloc[-1] == 4
    with pytest.warns(WinRatioWarning, match="1 empty row"):
        assert len(fold(history([None] * 5))) == 3


def test_no_column_is_overwritten():
    with pytest.raises(ValueError, match=r"'follow_up'\. Rename"):
        fold(history().assign(follow_up="long"))


@pytest.fixture
def cdisc(colon):
    subjects = colon["id"].map("COL-{:03}".format)
    adsl = pd.DataFrame({"USUBJID": subjects, "TRT01P": colon["arm"], "SEXN": colon["sex"]})
    parts = [
        adsl[["USUBJID", "SEXN"]].assign(
            PARAMCD=code, AVAL=colon[f"{name}_time"], CNSR=1 - colon[name]
        )
        for code, name in (("OS", "death"), ("RECUR", "recurrence"))
    ]
    return pd.concat(parts).sample(frac=1, random_state=0), adsl


@pytest.mark.filterwarnings("ignore:xport file may be corrupted")
def test_a_real_sas_transport_file(tmp_path, cdisc):
    tables = []
    for name, table in zip(("adtte", "adsl"), cdisc, strict=True):
        path = tmp_path / f"{name}.xpt"
        pyreadstat.write_xport(table.astype({"USUBJID": object}), str(path), file_format_version=5)
        tables.append(pd.read_sas(path, encoding=None))
    assert isinstance(tables[0]["PARAMCD"][0], bytes)
    assert len(tables[0]) == 2 * 929
    # Newer pandas may read these zeros rightly.
    tables[0]["CNSR"] = tables[0]["CNSR"].replace(0, 16.0**-65)
    trial = from_adtte(*tables)
    assert trial.loc[0].tolist() == ["COL-001", "Lev+5FU", 1, 1521, 0, 968, 0]
    endpoints = [TimeToEvent(f"{code}_AVAL", censored=f"{code}_CNSR") for code in ("OS", "RECUR")]
    results = WinRatioTest(endpoints, treatment="Lev+5FU", control="Obs").fit(trial, "TRT01P")
    assert (results.wins, results.losses) == (43718, 29772)


def test_absent_rows_become_missing_values(cdisc):
    adtte, adsl = cdisc
    adtte = adtte.query("USUBJID != 'COL-001' and (USUBJID != 'COL-002' or PARAMCD == 'OS')")
    with pytest.warns(WinRatioWarning, match=r"no row for 1 patient of adsl \('COL-001'\)"):
        trial = from_adtte(adtte, adsl)
    np.testing.assert_array_equal(
        trial.loc[:1, ["OS_AVAL", "RECUR_AVAL"]], [[np.nan] * 2, [3087, np.nan]]
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda t, s: (pd.concat([t, t.query("USUBJID == 'COL-005'")]), s),
            "duplicate for patient 'COL-005'",
        ),
        (lambda t, s: (t, pd.concat([s, s.tail(1)])), "'COL-929'.* duplicate in adsl"),
        (lambda t, s: (t, s.iloc[1:]), "'COL-001'.* not in adsl"),
        (lambda t, s: (t, s.assign(SEXN=1)), "'SEXN' is 1 in adsl but 0 in adtte"),
        (lambda t, s: (t.drop(columns="CNSR"), s), "adtte has no column 'CNSR'"),
    ],
)
def test_bad_cdisc_tables(cdisc, change, message):
    with pytest.raises(ValueError, match=message):
        from_adtte(*change(*cdisc))
