"""Win regression, as a scikit-learn estimator."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from winratio._analyses.regression import equations
from winratio._analyses.regression.analysis import RegressionAnalysis, pool_regressions
from winratio._analyses.regression.equations import regression_warnings, unequal_missing_scores
from winratio._analyses.regression.results import RegressionResults
from winratio._base.messages import check_choice, counted, record, send, warn
from winratio._base.types import TableLike, TablesLike, VectorLike
from winratio._core.inference.measures import WIN_ODDS, WIN_RATIO
from winratio._data.checksum import ColumnsRead
from winratio._data.input_checks import row_checks
from winratio._data.labels import read_labels
from winratio._data.strata import read_strata
from winratio._data.table import Column, Table
from winratio._endpoints.base import Endpoint, columns_of, hierarchy_of
from winratio._endpoints.timed import columns_with_origins
from winratio._fit.estimators import arguments
from winratio._fit.estimators.base import Estimator
from winratio._fit.estimators.reading import read_criteria, read_hierarchy, read_inputs
from winratio._fit.imputation_model import terms_behind
from winratio._fit.options.baseline import read_baseline
from winratio._fit.provenance import check_imputation

REGRESSION_MEASURES = {"ratio": WIN_RATIO, "odds": WIN_ODDS}


class WinRegression(Estimator):
    """How covariates bear on winning, over all pairs of patients.

    Parameters
    ----------
    endpoints : list
        As in `WinRatioTest`.
    covariates : list of columns
        Text and categorical columns become dummies, against their first level. Dates count in days.
    measure : {"ratio", "odds"}
        exp(`params`) are win ratios (Mao and Wang's proportional win fractions), or win odds
        (the probabilistic index model).
    strata : column or list of columns, optional
        Pairs form within strata.
    n_jobs, progress
        As in `WinRatioTest`.

    Raises
    ------
    ValueError
        From `fit`, if no pair is decided, or a covariate is missing or the same for everyone.

    See Also
    --------
    WinRatioTest : With ``covariates=``, the marginal effect of a treatment.

    Notes
    -----
    A coefficient compares two patients who are alike in the other covariates. The variance is a
    sandwich one. Under censoring the model takes each ratio to be the same at every length of
    follow-up.

    References
    ----------
    Mao and Wang (2021).

    Examples
    --------
    >>> from winratio.datasets import load_veteran
    >>> model = WinRegression(["karno"], covariates=["age", "celltype"])
    >>> model.fit(load_veteran()).params.index.tolist()
    ['age', 'celltype[large]', 'celltype[smallcell]', 'celltype[squamous]']
    """

    def __init__(
        self,
        endpoints: Sequence[Endpoint | str | int] | None,
        *,
        covariates: Sequence[Hashable],
        measure: Literal["ratio", "odds"] = "ratio",
        strata: Hashable | Sequence[Hashable] | None = None,
        n_jobs: int | None = None,
        progress: bool | Literal["auto"] = "auto",
    ) -> None:
        self.endpoints = endpoints
        self.covariates = covariates
        self.measure = measure
        self.strata = strata
        self.n_jobs = n_jobs
        self.progress = progress

    def fit(self, X: TablesLike, y: VectorLike | None = None) -> RegressionResults:
        """Fit the model, and return new results, which are also kept as ``results_``.

        Parameters
        ----------
        X : DataFrame, 2-D array, or list of them
            One row for each patient. A list holds imputed tables, whose results are pooled.
        y : array-like or str, optional
            An arm of 0 and 1, or the name of its column. It enters as the first covariate.

        Returns
        -------
        RegressionResults
            The coefficients, with their tests and intervals.

        Examples
        --------
        >>> from winratio import TimeToEvent, WinRegression
        >>> from winratio.datasets import load_veteran
        >>> model = WinRegression([TimeToEvent("time", "status")], covariates=["karno"])
        >>> results = model.fit(load_veteran())
        >>> round(float(results.params["karno"]), 3)
        0.046
        """
        return self._fit(X, y)

    def _results_of(self, analysis: RegressionAnalysis) -> RegressionResults:
        return RegressionResults(analysis)

    def _pool(self, analyses: list[RegressionAnalysis]) -> RegressionResults:
        return RegressionResults(pool_regressions(analyses))

    def _analyse(self, X: TableLike, y: VectorLike | None) -> tuple[RegressionAnalysis, Table]:
        check_choice("measure", self.measure, REGRESSION_MEASURES)
        workers = self._workers()
        names = arguments.read_names("covariates", self.covariates)
        groups = arguments.read_names("strata", self.strata)
        if not names and y is None:
            raise ValueError("covariates is empty. Name some, or pass the arm as y.")
        with record() as cautions:
            table = read_inputs(X, None, y=y)
            arm = [] if y is None else [_read_arm(table.column_or_vector(y, "y"))]
            hierarchy = read_hierarchy(table, self.endpoints, [*names, *groups], arm)
            codes = np.zeros(len(table), int)
            if groups:
                strata, rows = read_strata(table, groups, None, matched=False)
                table, codes = table.take(rows), strata.codes
            equations.count_pairs(codes)
            outcomes = [name for endpoint in hierarchy for name in columns_of(endpoint)]
            row_checks.repeated_patients(table, [*outcomes, *groups])
            columns = [*(each.take(table.rows) for each in arm), *map(table.column, names)]
            criteria = read_criteria(table, hierarchy)
            covariates = read_baseline(table, columns, criteria)
            tiers = [criterion.tier for criterion in criteria]
            solution = equations.solve(tiers, covariates, codes, self.measure == "odds", workers)
            for warning in regression_warnings(covariates, solution.levels):
                warn("few-patients", warning)
            for caution in unequal_missing_scores(covariates, criteria, has_arm=y is not None):
                send(caution)
        imputation = check_imputation(table.frame)
        terms = terms_behind(table, imputation, outcomes)
        analysis = RegressionAnalysis(
            measure=REGRESSION_MEASURES[self.measure],
            solution=solution,
            covariates=covariates._replace(matrix=covariates.matrix[:0].copy()),
            n_patients=len(table),
            strata=groups,
            n_strata=int(codes.max()) + 1,
            hierarchy=hierarchy_of(hierarchy, criteria),
            lacking=[
                counted(each.missing.sum(), "patient") if each.missing.any() else ""
                for each in criteria
            ],
            recorded=tuple(cautions),
            gaps=[each.n_missing for each in criteria],
            imputation=imputation,
            patients=terms and (terms, criteria, covariates.matrix),
            endpoints=hierarchy,
            checksum=ColumnsRead(
                table, [*columns_with_origins(hierarchy), *names, *groups], arm
            ).checksum(),
        )
        return analysis, table


def _read_arm(column: Column) -> Column:
    labels = read_labels(column)
    column.refuse(
        ~labels.among([0, 1]),
        "is neither 0 nor 1",
        "Pass the arm as 0 and 1, such as X['arm'] == 'Drug', or list it among the covariates.",
    )
    return replace(
        column,
        series=pd.Series(1.0 * labels.among([1]), column.series.index, name=column.series.name),
    )
