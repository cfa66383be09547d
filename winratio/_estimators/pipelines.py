"""Treat a test and a Pipeline that ends in one alike."""

from typing import Any, TypeAlias

from sklearn import get_config
from sklearn.pipeline import Pipeline

from winratio._columns.frames import check_same_index
from winratio._estimators.two_arm import WinTest
from winratio._results.results import WinResults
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


def fit_results(
    test: TestLike, X: TableLike, y: VectorLike, sample_weight: VectorLike | None = None
) -> WinResults:
    """Fit a test or a Pipeline, and return its results."""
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
