"""Results pooled over multiply imputed data sets."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, overload

import pandas as pd

from winratio._analysis.analysis import Analysis
from winratio._analysis.pairs import explain_pair
from winratio._columns.equality import label_key
from winratio._imputation.pooled_analysis import (
    PooledAnalysis,
    check_same_analysis,
    pool_analyses,
    pooled_pairs,
)
from winratio._imputation.pooled_regression import PooledRegression, pool_regressions
from winratio._regression.analysis import RegressionAnalysis
from winratio._regression.results import RegressionResults
from winratio._results.estimate import Estimate
from winratio._results.results import WinResults


@dataclass(frozen=True, repr=False, eq=False)
class PooledResults(Estimate):
    """What a test's ``fit`` returns for a list of tables, and what `pool_imputations` returns.

    Counts, shares, scores and weights are means over the tables.

    Attributes
    ----------
    fraction_missing_information : float
        The share of the information about the effect that the missing values took.

    Examples
    --------
    >>> from winratio import WinRatioTest, impute
    >>> from winratio.datasets import make_heart_failure_trial
    >>> trial = make_heart_failure_trial(300, random_state=0)
    >>> imputed = impute(trial, "kccq", by="arm", n_imputations=5, random_state=0)
    >>> results = WinRatioTest(["kccq"]).fit(imputed, "arm")
    >>> round(results.fraction_missing_information, 1)
    0.3
    """

    _analysis: PooledAnalysis
    fraction_missing_information: float

    @property
    def df(self) -> float:
        """The degrees of freedom of the t distribution behind the interval and the p-value."""
        return self._inference.df

    @property
    def monte_carlo_error(self) -> float:
        """How much the estimate would vary with another seed, on the scale of `std_error`.

        Four times as many imputations halve it.
        """
        return self._analysis.monte_carlo_error

    def pairs(self) -> pd.DataFrame:
        """Return a row for each pair of a treated patient and a control.

        `win_share` and `loss_share` are the shares of the tables in which the treated patient wins
        and loses, and `outcome` is their difference. `endpoint` is the tier that most often
        decides the pair.

        Returns
        -------
        DataFrame
            The patients `treated` and `control` are labels of X's index.

        Examples
        --------
        >>> from winratio import WinRatioTest, impute
        >>> from winratio.datasets import make_heart_failure_trial
        >>> trial = make_heart_failure_trial(300, random_state=0)
        >>> imputed = impute(trial, "kccq", by="arm", n_imputations=5, random_state=0)
        >>> results = WinRatioTest(["kccq"]).fit(imputed, "arm")
        >>> results.pairs().columns.tolist()
        ['treated', 'control', 'outcome', 'endpoint', 'win_share', 'loss_share']
        """
        return pooled_pairs(self._analysis)

    def explain(self, a: Hashable, b: Hashable) -> pd.DataFrame:
        """Show how two patients compare in each table, as `WinResults.explain` does for one.

        Parameters
        ----------
        a, b : label
            The two patients, as labels of X's index. Outcomes are those of `a`.

        Returns
        -------
        DataFrame
            A row for each imputation and tier.

        Examples
        --------
        >>> from winratio import WinRatioTest, impute
        >>> from winratio.datasets import make_heart_failure_trial
        >>> trial = make_heart_failure_trial(300, random_state=0)
        >>> imputed = impute(trial, "kccq", by="arm", n_imputations=5, random_state=0)
        >>> results = WinRatioTest(["kccq"]).fit(imputed, "arm")
        >>> results.explain(0, 1).shape
        (5, 4)
        """
        of_tables = [explain_pair(part, a, b) for part in self._analysis.parts]
        return pd.concat(dict(enumerate(of_tables)), names=["imputation"])


@overload
def pool_imputations(results_list: Iterable[WinResults]) -> PooledResults: ...
@overload
def pool_imputations(results_list: Iterable[RegressionResults]) -> RegressionResults: ...
def pool_imputations(
    results_list: Iterable[WinResults] | Iterable[RegressionResults],
) -> PooledResults | RegressionResults:
    """Pool one analysis of several imputed data sets by Rubin's rules.

    The win ratio and the win odds are pooled as logarithms. Passing the list of tables to ``fit``
    does the same in one step.

    Parameters
    ----------
    results_list : list of WinResults, or of a regression's results
        At least two fits with the same estimator, options and numbers of patients.

    Returns
    -------
    PooledResults or RegressionResults
        Of the same kind as a fit of the list of tables.

    References
    ----------
    Barnard and Rubin (1999).

    Examples
    --------
    >>> from winratio import WinRatioTest, impute
    >>> from winratio.datasets import make_heart_failure_trial
    >>> trial = make_heart_failure_trial(300, random_state=0)
    >>> imputed = impute(trial, "kccq", by="arm", n_imputations=5, random_state=0)
    >>> fits = [WinRatioTest(["kccq"]).fit(table, "arm") for table in imputed]
    >>> pool_imputations(fits).n_pairs
    22500
    """
    if not isinstance(results_list, Iterable):
        raise TypeError("pool_imputations takes a list of results, one for each imputed data set.")
    given: list[Any] = list(results_list)
    kind = RegressionResults if given and isinstance(given[0], RegressionResults) else WinResults
    for results in given:
        if not isinstance(results, kind):
            raise TypeError(
                f"pool_imputations takes what fit returns for single tables, all of one kind, not "
                f"a {type(results).__name__}."
            )
    if len(given) < 2:
        raise ValueError(f"Rubin's rules need at least two imputations, but got {len(given)}.")
    analyses = [results._analysis for results in given]
    if kind is WinResults:
        check_same_analysis([_identity(analysis) for analysis in analyses])
    return pooled_results(pool_fits(analyses))


def pool_fits(analyses: Sequence[Any]) -> PooledAnalysis | PooledRegression:
    """Pool the analyses of a test, or those of a regression."""
    if isinstance(analyses[0], RegressionAnalysis):
        return pool_regressions(analyses)
    return pool_analyses(analyses)


def pooled_results(
    analysis: PooledAnalysis | PooledRegression,
) -> PooledResults | RegressionResults:
    if isinstance(analysis, PooledRegression):
        return RegressionResults(analysis)
    return PooledResults(analysis.inference, analysis, analysis.fraction_missing_information)


def _identity(analysis: Analysis) -> dict[str, Any]:
    plan = analysis.plan
    return vars(plan) | {
        "measure": plan.measure.name,
        "treatment": label_key(plan.treatment),
        "control": label_key(plan.control),
        "n_treatment": analysis.design.m.sum(),
        "n_control": analysis.design.n.sum(),
    }
