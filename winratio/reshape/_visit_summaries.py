"""One figure from each patient's visits, in which the baseline's own record is no outcome."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from winratio._base.messages import check_choice, counted
from winratio._data.table import Column

SUMMARIES = ("mean", "min", "max", "geometric_mean", "slope", "time_weighted")
# These follow the values through time, and so start from a baseline's change of 0.
OVER_TIME = ("slope", "time_weighted")
_NAMED_AS_A_CHANGE = re.compile(r"chg|change|cfb|delta|diff|r2base|ratio", re.IGNORECASE)


def read_summaries(summary: str | Sequence[str] | None, has_time: bool) -> list[str]:
    if summary is None:
        return []
    names = list(summary) if isinstance(summary, list | tuple) else [summary]
    for name in names:
        check_choice("summary", name, SUMMARIES)
        if name in OVER_TIME and not has_time:
            raise ValueError(f"summary={name!r} needs each record's date or day. Name it as time=.")
    return list(dict.fromkeys(map(str, names)))


def summarise(
    name: str, groups: np.ndarray, values: np.ndarray, days: np.ndarray, size: int
) -> np.ndarray:
    """Return a figure for each of `size` groups, and NaN where there is none."""
    if name == "slope":
        return _slopes(groups, values, days, size)
    if name == "time_weighted":
        return _time_weighted(groups, values, days, size)
    if name == "geometric_mean":
        # Relative to the largest, equal values keep their own digits.
        largest = summarise("max", groups, values, days, size)
        logarithms = np.log(values / largest[groups])
        return largest * np.exp(summarise("mean", groups, logarithms, days, size))
    return pd.Series(values).groupby(groups).agg(name).reindex(range(size)).to_numpy()


def _slopes(groups: np.ndarray, values: np.ndarray, days: np.ndarray, size: int) -> np.ndarray:
    """By least squares. A slope that is zero on paper is exactly zero, and so ties."""
    x = days - summarise("min", groups, days, days, size)[groups]
    x -= summarise("mean", groups, x, days, size)[groups]
    squares = np.bincount(groups, x * x, size)
    products = np.bincount(groups, x * values, size)
    noise = 1e-13 * np.bincount(groups, np.abs(x * values), size)
    products = np.where(np.abs(products) <= noise, 0.0, products)
    return np.divide(products, squares, out=np.full(size, np.nan), where=squares > 0)


def _time_weighted(
    groups: np.ndarray, values: np.ndarray, days: np.ndarray, size: int
) -> np.ndarray:
    """The area under the straight lines between the days' means, over the time that they span."""
    by_day = pd.Series(values).groupby([groups, days]).mean()
    groups, days = (by_day.index.get_level_values(level).to_numpy() for level in (0, 1))
    first = summarise("first", groups, by_day.to_numpy(), days, size)
    heights = by_day.to_numpy() - first[groups]
    widths = np.diff(days) * (groups[1:] == groups[:-1])
    areas = np.bincount(groups[1:], widths * (heights[1:] + heights[:-1]) / 2, size)
    spans = np.bincount(groups[1:], widths, size)
    return first + np.divide(areas, spans, out=np.zeros(size), where=spans > 0)


def changes_at_baseline(
    column: Column, rows: np.ndarray, turns: np.ndarray, parameters: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Mark the `rows` that are a change on the baseline's own record, and return a note on them.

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
