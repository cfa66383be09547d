"""What a regression found, on one table or pooled over imputed ones."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from winratio._analyses.regression.equations import Solution
from winratio._base import sources, wording
from winratio._base.messages import Caution, check_probability, once_each, record, send, shown, warn
from winratio._base.statements import Statement, all_named, for_reader, unmarked
from winratio._core.inference import rubins_rules
from winratio._core.inference.measures import Measure
from winratio._core.inference.normal import JointTest, quantile, tail_probability, wald_test
from winratio._data.checksum import Checksum, of_tables
from winratio._data.covariates import Covariates
from winratio._endpoints.base import Criterion, Endpoint, Hierarchy, hierarchy_of
from winratio._fit.imputation_model import ADD_TO_USING, ModelTerms, drawn_scores, left_out
from winratio._fit.pooling.pooled_analysis import (
    TABLES_ARE_ALIKE,
    check_same_analysis,
    unimputed_table,
)
from winratio._fit.provenance import ONE_IMPUTED_TABLE, Imputation, ImputedTables


@dataclass(frozen=True, kw_only=True)
class RegressionAnalysis:
    measure: Measure
    solution: Solution
    covariates: Covariates
    n_patients: int
    strata: tuple[Hashable, ...]
    n_strata: int
    hierarchy: Hierarchy
    recorded: tuple[Caution, ...]
    # The number of missing values at each tier.
    gaps: Sequence[int] = ()
    # Who lacks each tier's value, in words.
    lacking: Sequence[str] = ()
    # What an imputed table says of how it was made.
    imputation: Imputation | None = None
    endpoints: tuple[Endpoint, ...] = ()
    checksum: Checksum | None = None
    # Only an imputed table keeps its patients, so that the pooling can judge the imputation.
    patients: tuple[ModelTerms, list[Criterion], np.ndarray] | None = None

    @property
    def cautions(self) -> list[Caution]:
        """Every warning and note of the fit."""
        return [*self.recorded, *([ONE_IMPUTED_TABLE] if self.imputation else [])]

    @property
    def df(self) -> np.ndarray:
        return np.full(len(self.solution.params), np.inf)

    def joint_test(self, places: np.ndarray) -> JointTest:
        """Test that the coefficients at these places are all zero."""
        return wald_test(self.solution.params[places], self.solution.cov[np.ix_(places, places)])

    @property
    def imputed_tables(self) -> ImputedTables:
        return ImputedTables([self.imputation], [self.checksum])

    def on_pooling(self) -> list[list[str]]:
        """Return the summary's lines on what the pooling found."""
        return []

    def model(self) -> list[Statement]:
        return model_in_words(self.measure, self.covariates.sources, self.strata)

    def intervals(self, alpha: float) -> pd.DataFrame:
        check_probability("alpha", alpha)
        params, cov = self.solution.params, self.solution.cov
        reach = -np.array([quantile(alpha / 2, df) for df in self.df]) * np.sqrt(cov.diagonal())
        names = pd.Index(self.covariates.names, name="covariate", tupleize_cols=False)
        return pd.DataFrame({"low": params - reach, "high": params + reach}, names)

    def table(self, alpha: float) -> pd.DataFrame:
        params = self.solution.params
        std_errors = np.sqrt(self.solution.cov.diagonal())
        z, ends = params / std_errors, self.intervals(alpha)
        columns = {
            "coefficient": params,
            "std_error": std_errors,
            "statistic": z,
            "pvalue": [
                tail_probability(t, "two-sided", df) for t, df in zip(z, self.df, strict=True)
            ],
            "estimate": self.measure.from_scale(params),
            **{end: self.measure.from_scale(values.to_numpy()) for end, values in ends.items()},
        }
        if len(self.imputed_tables.records) > 1:
            columns["df"] = self.df
        return pd.DataFrame(columns, ends.index, copy=True)


def model_in_words(
    measure: Measure, sources_of_columns: Iterable[Hashable], strata: Sequence[Hashable]
) -> list[Statement]:
    name, covariates = measure.name, all_named(dict.fromkeys(sources_of_columns))
    within = f" in the same stratum of {all_named(strata)}" if strata else ""
    model = "a proportional win-fractions model, which leaves ties out"
    if measure.tie_share:
        model = "a probabilistic index model, which counts each tie as half a win"
    text = (
        f"Over all pairs of patients{within}, the logarithm of the {name} is regressed on "
        f"their differences in {covariates}, by {model}."
    )
    reading = (
        f"Each {name} is that of a patient with one unit more of the covariate, against one "
        "who is alike in the others. P-values are two-sided, from the sandwich variance."
    )
    cited = (sources.BUYSE_2010,) if measure.tie_share else (sources.MAO_2021,)
    return [for_reader("the model", text, *cited), for_reader("the model", reading)]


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
    are_known = all(analysis.endpoints for analysis in analyses)
    check_same_analysis([_identity(analysis, are_known) for analysis in analyses])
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
    scores = drawn_scores([criteria for _, criteria, _ in of_tables])
    names = map(shown, analyses[0].covariates.names)
    used = {name: column[:, None] for name, column in zip(names, x.T, strict=True)}
    text = left_out(model, scores, used, np.linalg.pinv(x - x.mean(axis=0)))
    if text is not None:
        warn("not-imputed-using", f"{text} {ADD_TO_USING}")


def _identity(analysis: RegressionAnalysis, has_endpoints: bool) -> dict[str, Any]:
    """The words that a fit kept may be worded otherwise today, so they are never compared."""
    tiers = hierarchy_of(analysis.endpoints).rules if has_endpoints else analysis.hierarchy.titles
    return {
        "measure": analysis.measure.name,
        "coefficients": analysis.covariates.names,
        "reference levels": analysis.covariates.references,
        "endpoints": list(map(unmarked, tiers)),
        "strata": analysis.strata,
        "patients": analysis.n_patients,
    }


def _stacked(solutions: Sequence[Solution]) -> tuple[np.ndarray, np.ndarray]:
    return np.array([each.params for each in solutions]), np.array([each.cov for each in solutions])
