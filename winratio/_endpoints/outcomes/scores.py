"""The two kinds of outcome that are one value a patient: an amount, and ordered levels."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from winratio._base import wording
from winratio._base.messages import shown
from winratio._base.statements import Statement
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
        quartiles = np.quantile(values, [0.25, 0.5, 0.75])
        low, median, high = (f"{float(f'{x:.4g}'):,.10g}" for x in quartiles)
        text = f"median {median} (quartiles {low} to {high}){_mean_and_sd(values)}"
        return f"last value: {text}" if self.is_last_value else text

    def levels_shown(self) -> list[int]:
        values = self.values[~self.missing].astype(float)
        distinct = np.unique(values)
        are_levels = len(distinct) <= _FEW_VALUES < len(values) / 2 and not (distinct % 1).any()
        return distinct.astype(int).tolist() if are_levels else []

    def curve(self, weights: np.ndarray) -> Curve:
        values, places = np.unique(self.values.astype(float), return_inverse=True)
        shares = 100 * np.bincount(places, weights).cumsum() / (weights.sum() or 1)
        return Curve(
            np.append(values[:1], values),
            np.append(0 * shares[:1], shares),
            f"{self._axis_title()} ({'higher' if self.higher_is_better else 'lower'} is better)",
            "Patients at or below (%)",
            Statement(FIGURE, "A score's distribution is that of the patients who have a value."),
            self.is_relative,
        )

    def _axis_title(self) -> str:
        return "Value"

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

    def _axis_title(self) -> str:
        return "Level, numbered from 0" if self.levels else "Value"

    def usual_analysis(self) -> UsualAnalysis:
        if not self.is_binary:
            values = self.values if self.higher_is_better else -self.values
            fit = partial(usual.common_odds_ratio, values=values)
            return UsualAnalysis(usual.ratio("common odds ratio"), fit, usual.PROPORTIONAL_ODDS)
        # It is the odds ratio of 1 or true, or else of the better level.
        worse = self.levels[0]
        counted = 0 if isinstance(worse, int | float | np.number | np.bool_) and worse == 1 else 1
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


def _mean_and_sd(values: np.ndarray) -> str:
    """Both have the decimals that give the standard deviation three digits."""
    if not np.isfinite(values).all() or values.min() == values.max():
        return ""
    sd = values.std(ddof=1, dtype=float)
    decimals = max(0, 2 - int(np.floor(np.log10(sd)))) if 0 < sd < np.inf else 0
    return f"; mean {values.mean(dtype=float):z,.{decimals}f} (SD {sd:,.{decimals}f})"
