"""Koch's adjustment of a randomised trial for chance imbalance at baseline.

With σ_c the sign of the arm, b_i the rows of B and a_i those of A:

    d = Σ σ_c w_c x̄_c      b_i = σ_c w_c (x_i - x̄_c) / k_c      Γ = (B'B)⁻¹ B'A
    θ - Γ'd                 e_i = a_i - Γ'b_i                     h_i = b_i' (B'B)⁻¹ b_i
"""

import numpy as np

from winratio._columns.covariates import Covariates
from winratio._messages import listed, note, shown
from winratio._moments.design import Design
from winratio._terms.collinearity import centred, check_enough_patients, independent
from winratio._terms.terms import Terms


def usable(covariates: Covariates, design: Design) -> np.ndarray:
    """Return the columns to adjust for, in units of their spread."""
    counts = design.strata_weights[design.strata] > 0
    x = centred(covariates.matrix, design.strata)
    kept = independent(x[counts])
    names = np.array(covariates.names, object)
    if not kept.all():
        note(
            f"Dropped from the covariates: {listed(names[~kept])}, as constant"
            f"{' within strata' * (len(design.m) > 1)} or a combination of the others."
        )
    x = x[:, kept] / x[:, kept].std(axis=0)
    if kept.any():
        n_free = counts.sum() - 2 * (design.strata_weights > 0).sum()
        check_enough_patients("covariates", x.shape[1], n_free, covariates.sources)
        if not (varies := independent(centred(x, design.cells)[counts])).all():
            raise ValueError(
                f"The covariate {shown(names[kept][~varies][0])} tells the arms apart, alone or "
                "with those before it. Adjust only for what was measured before randomisation."
            )
    return x


def adjust(terms: Terms, design: Design, x: np.ndarray, by_leverage: bool) -> Terms:
    """`by_leverage` divides each e_i by 1 - h_i, which corrects the covariance in small trials."""
    if not x.shape[1]:
        return terms
    sign_by_size = np.where(design.treated, 1, -1) / design.cell_sizes[design.cells]
    b = sign_by_size[:, None] * centred(x, design.cells)
    d = np.array([np.bincount(design.strata, sign_by_size * column) for column in x.T])
    Q, R = np.linalg.qr(b * design.strata_weights[design.strata, None])
    gamma = terms.pooled(design) @ Q @ np.linalg.inv(R).T
    e = terms.own - gamma @ b.T
    return Terms(terms.theta - gamma @ d, e / (1 - (Q**2).sum(axis=1)) if by_leverage else e)
