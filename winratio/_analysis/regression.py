"""What a win regression found."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from winratio._columns.covariates import Covariates
from winratio._inference.measures import Measure
from winratio._inference.normal import tail_probability
from winratio._inference.regression import Solution
from winratio._messages import check_probability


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
        params, cov, *_ = self.solution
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
