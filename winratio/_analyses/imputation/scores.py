"""A column that can be imputed or shifted: read as numbers, and written back as it was stored."""

from collections.abc import Hashable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from winratio._base.messages import listed, shown
from winratio._data.dates import is_date_text
from winratio._data.input_checks import outcome_checks
from winratio._data.labels import own_order, read_labels, read_levels
from winratio._data.numbers import read_numbers
from winratio._data.parsing import DATES, DURATIONS, answer_key, tidy
from winratio._data.table import Column, filling_blanks

MOST_LEVELS = 12
_MOST_DECIMALS = 3
Bounds: TypeAlias = tuple[float | None, float | None]


class Scale(NamedTuple):
    """A graded score has only its `levels`. Any other lies between `low` and `high`.

    If it was recorded in steps, such as whole numbers, its values are `start` plus a multiple of
    `step`. A step of 0 means that any value can occur.
    """

    levels: np.ndarray | None = None
    low: float = -np.inf
    high: float = np.inf
    step: float = 0.0
    start: float = 0.0

    def standardised(self, centre: float, spread: float) -> "Scale":
        return Scale(
            None if self.levels is None else (self.levels - centre) / spread,
            (self.low - centre) / spread,
            (self.high - centre) / spread,
            self.step / spread,
            (self.start - centre) / spread,
        )

    def rounded(self, values: np.ndarray, thresholds: np.ndarray | float = 0.5) -> np.ndarray:
        """Move each value onto the scale.

        A value goes up if it is past its threshold, as a share of the way to the next value of the
        scale. So uniform thresholds round at random, which keeps the mean.
        """
        if self.levels is not None:
            places = np.interp(values, self.levels, np.arange(len(self.levels)))
            return self.levels[np.ceil(places.round(9) - thresholds).astype(int)]
        if self.step > 0:
            n_steps = np.ceil(((values - self.start) / self.step).round(6) - thresholds)
            values = self.start + self.step * n_steps
        return values.clip(self.low, self.high)

    def as_recorded(self, values: np.ndarray, thresholds: np.ndarray | float = 0.5) -> np.ndarray:
        """Like `rounded`, in the user's own unit, and without binary round-off."""
        values = self.rounded(values, thresholds)
        return values.round(_MOST_DECIMALS).clip(self.low, self.high) if self.step else values


def find_scale(values: np.ndarray) -> Scale:
    """Infer the scale from a column's values, of which none is missing."""
    distinct, counts = np.unique(values, return_counts=True)
    # In a tiny trial a measurement has few values too, but they seldom repeat.
    if len(distinct) <= 2 or len(distinct) <= min(MOST_LEVELS, len(values) / 2):
        return Scale(levels=distinct)
    low = distinct[0] if _is_a_pile(counts[0], counts[1], len(values)) else -np.inf
    high = distinct[-1] if _is_a_pile(counts[-1], counts[-2], len(values)) else np.inf
    return Scale(low=float(low), high=float(high), step=step_of(distinct), start=float(distinct[0]))


def _is_a_pile(at_extreme: int, beside_it: int, n_values: int) -> bool:
    is_common = at_extreme >= max(3, 0.02 * n_values)
    stands_out = at_extreme >= max(5, 3 * beside_it)
    return is_common or stands_out


def step_of(distinct: np.ndarray) -> float:
    """Return the largest step that leads to every value, such as 1, 5 or 0.1; or else 0."""
    scaled = distinct * 10**_MOST_DECIMALS
    whole = np.rint(scaled)
    if np.abs(scaled - whole).max() > 1e-6 or np.abs(whole).max() > 2**50:
        return 0.0
    return int(np.gcd.reduce(np.diff(whole).astype(np.int64))) / 10**_MOST_DECIMALS


def read_bounds(bounds: Any, names: Sequence[Hashable]) -> dict[Hashable, tuple[float, float]]:
    """Read one pair of bounds for all columns, or a mapping from some columns to theirs."""
    if bounds is None:
        return {}
    by_name = bounds if isinstance(bounds, Mapping) else dict.fromkeys(names, bounds)
    found = {}
    for name, pair in by_name.items():
        if name not in names:
            raise ValueError(
                f"bounds names {shown(name)}, which is not among the columns ({listed(names)}). "
                "Correct the name, or leave it out."
            )
        is_a_pair = isinstance(pair, list | tuple | np.ndarray) and len(pair) == 2
        if not is_a_pair or not all(end is None or isinstance(end, Real) for end in pair):
            raise TypeError(
                "bounds must be a pair such as (0, 100) or (0, None), or map columns to pairs, "
                f"not {shown(pair)}."
            )
        low = -np.inf if pair[0] is None else float(pair[0])
        high = np.inf if pair[1] is None else float(pair[1])
        if not low < high:
            raise ValueError(f"bounds must be (low, high), but are {shown(tuple(pair))}.")
        found[name] = low, high
    return found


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
