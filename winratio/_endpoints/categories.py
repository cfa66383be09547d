"""Ranked categories of outcome, each with its own rule."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

import numpy as np

from winratio._base.messages import check_one_value, listed, shown
from winratio._base.statements import Statement, as_one_title, named, named_value
from winratio._core.tiers.kinds import OPEN, IfBoth, Intervals, InTurn, Tier, points
from winratio._data.input_checks import outcome_checks
from winratio._data.labels import read_levels
from winratio._data.parsing import key_for_levels
from winratio._data.table import Table, is_name
from winratio._endpoints.base import (
    Criterion,
    Endpoint,
    Hierarchy,
    Level,
    columns_of,
    hierarchy_of,
    rule,
)
from winratio._endpoints.outcomes.scores import OrderedLevels
from winratio._endpoints.timed import ColumnList, names_in
from winratio._endpoints.values import Continuous, bare, check_levels

MAX_LEVELS = 200
Within: TypeAlias = Endpoint | Hashable | Sequence[Endpoint | Hashable] | None


class _Rules(dict[Any, Any]):
    """A copy of the user's mapping that can be hashed, as every endpoint can."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


@dataclass(frozen=True, repr=False)
class Categories(Endpoint):
    """Ranked categories of outcome: the better level wins, and within a level its own rule decides.

    Each level is a tier of the results, and a pair counts at its worse patient's level.

    Parameters
    ----------
    column : str or int
        The column of each patient's level.
    levels : list
        The levels from worst to best, such as an ordered categorical's ``.cat.categories``.
    within : endpoint, column, list or mapping, optional
        The rule within every level, or a mapping from some levels to theirs. A list of rules is
        tried in turn. They read only the rows of that level. Without one, its patients tie.
    name : str, optional
        Put before each level's name in reports.
    missing : {"tie", "worst", "raise"}
        As in `Continuous`, for a missing level. A rule in `within` has its own.

    Raises
    ------
    ValueError
        If there are over 200 levels, or `within` names one that `levels` lacks.

    Examples
    --------
    >>> Categories("outcome", levels=["Death", "Alive"], within={"Death": "day"})
    Categories('outcome', levels=('Death', 'Alive'), within={'Death': 'day'})
    """

    column: Hashable
    _: KW_ONLY
    levels: Sequence[Any]
    within: Within | Mapping[Any, Within] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_one_value("column", self.column)
        self._freeze("levels", ordered=True)
        if isinstance(self.levels, tuple) and len(self.levels) > MAX_LEVELS:
            raise ValueError(
                f"Categories makes a tier of each level, and takes at most {MAX_LEVELS}, but "
                f"{shown(self.column)} has {len(self.levels):,}. Check that it is no identifier. "
                "For a score, use Ordinal or Continuous."
            )
        check_levels(self.levels)
        if not self.levels:
            raise ValueError("levels is empty. List the levels from worst to best.")
        if isinstance(self.within, Mapping):
            frozen = _Rules({level: _frozen(rules) for level, rules in self.within.items()})
            object.__setattr__(self, "within", frozen)
        else:
            object.__setattr__(self, "within", _frozen(self.within))
        for inner in self._inner_rules():
            is_rule = isinstance(inner, Endpoint) and not isinstance(inner, Categories)
            if not (is_rule or is_name(inner)):
                raise TypeError(
                    "within takes a column name, an endpoint other than Categories, a list of "
                    f"those, or a mapping from levels to any of these; not {shown(inner)}."
                )

    def _rules(self) -> list[tuple[Any, ...]]:
        """Return each level's rules."""
        if not isinstance(self.within, Mapping):
            return [names_in(self.within)] * len(self.levels)
        key_of = key_for_levels(self.levels)
        rules = {key_of(level): rule for level, rule in self.within.items()}
        if len(rules) < len(self.within) or not set(rules) <= set(map(key_of, self.levels)):
            raise ValueError(
                f"within names {listed(self.within, 20)}, but may name only the levels "
                f"({listed(self.levels, 20)}), and each once."
            )
        return [names_in(rules.get(key_of(level))) for level in self.levels]

    def _inner_rules(self) -> list[Any]:
        return list(itertools.chain(*self._rules()))

    def _columns(self) -> tuple[Hashable, ...]:
        names = [self.column]
        for inner in self._inner_rules():
            names += columns_of(inner) if isinstance(inner, Endpoint) else [inner]
        return tuple(dict.fromkeys(names))

    def _compare(self, table: Table) -> Criterion:
        outcome = self._read_levels(table)
        return self._criterion(points(outcome.values), outcome)

    def _read_levels(self, table: Table) -> OrderedLevels:
        column = table.column(self.column)
        (ranks, missing, _), _ = read_levels(column, self.levels)
        if not missing.all():
            n_best = np.count_nonzero(ranks[~missing] == len(self.levels) - 1)
            outcome_checks.blank_for_the_best_level(column, self.levels[-1], int(n_best), missing)
        return OrderedLevels(values=ranks, missing=missing, levels=tuple(self.levels))

    @property
    def _n_tiers(self) -> int:
        return len(self.levels)

    def _statements(self, read: Criterion | None) -> list[Statement]:
        order = ", ".join(named_value(self.column, level) for level in self.levels)
        return [rule(f"The better {named(self.column)} wins; from worst to best: {order}.")]

    def _in_brief(self, read: Criterion | None) -> list[str]:
        worst, best = (named_value(self.column, self.levels[k]) for k in (0, -1))
        within = ["with further rules within them"] if self._inner_rules() else []
        return [f"{len(self.levels)} ranked categories, from {worst} to {best}", *within]

    def _in_words(self, read: Sequence[Criterion | None]) -> Hierarchy:
        _, [order], conventions, in_brief = super()._in_words(read)
        titles, texts = [], []
        for label, rules, criterion in zip(self.levels, self._rules(), read, strict=True):
            inner = criterion.level.rules if criterion and criterion.level else ()
            # Unread, a column's name says only that its higher value wins.
            endpoints = [each if isinstance(each, Endpoint) else Continuous(each) for each in rules]
            endpoints = [each.endpoint for each in inner if each.endpoint] or endpoints
            text = "Two patients at this level tie."
            if endpoints:
                within = hierarchy_of(endpoints, inner)
                text = f"Within this level: {' If that ties: '.join(within.rules)}"
                conventions += within.conventions
            prefix = "" if self.name is None else f"{named(self.name)}: "
            titles.append(as_one_title(prefix + named_value(self.column, label)))
            texts.append(text)
        texts[0] = f"{order} A pair counts at its worse patient's level. {texts[0]}"
        return Hierarchy(titles, texts, conventions, in_brief)

    def _criteria(self, table: Table) -> list[Criterion]:
        outcome = self._read_levels(table)
        missing = outcome.missing
        if missing.any():
            self._check_missing(table, missing)
        criteria = []
        for rank, (label, rules) in enumerate(zip(self.levels, self._rules(), strict=True)):
            members = (outcome.values == rank) & ~missing
            inner = _read_within(rules, table, members)
            tier = _at_level(members, outcome.values > rank, _in_turn(inner))
            criterion = Criterion(
                name=str(label) if self.name is None else f"{self.name}: {label}",
                tier=self._with_missing(tier, missing),
                missing=missing,
                endpoint=self,
                outcome=outcome,
                observed=_observed(members, missing, inner),
                level=Level(label, members, inner[0].outcome if inner else None, tuple(inner)),
            )
            criteria.append(criterion)
        return criteria


