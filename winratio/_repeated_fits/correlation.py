"""The correlation of several fits of one trial, from the influence values of their units.

With t_u the influence value of unit u, which is 0 for a unit that is not in a fit, two fits have
the correlation Σ t_u t'_u / (|t| |t'|).
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from winratio._analysis.analysis import Analysis
from winratio._columns.identifiers import read_identifiers
from winratio._columns.previous_fit import PreviousFit
from winratio._columns.table import Table
from winratio._endpoints.timed import names_in
from winratio._estimators.reading import read_inputs
from winratio._repeated_fits.pipelines import TestLike, rows_given, through_to_last_step
from winratio._types import TableLike, VectorLike


class FitWithUnits(NamedTuple):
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


def fit_with_units(
    test: TestLike,
    X: TableLike,
    y: VectorLike,
    sample_weight: VectorLike | None = None,
    previous: PreviousFit | None = None,
) -> FitWithUnits:
    if isinstance(X, list) and len(X) > 1 and len(getattr(X[0], "shape", ())) == 2:
        raise TypeError(
            "Imputed tables cannot be used here: pooled fits have no patients' terms, from which "
            "the correlation comes. Pass one table."
        )
    step, reaching = through_to_last_step(test, X, y)
    if step is test:
        analysis, table = step._analyse(X, y, sample_weight, previous)
        return FitWithUnits(analysis, table, table.rows)
    given = read_inputs(X, None, y=y, sample_weight=sample_weight)
    analysis, table = step._analyse(reaching, y, sample_weight, previous)
    return FitWithUnits(analysis, table, rows_given(given, table))


def correlation_of(fits: Sequence[FitWithUnits], patients: Sequence[np.ndarray]) -> np.ndarray:
    """`patients` says for each fit who is in each row of its X."""
    influence = [influence_on_statistic(fit.analysis) for fit in fits]
    keys = [_units(fit, own) for fit, own in zip(fits, patients, strict=True)]
    return _correlation(influence, keys)


def _units(fit: FitWithUnits, patients: np.ndarray) -> np.ndarray:
    groups = fit.analysis.units.groups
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


def _correlation(influence: Sequence[np.ndarray], keys: Sequence[np.ndarray]) -> np.ndarray:
    """`keys` says for each fit who its units are."""
    columns, _ = pd.factorize(np.concatenate(keys))
    rows = np.arange(len(influence)).repeat([len(each) for each in influence])
    unit_length = np.concatenate([each / np.linalg.norm(each) for each in influence])
    matrix = sparse.csr_array((unit_length, (rows, columns)))
    found = (matrix @ matrix.T).toarray().clip(-1, 1)
    np.fill_diagonal(found, 1)
    return found
