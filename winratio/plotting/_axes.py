"""What the figures share: axes, colours, and text that stays text."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from winratio._base.messages import listed
from winratio._base.wording import one_line
from winratio._core.inference.measures import MEASURES, Measure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Blue and orange differ in lightness too, so they survive greyscale and colour blindness.
DARK = "#0B4F85"
MEDIUM = "#E69F00"
LIGHT = "#E8E8E8"
BAND = "#C5D9EA"
RULE = "#555555"
# So many characters of small type fit across a panel.
PANEL_CHARACTERS = 52
PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def axes_for(ax: "Axes | None", width: float, height: float) -> "Axes":
    if ax is None:
        ax = new_figure(width, height).subplots()
    if not hasattr(ax, "spines"):
        raise TypeError(f"ax must be one matplotlib Axes or None, not a {type(ax).__name__}.")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def new_figure(width: float, height: float) -> "Figure":
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "winratio.plotting needs matplotlib. Run: pip install matplotlib, or install "
            "winratio with its extra 'plot'."
        ) from error
    return pyplot.figure(figsize=(width, height), layout="constrained")


def wrapped(text: Any, width: int = 26) -> str:
    return textwrap.fill(one_line(str(text)), width)


def add_title(ax: "Axes", comparison: str, result: str, pad: float = 6) -> None:
    text = f"{wrapped(comparison, 70)}\n{wrapped(result, 80)}"
    ax.set_title(text, loc="left", fontsize="medium", pad=pad, **PLAIN_TEXT)


def row_height(labels: list[str], least: float) -> float:
    """Return the inches that a row needs for the longest of the labels."""
    return max(least, 0.12 + 0.17 * max(label.count("\n") + 1 for label in labels))


def label_rows(ax: "Axes", labels: list[str]) -> None:
    """Number the rows from the top."""
    ax.set_yticks(range(len(labels)), labels, **PLAIN_TEXT)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)


def effect_axis(ax: "Axes", which: str, measure: Measure, values: Any) -> None:
    """Scale an axis to the values, and rule a line at no effect."""
    values = np.append(values, measure.null)
    shared = ax.get_shared_x_axes() if which == "x" else ax.get_shared_y_axes()
    if any(other.has_data() for other in shared.get_siblings(ax)):
        # What is drawn already must stay in view.
        values = np.append(values, ax.get_xlim() if which == "x" else ax.get_ylim())
    scaled = measure.to_scale(values) if measure.is_ratio else values
    low = scaled[np.isfinite(scaled)].min()
    high = scaled[np.isfinite(scaled)].max()
    pad = 0.07 * (high - low) or 0.1
    limits = np.array([low - pad, high + pad])
    if measure.is_ratio:
        limits = np.exp(limits)
        ax.set(**{f"{which}scale": "log"})
        ticks = _ratio_ticks(*limits)
        axis = getattr(ax, f"{which}axis")
        axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
        axis.set_ticks([], minor=True)
    ax.set(**{f"{which}lim": limits})
    rule = ax.axvline if which == "x" else ax.axhline
    rule(measure.null, color=RULE, linewidth=0.8, linestyle="--", zorder=1.5)


def effect_label(measure: Measure, winner: str = "treatment") -> str:
    scale = " (log scale)" if measure.is_ratio else ""
    return f"{measure.name.capitalize()}{scale}\nabove {measure.null:g} favours {winner}"


def read_estimates(table: Any) -> tuple[Measure, float]:
    """Check a table of estimates, and return its one measure and alpha."""
    check_columns(
        table, ["estimate", "low", "high", "measure", "alpha"], "sensitivity() or subgroups()"
    )
    kinds = table[["measure", "alpha"]].drop_duplicates().to_numpy().tolist()
    if len(kinds) != 1 or kinds[0][0] not in MEASURES:
        raise ValueError(
            f"One axis needs one measure ({listed(MEASURES)}) and one alpha, but the rows have "
            f"{listed(kinds) or 'none'}. Plot them apart."
        )
    return MEASURES[kinds[0][0]], kinds[0][1]


def check_columns(table: Any, names: list[str], source: str) -> None:
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"Expected a DataFrame from {source}, not a {type(table).__name__}.")
    absent = [name for name in names if name not in table.columns]
    if absent:
        raise ValueError(f"The table has no column {listed(absent)}. Pass one from {source}.")


def _ratio_ticks(low: float, high: float) -> list[float]:
    """Return round ratios that include 1 and leave room for their labels."""
    from matplotlib.ticker import MaxNLocator

    if high / low < 2.5:
        return [
            float(f"{tick:.10g}")
            for tick in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
            if low <= tick <= high
        ]
    decades = np.log10(high / low)
    steps = (1, 1.5, 2, 3, 5, 7) if decades < 1 else (1, 2, 5) if decades < 2.4 else (1,)
    stride = int(decades // 7) + 1
    powers = range(int(np.log10(low) // stride) * stride, int(np.log10(high)) + 1, stride)
    return [
        tick for power in powers for step in steps if low <= (tick := step * 10.0**power) <= high
    ]


def draw_band(
    ax: "Axes",
    x: np.ndarray,
    y: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    line: str,
    band: str,
) -> None:
    ax.plot(x, y, "o-", color=DARK, markersize=3.5, label=line)
    ax.fill_between(x, low, high, color=BAND, linewidth=0, label=band)
    if len(x) == 1:
        ax.vlines(x, low, high, color=DARK)
