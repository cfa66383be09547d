"""A test that is written for a trial's own tables plans the same trial as its plain spelling."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from tests.helpers import quiet, words
from winratio import (
    Binary,
    Categories,
    Continuous,
    LastCommonVisit,
    Ordinal,
    RecurrentEvents,
    TimeToEvent,
    WinRatioTest,
    WinRatioWarning,
)
from winratio.planning import Event, Levels, Recurrence, Scenario, Score, plan_trial, simulate_power
from winratio.planning._simulated_test import for_scenario

OUTCOMES = {
    "death": Event(risk=0.3, by=365, hazard_ratio=0.6, terminal=True),
    "stroke": Event(risk=0.3, by=365, hazard_ratio=0.7),
    "hosp": Recurrence(rate=0.8, per=365, rate_ratio=0.6, dispersion=1),
    "class": Levels(control=[0.3, 0.4, 0.3], treatment=[0.2, 0.4, 0.4], at=90, missing=0.1),
    "response": Levels(control=[0.6, 0.4], treatment=[0.4, 0.6], at=90),
    "score": Score(mean=0, sd=10, difference=4, at=180),
}
SCENARIO = Scenario(OUTCOMES, accrual=365, follow_up=365, dropout=0.1, dropout_by=365)
TRIAL = SCENARIO(300, 1)
PLAIN = {"follow_up": "follow_up"}
DATES = {"follow_up": "EOSDT", "origin": "RANDDT"}
DEATH, HOSP = TimeToEvent("death", **PLAIN), RecurrentEvents("hosp", **PLAIN)
STROKE_FIRST = TimeToEvent(["stroke", "death"], **PLAIN)


def counted(test, trial=TRIAL):
    test.fit(trial, "arm")
    while not hasattr(test, "results_"):
        test = test[-1]
    return test.results_.wins, test.results_.losses


@quiet
@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ([TimeToEvent("death", **DATES), RecurrentEvents("hosp", **DATES)], [DEATH, HOSP]),
        ([TimeToEvent("death", event="died")], [DEATH]),
        ([TimeToEvent("days", event="death", event_value="Dead")], [DEATH]),
        ([TimeToEvent("death", censored="CNSR", origin="RANDDT")], [DEATH]),
        ([TimeToEvent("death", "status", competing=2)], [DEATH]),
        ([TimeToEvent(["stroke", "t2"], event=["e1", "death"])], [STROKE_FIRST]),
        ([TimeToEvent("death", follow_up=["EOSDT", "CUTDT"])], [DEATH]),
        ([RecurrentEvents(["hosp_1", "hosp_2"], follow_up="death")], [HOSP]),
        ([TimeToEvent("days", "death"), RecurrentEvents("hosp", follow_up="days")], [DEATH, HOSP]),
        (
            [TimeToEvent("days", "stroke"), RecurrentEvents("hosp", follow_up="days")],
            [TimeToEvent("stroke", **PLAIN), replace(HOSP, follow_up=["stroke", "follow_up"])],
        ),
        (
            [TimeToEvent("death", horizon=pd.Timedelta(weeks=26), **DATES)],
            [replace(DEATH, horizon=182)],
        ),
        ([Ordinal("class", levels=["I", "II", "III"], better="lower")], ["class"]),
        ([LastCommonVisit(["class"], levels=["poor", "fair", "good"])], ["class"]),
        ([Binary("response", better="Responder")], ["response"]),
        (
            [
                Categories(
                    "response", levels=["no", "yes"], within={"no": TimeToEvent("death", "e")}
                )
            ],
            [Categories("response", levels=[0, 1], within={0: DEATH})],
        ),
    ],
)
def test_each_spelling_makes_the_same_comparisons(written, plain):
    test = WinRatioTest(written, treatment=["Low", "High"], control="Placebo")
    assert counted(for_scenario(test, SCENARIO).test) == counted(WinRatioTest(plain))
    assert test.endpoints is written


def test_a_flag_and_a_competing_event_are_derived():
    status = np.where(TRIAL["stroke"].notna(), 1, np.where(TRIAL["death"].notna(), 7, 0))
    real = TRIAL.assign(stroke=TRIAL["stroke"].fillna(TRIAL["follow_up"]), status=status)
    test = WinRatioTest([TimeToEvent("stroke", "status", competing=7)])
    assert counted(for_scenario(test, SCENARIO).test) == counted(test, real)

    test = WinRatioTest([Binary("stroke", better="N")])
    real = TRIAL.assign(stroke=np.where(TRIAL["stroke"].notna(), "Y", "N"))
    assert counted(for_scenario(test, SCENARIO).test) == counted(test, real)


def with_a_flag(X):
    return X.assign(death=X["death"].fillna(X["follow_up"]), died=X["death"].notna())


def test_what_a_pipeline_derives_is_left_alone():
    endpoints = [TimeToEvent("death", "died"), Binary("response", better="Responder")]
    test = make_pipeline(FunctionTransformer(with_a_flag), WinRatioTest(endpoints))
    expected = counted(WinRatioTest([DEATH, "response"]))
    assert counted(for_scenario(test, SCENARIO).test) == expected


def test_the_size_is_that_of_the_plain_spelling():
    scenario = replace(SCENARIO, outcomes={name: OUTCOMES[name] for name in ("death", "score")})
    endpoints = [TimeToEvent("death", **DATES), Continuous("score", margin=2)]
    test = WinRatioTest(
        endpoints, treatment="High", control="Placebo", strata="REGION", strata_weights={"EU": 1}
    )
    plain = WinRatioTest([DEATH, endpoints[1]])
    plan = plan_trial(test, scenario)
    assert plan.n == plan_trial(plain, scenario).n
    assert "The scenario has no REGION" in words(plan)
    assert "Expected High Placebo all" in words(plan)
    simulated = simulate_power(test, scenario, 200, 20, 0, arm="TRT01P")
    assert simulated.equals(simulate_power(plain, scenario, 200, 20, 0))
    assert "REGION" in simulated.attrs["notes"][0]


@pytest.mark.parametrize(
    ("endpoints", "message"),
    [
        ([TimeToEvent("DTHDT", **DATES)], "reads 'DTHDT', which no outcome .* are 'death', "),
        ([TimeToEvent("AVAL", censored="CNSR")], "reads 'AVAL' with 'CNSR', which no outcome"),
        ([LastCommonVisit(["week_4", "score"])], "reads 'week_4', which no outcome"),
        ([Ordinal("class", levels=["a", "b"])], "has 2 levels, but the scenario's 'class' has 3"),
        (
            [TimeToEvent("death", "cause", event_value=code) for code in ("CV", "other")],
            "'death' would stand for two different events",
        ),
    ],
)
def test_what_no_outcome_supplies_is_refused(endpoints, message):
    with pytest.raises(ValueError, match=message):
        plan_trial(WinRatioTest(endpoints), SCENARIO)


def test_a_misspelt_covariate_warns():
    with pytest.warns(WinRatioWarning, match="names 'Score'.* the scenario's 'score'"):
        for_scenario(WinRatioTest([DEATH], covariates=["Score"]), SCENARIO)


def test_rates_hold_for_the_time_that_they_name():
    outcomes = {"hosp": Recurrence(rate=0.4, per=365)}
    scenario = Scenario(outcomes, follow_up=730, dropout=0.1, dropout_by=365)
    trial = scenario(40_000, 0)
    assert (trial["follow_up"] < 365).mean() == pytest.approx(0.1, abs=0.005)
    assert trial["hosp"].map(len).sum() / trial["follow_up"].sum() * 365 == pytest.approx(0.4, 0.02)


def test_entry_follows_the_accrual_rates():
    scenario = Scenario(OUTCOMES, accrual=400, accrual_rates=[1, 0, 3, 4], follow_up=365)
    shares = np.histogram(scenario(20_000, 0)["entry"], np.arange(0, 401, 100))[0] / 20_000
    np.testing.assert_allclose(shares, [1 / 8, 0, 3 / 8, 4 / 8], atol=0.01)


def test_better_turns_an_outcome_round_in_the_copula():
    outcomes = {
        "score": Score(mean=0, sd=1),
        "discharge": Event(risk=0.5, better="shorter"),
        "stroke": Levels(control=[0.8, 0.2], treatment=[0.8, 0.2], better="lower"),
    }
    trial = Scenario(outcomes, follow_up=1, correlation=0.8)(5000, 0)
    assert trial["stroke"].mean() == pytest.approx(0.2, abs=0.02)
    assert trial["score"].corr(trial["discharge"].notna()) > 0.5
    assert trial["score"].corr(trial["stroke"]) < -0.5


def test_packed_recurrences_give_the_plan_of_plain_lists():
    """A Pipeline gets a list for each patient."""
    outcomes = {"x": Recurrence(rate=2, rate_ratio=0.55, dispersion=1)}
    scenario = Scenario(outcomes, accrual=1, follow_up=0.5, dropout=0.1)
    test = WinRatioTest([RecurrentEvents("x", follow_up="follow_up", horizon=1)])
    tests = test, make_pipeline(FunctionTransformer(), test)
    packed, plain = (plan_trial(each, scenario, looks=[0.8]) for each in tests)
    assert packed.looks.equals(plain.looks)
    assert packed.events.equals(plain.events)
