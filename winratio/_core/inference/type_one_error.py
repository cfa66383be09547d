"""The true type I error of a two-sided test at 5%, predicted from its effective sample size.

The statistic is taken to be Student's t on the effective size's degrees of freedom, with a variance
of which only a share is seen. Skewness adds the leading term of its Edgeworth expansion. The
calibration page shows how well that foretells simulation.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from winratio._core.inference.measures import WIN_RATIO
from winratio._core.inference.normal import Inference, quantile
from winratio._core.influence.effective_size import EffectiveSize

# A fit warns from here on, which leaves room under the promise of 7.5% for the error of the guess.
LIMIT = 0.067

# A bias of this many standard errors takes a one-sided test from 2.5% to 3.9%, or from 5% to 7.4%.
MOST_BIAS = 0.2
# 2 z φ(z) (z⁴ + 2z² - 3) / 18 at z = 1.96. The logarithm of a win ratio absorbs most of it.
_COST_OF_SKEWNESS = 0.25
_COST_OF_SKEWNESS_IN_A_RATIO = 0.05
_FEWEST_DF = 0.1


def type_one_error(inference: Inference, effective_size: EffectiveSize) -> float:
    test = inference.odds or inference
    std_error = 0.0 if np.isnan(test.std_error) else test.std_error
    if test.measure.is_ratio:
        return type_one_error_of_a_logarithm(
            effective_size, std_error * effective_size.decided, test.df, test.measure != WIN_RATIO
        )
    # A difference is bounded, so its standard error shrinks as it nears 1 or -1.
    unbounded_error = std_error / max(1 - test.estimate**2, 1e-6)
    critical = quantile(0.975, test.df)
    critical /= 1 + min((critical * unbounded_error) ** 2, 1) / 4
    skewness = np.hypot(effective_size.skewness, 2 * test.estimate * unbounded_error)
    return _rejects(critical, effective_size, _COST_OF_SKEWNESS * skewness**2)


def type_one_error_of_a_logarithm(
    effective_size: EffectiveSize, std_error: float, df: float, ties_count: bool
) -> float:
    """A log ratio's standard error grows with the estimate, so small trials are conservative."""
    critical = quantile(0.975, df)
    critical *= 1 + (critical * std_error / 2) ** 2 * 2 / 3
    cost = _COST_OF_SKEWNESS if ties_count else _COST_OF_SKEWNESS_IN_A_RATIO
    return _rejects(critical, effective_size, cost * effective_size.skewness**2)


def joint_type_one_error(levels: Sequence[float], df: int) -> float:
    """Return that of a chi-square test which adds the squares of statistics with these errors."""
    inflation = np.mean((special.ndtri(0.025) / special.ndtri(np.divide(levels, 2))) ** 2)
    return float(special.chdtrc(df, special.chdtri(df, 0.05) / inflation))


def _rejects(critical: float, effective_size: EffectiveSize, through_skewness: float) -> float:
    bound = critical * np.sqrt(max(effective_size.variance_share, 0))
    tails = 2 * special.stdtr(max(effective_size.df, _FEWEST_DF), -bound)
    return float(min(tails + through_skewness, 0.99))
