"""What every kind of outcome gives to the tables, the figures and the usual analyses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from winratio._base import wording
from winratio._base.statements import Statement
from winratio._core.models.usual_analyses import UsualAnalysis

FIGURE = "the figure"


class Curve(NamedTuple):
    """A step function, with the titles of its axes and a sentence on its method."""

    x: np.ndarray
    y: np.ndarray
    x_title: str
    y_title: str
    method: Statement
    is_logarithmic: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Outcome:
    """A rule of the user's own has this base class, which knows only who lacks its `values`.

    An arm is described by `take`-ing its patients who have the outcome. Over imputations, those of
    `n_tables` tables are `stacked`.
    """

    values: np.ndarray
    missing: np.ndarray
    higher_is_better: bool = True
    # Whether its times or values were dates or durations.
    is_in_days: bool = False
    # The labels to which the values point, if they are not numbers in their own right.
    levels: tuple[Any, ...] = ()

    # Whether it is followed over time, and whether it is one value that may be imputed.
    is_timed: ClassVar[bool] = False
    is_score: ClassVar[bool] = False
    _BY_PATIENT: ClassVar[tuple[str, ...]] = ("values", "missing")

    def take(self, patients: np.ndarray) -> Self:
        """Keep the patients that a mask marks."""
        return replace(self, **{name: getattr(self, name)[patients] for name in self._BY_PATIENT})

    def stacked(self, others: Sequence[Self]) -> Self:
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(each, name) for each in (self, *others)])
            for name in self._BY_PATIENT
        }
        return replace(self, **joined)

    def in_words(self, n_tables: int) -> str:
        return f"{wording.count(len(self.values) / n_tables)} complete"

    def statistics(self, n_tables: int) -> dict[str, str]:
        """Like `in_words`, with one statistic under each label. The first is a paper's own."""
        return {"n with a value": wording.count(len(self.values) / n_tables)}

    def levels_shown(self) -> list[int]:
        """Return the values that each get a row of a table, if they are few."""
        return []

    def levels_drawn(self) -> np.ndarray | None:
        """Return the values that get a bar, from worst to best; None if it has a curve."""
        return None

    def counted_level(self) -> int | None:
        """Return the one value whose patients are counted, if it has only two."""
        return None

    def curve(self, weights: np.ndarray) -> Curve | None:
        return None

    def usual_analysis(self) -> UsualAnalysis | None:
        return None

    def as_columns(self, name: str) -> dict[str, pd.Series]:
        """Return its columns of `analysis_data`."""
        return {name: pd.Series(self.values).mask(self.missing)}

    def written(self, value: Any) -> Any:
        """Return one of the `values` as the user would write it."""
        return self.levels[int(value)] if self.levels else value

    def compared(self, i: int, j: int) -> tuple[Any, Any, str]:
        """Return two patients' values, with None for a missing one, and what they are."""
        return None, None, "values that the results do not hold"

    def revealing(self) -> list[np.ndarray]:
        """Return the numbers that no baseline covariate may be a copy of."""
        return []

    def censored_early(self) -> np.ndarray:
        """Mark those whose follow-up ended, with no event, before the horizon."""
        return np.zeros(len(self.missing), bool)

    def share_unseen(self) -> np.ndarray:
        """Return the share of each patient's planned follow-up that was lost."""
        return np.zeros(len(self.missing))

    def worst_off(self) -> tuple[np.ndarray, np.ndarray | None, Any]:
        """Mark who had the bad event or the worst value, and give its times or that value."""
        return np.zeros(len(self.missing), bool), None, None

    def chance_to_pass_on(self) -> np.ndarray | float:
        """Return about how many of each patient's pairs go on to the next tier, as a share."""
        return 1.0


def count_and_share(count: float, whole: float, n_tables: int, noun: str) -> str:
    text = wording.count_of(count / n_tables, noun)
    return f"{text} ({wording.percent(count, whole)})" if whole else text


def n_and_percent(count: float, whole: float, n_tables: int) -> str:
    return f"{wording.count(count / n_tables)} ({wording.percent(count, whole or 1)})"
