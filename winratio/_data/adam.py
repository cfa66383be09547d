"""What we know of CDISC's ADaM: how it writes flags, and which of its records are no visits."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from winratio._base.messages import counted, listed, note, shown, warn
from winratio._base.statements import ADVICE
from winratio._data.labels import Labels, codes_of, read_categories, read_labels
from winratio._data.parsing import label_key
from winratio._data.table import Column, Table

_YES = ("y", "yes", 1)
_ANALYSIS_FLAG = re.compile(r"ANL\d*FL", re.IGNORECASE)
_DERIVATION = re.compile("DTYPE", re.IGNORECASE)
_UNIT_OR_TIME_POINT = re.compile("AVALU|PARAM|ATPT", re.IGNORECASE)
_TIME_OF_A_FLAG = re.compile(r"(\w+?)(DT|DTM|DTC|A?DY)", re.IGNORECASE)
_VISIT_NAME = re.compile("A?VISIT", re.IGNORECASE)
_DAY_OR_DATE = re.compile("ADY|ADT", re.IGNORECASE)
_STUDY_DAY = re.compile(r"[A-Z0-9_]*DY|[a-z]*(st|en)dy|ady")
_SEQUENCE = re.compile(r"\w*SEQ", re.IGNORECASE)
_WITHIN_A_VISIT = re.compile(r"ATPTN?|BASETYPE|DTYPE|APERIODC?|PARCAT\d|ANL\d*FL", re.IGNORECASE)
_UNSCHEDULED = re.compile(r"unsch|retest", re.IGNORECASE)
_SUMMARY = re.compile(r"end ?of ?t|last|minimum|maximum|worst|endpoint|^eot$", re.IGNORECASE)


def read_flag(column: Column) -> Labels | None:
    """A flag is Y or blank, and a blank is no. Return None for any other column."""
    # Rows that are not analysed may show that the column has a code for no after all.
    whole = read_labels(column.whole())
    if not whole.keys or not set(whole.keys) <= {"y", "yes"}:
        return None
    is_blank = read_labels(column).missing
    note(
        "blank-as-no",
        f"In {column.title}, which holds only {shown(whole.names[0])}, a blank is read as "
        f"no ({counted(is_blank.sum(), 'patient')}).",
        about=column.title,
    )
    if is_blank.all():
        return Labels(np.zeros(len(is_blank), np.intp), [0], [["N"]])
    return Labels(is_blank.astype(np.intp), [1, 0], [whole.names[:1], ["N"]])


def read_groups(column: Column) -> Labels:
    """Read strata, subgroups or the levels of a covariate, which may be a flag."""
    labels = read_categories(column)
    if labels.missing.any() and len(labels.keys) <= 1:
        return read_flag(column) or labels
    return labels


def is_death(name: Hashable) -> bool:
    return str(name).upper().startswith("DTH")


def is_last_contact(name: Hashable) -> bool:
    return str(name).upper().startswith("LSTALV")


def holds_study_days(column: Column) -> bool:
    """CDISC's study days call the origin day 1, and the day before it -1. There is no day 0."""
    is_named_so = _STUDY_DAY.fullmatch(str(column.series.name)) is not None
    return is_named_so and not read_labels(column).among([0]).any()


def study_days_as_elapsed(column: Column) -> None:
    """Warn of study days where the days since the origin are needed."""
    if holds_study_days(column):
        series = f"X[{shown(column.series.name)}]"
        warn(
            "study-days",
            f"The numbers in {column.title} look like CDISC's study days, in which the origin is "
            "day 1 and there is no day 0. They are read as days since the origin, and so are a day "
            f"late. {ADVICE}Use the dates, or a new column 'elapsed' made by {series} - ({series} "
            "> 0).",
            about=column.title,
        )


def study_days_beside_other_days(events: Sequence[Hashable], follow_up: Sequence[Hashable]) -> None:
    named_so = [name for name in (*events, *follow_up) if _STUDY_DAY.fullmatch(str(name))]
    others = [name for name in (*events, *follow_up) if name not in named_so]
    if named_so and others:
        note(
            "study-days-beside-others",
            f"If {listed(named_so)} holds study days, in which the origin is day 1, then "
            f"{listed(others)} must too. Days since the origin are one less.",
            about=tuple(events),
        )


def horizon_in_study_days(column: Column, horizon: Any) -> None:
    if holds_study_days(column):
        note(
            "horizon-in-study-days",
            f"If {column.title} holds study days, in which the origin is day 1, the horizon is "
            f"study day {horizon}. That is a day earlier than the same horizon beside dates.",
            about=column.title,
        )


