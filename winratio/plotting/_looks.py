"""The figures of a sequential trial: its planned power, and its looks."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from winratio._analyses.monitoring.results import InterimResults
from winratio._analyses.monitoring.summary import verdict
from winratio._base.messages import check_probability
from winratio._fit.summaries.style import JournalStyle, style_of_a_figure
from winratio.planning._trial_plan import TrialPlan
from winratio.plotting import _axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_looks(
    results: InterimResults, *, digits: int | None = None, ax: Axes | None = None
) -> Axes:
    """Show the statistic at each look, against its bounds for efficacy and for futility.

    The bounds of looks still to come are hollow, and marked as projected.

    Parameters
    ----------
    results : InterimResults
        What `monitor` returns.
    digits : int, optional
        The decimals of an estimate, by the rule of `report`. By default it is as in a summary.
    ax : matplotlib Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib Axes
        ``ax.figure.savefig(path)`` saves the figure.

    Examples
    --------
    >>> from winratio import WinRatioTest, monitor
    >>> from winratio.planning import Scenario, Score
    >>> scenario = Scenario({"y": Score(mean=0, sd=1, difference=0.3)}, accrual=2, follow_up=0)
    >>> looks = {"first": scenario(400, 0, at=1)}
    >>> results = monitor(WinRatioTest(["y"]), looks, "arm", fractions=[0.5, 1], id="id")
    >>> ax = plot_looks(results)
    """
    if not isinstance(results, InterimResults):
        raise TypeError(f"results must be what monitor returns, not a {type(results).__name__}.")
    looks = results._looks
    table = looks.table()
    fractions, statistics = table[["fraction", "statistic"]].to_numpy(float).T
    n_done = len(fractions)
    efficacy = table["boundary"].to_numpy(float)
    if not looks.is_over:
        efficacy = np.append(efficacy, looks.sign * looks.bounds_to_come(n_done - 1))
    shown_fractions = looks.fractions[: len(efficacy)]
    futility = looks.sign * looks.futility_bounds[: len(efficacy)]

    ax = _axes.axes_for(ax, 8, 4.8)
    ax.axhline(0, color=_axes.RULE, linewidth=0.8)
    _draw_bound(ax, shown_fractions, efficacy, n_done, "s", _axes.MEDIUM, "Boundary")
    if looks.two_sided:
        _draw_bound(ax, shown_fractions, -efficacy, n_done, "s", _axes.MEDIUM, None)
    if np.isfinite(futility).any():
        _draw_bound(ax, shown_fractions, futility, n_done, "v", _axes.RULE, "Futility bound")
    ax.plot(fractions, statistics, "o-", color=_axes.DARK, label="Statistic")
    crossed = table["crossed"].to_numpy(bool)
    if crossed.any():
        ring: dict[str, Any] = {
            "markersize": 13,
            "markerfacecolor": "none",
            "color": "black",
            "label": "Crossed",
        }
        ax.plot(fractions[crossed], statistics[crossed], "o", **ring)
    ticks = [f"{share:.3g}\n{_axes.wrapped(name, 12)}" for name, share in table["fraction"].items()]
    ticks += [f"{share:.3g}" for share in shown_fractions[n_done:]]
    ax.set_xticks(shown_fractions, ticks, **_axes.PLAIN_TEXT)
    meaning = "favours treatment"
    if looks.plan.tested_value != looks.plan.measure.null:
        meaning = f"is a {looks.plan.measure.name} above {looks.plan.tested_value:g}"
    ax.set(
        xlim=(0, 1.05),
        xlabel="Planned share of the information",
        ylabel=f"Statistic\nabove 0 {meaning}",
    )
    ax.margins(y=0.1)
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    arms = JournalStyle({}, 0).arms(looks.plan, looks.arm_name)
    _axes.add_title(ax, " against ".join(arms), verdict(looks, style_of_a_figure(digits)))
    return ax


def _draw_bound(
    ax: Axes,
    fractions: np.ndarray,
    bounds: np.ndarray,
    n_done: int,
    marker: str,
    colour: str,
    label: str | None,
) -> None:
    bounds = np.where(np.isfinite(bounds), bounds, np.nan)
    ax.plot(fractions[:n_done], bounds[:n_done], f"{marker}--", color=colour, label=label)
    if np.isfinite(bounds[n_done:]).any():
        ax.plot(
            fractions[n_done - 1 :],
            bounds[n_done - 1 :],
            f"{marker}:",
            color=colour,
            markerfacecolor="white",
            markevery=slice(1, None),
            label=label and f"{label}, projected",
        )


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
