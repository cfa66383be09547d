"""A measurement that is repeated at visits."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import timedelta
from typing import Any, Literal

import numpy as np

from winratio._base.messages import shown
from winratio._base.statements import Statement, all_named, named
from winratio._core.tiers.kinds import Intervals, Tier
from winratio._core.tiers.last_common import LastCommon
from winratio._data.equality import label_key
from winratio._data.input_checks import label_checks
from winratio._data.labels import own_order, read_levels
from winratio._data.numbers import Numbers, read_amount_for
from winratio._data.table import Column, Table
from winratio._endpoints.base import Compared, Criterion, Profile, rule
from winratio._endpoints.margins import Measured, ranked
from winratio._endpoints.values import check_levels, every_level, levels_of

MAX_VISITS = 5000
_MOST_NAMED = 12


@dataclass(frozen=True, kw_only=True)
class VisitsCriterion(Criterion):
    endpoint: LastCommonVisit
    profile: Profile
    # Each visit's values, of which only the `observed` mean anything.
    values: tuple[np.ndarray, ...]

    def tier_with_missing(self, *, worst: bool) -> Tier:
        # A patient with no visit has none in common with anyone, and so ties as it is.
        return super().tier_with_missing(worst=True) if worst else self.tier

    def compared(self, i: int, j: int) -> Compared:
        common = [visit for visit, group in enumerate(self.observed) if group[i] and group[j]]
        if not common:
            return Compared(None, None, "no common visit")
        a, b = (self.profile.written(self.values[common[-1]][patient]) for patient in (i, j))
        return Compared(a, b, f"{self.endpoint.columns[common[-1]]}, the last common visit")

    def values_compared(self) -> dict[str, Profile]:
        visits = zip(self.endpoint.columns, self.values, self.observed, strict=True)
        return {
            str(name): self.profile._replace(values=values, missing=~observed)
            for name, values, observed in visits
        }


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
        last = np.zeros(len(table))
        visits, observed, all_values = [], [], []
        for name in self.columns:
            visit, (values, missing, _) = self._read_visit(table.column(name), levels)
            last = np.where(missing, last, values)
            visits.append(visit)
            observed.append(~missing)
            all_values.append(values.copy())
        missing = ~np.any(observed, axis=0)
        is_higher = self.better == "higher"
        profile = Profile("last", last, missing, higher_is_better=is_higher)
        if levels:
            profile = Profile("levels", last, missing, tuple(levels), is_higher)
        return VisitsCriterion(
            name=self._title(),
            tier=LastCommon.of(observed, visits),
            missing=missing,
            endpoint=self,
            profile=profile,
            observed=tuple(observed),
            values=tuple(all_values),
        )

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
