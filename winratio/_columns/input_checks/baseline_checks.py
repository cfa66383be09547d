"""A change from baseline is 0 on the baseline's own record, which is no outcome."""

import re

import numpy as np

from winratio._columns.table import Column
from winratio._messages import counted

_NAMED_AS_A_CHANGE = re.compile(r"chg|change|cfb|delta|diff|r2base|ratio", re.IGNORECASE)


def changes_at_baseline(
    column: Column, rows: np.ndarray, turns: np.ndarray, parameters: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Mark those of the `rows`, and return a note on them.

    They are a parameter's first visit, if everyone has 0 there, or a ratio of 1, and later differs.
    """
    is_start = np.zeros(len(rows), bool)
    if column.series.dtype.kind not in "iuf" or len(rows) == 0:
        return is_start, []
    values, turns, parameters = (
        column.series.iloc[rows].to_numpy(float),
        turns[rows],
        parameters[rows],
    )
    firsts = np.full(parameters.max() + 1, np.inf)
    np.minimum.at(firsts, parameters[turns >= 0], turns[turns >= 0])
    is_first = turns == firsts[parameters]
    for unchanged in (0, 1):
        n_first, n_other, n_later = (
            np.bincount(parameters, each)
            for each in (is_first, is_first & (values != unchanged), values != unchanged)
        )
        is_start |= is_first & ((n_first > 2) & (n_other == 0) & (n_later > 0))[parameters]
    if not is_start.any():
        return is_start, []
    records = counted(int(is_start.sum()), "record")
    if _NAMED_AS_A_CHANGE.search(str(column.series.name)):
        return is_start, [f"In {column.title}, {records} of the baseline count as no outcome."]
    text = (
        f"In {column.title}, all {records} of the first visit are alike, as a change at baseline "
        "is. They count in _last and in the summaries. If they are no outcome, drop them."
    )
    return np.zeros(len(rows), bool), [text]
