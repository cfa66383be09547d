"""When each value is taken, and whether it counts.

A value that does not exist, such as one after death or after a data cut, is exempt and is not
drawn. One that was observed after an intercurrent event may be set aside, and is then drawn.
"""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio._analyses.imputation.scores import Score
from winratio._base.messages import counted, listed, shown, warn
from winratio._base.statements import ADVICE
from winratio._data.clock import Clock
from winratio._data.dates import is_date_text
from winratio._data.input_checks.outcome_checks import SOUNDS_LIKE_CENSORING
from winratio._data.labels import read_labels
from winratio._data.numbers import read_amount
from winratio._data.parsing import answer_key, tidy
from winratio._data.table import Column, Table, filling_blanks

_NAMED_AS_A_TIME = re.compile(r"(DY|DT)$|(?i:day|time)")
_NAMED_AS_ALIVE = re.compile(r"alive|surviv(ed|or)|living", re.IGNORECASE)
_ONE_UNIT = "Check that at is in the unit of that column, which for dates is the day."
_USE_AT = (
    "Give the day of each column as at=, and the time or date of death as unless= (with origin= "
    "for a date)."
)


class Schedule(NamedTuple):
    """Each score's day, if `at` gave it. The others mark values, by [score, patient]."""

    days: np.ndarray | None
    is_exempt: np.ndarray
    is_set_aside: np.ndarray
    is_off_treatment: np.ndarray | None = None


def read_schedule(
    table: Table,
    scores: Sequence[Score],
    *,
    unless: Sequence[Hashable],
    ignore_after: Hashable | None,
    until: Hashable | None,
    stopped: Hashable | None,
    at: Any,
    origin: Hashable | None,
) -> Schedule:
    given = {"ignore_after": ignore_after, "until": until, "stopped": stopped}
    timed = {argument: name for argument, name in given.items() if name is not None}
    if origin is not None and (at is None or not (unless or timed)):
        raise ValueError("origin is the day from which at and unless count. Pass both, or drop it.")
    columns = [table.column(name) for name in unless]
    nothing = np.zeros((len(scores), len(table)), bool)
    if at is None:
        for argument in timed:
            raise ValueError(f"{argument} needs the day of each column. Give those as at=.")
        is_exempt = np.zeros(len(table), bool)
        for column in columns:
            is_exempt |= _has_happened(column)
        _warn_of_later_deaths(is_exempt, unless, scores)
        return Schedule(None, np.tile(is_exempt, (len(scores), 1)), nothing)

    clock = Clock(table, origin, has_threshold=True)
    for column in columns:
        _check_that_it_is_a_time(column)
    ends = clock.read_ends(list(unless) or None)
    times = {each: read_intercurrent_events(clock, name, each) for each, name in timed.items()}
    if origin is not None:
        table.column(origin).refuse(
            clock.no_origin, "is a missing origin", "Fill it in, or drop the row."
        )
    days = _read_days(at, [score.column.series.name for score in scores], clock)
    for day, score in zip(days, scores, strict=True):
        _warn_of_another_unit(day, ends, score)
    is_observed = ~np.isnan([score.values for score in scores])
    is_after = {argument: days[:, None] > own for argument, own in times.items()}
    is_exempt = (days[:, None] >= ends) | is_after.get("until", nothing)
    for argument, own in times.items():
        who = f"{argument}={shown(timed[argument])}"
        if argument != "until":
            _check_intercurrent_events(who, own, days, is_observed, scores)
        elif not is_after[argument].any():
            text = f"Every visit is due by {who}, so it cuts nothing."
            warn("cut-touches-nothing", f"{text} {ADVICE}Drop it, or check the unit of at.")
    is_set_aside = is_observed & is_after.get("ignore_after", nothing)
    if ignore_after is not None and not is_set_aside.any():
        warn(
            "nothing-set-aside",
            f"No observed value comes after ignore_after={shown(ignore_after)}, so none is set "
            f"aside. {ADVICE}{_ONE_UNIT}",
        )
    return Schedule(days, is_exempt & ~is_set_aside, is_set_aside, is_after.get("stopped"))


