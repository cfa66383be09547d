"""Find the decimals that a column was recorded to, under the round-off of later arithmetic."""

from typing import NamedTuple

import numpy as np

_MOST_DECIMALS = 6
# In steps of the last decimal: how far round-off may carry a value, and what counts as none.
_FARTHEST = 0.01
_EXACT = 1e-15
_CHANCE = 1e-5


class Recorded(NamedTuple):
    """The `values` rounded to `decimals`, and whether that is `certain` to be what was meant."""

    values: np.ndarray
    decimals: int
    certain: bool


def as_recorded(values: np.ndarray) -> Recorded | None:
    """Return None unless the values lie beside short decimals, closer than chance would have it."""
    if values.dtype == object:
        return None
    first_few = values[:16].tolist()
    for decimals in range(_MOST_DECIMALS + 1):
        scale = 10.0**decimals
        if _any_lies_between_steps(first_few, scale):
            continue
        if not 0 < np.abs(values).max(initial=0) < 1e12:
            return None
        scaled = values * scale
        steps = np.rint(scaled)
        farthest = np.abs(scaled - steps).max()
        if farthest == 0:  # There is no round-off to remove.
            return None
        if farthest >= _FARTHEST or not steps.any():
            continue
        rounded = steps / scale
        off = np.abs(values - rounded) > _EXACT * np.abs(rounded)
        if not off.any() or _have_few_decimals(scaled):
            return None
        if len(np.unique(values[off])) * np.log(max(2 * farthest, _EXACT)) > np.log(_CHANCE):
            continue
        # A subtraction, or a widened float32, leaves trailing zero bits below its error.
        certain = (np.abs(values - rounded)[off] <= 4 * _last_bit(values[off])).all()
        if certain or steps[off].any():
            return Recorded(rounded, decimals, bool(certain))
    return None


def _any_lies_between_steps(values: list[float], scale: float) -> bool:
    """A few values rule out most scales, at far less cost than all."""
    return any(_FARTHEST < (value * scale) % 1 < 1 - _FARTHEST for value in values)


def _have_few_decimals(scaled: np.ndarray) -> bool:
    """Say whether the small deviations were typed, as in 1, 2 and 2.001."""
    finer = np.round(scaled, 4)
    return bool((np.abs(scaled - finer) <= _EXACT * np.abs(finer)).all())


def _last_bit(values: np.ndarray) -> np.ndarray:
    """Return what the lowest binary place that is set in each value is worth."""
    fractions, exponents = np.frexp(np.abs(values))
    digits = (fractions * 2**53).astype(np.int64)
    return np.ldexp((digits & -digits).astype(float), exponents - 53)
