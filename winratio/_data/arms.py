"""Who is treated, who is a control, and which rows are neither."""

import itertools
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio._base.messages import counted, listed, note, shown
from winratio._base.statements import named_value
from winratio._data.input_checks import label_checks
from winratio._data.labels import Labels, read_labels
from winratio._data.parsing import label_key
from winratio._data.table import Column, Table

_MOST_NAMED = 12


class Arms(NamedTuple):
    """The `rows` of the two arms, which of those are `treated`, and the arms' labels.

    Pooled arms have a tuple of labels.
    """

    rows: np.ndarray
    treated: np.ndarray
    treatment: Any
    control: Any


def read_arms(
    table: Table, column: Column, treatment: Any, control: Any, outcomes: Sequence[Hashable]
) -> Arms:
    """Read the arms. A row may lack one only if it has nothing in the columns `outcomes`."""
    treated = column.as_0_or_1() if treatment is None and control is None else None
    if treated is not None:  # The usual case in a simulation, in fewer steps.
        control, treatment = (False, True) if column.array.dtype == bool else (0, 1)
        return Arms(np.arange(len(treated)), treated, treatment, control)

    labels = read_labels(column)
    if labels.missing.any():
        armless = np.flatnonzero(labels.missing)
        for name in outcomes:
            column.take(armless).refuse(
                table.take(armless).column(name).is_filled(),
                f"is no arm, yet the patient has an outcome in column {shown(name)}",
                "Fill in the missing arm, or drop the row.",
            )
        note(
            "empty-rows",
            f"Left out: {counted(len(armless), 'empty row')}, with no arm and no outcome.",
            for_reader=True,
        )
    treated_codes, control_codes = _choose(column, labels, treatment, control)
    chosen = [*treated_codes, *control_codes]
    labels.report_merges(column.title)
    names = labels.names
    sizes = np.bincount(labels.codes[~labels.missing])
    others = [code for code in range(len(names)) if code not in chosen]
    if others:
        each = ", ".join(
            f"{named_value(column.series.name, names[code], shown(names[code]))} ({sizes[code]:,})"
            for code in others[:_MOST_NAMED]
        )
        note(
            "other-arms",
            f"Left out: {counted(sizes[others].sum(), 'row')} of other arms: {each}"
            + (
                f" and {len(others) - _MOST_NAMED:,} more labels."
                if len(others) > _MOST_NAMED
                else "."
            ),
            for_reader=True,
        )
        for code, arm in itertools.product(others[:_MOST_NAMED], chosen):
            label_checks.mistyped_arm(
                column.title, names[code], names[arm], sizes[code] / sizes[arm]
            )
    is_treated, is_control = (
        labels.among(labels.keys[code] for code in codes)
        for codes in (treated_codes, control_codes)
    )
    rows = np.flatnonzero(is_treated | is_control)
    titles = (
        names[codes[0]] if len(codes) == 1 else tuple(names[code] for code in codes)
        for codes in (treated_codes, control_codes)
    )
    return Arms(rows, is_treated[rows], *titles)


def _choose(column: Column, labels: Labels, treatment: Any, control: Any) -> list[list[int]]:
    """Return the codes of the treated arms, and those of the control arms."""
    holds = f"{column.title} holds {listed(labels.names) or 'no label'}"
    if len(labels.keys) < 2:
        raise ValueError(f"Two arms are needed, but there is at most one arm (one class): {holds}.")
    if treatment is None and control is None and len(labels.keys) == 2:
        if set(labels.keys) != {0, 1}:
            raise ValueError(
                f"It is not clear which arm is the treatment: {holds}. Name it with treatment=, "
                "or the other with control=."
            )
        treatment = 1
    sides = [
        _codes("treatment", treatment, labels, holds),
        _codes("control", control, labels, holds),
    ]
    both = set(sides[0]) & set(sides[1])
    if both:
        raise ValueError(
            f"treatment and control name the same arm, {shown(labels.names[min(both)])}: {holds}."
        )
    rest = [code for code in range(len(labels.keys)) if code not in sides[0] + sides[1]]
    if not all(sides) and len(rest) != 1:
        raise ValueError(
            f"There are {len(labels.keys):,} arms: {holds}. Name those to compare with both "
            "treatment= and control=."
        )
    return [side or rest for side in sides]


def _codes(argument: str, given: Any, labels: Labels, holds: str) -> list[int]:
    """Read None, one arm, or a list of arms to pool."""
    if given is None:
        return []
    is_one = isinstance(given, Hashable) and label_key(given) in labels.keys
    arms = list(given) if pd.api.types.is_list_like(given) and not is_one else [given]
    for arm in arms or [given]:
        if not isinstance(arm, Hashable) or label_key(arm) not in labels.keys:
            raise ValueError(f"{argument}={shown(arm)} is no arm: {holds}. Use one of those.")
    return list(dict.fromkeys(labels.keys.index(label_key(arm)) for arm in arms))
