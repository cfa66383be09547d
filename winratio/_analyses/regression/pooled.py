"""One regression of several imputed data sets, which reports as a single regression does."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from winratio._analyses.regression.analysis import RegressionAnalysis
from winratio._analyses.regression.equations import Solution
from winratio._base import wording
from winratio._base.messages import Caution, once_each, record, send, shown, warn
from winratio._base.statements import unmarked
from winratio._core.inference import rubins_rules
from winratio._core.inference.normal import JointTest
from winratio._data.checksum import of_tables
from winratio._endpoints.base import hierarchy_of
from winratio._fit.imputation_model import ADD_TO_USING, drawn_scores, left_out
from winratio._fit.pooling.pooled_analysis import check_same_analysis
from winratio._fit.pooling.validity import TABLES_ARE_ALIKE, unimputed_table
from winratio._fit.provenance import ImputedTables


@dataclass(frozen=True, kw_only=True)
class PooledRegression(RegressionAnalysis):
    """`solution` is pooled by Rubin's rules, and `imputed` has each table's own."""

    imputed: tuple[Solution, ...]
    tables: ImputedTables

    @property
    def cautions(self) -> list[Caution]:
        return list(self.recorded)

    @property
    def df(self) -> np.ndarray:
        return rubins_rules.pool_vectors(*_stacked(self.imputed))[2]

    def joint_test(self, places: np.ndarray) -> JointTest:
        params, covs = _stacked(self.imputed)
        return rubins_rules.joint_test(params[:, places], covs[:, places[:, None], places])

    @property
    def imputed_tables(self) -> ImputedTables:
        return self.tables

    def on_pooling(self) -> list[list[str]]:
        params = _stacked(self.imputed)[0]
        errors = params.std(axis=0, ddof=1) / np.sqrt(len(params))
        return [["Monte Carlo error:", f"at most {wording.number(errors.max())} in a coefficient"]]


def pool_regressions(analyses: Sequence[RegressionAnalysis]) -> PooledRegression:
    first = analyses[0]
    for place, analysis in enumerate(analyses):
        if isinstance(analysis, PooledRegression):
            raise ValueError(f"The regression at position {place} is pooled already.")
    check_same_analysis([_identity(analysis) for analysis in analyses])
    solutions = tuple(analysis.solution for analysis in analyses)
    with record() as cautions:
        tier_names = list(map(unmarked, first.hierarchy.titles))
        unimputed = unimputed_table(tier_names, [list(each.gaps) for each in analyses])
        if unimputed is not None:
            send(unimputed)
        if all(np.array_equal(each.params, solutions[0].params) for each in solutions):
            warn("alike-tables", TABLES_ARE_ALIKE)
        _warn_if_not_imputed_using(analyses)
    cautions += once_each([analysis.recorded for analysis in analyses], "tables")
    params, cov, _ = rubins_rules.pool_vectors(*_stacked(solutions))
    n_pairs = round(np.mean([each.n_pairs for each in solutions]))
    n_decided = round(np.mean([each.n_decided for each in solutions]))
    checksums = [analysis.checksum for analysis in analyses if analysis.checksum]
    pooled: dict[str, Any] = {
        "solution": Solution(params, cov, n_pairs, n_decided),
        "recorded": tuple(cautions),
        "imputed": solutions,
        "patients": None,
        "tables": ImputedTables(
            [each.imputation for each in analyses], [each.checksum for each in analyses]
        ),
        "lacking": first.lacking if all(each.lacking == first.lacking for each in analyses) else (),
        "checksum": of_tables(checksums) if len(checksums) == len(analyses) else None,
    }
    return PooledRegression(**vars(first) | pooled)


def _warn_if_not_imputed_using(analyses: Sequence[RegressionAnalysis]) -> None:
    of_tables = [each.patients for each in analyses if each.patients]
    if not of_tables:
        return
    model, _, x = of_tables[0]
    scores = drawn_scores([components for _, components, _ in of_tables])
    names = map(shown, analyses[0].covariates.names)
    used = {name: column[:, None] for name, column in zip(names, x.T, strict=True)}
    text = left_out(model, scores, used, np.linalg.pinv(x - x.mean(axis=0)))
    if text is not None:
        warn("not-imputed-using", f"{text} {ADD_TO_USING}")


def _identity(analysis: RegressionAnalysis) -> dict[str, Any]:
    hierarchy = hierarchy_of(analysis.endpoints) if analysis.endpoints else analysis.hierarchy
    return {
        "measure": analysis.measure.name,
        "coefficients": analysis.covariates.names,
        "reference levels": analysis.covariates.references,
        "endpoints": list(map(unmarked, hierarchy.rules)),
        "strata": analysis.strata,
        "patients": analysis.n_patients,
    }


def _stacked(solutions: Sequence[Solution]) -> tuple[np.ndarray, np.ndarray]:
    return np.array([each.params for each in solutions]), np.array([each.cov for each in solutions])
