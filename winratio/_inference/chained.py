"""Draw missing values by chained Bayesian linear regressions, for many imputations at once.

scikit-learn's IterativeImputer draws each cell alone and not the coefficients, so its imputations
vary too little. statsmodels' MICE matches donors, who are scarce in the tails, and takes no seed.
Neither can fit one arm and fill in another.

With Z the predictors of the n rows that have a column's value y, and p their number:

    σ² = RSS / χ²(n - p)      β ~ N((Z'Z)⁻¹ Z'y, σ² (Z'Z)⁻¹)      a missing y ~ N(z'β, σ²)
"""

from typing import NamedTuple

import numpy as np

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
    # A single column's predictors never change, so its first draw is already from the posterior.
    for _ in range(_ROUNDS if len(steps) > 1 else 1):
        for step in steps:
            y = data[step.informing, step.column]
            tables[:, step.column, step.to_fill] = _draw_column(tables, y, step, rng)
    return [tables[:, step.column, step.to_fill] for step in steps]


def _draw_column(
    tables: np.ndarray, y: np.ndarray, step: Step, rng: np.random.Generator
) -> np.ndarray:
    predictors = tables[:, step.predictors]
    Z = predictors.take(step.informing, axis=2)
    size, p, n = Z.shape
    # Z'Z = L L', so the coefficients are L'⁻¹ u, and L'⁻¹ turns white noise into their error.
    L = np.linalg.cholesky(Z @ Z.mT + _RIDGE * n * np.eye(p))
    u = np.linalg.solve(L, (Z @ y)[..., None])
    rss = np.maximum(y @ y - (u**2).sum(axis=1), 0)
    sigma = np.sqrt(rss / rng.chisquare(n - p, (size, 1)))
    beta = np.linalg.solve(L.mT, u + sigma[..., None] * rng.normal(size=u.shape))
    means = (beta.mT @ predictors.take(step.to_fill, axis=2))[:, 0]
    values = means + sigma * rng.normal(size=means.shape)
    if step.levels is None:
        return values
    midpoints = (step.levels[1:] + step.levels[:-1]) / 2
    return step.levels[midpoints.searchsorted(values)]
