"""`covariates=`: Koch's adjustment of a randomised trial for chance imbalance at baseline.

With σ_c the sign of the arm, b_i the rows of B and a_i those of A:

    d = Σ σ_c w_c x̄_c      b_i = σ_c w_c (x_i - x̄_c) / k_c      Γ = (B'B)⁻¹ B'A
    θ - Γ'd                 e_i = a_i - Γ'b_i                     h_i = b_i' (B'B)⁻¹ b_i
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from winratio._analysis.option import Option
from winratio._analysis.plan import Plan
from winratio._analysis.pooled import AnyAnalysis
from winratio._analysis.trial import Trial
from winratio._analysis.units import Units, with_terms
from winratio._columns.covariates import Covariates
from winratio._endpoints.base import in_words
from winratio._messages import shown
from winratio._moments.design import Design
from winratio._options.baseline import informative, read_baseline
from winratio._options.matched import NOT_BETWEEN_PATIENTS, Matched
from winratio._options.propensity import Propensity
from winratio._options.sample_weight import SampleWeight
from winratio._parallel import Workers
from winratio._terms.collinearity import centred, check_enough_patients, independent
from winratio._terms.terms import Projection, Terms


@dataclass(frozen=True)
class CovariateAdjustment(Option):
    # The columns to adjust for, in units of their spread.
    x: np.ndarray
    names: list[Any]
    # Dividing each e_i by 1 - h_i corrects the covariance in small trials.
    by_leverage: bool

    argument = "covariates="
    conflicts: ClassVar = {
        Propensity: "the first is for randomised trials, and the second for others. Keep one",
        SampleWeight: "the adjustment takes unweighted arms to be alike at baseline. Keep one",
        Matched: NOT_BETWEEN_PATIENTS,
    }
    makes_shares = "adjusted"

    @classmethod
    def is_chosen(cls, plan: Plan) -> bool:
        return bool(plan.covariates)

    @classmethod
    def columns(cls, plan: Plan) -> tuple[Hashable, ...]:
        return plan.covariates

    @classmethod
    def read(cls, trial: Trial) -> Self:
        plan = trial.plan
        columns = [trial.table.column(name) for name in plan.covariates]
        covariates = read_baseline(trial.table, columns, plan.endpoints)
        x, names = _usable(covariates, trial.design)
        # Clusters are corrected as wholes.
        return cls(x, names, by_leverage=plan.method == "bootstrap" and plan.clusters is None)

    def adjust(self, units: Units, workers: Workers) -> Units:
        terms = _adjusted(units.patient_terms(), units.design, self.x, self.by_leverage)
        return replace(with_terms(units, terms, self.argument), allows_for_leverage=True)

    def describe(self, analysis: AnyAnalysis) -> list[list[str]]:
        names = in_words(analysis.plan.covariates)
        return [
            ["Covariates:", f"adjusted for {names} (Koch); the effect is still the marginal one"]
        ]


def _usable(covariates: Covariates, design: Design) -> tuple[np.ndarray, list[Any]]:
    x, names = informative(covariates, design, "the covariates")
    if not names:
        return x, names
    has_weight = design.strata_weights[design.strata] > 0
    n_free = has_weight.sum() - 2 * (design.strata_weights > 0).sum()
    check_enough_patients("covariates", len(names), n_free, covariates.sources)
    varies = independent(centred(x, design.cells)[has_weight])
    if not varies.all():
        raise ValueError(
            f"The covariate {shown(names[varies.argmin()])} tells the arms apart, alone or with "
            "those before it. Adjust only for what was measured before randomisation."
        )
    return x, names


def _adjusted(terms: Terms, design: Design, x: np.ndarray, by_leverage: bool) -> Terms:
    if not x.shape[1]:
        return terms
    sign_by_size = np.where(design.treated, 1, -1) / design.cell_sizes[design.cells]
    b = sign_by_size[:, None] * centred(x, design.cells)
    d = np.array([np.bincount(design.strata, sign_by_size * column) for column in x.T])
    Q, R = np.linalg.qr(b * design.strata_weights[design.strata, None])
    R_inverse = np.linalg.inv(R)
    gamma = terms.pooled(design) @ Q @ R_inverse.T
    e = terms.own - gamma @ b.T
    # What the adjustment leaves of each patient's part in the estimate: 1 - d'(B'B)⁻¹ b_i.
    multipliers = 1 - Q @ (R_inverse.T @ d @ design.strata_weights)
    projection = Projection(Q, Q, multipliers)
    if by_leverage:
        e /= 1 - projection.leverage
    return Terms(terms.theta - gamma @ d, e, projection=projection)
