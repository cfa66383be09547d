"""A measurement that is repeated at visits."""

from __future__ import annotations

from collections.abc import Hashable, Sequence, Set
from dataclasses import KW_ONLY, dataclass, replace
from datetime import timedelta
from typing import Any, Literal

import numpy as np

from winratio._base.messages import shown
from winratio._base.statements import Statement, all_named, named
from winratio._core.tiers.kinds import Intervals, Tier
from winratio._core.tiers.last_common import LastCommon
from winratio._data.input_checks import label_checks
from winratio._data.labels import own_order, read_levels
from winratio._data.numbers import Numbers, read_amount_for
from winratio._data.parsing import label_key
from winratio._data.table import Column, Table
from winratio._endpoints.base import Criterion, Endpoint, rule
from winratio._endpoints.outcomes.scores import Amounts, OrderedLevels
from winratio._endpoints.values import Measured, check_levels, every_level, levels_of, ranked

MAX_VISITS = 5000
_MOST_NAMED = 12


@dataclass(frozen=True, repr=False)
class LastCommonVisit(Measured):
    """A measurement, compared at the last visit that both patients have, and at no other.

    Parameters
    ----------
    columns : list
        A column for each visit, in order of time.
    levels : list, optional
        For ordered text, the levels from low to high. `margin` then counts levels. An ordered
        categorical of text needs none.
    better, margin, strict, relative, name
        As in `Continuous`.
    missing : {"tie", "worst", "raise"}
        As in `Continuous`, for a patient with no visit at all. Two patients who have visits, but
        none in common, always go on to the next endpoint.

    Raises
    ------
    ValueError
        If `columns` repeats a visit, or `levels` comes with a relative margin.

    Examples
    --------
    >>> LastCommonVisit(["KCCQ_CHG_12", "KCCQ_CHG_52"], margin=5)
    LastCommonVisit(('KCCQ_CHG_12', 'KCCQ_CHG_52'), margin=5)
    """

    columns: Sequence[Hashable]
    _: KW_ONLY
    better: Literal["higher", "lower"] = "higher"
    margin: float | timedelta = 0
    strict: bool = False
    relative: bool = False
    levels: Sequence[Any] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._freeze("columns", ordered=True)
        if not isinstance(self.columns, tuple) or not self.columns:
            raise TypeError(f"columns must list the visits in order, not {shown(self.columns)}.")
        if len(self.columns) > MAX_VISITS:
            raise ValueError(
                f"columns lists {len(self.columns):,} visits, and the limit is {MAX_VISITS:,}. "
                "Check that they are visits, and not dates or records; or keep one a week."
            )
        self._freeze("levels", ordered=True)
        if self.levels is not None:
            check_levels(self.levels)
            if self.relative:
                raise ValueError("Levels have no size of which a margin is a share. Drop relative.")
        if len(set(map(repr, self.columns))) < len(self.columns):
            raise ValueError(f"columns repeats a visit: {shown(self.columns)}. List each once.")

    def _columns(self) -> tuple[Hashable, ...]:
        return tuple(self.columns)

    def _title(self) -> str:
        """By default, what the visits' names share."""
        stem, *others = {str(name).rstrip("0123456789_ .-") for name in self.columns}
        return stem if self.name is None and stem and not others else super()._title()

    def _compare(self, table: Table) -> Criterion:
        label_checks.visits_out_of_order(self.columns)
        label_checks.summaries_among_visits(self.columns)
        levels = self.levels or _levels_in_text(table.column(self.columns[-1]))
        kind = OrderedLevels if levels else Amounts
        last = np.zeros(len(table))
        tiers, by_visit = [], {}
        for name in self.columns:
            tier, (values, missing, _) = self._read_visit(table.column(name), levels)
            last = np.where(missing, last, values)
            tiers.append(tier)
            visit = kind(
                values=values.copy(),
                missing=missing,
                higher_is_better=self.better == "higher",
                levels=tuple(levels),
                is_relative=self.relative,
            )
            by_visit[str(name) if str(name) not in by_visit else repr(name)] = visit
        observed = tuple(~each.missing for each in by_visit.values())
        missing = ~np.any(observed, axis=0)
        outcome = replace(visit, values=last, missing=missing, is_last_value=True)
        criterion = self._criterion(LastCommon.of(observed, tiers), outcome)
        return replace(criterion, observed=observed, by_column=by_visit)

    def _with_missing(self, tier: Tier, missing: np.ndarray) -> Tier:
        # A patient with no visit has none in common with anyone, and so ties as it is.
        return super()._with_missing(tier, missing) if self.missing == "worst" else tier

    def _compared(self, read: Criterion, i: int, j: int) -> tuple[Any, Any, str]:
        for name, visit in reversed(list(read.by_column.items())):
            if not visit.missing[[i, j]].any():
                a, b, _ = visit.compared(i, j)
                return a, b, f"{name}, the last common visit"
        return None, None, "no common visit"

    def _known_at(self, horizon: Any, later: Set[str]) -> Endpoint | None:
        visits = [name for name in self.columns if str(name) not in later]
        if len(visits) == len(self.columns):
            return super()._known_at(horizon, later)
        return replace(self, columns=visits) if visits else None

    def _read_visit(self, column: Column, levels: Sequence[Any]) -> tuple[Intervals, Numbers]:
        if not levels:
            return self._read(column)
        # At a late visit all who attend may well share a level, which is no cause for a warning.
        numbers, _ = read_levels(column, levels, may_be_few=True)
        margin = read_amount_for(column, numbers, "margin", self.margin)
        return ranked(numbers.values, self.better, margin, self.strict), numbers

    def _statements(self, read: Criterion | None) -> list[Statement]:
        names, first, last = all_named(self.columns), self.columns[0], self.columns[-1]
        if len(self.columns) > _MOST_NAMED:
            names = f"the {len(self.columns):,} visits from {named(first)} to {named(last)}"
        text = (
            f"At the last of {names} that both patients have, and at no other, the {self.better} "
            f"value wins{self._margin_in_words()}."
        )
        levels = levels_of(self.levels, read)
        if levels:
            text += f" The levels, from low to high, are {every_level(last, levels)}."
        return [rule(text)]

    def _in_brief(self, read: Criterion | None) -> list[str]:
        return ["at the last common visit", *super()._in_brief(read)]

    def _missing_in_words(self) -> str:
        is_worst = self.missing == "worst"
        return " A patient with no visit loses to every patient with one." if is_worst else ""


def _levels_in_text(column: Column) -> list[Any]:
    """Return an ordered categorical's levels, unless they are numbers."""
    levels = own_order(column) or []
    if not any(isinstance(label_key(level), str) for level in levels):
        return []
    label_checks.alphabetical_order(column.title, levels)
    return levels
