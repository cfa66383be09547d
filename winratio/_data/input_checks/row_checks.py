"""Rows that may not be patients, or not be meant for analysis."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from winratio._base.messages import counted, shown, warn
from winratio._base.statements import ADVICE
from winratio._data.labels import codes_of, read_labels
from winratio._data.parsing import identifier_key
from winratio._data.table import IMPUTED_ROWS, Column, Table, is_name

_IDENTIFIER = re.compile(
    r"(id|pid|ptid|eid|mrn|record.?id|(unique.?)?(u?subj(ect)?|pat(ient)?|pt|participant|person)"
    r".?(id|identifier|no|nr|num|number|code)|subj|subject|patient|participant)",
    re.IGNORECASE,
)
_PLACE = re.compile(r"(site|cent(er|re)|hospital|study|trial).?(id|no|nr|num|code)?", re.IGNORECASE)
_OF_REDCAP = re.compile(r"redcap_(event_name|repeat_instance)")
_COUNT = re.compile(r"\b(n|counts?|freq|frequency|n_\w+|patients)\b", re.IGNORECASE)
# What mice, SAS, Stata and SPSS call the number of the imputation.
_THEIR_NAMES = re.compile(r"\.imp|_imputation_|_mi_m|_mj|imputation_", re.IGNORECASE)
_LIKELY_NAMES = re.compile(r"_?(imp|imputation|imputed|mi)[ _.]?(id|no|nr|num|number|set)?_?", re.I)


def identifiers(table: Table, others: Sequence[Hashable] = ()) -> list[Column]:
    """Return the columns that by their names identify patients."""
    found = table.matching(_IDENTIFIER, others)
    if not found and table.matching(_OF_REDCAP) and table.labels[0] in table.single_names():
        # REDCap's first column is the record's identifier, whatever its name.
        found = [table.column(table.labels[0])]
    # CDISC's SUBJID is unique only within a study.
    return [each for each in found if "usubjid" in each.title.lower()] or found


def repeated_patients(
    table: Table,
    others: Sequence[Hashable],
    groups: np.ndarray | None = None,
    are_sets: bool = False,
) -> None:
    """Warn of a repeated identifier, unless its rows are one cluster or a set of their own."""
    for column in identifiers(table, others):
        if column.series.is_unique:
            continue
        ids = read_labels(column, identifier_key).codes
        keys = pd.DataFrame({"id": ids})
        if "usubjid" not in column.title.lower():
            # Patients may be numbered anew at each site.
            keys = keys.assign(**{each.title: codes_of(each) for each in table.matching(_PLACE)})
        repeats = keys.duplicated().to_numpy() & (ids >= 0)
        if groups is not None:
            accounted = keys.assign(group=groups).duplicated().to_numpy()
            if are_sets:
                is_alone_in_set = keys["id"].groupby(groups).transform("nunique") == 1
                accounted = accounted & is_alone_in_set.to_numpy()
            repeats = repeats & ~accounted
        if repeats.any():
            warn(
                "repeated-patients",
                f"The identifier {shown(column.series.iloc[repeats.argmax()])} in {column.title} "
                f"repeats at {column.row(int(repeats.argmax()))}, and each of the {len(ids):,} "
                f"rows counts as a patient. {ADVICE}Keep one row for each patient (see "
                "winratio.reshape), or name the identifier in matched= (a cross-over trial) or "
                "clusters=.",
                about=column.title,
            )
            return


def counts_as_weights(
    table: Table, column: Column, weights: np.ndarray, outcomes: Sequence[Hashable]
) -> None:
    """Warn of weights that look like the counts of a frequency table."""
    if weights.mean() <= 1 or (weights % 1).any():
        return
    if not _COUNT.search(column.title):
        if weights.mean() < 2 or len(table) > 2000 or not outcomes:
            return
        codes = {name: codes_of(table.column(name)) for name in set(outcomes)}
        outcomes_recur = pd.DataFrame(codes).duplicated(keep=False).mean() >= 0.5
        if not outcomes_recur or (len(table) > 30 and not _is_a_grid(table, weights)):
            return
    warn(
        "counts-as-weights",
        f"The weights in {column.title} look like counts of patients, but the standard error is "
        f"that of {counted(len(table), 'row')}. {ADVICE}If they are counts, repeat the rows "
        "instead: X.loc[X.index.repeat(counts)].",
    )


def _is_a_grid(table: Table, weights: np.ndarray) -> bool:
    """Say whether the rows differ, although no column but the weights has many values."""
    codes = pd.DataFrame({name: codes_of(table.column(name)) for name in table.single_names()})
    own = pd.factorize(weights)[0]
    codes = codes[[name for name in codes if (pd.factorize(codes[name])[0] != own).any()]]
    return codes.nunique().max() <= len(table) / 2 and codes.duplicated(keep=False).mean() == 0


def design_column_as_endpoint(column: Column, vector: Column) -> None:
    warn(
        "design-as-endpoint",
        f"Column {shown(column.series.name)} counts as an endpoint, but equals {vector.title}. "
        f"{ADVICE}If it is no outcome, list the endpoints or drop it.",
        about=column.title,
    )


def inherited_name(column: Column, vector: Column, may_be_recoded: bool) -> None:
    """A Series keeps the name of the column that it was computed from, which may be an outcome."""
    if may_be_recoded:
        own, derived = codes_of(column), codes_of(vector)
        is_same = len(set(zip(own, derived, strict=True))) == len(set(own)) <= 12
    else:
        given, weights = (pd.to_numeric(each.series, "coerce") for each in (column, vector))
        is_same = np.allclose(given / given.sum(), weights / weights.sum(), 1e-6, 0)
    if not is_same:
        warn(
            "inherited-name",
            f"Column {shown(column.series.name)} does not count as an endpoint, since "
            f"{vector.title} has its name. {ADVICE}If it is an outcome, list the endpoints, or "
            "rename the Series.",
            about=column.title,
        )


def stacked_imputations(table: Table, arms: Any) -> None:
    found = _by_their_numbers(table, arms) or _by_their_size(table)
    if found is not None:
        evidence, remedy = found
        warn(
            "stacked-imputations",
            f"{table.title} seems to hold several imputations, stacked in one table: {evidence}. "
            f"Each of its {len(table):,} rows counts as a patient, so the standard error is far "
            f"too small. {ADVICE}Pass a list of tables instead: {remedy}",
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
