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
def test_a_benefit_in_levels_is_one_under_every_endpoint(levels, endpoint):
    test, scenario = (
        WinRatioTest([endpoint], alternative="greater"),
        Scenario({"x": levels}, follow_up=0),
    )
    assert simulate_power(test, scenario, 600, 2, random_state=0)["power"].item() == 1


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
        (Levels(**FALLING), Binary("x", better=0), False),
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
