"""One figure for each patient's visits."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from winratio._messages import check_choice

SUMMARIES = ("mean", "min", "max", "slope")


def read_summaries(summary: str | Sequence[str] | None, has_time: bool) -> list[str]:
    if summary is None:
        return []
    names = list(summary) if isinstance(summary, list | tuple) else [summary]
    for name in names:
        check_choice("summary", name, SUMMARIES)
    if "slope" in names and not has_time:
        raise ValueError("summary='slope' needs each record's date or day. Name it as time=.")
    return list(dict.fromkeys(map(str, names)))


def summarise(
    name: str, groups: np.ndarray, values: np.ndarray, days: np.ndarray, size: int
) -> np.ndarray:
    """Return a figure for each of `size` groups, and NaN where there is none."""
    if name == "slope":
        return _slopes(groups, values, days, size)
    return pd.Series(values).groupby(groups).agg(name).reindex(range(size)).to_numpy()


def _slopes(groups: np.ndarray, values: np.ndarray, days: np.ndarray, size: int) -> np.ndarray:
    """By least squares. A slope that is zero on paper is exactly zero, and so ties."""
    x = days - summarise("min", groups, days, days, size)[groups]
    x -= summarise("mean", groups, x, days, size)[groups]
    squares = np.bincount(groups, x * x, size)
    products = np.bincount(groups, x * values, size)
    noise = 1e-13 * np.bincount(groups, np.abs(x * values), size)
    products = np.where(np.abs(products) <= noise, 0.0, products)
    return np.divide(products, squares, out=np.full(size, np.nan), where=squares > 0)
