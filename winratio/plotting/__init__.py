"""Figures for papers. They need matplotlib, which is the extra ``plot``.

Each function draws on `ax`, or on a new figure, and returns the axes. None changes a global style.
"""

from winratio.plotting._forest import plot_forest
from winratio.plotting._looks import plot_looks, plot_power
from winratio.plotting._maraca import plot_maraca
from winratio.plotting._outcomes import plot_outcomes
from winratio.plotting._over_time import plot_over_time
from winratio.plotting._tiers import plot_flow, plot_tiers
from winratio.plotting._tipping import plot_tipping_point

__all__ = [
    "plot_flow",
    "plot_forest",
    "plot_looks",
    "plot_maraca",
    "plot_outcomes",
    "plot_over_time",
    "plot_power",
    "plot_tiers",
    "plot_tipping_point",
]
