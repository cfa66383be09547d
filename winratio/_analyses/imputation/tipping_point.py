"""How far the imputed values must be pushed before the conclusion changes."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from winratio._analyses.imputation.scores import Bounds, read_bounds
from winratio._analyses.imputation.shifts import ImputedScore, read_imputed_scores
from winratio._base.messages import Caution, check_probability, listed, record, send
from winratio._base.statements import ADVICE, Statement, all_named, for_reader, in_words, named
from winratio._base.types import TableLike, VectorLike
from winratio._data.table import IMPUTATION, Table, is_name, read_table
from winratio._endpoints.timed import columns_with_origins
from winratio._fit.analysis import Analysis
from winratio._fit.estimators.arguments import read_names, read_workers
from winratio._fit.estimators.fitting import infer_and_judge, with_criteria
from winratio._fit.estimators.running import refit_each
from winratio._fit.pooling.pooled_analysis import PooledAnalysis
from winratio._fit.pooling.table_lists import as_tables, check_same_patients
from winratio._fit.provenance import read_provenance
from winratio._fit.refits.fitting import (
    FitWithUnits,
    TestLike,
    analyse_table,
    fit_with_units,
    last_step,
    on_one_worker,
    refit,
    rows_given,
    through_to_last_step,
)
from winratio._fit.refits.record import recorded, with_record
from winratio._fit.results.tables import as_labelled_row

MAX_PAIRS_OF_SHIFTS = 10_000
SHIFTS = ["shift", "control_shift"]


def tipping_point(
    test: TestLike,
    X: TableLike,
    y: VectorLike,
    imputed: Sequence[TableLike],
    *,
    columns: Hashable | Sequence[Hashable],
    shifts: Iterable[float],
    control_shifts: Iterable[float] = (0,),
    bounds: Bounds | Mapping[Hashable, Bounds] | None = None,
    derive: Callable[[pd.DataFrame], pd.DataFrame] | None = None,
    sample_weight: VectorLike | None = None,
    alpha: float = 0.05,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Add each pair of shifts to the imputed values, and pool the fits again.

    Parameters
    ----------
    test : estimator or Pipeline
        The primary analysis. It is cloned, and never changed.
    X, y, sample_weight
        As in ``fit``, before imputation. Only cells that are missing in `X`, or that `impute` set
        aside, are shifted.
    imputed : list of DataFrames
        The imputed tables, from `impute` or any other program.
    columns : column or list of columns
        The columns to shift. Values stay on their scale: they stop at its floor and ceiling, and a
        shift of 0.25 on a scale of whole numbers or levels moves a quarter of the values by one.
        Text and ordered categoricals move along their levels. A binary outcome in words moves
        towards "yes", or else towards its better value.
    shifts, control_shifts : list of float
        What is added for the treated, and for the controls. There may be 10,000 pairs of them.
    bounds : pair or mapping, optional
        The floor and the ceiling, as in `impute`, for tables that do not record theirs.
    derive : callable, optional
        A function from a table to a table, which is applied after each shift. With it a score is
        shifted within its bounds, and its change from baseline is worked out again.
    alpha : float
        The intervals have the level 1 - alpha.
    n_jobs : int, optional
        The number of joblib workers; by default the test's. It never changes a result.

    Returns
    -------
    DataFrame
        Indexed by `shift` and `control_shift`, with `estimate`, `low`, `high` and `pvalue`.
        `plotting.plot_tipping_point` takes it.

    Raises
    ------
    ValueError
        If the imputed tables do not match `X`, or no endpoint reads a shifted column.

    See Also
    --------
    impute : Draws the values that are shifted.
    winratio.plotting.plot_tipping_point : Draws this table.

    Notes
    -----
    Only imputed values are shifted, and every shift starts from the same draws.

    Examples
    --------
    >>> from winratio import WinRatioTest, impute
    >>> from winratio.datasets import make_heart_failure_trial
    >>> trial = make_heart_failure_trial(300, random_state=0)
    >>> imputed = impute(trial, "kccq", by="arm", n_imputations=5, random_state=0)
    >>> test = WinRatioTest(["kccq"])
    >>> table = tipping_point(test, trial, "arm", imputed, columns="kccq", shifts=[0, -10])
    >>> table["estimate"].round(1).tolist()
    [1.2, 1.1]
    """
    check_probability("alpha", alpha)
    step = last_step(test)[0]
    workers = read_workers(step.n_jobs if n_jobs is None else n_jobs, step.progress)
    grid = [_read_shifts("shifts", shifts), _read_shifts("control_shifts", control_shifts)]
    if len(grid[0]) * len(grid[1]) > MAX_PAIRS_OF_SHIFTS:
        raise ValueError(
            f"shifts and control_shifts may make at most {MAX_PAIRS_OF_SHIFTS:,} pairs. Start with "
            "a coarse grid, and refine it where the conclusion changes."
        )
    names = read_names("columns", columns)
    if not names:
        raise ValueError("columns is empty. Name the imputed columns to shift.")
    tables = as_tables(imputed)
    if tables is None:
        raise TypeError("imputed must be a list of two or more tables, such as impute returns.")
    titles = ["X", *(f"the imputed table at position {place}" for place in range(len(tables)))]
    check_same_patients([X, *tables], y, titles)

    test = on_one_worker(test)
    with record(quiet=True):
        first = tables[0] if derive is None else _derived(read_table(tables[0]).frame, derive)
        final, reaching, _ = through_to_last_step(test, first, y, sample_weight)
        trial = final._read(reaching, y, None)
    before, after = read_table(X), list(map(read_table, tables))
    given = read_bounds(bounds, names)
    scores = read_imputed_scores(before, after, names, trial.plan.endpoints, given)
    prepared = list(zip((each.frame for each in after), scores, strict=True))
    unused = [name for name in names if name not in trial.outcome_columns]
    if final is test and derive is None and unused:
        raise ValueError(
            f"No endpoint reads {listed(unused)}, so shifting it does nothing. Drop it, or work "
            "out the endpoint's column from it with derive=."
        )
    of_the_columns = _never_drawn(names, after[0])

    if derive is not None and final is test and unused:
        _check_that_derive_reads(unused, prepared[0], derive, trial.outcome_columns)

    # 1 for the treated, 0 for the controls, and 2 for other arms.
    arms = np.full(len(before), 2)
    arms[rows_given(before, trial.table)] = trial.design.treated
    pairs = list(itertools.product(*grid))
    with record(quiet=True):
        arguments = [(_derived(frame, derive), y, sample_weight) for frame, _ in prepared]
        fits = refit(test, arguments, partial(fit_with_units, judge=False))
    refits = [
        refit_for(WholeRefit(test, frame, scores, y, sample_weight, derive), fit)
        for (frame, scores), fit in zip(prepared, fits, strict=True)
    ]
    found = refit_each(partial(_pooled_row, refits, arms, alpha), pairs, workers, "shifts")
    rows, of_rows = zip(*found, strict=True)
    table = pd.DataFrame(rows, pd.MultiIndex.from_tuples(pairs, names=SHIFTS))
    pooled = PooledAnalysis([fit.single for fit in fits])
    said = {caution.code for cautions in of_rows for caution in cautions}
    of_the_model = [each for each in pooled.of_the_pooling if each.code not in said]
    of_the_model += of_the_columns
    for caution in of_the_model:
        send(caution)
    unshifted = recorded("Before any shift", pooled, {})
    knows_bounds = fits[0].single.imputation is not None or len(given) == len(names)
    statements = _stated(prepared[0][1], knows_bounds)
    if derive is not None:
        statements.append(for_reader("shifts", "Derived values are worked out after each shift."))
    return with_record(
        table, "shifts", [unshifted], of_rows, statements=statements, cautions=of_the_model
    )


