"""`censoring="ipcw"`: inverse-probability-of-censoring weights, for the estimate at a horizon.

In each arm, x_i is the first endpoint's time cut at the horizon, c_s patients are lost at time s,
and k_s are followed beyond it:

    G(t) = Π_{s < t} k_s / (k_s + c_s)      weight: 0 if lost, else 1 / G(x_i)
    z_s = Σ_{x_l > s} a_l / k_s
    influence: a_i + [i lost] z_{x_i} - Σ z_s c_s / (k_s + c_s),  over s < x_i, and s = x_i if i is
    lost
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from winratio._analysis.plan import Plan
from winratio._analysis.trial import Trial
from winratio._analysis.units import Units, with_influence
from winratio._columns.histories import is_after
from winratio._endpoints.time_to_event import EventComponent
from winratio._endpoints.timed import TimedComponent
from winratio._messages import UndefinedStatisticError, counted, shown, warn
from winratio._moments.design import Design
from winratio._options.censoring import Censoring, refuse_missing
from winratio._parallel import Workers
from winratio._sorting import stable_order
from winratio._words import sources
from winratio._words.statements import (
    Statement,
)

# As a share of the horizon.
_SLACK = 0.05


@dataclass(frozen=True, kw_only=True)
class Ipcw(Censoring):
    # The ranks of the first endpoint's times.
    x: np.ndarray
    lost: np.ndarray
    weights: np.ndarray

    weights_patients = True

    @classmethod
    def is_chosen(cls, plan: Plan) -> bool:
        return plan.censoring == "ipcw"

    @classmethod
    def read(cls, trial: Trial) -> Self:
        first, *later = trial.components
        if not isinstance(first, EventComponent) or first.endpoint.horizon is None:
            raise ValueError(
                "censoring='ipcw' estimates the effect at a fixed time, so the first endpoint must "
                f"be a terminal TimeToEvent with horizon=, and {shown(first.name)} is not."
            )
        refuse_missing(trial, first)
        lost = first.timing.censored_early()
        for component in later:
            if isinstance(component, TimedComponent):
                _check_later_endpoint(component, first, lost, np.ones(len(lost), bool))
            elif component.level is not None:
                for rule in component.level.rules:
                    if isinstance(rule, TimedComponent):
                        _check_later_endpoint(rule, first, lost, component.level.members)
        x = first.timing.ranks()
        _refuse_short_follow_up(trial, first.timing.ends, x, lost)
        weights = np.zeros(len(x))
        for patients, before, c, k in _arms(trial.design, x, lost):
            weights[patients] = np.append(1, np.cumprod((k + c) / k))[before]
        return cls(x=x, weights=np.where(lost, 0, weights), lost=lost)

    @classmethod
    def statements(cls, plan: Plan) -> list[Statement]:
        within = " in each stratum" if plan.strata else ""
        method = (
            "The estimate is of what would have been seen had everyone been followed to the "
            "horizon. Patients who are censored before it on the first endpoint get no weight, and "
            "the others get inverse probability of censoring weights (IPCW) from each arm's "
            f"Kaplan-Meier curve of loss{within}."
        )
        assumption = "This assumes that within an arm, being lost is unrelated to the outcomes."
        return [Statement("IPCW", method, (sources.DONG_2020,)), Statement("IPCW", assumption)]

    def relabelled(self, trial: Trial) -> Self:
        return self.read(trial)

    def weigh(self, design: Design) -> Design:
        return design.weighted(self.weights)

    def adjust(self, units: Units, workers: Workers) -> Units:
        influence = units.patient_influence()
        own = influence.own.copy()
        for patients, before, c, k in _arms(units.design, self.x, self.lost):
            is_lost = self.lost[patients]
            for tier, side in np.ndindex(own.shape[:2]):
                a = own[tier, side, patients]
                z = a[::-1].cumsum()[k - 1] / k
                expected = np.append(0, np.cumsum(z * c / (k + c)))
                a -= expected[before + is_lost]
                a[is_lost] += z[before[is_lost]]
                own[tier, side, patients] = a
        return with_influence(units, replace(influence, own=own), self.argument)

    def remedy(self, plan: Plan, units: Units) -> str | None:
        if units.design.share_kept_by_weights > 0.7:
            return None
        return "A few large weights stand for the lost. Use an earlier horizon."


class _Arm(NamedTuple):
    """The `patients` in order of time, and for each the number of times s `before` theirs."""

    patients: np.ndarray
    before: np.ndarray
    c: np.ndarray
    k: np.ndarray


def _arms(design: Design, x: np.ndarray, lost: np.ndarray) -> list[_Arm]:
    stratum_arms = []
    for members in design.arm_members():
        patients = members[stable_order(x[members], len(x) + 1)]
        times = x[patients]
        s, c = np.unique(times[lost[patients]], return_counts=True)
        k = len(patients) - times.searchsorted(s, "right")
        stratum_arms.append(_Arm(patients, s.searchsorted(times), c, k))
    return stratum_arms


def _check_later_endpoint(
    later: TimedComponent, first: EventComponent, lost: np.ndarray, rows: np.ndarray
) -> None:
    """`rows` marks the patients that the later endpoint has read."""
    if later.timing.horizon != first.timing.horizon:
        raise ValueError(
            f"With censoring='ipcw' all time endpoints share one horizon. Give {shown(later.name)} "
            f"the first endpoint's, horizon={first.endpoint.horizon!r}."
        )
    censored = later.timing.censored_early() & ~later.missing & ~lost[rows]
    own_ends, first_ends = later.timing.ends[censored], first.timing.ends[rows][censored]
    uncorrected = is_after(first_ends, own_ends)
    if uncorrected.any():
        warn(
            "uncorrected-censoring",
            f"{shown(later.name)} is censored before {shown(first.name)} for "
            f"{counted(uncorrected.sum(), 'patient')}. IPCW corrects only for the first "
            "endpoint's censoring, so their pairs still depend on follow-up.",
            about=later.name,
        )
    # The study may end some days after a death, and that shows no follow-up.
    lost_later = own_ends - first_ends > _SLACK * (first.timing.horizon or 0)
    if lost_later.any():
        warn(
            "not-terminal",
            f"{shown(first.name)} is not terminal: {counted(lost_later.sum(), 'patient')} had its "
            f"event, and were then followed for {shown(later.name)} and lost before the horizon. "
            "IPCW does not correct for that, so the estimate is biased where the arms lose "
            "patients unequally. Put a terminal event such as death first, or use "
            "censoring='gehan' with RecurrentEvents(by='shared').",
            about=later.name,
        )


def _refuse_short_follow_up(
    trial: Trial, ends: np.ndarray, x: np.ndarray, lost: np.ndarray
) -> None:
    """Refuse an arm whose last patient is lost, since nobody can be weighted up in their place."""
    stratum_arms = trial.design.stratum_arms
    last = np.zeros(stratum_arms.max() + 1, int)
    np.maximum.at(last, stratum_arms, x)
    stranded = np.flatnonzero(lost & (x == last[stratum_arms]))
    if len(stranded) == 0:
        return
    patient = stranded[x[stranded].argmin()]
    raise UndefinedStatisticError(
        f"Follow-up in the {trial.arm_in_words(stratum_arms[patient])} ends before the horizon, so "
        "IPCW has nobody to weight up. The latest horizon that works is "
        f"{float(ends[patient]):.15g}."
    )
