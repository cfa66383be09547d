"""Power by simulating whole trials."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from winratio._base.messages import (
    check_count,
    check_probability,
    read_seed,
    record,
    send,
    texts_of,
    warn,
)
from winratio._base.statements import ADVICE
from winratio._base.types import Seed
from winratio._fit.estimators.arguments import read_workers
from winratio._fit.estimators.running import refit_each
from winratio._fit.refits.fitting import TestLike, analyse, last_step, on_one_worker
from winratio.planning._plausibility import check_assumptions, in_the_tests_direction
from winratio.planning._scenario import Scenario
from winratio.planning._simulated_test import for_scenario

# An event-driven trial is not as designed if fewer reach the count, or have entered by then.
_MOST = 0.8


def simulate_power(
    test: TestLike,
    make_trial: Callable[[int, np.random.Generator], Any],
    sizes: int | Iterable[int],
    n_simulations: int = 1000,
    random_state: Seed = None,
    n_jobs: int | None = None,
    *,
    alpha: float = 0.05,
    arm: Hashable = "arm",
    progress: bool | str = "auto",
) -> pd.DataFrame:
    """Estimate power by fitting a test to many simulated trials.

    Parameters
    ----------
    test : estimator or Pipeline
        The planned analysis. It is cloned, and never changed.
    make_trial : callable
        ``make_trial(size, rng)`` returns a table with the column `arm`, or the arguments of ``fit``
        as a tuple: ``(X, y)`` or ``(X, y, sample_weight)``. It must draw all its random numbers
        from the numpy Generator `rng`. A `Scenario` is such a function.
    sizes : int or list of int
        The sizes to pass to `make_trial`.
    n_simulations : int
        The number of trials of each size.
    random_state : int or numpy.random.Generator, optional
        The seed. Each trial has its own stream, so `n_jobs` never changes a number.
    n_jobs : int, optional
        The number of joblib workers; -1 uses all cores.
    alpha : float
        A trial succeeds when its p-value is at most this. For a two-sided test that may be in
        favour of the control, and it warns if most successes are.
    arm : str
        The column of arm labels, when `make_trial` is your own and returns just a table.
    progress : "auto" or bool
        As in `WinRatioTest`.

    Returns
    -------
    DataFrame
        A row for each size: `power`, its 95% Wilson interval `low` and `high`, `n_simulations`,
        and `n_undefined`, the trials with no p-value, which count as failures. A `Scenario` with
        `until` adds `mean_n` who entered, `mean_duration`, and the share that `reached` the count.
        ``attrs["notes"]`` names any strata or covariates that a `Scenario` lacks, which are left
        out, as in `plan_trial`.

    See Also
    --------
    plan_trial : Solves for the size.

    Notes
    -----
    It makes no appeal to the normal curve beyond the test's own, and so suits small trials.

    Examples
    --------
    >>> from winratio import WinRatioTest
    >>> from winratio.planning import Scenario, Score
    >>> scenario = Scenario({"walk": Score(mean=300, sd=90, difference=30)}, follow_up=0)
    >>> table = simulate_power(WinRatioTest(["walk"]), scenario, 400, 50, random_state=0)
    >>> table["power"].tolist()
    [0.84]
    """
    sizes = list(sizes) if isinstance(sizes, Iterable) else [sizes]
    for size in sizes:
        check_count("Each of sizes", size, 2)
    if not sizes or len(set(sizes)) < len(sizes):
        raise ValueError(f"sizes must list one or more different sizes, but is {sizes}.")
    if not callable(make_trial):
        raise TypeError(
            "make_trial must be a Scenario, or a function of size and rng, not a "
            f"{type(make_trial).__name__}."
        )
    check_count("n_simulations", n_simulations, 1)
    check_probability("alpha", alpha)
    last_step(test)
    with record() as cautions:
        if isinstance(make_trial, Scenario):
            plain = for_scenario(test, make_trial)
            make_trial = in_the_tests_direction(plain, make_trial)
            check_assumptions(plain, make_trial)
            test, arm = plain.test, "arm"

    seed = int(read_seed(random_state).integers(2**63))
    simulate = partial(_simulate, on_one_worker(test), make_trial, arm, seed)
    trials = list(itertools.product(sizes, range(n_simulations)))
    workers = read_workers(n_jobs, progress)
    # By chance alone, a few trials of a sound design look biased.
    least = 1 + len(trials) // 25
    found = refit_each(
        simulate, trials, workers, "simulated trials", are_alike=False, parallel_from=0, least=least
    )

    pvalues, statistics, *endings = np.array(found).T
    if last_step(test)[0].alternative == "two-sided":
        _warn_of_harm(statistics[pvalues <= alpha], len(trials), alpha)
    rows = []
    for of_size in np.reshape(pvalues, (len(sizes), n_simulations)):
        successes = binomtest(int((of_size <= alpha).sum()), n_simulations)
        low, high = successes.proportion_ci(method="wilson")
        rows.append((successes.statistic, low, high, n_simulations, int(np.isnan(of_size).sum())))
    columns = ["power", "low", "high", "n_simulations", "n_undefined"]
    table = pd.DataFrame(rows, pd.Index(sizes, name="size"), columns)
    if endings:
        means = np.reshape(endings, (len(endings), len(sizes), n_simulations)).mean(axis=2)
        table[["mean_n", "mean_duration", "reached"]] = means.T
        _warn_of_the_endings(table)
    table.attrs["notes"] = texts_of(cautions)
    return table


def _warn_of_the_endings(table: pd.DataFrame) -> None:
    for size, row in table.iterrows():
        if row["reached"] < _MOST:
            warn(
                "count-not-reached",
                f"With {size:,} patients, only {row['reached']:.0%} of the trials reach the events "
                f"in until=. The others stop at the scenario's end. {ADVICE}Lengthen follow_up, "
                "and any max_follow_up, or enrol more patients.",
            )
        if row["mean_n"] < _MOST * size:
            warn(
                "ends-before-entry",
                f"The events in until= are reached when {row['mean_n']:,.0f} of the {size:,} "
                f"patients have entered, on average, so this is their power. {ADVICE}Check the "
                "count, and the unit of accrual.",
            )


def _warn_of_harm(significant: np.ndarray, n_trials: int, alpha: float) -> None:
    """With no effect, half of the successes go the wrong way. That is no cause for a warning."""
    n_harmful = int((significant < 0).sum())
    is_chance = binomtest(n_harmful, n_trials, alpha / 2, alternative="greater").pvalue > 1e-4
    if n_harmful > 0.75 * len(significant) and not is_chance:
        warn(
            "harm",
            f"The effect goes the wrong way: {n_harmful:,} of the {len(significant):,} significant "
            f"trials favour the control, so this is the power to show harm. {ADVICE}Check the "
            "direction of each effect and each endpoint. To count benefit alone, give the test "
            "alternative='greater', and halve alpha.",
        )


def _simulate(
    test: TestLike,
    make_trial: Callable[..., Any],
    arm: Hashable,
    seed: int,
    size: int,
    number: int,
) -> tuple[float, ...]:
    """Return one trial's p-value and statistic, and then how it ended if it is event-driven.

    An undefined p-value is counted, with no warning.
    """
    ending: tuple[float, ...] = ()
    with record(quiet=True) as cautions:
        data = make_trial(size, np.random.default_rng([seed, size, number]))
        if isinstance(make_trial, Scenario) and make_trial.until:
            [(names, count)] = make_trial.until.items()
            n_events = len(make_trial._dates_of_events(data, names))
            ending = len(data), (data["entry"] + data["follow_up"]).max(), n_events >= count
            if data["arm"].nunique() < 2:
                return np.nan, np.nan, *ending
        arguments = data if isinstance(data, tuple) else (data, arm)
        inference = analyse(test, *arguments).inference
    for caution in cautions:
        if caution.kind == "warning":
            send(caution)
    return inference.pvalue, inference.statistic, *ending
