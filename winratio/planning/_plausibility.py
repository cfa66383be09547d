"""Checks that a scenario has one unit of time."""

import numpy as np

from winratio._base.messages import shown, warn
from winratio._data.numbers import read_amount
from winratio._endpoints.timed import Timed
from winratio._fit.refits.fitting import last_step
from winratio.planning._outcomes import Event, Measurement, Outcome, Recurrence
from winratio.planning._scenario import Scenario
from winratio.planning._simulated_test import SimulatedTest, every_endpoint

MANY_EVENTS_A_PATIENT = 25
# A cumulative hazard at which 999 patients in 1,000 have had the event.
_NEARLY_CERTAIN = 7
# A time that is this many times shorter or longer than follow-up is probably in another unit.
# A yearly risk suits a follow-up of two weeks, but 365 beside a follow-up of 5 mixes two units.
_TIMES_SHORTER = 200
_TIMES_LONGER = 40
_SHORTEST_TRIAL_IN_DAYS = 10
_ONE_UNIT = "Give every time of the scenario and the test in one unit."


def check_assumptions(plain: SimulatedTest, scenario: Scenario) -> None:
    """These come before any simulation, which wrong units can make very slow."""
    endpoints = list(every_endpoint(last_step(plain.test)[0].endpoints))
    if scenario._longest == 0:
        return
    if plain.is_in_days and scenario._end <= _SHORTEST_TRIAL_IN_DAYS:
        warn(
            "trial-in-days",
            f"The test counts in days, so the scenario does too, and its trial ends on day "
            f"{scenario._end:g}. If its times are in years, multiply them by 365.",
        )
    _warn_of_dropout(scenario)
    for name, outcome in scenario.outcomes.items():
        _warn_of_the_outcome(name, outcome, scenario)
    for endpoint in endpoints:
        if isinstance(endpoint, Timed):
            _warn_of_the_endpoint(endpoint, scenario._longest)


def events_a_patient(outcome: Recurrence, scenario: Scenario) -> float:
    """Return the higher arm's mean number of events, if nothing cuts follow-up short."""
    higher_rate = outcome.rate * max(1, outcome.rate_ratio)
    return higher_rate * _planned_follow_up(scenario).mean() / outcome.per


def _planned_follow_up(scenario: Scenario) -> np.ndarray:
    """Return that of a hundred patients who are spread evenly over the accrual."""
    return scenario._planned(scenario._entry(np.linspace(0.005, 0.995, 100)), scenario._end)


def _warn_of_dropout(scenario: Scenario) -> None:
    if scenario.dropout == 0:
        return
    staying = (1 - scenario.dropout) ** (_planned_follow_up(scenario) / scenario.dropout_by)
    if staying.mean() < 0.5:
        warn(
            "most-drop-out",
            f"Most patients drop out ({1 - staying.mean():.0%}), as dropout={scenario.dropout:g} "
            f"is the risk within dropout_by={scenario.dropout_by:g}, and follow-up lasts up to "
            f"{scenario._longest:g}. For a yearly risk with time in days, set dropout_by=365.",
        )
    _warn_if_too_long("dropout_by", scenario.dropout_by, "The scenario", scenario._longest)


def _warn_of_the_outcome(name: str, outcome: Outcome, scenario: Scenario) -> None:
    longest, who = scenario._longest, f"The outcome {shown(name)}"
    if isinstance(outcome, Event):
        hazard = -np.log1p(-outcome.risk) * (longest / outcome.by) ** outcome.shape
        if hazard > _NEARLY_CERTAIN and longest > 10 * outcome.by:
            warn(
                "certain-event",
                f"{who} comes to nearly every patient, as risk={outcome.risk:g} is reached by="
                f"{outcome.by:g}, and follow-up lasts up to {longest:g}. For a yearly risk with "
                "time in days, set by=365.",
            )
        _warn_if_too_long("by", outcome.by, who, longest)
        if outcome.delay >= longest:
            warn(
                "late-effect",
                f"{who} has delay={outcome.delay:g}, but follow-up ends by {longest:g}, so its "
                f"effect never starts. {_ONE_UNIT}",
            )
    elif isinstance(outcome, Recurrence):
        mean = events_a_patient(outcome, scenario)
        if mean > MANY_EVENTS_A_PATIENT and outcome.per == 1:
            warn(
                "many-events",
                f"{who} gives each patient about {mean:,.0f} events, as rate={outcome.rate:g} is "
                "for one unit of time. For a yearly rate with time in days, set per=365. If so "
                "many are meant, give the rate for a longer time, with per=.",
            )
        _warn_if_too_long("per", outcome.per, who, longest)
    elif isinstance(outcome, Measurement):
        _warn_if_too_short("at", outcome.at, who, longest)


def _warn_of_the_endpoint(endpoint: Timed, longest: float) -> None:
    who = f"The endpoint {shown(endpoint._title())}"
    for argument in ("horizon", "margin"):
        amount = read_amount(argument, getattr(endpoint, argument, 0) or 0)
        _warn_if_too_long(argument, amount, who, longest)
        if argument == "horizon":
            _warn_if_too_short(argument, amount, who, longest)


def _warn_if_too_long(argument: str, time: float, who: str, longest: float) -> None:
    if time > longest * _TIMES_LONGER:
        warn(
            "too-long",
            f"{who} has {argument}={time:g}, but follow-up ends by {longest:g}. {_ONE_UNIT}",
        )


def _warn_if_too_short(argument: str, time: float, who: str, longest: float) -> None:
    if 0 < time < longest / _TIMES_SHORTER:
        warn(
            "too-short",
            f"{who} has {argument}={time:g}, but follow-up lasts up to {longest:g}. {_ONE_UNIT}",
        )
