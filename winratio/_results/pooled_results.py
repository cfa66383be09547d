"""Results pooled over multiply imputed data sets."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from winratio._analysis.analysis import Analysis
from winratio._analysis.pooled import PooledAnalysis
from winratio._columns.equality import label_key
from winratio._inference import rubin
from winratio._messages import counted, shown, warn
from winratio._results.estimate import Estimate
from winratio._results.results import WinResults


@dataclass(frozen=True, repr=False, eq=False)
class PooledResults(Estimate):
    """What `pool_imputations` returns.

    Attributes
    ----------
    fraction_missing_information : float
        The share of the information about the effect that the missing values took.
    """

    _analysis: PooledAnalysis
    fraction_missing_information: float

    @property
    def df(self) -> float:
        """The degrees of freedom of the t distribution behind the interval and the p-value."""
        return self._inference.df


def pool_imputations(results_list: Iterable[WinResults]) -> PooledResults:
    """Pool one analysis of several imputed data sets by Rubin's rules.

    The win ratio and the win odds are pooled as logarithms.

    Parameters
    ----------
    results_list : list of WinResults
        At least two fits with the same estimator, options and numbers of patients.
    """
    if not isinstance(results_list, Iterable):
        raise TypeError("pool_imputations takes a list of results, one for each imputed data set.")
    analyses = []
    for results in results_list:
        if not isinstance(results, WinResults):
            raise TypeError(
                f"pool_imputations takes what fit returns, not a {type(results).__name__}."
            )
        analyses.append(results._analysis)
    if len(analyses) < 2:
        raise ValueError(f"Rubin's rules need at least two imputations, but got {len(analyses)}.")
    first = _identity(analyses[0])
    for place, analysis in enumerate(analyses):
        for aspect, value in _identity(analysis).items():
            if value != first[aspect]:
                raise ValueError(
                    f"The results at positions 0 and {place} come from different analyses: they "
                    f"differ in {aspect} ({shown(first[aspect])} against {shown(value)}). Fit one "
                    "estimator to every imputed data set."
                )
    _warn_of_an_unimputed_table(analyses)
    fits = [analysis.inference for analysis in analyses]
    inference, missing_information = rubin.pool(fits, analyses[0].plan.alternative)
    if inference.problem is not None:
        warn(inference.problem, undefined=True)
    return PooledResults(inference, PooledAnalysis(tuple(analyses)), missing_information)


def _warn_of_an_unimputed_table(analyses: list[Analysis]) -> None:
    """A long export of imputations often holds the original data too, as number 0."""
    for t, name in enumerate(analyses[0].tier_names):
        groups = [analysis.components[t].observed for analysis in analyses]
        gaps = [sum(int(np.count_nonzero(~group)) for group in each) for each in groups]
        place = int(np.argmax(gaps))
        most = gaps.pop(place)
        # Imputing an earlier endpoint may move a few values, but then it does so in every table.
        if most > max(gaps) and (most >= 2 * max(gaps) or min(gaps) == max(gaps)):
            warn(
                f"The table at position {place} has {counted(most, 'missing value')} in "
                f"{shown(name)}, and no other has more than {max(gaps):,}. If it is the table "
                "before imputation, leave it out."
            )
            return


def _identity(analysis: Analysis) -> dict[str, Any]:
    plan = analysis.plan
    return vars(plan) | {
        "measure": plan.measure.name,
        "treatment": label_key(plan.treatment),
        "control": label_key(plan.control),
        "n_treatment": analysis.design.m.sum(),
        "n_control": analysis.design.n.sum(),
    }
