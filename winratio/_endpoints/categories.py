"""Ranked categories of outcome, each with its own rule."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from winratio._columns.equality import key_for_levels
from winratio._columns.labels import read_levels
from winratio._columns.suspicions import of_outcomes
from winratio._columns.table import Table, is_name
from winratio._endpoints.base import (
    Component,
    Endpoint,
    Level,
    Profile,
    columns_of,
)
from winratio._endpoints.tiers import OPEN, IfBoth, Intervals, Tier, points, with_missing
from winratio._endpoints.values import bare, check_levels
from winratio._messages import listed, shown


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
        The levels from worst to best.
    within : endpoint, column or mapping, optional
        The rule within every level, or a mapping from some levels to theirs. It reads only the
        rows of that level. Without one, two patients of a level tie.
    name : str, optional
        Put before each level's name in reports.
    missing : {"tie", "worst", "raise"}
        As in `Continuous`, for a missing level. A rule in `within` has its own.

    Examples
    --------
    >>> Categories("outcome", levels=["Death", "Alive"], within={"Death": "day"})
    Categories('outcome', levels=('Death', 'Alive'), within={'Death': 'day'})
    """

    column: Hashable
    _: KW_ONLY
    levels: Sequence[Any]
    within: Endpoint | Hashable | Mapping[Any, Endpoint | Hashable] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._freeze("levels", ordered=True)
        check_levels(self.levels)
        if not self.levels:
            raise ValueError("levels is empty. List the levels from worst to best.")
        if isinstance(self.within, Mapping):
            object.__setattr__(self, "within", _Rules(self.within))
        for rule in self._rules():
            is_rule = isinstance(rule, Endpoint) and not isinstance(rule, Categories)
            if not (rule is None or is_rule or is_name(rule)):
                raise TypeError(
                    "within takes one column name or one endpoint other than Categories, or a "
                    f"mapping from levels to those, not {shown(rule)}."
                )

    def _rules(self) -> list[Any]:
        """Return each level's rule, or None."""
        if not isinstance(self.within, Mapping):
            return [self.within] * len(self.levels)
        key_of = key_for_levels(self.levels)
        rules = {key_of(level): rule for level, rule in self.within.items()}
        if len(rules) < len(self.within) or not set(rules) <= set(map(key_of, self.levels)):
            raise ValueError(
                f"within names {listed(self.within, 20)}, but may name only the levels "
                f"({listed(self.levels, 20)}), and each once."
            )
        return [rules.get(key_of(level)) for level in self.levels]

    def _columns(self) -> tuple[Hashable, ...]:
        rules = [rule for rule in self._rules() if rule is not None]
        names = [columns_of(rule) if isinstance(rule, Endpoint) else (rule,) for rule in rules]
        return tuple(dict.fromkeys([self.column, *(name for each in names for name in each)]))

    def _compare(self, table: Table) -> Component:
        profile = self._read_levels(table)
        return self._component(points(profile.values), self._order_in_words(), profile)

    def _read_levels(self, table: Table) -> Profile:
        column = table.column(self.column)
        (ranks, missing, _), _ = read_levels(column, self.levels)
        if not missing.all():
            n_best = np.count_nonzero(ranks[~missing] == len(self.levels) - 1)
            of_outcomes.blank_for_the_best_level(column, self.levels[-1], int(n_best), missing)
        return Profile("levels", ranks, missing, tuple(self.levels))

    def _order_in_words(self) -> str:
        return f"The better {self.column} wins; from worst to best: {listed(self.levels, 20)}."

    def _components(self, table: Table, treated: np.ndarray | None) -> list[Component]:
        profile = self._read_levels(table)
        missing = profile.missing
        order = self._order_in_words()
        if missing.any():
            order += self._report_missing(table, missing, treated)
        components = []
        for rank, (label, rule) in enumerate(zip(self.levels, self._rules(), strict=True)):
            members = (profile.values == rank) & ~missing
            inner = _read_within(rule, table, members, treated)
            tier = _at_level(members, profile.values > rank, inner.tier if inner else None)
            text = f"Within this level, {_within_in_words(inner, members)}"
            component = Component(
                name=str(label) if self.name is None else f"{self.name}: {label}",
                tier=with_missing(tier, missing, worst=self.missing == "worst"),
                rule=f"{order} {text}" if rank == 0 else text,
                missing=missing,
                endpoint=self,
                profile=profile,
                observed=_observed(members, missing, inner),
                level=Level(label, members, inner.profile, (inner,))
                if inner
                else Level(label, members, None),
            )
            components.append(component)
        return components


def _read_within(
    rule: Any, table: Table, members: np.ndarray, treated: np.ndarray | None
) -> Component | None:
    """Read a level's own rule, from the rows of that level alone."""
    if rule is None or not members.any():
        return None
    rows = table.take(np.flatnonzero(members))
    endpoint = rule if isinstance(rule, Endpoint) else bare(rows, rule)
    [component] = endpoint._components(rows, None if treated is None else treated[members])
    return component


def _within_in_words(inner: Component | None, members: np.ndarray) -> str:
    if inner is not None:
        return inner.rule[0].lower() + inner.rule[1:]
    return "they tie." if members.any() else "nobody is at this level."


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
    members: np.ndarray, missing: np.ndarray, inner: Component | None
) -> tuple[np.ndarray, ...]:
    groups = []
    for within in inner.observed if inner else ():
        groups.append(~missing)
        groups[-1][members] = within
    if not groups and missing.any():
        groups.append(~missing)
    return tuple(groups)
