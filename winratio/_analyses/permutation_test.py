"""The studentised permutation test, which serves every design and option."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from winratio._base import wording
from winratio._base.caching import cached_property
from winratio._base.messages import (
    UndefinedStatisticError,
    check_count,
    counted,
    listed,
    read_seed,
    record,
    send,
    shown,
    texts_of,
    warn,
)
from winratio._base.parallel import Workers
from winratio._base.statements import ADVICE, Statement, seed_of, unmarked
from winratio._base.types import Seed, TableLike, VectorLike
from winratio._core.counting.patient_counts import PatientCounts
from winratio._core.inference.exact import as_extreme
from winratio._core.inference.measures import WIN_RATIO
from winratio._core.inference.normal import Inference
from winratio._core.influence.clusters import design_of_clusters, lie_in_one_arm_and_stratum
from winratio._core.moments.design import Design
from winratio._core.moments.pooling import WinCounts, count_trial
from winratio._core.tiers.kinds import calls_user_code, hierarchy_scores
from winratio._data.arms import Arms, read_arms
from winratio._data.checksum import Checksum
from winratio._data.table import Column, is_name
from winratio._endpoints.timed import names_in
from winratio._fit.analysis import Analysis
from winratio._fit.estimators.arguments import read_workers
from winratio._fit.estimators.fitting import adjust, count_and_adjust
from winratio._fit.estimators.reading import design_of, read_inputs
from winratio._fit.estimators.running import refit_each
from winratio._fit.estimators.two_arm import WinTest
from winratio._fit.option import Option
from winratio._fit.options.covariates import CovariateAdjustment
from winratio._fit.options.ipcw import Ipcw
from winratio._fit.plan import Plan, Trial
from winratio._fit.pooling.table_lists import as_tables
from winratio._fit.refits.fitting import (
    TestLike,
    analyse_table,
    last_step,
    on_one_worker,
    rows_given,
    through_to_last_step,
)
from winratio._fit.summaries.methods import methods_of
from winratio._fit.validity.checks import unequal_arms_in_data

MAX_RESAMPLES = 10_000_000
# Each batch has a seed of its own, so the workers never change a result.
_DRAWS_IN_A_BATCH = 50

Assign: TypeAlias = Callable[[Any, np.random.Generator], Any]
# Up to here, a product with the matrix of all pairs is quicker than counting anew.
_MOST_PATIENTS = 1_200
# A user's own rule is slow, so its matrix is kept as far as memory allows.
_MOST_PATIENTS_WITH_A_CUSTOM_RULE = 6_000


@dataclass(frozen=True, repr=False, eq=False)
class PermutationResults:
    """What `permutation_test` returns.

    Attributes
    ----------
    statistic : float
        The trial's own estimate over its standard error.
    pvalue : float
        (1 + the draws that are as extreme) / (1 + the draws), under the test's `alternative`.
    null_distribution : ndarray
        The statistic in each draw. It is infinite where an arm never loses.

    Examples
    --------
    >>> from winratio import TimeToEvent, WinRatioTest
    >>> from winratio.datasets import load_veteran
    >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
    >>> from winratio import permutation_test
    >>> results = permutation_test(test, load_veteran(), "trt", n_resamples=99, random_state=0)
    >>> len(results.null_distribution)
    99
    """

    statistic: float
    pvalue: float
    null_distribution: np.ndarray
    _plan: Plan
    _is_own_assignment: bool
    _notes: tuple[str, ...]
    _checksum: Checksum | None
    _seed: int | None = None
    _methods: tuple[Statement, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<PermutationResults: statistic {self.statistic:.3f}, "
            f"p = {wording.pvalue(self.pvalue)}, {counted(len(self.null_distribution), 'draw')}>"
        )


def permutation_test(
    test: TestLike,
    X: TableLike,
    y: VectorLike,
    *,
    sample_weight: VectorLike | None = None,
    n_resamples: int = 9999,
    assign: Assign | None = None,
    random_state: Seed = None,
    n_jobs: int | None = None,
) -> PermutationResults:
    """Randomise the arms again many times, and compare the test's studentised statistic.

    The test is exact if the arms are alike. In a large trial it also keeps its level if only their
    win ratio is 1, since each draw has its own standard error (Chung and Romano, 2016).

    Parameters
    ----------
    test : estimator or Pipeline
        The analysis, with any option but `propensity` and `null`. It is never changed.
    X, y, sample_weight
        As in ``fit``, with one table.
    n_resamples : int
        The number of draws.
    assign : callable, optional
        ``assign(X, rng)`` returns a new arm for each row, as the trial's blocks or minimisation
        would. By default the arms are shuffled within strata or matched sets, and clusters whole.
    random_state : int or numpy.random.Generator, optional
        The seed.
    n_jobs : int, optional
        The number of joblib workers; by default the test's. It never changes a result.

    Returns
    -------
    PermutationResults
        The `statistic`, its `pvalue` and the `null_distribution`.

    Raises
    ------
    ValueError
        For propensity weights, a `null` or imputed tables, which relabelling cannot test.

    See Also
    --------
    WinResults.exact_pvalue : The plain permutation test, with no random draws.

    Notes
    -----
    The p-value has Monte Carlo error, so fix `random_state` in the analysis plan. A trial that was
    randomised in blocks or by minimisation needs its own rule as `assign`.

    Examples
    --------
    >>> from winratio import TimeToEvent, WinRatioTest
    >>> from winratio.datasets import load_veteran
    >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2, covariates=["karno"])
    >>> results = permutation_test(test, load_veteran(), "trt", n_resamples=199, random_state=0)
    >>> results.pvalue > 0.05
    True
    """
    step = last_step(test)[0]
    workers = read_workers(step.n_jobs if n_jobs is None else n_jobs, step.progress)
    _check_arguments(step, X, n_resamples, assign)
    rng = read_seed(random_state)

    with record() as cautions:
        draws = _Draws(on_one_worker(test), X, y, sample_weight, assign)
    sizes = np.diff([*range(0, n_resamples, _DRAWS_IN_A_BATCH), n_resamples]).tolist()
    seeds = np.random.SeedSequence(int(rng.integers(2**63))).spawn(len(sizes))
    batches = list(zip(seeds, sizes, strict=True))
    drawn = np.concatenate(
        refit_each(draws.batch, batches, workers, "permutations", are_alike=False)
    )

    defined = drawn[~np.isnan(drawn)]
    notes = texts_of(cautions, marked=True)
    if len(defined) < len(drawn):
        notes.append(
            f"{len(drawn) - len(defined):,} of the {len(drawn):,} draws cannot be analysed, as "
            "when IPCW has nobody to weight up in an arm. The p-value leaves them out, and is "
            "still exact."
        )
        warn("undefined-draws", notes[-1])
    if assign is not None and len(defined) > 9 and np.ptp(defined) == 0:
        notes.append(
            f"All {len(defined):,} draws have the same statistic, so the p-value means nothing. "
            f"{ADVICE}assign must draw new arms each time, from the generator rng that it is given."
        )
        warn("alike-draws", notes[-1])
    noise = 1e-9 * min(max(abs(draws.observed), 1), 1e6)
    n_extreme = int(as_extreme(defined, draws.observed, step.alternative, noise).sum())
    pvalue = (1 + n_extreme) / (1 + len(defined))
    described = draws.trial.plan, assign is not None, tuple(notes), draws.checksum
    return PermutationResults(
        draws.observed, pvalue, drawn, *described, seed_of(random_state), draws.methods
    )


def _check_arguments(test: WinTest, X: Any, n_resamples: int, assign: Any) -> None:
    check_count("n_resamples", n_resamples, 1)
    if n_resamples > MAX_RESAMPLES:
        raise ValueError(f"n_resamples may be at most {MAX_RESAMPLES:,}, not {n_resamples:,}.")
    if assign is not None and not callable(assign):
        raise TypeError(f"assign must be a function of X and rng, not a {type(assign).__name__}.")
    if as_tables(X) is not None:
        raise TypeError(
            "permutation_test takes one table, since imputed values depend on the arms. Use the "
            "pooled p-value of fit."
        )
    plan = test._plan(weighted=False)
    if plan.propensity:
        raise ValueError(
            "permutation_test takes no propensity=, since arms that were not randomised cannot be "
            "relabelled. Use the p-value of fit."
        )
    if plan.tested_value != plan.measure.null:
        raise ValueError(
            f"permutation_test tests for no effect, and takes no null={shown(plan.null)}. Leave "
            "that out, or use the p-value of fit."
        )


class _Draws:
    """The trial as it was read, and how to draw and analyse its arms again."""

    def __init__(
        self, test: TestLike, X: TableLike, y: VectorLike, weights: Any, assign: Assign | None
    ) -> None:
        self.test, self.X, self.y, self.weights, self.assign = test, X, y, weights, assign
        self.table = read_inputs(X, None, y=y, sample_weight=weights)
        self.arms = self.table.column_or_vector(y, "y")
        self.trial, analysis = _first_fit(test, X, y, weights)
        self.rows = rows_given(self.table, self.trial.table)
        self.fits = RelabelledFits(self.trial, analysis.options)
        self.checksum = analysis.checksum()
        # The draws take the place of the large-sample interval and test.
        replaced = analysis.plan.interval_and_test()
        self.methods = tuple(each for each in methods_of(analysis) if each not in replaced)
        self.observed = studentised(analysis.inference)
        if np.isnan(self.observed):
            raise ValueError(
                f"There is no statistic to test. {unmarked(analysis.inference.problem or '')}"
            )
        if assign is None:
            self.unit_of_patient, self.units = _randomised_units(analysis)
        else:
            self.rows_in_the_arms = self._read_arms(self.arms).rows

    def batch(self, seed: np.random.SeedSequence, size: int) -> list[float]:
        rng = np.random.default_rng(seed)
        draw = self._shuffled if self.assign is None else self._assigned
        with record(quiet=True):
            return [draw(rng) for _ in range(size)]

    def _shuffled(self, rng: np.random.Generator) -> float:
        strata = self.units.strata
        shuffled = np.lexsort((rng.random(len(strata)), strata))
        treated = np.empty(len(strata), bool)
        treated[shuffled] = self.units.treated[strata.argsort(kind="stable")]
        treated = treated[self.unit_of_patient]
        if not isinstance(self.test, Pipeline):
            return _unless_undefined(self.fits.statistic, treated)

        # The steps of a Pipeline may depend on the arms.
        was_treated = self.trial.design.treated
        labels = self.arms.series.to_numpy(copy=True)
        examples = labels[self.rows[[was_treated.argmin(), was_treated.argmax()]]]
        labels[self.rows] = examples[treated.astype(int)]
        return _unless_undefined(self._refit, labels)

    def _assigned(self, rng: np.random.Generator) -> float:
        assert self.assign is not None
        # A copy, since a user's function may well write to its table.
        labels = self.assign(self.X.copy() if isinstance(self.X, pd.DataFrame) else self.X, rng)
        if np.ndim(labels) != 1:
            raise TypeError(f"assign must return an arm for each row, not {type(labels).__name__}.")
        is_labelled = isinstance(labels, pd.Series) and self.table.has_index
        if is_labelled and not labels.index.equals(self.table.frame.index):
            raise ValueError(
                "assign returns a Series whose index is not that of X. If it shuffles the arms, "
                "end it with .to_numpy(), since aligning would undo that. If it labels each "
                "patient's new arm, end it with .reindex(X.index)."
            )
        column = self.table.column_or_vector(labels, "what assign returns")
        if column.series.nunique() == 1:
            return np.nan
        rows, treated, *_ = self._read_arms(column)
        if not np.array_equal(rows, self.rows_in_the_arms):
            raise ValueError(
                "assign moves patients into or out of the two arms that are compared. Keep the "
                "other arms' patients where they are, or leave their rows out of X."
            )
        strata = self.trial.design.strata
        is_quick = np.array_equal(rows, self.rows) and not isinstance(self.test, Pipeline)
        if is_quick and np.bincount(2 * strata + treated, minlength=2 * strata.max() + 2).all():
            return _unless_undefined(self.fits.statistic, treated)
        return _unless_undefined(self._refit, column.series.to_numpy())

    def _read_arms(self, column: Column) -> Arms:
        plan = self.trial.plan
        return read_arms(self.table, column, plan.treatment, plan.control, ())

    def _refit(self, labels: np.ndarray) -> float:
        X, y = self.X, labels
        if is_name(self.y):
            X = self.table.frame.copy(deep=False)
            X[self.y], y = labels, self.y  # type: ignore[assignment]
        return studentised(analyse_table(self.test, X, y, self.weights)[0].inference)


def _first_fit(test: TestLike, X: TableLike, y: VectorLike, weights: Any) -> tuple[Trial, Analysis]:
    """Fit the trial itself, with the warnings about its data but not those about its size."""
    step, reaching, weights = through_to_last_step(test, X, y, weights)
    if step.method == "permutation" and _has_a_standard_error(step, reaching, y, weights):
        step.set_params(method="bootstrap")
    trial = step._read(reaching, y, weights)
    analysis = count_and_adjust(trial, Workers())
    for option in analysis.options:
        bias = isinstance(option, CovariateAdjustment | Ipcw) and option.validity_warning(
            analysis.plan, analysis.units
        )
        if bias:
            warn(option.argument, bias)
    for caution in unequal_arms_in_data(analysis):
        send(caution)
    return trial, analysis


def _has_a_standard_error(test: WinTest, X: TableLike, y: VectorLike, weights: Any) -> bool:
    """Matched pairs of clusters have none but the permutation's, as each arm is one cluster."""
    if test.clusters is None or test.strata is None:
        return True
    try:
        with record(quiet=True):
            clone(test).set_params(method="bootstrap")._analyse(X, y, weights)
    except UndefinedStatisticError:
        return False
    return True


