"""What all estimators do as scikit-learn estimators."""

from typing import Any, Literal, TypeVar

import numpy as np
from sklearn.base import BaseEstimator

from winratio._columns.table import Table
from winratio._estimators.arguments import read_workers
from winratio._parallel import Workers

Results = TypeVar("Results")


class Estimator(BaseEstimator):
    n_jobs: int | None
    progress: bool | Literal["auto"]

    def _workers(self) -> Workers:
        return read_workers(self.n_jobs, self.progress)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "results_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = True
        return tags

    def _forget(self) -> None:
        for name in ("results_", "n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)

    def _remember(self, table: Table, results: Results) -> Results:
        self.n_features_in_ = len(table.labels)
        if all(isinstance(name, str) for name in table.labels):
            self.feature_names_in_ = np.array(table.labels, object)
        self.results_: Any = results
        return results
