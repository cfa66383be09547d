"""The measures of effect, as functions of the wins, losses and ties."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from winratio._base import sources
from winratio._base.messages import shown
from winratio._base.statements import Statement, for_reader

_DEFINITIONS = {
    "win ratio": ("is the share of pairs won divided by the share lost", (sources.POCOCK_2012,)),
    "win difference": ("is the share of pairs won less the share lost", ()),
    "win odds": ("count a tie as half a win and half a loss", (sources.BRUNNER_2021,)),
    "win probability": ("is the share of pairs won, with half of those tied", ()),
}


@dataclass(frozen=True)
class Measure:
    """A ratio or a difference of two sides, each of which gets `tie_share` of the ties."""

    name: str
    is_ratio: bool
    tie_share: float

    @property
    def null(self) -> float:
        return 1.0 if self.is_ratio else 0.0

    @property
    def bounds(self) -> tuple[float, float]:
        return (0, np.inf) if self.is_ratio else (-1, 1)

    def statement(self) -> Statement:
        text, cited = _DEFINITIONS[self.name]
        return for_reader("the measure", f"The {self.name} {text}.", *cited)

    def sides(self, observed: np.ndarray) -> tuple[Any, Any]:
        wins, losses, ties = observed
        return wins + self.tie_share * ties, losses + self.tie_share * ties

    def estimate(self, observed: np.ndarray) -> Any:
        a, b = self.sides(observed)
        with np.errstate(divide="ignore", invalid="ignore"):
            return a / b if self.is_ratio else (a - b) / observed.sum(axis=0)

    def to_scale(self, estimate: Any) -> Any:
        """Go to the scale of the standard error, on which no effect is 0."""
        with np.errstate(divide="ignore"):
            return np.log(estimate) if self.is_ratio else estimate

    def from_scale(self, value: Any) -> Any:
        with np.errstate(over="ignore"):
            return np.exp(value) if self.is_ratio else np.clip(value, -1, 1)

    def from_odds(self, odds: float) -> float:
        """Return the value of a bounded measure that these win odds stand for."""
        return 1 - 2 / (1 + odds)

    def to_odds(self, value: float) -> float:
        return (1 + value) / (1 - value)

    def gradient(self, observed: np.ndarray) -> np.ndarray:
        """Differentiate the scaled estimate by (wins, losses), which take from the ties."""
        if not self.is_ratio:
            return np.array([1, -1]) / observed.sum()
        (a, b), share = self.sides(observed), self.tie_share
        return np.array([(1 - share) / a + share / b, -share / a - (1 - share) / b])

    def divisor(self, observed: np.ndarray) -> float:
        """Return what wins - losses is divided by to give the scaled estimate.

        For a ratio a/b this is the logarithmic mean of a and b.
        """
        if not self.is_ratio:
            return observed.sum()
        low, high = sorted(self.sides(observed))
        return low if low == high else (high - low) / np.log1p((high - low) / low)


class Probability(Measure):
    """The chance of a win, with half of the ties: the difference, moved to between 0 and 1."""

    @property
    def null(self) -> float:
        return 0.5

    @property
    def bounds(self) -> tuple[float, float]:
        return 0, 1

    def estimate(self, observed: np.ndarray) -> Any:
        return (1 + super().estimate(observed)) / 2

    def to_scale(self, estimate: Any) -> Any:
        return estimate - 0.5

    def from_scale(self, value: Any) -> Any:
        return np.clip(value + 0.5, 0, 1)

    def from_odds(self, odds: float) -> float:
        return 1 - 1 / (1 + odds)

    def to_odds(self, value: float) -> float:
        return value / (1 - value)

    def gradient(self, observed: np.ndarray) -> np.ndarray:
        return super().gradient(observed) / 2

    def divisor(self, observed: np.ndarray) -> float:
        return 2 * observed.sum()


class Effect(Measure):
    """A ratio, or a difference that has no bounds."""

    def from_scale(self, value: Any) -> Any:
        return super().from_scale(value) if self.is_ratio else value


WIN_TIME = Effect("net time in favour", is_ratio=False, tie_share=0)
WIN_RATIO = Measure("win ratio", is_ratio=True, tie_share=0)
WIN_DIFFERENCE = Measure("win difference", is_ratio=False, tie_share=0)
WIN_ODDS = Measure("win odds", is_ratio=True, tie_share=0.5)
WIN_PROBABILITY = Probability("win probability", is_ratio=False, tie_share=0.5)
USUAL_MEASURES = (WIN_RATIO, WIN_DIFFERENCE, WIN_ODDS)
MEASURES = {measure.name: measure for measure in (*USUAL_MEASURES, WIN_PROBABILITY, WIN_TIME)}


def check_value(measure: Measure, argument: str, value: Any) -> None:
    low, high = measure.bounds
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        raise ValueError(
            f"{argument} must lie between {low} and {high} for the {measure.name}, but is "
            f"{shown(value)}."
        )
