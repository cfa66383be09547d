"""What the two time endpoints share: an origin, an end of follow-up, and a horizon."""

from collections.abc import Hashable, Sequence, Set
from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import Any

from winratio._base.messages import check_one_value, record
from winratio._base.statements import all_named, named
from winratio._data.numbers import amount_in_words, check_horizon, read_amount
from winratio._data.table import Table
from winratio._endpoints.base import Criterion, Endpoint, columns_of


class ColumnList(tuple[Hashable, ...]):
    """A frozen list of columns, where a plain tuple is the name of one."""

    def __repr__(self) -> str:
        return repr(list(self))


def names_in(given: Any) -> tuple[Hashable, ...]:
    if given is None:
        return ()
    return tuple(given) if isinstance(given, ColumnList) else (given,)


def _repeats(values: Any) -> bool:
    return len(set(map(str, values))) < len(values)


def columns_with_origins(endpoints: Sequence[Any]) -> list[Hashable]:
    """Return every column that the endpoints read, with those of any rules within them."""
    names: list[Hashable] = []
    for endpoint in endpoints:
        names += columns_of(endpoint) if isinstance(endpoint, Endpoint) else [endpoint]
        names += names_in(getattr(endpoint, "origin", None))
        if isinstance(endpoint, Endpoint):
            names += columns_with_origins(endpoint._inner_rules())
    return names


class Timed(Endpoint):
    follow_up: Hashable | Sequence[Hashable] | None
    origin: Hashable | None
    horizon: float | timedelta | None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_horizon(self.horizon)
        check_one_value("origin", self.origin)
        self._freeze_names("follow_up")

    def _freeze_names(self, argument: str) -> None:
        given = getattr(self, argument)
        if getattr(given, "ndim", 0) == 1 and (given.dtype.kind in "bfmM" or _repeats(given)):
            raise TypeError(
                f"{argument} takes the name of a column, and not its values. Assign them to a new "
                "column of X, and name that."
            )
        if isinstance(given, list) or getattr(given, "ndim", 0) == 1:
            if len(given) == 0:
                raise ValueError(f"{argument} is an empty list. Name one or more columns.")
            object.__setattr__(self, argument, ColumnList(given))
        for name in names_in(getattr(self, argument)):
            check_one_value(argument, name, "column name, or a list of them")

    def _known_at(self, horizon: Any, later: Set[str]) -> Endpoint:
        """It keeps its own horizon, if that is earlier."""
        ends = [horizon] if self.horizon is None else [self.horizon, horizon]
        changes: dict[str, Any] = {"horizon": min(ends, key=partial(read_amount, "horizon"))}
        return replace(self, **changes)

    def _follow_up_in_words(self) -> str:
        names = names_in(self.follow_up)
        return f"the earliest of {all_named(names)}" if len(names) > 1 else named(names[0])

    def _is_in_days(self, read: Criterion | None) -> bool:
        return self.origin is not None or (read is not None and read.outcome.is_in_days)

    def _up_to(self, read: Criterion | None) -> str:
        if self.horizon is None:
            return ""
        return f", up to {amount_in_words(self.horizon, self._is_in_days(read))}"

    def _clock_in_words(self, read: Criterion | None) -> str:
        text = ""
        if self.horizon is not None:
            horizon = amount_in_words(self.horizon, self._is_in_days(read))
            text = f" Follow-up is cut at {horizon}, and an event just then counts."
        if self.origin is not None:
            return f"{text} Times are in days from {named(self.origin)}, which is day 0."
        return f"{text} Times are in days." if self._is_in_days(read) else text


def last_time(endpoint: Timed, table: Table) -> float:
    """Return the latest time at which the endpoint observes anyone."""
    with record(quiet=True):
        timing = endpoint._compare(table).timing
    return float(timing.ends.max())
