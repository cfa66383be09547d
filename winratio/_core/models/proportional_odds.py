"""The proportional odds model, which with two levels is logistic regression.

With cutpoints c and F the logistic curve, a patient at level k has the chance F(u) - F(l), where
u = c_k - x'β and l = c_(k-1) - x'β. statsmodels' OrderedModel differentiates that numerically,
which takes thirty times as long as a win ratio.
"""

import numpy as np
from scipy.special import expit, logit

from winratio._core.models.newton import maximise

_CONVERGED = 1e-18


def fit(
    y: np.ndarray, x: np.ndarray, weights: np.ndarray, ridge: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Return β and c, their information, and the patients' scores; None if Newton's method fails.

    `y` numbers the levels from 0.
    """
    cutpoints = np.arange(y.max())
    # The slopes of u and of l by the parameters.
    of_upper = np.hstack([-x, y[:, None] == cutpoints])
    of_lower = np.hstack([-x, y[:, None] == cutpoints + 1])
    penalty = np.append(np.full(x.shape[1], ridge), np.zeros(len(cutpoints)))

    def derivatives(parameters: np.ndarray) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        upper = np.where(y == y.max(), 1, expit(of_upper @ parameters))
        lower = np.where(y == 0, 0, expit(of_lower @ parameters))
        chances = (upper - lower).clip(1e-300)
        log_likelihood = weights @ np.log(chances) - penalty @ parameters**2 / 2
        by_upper, by_lower = upper * (1 - upper) / chances, lower * (1 - lower) / chances
        slopes = by_upper[:, None] * of_upper - by_lower[:, None] * of_lower
        scores = weights[:, None] * slopes
        information = scores.T @ slopes + np.diag(penalty)
        information -= (of_upper.T * (weights * by_upper * (1 - 2 * upper))) @ of_upper
        information += (of_lower.T * (weights * by_lower * (1 - 2 * lower))) @ of_lower
        return log_likelihood, scores.sum(axis=0) - penalty * parameters, information, scores

    shares = np.bincount(y, weights).cumsum()[:-1] / weights.sum()
    start = np.append(np.zeros(x.shape[1]), logit(shares))
    found = maximise(derivatives, start, _CONVERGED * len(y))
    return found and (found[0], *found[1][2:])
