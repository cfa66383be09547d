"""Futility, conditional power and the final estimate, against gsDesign and rpact."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

from tests.helpers import quiet, words
from winratio import (
    InterimResults,
    TimeToEvent,
    WinDifferenceTest,
    WinProbabilityTest,
    WinRatioTest,
    WinRatioWarning,
    monitor,
)
from winratio._analyses.monitoring.looks import Looks
from winratio._core.group_sequential.boundaries import (
    independent_increments,
    sequential_boundaries,
    spent_by,
)
from winratio._core.inference.measures import WIN_RATIO
from winratio._core.inference.normal import Inference
from winratio._fit.plan import Plan
from winratio.planning import Event, Scenario, Score
from winratio.plotting import plot_looks

FIGURES = json.loads((Path(__file__).parents[2] / "samples/sequential_figures.json").read_text())
SCENARIO = Scenario(
    {
        "death": Event(risk=0.3, hazard_ratio=0.7, terminal=True),
        "y": Score(mean=0, sd=1, difference=0.3, at=1),
    },
    accrual=2,
    follow_up=1,
)
ENDPOINTS = [TimeToEvent("death", follow_up="follow_up"), "y"]
FRACTIONS = [0.3, 0.6, 1]


def with_statistics(z, information, fractions, spending="obrien-fleming"):
    """Return one-sided results at 2.5% whose looks have independent increments."""
    fractions, errors = np.array(fractions, float), 1 / np.sqrt(information)
    correlation = independent_increments(fractions[: len(z)])
    spent = spent_by(spending, fractions, 0.025)
    looks = Looks(
        plan=Plan(measure=WIN_RATIO, alternative="greater"),
        names=list(range(len(z))),
        sizes=[100] * len(z),
        fits=[
            Inference(WIN_RATIO, np.exp(a * b), b, a, stats.norm.sf(a))
            for a, b in zip(z, errors, strict=True)
        ],
        correlation=correlation,
        bounds=sequential_boundaries(correlation, spent[: len(z)], False),
        fractions=fractions,
        spent=spent,
        arms=["", ""],
        method="",
        spending="",
        notes=(),
    )
    return InterimResults(looks)


def monitored(test, seed=0, times=(1.5, 2.2, 3), size=400, **arguments):
    looks = {time: SCENARIO(size, seed, time) for time in times}
    return monitor(test, looks, "arm", **({"fractions": FRACTIONS, "id": "id"} | arguments))


@pytest.mark.parametrize("case", FIGURES["conditional_power"])
def test_conditional_power_is_gsdesigns(case):
    information = case["fractions"][: case["look"]]
    results = with_statistics(
        [0] * (case["look"] - 1) + [case["z"]], information, case["fractions"]
    )
    found = [results.conditional_power(float(np.exp(drift))) for drift in case["drifts"]]
    np.testing.assert_allclose(found, case["power_if_futility_is_ignored"], atol=5e-4)
    assert results.summary_frame()["conditional_power"].iloc[-1] == pytest.approx(
        found[0], abs=1e-6
    )


@pytest.mark.parametrize("case", FIGURES["after_stopping"])
def test_the_final_estimate_is_rpacts(case):
    final = with_statistics(
        case["z"], case["information"], case["fractions"], case["spending"]
    ).final()
    assert final["pvalue"] == pytest.approx(case["pvalue"], rel=2e-3)
    expected = [case["median_unbiased"], *case["interval"]]
    np.testing.assert_allclose(np.log(final[["estimate", "low", "high"]]), expected, atol=1e-4)


@pytest.mark.parametrize(
    ("test", "alpha", "null"),
    [
        (WinRatioTest(ENDPOINTS), 0.05, 1),
        (WinRatioTest(ENDPOINTS, treatment=0), 0.05, 1),
        (WinRatioTest(ENDPOINTS, alternative="greater", null=1.1), 0.025, 1.1),
        (
            WinDifferenceTest(ENDPOINTS, alternative="less", treatment=0, method="permutation"),
            0.025,
            0,
        ),
        (WinProbabilityTest(ENDPOINTS, null=0.52), 0.05, 0.52),
    ],
)
@quiet
def test_the_pvalue_the_interval_and_the_decision_agree(test, alpha, null):
    decisions = set()
    for seed in range(8):
        results = monitored(test, seed, size=240, alpha=alpha)
        final, crossed = results.final(), results.summary_frame()["crossed"].any()
        assert (final.pvalue < alpha) == crossed == (not final.low <= null <= final.high)
        assert final.low < final.estimate < final.high
        decisions.add(crossed)
    assert decisions == {True, False}


def test_with_one_look_the_final_estimate_is_the_plain_one():
    data = SCENARIO(400, 0).assign(site=np.arange(400) // 40)
    test = WinRatioTest(ENDPOINTS, clusters="site")
    final, plain = (
        monitor(test, {"end": data}, "arm", fractions=[1], id="id").final(),
        test.fit(data, "arm"),
    )
    np.testing.assert_allclose(final, [plain.estimate, *plain.conf_int(), plain.pvalue], rtol=1e-5)
    assert final.name == "end"


def test_a_futile_trial_has_no_final_estimate_until_it_is_ended():
    test, times = WinRatioTest(ENDPOINTS, treatment=0, alternative="greater"), (1.5, 2.2)
    results = monitored(test, times=times, futility=[None, 0.5, np.nan])
    frame = results.summary_frame()
    assert frame["futile"].tolist() == [False, True]
    pd.testing.assert_series_equal(
        frame["boundary"], monitored(test, times=times).summary_frame()["boundary"]
    )
    assert "2.2: Stop for futility" in words(results)
    with pytest.raises(ValueError, match=r"has not ended.* with stopped=True"):
        results.final()
    assert monitored(test, times=times, fractions=[0.3, 1]).final().pvalue > 0.5


def test_benefit_is_positive_for_a_test_of_less():
    test = WinRatioTest(ENDPOINTS, treatment=0, alternative="less")
    frame = monitored(test, times=[2.2], fractions=[0.3], futility=[0]).summary_frame()
    assert frame["statistic"].item() < 0
    assert not frame["futile"].item()


@pytest.mark.parametrize(
    ("futility", "message"),
    [
        (-2, "give it to plan_trial"),
        ([0], "has 1 bound, for 3 looks"),
        (["low"] * 3, "a bound or None"),
    ],
)
def test_bounds_of_the_wrong_shape_are_refused(futility, message):
    with pytest.raises((TypeError, ValueError), match=message):
        monitored(WinRatioTest(ENDPOINTS), futility=futility)


def test_a_futility_bound_above_the_boundary_warns():
    with pytest.warns(WinRatioWarning, match="not under the efficacy bound"):
        monitored(WinRatioTest(ENDPOINTS), futility=[20, 0, 2])


def test_the_committees_report_has_each_looks_data_and_no_patients():
    test = WinRatioTest(ENDPOINTS)
    results = monitored(test, 1, spending=lambda t: t * (t > 0.5))
    text, first = words(results), SCENARIO(400, 1, 1.5)
    treated = first[first["arm"] == 1]
    assert text.startswith("Final analysis")
    assert "inf " not in text
    assert (
        f"Patients {len(treated)} {len(first) - len(treated)} Follow-up, median "
        f"{treated['follow_up'].median():.3g} " in text
    )
    assert f"1. death {treated['death'].count()} events" in text
    assert f"1. death {WinRatioTest(ENDPOINTS[:1]).fit(first, 'arm').wins:,} (" in text
    assert "Conditional power with the observed effect with no effect" in text
    assert (
        abs(len(pickle.dumps(monitored(test, size=4000))) - len(pickle.dumps(monitored(test))))
        < 200
    )


def test_the_plot_marks_the_bounds_to_come():
    results = monitored(WinRatioTest(ENDPOINTS), times=[1.5], futility=[-0.5, 0.6, 2])
    lines = {line.get_label(): line.get_xydata() for line in plot_looks(results).lines}
    np.testing.assert_allclose(lines["Futility bound, projected"], np.c_[FRACTIONS, [-0.5, 0.6, 2]])
    np.testing.assert_allclose(
        lines["Boundary, projected"][:, 1], [3.9286, 2.6700, 1.9810], atol=2e-3
    )
    pyplot.close("all")


def test_with_many_looks_conditional_power_is_that_of_the_time():
    fractions = np.arange(1, 11) / 10
    z = [0.5, 1, 0.8, 1.2, 1.5, 1.4]
    column = with_statistics(z, fractions[:6], fractions).summary_frame()["conditional_power"]
    then = with_statistics(z[:3], fractions[:3], fractions).conditional_power()
    assert column[2] == pytest.approx(then, abs=0.003)
