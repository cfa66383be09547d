"""Clusters of patients who are not independent, after Bell and McCaffrey.

With f_gc cluster g's share of cell c, and a_gc the sum of those patients' terms:

    s_g = Σ_c a_gc / (1 - f_gc)^κ       Cov = Σ s_g s_g'       df = (tr K)² / Σ K_gh²
    K = Σ_c (w_c² / k_c) L_c (diag f_c - f_c f_c') L_c,  with L_c = diag (1 - f_gc)^(-1/2)
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from winratio._moments.design import Design, make_design


class Parts(NamedTuple):
    """The `cluster`, `cell` and share `f` of each part with patients, and each patient's part."""

    cluster: np.ndarray
    cell: np.ndarray
    f: np.ndarray
    of_patient: np.ndarray


def parts_of(clusters: np.ndarray, cells: np.ndarray) -> Parts:
    sizes = np.bincount(cells)
    keys, of_patient, counts = np.unique(clusters * len(sizes) + cells, False, True, True)
    cluster, cell = np.divmod(keys, len(sizes))
    return Parts(np.unique(cluster, return_inverse=True)[1], cell, counts / sizes[cell], of_patient)


def covariance(terms: np.ndarray, parts: Parts, kappa: float) -> np.ndarray:
    inflation = (1 - parts.f) ** -kappa
    s = np.array(
        [np.bincount(parts.cluster, np.bincount(parts.of_patient, a) * inflation) for a in terms]
    )
    return s @ s.T


def degrees_of_freedom(parts: Parts, scales: np.ndarray) -> float:
    """`scales` has each cell's w_c² / k_c. K is diag(D) - U U', which is never formed."""
    cluster, cell, f, _ = parts
    D = np.bincount(cluster, scales[cell] * f / (1 - f))
    u = f * np.sqrt(scales[cell] / (1 - f))
    U = sparse.csr_array((u, (cluster, cell)))
    # U'U and U U' have the same sum of squares. Take the one with fewer entries.
    by_cell = (np.bincount(cluster) ** 2).sum() < (np.bincount(cell) ** 2).sum()
    gram = U.T @ U if by_cell else U @ U.T
    return float(scales.sum() ** 2 / (D @ D - 2 * D[cluster] @ u**2 + gram.data @ gram.data))


def lie_in_one_cell(clusters: np.ndarray, design: Design) -> bool:
    """Say whether each cluster lies in one arm and one stratum, and so can be relabelled whole."""
    return bool((_a_cell_of_each(clusters, design)[clusters] == design.cells).all())


def design_of_clusters(clusters: np.ndarray, design: Design) -> Design:
    """Return the design of the clusters themselves, each of which lies in one cell."""
    cells = _a_cell_of_each(clusters, design)
    return make_design(cells % 2 == 1, cells // 2)


def _a_cell_of_each(clusters: np.ndarray, design: Design) -> np.ndarray:
    cells = np.zeros(clusters.max() + 1, int)
    cells[clusters] = design.cells
    return cells


def permutation_variances(scores: np.ndarray, units: Design) -> np.ndarray:
    """Return each stratum's variance of wins - losses, the sum of its treated clusters' scores."""
    G = units.m + units.n
    return units.m * units.n / (G * (G - 1)) * units.sums(scores.astype(float) ** 2).sum(axis=0)
