"""Treat a test and a Pipeline that ends in one alike."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from winratio._columns.frames import check_same_index
from winratio._columns.previous_fit import PreviousFit
from winratio._columns.table import IMPUTATION, Table
from winratio._estimators.base import Estimator
from winratio._estimators.two_arm import WinTest
from winratio._types import TableLike, VectorLike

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
    step = test if isinstance(test, Estimator) else last_step(test)[0]
    step.set_params(n_jobs=1, progress=False)
    return test


def analyse_table(
    test: TestLike, X: TableLike, *arguments: Any, previous: PreviousFit | None = None
) -> Any:
    """Fit an estimator or a Pipeline to one table, and return its analysis.

    The `arguments` are those that follow X in ``fit``: the arms, and any weights.
    """
    if isinstance(test, Estimator):
        return test._analyse(X, *arguments, previous=previous)[0]

    # Fitting changes a Pipeline, and other threads may be using the same one.
    test = clone(test)
    step, prefix = last_step(test)
    y, sample_weight = arguments
    # The steps of a Pipeline may drop the index before the test can check it.
    check_same_index({"X": X, "y": y, "sample_weight": sample_weight})
    if get_config()["enable_metadata_routing"]:
        prefix = ""
    test.fit(X, y, **({} if sample_weight is None else {f"{prefix}sample_weight": sample_weight}))
    analysis = step.results_._analysis
    # The steps may also drop what the table says of its imputation.
    imputation = analysis.imputation or getattr(X, "attrs", {}).get(IMPUTATION)
    return analysis.amended(imputation=imputation)


def through_to_last_step(test: TestLike, X: TableLike, y: VectorLike) -> tuple[WinTest, Any]:
    """Fit a Pipeline's earlier steps, and return its test with the table that reaches it."""
    if not isinstance(test, Pipeline):
        return last_step(test)[0], X
    reaching = clone(test[:-1]).fit_transform(X, y) if len(test) > 1 else X
    return through_to_last_step(test[-1], reaching, y)


def rows_given(given: Table, analysed: Table) -> np.ndarray:
    """Find the rows that a test analysed, among those that a Pipeline's steps were given."""
    before, after = given.frame.index, analysed.frame.index
    is_renumbered = not analysed.has_index or after.equals(pd.RangeIndex(len(after)))
    if len(after) == len(before) and (is_renumbered or after.equals(before)):
        return analysed.rows
    if not is_renumbered and before.is_unique and after.is_unique and after.isin(before).all():
        return before.get_indexer(after)[analysed.rows]
    raise ValueError(
        "The Pipeline's steps drop or repeat rows, and their index no longer says who is who. "
        "Give X an index of identifiers that the steps keep, or select the rows beforehand."
    )
