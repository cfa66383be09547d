"""Columns of numbers and times, and the margins and horizons that go with them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio._base.messages import counted, note, shown
from winratio._data import parsing
from winratio._data.input_checks import date_checks, outcome_checks
from winratio._data.round_off import as_recorded
from winratio._data.table import Column

_DAY = pd.Timedelta(days=1)
_SUBTRACT = (
    "Subtract the date of randomisation, as in X[name] - X['RANDDT'], after pandas.to_datetime."
)
_NAME_THE_ORIGIN = "Subtract the date of randomisation, or name its column as origin=."


class Numbers(NamedTuple):
    """`values` is float64, or Python numbers if a float would round one; 0 where `missing`."""

    values: np.ndarray
    missing: np.ndarray
    were_durations: bool = False


def read_numbers(column: Column, for_dates: str = _SUBTRACT) -> Numbers:
    """Read finite numbers. Durations become days. `for_dates` is the remedy for a date."""
    dtype = column.series.dtype
    if dtype == np.float64:  # The usual case, in fewer steps.
        values = column.array.copy()
        missing = np.isnan(values)
        values[missing | (values == parsing.SAS_ZERO)] = 0
        return _finite(column, Numbers(values, missing))
    dtype = getattr(dtype, "numpy_dtype", dtype)
    kind = dtype.kind if isinstance(dtype, np.dtype) else "O"
    if kind in "biufm":
        if isinstance(column.series.dtype, np.dtype):
            values = column.array
            missing = np.zeros(len(values), bool)
        else:
            missing = column.series.isna().to_numpy()
            values = column.series.to_numpy(dtype, na_value=np.zeros(1, dtype)[0])
        if kind in "iu" and len(values) and max(-int(values.min()), int(values.max())) > 2**53:
            return Numbers(values.astype(object), missing)
        values = values / np.timedelta64(1, "D") if kind == "m" else parsing.as_typed(values)
        missing = missing | np.isnan(values)
        numbers = Numbers(np.where(missing, 0.0, values), missing, kind == "m")
    else:
        numbers = _read_cell_by_cell(column, for_dates)
    return _finite(column, numbers)


def _finite(column: Column, numbers: Numbers) -> Numbers:
    column.refuse(
        np.abs(numbers.values) == np.inf,
        "is infinite",
        "Use a finite value (for a time, the last one observed), or leave it missing.",
    )
    return numbers


def _read_cell_by_cell(column: Column, for_dates: str) -> Numbers:
    codes, distinct = column.distinct()
    distinct = [parsing.tidy(cell) for cell in distinct]
    decimal_commas = any(isinstance(cell, str) and "," in cell for cell in distinct)
    values = []
    for code, cell in enumerate(distinct):
        value = parsing.number_in(cell) if isinstance(cell, str) else cell
        if isinstance(cell, str) and any(
            parsing.may_have_thousands(cell, mark) for mark in (",." if decimal_commas else ",")
        ):
            raise column.error(
                codes == code,
                "is ambiguous: the mark may separate decimals or thousands",
                "Say which when you read the file, with pandas.read_csv's decimal= or thousands=.",
            )
        if isinstance(cell, parsing.DATES):
            raise column.error(
                codes == code,
                "is a date or a time of day, where a number or a duration is needed",
                for_dates,
            )
        if isinstance(cell, pd.Timedelta):
            value = cell / _DAY
        if cell is not None and not isinstance(value, int | float):
            raise column.error(
                codes == code,
                "is not a number",
                "Replace it with a plain number, or leave it missing. Text levels need "
                f"Ordinal(levels=...) or Binary. If it is a date: {for_dates}",
            )
        values.append(value or 0)
    missing = np.array([cell is None for cell in distinct], bool)[codes]
    durations = np.array([isinstance(cell, pd.Timedelta) for cell in distinct], bool)[codes]
    if durations.any():
        column.refuse(
            ~durations & ~missing, "has no unit, among durations", "Use one or the other."
        )
    exact = any(isinstance(value, int) and abs(value) > 2**53 for value in values)
    return Numbers(
        np.array(values, object if exact else float)[codes], missing, bool(durations.any())
    )


def read_measurements(column: Column, *, has_threshold: bool = False) -> Numbers:
    """Read an outcome that is a number."""
    numbers = _without_round_off(column, read_numbers(column), has_threshold)
    observed = numbers.values[~numbers.missing]
    date_checks.dates_as_measurements(column, observed)
    outcome_checks.codes_for_missing(column, observed)
    # A late visit may well have just one or two patients.
    if len(numbers.missing) - np.count_nonzero(numbers.missing) > 2:
        outcome_checks.blank_that_means_no(column, numbers.values, numbers.missing)
    return numbers


def _without_round_off(column: Column, numbers: Numbers, has_threshold: bool) -> Numbers:
    if column.series.dtype.kind in "biu" or numbers.were_durations:
        return numbers
    recorded = as_recorded(numbers.values)
    if recorded is None:
        return numbers
    if not recorded.certain:
        outcome_checks.round_off_that_decides(column, numbers.values, recorded, has_threshold)
        return numbers
    note(
        "round-off",
        f"The values in {column.title} are read to {counted(recorded.decimals, 'decimal')}, "
        "without their round-off.",
        about=column.title,
    )
    return numbers._replace(values=recorded.values)


def read_times(
    column: Column, *, has_threshold: bool = False, may_be_early: bool = False
) -> Numbers:
    times = _without_round_off(column, read_numbers(column, _NAME_THE_ORIGIN), has_threshold)
    if may_be_early:
        return times
    column.refuse(
        times.values < 0,
        "is a negative time",
        "Count time from randomisation, or leave it missing.",
    )
    return times


def read_amount(argument: str, given: Any, least: float = 0) -> int | float:
    """Read a margin, a cutoff or a horizon. A duration becomes days."""
    amount = parsing.tidy(given)
    if isinstance(amount, pd.Timedelta):
        amount = amount / _DAY
    if isinstance(amount, bool) or not isinstance(amount, int | float):
        raise TypeError(f"{argument} must be a number or a timedelta, not {shown(given)}.")
    if amount < least or abs(amount) == np.inf:
        bound = " and not negative" if least == 0 else ""
        raise ValueError(f"{argument} must be finite{bound}, but is {shown(given)}.")
    return amount


def check_horizon(horizon: Any) -> None:
    if horizon is not None and read_amount("horizon", horizon) == 0:
        raise ValueError("horizon must be positive, but is 0. Use None for no horizon.")


def read_amount_for(column: Column, numbers: Numbers, argument: str, given: Any) -> int | float:
    """Read an amount, whose sign is checked already, in the unit of a column."""
    if isinstance(given, parsing.DURATIONS) and not (
        numbers.were_durations or numbers.missing.all()
    ):
        raise ValueError(
            f"{argument} is a timedelta, but {column.title} holds plain numbers of unknown unit. "
            f"Give {argument} as a number in that unit, or convert with pandas.to_timedelta."
        )
    return read_amount(argument, given, -np.inf)


def amount_in_words(given: Any, in_days: bool = False) -> str:
    """Write what was typed in full, and what was computed, such as a logarithm, in short."""
    amount = read_amount("amount", given, -np.inf)
    text = f"{amount:.12g}"
    if float(f"{amount:.9g}") != float(text) and not isinstance(amount, int):
        text = f"{amount:.4g} (rounded)"
    if not (in_days or isinstance(given, parsing.DURATIONS)):
        return text
    return f"{text} day" if amount == 1 else f"{text} days"
