"""The user's table and its columns, with enough context to say where something is wrong."""

import difflib
import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from winratio._base.caching import cached_property
from winratio._base.messages import check_one_value, listed, shown, warn
from winratio._base.statements import ADVICE
from winratio._data.frames import as_frame, as_series, without_dictionary
from winratio._data.parsing import R_MISSING, tidy

# The key in DataFrame.attrs under which reshape says which columns it could not keep.
VARYING_COLUMNS = "winratio_varying_columns"
# And the key of its notes, which a fit repeats in its summary.
NOTES = "winratio_notes"
# The keys under which an imputed table says how it was made, and how many rows it had.
IMPUTATION = "winratio_imputation"
IMPUTED_ROWS = "winratio_imputed_rows"
# Every trial that a Scenario simulates starts with these.
SCENARIO_COLUMNS = ["id", "arm", "entry", "follow_up"]


@dataclass(frozen=True)
class Column:
    """A column's values under their own index, with their `positions` in the user's table."""

    title: str
    series: pd.Series
    positions: np.ndarray
    # The whole column of that table, if this is only some of its rows.
    whole_series: pd.Series | None = None

    @cached_property
    def array(self) -> Any:
        """The cells alone, since pandas takes several times longer over a small Series."""
        is_plain = isinstance(self.series.dtype, np.dtype)
        return self.series.to_numpy() if is_plain else self.series.array

    def as_0_or_1(self) -> np.ndarray | None:
        """Mark the ones, if the column holds the plain integers or booleans 0 and 1, and both."""
        if not isinstance(self.array, np.ndarray) or self.array.dtype.kind not in "bi":
            return None
        is_one = self.array == 1
        n_ones = np.count_nonzero(is_one)
        return is_one if 0 < n_ones == np.count_nonzero(self.array) < len(is_one) else None

    def take(self, rows: np.ndarray) -> "Column":
        return Column(self.title, self.series.iloc[rows], self.positions[rows], self.whole().series)

    def whole(self) -> "Column":
        if self.whole_series is None:
            return self
        return Column(self.title, self.whole_series, np.arange(len(self.whole_series)))

    def distinct(self) -> tuple[np.ndarray, list[Any]]:
        """Return a code for each row, and the cells that the codes stand for."""
        is_one = self.as_0_or_1()
        if is_one is not None:
            # 0 comes first whatever the first row is. Seeded draws by group rest on that order.
            return is_one.astype(np.intp), [False, True] if self.array.dtype == bool else [0, 1]
        try:
            codes, uniques = pd.factorize(self.array)
        except (TypeError, NotImplementedError):
            # Stata's missing values cannot be hashed until they are tidied, and lists never.
            tidied = np.fromiter(map(tidy, self.series), object, len(self.series))
            is_list = ~np.array([*map(pd.api.types.is_hashable, tidied)])
            if is_list.any():
                raise self.error(
                    is_list,
                    "is not a single value",
                    "Give each patient one value; lists of event times go to RecurrentEvents.",
                    TypeError,
                ) from None
            codes, uniques = pd.factorize(tidied)
        uniques = np.asarray(uniques)
        # tolist is faster, but would widen float32 and turn durations into integers.
        cells = uniques.tolist() if uniques.dtype.kind in "biuO" else list(uniques)
        if (codes < 0).any():
            codes = np.where(codes < 0, len(cells), codes)
            cells.append(None)
        return codes, cells

    def is_filled(self) -> np.ndarray:
        return np.array([tidy(cell) is not None for cell in self.series], bool)

    def first_value(self) -> Any:
        return next((cell for cell in map(tidy, self.series) if cell is not None), None)

    def row(self, at: int) -> str:
        label = shown(self.series.index[at])
        position = self.positions[at]
        return f"row {label}" if label == str(position) else f"row {label} (position {position})"

    def error(
        self, where: np.ndarray, problem: str, remedy: str, kind: type[Exception] = ValueError
    ) -> Exception:
        """Describe the first of the rows that `where` marks."""
        at = int(where.argmax())
        return kind(
            f"The value {shown(self.series.iloc[at])} in {self.title}, first at {self.row(at)}, "
            f"{problem}. {remedy}"
        )

    def refuse(self, where: np.ndarray, problem: str, remedy: str) -> None:
        if np.count_nonzero(where):
            raise self.error(where, problem, remedy)


