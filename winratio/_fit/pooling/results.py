"""Results pooled over multiply imputed data sets."""

from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd

from winratio._fit.pooling.pooled_analysis import PooledAnalysis, pooled_pairs
from winratio._fit.results.estimate import Estimate
from winratio._fit.results.tables import explain_pair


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


def pooled_results(analysis: PooledAnalysis) -> PooledResults:
    return PooledResults(analysis.inference, analysis, analysis.fraction_missing_information)
