"""The proportional odds model, which with two levels is logistic regression.

With cutpoints c and F the logistic curve, a patient at level k has the chance F(u) - F(l), where
u = c_k - x'β and l = c_(k-1) - x'β. statsmodels' OrderedModel differentiates that numerically,
which takes thirty times as long as a win ratio.
"""

import numpy as np
from scipy import sparse
from scipy.special import expit, logit

from winratio._core.models.newton import maximise

_CONVERGED = 1e-18


def fit(
    y: np.ndarray, x: sparse.csr_array, weights: np.ndarray, ridge: float
) -> tuple[np.ndarray, np.ndarray, sparse.csr_array] | None:
    """Return β and c, their information, and the patients' scores; None if Newton's method fails.

    `y` numbers the levels from 0.
    """
    cutpoints = np.arange(y.max())
    # The slopes of u and of l by the parameters.
    levels = dummies(y)
    of_upper = sparse.hstack([-x, levels[:, :-1]], format="csr")
    of_lower = sparse.hstack([-x, levels[:, 1:]], format="csr")
    penalty = np.append(np.full(x.shape[1], ridge), np.zeros(len(cutpoints)))

    def derivatives(
        parameters: np.ndarray,
    ) -> tuple[float, np.ndarray, np.ndarray, sparse.csr_array]:
        upper = np.where(y == y.max(), 1, expit(of_upper @ parameters))
        lower = np.where(y == 0, 0, expit(of_lower @ parameters))
        chances = (upper - lower).clip(1e-300)
        log_likelihood = weights @ np.log(chances) - penalty @ parameters**2 / 2
        by_upper, by_lower = upper * (1 - upper) / chances, lower * (1 - lower) / chances
        slopes = _times(by_upper, of_upper) - _times(by_lower, of_lower)
        scores = _times(weights, slopes)
        bend_upper = of_upper.T @ _times(weights * by_upper * (1 - 2 * upper), of_upper)
        bend_lower = of_lower.T @ _times(weights * by_lower * (1 - 2 * lower), of_lower)
        information = (scores.T @ slopes - bend_upper + bend_lower).toarray() + np.diag(penalty)
        return log_likelihood, scores.sum(axis=0) - penalty * parameters, information, scores

    shares = np.bincount(y, weights).cumsum()[:-1] / weights.sum()
    start = np.append(np.zeros(x.shape[1]), logit(shares))
    found = maximise(derivatives, start, _CONVERGED * len(y))
    return found and (found[0], *found[1][2:])


def dummies(codes: np.ndarray) -> sparse.csr_array:
    """Return a column for each of the codes 0, 1, ..., which is sparse, as there may be many."""
    return sparse.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))


def _times(factors: np.ndarray, rows: sparse.csr_array) -> sparse.csr_array:
    return sparse.diags_array(factors) @ rows
