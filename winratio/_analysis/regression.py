"""What a win regression found."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from winratio._analysis.pooled import merged_notes, warn_of_an_unimputed_table
from winratio._columns.covariates import Covariates
from winratio._endpoints.base import without_counts
from winratio._inference import rubin
from winratio._inference.level import LIMIT, joint_level
from winratio._inference.measures import Measure
from winratio._inference.normal import quantile, tail_probability
from winratio._inference.regression import Solution
from winratio._inference.rubin import JointTest
from winratio._messages import check_probability, counted, listed, shown


@dataclass(frozen=True, kw_only=True)
class RegressionAnalysis:
    measure: Measure
    solution: Solution
    covariates: Covariates
    n_patients: int
    strata: tuple[Hashable, ...]
    n_strata: int
    tier_names: list[str]
    tier_rules: list[str]
    notes: tuple[str, ...]
    # The number of missing values at each tier.
    gaps: Sequence[int] = ()
    # Each imputed table's own solution, if `solution` is pooled.
    imputed: tuple[Solution, ...] = ()

    @property
    def df(self) -> np.ndarray:
        if not self.imputed:
            return np.full(len(self.solution.params), np.inf)
        return rubin.pool_vectors(*_stacked(self.imputed))[2]

    def joint_test(self, places: np.ndarray) -> JointTest:
        params, covs = _stacked(self.imputed or (self.solution,))
        return rubin.joint_test(params[:, places], covs[:, places[:, None], places])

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
        if self.imputed:
            columns["df"] = self.df
        return pd.DataFrame(columns, ends.index, copy=True)


def pool_regressions(analyses: Sequence[RegressionAnalysis]) -> RegressionAnalysis:
    first = analyses[0]
    for place, analysis in enumerate(analyses):
        if analysis.imputed:
            raise ValueError(f"The regression at position {place} is pooled already.")
        for aspect, value in _identity(analysis).items():
            if value != _identity(first)[aspect]:
                raise ValueError(
                    f"The regressions at positions 0 and {place} differ in {aspect} "
                    f"({shown(_identity(first)[aspect])} against {shown(value)}). Fit one model "
                    "to every imputed table, each with the same levels."
                )
    warn_of_an_unimputed_table(first.tier_names, [list(each.gaps) for each in analyses])
    solutions = tuple(analysis.solution for analysis in analyses)
    params, cov, _ = rubin.pool_vectors(*_stacked(solutions))
    n_pairs = round(np.mean([each.n_pairs for each in solutions]))
    n_decided = round(np.mean([each.n_decided for each in solutions]))
    return replace(
        first,
        solution=Solution(params, cov, n_pairs, n_decided),
        notes=merged_notes([analysis.notes for analysis in analyses]),
        imputed=solutions,
    )


def _identity(analysis: RegressionAnalysis) -> dict[str, Any]:
    return {
        "measure": analysis.measure.name,
        "coefficients": analysis.covariates.names,
        "reference levels": analysis.covariates.references,
        "endpoints": [without_counts(rule) for rule in analysis.tier_rules],
        "strata": analysis.strata,
        "patients": analysis.n_patients,
    }


def _stacked(solutions: Sequence[Solution]) -> tuple[np.ndarray, np.ndarray]:
    return np.array([each.params for each in solutions]), np.array([each.cov for each in solutions])


def regression_cautions(covariates: Covariates, solution: Solution) -> list[str]:
    if solution.levels is None:
        return []
    levels, found = solution.levels, []
    thin = [name for name, level in zip(covariates.names, levels, strict=True) if level > LIMIT]
    if thin:
        size, n_columns = covariates.matrix.shape
        found.append(
            f"Too few patients differ from the rest in {listed(thin)}, with "
            f"{counted(size, 'patient')} for {counted(n_columns, 'coefficient')}. The interval is "
            "too short, and the p-value overstates the evidence. Merge rare levels, tame outlying "
            "values with a logarithm, or use fewer covariates."
        )
    for source, reference in covariates.references.items():
        own = np.flatnonzero([each == source for each in covariates.sources])
        dummies = covariates.matrix[:, own]
        in_reference = len(dummies) - dummies.sum()
        if (levels[own] > LIMIT).any() and in_reference < dummies.sum(axis=0).min():
            found.append(
                f"Every coefficient of {shown(source)} rests on its reference level, "
                f"{shown(reference)}, which has {counted(int(in_reference), 'patient')}. Put a "
                "common level first, with pandas.Categorical."
            )
        elif not thin and len(own) > 1 and joint_level(levels[own].tolist(), len(own)) > LIMIT:
            found.append(
                f"The levels of {shown(source)} are too small for their joint test, whose p-value "
                "overstates the evidence. Merge some."
            )
    return found
