"""The curves of `plot_outcomes`, and the times of scores in `plot_over_time`."""

import numpy as np
import pandas as pd
import pytest
from helpers import quiet
from scipy import stats
from statsmodels.duration.survfunc import CumIncidenceRight

from winratio import (
    LastCommonVisit,
    Ordinal,
    RecurrentEvents,
    TimeToEvent,
    WinRatioTest,
    components,
    report,
)
from winratio.plotting import plot_forest, plot_outcomes, plot_over_time

pytestmark = quiet
RNG = np.random.default_rng(0)
DATA = pd.DataFrame({"arm": ["Drug", "_$Sham$"] * 100, "time": RNG.integers(1, 50, 200)}).assign(
    status=RNG.integers(3, size=200),
    stays=lambda table: [RNG.integers(0, t + 1, RNG.poisson(1)).tolist() for t in table["time"]],
    early=RNG.normal(size=200),
    late=RNG.normal(size=200),
    grade=RNG.integers(4, size=200),
    w=RNG.integers(1, 4, 200),
)
DEATH = TimeToEvent("time", "status", event_value=1)
TREATED = DATA[DATA["arm"] == "Drug"]


def fit(*endpoints, weights=None):
    return WinRatioTest(list(endpoints), treatment="Drug").fit(DATA, "arm", weights)


def test_each_panel_has_its_usual_estimate():
    competing = TimeToEvent("time", "status", competing=2)
    stays, grade = RecurrentEvents("stays", follow_up="time"), Ordinal("grade", better="lower")
    axes = plot_outcomes(fit(DEATH, competing, stays, "late", grade, weights="w"))
    copies = TREATED.loc[TREATED.index.repeat(TREATED["w"])]
    (x, y), (_, incidence), (_, mean), (score, share) = (ax.lines[0].get_data() for ax in axes[:4])
    times = stats.CensoredData.right_censored(copies["time"], copies["status"] != 1)
    assert y == pytest.approx(100 * stats.ecdf(times).cdf.evaluate(x))
    with np.errstate(all="ignore"):  # Its standard errors divide by zero.
        expected = CumIncidenceRight(copies["time"], copies["status"]).cinc[0][-1]
    assert incidence[-1] == pytest.approx(100 * expected)
    alive = stats.ecdf(times).sf.evaluate
    steps = [alive(t - 1e-9) / (copies["time"] >= t).sum() for own in copies["stays"] for t in own]
    assert mean[-1] == pytest.approx(sum(steps))
    assert share[1:] == pytest.approx(100 * stats.ecdf(copies["late"]).cdf.evaluate(score[1:]))
    assert axes[4].containers[0][0].get_width() == pytest.approx(
        100 * (copies["grade"] == 3).mean()
    )

    axes[0].set_xticks([1, 3, 1e6], ["a", "b", "c"])
    axes[0].set_xlim(0, 4)
    axes[0].figure.canvas.draw()
    at_risk = [str((TREATED["time"] >= tick).sum()) for tick in (1, 3)]
    assert [text.get_text() for text in axes[0].child_axes[0].get_xticklabels()] == at_risk
    assert [text.get_text() for text in axes[0].get_legend().texts] == ["Drug", "_$Sham$"]
    text = " ".join(report(axes).as_text().split())
    assert "Aalen and Johansen's" in text
    assert text.count("the given weights") == 1


def test_the_forest_of_components_draws_each_endpoint_alone():
    table = components(fit(DEATH, "late"))
    ax = plot_forest(table)
    [markers] = [line for line in ax.lines if line.get_marker() == "s"]
    assert markers.get_xdata().tolist() == table["alone"].tolist()
    assert any(text.get_text().startswith("hazard ratio") for text in ax.texts)


def test_a_score_counts_from_its_own_time():
    def expected(horizon, *scores):
        return fit(TimeToEvent("time", "status", event_value=1, horizon=horizon), *scores).estimate

    visits = LastCommonVisit(["early", "late"])
    test = WinRatioTest([DEATH, visits, "grade"], treatment="Drug")
    at = {"early": 10, "late": 30, "grade": 25}
    ax = plot_over_time(test, DATA, "arm", [5, 10, 25, 30], at=at)
    stages = [(5,), (10, "early"), (25, "early", "grade"), (30, visits, "grade")]
    assert ax.lines[-1].get_ydata() == pytest.approx([expected(*each) for each in stages])
    assert ax.get_title("left") == ""
    for wrong, message in (({"Late": 30}, "no score of this test"), ({"late": 30}, "Add 'early'")):
        with pytest.raises(ValueError, match=message):
            plot_over_time(test, DATA, "arm", at=wrong)


def test_long_names_leave_the_panels_room():
    arms = "Sacubitril/valsartan 97/103 mg twice daily", "Enalapril 10 mg twice daily, as usual"
    levels = [
        "Dead",
        "Persistent vegetative state",
        "Severe disability, dependent on daily support",
    ]
    data = TREATED.assign(arm=[arms[k % 2] for k in range(len(TREATED))])
    data["scale"] = [levels[k % 3] for k in range(len(data))]
    data["days"] = np.arange(len(data)) % 30 - 1
    endpoints = [DEATH, Ordinal("scale", levels=levels), Ordinal("days", levels=range(-1, 29))]
    axes = plot_outcomes(WinRatioTest(endpoints, treatment=arms[0]).fit(data, "arm"))
    axes[0].figure.canvas.draw()
    assert min(ax.get_position().width for ax in axes) * axes[0].figure.get_figwidth() > 2.5
    assert axes[2].lines[0].get_xdata().min() == -1
