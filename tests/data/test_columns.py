"""Untidy tables give the tidy table's result, or a message that names the cause."""

import io
from datetime import timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

from winratio import (
    Binary,
    Continuous,
    Ordinal,
    RecurrentEvents,
    TimeToEvent,
    WinRatioTest,
    WinRatioWarning,
)
from winratio.datasets import load_colon, make_heart_failure_trial

GRADES = ["Poor", "Moderate", "Well"]
ENDPOINTS = [
    TimeToEvent("time", "death", margin=100, horizon=1500),
    Continuous("nodes", margin=0.3, better="lower"),
    Ordinal("grade", levels=GRADES),
    Binary("blocked", better=0),
]


@pytest.fixture
def clean():
    colon = load_colon().query("arm != 'Lev'").tail(120).reset_index(drop=True)
    colon.loc[[3, 4], ["nodes", "differentiation"]] = np.nan
    return pd.DataFrame(
        {
            "arm": colon["arm"].map({"Obs": "Placebo", "Lev+5FU": "Lévamisole"}),
            "time": colon["death_time"],
            "death": colon["death"],
            "nodes": colon["nodes"] / 10,
            "grade": colon["differentiation"].map({3: "Poor", 2: "Moderate", 1: "Well"}),
            "blocked": colon["obstruction"],
        }
    )


def fit(data, endpoints=ENDPOINTS, y="arm", control="Placebo"):
    return WinRatioTest(endpoints, control=control).fit(data, y)


def assert_same(results, expected):
    np.testing.assert_array_equal(results.U, expected.U)
    np.testing.assert_array_equal(results.tiers, expected.tiers)


def alternating(column, *spellings):
    cells = [
        None if pd.isna(cell) else spellings[k % len(spellings)](cell)
        for k, cell in enumerate(column)
    ]
    return pd.Series(cells, dtype=object)


def with_empty_rows(data):
    return pd.concat([data.reindex([-1, *data.index]), pd.DataFrame(" ", [0], data.columns)])


UNTIDY = {
    "nullable": lambda d: d.convert_dtypes(),
    "arrow": lambda d: d.convert_dtypes(dtype_backend="pyarrow"),
    "categorical": lambda d: d.astype("category"),
    "object": lambda d: d.astype(object),
    "text": lambda d: d.astype("string"),
    "bytes": lambda d: d.map(
        lambda cell: b"  " if pd.isna(cell) else f"{cell}  ".encode("latin-1")
    ),
    "float32": lambda d: d.astype({"nodes": "float32", "time": "float32"}),
    "nullable float32": lambda d: d.astype({"nodes": "Float32"}),
    "float32 categories": lambda d: d.astype({"nodes": "float32"}).astype({"nodes": "category"}),
    "sparse": lambda d: d.astype({"nodes": pd.SparseDtype(float)}),
    "decimal": lambda d: d.assign(nodes=d["nodes"].map(lambda cell: Decimal(str(cell)))),
    "boolean": lambda d: d.astype({"death": bool, "blocked": "boolean"}),
    "unused categories": lambda d: d.assign(
        arm=pd.Categorical(d["arm"], ["Other", "Placebo", "Lévamisole"]),
        death=pd.Categorical(d["death"], [2, 1, 0]),
        grade=pd.Categorical(d["grade"], ["?", *GRADES]),
    ),
    "duplicate index": lambda d: d.set_axis(["p"] * len(d)),
    "multi-index": lambda d: d.set_index(["grade", "time"], drop=False),
    "polars": pl.from_pandas,
    "polars categoricals": lambda d: pl.from_pandas(d).cast(
        {"arm": pl.Categorical, "nodes": pl.Float32}
    ),
    "empty rows": with_empty_rows,
    "spellings": lambda d: d.assign(
        arm=alternating(d["arm"], str, str.upper, " {}\xa0".format, str.encode),
        grade=alternating(d["grade"], str.lower, "{} ".format),
        death=alternating(d["death"], int, float, str, bool, "{:.1f}".format),
    ),
    "yes and no": lambda d: d.assign(
        death=d["death"].map({1: "Yes", 0: "no "}), blocked=d["blocked"].map({1: "Y", 0: "N"})
    ),
    "true and false": lambda d: d.assign(death=d["death"].map({1: "TRUE", 0: "false"})),
    "decimal commas": lambda d: d.assign(nodes=d["nodes"].map(lambda x: f" {x}".replace(".", ","))),
    **{
        f"missing as {mark!r}": lambda d, mark=mark: d.astype(object).where(d.notna(), mark)
        for mark in ("", "NA", ".")
    },
    "SAS zeros": lambda d: d.assign(death=d["death"].replace(0, 5.397605346934028e-79)),
    "timedeltas": lambda d: d.assign(time=pd.to_timedelta(d["time"], "D")),
    "timedeltas in seconds": lambda d: d.assign(time=(d["time"] * 86400).astype("m8[s]")),
    "arrow timedeltas": lambda d: d.assign(
        time=pd.to_timedelta(d["time"], "D").astype("duration[ns][pyarrow]")
    ),
    "object timedeltas": lambda d: d.assign(time=alternating(d["time"], timedelta)),
}


