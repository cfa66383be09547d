"""Columns of dates, as calendar days."""

import calendar
import datetime
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio._base.messages import note
from winratio._data.input_checks import date_checks
from winratio._data.numbers import read_numbers
from winratio._data.parsing import DATES, number_in, tidy
from winratio._data.table import Column

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_MONTHS = "january february march april may june july august september october november december"
_YEAR, _DAY, _NAME = r"(?P<year>\d{4}|\d\d)", r"(?P<day>\d\d?)", r"(?P<month>[a-z]{3,9})"
_CLOCK = r"(?:[t :,]+\d\d?(?::\d\d){0,2}(?:[.,]\d+)? ?(?:[ap]m)? ?(?:z|utc|[+-][\d:]{2,5})?)?"
_FORMS = [
    re.compile(form + _CLOCK)
    for form in (
        rf"(?P<year>\d{{4}})[-/. ](?P<month>\d\d?|[a-z]{{3,9}})[-/. ]{_DAY}",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_DAY}[-/. ]*{_NAME}[-/., ]*{_YEAR}",
        rf"{_NAME}[-/. ]+{_DAY}[-/., ]+{_YEAR}",
    )
]
_IN_FIGURES = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.]{_YEAR}{_CLOCK}")
_SAY_WHICH = "Convert the column with pandas.to_datetime(..., format=...)."
# The days from which pandas, SAS and Excel count, as days since 1970.
_EPOCHS = (0, -3653, -25569)
_COLLAPSED = "is on the same day as every other, the day from which a program counts"
_NAME_THE_UNIT = (
    "pandas.to_datetime takes a number for nanoseconds since 1970, unless told. Pass it unit='D', "
    "and origin='1960-01-01' for SAS and Stata; or leave the numbers as they were."
)


class Dates(NamedTuple):
    """Whole `days` since 1970; or, if they `are_serial`, since a day that only the file knows."""

    days: np.ndarray
    missing: np.ndarray
    are_serial: bool = False
    zone: datetime.tzinfo | None = None
    # The hours of the day that occur, if the column is in UTC.
    utc_hours: frozenset[float] = frozenset()


def holds_dates(column: Column) -> bool:
    """Judge by the first filled cell whether a column has dates, or else numbers or durations."""
    first = column.first_value()
    return isinstance(first, DATES) or (isinstance(first, str) and _looks_like_a_date(first))


def _looks_like_a_date(text: str) -> bool:
    return number_in(text) is None and re.fullmatch(r"[-+]?[\d.,]{1,7}", text) is None


def read_dates(column: Column, zone: datetime.tzinfo | None = None) -> Dates:
    """Read each date as its calendar shows it. Instants with a zone are seen from `zone`."""
    if column.series.dtype.kind == "M":
        if isinstance(column.series.dtype, np.dtype):
            dates = _without_a_zone(column.series.to_numpy())
        else:
            dates = _from_timestamps(pd.DatetimeIndex(column.series), zone)
        # A real origin may well be the first of January 1970 for everyone, but not a moment later.
        if dates.days.max(initial=0) <= 0 and column.series.nunique() > 1:
            refuse_a_collapse(column, dates)
        date_checks.a_century_late(column, dates.days[~dates.missing], has_short_years=False)
        return dates
    codes, cells = column.distinct()
    cells = [tidy(cell) for cell in cells]
    filled = [
        number_in(cell) if isinstance(cell, str) else cell for cell in cells if cell is not None
    ]
    if filled and all(isinstance(cell, int | float) and abs(cell) < 1e7 for cell in filled):
        return _from_serial_numbers(column)
    day_first = _is_day_first(column, codes, cells)
    days = np.zeros(len(cells))
    for code, cell in enumerate(cells):
        try:
            days[code] = 0 if cell is None else _as_date(cell, day_first).toordinal() - _EPOCH
        except ValueError as error:
            problem, remedy = error.args
            raise column.error(codes == code, problem, remedy) from None
    dates = Dates(days[codes], np.array([cell is None for cell in cells], bool)[codes])
    texts = [cell.casefold() for cell in cells if isinstance(cell, str)]
    has_short_years = any(not re.search(r"\d{4}", text) for text in texts)
    date_checks.a_century_late(column, dates.days[~dates.missing], has_short_years=has_short_years)
    days_of_stamps = [cell.day for cell in cells if isinstance(cell, datetime.date)]
    if days_of_stamps:
        n_in_figures = sum(_IN_FIGURES.fullmatch(text) is not None for text in texts)
        date_checks.half_converted(column, days_of_stamps, n_in_figures)
    return dates


