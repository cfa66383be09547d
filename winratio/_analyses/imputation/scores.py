"""A column that can be imputed or shifted: read as numbers, and written back as it was stored."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio._analyses.imputation.scales import Scale, find_scale
from winratio._data.dates import is_date_text
from winratio._data.equality import answer_key
from winratio._data.input_checks import outcome_checks
from winratio._data.labels import own_order, read_labels, read_levels
from winratio._data.numbers import read_numbers
from winratio._data.parsing import DATES, DURATIONS, tidy
from winratio._data.table import Column, filling_blanks


class Score(NamedTuple):
    """`values` are NaN where missing. A graded score has each level as it is `stored`."""

    column: Column
    values: np.ndarray
    scale: Scale
    stored: Any = None
    # Whether the user gave the floor and the ceiling.
    was_bounded: bool = False

    def bounded(self, low: float, high: float) -> "Score":
        """Return the score with the user's own floor and ceiling."""
        if own_order(self.column) is not None or (
            isinstance(self.column.first_value(), str) and self.stored is not None
        ):
            raise ValueError(
                f"bounds are for numbers, and {self.column.title} holds levels, which need none. "
                "Give bounds as a mapping from the other columns."
            )
        self.column.refuse(
            (self.values < low) | (self.values > high),
            f"lies outside bounds=({low:g}, {high:g})",
            "Correct it, or widen the bounds. Give a mapping if the columns differ in theirs.",
        )
        return self._replace(scale=self.scale._replace(low=low, high=high), was_bounded=True)

    def with_values(self, rows: np.ndarray, values: np.ndarray) -> pd.Series:
        """Return a copy of the column in which these rows have these values of its scale."""
        series = self.column.series
        if self.stored is not None and self.scale.levels is not None:
            filled = series.array.copy()
            filled[rows] = self.stored.take(self.scale.levels.searchsorted(values))
            return pd.Series(filled, series.index, series.dtype, series.name, copy=False)
        storage = getattr(series.dtype, "numpy_dtype", series.dtype)
        if series.dtype.kind == "f" or (series.dtype.kind in "iu" and _can_hold(storage, values)):
            filled = self.column.array.copy()
            filled[rows] = values.astype(storage)
            return pd.Series(filled, series.index, name=series.name, copy=False)
        numbers = self.values.copy()
        numbers[rows] = values
        return pd.Series(numbers, series.index, name=series.name)


def _can_hold(integers: Any, values: np.ndarray) -> bool:
    """A value beyond a small integer's range would wrap around."""
    limits = np.iinfo(integers)
    return bool(((values % 1 == 0) & (values >= limits.min) & (values <= limits.max)).all())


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
        return Score(column, np.where(missing, np.nan, codes), Scale(levels.astype(float)), cells)
    values = _numbers(column) if isinstance(first, str) else _as_floats(column)
    if np.isnan(values).all():
        raise ValueError(f"There is no observed value in {column.title}. Leave it out.")
    scale = find_scale(values[~np.isnan(values)])
    if scale.levels is None:
        return Score(column, values, scale)
    # NaN sorts last, so the first rows found are those of the levels.
    firsts = np.unique(values, return_index=True)[1][: len(scale.levels)]
    return Score(column, values, scale, column.series.array.take(firsts))


def _as_floats(column: Column) -> np.ndarray:
    values, missing, _ = read_numbers(column)
    outcome_checks.codes_for_missing(column, values[~missing])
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
            "If its levels have an order, make it an ordered categorical. If they have none, list "
            "it in using, and give the blanks a level of their own, with "
            f"{filling_blanks(column, 'Unknown')}.",
        )
    return np.where(labels.missing, np.nan, labels.codes)
