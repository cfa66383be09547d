"""Power against size, and a plan's events over time."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from winratio._base.messages import check_probability
from winratio.planning._trial_plan import TrialPlan
from winratio.plotting import _axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
        _axes.draw_band(ax, sizes, power, low, high, "Simulated power", "95% Monte Carlo interval")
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
