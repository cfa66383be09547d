"""Whether a few patients carry the tail of a Kaplan-Meier curve.

An event among k at risk moves the win difference by c = w S S' / k, where S and S' are the two
arms' curves. Late in follow-up, c is many times what it is for an ordinary patient. That spoils
the variance in two ways:

- The influence values see only 1 - 1/k of such an event's variance, and so none of the last
  patient's.
- An arm may well lack the one or two such events that it could expect, and then looks steady.
"""

import numpy as np

from winratio._core.moments.design import Design
from winratio._fit.options.peron.pairs import Censored

# Both limits are shares of the whole variance, and were chosen by simulation.
_MOST_UNSEEN = 0.2
_MOST_IN_ONE_EVENT = 0.3
# An event is in the tail if it stands for at least this many patients.
_TAIL = 2.5


def are_thin(step: Censored, design: Design, reaching: float, variance: float) -> bool:
    """`reaching` is the share of pairs that earlier tiers leave undecided."""
    unseen = expected = fourth = 0.0
    members = design.arm_members()
    for w, *stratum_arms in zip(design.strata_weights, members[::2], members[1::2], strict=True):
        times, at_risk, events = _life_table(step, stratum_arms)
        if len(times) == 0:
            continue
        surviving = np.cumprod(1 - events / at_risk, axis=1)
        before = np.column_stack([np.ones(2), surviving[:, :-1]])
        c = reaching * w * before[0] * before[1] / at_risk
        unseen += (c**2 * events / at_risk).sum()
        # The events that each arm could expect, if the two are alike.
        pooled = at_risk * events.sum(axis=0) / at_risk.sum(axis=0)
        sizes = np.array([[len(arm)] for arm in stratum_arms])
        in_tail = sizes * before / at_risk >= _TAIL
        expected += (c**2 * pooled).sum()
        fourth += (c**4 * pooled)[in_tail].sum()
    return (
        unseen > _MOST_UNSEEN * variance
        or fourth > _MOST_IN_ONE_EVENT * max(variance, expected) ** 2
    )


def _life_table(step: Censored, stratum_arms: list[np.ndarray]) -> tuple[np.ndarray, ...]:
    """Return the times of events while both arms are followed; and at risk and events by arm."""
    both = np.concatenate(stratum_arms)
    times = np.unique(step.times[both][step.event[both]])
    times = times[times <= min(step.times[arm].max() for arm in stratum_arms)]
    at_risk, events = [], []
    for arm in stratum_arms:
        own = np.sort(step.times[arm])
        of_events = np.sort(step.times[arm][step.event[arm]])
        at_risk.append(len(own) - own.searchsorted(times))
        events.append(of_events.searchsorted(times, "right") - of_events.searchsorted(times))
    return times, np.array(at_risk), np.array(events)
