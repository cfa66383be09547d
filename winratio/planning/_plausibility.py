"""Hold a scenario against its test, before anything is simulated: units, sizes and directions."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from winratio._base.messages import note, shown, warn
from winratio._base.statements import ADVICE
from winratio._data.numbers import read_amount
from winratio._data.parsing import answer_key, label_key
from winratio._endpoints.base import Endpoint, columns_of
from winratio._endpoints.categories import Categories
from winratio._endpoints.custom import Custom
from winratio._endpoints.values import Binary
from winratio._fit.refits.fitting import last_step
from winratio.planning._outcomes import Event, Levels, Measurement, Outcome, Recurrence
from winratio.planning._scenario import Scenario
from winratio.planning._simulated_test import (
    SEEN,
    SimulatedTest,
    every_endpoint,
    times_read,
    uses_the_codes,
)

MANY_EVENTS_A_PATIENT = 25
# A cumulative hazard at which 999 patients in 1,000 have had the event.
_NEARLY_CERTAIN = 7
# A time that is this many times shorter or longer than follow-up is probably in another unit.
# A yearly risk suits a follow-up of two weeks, but 365 beside a follow-up of 5 mixes two units.
_TIMES_SHORTER = 200
_TIMES_LONGER = 40
_SHORTEST_TRIAL_IN_DAYS = 10
_GIVE_MAPPINGS = (
    "Give control and treatment as mappings, from each value in the table to its chance"
)
_ONE_UNIT = f"{ADVICE}Give every time of the scenario and the test in one unit."


def check_assumptions(plain: SimulatedTest, scenario: Scenario) -> None:
    """These come before any simulation, which wrong units can make very slow."""
    endpoints = list(every_endpoint(last_step(plain.test)[0].endpoints))
    if scenario._longest == 0:
        return
    if plain.is_in_days and scenario._end <= _SHORTEST_TRIAL_IN_DAYS:
        warn(
            "trial-in-days",
            f"The test counts in days, so the scenario does too, and its trial ends on day "
            f"{scenario._end:g}. {ADVICE}If its times are in years, multiply them by 365.",
        )
    _warn_of_dropout(scenario)
    for name, outcome in scenario.outcomes.items():
        _warn_of_the_outcome(name, outcome, scenario)
    for endpoint in filter(times_read, endpoints):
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
            f"{scenario._longest:g}. {ADVICE}For a yearly risk with time in days, set "
            "dropout_by=365.",
        )
    _warn_if_too_long("dropout_by", scenario.dropout_by, "The scenario", scenario._longest)


def _warn_of_the_outcome(name: str, outcome: Outcome, scenario: Scenario) -> None:
    longest, who = scenario._longest, f"The outcome {shown(name)}"
    if isinstance(outcome, Event):
        hazard = -np.log1p(-outcome.risk) * (longest / outcome.by) ** outcome.shape
        if hazard > _NEARLY_CERTAIN and longest > 10 * outcome.by:
            warn(
                "certain-event",
                f"{who} comes to nearly every patient, as risk={outcome.risk:g} is reached "
                f"by={outcome.by:g}, and follow-up lasts up to {longest:g}. {ADVICE}For a yearly "
                "risk with time in days, set by=365.",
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
                f"for one unit of time. {ADVICE}For a yearly rate with time in days, set per=365. "
                "If so many are meant, give the rate for a longer time, with per=.",
            )
        _warn_if_too_long("per", outcome.per, who, longest)
    elif isinstance(outcome, Measurement):
        _warn_if_too_short("at", outcome.at, who, longest)


def _warn_of_the_endpoint(endpoint: Endpoint, longest: float) -> None:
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


def in_the_tests_direction(plain: SimulatedTest, scenario: Scenario) -> Scenario:
    """Return the scenario with its `Levels` numbered as the test reads them, and check the rest."""
    outcomes = dict(scenario.outcomes)
    agreeing: set[Hashable] = set()
    disagreeing: dict[Hashable, str] = {}
    for endpoint in every_endpoint(last_step(plain.test)[0].endpoints):
        for name, better in _directions(endpoint, scenario):
            outcome = outcomes[name]
            if isinstance(outcome, Levels) and outcome._is_a_mapping:
                if name not in agreeing:
                    outcomes[name] = _ranked_by(endpoint, name, outcome)
                agreeing.add(name)
            elif better == outcome.better:
                agreeing.add(name)
            else:
                disagreeing[name] = better

    for name, outcome in scenario.outcomes.items():
        is_read_one_way = name in disagreeing and name not in agreeing
        if is_read_one_way and isinstance(outcome, Levels) and outcome._benefit() > 0:
            outcomes[name] = renumbered = outcome._numbered_the_other_way()
            _warn_of_the_lists(name, renumbered, disagreeing[name], is_a_benefit=True)
            agreeing.add(name)
            del disagreeing[name]
        elif getattr(outcome, "terminal", False):
            agreeing.add(name)

    names = list(outcomes)
    others = [place for place, name in enumerate(names) if name in agreeing - set(disagreeing)]
    for name, with_others in zip(names, scenario._correlation_in_effect()[:, others], strict=True):
        if name in disagreeing:
            _say_that_they_disagree(name, outcomes[name], disagreeing[name], with_others)
    return scenario if outcomes == scenario.outcomes else replace(scenario, outcomes=outcomes)


def _ranked_by(endpoint: Any, name: Hashable, outcome: Levels) -> Levels:
    """Return a mapping of chances with its values ranked as the endpoint ranks them."""
    values = replace(outcome, _worst_first=())._rising()
    ranked = list(values)
    if isinstance(endpoint, Binary):
        ranked.sort(key=lambda value: answer_key(value) == answer_key(endpoint.better))
    elif getattr(endpoint, "levels", None) is not None:
        places = {label_key(level): place for place, level in enumerate(endpoint.levels)}
        ranked.sort(key=lambda value: places.get(label_key(value), -1))
    if not isinstance(endpoint, Binary) and getattr(endpoint, "better", "higher") == "lower":
        ranked.reverse()
    if outcome.better == "lower" and ranked == values:
        text = f"The test takes a higher {shown(name)} to be better, and that is what counts."
        warn("direction", f"{text} {ADVICE}Correct it, or drop better= from Levels.", about=name)
    return replace(outcome, _worst_first=tuple(ranked), better="higher")


def _warn_of_the_lists(name: Hashable, outcome: Levels, better: str, *, is_a_benefit: bool) -> None:
    """Lists run from worst to best, but those of a flag are as often given for 0 and then 1."""
    warn(
        "direction",
        f"The test takes a {better} {shown(name)} to be better, and its Levels have the other "
        f"direction, so their lists can be read either way. They were simulated as "
        f"{outcome._as_mappings()}, which is a {'benefit' if is_a_benefit else 'harm'}. "
        f"{ADVICE}{_GIVE_MAPPINGS}.",
        about=name,
    )


def _say_that_they_disagree(name: str, outcome: Any, better: str, correlations: Any) -> None:
    kind = type(outcome).__name__
    found = (
        f"The test takes a {better} {shown(name)} to be better, but the scenario's {kind} has the "
        "other direction"
    )
    remedy = f"Give that {kind} better={better!r}"
    if isinstance(outcome, Levels):
        remedy = _GIVE_MAPPINGS
    if isinstance(outcome, Recurrence):
        if outcome._benefit() > 0 or (correlations > 0).any():
            remedy = (
                "If its events are good, give it a rate_ratio above 1 and negative correlations"
            )
            warn("direction", f"{found}. {ADVICE}{remedy}; or else correct the test.", about=name)
    elif (correlations > 0).any():
        raise ValueError(
            f"{found}, which turns its correlation round. {remedy}, or correct the test."
        )
    elif correlations.any():
        text = f"{found}, which turns its correlation round. {ADVICE}{remedy}, and then a positive"
        warn("direction", f"{text} correlation. The negative one makes up for it now.", about=name)
    elif isinstance(outcome, Levels) and outcome._benefit() != 0:
        _warn_of_the_lists(name, outcome, better, is_a_benefit=outcome._benefit() < 0)
    elif outcome._benefit() > 0:
        text = (
            f"{found}, so its benefit is planned as a harm. Correct the test; or, if that is meant"
        )
        warn("direction", f"{text}, give that {kind} better={better!r}.", about=name)
    else:
        note("direction", f"{found}. The test's direction is the one that counts.", about=name)


def _directions(endpoint: Endpoint, scenario: Scenario) -> Iterator[tuple[Any, str]]:
    """Yield each outcome that the endpoint reads, and which end of it the endpoint favours."""
    for name in times_read(endpoint):
        if name in scenario.outcomes:
            yield name, getattr(endpoint, "better", "longer")
    if times_read(endpoint):
        return
    for name in columns_of(endpoint)[: 1 if isinstance(endpoint, Categories) else None]:
        flagged = str(name).removesuffix(SEEN)
        if name not in scenario.outcomes and flagged in scenario.outcomes:
            yield flagged, "shorter" if _favours_higher(endpoint, None) else "longer"
        outcome = scenario.outcomes.get(name)  # type: ignore[call-overload]
        if isinstance(outcome, Measurement) and not isinstance(endpoint, Custom):
            is_higher = _favours_higher(endpoint, outcome)
            yield name, "higher" if is_higher else "lower"


def _favours_higher(endpoint: Any, outcome: Any) -> bool:
    """Labelled levels are laid on the outcome from its worst to its best, and so always agree."""
    if isinstance(endpoint, Binary):
        code = answer_key(endpoint.better)
        return code == 1 if code in (0, 1) else outcome.better == "higher"
    is_higher = getattr(endpoint, "better", "higher") == "higher"
    levels = getattr(endpoint, "levels", None)
    if levels is None or not isinstance(outcome, Levels) or outcome._is_a_mapping:
        return is_higher
    if not uses_the_codes(levels, outcome):
        return outcome.better == "higher"
    return is_higher == (levels.index(1) > levels.index(0))
