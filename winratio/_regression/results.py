"""The results of a win regression."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

import winratio
from winratio._regression.analysis import RegressionAnalysis


@dataclass(frozen=True, repr=False, eq=False)
class RegressionResults:
    """What `WinRegression.fit` returns. A dummy is named ``column[level]``."""

    _analysis: RegressionAnalysis

    @property
    def params(self) -> pd.Series:
        """The coefficients: logarithms of win ratios or win odds, for one unit more."""
        return self._analysis.table(0.05)["coefficient"]

    @property
    def std_errors(self) -> pd.Series:
        """The coefficients' standard errors."""
        return self._analysis.table(0.05)["std_error"]

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values, from the normal curve; or over imputations, from Student's t."""
        return self._analysis.table(0.05)["pvalue"]

    def cov_params(self) -> pd.DataFrame:
        """Return the coefficients' covariance matrix."""
        names = self.params.index
        return pd.DataFrame(self._analysis.solution.cov, names, names, copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the coefficients' 100(1 - alpha)% intervals, `low` and `high`."""
        return self._analysis.intervals(alpha)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each `coefficient` with its test, and its win ratio or odds with the interval."""
        return self._analysis.table(alpha)

    def summary(self, alpha: float = 0.05) -> winratio.Summary:
        """Return a statsmodels Summary: ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``."""
        # The report needs statsmodels, which is slow to load.
        from winratio._regression.summary import summarise_regression

        return summarise_regression(self._analysis, alpha)

    def __repr__(self) -> str:
        ratios = ", ".join(f"{name} {np.exp(value):.3f}" for name, value in self.params.items())
        return f"<RegressionResults: {self._analysis.measure.name} for {ratios}>"
