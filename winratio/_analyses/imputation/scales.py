"""The values that a score can take: a few levels, or numbers between a floor and a ceiling."""

from collections.abc import Hashable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from winratio._base.messages import listed, shown

MOST_LEVELS = 12
_MOST_DECIMALS = 3
Bounds: TypeAlias = tuple[float | None, float | None]


class Scale(NamedTuple):
    """A graded score has only its `levels`. Any other lies between `low` and `high`.

    If it was recorded in steps, such as whole numbers, its values are `start` plus a multiple of
    `step`. A step of 0 means that any value can occur.
    """

    levels: np.ndarray | None = None
    low: float = -np.inf
    high: float = np.inf
    step: float = 0.0
    start: float = 0.0

    def standardised(self, centre: float, spread: float) -> "Scale":
        return Scale(
            None if self.levels is None else (self.levels - centre) / spread,
            (self.low - centre) / spread,
            (self.high - centre) / spread,
            self.step / spread,
            (self.start - centre) / spread,
        )

    def rounded(self, values: np.ndarray, thresholds: np.ndarray | float = 0.5) -> np.ndarray:
        """Move each value onto the scale.

        A value goes up if it is past its threshold, as a share of the way to the next value of the
        scale. So uniform thresholds round at random, which keeps the mean.
        """
        if self.levels is not None:
            places = np.interp(values, self.levels, np.arange(len(self.levels)))
            return self.levels[np.ceil(places.round(9) - thresholds).astype(int)]
        if self.step > 0:
            n_steps = np.ceil(((values - self.start) / self.step).round(6) - thresholds)
            values = self.start + self.step * n_steps
        return values.clip(self.low, self.high)

    def as_recorded(self, values: np.ndarray, thresholds: np.ndarray | float = 0.5) -> np.ndarray:
        """Like `rounded`, in the user's own unit, and without binary round-off."""
        values = self.rounded(values, thresholds)
        return values.round(_MOST_DECIMALS).clip(self.low, self.high) if self.step else values


def find_scale(values: np.ndarray) -> Scale:
    """Infer the scale from a column's values, of which none is missing."""
    distinct, counts = np.unique(values, return_counts=True)
    # In a tiny trial a measurement has few values too, but they seldom repeat.
    if len(distinct) <= 2 or len(distinct) <= min(MOST_LEVELS, len(values) / 2):
        return Scale(levels=distinct)
    low = distinct[0] if _is_a_pile(counts[0], counts[1], len(values)) else -np.inf
    high = distinct[-1] if _is_a_pile(counts[-1], counts[-2], len(values)) else np.inf
    return Scale(low=float(low), high=float(high), step=step_of(distinct), start=float(distinct[0]))


def _is_a_pile(at_extreme: int, beside_it: int, n_values: int) -> bool:
    is_common = at_extreme >= max(3, 0.02 * n_values)
    stands_out = at_extreme >= max(5, 3 * beside_it)
    return is_common or stands_out


def step_of(distinct: np.ndarray) -> float:
    """Return the largest step that leads to every value, such as 1, 5 or 0.1; or else 0."""
    scaled = distinct * 10**_MOST_DECIMALS
    whole = np.rint(scaled)
    if np.abs(scaled - whole).max() > 1e-6 or np.abs(whole).max() > 2**50:
        return 0.0
    return int(np.gcd.reduce(np.diff(whole).astype(np.int64))) / 10**_MOST_DECIMALS


def read_bounds(bounds: Any, names: Sequence[Hashable]) -> dict[Hashable, tuple[float, float]]:
    """Read one pair of bounds for all columns, or a mapping from some columns to theirs."""
    if bounds is None:
        return {}
    by_name = bounds if isinstance(bounds, Mapping) else dict.fromkeys(names, bounds)
    found = {}
    for name, pair in by_name.items():
        if name not in names:
            raise ValueError(
                f"bounds names {shown(name)}, which is not among the columns ({listed(names)}). "
                "Correct the name, or leave it out."
            )
        is_a_pair = isinstance(pair, list | tuple | np.ndarray) and len(pair) == 2
        if not is_a_pair or not all(end is None or isinstance(end, Real) for end in pair):
            raise TypeError(
                "bounds must be a pair such as (0, 100) or (0, None), or map columns to pairs, "
                f"not {shown(pair)}."
            )
        low = -np.inf if pair[0] is None else float(pair[0])
        high = np.inf if pair[1] is None else float(pair[1])
        if not low < high:
            raise ValueError(f"bounds must be (low, high), but are {shown(tuple(pair))}.")
        found[name] = low, high
    return found
