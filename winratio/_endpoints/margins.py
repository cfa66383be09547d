"""Measurements that are compared with a margin, absolute or relative."""

from datetime import timedelta
from typing import Literal

import numpy as np

from winratio._base.messages import check_choice, check_flag, shown, warn
from winratio._core.tiers.kinds import Intervals, intervals
from winratio._data import decimals
from winratio._data.input_checks import label_checks
from winratio._data.labels import own_order
from winratio._data.numbers import Numbers, read_amount, read_amount_for, read_measurements
from winratio._data.parsing import DURATIONS
from winratio._data.table import Column
from winratio._endpoints.base import Endpoint, check_margin, margin_in_words


class Measured(Endpoint):
    better: Literal["higher", "lower"]
    margin: float | timedelta
    strict: bool
    relative: bool

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("better", self.better, ("higher", "lower"))
        check_margin(self.margin, self.strict)
        check_flag("relative", self.relative)
        most = np.inf if self.better == "higher" else 1
        is_share = (
            not isinstance(self.margin, DURATIONS) and 0 < read_amount("margin", self.margin) < most
        )
        if self.relative and not is_share:
            raise ValueError(
                "With relative=True, margin is a share such as 0.25: above 0, and below 1 if "
                f"lower is better. It is {shown(self.margin)}."
            )

    def _read(self, column: Column) -> tuple[Intervals, Numbers]:
        numbers = read_measurements(column, has_threshold=bool(self.margin))
        label_checks.ignored_order(column.title, own_order(column) or ())
        margin = read_amount_for(column, numbers, "margin", self.margin)
        if not self.relative:
            return ranked(numbers.values, self.better, margin, self.strict), numbers
        column.refuse(
            (numbers.values <= 0) & ~numbers.missing,
            "is not positive, so no margin can be a share of it",
            "Compare a positive quantity, such as the ratio to baseline, or drop relative=True.",
        )
        if margin >= 5:
            warn(
                "margin-in-percent",
                f"A relative margin of {margin:g} is {100 * margin:g}%. For {margin:g}%, write "
                f"margin={margin / 100:g}.",
                about=column.title,
            )
        values = decimals.comparable(numbers.values if self.better == "higher" else -numbers.values)
        return intervals(
            values, decimals.least_winner_by_share(values, margin, self.strict)
        ), numbers

    def _margin_in_words(self) -> str:
        if not self.relative:
            return margin_in_words(self.margin, self.strict)
        percent = f"{100 * read_amount('margin', self.margin):.6g}"
        return f", by {'more than' if self.strict else 'at least'} {percent}% of the loser's value"


def ranked(values: np.ndarray, better: str, margin: float = 0, strict: bool = False) -> Intervals:
    values = decimals.comparable(values, margin)
    tier = intervals(values, decimals.least_winner(values, margin, strict))
    return tier if better == "higher" else tier.reversed()
