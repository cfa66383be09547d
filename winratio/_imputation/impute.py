"""Multiple imputation of scores, within each arm or from a reference arm."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from winratio._analysis.provenance import ImputedColumn, Provenance, write_provenance
from winratio._columns.checksum import digest_of_column
from winratio._columns.covariates import Covariates
from winratio._columns.labels import Labels, read_labels
from winratio._columns.table import read_table
from winratio._estimators.arguments import read_name, read_names
from winratio._imputation.exemptions import read_exemptions
from winratio._imputation.predictors import (
    read_predictors,
    read_reference,
    read_subsets,
    refuse_collinear,
)
from winratio._imputation.sampler import Group
from winratio._imputation.scales import read_bounds
from winratio._imputation.scores import Score, read_score
from winratio._imputation.strategies import complete_tables
from winratio._messages import check_choice, check_count, listed, read_seed, shown, warn
from winratio._types import Seed, TableLike
from winratio._words.statements import (
    seed_of,
)

MAX_IMPUTATIONS = 10_000
MAX_VALUES = 500_000_000
_VALUES_AT_A_TIME = 5_000_000
Bounds: TypeAlias = tuple[float | None, float | None]


def impute(
    X: TableLike,
    columns: Hashable | Sequence[Hashable],
    *,
    by: Hashable | Sequence[Hashable],
    using: Hashable | Sequence[Hashable] = (),
    unless: Hashable | Sequence[Hashable] | None = None,
    at: Sequence[float] | None = None,
    origin: Hashable | None = None,
    bounds: Bounds | Mapping[Hashable, Bounds] | None = None,
    reference: Any = None,
    strategy: str = "copy-reference",
    n_imputations: int = 50,
    random_state: Seed = None,
) -> list[pd.DataFrame]:
    """Return tables in which the missing values of some scores are drawn, to be pooled by ``fit``.

    Each column is regressed on `using` and on the other columns. A graded score gets an ordered
    probit, a score with a floor or a ceiling a censored normal model, and any other a linear one.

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
        The date of day 0, if `unless` is a date.
    bounds : pair or mapping, optional
        The scores' floor and ceiling, or a mapping from columns to those. None leaves a side open.
        By default, a pile of values at either extreme is taken for one.
    reference : object, optional
        An arm, from whose model the other arms' dropouts are drawn.
    strategy : {"copy-reference", "jump-to-reference", "copy-increments"}
        How `reference` is used (Carpenter, Roger and Kenward, 2013). The last two need the
        columns to be the visits of one score.
    n_imputations : int
        The number of tables, at most 10,000.
    random_state : int or numpy.random.Generator, optional
        The seed.

    Returns
    -------
    list of DataFrame
        Copies of `X` with the values filled in. Each says in its ``attrs`` how it was made, and
        a fit checks that the drawn values are still those.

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
    _check_size(n_imputations, len(table) * len(names))
    strategy = _read_strategy(strategy, reference, at)
    rng = read_seed(random_state)

    given_bounds = read_bounds(bounds, names)
    scores = [read_score(table.column(name)) for name in names]
    scores = [
        score.bounded(*given_bounds[name]) if name in given_bounds else score
        for name, score in zip(names, scores, strict=True)
    ]
    is_exempt = read_exemptions(table, exemptions, scores, at, read_name("origin", origin))
    rows = np.flatnonzero(~is_exempt.all(axis=0))
    if len(rows) == 0:
        raise ValueError(
            f"unless ({listed(exemptions)}) holds for every patient. Check its coding."
        )

    values = np.where(is_exempt, np.nan, [score.values for score in scores])
    is_drawn = np.isnan(values) & ~is_exempt
    order = np.arange(len(scores))
    if at is None and strategy in ("missing-at-random", "copy-reference"):
        order = is_drawn.sum(axis=1).argsort(kind="stable")
    scores, values, is_drawn = [scores[k] for k in order], values[order], is_drawn[order]
    if not is_drawn.any():
        warn(
            "nothing-to-impute",
            f"No value of {listed(names)} is left to impute, so the tables are all alike.",
        )

    patients = table.take(rows)
    covariates = read_predictors(patients, predictors)
    subsets = read_subsets([patients.column(name) for name in groups])
    if reference is not None:
        reference = read_reference(patients.column(groups[0]), reference)
    draws = _draw(
        scores,
        values[:, rows],
        is_drawn[:, rows],
        covariates,
        partial(complete_tables, subsets=subsets, reference=reference, strategy=strategy, rng=rng),
        n_imputations,
    )

    arms = read_labels(table.column(groups[0]))
    provenance = Provenance(
        columns=[_described(*each, arms) for each in zip(scores, is_drawn, strict=True)],
        strategy=strategy,
        reference=None if reference is None else str(reference),
        by=list(map(str, groups)),
        using=list(map(str, predictors)),
        categorical=list(map(str, covariates.references)),
        unless=list(map(str, exemptions)),
        n_rows=len(table),
        seed=seed_of(random_state),
    )
    return _filled_tables(table.frame, scores, is_drawn, draws, provenance)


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


