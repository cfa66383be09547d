"""Who is treated, who is a control, and which rows are neither."""

import itertools
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from winratio._columns.equality import label_key
from winratio._columns.labels import Labels, read_labels
from winratio._columns.suspicions import of_labels
from winratio._columns.table import Column, Table
from winratio._messages import counted, listed, note, shown

_MOST_NAMED = 12


class Arms(NamedTuple):
    """The `rows` of the two arms, which of those are `treated`, and the arms' labels."""

    rows: np.ndarray
    treated: np.ndarray
    treatment: Any
    control: Any


def read_arms(
    table: Table, column: Column, treatment: Any, control: Any, outcomes: Sequence[Hashable]
) -> Arms:
    """Read the arms. A row may lack one only if it has nothing in the columns `outcomes`."""
    labels = read_labels(column)
    if labels.missing.any():
        armless = np.flatnonzero(labels.missing)
        for name in outcomes:
            column.take(armless).refuse(
                table.take(armless).column(name).is_filled(),
                f"is no arm, yet the patient has an outcome in column {shown(name)}",
                "Fill in the missing arm, or drop the row.",
            )
        note(f"Left out: {counted(len(armless), 'empty row')}, with no arm and no outcome.")
    treated_code, control_code = _choose(column, labels, treatment, control)
    labels.report_merges(column.title)
    names, sizes = labels.names, np.bincount(labels.codes[~labels.missing])
    if others := [code for code in range(len(names)) if code not in (treated_code, control_code)]:
        each = ", ".join(f"{shown(names[code])} ({sizes[code]:,})" for code in others[:_MOST_NAMED])
        note(
            f"Left out: {counted(sizes[others].sum(), 'row')} of other arms: {each}"
            + (
                f" and {len(others) - _MOST_NAMED:,} more labels."
                if len(others) > _MOST_NAMED
                else "."
            )
        )
        for code, arm in itertools.product(others[:_MOST_NAMED], (treated_code, control_code)):
            of_labels.mistyped_arm(column.title, names[code], names[arm], sizes[code] / sizes[arm])
    rows = np.flatnonzero((labels.codes == treated_code) | (labels.codes == control_code))
    return Arms(rows, labels.codes[rows] == treated_code, names[treated_code], names[control_code])


def _choose(column: Column, labels: Labels, treatment: Any, control: Any) -> tuple[int, int]:
    holds = f"{column.title} holds {listed(labels.names) or 'no label'}"
    if len(labels.keys) < 2:
        raise ValueError(f"Two arms are needed, but there is at most one arm (one class): {holds}.")
    if len(labels.keys) > 2 and (treatment is None or control is None):
        raise ValueError(
            f"There are {len(labels.keys):,} arms: {holds}. Name the two to compare with both "
            "treatment= and control=."
        )
    if treatment is None and control is None:
        if set(labels.keys) != {0, 1}:
            raise ValueError(
                f"It is not clear which arm is the treatment: {holds}. Name it with treatment=, "
                "or the other with control=."
            )
        treatment = 1
    codes = {}
    for argument, label in (("treatment", treatment), ("control", control)):
        if label is not None:
            if not isinstance(label, Hashable) or label_key(label) not in labels.keys:
                raise ValueError(f"{argument}={shown(label)} is no arm: {holds}. Use one of those.")
            codes[argument] = labels.keys.index(label_key(label))
    if len(set(codes.values())) < len(codes):
        raise ValueError(f"treatment and control are the same arm, {shown(control)}: {holds}.")
    treated_code = codes["treatment"] if "treatment" in codes else 1 - codes["control"]
    return treated_code, codes.get("control", 1 - treated_code)
