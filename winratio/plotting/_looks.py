"""A trial's statistic at each look, against its boundaries."""

from typing import TYPE_CHECKING, Any

import numpy as np

from winratio._monitoring.results import InterimResults
from winratio._monitoring.summary import verdict
from winratio.plotting import _axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_looks(results: InterimResults, *, ax: "Axes | None" = None) -> "Axes":
    """Show the statistic at each look, and the boundaries that it must cross.

    Parameters
    ----------
    results : InterimResults
        What `monitor` returns.
    ax : matplotlib Axes, optional
        Where to draw.
    """
    if not isinstance(results, InterimResults):
        raise TypeError(f"results must be what monitor returns, not a {type(results).__name__}.")
    looks = results._looks
    table = looks.table()
    fractions, statistics, bounds = table[["fraction", "statistic", "boundary"]].to_numpy(float).T
    bounds = np.where(np.isfinite(bounds), bounds, np.nan)
    ax = _axes.axes_for(ax, 7, 4.8)
    ax.axhline(0, color=_axes.RULE, linewidth=0.8)
    ax.plot(fractions, bounds, "s--", color=_axes.MEDIUM, label="Boundary")
    if looks.two_sided:
        ax.plot(fractions, -bounds, "s--", color=_axes.MEDIUM)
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
    ax.set_xticks(fractions, ticks, **_axes.PLAIN_TEXT)
    ax.set(
        xlim=(0, 1.05),
        xlabel="Share of the information",
        ylabel="Statistic\nabove 0 favours treatment",
    )
    ax.margins(y=0.1)
    ax.legend(frameon=False)
    _axes.add_title(ax, " against ".join(looks.arms), verdict(looks))
    return ax
