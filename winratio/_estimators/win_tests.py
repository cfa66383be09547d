"""The two-arm tests, as scikit-learn estimators."""

import inspect
from collections.abc import Hashable, Mapping, Sequence
from numbers import Integral
from typing import Any, ClassVar, Literal

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import ClassifierTags

from winratio._endpoints.base import Endpoint
from winratio._estimators import cautions
from winratio._estimators.reading import is_precomputed, read_grouping, read_inputs, read_trial
from winratio._inference.measures import (
    WIN_DIFFERENCE,
    WIN_ODDS,
    WIN_PROBABILITY,
    WIN_RATIO,
    Measure,
    check_value,
)
from winratio._inference.normal import ALTERNATIVES
from winratio._messages import check_choice, check_flag, record, shown, warn
from winratio._moments.pooling import count_trial
from winratio._progress import check_progress
from winratio._results.analysis import Analysis, Plan
from winratio._results.results import WinResults

METHODS = ("bootstrap", "permutation", "u-statistic")


def _arguments(estimator: type) -> dict[str, Any]:
    return {name: each.default for name, each in inspect.signature(estimator).parameters.items()}


class WinTest(BaseEstimator):
    _measure: ClassVar[Measure]

    def __init__(
        self,
        endpoints: Sequence[Endpoint | str | int] | Literal["precomputed"] | None = None,
        *,
        treatment: Any = None,
        control: Any = None,
        method: Literal["bootstrap", "permutation", "u-statistic"] = "bootstrap",
        alternative: Literal["two-sided", "greater", "less"] = "two-sided",
        strata: Hashable | Sequence[Hashable] | None = None,
        strata_weights: str | Mapping[Any, float] = "mantel-haenszel",
        matched: Hashable | None = None,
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
        """Return the constructor's arguments."""
        return {
            name: self._transform if name == "transform" else getattr(self, name)
            for name in sorted(_arguments(type(self)))
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An estimator that an earlier release stored gets the defaults of later arguments."""
        super().__setstate__(_arguments(WinTest) | state)

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> WinResults:
        """Compare every treated patient with every control.

        Parameters
        ----------
        X : DataFrame or 2-D array
            One row for each patient. An array's columns are named by position.
        y : array-like or str
            The arm labels, or the name of their column in `X`.
        sample_weight : array-like or str, optional
            Fixed weights of the patients, or the name of their column.

        Returns
        -------
        WinResults
            New results, not the estimator. They are also kept as ``results_``.
        """
        for name in ("results_", "n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
        self._check_options(weighted=sample_weight is not None)
        grouping = read_grouping(self.strata, self.matched, self.strata_weights)
        with record() as messages:
            table = read_inputs(X, self.endpoints, y=y, sample_weight=sample_weight)
            trial = read_trial(
                table, y, self.endpoints, self.treatment, self.control, grouping, sample_weight
            )
            plan = Plan(
                self._measure,
                self.method,
                self.alternative,
                trial.endpoints,
                trial.arms.treatment,
                trial.arms.control,
                *grouping,
                weighted=sample_weight is not None,
                transform=bool(self._transform),
                null=self.null,
            )
            analysis = Analysis(
                plan,
                count_trial(trial.tiers, trial.design, self.n_jobs, self.progress),
                trial.tiers,
                trial.descriptions,
                table.frame.index[trial.table.rows],
                trial.strata,
                (),
                trial.arm_name,
            )
            cautions.warn_of_few_units(analysis)
            if analysis.inference.problem is not None:
                warn(analysis.inference.problem, undefined=True)
        analysis = analysis.with_notes(text for text, kind in messages if kind != "undefined")

        names = table.labels
        self.n_features_in_ = len(names)
        if all(isinstance(name, str) for name in names):
            self.feature_names_in_ = np.array(names, object)
        self.results_ = results = WinResults(analysis.inference, analysis)
        return results

    def _check_options(self, *, weighted: bool) -> None:
        check_choice("method", self.method, METHODS)
        check_choice("alternative", self.alternative, ALTERNATIVES)
        check_flag("transform", self._transform)
        if self.null is not None:
            check_value(self._measure, "null", self.null)
            if self.method == "permutation" and self.null != self._measure.null:
                raise ValueError(
                    "method='permutation' tests that the arms are alike, and so takes no null=. "
                    "Use method='bootstrap' or 'u-statistic'."
                )
        check_progress(self.progress)
        if self.n_jobs is not None and (not isinstance(self.n_jobs, Integral) or self.n_jobs == 0):
            raise ValueError(
                f"n_jobs must be None or an integer other than 0, not {shown(self.n_jobs)}."
            )
        if weighted and self.method == "permutation":
            raise ValueError(
                "method='permutation' takes no sample_weight, since weighted patients cannot be "
                "relabelled. Use method='bootstrap' or 'u-statistic'."
            )

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "results_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.classifier_tags = ClassifierTags(multi_class=False)  # y holds two arms.
        tags.input_tags.pairwise = is_precomputed(self.endpoints)
        tags.input_tags.allow_nan = not tags.input_tags.pairwise
        tags.input_tags.string = True
        return tags


class WinRatioTest(WinTest):
    """The win ratio: the treatment arm's wins divided by its losses.

    Parameters
    ----------
    endpoints : list or str, optional
        The endpoints, most important first; a bare column name means `Continuous`. None takes
        every column in order, less those of arms, weights, strata and sets. With "precomputed",
        X is a skew matrix of -1, 0 and 1.
    treatment, control : object, optional
        The arms' labels. With 0/1 or booleans the treatment is 1. Two other labels need one of
        these arguments, and three or more need both. A list of arms is pooled.
    method : str
        "bootstrap", "permutation" or "u-statistic": the covariance behind the interval and the
        p-value. None of them resamples.
    alternative : str
        "two-sided", "greater" (the treatment is better) or "less". Intervals are always two-sided.
    strata : column or list of columns, optional
        Pairs form within strata.
    strata_weights : str or mapping
        How the strata or matched sets are pooled: "mantel-haenszel", "pairs", "size", "equal", or
        a weight for each.
    matched : column, optional
        Matched sets, or the patients of a cross-over trial.
    null : float, optional
        The value of this estimator's measure that is tested, for non-inferiority. By default it
        is no difference.
    transform : bool
        Give the win difference the win odds' p-value and interval, mapped back. That keeps its
        coverage in small trials.
    n_jobs : int, optional
        The number of threads; -1 uses all cores. It never changes a result.
    progress : "auto" or bool
        "auto" shows a bar on a terminal or in a notebook once a fit has run for two seconds.

    Attributes
    ----------
    results_ : WinResults
        What the last `fit` returned.

    References
    ----------
    Anderson, W. N. and Verbeeck, J. (2019). Exact bootstrap and permutation distribution of wins
    and losses in a hierarchical trial.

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


class WinDifferenceTest(WinTest):
    """The win difference, or net benefit: wins less losses, as a share of all pairs.

    It takes the same arguments as `WinRatioTest`.
    """

    _measure = WIN_DIFFERENCE


class WinOddsTest(WinTest):
    """The win odds: the win ratio with half of the ties added to each side.

    It takes the same arguments as `WinRatioTest`.
    """

    _measure = WIN_ODDS


class WinProbabilityTest(WinTest):
    """The win probability, or DOOR probability: wins and half of the ties, as a share of all pairs.

    Its p-value and interval are the win odds'. It takes the same arguments as `WinRatioTest`.
    """

    _measure = WIN_PROBABILITY