def is_date_text(text: str) -> bool:
    """Say whether the text is written as a date, and not as a mere number."""
    text = text.casefold()
    is_written = _IN_FIGURES.fullmatch(text) or any(form.fullmatch(text) for form in _FORMS)
    has_month = not re.search("[a-z]{3}", text) or any(name[:3] in text for name in _MONTHS.split())
    return bool(is_written) and has_month and number_in(text) is None


def refuse_a_collapse(column: Column, dates: Dates) -> None:
    """Refuse counts of days that were converted as seconds, and so all fall on one day."""
    days = dates.days[~dates.missing]
    if not dates.are_serial and len(days) > 1 and days[0] in _EPOCHS and np.ptp(days) == 0:
        raise column.error(~dates.missing, _COLLAPSED, _NAME_THE_UNIT)


def would_move(column: Column, zone: datetime.tzinfo) -> np.ndarray:
    """Mark the timestamps with no zone that are on another day in `zone`, if they are in UTC."""
    if column.series.dtype.kind != "M":
        return np.zeros(len(column.series), bool)
    moments = pd.DatetimeIndex(column.series)
    filled = np.asarray(moments.notna())
    if (moments == moments.normalize())[filled].all():
        return np.zeros(len(moments), bool)
    there = moments.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    return filled & (there.normalize() != moments.normalize())


def _from_timestamps(moments: pd.DatetimeIndex, zone: datetime.tzinfo | None) -> Dates:
    def hours(moments: pd.DatetimeIndex) -> np.ndarray:
        local = moments.dropna().tz_localize(None).to_numpy()
        return np.unique((local - local.astype("M8[D]")) / np.timedelta64(1, "h"))

    # Midnights are plain dates, whatever zone they carry.
    if moments.tz is not None and zone is not None and hours(moments).any():
        moments = moments.tz_convert(zone)
    dates = _without_a_zone(moments.tz_localize(None).to_numpy())
    in_utc = hours(moments)[:3].tolist() if str(moments.tz) == "UTC" else []
    return dates._replace(zone=moments.tz, utc_hours=frozenset(in_utc))


def _without_a_zone(moments: np.ndarray) -> Dates:
    missing = np.isnat(moments)
    return Dates(np.where(missing, 0.0, moments.astype("M8[D]").astype(np.int64)), missing)


def _from_serial_numbers(column: Column) -> Dates:
    """SAS, Stata and Excel count days, each from its own start."""
    values, missing, _ = read_numbers(column)
    if not missing.all() and (missing | ((values >= 1900) & (values < 2100))).all():
        raise column.error(~missing, "is a year, where a whole date is needed", "Give the day too.")
    if _are_packed_dates(values[~missing]):
        raise column.error(
            ~missing,
            "is no count of days, but seems to be a date in six digits",
            "Say in which order, as in pandas.to_datetime(X[name].astype('Int64').astype('string')"
            ".str.zfill(6), format='%y%m%d').",
        )
    column.refuse(
        (values % 1 != 0) & (values < 10_000),
        "is not a date",
        "With origin= every time is a date. For times that are already durations, leave it out.",
    )
    return Dates(np.floor(values), missing, are_serial=True)


