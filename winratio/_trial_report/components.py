"""A table from `components` as a part of a report."""

from typing import Any

import numpy as np
import pandas as pd

from winratio._summaries.style import JournalStyle
from winratio._summaries.table import Table
from winratio._trial_report.document import Document
from winratio._trial_report.frames import cells_of, names_of_rows
from winratio._words import wording


def add_components(
    document: Document, frame: pd.DataFrame, labels: dict[str, Any], arms: list[str]
) -> None:
    """`labels` has the table's `measure`, `alpha` and `null`."""
    concerned: dict[str, list[str]] = {}
    for name, note in frame["note"].items() if "note" in frame else ():
        concerned.setdefault(note, []).append(document.style.name(name))
    notes = [f"{', '.join(names)}: {note}" for note, names in concerned.items() if note]
    table = _components_table(frame, labels, document.style)
    document.add_table(f"The components: {arms[0]} against {arms[1]}", table, notes)


def _components_table(frame: pd.DataFrame, labels: dict[str, Any], style: JournalStyle) -> Table:
    """Show the estimates that are still in a table from `components`."""
    level, alpha = wording.level(labels["alpha"]), labels["alpha"]
    titles = {
        "contribution": f"Contribution to the win difference ({level})",
        "alone": f"{labels['measure'].capitalize()}, alone ({level})",
        "effect": f"Usual analysis ({level})",
    }
    nulls = {"contribution": [0], "alone": [labels["null"]], "effect": [0, 1]}
    headers, rows = names_of_rows(frame.index.rename("Endpoint"), style)
    rest = frame.drop(columns=["note", *labels], errors="ignore")
    for name, title in titles.items():
        triple = [name, f"{name}_low", f"{name}_high"]
        if not set(triple) <= set(frame.columns):
            continue
        cells = [
            "" if np.isnan(value) else style.estimate(value, low, high, nulls[name])
            for value, low, high in frame[triple].to_numpy(float)
        ]
        if f"{name}_name" in frame:
            kinds = frame[f"{name}_name"]
            cells = [cell and f"{kind}: {cell}" for kind, cell in zip(kinds, cells, strict=True)]
        columns = {title: cells}
        if f"{name}_pvalue" in frame:
            pvalues = frame[f"{name}_pvalue"]
            columns["P value"] = ["" if np.isnan(p) else style.pvalue(p, [alpha]) for p in pvalues]
        rest = rest.drop(columns=[*triple, f"{name}_name", f"{name}_pvalue"], errors="ignore")
        headers += columns
        rows = [[*row, *new] for row, *new in zip(rows, *columns.values(), strict=True)]
    for name, values in rest.items():
        headers.append(style.label(name))
        rows = [[*row, cell] for row, cell in zip(rows, cells_of(values, style), strict=True)]
    return Table(rows, headers)
