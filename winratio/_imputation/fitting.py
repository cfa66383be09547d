"""Fit a list of imputed tables, and pool the fits."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from winratio._analysis.analysis import Analysis
from winratio._columns.previous_fit import PreviousFit
from winratio._estimators.base import Estimator
from winratio._imputation.pooled_analysis import pool_analyses
from winratio._imputation.results import pool_fits
from winratio._imputation.table_lists import as_tables, check_same_patients
from winratio._imputation.validity import TABLES_ARE_ALIKE, warn_if_alike
from winratio._messages import warn
from winratio._repeated_fits.correlation import FitWithUnits, fit_with_units
from winratio._repeated_fits.pipelines import TestLike, analyse_table, last_step, on_one_worker
from winratio._repeated_fits.running import refit_each
from winratio._types import TableLike, TablesLike, VectorLike


def analyse(
    test: TestLike,
    X: TablesLike,
    y: VectorLike,
    sample_weight: VectorLike | None = None,
    previous: PreviousFit | None = None,
) -> Analysis:
    """Fit a test or a Pipeline to one table, or to imputed ones."""
    tables = as_tables(X)
    if tables is None:
        return analyse_table(test, X, y, sample_weight, previous=previous)
    return analyse_tables(test, tables, y, sample_weight)


def analyse_with_units(
    test: TestLike,
    X: TablesLike,
    y: VectorLike,
    sample_weight: VectorLike | None = None,
    previous: PreviousFit | None = None,
) -> FitWithUnits:
    """Like `analyse`, with what is needed to correlate this fit with others."""
    tables = as_tables(X)
    if tables is None:
        return fit_with_units(test, X, y, sample_weight, previous)
    check_same_patients(tables, y)
    fits = fit_each_table(test, [(table, y, sample_weight) for table in tables], fit_with_units)
    pooled = pool_analyses([fit.analysis for fit in fits])
    return fits[0]._replace(analysis=pooled, imputations=tuple(fits), tables_id=id(X))


def fit_tables(estimator: Estimator, tables: Sequence[TableLike], *arguments: Any) -> Any:
    """Do what an estimator's ``fit`` does with a list of tables."""
    pooled = analyse_tables(estimator, tables, *arguments)
    if isinstance(pooled, Analysis):
        warn_if_alike([pooled])
    elif all(np.array_equal(each.params, pooled.imputed[0].params) for each in pooled.imputed):
        warn(TABLES_ARE_ALIKE)
        pooled = replace(pooled, notes=(TABLES_ARE_ALIKE, *pooled.notes))
    return pooled


def analyse_tables(test: TestLike, tables: Sequence[TableLike], y: Any, *weights: Any) -> Any:
    """Fit a test, a Pipeline or a regression to each table, and return the pooled analysis."""
    check_same_patients(tables, y)
    return pool_fits(fit_each_table(test, [(table, y, *weights) for table in tables]))


def fit_each_table(
    test: TestLike, arguments: Sequence[tuple[Any, ...]], fit: Callable[..., Any] = analyse_table
) -> list[Any]:
    """The test's workers and progress bar serve the tables, and not each fit."""
    step = test if isinstance(test, Estimator) else last_step(test)[0]
    return refit_each(partial(fit, on_one_worker(test)), arguments, step._workers(), "tables")
