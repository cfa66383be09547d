"""What a win regression found."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from winratio._analysis.provenance import ONE_IMPUTED_TABLE
from winratio._columns.checksum import Checksum
from winratio._columns.covariates import Covariates
from winratio._endpoints.base import Endpoint
from winratio._inference.measures import Measure
from winratio._inference.normal import JointTest, quantile, tail_probability, wald_test
from winratio._messages import Caution, check_probability
from winratio._regression.equations import Solution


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
    recorded: tuple[Caution, ...]
    # The number of missing values at each tier.
    gaps: Sequence[int] = ()
    # What an imputed table says of how it was made.
    imputation: str | None = None
    endpoints: tuple[Endpoint, ...] = ()
    checksum: Checksum | None = None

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

    def describe(self) -> list[list[str]]:
        """Return the summary's lines on where its data sets come from, if there are several."""
        return []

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
        if self.describe():
            columns["df"] = self.df
        return pd.DataFrame(columns, ends.index, copy=True)
