import numpy as np
import pandas as pd
import pytest
from helpers import words
from matplotlib import pyplot
from scipy import stats

from winratio import Binary, WinRatioTest, WinRatioWarning, impute, tipping_point
from winratio.datasets import make_heart_failure_trial
from winratio.plotting import plot_tipping_point


def trial(size=400, seed=0):
    """The treated gain 1 at each visit. Whether a visit is missed depends on the baseline."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(
        {"arm": np.resize(["Drug", "Placebo"], size), "base": rng.normal(size=size)}
    )
    data["mid"] = rng.normal(data["base"] + (data["arm"] == "Drug"))
    data["end"] = rng.normal(data["mid"] + (data["arm"] == "Drug"))
    data["died"] = rng.random(size) < 0.1
    for name in ("mid", "end"):
        data[name] = data[name].mask((rng.normal(data["base"]) > 0.8) | data["died"])
    return data.set_axis(np.arange(size)[::-1] // 2)


def draw(data, columns=("mid", "end"), **options):
    options = {"by": "arm", "using": ["base"], "random_state": 0} | options
    return impute(data, list(columns), **options)


def test_one_column_follows_the_exact_predictive_distribution():
    data = trial(24)
    tables = draw(data, ["end"], n_imputations=1500)
    seen = data[(data["arm"] == "Drug") & data["end"].notna()]
    at = np.flatnonzero((data["arm"] == "Drug") & data["end"].isna())[:2]
    Z = np.column_stack([np.ones(len(seen)), seen["base"]])
    beta, [rss], *_ = np.linalg.lstsq(Z, seen["end"])
    # The sum of two cells shows that they share one draw of the coefficients.
    z, df = np.array([2, data["base"].iloc[at].sum()]), len(seen) - 2
    scale = np.sqrt(rss / df * (2 + z @ np.linalg.inv(Z.T @ Z) @ z))
    sums = [table["end"].to_numpy()[at].sum() for table in tables]
    assert stats.kstest(sums, stats.t(df, z @ beta, scale).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("columns", "reference", "gain"),
    [(["mid", "end"], None, 2), (["mid", "end"], "placebo", 1), (["end"], "Placebo", 0)],
    ids=["at random", "copy reference", "washout"],
)
def test_what_a_dropout_keeps(columns, reference, gain):
    data = trial(8000)
    rows = (data["arm"] == "Drug") & data["end"].isna() & data["mid"].notna()
    tables = draw(data, columns, reference=reference, n_imputations=5)
    assert np.mean([(t["end"] - t["base"])[rows].mean() for t in tables]) == pytest.approx(
        gain, abs=0.15
    )


@pytest.mark.parametrize("store", [float, "float32", "Float64", "double[pyarrow]"])
def test_only_the_blanks_of_the_living_change(store):
    data = trial().astype({"end": store}).assign(stays=[[1.0]] * 400)
    before = data.copy()
    tables = draw(data, unless="died", n_imputations=3)
    pd.testing.assert_frame_equal(data, before)
    blank = data.isna() & ~data["died"].to_numpy()[:, None]
    for table, again in zip(tables, draw(data, unless="died", n_imputations=3), strict=True):
        pd.testing.assert_frame_equal(table, again)
        assert (table.isna() == (data.isna() & ~blank)).all(axis=None)
        pd.testing.assert_frame_equal(table.mask(blank.to_numpy()), data)
    assert not tables[0].equals(tables[1])


def test_the_dead_do_not_inform_the_model_however_they_are_marked():
    data = trial()
    expected = draw(data, unless="died", n_imputations=2)[1]["end"]
    data["end"] = data["end"].mask(data["died"], 100)
    for marks in (
        data["died"].map({True: "Y", False: ""}),
        np.where(data["died"], 30.0, np.nan),
        np.where(data["died"], "2021-03-04", None),
    ):
        found = draw(data.assign(died=marks), unless="died", n_imputations=2)[1]["end"]
        np.testing.assert_allclose(found[~data["died"]], expected[~data["died"]])


def test_levels_stay_levels():
    data = trial()
    grades = pd.cut(data["end"], [-9, -1, 1, 9], labels=["poor", "fair", "well"])
    for column in (
        grades,
        data["end"].round().clip(-2, 2).astype("Int64"),
        grades.map({"poor": "N", "fair": "Y", "well": "Y"}),
    ):
        found = draw(data.assign(end=column), n_imputations=2)[0]["end"]
        assert found.dtype == column.dtype
        assert set(found) == set(column.dropna())


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        (
            {"end": lambda d: d["end"].where((d["arm"] != "Drug") | (d.index < 3))},
            {},
            "'Drug' has . observed",
        ),
        ({"base": lambda d: d["mid"]}, {}, "'base', first at .* missing predictor"),
        ({"x": lambda d: 2 * d["base"]}, {"using": ["base", "x"]}, "'x' is constant, or collinear"),
        ({"mid": lambda d: d["end"] - d["base"]}, {}, "'end' is constant, or collinear"),
        ({"x": lambda d: d["end"].isna()}, {"using": "x"}, "'x' is constant or collinear"),
        ({"end": pd.Timestamp("2020-01-01")}, {}, "dates, durations or lists in column 'end'"),
        ({"end": [[1]] * 400}, {}, "dates, durations or lists"),
        ({"end": list("abcd") * 100}, {}, "ordered categorical"),
        ({}, {"reference": "Sham"}, "reference='Sham' is no arm"),
        ({}, {"using": ["arm"]}, "named twice"),
        ({}, {"unless": "base", "using": ()}, "neither a flag"),
    ],
)
def test_bad_input(changes, options, message):
    with pytest.raises(ValueError, match=message):
        draw(trial().assign(**changes), **options)


def test_the_tipping_point_equals_shifts_by_hand():
    data = trial(600).assign(arm=lambda d: d["arm"].mask(d.index < 20, "Other"))
    tables = draw(data, unless="died", n_imputations=4, reference="Placebo")
    test = WinRatioTest([Binary("died", better=False), "end"], treatment="Drug", control="Placebo")
    table = tipping_point(
        test, data, "arm", tables, columns="end", shifts=[0, -9], control_shifts=[0, 5]
    )
    added = data["end"].isna() * data["arm"].map({"Drug": -9, "Placebo": 5, "Other": 0})
    expected = test.fit([each.assign(end=each["end"] + added) for each in tables], "arm")
    found = table.loc[(-9, 5), ["estimate", "low", "high", "pvalue"]].tolist()
    assert found == pytest.approx([expected.estimate, *expected.conf_int(), expected.pvalue])
    assert len(plot_tipping_point(table).texts) == 4
    curve = tipping_point(test, data, "arm", tables, columns="end", shifts=range(0, -10, -1))
    first = next(shift for (shift, _), low in curve["low"].items() if low <= 1)
    assert plot_tipping_point(curve).get_title("left").endswith(f"a shift of {first}")
    pyplot.close("all")
    for X, columns, message in (
        (tables[0], "end", "not the value|No cell"),
        (data, "mid", "No endpoint reads"),
    ):
        with pytest.raises(ValueError, match=message):
            tipping_point(test, X, "arm", tables, columns=columns, shifts=[0])


def test_levels_shift_as_far_as_their_ends():
    data = trial().assign(
        end=lambda d: pd.cut(d["end"], [-9, -1, 1, 9], labels=["poor", "fair", "well"])
    )
    test = WinRatioTest(["end"], treatment="Drug")
    table = tipping_point(
        test,
        data,
        "arm",
        draw(data, n_imputations=2),
        columns="end",
        shifts=[-5],
        control_shifts=[5],
    )
    worst_case = data["end"].fillna(
        data["arm"].map({"Drug": "poor", "Placebo": "well"}).astype(data["end"].dtype)
    )
    assert table["estimate"].item() == pytest.approx(
        test.fit(data.assign(end=worst_case), "arm").estimate
    )


def test_the_summary_points_to_imputation_when_the_arms_differ_in_missing_scores():
    data = trial(1000).reset_index(drop=True)
    test = WinRatioTest([Binary("died", better=False), "end"], treatment="Drug")
    assert "impute()" not in words(test.fit(data, "arm"))
    more = (data["arm"] == "Drug") & (data.index % 8 == 0)
    with pytest.warns(WinRatioWarning, match="of the treated and .* lack it"):
        assert "impute()" in words(test.fit(data.assign(end=data["end"].mask(more)), "arm"))
    # The dead lack their score, but their pairs are decided.
    dead = data.assign(died=data["died"] | more, end=data["end"].mask(more))
    assert "impute()" not in words(test.fit(dead, "arm"))


def test_a_graded_score_keeps_its_ceiling():
    """A linear model of the levels themselves puts too few at the top."""
    rng = np.random.default_rng(0)
    base = rng.normal(size=20_000)
    grade = np.rint(2.5 + 1.5 * base + rng.normal(size=20_000)).clip(0, 3)
    is_missing = rng.random(20_000) < np.where(base > 0, 0.7, 0.1)
    table = pd.DataFrame({"arm": np.arange(20_000) % 2, "base": base, "grade": grade})
    table["grade"] = table["grade"].mask(is_missing)
    tables = impute(table, ["grade"], by="arm", using=["base"], n_imputations=3, random_state=0)
    for level in range(4):
        found = np.mean([each["grade"][is_missing] == level for each in tables])
        assert found == pytest.approx(np.mean(grade[is_missing] == level), abs=0.012)


def test_the_residual_variance_is_drawn_too():
    """With twelve values seen, a draw is Student's t on 11 degrees of freedom, and not normal."""
    seen = np.random.default_rng(0).normal(size=12)
    trial = pd.DataFrame({"arm": 0, "score": [*seen, *[np.nan] * 200]})
    tables = impute(trial, "score", by="arm", n_imputations=1000, random_state=0)
    variances = [table["score"].to_numpy()[12:].var(ddof=1) for table in tables]
    # Each table's variance is the sum of squares over a chi-square on 11 degrees of freedom.
    expected = stats.invgamma(11 / 2, scale=11 * seen.var(ddof=1) / 2)
    np.testing.assert_allclose(np.quantile(variances, [0.1, 0.9]), expected.ppf([0.1, 0.9]), 0.1)


def test_a_seed_gives_the_draws_of_earlier_releases():
    """The arms are equally large and the first patient is treated, yet the controls draw first."""
    data = make_heart_failure_trial(300, random_state=0)
    first, *_ = impute(data, "kccq", by="arm", n_imputations=5, random_state=0)
    assert (data["arm"].iloc[0], data["arm"].mean()) == (1, 0.5)
    assert first["kccq"].sum() == pytest.approx(203.8)
