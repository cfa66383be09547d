"""Imputations that are stacked in one table, where each copy of a patient would count anew."""

import re
from typing import Any

import numpy as np
import pandas as pd

from winratio._columns.table import IMPUTED_ROWS, Table, is_name
from winratio._messages import shown, warn

# What mice, SAS, Stata and SPSS call the number of the imputation.
_THEIR_NAMES = re.compile(r"\.imp|_imputation_|_mi_m|_mj|imputation_", re.IGNORECASE)
_LIKELY_NAMES = re.compile(r"_?(imp|imputation|imputed|mi)[ _.]?(id|no|nr|num|number|set)?_?", re.I)


def stacked_imputations(table: Table, arms: Any) -> None:
    found = _by_their_numbers(table, arms) or _by_their_size(table)
    if found is not None:
        evidence, remedy = found
        warn(
            "stacked-imputations",
            f"{table.title} seems to hold several imputations, stacked in one table: {evidence}. "
            f"Each of its {len(table):,} rows counts as a patient, so the standard error is far "
            f"too small. Pass a list of tables instead: {remedy}",
        )


def _by_their_numbers(table: Table, arms: Any) -> tuple[str, str] | None:
    skip = [arms] if is_name(arms) else []
    certain = table.matching(_THEIR_NAMES, skip)
    for column in certain or table.matching(_LIKELY_NAMES, skip):
        numbers = pd.to_numeric(column.series, errors="coerce")
        sizes = numbers.value_counts()
        # A flag or a dose may have such a name too, but seldom one size at each of its values.
        is_even = sizes.nunique() == 1 and sizes.iloc[0] > 2 and sizes.index.max() > 1
        if len(sizes) < 2 or not (certain or is_even):
            continue
        name = shown(column.series.name)
        remedy = f"[part.reset_index(drop=True) for number, part in X.groupby({name})"
        is_ragged = sizes.nunique() > 1
        if certain and numbers.min() == 0:
            remedy += " if int(number) > 0], since number 0 is the table before imputation."
        else:
            remedy += "]."
        if is_ragged:
            remedy += " Each imputation must hold every patient, as Stata's style flong does."
        return f"{column.title} numbers {len(sizes):,} of them", remedy
    return None


def _by_their_size(table: Table) -> tuple[str, str] | None:
    """The tables were joined with pandas.concat, which keeps their attrs and often their index."""
    size = table.frame.attrs.get(IMPUTED_ROWS) or _size_of_repeated_block(table.frame)
    if not size or size == len(table) or len(table) % size:
        return None
    remedy = f"[X[k : k + {size}].reset_index(drop=True) for k in range(0, len(X), {size})]."
    return f"it has {len(table) // size:,} copies of {size:,} patients", remedy


def _size_of_repeated_block(frame: pd.DataFrame) -> int | None:
    if frame.index.is_unique:
        return None
    size = len(frame.index.unique())
    if size < 20 or not frame.index[:size].equals(frame.index[size : 2 * size]):
        return None
    # Sites or periods may be numbered alike too, but only copies repeat whole, unusual rows.
    rows = pd.util.hash_pandas_object(frame[: 2 * size].astype(str), index=False).to_numpy()
    first, second = rows[:size], rows[size:]
    are_distinct = len(np.unique(first)) > 0.8 * size
    return size if are_distinct and np.mean(first == second) > 0.25 else None
