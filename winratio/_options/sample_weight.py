"""`sample_weight`: fixed weights of the patients, such as a survey's."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from winratio._analysis.option import Option
from winratio._analysis.plan import Plan
from winratio._analysis.trial import Trial
from winratio._columns.strata import read_patient_weights
from winratio._columns.suspicions import of_rows
from winratio._messages import warn
from winratio._moments.design import Design


@dataclass(frozen=True)
class SampleWeight(Option):
    weights: np.ndarray

    argument = "sample_weight"
    weights_patients = True
    is_adjustment = False

    @classmethod
    def is_chosen(cls, plan: Plan) -> bool:
        return plan.weighted

    @classmethod
    def read(cls, trial: Trial) -> Self:
        column = trial.vectors[1].take(trial.table.rows)
        weights = read_patient_weights(column, trial.design.treated, trial.strata)
        of_rows.counts_as_weights(trial.table, column, weights, trial.outcome_columns)
        return cls(weights)

    def weigh(self, design: Design) -> Design:
        weighted = design.weighted(self.weights)
        if weighted.patient_weights is None and np.ptp(self.weights) > 0:
            warn(
                "sample_weight changes nothing here: it is constant within each arm of each "
                "stratum or set. To weight those, pass a mapping as strata_weights."
            )
        return weighted
