"""Any DataFrame as a part of a report, cell by cell."""

import re
from collections.abc import Hashable
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from winratio._base.messages import warn
from winratio._fit.summaries.style import JournalStyle
from winratio._render.table import Table
from winratio._reporting.document import Document

MAX_ROWS = 2000
_COLUMNS_ON_A_PAGE = 7
_SHIFTS = {"shift": "Shift for the treated", "control_shift": "Shift for the controls"}


# Such as p_value, P-value, pval, padj, P>|z| and Pr(>|t|), once only letters and digits are left.
_NAMED_AS_A_PVALUE = re.compile(r"\b([pq] ?(val(ue)?s?|adj)|pr? [tzf]|pr? chi\w*)\b")
_ENDS = {"low", "high", "lower", "upper", "ci", "lcl", "ucl"}


def check_size(frame: pd.DataFrame) -> None:
    if len(frame) > MAX_ROWS:
        raise ValueError(
            f"A report's table may have {MAX_ROWS:,} rows, and this one has {len(frame):,}. Select "
            "the rows that readers need, or save it as a file of its own."
        )


def with_plain_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    """Nullable and Arrow-backed floats become NumPy's, with NaN for a blank."""
    plain = frame.copy(deep=False)
    for place, dtype in enumerate(frame.dtypes):
        if dtype.kind == "f" and not isinstance(dtype, np.dtype):
            plain.isetitem(place, frame.iloc[:, place].to_numpy(float, na_value=np.nan))
    return plain


def names_of_rows(index: pd.Index, style: JournalStyle) -> tuple[list[str], list[list[str]]]:
    known = _SHIFTS | {"analysis": "Analysis", "endpoint": "Endpoint", None: ""}
    headers = [known.get(name) or style.name(name) for name in index.names]
    rows = []
    for key in index if index.nlevels > 1 else zip(index):
        # A subgroup's label starts with its column. The name of an analysis may be an arm's.
        columns = [key[0] if str(name) == "level" else name for name in index.names]
        rows.append(
            [
                _name(part, style) if column in (None, "analysis") else _value(part, column, style)
                for part, column in zip(key, columns, strict=True)
            ]
        )
    return headers, rows


def cells_of(values: pd.Series, style: JournalStyle) -> list[str]:
    is_whole = values.dtype.kind == "f" and (values.dropna() % 1 == 0).all()
    return [
        (style.of_values and isinstance(value, Hashable) and style.value(values.name, value))
        or _cell(value, f"{values.name} {row}", is_whole, style)
        for row, value in values.items()
    ]


def _value(value: Any, column: Any, style: JournalStyle) -> str:
    if isinstance(value, str):
        return style.name(value, column)
    return style.value(column, value) or _name(value, style)


def _name(value: Any, style: JournalStyle) -> str:
    if isinstance(value, str):
        return style.label(value)
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.12g}"
    return _cell(value, "", True, style)


def add_any_table(document: Document, frame: pd.DataFrame) -> None:
    style = document.style
    headers, names = names_of_rows(frame.index, style)
    if (
        frame.index.name is None
        and frame.index.equals(pd.RangeIndex(len(frame)))
        and frame.shape[1]
    ):
        headers, names = [], [[] for _ in names]
    titles, columns = [], []
    for name, values in frame.items():
        parts = name if isinstance(name, tuple) else [name]
        titles.append(", ".join(_name(part, style) for part in parts if str(part) != ""))
        columns.append(cells_of(values, style))

    # A wide table goes on in further ones, each of which repeats the names of the rows.
    caption = document.heading
    for start in range(0, max(len(columns), 1), _COLUMNS_ON_A_PAGE):
        shown_now = slice(start, start + _COLUMNS_ON_A_PAGE)
        rows = [[*name, *cells] for name, *cells in zip(names, *columns[shown_now], strict=True)]
        document.add_table(caption, Table(rows, [*headers, *titles[shown_now]]))
        caption = f"{document.heading} (continued)"
    notes = frame.attrs.get("notes", [])
    document.add_footnotes(map(str, notes if isinstance(notes, list) else [notes]))


def _cell(value: Any, place: str, is_whole: bool, style: JournalStyle) -> str:
    """`place` has the names of the cell's column and row, which may say that it is a p-value."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Real) and not isinstance(value, Integral):
        number, words = float(value), re.findall(r"[a-z]+(?:\d+)?", place.lower())
        if _NAMED_AS_A_PVALUE.search(" ".join(words)) and 0 <= number <= 1:
            return style.pvalue(number)
        if {"p", "q"} & set(words) and 0 <= number <= 1:
            return _guessed_pvalue(number, style)
        if is_whole and np.isfinite(number):
            return f"{number:.0f}"
        return style.number(number, [0, 1] if _ENDS & set(words) else [0])
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    return style.label(value) if isinstance(value, str) else str(value)


def _guessed_pvalue(number: float, style: JournalStyle) -> str:
    """A lone p or q may also be a proportion, which a bound in its place would hide."""
    if not 0.001 <= number <= 0.999:
        warn(
            "guessed-pvalue",
            "A column or row that is named p or q is printed as p-values, with <0.001 and >0.999. "
            "If it holds p-values, call it 'p value'. If it does not, give it another name.",
        )
    return style.pvalue(number)
