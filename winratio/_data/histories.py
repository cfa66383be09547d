"""Each patient's events and end of follow-up, for both kinds of time endpoint."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from winratio._base.messages import counted, listed, note, shown, warn
from winratio._data import adam, decimals
from winratio._data.clock import Clock, Occurrences
from winratio._data.input_checks import outcome_checks
from winratio._data.input_checks.label_checks import without_the_visit
from winratio._data.table import with_true_blanks


class History(NamedTuple):
    """The `times` of the events during follow-up, the rows that own them, and where it `ends`."""

    times: np.ndarray
    owners: np.ndarray
    ends: np.ndarray
    no_end: np.ndarray
    # Patients who lack a list of events, or an origin.
    unknown: np.ndarray


def read_history(
    clock: Clock, events: Sequence[Hashable], follow_up: Sequence[Hashable], needs_lists: bool
) -> History:
    """Follow-up ends at the earliest of its columns. No event may come after the latest."""
    size = len(clock.table)
    endings = [clock.read_all(name) for name in follow_up]
    sources = [clock.read_all(name, needs_lists=needs_lists) for name in events]
    firsts = np.array([earliest(each.times, each.owners, size) for each in endings])
    ends = firsts.min(axis=0)
    latest = np.where(firsts == np.inf, -1, firsts).max(axis=0)
    no_end = np.asarray(ends == np.inf)
    ends = np.where(no_end, 0, ends)
    for name, source in zip(events, sources, strict=True):
        _refuse_late_events(source, latest, no_end, follow_up)
        adam.flag_against_date(clock.table, name, source.owners, clock.no_origin)

    if clock.has_plain_numbers:
        adam.study_days_beside_other_days(events, follow_up)
        is_numbered = len(set(map(without_the_visit, events))) == 1 < len(events)
        if is_numbered and not any(source.are_lists for source in sources):
            by_column = np.array(
                [earliest(each.times, each.owners, size) for each in sources], float
            )
            outcome_checks.gaps_as_times(events, np.where(by_column < np.inf, by_column, np.nan))

    times = np.concatenate([source.times for source in sources])
    owners = np.concatenate([source.owners for source in sources])
    late = is_after(times, ends[owners]) & ~no_end[owners]
    if late.any():
        note(
            "late-events",
            f"Left out of {listed(events)}: {counted(late.sum(), 'event')} after the end of "
            f"follow-up, which is the earliest of {listed(follow_up)}.",
            about=tuple(events),
        )
        times, owners = times[~late], owners[~late]
        for name, source in zip(events, sources, strict=True):
            _warn_of_lost_events(name, source, follow_up, firsts)
    counts = np.bincount(owners, minlength=size)
    outcome_checks.no_time_without_the_event(
        f"column {listed(follow_up)}", ends, no_end, counts > 0
    )
    unknown = np.any([clock.no_origin, *(each.unknown for each in (*sources, *endings))], axis=0)
    return History(times, owners, ends, no_end, unknown)


def earliest(times: np.ndarray, owners: np.ndarray, size: int) -> np.ndarray:
    """Return each patient's first time, which is infinite for one who has none."""
    first = np.full(size, np.inf, times.dtype)
    np.minimum.at(first, owners, times)
    return first


def is_after(times: np.ndarray, ends: np.ndarray) -> np.ndarray:
    after = np.asarray(times > ends, bool)
    if after.any():
        ranks = decimals.ranks(np.concatenate([times[after], ends[after]]))
        after[after] = np.greater(*np.split(ranks, 2))
    return after


def _warn_of_lost_events(
    name: Hashable, source: Occurrences, follow_up: Sequence[Hashable], firsts: np.ndarray
) -> None:
    """Warn of a left-out event that was meant to count, such as a death after the last contact."""
    for other, ends in zip(follow_up, firsts, strict=True):
        is_meant = name in follow_up or (adam.is_last_contact(other) and adam.is_death(name))
        lost = is_after(source.times, ends[source.owners])
        if is_meant and lost.any():
            warn(
                "lost-events",
                f"{counted(lost.sum(), 'event')} in column {shown(name)} came after "
                f"{shown(other)}, which ends follow-up first, and so do not count. To count them, "
                f"make a new column of {with_true_blanks(source.column)}.fillna(X[{shown(other)}])"
                ", and name it as follow_up. To leave them out on purpose, give follow_up just "
                "that cut and the end of the study.",
                about=(name, other),
            )


def _refuse_late_events(
    source: Occurrences, latest: np.ndarray, no_end: np.ndarray, follow_up: Sequence[Hashable]
) -> None:
    late = is_after(source.times, latest[source.owners]) & ~no_end[source.owners]
    if late.any():
        at = int(source.places[late.argmax()])
        raise ValueError(
            f"The value in column {listed(follow_up)}, first at {source.column.row(at)}, ends "
            f"follow-up before that patient's event at {shown(source.column.series.iloc[at])} in "
            f"{source.column.title}. Check that both are on one clock. If the patient was followed "
            "to that event, as to a death, extend the follow-up to it. To leave out later events "
            "on purpose, give follow_up a list of this column and the end of the study."
        )
