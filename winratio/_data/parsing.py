"""What a single value of a table means, however it was typed or stored, and when two are equal."""

import datetime
import re
import string
import unicodedata
from collections.abc import Callable, Hashable, Iterable
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.io.stata import StataMissingValue

# pandas.read_sas turns a transport file's zero into the smallest IBM float.
SAS_ZERO = 16.0**-65
# R's missing integer, as reticulate and rpy2 hand it over.
R_MISSING = -(2**31)
DURATIONS = (datetime.timedelta, np.timedelta64)
DATES = (datetime.date, datetime.time, np.datetime64, pd.Period)

_MISSING_TEXT = {"", ".", "na", "n/a", "#n/a", "nan", "<na>"}
_BOOLEAN_TEXT = {"true": 1, "false": 0}
_PADDING = string.whitespace + "\0\xa0\u2007\u2009\u200b\u202f\u3000\ufeff"
_INTEGER = re.compile(r"[+-]?[0-9]+")
_DECIMAL = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
KeyOf = Callable[[Any], Hashable]


def tidy(cell: Any) -> Any:
    """Decode and trim text, read a float as it was typed, and return None for a missing cell."""
    if type(cell) is int:
        return None if cell == R_MISSING else cell
    if isinstance(cell, (bytes, str)):
        text = trim(cell)
        return None if text.casefold() in _MISSING_TEXT else text
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return tidy(int(cell))
    if isinstance(cell, DURATIONS):
        return None if pd.isna(cell) else pd.Timedelta(cell)
    if isinstance(cell, bool | np.bool_):
        return bool(cell)
    if isinstance(cell, Integral):
        return tidy(int(cell))
    if isinstance(cell, np.float32 | np.float16):
        return tidy(as_typed(np.array([cell]))[0])
    if isinstance(cell, Real | Decimal):
        number = float(cell)
        if np.isnan(number):
            return None
        if number == SAS_ZERO:
            return 0
        if isinstance(cell, Decimal) and cell.is_finite() and cell == int(cell):
            return int(cell)
        return number
    if isinstance(cell, StataMissingValue):
        return None
    if isinstance(cell, tuple):
        return tuple(map(tidy, cell))
    return None if pd.api.types.is_scalar(cell) and pd.isna(cell) else cell


def trim(cell: bytes | str) -> str:
    try:
        text = cell.decode() if isinstance(cell, bytes) else cell
    except UnicodeDecodeError as error:
        text = error.object.decode("latin-1")
    return unicodedata.normalize("NFC", text.strip(_PADDING))


def as_typed(values: np.ndarray) -> np.ndarray:
    """Widen floats to float64, without the digits that a narrow type made up."""
    if values.dtype == np.float16:
        return values.astype(str).astype(float)
    wide = values.astype(float)
    if values.dtype == np.float32:
        fractional = np.isfinite(wide) & (wide != np.rint(wide))
        decimals = np.maximum(6 - np.floor(np.log10(np.abs(wide[fractional]))), 1)
        wide[fractional] = np.rint(wide[fractional] * 10**decimals) / 10**decimals
    wide[wide == SAS_ZERO] = 0
    return wide


def number_in(text: str) -> int | float | None:
    """Read tidy text as a number, or return None if it is none or is ambiguous."""
    text = text.replace("\N{MINUS SIGN}", "-")
    if _INTEGER.fullmatch(text):
        return int(text)
    if _DECIMAL.fullmatch(text) and not may_have_thousands(text, ","):
        return float(text.replace(",", "."))
    return _BOOLEAN_TEXT.get(text.casefold())


def may_have_thousands(text: str, separator: str) -> bool:
    match = _THOUSANDS.fullmatch(text)
    return match is not None and match[1] == separator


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
