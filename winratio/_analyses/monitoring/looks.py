"""A trial's interim looks so far, and their boundaries."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from winratio._base import sources, wording
from winratio._base.caching import PickledWithoutCache, cached_property
from winratio._base.statements import Statement
from winratio._core.group_sequential.boundaries import (
    chances_of_stopping,
    independent_increments,
    sequential_boundaries,
)
from winratio._core.group_sequential.multivariate_normal import POINTS
from winratio._core.inference.normal import Inference, normal_score, quantile
from winratio._data.checksum import Checksum
from winratio._fit.analysis import Fit
from winratio._fit.plan import Plan

# With more looks, what lies ahead is worked out on fewer points, to two or three digits.
_MANY_LOOKS = 8


class LookData(NamedTuple):
    """`by_arm` has rows of words: what is described, the treatment arm, and the control arm."""

    by_arm: list[list[str]]
    tier_names: list[str]
    # Wins, losses, and the ties that are left, by [tier, 3].
    tier_totals: np.ndarray
    checksum: Checksum | None
    notes: Sequence[str] = ()


def describe(analysis: Fit) -> LookData:
    # The report needs statsmodels, which is slow to load.
    from winratio._fit.summaries import outcomes

    n_treated, n_controls, _ = analysis.sizes
    by_arm = [["Patients", wording.count(n_treated), wording.count(n_controls)]]
    by_arm += outcomes.follow_up(analysis)
    by_arm += outcomes.rows(analysis)
    kind = analysis.kind_of_shares
    notes = (
        [f"A look's counts are plain, and so are their shares. Its estimate is {kind}."]
        if kind
        else []
    )
    return LookData(
        by_arm,
        analysis.tier_names,
        analysis.tier_totals,
        analysis.checksum(),
        notes,
    )


@dataclass(frozen=True, kw_only=True)
class Looks(PickledWithoutCache):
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
    # Those of the notes that are only for the second programmer.
    details: tuple[str, ...] = ()
    # Those of the test at the latest look, and the sources of the boundaries.
    methods: tuple[Statement, ...] = ()
    cited: tuple[sources.Source, ...] = ()
    arm_name: Hashable | None = None
    descriptions: tuple[LookData, ...] = ()
    # On the statistic's scale with benefit positive, for each of `fractions`; NaN for no bound.
    futility: np.ndarray | None = None
    # Whether the user says that the trial ended at the latest look.
    stopped: bool = False

    @property
    def two_sided(self) -> bool:
        return self.plan.alternative == "two-sided"

    @property
    def alpha(self) -> float:
        """The overall type I error, of both sides if there are two."""
        return (1 + self.two_sided) * self.spent[-1]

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
    def futility_bounds(self) -> np.ndarray:
        return np.full(len(self.fractions), np.nan) if self.futility is None else self.futility

    @property
    def futile(self) -> np.ndarray:
        statistics = self.sign * np.array([fit.statistic for fit in self.fits])
        is_success = self.scores >= self.bounds
        return (statistics < self.futility_bounds[: len(self.fits)]) & ~is_success

    @property
    def has_final_look(self) -> bool:
        return len(self.fractions) == len(self.fits)

    @property
    def is_over(self) -> bool:
        return bool(self.crossed.any()) or self.has_final_look or self.stopped

    @property
    def is_cut_short(self) -> bool:
        """Whether it ended before its final look, with no efficacy boundary crossed."""
        return self.stopped and not (self.crossed.any() or self.has_final_look)

    @cached_property
    def conditional_powers(self) -> list[float]:
        return [self.conditional_power(None, k) for k in range(len(self.fits))]

    def critical_value(self, k: int) -> float:
        """Return look k's bound on its statistic's own scale, which may be Student's t."""
        tail = special.ndtr(-self.bounds[k])
        return np.inf if tail == 0 else -quantile(tail, self.fits[k].df)

    def repeated_interval(self, k: int) -> tuple[float, float]:
        tail = special.ndtr(-self.bounds[k])
        if tail > 0:
            return self.fits[k].conf_int(2 * tail)
        return self.plan.measure.bounds if tail == 0 else (np.nan, np.nan)

    def table(self) -> pd.DataFrame:
        rows, spent = [], 0.0
        for k, fit in enumerate(self.fits):
            if not np.isnan(self.bounds[k]):
                spent = 2 * self.spent[k] if self.two_sided else self.spent[k]
            low, high = self.repeated_interval(k)
            row = {
                "n": self.sizes[k],
                "estimate": fit.estimate,
                "statistic": fit.statistic,
                "fraction": self.fractions[k],
                "alpha_spent": spent,
                "boundary": self.sign * self.critical_value(k),
                "crossed": self.crossed[k],
                "low": low,
                "high": high,
                "futility": self.futility_bounds[k],
                "futile": self.futile[k],
                "pvalue": fit.pvalue,
                "conditional_power": self.conditional_powers[k],
                "std_error": fit.std_error,
                "information": 1 / fit.std_error**2,
            }
            rows.append(row)
        return pd.DataFrame(rows, pd.Index(self.names, name="look", tupleize_cols=False))

    def conditional_power(self, effect: float | None, k: int) -> float:
        """From look k on, the statistic is taken to gain independent increments.

        Like the boundaries, it takes no account of later futility bounds, which do not bind.
        """
        crossed = self.crossed[: k + 1]
        if crossed.any() or k + 1 == len(self.fractions):
            return float(crossed.any() and self.scores[crossed.argmax()] > 0)
        fit, score = self.fits[k], self.scores[k]
        test = fit.odds or fit
        drift = score
        if effect is not None:
            value = effect if fit.odds is None else fit.measure.to_odds(effect)
            drift = self.sign * (test.measure.to_scale(value) - test.tested) / test.std_error
        if np.isnan(drift + score):
            return np.nan
        now, later = self.fractions[k], self.fractions[k + 1 :]
        gains = later - now
        means = (score * now + drift * gains) / np.sqrt(now * later)
        spreads = np.sqrt(gains / later)
        chances = chances_of_stopping(
            independent_increments(gains),
            self.bounds_to_come(k),
            means,
            spreads,
            self.two_sided,
            n_points=self._n_points,
        )
        return min(float(chances.sum()), 1.0)

    def bounds_to_come(self, k: int) -> np.ndarray:
        """Project the boundaries after look k, from what was known then."""
        if k in self._projected:
            return self._projected[k]
        n_done, latest_look = k + 1, len(self.fits) - 1
        if len(self.fractions) > _MANY_LOOKS and k < latest_look:
            # To project anew from each of many looks would take minutes, for a third digit.
            since = np.where(np.isnan(self.bounds[n_done:]), np.inf, self.bounds[n_done:])
            return np.append(since, self.bounds_to_come(latest_look))
        tested = np.flatnonzero(~np.isnan(self.bounds[:n_done]))
        kept = np.append(tested, np.arange(n_done, len(self.fractions)))
        correlation = independent_increments(self.fractions)
        if len(tested):
            # An earlier look reaches a later one only through the latest that was tested.
            latest = tested[-1]
            through_latest = np.outer(
                self.correlation[latest, :n_done], correlation[latest, n_done:]
            )
            correlation[:n_done, :n_done] = self.correlation[:n_done, :n_done]
            correlation[:n_done, n_done:] = through_latest
            correlation[n_done:, :n_done] = through_latest.T
        bounds = sequential_boundaries(
            correlation[np.ix_(kept, kept)],
            self.spent[kept],
            self.two_sided,
            self.bounds[tested],
            self._n_points,
        )
        self._projected[k] = bounds[len(tested) :]
        return self._projected[k]

    @cached_property
    def _projected(self) -> dict[int, np.ndarray]:
        return {}

    @property
    def _n_points(self) -> int:
        return POINTS if len(self.fractions) <= _MANY_LOOKS else POINTS // 16
