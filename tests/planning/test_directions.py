"""Every kind of outcome, against every endpoint and direction that can read it."""

import warnings

import pytest

from winratio import (
    Binary,
    Categories,
    Continuous,
    LastCommonVisit,
    Ordinal,
    TimeToEvent,
    WinRatioTest,
    WinRatioWarning,
)
from winratio.planning import Event, Levels, Recurrence, Scenario, Score, plan_trial, simulate_power
from winratio.planning._plausibility import in_the_tests_direction
from winratio.planning._simulated_test import for_scenario

RISING = {"control": [0.6, 0.4], "treatment": [0.35, 0.65]}
FALLING = {"control": [0.4, 0.6], "treatment": [0.65, 0.35]}
READERS_OF_LEVELS = [
    *(kind("x", better=better) for kind in (Ordinal, Continuous) for better in ("higher", "lower")),
    Ordinal("x", levels=[1, 0]),
    Ordinal("x", levels=["good", "bad"], better="lower"),
    LastCommonVisit(["x"], better="lower"),
    Continuous("x", cutoff=0, better="lower"),
    Categories("x", levels=[1, 0]),
    *(Binary("x", better=better) for better in (0, 1, "cured")),
]


@pytest.mark.parametrize("endpoint", READERS_OF_LEVELS, ids=repr)
@pytest.mark.parametrize("levels", [Levels(**RISING), Levels(**FALLING, better="lower")])
@pytest.mark.filterwarnings("ignore:.*can be read either way")
def test_a_benefit_in_levels_is_one_under_every_endpoint(levels, endpoint):
    test, scenario = (
        WinRatioTest([endpoint], alternative="greater"),
        Scenario({"x": levels}, follow_up=0),
    )
    assert simulate_power(test, scenario, 600, 2, random_state=0)["power"].item() == 1


@pytest.mark.filterwarnings("ignore:.*can be read either way")
def test_the_size_does_not_depend_on_which_way_the_levels_are_numbered():
    outcomes = {"x": Levels(**RISING), "y": Score(mean=0, sd=1, difference=0.3)}
    scenario = Scenario(outcomes, follow_up=0, correlation=0.5)
    higher, lower = (
        plan_trial(WinRatioTest([Ordinal("x", better=better), "y"]), scenario)
        for better in ("higher", "lower")
    )
    assert (lower.n, lower.effect) == (higher.n, higher.effect)


SOONER = TimeToEvent("x", follow_up="follow_up", better="shorter")


@pytest.mark.parametrize(
    ("outcome", "endpoint", "warns"),
    [
        (Levels(**FALLING), Binary("x", better=0), True),
        (
            Levels(control=[0.2, 0.3, 0.5], treatment=[0.5, 0.3, 0.2]),
            Ordinal("x", better="lower"),
            True,
        ),
        (Score(mean=0, sd=1, difference=1), Continuous("x", better="lower"), True),
        (Score(mean=0, sd=1, difference=-1, better="lower"), Continuous("x"), True),
        (Score(mean=0, sd=1, difference=-1), Continuous("x", better="lower"), False),
        (Event(risk=0.5, hazard_ratio=0.5), SOONER, True),
        (Event(risk=0.5, hazard_ratio=0.5), Binary("x", better=1), True),
        (Event(risk=0.5, hazard_ratio=2, better="shorter"), Binary("x", better=0), True),
        (Event(risk=0.5, hazard_ratio=2), SOONER, False),
        (Recurrence(rate=1, rate_ratio=0.5), SOONER, True),
        (Recurrence(rate=1, rate_ratio=2), SOONER, False),
    ],
)
def test_it_warns_wherever_the_directions_leave_the_effect_in_doubt(outcome, endpoint, warns):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", WinRatioWarning)
        simulate_power(WinRatioTest([endpoint]), Scenario({"x": outcome}, follow_up=1), 200, 1, 0)
    assert any("other direction" in str(each.message) for each in caught) == warns


@pytest.mark.parametrize("correlation", [0, 0.6])
@pytest.mark.parametrize("treated", [0.05, 0.2], ids=["benefit", "harm"])
@pytest.mark.parametrize(
    ("endpoint", "bad", "good"),
    [
        (Binary("x", better=0), 1, 0),
        (Binary("x", better=1), 0, 1),
        (Binary("x", better="N"), "Y", "N"),
        (Binary("x", better=False), True, False),
        (Ordinal("x", better="lower"), 4, 2),
        (Ordinal("x", levels=[1, 0]), 1, 0),
        (Ordinal("x", levels=["good", "bad"], better="lower"), "bad", "good"),
        (Continuous("x", cutoff=0, better="lower"), 1, 0),
        (LastCommonVisit(["x"], better="lower"), 7, 3),
        (Categories("x", levels=["ill", "well"]), "ill", "well"),
    ],
)
def test_a_mapping_is_ranked_by_the_test(endpoint, bad, good, treated, correlation):
    """Every coding must give the very trials of a list that cannot be misread."""

    def power(endpoint, levels):
        outcomes = {"x": levels, "y": Score(mean=0, sd=1, difference=0.4)}
        scenario = Scenario(outcomes, follow_up=0, correlation=correlation)
        plain = for_scenario(WinRatioTest([endpoint, "y"]), scenario)
        return plain.test.fit(in_the_tests_direction(plain, scenario)(500, 0), "arm").estimate

    mapped = Levels(control={good: 0.9, bad: 0.1}, treatment={bad: treated, good: 1 - treated})
    listed = Levels(control=[0.1, 0.9], treatment=[treated, 1 - treated])
    assert power(endpoint, mapped) == power(Ordinal("x"), listed)


@pytest.mark.parametrize("lists", [([0.1, 0.9], [0.2, 0.8]), ([0.9, 0.1], [0.8, 0.2])])
def test_lists_that_can_be_read_either_way_say_what_was_simulated(lists):
    scenario = Scenario({"x": Levels(control=lists[0], treatment=lists[1])}, follow_up=0)
    simulated = r"control=\{0: 0.1, 1: 0.9\}, treatment=\{0: 0.2, 1: 0.8\}, which is a benefit"
    with pytest.warns(WinRatioWarning, match=simulated):
        simulate_power(WinRatioTest([Binary("x", better=0)]), scenario, 200, 1, 0)


def test_twice_the_bleeding_is_planned_as_a_harm():
    bleed = Levels(control={1: 0.1, 0: 0.9}, treatment={1: 0.2, 0: 0.8})
    scenario = Scenario({"x": bleed, "y": Score(mean=0, sd=1, difference=0.8)}, follow_up=0)
    plan = plan_trial(WinRatioTest([Binary("x", better=0), "y"]), scenario)
    assert plan.tiers.iloc[0, :2].tolist() == pytest.approx([0.08, 0.18], abs=0.003)
    assert "worst to best (1, 0) in 10%, 90%" in " ".join(str(plan.summary()).split())
