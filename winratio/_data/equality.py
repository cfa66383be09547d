"""When two labels are the same. A key is None for a missing cell."""

import unicodedata
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import pandas as pd

from winratio._data.parsing import number_in, tidy

KeyOf = Callable[[Any], Hashable]


def label_key(cell: Any) -> Hashable:
    """Return what is equal for all spellings of one label: 1, 1.0, "1" and True, say."""
    if type(cell) is int:
        return cell
    key = cased_key(cell)
    if isinstance(key, tuple):
        return tuple(map(label_key, key))
    return key.casefold() if isinstance(key, str) else key


def cased_key(cell: Any) -> Hashable:
    """Like `label_key`, but case tells labels apart."""
    cell = tidy(cell)
    if isinstance(cell, tuple):
        return None if any(part is None for part in cell) else tuple(map(cased_key, cell))
    if not isinstance(cell, str):
        return cell
    number = number_in(cell)
    return " ".join(unicodedata.normalize("NFKC", cell).split()) if number is None else number


def answer_key(cell: Any) -> Hashable:
    """Like `label_key`, where yes and no are other spellings of 1 and 0."""
    key = label_key(cell)
    if key in ("yes", "y"):
        return 1
    return 0 if key in ("no", "n") else key


def identifier_key(cell: Any) -> Hashable:
    """Like `label_key`, but case and leading zeros tell patients apart."""
    cell = tidy(cell)
    if isinstance(cell, tuple):
        return None if any(part is None for part in cell) else tuple(map(identifier_key, cell))
    if cell is None:
        return None
    text = str(cell)
    return text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text


def key_for_levels(levels: Iterable[Any]) -> KeyOf:
    """Case counts where declared levels differ in nothing else, as the genotypes aa and Aa do."""
    distinct = set(map(cased_key, levels))
    return label_key if len(set(map(label_key, distinct))) == len(distinct) else cased_key


def same_values(one: pd.Series, other: pd.Series) -> bool:
    """Say whether one column is a copy of the other, perhaps in another type."""
    # pandas is slow to convert, and the first cells nearly always tell.
    first, second = one.array[0], other.array[0]
    kinds = [_kind_of_cell(first), _kind_of_cell(second)]
    if kinds[0] != kinds[1] or (kinds[0] == "value" and first != second):
        return False
    return all(
        one.iloc[rows].astype(object).equals(other.iloc[rows].astype(object))
        for rows in (slice(32), slice(None))
    )


def _kind_of_cell(cell: Any) -> str:
    if not pd.api.types.is_scalar(cell):
        return "list"
    return "missing" if pd.isna(cell) else "value"