@dataclass(frozen=True)
class Table:
    """Some `rows` of the user's table, which is never written to."""

    frame: pd.DataFrame
    labels: list[Hashable]
    rows: np.ndarray
    has_index: bool
    title: str
    # The names of the columns that were read, from this table or from any part of it.
    asked_for: set[Hashable] = field(default_factory=set, repr=False)
    # Whole columns that stand in for the frame's own.
    replaced: Mapping[Hashable, pd.Series] = field(default_factory=dict, repr=False)
    _found: dict[Hashable, Column] = field(default_factory=dict, init=False, repr=False)
    # Every part of the table shares these, since pandas is slow to hand over a column.
    _whole: dict[Hashable, pd.Series] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: np.ndarray) -> "Table":
        """`rows` ascend."""
        return self if len(rows) == len(self.rows) else replace(self, rows=self.rows[rows])

    def with_columns(self, columns: Mapping[Hashable, pd.Series]) -> "Table":
        """Replace some columns, at far less cost than pandas makes a new frame."""
        return replace(self, replaced={**self.replaced, **columns})

    @property
    def index(self) -> pd.Index:
        """A copy of the rows' labels. A range has no array that the user could change."""
        index = self.frame.index
        if len(self.rows) < len(index):
            return index[self.rows]
        return index.view() if isinstance(index, pd.RangeIndex) else index.copy(deep=True)

    def column(self, name: Hashable) -> Column:
        check_one_value(f"The argument that names a column of {self.title}", name)
        self.asked_for.add(name)
        if name not in self._found:
            self._found[name] = self._own_rows(f"column {shown(name)}", self._whole_series(name))
        return self._found[name]

    def whole_array(self, name: Hashable) -> Any:
        """Return a column's cells in all of the frame's rows, which is quicker than `column`."""
        cells = self._whole_series(name)
        return cells.values if isinstance(cells.dtype, np.dtype) else cells.array

    def _whole_series(self, name: Hashable) -> pd.Series:
        if name in self.replaced:
            return self.replaced[name]
        if name not in self._whole:
            self._whole[name] = self.frame[self.find(name)]
        return self._whole[name]

    def find(self, name: Hashable) -> Hashable:
        """Return the label of the one column with this name, or say why there is none."""
        if self.labels.count(name) == 1:
            return self.labels[self.labels.index(name)]
        places = [place for place, label in enumerate(self.labels) if label == name]
        if not places:
            raise ValueError(f"{self.title} has no column {shown(name)}. {self._hint(name)}")
        raise ValueError(
            f"{self.title} has duplicate columns named {shown(name)}, at positions "
            f"{listed(places)}. Rename or drop all but one."
        )

    def single_names(self) -> list[Hashable]:
        return [name for name in self.labels if self.labels.count(name) == 1]

    def matching(self, pattern: re.Pattern[str], skip: Sequence[Hashable] = ()) -> list[Column]:
        """Return the columns and the levels of the index whose names fit the pattern."""
        columns = []
        for name in self.labels:
            fits = isinstance(name, str) and pattern.fullmatch(name.strip())
            if fits and name not in skip and self.labels.count(name) == 1:
                columns.append(self.column(name))
        index = self.frame.index
        for level, name in enumerate(index.names):
            if isinstance(name, str) and pattern.fullmatch(name):
                cells = pd.Series(index.get_level_values(level), index).iloc[self.rows]
                columns.append(Column(f"the index {shown(name)}", cells, self.rows))
        return columns

    def column_or_vector(self, given: Any, argument: str) -> Column:
        """Read an argument that names a column, or holds one value for each row."""
        if is_name(given):
            return self.column(given)
        cells = as_series(given, argument)
        if len(cells) != len(self.frame):
            raise ValueError(
                f"The lengths differ: {self.title} has {len(self.frame):,} rows and {argument} "
                f"has {len(cells):,}. Give one value for each row."
            )
        title = argument if cells.name is None else f"{argument} (column {shown(cells.name)})"
        return self._own_rows(title, cells.set_axis(self.frame.index))

    def _own_rows(self, title: str, cells: pd.Series) -> Column:
        cells = without_dictionary(cells)
        # pandas can take no rows of big-endian numbers.
        if isinstance(cells.dtype, np.dtype) and not cells.dtype.isnative:
            cells = cells.astype(cells.dtype.newbyteorder("="))
        if cells.dtype.kind in "if" and getattr(cells.dtype, "itemsize", 0) >= 4:
            cells = _without_missing_of_r(title, cells)
        if len(self.rows) == len(cells):
            return Column(title, cells, self.rows)
        # Series.take would also copy the table's attrs, and check the rows again.
        own = pd.Series(
            cells.array.take(self.rows), self.index, cells.dtype, cells.name, copy=False
        )
        return Column(title, own, self.rows, cells)

    def _hint(self, name: Hashable) -> str:
        varying = self.frame.attrs.get(VARYING_COLUMNS, {})
        if name in varying:
            return f"It was left out in reshaping, as it varies within patient {varying[name]}."
        labels = self.labels
        if labels[:4] == SCENARIO_COLUMNS:
            return (
                f"It is a scenario's trial, with the columns {listed(labels, 30)}, and no dates. "
                "Only plan_trial and simulate_power rewrite a test for those. To fit it yourself, "
                "give each time follow_up='follow_up' and no origin, leave out treatment= and "
                "control=, and pass y='arm'."
            )
        if labels == list(range(len(labels))):
            return (
                f"Its columns are named by position, 0 to {len(labels) - 1}. Use those, or pass a "
                "DataFrame (in a Pipeline: set_output(transform='pandas'))."
            )
        for separator in ";\t|,":
            if len(labels) <= 2 and separator in str(labels[0]):
                return (
                    f"Its first column is {shown(labels[0])}: was the file read with the wrong "
                    f"separator? Try pandas.read_csv(..., sep={separator!r})."
                )
        by_text = {str(tidy(label)).casefold(): label for label in labels}
        nearest = difflib.get_close_matches(str(name).casefold(), by_text, n=1)
        hint = f"Its columns are {listed(labels)}."
        if nearest:
            hint = f"Did you mean {shown(by_text[nearest[0]])}?"
        if any(isinstance(cell, list | np.ndarray) for cell in self.frame[:1].to_numpy().flat):
            return (
                f"{hint} If it is a kind of event that nobody has had yet, list it among the kinds "
                "before add_events: events[kind] = pandas.Categorical(events[kind], [every kind])."
            )
        if nearest:
            return hint
        return (
            f"{hint} If those are no names, check the header, skiprows and encoding that the file "
            "was read with."
        )


