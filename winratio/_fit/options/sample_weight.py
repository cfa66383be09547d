"""`sample_weight`: fixed weights of the patients, such as a survey's."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from winratio._base.messages import warn
from winratio._base.statements import ADVICE, Statement, for_reader
from winratio._core.moments.design import Design
from winratio._data.input_checks import row_checks
from winratio._data.strata import read_patient_weights
from winratio._fit.option import Option
from winratio._fit.plan import Plan, Trial
from winratio._fit.units import Units

# The variance of weights of mean 1 that differ by about a tenth.
_NEGLIGIBLE = 0.01


@dataclass(frozen=True)
class SampleWeight(Option):
    weights: np.ndarray

    argument = "sample_weight"
    weights_patients = True
    is_adjustment = False
    heading = "Weights"

    @classmethod
    def is_chosen(cls, plan: Plan) -> bool:
        return plan.weighted

    @classmethod
    def read(cls, trial: Trial) -> Self:
        column = trial.vectors[1].take(trial.table.rows)
        weights = read_patient_weights(column, trial.design.treated, trial.strata)
        row_checks.counts_as_weights(trial.table, column, weights, trial.outcome_columns)
        _warn_if_they_cancel(weights, trial)
        return cls(weights)

    @classmethod
    def statements(cls, plan: Plan) -> list[Statement]:
        within = " of each stratum or set" if plan.group_columns else ""
        text = (
            "Each pair has the product of its patients' given weights, which are taken as fixed "
            f"and rescaled to the mean 1 in each arm{within}."
        )
        return [for_reader("given weights", text)]

    def weigh(self, design: Design) -> Design:
        return design.weighted(self.weights)

    def remedy(self, plan: Plan, units: Units) -> str | None:
        if units.design.share_kept_by_weights > 0.7:
            return None
        return "Trim the largest weights."


def _warn_if_they_cancel(weights: np.ndarray, trial: Trial) -> None:
    """Warn of weights that differ mainly between strata, since rescaling takes that out."""
    design = trial.design
    if np.ptp(weights) == 0:
        return
    if design.weighted(weights).patient_weights is None:
        warn(
            "constant-weights",
            "sample_weight changes nothing here: it is constant within each arm of each stratum "
            f"or set. {ADVICE}To weight those, pass a mapping as strata_weights.",
        )
        return
    if isinstance(trial.plan.strata_weights, dict):
        return
    weights = weights / weights.max()
    weights /= weights.mean()
    of_strata = np.bincount(design.strata, weights) / (design.m + design.n)
    of_arms = np.bincount(design.stratum_arms, weights) / design.arm_sizes
    between = of_strata[design.strata].var()
    within = (weights - of_arms[design.stratum_arms]).var()
    if between > max(within, _NEGLIGIBLE):
        warn(
            "weights-between-strata",
            f"Most of the spread of sample_weight ({between / (between + within):.0%}) lies "
            f"between strata or sets, where it cancels. {ADVICE}To weight those, pass each one's "
            "total weight in a mapping as strata_weights.",
        )
