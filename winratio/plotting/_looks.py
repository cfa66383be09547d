"""A trial's statistic at each look, against its boundaries."""

from typing import TYPE_CHECKING, Any

import numpy as np

from winratio._analyses.monitoring.results import InterimResults
from winratio._analyses.monitoring.summary import verdict
from winratio._fit.summaries.style import JournalStyle, style_of_a_figure
from winratio.plotting import _axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_looks(
    results: InterimResults, *, digits: int | None = None, ax: "Axes | None" = None
) -> "Axes":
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
    ax: "Axes",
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
