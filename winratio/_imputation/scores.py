"""A column that can be imputed or shifted: read as numbers, and written back as it was stored."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from winratio._columns.dates import is_date_text
from winratio._columns.equality import answer_key
from winratio._columns.labels import own_order, read_labels, read_levels
from winratio._columns.numbers import read_numbers
from winratio._columns.parsing import DATES, DURATIONS, tidy
from winratio._columns.table import Column

MOST_LEVELS = 10


class Score(NamedTuple):
    """`values` are NaN where missing. If it has few `levels`, `cells` has how each is stored."""

    column: Column
    values: np.ndarray
    levels: np.ndarray | None = None
    cells: pd.api.extensions.ExtensionArray | None = None

    def with_values(self, rows: np.ndarray, values: np.ndarray) -> pd.Series:
        """Return a copy of the column in which these rows have these values."""
        cells = self.column.series
        if self.levels is not None and self.cells is not None:
            filled = cells.array.copy()
            filled[rows] = self.cells.take(self.levels.searchsorted(values))
            return pd.Series(filled, cells.index, filled.dtype if cells.dtype != object else object)
        if cells.dtype.kind == "f":
            filled = cells.array.copy()
            filled[rows] = values.astype(getattr(cells.dtype, "numpy_dtype", cells.dtype))
            return pd.Series(filled, cells.index)
        numbers = self.values.copy()
        numbers[rows] = values
        return pd.Series(numbers, cells.index)


def read_score(column: Column) -> Score:
    first = column.first_value()
    is_a_date = isinstance(first, str) and is_date_text(first)
    if is_a_date or isinstance(first, (*DATES, *DURATIONS)) or pd.api.types.is_list_like(first):
        raise ValueError(
            f"There are dates, durations or lists in {column.title}, and only scores can be "
            "imputed. A blank time is no event or a censoring, which the endpoints allow for."
        )
    if own_order(column) is not None:
        (_, missing, _), _ = read_levels(column, None, may_be_few=True)
        codes = column.series.cat.codes.to_numpy()
        levels = np.flatnonzero([tidy(each) is not None for each in column.series.cat.categories])
        cells = pd.Categorical.from_codes(levels, dtype=column.series.dtype)
        return Score(column, np.where(missing, np.nan, codes), levels.astype(float), cells)
    values = _numbers(column) if isinstance(first, str) else _as_floats(column)
    levels, firsts = np.unique(values, return_index=True)
    levels, firsts = levels[~np.isnan(levels)], firsts[~np.isnan(levels)]
    if len(levels) > MOST_LEVELS:
        return Score(column, values)
    return Score(column, values, levels, column.series.array.take(firsts))


def _as_floats(column: Column) -> np.ndarray:
    values, missing, _ = read_numbers(column)
    return np.where(missing, np.nan, values.astype(float))


def _numbers(column: Column) -> np.ndarray:
    """Text may be numbers, or two labels, whose order does not matter."""
    labels = read_labels(column, answer_key)
    if not any(isinstance(key, str) for key in labels.keys):
        return labels.per_row(labels.keys, np.nan).astype(float)
    if len(labels.keys) > 2:
        raise column.error(
            labels.per_row([isinstance(key, str) for key in labels.keys], False),
            "is text, which has no order",
            "Make the column an ordered categorical, or numbers.",
        )
    return np.where(labels.missing, np.nan, labels.codes)


def has_happened(column: Column) -> np.ndarray:
    """Read a flag, or a column that is filled only for those with the event."""
    if any(isinstance(cell, list | tuple | np.ndarray) for cell in column.series.iloc[:100]):
        return np.array([np.size(cell) > 0 and tidy(cell) is not None for cell in column.series])
    labels = read_labels(column, answer_key)
    if set(labels.keys) <= {0, 1}:
        return labels.among([1])
    words = [key for key in labels.keys if isinstance(key, str) and not is_date_text(key)]
    is_a_status = len(labels.keys) <= 3 and 0 in labels.keys
    if words or is_a_status or not labels.missing.any():
        raise column.error(
            ~labels.missing,
            "is neither a flag, nor a time that is blank for those who are to be imputed",
            "Give unless a column of True and False, such as X['status'] == 'Dead'.",
        )
    return ~labels.missing
