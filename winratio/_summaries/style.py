"""How numbers and names are written: in full for a summary, and as in a journal for a report."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from winratio._analysis.plan import Plan
from winratio._endpoints.base import as_tuple, in_words
from winratio._summaries import wording

_MOST_DIGITS = 17
# A reader may hold a p-value against any of these.
USUAL_LEVELS = (0.05, 0.025, 0.01, 0.001)


class Style:
    """The style of a summary."""

    def name(self, name: Any) -> str:
        return str(name)

    def number(self, value: float, apart_from: Sequence[float] = ()) -> str:
        return wording.number(value)

    def interval(self, low: float, high: float, nulls: Sequence[float]) -> str:
        return wording.interval(low, high)

    def pvalue(self, value: float, levels: Sequence[float] = ()) -> str:
        return wording.pvalue(value)

    def p_equals(self, value: float, levels: Sequence[float] = ()) -> str:
        text = self.pvalue(value, levels)
        return f"p {text[0]} {text[1:]}" if text[0] in "<>" else f"p = {text}"


class JournalStyle(Style):
    """Rounding never makes an interval seem to touch a null value, or a p-value a level."""

    def __init__(self, labels: Mapping[Any, Any], digits: int) -> None:
        self.labels = labels
        self.digits = digits

    def name(self, name: Any) -> str:
        """Only text is labelled here, since a label for the arm 1 does not mean the level 1."""
        return str(self.labels.get(name, name) if isinstance(name, str) else name)

    def names(self, names: Sequence[Any], conjunction: str = "and") -> str:
        return in_words(map(self.name, names), conjunction)

    def arm(self, label: Any, column: Any, default: str) -> str:
        """A label such as True or 2 means nothing to a reader without its column."""
        if label is None:
            return default
        if label in self.labels:
            return str(self.labels[label])
        arms = as_tuple(label)
        words = in_words(self.labels.get(each, each) for each in arms)
        if all(
            each in self.labels or (isinstance(each, str) and not each.isdigit()) for each in arms
        ):
            return words
        return default if column is None else f"{self.name(column)} {words}"

    def arms(self, plan: Plan, column: Any) -> list[str]:
        return [
            self.arm(plan.treatment, column, "Treatment"),
            self.arm(plan.control, column, "Control"),
        ]

    def number(self, value: float, apart_from: Sequence[float] = ()) -> str:
        return _fixed(value, digits_to_tell_apart([value], apart_from, self.digits))

    def interval(self, low: float, high: float, nulls: Sequence[float]) -> str:
        if np.isnan(low):
            return "undefined"
        digits = self._digits(low, high, nulls)
        return f"{_fixed(low, digits)} to {_fixed(high, digits)}"

    def estimate(self, value: float, low: float, high: float, nulls: Sequence[float]) -> str:
        if np.isnan(value):
            return "undefined"
        if np.isnan(low):
            return f"{self.number(value)} (no interval)"
        return (
            f"{_fixed(value, self._digits(low, high, nulls))} ({self.interval(low, high, nulls)})"
        )

    def pvalue(self, value: float, levels: Sequence[float] = ()) -> str:
        if np.isnan(value):
            return "undefined"
        if value > 0.999:
            return ">0.999"
        if value < 0.001 and all(level >= 0.001 for level in levels):
            return "<0.001"
        if value < 0.001:
            # An early boundary is far under 0.001, and the reader must see on which side this lies.
            if value <= min(levels) / 2:
                return wording.pvalue(value)
            two_significant = 2 - int(np.log10(value))
            return _fixed(value, digits_to_tell_apart([value], levels, two_significant))
        return _fixed(value, digits_to_tell_apart([value], [*USUAL_LEVELS, *levels], 3))

    def _digits(self, low: float, high: float, nulls: Sequence[float]) -> int:
        digits = digits_to_tell_apart([low, high], [0, *nulls], self.digits)
        return digits_to_tell_apart([low], [high], digits)


def nulls_of(plan: Plan) -> list[float]:
    return [plan.measure.null, plan.tested_value]


def digits_to_tell_apart(values: Sequence[float], others: Sequence[float], least: int) -> int:
    """Return the decimals with which each value stays on its own side of each of the others."""
    pairs = [
        (float(a), float(b)) for a in values for b in others if np.isfinite([a, b]).all() and a != b
    ]
    for digits in range(least, _MOST_DIGITS):
        if all(
            np.sign(a - b)
            == np.sign(round(a, digits) - b)
            == np.sign(round(a, digits) - round(b, digits))
            for a, b in pairs
        ):
            return digits
    return _MOST_DIGITS


def _fixed(value: float, digits: int) -> str:
    if np.isnan(value):
        return "undefined"
    if np.isinf(value):
        return "infinity" if value > 0 else "minus infinity"
    return f"{value:z.{digits}f}"
