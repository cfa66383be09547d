"""What a regression returns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

import winratio
from winratio._analyses.regression.analysis import RegressionAnalysis
from winratio._base.messages import check_flag
from winratio._fit.summaries.style import SUMMARY


@dataclass(frozen=True, repr=False, eq=False)
class RegressionResults:
    """What `WinRegression.fit` returns. A dummy is named ``column[level]``.

    Examples
    --------
    >>> from winratio import TimeToEvent, WinRegression
    >>> from winratio.datasets import load_veteran
    >>> model = WinRegression([TimeToEvent("time", "status")], covariates=["karno"])
    >>> results = model.fit(load_veteran())
    >>> results
    <RegressionResults: win ratio for karno 1.047>
    """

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
        """Return the coefficients' covariance matrix.

        Returns
        -------
        DataFrame
            Its rows and columns are named after the covariates.

        Examples
        --------
        >>> from winratio import TimeToEvent, WinRegression
        >>> from winratio.datasets import load_veteran
        >>> model = WinRegression([TimeToEvent("time", "status")], covariates=["karno"])
        >>> results = model.fit(load_veteran())
        >>> results.cov_params().shape
        (1, 1)
        """
        names = self.params.index
        return pd.DataFrame(self._analysis.solution.cov, names, names, copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the coefficients' confidence intervals.

        Parameters
        ----------
        alpha : float
            The intervals have the level 1 - alpha, so the default gives 95%.

        Returns
        -------
        DataFrame
            `low` and `high`, on the scale of the coefficients.

        Examples
        --------
        >>> from winratio import TimeToEvent, WinRegression
        >>> from winratio.datasets import load_veteran
        >>> model = WinRegression([TimeToEvent("time", "status")], covariates=["karno"])
        >>> results = model.fit(load_veteran())
        >>> results.conf_int().round(3)
                     low   high
        covariate
        karno      0.034  0.058
        """
        return self._analysis.intervals(alpha)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each `coefficient` with its test, and its win ratio or odds with the interval.

        Parameters
        ----------
        alpha : float
            The intervals have the level 1 - alpha, so the default gives 95%.

        Returns
        -------
        DataFrame
            A row for each covariate, unrounded.

        Examples
        --------
        >>> from winratio import TimeToEvent, WinRegression
        >>> from winratio.datasets import load_veteran
        >>> model = WinRegression([TimeToEvent("time", "status")], covariates=["karno"])
        >>> results = model.fit(load_veteran())
        >>> results.summary_frame()[["estimate", "low", "high"]].round(3)
                   estimate    low  high
        covariate
        karno         1.047  1.034  1.06
        """
        return self._analysis.table(alpha)

    def summary(self, alpha: float = 0.05, *, full: bool = False) -> winratio.Summary:
        """Return a page with the model, the coefficients and every warning of the fit.

        Parameters
        ----------
        alpha : float
            The intervals have the level 1 - alpha, so the default gives 95%.
        full : bool
            Print everything: also the exact rules and the notes.

        Returns
        -------
        Summary
            Print it, or use its ``as_html``, ``as_latex``, ``as_csv`` or ``to_docx``.

        Examples
        --------
        >>> from winratio import TimeToEvent, WinRegression
        >>> from winratio.datasets import load_veteran
        >>> model = WinRegression([TimeToEvent("time", "status")], covariates=["karno"])
        >>> results = model.fit(load_veteran())
        >>> results.summary().title
        'Win regression'
        """

        # The summary needs statsmodels, which is slow to load.
        from winratio._analyses.regression.summary import summarise_regression

        check_flag("full", full)
        return summarise_regression(self._analysis, alpha, full)

    def __repr__(self) -> str:
        ratios = ", ".join(
            f"{name} {SUMMARY.number(np.exp(value), [1])}" for name, value in self.params.items()
        )
        return f"<RegressionResults: {self._analysis.measure.name} for {ratios}>"
