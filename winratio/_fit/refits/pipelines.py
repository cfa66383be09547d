"""Treat a test and a Pipeline that ends in one alike."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object

from winratio._base.types import TableLike, VectorLike
from winratio._data.frames import check_same_index
from winratio._data.previous_fit import PreviousFit
from winratio._data.table import Table
from winratio._fit.analysis import Analysis
from winratio._fit.estimators.two_arm import WinTest
from winratio._fit.provenance import check_imputation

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


def analyse_table(
    test: TestLike,
    X: TableLike,
    y: VectorLike,
    sample_weight: VectorLike | None,
    previous: PreviousFit | None = None,
    *,
    judge: bool = True,
) -> tuple[Analysis, Table]:
    """Fit a test or a Pipeline to one table. Return the analysis, and the rows that it analysed."""
    step, reaching, weights = through_to_last_step(test, X, y, sample_weight)
    analysis, table = step._analyse(reaching, y, weights, previous, judge=judge)
    if step is test:
        return analysis, table
    # The steps may drop what the table says of its imputation, or transform what was drawn.
    imputation = check_imputation(X) if isinstance(X, pd.DataFrame) else None
    return analysis.amended(imputation=imputation), table


def through_to_last_step(
    test: TestLike, X: TableLike, y: VectorLike, sample_weight: VectorLike | None
) -> tuple[WinTest, Any, VectorLike | None]:
    """Fit a Pipeline's earlier steps. Return its test, and the table and weights that reach it."""
    if not isinstance(test, Pipeline):
        return last_step(test)[0], X, sample_weight
    # The steps may drop the index before the test can check it.
    check_same_index({"X": X, "y": y, "sample_weight": sample_weight})
    if len(test) == 1:
        return through_to_last_step(test[-1], X, y, sample_weight)
    earlier, last = test[:-1], test[-1]
    routed = {}
    if sample_weight is not None and get_config()["enable_metadata_routing"]:
        if get_routing_for_object(earlier).consumes("fit_transform", ["sample_weight"]):
            routed["sample_weight"] = sample_weight
        if isinstance(last, WinTest) and _declines_weights(last):
            sample_weight = None
    # Fitting changes a Pipeline, and other threads may be using the same one.
    reaching = clone(earlier).fit_transform(X, y, **routed)
    return through_to_last_step(last, reaching, y, sample_weight)


def _declines_weights(test: WinTest) -> bool:
    return get_routing_for_object(test).fit.requests["sample_weight"] is False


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
