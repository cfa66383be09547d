"""Each patient's term: a_i = w_c p_i (r_i - θ_s), so that Σ a_i a_i' is the covariance of θ.

A cell c is one arm of one stratum s, whose weight is w_c. θ_s holds the stratum's proportions of
wins and losses, r_i the same in patient i's own pairs, and p_i is i's share of the cell.
"""

from dataclasses import dataclass

import numpy as np

from winratio._moments.design import Design
from winratio._moments.pooling import WinCounts

# A difference of proportions that is this small is rounding noise.
NOISE = 1e-13


@dataclass(frozen=True)
class Terms:
    """`theta` is θ_s by [tier, wins or losses, stratum], and `own` a_i / w_c by [tier, 2, patient].

    `shared` is what a model of all strata together adds to the terms.
    """

    theta: np.ndarray
    own: np.ndarray
    shared: np.ndarray | None = None

    def pooled(self, design: Design) -> np.ndarray:
        """Return the terms of θ = Σ w_s θ_s."""
        terms = self.own * design.strata_weights[design.strata]
        return terms if self.shared is None else terms + self.shared


def from_counts(trial: WinCounts) -> Terms:
    return from_sums(trial.design, trial.by_tier())


def from_sums(design: Design, sums: np.ndarray) -> Terms:
    """`sums` has the treatment arm's wins and losses in each patient's pairs."""
    sizes, weights = design.cell_sizes, design.patient_weights
    r = sums / sizes[design.cells ^ 1]
    p = (1 if weights is None else weights) / sizes[design.cells]
    theta = np.array([[design.sums(p * side)[1] for side in tier] for tier in r])
    deviations = r - theta[..., design.strata]
    return Terms(theta, p * np.where(np.abs(deviations) < NOISE, 0, deviations))
