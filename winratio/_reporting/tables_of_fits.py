"""A table of estimates as a part of a report, with the facts of the rows that are still in it."""

from collections.abc import Collection, Iterable
from typing import Any

import pandas as pd

from winratio._analyses import components
from winratio._analyses.imputation.tipping_point import SHIFTS, conclusions, first_change
from winratio._analyses.subgroups import row_in_words
from winratio._base import wording
from winratio._base.messages import by_name, once_each
from winratio._base.statements import for_reader, in_words
from winratio._base.wording import INDENT
from winratio._core.inference.measures import MEASURES
from winratio._fit.refits.record import (
    RecordedFit,
    RecordedRow,
    RecordOfFits,
    arms_of,
    as_estimated,
    level_of,
    read_record,
)
from winratio._fit.summaries.style import JournalStyle
from winratio._render.table import Table
from winratio._reporting import of_components
from winratio._reporting.document import Document, software
from winratio._reporting.frames import (
    add_any_table,
    cells_of,
    check_size,
    names_of_rows,
    with_plain_numbers,
)

_PVALUES = {
    "pvalue": "P value",
    "adjusted_pvalue": "Adjusted P value",
    "interaction_pvalue": "P for interaction",
}
_TITLES = {"in_favour": "In favour", "against": "Against"}
# A CSV file, or reset_index, turns these into columns.
_LABELS_OF_ROWS = ("analysis", "column", "level", *SHIFTS)
_WHAT_IS_ESTIMATED = ["measure", "alpha", "null"]
_WRITTEN = {"estimate", "low", "high", "note", "interval", *_WHAT_IS_ESTIMATED, *_PVALUES}
_SIZES = ["n_treatment", "n_control"]
# A reader sees these only if the user has picked them.
_DETAILS = {"wins", "losses", "ties", "std_error", "statistic", "weight"}
_NOT_KEPT = "The warnings and notes, the sides of the tests and the methods are not recorded for"


def add_frame(document: Document, frame: pd.DataFrame) -> None:
    """Show any table, and what is known of the fits behind it."""
    check_size(frame)
    record, frame = read_record(frame), as_estimated(with_plain_numbers(frame))
    keys = [name for name in _LABELS_OF_ROWS if name in frame]
    labelled = frame.set_index(keys) if keys and frame.columns.is_unique else frame
    has_estimates = {"estimate", "low", "high"} <= set(frame.columns)
    is_of_fits = "measure" in frame or set(labelled.index.names) <= set(_LABELS_OF_ROWS)
    if record is None and not (has_estimates and is_of_fits):
        add_any_table(document, frame)
        return

    rows = {} if record is None else {label: record.row(label) for label in labelled.index}
    known = {label: row for label, row in rows.items() if row is not None}
    fits = [record.fits[place] for place in _places(known)] if record else []
    estimates = _with_what_is_estimated(labelled, known) if has_estimates else None
    arms = arms_of(fits, document.style, ["Treatment", "Control"])
    if record and known and record.noun == components.NOUN:
        of_components.add_components(
            document, frame, next(iter(known.values())).labels, arms, record.more
        )
    elif estimates is None:
        add_any_table(document, frame)
    else:
        hidden = _DETAILS if "measure" in frame else ()
        table = estimates_table(estimates, arms, document.style, hidden)
        caption = record and record.more and record.more.get("caption")
        document.add_table(f"{caption or _caption(estimates)}: {arms[0]} against {arms[1]}", table)
        document.add_footnotes(_notes_on_the_estimates(estimates, document.style))

    if record is None or not known:
        document.add_footnotes([f"{_NOT_KEPT} this table."])
        document.add_checksum("", None)
        return
    _add_notes(document, record, known, [label for label in rows if label not in known])
    _add_methods(document, record, fits)
    for fit in fits:
        document.add_checksum(fit.name, fit.checksum)


def _places(rows: dict[Any, RecordedRow]) -> list[int]:
    return list(dict.fromkeys(row.fit for row in rows.values()))


def _with_what_is_estimated(
    frame: pd.DataFrame, rows: dict[Any, RecordedRow]
) -> pd.DataFrame | None:
    """Put back the columns that say what the numbers are. Return None if that is not known."""
    if frame.empty or not frame.columns.is_unique:
        return None
    for name in _WHAT_IS_ESTIMATED:
        if name not in frame:
            values = [rows[key].labels.get(name) if key in rows else None for key in frame.index]
            frame = frame.assign(**{name: values})
    are_numbers = all(frame[name].dtype.kind in "fi" for name in ("estimate", "low", "high"))
    is_known = frame["measure"].isin(list(MEASURES)).all() and frame["alpha"].notna().all()
    return frame if are_numbers and is_known and frame["null"].notna().all() else None


