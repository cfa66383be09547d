"""What all estimators do as scikit-learn estimators."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from sklearn.base import BaseEstimator

from winratio._columns.table import Table, read_table
from winratio._estimators.arguments import read_workers
from winratio._parallel import Workers
from winratio._types import TablesLike


class Estimator(BaseEstimator):
    n_jobs: int | None
    progress: bool | Literal["auto"]

    # From the arguments of ``fit`` to an analysis and the table as read, and from that to results.
    _analyse: Callable[..., tuple[Any, Table]]
    _results_of: Callable[..., Any]

    def _workers(self) -> Workers:
        return read_workers(self.n_jobs, self.progress)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "results_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = True
        return tags

    def _fit(self, X: TablesLike, *arguments: Any) -> Any:
        """Fit one table, or pool the fits of several. The `arguments` follow X in ``fit``."""
        # This is the only place where the core knows of a capability that builds on it.
        from winratio._imputation.fitting import fit_tables
        from winratio._imputation.results import pooled_results
        from winratio._imputation.table_lists import as_tables

        for name in ("results_", "n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)

        tables = as_tables(X)
        if tables is None:
            analysis, table = self._analyse(X, *arguments)
        else:
            analysis = fit_tables(self, tables, *arguments)
            table = read_table(tables[0])

        self.n_features_in_ = len(table.labels)
        if all(isinstance(name, str) for name in table.labels):
            self.feature_names_in_ = np.array(table.labels, object)
        self.results_: Any = (
            self._results_of(analysis) if tables is None else pooled_results(analysis)
        )
        return self.results_
