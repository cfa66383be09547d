"""A trial that ends at an interim look, and looks that are not what the protocol meant."""

import numpy as np
import pandas as pd
import pytest
from helpers import words
from scipy import stats

from winratio import TimeToEvent, WinRatioTest, WinRatioWarning, monitor, report
from winratio.planning import Event, Scenario

TEST, DESIGN = WinRatioTest(["y"]), {"fractions": [0.3, 0.6, 1], "id": "id"}


def looks(early, late=None, sizes=(300, 600)):
    arm = np.arange(600) % 2
    effects = np.where(np.arange(600) < 300, early, early if late is None else late)
    noise = np.random.default_rng(0).normal(size=300).repeat(2)
    trial = pd.DataFrame({"id": range(600), "arm": arm, "y": noise + effects * arm})
    return {"first": trial[: sizes[0]], "second": trial[: sizes[1]]}


def test_a_stop_for_futility_moves_no_boundary():
    design = DESIGN | {"futility": [-1, 1, None]}
    going_on, stopped = (
        monitor(TEST, looks(0.02), "arm", **design, stopped=s) for s in (False, True)
    )
    table = stopped.summary_frame()
    assert table.equals(going_on.summary_frame())
    assert table["information"].iloc[1] == pytest.approx(
        TEST.fit(looks(0.02)["second"], "arm").std_error ** -2
    )
    # The first boundary is so far out that the looks hardly change the plain answer.
    assert stopped.final()["pvalue"] == pytest.approx(table["pvalue"].iloc[1], abs=1e-3)
    for text in (words(stopped), " ".join(report(stopped).as_text().split())):
        assert "stopped at look 2 (second) for futility" in text
        assert "planned for 60% of the information" in text
    with pytest.raises(ValueError, match="stopped=True"):
        going_on.final()


def test_stopping_gains_no_alpha():
    results = monitor(TEST, looks(0.19), "arm", **DESIGN, stopped=True)
    last = results.summary_frame().iloc[-1]
    assert stats.norm.ppf(0.975) < last["statistic"] < last["boundary"]
    with pytest.warns(WinRatioWarning, match="Stopping gains no alpha"):
        final = results.final()
    assert final["pvalue"] > 0.05
    assert final["low"] == last["low"] < 1
    assert "has crossed no bound, for a reason that is not recorded" in words(results)


def test_an_effect_that_changes_between_the_looks():
    results = monitor(TEST, looks(-0.2, 0.5), "arm", fractions=[0.5, 1], id="id")
    with pytest.warns(WinRatioWarning, match="more than the looks' correlation allows"):
        results.final()
    assert "correlation allows" in words(results)


def test_information_that_is_unlike_the_fractions():
    with pytest.warns(WinRatioWarning, match=r"has 9\d% of the information .* planned 50%"):
        monitor(TEST, looks(0, sizes=(560, 600)), "arm", **DESIGN)


@pytest.mark.filterwarnings("ignore:The look .* (has|lacks)")
@pytest.mark.parametrize("interim", [0.7, 1.5])
def test_looks_in_reverse_order(interim):
    scenario = Scenario({"death": Event(risk=0.3, terminal=True)}, accrual=1, follow_up=2)
    backwards = {"final": scenario(400, 0), "interim": scenario(400, 0, at=interim)}
    with pytest.warns(WinRatioWarning, match="Follow-up is shorter"):
        monitor(
            WinRatioTest([TimeToEvent("death", follow_up="follow_up")]), backwards, "arm", **DESIGN
        )
