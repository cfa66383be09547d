"""Spending functions: how much of an error may be spent by each share of the information."""

from collections.abc import Callable, Sequence
from numbers import Real
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from winratio._base import sources
from winratio._base.messages import check_choice, check_probability, listed, shown

Spending: TypeAlias = Literal["obrien-fleming", "pocock"] | float | Callable[[float], float]

MAX_LOOKS = 50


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
