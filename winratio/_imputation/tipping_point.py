"""How far the imputed values must be pushed before the conclusion changes."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable, Sequence
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from winratio._analysis.tables import as_labelled_row
from winratio._columns.previous_fit import PreviousFit
from winratio._columns.table import read_table
from winratio._estimators.arguments import read_names, read_workers
from winratio._estimators.running import refit_each
from winratio._imputation.shifted_fits import OutcomesRefit, WholeRefit, refit_for
from winratio._imputation.shifts import read_imputed_score
from winratio._messages import check_probability, listed, record, send, texts_of
from winratio._pooling.pooled_analysis import PooledAnalysis, pool_analyses
from winratio._pooling.table_lists import as_tables, check_same_patients
from winratio._repeated_fits.correlation import fit_with_units
from winratio._repeated_fits.fitting import fit_each_table
from winratio._repeated_fits.pipelines import (
    TestLike,
    last_step,
    on_one_worker,
    rows_given,
    through_to_last_step,
)
from winratio._repeated_fits.record import with_record
from winratio._types import TableLike, VectorLike

MAX_PAIRS_OF_SHIFTS = 10_000


def tipping_point(
    test: TestLike,
    X: TableLike,
    y: VectorLike,
    imputed: Sequence[TableLike],
    *,
    columns: Hashable | Sequence[Hashable],
    shifts: Iterable[float],
    control_shifts: Iterable[float] = (0,),
    sample_weight: VectorLike | None = None,
    alpha: float = 0.05,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Add each pair of shifts to the imputed values, and pool the fits again.

    Parameters
    ----------
    test : estimator or Pipeline
        The primary analysis. It is cloned, and never changed.
    X, y, sample_weight
        As in ``fit``, before imputation. Only cells that are missing in `X` are shifted.
    imputed : list of DataFrames
        The imputed tables, from `impute` or any other program.
    columns : column or list of columns
        The columns to shift. Values stay on their scale: they stop at its floor and ceiling, and a
        shift of 0.25 on a scale of whole numbers or levels moves a quarter of the values by one.
        Text and ordered categoricals move along their levels. A binary outcome in words moves
        towards "yes", or else towards its better value.
    shifts, control_shifts : list of float
        What is added for the treated, and for the controls. There may be 10,000 pairs of them.
    alpha : float
        The intervals have the level 1 - alpha.
    n_jobs : int, optional
        The number of joblib workers; by default the test's. It never changes a result.

    Returns
    -------
    DataFrame
        Indexed by `shift` and `control_shift`, with `estimate`, `low`, `high` and `pvalue`.
        `plotting.plot_tipping_point` takes it.

    Examples
    --------
    >>> from winratio import WinRatioTest, impute
    >>> from winratio.datasets import make_heart_failure_trial
    >>> trial = make_heart_failure_trial(300, random_state=0)
    >>> imputed = impute(trial, "kccq", by="arm", n_imputations=5, random_state=0)
    >>> test = WinRatioTest(["kccq"])
    >>> table = tipping_point(test, trial, "arm", imputed, columns="kccq", shifts=[0, -10])
    >>> table["estimate"].round(1).tolist()
    [1.2, 1.1]
    """
    check_probability("alpha", alpha)
    step = last_step(test)[0]
    workers = read_workers(step.n_jobs if n_jobs is None else n_jobs, step.progress)
    grid = [_read_shifts("shifts", shifts), _read_shifts("control_shifts", control_shifts)]
    if len(grid[0]) * len(grid[1]) > MAX_PAIRS_OF_SHIFTS:
        raise ValueError(
            f"shifts and control_shifts may make at most {MAX_PAIRS_OF_SHIFTS:,} pairs. Start with "
            "a coarse grid, and refine it where the conclusion changes."
        )
    names = read_names("columns", columns)
    if not names:
        raise ValueError("columns is empty. Name the imputed columns to shift.")
    tables = as_tables(imputed)
    if tables is None:
        raise TypeError("imputed must be a list of two or more tables, such as impute returns.")
    titles = ["X", *(f"the imputed table at position {place}" for place in range(len(tables)))]
    check_same_patients([X, *tables], y, titles)

    test = on_one_worker(test)
    with record(quiet=True):
        final, reaching, _ = through_to_last_step(test, tables[0], y, sample_weight)
        trial = final._read(reaching, y, None)
    before, rng = read_table(X), np.random.default_rng(0)
    prepared = []
    for table in map(read_table, tables):
        scores = {
            name: read_imputed_score(before, table, name, trial.plan.endpoints, rng)
            for name in names
        }
        prepared.append((table.frame, scores))
    unused = [name for name in names if name not in trial.outcome_columns]
    if final is test and unused:
        raise ValueError(
            f"No endpoint reads {listed(unused)}, so shifting it does nothing. Drop it."
        )

    # 1 for the treated, 0 for the controls, and 2 for other arms.
    arms = np.full(len(before), 2)
    arms[rows_given(before, trial.table)] = trial.design.treated
    pairs = list(itertools.product(*grid))
    with record(quiet=True) as of_the_data:
        arguments = [(frame, y, sample_weight) for frame, _ in prepared]
        fits = fit_each_table(test, arguments, partial(fit_with_units, judge=False))
    refits = [
        refit_for(WholeRefit(test, frame, scores, y, sample_weight), fit)
        for (frame, scores), fit in zip(prepared, fits, strict=True)
    ]
    with record() as cautions:
        # A whole refit says these things itself.
        for caution in of_the_data if isinstance(refits[0], OutcomesRefit) else ():
            send(caution)
        rows = refit_each(partial(_pooled_row, refits, arms, alpha), pairs, workers, "shifts")
    found = pd.DataFrame(rows, pd.MultiIndex.from_tuples(pairs, names=["shift", "control_shift"]))
    unshifted = PooledAnalysis([fit.analysis for fit in fits])
    return with_record(found, {"Before any shift": unshifted}, texts_of(cautions))


def _read_shifts(argument: str, given: Any) -> list[float]:
    is_one = isinstance(given, str) or not isinstance(given, Iterable)
    shifts = [given] if is_one else list(itertools.islice(given, MAX_PAIRS_OF_SHIFTS + 1))
    are_numbers = all(isinstance(each, Real) and np.isfinite(float(each)) for each in shifts)
    if not shifts or not are_numbers or len(set(shifts)) < len(shifts):
        raise ValueError(f"{argument} must list different, finite numbers, not {listed(shifts)}.")
    return shifts


def _pooled_row(
    refits: Sequence[WholeRefit | OutcomesRefit],
    arms: np.ndarray,
    alpha: float,
    shift: float,
    control_shift: float,
    previous: PreviousFit,
) -> dict[str, Any]:
    shifts = np.array([control_shift, shift, 0])[arms]
    return as_labelled_row(pool_analyses([each.fit(shifts, previous) for each in refits]), alpha)
