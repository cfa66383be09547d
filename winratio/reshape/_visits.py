"""A table with a row for each parameter and visit, as CDISC's ADQS and ADLB are."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from winratio._columns import adam
from winratio._columns.labels import codes_of, own_order, read_levels
from winratio._columns.numbers import read_numbers
from winratio._columns.table import Column
from winratio._messages import shown
from winratio._types import TableLike
from winratio.reshape._patients import add_columns, cleaned
from winratio.reshape._records import match_records


def add_visits(
    patients: TableLike,
    visits: TableLike,
    *,
    value: Hashable | Sequence[Hashable] = "AVAL",
    parameter: Hashable = "PARAMCD",
    visit: Hashable = "AVISITN",
    id: Hashable = "USUBJID",
) -> pd.DataFrame:
    """Add the columns ``{parameter}_{value}_{visit}`` and ``{parameter}_{value}_last``.

    The second holds each patient's last filled value.

    Parameters
    ----------
    patients : DataFrame
        One row for each patient. Its rows and index are kept, and it is not changed.
    visits : DataFrame
        One row for each patient, parameter and visit. Those of unknown patients are left out,
        with a warning.
    value : str or list of str
        The columns to spread.
    parameter : str
        The column that says what was measured.
    visit : str
        The column of visits: numbers, or an ordered categorical.
    id : str
        The column of identifiers, in both tables.

    Examples
    --------
    >>> adqs = pd.DataFrame({"USUBJID": "A", "PARAMCD": "Q", "AVISITN": [4, 12], "AVAL": [60, 70]})
    >>> add_visits(pd.DataFrame({"USUBJID": ["A", "B"]}), adqs)
      USUBJID  Q_AVAL_4  Q_AVAL_12  Q_AVAL_last
    0       A      60.0       70.0         70.0
    1       B       NaN        NaN          NaN
    """
    values = value if isinstance(value, list) else [value]
    if not values:
        raise ValueError("value is an empty list. Name one or more columns of visits.")
    frame, table, owners, parameters = match_records(patients, visits, "visits", id, parameter)
    turns, titles = _read_visits(table.column(visit))
    slots = parameters.codes * len(titles) + turns
    table.column(id).refuse(
        pd.Index(slots * len(frame) + owners).duplicated(),
        f"has a second record of one {shown(parameter)} and {shown(visit)}",
        "Select one record for each visit by the analysis flag, such as ANL01FL.",
    )
    adam.records_not_for_analysis(table, parameters.codes)
    adam.mixed_units(table, parameters.codes, parameters.names)

    cells = {name: _read_values(table.column(name)) for name in values}
    records, new = pd.Series(slots).groupby(slots).indices, []
    for code in np.argsort([str(name) for name in parameters.names]):
        for name, (array, is_filled) in cells.items():
            stem = f"{parameters.names[code]}_{name}"
            last = np.full(len(frame), -1)
            for turn, title in enumerate(titles):
                rows = records.get(code * len(titles) + turn)
                if rows is not None:
                    sources = np.full(len(frame), -1)
                    rows = rows[is_filled[rows]]
                    sources[owners[rows]] = last[owners[rows]] = rows
                    new.append((f"{stem}_{title}", array.take(sources, allow_fill=True)))
            new.append((f"{stem}_last", array.take(last, allow_fill=True)))
    return add_columns(frame, new)


def _read_visits(column: Column) -> tuple[np.ndarray, list[str]]:
    """Return each record's turn in time, and the name of each turn."""
    if own_order(column) is not None:
        (turns, missing, _), levels = read_levels(column, None)
    else:
        try:
            numbers, missing, _ = read_numbers(column)
        except ValueError as error:
            raise ValueError(
                f"Visits need an order in time, so use their numbers, such as AVISITN. {error}"
            ) from None
        distinct, turns = np.unique(numbers, return_inverse=True)
        levels = [f"{number:.12g}" for number in distinct]
    column.refuse(missing, "is a missing visit", "Fill it in, or drop unscheduled visits.")
    return turns, [str(level) for level in levels or ()]


def _read_values(column: Column) -> tuple[Any, np.ndarray]:
    cells = cleaned(column.cells)
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iu":
        cells = cells.astype(float)
    return cells.array, codes_of(Column(column.title, cells, column.positions)) >= 0
