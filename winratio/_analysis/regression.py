"""What a win regression found."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from winratio._columns.covariates import Covariates
from winratio._inference.level import LIMIT, joint_level
from winratio._inference.measures import Measure
from winratio._inference.normal import tail_probability
from winratio._inference.regression import Solution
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

    def intervals(self, alpha: float) -> pd.DataFrame:
        check_probability("alpha", alpha)
        params, cov = self.solution.params, self.solution.cov
        reach = -special.ndtri(alpha / 2) * np.sqrt(cov.diagonal())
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
            "pvalue": [tail_probability(each, "two-sided") for each in z],
            "estimate": self.measure.from_scale(params),
            **{end: self.measure.from_scale(values.to_numpy()) for end, values in ends.items()},
        }
        return pd.DataFrame(columns, ends.index, copy=True)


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
