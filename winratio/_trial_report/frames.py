"""The parts of a report that are DataFrames: the package's tables of estimates, and any other."""

import re
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from winratio._inference.measures import MEASURES
from winratio._repeated_fits.record import RecordOfFits, read_record
from winratio._summaries.style import JournalStyle
from winratio._summaries.table import Table
from winratio._trial_report.document import Document
from winratio._words import wording
from winratio._words.wording import INDENT

MAX_ROWS = 2000
_COLUMNS_ON_A_PAGE = 7
_OF_ESTIMATES = {"estimate", "low", "high", "measure", "alpha", "null"}
_SHIFTS = {"shift": "Shift for the treated", "control_shift": "Shift for the controls"}
_PVALUES = {
    "pvalue": "P value",
    "adjusted_pvalue": "Adjusted P value",
    "interaction_pvalue": "P for interaction",
}


# Such as p, p_value, P-value, pval, padj, P>|z| and Pr(>|t|), once only the letters are left.
_NAMED_AS_A_PVALUE = re.compile(r"\b([pq](val(ue)?s?|adj)?|pr [tzf]|pr chi\w*)\b")
_ENDS = {"low", "high", "lower", "upper", "ci", "lcl", "ucl"}


def add_frame(document: Document, frame: pd.DataFrame) -> None:
    if len(frame) > MAX_ROWS:
        raise ValueError(
            f"A report's table may have {MAX_ROWS:,} rows, and this one has {len(frame):,}. Select "
            "the rows that readers need, or save it as a file of its own."
        )
    if _holds_estimates(frame):
        _add_estimates(document, frame)
    else:
        _add_any_table(document, frame)


def _holds_estimates(frame: pd.DataFrame) -> bool:
    """A table to which the user has added columns is shown whole, like any other."""
    known = {*_OF_ESTIMATES, *_PVALUES, *_SHIFTS, "analysis", "column", "level", "note", "interval"}
    known |= {
        "n_treatment",
        "n_control",
        "wins",
        "losses",
        "ties",
        "std_error",
        "statistic",
        "weight",
    }
    if not (frame.columns.is_unique and _OF_ESTIMATES <= set(frame.columns) <= known):
        return False
    return len(frame) > 0 and frame["measure"].isin(list(MEASURES)).all()


def _add_estimates(document: Document, frame: pd.DataFrame) -> None:
    style, fits = document.style, read_record(frame)
    # A CSV file turns the index into columns.
    keys = [name for name in ("analysis", "column", "level", *_SHIFTS) if name in frame]
    frame = frame.set_index(keys) if keys else frame
    arms = ["Treatment", "Control"]
    if fits is not None and fits.arms:
        arms = [
            style.arm(label, fits.arm_name, arm) for label, arm in zip(fits.arms, arms, strict=True)
        ]

    caption, notes = _caption_and_notes(frame)
    if fits is None:
        document.add_checksum("", None)
    else:
        notes += _notes_on_sides(fits, style) + fits.notes
        for name, checksum in fits.checksums:
            document.add_checksum(name, checksum)
    notes += _notes_on_nulls(frame, style)
    document.add_table(
        f"{caption}: {arms[0]} against {arms[1]}", estimates_table(frame, arms, style), notes
    )


def _caption_and_notes(frame: pd.DataFrame) -> tuple[str, list[str]]:
    if "interaction_pvalue" in frame:
        return "Subgroups", [
            "The analysis was repeated within each subgroup. The P value for interaction tests "
            "whether the effect differs between the levels. Nothing is adjusted for multiplicity."
        ]
    if "adjusted_pvalue" in frame:
        level = f" The intervals are {frame['interval'].iloc[0]}." if "interval" in frame else ""
        return "Analyses tested together", [
            f"The adjusted P values allow for all the rows and for their correlation.{level}"
        ]
    if list(frame.index.names) == list(_SHIFTS):
        return "Tipping point analysis", [
            "Each shift was added to that arm's imputed values, and the analysis was repeated."
        ]
    return "Sensitivity analyses" if frame.index.name == "analysis" else "Estimates", []


def _notes_on_sides(fits: RecordOfFits, style: JournalStyle) -> list[str]:
    one_sided = [
        name
        for (name, _), side in zip(fits.checksums, fits.alternatives, strict=True)
        if side != "two-sided"
    ]
    if len(one_sided) == len(fits.alternatives):
        return ["The P values of the effects are one-sided."]
    return [f"The P values of {style.names(one_sided)} are one-sided."] if one_sided else []


