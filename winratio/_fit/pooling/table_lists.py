"""A list of imputed tables, where one table could stand."""

from collections.abc import Sequence
from typing import Any

from winratio._base.messages import shown
from winratio._data.input_checks import row_checks
from winratio._data.labels import read_labels
from winratio._data.table import Table, is_name, read_table

_SAME_ROWS = "Imputed tables must hold the same patients, in the same order."


def as_tables(X: Any) -> list[Any] | None:
    """Return the tables if X is several, and None if it is one."""
    if not isinstance(X, list | tuple) or len(X) < 2:
        return None
    if not all(len(getattr(each, "shape", ())) == 2 for each in X):
        return None
    # A tuple of unlike tables is what a reader or a simulation returned, and is refused as such.
    if isinstance(X, tuple) and len({each.shape for each in X}) > 1:
        return None
    return list(X)


def first_table(X: Any) -> Any:
    return (as_tables(X) or [X])[0]


def tables_in(X: Any, y: Any) -> list[Any]:
    """Return X's one table, or its imputed ones, which must hold the same patients."""
    tables = as_tables(X)
    if tables is None:
        return [X]
    check_same_patients(tables, y)
    return tables


def check_same_patients(tables: Sequence[Any], y: Any, titles: Sequence[str] = ()) -> None:
    titles = titles or [f"the table at position {place}" for place in range(len(tables))]
    first = read_table(tables[0])
    for title, each in zip(titles[1:], tables[1:], strict=True):
        difference = _difference(first, read_table(each), y)
        if difference is not None:
            raise ValueError(f"Against {titles[0]}, {title} has {difference}. {_SAME_ROWS}")


def _difference(first: Table, other: Table, y: Any) -> str | None:
    if len(other) != len(first):
        return f"{len(other):,} rows, not {len(first):,}"
    names = [each.series.name for each in row_checks.identifiers(first)]
    names = [name for name in names if name in first.labels]
    # With an identifier, the index may well run on through a long export.
    if not names and not other.frame.index.equals(first.frame.index):
        return "another index; if that means nothing, use reset_index(drop=True)"
    for name in [*names, y] if is_name(y) else names:
        ours, theirs = first.column(name), other.column(name)
        if ours.series.array.equals(theirs.series.array):
            continue
        differs = read_labels(ours).key_of_each_row() != read_labels(theirs).key_of_each_row()
        if differs.any():
            at = int(differs.argmax())
            return (
                f"{shown(theirs.series.iloc[at])} in {theirs.title} at {theirs.row(at)}, not "
                f"{shown(ours.series.iloc[at])}"
            )
    return None