def flag_against_date(table: Table, name: Hashable, dated: np.ndarray, skipped: np.ndarray) -> None:
    """Warn where a flag such as DTHFL disagrees with its date, DTHDT.

    `dated` has the rows with a time, and `skipped` marks those that cannot be read.
    """
    parts = _TIME_OF_A_FLAG.fullmatch(name) if isinstance(name, str) else None
    if parts is None:
        return
    for flag in table.matching(re.compile(f"{parts[1]}FL", re.IGNORECASE)):
        is_set = read_labels(flag).among(_YES)
        has_time = np.zeros(len(table), bool)
        has_time[dated] = True
        undated, unflagged = is_set & ~has_time & ~skipped, has_time & ~is_set
        if undated.any():
            warn(
                "flag-without-time",
                f"The flag in {flag.title} is set for {counted(undated.sum(), 'patient')} with no "
                f"time in column {shown(name)}, first at {flag.row(int(undated.argmax()))}. They "
                f"count as free of the event. {ADVICE}Impute the date by the protocol's rule.",
                about=name,
            )
        if unflagged.any():
            warn(
                "time-without-flag",
                f"The flag in {flag.title} is not set for {counted(unflagged.sum(), 'patient')} "
                f"with a time in column {shown(name)}, first at "
                f"{flag.row(int(unflagged.argmax()))}. They count as having had the event. "
                f"{ADVICE}Correct the flag, or blank the time.",
                about=name,
            )


def derived_records(table: Table, is_filled: np.ndarray) -> None:
    """Warn of records that DTYPE marks as imputed or copied. An average counts as observed."""
    for column in table.matching(_DERIVATION):
        kinds = read_labels(column)
        derived = is_filled & ~kinds.missing & ~kinds.among(["average"])
        if derived.any():
            names = [kinds.names[code] for code in np.unique(kinds.codes[derived])]
            warn(
                "derived-records",
                f"{table.title} has {counted(derived.sum(), 'record')} that {column.title} marks "
                f"as derived ({listed(names)}), first at {column.row(int(derived.argmax()))}. They "
                f"pass as attended visits. {ADVICE}Keep only the rows where it is blank; or, if "
                "the protocol analyses them, drop that column.",
            )


def is_unscheduled(table: Table, visit: Column) -> np.ndarray:
    return _is_named(_UNSCHEDULED, table, visit)


def is_a_summary(table: Table, visit: Column) -> np.ndarray:
    """Mark rows such as "End of treatment", by their name or by a number such as 99."""
    numbers = read_labels(visit)
    keys = [key for key in numbers.keys if isinstance(key, int | float)]
    nines = [key for key in keys if re.fullmatch(r"9[89]|99+\d", f"{key:.0f}")]
    highest = max((key for key in keys if key not in nines), default=np.inf)
    is_a_code = numbers.among(key for key in nines if key > 1.5 * highest)
    return is_a_code | _is_named(_SUMMARY, table, visit)


def _is_named(pattern: re.Pattern[str], table: Table, visit: Column) -> np.ndarray:
    found = np.zeros(len(table), bool)
    for column in (visit, *table.matching(_VISIT_NAME)):
        if column.series.dtype.kind not in "iuf":
            labels = read_labels(column)
            found |= labels.among(key for key in labels.keys if pattern.search(str(key)))
    return found


def times_of_records(table: Table) -> list[Column]:
    return table.matching(_DAY_OR_DATE)


def sequence_numbers(table: Table) -> list[Column]:
    return table.matching(_SEQUENCE)


def what_tells_apart(table: Table, rows: np.ndarray) -> list[Column]:
    """Return the columns in which these records of one visit differ, of those that ADaM has."""
    columns = table.matching(_WITHIN_A_VISIT)
    return [each for each in columns if np.ptp(codes_of(each.take(rows))) > 0]


def records_not_for_analysis(table: Table, kinds: np.ndarray) -> None:
    """Warn of a kind of record on which no analysis flag is set throughout."""
    flags = table.matching(_ANALYSIS_FLAG)
    unset = np.array([~read_labels(flag).among(_YES) for flag in flags])
    if flags and not unset.all():
        lacking = np.all([np.bincount(kinds, each) > 0 for each in unset], axis=0)
        rows = lacking[kinds] & unset[unset.sum(axis=1).argmin()]
        if rows.any():
            flag = flags[unset.sum(axis=1).argmin()]
            warn(
                "unflagged-records",
                f"{table.title} has {counted(rows.sum(), 'record')} not flagged for analysis in "
                f"{flag.title}, first at {flag.row(int(rows.argmax()))}. They are used. {ADVICE}To "
                f"leave them out, pass only the rows where {flag.series.name} is 'Y'.",
            )


def mixed_units(table: Table, kinds: np.ndarray, names: Sequence[Hashable]) -> None:
    """CDISC gives a parameter's unit in AVALU, or in PARAM; and its time point in ATPT."""
    for column in table.matching(_UNIT_OR_TIME_POINT):
        units = read_labels(column, lambda cell: str(label_key(cell)).removesuffix("s"))
        found = np.unique(kinds[~units.missing] * len(kinds) + units.codes[~units.missing])
        kind_of, unit_of = np.divmod(found, len(kinds))
        mixed = np.flatnonzero(np.bincount(kind_of) > 1)
        if len(mixed):
            warn(
                "mixed-units",
                f"The records of {shown(names[mixed[0]])} in {table.title} differ in "
                f"{column.title} "
                f"({listed(units.names[unit] for unit in unit_of[kind_of == mixed[0]])}), but "
                f"their values are taken as they stand. {ADVICE}Convert them to one unit, or "
                "select one kind.",
            )
