"""Compare numbers as they were typed, whatever binary floating point made of them.

Each function maps a patient's own value to a bound, so no comparison depends on other rows.
"""

from fractions import Fraction
from typing import Any

import numpy as np

# Rounding noise is below both: 12 significant digits always count, and so do 8 decimals.
_RELATIVE_NOISE = 5e-13
_ABSOLUTE_NOISE = 1e-9
# In large numbers the last two binary places are noise, however much they are worth.
_LAST_PLACES = 2 * np.finfo(float).eps
_TINY = np.finfo(float).tiny
# From here on a float has too few fractional bits to hold the bounds, so they are fractions.
_HUGE = 2.0**44


def comparable(values: np.ndarray, *amounts: float) -> np.ndarray:
    """Return the values in a type that the other functions can work on exactly enough."""
    if values.dtype != object and np.abs(values).max(initial=max(amounts, default=0)) < _HUGE:
        return values.astype(float, copy=False)
    return np.array([Fraction(value) for value in values.tolist()], object)


def just_above(values: np.ndarray) -> np.ndarray:
    """Return the least numbers that exceed the values by more than rounding noise."""
    return values + _noise(values)


def just_above_and_beyond(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return `just_above`, and numbers that are just above those."""
    noise = _noise(values)
    return values + noise, values + 2 * noise


def least_winner(values: np.ndarray, margin: float, strict: bool) -> np.ndarray:
    """Return the least numbers that beat the values by the margin."""
    if margin == 0:
        return just_above(values)
    return _beyond(values, like(values, margin), strict)


def least_winner_by_share(values: np.ndarray, share: float, strict: bool) -> np.ndarray:
    """Like `least_winner`, where the margin is a share of each value's size."""
    steps = np.abs(values) * (Fraction(str(share)) if values.dtype == object else share)
    return _beyond(values, steps, strict)


def _beyond(values: np.ndarray, step: Any, strict: bool) -> np.ndarray:
    noise = _noise(np.abs(values) + step)
    return (
        values + step + noise if strict else np.maximum(values + step - noise, just_above(values))
    )


def reaches(values: np.ndarray, bound: float, strict: bool) -> np.ndarray:
    """Mark the values that are at least the bound; if `strict`, above it."""
    bounds = np.array([like(values, bound)])
    return values >= just_above(bounds) if strict else just_above(values) > bounds


def like(values: np.ndarray, amount: float) -> Any:
    """Return the amount in the type of the values."""
    return Fraction(amount) if values.dtype == object else float(amount)


def ranks(values: np.ndarray) -> np.ndarray:
    """Number the values from 0 up, giving neighbours that differ by noise the same number."""
    values = comparable(values)
    order = values.argsort()
    ordered = values[order]
    exceeds_the_one_before = ordered[1:] >= just_above(ordered[:-1])
    found = np.zeros(len(values), np.int64)
    found[order[1:]] = exceeds_the_one_before.cumsum()
    return found


def _noise(values: np.ndarray) -> np.ndarray:
    size = np.abs(values.astype(float, copy=False))
    noise = np.minimum(_RELATIVE_NOISE * size + _TINY, _ABSOLUTE_NOISE)
    if values.dtype != object:
        return noise + _LAST_PLACES * size
    noise += np.where(size < _HUGE, _LAST_PLACES * size, 0)
    return np.array([Fraction(value) for value in noise.tolist()], object)
