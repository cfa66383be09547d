"""The three tests, as scikit-learn estimators."""

from collections.abc import Hashable, Mapping, Sequence
from numbers import Integral
from typing import Any, ClassVar, Literal

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import ClassifierTags

from winratio._columns.table import read_table
from winratio._endpoints.base import Endpoint
from winratio._estimators.reading import PRECOMPUTED, Trial, read_grouping, read_trial
from winratio._inference.measures import WIN_DIFFERENCE, WIN_ODDS, WIN_RATIO, Measure
from winratio._inference.normal import ALTERNATIVES
from winratio._messages import check_choice, shown, warn
from winratio._moments.pooling import count_trial
from winratio._progress import check_progress
from winratio._results.analysis import Analysis, Plan
from winratio._results.results import WinResults

METHODS = ("bootstrap", "permutation", "u-statistic")
# Chosen by simulation: see "Small strata" in the manual's calibration page.
SMALL_ARM = 5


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
        self.n_jobs = n_jobs
        self.progress = progress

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
            if hasattr(self, name):
                delattr(self, name)
        self._check_options(weighted=sample_weight is not None)
        grouping = read_grouping(self.strata, self.matched, self.strata_weights)
        table = read_table(X)
        trial = read_trial(
            table, y, self.endpoints, self.treatment, self.control, grouping, sample_weight
        )
        if self.method != "permutation" and grouping.matched is None:
            _warn_of_small_arms(trial, self.method)
        plan = Plan(
            self._measure,
            self.method,
            self.alternative,
            trial.endpoints,
            trial.arms.treatment,
            trial.arms.control,
            *grouping,
            weighted=sample_weight is not None,
        )
        analysis = Analysis(
            plan,
            count_trial(trial.tiers, trial.design, self.n_jobs, self.progress),
            trial.tiers,
            trial.descriptions,
            table.frame.index[trial.table.rows],
            trial.strata,
            tuple(table.notes),
        )
        if analysis.inference.problem is not None:
            warn(analysis.inference.problem, undefined=True)

        names = table.labels
        self.n_features_in_ = len(names)
        if all(isinstance(name, str) for name in names):
            self.feature_names_in_ = np.array(names, object)
        self.results_ = WinResults(analysis.inference, analysis)
        return self.results_

    def _check_options(self, *, weighted: bool) -> None:
        check_choice("method", self.method, METHODS)
        check_choice("alternative", self.alternative, ALTERNATIVES)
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
        tags.input_tags.pairwise = isinstance(self.endpoints, str) and self.endpoints == PRECOMPUTED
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
        these arguments, and three or more need both.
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


def _warn_of_small_arms(trial: Trial, method: str) -> None:
    design = trial.design
    # With a single pair the result is undefined, which has a warning of its own.
    if len(design.m) == 1 and min(design.m[0], design.n[0]) == 1 and design.n_pairs > 1:
        trial.table.warn(
            f"One arm has a single patient, whose variation the {method} variance cannot see, so "
            "the interval and the p-value overstate the evidence. Use exact_pvalue()."
        )
    if len(design.m) > 1 and design.effective_arm_size < SMALL_ARM * (1 - 1e-9):
        trial.table.warn(
            f"The strata are small (in effect {design.effective_arm_size:.1f} patients an arm), so "
            f"the {method} variance is too small, and zero for pairs. Use method='permutation', or "
            "matched= for matched pairs and sets."
        )
