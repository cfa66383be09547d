"""The table from `components` as a paper's Table 2, and the table of contributions after it."""

from typing import Any

import numpy as np
import pandas as pd

from winratio._base import wording
from winratio._core.inference.measures import MEASURES
from winratio._fit.summaries.style import JournalStyle
from winratio._render.table import Table
from winratio._reporting.document import Document
from winratio._reporting.frames import cells_of, names_of_rows


def add_components(
    document: Document, frame: pd.DataFrame, labels: dict[str, Any], arms: list[str], more: Any
) -> None:
    """`labels` has the table's `measure`, `alpha` and `null`, and `more` what `components` kept."""
    style, against = document.style, f"{arms[0]} against {arms[1]}"
    side_by_side = _side_by_side(frame, labels, style)
    places = _places(frame, more["names"]) if more else None
    if places is None or not {"effect", "effect_low", "effect_high"} <= set(frame.columns):
        notes = _notes(
            frame,
            list(frame.get("note", ())) if places is None else [more["notes"][k] for k in places],
            style,
        )
        document.add_table(f"The components: {against}", side_by_side, notes)
        return
    # Programs index it, though it is not printed.
    document.tables.append(side_by_side)
    kind = f"{more['kind_of_shares'] or ''} shares".lstrip()
    notes = [f"Pairs won and lost are {kind} of all pairs, at the endpoint that decides them."]
    notes += more["notes_on_the_outcomes"]
    notes += _notes(frame, [more["notes"][k] for k in places], style)
    table = _outcomes_and_effects(frame, places, more, arms, style)
    document.add_table(f"Outcomes, wins and effects: {against}", table, notes, is_later=True)
    rest = frame.drop(columns=[name for name in frame if str(name).split("_")[0] == "effect"])
    table = _side_by_side(rest, labels, style)
    if len(table.lines[0]) > 1:
        caption = f"Each endpoint's contribution, and its effect alone: {against}"
        document.add_table(caption, table, is_later=True)


def _places(frame: pd.DataFrame, names: list[str]) -> list[int] | None:
    """Find each row among the fit's tiers.

    Two of one name can be told apart only by their order.
    """
    if list(frame.index) == names:
        return list(range(len(names)))
    are_known = all(names.count(name) == 1 for name in frame.index)
    return [names.index(name) for name in frame.index] if are_known else None


def _notes(frame: pd.DataFrame, notes: list[str], style: JournalStyle) -> list[str]:
    concerned: dict[str, list[str]] = {}
    for name, note in zip(frame.index, notes, strict=False):
        concerned.setdefault(note, []).append(style.name(name))
    return [f"{', '.join(names)}: {note}" for note, names in concerned.items() if note]


def _outcomes_and_effects(
    frame: pd.DataFrame, places: list[int], more: Any, arms: list[str], style: JournalStyle
) -> Table:
    overall, rows = more["overall"], []
    alpha = overall["alpha"]

    def effect(name: str, row: Any, keys: list[str], nulls: list[float]) -> list[str]:
        value, low, high, pvalue = (float(row.get(key, np.nan)) for key in keys)
        if np.isnan(value):
            return ["", "", ""]
        tested = "" if np.isnan(pvalue) else style.pvalue(pvalue, [alpha])
        return [name.capitalize(), style.estimate(value, low, high, nulls), tested]

    for k, row in zip(places, frame.to_dict("records"), strict=True):
        (title, *by_arm), *others = more["outcomes"][k]
        usual = effect(
            more["effects"][k],
            row,
            ["effect", "effect_low", "effect_high", "effect_pvalue"],
            [0, 1],
        )
        rows.append(
            [style.worded(title), *by_arm, *map(wording.percent, more["shares"][k]), *usual]
        )
        rows += [[style.worded(label), *cells, *[""] * 5] for label, *cells in others]
    nulls = [MEASURES[overall["measure"]].null, overall["null"]]
    name = overall["measure"] + ("" if nulls[0] == nulls[1] else f", tested against {nulls[1]:g}")
    name += ", one-sided" * more["is_one_sided"]
    estimate = effect(name, overall, ["estimate", "low", "high", "pvalue"], nulls)
    rows.append(
        ["Overall", "", "", *map(wording.percent, np.sum(more["shares"], axis=0)), *estimate]
    )
    sizes = [f"{arm} (N = {wording.count(n)})" for arm, n in zip(arms, more["sizes"], strict=True)]
    estimates = ["Effect", f"Estimate ({wording.level(alpha)})", "P value"]
    return Table(rows, ["Endpoint", *sizes, "Pairs won", "Pairs lost", *estimates])


def _side_by_side(frame: pd.DataFrame, labels: dict[str, Any], style: JournalStyle) -> Table:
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
