"""Bounds for efficacy and futility over interim looks, and for simultaneous tests."""

from collections.abc import Callable, Sequence
from functools import cache
from numbers import Real
from typing import Literal, TypeAlias

import numpy as np
from scipy import optimize, special

from winratio._base import sources
from winratio._base.messages import check_choice, check_probability, listed, shown
from winratio._core.group_sequential.multivariate_normal import (
    POINTS,
    any_crossing,
    first_crossing,
    first_crossings,
    lower_bounds,
)

Spending: TypeAlias = Literal["obrien-fleming", "pocock"] | float | Callable[[float], float]

MAX_LOOKS = 50
# In standard deviations: no chance that matters lies further out.
_FAR = 8.0


def read_fractions(fractions: Sequence[float]) -> np.ndarray:
    given = list(fractions) if np.ndim(fractions) == 1 else []
    are_numbers = all(isinstance(each, Real) and not isinstance(each, bool) for each in given)
    if not given or not are_numbers:
        raise TypeError(f"fractions must list a number for each look, not {shown(fractions)}.")
    found = np.array(given, float)
    # Shares that were added up or divided may miss 1 by round-off.
    found[np.abs(found - 1) < 1e-9] = 1
    if not ((np.diff(found, prepend=0) > 0).all() and found[-1] <= 1):
        raise ValueError(
            f"fractions must rise from above 0 to at most 1, but are {listed(given)}. They are "
            "shares of the final information; give the last look 1, even if it overran."
        )
    return found


def spent_by(
    spending: Spending, fractions: np.ndarray, tail: float, argument: str = "spending"
) -> np.ndarray:
    """Return how much of one side's error, `tail`, has been spent by each fraction."""
    if callable(spending):
        shares = np.array([spending(fraction) for fraction in [*fractions.tolist(), 1.0]], float)
        if not ((np.diff(shares, prepend=0) >= -1e-12).all() and np.isclose(shares[-1], 1)):
            raise ValueError(
                f"{argument} must give the share that is spent, rising from 0 to 1 at the fraction "
                f"1, but gives {listed(shares.round(6))} at {listed([*fractions, 1.0])}."
            )
        return tail * np.maximum.accumulate(shares[:-1].clip(0, 1))
    if isinstance(spending, Real) and not isinstance(spending, bool) and abs(spending) <= 100:
        if spending == 0:
            return tail * fractions
        return tail * np.expm1(-float(spending) * fractions) / np.expm1(-float(spending))
    check_choice(
        f"{argument}, unless a number or a function,", spending, ("obrien-fleming", "pocock")
    )
    if spending == "pocock":
        return tail * np.log1p((np.e - 1) * fractions)
    return 2 * special.ndtr(special.ndtri(tail / 2) / np.sqrt(fractions))


def spending_in_words(spending: Spending) -> str:
    if callable(spending):
        return "the protocol's own spending function"
    if isinstance(spending, str):
        kind = "Pocock" if spending == "pocock" else "O'Brien-Fleming"
        return f"Lan and DeMets' spending function of the {kind} type"
    return f"Hwang, Shih and DeCani's spending function with gamma = {spending:g}"


def spending_sources(*functions: Spending | None) -> tuple[sources.Source, ...]:
    gamma = [sources.HWANG_1990] if any(isinstance(each, Real) for each in functions) else []
    return (sources.LAN_1983, *gamma, sources.JENNISON_2000)


def one_side_of(alpha: float, alternative: str) -> float:
    """Return the type I error on the side that is tested."""
    check_probability("alpha", alpha)
    if alternative == "two-sided":
        return alpha / 2
    if alpha >= 0.5:
        raise ValueError(f"A one-sided alpha must be below 0.5, but is {alpha}.")
    return alpha


def sequential_boundaries(
    correlation: np.ndarray,
    spent: np.ndarray,
    two_sided: bool,
    known: np.ndarray | Sequence[float] = (),
    n_points: int = POINTS,
) -> np.ndarray:
    """Solve each look's normal boundary from the earlier ones, so that a later look moves none.

    The boundaries of the first looks may be `known` already.
    """
    boundaries = np.full(len(spent), np.inf)
    boundaries[: len(known)] = known
    for k, increase in enumerate(np.diff(spent, prepend=0)):
        if increase <= 0 or k < len(known):
            continue

        def chance(bound: float, k: int = k) -> float:
            upper = np.append(boundaries[:k], bound)
            lower = lower_bounds(upper, two_sided)
            return first_crossing(correlation[: k + 1, : k + 1], lower, upper, n_points)

        # At the one end the earlier looks overlap this one wholly, and at the other not at all.
        overlap = 2 * spent[k] - increase if two_sided else spent[k]
        boundaries[k] = _solve(chance, increase, -special.ndtri(overlap), -special.ndtri(increase))
    return boundaries


