"""Who is who: a key of one column, or of several, such as a patient and a period."""

import re
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from winratio._base.messages import check_one_value
from winratio._data.equality import identifier_key
from winratio._data.labels import Labels, read_labels
from winratio._data.table import Column, Table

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
