"""Curves with a band: the estimate over time, and power over size."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from winratio._columns.numbers import read_amount
from winratio._columns.parsing import DURATIONS
from winratio._columns.table import read_table
from winratio._endpoints.base import Endpoint
from winratio._endpoints.timed import Timed, cut_at, last_time
from winratio._further_analyses.sensitivity import sensitivity
from winratio._messages import check_probability, shown
from winratio._pooling.table_lists import as_tables
from winratio._repeated_fits.pipelines import TestLike, last_step
from winratio._repeated_fits.record import level_of
from winratio._types import TablesLike, VectorLike
from winratio._words import wording
from winratio._words.statements import in_words
from winratio.planning._trial_plan import TrialPlan
from winratio.plotting import _axes

_STEPS = 25
if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_over_time(
    test: TestLike | pd.DataFrame,
    X: TablesLike | None = None,
    y: VectorLike | None = None,
    horizons: Sequence[Any] | None = None,
    *,
    sample_weight: VectorLike | None = None,
    alpha: float = 0.05,
    ax: Axes | None = None,
) -> Axes:
    """Show the estimate and its pointwise band as the horizon grows.

    Every `TimeToEvent` and `RecurrentEvents` endpoint is cut at the horizon, or at its own if that
    is earlier. Other endpoints have no time, and are compared as they are throughout, and the
    figure names them.

    Parameters
    ----------
    test : estimator, Pipeline or DataFrame
        The analysis to refit; or, alone, a table from `sensitivity` whose names are horizons.
    X, y, sample_weight
        As in ``fit``.
    horizons : list, optional
        By default 25 even steps up to the last time. A Pipeline needs them given.
    alpha : float
        The band of a refitted test has the level 1 - alpha.
    ax : matplotlib Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib Axes
        ``ax.figure.savefig(path)`` saves the figure.

    Examples
    --------
    >>> from winratio import TimeToEvent, WinRatioTest
    >>> from winratio.datasets import load_veteran
    >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
    >>> ax = plot_over_time(test, load_veteran(), "trt")
    """
    table, untimed = test, []
    if not isinstance(test, pd.DataFrame):
        if X is None or y is None:
            raise TypeError("Refitting a test at each horizon needs the data: pass X and y.")
        alternatives = at_horizons(test, X, horizons)
        untimed = untimed_endpoints(test)
        table = sensitivity(test, X, y, alternatives, sample_weight=sample_weight, alpha=alpha)
    measure, alpha = _axes.read_estimates(table)
    times = [read_amount("Each name in the table is a horizon, and", name) for name in table.index]
    unit = " (days)" if isinstance(table.index[0], DURATIONS) else ""
    estimate, low, high = table[["estimate", "low", "high"]].to_numpy(float)[np.argsort(times)].T
    estimate = np.where(np.isfinite(measure.to_scale(estimate)), estimate, np.nan)

    ax = _axes.axes_for(ax, 6.5, 4)
    _axes.effect_axis(ax, "y", measure, [estimate, low, high])
    name = measure.name.capitalize()
    level = level_of(table, alpha)
    band = f"Pointwise {level}" if level == wording.level(alpha) else level
    draw_band(ax, np.sort(times), estimate, low, high, name, band)
    ax.set_xlim(left=0)
    ax.set_xlabel(f"Horizon{unit}")
    ax.set_ylabel(_axes.effect_label(measure))
    ax.legend(frameon=False)
    if untimed:
        text = (
            f"Not cut at the horizon: {in_words(untimed)}. Early estimates include what was "
            "measured later."
        )
        ax.set_title(_axes.wrapped(text, 85), loc="left", fontsize="small", **_axes.PLAIN_TEXT)
    return ax


def plot_power(
    table: pd.DataFrame | TrialPlan, *, target: float | None = 0.8, ax: Axes | None = None
) -> Axes:
    """Show power against size, or a plan's entry and expected events against calendar time.

    Parameters
    ----------
    table : DataFrame or TrialPlan
        What `planning.simulate_power` or `planning.plan_trial` returns, or the plan's `events`.
    target : float or None
        The power at which to rule a line. A plan's own size and power are always marked.
    ax : matplotlib Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib Axes
        ``ax.figure.savefig(path)`` saves the figure.

    Examples
    --------
    >>> from winratio import WinRatioTest
    >>> from winratio.planning import Scenario, Score, plan_trial
    >>> scenario = Scenario({"walk": Score(mean=300, sd=90, difference=30)}, follow_up=0)
    >>> plan = plan_trial(WinRatioTest(["walk"]), scenario, power=0.9)
    >>> ax = plot_power(plan)
    """
    if target is not None:
        check_probability("target", target)
    if isinstance(table, pd.DataFrame) and table.index.name == "time" and "n" in table:
        return _draw_events(_axes.axes_for(ax, 6, 4), table)
    if isinstance(table, TrialPlan):
        ax = _axes.axes_for(ax, 6, 4)
        power = _draw_plan(ax, table)
    else:
        _axes.check_columns(table, ["power", "low", "high"], "simulate_power()")
        table = table.sort_index()
        power, low, high = 100 * table[["power", "low", "high"]].to_numpy(float).T
        ax = _axes.axes_for(ax, 6, 4)
        sizes = table.index.to_numpy()
        draw_band(ax, sizes, power, low, high, "Simulated power", "95% Monte Carlo interval")
    if target is not None:
        label = (
            f"{100 * target:g}% power"
            if isinstance(table, TrialPlan)
            else f"Target, {100 * target:g}%"
        )
        ax.axhline(100 * target, color=_axes.RULE, linewidth=0.8, linestyle="--", label=label)
    ax.set(xlabel="Patients", ylabel="Power (%)", ylim=(0, 102))
    ax.legend(frameon=False, loc="lower right" if power[-1] > 40 else "center right")
    return ax


def _draw_plan(ax: Axes, plan: TrialPlan) -> np.ndarray:
    sizes = np.unique(np.rint(plan.n * np.linspace(0.1, 1.6, 61)).astype(int).clip(2))
    power = 100 * np.array([plan.power(size) for size in sizes])
    planned = 100 * plan.power(plan.n)
    ax.plot(sizes, power, color=_axes.DARK, label="Power, by the normal curve")
    label = f"Planned: {plan.n:,} patients, {planned:.0f}%"
    ax.plot([plan.n], [planned], "o", color=_axes.DARK, label=label)
    return power


def _draw_events(ax: Axes, events: pd.DataFrame) -> Axes:
    if "stopping" in events:
        raise ValueError("These are a plan's looks. Pass the plan itself, or its events.")
    (_, entered), *outcomes = events.items()
    lines = ax.plot(entered, color=_axes.RULE, linewidth=2.5)
    styles = itertools.product(["-", "--", ":", "-."], [_axes.DARK, _axes.MEDIUM])
    for (_, counts), (dashes, colour) in zip(outcomes, itertools.cycle(styles)):
        lines += ax.plot(counts, dashes, color=colour)
    legend = ax.legend(
        lines, ["Patients entered", *(_axes.wrapped(name) for name, _ in outcomes)], frameon=False
    )
    for text in legend.get_texts():
        text.update(_axes.PLAIN_TEXT)
    ax.set(xlabel="Time from the first patient's entry", ylabel="Expected number, in both arms")
    ax.set(xlim=(0, None), ylim=(0, None))
    return ax


def draw_band(
    ax: Axes,
    x: np.ndarray,
    y: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    line: str,
    band: str,
) -> None:
    ax.plot(x, y, "o-", color=_axes.DARK, markersize=3.5, label=line)
    ax.fill_between(x, low, high, color=_axes.BAND, linewidth=0, label=band)
    if len(x) == 1:
        ax.vlines(x, low, high, color=_axes.DARK)


def at_horizons(
    test: TestLike, X: TablesLike, horizons: Iterable[Any] | None
) -> dict[Any, dict[str, Any]]:
    """Return the arguments that cut every time endpoint at each horizon."""
    step, prefix = last_step(test)
    endpoints = step.endpoints if isinstance(step.endpoints, list | tuple) else []
    timed = [each for each in endpoints if isinstance(each, Timed)]
    if not timed:
        raise ValueError(
            "Only TimeToEvent and RecurrentEvents have a horizon, and the test has neither. One "
            "within Categories cannot be cut, since the levels are those of the whole follow-up."
        )
    if horizons is None:
        if step is not test:
            raise ValueError("The times inside a Pipeline are not known here. Pass horizons=.")
        table = read_table((as_tables(X) or [X])[0])
        last = max(last_time(each, table) for each in timed)
        horizons = np.linspace(0, last, _STEPS + 1)[1:].tolist()

    if not isinstance(horizons, Iterable):
        raise TypeError(f"horizons must list the times to plot, not {shown(horizons)}.")

    def cut(horizon: Any) -> list[Any]:
        return [cut_at(each, horizon) if isinstance(each, Timed) else each for each in endpoints]

    return {horizon: {f"{prefix}endpoints": cut(horizon)} for horizon in horizons}


def untimed_endpoints(test: TestLike) -> list[str]:
    """Name the endpoints that are the same at every horizon."""
    endpoints = last_step(test)[0].endpoints or ()
    untimed = [each for each in endpoints if not isinstance(each, Timed)]
    return [each._title() if isinstance(each, Endpoint) else str(each) for each in untimed]
