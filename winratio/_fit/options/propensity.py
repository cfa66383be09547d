"""`propensity=`: weights from a logistic model of the arm z, with fitted chances e.

Its columns D are an intercept for each stratum, and the confounders. The weights were estimated,
so with λ_i the slope of i's log weight by the linear predictor:

    J = Σ e_i (1 - e_i) D_i D_i'      G = Σ λ_i D_i a_i'
    influence: a_i + (z_i - e_i) G' J⁻¹ D_i

The strata are pooled by the estimand's population, to which patient i adds h_i. Their weights
then vary too, which adds h_i (θ_s - θ) / Σ h to the influence value, and h_i's own slope likewise
to G.
"""

import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import expit, ndtri

from winratio._base.messages import check_choice, listed, shown, warn
from winratio._base.parallel import Workers
from winratio._base.statements import ADVICE, Statement, all_named, for_reader
from winratio._base.wording import percent
from winratio._core.inference.type_one_error import MOST_BIAS
from winratio._core.influence.collinearity import centred, check_enough_patients
from winratio._core.influence.influence_values import Projection
from winratio._core.models import logistic
from winratio._core.moments.design import Design
from winratio._data.covariates import Covariates
from winratio._fit.option import Option
from winratio._fit.options.baseline import informative, read_baseline
from winratio._fit.options.censoring import UNWEIGHTED_CURVES
from winratio._fit.options.matched import NOT_BETWEEN_PATIENTS, Matched
from winratio._fit.options.peron import Peron
from winratio._fit.options.sample_weight import SampleWeight
from winratio._fit.plan import POOLING, Plan, Trial
from winratio._fit.units import AdjustedPatients, Units, with_influence

_ESTIMANDS = {
    "ate": "the effect in all patients (ATE)",
    "att": "the effect in the treated (ATT)",
    "overlap": "the effect in those who could have had either arm (overlap weights)",
}
# The standard deviation of the log odds of treatment from which overlap is poor.
_POOR_OVERLAP = {"ate": 1.5, "att": 1.2, "overlap": np.inf}
# The usual limit on a standardised difference. One outlier should not make a spread.
_POOR_BALANCE = 0.1
_LARGEST_SQUARE = 16
# The chance that any product of two confounders looks unbalanced by luck alone.
_FALSE_ALARMS = 0.005
_NAMED_AS_A_SCORE = re.compile(r"(logit.?)?(ps|p.?score|prop.?score|propensity.*|ps_.*)", re.I)


class Model(NamedTuple):
    """For each patient, the confounders, the chance of treatment, and what the estimand takes."""

    x: np.ndarray
    log_odds: np.ndarray
    weights: np.ndarray
    # λ; and h with its slope by the log odds.
    slopes: np.ndarray
    h: np.ndarray
    h_slopes: np.ndarray


class Balance(NamedTuple):
    """Standardised differences of means, treated less controls."""

    names: list[Any]
    before: np.ndarray
    after: np.ndarray


