"""Newton's method with step halving, for one model or for a stack of them at once."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

_MOST_STEPS = 100
_MOST_HALVINGS = 30
# A step may lower the log likelihood by this much, which is round-off.
_NOISE = 1e-7

# It starts with the log likelihood, the score and the information.
Found = TypeVar("Found", bound=tuple[Any, ...])


def maximise(
    derivatives: Callable[[np.ndarray], Found], start: np.ndarray, tolerance: float
) -> tuple[np.ndarray, Found] | None:
    """Return the maximum and the derivatives a last, small step before it; None if there is none.

    It stops once the square of that step, in standard errors, is under the `tolerance`.
    """
    parameters, here = start, derivatives(start)
    for _ in range(_MOST_STEPS):
        log_likelihood, score, information = here[:3]
        try:
            step = np.linalg.solve(information, score[..., None])[..., 0]
        except np.linalg.LinAlgError:
            return None
        if np.abs((step * score).sum(axis=-1)).max() < tolerance:
            return parameters + step, here
        for _ in range(_MOST_HALVINGS):
            with np.errstate(all="ignore"):
                here = derivatives(parameters + step)
            overshoots = ~(here[0] >= log_likelihood - _NOISE)
            if not overshoots.any():
                break
            step[overshoots] /= 2
        parameters = parameters + step
    return None
