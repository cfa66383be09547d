"""What the results of one fit and of pooled fits have in common."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

import winratio
from winratio._analysis import tables
from winratio._analysis.analysis import Analysis
from winratio._inference.normal import ConfidenceInterval, Inference


@dataclass(frozen=True, repr=False, eq=False)
class Estimate:
    _inference: Inference
    _analysis: Analysis

    @property
    def estimate(self) -> float:
        """The estimator's own measure, such as the win ratio."""
        return self._inference.estimate

    @property
    def std_error(self) -> float:
        """The standard error: of the logarithm for the win ratio and the win odds."""
        return self._inference.std_error

    @property
    def statistic(self) -> float:
        """The test statistic, which is positive when the treatment does better."""
        return self._inference.statistic

    @property
    def pvalue(self) -> float:
        """The p-value, under the estimator's `alternative`."""
        return self._inference.pvalue

    def conf_int(self, alpha: float = 0.05) -> ConfidenceInterval:
        """Return the two-sided 100(1 - alpha)% interval, as a named pair `low` and `high`."""
        return self._inference.conf_int(alpha)

    @property
    def tiers(self) -> pd.DataFrame:
        """A row for each endpoint, or each level of `Categories`.

        It has the plain `wins` and `losses` decided there, the `ties` left after it, and the
        estimate, 95% interval and p-value of the hierarchy cut off there. `win_share` and
        `loss_share` are its parts of the proportions behind the estimate, with every weight and
        adjustment. Over imputations, counts and shares are means.
        """
        return tables.tiers(self._analysis)

    @property
    def strata(self) -> pd.DataFrame | None:
        """A row for each stratum, with its sizes, weight, counts, estimate and 95% interval.

        None unless the fit is stratified.
        """
        return tables.strata(self._analysis)

    @property
    def balance(self) -> pd.DataFrame | None:
        """Each covariate's standardised difference `before` and `after` propensity weighting.

        None without `propensity`.
        """
        return tables.balance(self._analysis)

    def summary(self, alpha: float = 0.05) -> winratio.Summary:
        """Return a statsmodels Summary: ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.

        Its ``to_docx(path)`` writes Word tables.
        """
        # The report needs statsmodels, which is slow to load.
        from winratio._report.two_arm import summarise

        return summarise(self._analysis, alpha)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the win ratio, win difference and win odds, with intervals and p-values."""
        return tables.measures(self._analysis, alpha)

    def __repr__(self) -> str:
        low, high = self.conf_int()
        null = self._analysis.plan.null
        against = "" if null is None else f" against {null:g}"
        return (
            f"<{type(self).__name__}: {self._inference.measure.name} {self.estimate:.3f}, "
            f"95% CI {low:.3f} to {high:.3f}, p = {self.pvalue:.2g}{against}>"
        )


def analysis_of(results: Estimate, kind: type[Estimate] = Estimate) -> Analysis:
    if not isinstance(results, kind):
        raise TypeError(
            f"results must be what a test's fit returns, not a {type(results).__name__}."
        )
    return results._analysis
