"""`censoring="peron"`: Péron's rule, and whether a few patients carry the tail of a curve.

An event among k at risk moves the win difference by c = w S S' / k, where S and S' are the two
arms' curves. Late in follow-up, c is many times what it is for an ordinary patient. That spoils
the variance in two ways:

- The influence values see only 1 - 1/k of such an event's variance, and so none of the last
  patient's.
- An arm may well lack the one or two such events that it could expect, and then looks steady.
"""

from collections.abc import Hashable
from dataclasses import dataclass, fields, replace
from typing import ClassVar, Self, cast

import numpy as np

from winratio._base import sources
from winratio._base.messages import listed, shown
from winratio._base.parallel import Workers
from winratio._base.statements import ADVICE, Statement, for_reader, in_words
from winratio._core import peron
from winratio._core.models.life_table import LifeTable, product_limit
from winratio._core.moments.design import Design
from winratio._core.peron import Censored
from winratio._core.tiers.kinds import Intervals, Tier
from winratio._data.numbers import read_amount
from winratio._endpoints.base import columns_of
from winratio._endpoints.time_to_event import TimeToEvent
from winratio._endpoints.timed import names_in
from winratio._fit.options.censoring import UNWEIGHTED_CURVES, Censoring, refuse_missing
from winratio._fit.options.matched import NOT_BETWEEN_PATIENTS, Matched
from winratio._fit.options.sample_weight import SampleWeight
from winratio._fit.plan import Plan, Trial
from winratio._fit.units import Units, with_influence

# Both limits are shares of the whole variance, and were chosen by simulation.
_MOST_UNSEEN = 0.2
_MOST_IN_ONE_EVENT = 0.3
# An event is in the tail if it stands for at least this many patients.
_TAIL = 2.5


@dataclass(frozen=True, kw_only=True)
class Peron(Censoring):
    steps: list[Tier | peron.Censored]
    tier_names: list[str]

    conflicts: ClassVar = {SampleWeight: UNWEIGHTED_CURVES, Matched: NOT_BETWEEN_PATIENTS}
    # Not "corrected", since only the times to events are.
    makes_shares = "redistributed"

    @classmethod
    def is_chosen(cls, plan: Plan) -> bool:
        return plan.censoring == "peron"

    @classmethod
    def read(cls, trial: Trial) -> Self:
        if trial.design.n_pairs > peron.MAX_PAIRS:
            raise ValueError(
                f"censoring='peron' is limited to {peron.MAX_PAIRS:,} pairs, and this trial has "
                f"{trial.design.n_pairs:,}. Use censoring='ipcw', which has no such limit."
            )
        if not _corrected(trial.plan):
            raise ValueError(
                "censoring='peron' corrects TimeToEvent endpoints, and the hierarchy has none. "
                "Leave it out."
            )
        steps = _read_steps(trial)
        _refuse_shared_columns(trial.plan)
        return cls(
            steps=steps,
            tier_names=[each.name for each in trial.criteria],
        )

    @classmethod
    def statements(cls, plan: Plan) -> list[Statement]:
        method = (
            "In the estimate, Péron's rule scores a pair that censoring leaves open on a time to "
            "an event by its chances under each arm's Kaplan-Meier curve, as far as that reaches."
        )
        assumption = (
            "This assumes that censoring is unrelated to the outcomes, and that the endpoints are "
            "independent."
        )
        others = [each for each in plan.endpoints if each not in _corrected(plan)]
        if others:
            titles = in_words(each._named_title() for each in others)
            assumption += (
                f" It corrects only the times to events, and compares {titles} as observed, so "
                "the estimate may stay biased where many patients are lost."
            )
        topic, cited = "Péron's rule", (sources.PERON_2018, sources.OZENNE_2021)
        return [for_reader(topic, method, *cited), for_reader(topic, assumption)]

    def for_tiers(self, tiers: slice) -> Self:
        # Only the warning on thin tails reads the names, and it is of the whole hierarchy.
        return replace(self, steps=self.steps[tiers], tier_names=[])

    def adjust(self, units: Units, workers: Workers) -> Units:
        influence = peron.influence(self.steps, units.design, workers)
        return replace(with_influence(units, influence, self.argument), has_second_order=False)

    def validity_warning(self, plan: Plan, units: Units) -> str | None:
        totals = units.totals(plan.method)
        if plan.infer(plan.measure, totals).problem is not None:
            return None
        design = units.design
        cov = totals.moments.cov / float(design.n_pairs) ** 2
        variance = cov[0, 0] + cov[1, 1] - 2 * cov[0, 1]
        decided_before = np.append(0, units.shares().sum(axis=1).cumsum())
        for t, step in enumerate(self.steps):
            if not isinstance(step, peron.Censored):
                continue
            reaching = 1 - decided_before[t]
            if are_thin(step, design, reaching, variance):
                return (
                    "A few patients carry the tail of a Kaplan-Meier curve of "
                    f"{shown(self.tier_names[t])}, and the variance cannot see their luck. The "
                    f"interval is too short, and the p-value overstates the evidence. {ADVICE}Set "
                    "horizon= to a time when many are still followed, or use censoring='gehan'."
                )
        return None


