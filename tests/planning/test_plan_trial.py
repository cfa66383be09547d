"""The planned size, against closed forms and gsDesign."""

import pickle
import re

import numpy as np
import pytest
from scipy import integrate, stats

from tests.helpers import words
from winratio import (
    Continuous,
    RecurrentEvents,
    TimeToEvent,
    WinDifferenceTest,
    WinProbabilityTest,
    WinRatioTest,
    WinRatioWarning,
)
from winratio.planning import (
    Event,
    Recurrence,
    Scenario,
    Score,
    plan_trial,
    sample_size_from_pilot,
    simulate_power,
)
from winratio.plotting import plot_power

DEATH = TimeToEvent("death", follow_up="follow_up")
TEST = WinRatioTest(["score"])
Z_ALPHA, Z_POWER = stats.norm.ppf([0.975, 0.9])


def one_score(difference, at=0, **design):
    score = Score(mean=0, sd=1, difference=difference, at=at)
    return Scenario({"score": score}, **({"follow_up": 0} | design))


def normal_theory(difference, allocation):
    """Return the chance of a win, and N times its variance, for two normal arms."""
    chance = stats.norm.cdf(difference / np.sqrt(2))
    square = integrate.quad(
        lambda x: stats.norm.cdf(x + difference) ** 2 * stats.norm.pdf(x), -9, 9
    )
    return chance, (square[0] - chance**2) / (allocation * (1 - allocation))


def test_three_independent_tiers_have_their_closed_form():
    outcomes = {
        "death": Event(risk=0.2, hazard_ratio=0.9, terminal=True),
        "events": Recurrence(rate=0.7, rate_ratio=5 / 7, dispersion=1),
        "score": Score(mean=0, sd=20, difference=5, at=1),
    }
    test = WinRatioTest([DEATH, RecurrentEvents("events", follow_up="follow_up"), "score"])
    plan = plan_trial(test, Scenario(outcomes, follow_up=1))
    expected = [[0.1819, 0.1637], [0.2082, 0.1487], [0.1696, 0.1279]]
    np.testing.assert_allclose(plan.tiers[["win_share", "loss_share"]], expected, atol=0.003)
    assert plan.effect == pytest.approx(1.2712, abs=0.005)
    assert plan.n_error <= 0.01 * plan.n
    assert plan.power(plan.n - 3) < 0.9 <= plan.power(plan.n)
    half = plan.n // 2
    assert f"({half:,} treated and {half:,} controls) give 90% power" in words(plan)
    deaths = re.search(r"death \(events\) (\d+) (\d+)", words(plan)).groups()
    assert [*map(int, deaths)] == pytest.approx([half * (1 - 0.8**0.9), half * 0.2], abs=2)
    assert "Missing for" not in words(plan)
    assert not hasattr(test, "results_")


@pytest.mark.parametrize(
    ("test", "difference", "allocation", "null_chance"),
    [
        (TEST, 0.3, 0.5, 0.5),
        (WinRatioTest(["score"], treatment="Drug"), 0.3, 0.75, 0.5),
        (WinRatioTest(["score"], null=0.8), 0, 0.5, 0.8 / 1.8),
        (WinProbabilityTest(["score"], null=0.45), 0.1, 0.5, 0.45),
    ],
)
def test_a_normal_score_has_the_size_of_theory(test, difference, allocation, null_chance):
    chance, variance = normal_theory(difference, allocation)
    distance = np.log(chance / (1 - chance) * (1 - null_chance) / null_chance)
    expected = variance * ((Z_ALPHA + Z_POWER) / (distance * chance * (1 - chance))) ** 2
    plan = plan_trial(test, one_score(difference, allocation=allocation))
    assert abs(plan.n - expected) < 2 + 3.5 * plan.n_error


def test_the_permutation_test_has_wilcoxons_size():
    chance, variance = normal_theory(-0.4, 0.75)
    null_variance = 1 / (12 * 0.75 * 0.25)
    expected = ((Z_ALPHA * null_variance**0.5 + Z_POWER * variance**0.5) / (chance - 0.5)) ** 2
    test = WinDifferenceTest(["score"], method="permutation", alternative="less")
    plan = plan_trial(test, one_score(-0.4, allocation=0.75), alpha=0.025)
    assert abs(plan.n - expected) < 2 + 3.5 * plan.n_error
    assert plan.looks["boundary"].tolist() == pytest.approx([-Z_ALPHA])


@pytest.mark.parametrize(
    ("spending", "boundaries", "inflation"),
    [
        ("obrien-fleming", [3.7103, 2.5114, 1.9930], 1.0119),
        ("pocock", [2.2794, 2.2949, 2.2959], 1.1542),
    ],
)
def test_completers_have_the_design_of_gsdesign(spending, boundaries, inflation):
    test, scenario = WinRatioTest(["score"], alternative="greater"), one_score(0.1, accrual=3)
    fixed = plan_trial(test, scenario, alpha=0.025)
    plan = plan_trial(test, scenario, alpha=0.025, looks=[1, 2], spending=spending)
    np.testing.assert_allclose(plan.looks["fraction"], [1 / 3, 2 / 3, 1], atol=0.003)
    np.testing.assert_allclose(plan.looks["boundary"], boundaries, atol=0.02)
    assert plan.n / fixed.n == pytest.approx(inflation, abs=0.004)
    assert plan.looks["stopping"].sum() == pytest.approx(0.9, abs=0.001)
    assert "with 2 interim analyses" in words(plan)


