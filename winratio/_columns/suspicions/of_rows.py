"""Rows that may not be patients, or not be meant for analysis."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from winratio._columns.equality import identifier_key, label_key
from winratio._columns.labels import codes_of, read_labels
from winratio._columns.table import Column, Table
from winratio._messages import counted, listed, shown, warn

_IDENTIFIER = re.compile(
    r"(id|pid|ptid|eid|mrn|record.?id|(unique.?)?(u?subj(ect)?|pat(ient)?|pt|participant|person)"
    r".?(id|identifier|no|nr|num|number|code)|subj|subject|patient|participant)",
    re.IGNORECASE,
)
_PLACE = re.compile(r"(site|cent(er|re)|hospital|study|trial).?(id|no|nr|num|code)?", re.IGNORECASE)
_COUNT = re.compile(r"\b(n|counts?|freq|frequency|n_\w+|patients)\b", re.IGNORECASE)
_ANALYSIS_FLAG = re.compile(r"ANL\d*FL", re.IGNORECASE)


def repeated_patients(
    table: Table,
    others: Sequence[Hashable],
    groups: np.ndarray | None = None,
    are_sets: bool = False,
) -> None:
    """A patient may have several rows within one cluster, or within a set of their own."""
    identifiers = _named(table, _IDENTIFIER, others)
    # CDISC's SUBJID is unique only within a study.
    identifiers = [each for each in identifiers if "usubjid" in each.title.lower()] or identifiers
    for column in identifiers:
        if column.cells.is_unique:
            continue
        ids = read_labels(column, identifier_key).codes
        keys = pd.DataFrame({"id": ids})
        if "usubjid" not in column.title.lower():
            # Patients may be numbered anew at each site.
            keys = keys.assign(**{each.title: codes_of(each) for each in _named(table, _PLACE)})
        repeats = keys.duplicated().to_numpy() & (ids >= 0)
        if groups is not None:
            accounted = keys.assign(group=groups).duplicated().to_numpy()
            if are_sets:
                is_alone_in_set = keys["id"].groupby(groups).transform("nunique") == 1
                accounted = accounted & is_alone_in_set.to_numpy()
            repeats = repeats & ~accounted
        if repeats.any():
            warn(
                f"The identifier {shown(column.cells.iloc[repeats.argmax()])} in {column.title} "
                f"repeats at {column.row(int(repeats.argmax()))}, and each of the {len(ids):,} "
                f"rows counts as a patient. Keep one row for each patient (see winratio.reshape), "
                f"or name the identifier in matched= (a cross-over trial) or clusters=."
            )
            return


def counts_as_weights(
    table: Table, column: Column, weights: np.ndarray, outcomes: Sequence[Hashable]
) -> None:
    """A table of counts has whole weights, and a row for each combination of a few values."""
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
        f"The weights in {column.title} look like counts of patients, but the standard error is "
        f"that of {counted(len(table), 'row')}. If they are counts, repeat the rows instead: "
        "X.loc[X.index.repeat(counts)]."
    )


def _is_a_grid(table: Table, weights: np.ndarray) -> bool:
    """Say whether the rows differ, although no column but the weights has many values."""
    codes = pd.DataFrame({name: codes_of(table.column(name)) for name in _single_names(table)})
    own = pd.factorize(weights)[0]
    codes = codes[[name for name in codes if (pd.factorize(codes[name])[0] != own).any()]]
    return codes.nunique().max() <= len(table) / 2 and codes.duplicated(keep=False).mean() == 0


def records_not_for_analysis(table: Table, kinds: np.ndarray) -> None:
    """Each kind of record should have some analysis flag that is set on all of it."""
    flags = _named(table, _ANALYSIS_FLAG)
    unset = np.array([~read_labels(flag).among(["y", "yes", 1]) for flag in flags])
    if flags and not unset.all():
        lacking = np.all([np.bincount(kinds, each) > 0 for each in unset], axis=0)
        rows = lacking[kinds] & unset[unset.sum(axis=1).argmin()]
        if rows.any():
            flag = flags[unset.sum(axis=1).argmin()]
            warn(
                f"{table.title} has {counted(rows.sum(), 'record')} not flagged for analysis in "
                f"{flag.title}, first at {flag.row(int(rows.argmax()))}. They are used. To leave "
                f"them out, pass only the rows where {flag.cells.name} is 'Y'."
            )


def mixed_units(table: Table, kinds: np.ndarray, names: Sequence[Hashable]) -> None:
    """CDISC gives a parameter's unit in AVALU, or in brackets in PARAM."""
    for column in _named(table, re.compile("AVALU|PARAM", re.IGNORECASE)):
        units = read_labels(column, lambda cell: str(label_key(cell)).removesuffix("s"))
        found = np.unique(kinds[~units.missing] * len(kinds) + units.codes[~units.missing])
        kind_of, unit_of = np.divmod(found, len(kinds))
        mixed = np.flatnonzero(np.bincount(kind_of) > 1)
        if len(mixed):
            warn(
                f"The records of {shown(names[mixed[0]])} in {table.title} differ in "
                f"{column.title} "
                f"({listed(units.names[unit] for unit in unit_of[kind_of == mixed[0]])}), but "
                f"their values are taken as they stand. Convert them to one unit."
            )


def design_column_as_endpoint(column: Column, vector: Column) -> None:
    warn(
        f"Column {shown(column.cells.name)} counts as an endpoint, but equals {vector.title}. If "
        "it is no outcome, list the endpoints or drop it."
    )


def inherited_name(column: Column, vector: Column, may_be_recoded: bool) -> None:
    """A Series keeps the name of the column that it was computed from, which may be an outcome."""
    if may_be_recoded:
        own, derived = codes_of(column), codes_of(vector)
        is_same = len(set(zip(own, derived, strict=True))) == len(set(own)) <= 12
    else:
        given, weights = (pd.to_numeric(each.cells, "coerce") for each in (column, vector))
        is_same = np.allclose(given / given.sum(), weights / weights.sum(), 1e-6, 0)
    if not is_same:
        warn(
            f"Column {shown(column.cells.name)} does not count as an endpoint, since "
            f"{vector.title} has its name. If it is an outcome, list the endpoints, or rename the "
            f"Series."
        )


def _single_names(table: Table) -> list[Hashable]:
    return [name for name in table.labels if table.labels.count(name) == 1]


def _named(table: Table, pattern: re.Pattern[str], skip: Sequence[Hashable] = ()) -> list[Column]:
    """Return the columns and the levels of the index whose names fit the pattern."""
    columns = [
        table.column(name)
        for name in table.labels
        if isinstance(name, str)
        and pattern.fullmatch(name.strip())
        and name not in skip
        and table.labels.count(name) == 1
    ]
    index = table.frame.index
    for level, name in enumerate(index.names):
        if isinstance(name, str) and pattern.fullmatch(name):
            cells = pd.Series(index.get_level_values(level), index).iloc[table.rows]
            columns.append(Column(f"the index {shown(name)}", cells, table.rows))
    return columns
