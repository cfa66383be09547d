"""Who is who: a key of one column, or of several, such as a patient and a period."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from winratio._columns.equality import identifier_key
from winratio._columns.labels import Labels, read_labels
from winratio._columns.table import Column, Table

Key: TypeAlias = Hashable | Sequence[Hashable]


class Identifiers(NamedTuple):
    """A key of several columns has tuples as labels, and is missing if any part is."""

    labels: Labels
    columns: list[Column]
    parts: list[Labels]

    def refuse_missing(self, problem: str, remedy: str) -> None:
        for column, part in zip(self.columns, self.parts, strict=True):
            column.refuse(part.missing, problem, remedy)


def key_columns(key: Key) -> list[Hashable]:
    """A list names several columns. A tuple is the name of one."""
    if not isinstance(key, list):
        return [key]
    if not key:
        raise ValueError("The key is an empty list. Name one or more columns.")
    return key


def read_identifiers(table: Table, key: Key) -> Identifiers:
    columns = [table.column(name) for name in key_columns(key)]
    parts = [read_labels(column, identifier_key) for column in columns]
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
