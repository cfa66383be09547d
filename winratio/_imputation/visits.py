"""Check that the columns are one score's visits in order, where the draws depend on that."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from winratio._columns.input_checks.label_checks import without_the_visit
from winratio._imputation.scores import Score
from winratio._messages import warn

_OWN_CALL = "Impute each score in a call of its own."


def check_one_score(scores: Sequence[Score], days: np.ndarray | None) -> None:
    if days is not None and (np.diff(days) == 0).any():
        raise ValueError(
            f"This strategy takes the visits of one score, but at repeats a day. {_OWN_CALL}"
        )
    for earlier, later in pairwise(scores):
        if _seem_different(earlier, later):
            warn(
                "two-scores",
                f"This strategy takes {later.column.title} for a later visit of the score in "
                f"{earlier.column.title}, but they seem to be different scores. {_OWN_CALL}",
            )
            return


def _seem_different(one: Score, other: Score) -> bool:
    """They are named for one visit, or have both other names and other sizes."""
    names = [str(each.column.series.name) for each in (one, other)]
    if without_the_visit(names[0]) == without_the_visit(names[1]):
        return False
    numbers = ["".join(filter(str.isdigit, name)) for name in names]
    is_one_visit = numbers[0] == numbers[1] != "" and names[0][-1].isdigit()
    narrower, wider = sorted(np.nanstd(each.values) for each in (one, other))
    gap = abs(np.nanmean(one.values) - np.nanmean(other.values))
    return bool(is_one_visit or wider > 2.5 * narrower or gap > 2 * wider)
