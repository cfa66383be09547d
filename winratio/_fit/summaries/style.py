"""How numbers and names are written: in full for a summary, and as in a journal for a report."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from winratio._base import wording
from winratio._base.messages import check_count, shown
from winratio._base.statements import Statement, in_words, unmarked, with_labels, without_advice
from winratio._core.inference.measures import Measure
from winratio._core.inference.normal import Inference
from winratio._data.parsing import label_key
from winratio._endpoints.base import as_tuple
from winratio._fit.plan import Plan

_MOST_DIGITS = 10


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
        self,
        labels: Mapping[Any, Any],
        digits: int,
        arms: Iterable[tuple[Any, Any]] = (),
        extra_digits: bool = True,
    ) -> None:
        """`arms` has the column and the label of each arm in the document."""
        self.labels = labels
        self.digits = digits
        self.known_arms = {(str(column), str(label)) for column, label in arms}
        self.of_values = {
            (str(key[0]), label_key(key[1])): text
            for key, text in labels.items()
            if isinstance(key, tuple) and len(key) == 2
        }
        self.extra_digits = extra_digits
        # Without extra digits, each figure that hides something, with its longer form.
        self.hidden: list[tuple[str, str]] = []

    def value(self, column: Any, value: Any) -> str | None:
        """Return the label of a value in this column, if it has one."""
        found = self.of_values.get((str(column), label_key(value)))
        if found is None and (str(column), str(value)) in self.known_arms:
            return next((text for key, text in self.labels.items() if str(key) == str(value)), None)
        return found

    def label(self, name: Any) -> str:
        """Only text is labelled here, since a label for the arm 1 does not mean the level 1."""
        return str(self.labels.get(name, name) if isinstance(name, str) else name)

    def name(self, name: Any, column: Any = None) -> str:
        """An arm's label names only that arm, and not a level of another `column`."""
        columns = {own for own, arm in self.known_arms if arm == name}
        plain = self.label(name) if not columns else str(name)
        return plain if column is None else self.value(column, name) or plain

    def worded(self, text: str) -> str:
        return with_labels(text, self.name, self.arm_alone, self.value)

    def arm_alone(self, arm: str) -> str:
        """Label an arm whose column is not at hand."""
        found = [self.value(column, arm) for column, own in sorted(self.known_arms) if own == arm]
        found += [text for key, text in self.labels.items() if str(key) == arm]
        return next(filter(None, found), arm)

    def note(self, text: str) -> str:
        """Return what a warning found, with a label for each of the user's names that it quotes."""
        names = [name for name in self.labels if isinstance(name, str)]
        labelled = {shown(name): f"'{self.name(name)}'" for name in names}
        text = without_advice(text)
        if labelled:
            text = re.sub(
                "|".join(map(re.escape, labelled)), lambda found: labelled[found[0]], text
            )
        return self.worded(text)

    def prose(self, statements: Iterable[Statement]) -> str:
        return self.worded(" ".join(each.cited() for each in statements))

    def arm(self, label: Any, column: Any, default: str) -> str:
        """A label such as True or 2 means nothing to a reader without its column."""
        if label is None:
            return default
        if isinstance(label, tuple) and label in self.labels:
            return str(self.labels[label])
        arms = {each: self.value(column, each) or self.labels.get(each) for each in as_tuple(label)}
        words = in_words(text or each for each, text in arms.items())
        if all(
            text or (isinstance(each, str) and not each.isdigit()) for each, text in arms.items()
        ):
            return words
        return default if column is None else f"{self.name(column)} {words}"

    def arms(self, plan: Plan, column: Any) -> list[str]:
        return [
            self.arm(plan.treatment, column, "Treatment"),
            self.arm(plan.control, column, "Control"),
        ]

    def number(self, value: float, apart_from: Sequence[float] = ()) -> str:
        return self._chosen(self._written(value, self.digits), super().number(value, apart_from))

    def with_ends(self, value: float, low: float, high: float, nulls: Sequence[float]) -> list[str]:
        longer = super().with_ends(value, low, high, nulls)
        if self.extra_digits:
            return longer
        fixed = [self._written(each, self.digits) for each in (value, low, high)]
        self._chosen(" to ".join(fixed[1:]), " to ".join(longer[1:]))
        return fixed

    def _chosen(self, fixed: str, longer: str) -> str:
        if self.extra_digits or fixed == longer:
            return longer
        self.hidden.append((fixed, longer))
        return fixed

    def _written(self, value: float, digits: int) -> str:
        if np.isnan(value):
            return "undefined"
        if np.isinf(value):
            return "infinity" if value > 0 else "minus infinity"
        return wording.fixed(value, digits)

    def pvalue(self, value: float, levels: Sequence[float] = ()) -> str:
        if value > 0.999:
            return ">0.999"
        # An early boundary is far under 0.001, and the reader must see on which side this lies.
        if value < 0.001 and all(level >= 0.001 for level in levels):
            return "<0.001"
        fixed = "<0.001" if value < 0.001 else self._written(value, 3)
        return self._chosen(fixed, wording.pvalue(value, levels, least=3))


def nulls_of(plan: Plan, measure: Measure | None = None) -> list[float]:
    """Return what an interval is held against. Only the plan's own measure has a margin."""
    if measure is None or measure == plan.measure:
        return [plan.measure.null, plan.tested_value]
    return [measure.null]


SUMMARY = Style()


def check_digits(digits: int) -> None:
    check_count("digits", digits, 0)
    if digits > _MOST_DIGITS:
        raise ValueError(f"digits must be at most {_MOST_DIGITS}, but is {digits}.")


def style_of_a_figure(digits: int | None) -> Style:
    """With `digits`, a figure rounds as a report does."""
    if digits is None:
        return SUMMARY
    check_digits(digits)
    return JournalStyle({}, digits)
