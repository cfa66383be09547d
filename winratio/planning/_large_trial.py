"""Simulate batches until the sample size is steady, or is seen not to exist."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from winratio._base.messages import listed, record
from winratio._base.parallel import progress_bar
from winratio._core.group_sequential.boundaries import Spending, sequential_boundaries, spent_by
from winratio._endpoints.custom import Custom
from winratio._fit.analysis import Analysis
from winratio._fit.plan import Plan
from winratio._fit.refits.fitting import TestLike, last_step
from winratio.planning import _projection
from winratio.planning._common_random_numbers import Batch, simulate_batch
from winratio.planning._outcomes import Recurrence
from winratio.planning._plausibility import MANY_EVENTS_A_PATIENT, events_a_patient
from winratio.planning._projection import LARGEST_TRIAL, Projection, Statistics
from winratio.planning._scenario import Scenario
from winratio.planning._simulated_test import every_endpoint

WANTED_ERROR = 0.01
_BATCHES_A_ROUND = 10
# Fewer give too rough an error.
_FEWEST_BATCHES = 20
_MOST_BATCHES = 300
_FEW_ANALYSES = 5


@dataclass(frozen=True, kw_only=True)
class PlanOptions:
    """`times` and `fractions` end with the final analysis. `tail` is one side's alpha."""

    power: float
    tail: float
    times: list[float]
    fractions: np.ndarray | None
    spending: Spending
    futility: Spending | None


class LargeTrial(NamedTuple):
    """`analysis` is that of one batch, and serves for the test's plan and rules."""

    analysis: Analysis
    mean: Batch
    n_simulated: int
    fractions: np.ndarray
    projection: Projection
    size: float
    size_error: float


def batch_size(test: TestLike, scenario: Scenario) -> int:
    """Batches are small where every pair is worked out singly, or patients have many events."""
    step = last_step(test)[0]
    has_custom = any(isinstance(endpoint, Custom) for endpoint in every_endpoint(step.endpoints))
    size = 2_000 if has_custom or step.censoring == "peron" else 10_000
    recurrences = [each for each in scenario.outcomes.values() if isinstance(each, Recurrence)]
    n_events = sum(events_a_patient(each, scenario) for each in recurrences)
    return min(size, 500) if n_events > MANY_EVENTS_A_PATIENT else size


def simulate_large_trial(
    test: TestLike,
    scenario: Scenario,
    options: PlanOptions,
    rng: np.random.Generator,
    progress: bool | str,
) -> LargeTrial:
    size = batch_size(test, scenario)
    batches: list[Batch] = []
    done, needed = 0.0, _FEWEST_BATCHES
    with progress_bar(progress, "Planning the trial", 1) as advance:
        while True:
            # The same patients are in both arms, so its warnings say nothing of a real trial.
            with record(quiet=True):
                for _ in range(_BATCHES_A_ROUND):
                    batch, analysis = simulate_batch(test, scenario, options.times, size, rng)
                    batches.append(batch)
                    # The last tenth of the bar is for solving the design.
                    share = max(0.9 * min(len(batches) / needed, 1), done)
                    advance(share - done)
                    done = share
            # With many looks, solving the design takes longer than a round of batches.
            solve_from = _FEWEST_BATCHES if len(options.times) <= _FEW_ANALYSES else needed
            if len(batches) >= solve_from:
                found = _project(batches, analysis, options, size)
                wanted = len(batches) * (found.size_error / (WANTED_ERROR * found.size)) ** 2
                needed = np.clip(wanted, _FEWEST_BATCHES, _MOST_BATCHES)
                if len(batches) >= needed:
                    advance(1 - done)
                    return found


def _project(
    batches: list[Batch], analysis: Analysis, options: PlanOptions, size: int
) -> LargeTrial:
    plan, mean = analysis.plan, _projection.mean_of(batches)
    _check_that_pairs_are_decided(batches, options.times)
    statistics = _projection.statistics_of(mean, plan)
    noise = _projection.drift_covariance(batches, plan)
    _check_direction(statistics, np.sqrt(noise[-1, -1]), mean, plan)

    fractions = (
        options.fractions if options.fractions is not None else _fractions(mean, options.times)
    )
    two_sided = plan.alternative == "two-sided"
    spent = spent_by(options.spending, fractions, options.tail)
    bounds = sequential_boundaries(statistics.test_correlation, spent, two_sided)
    projection = Projection(statistics, bounds, two_sided)
    n = projection.size(options.power)
    if n > LARGEST_TRIAL:
        raise ValueError(_too_small(statistics, mean, plan, options))
    if options.futility is not None:
        beta_spent = spent_by(options.futility, fractions, 1 - options.power, "futility")
        n = projection.size_with_futility(options.power, beta_spent, n)
        if n > LARGEST_TRIAL:
            raise ValueError(
                f"With this futility the trial needs over {LARGEST_TRIAL:,} patients. Spend less "
                "of beta early, such as with futility=-4."
            )
        projection = projection.with_futility(n, beta_spent)
    error = projection.size_error(n, noise)
    return LargeTrial(analysis, mean, size * len(batches), fractions, projection, n, error)


def _check_that_pairs_are_decided(batches: list[Batch], times: list[float]) -> None:
    """The jackknife needs wins and losses in two batches or more."""
    batches_with_any = (np.array([batch.shares for batch in batches]) > 0).sum(axis=0)
    for time, counts in reversed(list(zip(times, batches_with_any, strict=True))):
        if counts.min() >= 2:
            continue
        found = "next to no pair is decided" if counts.max() < 2 else "all pairs go one way"
        if time == times[-1]:
            raise ValueError(
                f"In this scenario {found}, so the normal curve gives no size. Check the units of "
                "the outcomes and of the test's margins, or use simulate_power."
            )
        raise ValueError(f"In looks, at time {time:g} {found}. Look later.")


def _check_direction(statistics: Statistics, error: float, mean: Batch, plan: Plan) -> None:
    if statistics.drifts[-1] < min(-3 * error, -1e-9):
        side = "below" if plan.alternative == "less" else "above"
        raise ValueError(
            f"The effect goes the wrong way: {_effect(mean, plan)}, and the trial must show that "
            f"it is {side} {plan.tested_value:g}. Check the scenario's ratios and differences, "
            "each endpoint's direction, and the test's alternative and null."
        )


def _too_small(statistics: Statistics, mean: Batch, plan: Plan, options: PlanOptions) -> str:
    drift = statistics.drifts[-1]
    need = "no sample size can find"
    if drift > 1e-4:
        rough = ((special.ndtri(options.power) - special.ndtri(options.tail)) / drift) ** 2
        if rough < LARGEST_TRIAL / 2:
            return (
                "With these looks no size has that power, as the trial would stop early for harm. "
                "Look later."
            )
        need = f"would take over {LARGEST_TRIAL:,} patients to find"
    return (
        f"The effect is none or tiny: {_effect(mean, plan)} against {plan.tested_value:g}, which "
        f"{need}. Give the scenario the smallest effects that matter, on the test's endpoints."
    )


def _effect(mean: Batch, plan: Plan) -> str:
    effect = plan.measure.estimate(_projection.with_ties(mean.shares))[-1]
    return f"the scenario's {plan.measure.name} is {effect:.3f}"


def _fractions(mean: Batch, times: list[float]) -> np.ndarray:
    fractions = _projection.information_fractions(mean)
    if not (np.diff(fractions) > 1e-9).all():
        raise ValueError(
            f"The information does not rise from look to look: at the times {listed(times)} its "
            f"shares are {listed(fractions.round(3))}. Move the looks earlier, or give fractions."
        )
    return fractions