def simultaneous_bound(
    correlation: np.ndarray, alpha: float, two_sided: bool, n_points: int = POINTS
) -> float:
    """It lies between the bound of a single test and Bonferroni's."""
    tail = alpha / 2 if two_sided else alpha
    return _solve(
        lambda bound: any_crossing(correlation, bound, two_sided, n_points),
        alpha,
        -special.ndtri(tail),
        -special.ndtri(tail / len(correlation)),
    )


def _solve(chance: Callable[[float], float], target: float, low: float, high: float) -> float:
    """Find the bound with this chance, which falls as the bound rises."""

    @cache
    def excess(bound: float) -> float:
        return np.log(max(chance(bound), 1e-320)) - np.log(target)

    if high - low < 1e-7 or excess(high) >= 0:
        return high
    if excess(low) <= 0:
        return low
    return optimize.brentq(excess, low, high, xtol=1e-5)


def independent_increments(fractions: np.ndarray) -> np.ndarray:
    """Return the textbook's correlation of looks."""
    return np.sqrt(np.minimum.outer(fractions, fractions) / np.maximum.outer(fractions, fractions))


def chances_of_stopping(
    correlation: np.ndarray,
    boundaries: np.ndarray,
    means: np.ndarray,
    spreads: np.ndarray | float,
    two_sided: bool,
    futility: np.ndarray | None = None,
    n_points: int = POINTS,
) -> np.ndarray:
    """Return each look's chance of being the first at which the trial stops, and that above."""
    upper = (boundaries - means) / spreads
    lower = (_lower(boundaries, two_sided, futility) - means) / spreads
    return first_crossings(correlation, lower, upper, n_points)


def chances_of_giving_up(
    correlation: np.ndarray,
    boundaries: np.ndarray,
    means: np.ndarray,
    spreads: np.ndarray | float,
    two_sided: bool,
    futility: np.ndarray | None = None,
    n_points: int = POINTS,
) -> np.ndarray:
    """Return each look's chance that the trial ends there without success. The last ends all."""
    upper = (boundaries - means) / spreads
    lower = (_lower(boundaries, two_sided, futility) - means) / spreads
    lower[-1] = upper[-1]
    # Falling below a bound is crossing above it, with every sign turned.
    return first_crossings(correlation, -upper, -lower, n_points)


def futility_bounds(
    correlation: np.ndarray,
    boundaries: np.ndarray,
    means: np.ndarray,
    spreads: np.ndarray,
    two_sided: bool,
    spent: np.ndarray,
    n_points: int = POINTS,
) -> np.ndarray:
    """Solve each interim look's bound, so that the chance of stopping under it is the beta spent.

    `means` are those of the planned effect. A look that spends nothing gets NaN, and the last gets
    its efficacy bound.
    """
    futility = np.append(np.full(len(spent) - 1, np.nan), boundaries[-1])
    upper = (boundaries - means) / spreads
    for k, increase in enumerate(np.diff(spent[:-1], prepend=0)):
        if increase <= 0:
            continue
        lower = (_lower(boundaries, two_sided, futility) - means) / spreads

        def chance(distance: float, k: int = k, lower: np.ndarray = lower) -> float:
            """Return that of reaching look k, and being this far below its mean."""
            turned = np.append(-lower[:k], distance)
            return first_crossing(correlation[: k + 1, : k + 1], -upper[: k + 1], turned, n_points)

        # It is highest where it meets the efficacy bound, and lowest if no trial had stopped.
        highest = max(-upper[k], -_FAR)
        lowest = max(-special.ndtri(increase), highest)
        futility[k] = means[k] - spreads[k] * _solve(chance, increase, highest, lowest)
    return futility


def _lower(boundaries: np.ndarray, two_sided: bool, futility: np.ndarray | None) -> np.ndarray:
    """A trial stops under its futility bound, if it has one, or where it shows harm."""
    harm = lower_bounds(boundaries, two_sided)
    return harm if futility is None else np.minimum(np.fmax(harm, futility), boundaries)
