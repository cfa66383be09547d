"""Multiple imputation of scores, within each arm or from a reference arm."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from winratio._columns.table import Table, read_table
from winratio._estimators.arguments import read_names
from winratio._imputation import chained
from winratio._imputation import models as models
from winratio._imputation.scores import Score, has_happened, read_score
from winratio._messages import check_count, listed, shown, warn
from winratio._types import Seed, TableLike


def impute(
    X: TableLike,
    columns: Hashable | Sequence[Hashable],
    *,
    by: Hashable,
    using: Hashable | Sequence[Hashable] = (),
    unless: Hashable | Sequence[Hashable] | None = None,
    reference: Any = None,
    n_imputations: int = 50,
    random_state: Seed = None,
) -> list[pd.DataFrame]:
    """Return tables in which the missing values of some scores are drawn, to be pooled by ``fit``.

    Each column is drawn by a Bayesian linear regression on the other `columns` and on `using`.

    Parameters
    ----------
    X : DataFrame
        One row for each patient. It is never changed.
    columns : column or list of columns
        The scores to fill in. An ordered categorical, or a column of up to ten values, gets the
        nearest of its values. Censored times are not for imputing.
    by : column
        The arms. Each gets its own model.
    using : column or list of columns
        Complete predictors, such as the baseline. Text becomes dummies.
    unless : column or list of columns, optional
        Patients for whom one is true, or is a filled time or date, such as the dead. They neither
        inform the model nor are filled in.
    reference : object, optional
        An arm, from whose model every arm is then drawn.
    n_imputations : int
        The number of tables.
    random_state : int or numpy.random.Generator, optional
        The seed.

    Examples
    --------
    >>> from winratio.datasets import make_heart_failure_trial
    >>> trial = make_heart_failure_trial(200, random_state=0)
    >>> tables = impute(trial, ["kccq"], by="arm", using=["diabetes"], unless="death")
    >>> len(tables), bool(tables[0].query("death == 0")["kccq"].notna().all())
    (50, True)
    """
    check_count("n_imputations", n_imputations, 2)
    table = read_table(X)
    names, predictors = read_names("columns", columns), read_names("using", using)
    exemptions = read_names("unless", unless)
    _check_names(names, [*names, *predictors, by, *exemptions])
    scores = [read_score(table.column(name)) for name in names]
    is_exempt = np.zeros(len(table), bool)
    for name in exemptions:
        is_exempt |= has_happened(table.column(name))
    rows = np.flatnonzero(~is_exempt)
    if len(rows) == 0:
        raise ValueError(
            f"unless ({listed(exemptions)}) holds for every patient. Check its coding."
        )

    data, titles = models.as_matrix(table.take(rows), scores, predictors)
    # In units of their spread, the columns' products lose no digits.
    centres, spreads = np.nanmean(data[:, 1:], axis=0), np.nanstd(data[:, 1:], axis=0)
    centres, spreads = np.append(0, centres), np.append(1, np.where(spreads > 0, spreads, 1))
    data = (data - centres) / spreads
    models.refuse_collinear(data, titles, len(scores))
    levels = [
        None if score.levels is None else (score.levels - centres[k]) / spreads[k]
        for k, score in enumerate(scores, start=1)
    ]

    rng = np.random.default_rng(random_state)
    filled: list[list[tuple[np.ndarray, np.ndarray]]] = [[] for _ in scores]
    for arm, members, informs in models.groups(table.column(by).take(rows), reference):
        steps = models.steps(data[members], informs, titles, levels, arm)
        for step, values in zip(
            steps, chained.draw(data[members], steps, n_imputations, rng), strict=True
        ):
            k, own = step.column, scores[step.column - 1].levels
            if own is not None and step.levels is not None:
                values = own[step.levels.searchsorted(values)]
            else:
                values = centres[k] + spreads[k] * values
            filled[k - 1].append((rows[members[step.to_fill]], values))
    if not any(filled):
        warn(f"No value of {listed(names)} is left to impute, so the tables are all alike.")
    return [_filled_table(table, names, scores, filled, number) for number in range(n_imputations)]


def _check_names(names: Sequence[Hashable], every_name: list[Hashable]) -> None:
    if not names:
        raise ValueError("columns is empty. Name the scores to impute.")
    for name in every_name:
        if every_name.count(name) > 1:
            raise ValueError(
                f"Column {shown(name)} is named twice among columns, using, by and unless. Name "
                "it once: the other columns predict each one already, and each arm has its model."
            )


def _filled_table(
    table: Table,
    names: Sequence[Hashable],
    scores: list[Score],
    filled: list[list[tuple[np.ndarray, np.ndarray]]],
    number: int,
) -> pd.DataFrame:
    frame = table.frame.copy()
    for name, score, parts in zip(names, scores, filled, strict=True):
        if parts:
            rows = np.concatenate([rows for rows, _ in parts])
            values = np.concatenate([values[number] for _, values in parts])
            frame[name] = score.with_values(rows, values)
    return frame
