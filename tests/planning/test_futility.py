"""Futility bounds, against gsDesign and rpact where only completers count."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from tests.helpers import words
from winratio import WinRatioTest
from winratio._core.group_sequential.boundaries import (
    independent_increments,
    sequential_boundaries,
    spent_by,
)
from winratio.planning import Scenario, Score, plan_trial
from winratio.planning._projection import Projection, Statistics

FIGURES = json.loads((Path(__file__).parents[1] / "samples/sequential_figures.json").read_text())
COMPLETERS = Scenario({"score": Score(mean=0, sd=1, difference=0.1)}, accrual=1, follow_up=0)


@pytest.mark.parametrize("case", FIGURES["futility"], ids=lambda case: case["call"][:60])
def test_the_formulas_give_the_peers_figures(case):
    fractions, power = np.array(case["fractions"]), 1 - case["beta"]
    correlation = independent_increments(fractions)
    alpha_spent = spent_by(case["efficacy_spending"], fractions, case["alpha"])
    beta_spent = spent_by(case["futility_spending"], fractions, case["beta"])
    # With these drifts a trial with no looks needs 1,000 patients.
    drift = (stats.norm.isf(case["alpha"]) + stats.norm.ppf(power)) / np.sqrt(1000)
    statistics = Statistics(drift * np.sqrt(fractions), 1 + 0 * fractions, correlation, correlation)
    design = Projection(statistics, sequential_boundaries(correlation, alpha_spent, False), False)
    n = design.size_with_futility(power, beta_spent, design.size(power))
    design = design.with_futility(n, beta_spent)

    assert n / 1000 == pytest.approx(case["inflation"], abs=3e-4)
    np.testing.assert_allclose(design.futility, case["lower"], atol=1e-3)
    for own, peer in ((design, case["alternative"]), (design.with_no_effect(), case["null"])):
        np.testing.assert_allclose(own.stopping(n), peer["efficacy"], atol=3e-4)
        np.testing.assert_allclose(own.giving_up(n), peer["futility"], atol=3e-4)


@pytest.mark.parametrize(
    ("alternative", "alpha", "difference"),
    [("greater", 0.025, 0.1), ("less", 0.025, -0.1), ("two-sided", 0.05, 0.1)],
)
def test_a_plan_of_completers_is_gsdesigns(alternative, alpha, difference):
    case = FIGURES["futility"][1]
    test = WinRatioTest(["score"], alternative=alternative)
    scenario = Scenario(
        {"score": Score(mean=0, sd=1, difference=difference)}, accrual=1, follow_up=0
    )
    fixed = plan_trial(test, scenario, alpha=alpha)
    plan = plan_trial(test, scenario, alpha=alpha, looks=[0.7], futility="obrien-fleming")
    looks = plan.looks

    assert plan.n / fixed.n == pytest.approx(case["inflation"], abs=0.005)
    assert plan.expected_n / fixed.n == pytest.approx(
        case["alternative"]["expected_size"], abs=0.005
    )
    np.testing.assert_allclose(looks["futility"], case["lower"], atol=0.02)
    np.testing.assert_allclose(
        looks["stopping_for_futility"], case["alternative"]["futility"], atol=0.003
    )
    np.testing.assert_allclose(
        looks["stopping_with_no_effect"], case["null"]["efficacy"], atol=0.001
    )
    np.testing.assert_allclose(
        looks["stopping_for_futility_with_no_effect"], case["null"]["futility"], atol=0.005
    )
    assert "Those bounds do not bind" in words(plan)


def test_a_look_that_spends_no_beta_has_no_bound():
    plan = plan_trial(
        WinRatioTest(["score"]), COMPLETERS, looks=[0.3, 0.6], futility=lambda t: t * (t > 0.5)
    )
    assert plan.looks["futility"].isna().tolist() == [True, False, False]
    assert plan.looks[["stopping", "stopping_for_futility"]].sum(axis=None) == pytest.approx(
        1, 1e-3
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"futility": -2}, "futility needs an interim analysis"),
        ({"futility": [0.3, 2], "looks": [0.5]}, "futility, unless a number or a function"),
        ({"looks": np.linspace(0.1, 0.9, 50)}, "looks has 50 times, and a plan takes at most 49"),
    ],
)
def test_what_cannot_be_planned_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        plan_trial(WinRatioTest(["score"]), COMPLETERS, **arguments)
