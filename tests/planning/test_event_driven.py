"""Trials that end at a number of events."""

from dataclasses import replace

import numpy as np
import pytest

from winratio import TimeToEvent, WinRatioTest, WinRatioWarning
from winratio.planning import Event, Recurrence, Scenario, plan_trial, simulate_power

OUTCOMES = {"death": Event(risk=0.4, hazard_ratio=0.5, terminal=True), "stay": Recurrence(rate=1)}
SCENARIO = Scenario(OUTCOMES, accrual=4, follow_up=1)
TEST = WinRatioTest([TimeToEvent("death", follow_up="follow_up", horizon=0.5)])


def test_a_tuple_counts_the_events_of_several_outcomes():
    trial = replace(SCENARIO, until={("death", "stay"): 200})(300, 0)
    assert trial["death"].count() + trial["stay"].map(len).sum() == 200


def test_the_plan_counts_as_until_does_whatever_the_horizon():
    plan = plan_trial(TEST, SCENARIO, looks=[3], driven_by=["death", "stay"])
    hazards = -np.log(0.6) * np.array([1, 0.5])
    dead = 1 - (np.exp(-hazards) - np.exp(-5 * hazards)) / (4 * hazards)
    # The time alive is the risk over the hazard, and stays come at the rate 1.
    expected = plan.n * np.mean(dead + dead / hazards)
    assert plan.until == {("death", "stay"): pytest.approx(expected, rel=0.01)}
    assert f"ends at {plan.looks['events'].iloc[-1]:,} events" in " ".join(
        str(plan.summary()).split()
    )
    table = simulate_power(TEST, replace(SCENARIO, follow_up=3, until=plan.until), plan.n, 20, 0)
    assert table.iloc[0, -3:].tolist() == pytest.approx([plan.n, 5, 1], rel=0.03)


@pytest.mark.parametrize(("count", "said"), [(500, "0% of the trials reach"), (1, "have entered")])
def test_a_count_that_does_not_suit_the_size_warns(count, said):
    scenario = replace(SCENARIO, until={"stay": count})
    with pytest.warns(WinRatioWarning) as caught:
        simulate_power(TEST, scenario, 20, 30, 0)
    assert any(said in str(each.message) for each in caught)
