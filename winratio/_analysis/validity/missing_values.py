"""Say when the arms differ in how many lack a score that would have decided their pairs."""

import numpy as np

from winratio._analysis.analysis import Analysis
from winratio._endpoints.base import Component
from winratio._endpoints.timed import TimedComponent
from winratio._messages import Caution, shown
from winratio._words.wording import percent

# The arms differ much if the shares are this far apart, and this many standard errors.
_MUCH = 0.05
_BEYOND_CHANCE = 2.5


def unequal_missing_scores(analysis: Analysis) -> list[Caution]:
    if not any(component.observed for component in analysis.components):
        return []
    design, found = analysis.design, []
    decided = analysis.counts.by_tier().sum(axis=1)
    still_open = design.n_opponents.astype(float)
    weights = 1 if design.patient_weights is None else design.patient_weights
    for component, at_tier in zip(analysis.components, decided, strict=True):
        # Each patient counts by the pairs that reach the score, so the dead hardly do.
        reaching = weights * still_open
        still_open = (still_open - at_tier).clip(0)
        if component.level is not None:
            reaching = reaching * component.level.members
        lacks = _lack_a_score(component)
        arms = [reaching * design.treated, reaching * ~design.treated]
        if not lacks.any() or not all(arm.any() for arm in arms):
            continue
        treated, controls = (np.average(lacks, weights=arm) for arm in arms)
        both = np.average(lacks, weights=reaching)
        variance = both * (1 - both) * sum((arm @ arm) / arm.sum() ** 2 for arm in arms)
        if abs(treated - controls) > max(_MUCH, _BEYOND_CHANCE * np.sqrt(variance)):
            text = (
                f"Of the patients whose pairs reach {shown(component.name)}, "
                f"{percent(treated, least=0)} of the treated and {percent(controls, least=0)} of "
                "the controls lack it. Those pairs stay undecided there, which can bias the result "
                "if being missing goes with the outcome. See impute() and tipping_point(), on the "
                "manual's page on missing values."
            )
            found.append(Caution("unequal-missing", text, "note", component.name))
    return found


def _lack_a_score(component: Component) -> np.ndarray:
    lacks = np.zeros(len(component.missing), bool)
    endpoint = component.endpoint
    if component.level is not None:
        for rule in component.level.rules:
            lacks[component.level.members] |= _lack_a_score(rule)
    elif endpoint and endpoint.missing == "tie" and not isinstance(component, TimedComponent):
        # Of several visits, the last is the one that would have decided.
        lacks = ~component.observed[-1] if component.observed else lacks
    return lacks
