"""How a table was imputed. `impute` writes that into its attrs, and a pooled fit reads it."""

import json
from collections.abc import Hashable
from typing import Any, NamedTuple

from winratio._columns.table import IMPUTATION, IMPUTED_ROWS
from winratio._endpoints.base import in_words
from winratio._messages import Caution

ASSUMPTIONS = {
    "missing-at-random": "Missing at random: each arm is drawn from its own model.",
    "copy-reference": "Copy reference: every arm is drawn from the model of the arm {}.",
    "jump-to-reference": (
        "Jump to reference: after the last visit, a patient has the mean of the arm {}."
    ),
    "copy-increments": (
        "Copy increments in reference: after the last visit, a patient's mean changes as that of "
        "the arm {} does."
    ),
}

ONE_IMPUTED_TABLE = Caution(
    "one-imputed-table",
    "This is one imputed table, whose standard error takes its imputed values for known. Fit the "
    "whole list of tables.",
    "note",
)


class ImputedColumn(NamedTuple):
    name: str
    model: str
    # None is an open side.
    bounds: list[float | None]
    # The number of values that were drawn, by the name of the arm.
    n_drawn: dict[str, int]


class Provenance(NamedTuple):
    """One call of `impute`. Names are kept as text, so that it can be written as JSON."""

    columns: list[ImputedColumn]
    strategy: str
    reference: str | None
    by: list[str]
    using: list[str]
    # Those of `using` whose levels are dummies.
    categorical: list[str]
    unless: list[str]
    n_rows: int

    def method_in_words(self) -> str:
        by_model: dict[str, list[str]] = {}
        for column in self.columns:
            by_model.setdefault(column.model, []).append(column.name)
        models = "; ".join(f"{in_words(names)} by {model}" for model, names in by_model.items())
        text = f"Sequential regression within each level of {in_words(self.by)}"
        if self.using:
            text += f", given {in_words(self.using)}"
        text += f": {models}."
        if self.unless:
            text += f" Values that {in_words(self.unless, 'or')} rules out are not drawn."
        return text

    def assumption_in_words(self) -> str:
        return ASSUMPTIONS[self.strategy].format(self.reference)

    def counts_in_words(self) -> str:
        texts = []
        for column in self.columns:
            of_arms = ", ".join(f"{n:,} in {arm}" for arm, n in column.n_drawn.items())
            texts.append(f"{column.name}: {of_arms}")
        return f"{'; '.join(texts)} (by {self.by[0]}, among {self.n_rows:,} patients)"


def write_provenance(attrs: dict[Hashable, Any], provenance: Provenance) -> None:
    """pandas copies attrs at every step, which is quickest for one piece of text."""
    attrs[IMPUTATION] = json.dumps([*read_provenance(attrs.get(IMPUTATION)), provenance])
    attrs[IMPUTED_ROWS] = provenance.n_rows


def read_provenance(text: str | None) -> list[Provenance]:
    """A table may have been imputed in several calls, or by another program."""
    return [
        Provenance([ImputedColumn(*column) for column in columns], *rest)
        for columns, *rest in json.loads(text or "[]")
    ]


def imputation_lines(text: str | None) -> list[list[str]]:
    """Return a summary's lines on the method, the assumption and the numbers of values."""
    lines = []
    for each in read_provenance(text):
        lines.append(["Imputed by:", each.method_in_words()])
        lines.append(["Assumption:", each.assumption_in_words()])
        lines.append(["Values imputed:", each.counts_in_words()])
    return lines or [["Imputed by:", "not recorded in the tables"]]
