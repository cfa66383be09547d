"""Multiple imputation of scores, within each arm or from a reference arm."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from winratio._analyses.imputation.drawing import Standardised, choose_normal_scores
from winratio._analyses.imputation.predictors import (
    read_arm,
    read_predictors,
    read_subsets,
    refuse_collinear,
)
from winratio._analyses.imputation.schedule import read_schedule
from winratio._analyses.imputation.scores import Bounds, Score, read_bounds, read_score
from winratio._analyses.imputation.shifts import shift_tables
from winratio._analyses.imputation.strategies import (
    COPY_INCREMENTS,
    Strategies,
    check_one_score,
    complete_tables,
    count_draws,
    read_strategies,
)
from winratio._base.messages import check_count, check_number, listed, read_seed, shown, warn
from winratio._base.statements import ADVICE, seed_of
from winratio._base.types import Names, Seed, TableLike
from winratio._data.covariates import Covariates
from winratio._data.input_checks import label_checks
from winratio._data.labels import Labels, read_labels
from winratio._data.table import Column, Table, read_table
from winratio._endpoints.visits import MAX_VISITS
from winratio._fit.estimators.arguments import read_name, read_names
from winratio._fit.provenance import ImputedColumn, Provenance, write_provenance

MAX_IMPUTATIONS = 10_000
MAX_VALUES = 500_000_000


def impute(
    X: TableLike,
    columns: Names,
    *,
    by: Names,
    using: Names = (),
    unless: Names | None = None,
    at: Sequence[float] | None = None,
    origin: Hashable | None = None,
    bounds: Bounds | Mapping[Hashable, Bounds] | None = None,
    reference: Any = None,
    strategy: str | Mapping[Any, str] = "copy-reference",
    reason: Hashable | None = None,
    ignore_after: Hashable | None = None,
    stopped: Hashable | None = None,
    until: Hashable | None = None,
    shift: Mapping[Any, float] | None = None,
    n_imputations: int = 50,
    random_state: Seed = None,
) -> list[pd.DataFrame]:
    """Return tables in which the missing values of some scores are drawn, to be pooled by ``fit``.

    Each column is regressed on `using` and on the other columns. A graded score gets an ordered
    probit, a score with a floor or a ceiling a censored normal model, and any other a linear one.
    A score that is far from normal is drawn by its normal scores, and so takes observed values.

    Parameters
    ----------
    X : DataFrame
        One row for each patient. It is never changed.
    columns : column or list of columns
        The scores to fill in, in order of time. Censored times are not for imputing.
    by : column or list of columns
        The arms, each of which gets its own model. Any further columns split the arms, such as
        by a subgroup or by being off treatment.
    using : column or list of columns
        Complete predictors, such as the baseline. Text becomes dummies.
    unless : column or list of columns, optional
        What rules a value out, such as death. It is a flag, or a time or date that is blank for
        the other patients. Such values are not drawn, and do not inform the model.
    at : list of float, optional
        The day of each column. `unless` is then a time or a date, and rules out only the columns
        whose day is not before it.
    origin : column, optional
        The date of day 0, if `unless`, `ignore_after`, `stopped` or `until` is a date.
    bounds : pair or mapping, optional
        The scores' floor and ceiling, or a mapping from columns to those. None leaves a side open.
        By default, a pile of values at either extreme is taken for one.
    reference : object, optional
        An arm, from whose model the other arms' dropouts are drawn.
    strategy : {"copy-reference", "jump-to-reference", "copy-increments"} or mapping
        How `reference` is used (Carpenter, Roger and Kenward, 2013). The last two need the
        columns to be the visits of one score. With `reason`, it maps each reason to one of these
        or to "missing-at-random".
    reason : column, optional
        Why each patient stopped. A blank is missing at random. Any other reason must be in
        `strategy`, if that patient has a value to draw.
    ignore_after : column, optional
        The day or date of an intercurrent event, such as rescue therapy. Values from later visits
        are set aside and drawn, for the hypothetical strategy. It needs `at`.
    stopped : column, optional
        The day or date on which treatment stopped, which is blank for those who completed it. The
        `strategy` then applies only to later visits, as in R's rbmi, and other blanks are missing
        at random. Values observed later inform that patient's later draws, and not the arm's
        model. By default treatment stops at a patient's last observed visit. It needs `at`.
    until : column, optional
        The day or date of a data cut. Visits that were not yet due are not drawn. It needs `at`.
    shift : mapping, optional
        From arms to the amount that is added to their drawn values, as `tipping_point` adds it.
    n_imputations : int
        The number of tables, at most 10,000.
    random_state : int or numpy.random.Generator, optional
        The seed.

    Returns
    -------
    list of DataFrame
        Copies of `X` with the values filled in. Each says in its ``attrs`` how it was made, and
        a fit checks that the drawn values are still those.

    Raises
    ------
    ValueError
        If a predictor is blank, an arm has too few values for its model, or a reason is not in
        `strategy`.

    See Also
    --------
    tipping_point : How far the draws must be shifted to change the conclusion.

    Notes
    -----
    Without a reference arm, the values are taken to be missing at random, given `using` and the
    other columns. So `using` should hold whatever the analysis adjusts for.

    References
    ----------
    Carpenter, Roger and Kenward (2013), for the strategies with a reference arm.

    Examples
    --------
    >>> from winratio.datasets import make_heart_failure_trial
    >>> trial = make_heart_failure_trial(200, random_state=0)
    >>> trial["death_day"] = trial["death_time"].where(trial["death"] == 1)
    >>> tables = impute(trial, ["kccq"], by="arm", using=["diabetes"], unless="death_day", at=[365])
    >>> len(tables), bool(tables[0].query("death == 0")["kccq"].notna().all())
    (50, True)
    """
    table = read_table(X)
    names, predictors = read_names("columns", columns), read_names("using", using)
    groups, exemptions = read_names("by", by), read_names("unless", unless)
    if isinstance(by, tuple) and by in table.labels:
        groups = (by,)
    _check_names(names, groups, [*names, *predictors, *groups, *exemptions])
    _check_size(n_imputations, len(table), len(names))
    rng = read_seed(random_state)
    reason, origin = read_name("reason", reason), read_name("origin", origin)
    ignore_after = read_name("ignore_after", ignore_after)
    stopped, until = read_name("stopped", stopped), read_name("until", until)

    scores = _read_scores(table, names, bounds)
    schedule = read_schedule(
        table,
        scores,
        unless=exemptions,
        ignore_after=ignore_after,
        until=until,
        stopped=stopped,
        at=at,
        origin=origin,
    )
    rows = np.flatnonzero(~schedule.is_exempt.all(axis=0))
    if len(rows) == 0:
        who = f"unless ({listed(exemptions)})" if until is None else "until, with any unless,"
        raise ValueError(f"{who} holds for every patient. Check its coding.")
    is_left_out = schedule.is_exempt | schedule.is_set_aside
    values = np.where(is_left_out, np.nan, [score.values for score in scores])
    is_drawn = np.isnan(values) & ~schedule.is_exempt
    if not is_drawn.any():
        warn(
            "nothing-to-impute",
            f"No value of {listed(names)} is left to impute, so the tables are all alike.",
        )

    patients = table.take(rows)
    why = None if reason is None else patients.column(reason)
    strategies = read_strategies(strategy, why, reference, is_drawn[:, rows])
    if schedule.is_off_treatment is not None:
        if reference is None:
            raise ValueError(
                "stopped= says when a strategy with a reference arm starts. Name that arm as "
                "reference=, or use ignore_after= for the hypothetical strategy."
            )
        strategies = strategies._replace(is_off_treatment=schedule.is_off_treatment[:, rows])
    order = np.arange(len(scores))
    if strategies.follow_one_score:
        check_one_score(scores, schedule.days)
    if strategies.follow_one_score or at is not None:
        label_checks.visits_out_of_order(names)
    else:
        order = is_drawn.sum(axis=1).argsort(kind="stable")
    scores, values, is_drawn = [scores[k] for k in order], values[order][:, rows], is_drawn[order]

    covariates = read_predictors(patients, predictors)
    subsets = read_subsets([patients.column(name) for name in groups])
    if reference is not None:
        reference = read_arm(patients.column(groups[0]), reference, "reference=")
    arms = read_labels(patients.column(groups[0]))
    shifts = _read_shift(shift, patients.column(groups[0]))
    data = _standardise(scores, values, covariates, arms, strategies)
    complete = partial(
        complete_tables, subsets=subsets, reference=reference, strategies=strategies, rng=rng
    )
    draws = data.draw(complete, is_drawn[:, rows], n_imputations)
    tables = _filled_tables(table.frame, scores, is_drawn, draws)

    described = [
        _described(score, lacks_it[rows], arms, normal is not None)._replace(
            day=None if schedule.days is None else schedule.days[k],
            n_set_aside=int(schedule.is_set_aside[k].sum()),
            n_due=int((~schedule.is_exempt[k]).sum()),
        )
        for k, score, lacks_it, normal in zip(order, scores, is_drawn, data.normal, strict=True)
    ]
    drawn_for = []
    if reference is not None and is_drawn.any():
        drawn_for = count_draws(strategies, arms, reference, is_drawn[:, rows], ~np.isnan(values))
    provenance = Provenance(
        columns=described,
        strategy=strategies.name,
        reference=_as_text(reference),
        by=list(map(str, groups)),
        using=list(map(str, predictors)),
        categorical=list(map(str, covariates.references)),
        unless=list(map(str, exemptions)),
        n_rows=len(table),
        seed=seed_of(random_state),
        reason=_as_text(reason),
        drawn_for=drawn_for if reason is not None else [],
        ignore_after=_as_text(ignore_after),
        origin=_as_text(origin),
        shift=[(str(arm), amount) for arm, amount in shifts.items()],
        stopped=_as_text(stopped),
        until=_as_text(until),
    )
    if shifts:
        amounts = np.zeros(len(table))
        amounts[rows] = arms.per_row([shifts.get(arm, 0.0) for arm in arms.names], 0.0)
        drawn = [name for name in names if str(name) in provenance.drawn]
        shift_tables(table, tables, drawn, amounts, provenance)
    write_provenance(tables, provenance, [score.column.series.name for score in scores])
    return tables


def _as_text(name: Any) -> str | None:
    return None if name is None else str(name)


def _read_scores(table: Table, names: Sequence[Hashable], bounds: Any) -> list[Score]:
    given = read_bounds(bounds, names)
    scores = {name: read_score(table.column(name)) for name in names}
    return [own.bounded(*given[name]) if name in given else own for name, own in scores.items()]


def _read_shift(shift: Any, arms: Column) -> dict[Any, float]:
    if not isinstance(shift, Mapping | None):
        raise TypeError(
            f"shift must map arms to amounts, as in {{'High': -5}}, not {shown(shift)}."
        )
    found = {}
    for arm, amount in (shift or {}).items():
        check_number(f"shift[{shown(arm)}]", amount)
        found[read_arm(arms, arm, "In shift, ")] = float(amount)
    return found


def _check_names(
    names: Sequence[Hashable], groups: Sequence[Hashable], every_name: list[Hashable]
) -> None:
    if not names:
        raise ValueError("columns is empty. Name the scores to impute.")
    if not groups:
        raise ValueError("by is empty. Name the column of the arms.")
    for name in every_name:
        if every_name.count(name) > 1:
            raise ValueError(
                f"Column {shown(name)} is named twice among columns, using, by and unless. Name "
                "it once: the other columns predict each one already, and each arm has its model."
            )


def _check_size(n_imputations: int, n_patients: int, n_columns: int) -> None:
    if n_columns > MAX_VISITS:
        raise ValueError(
            f"columns lists {n_columns:,} scores, and the limit is {MAX_VISITS:,}. Impute the "
            "means of each week or month."
        )
    check_count("n_imputations", n_imputations, 2)
    most = min(MAX_IMPUTATIONS, MAX_VALUES // (n_patients * n_columns))
    if n_imputations > most:
        raise ValueError(
            f"n_imputations is {n_imputations:,}, and the limit for these columns is {most:,}. "
            "Use fewer: a hundred nearly always make the Monte Carlo error small enough."
        )


def _standardise(
    scores: Sequence[Score],
    values: np.ndarray,
    covariates: Covariates,
    arms: Labels,
    strategies: Strategies,
) -> Standardised:
    for score, own in zip(scores, values, strict=True):
        if np.isnan(own).all():
            raise ValueError(f"There is no observed value in {score.column.title}. Leave it out.")
    columns, scales = np.vstack([covariates.matrix.T, values]), [score.scale for score in scores]
    titles = [*covariates.names, *(score.column.series.name for score in scores)]
    plain = Standardised(columns, scales, titles, {})
    refuse_collinear(plain.everyone.data, list(plain.everyone.titles), scales)
    # An increment is carried from one visit to the next, so they need one scale.
    all_or_none = bool((strategies.of_patients == COPY_INCREMENTS).any())
    normal = choose_normal_scores(columns, scales, arms.codes, all_or_none=all_or_none)
    return Standardised(columns, scales, titles, normal) if normal else plain


def _described(score: Score, is_drawn: np.ndarray, arms: Labels, by_ranks: bool) -> ImputedColumn:
    scale = score.scale
    model = "linear regression"
    if scale.levels is not None:
        model = "ordered probit regression"
    elif np.isfinite([scale.low, scale.high]).any():
        model = "censored normal regression"
    if by_ranks:
        model = "regression on normal scores"
    counts = np.bincount(arms.codes[is_drawn], minlength=len(arms.names)).tolist()
    return ImputedColumn(
        name=str(score.column.series.name),
        model=model,
        bounds=[end if np.isfinite(end) else None for end in (scale.low, scale.high)],
        n_drawn=dict(zip(map(str, arms.names), counts, strict=True)),
    )


def _filled_tables(
    frame: pd.DataFrame,
    scores: Sequence[Score],
    is_drawn: np.ndarray,
    draws: Iterable[list[np.ndarray]],
) -> list[pd.DataFrame]:
    # Under copy-on-write the tables can safely share the columns that were not imputed.
    copies_on_write = (
        int(pd.__version__.split(".")[0]) >= 3 or pd.options.mode.copy_on_write is True
    )
    tables, rows = [], [np.flatnonzero(lacks_it) for lacks_it in is_drawn]
    n_outside = np.zeros(len(scores))
    for of_table in draws:
        tables.append(frame.copy(deep=not copies_on_write))
        for k, (score, values) in enumerate(zip(scores, of_table, strict=True)):
            if len(values):
                tables[-1][score.column.series.name] = score.with_values(rows[k], values)
                n_outside[k] += np.count_nonzero((values < 0) | (values > _usual_ceiling(score)))
    for score, count, own in zip(scores, n_outside, rows, strict=True):
        _warn_of_impossible_draws(score, count / max(len(own) * len(tables), 1))
    return tables


def _usual_ceiling(score: Score) -> float:
    return 100 if np.nanmax(score.values) <= 100 else np.inf


def _warn_of_impossible_draws(score: Score, share: float) -> None:
    """A score may have a limit that no pile of values shows."""
    if np.nanmin(score.values) < 0 or score.was_bounded:
        return
    if share > 0.02:
        usual_range = "all between 0 and 100" if _usual_ceiling(score) == 100 else "never negative"
        warn(
            "impossible-draws",
            f"The values in {score.column.title} are {usual_range}, but {share:.0%} of the draws "
            f"are outside that range. {ADVICE}Give its floor and ceiling as bounds=, with None for "
            "an open side.",
        )
