"""Assumptions in the wrong unit or direction are told before anything is simulated."""

from dataclasses import replace

import joblib
import pandas as pd
import pytest

from winratio import (
    Binary,
    Continuous,
    Ordinal,
    RecurrentEvents,
    TimeToEvent,
    WinRatioTest,
    WinRatioWarning,
)
from winratio.planning import Event, Levels, Recurrence, Scenario, Score, plan_trial, simulate_power

DEATH = TimeToEvent("death", follow_up="end")
HOSP = RecurrentEvents("x", follow_up="end")
YEARLY = Event(risk=0.2, by=365, hazard_ratio=0.6, terminal=True)
TWO_LEVELS = Levels(control=[0.7, 0.3], treatment=[0.8, 0.2])


def simulated(endpoints, outcomes, **design):
    scenario = Scenario({"death": YEARLY} | outcomes, **({"follow_up": 365} | design))
    return simulate_power(WinRatioTest(endpoints), scenario, 200, 1, 0)


@pytest.mark.parametrize(
    ("endpoints", "outcomes", "design", "message"),
    [
        ([DEATH], {}, {"dropout": 0.03}, r"Most patients drop out \(100%\).* dropout_by=365"),
        ([DEATH], {"death": Event(risk=0.1)}, {}, "nearly every patient.* by=365"),
        ([DEATH], {}, {"follow_up": 3}, "'death' has by=365, but follow-up ends by 3"),
        ([DEATH], {"death": replace(YEARLY, delay=400)}, {}, "effect never starts"),
        ([HOSP], {"x": Recurrence(rate=0.4)}, {}, "about 146 events.* per=365"),
        (
            ["x"],
            {"x": Score(mean=0, sd=1, at=1)},
            {},
            "'x' has at=1, but follow-up lasts up to 365",
        ),
        ([replace(DEATH, horizon=1)], {}, {}, "'death' has horizon=1"),
        ([replace(DEATH, origin="RANDDT")], {"death": Event(risk=0.3)}, {"follow_up": 3}, "day 3"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(effective|So few|rests on|no losses|no wins|is undefined)")
def test_another_unit_warns(endpoints, outcomes, design, message):
    with pytest.warns(WinRatioWarning) as caught:
        simulated(endpoints, outcomes, **design)
    assert [each for each in caught if pd.Series([str(each.message)]).str.contains(message)[0]]


def test_a_yearly_dropout_suits_a_follow_up_of_two_weeks():
    outcomes = {"death": Event(risk=0.3, by=14)}
    found = simulated([DEATH], outcomes, follow_up=14, dropout=0.05, dropout_by=365)
    assert found.attrs["notes"] == []


def test_the_advised_units_are_silent():
    outcomes = {"x": Recurrence(rate=0.4, per=365), "score": Score(mean=0, sd=1, at=364)}
    found = simulated([DEATH, HOSP, "score"], outcomes, dropout=0.03, dropout_by=365, accrual=730)
    assert found.attrs["notes"] == []


@pytest.mark.parametrize(
    ("endpoint", "outcome", "better"),
    [
        (Continuous("x", better="lower"), Score(mean=0, sd=1), "lower"),
        ("x", Score(mean=0, sd=1, better="lower"), "higher"),
        (TimeToEvent("x", follow_up="end", better="shorter"), Event(risk=0.6, by=365), "shorter"),
        (Binary("x", better=0), TWO_LEVELS, "lower"),
        (Binary("x", better="Y"), Event(risk=0.6, by=365), "shorter"),
        (Ordinal("x", levels=[1, 0]), TWO_LEVELS, "lower"),
    ],
)
def test_a_direction_must_agree_where_a_correlation_makes_it_matter(endpoint, outcome, better):
    remedy = "as mappings" if isinstance(outcome, Levels) else f"better='{better}'"
    with pytest.raises(ValueError, match=f"turns its correlation round.* {remedy}"):
        simulated([DEATH, endpoint], {"x": outcome}, correlation=0.5)
    with pytest.warns(WinRatioWarning, match="The negative one makes up for it"):
        simulated([DEATH, endpoint], {"x": outcome}, correlation=-0.5)
    simulated([DEATH, endpoint], {"x": replace(outcome, better=better)}, correlation=0.5)
    if not isinstance(outcome, Levels):
        simulated([DEATH, endpoint], {"x": outcome})


def test_plan_trial_checks_the_direction_too():
    outcomes = {"death": YEARLY, "pain": Score(mean=50, sd=20, difference=-4, at=365)}
    test = WinRatioTest([DEATH, Continuous("pain", better="lower")])
    with pytest.raises(ValueError, match="better='lower'"):
        plan_trial(test, Scenario(outcomes, follow_up=365, correlation=0.6))


def one_score(difference):
    return Scenario({"score": Score(mean=0, sd=1, difference=difference)}, follow_up=1)


def test_power_to_show_harm_warns_and_no_effect_does_not():
    with pytest.warns(WinRatioWarning, match="power to show harm"):
        simulate_power(WinRatioTest(["score"]), one_score(-0.4), 300, 20, 0)
    assert simulate_power(WinRatioTest(["score"]), one_score(0), 100, 200, 0)["power"][100] < 0.1


@pytest.mark.parametrize("backend", ["multiprocessing", "threading", "sequential"])
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_simulation_runs_under_any_back_end(backend):
    test = WinRatioTest([Binary("death", better=0)])
    scenario = Scenario({"death": YEARLY}, follow_up=365)
    with joblib.parallel_config(backend=backend):
        found = simulate_power(test, scenario, 400, 12, 0, n_jobs=2)
    assert found.equals(simulate_power(test, scenario, 400, 12, 0))
