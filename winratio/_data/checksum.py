"""A checksum of the columns that a fit read, so that two programmers can compare their data.

It depends on the values and on which of them share a row. It does not depend on the order of the
rows or the columns, on the index, or on how a value is stored: 1, 1.0 and True are one value, and
so are text and a category of that text. Numbers count to about twelve digits, so that a trip
through a CSV file seldom changes it.
"""

import datetime
import hashlib
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from winratio._data.parsing import tidy
from winratio._data.previous_fit import read_once, same_cells
from winratio._data.table import Column, Table
from winratio._version import __version__

_N_DIGITS = 16
_LISTS = (
    list,
    tuple,
    set,
    frozenset,
    np.ndarray,
    pd.Series,
    pd.Index,
    pd.api.extensions.ExtensionArray,
)
_DROPPED_BITS = 12
_MISSING = np.uint64(2**64 - 1)

# Each column by its name, with the 64 bits that stand for each of its cells.
Coded: TypeAlias = dict[str, tuple[Any, np.ndarray]]


class Checksum(NamedTuple):
    """`version` is that of the package that made the fit."""

    columns: Sequence[str]
    n_rows: int
    digest: str
    version: str
    # Each column's own digest, which shows in which of them imputed tables differ.
    of_columns: Sequence[str] = ()


class ColumnsRead:
    """Holds a copy of the columns until the checksum is wanted, as most fits never need it."""

    of_columns: Sequence[str] = ()

    def __init__(
        self,
        table: Table,
        names: Iterable[Hashable],
        vectors: Sequence[Column],
        more: Sequence[Column] = (),
    ) -> None:
        """`vectors` are the arms and any weights, with every row of the user's table.

        `more` are columns of the same rows from another table, such as a Pipeline's input.
        """
        in_order = sorted(dict.fromkeys(names), key=str)
        self.names = [str(name) for name in in_order]
        self.arrays = [read_once(("copy", name), _copy_of, table, name) for name in in_order]
        for vector, role in zip(vectors, ("the arms", "the weights"), strict=False):
            self.names.append(role if vector.series.name is None else str(vector.series.name))
            self.arrays.append(vector.array.take(table.rows))
        for column in sorted(more, key=lambda column: str(column.series.name)):
            if str(column.series.name) not in self.names:
                self.names.append(str(column.series.name))
                self.arrays.append(column.array.copy())
        self.n_rows = len(table)
        self.version = __version__
        self.digest: str | None = None

    def share(self, earlier: dict[str, Any]) -> None:
        """Imputed tables differ in few columns. Hold the others once, in `earlier`."""
        for place, (name, array) in enumerate(zip(self.names, self.arrays, strict=True)):
            first = earlier.setdefault(name, array)
            if same_cells(first, array):
                self.arrays[place] = first

    def checksum(self, coded: Coded | None = None) -> Checksum:
        """Fits of one trial share most columns. `coded` has the last fit's, and is updated."""
        if self.digest is None:
            coded = {} if coded is None else coded
            codes = []
            for name, array in zip(self.names, self.arrays, strict=True):
                if name not in coded or not same_cells(coded[name][0], array):
                    coded[name] = array, _codes(pd.Series(array, copy=False))
                codes.append(coded[name][1])
            self.digest = _digest_of_rows(np.array(codes, "<u8"))
            self.of_columns = [_digest_of_values(each) for each in codes]
        return Checksum(self.names, self.n_rows, self.digest, self.version, self.of_columns)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle keeps the checksum, and none of the columns."""
        self.checksum()
        return vars(self) | {"arrays": []}


def _copy_of(table: Table, name: Hashable) -> Any:
    """A plain copy would share its lists with the user's table, which may yet change."""
    cells = table.column(name).array
    if cells.dtype != object or not any(isinstance(each, _LISTS) for each in cells[:100]):
        return cells.copy()
    frozen = (tuple(each) if isinstance(each, _LISTS) else each for each in cells)
    return np.fromiter(frozen, object, len(cells))


def of_tables(checksums: Sequence[Checksum]) -> Checksum:
    """Return one checksum for several imputed tables, in any order."""
    if len(checksums) == 1:
        return checksums[0]
    digests = "".join(sorted(each.digest for each in checksums))
    return checksums[0]._replace(digest=_short_digest(digests.encode()))


def digest_of_column(column: pd.Series) -> str:
    """It does not depend on the order of the rows."""
    if column.dtype.kind in "biuf":
        return _digest_of_values(_of_numbers(column.to_numpy(float, na_value=np.nan)))
    return _digest_of_values(_codes(column))


def _digest_of_values(codes: np.ndarray) -> str:
    return _short_digest(np.sort(codes).astype("<u8").tobytes())


def _digest_of_rows(codes: np.ndarray) -> str:
    in_order = codes[:, np.lexsort(codes)]
    return _short_digest(np.ascontiguousarray(in_order.T).tobytes())


def _short_digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:_N_DIGITS]


def _codes(column: pd.Series) -> np.ndarray:
    """Return 64 bits for each cell."""
    if column.dtype == np.float64 or (
        isinstance(column.dtype, np.dtype) and column.dtype.kind in "biu"
    ):
        return _of_numbers(column.to_numpy(float))
    try:
        places, cells = pd.factorize(column, use_na_sentinel=False)
    except (TypeError, NotImplementedError):  # Lists cannot be hashed.
        places, cells = np.arange(len(column)), column
    # Iterating over float32 values would widen them, and they would no longer read as typed.
    if getattr(cells.dtype, "numpy_dtype", cells.dtype) == np.float32:
        cells = cells.to_numpy(np.float32, na_value=np.nan)
    return np.array([_of_cell(cell) for cell in cells], np.uint64)[places]


def _of_numbers(numbers: np.ndarray) -> np.ndarray:
    bits = (numbers + 0.0).view(np.uint64)  # Adding zero turns -0.0 into 0.0.
    rounded = (bits + np.uint64(2 ** (_DROPPED_BITS - 1))) >> np.uint64(_DROPPED_BITS)
    return np.where(np.isnan(numbers), _MISSING, rounded)


def _of_cell(cell: Any) -> np.uint64:
    value = cell if isinstance(cell, _LISTS) else tidy(cell)
    if value is None:
        return _MISSING
    if isinstance(value, int | float):
        return _of_numbers(np.array([value], float))[0]
    return np.uint64(int(_short_digest(_as_text(value).encode("utf-8", "replace")), 16))


def _as_text(cell: Any) -> str:
    if isinstance(cell, _LISTS):
        return f"[{', '.join(sorted(map(_as_text, cell)))}]"
    value = tidy(cell)
    if isinstance(value, datetime.date | np.datetime64):
        return pd.Timestamp(value).isoformat().removesuffix("T00:00:00")
    return f"{value:.12g}" if isinstance(value, int | float) else str(value)
