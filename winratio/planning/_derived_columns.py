"""Columns that some endpoints need beside a scenario's own: statuses, flags and labels."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd


def with_derived_columns(
    table: pd.DataFrame, derived: Mapping[Hashable, Callable[[pd.DataFrame], Any]]
) -> pd.DataFrame:
    extended = table.copy()
    for name, derive in derived.items():
        extended[name] = derive(table)
    return extended


def time_or_censoring(table: pd.DataFrame, name: Hashable) -> pd.Series:
    return _first_time(table[name]).fillna(table["follow_up"])


def status_with_competing(
    table: pd.DataFrame, name: Hashable, rivals: list[Hashable]
) -> np.ndarray:
    """Return 1 for the event, 2 for a competing one, and 0 for a censoring."""
    had_the_event = _first_time(table[name]).notna()
    had_a_rival = table[rivals].notna().any(axis=1)
    return np.select([had_the_event, had_a_rival], [1, 2], 0)


def was_seen(table: pd.DataFrame, name: Hashable) -> pd.Series:
    return _first_time(table[name]).notna().astype(int)


def labelled(table: pd.DataFrame, name: Hashable, labels: list[Any]) -> pd.Categorical:
    return pd.Categorical.from_codes(table[name].fillna(-1).astype(int), labels)


def _first_time(column: pd.Series) -> pd.Series:
    """A `Recurrence` has a list of times, and an `Event` has one."""
    if column.dtype != object:
        return column
    return column.map(lambda times: times[0] if times else np.nan).astype(float)
