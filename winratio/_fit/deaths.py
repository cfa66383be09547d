"""Which outcomes are terminal, and so why a patient lacks a lower tier.

An outcome is terminal where the data show that nothing is observed after it. No lower tier may
contradict that, and at least one must bear it out. No name is read, and no count depends on it.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from winratio._base.statements import Statement, in_words, named_value
from winratio._endpoints.base import Criterion
from winratio._endpoints.outcomes.base import Outcome
from winratio._endpoints.outcomes.times import Followed

# As shares of the longest follow-up: the study may close some days after a death, and the last
# contact may be on its eve.
_AFTER, _BEFORE = 0.05, 0.003
# This share of the dead may be followed further, by a slip in the data.
_SLIPS = 0.02
_BEYOND_CHANCE = 0.005
# The top tiers are held against all below them. Further down a long diary that would be slow, so
# each is held against just this many.
_TOP_TIERS, _NEAREST_TIERS = 10, 10
TERMINAL = "the terminal outcome"


class Terminal(NamedTuple):
    """The `dead` of one tier. A `Binary` or a scale has no `times`, and a worst `level` instead."""

    tier: int
    dead: np.ndarray
    times: np.ndarray | None
    level: object = None


def find_terminal(criteria: Sequence[Criterion]) -> list[Terminal]:
    # The levels of `Categories` share one outcome, which the first stands for.
    starts = [
        t
        for t, each in enumerate(criteria)
        if each.level is None or each.level.label == each.outcome.levels[0]
    ]
    found = []
    for place, t in enumerate(starts[:-1]):
        candidate = Terminal(t, *criteria[t].outcome.worst_off())
        if not candidate.dead.any() or candidate.dead.all():
            continue
        below = starts[place + 1 :]
        if place >= _TOP_TIERS:
            below = below[:_NEAREST_TIERS]
        verdicts = [_bears_out(criteria[lower], candidate) for lower in below]
        if True in verdicts and False not in verdicts:
            found.append(candidate)
    return found


def died_above(terminal: Sequence[Terminal], tier: int, size: int) -> np.ndarray:
    """Mark those who had a terminal outcome in a tier above this one."""
    return np.any([np.zeros(size, bool), *(each.dead for each in terminal if each.tier < tier)], 0)


def with_deaths(terminal: Sequence[Terminal], tier: int, criterion: Criterion) -> Outcome:
    """Return the tier's outcome, in which a death that ends its follow-up is a competing event."""
    if not criterion.outcome.is_timed:
        return criterion.final[1]
    timing = criterion.timing
    competing = timing.competing.copy()
    for each in terminal:
        if each.tier < tier:
            competing |= _ended_by(each, timing)
    return replace(timing, competing=competing)


def terminal_statement(
    terminal: Sequence[Terminal], criteria: Sequence[Criterion]
) -> list[Statement]:
    names = []
    for each in terminal:
        criterion = criteria[each.tier]
        title = criterion.endpoint._named_title() if criterion.endpoint else ""
        level = named_value(criterion.column_of_levels, each.level)
        names.append(title if each.times is not None else f"{title} = {level}")
    if not names:
        return []
    text = (
        f"The data show nothing after {in_words(names, 'or')}, which is therefore taken as "
        "terminal, as death is. Deaths that the endpoints do not name count as censoring."
    )
    return [Statement(TERMINAL, text)]


def _ended_by(terminal: Terminal, lower: Followed) -> np.ndarray:
    ended = terminal.dead & ~lower.event & ~lower.missing
    if terminal.times is None:
        return ended
    ends = lower.ends.astype(float)
    return ended & (ends >= terminal.times - _BEFORE * ends.max())


def _bears_out(lower: Criterion, candidate: Terminal) -> bool | None:
    """Say whether a lower tier shows that the outcome is terminal; None if it cannot tell."""
    if not lower.outcome.is_timed:
        return _scores_bear_out(lower.final[1], candidate)
    timing = lower.timing
    ends, known = timing.ends.astype(float), ~timing.missing
    dead = candidate.dead & known
    if candidate.times is not None:
        goes_on = ends > candidate.times + _AFTER * ends.max()
        is_shown = bool(_ended_by(candidate, timing).any())
    else:
        # With no time of death, nothing can be seen to come after it.
        living, goes_on = timing.take(known & ~dead), np.zeros(len(ends), bool)
        is_shown = _are_shorter(ends[dead & ~timing.event], living.ends[~living.event])
    if (goes_on & dead).sum() > _SLIPS * dead.sum():
        return False
    return True if is_shown else None


def _are_shorter(of_the_dead: np.ndarray, of_the_living: np.ndarray) -> bool:
    """Say whether the dead's follow-up is under the living's median far more often than not."""
    if not len(of_the_dead) or not len(of_the_living):
        return False
    median = np.median(of_the_living.astype(float))
    n_shorter = np.count_nonzero(of_the_dead < median)
    usual = _smoothed_share(of_the_living < median)
    return _is_more(n_shorter, len(of_the_dead), usual) and bool(
        n_shorter >= 0.8 * len(of_the_dead)
    )


def _scores_bear_out(lower: Outcome, candidate: Terminal) -> bool | None:
    """Those who died after the score's visit may have one, so a score contradicts nothing."""
    dead = candidate.dead
    for has_none in (lower.missing, lower.missing | lower.worst_off()[0]):
        usual = _smoothed_share(has_none[~dead])
        n_without = np.count_nonzero(has_none[dead])
        # Most of the dead lack it, beyond the share of the living who do.
        # A worst code may just go with a bad event, so it counts only if all of them have it.
        least = (1 + usual) / 2 if has_none is lower.missing else 1
        if n_without >= least * dead.sum() and _is_more(n_without, dead.sum(), usual):
            return True
        if candidate.times is not None:
            in_order = has_none[dead][candidate.times[dead].argsort(kind="stable")]
            n_first_without = np.append(in_order, False).argmin()
            if _is_more(n_first_without, n_first_without, usual):
                return True
    return None


def _smoothed_share(marks: np.ndarray) -> float:
    return (np.count_nonzero(marks) + 0.5) / (len(marks) + 1)


def _is_more(count: Any, size: Any, chance: float) -> bool:
    """Say whether so many of `size` patients are more than that chance would give."""
    return bool(count > 0 and special.bdtrc(count - 1, size, chance) < _BEYOND_CHANCE)
