"""Fit a test or a Pipeline to one table, or to a list of imputed ones."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from winratio._base.types import TablesLike, VectorLike
from winratio._data.previous_fit import PreviousFit
from winratio._fit.analysis import Analysis, Fit
from winratio._fit.estimators.running import refit_each
from winratio._fit.pooling.pooled_analysis import pool_analyses
from winratio._fit.pooling.table_lists import as_tables, check_same_patients
from winratio._fit.refits.correlation import FitWithUnits, fit_with_units
from winratio._fit.refits.pipelines import TestLike, analyse_table, last_step, on_one_worker


def analyse(
    test: TestLike,
    X: TablesLike,
    y: VectorLike,
    sample_weight: VectorLike | None = None,
    previous: PreviousFit | None = None,
) -> Fit:
    """Fit a test or a Pipeline to one table, or to imputed ones."""
    tables = as_tables(X)
    if tables is None:
        return _analysis_of(test, X, y, sample_weight, previous=previous)
    check_same_patients(tables, y)
    return pool_analyses(fit_each_table(test, [(table, y, sample_weight) for table in tables]))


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


def _analysis_of(*arguments: Any, **options: Any) -> Analysis:
    return analyse_table(*arguments, **options)[0]


def fit_each_table(
    test: TestLike, arguments: Sequence[tuple[Any, ...]], fit: Callable[..., Any] = _analysis_of
) -> list[Any]:
    """The test's workers and progress bar serve the tables, and not each fit."""
    step = last_step(test)[0]
    return refit_each(partial(fit, on_one_worker(test)), arguments, step._workers(), "tables")
