"""Wins, ties and losses at each level of the hierarchy."""

from typing import TYPE_CHECKING

import numpy as np

from winratio._results import wording
from winratio._results.results import WinResults
from winratio.plotting import _axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KINDS = (("Wins", _axes.DARK), ("Ties", _axes.LIGHT), ("Losses", _axes.MEDIUM))


def plot_tiers(results: WinResults, *, alpha: float = 0.05, ax: "Axes | None" = None) -> "Axes":
    """Show how each endpoint divides the pairs that reach it, and the overall estimate.

    Parameters
    ----------
    results : WinResults
        A fitted analysis. If it is weighted, a last row shows the weighted shares.
    alpha : float
        The interval in the title has the level 1 - alpha.
    ax : matplotlib Axes, optional
        Where to draw.
    """
    if not isinstance(results, WinResults):
        raise TypeError(f"results must be what fit returns, not a {type(results).__name__}.")
    analysis, n_pairs = results._analysis, results.n_pairs
    labels = [
        _axes.wrapped(f"{k + 1}. {name}", 22) for k, (name, *_) in enumerate(analysis.descriptions)
    ]
    counts = [*analysis.tier_totals, (results.wins, results.losses, results.ties)]
    # Each endpoint's bar lies under the ties of the one above.
    starts = [0, *analysis.tier_totals[:-1, 0].cumsum(), 0]
    labels.append("Overall")
    if analysis.is_weighted:
        labels.append("Overall, weighted")
        counts.append(analysis.pooled.observed)
        starts.append(0)
    counts_by_kind = np.array(counts)[:, [0, 2, 1]].T

    ax = _axes.axes_for(ax, 8, 1.5 + len(labels) * _axes.row_height(labels, 0.5))
    rows, left = np.arange(len(labels)), 100 * np.array(starts) / n_pairs
    step = max(23, 2.5 * len(f"{n_pairs:,}"))
    for place, ((kind, colour), of_kind) in enumerate(zip(_KINDS, counts_by_kind, strict=True)):
        shares, x = 100 * of_kind / n_pairs, 102 + step * (place + 0.5)
        ax.barh(
            rows, shares, 0.62, left, color=colour, edgecolor="black", linewidth=0.5, label=kind
        )
        left = left + shares
        ax.plot(
            x, -1, "s", color=colour, markeredgecolor="black", markeredgewidth=0.5, markersize=8
        )
        ax.text(x, -0.65, kind, ha="center", va="center", fontweight="bold")
        for row, count in enumerate(of_kind):
            has_count = row <= len(analysis.tiers)
            percent = wording.percent(count, n_pairs)
            ax.text(
                x,
                row,
                percent,
                ha="center",
                va="bottom" if has_count else "center",
                **_axes.PLAIN_TEXT,
            )
            if has_count:
                ax.text(
                    x,
                    row + 0.04,
                    f"{count:,.0f}",
                    ha="center",
                    va="top",
                    fontsize="small",
                    color=_axes.RULE,
                )
    ax.axhline(len(analysis.tiers) - 0.5, color=_axes.RULE, linewidth=0.5)
    _axes.label_rows(ax, labels)
    ax.set(xlim=(-0.5, 102 + 3 * step), ylim=(len(labels) - 0.45, -1.2), xticks=range(0, 101, 25))
    ax.spines["bottom"].set_bounds(0, 100)
    ax.set_xlabel(
        f"Share of all {n_pairs:,} pairs (%)", x=50 / (102 + 3 * step), **_axes.PLAIN_TEXT
    )

    plan = analysis.plan
    sided = "" if plan.alternative == "two-sided" else "one-sided "
    title = (
        f"{_axes.wrapped(' against '.join(plan.arms), 60)}\n"
        f"{plan.measure.name.capitalize()} {wording.estimate(analysis.inference, alpha)}, "
        f"{sided}{wording.p_equals(results.pvalue)}"
    )
    ax.set_title(title, loc="left", fontsize="medium", **_axes.PLAIN_TEXT)
    return ax