def _randomised_units(analysis: Analysis) -> tuple[np.ndarray, Design]:
    """Return each patient's unit, and the arms and strata of those units."""
    design, clusters = analysis.design, analysis.units.groups
    if clusters is None or design.matched:
        return np.arange(len(design.treated)), design
    if not lie_in_one_arm_and_stratum(clusters, design):
        raise ValueError(
            f"A cluster in {listed(names_in(analysis.plan.clusters))} spans both arms or two "
            "strata, so it cannot be relabelled whole. For sites that hold both arms, use strata= "
            "in place of clusters=. Or say with assign= how the trial was randomised."
        )
    return clusters, design_of_clusters(clusters, design)


def _unless_undefined(statistic: Callable[[np.ndarray], float], arms: np.ndarray) -> float:
    try:
        return statistic(arms)
    except UndefinedStatisticError:
        return np.nan


class _CountsFromMatrix(PatientCounts):
    """The whole hierarchy is one tier, whose wins and losses are by [2, patient, opponent]."""

    def __init__(self, outcomes: np.ndarray, design: Design) -> None:
        super().__init__([], design.treated, design.strata, design.patient_weights, Workers())
        self.outcomes = outcomes

    def _against_other_arm(self, weights: np.ndarray | None, **options: Any) -> np.ndarray:
        if weights is not None and weights.ndim > 1:
            return np.stack([self._against_other_arm(kind) for kind in weights.T], axis=-1)
        arms = np.array([self.treated, ~self.treated], self.outcomes.dtype)
        if weights is not None:
            # As whole numbers, weights add up to the same in any order.
            scale = 2.0 ** np.floor(52 - np.log2(weights.sum()))
            arms = arms * np.rint(scale * weights)
        against_treated, against_controls = (self.outcomes @ arm for arm in arms)
        sums = np.where(self.treated, against_controls, against_treated)[None]
        return sums.astype(np.int32) if weights is None else sums / scale


