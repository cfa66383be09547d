"""Which columns of a matrix of covariates say anything new."""

import numpy as np

from winratio._base.messages import listed

_CONSTANT = 1e-12
_COLLINEAR = 1e-7


def centred(x: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Subtract each group's means. What is left of a constant column is exactly zero."""
    if x.shape[1] == 0:
        return x
    means = np.column_stack([np.bincount(groups, column) for column in x.T])
    deviations = x - (means / np.bincount(groups)[:, None])[groups]
    varies = np.abs(deviations).max(axis=0) > _CONSTANT * np.abs(x).max(axis=0)
    return np.where(varies, deviations, 0.0)


def independent(x: np.ndarray) -> np.ndarray:
    """Mark the columns that are no combination of earlier ones."""
    gram = x.T @ x
    lengths = np.sqrt(gram.diagonal())
    # One product shows the usual case, in which no column is even near the others.
    if (
        lengths.all()
        and np.linalg.eigvalsh(gram / np.outer(lengths, lengths)).min(initial=1) > 1e-8
    ):
        return np.ones(x.shape[1], bool)
    basis = np.empty(x.shape[::-1])
    kept = np.zeros(x.shape[1], bool)
    for k, column in enumerate(x.T):
        earlier = basis[: kept.sum()]
        rest = column - (earlier @ column) @ earlier
        length = np.linalg.norm(rest)
        if length > _COLLINEAR * np.linalg.norm(column):
            rest -= (earlier @ rest) @ earlier
            basis[kept.sum()], kept[k] = rest / length, True
    return kept


def check_enough_patients(argument: str, n_columns: int, n_free: int, sources: list) -> None:
    if 2 * n_columns > n_free:
        raise ValueError(
            f"The {argument} ({listed(dict.fromkeys(sources))}) make {n_columns:,} columns, and "
            f"these patients bear at most {n_free // 2:,}. Drop some, or merge levels."
        )
