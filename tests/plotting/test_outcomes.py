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

    at_risk = [str((TREATED["time"] >= tick).sum()) for tick in axes[0].get_xticks()]
    assert [text.get_text() for text in axes[0].texts][1 : 2 + len(at_risk)] == ["Drug", *at_risk]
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
