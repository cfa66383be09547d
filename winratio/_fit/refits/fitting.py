"""Fit a test, or a Pipeline that ends in one, to one table or to a list of imputed ones."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object

from winratio._base.messages import Caution
from winratio._base.types import TableLike, TablesLike, VectorLike
from winratio._data.checksum import digest_of_column
from winratio._data.frames import check_same_index
from winratio._data.table import IMPUTATION, Table, read_table
from winratio._endpoints.timed import names_in
from winratio._fit.analysis import Analysis, Fit
from winratio._fit.estimators.reading import read_inputs
from winratio._fit.estimators.running import fit_each_table
from winratio._fit.estimators.two_arm import WinTest
from winratio._fit.pooling.pooled_analysis import pool_analyses
from winratio._fit.pooling.table_lists import tables_in
from winratio._fit.provenance import check_imputation, read_provenance

# A two-arm test, or a Pipeline that ends in one.
TestLike: TypeAlias = WinTest | Pipeline


class FitWithUnits(NamedTuple):
    """`table` has the analysed rows of what reached the test, and `rows` their places in X."""

    analysis: Fit
    table: Table
    rows: np.ndarray
    # If the analysis is pooled: each table's own fit, and what tells that list of tables apart.
    imputations: tuple["FitWithUnits", ...] = ()
    tables_id: tuple[str, ...] | None = None

    @property
    def single(self) -> Analysis:
        """The analysis of `table`, which is the first of any imputed ones."""
        return self.analysis.parts[0]

    @property
    def cautions(self) -> list[Caution]:
        return self.analysis.cautions

    @property
    def is_defined(self) -> bool:
        return bool(np.isfinite(self.analysis.inference.statistic))

    @property
    def unit_columns(self) -> tuple[Hashable, ...]:
        """The columns that name its clusters or sets; none if the units are patients."""
        plan = self.analysis.plan
        return names_in(plan.clusters) or names_in(plan.matched)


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
    patients: np.ndarray | None = None,
    *,
    judge: bool = True,
) -> tuple[Analysis, Table]:
    """Fit a test or a Pipeline to one table. Return the analysis, and the rows that it analysed."""
    step, reaching, weights = through_to_last_step(test, X, y, sample_weight)
    analysis, table = step._analyse(reaching, y, weights, patients, judge=judge)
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


def fit_with_units(
    test: TestLike,
    X: TableLike,
    y: VectorLike,
    sample_weight: VectorLike | None = None,
    *,
    judge: bool = True,
) -> FitWithUnits:
    analysis, table = analyse_table(test, X, y, sample_weight, judge=judge)
    if not isinstance(test, Pipeline):
        return FitWithUnits(analysis, table, table.rows)
    given = read_inputs(X, None, y=y, sample_weight=sample_weight)
    return FitWithUnits(analysis, table, rows_given(given, table))


def analyse(
    test: TestLike, X: TablesLike, y: VectorLike, sample_weight: VectorLike | None = None
) -> Fit:
    """Fit a test or a Pipeline to one table, or to imputed ones."""
    return pooled(refit(test, [(each, y, sample_weight) for each in tables_in(X, y)]))


def analyse_with_units(
    test: TestLike, X: TablesLike, y: VectorLike, sample_weight: VectorLike | None = None
) -> FitWithUnits:
    """Like `analyse`, with what is needed to correlate this fit with others."""
    tables = tables_in(X, y)
    fits = refit(test, [(each, y, sample_weight) for each in tables], fit_with_units)
    if len(fits) == 1:
        return fits[0]
    analysis = pooled([fit.analysis for fit in fits])
    # Copies of the same imputations, in any order, must pair up table by table.
    digests = _digests_of_the_draws([read_table(each).frame for each in tables])
    in_order = tuple(fits[k] for k in np.argsort(digests))
    tables_id = tuple(sorted(digests))
    return fits[0]._replace(analysis=analysis, imputations=in_order, tables_id=tables_id)


def _digests_of_the_draws(frames: list[pd.DataFrame]) -> list[str]:
    """The draws are the columns that `impute` recorded, or else those that differ."""
    first = frames[0]
    drawn = {name for call in read_provenance(first.attrs.get(IMPUTATION)) for name in call.drawn}
    shared = [
        name
        for name in first.columns.drop_duplicates(keep=False)
        if all(name in each for each in frames)
    ]
    names = [name for name in shared if str(name) in drawn]
    names = names or [
        name for name in shared if not all(first[name].equals(each[name]) for each in frames)
    ]
    names.sort(key=str)
    return ["".join(digest_of_column(each[name]) for name in names) for each in frames]


def _analysis_of(*arguments: Any) -> Analysis:
    return analyse_table(*arguments)[0]


def refit(
    test: TestLike, items: Sequence[tuple[Any, ...]], fit: Callable[..., Any] = _analysis_of
) -> list[Any]:
    """Fit each table. An item has the arguments of `analyse_table`, which may choose patients."""
    # With several tables, the test's workers and progress bar serve those, and not each fit.
    each = test if len(items) == 1 else on_one_worker(test)
    return fit_each_table(partial(fit, each), items, last_step(test)[0]._workers())


def pooled(analyses: Sequence[Analysis]) -> Fit:
    return analyses[0] if len(analyses) == 1 else pool_analyses(analyses)
