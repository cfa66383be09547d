"""Columns of labels: levels, binary outcomes and codes."""

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from winratio._columns.cells import answer_key, label_key, number_in, tidy
from winratio._columns.numbers import Numbers, read_numbers
from winratio._columns.table import Column, Table
from winratio._messages import listed, shown


@dataclass(frozen=True)
class Labels:
    """`codes` point into `keys` and `spellings` (commonest first), and are -1 where missing."""

    codes: np.ndarray
    keys: list[Hashable]
    spellings: list[list[Any]]

    @property
    def missing(self) -> np.ndarray:
        return self.codes < 0

    @property
    def names(self) -> list[Any]:
        return [spellings[0] for spellings in self.spellings]

    def per_row(self, values: Sequence[Any], missing: Any) -> np.ndarray:
        return np.array([*values, missing])[self.codes]

    def among(self, keys: Iterable[Hashable]) -> np.ndarray:
        keys = set(keys)
        return self.per_row([key in keys for key in self.keys], False)

    def merges(self, title: str) -> list[str]:
        """Describe the spellings that were taken as one label."""
        merged = [spellings for spellings in self.spellings if len(spellings) > 1]
        return [f"In {title}, {listed(spellings)} are read as one label." for spellings in merged]


def read_labels(column: Column, key_of: Callable[[Any], Hashable] = label_key) -> Labels:
    codes, cells = column.distinct()
    frequency = np.bincount(codes, minlength=len(cells))
    places: dict[Hashable, int] = {}
    spellings: list[list[Any]] = []
    recode = [-1] * len(cells)
    for code in np.argsort(-frequency, kind="stable").tolist():
        if (spelling := tidy(cells[code])) is not None:
            recode[code] = place = places.setdefault(key_of(spelling), len(places))
            if place == len(spellings):
                spellings.append([spelling])
            elif spelling not in spellings[place]:
                spellings[place].append(spelling)
    return Labels(np.array(recode, np.intp)[codes], list(places), spellings)


def read_levels(column: Column, levels: Sequence[Any] | None) -> tuple[Numbers, list[Any] | None]:
    """Number the levels from low to high. Also return them, unless they are plain numbers."""
    if levels is None:
        levels = _own_order(column)
    labels = read_labels(column)
    if levels is None:
        column.refuse(
            labels.per_row([isinstance(key, str) for key in labels.keys], False),
            "is text, which has no order",
            "Pass levels=[lowest, ..., highest], or use an ordered categorical.",
        )
        return read_numbers(column), None
    ranks = {key: rank for rank, key in enumerate(dict.fromkeys(map(label_key, levels)))}
    column.refuse(
        ~labels.among(ranks) & ~labels.missing,
        f"is not in levels ({listed(levels, 20)})",
        "Add it to levels, correct it, or leave it missing.",
    )
    values = labels.per_row([ranks[key] for key in labels.keys], 0)
    return Numbers(values, labels.missing), [tidy(level) for level in levels]


def _own_order(column: Column) -> list[Any] | None:
    cells = column.cells
    if getattr(getattr(cells.dtype, "pyarrow_dtype", None), "ordered", False):
        cells = cells.array.__arrow_array__().to_pandas()
    if not (isinstance(cells.dtype, pd.CategoricalDtype) and cells.dtype.ordered):
        return None
    return [level for level in cells.dtype.categories.to_numpy() if tidy(level) is not None]


def read_binary(column: Column, better: Any) -> Numbers:
    """Read 1 where the value is `better`, and 0 where it is the other one."""
    labels = read_labels(column, answer_key)
    column.refuse(
        labels.codes > 1,
        f"is a third value beside {listed(labels.names[:2])}",
        "Correct it, leave it missing, or use Ordinal.",
    )
    if len(labels.keys) == 2 and answer_key(better) not in labels.keys:
        raise column.error(
            ~labels.missing,
            f"is one of its two values ({listed(labels.names)}), but better={shown(better)} "
            "is neither",
            "Set better to the one that is good news.",
        )
    return Numbers(labels.among([answer_key(better)]).astype(int), labels.missing)


def read_plain(column: Column) -> tuple[np.ndarray, np.ndarray]:
    """Read a column of any kind for a user's rule: its values, and where they are missing."""
    if column.cells.dtype.kind not in "biufm":
        if any(map(pd.api.types.is_list_like, column.cells)):
            return column.cells.to_numpy(copy=True), ~column.is_filled()
        labels = read_labels(column)
        names = labels.names
        # Text among numbers is a fault, unless the column is declared to hold categories.
        is_numbers = all if isinstance(column.cells.dtype, pd.CategoricalDtype) else any
        if names and not is_numbers(map(_is_numeric, names)):
            return pd.Series(names).to_numpy()[labels.codes], labels.missing
    numbers = read_numbers(column)
    if column.cells.dtype.kind in "iu" and numbers.values.dtype == float:
        return numbers.values.astype(np.int64), numbers.missing
    return numbers.values, numbers.missing


def _is_numeric(name: Any) -> bool:
    if isinstance(name, str):
        return number_in(name) is not None or re.fullmatch(r"[-+0-9.,]+", name) is not None
    return isinstance(name, int | float | pd.Timedelta)


def match_codes(
    table: Table, column: Column, labels: Labels, argument: str, codes: Sequence[Any]
) -> np.ndarray:
    """Mark the rows with one of the status codes, and warn of codes that no row has."""
    if absent := [code for code in codes if answer_key(code) not in labels.keys]:
        table.warn(
            f"{argument} {listed(absent)} matches no row of {column.title}, which holds "
            f"{listed(labels.names) or 'nothing'}. Check the code."
        )
    return labels.among(map(answer_key, codes))
