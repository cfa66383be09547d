"""Each patient's influence value: a_i = w_s p_i (r_i - θ_s). Then Σ a_i a_i' is θ's covariance.

This is the empirical influence function of the U-statistic θ, the pooled proportions of wins and
of losses. A stratum s has the weight w_s and the proportions θ_s. r_i holds the proportions in
patient i's own pairs, and p_i is that patient's share of the arm within the stratum.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from winratio._core.moments.design import Design
from winratio._core.moments.pooling import WinCounts

# A difference of proportions that is this small is rounding noise.
NOISE = 1e-13


class Projection(NamedTuple):
    """A model that is fitted to the patients turns their influence values a into a - X Y'a.

    X and Y have a row for each patient, and may be sparse. The model also scales what each
    patient's outcome does to the estimate, by the `multipliers`.
    """

    X: np.ndarray | sparse.csr_array
    Y: np.ndarray | sparse.csr_array
    multipliers: np.ndarray

    @property
    def leverage(self) -> np.ndarray:
        return (self.X * self.Y).sum(axis=1)

    def take(self, patients: np.ndarray) -> "Projection":
        return Projection(self.X[patients], self.Y[patients], self.multipliers[patients])


@dataclass(frozen=True)
class InfluenceValues:
    """`theta` is θ_s by [tier, wins or losses, stratum], and `own` a_i / w_c by [tier, 2, patient].

    `shared` is what a model of all strata together adds to the influence values.
    """

    theta: np.ndarray
    own: np.ndarray
    shared: np.ndarray | None = None
    projection: Projection | None = None

    def over_strata(self, design: Design) -> np.ndarray:
        """Return the influence values of θ = Σ w_s θ_s."""
        influence = self.own * design.strata_weights[design.strata]
        return influence if self.shared is None else influence + self.shared


def from_counts(trial: WinCounts) -> InfluenceValues:
    return from_sums(trial.design, trial.by_tier())


def from_sums(design: Design, sums: np.ndarray) -> InfluenceValues:
    """`sums` has the treatment arm's wins and losses in each patient's pairs."""
    r = sums / design.n_opponents
    p = design.shares_of_arms()
    theta = np.array([[design.sums(p * side)[1] for side in tier] for tier in r])
    deviations = r - theta[..., design.strata]
    return InfluenceValues(theta, p * np.where(np.abs(deviations) < NOISE, 0, deviations))
