"""What all estimators do as scikit-learn estimators."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from sklearn.base import BaseEstimator, clone

from winratio._base.parallel import Workers
from winratio._base.types import TablesLike, VectorLike
from winratio._data.table import Table, read_table
from winratio._fit.estimators.arguments import read_workers
from winratio._fit.estimators.running import fit_each_table
from winratio._fit.pooling.table_lists import tables_in


class Estimator(BaseEstimator):
    n_jobs: int | None
    progress: bool | Literal["auto"]

    # From the arguments of ``fit`` to an analysis and the table as read, and from that to results.
    _analyse: Callable[..., tuple[Any, Table]]
    _results_of: Callable[..., Any]
    # From the analyses of imputed tables to their pooled results.
    _pool: Callable[..., Any]

    def _workers(self) -> Workers:
        return read_workers(self.n_jobs, self.progress)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "results_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = True
        return tags

    def _fit(self, X: TablesLike, y: VectorLike | None, *weights: Any) -> Any:
        """Fit one table, or pool the fits of several."""
        for name in ("results_", "n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
        tables = tables_in(X, y)
        if len(tables) == 1:
            analysis, table = self._analyse(X, y, *weights)
            results = self._results_of(analysis)
        else:
            # The workers and the progress bar serve the tables, and not each fit.
            single = clone(self).set_params(n_jobs=1, progress=False)
            arguments = [(each, y, *weights) for each in tables]
            analyses = fit_each_table(single._analysis_of, arguments, self._workers())
            results, table = self._pool(analyses), read_table(tables[0])
        self.n_features_in_ = len(table.labels)
        if all(isinstance(name, str) for name in table.labels):
            self.feature_names_in_ = np.array(table.labels, object)
        self.results_: Any = results
        return results

    def _analysis_of(self, *arguments: Any) -> Any:
        return self._analyse(*arguments)[0]
