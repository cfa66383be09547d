"""The numbers at risk under a panel. They stand at its ticks, wherever a user puts those."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, Locator

from winratio._base import wording
from winratio._core.models.life_table import LifeTable
from winratio.plotting import _axes

# In points: from the axis to the heading, and the height of a line.
_BELOW_THE_TITLE, _LINE = 40, 11.5


class _SameTicks(Locator):
    def __init__(self, panel: Axes) -> None:
        self.panel = panel

    def __call__(self) -> list[float]:
        low, high = self.panel.get_xlim()
        return [tick for tick in self.panel.get_xticks() if max(low, 0) <= tick <= high]


class _AtRisk(Formatter):
    def __init__(self, ends: np.ndarray, n_tables: int) -> None:
        self.ends, self.n_tables = ends, n_tables

    def __call__(self, x: float, pos: int | None = None) -> str:
        return wording.count(LifeTable(np.array([x]), self.ends).at_risk[0] / self.n_tables)


def add_numbers_at_risk(ax: Axes, arms: list[tuple[str, np.ndarray]], n_tables: int) -> None:
    """`arms` has each one's name, and its patients' ends of follow-up."""
    ax.locator_params(axis="x", nbins=5)
    place = {"xycoords": "axes fraction", "textcoords": "offset points", "va": "top"}
    style = {"fontsize": "small", **place, **_axes.PLAIN_TEXT}
    ax.annotate("Number at risk", (0, 0), (-20, -_BELOW_THE_TITLE), fontweight="bold", **style)
    depth = _BELOW_THE_TITLE + _LINE
    for name, ends in arms:
        name = _axes.wrapped(name, _axes.PANEL_CHARACTERS)
        ax.annotate(name, (0, 0), (-20, -depth), **style)
        depth += _LINE * len(name.splitlines())
        row = ax.secondary_xaxis("bottom")
        # The numbers are slow to measure, so a blank beside them keeps their room in the layout.
        row.set_in_layout(False)
        ax.annotate(" ", (0, 0), (-24, -depth), **style)
        row.spines["bottom"].set_visible(False)
        row.xaxis.set(major_locator=_SameTicks(ax), major_formatter=_AtRisk(ends, n_tables))
        row.tick_params(length=0, pad=depth, labelsize="small")
        depth += 1.2 * _LINE
