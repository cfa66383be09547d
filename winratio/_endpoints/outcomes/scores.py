"""The two kinds of outcome that are one value a patient: an amount, and ordered levels."""

from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from winratio._base import wording
from winratio._base.messages import shown
from winratio._base.statements import for_reader
from winratio._core.models import usual_analyses as usual
from winratio._core.models.usual_analyses import UsualAnalysis
from winratio._endpoints.outcomes.base import FIGURE, Curve, Outcome

# A measurement with at most this many whole values reads better as levels.
_FEW_VALUES = 7
_MOST_BARS = 12
_FEWEST_WITH_A_CODE = 3


@dataclass(frozen=True, kw_only=True, eq=False)
class Amounts(Outcome):
    """A measurement. If it `is_relative`, it is compared by ratios."""

    is_relative: bool = False
    # Whether each value is the patient's last of several visits.
    is_last_value: bool = False

    is_score: ClassVar = True

    def in_words(self, n_tables: int) -> str:
        values = self.values.astype(float)
        if self.levels_shown():
            codes, counts = np.unique(values.astype(int), return_counts=True)
            shares = (wording.percent(n, len(values)) for n in counts)
            return ", ".join(map("{}: {}".format, map(self.written, codes), shares))
        median, low, high = _quartiles(values)
        text = f"median {median} (quartiles {low} to {high})"
        text += "; mean {} (SD {})".format(*spread) if (spread := _mean_and_sd(values)) else ""
        return f"last value: {text}" if self.is_last_value else text

    def statistics(self, n_tables: int) -> dict[str, str]:
        values = self.values.astype(float)
        if self.levels or not len(values):
            return super().statistics(n_tables)
        median = "last value, median" if self.is_last_value else "median"
        found = {f"{median} (quartiles)": "{} ({} to {})".format(*_quartiles(values))}
        spread = _mean_and_sd(values)
        return found | {"mean (SD)": "{} ({})".format(*spread)} if spread else found

    def levels_shown(self) -> list[int]:
        values = self.values[~self.missing].astype(float)
        distinct = np.unique(values)
        are_levels = len(distinct) <= _FEW_VALUES < len(values) / 2 and not (distinct % 1).any()
        return distinct.astype(int).tolist() if are_levels else []

    def curve(self, weights: np.ndarray) -> Curve:
        values, places = np.unique(self.values.astype(float), return_inverse=True)
        axis = "Level, numbered from 0" if self.levels else "Value"
        are_numbers = all(isinstance(level, Real) for level in self.levels)
        if self.levels and are_numbers and list(self.levels) == sorted(self.levels):
            values, axis = np.array(self.levels, float)[values.astype(int)], "Value"
        shares = 100 * np.bincount(places, weights).cumsum() / (weights.sum() or 1)
        return Curve(
            np.append(values[:1], values),
            np.append(0 * shares[:1], shares),
            f"{axis} ({'higher' if self.higher_is_better else 'lower'} is better)",
            "Patients at or below (%)",
            for_reader(FIGURE, "A score's distribution is that of the patients who have a value."),
            self.is_relative,
        )

    def usual_analysis(self) -> UsualAnalysis:
        values = np.where(self.missing, 1.0, self.values.astype(float))
        if self.is_relative:
            fit = partial(usual.difference_of_means, values=np.log(values))
            return UsualAnalysis(usual.ratio("ratio of geometric means"), fit, usual.ON_LOGARITHMS)
        effect = usual.Effect("difference of means", is_ratio=False, tie_share=0)
        fit = partial(usual.difference_of_means, values=values)
        return UsualAnalysis(effect, fit, usual.LEAST_SQUARES)

    def compared(self, i: int, j: int) -> tuple[Any, Any, str]:
        a, b = (None if self.missing[k] else self.written(self.values[k]) for k in (i, j))
        return a, b, "value"

    def revealing(self) -> list[np.ndarray]:
        return [self.values]

    def worst_off(self) -> tuple[np.ndarray, None, Any]:
        values = self.values[~self.missing].astype(float)
        if not len(values):
            return ~self.missing, None, None
        worst = values.min() if self.higher_is_better else values.max()
        has_it = (self.values == worst) & ~self.missing
        # A measurement's lowest value is somebody's, and means nothing unless it is a code.
        is_a_code = bool(self.levels) or has_it.sum() >= _FEWEST_WITH_A_CODE
        return has_it & is_a_code, None, self.written(worst) if self.levels else f"{worst:.12g}"


