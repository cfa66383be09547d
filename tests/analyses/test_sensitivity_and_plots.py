import subprocess
import sys
from dataclasses import replace

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from winratio import (
    Continuous,
    RecurrentEvents,
    TimeToEvent,
    WinDifferenceTest,
    WinRatioTest,
    WinRatioWarning,
    sensitivity,
    subgroups,
)
from winratio.datasets import make_heart_failure_trial
from winratio.plotting import plot_flow, plot_forest, plot_over_time, plot_power, plot_tiers

NAME = r"Costs of $5 to $\oops^ with a name that is much too long for one line of a figure"


@pytest.fixture(autouse=True)
def style_is_left_alone():
    before = dict(matplotlib.rcParams)
    yield
    pyplot.close("all")
    assert dict(matplotlib.rcParams) == before


def texts(ax):
    """Draw the figure, check that no text leaves it, and return the texts."""
    ax.figure.canvas.draw()
    shown = [*ax.texts, *ax.get_yticklabels(), ax.xaxis.label]
    for text in shown:
        box = text.get_window_extent()
        assert box.x0 >= 0
        assert box.x1 <= ax.figure.bbox.x1
    return [" ".join(text.get_text().split()) for text in shown]


def test_sensitivity_equals_separate_fits(colon, colon_test):
    reverse = {"endpoints": colon_test.endpoints[::-1]}
    table = sensitivity(colon_test, colon, "arm", {"primary": {}, "reverse": reverse}, alpha=0.1)
    assert not hasattr(colon_test, "results_")
    assert table.loc["primary", "wins"] == 43718
    expected = colon_test.set_params(**reverse).fit(colon, "arm")
    assert table.loc["reverse", ["low", "high", "pvalue"]].tolist() == [
        *expected.conf_int(0.1),
        expected.pvalue,
    ]
    assert "Win ratio (90% CI)" in texts(plot_forest(table))


@pytest.mark.filterwarnings("ignore:.*The margin of")
def test_sensitivity_names_the_alternative_at_fault(colon, colon_test):
    with pytest.warns(WinRatioWarning, match="'wide': Every pair is tied"):
        table = sensitivity(
            colon_test, colon, "arm", {"wide": {"endpoints": [Continuous("age", margin=99)]}}
        )
    assert "undefined" in texts(plot_forest(table))
    with pytest.raises(ValueError, match="alternative 'typo'"):
        sensitivity(colon_test, colon, "arm", {"typo": {"methd": "permutation"}})
    with pytest.raises(TypeError, match="must be a mapping"):
        sensitivity(colon_test, colon, "arm", {"list": ["age"]})


def test_tiers_plot(colon, colon_test):
    death, recurrence = colon_test.endpoints
    colon_test.set_params(endpoints=[replace(death, name=NAME), recurrence], control=NAME)
    ax = plot_tiers(colon_test.fit(colon.replace({"arm": {"Obs": NAME}}), "arm"))
    assert {f"1. {NAME}", "41.1%", "43,718"} <= set(texts(ax))
    assert "1.468 (95% CI 1.169 to 1.844)" in ax.get_title("left")
    wins, _, losses = ([bar.get_width() / 100 * 95760 for bar in bars] for bars in ax.containers)
    assert wins == pytest.approx([39355, 4363, 43718])
    assert losses == pytest.approx([27974, 1798, 29772])


def test_forest_of_strata(colon, colon_test):
    results = colon_test.set_params(strata="sex").fit(
        colon.assign(sex=colon["sex"].map({0: NAME, 1: "M"})), "arm"
    )
    ax = plot_forest(results)
    assert {f"sex: {NAME}", "sex: M", "Overall"} <= set(texts(ax))
    assert ax.get_xscale() == "log"
    ends = [segment[:, 0] for segment in ax.collections[0].get_segments()]
    np.testing.assert_allclose(
        ends, [*results.strata[["low", "high"]].to_numpy(), results.conf_int()]
    )
    assert plot_tiers(results).get_xlabel().startswith("Weighted share")