def _caption(frame: pd.DataFrame) -> str:
    if "interaction_pvalue" in frame or "level" in frame.index.names:
        return "Subgroups"
    if {"adjusted_pvalue", "interval"} & set(frame.columns):
        return "Analyses tested together"
    if list(frame.index.names) == SHIFTS:
        return "Tipping point analysis"
    return "Sensitivity analyses" if frame.index.name == "analysis" else "Estimates"


def _notes_on_the_estimates(frame: pd.DataFrame, style: JournalStyle) -> list[str]:
    texts = []
    for (measure, null), rows in frame.groupby(["measure", "null"], sort=False):
        if null != MEASURES[measure].null:
            which = "" if len(rows) == len(frame) else f" of {_names(rows.index, style)}"
            texts.append(f"The P values{which} test a {measure} of {null:g}.")
    if list(frame.index.names) == SHIFTS:
        texts.append(_tipping_point(frame.reset_index()))
    return texts


def _tipping_point(table: pd.DataFrame) -> str:
    shifted, other = SHIFTS if table["shift"].nunique() > 1 else SHIFTS[::-1]
    arms = {"shift": "the treated", "control_shift": "the controls"}
    texts = []
    for fixed, rows in table.groupby(other):
        tipping = first_change(rows[shifted].to_numpy(float), conclusions(rows))
        found = f"is the same at every shift shown for {arms[shifted]}"
        if tipping is not None:
            found = f"first changes at a shift of {tipping:g} for {arms[shifted]}"
        texts.append(f"With {fixed:g} added for {arms[other]}, the interval's conclusion {found}.")
    return " ".join(texts)


def _add_notes(
    document: Document, record: RecordOfFits, rows: dict[Any, RecordedRow], unknown: list[Any]
) -> None:
    sides = {label: record.fits[row.fit].alternative for label, row in rows.items()}
    one_sided = [label for label, side in sides.items() if side != "two-sided"]
    texts = []
    if one_sided and record.noun != components.NOUN:  # Its methods give each column's sides.
        is_all = len(one_sided) == len(rows) and not unknown
        which = "the effects" if is_all else _names(one_sided, document.style)
        texts.append(f"The P values of {which} are one-sided.")
    of_rows = {label: row.cautions for label, row in rows.items()}
    if record.noun == "shifts":  # A grid has too many rows to name.
        merged = once_each(list(of_rows.values()), record.noun)
    else:
        merged = by_name(of_rows, record.noun)
    if unknown:
        texts.append(f"{_NOT_KEPT} {_names(unknown, document.style)}.")
    document.add_footnotes(texts)
    document.add_cautions([*merged, *record.cautions])


def _add_methods(document: Document, record: RecordOfFits, fits: list[RecordedFit]) -> None:
    first = fits[0]
    if not first.methods:
        document.add_statements(
            "", [for_reader("", "The methods are not recorded for this table.")]
        )
        return
    primary = record.primary or first.methods
    document.add_methods([*primary, software(first.checksum)], record.statements)
    for fit in fits if record.noun == "analyses" else ():
        line = document.compared_with(fit.methods, primary, "As the primary analysis")
        if fit.methods != primary:
            document.add_statements(f"{document.style.label(fit.name)}:", line)


def _names(labels: Iterable[Any], style: JournalStyle) -> str:
    return in_words(style.label(row_in_words(label)) for label in labels)


def estimates_table(
    frame: pd.DataFrame, arms: list[str], style: JournalStyle, hidden: Collection[str] = _DETAILS
) -> Table:
    columns: dict[str, list[str]] = {}
    written = {*_WRITTEN, *hidden}
    if set(_SIZES) <= set(frame.columns):
        written |= set(_SIZES)
        sizes = frame[_SIZES].to_numpy(float)
        columns[f"Patients, {arms[0]} / {arms[1]}"] = [
            " / ".join(map(wording.count, row)) for row in sizes
        ]

    levels = {alpha: level_of(frame, alpha) for alpha in frame["alpha"].unique()}
    kinds = [
        f"{name.capitalize()} ({levels[alpha]})"
        for name, alpha in zip(frame["measure"], frame["alpha"], strict=True)
    ]
    estimates = [
        style.estimate(row.estimate, row.low, row.high, [MEASURES[row.measure].null, row.null])
        for row in frame.astype(dict.fromkeys(["estimate", "low", "high"], float)).itertuples()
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

    for name in frame.columns.difference(list(written), sort=False):
        columns[_TITLES.get(name) or style.label(name)] = cells_of(frame[name], style)
    for name, title in _PVALUES.items():
        if name in frame:
            columns[title] = [
                style.pvalue(pvalue, [alpha, alpha / 2])
                for pvalue, alpha in zip(frame[name].astype(float), frame["alpha"], strict=True)
            ]
    headers, names = names_of_rows(frame.index, style)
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