def _derived(frame: pd.DataFrame, derive: Callable[..., Any] | None) -> pd.DataFrame:
    if derive is None:
        return frame
    found = derive(frame.copy()) if callable(derive) else None
    if not isinstance(found, pd.DataFrame) or not found.index.equals(frame.index):
        raise TypeError(
            "derive must be a function that returns the table with the same rows, such as "
            "lambda table: table.assign(change=table['score'] - table['baseline'])."
        )
    return found


def _check_that_derive_reads(
    names: Sequence[Hashable],
    imputed: tuple[pd.DataFrame, Mapping[Hashable, ImputedScore]],
    derive: Callable[..., Any],
    outcomes: Sequence[Hashable],
) -> None:
    """Blanking the drawn values must change some endpoint's column, or no shift of them would."""
    frame, scores = imputed
    columns = list(dict.fromkeys(outcomes))
    blanked = frame.copy()
    for name in names:
        blanked[name] = frame[name].mask(np.isin(np.arange(len(frame)), scores[name].rows))
    try:
        after = _derived(blanked, derive)[columns]
    except (TypeError, ValueError):  # It reads them, and takes no blank.
        return
    if after.equals(_derived(frame, derive)[columns]):
        raise ValueError(
            f"derive works out none of {listed(columns)} from {listed(names)}, so shifting does "
            "nothing. Let it assign the column that the endpoint reads."
        )


def _never_drawn(names: Sequence[Hashable], table: Table) -> list[Caution]:
    calls = read_provenance(table.frame.attrs.get(IMPUTATION))
    drawn = {column.name for call in calls for column in call.columns}
    derived = [name for name in names if str(name) not in drawn]
    if not (calls and derived):
        return []
    text = (
        f"{listed(derived)} was derived, and not drawn. So its shifts ignore the score's floor and "
        f"ceiling, and may move patients whose score was observed. {ADVICE}Shift the score that "
        "was drawn, and work this out again with derive=."
    )
    return [Caution("shift-of-derived", text)]


def _stated(scores: Mapping[Hashable, ImputedScore], knows_bounds: bool) -> list[Statement]:
    texts = [
        f"Each shift is added to that arm's imputed values of {all_named(scores)}, and the pooled "
        "analysis is repeated. A shifted value that is not on the score's scale is rounded to it "
        "at random."
    ]
    for name, (score, *_) in scores.items():
        scale = score.scale
        limits = [f"{end:g}" for end in (scale.low, scale.high) if np.isfinite(end)]
        if scale.levels is not None:
            limits = ["its first and its last level"]
        if limits:
            texts.append(f"{named(name)} stops at {in_words(limits)}.")
    if not knows_bounds:
        texts.append(
            "The tables do not record the floor and the ceiling of their imputation, so only one "
            "that the observed values show is kept."
        )
    return [for_reader("shifts", " ".join(texts))]