def test_forest_of_subgroups_on_given_axes(colon, colon_test):
    test = WinDifferenceTest(**colon_test.get_params())
    fits = {sex: test.fit(part, "arm") for sex, part in colon.groupby("sex")}
    _, ax = pyplot.subplots()
    assert plot_forest(pd.Series(fits), ax=ax) is ax
    assert ax.get_xscale() == "linear"
    assert ax.lines[1].get_xdata().tolist() == [fits[0].estimate, fits[1].estimate]
    with pytest.raises(ValueError, match="one measure"):
        plot_forest({**fits, "ratio": colon_test.fit(colon, "arm")})


def test_the_forest_marks_the_overall_effect_and_the_sizes(colon, colon_test):
    table = subgroups(colon_test, colon.assign(old=colon["age"] > 68), "arm", ["old"])
    lines = plot_forest(table).lines
    [overall] = [line for line in lines if line.get_linestyle() == ":"]
    assert overall.get_xdata()[0] == table["estimate"].iloc[0]
    areas = np.array([line.get_markersize() ** 2 for line in lines if line.get_marker() == "s"])
    patients = (table["n_treatment"] + table["n_control"]).to_numpy()[1:]
    assert areas / areas.sum() == pytest.approx(patients / patients.sum())


def test_the_flow_has_each_tiers_counts(colon, colon_test):
    results = colon_test.fit(colon, "arm")
    shown = texts(plot_flow(results))
    for row in results.tiers.itertuples():
        for word, count in (("Wins", row.wins), ("Ties", row.ties), ("Losses", row.losses)):
            assert f"{word} {count:,} ({count / results.n_pairs:.1%})" in shown
    assert "Plain counts" not in str(shown)
    shown = str(texts(plot_flow(colon_test.set_params(strata="sex").fit(colon, "arm"))))
    assert "within 2 strata" in shown
    assert "weighted shares on which the estimate rests" in shown


def test_over_time_equals_fits_to_data_cut_by_hand():
    data = make_heart_failure_trial(300, 0)
    test = WinRatioTest(
        [TimeToEvent("death_time", "death"), RecurrentEvents("hosp_times", follow_up="death_time")]
    )
    cut = data.assign(
        death=data["death"] * (data["death_time"] <= 200),
        death_time=data["death_time"].clip(upper=200),
        hosp_times=[[t for t in times if t <= 200] for times in data["hosp_times"]],
    )
    expected = [test.fit(table, "arm").estimate for table in (cut, data)]
    for analysis in (test, make_pipeline(FunctionTransformer(), test)):
        ax = plot_over_time(analysis, data, data["arm"], [5000, 200])
        assert ax.lines[1].get_ydata().tolist() == expected
    assert plot_over_time(test, data, "arm").lines[1].get_ydata()[-1] == expected[1]
    with pytest.raises(ValueError, match="has neither"):
        plot_over_time(WinRatioTest(["kccq"]), data, "arm")


def test_over_time_takes_a_sensitivity_table(colon, colon_test):
    horizons = {
        h: {"endpoints": [replace(e, horizon=h) for e in colon_test.endpoints]} for h in (365, 730)
    }
    table = sensitivity(colon_test, colon, "arm", horizons)
    np.testing.assert_array_equal(
        plot_over_time(table).lines[1].get_xydata(), table["estimate"].reset_index()
    )


def test_power_plot():
    table = pd.DataFrame({"power": [0.9, 0.5], "low": [0.85, 0.4], "high": [0.95, 0.6]}, [200, 100])
    assert plot_power(table).lines[0].get_xydata().tolist() == [[100, 50], [200, 90]]
    with pytest.raises(ValueError, match="no column 'power'"):
        plot_power(table[["low", "high"]])


def test_without_matplotlib_only_plotting_fails():
    code = (
        "import sys; sys.modules['matplotlib'] = None; import winratio as w; "
        "w.plotting.plot_tiers(w.WinRatioTest().fit([[1], [4], [2], [3]], [1, 1, 0, 0]))"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "ImportError: winratio.plotting needs matplotlib" in run.stderr
