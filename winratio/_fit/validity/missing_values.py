"""Warn when the arms differ in how many lack a score that would have decided their pairs."""

from collections.abc import Iterator, Sequence

import numpy as np

from winratio._base.messages import Caution, shown
from winratio._base.wording import percent
from winratio._core.inference.type_one_error import MOST_BIAS
from winratio._endpoints.base import Component
from winratio._endpoints.timed import TimedComponent
from winratio._fit.analysis import Analysis

# Two groups differ much if the shares are this far apart, and this many standard errors.
_MUCH = 0.05
_BEYOND_CHANCE = 2.8


def unequal_missing_scores(analysis: Analysis) -> list[Caution]:
    design, found = analysis.design, []
    names = "the treated", "the controls"
    for t, gap, text in gaps(analysis.components, design.treated, design.patient_weights, names):
        # At worst, the pairs that one arm lacks would all have gone one way.
        if gap * analysis.shares[t].sum() > MOST_BIAS * analysis.std_error_of_the_difference:
            found.append(Caution("unequal-missing", text, about=analysis.tier_names[t]))
    return found


def gaps(
    components: Sequence[Component],
    in_first: np.ndarray,
    weights: np.ndarray | None,
    names: tuple[str, str],
) -> Iterator[tuple[int, float, str]]:
    """Yield each tier at which two groups differ much in who lacks the score, and by how much."""
    for t, (component, reaching) in enumerate(still_compared(components, weights)):
        if not component.observed:
            continue
        lacks = lack_a_score(component)
        groups = [reaching * in_first, reaching * ~in_first]
        if not lacks.any() or not all(group.any() for group in groups):
            continue
        first, second = (group @ lacks / group.sum() for group in groups)
        both = reaching @ lacks / reaching.sum()
        variance = both * (1 - both) * sum((group @ group) / group.sum() ** 2 for group in groups)
        if abs(first - second) > max(_MUCH, _BEYOND_CHANCE * np.sqrt(max(variance, 0))):
            text = (
                f"Of the patients whose pairs reach {shown(component.name)}, "
                f"{percent(first, least=0)} of {names[0]} and {percent(second, least=0)} of "
                f"{names[1]} lack it. Those pairs stay undecided there, which can bias the result "
                "if being missing goes with the outcome. Draw the missing values with impute(), "
                "and see with tipping_point() how wrong those would have to be."
            )
            yield t, abs(first - second), text


def still_compared(
    components: Sequence[Component], weights: np.ndarray | None
) -> Iterator[tuple[Component, np.ndarray]]:
    """Yield each tier with the patients' weights. An earlier event, such as death, leaves none."""
    reaching = np.ones(len(components[0].missing)) if weights is None else weights
    for component in components:
        yield component, reaching if component.level is None else reaching * component.level.members
        if isinstance(component, TimedComponent):
            reaching = reaching * ~component.timing.event
        elif component.level is None and component.profile and component.profile.kind == "levels":
            # A pair goes on if its patients share a level.
            levels = np.where(component.missing, 0, component.profile.values).astype(int)
            shares = np.bincount(levels, ~component.missing)[levels] / len(levels)
            reaching = reaching * np.where(component.missing, 1, shares)


def lack_a_score(component: Component) -> np.ndarray:
    lacks = np.zeros(len(component.missing), bool)
    endpoint = component.endpoint
    if component.level is not None:
        for rule in component.level.rules:
            lacks[component.level.members] |= lack_a_score(rule)
    elif endpoint and endpoint.missing == "tie" and not isinstance(component, TimedComponent):
        # Of several visits, the last is the one that would have decided.
        lacks = ~component.observed[-1] if component.observed else lacks
    return lacks
