"""The two-arm tests, as scikit-learn estimators."""

from __future__ import annotations

import inspect
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, ClassVar, Literal, TypeVar, overload

import numpy as np
import pandas as pd
from sklearn.utils import ClassifierTags

from winratio._base.messages import check_flag, record
from winratio._base.types import TableLike, TablesLike, VectorLike
from winratio._core.inference.measures import (
    WIN_DIFFERENCE,
    WIN_ODDS,
    WIN_PROBABILITY,
    WIN_RATIO,
    Measure,
)
from winratio._data.table import Table
from winratio._endpoints.base import Endpoint
from winratio._fit.analysis import Analysis
from winratio._fit.estimators import arguments
from winratio._fit.estimators.base import Estimator
from winratio._fit.estimators.fitting import count_and_adjust, infer_and_judge
from winratio._fit.estimators.reading import is_precomputed, read_inputs, read_trial
from winratio._fit.plan import Plan, Trial
from winratio._fit.pooling.pooled_analysis import pool_analyses, warn_if_alike
from winratio._fit.pooling.results import PooledResults, pooled_results
from winratio._fit.results.results import WinResults

Test = TypeVar("Test", bound="WinTest")


class WinTest(Estimator):
    _measure: ClassVar[Measure]

    def __init__(
        self,
        endpoints: Sequence[Endpoint | str | int] | Literal["precomputed"] | None = None,
        *,
        treatment: Any = None,
        control: Any = None,
        method: Literal["bootstrap", "permutation", "u-statistic", "dong"] = "bootstrap",
        alternative: Literal["two-sided", "greater", "less"] = "two-sided",
        strata: Hashable | Sequence[Hashable] | None = None,
        strata_weights: str | Mapping[Any, float] = "mantel-haenszel",
        matched: Hashable | None = None,
        covariates: Sequence[Hashable] | None = None,
        propensity: Sequence[Hashable] | None = None,
        estimand: Literal["ate", "att", "overlap"] = "ate",
        clusters: Hashable | Sequence[Hashable] | None = None,
        censoring: Literal["gehan", "ipcw", "peron"] | None = "gehan",
        censoring_covariates: Sequence[Hashable] | None = None,
        null: float | None = None,
        transform: bool = False,
        n_jobs: int | None = None,
        progress: bool | Literal["auto"] = "auto",
    ) -> None:
        self.endpoints = endpoints
        self.treatment = treatment
        self.control = control
        self.method = method
        self.alternative = alternative
        self.strata = strata
        self.strata_weights = strata_weights
        self.matched = matched
        self.covariates = covariates
        self.propensity = propensity
        self.estimand = estimand
        self.clusters = clusters
        self.censoring = censoring
        self.censoring_covariates = censoring_covariates
        self.null = null
        self.transform = transform
        self.n_jobs = n_jobs
        self.progress = progress

    @property
    def _transform(self) -> bool:
        return self.__dict__["transform"]

    @property
    def transform(self) -> bool:
        # scikit-learn takes whatever has this attribute for a transformer, and a Pipeline breaks.
        raise AttributeError("A test is no transformer. For the option, use get_params().")

    @transform.setter
    def transform(self, transform: bool) -> None:
        self.__dict__["transform"] = transform

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the constructor's arguments.

        Parameters
        ----------
        deep : bool
            It is there for scikit-learn, and changes nothing: a test holds no other estimator.

        Returns
        -------
        dict
            From each argument to its value.

        Examples
        --------
        >>> from winratio import TimeToEvent, WinRatioTest
        >>> from winratio.datasets import load_veteran
        >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
        >>> test.get_params()["method"]
        'bootstrap'
        """
        return {
            name: self._transform if name == "transform" else getattr(self, name)
            for name in sorted(inspect.signature(type(self)).parameters)
        }

    @overload
    def fit(
        self, X: list[pd.DataFrame], y: VectorLike, sample_weight: VectorLike | None = None
    ) -> PooledResults: ...
    @overload
    def fit(
        self, X: TableLike, y: VectorLike, sample_weight: VectorLike | None = None
    ) -> WinResults: ...
    def fit(
        self, X: TablesLike, y: VectorLike, sample_weight: VectorLike | None = None
    ) -> WinResults | PooledResults:
        """Compare every treated patient with every control.

        Parameters
        ----------
        X : DataFrame, 2-D array, or list of them
            One row for each patient. An array's columns are named by position. A list holds
            imputed tables, whose results are pooled by Rubin's rules.
        y : array-like or str
            The arm labels, or the name of their column in `X`.
        sample_weight : array-like or str, optional
            Fixed weights of the patients, or the name of their column.

        Returns
        -------
        WinResults or PooledResults
            New results, not the estimator. They are also kept as ``results_``.

        Examples
        --------
        >>> from winratio import TimeToEvent, WinRatioTest
        >>> from winratio.datasets import load_veteran
        >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
        >>> test.fit(load_veteran(), "trt")
        <WinResults: win ratio 0.817, 95% CI 0.542 to 1.231, p = 0.33>
        """
        return self._fit(X, y, sample_weight)

    def _results_of(self, analysis: Analysis) -> WinResults:
        return WinResults(analysis.inference, analysis)

    def _pool(self, analyses: list[Analysis]) -> PooledResults:
        pooled = pool_analyses(analyses)
        warn_if_alike([pooled])
        return pooled_results(pooled)

    def _analyse(
        self,
        X: TableLike,
        y: VectorLike,
        sample_weight: VectorLike | None,
        patients: np.ndarray | None = None,
        *,
        judge: bool = True,
    ) -> tuple[Analysis, Table]:
        """Unless it is to `judge` the answer, it works out no variance until one is asked for."""
        workers = self._workers()
        with record() as cautions:
            trial = self._read(X, y, sample_weight, patients)
            analysis = count_and_adjust(trial, workers, needs_variance=judge)
            if judge:
                infer_and_judge(analysis)
        return analysis.amended(recorded=tuple(cautions)), trial.table

    def _read(
        self,
        X: TableLike,
        y: VectorLike,
        sample_weight: VectorLike | None,
        patients: np.ndarray | None = None,
    ) -> Trial:
        plan = self._plan(weighted=sample_weight is not None)
        arguments.check_plan(plan)
        table = read_inputs(X, self.endpoints, y=y, sample_weight=sample_weight)
        return read_trial(table, y, sample_weight, self.endpoints, plan, patients)

    def _plan(self, *, weighted: bool) -> Plan:
        check_flag("transform", self._transform)
        return Plan(
            measure=self._measure,
            method=self.method,
            alternative=self.alternative,
            null=self.null,
            transform=bool(self._transform),
            treatment=self.treatment,
            control=self.control,
            strata=arguments.read_names("strata", self.strata),
            strata_weights=arguments.read_strata_weights(self.strata_weights),
            matched=arguments.read_name("matched", self.matched),
            weighted=weighted,
            covariates=arguments.read_names("covariates", self.covariates),
            propensity=arguments.read_names("propensity", self.propensity),
            estimand=self.estimand,
            clusters=arguments.read_key("clusters", self.clusters),
            censoring="gehan" if self.censoring is None else self.censoring,
            censoring_covariates=arguments.read_names(
                "censoring_covariates", self.censoring_covariates
            ),
        )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.classifier_tags = ClassifierTags(multi_class=False)  # y holds two arms.
        tags.input_tags.pairwise = is_precomputed(self.endpoints)
        tags.input_tags.allow_nan = not tags.input_tags.pairwise
        return tags


class WinRatioTest(WinTest):
    """The win ratio: the treatment arm's wins divided by its losses.

    Parameters
    ----------
    endpoints : list or str, optional
        The endpoints, most important first; a bare column name means `Continuous`. None takes
        every column in order, less those that other arguments name. With "precomputed",
        X is a skew matrix of -1, 0 and 1.
    treatment, control : object, optional
        The arms' labels. With 0/1 or booleans the treatment is 1. Two other labels need one of
        these arguments, and three or more need both. A list of arms is pooled.
    method : str
        "bootstrap", "permutation", "u-statistic" or "dong": the covariance behind the interval and
        the p-value. None of them resamples. "dong" is that of R's WINS. It is a variance under the
        null, so its interval is too wide under a large effect. It takes strata, and no other
        design.
    alternative : str
        "two-sided", "greater" (the treatment is better) or "less". Intervals are always two-sided.
    strata : column or list of columns, optional
        Pairs form within strata.
    strata_weights : str or mapping
        How the strata or matched sets are pooled: "mantel-haenszel", "pairs", "size", "equal", or
        a weight for each.
    matched : column, optional
        Matched sets, or the patients of a cross-over trial.
    covariates : list of columns, optional
        Baseline covariates of a randomised trial. They narrow the interval of the same, marginal
        effect. Text and categorical columns become dummies.
    propensity : list of columns, optional
        Confounders in observational data, for a logistic model whose weights balance the arms.
    estimand : str
        Whom `propensity` weights towards: "ate" (everyone), "att" (the treated) or "overlap".
    clusters : column or list of columns, optional
        Groups of patients who are not independent. A cluster may hold one arm or both. A list is
        one key, such as a ward within a hospital.
    censoring : str
        "gehan" compares a pair as far as both were observed. "ipcw" estimates the effect at the
        endpoints' horizon. "peron" spreads the censored over Kaplan-Meier curves.
    censoring_covariates : list, optional
        What dropout may depend on, under "ipcw": baseline columns, and `TimeToEvent` or
        `RecurrentEvents` objects, which count from just after a patient's first event.
    null : float, optional
        The value of this estimator's measure that is tested, for non-inferiority. By default it
        is no difference.
    transform : bool
        Give the win difference the win odds' p-value and interval, mapped back. That keeps its
        coverage in small trials.
    n_jobs : int, optional
        The number of joblib workers; -1 uses all cores. It never changes a result.
    progress : "auto" or bool
        "auto" shows a bar on a terminal or in a notebook once a fit has run for two seconds.

    Attributes
    ----------
    results_ : WinResults
        What the last `fit` returned.

    Raises
    ------
    ValueError
        From `fit`, if a column is absent, a value cannot be read, or two options do not combine.

    See Also
    --------
    WinDifferenceTest, WinOddsTest, WinProbabilityTest : The other measures of the same counts.
    components : What drives the result.
    report : The result as a document.

    Notes
    -----
    The interval and the p-value take the logarithm of the win ratio to be normal. Its variance is
    by the delta method, from the exact covariance of the wins and the losses. By default the
    estimate depends on the length of follow-up, so state a horizon.

    References
    ----------
    Pocock and others (2012); Anderson and Verbeeck (2019).

    Examples
    --------
    >>> from winratio import TimeToEvent
    >>> from winratio.datasets import load_colon
    >>> death = TimeToEvent("death_time", event="death")
    >>> test = WinRatioTest([death], treatment="Lev+5FU", control="Obs")
    >>> results = test.fit(load_colon(), "arm")
    >>> results.wins, results.losses
    (39355, 27974)
    """

    _measure = WIN_RATIO


def _with_the_arguments_explained(test: type[Test]) -> type[Test]:
    """Give ``help`` the sections that all four tests share, which are written once, above."""
    if test.__doc__ and WinRatioTest.__doc__:  # Python's -OO strips docstrings.
        whole, own = inspect.cleandoc(WinRatioTest.__doc__), inspect.cleandoc(test.__doc__)
        shared = whole[whole.index("Parameters\n") : whole.index("See Also\n")]
        test.__doc__ = own.replace("See Also\n", f"{shared}See Also\n")
    return test


@_with_the_arguments_explained
class WinDifferenceTest(WinTest):
    """The win difference, or net benefit: wins less losses, as a share of all pairs.

    Its arguments are those of `WinRatioTest`.

    See Also
    --------
    WinRatioTest : The same counts as a ratio.

    Notes
    -----
    Ties pull it towards 0, whatever their cause. With 50 or fewer patients an arm its interval is
    too short, unless ``transform=True``.

    References
    ----------
    Buyse (2010).

    Examples
    --------
    >>> from winratio import TimeToEvent, WinDifferenceTest
    >>> from winratio.datasets import load_veteran
    >>> test = WinDifferenceTest([TimeToEvent("time", "status")], treatment=2)
    >>> test.fit(load_veteran(), "trt")
    <WinResults: win difference -0.095, 95% CI -0.287 to 0.097, p = 0.33>
    """

    _measure = WIN_DIFFERENCE


@_with_the_arguments_explained
class WinOddsTest(WinTest):
    """The win odds: the win ratio with half of the ties added to each side.

    Its arguments are those of `WinRatioTest`.

    See Also
    --------
    WinProbabilityTest : The same test, as a probability.

    Notes
    -----
    The interval is formed on the logarithm. Ties pull the odds towards 1, even those that come from
    censoring or missing values.

    References
    ----------
    Brunner, Vandemeulebroecke and Mütze (2021).

    Examples
    --------
    >>> from winratio import TimeToEvent, WinOddsTest
    >>> from winratio.datasets import load_veteran
    >>> test = WinOddsTest([TimeToEvent("time", "status")], treatment=2)
    >>> test.fit(load_veteran(), "trt")
    <WinResults: win odds 0.826, 95% CI 0.561 to 1.217, p = 0.33>
    """

    _measure = WIN_ODDS


@_with_the_arguments_explained
class WinProbabilityTest(WinTest):
    """The win probability, or DOOR probability: wins and half of the ties, as a share of all pairs.

    Its arguments are those of `WinRatioTest`.

    See Also
    --------
    WinOddsTest : The same test, as odds.

    Notes
    -----
    Its p-value and interval are those of the win odds, mapped to this scale.

    References
    ----------
    Brunner, Vandemeulebroecke and Mütze (2021).

    Examples
    --------
    >>> from winratio import TimeToEvent, WinProbabilityTest
    >>> from winratio.datasets import load_veteran
    >>> test = WinProbabilityTest([TimeToEvent("time", "status")], treatment=2)
    >>> test.fit(load_veteran(), "trt")
    <WinResults: win probability 0.452, 95% CI 0.359 to 0.549, p = 0.33>
    """

    _measure = WIN_PROBABILITY
