"""Pool fits of imputed tables that were made one by one."""

from collections.abc import Iterable
from dataclasses import fields
from typing import Any, overload

import numpy as np

from winratio._analyses.regression.analysis import pool_regressions
from winratio._analyses.regression.results import RegressionResults
from winratio._base.messages import warn
from winratio._base.statements import ADVICE
from winratio._data.parsing import label_key
from winratio._fit.analysis import Analysis
from winratio._fit.pooling.pooled_analysis import check_same_analysis, pool_analyses
from winratio._fit.pooling.results import PooledResults, pooled_results
from winratio._fit.results.results import WinResults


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

    Raises
    ------
    ValueError
        If there are fewer than two results, or they are not of the same analysis.

    See Also
    --------
    impute : Draws the tables.

    Notes
    -----
    The variance is the mean of the fits' own, plus that between their estimates times 1 + 1/M for M
    data sets. The test uses Student's t.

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
    if kind is RegressionResults:
        return RegressionResults(pool_regressions(analyses))
    check_same_analysis([_identity(analysis) for analysis in analyses])
    _warn_of_other_patients(analyses[0], analyses[1])
    return pooled_results(pool_analyses(analyses))


def _identity(analysis: Analysis) -> dict[str, Any]:
    plan = analysis.plan
    return {field.name: getattr(plan, field.name) for field in fields(plan)} | {
        "measure": plan.measure.name,
        "treatment": label_key(plan.treatment),
        "control": label_key(plan.control),
        "n_treatment": analysis.design.m.sum(),
        "n_control": analysis.design.n.sum(),
    }


def _warn_of_other_patients(one: Analysis, other: Analysis) -> None:
    """Imputations of one trial share their patients, and most of those patients' values."""
    are_named = one.index.dtype.kind not in "iu"
    agree = np.ones(len(one.index), bool)
    for ours, theirs in zip(one.criteria, other.criteria, strict=True):
        agree &= ours.outcome.values == theirs.outcome.values
    share_no_label = are_named and not one.index.isin(other.index).any()
    if share_no_label or (len(agree) >= 100 and agree.mean() < 0.02):
        warn(
            "other-patients",
            "The first two results do not seem to be of the same patients, in the same order. "
            f"Rubin's rules are for imputations of one trial. {ADVICE}To pool different trials, "
            "fit them in one table, with each as a stratum.",
        )
