"""Weights from a logistic model of the arm z on D = (1, x), whose fitted chances are e.

The weights were estimated, so with λ_i the slope of i's log weight by the linear predictor:

    J = Σ e_i (1 - e_i) D_i D_i'      G = Σ λ_i D_i a_i'      term: a_i + (z_i - e_i) G' J⁻¹ D_i
"""

import contextlib
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from winratio._columns.covariates import Covariates
from winratio._messages import listed, note, shown
from winratio._moments.design import Design
from winratio._terms.collinearity import centred, check_enough_patients, independent
from winratio._terms.terms import Terms

ESTIMANDS = ("ate", "att", "overlap")


class Propensity(NamedTuple):
    D: np.ndarray
    e: np.ndarray
    weights: np.ndarray
    slopes: np.ndarray
    spread: float


class Balance(NamedTuple):
    """Standardised differences of means, treated less controls; and the log odds' spread."""

    names: list[Any]
    before: np.ndarray
    after: np.ndarray
    spread: float


def fit(covariates: Covariates, z: np.ndarray, estimand: str) -> Propensity:
    x = centred(covariates.matrix, np.zeros(len(z), int))
    kept, names = independent(x), np.array(covariates.names, object)
    if not kept.all():
        note(
            f"Dropped from the propensity model: {listed(names[~kept])}, as constant or a "
            "combination of the others."
        )
    check_enough_patients(
        "propensity columns", kept.sum(), min(z.sum(), (~z).sum()), covariates.sources
    )
    D = np.column_stack([np.ones(len(z)), x[:, kept] / x[:, kept].std(axis=0)])
    predictor = D @ _logistic(D, z, names[kept])
    e = expit(predictor)
    own, other = np.where(z, e, expit(-predictor)), np.where(z, expit(-predictor), e)
    weights, slopes = {
        "ate": (1 / own, np.where(z, e - 1, e)),
        "att": (np.where(z, 1, other / own), np.where(z, 0.0, 1.0)),
        "overlap": (other, np.where(z, -e, 1 - e)),
    }[estimand]
    return Propensity(D, e, weights, slopes, float(predictor.std()))


def adjust(terms: Terms, design: Design, model: Propensity) -> Terms:
    D, e, _, slopes, _ = model
    J = D.T * (e * (1 - e)) @ D
    G = terms.pooled(design) * slopes @ D
    return replace(terms, shared=G @ np.linalg.solve(J, D.T) * (design.treated - e))


def balance(covariates: Covariates, design: Design, model: Propensity) -> Balance:
    """Both differences are in units of the unweighted spread, as pooled over the two arms."""
    x, z = centred(covariates.matrix, np.zeros_like(design.strata)), design.treated
    shares = design.strata_weights[design.strata] / design.cell_sizes[design.cells]
    if design.patient_weights is not None:
        shares = shares * design.patient_weights
    ddof = int(min(z.sum(), (~z).sum()) > 1)
    spread = np.sqrt((x[z].var(axis=0, ddof=ddof) + x[~z].var(axis=0, ddof=ddof)) / 2)
    differences = x[z].mean(axis=0) - x[~z].mean(axis=0), np.where(z, shares, -shares) @ x
    before, after = differences / np.where(spread > 0, spread, 1)
    return Balance(covariates.names, before, after, model.spread)


def _logistic(D: np.ndarray, z: np.ndarray, names: np.ndarray) -> np.ndarray:
    # Importing it takes longer than most fits.
    from statsmodels.discrete.discrete_model import Logit

    model, steps = Logit(z.astype(float), D, check_rank=False), [np.zeros(D.shape[1])]
    with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
        model.fit(
            disp=False,
            tol=1e-10,
            maxiter=25,
            skip_hessian=True,
            warn_convergence=False,
            callback=steps.append,
        )
    if np.abs(steps[-1] - steps[-2]).max() < 1e-8:
        return steps[-1]
    # Under separation the coefficients run off along the direction that separates.
    running = np.abs(np.nan_to_num(steps[-1][1:]))
    raise ValueError(
        f"The propensity model does not converge: {shown(names[running.argmax()])}, alone or with "
        "others, separates the arms, so some patients have no counterpart in the other arm. Drop "
        "it, merge its levels, or keep only the patients who could have had either treatment."
    )
