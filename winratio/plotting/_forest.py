"""Estimates and intervals, one above the other."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from winratio._results import wording
from winratio._results.estimate import Estimate, as_labelled_row
from winratio._results.results import WinResults
from winratio.plotting import _axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_forest(estimates: Any, *, ax: "Axes | None" = None) -> "Axes":
    """Show the estimates and intervals of strata, subgroups or alternative analyses.

    Parameters
    ----------
    estimates : WinResults, mapping or DataFrame
        A stratified fit, whose strata are shown above its overall estimate; a mapping or Series
        from names to results; or a table from `sensitivity` or ``results.strata``. Results are
        shown with 95% intervals, and a table with its own.
    ax : matplotlib Axes, optional
        Where to draw.
    """
    table, labels = _read(estimates)
    measure, alpha = _axes.read_estimates(table)
    labels = [_axes.wrapped(label, 30) for label in labels]
    ax = _axes.axes_for(ax, 7.5, 1.1 + len(labels) * _axes.row_height(labels, 0.34))
    estimate, low, high = table[["estimate", "low", "high"]].to_numpy(float).T
    _axes.effect_axis(ax, "x", measure, [estimate, low, high])

    rows = np.arange(len(table))
    overall = (rows == rows[-1]) & isinstance(estimates, WinResults)
    drawn = np.isfinite(measure.to_scale(estimate))
    ax.hlines(rows, low, high, color=_axes.DARK, linewidth=1.5)
    for marker, size, chosen in (("s", 6, drawn & ~overall), ("D", 8, drawn & overall)):
        ax.plot(estimate[chosen], rows[chosen], marker, color=_axes.DARK, markersize=size)
    _axes.label_rows(ax, labels)
    ax.set_ylim(len(rows) - 0.4, -0.6)

    figures = [
        f"{wording.number(value)} ({wording.interval(*ends)})"
        for value, *ends in zip(estimate, low, high, strict=True)
    ]
    name = measure.name.capitalize()
    for text, y, weight in (
        *((figure, row, "normal") for row, figure in enumerate(figures)),
        (f"{name} ({wording.level(alpha)})", -0.95, "bold"),
    ):
        ax.text(
            1.03,
            y,
            text,
            transform=ax.get_yaxis_transform(),
            va="center",
            fontweight=weight,
            **_axes.PLAIN_TEXT,
        )
    ax.set_xlabel(_axes.effect_label(measure))
    return ax


def _read(estimates: Any) -> tuple[pd.DataFrame, list[str]]:
    if isinstance(estimates, WinResults):
        overall = pd.DataFrame([as_labelled_row(estimates._inference, 0.05)])
        if (strata := estimates.strata) is None:
            return overall, ["Overall"]
        return pd.concat([strata, overall]), [*_labels(strata.index), "Overall"]
    if isinstance(estimates, Mapping | pd.Series):
        results = [value for _, value in estimates.items()]
        if not results or not all(isinstance(value, Estimate) for value in results):
            raise TypeError("estimates must map one or more names to what fit returns.")
        names = estimates.index if isinstance(estimates, pd.Series) else pd.Index(list(estimates))
        estimates = pd.DataFrame(
            [as_labelled_row(value._inference, 0.05) for value in results], names
        )
    _axes.read_estimates(estimates)
    return estimates, _labels(estimates.index)


def _labels(index: pd.Index) -> list[str]:
    """Name each row. A stratum or subgroup needs its column's name to be understood."""
    prefixes = ["" if name in (None, "analysis") else f"{name}: " for name in index.names]
    keys = index if index.nlevels > 1 else zip(index)
    return [
        ", ".join(f"{prefix}{part}" for prefix, part in zip(prefixes, key, strict=True))
        for key in keys
    ]