def _corrected(plan: Plan) -> list[TimeToEvent]:
    return [each for each in plan.endpoints if isinstance(each, TimeToEvent)]


def _read_steps(trial: Trial) -> list[Tier | peron.Censored]:
    steps: list[Tier | peron.Censored] = []
    # The latest endpoint on each set of columns of times.
    latest: dict[frozenset[Hashable], TimeToEvent] = {}
    for criterion in trial.criteria:
        endpoint, tier = criterion.endpoint, cast(Intervals, criterion.tier)
        if not isinstance(endpoint, TimeToEvent):
            steps.append(criterion.tier)
            continue
        if endpoint.competing is not None:
            raise ValueError(
                f"censoring='peron' takes no competing events, which {shown(criterion.name)} has: "
                "a Kaplan-Meier curve would treat them as censorings. Use censoring='ipcw'."
            )
        refuse_missing(trial, criterion)
        times = frozenset(names_in(endpoint.time))
        for earlier_times, earlier in latest.items():
            if earlier_times & times:
                _check_repeat(earlier, endpoint)
        latest[times] = endpoint
        is_reversed = endpoint.better == "shorter"
        step = peron.Censored(
            tier=tier.reversed() if is_reversed else tier,
            times=criterion.timing.ranks(),
            event=criterion.timing.event,
            is_reversed=is_reversed,
            column=list(latest).index(times),
        )
        steps.append(step)
    return steps


def _refuse_shared_columns(plan: Plan) -> None:
    own: set[Hashable] = set()
    for endpoint in _corrected(plan):
        own |= set(columns_of(endpoint)) - set(names_in(endpoint.follow_up))
    untimed = [each for each in plan.endpoints if not each._columns_of_events()]
    again = [name for each in untimed for name in columns_of(each) if name in own]
    if again:
        raise ValueError(
            f"With censoring='peron', {listed(again)} of a TimeToEvent cannot serve another "
            "endpoint too, since the two are not independent. Drop one, or use censoring='ipcw'."
        )


def _check_repeat(earlier: TimeToEvent, again: TimeToEvent) -> None:
    free = ("margin", "strict", "name", "missing")
    is_same = all(
        getattr(again, field.name) == getattr(earlier, field.name)
        for field in fields(again)
        if field.name not in free
    )
    demands = [(read_amount("margin", each.margin), each.strict) for each in (again, earlier)]
    if not (is_same and demands[0] < demands[1]):
        raise ValueError(
            f"With censoring='peron', {listed(names_in(again.time))} may be used again only with "
            "a smaller margin and nothing else changed, since the two are not independent. Change "
            "that, or use censoring='ipcw'."
        )


def are_thin(step: Censored, design: Design, reaching: float, variance: float) -> bool:
    """`reaching` is the share of pairs that earlier tiers leave undecided."""
    unseen = expected = fourth = 0.0
    members = design.arm_members()
    for w, *stratum_arms in zip(design.strata_weights, members[::2], members[1::2], strict=True):
        times, at_risk, events = _life_table(step, stratum_arms)
        if len(times) == 0:
            continue
        before = np.array([product_limit(hazard)[:-1] for hazard in events / at_risk])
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
        table = LifeTable(times, step.times[arm])
        at_risk.append(table.at_risk)
        events.append(table.events(step.times[arm][step.event[arm]]))
    return times, np.array(at_risk), np.array(events)
