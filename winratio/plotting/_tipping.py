"""The tipping point, as a curve over one arm's shifts or a map over both arms'."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from winratio._analyses.imputation.tipping_point import SHIFTS, conclusions, first_change
from winratio._base import wording
from winratio._core.inference.measures import Measure
from winratio._fit.summaries.style import JournalStyle
from winratio.plotting import _axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLES = {
    "shift": "Added to each imputed value of the treated",
    "control_shift": "Added to each imputed value of the controls",
}
# Past this many cells a side, their p-values would not fit.
_MOST_LABELLED = 12


def plot_tipping_point(table: pd.DataFrame, *, ax: "Axes | None" = None) -> "Axes":
    """Show where the interval comes to include the null value.

    Parameters
    ----------
    table : DataFrame
        What `tipping_point` returns. It is a map if both arms have several shifts.
    ax : matplotlib Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib Axes
        ``ax.figure.savefig(path)`` saves the figure.

    Examples
    --------
    >>> from winratio import WinRatioTest, impute
    >>> from winratio.datasets import make_heart_failure_trial
    >>> trial = make_heart_failure_trial(300, random_state=0)
    >>> imputed = impute(trial, "kccq", by="arm", n_imputations=5, random_state=0)
    >>> from winratio import tipping_point
    >>> test = WinRatioTest(["kccq"])
    >>> table = tipping_point(test, trial, "arm", imputed, columns="kccq", shifts=[0, -5, -10])
    >>> ax = plot_tipping_point(table)
    """
    if isinstance(table, pd.DataFrame) and table.index.names == SHIFTS:
        table = table.reset_index()
    _axes.check_columns(table, [*SHIFTS, "pvalue", "null"], "tipping_point()")
    measure, alpha = _axes.read_estimates(table)
    null = table["null"].iloc[0]
    table = table.assign(side=conclusions(table))
    varying = [name for name in SHIFTS if table[name].nunique() > 1]
    if len(varying) == 2:
        return _map(table, measure, alpha, null, _axes.axes_for(ax, 7.5, 5.2))
    name = varying[0] if varying else "shift"
    return _curve(table.sort_values(name), name, measure, alpha, null, _axes.axes_for(ax, 6.5, 4))


def _curve(
    table: pd.DataFrame, name: str, measure: Measure, alpha: float, null: float, ax: "Axes"
) -> "Axes":
    shifts, estimate, low, high, side = (
        table[[name, "estimate", "low", "high", "side"]].to_numpy(float).T
    )
    _axes.effect_axis(ax, "y", measure, np.append([estimate, low, high], null))
    _axes.draw_band(
        ax, shifts, estimate, low, high, measure.name.capitalize(), wording.level(alpha)
    )
    if null != measure.null:
        ax.axhline(null, color=_axes.RULE, linewidth=0.8, label=f"Margin, {null:g}")
    tipping = first_change(shifts, side)
    text = "The conclusion is the same at every shift"
    if tipping is not None:
        ax.axvline(tipping, color=_axes.MEDIUM, linewidth=1.5, zorder=1.5)
        text = f"The conclusion first changes at a shift of {tipping:g}"
    [other] = set(SHIFTS) - {name}
    if table[other].iloc[0] != 0:
        text += f", with {table[other].iloc[0]:g} added in the other arm"
    ax.set_title(text, loc="left", fontsize="medium")
    ax.set(xlabel=_TITLES[name], ylabel=_axes.effect_label(measure))
    ax.legend(frameon=False)
    return ax


def _map(table: pd.DataFrame, measure: Measure, alpha: float, null: float, ax: "Axes") -> "Axes":
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    sides = table.pivot(index="control_shift", columns="shift", values="side")
    colours = {-1: _axes.MEDIUM, 0: "white", 1: _axes.BAND}
    style: dict[str, Any] = {"vmin": -1.5, "vmax": 1.5, "edgecolors": "#BBBBBB", "linewidth": 0.4}
    palette = ListedColormap(list(colours.values()))
    ax.pcolormesh(sides.columns, sides.index, sides, shading="nearest", cmap=palette, **style)
    title = f"{measure.name.capitalize()}, by its {wording.level(alpha)}"
    if max(sides.shape) <= _MOST_LABELLED:
        for x, y, pvalue in table[[*SHIFTS, "pvalue"]].to_numpy(float):
            text = JournalStyle({}, 0).pvalue(pvalue, [alpha, alpha / 2])
            ax.text(x, y, text, ha="center", va="center", fontsize="small")
        ax.set(xticks=sides.columns, yticks=sides.index)
        title += ", with each p-value"
    words = {1: "Above", 0: "Includes", -1: "Below"}
    handles = [
        Patch(facecolor=colours[side], edgecolor="black", label=f"{word} {null:g}")
        for side, word in words.items()
    ]
    ax.legend(handles=handles, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    ax.set_title(title, loc="left", fontsize="medium")
    ax.set(xlabel=_TITLES["shift"], ylabel=_TITLES["control_shift"])
    return ax
