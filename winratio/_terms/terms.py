"""Each patient's term: a_i = w_c p_i (r_i - θ_s), so that Σ a_i a_i' is the covariance of θ.

A cell c is one arm of one stratum s, whose weight is w_c. θ_s holds the stratum's proportions of
wins and losses, r_i the same in patient i's own pairs, and p_i is i's share of the cell.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from winratio._moments.design import Design
from winratio._moments.pooling import WinCounts

# A difference of proportions that is this small is rounding noise.
NOISE = 1e-13


class Projection(NamedTuple):
    """A model that is fitted to the patients turns their terms a into a - X Y'a.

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
class Terms:
    """`theta` is θ_s by [tier, wins or losses, stratum], and `own` a_i / w_c by [tier, 2, patient].

    `shared` is what a model of all strata together adds to the terms.
    """

    theta: np.ndarray
    own: np.ndarray
    shared: np.ndarray | None = None
    projection: Projection | None = None

    def pooled(self, design: Design) -> np.ndarray:
        """Return the terms of θ = Σ w_s θ_s."""
        terms = self.own * design.strata_weights[design.strata]
        return terms if self.shared is None else terms + self.shared


def from_counts(trial: WinCounts) -> Terms:
    return from_sums(trial.design, trial.by_tier())


def from_sums(design: Design, sums: np.ndarray) -> Terms:
    """`sums` has the treatment arm's wins and losses in each patient's pairs."""
    r = sums / design.cell_sizes[design.cells ^ 1]
    p = design.shares_of_cells()
    theta = np.array([[design.sums(p * side)[1] for side in tier] for tier in r])
    deviations = r - theta[..., design.strata]
    return Terms(theta, p * np.where(np.abs(deviations) < NOISE, 0, deviations))
