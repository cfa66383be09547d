"""A sample size from a protocol's assumptions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from winratio._base.messages import (
    check_positive,
    check_share,
    counted,
    listed,
    once_each,
    read_seed,
    record,
    shown,
    texts_of,
    warn,
)
from winratio._base.parallel import check_progress, progress_bar
from winratio._base.statements import ADVICE, seed_of
from winratio._base.types import Seed
from winratio._core.group_sequential.boundaries import (
    MAX_LOOKS,
    Spending,
    one_side_of,
    read_fractions,
    spent_by,
)
from winratio._fit.refits.fitting import TestLike, last_step
from winratio.planning import _projection
from winratio.planning._common_random_numbers import Batch, fit_simulated, simulate_batch
from winratio.planning._large_trial import (
    WANTED_ERROR,
    LargeTrial,
    PlanOptions,
    batch_size,
    simulate_large_trial,
)
from winratio.planning._plausibility import check_assumptions, in_the_tests_direction
from winratio.planning._projection import information_fractions
from winratio.planning._scenario import Scenario, read_counted_outcomes
from winratio.planning._simulated_test import for_scenario
from winratio.planning._trial_plan import TrialPlan, write_plan

_REHEARSALS = 9
_FRACTIONS_AGREE = 0.03
# With fewer patients' worth of losses (or wins) in the smaller arm, the power may be points off.
_FEWEST_FOR_THE_NORMAL_CURVE = 15
# The information may fall as well as rise, so these steps are tried in turn before any halving.
_STEPS = 10
_CLOSE_ENOUGH = 0.01
# So many simulated patients, times the share of pairs decided, give a fraction to about 0.008.
_PATIENTS_NEEDED = 16_000
_MOST_BATCHES = 20


def plan_trial(
    test: TestLike,
    scenario: Scenario,
    *,
    power: float = 0.9,
    alpha: float = 0.05,
    looks: Sequence[float] = (),
    fractions: Sequence[float] | None = None,
    spending: Spending = "obrien-fleming",
    futility: Spending | None = None,
    driven_by: str | Sequence[str] | None = None,
    random_state: Seed = 0,
) -> TrialPlan:
    """Find the number of patients with which a test has the power, under a scenario.

    Parameters
    ----------
    test : estimator or Pipeline
        The primary analysis, as it will meet the trial's own tables. It is cloned, and never
        changed, and its `progress` applies. Each outcome that it reads must be in the scenario.
        Strata and covariates that the scenario lacks are left out, and the summary says so.
    scenario : Scenario
        The protocol's assumptions.
    power : float
        The chance of success at any look. For a two-sided test, in favour of the treatment.
    alpha : float
        The overall type I error; one-sided if the test is.
    looks : list of float
        The calendar times of the interim analyses, from the first patient's entry; at most 49.
    fractions : list of float, optional
        Their shares of information, by which alpha is spent. By default, those of the log win
        ratio in the simulated trial. With no `looks`, the plan finds the times at which the
        information first reaches these shares.
    spending : str, float or callable
        As in `monitor`.
    futility : str, float or callable, optional
        How beta, which is 1 - `power`, is spent on stopping for futility, in the forms that
        `spending` takes. The bounds do not bind: the efficacy bounds are solved without them.
    driven_by : str or list of str, optional
        The outcomes of an event-driven trial, which ends at the number of their events that is
        expected by the scenario's end. The plan then has `until`, and its `looks` have `events`.
    random_state : int or numpy.random.Generator, optional
        The seed.

    Returns
    -------
    TrialPlan
        The size `n`, the bounds at each look, the expected events, and a summary for the
        protocol.

    Raises
    ------
    ValueError
        If the test reads a column that no outcome supplies, or the effect goes the wrong way or
        needs over 200,000 patients.

    See Also
    --------
    simulate_power : Checks a size by fitting many simulated trials.
    sample_size : A closed formula, from the win ratio and the share of ties.

    Notes
    -----
    The size is from the normal curve, with the effect and the variance of a very large simulated
    trial. It therefore has a small Monte Carlo error, which the plan states.

    Examples
    --------
    >>> from winratio import WinRatioTest
    >>> from winratio.planning import Scenario, Score, plan_trial
    >>> scenario = Scenario({"walk": Score(mean=300, sd=90, difference=30)}, follow_up=0)
    >>> plan_trial(WinRatioTest(["walk"]), scenario, power=0.9)
    <TrialPlan: 406 patients for 90% power, at a win ratio of 1.458>
    """
    step = last_step(test)[0]
    with record() as cautions:
        _check_the_scenario(scenario)
    if step.method == "dong":
        raise ValueError(
            "plan_trial has no formula for method='dong'. Plan with method='permutation', whose "
            "test is nearly the same, and confirm the size with simulate_power."
        )
    check_progress(step.progress)
    check_share("power", power)
    tail = one_side_of(alpha, step.alternative)
    if power <= alpha:
        raise ValueError(f"power is {power}, which chance alone gives. Ask for more than {alpha}.")
    times = _read_times(looks, scenario)
    if driven_by is not None:
        driven_by = read_counted_outcomes("driven_by", driven_by, scenario.outcomes)
    shares = _read_fractions(fractions, len(looks))
    finds_the_looks = shares is not None and len(shares) > len(times)
    spent_by(spending, np.ones(1), tail)  # Refuse a wrong one before the simulation.
    if futility is not None:
        spent_by(futility, np.ones(1), 1 - power, "futility")
        if len(times) == 1 and not finds_the_looks:
            raise ValueError(
                "futility needs an interim analysis to stop at. List its time in looks."
            )
    options = PlanOptions(
        power=power,
        tail=tail,
        times=times,
        fractions=shares,
        spending=spending,
        futility=futility,
    )

    rng = read_seed(random_state)
    with record() as of_the_plan:
        plain = for_scenario(test, scenario)
        scenario = in_the_tests_direction(plain, scenario)
        check_assumptions(plain, scenario)
        if shares is not None and finds_the_looks:
            seed = int(rng.integers(2**63))
            interim = times_of(shares[:-1], plain.test, scenario, seed, step.progress)
            options = replace(options, times=[*interim, *times])
        large = simulate_large_trial(plain.test, scenario, options, rng, step.progress)
        if finds_the_looks:
            _warn_of_jumps(large, options.times)
        arms = [scenario.allocation, 1 - scenario.allocation]
        n = sum(max(2, math.ceil(large.size * share)) for share in arms)
        _warn_of_the_size(large, n * min(arms))
        _rehearse(plain.test, scenario, n, rng)
    notes = texts_of([*cautions, *of_the_plan], marked=True)
    plan = write_plan(scenario, plain, options, large, n, notes, seed_of(random_state))
    if driven_by is None:
        return plan
    size = batch_size(plain.test, scenario)
    trials = (scenario(size, rng) for _ in range(large.n_simulated // size))
    counts = [
        scenario._dates_of_events(trial, driven_by).searchsorted(options.times, "right")
        for trial in trials
    ]
    return plan._driven_by(driven_by, n * np.mean(counts, axis=0) / size)


def _check_the_scenario(scenario: Scenario) -> None:
    if not isinstance(scenario, Scenario):
        raise TypeError(
            f"scenario must be a Scenario, not a {type(scenario).__name__}. For a simulator of "
            "your own, use simulate_power."
        )
    if scenario.until:
        raise ValueError(
            "plan_trial takes no until=, since the end would then depend on the size. Plan without "
            "it, and name its outcomes as driven_by=. The plan's until then has the count."
        )
    if type(scenario).__call__ is not Scenario.__call__:
        warn(
            "own-simulator",
            f"{type(scenario).__name__} overrides __call__, which plan_trial ignores: the size is "
            f"that of the plain Scenario. {ADVICE}Use simulate_power for a simulator of your own.",
        )


def _read_times(looks: Sequence[float], scenario: Scenario) -> list[float]:
    if np.ndim(looks) != 1:
        raise TypeError(f"looks must list the times of the interim analyses, not {shown(looks)}.")
    if len(looks) >= MAX_LOOKS:
        raise ValueError(
            f"looks has {len(looks):,} times, and a plan takes at most {MAX_LOOKS - 1}. Plan "
            "with fewer, spread over the same time: further looks cost little in size."
        )
    for time in looks:
        check_positive("Each of looks", time)
        if time >= scenario._end:
            raise ValueError(
                f"looks has the time {time:g}, but the trial ends at {scenario._end:g}, which is "
                "accrual + follow_up. List the interim analyses alone; the final one is added."
            )
    if not (np.diff(looks) > 0).all():
        raise ValueError(f"looks must rise, but are {listed(looks)}.")
    return [float(time) for time in (*looks, scenario._end)]


def _read_fractions(fractions: Sequence[float] | None, n_looks: int) -> np.ndarray | None:
    if fractions is None:
        return None
    shares = read_fractions(fractions)
    if shares[-1] < 1:
        shares = np.append(shares, 1)
    if len(shares) > MAX_LOOKS:
        raise ValueError(
            f"A plan takes at most {MAX_LOOKS - 1} interim looks. List fewer fractions."
        )
    if n_looks and len(shares) != n_looks + 1:
        raise ValueError(
            f"fractions, {listed(fractions)}, must have a share below 1 for each of the "
            f"{counted(n_looks, 'time')} in looks."
        )
    return shares


def _warn_of_the_size(large: LargeTrial, smaller_arm: float) -> None:
    if smaller_arm * large.mean.shares[-1].min() < _FEWEST_FOR_THE_NORMAL_CURVE:
        warn(
            "small-plan",
            "This trial is too small for the normal curve, so its power may be off by several "
            f"points. {ADVICE}Confirm the size with simulate_power(test, scenario, sizes).",
        )
    if large.size_error > 1.5 * WANTED_ERROR * large.size:
        warn(
            "uncertain-size",
            f"After {large.n_simulated:,} simulated patients the size is still uncertain by "
            f"{large.size_error / large.size:.1%}, as the effect is small or rests on rare events. "
            f"{ADVICE}Allow for n_error, or average over several values of random_state.",
        )


def _warn_of_jumps(large: LargeTrial, times: list[float]) -> None:
    for time, wanted, found in zip(
        times, large.fractions, information_fractions(large.mean), strict=True
    ):
        if abs(found - wanted) > _FRACTIONS_AGREE:
            warn(
                "fraction-missed",
                f"The information passes the fraction {wanted:g} at time {time:g}, where it is "
                f"{found:.2f}. It may jump there, as when many scores fall due at once. Alpha is "
                "still spent by the fraction that was given.",
                about=time,
            )


def _rehearse(test: TestLike, scenario: Scenario, n: int, rng: np.random.Generator) -> None:
    """Pass on what the analysis of most trials of this size would warn of."""
    size = min(n, batch_size(test, scenario))
    of_trials = []
    majority = _REHEARSALS // 2 + 1
    for _ in range(_REHEARSALS):
        with record(quiet=True) as cautions:
            try:
                fit_simulated(test, scenario(size, rng), scenario._end, judge=True)
            except ValueError as error:  # A tiny trial may lack what the large one had.
                warn("refused", str(error))
        of_trials.append([each for each in cautions if each.kind == "warning"])
        if of_trials.count([]) == majority:
            return  # Most are silent, so no warning can come from most.
    for caution in once_each(of_trials, "trials", least=majority):
        warn(caution.code, f"Simulated trials of {size:,} patients warn. {caution.text}")


def times_of(
    fractions: np.ndarray, test: TestLike, scenario: Scenario, seed: int, progress: bool | str
) -> list[float]:
    """`fractions` are those of the interim looks. The times are round numbers."""
    size, end = batch_size(test, scenario), scenario._end
    if end == 0:
        raise ValueError("With follow_up=0 and accrual=0 there is no time for an interim look.")
    decimals = -int(np.floor(np.log10(end / 300)))

    def simulated(time: float, n_batches: int) -> Batch:
        """Every time sees the same patients."""
        rng = np.random.default_rng(seed)
        with record(quiet=True):
            batches = [simulate_batch(test, scenario, [time], size, rng) for _ in range(n_batches)]
        return _projection.mean_of([batch for batch, _ in batches])

    decided = max(simulated(end, 1).shares.sum(), 1e-6)
    n_batches = int(min(np.ceil(_PATIENTS_NEEDED / (size * decided)), _MOST_BATCHES))

    @cache
    def information(time: float) -> float:
        try:
            batch = simulated(time, n_batches)
        except ValueError:  # Nobody has entered yet, or reached the horizon that IPCW needs.
            return 0.0
        return _projection.information(batch)[0] if batch.shares.all() else 0.0

    def first_reaching(wanted: float) -> float:
        steps = [*np.linspace(0, end, _STEPS + 1)[:-1].round(decimals).tolist(), end]
        k = next(k for k in range(1, _STEPS + 1) if information(steps[k]) >= wanted)
        before, after = steps[k - 1], steps[k]
        while information(after) > wanted + _CLOSE_ENOUGH * information(end) or after == end:
            middle = round((before + after) / 2, decimals)
            if middle in (before, after):
                break
            before, after = (before, middle) if information(middle) >= wanted else (middle, after)
        return after

    times = []
    with progress_bar(progress, "Finding the looks", len(fractions)) as advance:
        for fraction in fractions:
            times.append(first_reaching(fraction * information(end)))
            advance(1)
    if not (np.diff([0, *times, end]) > 0).all() or information(end) == 0:
        raise ValueError(
            "No separate times have these fractions of the information, which comes all at once, "
            "or not at all. Use fewer fractions or a longer accrual, or give the times as looks=."
        )
    return times
