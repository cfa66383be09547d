"""Fits whose units can be matched with each other's."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from winratio._analysis.analysis import Analysis
from winratio._analysis.correlation import correlation, terms_of_the_statistic
from winratio._columns.identifiers import read_identifiers
from winratio._columns.imputed_tables import as_tables
from winratio._columns.previous_fit import PreviousFit
from winratio._columns.table import Table
from winratio._endpoints.timed import names_in
from winratio._estimators.pipelines import TestLike, through_to_last_step
from winratio._estimators.reading import read_inputs
from winratio._types import TableLike, VectorLike


class JointFit(NamedTuple):
    """`table` has the analysed rows of what reached the test, and `rows` their places in X."""

    analysis: Analysis
    table: Table
    rows: np.ndarray

    @property
    def is_defined(self) -> bool:
        return bool(np.isfinite(self.analysis.inference.statistic))

    @property
    def unit_columns(self) -> tuple[Hashable, ...]:
        """The columns that name its clusters or sets; none if the units are patients."""
        plan = self.analysis.plan
        return names_in(plan.clusters) or names_in(plan.matched)


def joint_fit(
    test: TestLike,
    X: TableLike,
    y: VectorLike,
    sample_weight: VectorLike | None = None,
    previous: PreviousFit | None = None,
) -> JointFit:
    if as_tables(X) is not None:
        raise TypeError(
            "Imputed tables cannot be used here: pooled fits have no patients' terms, from which "
            "the correlation comes. Pass one table."
        )
    step, reaching = through_to_last_step(test, X, y)
    if step is test:
        analysis, table = step._analyse(X, y, sample_weight, previous)
        return JointFit(analysis, table, table.rows)
    given = read_inputs(X, None, y=y, sample_weight=sample_weight)
    analysis, table = step._analyse(reaching, y, sample_weight, previous)
    return JointFit(analysis, table, _places(given, table)[table.rows])


def correlation_of(fits: Sequence[JointFit], patients: Sequence[np.ndarray]) -> np.ndarray:
    """`patients` says for each fit who is in each row of its X."""
    terms = [terms_of_the_statistic(fit.analysis) for fit in fits]
    keys = [_units(fit, own) for fit, own in zip(fits, patients, strict=True)]
    return correlation(terms, keys)


def keys_of(table: Table, names: Sequence[Hashable]) -> np.ndarray:
    labels = read_identifiers(table, list(names)).labels
    return np.fromiter(labels.keys, object)[labels.codes]


def _units(fit: JointFit, patients: np.ndarray) -> np.ndarray:
    groups = fit.analysis.units.groups
    if groups is None:
        return patients[fit.rows]
    firsts = np.unique(groups, return_index=True)[1]
    return keys_of(fit.table, fit.unit_columns)[firsts]


def _places(given: Table, reached: Table) -> np.ndarray:
    """Find the rows that a Pipeline's steps returned among those that they were given."""
    before, after = given.frame.index, reached.frame.index
    is_renumbered = not reached.has_index or after.equals(pd.RangeIndex(len(after)))
    if len(after) == len(before) and (is_renumbered or after.equals(before)):
        return np.arange(len(before))
    if not is_renumbered and before.is_unique and after.is_unique and after.isin(before).all():
        return before.get_indexer(after)
    raise ValueError(
        "The Pipeline's steps drop or repeat rows, and their index no longer says who is who. "
        "Give X an index of identifiers that the steps keep, or select the rows beforehand."
    )
