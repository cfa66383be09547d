"""Fit a trial again with its patients in other arms, without comparing them again."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from winratio._base.caching import cached_property
from winratio._base.parallel import Workers
from winratio._core.counting.patient_counts import PatientCounts
from winratio._core.inference.measures import WIN_RATIO
from winratio._core.inference.normal import Inference
from winratio._core.moments.design import Design
from winratio._core.moments.pooling import WinCounts, count_trial
from winratio._core.tiers.kinds import calls_user_code, hierarchy_scores
from winratio._fit.estimators.reading import design_of
from winratio._fit.option import Option
from winratio._fit.trial import Trial
from winratio._fit.units import Units

# Up to here, a product with the matrix of all pairs is quicker than counting anew.
_MOST_PATIENTS = 1_200
# A user's own rule is slow, so its matrix is kept as far as memory allows.
_MOST_PATIENTS_WITH_A_CUSTOM_RULE = 6_000


class _CountsFromMatrix(PatientCounts):
    """The whole hierarchy is one tier, whose wins and losses are by [2, patient, opponent]."""

    def __init__(self, outcomes: np.ndarray, design: Design) -> None:
        super().__init__([], design.treated, design.strata, design.patient_weights, Workers())
        self.outcomes = outcomes

    def _against_other_arm(self, weights: np.ndarray | None, **options: Any) -> np.ndarray:
        if weights is not None and weights.ndim > 1:
            return np.stack([self._against_other_arm(kind) for kind in weights.T], axis=-1)
        arms = np.array([self.treated, ~self.treated], self.outcomes.dtype)
        if weights is not None:
            # As whole numbers, weights add up to the same in any order.
            scale = 2.0 ** np.floor(52 - np.log2(weights.sum()))
            arms = arms * np.rint(scale * weights)
        against_treated, against_controls = (self.outcomes @ arm for arm in arms)
        sums = np.where(self.treated, against_controls, against_treated)[None]
        return sums.astype(np.int32) if weights is None else sums / scale


@dataclass(frozen=True)
class RelabelledFits:
    trial: Trial
    options: tuple[Option, ...]

    def statistic(self, treated: np.ndarray) -> float:
        """Return the studentised statistic if these patients were the treated."""
        trial, plan = self.trial, self.trial.plan
        design = design_of(treated, trial.strata, plan.strata_weights)
        options = [option.relabelled(replace(trial, design=design)) for option in self.options]
        for option in options:
            design = option.weigh(design)

        if self._outcomes is None:
            units = Units(count_trial(trial.tiers, design, Workers()))
        else:
            units = Units(WinCounts(design, _CountsFromMatrix(self._outcomes, design)))
        for option in options:
            units = option.adjust(units, Workers())
        pooled = units.pooled(plan.method)
        return studentised(plan.infer(plan.measure, pooled))

    @cached_property
    def _outcomes(self) -> np.ndarray | None:
        tiers, strata = self.trial.tiers, self.trial.design.strata
        is_custom = any(map(calls_user_code, tiers))
        most = _MOST_PATIENTS_WITH_A_CUSTOM_RULE if is_custom else _MOST_PATIENTS
        # The permutation variance needs the pairs within the arms too.
        if len(strata) > most or self.trial.plan.method == "permutation":
            return None
        patients = np.arange(len(strata))
        scores = hierarchy_scores(tiers, patients[:, None], patients[None, :])
        scores *= strata[:, None] == strata
        is_weighted = any(option.weights_patients for option in self.options)
        return np.array([scores > 0, scores < 0], np.float64 if is_weighted else np.float32)


def studentised(inference: Inference) -> float:
    """An effect with no standard error, as when one arm never loses, is as extreme as can be."""
    if not np.isnan(inference.statistic):
        return inference.statistic
    if inference.measure == WIN_RATIO and np.isnan(inference.estimate):
        return 0.0  # Every pair is tied.
    direction = np.sign(np.round(inference.estimate - inference.measure.null, 12))
    return 0.0 if direction == 0 else float(direction * np.inf)
