"""Columns of labels: levels, binary outcomes and codes."""

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from winratio._base.caching import cached_property
from winratio._base.messages import listed, note
from winratio._data.input_checks import label_checks, outcome_checks
from winratio._data.numbers import Numbers, read_measurements
from winratio._data.parsing import (
    KeyOf,
    answer_key,
    as_typed,
    key_for_levels,
    label_key,
    number_in,
    tidy,
)
from winratio._data.table import Column


@dataclass(frozen=True)
class Labels:
    """`codes` point into `keys` and `spellings` (commonest first), and are -1 where missing."""

    codes: np.ndarray
    keys: list[Hashable]
    spellings: list[list[Any]] | np.ndarray

    @cached_property
    def missing(self) -> np.ndarray:
        return self.codes < 0

    @property
    def names(self) -> list[Any]:
        return [spellings[0] for spellings in self.spellings]

    def per_row(self, values: Sequence[Any], missing: Any) -> np.ndarray:
        return np.array([*values, missing]).take(self.codes)

    def key_of_each_row(self) -> np.ndarray:
        return np.fromiter([*self.keys, None], object)[self.codes]

    def among(self, keys: Iterable[Hashable]) -> np.ndarray:
        keys = set(keys)
        return self.per_row([key in keys for key in self.keys], False)

    def report_merges(self, title: str) -> None:
        """Say which spellings were taken as one label."""
        merged = [each for each in zip(self.keys, self.spellings, strict=True) if len(each[1]) > 1]
        for _, spellings in merged[:5]:
            note(
                "merged-labels",
                f"In {title}, {listed(spellings)} are read as one label.",
                about=title,
            )
        for key, spellings in merged:
            label_checks.codes_that_are_one_number(title, key, spellings)
            label_checks.codes_that_differ_in_case(title, key, spellings)


def read_labels(column: Column, key_of: KeyOf = label_key) -> Labels:
    codes, cells = column.distinct()
    frequency = np.bincount(codes, minlength=len(cells)).tolist()
    places: dict[Hashable, int] = {}
    spellings: list[list[Any]] = []
    recode = [-1] * len(cells)
    for code in sorted(range(len(cells)), key=frequency.__getitem__, reverse=True):
        spelling = tidy(cells[code])
        key = None if spelling is None else key_of(spelling)
        if key is not None:
            recode[code] = place = places.setdefault(key, len(places))
            if place == len(spellings):
                spellings.append([spelling])
            elif spelling not in spellings[place]:
                spellings[place].append(spelling)
    return Labels(np.array(recode, np.intp).take(codes), list(places), spellings)


def codes_of(column: Column) -> np.ndarray:
    """Number the values of any column so that spellings of one agree, with -1 for a missing one."""
    cells = column.series
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind == "f":
        return pd.factorize(as_typed(cells.to_numpy()))[0]
    if cells.dtype.kind == "O" and any(map(pd.api.types.is_list_like, cells)):
        return pd.factorize(np.array([repr(cell) for cell in cells], object))[0]
    return read_labels(column).codes


def read_levels(
    column: Column, levels: Sequence[Any] | None, *, may_be_few: bool = False
) -> tuple[Numbers, list[Any] | None]:
    """Number the levels from low to high. Also return them, unless they are plain numbers."""
    if levels is None:
        levels = own_order(column)
        label_checks.alphabetical_order(column.title, levels or ())
    if levels is None:
        labels = read_labels(column)
        column.refuse(
            labels.per_row([isinstance(key, str) for key in labels.keys], False),
            "is text, which has no order",
            "Pass levels=[lowest, ..., highest], or use an ordered categorical.",
        )
        return read_measurements(column), None
    key_of = key_for_levels(levels)
    labels = read_labels(column, key_of)
    labels.report_merges(column.title)
    distinct = {key_of(level): tidy(level) for level in levels}
    ranks = {key: rank for rank, key in enumerate(distinct)}
    column.refuse(
        ~labels.among(ranks) & ~labels.missing,
        f"is not in levels ({listed(levels, 20)})",
        "Add it to levels, correct it, or leave it missing.",
    )
    if not may_be_few:
        outcome_checks.blank_that_means_no(column, labels.codes, labels.missing)
    values = labels.per_row([ranks[key] for key in labels.keys], 0)
    return Numbers(values, labels.missing), list(distinct.values())


def own_order(column: Column) -> list[Any] | None:
    """Return the levels of an ordered categorical."""
    dtype = column.series.dtype
    if not (isinstance(dtype, pd.CategoricalDtype) and dtype.ordered):
        return None
    return [level for level in map(tidy, dtype.categories.to_numpy()) if level is not None]


def read_categories(column: Column) -> Labels:
    """Read labels that have no order of merit, and say which spellings were merged."""
    labels = read_labels(column, key_for_levels(own_order(column) or ()))
    labels.report_merges(column.title)
    return labels


def sort_ranks(column: Column, labels: Labels) -> np.ndarray:
    """Rank each row's label: as the categories run, or else numbers before text."""
    if isinstance(column.series.dtype, pd.CategoricalDtype):
        ranks = np.zeros(len(labels.keys), int)
        ranks[labels.codes] = column.series.cat.codes
        order = np.argsort(ranks).tolist()
    else:
        keys = [(0, key) if isinstance(key, (int, float)) else (1, str(key)) for key in labels.keys]
        order = sorted(range(len(keys)), key=keys.__getitem__)
    return np.argsort(order)[labels.codes]


def read_plain(column: Column) -> tuple[np.ndarray, np.ndarray]:
    """Read a column of any kind for a user's rule: its values, and where they are missing."""
    if column.series.dtype.kind not in "biufm":
        if any(map(pd.api.types.is_list_like, column.series)):
            return column.series.to_numpy(copy=True), ~column.is_filled()
        names = read_labels(column).names
        # Text among numbers is a fault, unless the column is declared to hold categories.
        is_numbers = all if isinstance(column.series.dtype, pd.CategoricalDtype) else any
        if names and not is_numbers(map(_is_numeric, names)):
            labels = read_categories(column)
            outcome_checks.blank_that_means_no(column, labels.codes, labels.missing)
            return pd.Series(labels.names).to_numpy()[labels.codes], labels.missing
    numbers = read_measurements(column, has_threshold=True)
    if column.series.dtype.kind in "iu" and numbers.values.dtype == float:
        return numbers.values.astype(np.int64), numbers.missing
    return numbers.values, numbers.missing


def _is_numeric(name: Any) -> bool:
    if isinstance(name, str):
        return number_in(name) is not None or re.fullmatch(r"[-+0-9.,]+", name) is not None
    return isinstance(name, int | float | pd.Timedelta)


def match_codes(column: Column, labels: Labels, argument: str, codes: Sequence[Any]) -> np.ndarray:
    """Mark the rows with one of the status codes."""
    absent = [code for code in codes if answer_key(code) not in labels.keys]
    label_checks.absent_codes(column.title, argument, absent, labels.names)
    return labels.among(map(answer_key, codes))
