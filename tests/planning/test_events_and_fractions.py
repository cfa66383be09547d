"""Event-driven trials, looks that are set by information, and a published plan."""

import numpy as np
import pytest
from helpers import quiet, words

from winratio import RecurrentEvents, TimeToEvent, WinRatioTest, WinRatioWarning
from winratio.planning import Event, Recurrence, Scenario, Score, plan_trial

DEATH = TimeToEvent("death", follow_up="follow_up")
OUTCOMES = {
    "death": Event(risk=0.3, hazard_ratio=0.6, terminal=True),
    "stays": Recurrence(rate=1),
    "score": Score(mean=0, sd=1, difference=0.4, at=0.5),
}
TIMES = {"accrual": 2, "follow_up": 1}


@pytest.mark.parametrize("count", [10, 100, 10_000])
@pytest.mark.parametrize("name", ["death", "stays"])
def test_a_trial_ends_on_the_date_of_its_last_event(name, count):
    def dates(trial):
        times = trial[name].explode().dropna()
        return np.sort(times.to_numpy(float) + trial["entry"][times.index])

    plain, driven = Scenario(OUTCOMES, **TIMES), Scenario(OUTCOMES, **TIMES, until={name: count})
    for seed in range(20):
        assert dates(driven(400, seed)).tolist() == dates(plain(400, seed))[:count].tolist()
    assert driven(400, 0, at=0.1).equals(plain(400, 0, at=0.1))


def test_plan_trial_does_not_ignore_an_end_at_a_number_of_events():
    with pytest.raises(ValueError, match=r"driven_by"):
        plan_trial(WinRatioTest([DEATH]), Scenario(OUTCOMES, **TIMES, until={"death": 50}))
    with pytest.raises(ValueError, match="may name 'death', 'stays'"):
        Scenario(OUTCOMES, **TIMES, until={"score": 50})

    class Own(Scenario):
        def __call__(self, size, rng=None, at=None):
            return super().__call__(size, rng, at=1)

    with pytest.warns(WinRatioWarning, match="overrides __call__"):
        plan_trial(WinRatioTest(["score"]), Own({"score": OUTCOMES["score"]}, follow_up=1))


def test_the_looks_found_have_their_fractions_in_another_trial():
    test, scenario = WinRatioTest([DEATH, "score"]), Scenario(OUTCOMES, **TIMES)
    plan = plan_trial(test, scenario, fractions=[0.3, 0.7], futility=-2)
    errors = np.array(
        [test.fit(scenario(30_000, 1, at=t), "arm").std_error for t in plan.looks.index]
    )
    assert (errors[-1] / errors) ** 2 == pytest.approx([0.3, 0.7, 1], abs=0.03)
    assert plan.looks["fraction"].tolist() == [0.3, 0.7, 1]


def test_information_that_comes_all_at_once():
    scenario = Scenario({"score": OUTCOMES["score"]}, follow_up=1)
    with pytest.warns(WinRatioWarning, match="passes the fraction 0.5 at time 0.5, where it is 1"):
        plan_trial(WinRatioTest(["score"]), scenario, fractions=[0.5])
    with pytest.raises(ValueError, match="No separate times"):
        plan_trial(WinRatioTest(["score"]), scenario, fractions=[0.3, 0.6])


@quiet
def test_more_than_twelve_looks():
    """O'Brien and Fleming's spending costs a few per cent, however many the looks."""
    scenario = Scenario({"y": Score(mean=0, sd=1, difference=0.3)}, accrual=15, follow_up=0)
    many, one = (
        plan_trial(WinRatioTest(["y"]), scenario, looks=each) for each in (range(1, 15), ())
    )
    assert 1.03 < many.n / one.n < 1.06


def test_the_plan_of_lee_2025():
    """The README of the R package winratiosim: a power of 0.861, a ratio of 1.486, 19.1% tied."""
    outcomes = {
        "death": Event(risk=0.15, by=360, hazard_ratio=np.log(0.87) / np.log(0.85), terminal=True),
        "stays": Recurrence(rate=0.55, per=360, rate_ratio=0.32 / 0.55, dispersion=1),
        "score": Score(mean=0, sd=20, difference=7.5, at=360),
    }
    endpoints = [DEATH, RecurrentEvents("stays", follow_up="follow_up", by="rate"), "score"]
    test = WinRatioTest(endpoints, method="permutation", alternative="greater")
    plan = plan_trial(
        test, Scenario(outcomes, follow_up=360, dropout=0.2, dropout_by=360), alpha=0.025
    )
    assert plan.power(400) == pytest.approx(0.861, abs=0.015)
    assert plan.effect == pytest.approx(1.486, abs=0.015)
    assert plan.tiers["tie_share"].iloc[-1] == pytest.approx(0.191, abs=0.005)
    assert "a hazard ratio of 0.857;" in words(plan)
    assert "a rate ratio of 0.582 " in words(plan)


def test_the_advice_for_a_dated_test_on_a_scenarios_trial_works():
    trial = Scenario(OUTCOMES, **TIMES)(300, 0)
    dated = TimeToEvent("death", follow_up="EOSDT", origin="RANDDT")
    with pytest.raises(ValueError, match="follow_up='follow_up' and no origin"):
        WinRatioTest([dated], treatment="High").fit(trial, "arm")
    assert WinRatioTest([DEATH]).fit(trial, "arm").wins > 0
