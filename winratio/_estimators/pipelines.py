"""Treat a test and a Pipeline that ends in one alike."""

from typing import Any, TypeAlias

from sklearn import get_config
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from winratio._columns.frames import check_same_index
from winratio._columns.imputed_tables import as_tables, check_same_patients
from winratio._columns.previous_fit import PreviousFit
from winratio._estimators.refitting import refit_each
from winratio._estimators.two_arm import WinTest
from winratio._results.pooled_results import PooledResults, pool_analyses
from winratio._results.results import WinResults
from winratio._types import TableLike, TablesLike, VectorLike

# A two-arm test, or a Pipeline that ends in one.
TestLike: TypeAlias = WinTest | Pipeline


def last_step(test: TestLike) -> tuple[WinTest, str]:
    """Return the test that ends a Pipeline, or the test itself, and its parameters' prefix."""
    if isinstance(test, Pipeline):
        step, prefix = last_step(test.steps[-1][1])
        return step, f"{test.steps[-1][0]}__{prefix}"
    if not isinstance(test, WinTest):
        raise TypeError(
            "test must be a WinRatioTest or another two-arm test, or a Pipeline that "
            f"ends in one, not a {type(test).__name__}."
        )
    return test, ""


def on_one_worker(test: TestLike) -> TestLike:
    """Return a clone for one of many fits, which have the workers and the progress bar."""
    test = clone(test)
    last_step(test)[0].set_params(n_jobs=1, progress=False)
    return test


def fit_results(
    test: TestLike,
    X: TablesLike,
    y: VectorLike,
    sample_weight: VectorLike | None = None,
    previous: PreviousFit | None = None,
) -> WinResults | PooledResults:
    """Fit a test or a Pipeline to a table or to imputed ones, and return its results."""
    tables = as_tables(X)
    if tables is not None and isinstance(test, Pipeline):
        check_same_patients(tables, y)
        quietly = on_one_worker(test)
        items = [(quietly, each, y, sample_weight) for each in tables]
        fits = refit_each(fit_results, items, last_step(test)[0]._workers(), "tables")
        return pool_analyses([each._analysis.parts[0] for each in fits])
    if tables is None and isinstance(test, WinTest):
        analysis, _ = test._analyse(X, y, sample_weight, previous)
        return WinResults(analysis.inference, analysis)

    _, prefix = last_step(test)
    # The steps of a Pipeline may drop the index before the test can check it.
    check_same_index({"X": X, "y": y, "sample_weight": sample_weight})
    if get_config()["enable_metadata_routing"]:
        prefix = ""
    test.fit(X, y, **({} if sample_weight is None else {f"{prefix}sample_weight": sample_weight}))
    return last_step(test)[0].results_


def through_to_last_step(test: TestLike, X: TableLike, y: VectorLike) -> tuple[WinTest, Any]:
    """Fit a Pipeline's earlier steps, and return its test with the table that reaches it."""
    if not isinstance(test, Pipeline):
        return last_step(test)[0], X
    return through_to_last_step(test[-1], test[:-1].fit_transform(X, y) if len(test) > 1 else X, y)
