"""One batch of a very large trial, in which each patient is seen in both arms.

Such common random numbers take most of the noise out of the effect. They leave each arm's own
influence values as they are, and those give the variance of a trial of independent patients.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from winratio._base.messages import listed
from winratio._data.clock import PackedLists
from winratio._endpoints.base import columns_of, timed
from winratio._fit.analysis import Analysis
from winratio._fit.refits.fitting import FitWithUnits, TestLike, fit_with_units
from winratio.planning._scenario import Patients, Scenario
from winratio.planning._simulated_test import NOT_INDEPENDENT, times_read

_STEPS = 24


class Batch(NamedTuple):
    """Covariances are those of a trial of one patient, with rows by look and then wins, losses."""

    # The shares won and lost, by [look, 2] and, at the end, by [tier, 2].
    shares: np.ndarray
    tier_shares: np.ndarray
    covariance: np.ndarray
    # What the test takes the covariance to be, which differs for the permutation method.
    test_covariance: np.ndarray
    # Events or values a patient, by [outcome, treatment or control, calendar time].
    events: np.ndarray


def simulate_batch(
    test: TestLike, scenario: Scenario, times: Sequence[float], size: int, rng: np.random.Generator
) -> tuple[Batch, Analysis]:
    """Return the batch of `size` patients, and its last analysis."""
    n_simulated = size // 2
    patients = scenario._draw(n_simulated, rng)
    shares, influence = [], []
    for time in times:
        # A Pipeline's steps may read the lists, or drop rows.
        table = _in_both_arms(scenario, patients, time, packed=not isinstance(test, Pipeline))
        fit = fit_simulated(test, table, time)
        shares.append(fit.analysis.shares.sum(axis=0))
        influence.append(_by_patient(fit.single.units.influence(), fit, table, size))

    # An arm's variance goes with one over its size.
    arm_sizes = np.repeat([scenario.allocation, 1 - scenario.allocation], n_simulated)
    scaled = np.concatenate(influence) * np.sqrt(n_simulated / arm_sizes)
    covariance = test_covariance = scaled @ scaled.T
    if fit.analysis.plan.method == "permutation":
        test_covariance = _permutation_covariance(test, scenario, times, size, rng)
    events = counted_events(scenario, table, fit, calendar_grid(scenario, times))
    batch = Batch(np.array(shares), fit.analysis.shares, covariance, test_covariance, events)
    return batch, fit.single


def _in_both_arms(
    scenario: Scenario, patients: Patients, time: float, *, packed: bool
) -> pd.DataFrame:
    everyone = np.ones(len(patients.entry), bool)
    treated = scenario._columns(patients, everyone, time, packed=packed)
    controls = scenario._columns(patients, ~everyone, time, packed=packed)
    controls["id"] += len(everyone)
    n_entered, both = len(treated["id"]), {}
    for name, own in treated.items():
        if own.ndim == 1:
            both[name] = np.append(own, controls[name])
        else:
            owners = np.append(own[0], controls[name][0] + n_entered).astype(np.intp)
            lists = PackedLists(owners, np.append(own[1], controls[name][1]))
            both[name] = pd.Series(np.full(2 * n_entered, lists, object), dtype=object, copy=False)
    return pd.DataFrame(both, copy=False)


def fit_simulated(
    test: TestLike, table: pd.DataFrame, time: float, *, judge: bool = False
) -> FitWithUnits:
    """A batch needs only its shares and influence values, and no judgement of its own test."""
    try:
        fit = fit_with_units(test, table, "arm", judge=judge)
    except ValueError as error:
        raise ValueError(
            f"test cannot analyse the scenario's trial at time {time:g}, which has the columns "
            f"{listed(table.columns, 30)}: {error}"
        ) from error
    if fit.single.units.groups is not None:
        raise ValueError(NOT_INDEPENDENT)
    if any("id" in columns_of(endpoint) for endpoint in fit.analysis.plan.endpoints):
        raise ValueError("test takes the column 'id' for an endpoint. List its endpoints.")
    return fit


def _permutation_covariance(
    test: TestLike, scenario: Scenario, times: Sequence[float], size: int, rng: np.random.Generator
) -> np.ndarray:
    """It depends on the mixture of the arms, and so needs a trial with the real allocation."""
    seed = int(rng.integers(2**63))
    influence = []
    for time in times:
        table = scenario(size, seed, at=time or None)
        fit = fit_simulated(test, table, time)
        influence.append(_by_patient(fit.single.units.permutation_influence(), fit, table, size))
    stacked = np.concatenate(influence)
    return size * stacked @ stacked.T


def _by_patient(
    influence: np.ndarray, fit: FitWithUnits, table: pd.DataFrame, size: int
) -> np.ndarray:
    """A patient who is not in this look has the influence value 0."""
    found = np.zeros((2, size))
    found[:, table["id"].to_numpy()[fit.rows]] = influence
    return found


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
