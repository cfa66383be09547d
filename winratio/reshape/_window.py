"""The span of each patient's follow-up in which records count."""

from collections.abc import Hashable
from datetime import timedelta

import numpy as np

from winratio._columns.clock import Clock
from winratio._columns.identifiers import Key, key_columns
from winratio._columns.numbers import read_amount
from winratio._columns.table import Table


def clock_for(patients: Table, origin: Hashable | None, horizon: float | timedelta | None) -> Clock:
    if horizon is not None and read_amount("horizon", horizon) == 0:
        raise ValueError("horizon must be positive, but is 0. Use None for no horizon.")
    return Clock(patients, origin, has_threshold=horizon is not None)


def read_until(clock: Clock, until: Key | None) -> np.ndarray:
    """Return each patient's last day; infinite where there is none."""
    return clock.read_ends([] if until is None else key_columns(until))


def read_horizon(clock: Clock, horizon: float | timedelta | None) -> float:
    """Call it once the times have been read, so that it is held to their unit."""
    if horizon is None:
        return np.inf
    return float(clock.amount("horizon", horizon) or read_amount("horizon", horizon))
