"""The outcome matrix itself, for the few who need it whole."""

from collections.abc import Sequence

import numpy as np

from winratio._core.tiers.kinds import Tier, hierarchy_scores

MAX_MATRIX_PATIENTS = 20_000
_PAIRS_AT_A_TIME = 2**20
_ROWS_AT_A_TIME = 256


class ChangedRuleError(ValueError):
    """Comparing the patients again did not give what the fit counted."""


def outcome_matrices(tiers: Sequence[Tier], groups: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """Return the int8 matrix U of each row of `groups`, which holds patients' row numbers.

    They must give the `degrees`, each patient's wins and losses as they were counted.
    """
    matrices = _score(tiers, groups)
    for side, score in zip(degrees, (1, -1), strict=True):
        for rows in range(0, groups.shape[1], _ROWS_AT_A_TIME):
            part = slice(rows, rows + _ROWS_AT_A_TIME)
            check_unchanged((matrices[:, part] == score).sum(axis=2), side[groups[:, part]])
    return matrices


def check_unchanged(recounted: np.ndarray, counted: np.ndarray) -> None:
    if not np.array_equal(recounted, counted):
        raise ChangedRuleError(
            "A Custom rule has changed since the fit: it now gives other wins and losses. Fit "
            "again, with a function that depends on nothing but its two arguments."
        )


def _score(tiers: Sequence[Tier], groups: np.ndarray) -> np.ndarray:
    n_groups, size = groups.shape
    matrices = np.empty((n_groups, size, size), np.int8)
    n_rows = max(1, _PAIRS_AT_A_TIME // (n_groups * size))
    for start in range(0, size, n_rows):
        rows, columns = groups[:, start : start + n_rows, None], groups[:, None, :]
        if n_groups == 1:
            rows, columns = rows[0], columns[0]
        matrices[:, start : start + n_rows] = hierarchy_scores(tiers, rows, columns)
    return matrices
