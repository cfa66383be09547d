"""The variance between clusters, with Bell and McCaffrey's correction.

In the working model, the patients' true influence values are independent, with the variances
Φ = diag (w_c p_i)². M takes them to the influence values that are seen: it centres each arm by p_i,
and then applies the projection of a fitted model. Column g of C has a multiplier for cluster g's
patients.

    K₀ = C'MΦM'C      L_g² = (C'ΦC)_gg / K₀_gg      s_g = L_g (C'e)_g
    Cov = Σ s_g s_g'      K = L K₀ L      df = (tr K)² / Σ K_gh²

With no weights and no model, each cluster's part of each arm is corrected on its own instead: by
(1 - f)^(-1/2), where f is its share of the arm. For clusters within one arm, the two agree.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from winratio._core.influence.influence_values import Projection
from winratio._core.moments.design import Design, make_design

# A model that leaves this little of a cluster's variance has fitted that cluster exactly.
_FITTED_EXACTLY = 1e-9


class Correction(NamedTuple):
    """Each influence value is multiplied by its factor before a cluster's are added up."""

    factors: np.ndarray
    df: float
    # The share of the true variance that the uncorrected sums would show.
    variance_share: float


def covariance(influence: np.ndarray, clusters: np.ndarray) -> np.ndarray:
    s = np.array([np.bincount(clusters, side) for side in influence])
    return s @ s.T


def shares_of_parts(clusters: np.ndarray, stratum_arms: np.ndarray) -> np.ndarray:
    """Return f: for each patient, the share of the arm that is in the patient's cluster."""
    sizes = np.bincount(stratum_arms)
    keys = clusters * len(sizes) + stratum_arms
    _, part, part_sizes = np.unique(keys, return_inverse=True, return_counts=True)
    return part_sizes[part] / sizes[stratum_arms]


def correction(
    clusters: np.ndarray,
    stratum_arms: np.ndarray,
    w: np.ndarray,
    weights: np.ndarray | None,
    projection: Projection | None,
) -> Correction:
    """Every argument runs over patients. `weights` have the mean 1 in each arm."""
    p = (1 if weights is None else weights) / np.bincount(stratum_arms)[stratum_arms]
    phi = (w * p) ** 2
    if projection is not None:
        multipliers = projection.multipliers
        true = np.bincount(clusters, phi * multipliers**2)
    elif weights is not None:
        multipliers = np.ones(len(p))
        true = np.bincount(clusters, phi)
    else:
        multipliers = 1 / np.sqrt(1 - shares_of_parts(clusters, stratum_arms))
        true = np.bincount(clusters, phi)
    D, F, Z = _residual_covariance(
        _by_group(multipliers, clusters), stratum_arms, p, phi, projection
    )

    low_rank_diagonal = 2 * (F * Z.T).sum(axis=1)
    diagonal = D + low_rank_diagonal
    is_seen = diagonal > _FITTED_EXACTLY * true.max()
    if not is_seen.any():
        return Correction(np.zeros(len(p)), np.inf, 0.0)
    L_squared = np.where(is_seen, true / np.where(is_seen, diagonal, 1), 0)
    L = sparse.diags_array(np.sqrt(L_squared))
    squares = (L_squared * D) @ (L_squared * (D + 2 * low_rank_diagonal))
    squares += _sum_of_squares(L @ F, Z @ L)
    df = float((L_squared @ diagonal) ** 2 / squares)

    # Under IPCW a cluster may have influence values but no weight.
    factors = np.where(true > 0, np.sqrt(L_squared), 1)[clusters] * multipliers
    variance_share = phi.sum() / (phi @ factors**2)
    return Correction(factors, df, float(variance_share))


def _residual_covariance(
    C: sparse.csr_array,
    stratum_arms: np.ndarray,
    p: np.ndarray,
    phi: np.ndarray,
    projection: Projection | None,
) -> tuple[np.ndarray, sparse.csr_array, sparse.csr_array]:
    """Return K₀ as diag(D) + F Z + (F Z)', since it may be too large to form. M'C is C - W Z."""
    W = _by_group(np.ones(len(p)), stratum_arms)
    means = _by_group(p, stratum_arms).T
    Z = means @ C
    if projection is not None:
        X, Y = sparse.csr_array(projection.X), sparse.csr_array(projection.Y)
        Z = sparse.vstack([Z, X.T @ C], format="csr")
        W = sparse.hstack([W, Y - W @ (means @ Y)], format="csr")
    phi_W = sparse.diags_array(phi) @ W
    F = Z.T @ (W.T @ phi_W) / 2 - C.T @ phi_W
    return phi @ (C * C), F, Z


def _sum_of_squares(F: sparse.csr_array, Z: sparse.csr_array) -> float:
    """Add up the squared entries of F Z + (F Z)', by way of the smaller products."""
    n_clusters, rank = F.shape
    if n_clusters <= rank:
        whole = F @ Z + (F @ Z).T
        return (whole * whole).sum()
    inner = Z @ F
    return 2 * ((F.T @ F) * (Z @ Z.T)).sum() + 2 * (inner * inner.T).sum()


def _by_group(values: np.ndarray, groups: np.ndarray) -> sparse.csr_array:
    """Return the matrix with each patient's value in the column of that patient's group."""
    return sparse.csr_array((values, groups, np.arange(len(values) + 1)))


def lie_in_one_arm_and_stratum(clusters: np.ndarray, design: Design) -> bool:
    """Say whether each cluster lies in one arm and one stratum, and so can be relabelled whole."""
    return bool((_stratum_arm_of_each(clusters, design)[clusters] == design.stratum_arms).all())


def design_of_clusters(clusters: np.ndarray, design: Design) -> Design:
    """Return the design of the clusters themselves, each of which lies in one arm."""
    stratum_arms = _stratum_arm_of_each(clusters, design)
    return make_design(stratum_arms % 2 == 1, stratum_arms // 2)


def _stratum_arm_of_each(clusters: np.ndarray, design: Design) -> np.ndarray:
    stratum_arms = np.zeros(clusters.max() + 1, int)
    stratum_arms[clusters] = design.stratum_arms
    return stratum_arms


def permutation_variances(scores: np.ndarray, units: Design) -> np.ndarray:
    """Return each stratum's variance of wins - losses, the sum of its treated clusters' scores."""
    G = units.m + units.n
    return units.m * units.n / (G * (G - 1)) * units.sums(scores.astype(float) ** 2).sum(axis=0)
