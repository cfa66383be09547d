"""The correlation of several fits of one trial, from the influence values of their units.

With t_u the influence value of unit u, which is 0 for a unit that is not in a fit, two fits have
the covariance Σ t_u t'_u.

Fits that pool the same M imputed tables have the mean of that sum over the tables, and (1 + 1/M)
times the covariance between the tables. If they were imputed apart, as looks are, each t_u is its
mean over the tables and nothing is added. That understates the correlation, which is the safe side.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from winratio._base.messages import Caution
from winratio._base.types import TableLike, VectorLike
from winratio._data.identifiers import read_identifiers
from winratio._data.previous_fit import PreviousFit
from winratio._data.table import Table
from winratio._endpoints.timed import names_in
from winratio._fit.analysis import Analysis, Fit
from winratio._fit.estimators.reading import read_inputs
from winratio._fit.refits.pipelines import TestLike, analyse_table, rows_given


class FitWithUnits(NamedTuple):
    """`table` has the analysed rows of what reached the test, and `rows` their places in X."""

    analysis: Fit
    table: Table
    rows: np.ndarray
    # If the analysis is pooled: each table's own fit, and what tells that list of tables apart.
    imputations: tuple["FitWithUnits", ...] = ()
    tables_id: int | None = None

    @property
    def single(self) -> Analysis:
        """The analysis of `table`, which is the first of any imputed ones."""
        return self.analysis.parts[0]

    @property
    def cautions(self) -> list[Caution]:
        return self.analysis.cautions

    @property
    def is_defined(self) -> bool:
        return bool(np.isfinite(self.analysis.inference.statistic))

    @property
    def unit_columns(self) -> tuple[Hashable, ...]:
        """The columns that name its clusters or sets; none if the units are patients."""
        plan = self.analysis.plan
        return names_in(plan.clusters) or names_in(plan.matched)


def fit_with_units(
    test: TestLike,
    X: TableLike,
    y: VectorLike,
    sample_weight: VectorLike | None = None,
    previous: PreviousFit | None = None,
    *,
    judge: bool = True,
) -> FitWithUnits:
    analysis, table = analyse_table(test, X, y, sample_weight, previous, judge=judge)
    if not isinstance(test, Pipeline):
        return FitWithUnits(analysis, table, table.rows)
    given = read_inputs(X, None, y=y, sample_weight=sample_weight)
    return FitWithUnits(analysis, table, rows_given(given, table))


def correlation_of(fits: Sequence[FitWithUnits], patients: Sequence[np.ndarray]) -> np.ndarray:
    """`patients` says for each fit who is in each row of its X."""
    every_unit = [
        _units(part, own)
        for fit, own in zip(fits, patients, strict=True)
        for part in fit.imputations or [fit]
    ]
    units = pd.Index(pd.unique(np.concatenate(every_unit)), tupleize_cols=False)
    influence = [_influence(fit, own, units) for fit, own in zip(fits, patients, strict=True)]
    means = np.array([each.mean(axis=0) for each in influence])
    covariance = means @ means.T

    for tables_id in {fit.tables_id for fit in fits if fit.imputations}:
        sharing = [k for k, fit in enumerate(fits) if fit.tables_id == tables_id]
        n_tables = len(fits[sharing[0]].imputations)
        stacked = np.array([influence[k].ravel() for k in sharing])
        within = stacked @ stacked.T / n_tables
        effects = [[_effect(part.analysis) for part in fits[k].imputations] for k in sharing]
        covariance[np.ix_(sharing, sharing)] = within + (1 + 1 / n_tables) * np.cov(effects)

    std_errors = np.sqrt(covariance.diagonal())
    correlation = (covariance / np.outer(std_errors, std_errors)).clip(-1, 1)
    np.fill_diagonal(correlation, 1)
    return correlation


def _influence(fit: FitWithUnits, patients: np.ndarray, units: pd.Index) -> np.ndarray:
    """Return the influence values by [table, unit]. A table's have its own standard error."""
    parts = fit.imputations or (fit,)
    found = np.zeros((len(parts), len(units)))
    for row, part in zip(found, parts, strict=True):
        values = influence_on_statistic(part.single)
        inference = part.analysis.inference.odds or part.analysis.inference
        std_error = inference.std_error if fit.imputations else 1
        places = units.get_indexer(pd.Index(_units(part, patients), tupleize_cols=False))
        row[places] = values * std_error / np.linalg.norm(values)
    return found


def _effect(analysis: Fit) -> float:
    inference = analysis.inference.odds or analysis.inference
    return inference.measure.to_scale(inference.estimate)


def _units(fit: FitWithUnits, patients: np.ndarray) -> np.ndarray:
    groups = fit.single.units.groups
    if groups is None:
        return patients[fit.rows]
    firsts = np.unique(groups, return_index=True)[1]
    return read_identifiers(fit.table, list(fit.unit_columns)).labels.key_of_each_row()[firsts]


def influence_on_statistic(analysis: Analysis) -> np.ndarray:
    """Return each unit's influence value t_u, on the scale of the standard error."""
    if analysis.plan.method == "permutation":
        of_wins, of_losses = analysis.units.permutation_influence()
        return of_wins - of_losses
    test = analysis.inference.odds or analysis.inference
    gradient = test.measure.gradient(analysis.pooled.observed / analysis.design.n_pairs)
    return gradient @ analysis.units.influence()