@dataclass(frozen=True)
class Propensity(Option):
    model: Model
    # The confounders in the model, and which of them are amounts and no dummies.
    names: list[Any]
    is_amount: np.ndarray
    differences: Balance
    # Other strata_weights than the default are obeyed, and the estimand is then not met.
    pools_by_estimand: bool
    weights: np.ndarray

    argument = "propensity="
    conflicts: ClassVar = {
        Peron: UNWEIGHTED_CURVES,
        SampleWeight: "each sets the patients' weights. Keep one",
        Matched: NOT_BETWEEN_PATIENTS,
    }
    weights_patients = True
    makes_shares = "weighted"
    units = AdjustedPatients
    heading = "Propensity"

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
        confounders = read_baseline(trial.table, columns, trial.criteria)
        _warn_of_a_fitted_score(confounders, design.treated)
        x, names = informative(confounders, design, "the propensity model")
        smaller_arm = min(design.m.sum(), design.n.sum())
        check_enough_patients("propensity columns", len(names), smaller_arm, confounders.sources)
        model = _fit(x, names, design, plan.estimand)
        is_amount = confounders.are_amounts[[confounders.names.index(name) for name in names]]
        pools_by_estimand = len(design.m) == 1 or plan.strata_weights == "mantel-haenszel"
        weighted = _weighted(design, model, pools_by_estimand)
        balance = _balance(confounders, weighted)
        return cls(model, names, is_amount, balance, pools_by_estimand, model.weights)

    def weigh(self, design: Design) -> Design:
        return _weighted(design, self.model, self.pools_by_estimand)

    def baseline_columns(self) -> dict[Any, np.ndarray]:
        return dict(zip(self.names, self.model.x.T, strict=True))

    def adjust(self, units: Units, workers: Workers) -> Units:
        design, model, influence = units.design, self.model, units.patient_influence()
        slopes = influence.over_strata(design) * model.slopes
        through_strata = np.zeros_like(slopes)
        if self.pools_by_estimand:
            theta = influence.theta @ design.strata_weights
            gaps = (influence.theta - theta[..., None])[..., design.strata] / model.h.sum()
            through_strata = gaps * model.h
            slopes += gaps * model.h_slopes

        e = expit(model.log_odds)
        D, J_inverse = logistic.columns_and_inverse(model.x, design.strata, e)
        model_influence = sparse.diags_array(design.treated - e) @ D @ J_inverse
        G = slopes.reshape(-1, len(e)) @ D
        shared = through_strata + (G @ model_influence.T).reshape(slopes.shape)
        projection = Projection(
            -model_influence, sparse.diags_array(model.slopes) @ D, np.ones(len(e))
        )
        adjusted = replace(influence, shared=shared, projection=projection)
        return with_influence(units, adjusted, self.argument)

    def validity_warning(self, plan: Plan, units: Units) -> str | None:
        design = units.design.weighted(self.weights)  # Without any weights for censoring.
        return (
            self._poor_overlap(plan, design)
            or self._poor_balance(plan, design)
            or self._unbalanced_product(design, units)
        )

    def _unbalanced_product(self, design: Design, units: Units) -> str | None:
        """Each of two confounders may be balanced, and their product not. All run over pairs."""
        x = self.model.x.clip(-np.sqrt(_LARGEST_SQUARE), np.sqrt(_LARGEST_SQUARE))
        size, n_columns = x.shape
        if n_columns < 2:
            return None
        c, means = design.signed_weights(), x.T @ x / size

        def sum_of_products(weights: np.ndarray) -> np.ndarray:
            return (x.T * weights) @ x - weights.sum() * means

        def sum_of_their_squares(weights: np.ndarray) -> np.ndarray:
            about_zero = (x.T**2 * weights) @ x**2
            return about_zero - 2 * means * sum_of_products(weights) - weights.sum() * means**2

        differences, variances = sum_of_products(c), sum_of_their_squares(c**2).clip(1e-300)
        spreads = np.sqrt(sum_of_their_squares(np.ones(size)).clip(1e-300) / size)
        # How much a patient's result rises with the product turns its imbalance into a bias.
        net = np.subtract(*units.patient_influence().own.sum(axis=0))
        net = net * design.strata_weights[design.strata]
        slopes = sum_of_products(c * net) / variances
        bias = np.abs(differences * slopes) / (np.linalg.norm(net) or 1)
        critical = -ndtri(_FALSE_ALARMS / (n_columns * (n_columns - 1)))
        least = np.maximum(_POOR_BALANCE * spreads, critical * np.sqrt(variances))
        is_poor = np.triu((np.abs(differences) > least) & (bias > MOST_BIAS), 1)
        if not is_poor.any():
            return None
        i, j = np.unravel_index(np.where(is_poor, bias, 0).argmax(), bias.shape)
        return (
            f"Weighting leaves the product of {shown(self.names[i])} and {shown(self.names[j])} "
            f"unbalanced: the arms differ in it by {abs(differences[i, j]) / spreads[i, j]:.2f} "
            "standard deviations, and it goes with the outcome, so the estimate may be confounded. "
            f"{ADVICE}Make a column of that product, and add it to propensity=."
        )

    def _poor_balance(self, plan: Plan, design: Design) -> str | None:
        """Warn if the weighted arms still differ in a confounder's mean or spread."""
        x = self.model.x
        squares = (x[:, self.is_amount] ** 2).clip(max=_LARGEST_SQUARE)
        columns = np.hstack([x, squares / squares.std(axis=0)])
        titles = [shown(name) for name in self.names]
        titles += [f"the spread of {titles[k]}" for k in np.flatnonzero(self.is_amount)]
        c = design.signed_weights()
        differences = np.abs(c @ columns)
        std_errors = np.sqrt(c**2 @ centred(columns, design.strata) ** 2)
        # The model all but balances the means, but leaves the spreads to chance.
        beyond_chance = np.where(np.arange(len(titles)) < x.shape[1], 1.5, 3.5) * std_errors
        is_poor = differences > np.maximum(_POOR_BALANCE, beyond_chance)
        if not is_poor.any():
            return None
        worst = int(np.where(is_poor, differences, 0).argmax())
        remedy = "Add a square or a logarithm of it"
        if plan.estimand != "overlap" and worst < x.shape[1]:
            remedy += ", or use estimand='overlap', which balances the means"
        return (
            f"Weighting leaves poor balance in {titles[worst]}: the arms still differ by "
            f"{differences[worst]:.2f} standard deviations, so the estimate may be confounded. "
            f"{ADVICE}{remedy}."
        )

    def _poor_overlap(self, plan: Plan, design: Design) -> str | None:
        """Judge overlap by the log odds. The largest weights may be absent just by chance."""
        spread = centred(self.model.log_odds[:, None], design.strata).std()
        if spread <= _POOR_OVERLAP[plan.estimand]:
            return None
        return (
            f"The arms overlap poorly in {listed(plan.propensity)}: weighting leaves one with "
            f"{percent(design.share_kept_by_weights, least=0)} of its size, and the interval is "
            f"too short. {ADVICE}Use estimand='overlap'."
        )

    def remedy(self, plan: Plan, units: Units) -> str:
        if plan.estimand != "overlap" and units.design.share_kept_by_weights < 0.8:
            return "Use estimand='overlap', whose weights are less uneven."
        return "Use fewer confounders, if any can be spared."

    @classmethod
    def statements(cls, plan: Plan) -> list[Statement]:
        within = " within each stratum" if plan.strata and not cls.pooling(plan) else ""
        text = (
            "Patients are weighted by propensity scores from a logistic model of "
            f"{all_named([*plan.propensity, *plan.strata])}, for {_ESTIMANDS[plan.estimand]}"
            f"{within}. This assumes that no confounder is left out."
        )
        return [for_reader("propensity weights", text)]

    @classmethod
    def pooling(cls, plan: Plan) -> list[Statement]:
        if not plan.strata or plan.strata_weights != "mantel-haenszel":
            return []
        text = "The strata are pooled in proportion to their shares of the target population."
        return [for_reader(POOLING, text)]

    def notes(self, plan: Plan) -> list[str]:
        if not plan.strata:
            return []
        return ["A stratum's own interval takes the weights as fixed."]

    def balance(self) -> pd.DataFrame:
        names, before, after = self.differences
        index = pd.Index(names, name="covariate", tupleize_cols=False)
        return pd.DataFrame({"before": before, "after": after}, index)


