"""What a table of several fits keeps of them for its report: their warnings, arms and checksums."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio._analysis.analysis import Analysis
from winratio._columns.checksum import Checksum, Coded

_KEY = "winratio_fits"


class RecordOfFits(NamedTuple):
    """`arms` is empty unless all the fits compare the same two."""

    notes: list[str]
    # The name of each fit, with its checksum or None.
    checksums: list[tuple[str, Checksum | None]]
    arm_name: str | None
    arms: list[Any]
    # The `alternative` of each fit.
    alternatives: list[str]


def with_record(
    table: pd.DataFrame, fits: Mapping[Any, Analysis], notes: Iterable[str]
) -> pd.DataFrame:
    """pandas copies attrs at every step, and Parquet stores them, so they are one piece of JSON."""
    first = next(iter(fits.values()))
    arms = [[fit.plan.treatment, fit.plan.control] for fit in fits.values()]
    coded: Coded = {}
    record = RecordOfFits(
        notes=list(dict.fromkeys(notes)),
        checksums=[(str(name), fit.checksum(coded)) for name, fit in fits.items()],
        arm_name=None if first.arm_name is None else str(first.arm_name),
        arms=arms[0] if all(each == arms[0] for each in arms) else [],
        alternatives=[fit.plan.alternative for fit in fits.values()],
    )
    table.attrs[_KEY] = json.dumps(record, default=_plain)
    return table


def read_record(table: pd.DataFrame) -> RecordOfFits | None:
    """A table that went through a CSV file, or was joined to another, has lost it."""
    if _KEY not in table.attrs:
        return None
    notes, checksums, arm_name, arms, alternatives = json.loads(table.attrs[_KEY])
    checksums = [(name, each and Checksum(*each)) for name, each in checksums]
    arms = [tuple(label) if isinstance(label, list) else label for label in arms]
    return RecordOfFits(notes, checksums, arm_name, arms, alternatives)


def _plain(label: Any) -> Any:
    return label.item() if isinstance(label, np.number | np.bool_) else str(label)
