"""What a win regression found, and its summary."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from winratio._columns.covariates import Covariates
from winratio._endpoints.base import Description, in_words
from winratio._inference.measures import Measure
from winratio._inference.normal import SMALLEST_PVALUE, tail_probability
from winratio._inference.regression import Solution
from winratio._messages import check_probability, counted
from winratio._results import sections, wording
from winratio._results.rendering import Summary, Table


class Regression(NamedTuple):
    measure: Measure
    solution: Solution
    covariates: Covariates
    n_patients: int
    strata: tuple[Hashable, ...]
    n_strata: int
    descriptions: list[Description]
    notes: tuple[str, ...]

    def intervals(self, alpha: float) -> pd.DataFrame:
        check_probability("alpha", alpha)
        params, cov, *_ = self.solution
        reach = -special.ndtri(alpha / 2) * np.sqrt(cov.diagonal())
        names = pd.Index(self.covariates.names, name="covariate", tupleize_cols=False)
        return pd.DataFrame({"low": params - reach, "high": params + reach}, names)

    def table(self, alpha: float) -> pd.DataFrame:
        params, std_errors = self.solution.params, np.sqrt(self.solution.cov.diagonal())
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


def summarise_regression(found: Regression, alpha: float) -> Summary:
    name, (_, _, n_pairs, n_decided) = found.measure.name, found.solution
    pairs = f"{n_pairs:,}, of which {wording.percent(n_decided, n_pairs)} are decided"
    if found.strata:
        pairs += (
            f"; within {counted(found.n_strata, 'stratum', 'strata')} by {in_words(found.strata)}"
        )
    model = (
        "probabilistic index (ties count half)"
        if found.measure.tie_share
        else "proportional win fractions (ties are left out)"
    )
    setting = [["Model:", model], ["Patients:", f"{found.n_patients:,}"], ["Pairs:", pairs]]
    rows = [
        [
            str(row.Index),
            wording.number(row.coefficient),
            wording.number(row.std_error),
            f"{row.statistic:.2f}",
            wording.pvalue(row.pvalue),
            *map(wording.number, (row.estimate, row.low, row.high)),
        ]
        for row in found.table(alpha).itertuples()
    ]
    meaning = (
        f"Each {name} is that of a patient with one unit more of the covariate, against one who "
        "is alike in the others. P-values are two-sided, from the sandwich variance."
    )
    tables = [
        Table(setting),
        Table(rows, ["", "coef", "std err", "z", "p-value", name, *sections.ends(alpha)]),
        *([Table(_levels(found))] if found.covariates.references else []),
        sections.rules(found.descriptions),
        sections.notes([meaning, *found.notes]),
    ]
    return Summary("Win regression", tables)


def _levels(found: Regression) -> list[list[str]]:
    """Name each reference level, and test a covariate's dummies together by Wald's statistic."""
    (params, cov, *_), rows = found.solution, []
    for source, reference in found.covariates.references.items():
        own = np.flatnonzero([each == source for each in found.covariates.sources])
        text = f"the reference level is {reference}"
        if len(own) > 1:
            wald = params[own] @ np.linalg.solve(cov[np.ix_(own, own)], params[own])
            pvalue = max(special.chdtrc(len(own), wald), SMALLEST_PVALUE)
            text += f"; joint test chi2 = {wald:.2f} on {len(own)} df, {wording.p_equals(pvalue)}"
        rows.append([f"{source}:", text])
    return rows
