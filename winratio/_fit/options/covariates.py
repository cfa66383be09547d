"""`covariates=`: Koch's adjustment of a randomised trial for chance imbalance at baseline.

With σ_c the sign of the arm, b_i the rows of B and a_i those of A:

    d = Σ σ_c w_c x̄_c      b_i = σ_c w_c (x_i - x̄_c) / k_c      Γ = (B'B)⁻¹ B'A
    θ - Γ'd                 e_i = a_i - Γ'b_i                     h_i = b_i' (B'B)⁻¹ b_i
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from scipy import special

from winratio._base import sources
from winratio._base.messages import UndefinedStatisticError, shown
from winratio._base.parallel import Workers
from winratio._base.statements import ADVICE, Statement, all_named, for_reader
from winratio._core.inference.normal import tail_probability
from winratio._core.influence.collinearity import centred, check_enough_patients, independent
from winratio._core.influence.influence_values import InfluenceValues, Projection
from winratio._core.moments.design import Design
from winratio._data.covariates import Covariates
from winratio._fit.option import Option
from winratio._fit.options.baseline import informative, read_baseline
from winratio._fit.options.matched import NOT_BETWEEN_PATIENTS, Matched
from winratio._fit.options.propensity import Propensity
from winratio._fit.options.sample_weight import SampleWeight
from winratio._fit.plan import Plan, Trial
from winratio._fit.units import AdjustedPatients, Units, with_influence

_BEYOND_CHANCE = 0.001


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
    units = AdjustedPatients
    heading = "Covariates"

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
        covariates = read_baseline(trial.table, columns, trial.criteria)
        x, names = _usable(covariates, trial.design)
        # Clusters are corrected as wholes.
        return cls(x, names, by_leverage=plan.method == "bootstrap" and plan.clusters is None)

    def adjust(self, units: Units, workers: Workers) -> Units:
        influence = _adjusted(units.patient_influence(), units.design, self.x, self.by_leverage)
        return replace(with_influence(units, influence, self.argument), allows_for_leverage=True)

    def baseline_columns(self) -> dict[Any, np.ndarray]:
        return dict(zip(self.names, self.x.T, strict=True))

    def validity_warning(self, plan: Plan, units: Units) -> str | None:
        """Warn if the arms differ in a covariate by more than randomisation allows."""
        if not self.names:
            return None
        design = units.design
        signed_weights = design.signed_weights(weighted=False)
        d = signed_weights @ self.x
        # The covariance of d over all relabellings. x is centred within strata.
        sizes = design.m + design.n
        scales = design.strata_weights**2 * (1 / design.m + 1 / design.n) / (sizes - 1)
        cov = self.x.T * scales[design.strata] @ self.x
        z = np.abs(d) / np.sqrt(cov.diagonal())
        worst = int(z.argmax())
        together = special.chdtrc(len(d), d @ np.linalg.solve(cov, d))
        singly = len(d) * tail_probability(z[worst], "two-sided")
        if min(together, singly) > _BEYOND_CHANCE:
            return None
        clusters = units.groups
        if clusters is not None and _is_chance(signed_weights * self.x[:, worst], clusters):
            return None
        return (
            f"The arms differ in the covariate {shown(self.names[worst])} by {z[worst]:.1f} "
            f"standard errors, far more than randomisation allows. {ADVICE}If it was measured "
            "after randomisation, drop it: it adjusts the effect away. If the arms were not "
            "randomised, use propensity=."
        )

    def remedy(self, plan: Plan, units: Units) -> str | None:
        if len(self.names) < 0.1 * units.design.effective_sizes.min():
            return None
        return "Use fewer covariates."

    @classmethod
    def statements(cls, plan: Plan) -> list[Statement]:
        text = (
            f"The marginal effect is adjusted for {all_named(plan.covariates)}, by "
            "randomisation-based analysis of covariance."
        )
        return [for_reader("covariates", text, sources.KOCH_1998)]


def _is_chance(differences: np.ndarray, clusters: np.ndarray) -> bool:
    """Judge the sum of the patients' `differences` by Student's t over whole clusters."""
    sums = np.bincount(clusters, differences)
    std_error = sums.std(ddof=1) * np.sqrt(len(sums))
    critical = -special.stdtrit(len(sums) - 1, _BEYOND_CHANCE)
    return bool(abs(sums.sum()) <= critical * std_error)


def _usable(covariates: Covariates, design: Design) -> tuple[np.ndarray, list[Any]]:
    x, names = informative(covariates, design, "the covariates")
    if not names:
        return x, names
    has_weight = design.strata_weights[design.strata] > 0
    n_free = has_weight.sum() - 2 * (design.strata_weights > 0).sum()
    check_enough_patients("covariates", len(names), n_free, covariates.sources)
    varies = independent(centred(x, design.stratum_arms)[has_weight])
    if not varies.all():
        raise UndefinedStatisticError(
            f"The covariate {shown(names[varies.argmin()])} tells the arms apart, alone or with "
            "those before it. Adjust only for what was measured before randomisation."
        )
    return x, names


def _adjusted(
    influence: InfluenceValues, design: Design, x: np.ndarray, by_leverage: bool
) -> InfluenceValues:
    if not x.shape[1]:
        return influence
    sign_by_size = np.where(design.treated, 1, -1) / design.arm_sizes[design.stratum_arms]
    b = sign_by_size[:, None] * centred(x, design.stratum_arms)
    d = np.array([np.bincount(design.strata, sign_by_size * column) for column in x.T])
    Q, R = np.linalg.qr(b * design.strata_weights[design.strata, None])
    R_inverse = np.linalg.inv(R)
    gamma = influence.over_strata(design) @ Q @ R_inverse.T
    e = influence.own - gamma @ b.T
    # What the adjustment leaves of each patient's part in the estimate: 1 - d'(B'B)⁻¹ b_i.
    multipliers = 1 - Q @ (R_inverse.T @ d @ design.strata_weights)
    projection = Projection(Q, Q, multipliers)
    shared = influence.shared
    if by_leverage:
        e /= 1 - projection.leverage
        shared = None if shared is None else shared / (1 - projection.leverage)
    return InfluenceValues(influence.theta - gamma @ d, e, shared, projection)
