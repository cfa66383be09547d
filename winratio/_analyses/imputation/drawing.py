"""From the scores as read to their draws, in batches that keep the memory small.

A value's normal score is the normal quantile at its rank among the observed values. A draw goes
back to the observed value that has that quantile. A pile at either end stays a floor or a ceiling.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from winratio._analyses.imputation.models import censored_side
from winratio._analyses.imputation.sampler import Group
from winratio._analyses.imputation.scores import Scale

_VALUES_AT_A_TIME = 5_000_000
# Values are far from normal if their normal probability plot has 1 - r² above a + b / n. A normal
# sample has about 1.5 / n, and one with a skewness of 0.6 has 0.02 more.
_MISFIT, _BY_CHANCE = 0.015, 6


class NormalScores(NamedTuple):
    """`edges` lie between the `distinct` values, on the normal scale."""

    distinct: np.ndarray
    edges: np.ndarray
    scores: np.ndarray
    scale: Scale

    @classmethod
    def of(cls, values: np.ndarray, scale: Scale) -> "NormalScores":
        distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
        shares = counts.cumsum() / counts.sum()
        edges = special.ndtri(shares[:-1])
        scores = special.ndtri(shares - counts / counts.sum() / 2)
        low = edges[0] if distinct[0] <= scale.low else -np.inf
        high = edges[-1] if distinct[-1] >= scale.high else np.inf
        return cls(distinct, edges, scores.clip(low, high), Scale(low=low, high=high))

    def forward(self, values: np.ndarray) -> np.ndarray:
        return np.interp(values, self.distinct, self.scores)

    def back(self, scores: np.ndarray) -> np.ndarray:
        # A draw at the floor or the ceiling is its edge, but for round-off.
        places = self.edges.searchsorted(scores)
        places[scores <= self.scale.low + 1e-9] = 0
        places[scores >= self.scale.high - 1e-9] = len(self.edges)
        return self.distinct[places]


class Standardised:
    """The predictors and then the scores, in units of their spread, which lose no digits."""

    def __init__(
        self,
        columns: np.ndarray,
        scales: Sequence[Scale],
        titles: Sequence[Any],
        normal: dict[int, NormalScores],
    ) -> None:
        first_score = len(columns) - len(scales)
        self.normal = [normal.get(k) for k in range(first_score, len(columns))]
        self.scales = scales
        columns = columns.copy()
        for k, own in normal.items():
            columns[k] = own.forward(columns[k])
        centres, spreads = np.nanmean(columns, axis=1), np.nanstd(columns, axis=1)
        spreads[spreads == 0] = 1
        self.units = list(zip(centres[first_score:], spreads[first_score:], strict=True))

        size = columns.shape[1]
        self.everyone = Group(
            data=np.vstack([np.ones(size), (columns - centres[:, None]) / spreads[:, None]]),
            informs=np.ones(size, bool),
            scales=[
                (scale if own is None else own.scale).standardised(*unit)
                for scale, own, unit in zip(scales, self.normal, self.units, strict=True)
            ],
            spreads=np.append(1, spreads),
            titles=["the intercept", *titles],
            name="The trial",
        )

    def draw(
        self, complete: Callable[[Group, int], np.ndarray], is_drawn: np.ndarray, n_tables: int
    ) -> Iterator[list[np.ndarray]]:
        """Yield each table's draws of each score, in the user's own unit."""
        batch_size = max(1, _VALUES_AT_A_TIME // self.everyone.data.size)
        for start in range(0, n_tables, batch_size):
            tables = complete(self.everyone, min(batch_size, n_tables - start))
            of_scores = []
            for k, column in enumerate(self.everyone.scores):
                (centre, spread), normal = self.units[k], self.normal[k]
                drawn = centre + spread * tables[:, column, is_drawn[k]]
                of_scores.append(
                    normal.back(drawn) if normal else self.scales[k].as_recorded(drawn)
                )
            yield from map(list, zip(*of_scores, strict=True))


def choose_normal_scores(
    columns: np.ndarray, scales: Sequence[Scale], arms: np.ndarray, *, all_or_none: bool
) -> dict[int, NormalScores]:
    """`columns` has the predictors and then the scores, and `arms` each patient's group.

    If a normal model fits every score, nothing changes. Otherwise each column that is skewed gets
    normal scores, a predictor too. With `all_or_none`, the scores stay on one scale.
    """
    first_score = len(columns) - len(scales)
    every_scale = [*[Scale()] * first_score, *scales]
    candidates = {
        k: NormalScores.of(values, scale)
        for k, (values, scale) in enumerate(zip(columns, every_scale, strict=True))
        if scale.levels is None and len(np.unique(values[~np.isnan(values)])) > 2
    }
    excess = {k: _misfit_of(columns[k], own, every_scale[k]) for k, own in candidates.items()}
    if not any(
        excess[k] > 1 and _misfit_of_residuals(columns[: k + 1], arms, every_scale[k]) > 1
        for k in candidates
        if k >= first_score
    ):
        return {}
    return {
        k: own
        for k, own in candidates.items()
        if excess[k] > 0.5 or (all_or_none and k >= first_score)
    }


def _misfit_of(values: np.ndarray, normal: NormalScores, scale: Scale) -> float:
    inside = values[~np.isnan(values) & (censored_side(values, scale) == 0)]
    return _misfit(inside, normal.forward(inside))


def _misfit_of_residuals(columns: np.ndarray, arms: np.ndarray, scale: Scale) -> float:
    """Regress the last column on the earlier ones, within each arm."""
    *earlier, values = columns
    is_inside = ~np.isnan(values) & (censored_side(values, scale) == 0)
    filled = [np.where(np.isnan(each), np.nanmean(each), each) for each in earlier]
    predictors = np.column_stack([np.ones(len(values)), *filled])
    residuals = []
    for arm in np.unique(arms[is_inside]):
        x, y = predictors[is_inside & (arms == arm)], values[is_inside & (arms == arm)]
        own = y - x @ np.linalg.lstsq(x, y)[0]
        residuals.append(own / (own.std() or 1))
    in_order = np.sort(np.concatenate(residuals))
    return _misfit(in_order, special.ndtri((np.arange(len(in_order)) + 0.5) / len(in_order)))


def _misfit(values: np.ndarray, scores: np.ndarray) -> float:
    """Return 1 - r², as a multiple of its limit."""
    if len(values) < 10 or np.ptp(values) == 0:
        return 0.0
    return (1 - np.corrcoef(values, scores)[0, 1] ** 2) / (_MISFIT + _BY_CHANCE / len(values))
