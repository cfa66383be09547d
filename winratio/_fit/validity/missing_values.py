"""Warn when the arms differ in how many lack a score that would have decided their pairs."""

from collections.abc import Iterator, Sequence

import numpy as np

from winratio._base.messages import Caution, shown
from winratio._base.statements import ADVICE
from winratio._base.wording import percent
from winratio._core.inference.type_one_error import MOST_BIAS
from winratio._endpoints.base import Criterion
from winratio._fit.analysis import Analysis
from winratio._fit.deaths import find_terminal

# Two groups differ much if the shares are this far apart, and this many standard errors.
_MUCH = 0.05
# That allows for the ten or so groups of a fit and its subgroups.
_BEYOND_CHANCE = 3.1


def unequal_missing_scores(analysis: Analysis) -> list[Caution]:
    design, found = analysis.design, []
    names = "the treated", "the controls"
    for t, gap, text in gaps(analysis.criteria, design.treated, design.patient_weights, names):
        # At worst, the pairs that one arm lacks would all have gone one way.
        if gap * analysis.shares[t].sum() > MOST_BIAS * analysis.std_error_of_the_difference:
            found.append(Caution("unequal-missing", text, about=analysis.tier_names[t]))
    return found


def gaps(
    criteria: Sequence[Criterion],
    in_first: np.ndarray,
    weights: np.ndarray | None,
    names: tuple[str, str],
) -> Iterator[tuple[int, float, str]]:
    """Yield each tier at which two groups differ much in who lacks the score, and by how much."""
    if not any(each.observed for each in criteria):
        return
    for t, (criterion, reaching) in enumerate(still_compared(criteria, weights)):
        lacks = lack_a_score(criterion)
        groups = [reaching * in_first, reaching * ~in_first]
        if not lacks.any() or not all(group.any() for group in groups):
            continue
        first, second = (group @ lacks / group.sum() for group in groups)
        both = reaching @ lacks / reaching.sum()
        variance = both * (1 - both) * sum((group @ group) / group.sum() ** 2 for group in groups)
        if abs(first - second) > max(_MUCH, _BEYOND_CHANCE * np.sqrt(max(variance, 0))):
            text = (
                f"Of the patients whose pairs reach {shown(criterion.name)}, "
                f"{percent(first, least=0)} of {names[0]} and {percent(second, least=0)} of "
                f"{names[1]} lack it. Those pairs stay undecided there, which can bias the result "
                f"if being missing goes with the outcome. {ADVICE}Draw the missing values with "
                "impute(), and see with tipping_point() how wrong those would have to be."
            )
            yield t, abs(first - second), text


def still_compared(
    criteria: Sequence[Criterion], weights: np.ndarray | None
) -> Iterator[tuple[Criterion, np.ndarray]]:
    """Yield each tier with the patients' weights. An earlier event leaves none, nor does death."""
    # A time to an event passes on none who had it, whether it is terminal or not.
    are_timed = all(each.outcome.is_timed for each in criteria[:-1])
    dead = {} if are_timed else {each.tier: each.dead for each in find_terminal(criteria)}
    reaching = np.ones(len(criteria[0].missing)) if weights is None else weights
    for t, criterion in enumerate(criteria):
        yield criterion, reaching if criterion.level is None else reaching * criterion.level.members
        if criterion.level is None:
            reaching = reaching * criterion.outcome.chance_to_pass_on()
        if t in dead:
            reaching = reaching * ~dead[t]


def lack_a_score(criterion: Criterion) -> np.ndarray:
    return criterion.marked_by(_lack_it_and_tie)


def _lack_it_and_tie(rule: Criterion) -> np.ndarray:
    ties = rule.endpoint is not None and rule.endpoint.missing == "tie"
    if not (ties and rule.observed) or rule.outcome.is_timed:
        return np.zeros(len(rule.missing), bool)
    # Of several visits, the last is the one that would have decided.
    return ~rule.observed[-1]
