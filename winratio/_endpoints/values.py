"""Endpoints with one value a patient."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import timedelta
from typing import Any, Literal

import numpy as np

from winratio._base.messages import check_choice, check_flag, listed, shown, warn
from winratio._base.statements import ADVICE, Statement, named, named_value
from winratio._core.tiers.kinds import Intervals, intervals, points
from winratio._data import decimals
from winratio._data.input_checks import label_checks, outcome_checks
from winratio._data.labels import own_order, read_levels
from winratio._data.numbers import (
    Numbers,
    amount_in_words,
    read_amount,
    read_amount_for,
    read_measurements,
)
from winratio._data.parsing import DURATIONS, cased_key, label_key, tidy
from winratio._data.status import read_binary
from winratio._data.table import Column, Table
from winratio._endpoints.base import Criterion, Endpoint, check_margin, margin_in_words, rule
from winratio._endpoints.outcomes.scores import Amounts, OrderedLevels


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
                f"A relative margin of {margin:g} is {100 * margin:g}%. {ADVICE}For {margin:g}%, "
                f"write margin={margin / 100:g}.",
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

    def _in_brief(self, read: Criterion | None) -> list[str]:
        return [f"{self.better} is better{self._margin_in_words()}"]


def ranked(values: np.ndarray, better: str, margin: float = 0, strict: bool = False) -> Intervals:
    values = decimals.comparable(values, margin)
    tier = intervals(values, decimals.least_winner(values, margin, strict))
    return tier if better == "higher" else tier.reversed()


@dataclass(frozen=True, repr=False)
class _OneColumn(Endpoint):
    column: Hashable

    def _columns(self) -> tuple[Hashable, ...]:
        return (self.column,)


@dataclass(frozen=True, repr=False)
class Continuous(_OneColumn, Measured):
    """A measurement, such as a score or a distance.

    Parameters
    ----------
    column : str or int
        The column of numbers.
    better : {"higher", "lower"}
        Which way is good news.
    margin : float or timedelta
        A patient wins when better by at least this much; with 0, by anything.
    strict : bool
        Ask for more than the margin, or for passing the cutoff.
    relative : bool
        `margin` is a share of the loser's value, such as 0.25. Values must be positive.
    cutoff : float or timedelta, optional
        Instead of a margin: one who reaches this value beats one who does not.
    name : str, optional
        The name in reports; by default the column's.
    missing : {"tie", "worst", "raise"}
        A missing value sends the pair on to the next endpoint, loses to every observed value,
        or is an error.

    Raises
    ------
    ValueError
        If `cutoff` comes with `margin`, or a relative margin is not a share.

    Examples
    --------
    >>> Continuous("kccq_change", margin=5)
    Continuous('kccq_change', margin=5)
    """

    _: KW_ONLY
    better: Literal["higher", "lower"] = "higher"
    margin: float | timedelta = 0
    strict: bool = False
    relative: bool = False
    cutoff: float | timedelta | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.cutoff is not None:
            read_amount("cutoff", self.cutoff, -np.inf)
            if self.margin:
                raise ValueError(
                    "cutoff and margin cannot be combined: one compares a patient with a bound, "
                    "and the other with a patient. For both, list two endpoints."
                )

    def _compare(self, table: Table) -> Criterion:
        if self.cutoff is not None:
            return self._compare_responders(table)
        tier, numbers = self._read(table.column(self.column))
        if self.margin and not self.relative:
            margin, observed = read_amount("margin", self.margin), numbers.values[~numbers.missing]
            outcome_checks.margin_beyond_every_gap(self._title(), margin, observed)
        outcome = Amounts(
            values=numbers.values,
            missing=numbers.missing,
            higher_is_better=self.better == "higher",
            is_in_days=numbers.were_durations,
            is_relative=self.relative,
        )
        return self._criterion(tier, outcome)

    def _statements(self, read: Criterion | None) -> list[Statement]:
        name, is_in_days = named(self.column), read is not None and read.outcome.is_in_days
        if self.cutoff is None:
            unit = " Durations are in days." if is_in_days else ""
            return [rule(f"The {self.better} {name} wins{self._margin_in_words()}.{unit}")]
        bound = self._cutoff_in_words(read)
        return [rule(f"A responder, whose {name} is {bound}, beats one who is not.")]

    def _in_brief(self, read: Criterion | None) -> list[str]:
        if self.cutoff is None:
            return super()._in_brief(read)
        return [f"a response is {self._cutoff_in_words(read)}"]

    def _cutoff_in_words(self, read: Criterion | None) -> str:
        if self.better == "higher":
            bound = "above" if self.strict else "at least"
        else:
            bound = "below" if self.strict else "at most"
        return f"{bound} {amount_in_words(self.cutoff, bool(read and read.outcome.is_in_days))}"

    def _compare_responders(self, table: Table) -> Criterion:
        column = table.column(self.column)
        side = 1 if self.better == "higher" else -1
        numbers = read_measurements(column, has_threshold=True)
        label_checks.ignored_order(column.title, own_order(column) or ())
        cutoff = side * read_amount_for(column, numbers, "cutoff", self.cutoff)
        values = decimals.comparable(side * numbers.values, abs(cutoff))
        responds = decimals.reaches(values, cutoff, self.strict)
        outcome = OrderedLevels(
            values=responds,
            missing=numbers.missing,
            is_in_days=numbers.were_durations,
            levels=("no response", "response"),
            is_binary=True,
        )
        return self._criterion(points(responds), outcome)


@dataclass(frozen=True, repr=False)
class Ordinal(_OneColumn):
    """Ordered levels, such as a functional class.

    Parameters
    ----------
    column : str or int
        The column of levels.
    levels : list, optional
        The levels from low to high. Without it the column must be numeric or an ordered
        categorical.
    better : {"higher", "lower"}
        Which end of the levels is good news.
    name : str, optional
        As in `Continuous`.
    missing : {"tie", "worst", "raise"}
        As in `Continuous`.

    Raises
    ------
    ValueError
        If `levels` repeats a level, or the fit finds a value that is not among them.

    Examples
    --------
    >>> Ordinal("nyha", levels=["I", "II", "III", "IV"], better="lower")
    Ordinal('nyha', levels=('I', 'II', 'III', 'IV'), better='lower')
    """

    _: KW_ONLY
    levels: Sequence[Any] | None = None
    better: Literal["higher", "lower"] = "higher"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("better", self.better, ("higher", "lower"))
        self._freeze("levels", ordered=True)
        if self.levels is not None:
            check_levels(self.levels)

    def _compare(self, table: Table) -> Criterion:
        numbers, levels = read_levels(table.column(self.column), self.levels)
        outcome = OrderedLevels(
            values=numbers.values,
            missing=numbers.missing,
            higher_is_better=self.better == "higher",
            levels=tuple(levels or ()),
        )
        return self._criterion(ranked(numbers.values, self.better), outcome)

    def _statements(self, read: Criterion | None) -> list[Statement]:
        levels = levels_of(self.levels, read)
        if not levels:
            return [rule(f"The {self.better} {named(self.column)} wins.")]
        order = every_level(self.column, levels if self.better == "higher" else levels[::-1])
        return [rule(f"The better {named(self.column)} wins; from worst to best: {order}.")]

    def _in_brief(self, read: Criterion | None) -> list[str]:
        levels = levels_of(self.levels, read)
        if not levels:
            return [f"{self.better} is better"]
        return [f"{named_value(self.column, levels[-1 if self.better == 'higher' else 0])} is best"]


@dataclass(frozen=True, repr=False)
class Binary(_OneColumn):
    """An outcome with two values.

    Parameters
    ----------
    column : str or int
        The column, with at most two values.
    better : object
        The value that is good news. There is no default, so that ``death=1`` cannot pass for it.
    name : str, optional
        As in `Continuous`.
    missing : {"tie", "worst", "raise"}
        As in `Continuous`.

    Raises
    ------
    ValueError
        If the fit finds more than two values, or two of which `better` is neither.

    Examples
    --------
    >>> Binary("stroke", better=0)
    Binary('stroke', better=0)
    """

    _: KW_ONLY
    better: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.better, Hashable) or label_key(self.better) is None:
            raise ValueError(
                f"better must be one of the column's values, not {shown(self.better)}."
            )

    def _compare(self, table: Table) -> Criterion:
        (values, missing, _), levels = read_binary(table, self.column, self.better)
        outcome = OrderedLevels(values=values, missing=missing, levels=levels, is_binary=True)
        return self._criterion(points(values), outcome)

    def _statements(self, read: Criterion | None) -> list[Statement]:
        better = every_level(self.column, [self.better])
        return [rule(f"{named(self.column)} = {better} wins over the other value.")]

    def _in_brief(self, read: Criterion | None) -> list[str]:
        return [f"{named_value(self.column, self.better)} is better"]


def bare(table: Table, name: Hashable) -> Endpoint:
    """Return what a column's name alone stands for."""
    return Continuous(name) if own_order(table.column(name)) is None else Ordinal(name)


def levels_of(declared: Sequence[Any] | None, read: Criterion | None) -> Sequence[Any]:
    """An ordered categorical brings its own levels."""
    return declared or (read.outcome.levels if read else ())


def every_level(column: Hashable, levels: Sequence[Any]) -> str:
    return ", ".join(named_value(column, level, shown(level)) for level in levels)


def check_levels(levels: Any) -> None:
    if not isinstance(levels, tuple):
        raise TypeError(f"levels must be a list from low to high, not {shown(levels)}.")
    # Levels that are written with care may differ in case alone, as genotypes do.
    is_careful = all(level == tidy(level) for level in levels if isinstance(level, str))
    keys = [*map(cased_key if is_careful else label_key, levels)]
    if None in keys or len(set(keys)) < len(keys):
        raise ValueError(
            f"levels ({listed(levels, 20)}) repeats a level or has one that reads as missing. "
            "List each level once, with no surrounding spaces."
        )