def conclusions(table: pd.DataFrame) -> np.ndarray:
    """Return 1 where the interval lies above the null value, -1 below it, and else 0."""
    return np.select([table["low"] > table["null"], table["high"] < table["null"]], [1, -1], 0)


def first_change(shifts: np.ndarray, sides: np.ndarray) -> float | None:
    """Return the shift, nearest to the mildest one, at which the conclusion is another."""
    mildest = np.abs(shifts).argmin()
    changed = shifts[sides != sides[mildest]]
    return float(changed[np.abs(changed - shifts[mildest]).argmin()]) if len(changed) else None


def _read_shifts(argument: str, given: Any) -> list[float]:
    is_one = isinstance(given, str) or not isinstance(given, Iterable)
    shifts = [given] if is_one else list(itertools.islice(given, MAX_PAIRS_OF_SHIFTS + 1))
    are_numbers = all(isinstance(each, Real) and np.isfinite(float(each)) for each in shifts)
    if not shifts or not are_numbers or len(set(shifts)) < len(shifts):
        raise ValueError(f"{argument} must list different, finite numbers, not {listed(shifts)}.")
    return shifts


def _pooled_row(
    refits: Sequence[WholeRefit | OutcomesRefit],
    arms: np.ndarray,
    alpha: float,
    shift: float,
    control_shift: float,
) -> tuple[dict[str, Any], list[Caution]]:
    shifts = np.array([control_shift, shift, 0])[arms]
    with record(quiet=True):
        pooled = PooledAnalysis([each.fit(shifts) for each in refits])
    cautions = pooled.cautions
    for caution in cautions:
        send(caution)
    return as_labelled_row(pooled, alpha), cautions


class WholeRefit(NamedTuple):
    """Any test can be fitted anew to the whole table."""

    test: TestLike
    frame: pd.DataFrame
    scores: dict[Hashable, ImputedScore]
    y: VectorLike
    sample_weight: VectorLike | None
    derive: Callable[[pd.DataFrame], pd.DataFrame] | None = None

    def fit(self, shifts: np.ndarray) -> Analysis:
        frame = self.frame.copy(deep=False)
        for name, score in self.scores.items():
            frame[name] = score.shifted(shifts)
        frame = _derived(frame, self.derive)
        analysis = analyse_table(self.test, frame, self.y, self.sample_weight)[0]
        return analysis.amended(imputation_terms=None)


class OutcomesRefit(NamedTuple):
    """Usually a shift changes only some endpoints. The arms, the design and the rest stay as read.

    `table` has just the columns of those endpoints, so that little is sent to another process.
    """

    unshifted: Analysis
    table: Table
    scores: dict[Hashable, ImputedScore]

    def fit(self, shifts: np.ndarray) -> Analysis:
        shifted = {name: score.shifted(shifts) for name, score in self.scores.items()}
        table = self.table.with_columns(shifted)
        criteria = list(self.unshifted.criteria)
        start = 0
        for endpoint in self.unshifted.plan.endpoints:
            stop = start + endpoint._n_tiers
            if _is_shifted(endpoint, self.scores):
                criteria[start:stop] = endpoint._criteria(table)
            start = stop
        analysis = with_criteria(self.unshifted, criteria)
        with record() as cautions:
            infer_and_judge(analysis)
        return analysis.amended(recorded=(*self.unshifted.recorded, *cautions))


def refit_for(whole: WholeRefit, unshifted: FitWithUnits) -> WholeRefit | OutcomesRefit:
    """Choose the quicker way, where it gives the same numbers."""
    plan = unshifted.analysis.plan
    design_columns = [
        *plan.group_columns,
        *(name for name in (whole.y, whole.sample_weight) if is_name(name)),
    ]
    for option in unshifted.single.options:
        design_columns += option.columns(plan)
    shifts_the_design = any(name in whole.scores for name in design_columns)
    must_be_read_again = any(option.reads_outcomes for option in unshifted.single.options)
    if isinstance(whole.test, Pipeline) or whole.derive or must_be_read_again or shifts_the_design:
        return whole
    shifted = [endpoint for endpoint in plan.endpoints if _is_shifted(endpoint, whole.scores)]
    frame = whole.frame[list(dict.fromkeys(columns_with_origins(shifted)))]
    frame.attrs = {}
    # A refit needs no checksum, and sending the analysis to a process would work one out. The
    # imputation model is judged once, before any shift.
    analysis = unshifted.single.amended(columns_read=None, imputation_terms=None)
    return OutcomesRefit(analysis, read_table(frame).take(unshifted.rows), whole.scores)


def _is_shifted(endpoint: Any, scores: dict[Hashable, ImputedScore]) -> bool:
    return any(name in scores for name in columns_with_origins([endpoint]))
