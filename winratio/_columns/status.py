"""Status columns: who had the event, who was censored, and who had a competing event."""

import re
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from winratio._columns.cells import answer_key
from winratio._columns.labels import match_codes, read_labels
from winratio._columns.table import Table
from winratio._messages import listed, shown

_SOUNDS_LIKE_CENSORING = re.compile(r"cnsr|(?<!un)(?<!not_)censor|(?<![a-z])cens", re.IGNORECASE)
_SOUNDS_LIKE_AN_EVENT = re.compile(r"event|death|dead|died", re.IGNORECASE)


class Status(NamedTuple):
    event: np.ndarray
    competing: np.ndarray
    missing: np.ndarray


def read_event(
    table: Table, name: Hashable, event_codes: Sequence[Any] | None, competing_codes: Sequence[Any]
) -> Status:
    """Read a column that marks events: with `event_codes`, or else with 1 against 0."""
    column = table.column(name)
    labels = read_labels(column, answer_key)
    competing = match_codes(table, column, labels, "competing", competing_codes)
    if event_codes is None:
        column.refuse(
            ~(labels.among([0, 1]) | competing | labels.missing),
            f"is not 0/1, yes/no or true/false (the column holds {listed(labels.names)})",
            "Say which code is the event with event_value= (2 in R's 1/2 coding), and name any "
            "competing event with competing=.",
        )
        event = labels.among([1])
    else:
        event = match_codes(table, column, labels, "event_value", event_codes)
        others = np.unique(labels.codes[~(event | competing | labels.missing)])
        if len(others) > 1:
            codes = listed(labels.names[code] for code in others)
            table.notes.append(f"In {column.title}, {codes} all count as censored.")
    if _SOUNDS_LIKE_CENSORING.search(str(name)) and (event & labels.among([1])).any():
        table.warn(
            f"event={shown(name)} reads 1 as an event. In CDISC's CNSR 1 is a censoring, and this "
            f"would invert the result: if the column is of that kind, use censored={shown(name)}."
        )
    return Status(event, competing, labels.missing)


def read_censored(table: Table, name: Hashable, competing_codes: Sequence[Any]) -> Status:
    """Read CDISC's CNSR: 0 is an event, and any positive code a censoring."""
    column = table.column(name)
    labels = read_labels(column, answer_key)
    competing = match_codes(table, column, labels, "competing", competing_codes)
    valid = [
        key for key in labels.keys if isinstance(key, int | float) and key >= 0 and key % 1 == 0
    ]
    column.refuse(
        ~(labels.among(valid) | competing | labels.missing),
        "is neither 0 (an event) nor a positive code (a censoring)",
        "For any other coding, use event= with event_value=.",
    )
    if len(labels.keys) > 1 and 0 not in labels.keys:
        table.warn(
            f"No row of {column.title} is 0, so censored= finds no event in it. If one of its "
            f"codes ({listed(labels.names)}) is the event, use event= with event_value=."
        )
    if _SOUNDS_LIKE_AN_EVENT.search(str(name)) and not _SOUNDS_LIKE_CENSORING.search(str(name)):
        table.warn(
            f"censored={shown(name)} reads 0 as an event. If 1 is the event in that column, this "
            f"would invert the result: use event={shown(name)}."
        )
    return Status(labels.among([0]), competing, labels.missing)
