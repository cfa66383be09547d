"""How far the imputed values must be pushed before the conclusion changes."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio._analysis.tables import as_labelled_row
from winratio._columns.labels import own_order
from winratio._columns.numbers import read_numbers
from winratio._columns.previous_fit import PreviousFit
from winratio._columns.table import Table, read_table
from winratio._estimators.arguments import read_names, read_workers
from winratio._imputation.pooled_analysis import pool_analyses
from winratio._imputation.scales import Scale
from winratio._imputation.scores import Score, read_score
from winratio._imputation.table_lists import as_tables, check_same_patients
from winratio._messages import check_probability, listed, record, shown
from winratio._repeated_fits.pipelines import (
    TestLike,
    analyse_table,
    last_step,
    on_one_worker,
    through_to_last_step,
)
from winratio._repeated_fits.running import refit_each
from winratio._types import TableLike, VectorLike


class _Imputed(NamedTuple):
    """One imputed table, and for each column its scores and the rows that were filled in."""

    frame: pd.DataFrame
    cells: dict[Hashable, tuple[Score, np.ndarray]]


def tipping_point(
    test: TestLike,
    X: TableLike,
    y: VectorLike,
    imputed: Sequence[TableLike],
    *,
    columns: Hashable | Sequence[Hashable],
    shifts: Iterable[float],
    control_shifts: Iterable[float] = (0,),
    alpha: float = 0.05,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Add each pair of shifts to the imputed values, and pool the fits again.

    Parameters
    ----------
    test : estimator or Pipeline
        The primary analysis. It is cloned, and never changed.
    X, y
        As in ``fit``, before imputation. Only cells that are missing in `X` are shifted.
    imputed : list of DataFrames
        The imputed tables, from `impute` or any other program.
    columns : column or list of columns
        The columns to shift. An ordered categorical moves by whole levels, as far as its ends.
    shifts, control_shifts : list of float
        What is added for the treated, and for the controls.
    alpha : float
        The intervals have the level 1 - alpha.
    n_jobs : int, optional
        The number of joblib workers; by default the test's. It never changes a result.

    Returns
    -------
    DataFrame
        Indexed by `shift` and `control_shift`, with `estimate`, `low`, `high` and `pvalue`.
        `plotting.plot_tipping_point` takes it.
    """
    check_probability("alpha", alpha)
    step = last_step(test)[0]
    workers = read_workers(step.n_jobs if n_jobs is None else n_jobs, step.progress)
    grid = [_read_shifts("shifts", shifts), _read_shifts("control_shifts", control_shifts)]
    tables = as_tables(imputed)
    if tables is None:
        raise TypeError("imputed must be a list of two or more tables, such as impute returns.")
    titles = ["X", *(f"the imputed table at position {place}" for place in range(len(tables)))]
    check_same_patients([X, *tables], y, titles)
    names = read_names("columns", columns)
    before = read_table(X)
    prepared = [
        _read_imputed(before, read_table(each), names, [*grid[0], *grid[1]]) for each in tables
    ]

    test = on_one_worker(test)
    with record(quiet=True):
        final, reaching = through_to_last_step(test, tables[0], y)
        trial = final._read(reaching, y, None)
    if final is test and not set(names) <= set(trial.outcome_columns):
        unused = [name for name in names if name not in trial.outcome_columns]
        raise ValueError(
            f"No endpoint reads {listed(unused)}, so shifting it does nothing. Drop it."
        )
    # 1 for the treated, 0 for the controls, and 2 for other arms.
    arms = np.full(len(before), 2)
    arms[trial.table.rows] = trial.design.treated

    pairs = list(itertools.product(*grid))
    items = [
        (test, prepared, y, np.array([control, treated, 0])[arms], alpha)
        for treated, control in pairs
    ]
    rows = refit_each(_pooled_row, items, workers, "shifts")
    return pd.DataFrame(rows, pd.MultiIndex.from_tuples(pairs, names=["shift", "control_shift"]))


def _read_shifts(argument: str, given: Any) -> list[float]:
    shifts = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    are_numbers = all(isinstance(each, Real) and np.isfinite(float(each)) for each in shifts)
    if not shifts or not are_numbers or len(set(shifts)) < len(shifts):
        raise ValueError(f"{argument} must list different, finite numbers, not {listed(shifts)}.")
    return shifts


def _read_imputed(
    before: Table, table: Table, names: Sequence[Hashable], shifts: list[float]
) -> _Imputed:
    if not names:
        raise ValueError("columns is empty. Name the imputed columns to shift.")
    cells = {}
    for name in names:
        column = table.column(name)
        original, score = read_score(before.column(name)), read_score(column)
        was_missing = np.isnan(original.values)
        column.refuse(
            ~was_missing & ~np.isclose(original.values, score.values, rtol=1e-6),
            "is not the value that X has there",
            "Pass as X the very table that was imputed, with the column stored alike.",
        )
        rows = np.flatnonzero(was_missing & ~np.isnan(score.values))
        if len(rows) == 0:
            raise ValueError(
                f"No cell of {column.title} is missing in X and filled in an imputed table. Pass "
                "as X the table before imputation, and name columns that were imputed."
            )
        if own_order(column) is not None and np.any(np.mod(shifts, 1)):
            raise ValueError(f"Column {shown(name)} has levels, so shift it by whole numbers.")
        if own_order(column) is None:
            # Text of two labels has no scale to shift on.
            read_numbers(column)
            score = Score(column, score.values, Scale())
        cells[name] = score, rows
    return _Imputed(table.frame, cells)


def _pooled_row(
    test: TestLike,
    tables: list[_Imputed],
    y: VectorLike,
    shifts: np.ndarray,
    alpha: float,
    previous: PreviousFit,
) -> dict[str, Any]:
    """`shifts` has one for each patient."""
    analyses = []
    for frame, cells in tables:
        frame = frame.copy(deep=False)
        for name, (score, rows) in cells.items():
            values = score.values[rows] + shifts[rows]
            if score.scale.levels is not None:
                values = values.clip(score.scale.levels[0], score.scale.levels[-1])
            frame[name] = score.with_values(rows, values)
        analyses.append(analyse_table(test, frame, y, None, previous=previous))
    return as_labelled_row(pool_analyses(analyses), alpha)
