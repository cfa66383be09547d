"""How numbers and names are written: in full for a summary, and as in a journal for a report."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from winratio._analysis.plan import Plan
from winratio._endpoints.base import as_tuple
from winratio._inference.measures import Measure
from winratio._inference.normal import Inference
from winratio._words import wording
from winratio._words.statements import (
    Statement,
    in_words,
    unmarked,
    with_labels,
)


class Style:
    """The style of a summary. Rounding never makes an interval seem to touch a null value."""

    digits = 3

    def name(self, name: Any) -> str:
        return str(name)

    def worded(self, text: str) -> str:
        """Put the reader's words in place of the names that a statement marks."""
        return unmarked(text)

    def prose(self, statements: Iterable[Statement]) -> str:
        """A summary lists no references, and so cites none."""
        return self.worded(" ".join(each.text for each in statements))

    def number(self, value: float, apart_from: Sequence[float] = ()) -> str:
        return self._written(value, wording.decimals([value], apart_from, self.digits))

    def with_ends(self, value: float, low: float, high: float, nulls: Sequence[float]) -> list[str]:
        """Write an estimate and the ends of its interval, all with the same decimals."""
        digits = wording.decimals([low, high], [0, *nulls], self.digits)
        digits = wording.decimals([low], [high], digits)
        return [self._written(each, digits) for each in (value, low, high)]

    def interval(self, low: float, high: float, nulls: Sequence[float]) -> str:
        if np.isnan(low):
            return "undefined"
        return " to ".join(self.with_ends(low, low, high, nulls)[1:])

    def estimate(
        self, value: float, low: float, high: float, nulls: Sequence[float], level: str = ""
    ) -> str:
        if np.isnan(value):
            return "undefined"
        if np.isnan(low):
            return f"{self.number(value)} (no interval)"
        estimate, *ends = self.with_ends(value, low, high, nulls)
        return f"{estimate} ({f'{level} ' if level else ''}{' to '.join(ends)})"

    def result(self, plan: Plan, inference: Inference, alpha: float) -> str:
        """Write the estimate of the plan's own measure, with its interval and that one's level."""
        low, high = inference.conf_int(alpha)
        return self.estimate(inference.estimate, low, high, nulls_of(plan), wording.level(alpha))

    def pvalue(self, value: float, levels: Sequence[float] = ()) -> str:
        return wording.pvalue(value, levels)

    def p_equals(self, value: float, levels: Sequence[float] = ()) -> str:
        text = self.pvalue(value, levels)
        return f"p {text[0]} {text[1:]}" if text[0] in "<>" else f"p = {text}"

    def _written(self, value: float, digits: int) -> str:
        return wording.number(value, digits)


class JournalStyle(Style):
    """The style of a report, with the user's labels."""

    def __init__(
        self, labels: Mapping[Any, Any], digits: int, arms: Iterable[tuple[Any, Any]] = ()
    ) -> None:
        """`arms` has the column and the label of each arm in the document."""
        self.labels = labels
        self.digits = digits
        self.known_arms = {(str(column), str(label)) for column, label in arms}

    def label(self, name: Any) -> str:
        """Only text is labelled here, since a label for the arm 1 does not mean the level 1."""
        return str(self.labels.get(name, name) if isinstance(name, str) else name)

    def name(self, name: Any, column: Any = None) -> str:
        """An arm's label names only that arm, and not a level of another `column`."""
        columns = {own for own, arm in self.known_arms if arm == name}
        return self.label(name) if not columns or str(column) in columns else str(name)

    def worded(self, text: str) -> str:
        of_arms = {str(key): label for key, label in self.labels.items()}
        return with_labels(text, self.name, lambda arm: of_arms.get(arm, arm))

    def prose(self, statements: Iterable[Statement]) -> str:
        return self.worded(" ".join(each.cited() for each in statements))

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

    def _written(self, value: float, digits: int) -> str:
        if np.isnan(value):
            return "undefined"
        if np.isinf(value):
            return "infinity" if value > 0 else "minus infinity"
        return f"{value:z.{digits}f}"

    def pvalue(self, value: float, levels: Sequence[float] = ()) -> str:
        if value > 0.999:
            return ">0.999"
        # An early boundary is far under 0.001, and the reader must see on which side this lies.
        if value < 0.001 and all(level >= 0.001 for level in levels):
            return "<0.001"
        return wording.pvalue(value, levels, least=3)


def nulls_of(plan: Plan, measure: Measure | None = None) -> list[float]:
    """Return what an interval is held against. Only the plan's own measure has a margin."""
    if measure is None or measure == plan.measure:
        return [plan.measure.null, plan.tested_value]
    return [measure.null]


SUMMARY = Style()
