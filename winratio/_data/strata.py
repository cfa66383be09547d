"""Read the columns that group the patients: identifiers, strata, sets and clusters."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from winratio._base.messages import (
    UndefinedStatisticError,
    check_one_value,
    counted,
    listed,
    shown,
    warn,
)
from winratio._base.statements import ADVICE
from winratio._data import adam
from winratio._data.input_checks import label_checks
from winratio._data.labels import Labels, read_labels, sort_ranks
from winratio._data.numbers import read_numbers
from winratio._data.parsing import identifier_key, key_for_levels, tidy
from winratio._data.table import Column, Table, filling_blanks

Key: TypeAlias = Hashable | Sequence[Hashable]
# Tidying changes no such text, unless it is as short as the words for missing are.
_PLAIN = re.compile(r"[A-Za-z0-9_/-]+")


class Identifiers(NamedTuple):
    """A key of several columns has tuples as labels, and is missing if any part is."""

    labels: Labels
    columns: list[Column]
    parts: list[Labels]

    def refuse_missing(self, problem: str, remedy: str) -> None:
        for column, part in zip(self.columns, self.parts, strict=True):
            column.refuse(part.missing, problem, remedy)


class _PlainLabels(Labels):
    """Each has one spelling, which is its key."""

    @property
    def names(self) -> list[Any]:
        return list(self.keys)


def key_columns(key: Key) -> list[Hashable]:
    """A list names several columns. A tuple is the name of one."""
    if not isinstance(key, list):
        check_one_value("The key", key, "column name, or a list of them")
        return [key]
    if not key:
        raise ValueError("The key is an empty list. Name one or more columns.")
    return key


def read_identifiers(table: Table, key: Key) -> Identifiers:
    columns = [table.column(name) for name in key_columns(key)]
    parts = [_read_part(column) for column in columns]
    if len(parts) == 1:
        return Identifiers(parts[0], columns, parts)
    rows = np.flatnonzero(~np.any([part.missing for part in parts], axis=0))
    combined = np.zeros(len(rows), np.int64)
    firsts = combined
    for part in parts:
        pairs = combined * len(part.keys) + part.codes[rows]
        _, firsts, combined = np.unique(pairs, return_index=True, return_inverse=True)
    codes = np.full(len(table), -1)
    codes[rows] = combined
    keys, names = [], []
    for part in parts:
        own, own_names = part.codes[rows[firsts]].tolist(), part.names
        keys.append([part.keys[code] for code in own])
        names.append([own_names[code] for code in own])
    labels = Labels(
        codes, list(zip(*keys, strict=True)), [[name] for name in zip(*names, strict=True)]
    )
    return Identifiers(labels, columns, parts)


def _read_part(column: Column) -> Labels:
    """Identifiers are many, and nearly always plain, so that each is its own key."""
    codes, cells = column.distinct()
    are_texts = set(map(type, cells)) == {str}
    if not (are_texts and min(map(len, cells)) >= 4 and _PLAIN.fullmatch("".join(cells))):
        return read_labels(column, identifier_key)
    return _PlainLabels(codes, cells, np.array(cells, object)[:, None])


@dataclass(frozen=True)
class Strata:
    """Strata or matched sets: a code for each patient, and the label of each code."""

    codes: np.ndarray
    labels: pd.Index
    matched: bool

    def counted(self, number: int) -> str:
        return (
            counted(number, "matched set") if self.matched else counted(number, "stratum", "strata")
        )


def read_strata(
    table: Table, names: Sequence[Hashable], treated: np.ndarray | None, matched: bool
) -> tuple[Strata, np.ndarray]:
    """Return the strata that have pairs, in order, and the rows that are in them."""
    codes, levels = np.zeros(len(table), np.int64), []
    for name in names:
        column = table.column(name)
        labels = read_labels(column, identifier_key) if matched else adam.read_groups(column)
        if labels.missing.any():
            raise column.error(
                labels.missing,
                f"is a missing {'matched set' if matched else 'stratum'} label",
                f"Fill it in, with {filling_blanks(column, ...)}, or drop the row. If it is a real "
                "label, rename it.",
            )
        ranks = sort_ranks(column, labels)
        _, firsts, codes = np.unique(codes * len(table) + ranks, True, True)
        levels.append(np.fromiter(labels.names, object)[labels.codes])
    parts = [pd.Index(level[firsts].tolist(), tupleize_cols=False) for level in levels]
    if len(names) > 1:
        index = pd.MultiIndex.from_arrays(parts, names=names)
    else:
        index = parts[0].rename(names[0])
    strata = Strata(codes, index, matched)

    sizes = np.bincount(codes)
    lack = "one patient" if treated is None else "one arm"
    complete = sizes > 1 if treated is None else np.bincount(codes, treated) % sizes > 0
    rows = np.flatnonzero(complete[codes])
    if not complete.any():
        raise UndefinedStatisticError(
            f"No pairs can be formed: within {listed(names)}, every group has {lack} only. Use "
            f"fewer or coarser strata, and check that the arm is not among them."
        )
    if complete.all():
        return strata, rows
    warn(
        "strata-without-pairs",
        f"Left out: {strata.counted((~complete).sum())} with {lack} only, and so with no pairs "
        f"({counted(len(table) - len(rows), 'patient')}): {listed(strata.labels[~complete])}."
        + ("" if matched else _how_to_keep(levels, names, complete[codes])),
    )
    return Strata((complete.cumsum() - 1)[codes[rows]], strata.labels[complete], matched), rows


def _how_to_keep(levels: list[np.ndarray], names: Sequence[Hashable], is_kept: np.ndarray) -> str:
    """A stratum with no pairs is often another one, mistyped."""
    for name, labels in zip(names, levels, strict=True):
        kept = pd.unique(labels[is_kept]).tolist()
        for label in pd.unique(labels[~is_kept])[:20]:
            nearest = None if label in kept else label_checks.nearest_label(label, kept)
            if nearest is not None:
                return (
                    f" {ADVICE}If {shown(label)} is a mistyped {shown(nearest)}, correct it in "
                    f"column {shown(name)}. Otherwise merge small strata to keep their patients."
                )
    return f" {ADVICE}Merge small strata to keep their patients."


def read_clusters(table: Table, names: Sequence[Hashable]) -> np.ndarray:
    identifiers = read_identifiers(table, list(names))
    identifiers.refuse_missing("is a missing cluster", "Fill it in, or drop the row.")
    for column, part in zip(identifiers.columns, identifiers.parts, strict=True):
        label_checks.clusters_spelt_two_ways(column.title, part.names)
    return identifiers.labels.codes


def read_strata_weights(mapping: Mapping[Any, Any] | pd.Series, strata: Strata) -> np.ndarray:
    """Look up each stratum's weight. With several columns, the keys are tuples."""
    key_of = identifier_key if strata.matched else key_for_levels(strata.labels)

    def key(label: Any) -> Hashable:
        return key_of(label if isinstance(label, tuple) else (label,))

    weights = {}
    for label, given in mapping.items():
        weight = tidy(given)
        if not isinstance(weight, int | float) or not 0 <= weight < np.inf:
            raise ValueError(
                f"strata_weights gives {shown(label)} the weight {shown(given)}. "
                "Weights must be finite numbers, and not negative."
            )
        if key(label) in weights:
            raise ValueError(f"strata_weights names the stratum {shown(label)} twice. Keep one.")
        weights[key(label)] = weight
    absent = [label for label in strata.labels if key(label) not in weights]
    if absent:
        nearest = label_checks.nearest_label(absent[0], list(mapping.keys()))
        hint = "" if nearest is None else f", or spell it and {shown(nearest)} alike"
        raise ValueError(
            f"strata_weights has no weight for {listed(absent)}. Give every stratum a weight{hint}."
        )
    found = np.array([weights[key(label)] for label in strata.labels], float)
    if not found.any():
        raise ValueError("strata_weights are all zero. Give some stratum a positive weight.")
    return found / found.max()


def read_patient_weights(column: Column, treated: np.ndarray, strata: Strata | None) -> np.ndarray:
    numbers = read_numbers(column)
    column.refuse(numbers.missing, "is a missing weight", "Give every patient a weight.")
    weights = numbers.values.astype(float)
    column.refuse(weights < 0, "is a negative weight", "Weights must be zero or more.")
    codes = np.zeros(len(weights), int) if strata is None else strata.codes
    for arm, members in (("treatment", treated), ("control", ~treated)):
        empty = np.bincount(codes, (weights > 0) & members) == 0
        if empty.any():
            where = "" if strata is None else f" within {listed(strata.labels[empty])}"
            raise UndefinedStatisticError(
                f"The weights in {column.title} are all zero in the {arm} arm{where}. "
                "Each arm needs some positive weight."
            )
    return weights