@dataclass(frozen=True)
class RelabelledFits:
    trial: Trial
    options: tuple[Option, ...]

    def statistic(self, treated: np.ndarray) -> float:
        """Return the studentised statistic if these patients were the treated."""
        trial, plan = self.trial, self.trial.plan
        design = design_of(treated, trial.strata, plan.strata_weights)
        options = [option.relabelled(replace(trial, design=design)) for option in self.options]
        for option in options:
            design = option.weigh(design)

        if self._outcomes is None:
            counts = count_trial(trial.tiers, design, Workers())
        else:
            counts = WinCounts(design, _CountsFromMatrix(self._outcomes, design))
        totals = adjust(counts, options, Workers()).totals(plan.method)
        return studentised(plan.infer(plan.measure, totals))

    @cached_property
    def _outcomes(self) -> np.ndarray | None:
        tiers, strata = self.trial.tiers, self.trial.design.strata
        is_custom = any(map(calls_user_code, tiers))
        most = _MOST_PATIENTS_WITH_A_CUSTOM_RULE if is_custom else _MOST_PATIENTS
        # The permutation variance needs the pairs within the arms too.
        if len(strata) > most or self.trial.plan.method == "permutation":
            return None
        patients = np.arange(len(strata))
        scores = hierarchy_scores(tiers, patients[:, None], patients[None, :])
        scores *= strata[:, None] == strata
        is_weighted = any(option.weights_patients for option in self.options)
        return np.array([scores > 0, scores < 0], np.float64 if is_weighted else np.float32)


def studentised(inference: Inference) -> float:
    """An effect with no standard error, as when one arm never loses, is as extreme as can be."""
    if not np.isnan(inference.statistic):
        return inference.statistic
    if inference.measure == WIN_RATIO and np.isnan(inference.estimate):
        return 0.0  # Every pair is tied.
    direction = np.sign(np.round(inference.estimate - inference.measure.null, 12))
    return 0.0 if direction == 0 else float(direction * np.inf)
