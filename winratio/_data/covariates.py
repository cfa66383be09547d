"""Baseline covariates, as a matrix of numbers and dummies."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio._base.messages import counted, note, warn
from winratio._base.statements import ADVICE
from winratio._data import adam
from winratio._data.dates import is_date_text, read_dates
from winratio._data.input_checks import outcome_checks
from winratio._data.labels import Labels, read_labels, sort_ranks
from winratio._data.numbers import read_numbers
from winratio._data.parsing import DATES, number_in
from winratio._data.table import Column

MAX_COLUMNS = 1000
MAX_DUMMY_CELLS = 100_000_000
_MOST_CODES = 12
_REMEDY = "Impute it (see winratio.impute), give it a level of its own, or drop the covariate."


class Covariates(NamedTuple):
    """For each column of the `matrix`, its name and its `source`; and the dummies' `references`."""

    matrix: np.ndarray
    names: list[Any]
    sources: list[Hashable]
    references: dict[Hashable, Any]

    @property
    def are_amounts(self) -> np.ndarray:
        """Mark the columns that have more than two values."""
        x = self.matrix
        return ((x > x.min(axis=0)) & (x < x.max(axis=0))).any(axis=0)


def read_covariates(columns: Sequence[Column]) -> Covariates:
    if len(columns) > MAX_COLUMNS:
        raise ValueError(
            f"There are {len(columns):,} covariates, and the limit is {MAX_COLUMNS:,}. Keep the "
            "few that matter most, or combine them into a prognostic score."
        )
    names: list[Any] = []
    parts, sources, references = [], [], {}
    for column in columns:
        source = "arm" if column.series.name is None else column.series.name
        own = [source]
        labels = _levels(column)
        if labels is None:
            parts.append(_numbers(column)[:, None])
        else:
            ranks = sort_ranks(column, labels)
            firsts = np.unique(ranks, return_index=True)[1]
            reference, *levels = (labels.spellings[code][0] for code in labels.codes[firsts])
            _check_size(column, len(firsts), len(names))
            # A single level leaves a constant column, which is then reported as one.
            parts.append(ranks[:, None] == np.arange(1, max(len(firsts), 2)))
            if levels:
                own, references[source] = [f"{source}[{level}]" for level in levels], reference
        names += own
        sources += [source] * len(own)
    return Covariates(np.hstack(parts, dtype=float), names, sources, references)


def _check_size(column: Column, n_levels: int, n_earlier: int) -> None:
    most = min(MAX_COLUMNS, MAX_DUMMY_CELLS // len(column.series))
    if n_earlier + n_levels - 1 > most and n_levels > 2:
        raise ValueError(
            f"The covariate in {column.title} has {counted(n_levels, 'level')}, each a dummy, and "
            f"these patients may have at most {most:,} columns. If they are sites or practices, "
            "name them in strata= or clusters=; if amounts or dates, convert them."
        )


def _numbers(column: Column) -> np.ndarray:
    first = column.first_value()
    are_dates = isinstance(first, DATES) or (isinstance(first, str) and is_date_text(first))
    values, missing, *_ = read_dates(column) if are_dates else read_numbers(column)
    column.refuse(missing, "is a missing covariate", _REMEDY)
    outcome_checks.codes_for_missing(column, values)
    return values.astype(float)


def _levels(column: Column) -> Labels | None:
    """Return the labels of a column of text or categories, and None for one of numbers."""
    is_declared = isinstance(column.series.dtype, pd.CategoricalDtype)
    if column.series.dtype.kind in "biufmM" and not is_declared:
        return None
    names = read_labels(column).names or read_labels(column.whole()).names
    if not is_declared and _holds_numbers(column, names):
        return None
    labels = adam.read_groups(column)
    column.refuse(labels.missing, "is a missing covariate", _REMEDY)
    if len(labels.keys) > max(len(labels.codes) / 2, 2):
        raise ValueError(
            f"The covariate in {column.title} has {counted(len(labels.keys), 'level')} for "
            f"{counted(len(labels.codes), 'patient')}, and each would be a dummy. Drop it if it is "
            "an identifier, convert it if it holds numbers or dates, or merge its levels."
        )
    return labels


def _holds_numbers(column: Column, names: Sequence[Any]) -> bool:
    texts = [name for name in names if isinstance(name, str | tuple)]
    if not texts:
        return True
    if sum(isinstance(text, str) and is_date_text(text) for text in texts) > len(texts) / 2:
        note(
            "text-as-dates",
            f"The text in {column.title} is read as dates, which count in days.",
            about=column.title,
        )
        return True
    numbers = [number_in(text) if isinstance(text, str) else None for text in texts]
    n_words = numbers.count(None)
    is_code = all(isinstance(number, int) for number in numbers if number is not None) and (
        len(names) <= _MOST_CODES or any(text[0] == "0" and len(text) > 1 for text in texts)
    )
    if is_code and n_words == 0:
        note(
            "digits-as-levels",
            f"The digits in {column.title} are text, and so count as levels, not as amounts.",
            about=column.title,
        )
    if is_code or n_words > len(names) / 4:
        return False
    if n_words == 0:
        warn(
            "text-as-amounts",
            f"The covariate in {column.title} is text that reads as numbers, and counts as an "
            f"amount. {ADVICE}Convert it with pandas.to_numeric, or with .astype('category') for "
            "levels.",
            about=column.title,
        )
    return True
