"""Binary outcomes, and statuses: who had the event, who was censored, and who had another."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from winratio._base.messages import listed, note, shown
from winratio._data import adam
from winratio._data.input_checks import outcome_checks
from winratio._data.labels import Labels, match_codes, read_labels
from winratio._data.numbers import Numbers
from winratio._data.parsing import answer_key
from winratio._data.table import Table

_OPPOSITES = {"N": "Y", "Y": "N", "No": "Yes", "Yes": "No", "no": "yes", "yes": "no"}


class Status(NamedTuple):
    event: np.ndarray
    competing: np.ndarray
    missing: np.ndarray


def read_answers(table: Table, name: Hashable) -> Labels:
    """Read a status or a binary outcome, which may be a flag."""
    column = table.column(name)
    labels = read_labels(column, answer_key)
    if labels.missing.any() and set(labels.keys) <= {1}:
        return adam.read_flag(column) or labels
    return labels


def read_binary(table: Table, name: Hashable, better: Any) -> tuple[Numbers, Any]:
    """Read 1 where the value is `better`, and 0 where it is the other one.

    Return both levels too.
    """
    column = table.column(name)
    labels = read_answers(table, name)
    labels.report_merges(column.title)
    outcome_checks.blank_that_means_no(column, labels.codes, labels.missing)
    column.refuse(
        labels.codes > 1,
        f"is a third value beside {listed(labels.names[:2])}",
        "Correct it, leave it missing, or use Ordinal.",
    )
    if len(labels.keys) == 2 and answer_key(better) not in labels.keys:
        raise column.error(
            ~labels.missing,
            f"is one of its two values ({listed(labels.names)}), but better={shown(better)} "
            "is neither",
            "Set better to the one that is good news.",
        )
    worse = [each for each in labels.names if answer_key(each) != answer_key(better)]
    numbers = Numbers(labels.among([answer_key(better)]).astype(int), labels.missing)
    as_written = next((each for each in labels.names if each not in worse), better)
    return numbers, (worse[0], as_written) if worse else (opposite(as_written), as_written)


def opposite(level: Any) -> Any:
    """Name a level that nobody has, in the spelling of the other."""
    if isinstance(level, str):
        return _OPPOSITES.get(level, f"not {level}")
    return type(level)(not level) if level in (0, 1) else f"not {level}"


def read_event(
    table: Table,
    name: Hashable,
    event_codes: Sequence[Any] | None,
    competing_codes: Sequence[Any],
    times: np.ndarray,
) -> Status:
    """Read a column that marks events: with `event_codes`, or else with 1 against 0."""
    column = table.column(name)
    event = column.as_0_or_1() if event_codes is None and not competing_codes else None
    if event is not None:  # The usual case, in fewer steps.
        outcome_checks.censoring_read_as_event(name, times, event)
        nobody = np.zeros(len(event), bool)
        return Status(event, competing=nobody, missing=nobody)

    labels = read_answers(table, name)
    competing = match_codes(column, labels, "competing", competing_codes)
    if event_codes is None:
        column.refuse(
            ~(labels.among([0, 1]) | competing | labels.missing),
            f"is not 0/1, yes/no or true/false (the column holds {listed(labels.names)})",
            "Say which code is the event with event_value= (2 in R's 1/2 coding), and name any "
            "competing event with competing=.",
        )
        event = labels.among([1])
    else:
        event = match_codes(column, labels, "event_value", event_codes)
        others = np.unique(labels.codes[~(event | competing | labels.missing)])
        if len(others) > 1:
            codes = listed(labels.names[code] for code in others)
            note(
                "codes-as-censored",
                f"In {column.title}, {codes} all count as censored.",
                about=column.title,
            )
    if (event & labels.among([1])).any():
        outcome_checks.censoring_read_as_event(name, times, event)
    outcome_checks.blank_that_means_no(column, labels.codes, labels.missing)
    outcome_checks.blank_beside_causes(column, labels.keys, labels.missing, event | competing)
    return Status(event, competing, labels.missing)


def read_censored(table: Table, name: Hashable, competing_codes: Sequence[Any]) -> Status:
    """Read CDISC's CNSR: 0 is an event, and any positive code a censoring."""
    column = table.column(name)
    labels = read_answers(table, name)
    competing = match_codes(column, labels, "competing", competing_codes)
    valid = [
        key for key in labels.keys if isinstance(key, int | float) and key >= 0 and key % 1 == 0
    ]
    column.refuse(
        ~(labels.among(valid) | competing | labels.missing),
        "is neither 0 (an event) nor a positive code (a censoring)",
        "For any other coding, use event= with event_value=.",
    )
    outcome_checks.no_code_for_the_event(column.title, labels.keys, labels.names)
    outcome_checks.event_read_as_censoring(name)
    outcome_checks.blank_that_means_no(column, labels.codes, labels.missing)
    return Status(labels.among([0]), competing, labels.missing)