def test_the_error_is_the_spread_over_seeds():
    scenario = Scenario({"death": Event(risk=0.5, hazard_ratio=0.7)}, follow_up=1)
    plans = [plan_trial(WinRatioTest([DEATH]), scenario, random_state=seed) for seed in range(8)]
    ratio = np.std([plan.n for plan in plans], ddof=1) / np.mean([plan.n_error for plan in plans])
    assert 0.4 < ratio < 1.8


def test_a_plan_is_stored_plotted_and_confirmed():
    test, scenario = WinRatioTest(["score"], treatment="Drug"), one_score(0.5)
    plan = plan_trial(test, scenario, power=0.8, looks=[], fractions=[1])
    assert pickle.loads(pickle.dumps(plan)).summary().as_text() == plan.summary().as_text()
    assert plot_power(plan).lines[1].get_xydata().tolist() == [[plan.n, 100 * plan.power(plan.n)]]
    simulated = simulate_power(test, scenario, plan.n, 400, random_state=0).iloc[0]
    assert simulated["low"] < 0.8 < simulated["high"]


def test_a_small_trial_points_to_simulation():
    with pytest.warns(WinRatioWarning, match="too small for the normal curve.*simulate_power"):
        plan = plan_trial(TEST, one_score(1.2))
    assert "too small" in words(plan)


@pytest.mark.parametrize(
    ("test", "scenario", "arguments", "message"),
    [
        (TEST, one_score(0), {}, "none or tiny"),
        (TEST, one_score(0.003), {}, "over 200,000 patients"),
        (TEST, one_score(-0.2), {}, "wrong way"),
        (WinRatioTest([Continuous("score", margin=50)]), one_score(1), {}, "no pair is decided"),
        (WinRatioTest(["scores"]), one_score(1), {}, "reads 'scores'.* are 'score'"),
        (WinRatioTest(["score"], clusters="site"), one_score(1), {}, "are independent"),
        (WinRatioTest(), one_score(1, accrual=1), {}, "List its endpoints"),
        (TEST, one_score(1), {"power": 90}, "power must .* write 0.9"),
        (TEST, one_score(1, accrual=2), {"looks": [3]}, "looks has the time 3"),
        (TEST, one_score(1, accrual=2), {"looks": [1.5, 1]}, "looks must rise"),
        (TEST, one_score(1, accrual=2), {"looks": [1], "fractions": [0.3, 0.6]}, "fractions"),
        (TEST, one_score(1, at=1, accrual=2), {"looks": [0.5]}, "In looks, at time 0.5"),
        (TEST, one_score(1, follow_up=2), {"looks": [1]}, "information does not rise"),
    ],
)
def test_what_has_no_size_is_refused(test, scenario, arguments, message):
    with pytest.raises(ValueError, match=message):
        plan_trial(test, scenario, **arguments)


def test_a_noisy_pilot_warns():
    pilot = TEST.fit(one_score(0.2)(2000, 0), "arm")
    with pytest.warns(WinRatioWarning, match="uncertain by \\d+%.*effect="):
        sample_size_from_pilot(pilot)
    assert sample_size_from_pilot(pilot, effect=1.25) > 0
    rare = Scenario({"death": Event(risk=0.02)}, follow_up=1)(2000, 0)
    with pytest.warns(WinRatioWarning, match="uncertain by 1\\d%"):
        sample_size_from_pilot(WinRatioTest([DEATH]).fit(rare, "arm"), effect=1.25)


def test_expected_events_are_those_that_the_test_counts():
    outcomes = {
        "death": Event(risk=0.2, hazard_ratio=0.5),
        "events": Recurrence(rate=0.5, rate_ratio=0.5),
        "first": Recurrence(rate=0.5),
    }
    endpoints = [
        TimeToEvent("death", follow_up="end", horizon=1),
        RecurrentEvents("events", follow_up="end"),
        TimeToEvent("first", follow_up="end"),
    ]
    scenario = Scenario(outcomes, accrual=2, follow_up=1)
    plan = plan_trial(WinRatioTest(endpoints), scenario, looks=[1.7])
    events = plan.events / plan.n
    assert events.loc[1.7, "n"] == pytest.approx(0.85)
    assert events.loc[3, "death"] == pytest.approx((0.2 + 1 - 0.8**0.5) / 2, rel=0.02)
    # By time t the patient-years are t² / 4, and at the end the mean follow-up is 2.
    assert events.loc[1.7, "events"] == pytest.approx(0.375 * 1.7**2 / 4, rel=0.02)
    assert events.loc[3, "events"] == pytest.approx(0.375 * 2, rel=0.02)
    assert events.loc[3, "first"] == pytest.approx(1 - np.exp(-0.5) + np.exp(-1.5), rel=0.02)
    assert re.search(rf"death \(events\) \d+ \d+ {plan.events.loc[3, 'death']:.0f} ", words(plan))
    drawn = plot_power(plan.events).lines[1].get_xydata()
    np.testing.assert_array_equal(drawn, plan.events["death"].reset_index())


@pytest.mark.parametrize("per", [365, 1])
def test_the_summary_states_each_assumption_as_a_protocol_would(per):
    outcomes = {"HFH": Recurrence(rate=0.4 * per / 365, per=per, rate_ratio=0.65)}
    dropout = 1 - 0.97 ** (per / 365)
    scenario = Scenario(outcomes, follow_up=730, dropout=dropout, dropout_by=per)
    endpoint = RecurrentEvents("HFH", follow_up="EOSDT", origin="RANDDT")
    text = words(plan_trial(WinRatioTest([endpoint], alternative="greater"), scenario))
    assert "a rate of 0.4 a year in the controls" in text
    assert "ends at day 730. Dropout is 3% a year." in text
    assert "A one-sided 5% asks as little as a two-sided 10%" in text
