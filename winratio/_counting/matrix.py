"""The outcome matrix itself, for the few who need it whole."""

from collections.abc import Sequence

import numpy as np

from winratio._endpoints.tiers import Tier, hierarchy_scores

_PAIRS_AT_A_TIME = 2**20


def outcome_matrices(tiers: Sequence[Tier], groups: np.ndarray) -> np.ndarray:
    """Return the int8 matrix U of each row of `groups`, which holds patients' row numbers."""
    n_groups, size = groups.shape
    matrices = np.empty((n_groups, size, size), np.int8)
    step = max(1, _PAIRS_AT_A_TIME // size**2)
    if step > 1 and n_groups > 1:
        for start in range(0, n_groups, step):
            part = groups[start : start + step]
            matrices[start : start + step] = hierarchy_scores(
                tiers, part[:, :, None], part[:, None, :]
            )
        return matrices
    step = max(1, _PAIRS_AT_A_TIME // size)
    for matrix, members in zip(matrices, groups, strict=True):
        for start in range(0, size, step):
            rows = members[start : start + step, None]
            matrix[start : start + step] = hierarchy_scores(tiers, rows, members[None, :])
    return matrices
