"""What a regression returns, and its summary."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

import winratio
from winratio._analyses.regression.analysis import RegressionAnalysis
from winratio._base import wording
from winratio._base.messages import counted, texts_of
from winratio._base.statements import in_words
from winratio._fit.summaries import sections
from winratio._fit.summaries.arms_and_method import imputation_lines
from winratio._fit.summaries.style import SUMMARY
from winratio._render.summary import Summary
from winratio._render.table import Table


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

    def summary(self, alpha: float = 0.05) -> winratio.Summary:
        """Return a page with the model, the coefficients and every warning of the fit.

        Parameters
        ----------
        alpha : float
            The intervals have the level 1 - alpha, so the default gives 95%.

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
        # The report needs statsmodels, which is slow to load.

        return summarise_regression(self._analysis, alpha)

    def __repr__(self) -> str:
        ratios = ", ".join(
            f"{name} {SUMMARY.number(np.exp(value), [1])}" for name, value in self.params.items()
        )
        return f"<RegressionResults: {self._analysis.measure.name} for {ratios}>"


def summarise_regression(found: RegressionAnalysis, alpha: float) -> Summary:
    name = found.measure.name
    n_pairs, n_decided = found.solution.n_pairs, found.solution.n_decided
    pairs = f"{n_pairs:,}, of which {wording.percent(n_decided, n_pairs)} are decided"
    if found.strata:
        pairs += (
            f"; within {counted(found.n_strata, 'stratum', 'strata')} by {in_words(found.strata)}"
        )
    setting = [
        ["Model:", SUMMARY.prose(found.model())],
        ["Patients:", f"{found.n_patients:,}"],
        ["Pairs:", pairs],
        *imputation_lines(found.imputed_tables),
        *found.on_pooling(),
    ]
    statistic = "t" if np.isfinite(found.df).any() else "z"
    rows = [
        [
            str(row.Index),
            wording.number(row.coefficient),
            wording.number(row.std_error),
            f"{row.statistic:.2f}",
            wording.pvalue(row.pvalue, [alpha]),
            *SUMMARY.with_ends(row.estimate, row.low, row.high, [1]),
        ]
        for row in found.table(alpha).itertuples()
    ]
    tables = [
        Table(setting),
        Table(rows, ["", "coef", "std err", statistic, "p-value", name, *sections.ends(alpha)]),
        *([Table(_levels(found))] if found.covariates.references else []),
        sections.rules(found.hierarchy, found.lacking),
        sections.notes(texts_of(found.cautions)),
    ]
    return Summary("Win regression", tables)


def _levels(found: RegressionAnalysis) -> list[list[str]]:
    """Name each reference level, and test a covariate's dummies together."""
    rows = []
    for source, reference in found.covariates.references.items():
        own = np.flatnonzero([each == source for each in found.covariates.sources])
        text = f"the reference level is {reference}"
        if len(own) > 1:
            F, k, df, pvalue = found.joint_test(own)
            test = f"F = {F:.2f} on {k} and {df:,.0f}" if df < 1e6 else f"chi2 = {k * F:.2f} on {k}"
            text += f"; joint test {test} df, {SUMMARY.p_equals(pvalue)}"
        rows.append([f"{source}:", text])
    return rows
