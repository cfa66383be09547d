"""The correlation of several fits of one trial, from the influence values of their units.

With t_u the influence value of unit u, which is 0 for a unit that is not in a fit, two fits have
the covariance Σ t_u t'_u.

Fits that pool the same M imputed tables have the mean of that sum over the tables, and (1 + 1/M)
times the covariance between the tables. If they were imputed apart, as looks are, each t_u is its
mean over the tables and nothing is added. That understates the correlation, which is the safe side.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from winratio._core.inference.rubins_rules import between_tables
from winratio._data.strata import read_identifiers
from winratio._fit.analysis import Analysis, Fit
from winratio._fit.refits.fitting import FitWithUnits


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
        covariance[np.ix_(sharing, sharing)] = within + between_tables(np.transpose(effects))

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
    gradient = test.measure.gradient(analysis.totals.observed / analysis.design.n_pairs)
    return gradient @ analysis.units.influence()
