"""Outcomes that may be inverted, padded, blank for a reason, or decided by round-off."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from winratio._base.messages import counted, listed, note, shown, warn
from winratio._base.statements import ADVICE
from winratio._data.round_off import Recorded
from winratio._data.table import Column, filling_blanks

SOUNDS_LIKE_CENSORING = re.compile(r"cnsr|(?<!un)(?<!not_)censor|(?<![a-z])cens", re.IGNORECASE)
_SOUNDS_LIKE_NONE = re.compile(r"alive|living|cens|none|^no |complete|ongoing", re.IGNORECASE)
_SOUNDS_LIKE_AN_EVENT = re.compile(r"event|death|dead|died", re.IGNORECASE)
_ENOUGH_TO_JUDGE = 30
_CODES_FOR_MISSING = {
    sign * code
    for sign in (1, -1)
    for code in (9, 77, 88, 98, 99, 99.9, 777, 888, 997, 998, 999, 999.9, 8888, 9998, 9999, 99999)
}


def censoring_read_as_event(name: Hashable, times: np.ndarray, event: np.ndarray) -> None:
    """Warn of a status whose name suggests that 1 is a censoring, unless the times deny that."""
    if not SOUNDS_LIKE_CENSORING.search(str(name)):
        return
    # R's data sets often call the event "cens". Then the events come early, and the last times are
    # those of the patients whom the trial's end censored.
    early, late = np.quantile(times.astype(float), [0.1, 0.9])
    events_come_first = event[times <= early].mean() > 0.5 and event[times >= late].mean() < 0.1
    is_plain = events_come_first and len(times) >= 50 and "cnsr" not in str(name).lower()
    (note if is_plain else warn)(
        "censoring-as-event",
        f"event={shown(name)} reads 1 as an event. In CDISC's CNSR 1 is a censoring, and this "
        f"would invert the result. {ADVICE}If the column is of that kind, use "
        f"censored={shown(name)}.",
        about=name,
    )


def event_read_as_censoring(name: Hashable) -> None:
    if _SOUNDS_LIKE_AN_EVENT.search(str(name)) and not SOUNDS_LIKE_CENSORING.search(str(name)):
        warn(
            "event-as-censoring",
            f"censored={shown(name)} reads 0 as an event. {ADVICE}If 1 is the event in that "
            f"column, this would invert the result: use event={shown(name)}.",
            about=name,
        )


def no_code_for_the_event(title: str, keys: Sequence[Hashable], names: Sequence[Any]) -> None:
    if len(keys) > 1 and 0 not in keys:
        warn(
            "no-event-code",
            f"No row of {title} is 0, so censored= finds no event in it. {ADVICE}If one of its "
            f"codes ({listed(names)}) is the event, use event= with event_value=.",
            about=title,
        )


def blank_that_means_no(column: Column, values: np.ndarray, missing: np.ndarray) -> None:
    """Warn of a flag that is filled only where it applies, which leaves the others missing."""
    if (
        0 < np.count_nonzero(missing) < len(missing)
        and (missing | (values == values[missing.argmin()])).all()
    ):
        warn(
            "blank-means-no",
            f"There is only {shown(column.series.iloc[missing.argmin()])} in {column.title}, "
            f"beside {counted(missing.sum(), 'blank')}, taken as missing. {ADVICE}If a blank means "
            f"the other outcome, fill that in with {filling_blanks(column, ...)}.",
            about=column.title,
        )


def codes_for_missing(column: Column, values: np.ndarray) -> None:
    """Warn of a value such as 999 that lies far from all the other observed `values`."""
    if len(values) < 10 or not {values.min(), values.max()} & _CODES_FOR_MISSING:
        return
    others = values[~np.isin(values, list(_CODES_FOR_MISSING))]
    if len(others) < 5 or others.min() == others.max():
        return
    low, high = others.min(), others.max()
    for code, gap in ((values.min(), low - values.min()), (values.max(), values.max() - high)):
        count = int(np.count_nonzero(values == code))
        # One large value may be the tail of a skewed score.
        is_far = gap > (high - low) * (0.4 if count > 2 else 3) and gap > 2
        is_alone_below_zero = code < 0 <= low and count > 2
        if code in _CODES_FOR_MISSING and (is_far or is_alone_below_zero):
            warn(
                "code-for-missing",
                f"In {column.title}, {code:g} stands {counted(count, 'time')}, and the other "
                f"values run from {low:g} to {high:g}. It is read as a value. {ADVICE}If it is a "
                f"code for a missing one, blank it with .mask(lambda values: values == {code:g}).",
                about=column.title,
            )


def blank_beside_causes(
    column: Column, codes: Sequence[Hashable], missing: np.ndarray, is_named: np.ndarray
) -> None:
    """Warn of a cause of death that is blank for the living, who would all count as missing."""
    if len(codes) < 2 or not missing.any():
        return
    has_code_for_none = any(code == 0 or _SOUNDS_LIKE_NONE.search(str(code)) for code in codes)
    if (is_named | missing).all() or (missing.mean() > 0.25 and not has_code_for_none):
        warn(
            "blank-beside-causes",
            f"No code in {column.title} seems to mean that nothing happened, and its "
            f"{counted(missing.sum(), 'blank')} are taken as missing. {ADVICE}If a blank means "
            f"alive, fill it in with {filling_blanks(column, 'Alive')}.",
            about=column.title,
        )


def blank_for_the_best_level(column: Column, best: Any, n_best: int, missing: np.ndarray) -> None:
    if n_best == 0 and missing.mean() > 0.25:
        warn(
            "blank-for-best-level",
            f"Nobody in {column.title} has the best level, {shown(best)}, and its "
            f"{counted(missing.sum(), 'blank')} are taken as missing. {ADVICE}If a blank means "
            f"that level, fill it in with {filling_blanks(column, best)}.",
            about=column.title,
        )


def no_time_without_the_event(
    title: str, times: np.ndarray, missing: np.ndarray, event: np.ndarray
) -> None:
    """Warn if the patients without the event lack the time of their last contact."""
    if times.all() or event.all() or not event.any():  # A missing time is read as 0.
        return
    lacking = missing | (times == 0)
    share = lacking[~event].mean()
    share_with_event = lacking[event].mean()
    is_usual = share > 0.5 or (share > 0.2 and (lacking & ~event).sum() >= 10)
    if is_usual and share_with_event < share / 4:
        warn(
            "no-censoring-time",
            f"The time in {title} is blank or 0 for {(lacking & ~event).sum():,} of the "
            f"{counted((~event).sum(), 'patient')} without an event, who then outlast nobody. "
            f"{ADVICE}Fill in their last contact, or give it with "
            "TimeToEvent(time, follow_up=...).",
            about=title,
        )


def events_without_follow_up(title: str, missing: np.ndarray, owners: np.ndarray) -> None:
    """Warn if a time of death seems to be used as follow-up, and so is blank for the living."""
    if missing.mean() > 0.25 and missing[owners].any():
        warn(
            "no-follow-up",
            f"The follow-up in {title} is blank for {counted(missing.sum(), 'patient')}, some of "
            f"them with events. They are taken as missing. {ADVICE}Fill in their last contact.",
            about=title,
        )


def padded_events(
    names: Sequence[Hashable], times: np.ndarray, owners: np.ndarray, ends: np.ndarray
) -> None:
    """Warn of event columns that seem to be padded with the last contact, or with 0."""
    nobody_is_free = np.bincount(owners, minlength=len(ends)).all()
    for padding, value in (("the end of follow-up", ends[owners]), ("time 0", 0)):
        at_the_edge = np.bincount(owners[times == value], minlength=len(ends)) > 0
        if at_the_edge.any():
            # The days of an episode run on from there.
            at_the_edge[owners[np.abs(times - value) == 1]] = False
        patients = np.count_nonzero(at_the_edge)
        if patients > max(1, len(ends) * (0.1 if nobody_is_free else 0.5)):
            warn(
                "padded-events",
                f"In {listed(names)}, {patients:,} patients have an event at {padding}. {ADVICE}If "
                "that only pads the slots of those with no event, leave them blank.",
                about=tuple(names),
            )


def last_contact_as_event(names: Sequence[Hashable], first: np.ndarray, ends: np.ndarray) -> None:
    """Check a time that is filled for everyone, since it may hold censoring times too."""
    if (first == np.inf).any():
        return
    if (first == ends).all() and (ends == ends.max()).sum() < max(3, len(ends) / 20):
        note(
            "all-have-the-event",
            f"Every patient has a time in {listed(names)}, and so counts as having had the event.",
            about=tuple(names),
        )
    else:
        padded_events(names, first, np.arange(len(ends)), ends)


def events_beside_a_competing_one(
    names: Sequence[Hashable], first: np.ndarray, first_rival: np.ndarray
) -> None:
    """A stay that ends in death often has that day as its discharge."""
    n_together = np.count_nonzero((first == first_rival) & (first < np.inf))
    if n_together:
        note(
            "event-with-competing",
            f"In {listed(names)}, {counted(int(n_together), 'event')} came at the very time of a "
            f"competing event, and so count. {ADVICE}If that is the discharge of a patient who "
            "died, blank it: X[event].mask(X[event] == X[competing]).",
            about=tuple(names),
        )


def flag_as_time(column: Column, times: np.ndarray) -> None:
    """Warn of a column of 0 and 1, or of 1 and blanks, where the `times` of events belong."""
    is_constant = len(times) == len(column.series) and np.ptp(times) == 0
    if len(times) >= 5 and np.isin(times, [0, 1]).all() and not is_constant:
        warn(
            "flag-as-time",
            f"There is only 0, 1 or a blank in {column.title}. It looks like a flag, but each "
            f"value is read as the time of an event. {ADVICE}Give the event's time, blank for "
            f"those without it: X[time].where(X[{shown(column.series.name)}] == 1).",
            about=column.title,
        )


def censored_times_as_events(column: Column, times: np.ndarray) -> None:
    """Warn if nearly everybody has a time, as in a column of times of the event or of censoring."""
    if len(times) >= max(10, 0.9 * len(column.series)):
        warn(
            "censored-as-events",
            f"{len(times):,} of the {len(column.series):,} patients have a time in {column.title}, "
            f"and so count as having had the event. {ADVICE}If it holds times of censoring too, "
            f"blank those first: X[{shown(column.series.name)}].where(X[flag] == 1), or "
            ".where(X[CNSR] == 0).",
            about=column.title,
        )


def round_off_that_decides(
    column: Column, values: np.ndarray, recorded: Recorded, has_threshold: bool
) -> None:
    if has_threshold or len(np.unique(recorded.values)) < len(np.unique(values)):
        worst = np.abs(values - recorded.values).argmax()
        warn(
            "round-off-decides",
            f"The values in {column.title} seem to have {counted(recorded.decimals, 'decimal')} "
            f"and some round-off, such as {shown(values[worst])} at {column.row(worst)}. That can "
            f"decide pairs that are equal on paper. {ADVICE}Remove it with "
            f".round({recorded.decimals}), on float64.",
            about=column.title,
        )


def horizon_in_another_unit(name: str, horizon: float, times: np.ndarray) -> None:
    """An early look may be short of the horizon, but seldom by as much as a week is of a day."""
    if len(times) >= _ENOUGH_TO_JUDGE and horizon > 6 * times.max() > 0:
        warn(
            "unit-of-horizon",
            f"The horizon of {shown(name)} is {horizon:g}, but its longest time is "
            f"{float(times.max()):.4g}, so it cuts nothing. {ADVICE}Check that both are in one "
            "unit.",
            about=name,
        )


def margin_beyond_every_gap(name: str, margin: float, values: np.ndarray) -> None:
    if len(values) >= _ENOUGH_TO_JUDGE and margin > np.ptp(values) > 0:
        warn(
            "unit-of-margin",
            f"The margin of {shown(name)} is {margin:g}, but no two of its values differ by more "
            f"than {float(np.ptp(values)):.4g}, so it decides no pair. {ADVICE}Check that both are "
            "in one unit.",
            about=name,
        )


def gaps_as_times(names: Sequence[Hashable], owners: np.ndarray, times: np.ndarray) -> None:
    """Each patient's `times` are in the order of a list, or of numbered columns."""
    in_order = owners.argsort(kind="stable")
    owners, steps = owners[in_order], np.diff(times[in_order].astype(float))
    follows = owners[1:] == owners[:-1]
    n_falling = np.count_nonzero(np.bincount(owners[1:], follows & (steps < 0)))
    n_rising = np.count_nonzero(np.bincount(owners[1:], follows & (steps > 0)))
    n_several = np.count_nonzero(np.bincount(owners[1:], follows))
    # Lists that all fall are only sorted with the latest first.
    if n_falling > max(2, 0.1 * n_several) and (n_rising or len(names) > 1):
        remedy = f"X[{list(names)!r}].cumsum(axis=1)"
        if len(names) == 1:
            remedy = f"X[{names[0]!r}].map(numpy.cumsum). If not, sort each list"
        warn(
            "gaps-as-times",
            f"In {listed(names)}, {n_falling:,} patients have a later event at an earlier time. "
            f"Each is read as the time since entry. {ADVICE}If they are gaps between events, add "
            f"them up first: {remedy}.",
            about=tuple(names),
        )