def _warn_of_a_fitted_score(confounders: Covariates, z: np.ndarray) -> None:
    """A score is known by its name, or by matching the share of patients who were treated."""
    for name, x, is_amount in zip(
        confounders.names, confounders.matrix.T, confounders.are_amounts, strict=True
    ):
        if not is_amount:
            continue
        is_a_score = _NAMED_AS_A_SCORE.fullmatch(str(name)) is not None
        is_a_chance = x.min() > 0 and x.max() < 1
        if is_a_chance and not is_a_score and len(confounders.names) == 1:
            D = np.column_stack([np.ones(len(x)), (x - x.mean()) / x.std()])
            # Both statistics of misfit are about normal if x is the chance of treatment.
            misfit = np.abs((z - x) @ D) / np.sqrt((x * (1 - x)) @ D**2)
            relation = np.corrcoef(x, z)[0, 1] * np.sqrt(len(x))
            is_a_score = misfit.max() < 3 < relation
        if is_a_score and (is_a_chance or "logit" in str(name).lower()):
            warn(
                "fitted-score",
                f"{shown(name)} looks like a fitted propensity score, but propensity= takes the "
                f"confounders, and fits its own model to them. {ADVICE}List those; or pass your "
                "own weights, such as 1 / score and 1 / (1 - score), as sample_weight.",
                about=name,
            )


def _fit(x: np.ndarray, names: list[Any], design: Design, estimand: str) -> Model:
    z = design.treated
    log_odds = logistic.fit(x, names, design)
    e, rest = expit(log_odds), expit(-log_odds)
    # The chances of the arm that the patient had, and of the other.
    own, other = np.where(z, e, rest), np.where(z, rest, e)
    zeros = np.zeros(len(z))
    if estimand == "ate":
        return Model(x, log_odds, 1 / own, np.where(z, -rest, e), h=zeros + 1, h_slopes=zeros)
    if estimand == "att":
        weights = np.where(z, 1, other / own)
        return Model(x, log_odds, weights, np.where(z, 0.0, 1.0), h=zeros + z, h_slopes=zeros)
    h = e * rest
    return Model(x, log_odds, other, np.where(z, -e, rest), h=h, h_slopes=h * (rest - e))


def _weighted(design: Design, model: Model, pools_by_estimand: bool) -> Design:
    if pools_by_estimand:
        design = design.with_strata_weights(np.bincount(design.strata, model.h))
    return design.weighted(model.weights)


def _balance(covariates: Covariates, design: Design) -> Balance:
    """Both differences are in units of the unweighted spread, as pooled over the two arms."""
    x = centred(covariates.matrix, np.zeros_like(design.strata))
    z = design.treated
    ddof = int(min(z.sum(), (~z).sum()) > 1)
    spread = np.sqrt((x[z].var(axis=0, ddof=ddof) + x[~z].var(axis=0, ddof=ddof)) / 2)
    differences = x[z].mean(axis=0) - x[~z].mean(axis=0), design.signed_weights() @ x
    before, after = differences / np.where(spread > 0, spread, 1)
    return Balance(covariates.names, before, after)