def _are_packed_dates(values: np.ndarray) -> bool:
    """Say whether numbers are dates written as YYMMDD, DDMMYY or MMDDYY, and no counts of days."""
    if len(values) == 0 or values.dtype == object or values.max() >= 1e6:
        return False
    if values.min() >= 1e5:
        return True
    first, middle, last = values // 10_000, values // 100 % 100, values % 100
    layouts = ((middle, last), (middle, first), (first, middle))
    if not any(((m >= 1) & (m <= 12) & (d >= 1) & (d <= 31)).all() for m, d in layouts):
        return False
    return values.max() >= 1e5 or (np.ptp(values) > 2000 and len(np.unique(values)) >= 10)


def _is_day_first(column: Column, codes: np.ndarray, cells: list[Any]) -> bool:
    """Tell 25/01/2020 from 01/25/2020 by the days past the 12th, or refuse."""
    found = [isinstance(cell, str) and _IN_FIGURES.fullmatch(cell.casefold()) for cell in cells]
    if not any(found):
        return False
    parts = [(int(each[1]), int(each[2]), len(each[3])) if each else (0, 0, 4) for each in found]
    first, second, digits = np.array(parts)[codes].T
    day_first = (first > 12).any()
    month_first = (second > 12).any()
    if day_first == month_first:
        problem = "is ambiguous: the column does not show whether the day or the month comes first"
        column.refuse(first != second, problem, _SAY_WHICH)
        return False
    if day_first:
        column.refuse(digits == 2, "is ambiguous: the year may come first or last", _SAY_WHICH)
    note(
        "order-of-dates",
        f"The dates in {column.title} are read with the {'day' if day_first else 'month'} first.",
        about=column.title,
    )
    return bool(day_first)


def _as_date(cell: Any, day_first: bool) -> datetime.date:
    """Raise a ValueError of the problem and the remedy."""
    if isinstance(cell, np.datetime64) and np.datetime_data(cell.dtype)[0] not in ("Y", "M"):
        cell = pd.Timestamp(cell)
    if isinstance(cell, pd.Period) and cell.start_time.date() == cell.end_time.date():
        cell = cell.start_time
    if isinstance(cell, datetime.date):
        return cell
    text = str(cell).casefold()
    figures = _IN_FIGURES.fullmatch(text)
    if figures:
        day, month = (figures[1], figures[2]) if day_first else (figures[2], figures[1])
        return _from_parts(figures[3], month, day)
    for form in _FORMS:
        match = form.fullmatch(text)
        if match:
            return _from_parts(*match.group("year", "month", "day"))
    if re.search(r"(?<!\d)(19|20)\d\d(?!\d)", text) and not isinstance(cell, float):
        raise ValueError(
            "is a partial date, or one in an unknown form",
            "Impute it by the protocol's rule, and write it as 2020-01-31.",
        )
    remedy = "Write it as 2020-01-31. With origin= every time is a date."
    number = number_in(text)
    if number is not None and abs(number) >= 1e7:
        what, unit = "seconds, as in a SAS datetime,", "s"
        if abs(number) >= 1e11:
            what, unit = "milliseconds, as in Stata's %tc,", "ms"
        remedy = f"Convert {what} with pandas.to_datetime(..., unit={unit!r}, origin='1960-01-01')."
    raise ValueError("is not a date", remedy)


def _from_parts(year: str, month: str, day: str) -> datetime.date:
    names = [k + 1 for k, name in enumerate(_MONTHS.split()) if name.startswith(month)]
    number = int(month) if month.isdigit() else sum(names)
    # A year of two digits is read as strptime reads it.
    whole = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)
    if not (whole and 1 <= number <= 12 and 1 <= int(day) <= calendar.monthrange(whole, number)[1]):
        raise ValueError(
            "is a partial date, or no day of the calendar",
            "Correct it, or impute it by the protocol's rule.",
        )
    return datetime.date(whole, number, int(day))