def _check_intercurrent_events(
    who: str, times: np.ndarray, days: np.ndarray, is_observed: np.ndarray, scores: Sequence[Score]
) -> None:
    """The column may be filled for those who completed too, or be in another unit than `at`."""
    known = times[np.isfinite(times)]
    for day, observed, score in zip(days, is_observed, scores, strict=True):
        is_later = day > times[observed]
        found = f"{is_later.sum():,} of the {observed.sum():,} values in {score.column.title}"
        remedy = "Leave that column blank for the patients who completed their treatment."
        if observed.any() and is_later.all():
            raise ValueError(f"{found} come after {who}, which leaves none to model. {remedy}")
        if len(known) > 0.95 * len(times) and is_later.sum() > observed.sum() / 3:
            text = f"{who} is filled for nearly everyone, and {found} come after it."
            warn("completers", f"{text} {ADVICE}{remedy}", about=who)
            return
    if len(known) >= 10 and not days[-1] / 6 < np.quantile(known, 0.9):
        found = f"nearly all of {who} are under a sixth of that"
    elif len(known) >= 10 and np.quantile(known, 0.25) > days[-1] and np.isinf(times).any():
        found = f"{(known > days[-1]).mean():.0%} of {who} come after the last visit"
    else:
        return
    warn("unit-of-at", f"at ends at {days[-1]:g}, but {found}. {ADVICE}{_ONE_UNIT}", about=who)


def read_intercurrent_events(
    clock: Clock, name: Hashable, argument: str = "ignore_after"
) -> np.ndarray:
    """Return the time of each patient's first, which is infinite if there is none."""
    column = clock.table.column(name)
    if _is_a_flag(column):
        raise ValueError(
            f"{argument} needs the day or date of the event, but {column.title} is a flag. Give "
            "it a column of times that is blank for those without the event."
        )
    return clock.read_ends([name])


def _is_a_flag(column: Column) -> bool:
    if pd.api.types.is_list_like(column.first_value()) or column.first_value() is None:
        return False
    is_named_as_a_time = _NAMED_AS_A_TIME.search(str(column.series.name))
    return set(read_labels(column, answer_key).keys) <= {0, 1} and not is_named_as_a_time


def _read_days(at: Any, names: Sequence[Hashable], clock: Clock) -> np.ndarray:
    if isinstance(at, Mapping) or (isinstance(at, pd.Series) and at.index.isin(names).any()):
        given = [at[name] for name in names if name in at]
    else:
        given = list(at) if pd.api.types.is_list_like(at) else [at]
    if len(given) != len(names):
        raise ValueError(
            f"at must give a day for each of the columns ({listed(names)}), but is {shown(at)}."
        )
    days = np.array(
        [clock.amount("at", day) or read_amount("at", day, -np.inf) for day in given], float
    )
    if (np.diff(days) < 0).any():
        raise ValueError(
            f"at must not fall, but is {listed(given)}. List the columns in order of time."
        )
    return days


