"""One arm's chance of not being lost, from a Cox model with a baseline for each stratum.

At a time s, n_s patients are at risk, k_s of them are followed further, and their relative risks
r = exp(x'β) add up to R_s. A patient's weight is exp(Σ r_i(s) h_s), over the times at risk, where

    h_s = log(n_s / k_s) n_s / R_s

is Breslow's step, in the form that gives Kaplan-Meier's curve exactly if there are no covariates.
With a_l the plain influence values, the model adds Σ_l a_l ∂ log(weight l) to a patient's own,
where ∂ is the derivative by that patient's case weight.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from winratio._base.caching import PickledWithoutCache, cached_property
from winratio._core.models.cox import CoxModel, Derivatives, RiskSets, sandwich

# A normal prior with this standard deviation, for a covariate's own, keeps a coefficient finite.
_PRIOR_SD = 2.5


class LossCovariate(NamedTuple):
    """It is 0 up to each patient's time `since`, a rank, and has that patient's value after it."""

    name: str
    values: np.ndarray
    # For a baseline column this is -1, and for an event that never came it is past every rank.
    since: np.ndarray
    # How much of the user's own unit one of `values` is.
    unit: float = 1.0


class FollowUp(NamedTuple):
    """The `patients` of one arm. The rest runs over them, and `ends` are ranks."""

    patients: np.ndarray
    ends: np.ndarray
    lost: np.ndarray
    strata: np.ndarray


@dataclass(frozen=True)
class LossModel(PickledWithoutCache):
    """Whatever it takes or returns for each patient runs over the patients of its `arm`."""

    arm: FollowUp
    covariates: tuple[LossCovariate, ...]
    # The patient of each of the Cox model's rows.
    owners: np.ndarray
    cox: CoxModel
    beta: np.ndarray
    derivatives: Derivatives | None

    @classmethod
    def fitted(cls, arm: FollowUp, covariates: Sequence[LossCovariate]) -> Self:
        owners, cox = _as_rows(arm, covariates)
        found = cox.fit() if covariates and arm.lost.any() else None
        beta, derivatives = found or (np.zeros(len(covariates)), None)
        return cls(arm, tuple(covariates), owners, cox, beta, derivatives)

    def log_weights(self) -> np.ndarray:
        risk, _, _, _, hazard = self._sums
        return np.bincount(self.owners, risk * self.cox.risk_sets.while_at_risk(hazard))

    def through_the_baseline(self, influence: np.ndarray) -> np.ndarray:
        """Return what estimating the baseline adds to the `influence` values, by [any, patient]."""
        sets = self.cox.risk_sets
        risk, n, k, R, hazard = self._sums
        added = np.zeros(influence.shape)
        for a, own in zip(influence, added, strict=True):
            A = sets.at_risk(a[self.owners] * risk)
            of_rows = sets.while_at_risk(A * (hazard / n + (1 - n / k) / R))
            of_rows -= risk * sets.while_at_risk(A * hazard / R)
            of_rows[sets.event] += (A * n / (R * k))[sets.time_of_event]
            own += np.bincount(self.owners, of_rows)
        return added

    def through_the_coefficients(self, influence: np.ndarray) -> np.ndarray:
        """Like `through_the_baseline`, for estimating β."""
        assert self.derivatives is not None
        residuals = np.array([np.bincount(self.owners, row) for row in self.derivatives.residuals])
        of_beta = np.linalg.solve(self.derivatives.information, residuals)
        return influence @ self._slopes_of_log_weights().T @ of_beta

    def test_of(self, added: LossCovariate, units: np.ndarray) -> tuple[float, np.ndarray]:
        """Judge one more covariate by the robust score test. `units` numbers the arm's patients.

        Return its z, and about how much it would change each patient's log weight.
        """
        owners, cox = _as_rows(self.arm, [*self.covariates, added])
        wider = replace(self, owners=owners, cox=cox, beta=np.append(self.beta, 0))
        _, score, information, residuals = cox.derivatives(wider.beta)
        step = np.linalg.solve(information, score)
        variance = sandwich(np.linalg.solve(information, residuals)[-1], units[owners])
        z = step[-1] / np.sqrt(variance) if variance > 1e-12 else 0.0
        return z, step @ wider._slopes_of_log_weights()

    @cached_property
    def _sums(self) -> tuple[np.ndarray, ...]:
        sets, risk = self.cox.risk_sets, np.exp(self.beta @ self.cox.x)
        n = sets.at_risk(np.ones(len(risk)))
        k = n - np.bincount(sets.time_of_event)
        R = sets.at_risk(risk)
        return risk, n, k, R, np.log(n / k) * n / R

    def _slopes_of_log_weights(self) -> np.ndarray:
        """Differentiate each patient's log weight by β, by [covariate, patient]."""
        sets = self.cox.risk_sets
        risk, _, _, R, hazard = self._sums
        slopes = []
        for column in self.cox.x:
            mean = sets.at_risk(risk * column) / R
            of_rows = column * sets.while_at_risk(hazard) - sets.while_at_risk(hazard * mean)
            slopes.append(np.bincount(self.owners, risk * of_rows))
        return np.array(slopes)


def _as_rows(arm: FollowUp, covariates: Sequence[LossCovariate]) -> tuple[np.ndarray, CoxModel]:
    """Split each patient's follow-up where a covariate changes. Return each row's patient too."""
    # On this axis a death comes before a dropout at one time, and a covariate changes after it.
    size = len(arm.ends)
    owners, start, stop = np.arange(size), np.zeros(size, int), 2 * arm.ends + arm.lost + 1
    event, changes = arm.lost, [2 * each.since[arm.patients] + 2 for each in covariates]
    for change in changes:
        cut = np.flatnonzero((start < change[owners]) & (change[owners] < stop))
        at = change[owners[cut]]
        owners, start = np.append(owners, owners[cut]), np.append(start, at)
        stop, event = np.append(stop, stop[cut]), np.append(event, event[cut])
        stop[cut], event[cut] = at, False
    x = np.zeros((len(covariates), len(owners)))
    for row, covariate, change in zip(x, covariates, changes, strict=True):
        row += covariate.values[arm.patients[owners]] * (change[owners] <= start)
        row -= row.mean()
    risk_sets = RiskSets(start, stop, event, arm.strata[owners])
    return owners, CoxModel(risk_sets, x, np.ones(len(owners)), penalty=1 / _PRIOR_SD**2)
