"""What a refit may take over from the fit before it, since its columns have not changed."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from winratio._base.messages import Caution, record, send
from winratio._data.table import Table

Found = TypeVar("Found")


class _Reading(NamedTuple):
    arguments: tuple[Any, ...]
    table: Table
    # Every column that it looked at, for its checks too.
    names: set[Hashable]
    found: Any
    cautions: list[Caution]


@dataclass
class PreviousFit:
    """Each fit of a series updates it for the next."""

    readings: dict[Hashable, _Reading] = field(default_factory=dict)
    # The pairs that were counted on those readings.
    counts: dict[Any, Any] = field(default_factory=dict)
    patients_counted: np.ndarray | None = None
    # The copies of columns that await a checksum.
    copies: dict[str, Any] = field(default_factory=dict)

    def turn_to(self, stratum_arms: np.ndarray) -> None:
        """Forget the pairs of other patients or arms, which would only take up memory."""
        if self.patients_counted is None or not np.array_equal(self.patients_counted, stratum_arms):
            self.counts.clear()
        self.patients_counted = stratum_arms


_series: ContextVar[PreviousFit | None] = ContextVar("series", default=None)


@contextmanager
def series_of_fits(previous: PreviousFit | None) -> Iterator[None]:
    """Let this thread's fits take over from one another; with None, let each stand alone."""
    token = _series.set(previous)
    try:
        yield
    finally:
        _series.reset(token)


def previous_fit() -> PreviousFit | None:
    return _series.get()


def read_once(key: Hashable, read: Callable[..., Found], table: Table, *arguments: Any) -> Found:
    """Return ``read(table, *arguments)``, or the previous fit's result if all is the same.

    So `read` must depend on nothing but the table and these arguments.
    """
    previous = previous_fit()
    if previous is None:
        return read(table, *arguments)
    last = previous.readings.get(key)
    if last is not None and _is_unchanged(last, table, arguments):
        for caution in last.cautions:
            send(caution)
        return last.found
    table.asked_for.clear()
    with record() as cautions:
        found = read(table, *arguments)
    previous.readings[key] = _Reading(arguments, table, set(table.asked_for), found, cautions)
    return found


def _is_unchanged(last: _Reading, table: Table, arguments: tuple[Any, ...]) -> bool:
    return (
        all(map(_is_same, last.arguments, arguments))
        and last.table.labels == table.labels
        and np.array_equal(last.table.rows, table.rows)
        and last.table.frame.index.equals(table.frame.index)
        and all(same_cells(last.table.whole_array(n), table.whole_array(n)) for n in last.names)
    )


def _is_same(one: Any, other: Any) -> bool:
    if isinstance(one, np.ndarray):
        return np.array_equal(one, other)
    try:
        return one is other or (one == other) is True
    except (TypeError, ValueError):  # It holds arrays.
        return False


def same_cells(one: Any, other: Any) -> bool:
    """Compare two columns' arrays, which are NumPy's or pandas' own."""
    if one.dtype != other.dtype:
        return False
    if one.dtype == object:
        try:
            return one.tolist() == other.tolist()
        except (TypeError, ValueError):  # Arrays and pandas.NA do not say whether they are equal.
            return False
    if isinstance(one.dtype, np.dtype):
        return one.tobytes() == other.tobytes()
    if isinstance(one.dtype, pd.CategoricalDtype):
        return one.categories.equals(other.categories) and one.equals(other)
    return one.equals(other)