def _frozen(rules: Any) -> Any:
    return ColumnList(rules) if isinstance(rules, list) else rules


def _read_within(rules: Sequence[Any], table: Table, members: np.ndarray) -> list[Criterion]:
    """Read a level's own rules, from the rows of that level alone."""
    if not rules or not members.any():
        return []
    rows = table.take(np.flatnonzero(members))
    criteria = []
    for inner in rules:
        endpoint = inner if isinstance(inner, Endpoint) else bare(rows, inner)
        criteria += endpoint._criteria(rows)
    return criteria


def _in_turn(inner: list[Criterion]) -> Tier | None:
    if len(inner) > 1:
        return InTurn([each.tier for each in inner])
    return inner[0].tier if inner else None


def _at_level(members: np.ndarray, better: np.ndarray, within: Tier | None) -> Tier:
    """Decide the pairs whose worse patient is one of the members. Worse patients tie with all."""
    lo = np.where(better, OPEN, np.where(members, 0, -OPEN)).astype(np.int32)
    hi = np.where(members, 0, OPEN).astype(np.int32)
    if isinstance(within, Intervals):
        # Ranked anew, the open ends of the rule come to lie below the better levels.
        ends = np.unique(np.append(within.lo, within.hi), return_inverse=True)[1]
        lo[members], hi[members] = np.split(ends, 2)
    elif within is not None:
        return IfBoth(np.where(members, members.cumsum() - 1, -1), within, Intervals(lo, hi))
    return Intervals(lo, hi)


def _observed(
    members: np.ndarray, missing: np.ndarray, inner: list[Criterion]
) -> tuple[np.ndarray, ...]:
    """A pair has its values if it has those of every rule."""
    with_gaps = sorted((each for each in inner if each.observed), key=lambda e: -len(e.observed))
    groups = []
    for within in with_gaps[0].observed if with_gaps else ():
        group = ~missing
        group[members] = np.all([within, *(~each.missing for each in with_gaps[1:])], axis=0)
        groups.append(group)
    if not groups and missing.any():
        groups.append(~missing)
    return tuple(groups)
