"""Check that a hierarchy suits IPCW or Péron's rule, and hand each what it needs."""

from dataclasses import fields
from typing import Any

import numpy as np

from winratio._columns import decimals
from winratio._columns.numbers import read_amount
from winratio._endpoints.base import Rung, Timing, columns_of
from winratio._endpoints.recurrent import RecurrentEvents
from winratio._endpoints.tiers import Intervals, Tier
from winratio._endpoints.time_to_event import TimeToEvent
from winratio._endpoints.timed import Timed, names_in
from winratio._estimators.reading import Trial
from winratio._messages import counted, listed, note, shown, warn
from winratio._terms import peron


def follow_up_of(rung: Rung) -> tuple[np.ndarray, np.ndarray]:
    """Return the ranks of a single event's times, and who was censored before its horizon."""
    ends, _, horizon, event, competing = _timing(rung)
    assert event is not None
    assert competing is not None
    ranks = decimals.ranks(np.append(ends, horizon or 0))
    return ranks[:-1], ~event & ~competing & ((ranks[:-1] < ranks[-1]) | (horizon is None))


def for_ipcw(trial: Trial) -> tuple[np.ndarray, np.ndarray]:
    first, *later = trial.rungs
    if not isinstance(first.endpoint, TimeToEvent) or first.endpoint.horizon is None:
        raise ValueError(
            "censoring='ipcw' estimates the effect at a fixed time, so the first endpoint must be "
            f"a terminal TimeToEvent with horizon=, and {shown(first.description.name)} is not."
        )
    _refuse_missing(trial, first, "ipcw")
    (ranks, lost), start = follow_up_of(first), _timing(first)
    for rung in (rung for rung in later if isinstance(rung.endpoint, Timed)):
        timing, name = _timing(rung), shown(rung.description.name)
        if timing.horizon != start.horizon:
            raise ValueError(
                f"With censoring='ipcw' all time endpoints share one horizon. Give {name} the "
                f"first endpoint's, horizon={first.endpoint.horizon!r}."
            )
        own, needed = np.split(decimals.ranks(np.append(timing.ends, start.ends)), 2)
        early = (own < needed) & ~lost & ~timing.missing
        if (early := early if timing.event is None else early & follow_up_of(rung)[1]).any():
            warn(
                f"{name} is censored before {shown(first.description.name)} for "
                f"{counted(early.sum(), 'patient')}. IPCW corrects only for the first endpoint's "
                "censoring, so their pairs still depend on follow-up."
            )
    _refuse_short_follow_up(trial, start.ends, ranks, lost)
    return ranks, lost


def _refuse_short_follow_up(
    trial: Trial, ends: np.ndarray, ranks: np.ndarray, lost: np.ndarray
) -> None:
    """Where the last patient of a cell is lost, nobody is left to stand for that one."""
    cells = trial.design.cells
    last = np.zeros(cells.max() + 1, int)
    np.maximum.at(last, cells, ranks)
    if len(stranded := np.flatnonzero(lost & (ranks == last[cells]))):
        patient = stranded[ranks[stranded].argmin()]
        where = f"the {'treatment' if trial.design.treated[patient] else 'control'} arm"
        if trial.strata is not None:
            where += f" of the stratum {shown(trial.strata.labels[trial.design.strata[patient]])}"
        raise ValueError(
            f"Follow-up in {where} ends before the horizon, so IPCW has nobody to weight up. The "
            f"latest horizon that works is {float(ends[patient]):.15g}."
        )


def for_peron(trial: Trial) -> list[Tier | peron.Censored]:
    if trial.design.n_pairs > peron.MAX_PAIRS:
        raise ValueError(
            f"censoring='peron' is limited to {peron.MAX_PAIRS:,} pairs, and this trial has "
            f"{trial.design.n_pairs:,}. Use censoring='ipcw', which has no such limit."
        )
    steps: list[Tier | peron.Censored] = []
    latest: dict[Any, TimeToEvent] = {}
    for rung in trial.rungs:
        endpoint, name = rung.endpoint, shown(rung.description.name)
        if not isinstance(endpoint, TimeToEvent):
            within = rung.description.level and rung.description.level.within
            if isinstance(endpoint, RecurrentEvents) or (
                within and within.kind in ("events", "counts")
            ):
                note(
                    f"Péron's rule corrects only TimeToEvent endpoints: {name} is compared as "
                    f"observed."
                )
            steps.append(rung.tier)
            continue
        if endpoint.competing is not None:
            raise ValueError(
                f"censoring='peron' takes no competing events, which {name} has: a Kaplan-Meier "
                "curve would treat them as censorings. Use censoring='ipcw'."
            )
        _refuse_missing(trial, rung, "peron")
        key = frozenset(names_in(endpoint.time))
        for other in (other for each, other in latest.items() if each & key):
            _check_repeat(other, endpoint)
        latest[key], event = endpoint, _timing(rung).event
        assert isinstance(rung.tier, Intervals)
        assert event is not None
        is_reversed = endpoint.better == "shorter"
        tier = rung.tier.reversed() if is_reversed else rung.tier
        steps.append(
            peron.Censored(tier, follow_up_of(rung)[0], event, is_reversed, [*latest].index(key))
        )
    own = {
        name
        for each in latest.values()
        for name in columns_of(each)
        if name not in names_in(each.follow_up)
    }
    untimed = (each for each in trial.plan.endpoints if not isinstance(each, Timed))
    if again := [name for each in untimed for name in columns_of(each) if name in own]:
        raise ValueError(
            f"With censoring='peron', {listed(again)} of a TimeToEvent cannot serve another "
            "endpoint too, since the two are not independent. Drop one, or use censoring='ipcw'."
        )
    if not latest:
        raise ValueError(
            "censoring='peron' corrects TimeToEvent endpoints, and the hierarchy has none. Leave "
            "it out."
        )
    return steps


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


def _refuse_missing(trial: Trial, rung: Rung, rule: str) -> None:
    assert rung.endpoint is not None
    if (missing := _timing(rung).missing).any():
        columns = columns_of(rung.endpoint)
        raise ValueError(
            f"censoring={rule!r} needs every time and status in {listed(columns)}, but one is "
            f"missing at {trial.table.column(columns[0]).row(int(missing.argmax()))}. Censor that "
            "patient at the last contact, which may be time 0."
        )


def _timing(rung: Rung) -> Timing:
    assert rung.timing is not None
    return rung.timing
