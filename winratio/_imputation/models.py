"""The regressions behind `impute`: which patients inform each, and what it cannot bear."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from winratio._columns import adam
from winratio._columns.covariates import read_covariates
from winratio._columns.equality import label_key
from winratio._columns.labels import read_labels
from winratio._columns.table import Column, Table
from winratio._imputation import chained
from winratio._imputation.scores import Score
from winratio._influence.collinearity import independent
from winratio._messages import counted, listed, shown

# A regression needs this many more observed values than coefficients, for a finite variance.
_SPARE_VALUES = 3


def as_matrix(
    table: Table, scores: list[Score], predictors: Sequence[Hashable]
) -> tuple[np.ndarray, list[Any]]:
    """Return the columns 1, the scores and the predictors; and their names."""
    parts = [np.ones(len(table)), *(score.values[table.rows] for score in scores)]
    titles = ["the intercept", *(score.column.series.name for score in scores)]
    for score, values in zip(scores, parts[1:], strict=True):
        if np.isnan(values).all():
            raise ValueError(f"There is no observed value in {score.column.title}. Leave it out.")
    columns = [table.column(name) for name in predictors]
    for column in columns:
        is_missing = ~column.is_filled()
        if is_missing.any() and adam.read_flag(column) is None:
            remedy = "List it in columns, so that it is imputed too; or fill it in, or drop it."
            column.refuse(is_missing, "is a missing predictor", remedy)
    if columns:
        covariates = read_covariates(columns)
        parts += list(covariates.matrix.T)
        titles += covariates.names
    return np.column_stack(parts), titles


def refuse_collinear(data: np.ndarray, titles: list[Any], n_scores: int) -> None:
    """Judge the predictors by all patients, and then the scores by those who have them all."""
    predictors = [0, *range(1 + n_scores, data.shape[1])]
    is_new = independent(data[:, predictors])
    culprits = [k for k, new in zip(predictors, is_new, strict=True) if not new]
    complete = data[~np.isnan(data).any(axis=1)]
    if not culprits and len(complete) > data.shape[1] + _SPARE_VALUES:
        is_new = independent(complete[:, [*predictors, *range(1, 1 + n_scores)]])
        culprits = (1 + np.flatnonzero(~is_new[len(predictors) :])).tolist()
    if culprits:
        raise ValueError(
            f"Column {shown(titles[culprits[0]])} is constant, or collinear with the others, as a "
            "change is with its baseline and its value. Drop one of them."
        )


def groups(column: Column, reference: Any) -> list[tuple[Any, np.ndarray, np.ndarray]]:
    """Return each model's arm, the rows that it fills in, and which of those inform it."""
    arms = read_labels(column)
    column.refuse(arms.missing, "is a missing arm", "Fill it in, or drop the row.")
    if reference is None:
        members = [np.flatnonzero(arms.codes == code) for code in range(len(arms.keys))]
        return [
            (name, own, np.ones(len(own), bool))
            for name, own in zip(arms.names, members, strict=True)
        ]
    if not isinstance(reference, Hashable) or label_key(reference) not in arms.keys:
        raise ValueError(
            f"reference={shown(reference)} is no arm: {column.title} holds {listed(arms.names)}. "
            "Use one of those."
        )
    return [(reference, np.arange(len(arms.codes)), arms.among([label_key(reference)]))]


def steps(
    data: np.ndarray, informs: np.ndarray, titles: list[Any], levels: list[Any], arm: Any
) -> list[chained.Step]:
    """Plan one model's regressions, and refuse those that its patients cannot bear."""
    is_missing = np.isnan(data)
    # Stand-ins that, like the draws, are collinear with nothing.
    completed = np.where(is_missing, np.sin(np.arange(data.size) ** 2).reshape(data.shape), data)
    planned = []
    for k in np.flatnonzero(is_missing.any(axis=0)).tolist():
        informing = np.flatnonzero(informs & ~is_missing[:, k])
        to_fill = np.flatnonzero(is_missing[:, k])
        others = np.delete(np.arange(data.shape[1]), k)
        # A dummy for a level that none of these patients has does no harm.
        others = others[independent(completed[np.append(informing, to_fill)][:, others])]
        if len(informing) < len(others) + _SPARE_VALUES:
            raise ValueError(
                f"The arm {shown(arm)} has {counted(len(informing), 'observed value')} of "
                f"{shown(titles[k])}, too few for {counted(len(others), 'coefficient')}. Use fewer "
                "columns and predictors, or draw from another arm with reference=."
            )
        is_new = independent(completed[informing][:, others])
        if not is_new.all():
            raise ValueError(
                f"Among the patients of the arm {shown(arm)} who have {shown(titles[k])}, "
                f"{shown(titles[others[is_new.argmin()]])} is constant or collinear with the other "
                "predictors, so its effect is unknown. Merge its rare levels, or drop it."
            )
        planned.append(chained.Step(k, others, informing, to_fill, levels[k - 1]))
    return planned
