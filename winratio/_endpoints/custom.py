"""Comparisons that the user supplies: a function, or a whole matrix."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from winratio._base.messages import shown
from winratio._base.statements import Statement, all_named, in_words
from winratio._data.labels import read_plain
from winratio._data.table import Table
from winratio._endpoints.base import Criterion, Endpoint, as_tuple, rule
from winratio._endpoints.outcomes.base import Outcome

Compare = Callable[[dict[Any, np.ndarray], dict[Any, np.ndarray]], Any]


@dataclass(frozen=True, repr=False)
class Custom(Endpoint):
    """A rule of your own.

    Parameters
    ----------
    compare : callable
        ``compare(a, b)`` gets two dicts of arrays by column name. The arrays of `a` broadcast
        against those of `b`. It returns 1 where a wins, -1 where b wins, and 0 elsewhere.
        ``compare(b, a)`` must be ``-compare(a, b)``, which is checked on every pair that counts.
    columns : list
        The columns that it needs. Numbers, booleans and timedeltas (in days) arrive as numbers,
        and text as trimmed text.
    name : str, optional
        As in `Continuous`.
    missing : {"tie", "worst", "raise", "pass"}
        As in `Continuous`, for a patient who lacks any one of the columns, whom `compare` then
        never sees. With "pass" it does: a missing number is NaN, and missing text None.

    Raises
    ------
    ValueError
        If `compare` returns other than -1, 0 or 1, or swapping two patients does not reverse it.

    Examples
    --------
    >>> def a_fifth_further(a, b):
    ...     return 1 * (a["walk"] > 1.2 * b["walk"]) - 1 * (b["walk"] > 1.2 * a["walk"])
    >>> endpoint = Custom(a_fifth_further, ["walk"])
    """

    compare: Compare
    columns: Sequence[Hashable]

    _MISSING_CHOICES: ClassVar = (*Endpoint._MISSING_CHOICES, "pass")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not callable(self.compare):
            raise TypeError(f"compare must be a function of (a, b), not {shown(self.compare)}.")
        self._freeze("columns")
        if not self._columns():
            raise ValueError("columns must name the columns that compare needs.")

    def _columns(self) -> tuple[Hashable, ...]:
        return as_tuple(self.columns)

    def _compare(self, table: Table) -> Criterion:
        read = {name: read_plain(table.column(name)) for name in self._columns()}
        missing = np.any([missing for _, missing in read.values()], axis=0)
        outcome = Outcome(values=missing, missing=missing)
        values = {name: values for name, (values, _) in read.items()}
        if self.missing == "pass":
            values = {name: _with_gaps(*each) for name, each in read.items()}
            missing = np.zeros_like(missing)
        tier = _CheckedRule(self.compare, self._function_name(), values, table.rows)
        columns = {str(name): Outcome(values=own, missing=missing) for name, own in values.items()}
        return replace(self._criterion(tier, outcome), missing=missing, by_column=columns)

    def _compared(self, read: Criterion, i: int, j: int) -> tuple[Any, Any, str]:
        def of_patient(patient: int) -> Any:
            own = tuple(column.values.item(patient) for column in read.by_column.values())
            return None if read.missing[patient] else own[0] if len(own) == 1 else own

        return of_patient(i), of_patient(j), in_words(read.by_column)

    def _statements(self, read: Criterion | None) -> list[Statement]:
        name = self._function_name()
        function = "A function" if name == "<lambda>" else f"The function {name}()"
        text = f"{function}, written for this analysis, decides from {all_named(self._columns())}."
        return [rule(f"{text} It sees missing values." if self.missing == "pass" else text)]

    def _function_name(self) -> str:
        return getattr(self.compare, "__name__", type(self.compare).__name__)


def _with_gaps(values: np.ndarray, missing: np.ndarray) -> np.ndarray:
    if not missing.any():
        return values
    gap: Any = np.nan if values.dtype.kind in "biuf" else None
    return np.where(missing, gap, values)


@dataclass(frozen=True)
class _CheckedRule:
    compare: Compare
    title: str
    values: dict[Hashable, np.ndarray]
    positions: np.ndarray

    def score(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        forward, backward = self._ask(i, j), self._ask(j, i)
        wrong = forward != -backward
        if wrong.any():
            a, b = (np.broadcast_to(self.positions[k], wrong.shape)[wrong][0] for k in (i, j))
            raise ValueError(
                f"The Custom function {self.title}() is not skew: it gives {forward[wrong][0]} for "
                f"the rows at positions {a} and {b}, and {backward[wrong][0]} the other way round. "
                "compare(b, a) must be -compare(a, b), and 0 for a patient and itself."
            )
        return forward

    def _ask(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        a, b = ({name: values[k] for name, values in self.values.items()} for k in (i, j))
        try:
            answer = np.asarray(self.compare(a, b))
        except Exception as error:
            error.add_note(
                f"The Custom function {self.title}() gets dicts of arrays, for many pairs at once."
            )
            raise
        shape = np.broadcast_shapes(i.shape, j.shape)
        if answer.shape not in (shape, ()):
            raise ValueError(
                f"The Custom function {self.title}() must return one score for each pair, in the "
                f"shape {shape} that its arguments broadcast to, but returned the shape "
                f"{answer.shape}."
            )
        scores = np.subtract(answer == 1, answer == -1, dtype=np.int8)
        wrong = np.asarray(scores != answer)
        if wrong.any():
            raise ValueError(
                f"The Custom function {self.title}() must return -1, 0 or 1, but returned "
                f"{shown(answer[wrong][0])}. numpy.sign turns a difference into those."
            )
        return np.broadcast_to(scores, shape)


@dataclass(frozen=True)
class Precomputed:
    """A checked outcome matrix, of which only some `rows` and their columns are analysed."""

    matrix: np.ndarray
    rows: np.ndarray

    def score(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return self.matrix[self.rows[i], self.rows[j]]
