"""Numbers that may be dates, and dates that may be on another clock than their origin."""

import re
from collections.abc import Sequence

import numpy as np

from winratio._base.messages import shown, warn
from winratio._base.statements import ADVICE
from winratio._data.table import Column

_NAMED_AS_A_DATE = re.compile(r"(DT|DTM|DTC|[_ .]dt)$|(?i:date)")
# SAS, Stata, R and Excel have all counted past this many days since 1997.
FIRST_COUNT = 10_000
# SAS and Stata start counting ten years before R and Arrow do.
_BETWEEN_CLOCKS = 3653
# Two-digit years end at 2068 in strptime, and 50 years from today in dateutil, which pandas uses.
_FARTHEST_AHEAD = 51 * 366
_CONVERT = (
    "pandas.to_datetime(..., unit='D', origin=...), where SAS and Stata start at '1960-01-01', R "
    "at '1970-01-01', and Excel at '1899-12-30'"
)


def look_like_dates(column: Column, filled: np.ndarray, *, by_name_alone: bool = False) -> bool:
    """Times from randomisation start near 0, but counts of days all lie far from it."""
    if len(filled) == 0 or filled.dtype == object or filled.min() < FIRST_COUNT:
        return False
    if _NAMED_AS_A_DATE.search(column.title.rstrip("')")):
        return True
    is_narrow = filled.min() > filled.max() / 2 and filled.max() < 1e13
    return not by_name_alone and is_narrow and len(np.unique(filled[:1000])) >= 5


def dates_without_origin(column: Column, filled: np.ndarray) -> None:
    if look_like_dates(column, filled):
        warn(
            "dates-without-origin",
            f"The times in {column.title} look like dates that are stored as numbers: none is "
            f"below {filled.min():,.0f}. As they stand, patients are compared by the calendar. "
            f"{ADVICE}Name the date of randomisation as origin=, with every time of the endpoint a "
            "date; or subtract it.",
            about=column.title,
        )


def dates_as_measurements(column: Column, filled: np.ndarray) -> None:
    if look_like_dates(column, filled, by_name_alone=True):
        warn(
            "dates-as-measurements",
            f"The values in {column.title} look like dates that are stored as numbers, so patients "
            f"are compared by the calendar. {ADVICE}Subtract the date of randomisation.",
            about=column.title,
        )


def counts_on_two_clocks(start: Column, column: Column, days: np.ndarray) -> None:
    """Warn if two columns seem to count from different days. `days` are their differences."""
    if len(days) >= 3 and _BETWEEN_CLOCKS <= days.min() <= days.max() < 3 * _BETWEEN_CLOCKS:
        warn(
            "two-clocks",
            f"Every date in {column.title} is at least ten years after its origin in "
            f"{start.title}. {ADVICE}Check that both count days from the same day. If not, convert "
            f"each with {_CONVERT}.",
            about=column.title,
        )


def zones_lost_in_lists(start: Column, column: Column, moves: np.ndarray) -> None:
    """`moves` marks the times with no zone whose day would change, if they were in UTC."""
    if moves.any():
        warn(
            "lost-zone",
            f"The origin in {start.title} has a time zone, but {column.title} has none. {ADVICE}If "
            "its times are in UTC, as Arrow and Parquet hand over a list's, then "
            f"{shown(column.series.iloc[moves.argmax()])} is on another day at the site. Build the "
            "lists with add_events after reading the tables, or drop the zone from every date "
            "before saving, with .dt.tz_localize(None).",
            about=column.title,
        )


def a_lifetime_of_follow_up(column: Column, days: np.ndarray) -> None:
    """Warn of decades of follow-up: SAS and Excel count from 60 years apart; 9999 means no date."""
    long = days > 55 * 365
    if long.any() and (days.max() > 120 * 365 or (long | (days == 0)).all()):
        warn(
            "long-follow-up",
            f"The date {shown(column.series.iloc[long.argmax()])} in {column.title}, at "
            f"{column.row(int(long.argmax()))}, is {days[long][0] / 365.25:,.0f} years after its "
            f"origin. {ADVICE}Check that it is a real date, and that both columns count from the "
            "same day.",
            about=column.title,
        )


def midnights_moved_to_utc(start: Column, column: Column, *utc_hours: frozenset[float]) -> None:
    """Midnight east of Greenwich is the evening before in UTC. It matters if only some moved."""
    hours = set().union(*(each or {0.0} for each in utc_hours))
    if 0 in hours and len(hours) <= 3 and max(hours) > 12:
        warn(
            "midnights-in-utc",
            f"The dates in {start.title} and {column.title} are in part midnights and in part "
            f"evenings in UTC, which may be the next day's midnight at the site. {ADVICE}Convert "
            "them to the site's zone with .dt.tz_convert().",
            about=column.title,
        )


def a_century_late(column: Column, days: np.ndarray, *, has_short_years: bool) -> None:
    """A year of two digits may be put into the future, here and by pandas.

    `days` count from 1970.
    """
    today = np.datetime64("today").astype(int)
    latest = days.max(initial=0)
    if today < latest < today + _FARTHEST_AHEAD and (has_short_years or np.ptp(days) > 20 * 365):
        warn(
            "century",
            f"{np.count_nonzero(days > today):,} dates in {column.title} lie in the future, up to "
            f"{np.datetime64(int(latest), 'D')}. A two-digit year may have been read as 20xx. "
            f"{ADVICE}If these are of the last century, convert the column with "
            "pandas.to_datetime, and then use .mask(lambda d: d > pandas.Timestamp.now(), lambda "
            "d: d - pandas.DateOffset(years=100)).",
            about=column.title,
        )


def half_converted(column: Column, days_of_stamps: Sequence[int], n_texts: int) -> None:
    """A spreadsheet converts the dates that fit its own order, and leaves the others as text."""
    if n_texts and len(days_of_stamps) > 1 and max(days_of_stamps) <= 12:
        warn(
            "half-converted-dates",
            f"There are both text and timestamps in {column.title}, and no timestamp is after the "
            "12th of its month. A spreadsheet such as Excel has probably swapped their day and "
            f"month. {ADVICE}Read the dates from the original file, as text.",
            about=column.title,
        )
