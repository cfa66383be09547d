"""Whether the scenario and the test agree on which end of each outcome is the good one."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any

from winratio._base.messages import note, shown, warn
from winratio._data.equality import answer_key
from winratio._endpoints.base import Endpoint, columns_of
from winratio._endpoints.categories import Categories
from winratio._endpoints.custom import Custom
from winratio._endpoints.timed import Timed
from winratio._endpoints.values import Binary
from winratio._fit.refits.fitting import last_step
from winratio.planning._outcomes import Levels, Measurement, Recurrence
from winratio.planning._scenario import Scenario
from winratio.planning._simulated_test import (
    SEEN,
    SimulatedTest,
    every_endpoint,
    times_read,
    uses_the_codes,
)


def in_the_tests_direction(plain: SimulatedTest, scenario: Scenario) -> Scenario:
    """Return the scenario with its `Levels` numbered as the test reads them, and check the rest."""
    agreeing: set[Hashable] = set()
    disagreeing: dict[Hashable, str] = {}
    for endpoint in every_endpoint(last_step(plain.test)[0].endpoints):
        for name, better in _directions(endpoint, scenario):
            if better == scenario.outcomes[name].better:
                agreeing.add(name)
            else:
                disagreeing[name] = better

    outcomes = dict(scenario.outcomes)
    for name, outcome in scenario.outcomes.items():
        is_read_one_way = name in disagreeing and name not in agreeing
        if is_read_one_way and isinstance(outcome, Levels) and outcome._benefit() > 0:
            outcomes[name] = outcome._numbered_the_other_way()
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


def _say_that_they_disagree(name: str, outcome: Any, better: str, correlations: Any) -> None:
    kind = type(outcome).__name__
    found = (
        f"The test takes a {better} {shown(name)} to be better, but the scenario's {kind} has the "
        "other direction"
    )
    remedy = f"Give that {kind} better={better!r}"
    if isinstance(outcome, Recurrence):
        if outcome._benefit() > 0 or (correlations > 0).any():
            remedy = (
                "If its events are good, give it a rate_ratio above 1 and negative correlations"
            )
            warn("direction", f"{found}. {remedy}; or else correct the test.", about=name)
    elif (correlations > 0).any():
        raise ValueError(
            f"{found}, which turns its correlation round. {remedy}, or correct the test."
        )
    elif correlations.any():
        text = f"{found}, which turns its correlation round. {remedy}, and then a positive"
        warn("direction", f"{text} correlation. The negative one makes up for it now.", about=name)
    elif outcome._benefit() > 0:
        text = (
            f"{found}, so its benefit is planned as a harm. Correct the test; or, if that is meant"
        )
        warn("direction", f"{text}, give that {kind} better={better!r}.", about=name)
    elif isinstance(outcome, Levels) and outcome._benefit() < 0:
        # The chances of a flag are commonly listed for 0 and then 1, whichever is better.
        (note if len(outcome.control) == 2 else warn)(
            "direction",
            f"{found}. Its chances are read as those of the values 0, 1 and so on, which makes its "
            f"effect a benefit. {remedy}; and if a harm is meant, reverse both lists too.",
            about=name,
        )
    else:
        note("direction", f"{found}. The test's direction is the one that counts.", about=name)


def _directions(endpoint: Endpoint, scenario: Scenario) -> Iterator[tuple[Any, str]]:
    """Yield each outcome that the endpoint reads, and which end of it the endpoint favours."""
    if isinstance(endpoint, Timed):
        for name in times_read(endpoint):
            if name in scenario.outcomes:
                yield name, getattr(endpoint, "better", "longer")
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
    if levels is None or not isinstance(outcome, Levels):
        return is_higher
    if not uses_the_codes(levels, outcome):
        return outcome.better == "higher"
    return is_higher == (levels.index(1) > levels.index(0))