def is_name(given: Any) -> bool:
    return isinstance(given, str | int | np.integer) and not isinstance(given, bool)


def read_table(data: Any, title: str = "X", *, may_have_no_rows: bool = False) -> Table:
    if isinstance(data, Table):  # It is fitted again, and keeps the columns that it has fetched.
        return replace(data, asked_for=set())
    frame, has_index = as_frame(data, title)
    if frame.shape[1] == 0 or (len(frame) == 0 and not may_have_no_rows):
        lacking = "row" if len(frame) == 0 else "feature"
        raise ValueError(
            f"{title} is empty: it has 0 {lacking}(s) (shape={frame.shape}) while a minimum of 1 "
            "is required."
        )
    return Table(frame, frame.columns.tolist(), np.arange(len(frame)), has_index, title)


def _without_missing_of_r(title: str, cells: pd.Series) -> pd.Series:
    if not (cells.values == R_MISSING).any():
        return cells
    warn(
        "missing-of-r",
        f"The value {R_MISSING} in {title} is R's missing integer, NA, and is read as missing. "
        f"{ADVICE}In R, pass that column with as.numeric().",
        about=title,
    )
    return cells.astype(float).replace(R_MISSING, np.nan)


def filling_blanks(column: Column, value: Any) -> str:
    """Write the code that fills a column's blanks with a value."""
    return f"{with_true_blanks(column)}.fillna({'...' if value is ... else shown(value)})"


def with_true_blanks(column: Column) -> str:
    """Write the code for a column that `fillna` can fill. It would leave empty text as it is."""
    series = f"X[{shown(column.series.name)}]"
    blanks = column.series[~column.is_filled()].dropna().unique().tolist()
    if isinstance(column.series.dtype, pd.CategoricalDtype) or blanks:
        series += ".astype(object)"
    return f"{series}.replace({blanks!r}, None)" if blanks else series
