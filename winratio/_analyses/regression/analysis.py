"""What a win regression found."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from winratio._analyses.regression.equations import Solution
from winratio._base import sources
from winratio._base.messages import Caution, check_probability
from winratio._base.statements import Statement, all_named
from winratio._core.inference.measures import Measure
from winratio._core.inference.normal import JointTest, quantile, tail_probability, wald_test
from winratio._data.checksum import Checksum
from winratio._data.covariates import Covariates
from winratio._endpoints.base import Component, Endpoint, Hierarchy
from winratio._fit.imputation_model import ModelTerms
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
    patients: tuple[ModelTerms, list[Component], np.ndarray] | None = None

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
    return [Statement("the model", text, cited), Statement("the model", reading)]
