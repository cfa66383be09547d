"""A trial's interim looks so far, and their boundaries."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from winratio._analysis.plan import Plan
from winratio._group_sequential.boundaries import (
    chances_of_stopping,
    independent_increments,
    sequential_boundaries,
)
from winratio._inference.normal import Inference, normal_score, quantile


@dataclass(frozen=True, kw_only=True)
class Looks:
    """Bounds are on the normal curve, and scores are positive on the side that is tested.

    A look with no statistic has no bound, and leaves its alpha to the next.
    """

    plan: Plan
    names: list[Any]
    sizes: list[int]
    fits: list[Inference]
    correlation: np.ndarray
    bounds: np.ndarray
    # These two go on over the looks still to come, up to the fraction 1. Alpha is one side's.
    fractions: np.ndarray
    spent: np.ndarray
    # For the summary.
    arms: list[str]
    method: str
    spending: str
    notes: tuple[str, ...]

    @property
    def two_sided(self) -> bool:
        return self.plan.alternative == "two-sided"

    @property
    def sign(self) -> int:
        return -1 if self.plan.alternative == "less" else 1

    @property
    def scores(self) -> np.ndarray:
        return self.sign * np.array([normal_score(fit.statistic, fit.df) for fit in self.fits])

    @property
    def crossed(self) -> np.ndarray:
        return (np.abs(self.scores) if self.two_sided else self.scores) >= self.bounds

    @property
    def is_over(self) -> bool:
        return bool(self.crossed.any()) or len(self.fractions) == len(self.fits)

    def table(self) -> pd.DataFrame:
        rows, spent = [], 0.0
        for k, fit in enumerate(self.fits):
            tail = special.ndtr(-self.bounds[k])
            if not np.isnan(tail):
                spent = 2 * self.spent[k] if self.two_sided else self.spent[k]
            low, high = self.plan.measure.bounds if tail == 0 else (np.nan, np.nan)
            if tail > 0:
                low, high = fit.conf_int(2 * tail)
            row = {
                "n": self.sizes[k],
                "estimate": fit.estimate,
                "statistic": fit.statistic,
                "fraction": self.fractions[k],
                "alpha_spent": spent,
                "boundary": self.sign * (np.inf if tail == 0 else -quantile(tail, fit.df)),
                "crossed": self.crossed[k],
                "low": low,
                "high": high,
            }
            rows.append(row)
        return pd.DataFrame(rows, pd.Index(self.names, name="look", tupleize_cols=False))

    def conditional_power(self, effect: float | None) -> float:
        """From the latest look on, the statistic is taken to gain independent increments."""
        if self.is_over:
            return float(self.crossed.any() and self.scores[self.crossed][0] > 0)
        latest, score = self.fits[-1], self.scores[-1]
        test = latest.odds or latest
        drift = score
        if effect is not None:
            value = effect if latest.odds is None else latest.measure.to_odds(effect)
            drift = self.sign * (test.measure.to_scale(value) - test.tested) / test.std_error
        if np.isnan(drift + score):
            return np.nan
        now, later = self.fractions[len(self.fits) - 1], self.fractions[len(self.fits) :]
        gains = later - now
        means = (score * now + drift * gains) / np.sqrt(now * later)
        spreads = np.sqrt(gains / later)
        correlation = independent_increments(gains)
        bounds = self._bounds_to_come()
        return float(chances_of_stopping(correlation, bounds, means, spreads, self.two_sided).sum())

    def _bounds_to_come(self) -> np.ndarray:
        n_done = len(self.fits)
        tested = np.flatnonzero(~np.isnan(self.bounds))
        kept = np.append(tested, np.arange(n_done, len(self.fractions)))
        correlation = independent_increments(self.fractions)
        correlation[:n_done, :n_done] = self.correlation
        # An earlier look reaches a later one only through the latest.
        through_latest = np.outer(self.correlation[-1], correlation[n_done - 1, n_done:])
        correlation[:n_done, n_done:] = through_latest
        correlation[n_done:, :n_done] = through_latest.T
        bounds = sequential_boundaries(
            correlation[np.ix_(kept, kept)], self.spent[kept], self.two_sided
        )
        return bounds[len(tested) :]
