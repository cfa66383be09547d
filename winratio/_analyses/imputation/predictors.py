"""The data of the imputation models: their columns, and the groups that each get their own."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio._analyses.imputation.scores import Scale
from winratio._base.messages import listed, shown
from winratio._core.influence.collinearity import independent
from winratio._data import adam
from winratio._data.covariates import Covariates, read_covariates
from winratio._data.labels import own_order, read_labels
from winratio._data.parsing import label_key
from winratio._data.table import Column, Table, filling_blanks


def read_predictors(table: Table, names: Sequence[Hashable]) -> Covariates:
    columns = [table.column(name) for name in names]
    for column in columns:
        is_missing = ~column.is_filled()
        if not is_missing.any() or adam.read_flag(column) is not None:
            continue
        remedy = "List it in columns, so that it is imputed too; or fill it in, or drop it."
        is_nominal = isinstance(column.first_value(), str) and own_order(column) is None
        if is_nominal or (
            isinstance(column.series.dtype, pd.CategoricalDtype) and own_order(column) is None
        ):
            remedy = (
                f"Give the blanks a level of their own, with {filling_blanks(column, 'Unknown')}."
            )
        column.refuse(is_missing, "is a missing predictor", remedy)
    return (
        read_covariates(columns) if columns else Covariates(np.empty((len(table), 0)), [], [], {})
    )


def refuse_collinear(data: np.ndarray, titles: list[Any], scales: Sequence[Scale]) -> None:
    """Judge the predictors by all patients, and then the scores by those who have them all.

    A graded score is refused only if it is constant, since a rare one may repeat another by chance.
    """
    first_score = len(data) - len(scales)
    culprits = np.flatnonzero(~independent(data[:first_score].T)).tolist()
    measured = list(range(first_score))
    for column, scale in enumerate(scales, start=first_score):
        if scale.levels is None:
            measured.append(column)
        elif len(scale.levels) == 1:
            culprits.append(column)
    complete = data[measured][:, ~np.isnan(data[measured]).any(axis=0)]
    if complete.shape[1] > len(measured) + 3:
        is_new = independent(complete.T)
        culprits += [
            k for k, new in zip(measured, is_new, strict=True) if k >= first_score and not new
        ]
    if culprits:
        raise ValueError(
            f"Column {shown(titles[culprits[0]])} is constant, or collinear with the others, as a "
            "change is with its baseline and its value. Drop one of them."
        )


class Subset(NamedTuple):
    """The patients of one level of the `by` columns that follow the arm."""

    # Each arm's patients, by the arm's name.
    arms: dict[Any, np.ndarray]
    in_words: str


def read_subsets(columns: Sequence[Column]) -> list[Subset]:
    """The first column holds the arms, and any others split each arm further."""
    arms = read_labels(columns[0])
    columns[0].refuse(arms.missing, "is a missing arm", "Fill it in, or drop the row.")
    splits = [adam.read_groups(column) for column in columns[1:]]
    for column, labels in zip(columns[1:], splits, strict=True):
        remedy = f"Give the blanks a level of their own, with {filling_blanks(column, 'Unknown')}."
        column.refuse(labels.missing, "is a missing group of by", remedy)

    codes = np.array([np.zeros(len(arms.codes), int), *(labels.codes for labels in splits)])
    subsets = []
    for own_codes in np.unique(codes, axis=1).T:
        is_member = (own_codes == codes.T).all(axis=1)
        members = {
            name: np.flatnonzero(is_member & (arms.codes == k)) for k, name in enumerate(arms.names)
        }
        levels = [
            f" with {column.series.name} = {shown(labels.names[code])}"
            for column, labels, code in zip(columns[1:], splits, own_codes[1:], strict=True)
        ]
        subsets.append(Subset(members, ",".join(levels)))
    return subsets


def read_arm(column: Column, label: Any, argument: str) -> Any:
    """Return the arm's name, as the column spells it."""
    arms = read_labels(column)
    if not isinstance(label, Hashable) or label_key(label) not in arms.keys:
        raise ValueError(
            f"{argument}{shown(label)} is no arm: {column.title} holds {listed(arms.names)}. "
            "Use one of those."
        )
    return arms.names[arms.keys.index(label_key(label))]
