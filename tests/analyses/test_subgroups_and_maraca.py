import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from statsmodels.stats.meta_analysis import combine_effects

from winratio import (
    Categories,
    Continuous,
    WinOddsTest,
    WinRatioTest,
    WinRatioWarning,
    WinRegression,
    subgroups,
)
from winratio.datasets import make_adam_trial
from winratio.plotting import plot_forest, plot_maraca


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize("method", ["bootstrap", "permutation"])
def test_subgroups_are_their_own_fits(colon, colon_test, method):
    table = subgroups(
        colon_test.set_params(method=method), colon, "arm", ["sex", "obstruction"], alpha=0.1
    )
    assert table.index.tolist() == [
        ("All patients", ""),
        ("sex", 0),
        ("sex", 1),
        ("obstruction", 0),
        ("obstruction", 1),
    ]
    parts = [part for _, part in colon.groupby("obstruction")]
    own = [colon_test.fit(part, "arm") for part in (colon, *parts)]
    assert table["low"].iloc[[0, 3, 4]].tolist() == [each.conf_int(0.1).low for each in own]
    own = [colon_test.set_params(method="bootstrap").fit(part, "arm") for part in parts]
    meta = combine_effects(np.log([r.estimate for r in own]), np.square([r.std_error for r in own]))
    assert table.loc["obstruction"]["interaction_pvalue"].tolist() == pytest.approx(
        [meta.test_homogeneity().pvalue] * 2
    )


def test_no_level_is_dropped(colon, colon_test):
    data = colon.assign(
        group=pd.Categorical(colon["sex"].map({0: "$z$", 1: "a"}), ["lone", "a", "$z$"])
    )
    data.loc[data["id"] % 7 == 0, "group"] = None
    data.loc[(data["arm"] == "Obs") & (data["age"] > 75), "group"] = "lone"
    data.loc[(data["arm"] == "Lev") & (data["group"] == "a"), "group"] = "$z$"
    with pytest.warns(WinRatioWarning, match="'group: lone'.*one arm only"):
        table = subgroups(colon_test.set_params(treatment=["Lev", "Lev+5FU"]), data, "arm", "group")
    assert table.loc["group"].index.tolist() == ["lone", "a", "$z$", "Missing"]
    assert table["n_control"].iloc[1:].sum() == table["n_control"].iloc[0] == 315
    assert table["estimate"].isna().tolist() == [False, True, False, False, False]
    ax = plot_forest(table)
    assert [each.get_text() for each in ax.get_yticklabels()][:3] == [
        "All patients",
        "group",
        "lone",
    ]
    texts = [each.get_text() for each in ax.texts]
    assert set(texts) >= {"614 / 315", "one arm only"}
    assert any(text.startswith(f"{table['interaction_pvalue'].iloc[1]:.4f}"[:4]) for text in texts)
    with pytest.raises(ValueError, match=r"holds intervals for alpha=0\.05"):
        plot_forest(table, alpha=0.1)


def test_subgroups_of_a_pipeline_and_of_clusters(colon):
    data, y = colon[["nodes", "sex"]], colon["arm"] == "Obs"
    pipeline = make_pipeline(SimpleImputer(), WinRatioTest([0]))
    expected = subgroups(WinRatioTest(["nodes"]), data.fillna(data.mean()), y, "sex")
    pd.testing.assert_frame_equal(subgroups(pipeline, data, y, "sex"), expected)
    test = WinRatioTest(["AGE"], control="Usual", clusters="SITEID")
    with pytest.warns(WinRatioWarning, match="'SEX' share clusters"):
        table = subgroups(test, make_adam_trial(random_state=0)[0], "CARE", ["SEX", "REGION"])
    assert table["interaction_pvalue"].isna().tolist() == [True] * 3 + [False] * 3
    with pytest.raises(ValueError, match="too many for subgroups"):
        subgroups(WinRatioTest(["nodes"]), colon, y, "death_time")


def test_forests_of_results_take_alpha(colon, colon_test):
    regression = WinRegression(colon_test.endpoints, covariates=["arm", "sex"]).fit(colon)
    ax = plot_forest(regression, alpha=0.1)
    ends = [segment[:, 0] for segment in ax.collections[0].get_segments()]
    np.testing.assert_allclose(ends, np.exp(regression.conf_int(0.1)))
    assert ax.get_yticklabels()[1].get_text() == "arm[Obs] against Lev"
    results = colon_test.set_params(strata="sex").fit(colon, "arm")
    last = plot_forest(results, alpha=0.2).collections[0].get_segments()[-1][:, 0]
    np.testing.assert_allclose(last, results.conf_int(0.2))


@pytest.mark.parametrize("last", [None, "AGE", Continuous("AGE", better="lower")])
def test_the_maraca_plot(last):
    data, levels = (
        make_adam_trial(300, random_state=0)[0],
        ["Death", "Stroke", "Transplant", "Admission", "No event"],
    )
    outcome = Categories("OUTCOME", levels=levels, within={"Death": "OUTCOMDY", "No event": last})
    ax = plot_maraca(WinOddsTest([outcome], control="Usual").fit(data, "CARE"))
    shares = data["OUTCOME"].value_counts(normalize=True).reindex(levels).fillna(0)
    assert [band.get_width() for band in ax.patches] == pytest.approx(100 * shares.to_numpy())
    x, y = ax.lines[0].get_data()
    own = data["OUTCOME"][data["CARE"] != "Usual"]
    assert y[np.array(x) <= 100 * shares["Death"]].max() == pytest.approx(
        100 * (own == "Death").mean()
    )
    assert y[-1] == pytest.approx(100 * (own != "No event").mean() if last else 100)
    assert len(ax.collections) == 2 * bool(last)
    ticks = [float(each.get_text()) for each in ax.get_xticklabels()]
    assert (
        np.sign(np.diff(ticks) * np.diff(ax.get_xticks())) == (1 if last == "AGE" else -1)
    ).all()
    with pytest.raises(ValueError, match="one Categories"):
        plot_maraca(WinOddsTest(["AGE"], control="Usual").fit(data, "CARE"))
