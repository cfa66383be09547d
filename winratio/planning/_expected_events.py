"""The events that the test counts, by calendar time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from winratio._endpoints.base import timed
from winratio._fit.refits.fitting import FitWithUnits
from winratio.planning._scenario import Scenario
from winratio.planning._simulated_test import times_read

_STEPS = 24


def calendar_grid(scenario: Scenario, looks: Sequence[float]) -> np.ndarray:
    """Return even steps from the start to the end, with the looks and the end of accrual."""
    named = np.array([*looks, scenario.accrual], float)
    steps = np.linspace(0, scenario._end, _STEPS + 1)
    is_named = np.isclose(steps[:, None], named).any(axis=1)
    return np.unique(np.append(steps[~is_named], named))


def counted_events(
    scenario: Scenario, table: pd.DataFrame, fit: FitWithUnits, grid: np.ndarray
) -> np.ndarray:
    """Return the events or values a patient, by [outcome, treatment or control, calendar time].

    `table` is the trial at its end, and `fit` its analysis.
    """
    entry, treated = table["entry"].to_numpy(), table["arm"].to_numpy() == 1
    found = np.zeros((len(scenario.outcomes), 2, len(grid)))
    for of_outcome, (name, outcome) in zip(found, scenario.outcomes.items(), strict=True):
        owners, times = outcome._occurrences(table[name].to_numpy())
        is_counted = times <= _counted_until(name, fit, len(table))[owners] * (1 + 1e-9)
        calendar_times = entry[owners] + times
        for of_arm, arm in zip(of_outcome, (treated, ~treated), strict=True):
            in_order = np.sort(calendar_times[is_counted & arm[owners]])
            of_arm[:] = np.searchsorted(in_order, grid * (1 + 1e-12), "right") / arm.sum()
    return found


def _counted_until(name: str, fit: FitWithUnits, n_rows: int) -> np.ndarray:
    """An endpoint stops counting at its horizon, or at a first event. The longest one decides."""
    ends = [
        criterion.timing.ends
        for criterion in timed(fit.single.criteria)
        if criterion.endpoint and name in times_read(criterion.endpoint)
    ]
    if not ends:
        return np.full(n_rows, np.inf)
    until = np.full(n_rows, -1.0)
    until[fit.rows] = np.max(ends, axis=0)
    return until
