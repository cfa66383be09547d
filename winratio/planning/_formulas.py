"""Sample size and power from the normal curve."""

import bisect
import math
from numbers import Real

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from winratio._base.messages import check_count, check_probability, shown, warn
from winratio._base.statements import unmarked
from winratio._core.inference.measures import WIN_RATIO, Measure, check_value
from winratio._fit.analysis import Analysis
from winratio._fit.refits.correlation import influence_on_statistic
from winratio._fit.results.estimate import analysis_of
from winratio._fit.results.results import WinResults


def sample_size(
    win_ratio: float,
    *,
    tie_probability: float,
    power: float = 0.8,
    alpha: float = 0.05,
    allocation: float = 0.5,
) -> int:
    """Return the number of patients, in both arms together, by Yu and Ganju (2022).

    Parameters
    ----------
    win_ratio : float
        The true win ratio; not 1.
    tie_probability : float
        The share of pairs that no endpoint decides.
    power : float
        The chance of finding the effect.
    alpha : float
        The two-sided significance level.
    allocation : float
        The treated share of the patients.

    Returns
    -------
    int
        The size, rounded up.

    Raises
    ------
    ValueError
        If `win_ratio` is 1, or `power` is no more than chance alone gives.

    Examples
    --------
    >>> sample_size(1.5, tie_probability=0.1, power=0.9)
    417
    """
    check_probability("alpha", alpha)
    effect = _effect(WIN_RATIO, "win_ratio", win_ratio)
    return _patients(_unit_variance(tie_probability, allocation), effect, power, alpha / 2)


def power(
    win_ratio: float,
    n: int,
    *,
    tie_probability: float,
    alpha: float = 0.05,
    allocation: float = 0.5,
) -> float:
    """Return the power of a trial of `n` patients in all: the inverse of `sample_size`.

    It leaves out the small chance of a significant result in the wrong direction.

    Parameters
    ----------
    win_ratio, tie_probability, alpha, allocation : float
        As in `sample_size`.
    n : int
        The number of patients, in both arms together.

    Returns
    -------
    float
        The chance of a significant result.

    Examples
    --------
    >>> round(power(1.5, 417, tie_probability=0.1), 3)
    0.9
    """
    check_probability("alpha", alpha)
    check_count("n", n, 2)
    effect = _effect(WIN_RATIO, "win_ratio", win_ratio)
    z = abs(effect) * math.sqrt(n / _unit_variance(tie_probability, allocation))
    return float(ndtr(z + ndtri(alpha / 2)))


def sample_size_from_pilot(
    results: WinResults, *, effect: float | None = None, power: float = 0.8, alpha: float = 0.05
) -> int:
    """Return the number of patients, in both arms together, from a fitted trial's own variance.

    The new trial is taken to have the pilot's allocation, design, follow-up and analysis,
    with its `alternative`, `null` and adjustments, and clusters of the same sizes. It warns if
    the pilot's noise gives the size a standard error of over a tenth.

    Parameters
    ----------
    results : WinResults
        The fitted pilot.
    effect : float, optional
        The win ratio, difference or odds to plan for; by default the pilot's estimate, which in a
        small pilot is very uncertain.
    power : float
        The chance of finding the effect.
    alpha : float
        The significance level; one-sided if the pilot's test is.

    Returns
    -------
    int
        The size, rounded up.

    Raises
    ------
    ValueError
        If the pilot has no variance, or there is no effect on the side that is tested.

    Examples
    --------
    >>> from winratio import TimeToEvent, WinRatioTest
    >>> from winratio.datasets import load_colon
    >>> death = TimeToEvent("death_time", "death")
    >>> pilot = WinRatioTest([death], treatment="Lev+5FU", control="Obs").fit(load_colon(), "arm")
    >>> sample_size_from_pilot(pilot, effect=1.4)
    643
    """
    [pilot] = analysis_of(results, WinResults).parts
    inference, alternative = pilot.inference, pilot.plan.alternative
    n_pilot = len(pilot.design.treated)
    check_probability("alpha", alpha)
    if inference.problem:
        raise ValueError(f"The pilot gives no variance to plan with. {unmarked(inference.problem)}")
    argument, value = (
        ("the pilot's estimate", inference.estimate) if effect is None else ("effect", effect)
    )
    check_value(inference.measure, argument, value)
    test = inference.odds or inference
    on_its_scale = value if inference.odds is None else inference.measure.to_odds(value)
    scaled = _effect(test.measure, argument, on_its_scale, test.tested)
    if alternative == ("less" if scaled > 0 else "greater"):
        raise ValueError(
            f"No sample size gives power: {argument} is {value:.4g}, on the other side from "
            f"alternative={alternative!r}. Pass the effect to plan for."
        )
    tail = alpha / 2 if alternative == "two-sided" else alpha
    unit_variance = test.std_error**2 * n_pilot
    size = _patients(unit_variance, scaled, power, tail)

    def has_power(n: int) -> bool:
        """With clusters the test is Student's, whose degrees of freedom grow with the trial."""
        df = test.df * n / n_pilot
        return abs(scaled) * math.sqrt(n / unit_variance) >= stdtrit(df, power) - stdtrit(df, tail)

    if test.df < math.inf:
        size += bisect.bisect_left(range(size, 100 * (size + n_pilot)), True, key=has_power)
    # The size goes with the variance, and with one over the effect squared.
    effect_error = test.std_error / abs(scaled) if effect is None else 0.0
    _warn_of_noise(size, math.hypot(_variance_error(pilot), 2 * effect_error), effect is None)
    return size


def _warn_of_noise(size: int, error: float, has_own_effect: bool) -> None:
    if error <= 0.1:
        return
    remedy = "Pass the effect= that matters, or use" if has_own_effect else "Use"
    warn(
        "noisy-pilot",
        f"The pilot's own noise leaves the size of {size:,} uncertain by {error:.0%} (one standard "
        f"error). {remedy} a larger pilot, or plan_trial.",
    )


def _effect(measure: Measure, argument: str, value: float, tested: float = 0) -> float:
    """Return the distance from the value that is tested, on the scale of the standard error."""
    check_value(measure, argument, value)
    effect = float(measure.to_scale(value)) - tested
    if abs(effect) < 1e-14:
        raise ValueError(
            f"A {measure.name} of {value:g} is {'the null value' if tested else 'no effect'}, "
            f"which no sample size can find. Set {argument} to the smallest effect that matters."
        )
    return effect


def _unit_variance(tie_probability: float, allocation: float) -> float:
    """Return N times the variance of the log win ratio."""
    check_probability("allocation", allocation)
    if not isinstance(tie_probability, Real) or not 0 <= tie_probability < 1:
        raise ValueError(
            f"tie_probability must be at least 0 and less than 1, but is {shown(tie_probability)}."
        )
    return 4 * (1 + tie_probability) / (3 * allocation * (1 - allocation) * (1 - tie_probability))


def _patients(unit_variance: float, effect: float, power: float, tail: float) -> int:
    check_probability("power", power)
    if power <= tail:
        raise ValueError(f"power is {power}, which chance alone gives. Ask for more than {tail}.")
    return max(2, math.ceil(unit_variance * ((ndtri(power) - ndtri(tail)) / effect) ** 2))


def _variance_error(analysis: Analysis) -> float:
    """Return the relative standard error of the variance, a sum of squared influence values."""
    if analysis.inference.df < np.inf:
        return float(np.sqrt(2 / analysis.inference.df))
    squares = influence_on_statistic(analysis) ** 2
    if not squares.any():
        return np.inf
    return float(squares.std() * np.sqrt(len(squares)) / squares.sum())