@dataclass(frozen=True, kw_only=True, eq=False)
class OrderedLevels(Amounts):
    """The `values` point into the `levels`. With no `levels`, they are the user's own numbers."""

    # Whether it can have only two levels, which then have a plain odds ratio.
    is_binary: bool = False

    def levels_shown(self) -> list[int]:
        return list(range(len(self.levels))) or super().levels_shown()

    def levels_drawn(self) -> np.ndarray | None:
        present = np.unique(self.values[~self.missing].astype(float))
        if len(present) > _MOST_BARS:
            return None
        return present if self.higher_is_better else present[::-1]

    def counted_level(self) -> int | None:
        """Of two levels, a paper counts 1 or true, or else the better one."""
        if not self.is_binary:
            return None
        worse = self.levels[0]
        return 0 if isinstance(worse, int | float | np.number | np.bool_) and worse == 1 else 1

    def usual_analysis(self) -> UsualAnalysis:
        counted = self.counted_level()
        if counted is None:
            values = self.values if self.higher_is_better else -self.values
            fit = partial(usual.common_odds_ratio, values=values)
            return UsualAnalysis(usual.ratio("common odds ratio"), fit, usual.PROPORTIONAL_ODDS)
        effect = usual.ratio(f"odds ratio of {shown(self.levels[counted])}")
        fit = partial(usual.odds_ratio, has_it=self.values == counted)
        return UsualAnalysis(effect, fit, usual.LOGISTIC)

    def as_columns(self, name: str) -> dict[str, pd.Series]:
        if not self.levels:
            return super().as_columns(name)
        codes = np.where(self.missing, -1, self.values).astype(int)
        return {name: pd.Series(pd.Categorical.from_codes(codes, list(self.levels), ordered=True))}

    def chance_to_pass_on(self) -> np.ndarray | float:
        """A pair goes on if its patients share a level."""
        if not self.levels:
            return 1.0
        codes = np.where(self.missing, 0, self.values).astype(int)
        shares = np.bincount(codes, ~self.missing)[codes] / len(codes)
        return np.where(self.missing, 1, shares)


def _quartiles(values: np.ndarray) -> list[str]:
    """Return the median and the quartiles, with the fewest decimals that suit all three."""
    with np.errstate(invalid="ignore"):  # A value may be infinite.
        found = np.quantile(values, [0.5, 0.25, 0.75])
    finite = values[np.isfinite(values)]
    most = _decimals_of(finite) if len(finite) else 0
    # Values that were recorded with decimals keep them, so that both arms have the same.
    shown = np.append(finite, found[np.isfinite(found)])
    digits = next((k for k in range(most) if np.allclose(shown.round(k), shown, 1e-12, 0)), most)
    return [wording.fixed(each, digits, ",") for each in found]


def _decimals_of(values: np.ndarray) -> int:
    """Return the decimals that give the standard deviation three digits."""
    with np.errstate(over="ignore"):
        spread = values.std(ddof=len(values) > 1, dtype=float) or np.abs(values).max()
    return max(0, 2 - int(np.floor(np.log10(spread)))) if 0 < spread < np.inf else 0


def _mean_and_sd(values: np.ndarray) -> list[str]:
    if not np.isfinite(values).all() or values.min() == values.max():
        return []
    figures = values.mean(dtype=float), values.std(ddof=1, dtype=float)
    return [wording.fixed(each, _decimals_of(values), ",") for each in figures]
