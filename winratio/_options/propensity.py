"""`propensity=`: weights from a logistic model of the arm z on D = (1, x), with fitted chances e.

The weights were estimated, so with λ_i the slope of i's log weight by the linear predictor:

    J = Σ e_i (1 - e_i) D_i D_i'      G = Σ λ_i D_i a_i'      term: a_i + (z_i - e_i) G' J⁻¹ D_i
"""

import contextlib
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import expit

from winratio._analysis.analysis import Analysis
from winratio._analysis.option import Option
from winratio._analysis.plan import Plan
from winratio._analysis.pooled import AnyAnalysis
from winratio._analysis.trial import Trial
from winratio._analysis.units import Units, with_terms
from winratio._columns.covariates import Covariates
from winratio._endpoints.base import in_words
from winratio._messages import check_choice, listed, note, shown
from winratio._moments.design import Design
from winratio._options.baseline import read_baseline
from winratio._options.censoring import UNWEIGHTED_CURVES
from winratio._options.ipcw import Ipcw
from winratio._options.matched import NOT_BETWEEN_PATIENTS, Matched
from winratio._options.peron.option import Peron
from winratio._options.sample_weight import SampleWeight
from winratio._parallel import Workers
from winratio._terms.collinearity import centred, check_enough_patients, independent

_ESTIMANDS = {
    "ate": "the effect in all patients (ATE)",
    "att": "the effect in the treated (ATT)",
    "overlap": "the effect in those who could have had either arm (overlap weights)",
}
# The standard deviation of the log odds of treatment from which overlap is poor.
_POOR_OVERLAP = {"ate": 1.5, "att": 1.2}


class Model(NamedTuple):
    """The fitted model, with each patient's weight and λ; and the log odds' `spread`."""

    D: np.ndarray
    e: np.ndarray
    weights: np.ndarray
    slopes: np.ndarray
    spread: float


class Balance(NamedTuple):
    """Standardised differences of means, treated less controls."""

    names: list[Any]
    before: np.ndarray
    after: np.ndarray


@dataclass(frozen=True)
class Propensity(Option):
    model: Model
    differences: Balance

    argument = "propensity="
    conflicts: ClassVar = {
        Ipcw: UNWEIGHTED_CURVES,
        Peron: UNWEIGHTED_CURVES,
        SampleWeight: "each sets the patients' weights. Keep one",
        Matched: NOT_BETWEEN_PATIENTS,
    }
    weights_patients = True
    makes_shares = "weighted"

    @classmethod
    def is_chosen(cls, plan: Plan) -> bool:
        return bool(plan.propensity)

    @classmethod
    def check(cls, plan: Plan) -> None:
        check_choice("estimand", plan.estimand, _ESTIMANDS)
        if plan.estimand != "ate" and not plan.propensity:
            raise ValueError(
                f"estimand={plan.estimand!r} chooses propensity weights. Pass propensity=."
            )

    @classmethod
    def columns(cls, plan: Plan) -> tuple[Hashable, ...]:
        return plan.propensity

    @classmethod
    def read(cls, trial: Trial) -> Self:
        plan, design = trial.plan, trial.design
        columns = [trial.table.column(name) for name in plan.propensity]
        confounders = read_baseline(trial.table, columns, plan.endpoints)
        model = _fit(confounders, design.treated, plan.estimand)
        return cls(model, _balance(confounders, design.weighted(model.weights)))

    def weigh(self, design: Design) -> Design:
        return design.weighted(self.model.weights)

    def adjust(self, units: Units, workers: Workers) -> Units:
        design, terms = units.design, units.patient_terms()
        D, e = self.model.D, self.model.e
        J = D.T * (e * (1 - e)) @ D
        G = terms.pooled(design) * self.model.slopes @ D
        shared = G @ np.linalg.solve(J, D.T) * (design.treated - e)
        return with_terms(units, replace(terms, shared=shared), self.argument)

    def caution(self, analysis: Analysis) -> str | None:
        plan, design = analysis.plan, analysis.design
        if plan.estimand not in _POOR_OVERLAP:
            return None
        kept = (design.effective_sizes / design.weighted(None).effective_sizes).min()
        if self.model.spread <= _POOR_OVERLAP[plan.estimand] and kept >= 0.3:
            return None
        return (
            f"The arms overlap poorly in {listed(plan.propensity)}: weighting leaves one with "
            f"{kept:.0%} of its size, and the interval is too short. Use estimand='overlap'."
        )

    def describe(self, analysis: AnyAnalysis) -> list[list[str]]:
        plan = analysis.plan
        text = (
            f"weighted by a logistic model of {in_words(plan.propensity)}, for "
            f"{_ESTIMANDS[plan.estimand]}. It assumes that no confounder is left out."
        )
        return [["Propensity:", text]]

    def notes(self, plan: Plan) -> list[str]:
        if not plan.strata:
            return []
        return ["A stratum's own interval takes the weights as fixed."]

    def balance(self) -> pd.DataFrame:
        names, before, after = self.differences
        index = pd.Index(names, name="covariate", tupleize_cols=False)
        return pd.DataFrame({"before": before, "after": after}, index)