def _notes_on_nulls(frame: pd.DataFrame, style: JournalStyle) -> list[str]:
    texts = []
    for (measure, null), rows in frame.groupby(["measure", "null"], sort=False):
        if null != MEASURES[measure].null:
            which = "" if len(rows) == len(frame) else f" of {style.names(list(rows.index))}"
            texts.append(f"The P values{which} test a {measure} of {null:g}.")
    return texts


def estimates_table(frame: pd.DataFrame, arms: list[str], style: JournalStyle) -> Table:
    columns: dict[str, list[str]] = {}
    if {"n_treatment", "n_control"} <= set(frame.columns):
        sizes = frame[["n_treatment", "n_control"]].to_numpy(float)
        columns[f"Patients, {arms[0]} / {arms[1]}"] = [
            " / ".join(map(wording.count, row)) for row in sizes
        ]

    kinds = [
        f"{name.capitalize()} ({wording.level(alpha)})"
        for name, alpha in zip(frame["measure"], frame["alpha"], strict=True)
    ]
    estimates = [
        style.estimate(row.estimate, row.low, row.high, [MEASURES[row.measure].null, row.null])
        for row in frame.itertuples()
    ]
    if "note" in frame:
        estimates = [
            note if isinstance(note, str) and note else text
            for note, text in zip(frame["note"], estimates, strict=True)
        ]
    if len(set(kinds)) == 1:
        columns[kinds[0]] = estimates
    else:
        columns |= {"Measure": kinds, "Estimate": estimates}

    for name, title in _PVALUES.items():
        if name in frame:
            columns[title] = [
                style.pvalue(pvalue, [alpha, alpha / 2])
                for pvalue, alpha in zip(frame[name], frame["alpha"], strict=True)
            ]
    headers, names = _names_of_rows(frame.index, style)
    rows = [[*name, *cells] for name, *cells in zip(names, *columns.values(), strict=True)]
    if "interaction_pvalue" in frame and frame.index.nlevels == 2:
        return Table(_under_headings(rows), ["Subgroup", *columns])
    return Table(rows, [*headers, *columns])


def _under_headings(rows: list[list[str]]) -> list[list[str]]:
    """Give each column of subgroups a row of its own, with its test of interaction."""
    grouped, heading = [], None
    for column, level, *cells, interaction in rows:
        if level and column != heading:
            grouped.append([column, *[""] * len(cells), interaction])
        heading = column
        grouped.append([f"{INDENT}{level}" if level else column, *cells, ""])
    return grouped


def _names_of_rows(index: pd.Index, style: JournalStyle) -> tuple[list[str], list[list[str]]]:
    known = _SHIFTS | {"analysis": "Analysis", None: ""}
    headers = [known.get(name) or style.name(name or "") for name in index.names]
    rows = []
    for key in index if index.nlevels > 1 else zip(index):
        rows.append([_name(part, style) for part in key])
    return headers, rows


def _name(value: Any, style: JournalStyle) -> str:
    if isinstance(value, str):
        return style.name(value)
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.12g}"
    return _cell(value, "", True, style)


def _add_any_table(document: Document, frame: pd.DataFrame) -> None:
    style = document.style
    headers, names = _names_of_rows(frame.index, style)
    if (
        frame.index.name is None
        and frame.index.equals(pd.RangeIndex(len(frame)))
        and frame.shape[1]
    ):
        headers, names = [], [[] for _ in names]
    titles, columns = [], []
    for name, values in frame.items():
        parts = name if isinstance(name, tuple) else [name]
        titles.append(", ".join(_name(part, style) for part in parts if part != ""))
        is_whole = values.dtype.kind == "f" and (values.dropna() % 1 == 0).all()
        cells = zip(values, frame.index, strict=True)
        columns.append([_cell(value, f"{name} {row}", is_whole, style) for value, row in cells])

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
        number, words = float(value), re.findall(r"[a-z]+", place.lower())
        if _NAMED_AS_A_PVALUE.search(" ".join(words)) and 0 <= number <= 1:
            return style.pvalue(number)
        if is_whole and np.isfinite(number):
            return f"{number:.0f}"
        return style.number(number, [0, 1] if _ENDS & set(words) else [0])
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    return style.name(value) if isinstance(value, str) else str(value)
