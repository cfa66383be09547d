"""Bounds that keep the overall type I error: over interim looks, or over simultaneous tests."""

from collections.abc import Callable, Sequence
from functools import cache
from numbers import Real
from typing import Literal, TypeAlias

import numpy as np
from scipy import optimize, special

from winratio._inference.crossing import any_crossing, first_crossing, lower_bounds
from winratio._messages import check_choice, listed, shown

Spending: TypeAlias = Literal["obrien-fleming", "pocock"] | float | Callable[[float], float]


def read_fractions(fractions: Sequence[float]) -> np.ndarray:
    given = list(fractions) if np.ndim(fractions) == 1 else []
    are_numbers = all(isinstance(each, Real) and not isinstance(each, bool) for each in given)
    if not given or not are_numbers:
        raise TypeError(f"fractions must list a number for each look, not {shown(fractions)}.")
    found = np.array(given, float)
    if not ((np.diff(found, prepend=0) > 0).all() and found[-1] <= 1):
        raise ValueError(
            f"fractions must rise from above 0 to at most 1, but are {listed(given)}. They are "
            "shares of the final information; give the last look 1, even if it overran."
        )
    return found


def spent_by(spending: Spending, fractions: np.ndarray, tail: float) -> np.ndarray:
    """Return how much of one side's error, `tail`, has been spent by each fraction."""
    if callable(spending):
        shares = np.array([spending(fraction) for fraction in [*fractions.tolist(), 1.0]], float)
        if not ((np.diff(shares, prepend=0) >= -1e-12).all() and np.isclose(shares[-1], 1)):
            raise ValueError(
                f"spending must give the share of alpha, rising from 0 to 1 at the fraction 1, but "
                f"gives {listed(shares.round(6))} at {listed([*fractions, 1.0])}."
            )
        return tail * np.maximum.accumulate(shares[:-1].clip(0, 1))
    if isinstance(spending, Real) and not isinstance(spending, bool) and abs(spending) <= 100:
        if spending == 0:
            return tail * fractions
        return tail * np.expm1(-float(spending) * fractions) / np.expm1(-float(spending))
    check_choice("spending, unless a number or a function,", spending, ("obrien-fleming", "pocock"))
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


def sequential_boundaries(
    correlation: np.ndarray, spent: np.ndarray, two_sided: bool
) -> np.ndarray:
    """Solve each look's normal boundary from the earlier ones, so that a later look moves none."""
    boundaries = np.full(len(spent), np.inf)
    for k, increase in enumerate(np.diff(spent, prepend=0)):
        if increase <= 0:
            continue

        def chance(bound: float, k: int = k) -> float:
            upper = np.append(boundaries[:k], bound)
            return first_crossing(
                correlation[: k + 1, : k + 1], lower_bounds(upper, two_sided), upper
            )

        # At the one end the earlier looks overlap this one wholly, and at the other not at all.
        overlap = 2 * spent[k] - increase if two_sided else spent[k]
        boundaries[k] = _solve(chance, increase, -special.ndtri(overlap), -special.ndtri(increase))
    return boundaries


def simultaneous_bound(correlation: np.ndarray, alpha: float, two_sided: bool) -> float:
    """It lies between the bound of a single test and Bonferroni's."""
    tail = alpha / 2 if two_sided else alpha
    return _solve(
        lambda bound: any_crossing(correlation, bound, two_sided),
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
) -> np.ndarray:
    """Return each look's chance of being the first crossed, and that above."""
    upper = (boundaries - means) / spreads
    lower = (lower_bounds(boundaries, two_sided) - means) / spreads
    return np.array(
        [
            first_crossing(correlation[:k, :k], lower[:k], upper[:k])
            for k in range(1, len(upper) + 1)
        ]
    )