def _fit(covariates: Covariates, z: np.ndarray, estimand: str) -> Model:
    x = centred(covariates.matrix, np.zeros(len(z), int))
    kept = independent(x)
    names = np.array(covariates.names, object)
    if not kept.all():
        note(
            f"Dropped from the propensity model: {listed(names[~kept])}, as constant or a "
            "combination of the others."
        )
    check_enough_patients(
        "propensity columns", kept.sum(), min(z.sum(), (~z).sum()), covariates.sources
    )
    D = np.column_stack([np.ones(len(z)), x[:, kept] / x[:, kept].std(axis=0)])
    predictor = D @ _logistic(D, z, names[kept])
    e = expit(predictor)
    own = np.where(z, e, expit(-predictor))
    other = np.where(z, expit(-predictor), e)
    weights, slopes = {
        "ate": (1 / own, np.where(z, e - 1, e)),
        "att": (np.where(z, 1, other / own), np.where(z, 0.0, 1.0)),
        "overlap": (other, np.where(z, -e, 1 - e)),
    }[estimand]
    return Model(D, e, weights, slopes, float(predictor.std()))


def _balance(covariates: Covariates, design: Design) -> Balance:
    """Both differences are in units of the unweighted spread, as pooled over the two arms."""
    x = centred(covariates.matrix, np.zeros_like(design.strata))
    z = design.treated
    shares = design.strata_weights[design.strata] / design.cell_sizes[design.cells]
    if design.patient_weights is not None:
        shares = shares * design.patient_weights
    ddof = int(min(z.sum(), (~z).sum()) > 1)
    spread = np.sqrt((x[z].var(axis=0, ddof=ddof) + x[~z].var(axis=0, ddof=ddof)) / 2)
    differences = x[z].mean(axis=0) - x[~z].mean(axis=0), np.where(z, shares, -shares) @ x
    before, after = differences / np.where(spread > 0, spread, 1)
    return Balance(covariates.names, before, after)


def _logistic(D: np.ndarray, z: np.ndarray, names: np.ndarray) -> np.ndarray:
    # Importing it takes longer than most fits.
    from statsmodels.discrete.discrete_model import Logit

    model = Logit(z.astype(float), D, check_rank=False)
    steps = [np.zeros(D.shape[1])]
    with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
        model.fit(
            disp=False,
            tol=1e-10,
            maxiter=25,
            skip_hessian=True,
            warn_convergence=False,
            callback=steps.append,
        )
    if np.abs(steps[-1] - steps[-2]).max() < 1e-8:
        return steps[-1]
    # Under separation the coefficients run off along the direction that separates.
    running = np.abs(np.nan_to_num(steps[-1][1:]))
    raise ValueError(
        f"The propensity model does not converge: {shown(names[running.argmax()])}, alone or with "
        "others, separates the arms, so some patients have no counterpart in the other arm. Drop "
        "it, merge its levels, or keep only the patients who could have had either treatment."
    )
