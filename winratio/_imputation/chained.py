"""Draw missing values by chained Bayesian linear regressions, for many imputations at once.

scikit-learn's IterativeImputer draws each cell alone and not the coefficients, so its imputations
vary too little. statsmodels' MICE matches donors, who are scarce in the tails, and takes no seed.
Neither can fit one arm and fill in another.

With Z the predictors of the n rows that have a column's value y, and p their number:

    σ² = RSS / χ²(n - p)      β ~ N((Z'Z)⁻¹ Z'y, σ² (Z'Z)⁻¹)      a missing y ~ N(z'β, σ²)

A score of a few levels is such a y, rounded. Its observed values are unrounded anew in each round,
since a model of the levels themselves would miss their floor and ceiling.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

_ROUNDS = 20
# The columns have unit spread. This lets an imputed score of few levels be constant by chance.
_RIDGE = 1e-9
_CELLS_AT_A_TIME = 5_000_000


class Step(NamedTuple):
    """How one `column` is drawn. Rows and predictors are given by their places."""

    column: int
    predictors: np.ndarray
    informing: np.ndarray
    to_fill: np.ndarray
    # The only values that it may take, in order; None if it is continuous.
    levels: np.ndarray | None


def draw(
    data: np.ndarray, steps: list[Step], n_imputations: int, rng: np.random.Generator
) -> list[np.ndarray]:
    """Return each step's values by [imputation, row to fill]. `data` is NaN where missing."""
    size = max(1, _CELLS_AT_A_TIME // data.size)
    batches = [
        _draw_batch(data, steps, min(size, n_imputations - start), rng)
        for start in range(0, n_imputations, size)
    ]
    return [np.concatenate(of_step) for of_step in zip(*batches, strict=True)]


def _draw_batch(
    data: np.ndarray, steps: list[Step], size: int, rng: np.random.Generator
) -> list[np.ndarray]:
    # By [imputation, column, row], which keeps each column's values together.
    tables = np.repeat(data.T[None], size, axis=0)
    for step in steps:
        observed = data[step.informing, step.column]
        tables[:, step.column, step.to_fill] = rng.choice(observed, (size, len(step.to_fill)))
    outcomes = [np.tile(data[step.informing, step.column], (size, 1)) for step in steps]
    # A single column's predictors never change, so its first draw is already from the posterior.
    is_settled = len(steps) == 1 and not _is_graded(steps[0])
    for _ in range(1 if is_settled else _ROUNDS):
        for k, step in enumerate(steps):
            predictors = tables[:, step.predictors]
            Z = predictors.take(step.informing, axis=2)
            beta, sigma = _draw_model(Z, outcomes[k], rng)
            means = (beta @ predictors.take(step.to_fill, axis=2))[:, 0]
            values = means + sigma * rng.normal(size=means.shape)
            if step.levels is not None:
                values = step.levels[_midpoints(step.levels).searchsorted(values)]
            tables[:, step.column, step.to_fill] = values
            if step.levels is not None and _is_graded(step):
                seen = data[step.informing, step.column]
                outcomes[k] = _draw_unrounded(seen, step.levels, (beta @ Z)[:, 0], sigma, rng)
    return [tables[:, step.column, step.to_fill] for step in steps]


def _is_graded(step: Step) -> bool:
    """Two levels say nothing of the spread behind them, so they are taken as they are."""
    return step.levels is not None and len(step.levels) > 2


def _midpoints(levels: np.ndarray) -> np.ndarray:
    return (levels[1:] + levels[:-1]) / 2


def _draw_model(
    Z: np.ndarray, y: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return β by [imputation, 1, predictor], and σ by [imputation, 1]."""
    size, p, n = Z.shape
    # Z'Z = L L', so the coefficients are L'⁻¹ u, and L'⁻¹ turns white noise into their error.
    L = np.linalg.cholesky(Z @ Z.mT + _RIDGE * n * np.eye(p))
    u = np.linalg.solve(L, Z @ y[..., None])
    rss = np.maximum((y**2).sum(axis=1, keepdims=True) - (u**2).sum(axis=1), 0)
    sigma = np.sqrt(rss / rng.chisquare(n - p, (size, 1)))
    beta = np.linalg.solve(L.mT, u + sigma[..., None] * rng.normal(size=u.shape))
    return beta.mT, sigma


def _draw_unrounded(
    seen: np.ndarray,
    levels: np.ndarray,
    means: np.ndarray,
    sigma: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draw a normal value that rounds to each level that was seen."""
    bounds = np.concatenate([[-np.inf], _midpoints(levels), [np.inf]])
    places = _midpoints(levels).searchsorted(seen)
    low, high = bounds[places], bounds[places + 1]
    sigma = np.maximum(sigma, _RIDGE)
    below, through = special.ndtr((low - means) / sigma), special.ndtr((high - means) / sigma)
    ranks = (below + (through - below) * rng.random(means.shape)).clip(1e-15, 1 - 1e-15)
    return (means + sigma * special.ndtri(ranks)).clip(low, high)
