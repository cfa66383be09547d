"""What a table of several fits keeps of them for its report, by the label of each row."""

import json
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio._base import wording
from winratio._base.messages import Caution
from winratio._base.sources import Source
from winratio._base.statements import Statement, values_in
from winratio._data.checksum import Checksum, Coded
from winratio._endpoints.base import as_tuple
from winratio._fit.analysis import Fit
from winratio._fit.results.estimate import Estimate
from winratio._fit.summaries.methods import methods_of
from winratio._fit.summaries.style import JournalStyle

MULTIPLICITY = "multiplicity"
_KEY = "winratio_rows"


class RecordedFit(NamedTuple):
    name: str
    checksum: Checksum | None
    arm_name: str | None
    arms: list[Any]
    alternative: str
    methods: list[Statement]


class RecordedRow(NamedTuple):
    # Its place among the record's fits.
    fit: int
    cautions: list[Caution]
    # Its `measure`, `alpha` and `null`, in case those columns are dropped.
    labels: dict[str, Any]


class RecordOfFits(NamedTuple):
    # What the rows are, such as "subgroups".
    noun: str
    fits: list[RecordedFit]
    rows: dict[str, RecordedRow]
    # What the capability did with the fits, and what it said of them all.
    statements: list[Statement]
    cautions: list[Caution]
    # The methods of the analysis from which the rows depart, if it is known.
    primary: list[Statement]
    # What its report prints beside the table's own columns.
    more: Any = None

    def row(self, label: Any) -> RecordedRow | None:
        """``table.loc[column]`` leaves only the last part of a subgroup's label."""
        key = key_of(label)
        if key in self.rows:
            return self.rows[key]
        found = [row for whole, row in self.rows.items() if whole.endswith(f"\t{key}")]
        return found[0] if len(found) == 1 else None


def recorded(name: Any, fit: Fit, coded: Coded, more: Iterable[Statement] = ()) -> RecordedFit:
    checksum = fit.checksum(coded)
    return RecordedFit(
        name=str(name),
        checksum=checksum and checksum._replace(of_columns=()),
        arm_name=None if fit.arm_name is None else str(fit.arm_name),
        arms=[fit.plan.treatment, fit.plan.control],
        alternative=fit.plan.alternative,
        methods=[*methods_of(fit), *more],
    )


def with_record(
    table: pd.DataFrame,
    noun: str,
    fits: list[RecordedFit],
    of_rows: Iterable[Sequence[Caution]],
    *,
    statements: Iterable[Statement] = (),
    cautions: Iterable[Caution] = (),
    primary: Iterable[Statement] = (),
    more: Any = None,
) -> pd.DataFrame:
    """There is a fit for each row, or one for all. `of_rows` has each row's cautions.

    pandas copies attrs at every step, and Parquet stores them, so they are one piece of JSON.
    """
    labels = table[["measure", "alpha", "null"]].to_dict("records")
    rows = {
        key_of(label): RecordedRow(min(place, len(fits) - 1), list(own), labels[place])
        for place, (label, own) in enumerate(zip(table.index, of_rows, strict=True))
    }
    record = RecordOfFits(noun, fits, rows, list(statements), list(cautions), list(primary), more)
    table.attrs[_KEY] = json.dumps(record, default=_plain)
    return table


def read_record(table: pd.DataFrame) -> RecordOfFits | None:
    """A table that went through a CSV file, or was joined to another, has lost it."""
    found = [read(table) for key, read in READERS.items() if key in table.attrs]
    return found[0] if found else None


def as_estimated(table: pd.DataFrame) -> pd.DataFrame:
    """Put back the `alpha` and `null` of each row, which a rounding of the table would change."""
    record = read_record(table)
    rows = [record.row(label) for label in table.index] if record else []
    for name in ("alpha", "null") if rows and table.columns.is_unique else ():
        if name in table:
            values = [
                row.labels.get(name, own) if row else own
                for row, own in zip(rows, table[name], strict=True)
            ]
            table = table.assign(**{name: values})
    return table


def _read(table: pd.DataFrame) -> RecordOfFits:
    noun, fits, rows, statements, cautions, primary, *more = json.loads(table.attrs[_KEY])
    return RecordOfFits(
        noun,
        [read_fit(*each) for each in fits],
        {key: RecordedRow(fit, _cautions(own), rest) for key, (fit, own, rest) in rows.items()},
        _statements(statements),
        _cautions(cautions),
        _statements(primary),
        *more,
    )


# By the key in a table's attrs. `_stored` adds to them.
READERS: dict[str, Callable[[pd.DataFrame], RecordOfFits]] = {_KEY: _read}


def arms_of(fits: Sequence[RecordedFit], style: JournalStyle, plain: list[str]) -> list[str]:
    """Name the two arms, if all the fits compare the same two."""
    if not fits or not fits[0].arms or any(fit.arms != fits[0].arms for fit in fits):
        return plain
    pairs = zip(fits[0].arms, plain, strict=True)
    return [style.arm(label, fits[0].arm_name, default) for label, default in pairs]


def arms_in(part: Any) -> list[tuple[Any, Any]]:
    """Return the column and the label of each arm of results, or of a table of fits."""
    compared, cautions = [], []
    if isinstance(part, Estimate):
        plan, cautions = part._analysis.plan, part._analysis.cautions
        compared = [(part._analysis.arm_name, [plan.treatment, plan.control])]
    elif isinstance(part, pd.DataFrame) and (record := read_record(part)):
        compared = [(fit.arm_name, fit.arms) for fit in record.fits]
        cautions = [each for row in record.rows.values() for each in row.cautions]
    others = [arm for each in cautions if each.code == "other-arms" for arm in values_in(each.text)]
    own = [(column, each) for column, arms in compared for arm in arms for each in as_tuple(arm)]
    return own + others


def level_of(table: pd.DataFrame, alpha: float) -> str:
    """Name a table's intervals, which may hold for all its rows together."""
    record = read_record(table)
    topics = [each.topic for each in record.statements] if record else []
    are_joint = MULTIPLICITY in topics or {"adjusted_pvalue", "interval"} & set(table.columns)
    return f"{'simultaneous ' if are_joint else ''}{wording.level(alpha)}"


def read_fit(
    name: str, checksum: Any, arm_name: Any, arms: list[Any], alternative: str, methods: list[Any]
) -> RecordedFit:
    arms = [tuple(label) if isinstance(label, list) else label for label in arms]
    checksum = checksum and Checksum(*checksum)
    return RecordedFit(name, checksum, arm_name, arms, alternative, _statements(methods))


def _statements(stored: list[Any]) -> list[Statement]:
    found = [Statement(*each) for each in stored]
    return [
        each._replace(
            sources=tuple(Source(*source) for source in each.sources),
            table=tuple(map(tuple, each.table)),
            items=tuple(each.items),
        )
        for each in found
    ]


def _cautions(stored: list[Any]) -> list[Caution]:
    return [
        Caution(code, text, kind, str(about), *rest) for code, text, kind, about, *rest in stored
    ]


def key_of(label: Any) -> str:
    return "\t".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _plain(label: Any) -> Any:
    return label.item() if isinstance(label, np.number | np.bool_) else str(label)