@pytest.mark.parametrize("change", UNTIDY)
def test_an_untidy_table_gives_the_same_result(clean, change):
    assert clean[["nodes", "grade"]].isna().any().all()
    assert_same(fit(UNTIDY[change](clean)), fit(clean))


def test_the_summary_counts_empty_rows_and_names_merged_labels(clean):
    assert "2 empty rows" in fit(with_empty_rows(clean)).summary(full=True).as_text()
    clean.loc[clean["arm"].eq("Placebo").idxmax(), "arm"] = "placebo "
    assert "'Placebo', 'placebo' are read as one" in fit(clean).summary(full=True).as_text()


@pytest.mark.parametrize("typo", ["Placebo.", "Plcebo", "<b>Placebo</b>", "Pla cebo"])
def test_a_mistyped_arm_is_not_left_out_silently(clean, typo):
    clean.loc[0, "arm"] = typo
    with pytest.warns(WinRatioWarning, match="left out as another arm, but looks like 'Placebo'"):
        WinRatioTest(ENDPOINTS, treatment="Lévamisole", control="Placebo").fit(clean, "arm")


def test_arms_with_similar_names_do_not_warn(clean):
    test = WinRatioTest(
        ENDPOINTS, treatment="1.5 mg", control="\N{FULLWIDTH LATIN CAPITAL LETTER P}"
    )
    assert test.fit(clean, ["1.5 mg", "15 mg", "P"] * 40).n_pairs == 1600


def test_options_match_labels_in_any_spelling(clean):
    endpoints = [
        TimeToEvent(
            "time",
            "death",
            event_value="TRUE",
            margin=timedelta(100),
            horizon=pd.Timedelta(hours=36000),
        ),
        ENDPOINTS[1],
        Ordinal("grade", levels=[b"poor", " MODERATE", "well"]),
        Binary("blocked", better="0.0"),
    ]
    data = clean.astype({"death": bool}).assign(time=pd.to_timedelta(clean["time"], "D"))
    assert_same(fit(data, endpoints, control=b"PLACEBO "), fit(clean))


@pytest.mark.parametrize("dtype", [int, float, bool, str])
def test_one_is_the_treatment(clean, dtype):
    assert_same(fit(clean, y=(clean["arm"] != "Placebo").astype(dtype), control=None), fit(clean))


