"""Times and rates as a protocol states them."""

from typing import NamedTuple

from winratio._base.wording import assumed

_YEARS = (365, 365.25)


class TimeInWords(NamedTuple):
    """`longest` is the longest follow-up. Unless `is_in_days`, the unit is not known."""

    is_in_days: bool
    longest: float

    def point(self, time: float) -> str:
        return f"day {assumed(time)}" if self.is_in_days else f"time {assumed(time)}"

    def span(self, time: float) -> str:
        if not self.is_in_days:
            return "a unit of time" if time == 1 else f"{assumed(time)} units of time"
        for year in _YEARS:
            if time % year == 0:
                return "a year" if time == year else f"{assumed(time / year)} years"
        return {1: "a day", 7: "a week"}.get(time, f"{assumed(time)} days")  # type: ignore[call-overload]

    def per(self, period: float) -> str:
        span = self.span(period)
        return span if self.is_in_days and span.startswith("a ") else f"in {span}"

    def usual_period(self, period: float) -> float:
        """Return the time for which to state a rate that was given for `period`."""
        if period != 1 or self.longest < 100:
            return period
        # A rate for a single day of a long trial is a figure that no protocol would print.
        return 365 if self.is_in_days else self.longest


def time_in_words(scenario_periods: list[float], is_in_days: bool, longest: float) -> TimeInWords:
    """A period of 365 is a year in days, whatever the test says."""
    return TimeInWords(is_in_days or any(period in _YEARS for period in scenario_periods), longest)
