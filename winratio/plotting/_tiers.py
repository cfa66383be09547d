"""Wins, ties and losses at each level of the hierarchy."""

from typing import TYPE_CHECKING

import numpy as np

from winratio._base import wording
from winratio._fit.results.estimate import Estimate
from winratio.plotting import _axes, _fits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KINDS = (("Wins", 0, _axes.DARK), ("Ties", 2, _axes.LIGHT), ("Losses", 1, _axes.MEDIUM))


def plot_tiers(
    results: Estimate, *, alpha: float = 0.05, digits: int | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Show how each endpoint divides the pairs that reach it, and the overall estimate.

    Parameters
    ----------
    results : WinResults or PooledResults
        The bars are the shares behind the estimate. Plain counts stand under them if those agree.
    alpha : float
        The interval in the title has the level 1 - alpha.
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
    >>> from winratio import TimeToEvent, WinRatioTest
    >>> from winratio.datasets import load_veteran
    >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
    >>> results = test.fit(load_veteran(), "trt")
    >>> ax = plot_tiers(results)
    """
    titles, counts, shares, kind, n_pairs = _fits.as_tier_chart(results)
    labels = [*(_axes.wrapped(title, 22) for title in titles), "Overall"]
    ax = _axes.axes_for(ax, 8, 1.5 + len(labels) * _axes.row_height(labels, 0.5))
    # Each endpoint's bar lies under the ties of the one above.
    rows = np.arange(len(labels))
    left = 100 * np.array([0, *shares[:-2, 0].cumsum(), 0])
    step = max(23, 2.5 * len(f"{n_pairs:,}"))
    for place, (name, column, colour) in enumerate(_KINDS):
        widths = 100 * shares[:, column]
        x = 102 + step * (place + 0.5)
        ax.barh(
            rows, widths, 0.62, left, color=colour, edgecolor="black", linewidth=0.5, label=name
        )
        left = left + widths
        ax.plot(
            x, -1, "s", color=colour, markeredgecolor="black", markeredgewidth=0.5, markersize=8
        )
        ax.text(x, -0.65, name, ha="center", va="center", fontweight="bold")
        for row, (share, count) in enumerate(
            zip(shares[:, column], counts[:, column], strict=True)
        ):
            align = "center" if kind else "bottom"
            ax.text(x, row, wording.percent(share), ha="center", va=align, **_axes.PLAIN_TEXT)
            if not kind:
                text = wording.count(count)
                ax.text(
                    x, row + 0.04, text, ha="center", va="top", fontsize="small", color=_axes.RULE
                )
    ax.axhline(len(titles) - 0.5, color=_axes.RULE, linewidth=0.5)
    _axes.label_rows(ax, labels)
    ax.set(xlim=(-0.5, 102 + 3 * step), ylim=(len(labels) - 0.45, -1.2), xticks=range(0, 101, 25))
    ax.spines["bottom"].set_bounds(0, 100)
    label = f"{f'{kind} ' if kind else ''}share of all {n_pairs:,} pairs (%)".capitalize()
    ax.set_xlabel(label, x=50 / (102 + 3 * step), **_axes.PLAIN_TEXT)
    _axes.add_title(ax, *_fits.headline(results, alpha, digits))
    return ax