def _check_size(n_imputations: int, n_values: int) -> None:
    check_count("n_imputations", n_imputations, 2)
    most = min(MAX_IMPUTATIONS, MAX_VALUES // n_values)
    if n_imputations > most:
        raise ValueError(
            f"n_imputations is {n_imputations:,}, and the limit for these columns is {most:,}. "
            "Use fewer: a hundred nearly always make the Monte Carlo error small enough."
        )


def _read_strategy(strategy: str, reference: Any, at: Any) -> str:
    check_choice("strategy", strategy, ("copy-reference", "jump-to-reference", "copy-increments"))
    if reference is None and strategy != "copy-reference":
        raise ValueError(f"strategy={strategy!r} needs a reference arm. Name it as reference=.")
    if (
        strategy != "copy-reference"
        and isinstance(at, list | tuple)
        and len(set(map(str, at))) < len(at)
    ):
        raise ValueError(
            f"strategy={strategy!r} takes the visits of one score, but at repeats a day. Impute "
            "each score in a call of its own."
        )
    return "missing-at-random" if reference is None else strategy


def _draw(
    scores: Sequence[Score],
    values: np.ndarray,
    is_drawn: np.ndarray,
    covariates: Covariates,
    complete: Callable[[Group, int], np.ndarray],
    n_imputations: int,
) -> list[np.ndarray]:
    """Return each score's draws, by [imputation, patient who lacks it]."""
    for score, own in zip(scores, values, strict=True):
        if np.isnan(own).all():
            raise ValueError(f"There is no observed value in {score.column.title}. Leave it out.")

    # In units of their spread, the columns' products lose no digits.
    columns = np.vstack([covariates.matrix.T, values])
    centres, spreads = np.nanmean(columns, axis=1), np.nanstd(columns, axis=1)
    spreads[spreads == 0] = 1
    data = np.vstack([np.ones(values.shape[1]), (columns - centres[:, None]) / spreads[:, None]])
    every_spread = np.append(1, spreads)
    centres, spreads = centres[-len(scores) :], spreads[-len(scores) :]
    scales = [
        score.scale.standardised(*unit)
        for score, *unit in zip(scores, centres, spreads, strict=True)
    ]
    titles = ["the intercept", *covariates.names, *(score.column.series.name for score in scores)]
    refuse_collinear(data, titles, scales)

    everyone = Group(data, np.ones(data.shape[1], bool), scales, every_spread, titles, "The trial")
    batch_size = max(1, _VALUES_AT_A_TIME // data.size)
    batches: list[list[np.ndarray]] = [[] for _ in scores]
    for start in range(0, n_imputations, batch_size):
        tables = complete(everyone, min(batch_size, n_imputations - start))
        for k, column in enumerate(everyone.scores):
            drawn = centres[k] + spreads[k] * tables[:, column, is_drawn[k]]
            batches[k].append(scores[k].scale.as_recorded(drawn))
    return [np.concatenate(of_score) for of_score in batches]


def _described(score: Score, is_drawn: np.ndarray, arms: Labels) -> ImputedColumn:
    scale = score.scale
    model = "linear regression"
    if scale.levels is not None:
        model = "ordered probit regression"
    elif np.isfinite([scale.low, scale.high]).any():
        model = "censored normal regression"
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
    draws: list[np.ndarray],
    provenance: Provenance,
) -> list[pd.DataFrame]:
    # Under copy-on-write the tables can safely share the columns that were not imputed.
    copies_on_write = (
        int(pd.__version__.split(".")[0]) >= 3 or pd.options.mode.copy_on_write is True
    )
    tables = [frame.copy(deep=not copies_on_write) for _ in range(len(draws[0]))]
    for score, lacks_it, of_score in zip(scores, is_drawn, draws, strict=True):
        if lacks_it.any():
            _warn_of_impossible_draws(score, of_score)
            for table, values in zip(tables, of_score, strict=True):
                table[score.column.series.name] = score.with_values(
                    np.flatnonzero(lacks_it), values
                )
    columns = []
    for column, score in zip(provenance.columns, scores, strict=True):
        digests = [digest_of_column(table[score.column.series.name]) for table in tables]
        columns.append(column._replace(digests=" ".join(digests)))
    write_provenance(tables, provenance._replace(columns=columns))
    return tables


def _warn_of_impossible_draws(score: Score, draws: np.ndarray) -> None:
    """A score may have a limit that no pile of values shows."""
    if np.nanmin(score.values) < 0 or score.was_bounded:
        return
    limit = 100 if np.nanmax(score.values) <= 100 else np.inf
    share = np.mean((draws < 0) | (draws > limit))
    if share > 0.02:
        usual_range = "never negative" if limit == np.inf else "all between 0 and 100"
        warn(
            "impossible-draws",
            f"The values in {score.column.title} are {usual_range}, but {share:.0%} of the draws "
            "are outside that range. Give its floor and ceiling as bounds=, with None for an open "
            "side. If it is skewed, as a concentration is, impute its logarithm.",
        )
