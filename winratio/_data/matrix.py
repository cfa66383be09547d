"""A precomputed outcome matrix."""

from typing import Any

import numpy as np

from winratio._base.messages import shown
from winratio._data.table import Table

_ROWS_AT_A_TIME = 256


def check_matrix_size(data: Any, most: int) -> None:
    """Refuse before anything is copied."""
    shape = getattr(data, "shape", None) or (len(data) if isinstance(data, list | tuple) else 0,)
    if isinstance(shape[0], int) and shape[0] > most:
        raise ValueError(
            f"A precomputed matrix may have at most {most:,} patients, and this one "
            f"has {shape[0]:,}. Describe the rule with endpoints (Custom, if need be) instead."
        )


def read_matrix(table: Table, most: int) -> np.ndarray:
    """Return an int8 copy of a skew matrix with entries -1, 0 and 1."""
    frame = table.frame
    size = len(frame)
    if frame.shape[1] != size:
        raise ValueError(
            f"A precomputed matrix must be square, with a row and a column for each patient, but "
            f"{table.title} has the shape {frame.shape}."
        )
    check_matrix_size(frame, most)
    if set(table.labels) == set(frame.index) and table.labels != frame.index.tolist():
        raise ValueError(
            f"The columns of {table.title} name the patients of its rows, but in another order. "
            f"Pass {table.title}[{table.title}.index]."
        )
    given = frame.to_numpy()
    if given.dtype == object:
        given = frame.to_numpy(na_value=np.nan)
    matrix = np.empty((size, size), np.int8)
    blocks = [slice(start, start + _ROWS_AT_A_TIME) for start in range(0, size, _ROWS_AT_A_TIME)]
    for rows in blocks:
        matrix[rows] = (given[rows] == 1).astype(np.int8) - (given[rows] == -1)
        wrong = matrix[rows] != given[rows]
        if wrong.any():
            i, j = np.argwhere(wrong)[0] + (rows.start, 0)
            raise ValueError(
                f"A precomputed matrix may hold only -1, 0 and 1, but its entry [{i}, {j}] is "
                f"{shown(given[i, j])}. Write 0 for a pair that cannot be compared."
            )
    for rows in blocks:
        wrong = matrix[rows] != -matrix[:, rows].T
        if wrong.any():
            i, j = np.argwhere(wrong)[0] + (rows.start, 0)
            raise ValueError(
                f"The precomputed matrix is not skew: its entry [{i}, {j}] is {matrix[i, j]} and "
                f"[{j}, {i}] is {matrix[j, i]}. Each must be minus the other, and the diagonal 0."
            )
    return matrix
