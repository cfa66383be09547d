"""Sample size and power from the normal curve."""

import math
from numbers import Real

from scipy.special import ndtr, ndtri

from winratio._inference.measures import WIN_RATIO, Measure
from winratio._messages import check_count, check_probability, shown
from winratio._results.results import WinResults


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
    `alternative` included. A large simulated trial makes a good pilot.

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
    """
    if not isinstance(results, WinResults):
        raise TypeError(f"results must be what fit returns, not a {type(results).__name__}.")
    check_probability("alpha", alpha)
    plan = results._analysis.plan
    if problem := results._inference.problem:
        raise ValueError(f"The pilot gives no variance to plan with. {problem}")
    argument, value = (
        ("the pilot's estimate", results.estimate) if effect is None else ("effect", effect)
    )
    scaled = _effect(plan.measure, argument, value)
    if plan.alternative == ("less" if scaled > 0 else "greater"):
        raise ValueError(
            f"No sample size gives power: {argument} is {value:.4g}, on the other side from "
            f"alternative={plan.alternative!r}. Pass the effect to plan for."
        )
    unit_variance = results.std_error**2 * (results.n_treatment + results.n_control)
    tail = alpha / 2 if plan.alternative == "two-sided" else alpha
    return _patients(unit_variance, scaled, power, tail)


def _effect(measure: Measure, argument: str, value: float) -> float:
    low, high = (0, math.inf) if measure.is_ratio else (-1, 1)
    if not isinstance(value, Real) or not low < value < high:
        raise ValueError(f"{argument} must lie between {low} and {high}, but is {shown(value)}.")
    if value == measure.null:
        raise ValueError(
            f"A {measure.name} of {measure.null:g} is no effect, which no sample size can find. "
            f"Plan for the smallest effect that matters; {argument} is {shown(value)}."
        )
    return float(measure.to_scale(value))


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
