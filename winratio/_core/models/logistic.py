"""Logistic regression of the arm, with an intercept for each stratum.

statsmodels would need a dense column for each stratum. Centring the other columns within strata,
by the weights e (1 - e), parts the intercepts from them instead.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import expit

from winratio._base.messages import shown
from winratio._core.moments.design import Design

_MOST_STEPS = 25
_CONVERGED = 1e-10


def fit(x: np.ndarray, names: Sequence[Any], design: Design) -> np.ndarray:
    """Return each patient's log odds of treatment, by Newton's method."""
    strata = design.strata
    log_odds = np.log(design.m / design.n)[strata]
    coefficients = np.zeros(x.shape[1])
    for _ in range(_MOST_STEPS):
        e = expit(log_odds)
        v = e * (1 - e)
        totals = np.bincount(strata, v)
        if not totals.all():
            break
        residuals = design.treated - e
        centred = _centred(x, strata, v)
        try:
            step = np.linalg.solve(centred.T * v @ centred, centred.T @ residuals)
        except np.linalg.LinAlgError:
            break
        change = centred @ step + (np.bincount(strata, residuals) / totals)[strata]
        log_odds = log_odds + change
        coefficients += step
        if np.abs(change).max() < _CONVERGED * max(1, np.abs(log_odds).max()):
            return log_odds
    # Under separation the coefficients run off along the direction that separates.
    running = names[int(np.abs(np.nan_to_num(coefficients)).argmax())]
    raise ValueError(
        f"The propensity model does not converge: {shown(running)}, alone or with others, "
        "separates the arms, so some patients have no counterpart in the other arm. Drop it, merge "
        "its levels, or keep only the patients who could have had either treatment."
    )


def columns_and_inverse(
    x: np.ndarray, strata: np.ndarray, e: np.ndarray
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Return the model's columns D, and the inverse of J = Σ e (1 - e) D D'."""
    v = e * (1 - e)
    centred = _centred(x, strata, v)
    intercepts = sparse.csr_array((np.ones(len(e)), (np.arange(len(e)), strata)))
    D = sparse.hstack([intercepts, sparse.csr_array(centred)], format="csr")
    blocks = [
        sparse.diags_array(1 / np.bincount(strata, v)),
        sparse.csr_array(np.linalg.inv(centred.T * v @ centred)),
    ]
    return D, sparse.block_diag(blocks, format="csr")


def _centred(x: np.ndarray, strata: np.ndarray, v: np.ndarray) -> np.ndarray:
    totals = np.bincount(strata, v)
    centred = x.copy()
    for column in centred.T:
        column -= (np.bincount(strata, v * column) / totals)[strata]
    return centred