def test_a_column_may_bring_its_own_order(clean):
    import pyarrow as pa

    expected = fit(clean, ENDPOINTS[2:3])
    ordered = clean.assign(grade=pd.Categorical(clean["grade"], GRADES, ordered=True))
    arrow = pa.Table.from_pandas(ordered).to_pandas(types_mapper=pd.ArrowDtype)
    for data in (ordered, arrow, pl.from_pandas(clean).cast({"grade": pl.Enum(GRADES)})):
        assert_same(fit(data, [Ordinal("grade")]), expected)
    as_text = clean.assign(
        grade=clean["grade"].map(dict(zip(GRADES, ["9", "10", "100"], strict=True)))
    )
    assert_same(fit(as_text, [Ordinal("grade")]), expected)


def test_lists_from_polars_and_arrow():
    data = make_heart_failure_trial(60, 0)
    test = WinRatioTest([RecurrentEvents("hosp_times", follow_up="death_time")])
    polars = pl.from_pandas(data)
    for table in (polars, polars.to_pandas(use_pyarrow_extension_array=True), polars.to_arrow()):
        assert_same(test.fit(table, polars["arm"]), test.fit(data, "arm"))


@pytest.mark.parametrize(
    ("column", "value", "remedy"),
    [
        ("death", 2, "event_value="),
        ("death", "Dead", "event_value="),
        ("nodes", "<0.1", "plain number"),
        ("nodes", "1,234", "decimal= or thousands="),
        ("nodes", "1,234.5", "plain number"),
        ("nodes", "1_000", "plain number"),
        ("nodes", -np.inf, "finite value"),
        ("time", pd.Timestamp("2020-01-01"), "Subtract the date"),
        ("time", -1, "from randomisation"),
        ("time", np.inf, "finite value"),
        ("grade", "Unknown", "Add it to levels"),
        ("blocked", 9, "use Ordinal"),
        ("arm", None, "Fill in the missing arm"),
    ],
)
def test_an_error_names_the_column_the_value_the_row_and_the_remedy(clean, column, value, remedy):
    data = clean.astype(object).set_axis([f"P{k}" for k in range(len(clean))])
    data.loc[["P7", "P50"], column] = value
    with pytest.raises(ValueError, match=remedy) as caught:
        fit(data)
    for part in (f"column {column!r}", repr(value), "row 'P7' (position 7)"):
        assert part in str(caught.value)


@pytest.mark.parametrize(
    ("change", "endpoint", "message"),
    [
        (lambda d: d.assign(death=d["death"] + 1), ENDPOINTS[0], "value 2 .* R's 1/2 coding"),
        (lambda d: d.assign(death=-d["death"]), TimeToEvent("time", censored="death"), "neither 0"),
        (lambda d: d.assign(time=pd.to_datetime(d["time"])), ENDPOINTS[0], "is a date"),
        (lambda d: d.assign(nodes=["1.234", "1,5"] * 60), ENDPOINTS[1], "'1.234' .* ambiguous"),
        (lambda d: d.assign(time=[timedelta(1), 1] * 60), ENDPOINTS[0], "has no unit"),
        (
            lambda d: pd.concat([d, d["time"]], axis=1),
            ENDPOINTS[0],
            "duplicate columns named 'time'",
        ),
        (lambda d: d, Ordinal("grade"), "column 'grade', first at row 0, is text.*levels="),
        (lambda d: d.astype("category"), Ordinal("grade"), "no order"),
        (lambda d: d, Binary("blocked", better="lower"), "better='lower' is neither"),
        (lambda d: d, Continuous("time", margin=timedelta(1)), "unknown unit"),
    ],
)
def test_other_errors(clean, change, endpoint, message):
    with pytest.raises(ValueError, match=message):
        fit(change(clean), [endpoint])


def test_a_series_with_another_index_is_refused(clean):
    with pytest.raises(
        ValueError, match=r"index of y differs.*position 0: 119 against 0.*to_numpy"
    ):
        fit(clean, y=clean["arm"][::-1])
    with pytest.raises(ValueError, match="index of sample_weight differs"):
        WinRatioTest(ENDPOINTS, control="Placebo").fit(clean, "arm", clean["time"][::-1])


