"""From the scores as read to their draws, in batches that keep the memory small."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from winratio._analyses.imputation.normal_scores import NormalScores
from winratio._analyses.imputation.sampler import Group
from winratio._analyses.imputation.scales import Scale

_VALUES_AT_A_TIME = 5_000_000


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