def _has_happened(column: Column) -> np.ndarray:
    """Read a flag, or a column that is filled only for those with the event."""
    name = shown(column.series.name)
    if any(isinstance(cell, list | tuple | np.ndarray) for cell in column.series.iloc[:100]):
        return np.array([np.size(cell) > 0 and tidy(cell) is not None for cell in column.series])

    labels = read_labels(column, answer_key)
    if set(labels.keys) <= {0, 1}:
        if SOUNDS_LIKE_CENSORING.search(name) or _NAMED_AS_ALIVE.search(name):
            warn(
                "unless-the-living",
                f"unless={name} exempts the patients who have 1, but in a censoring or survival "
                f"flag those are the living. {ADVICE}If so, use a column made by X[{name}] == 0.",
            )
        are_numbers = not any(isinstance(each, bool | str) for each in labels.names)
        if not (are_numbers and 0 in labels.keys and labels.missing.any()):
            return labels.among([1])
        if _NAMED_AS_A_TIME.search(str(column.series.name)):
            return ~labels.missing
        warn(
            "unless-as-flag",
            f"unless={name} holds only 0, 1 and blanks, and is read as a flag, so only 1 exempts. "
            f"{ADVICE}If it is the day of death, use a column made by X[{name}].notna(). If it is "
            f"a flag, fill its blanks with {filling_blanks(column, 0)}.",
        )
        return labels.among([1])

    words = [key for key in labels.keys if isinstance(key, str) and not is_date_text(key)]
    is_a_status = len(labels.keys) <= 3 and 0 in labels.keys and labels.missing.mean() < 0.5
    if words or is_a_status or not labels.missing.any():
        raise column.error(
            ~labels.missing,
            "is neither a flag, nor a time that is blank for those who are to be imputed",
            "Give unless a column of True and False, such as X['status'] == 'Dead'.",
        )
    return ~labels.missing


def _check_that_it_is_a_time(column: Column) -> None:
    if pd.api.types.is_list_like(column.first_value()):
        return
    is_filled = column.is_filled()
    column.refuse(
        is_filled & (_is_a_flag(column) or is_filled.all()),
        "is no time that is blank for the living, which unless needs beside at=",
        "Give it the date of death, or a column such as death_day = X['time'].where(X['died']).",
    )


def _warn_of_later_deaths(
    is_exempt: np.ndarray, unless: Sequence[Hashable], scores: Sequence[Score]
) -> None:
    """If some exempt patients have a score, then others may have been alive and just missed it."""
    for score in scores:
        has_value = _has_a_value(score, is_exempt)[is_exempt]
        if has_value.any() and not has_value.all():
            warn(
                "later-deaths",
                f"unless ({listed(unless)}) exempts {counted(has_value.sum(), 'patient')} who have "
                f"a value in {score.column.title}, and so were alive at that visit. Of the "
                f"{(~has_value).sum():,} exempt with no value, those who died after the visit stay "
                f"blank too. {ADVICE}{_USE_AT}",
            )
            return


def _has_a_value(score: Score, dead: np.ndarray) -> np.ndarray:
    """One code for the dead at an end of the scale, such as 6 or -1, is no value."""
    has_value = ~np.isnan(score.values)
    codes = np.unique(score.values[dead & has_value])
    ends_of_the_scale = (
        np.nanmin(score.values, initial=np.inf),
        np.nanmax(score.values, initial=-np.inf),
    )
    is_a_code = len(codes) == 1 and codes[0] in ends_of_the_scale
    return has_value & ~dead if is_a_code else has_value


def _warn_of_another_unit(day: float, ends: np.ndarray, score: Score) -> None:
    """Those who die after a visit should attend it as others do, and those who die before, not."""
    earlier, later = ends < 0.8 * day, (ends > day) & (ends <= 4 * day)
    has_value = _has_a_value(score, earlier)
    attendance = has_value[ends > day].mean() if (ends > day).any() else 0
    # The dying may miss more visits than others, so allow for half of the usual attendance.
    none_attends = not has_value[later].any() and (1 - attendance / 2) ** later.sum() < 0.01
    if has_value[earlier].sum() >= max(3, 0.2 * earlier.sum()):
        found = f"{counted(has_value[earlier].sum(), 'patient')} whose unless is well before"
        found += f" {day:g} have a value"
    elif none_attends:
        found = (
            f"none of the {later.sum():,} patients whose unless is soon after {day:g} has a value"
        )
    else:
        return
    warn(
        "unit-of-at",
        f"at gives {score.column.title} the time {day:g}, but {found} there. {ADVICE}Check that at "
        "is in the unit of unless, which for dates is the day.",
    )