@pytest.mark.parametrize(
    ("endpoint", "message"),
    [
        (TimeToEvent("time", "CNSR"), "invert the result.*censored='CNSR'"),
        (TimeToEvent("time", "OS_CNSR", event_value=1), "invert the result"),
        (
            TimeToEvent("time", "death", event_value="Dead"),
            "'Dead' matches no row of column 'death'",
        ),
        (TimeToEvent("time", censored="death"), "invert the result: use event='death'"),
        (TimeToEvent("time", "death", competing=2), "competing 2 matches no row"),
        (TimeToEvent("time", censored="r_status"), "finds no event"),
        (Continuous("empty"), "'empty' is missing for every patient"),
    ],
)
def test_warnings_reach_the_summary_too(clean, endpoint, message):
    data = clean.assign(
        CNSR=1 - clean["death"], OS_CNSR=1 - clean["death"], r_status=1 + clean["death"], empty=None
    )
    with pytest.warns(WinRatioWarning, match=message) as caught:
        results = fit(data, [endpoint, ENDPOINTS[1]])
    assert str(caught[0].message) in " ".join(results.summary(full=True).as_text().split())


def test_cnsr_read_rightly_does_not_warn(clean):
    data, expected = (
        clean.assign(CNSR=1 - clean["death"]),
        fit(clean, [TimeToEvent("time", "death")]),
    )
    assert_same(fit(data, [TimeToEvent("time", censored="CNSR")]), expected)
    assert_same(fit(data, [TimeToEvent("time", "CNSR", event_value=0)]), expected)


@pytest.mark.parametrize(
    ("saved", "read"),
    [
        ({"encoding": "utf-8-sig"}, {}),
        ({"encoding": "utf-16", "sep": "\t"}, {"encoding": "utf-16", "sep": "\t"}),
        ({"encoding": "cp1252", "sep": ";", "decimal": ","}, {"encoding": "cp1252", "sep": ";"}),
        ({"na_rep": "."}, {}),
        ({"na_rep": "NA", "lineterminator": "\r\n"}, {"keep_default_na": False, "dtype": str}),
    ],
)
def test_csv_files_as_people_save_them(clean, saved, read):
    file = io.BytesIO()
    clean.to_csv(file, index=False, **saved)
    assert_same(fit(pd.read_csv(io.BytesIO(file.getvalue()), **read)), fit(clean))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace(",", ";"), "wrong separator.*sep=';'"),
        (lambda text: text.replace(",", "\t"), r"wrong separator.*sep='\\t'"),
        (str.upper, "Did you mean 'ARM'"),
        (lambda text: text.replace(",", ", "), "Did you mean ' time'"),
        (lambda text: "Study 12,,,,,\n" + text, "check the header, skiprows"),
    ],
)
def test_a_misread_csv_file_gets_a_hint(clean, change, message):
    with pytest.raises(ValueError, match=message):
        fit(pd.read_csv(io.StringIO(change(clean.to_csv(index=False)))))


@pytest.mark.parametrize("dtype", [bool, np.int8, np.int64])
def test_plain_zeros_and_ones_are_read_as_any_other_labels_are(dtype):
    rng = np.random.default_rng(0)
    plain = pd.DataFrame(rng.random((80, 2)) < [0.6, 0.4], columns=["arm", "died"]).astype(dtype)
    plain["time"] = rng.random(80)
    test = WinRatioTest([TimeToEvent("time", "died")])
    as_objects = plain.astype({"arm": object, "died": object})
    assert str(test.fit(plain, "arm").summary(full=True)) == str(
        test.fit(as_objects, "arm").summary(full=True)
    )


@pytest.mark.parametrize("index", [pd.RangeIndex(60), pd.Index(np.arange(60))])
def test_results_keep_their_index_when_the_users_is_renamed(index):
    data = pd.DataFrame({"arm": np.arange(60) % 2, "x": np.arange(60) % 7}, index.rename("before"))
    results = WinRatioTest(["x"]).fit(data, "arm")
    data.index.name = "after"
    assert results.scores.index.name == "before"
