"""The maraca plot of ranked categories."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.stats import gaussian_kde

from winratio._base import wording
from winratio._endpoints.base import Level
from winratio._endpoints.outcomes.base import Outcome
from winratio._fit.analysis import Analysis
from winratio._fit.results.estimate import analysis_of
from winratio._fit.results.results import WinResults
from winratio._fit.summaries import arms_and_method
from winratio.plotting import _axes, _tiers

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The two arms differ in line and hatching too, for print in grey.
_STYLES = ((_axes.DARK, "-", ""), (_axes.MEDIUM, "--", "///"))
_LABEL_GAP = 4.5


def plot_maraca(
    results: WinResults, *, alpha: float = 0.05, digits: int | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Show the levels of a `Categories` endpoint from worst to best, and how the arms fill them.

    Each band is as wide as its level's share of patients. A curve is an arm's cumulative share, so
    the lower one does better. A last level with a measurement is drawn as violins.

    Parameters
    ----------
    results : WinResults
        A fit with one `Categories` endpoint. The plot shows the patients as observed, and places
        them within a level by its first rule alone.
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

    Raises
    ------
    ValueError
        Unless the hierarchy has exactly one `Categories` endpoint.

    Examples
    --------
    >>> from winratio import Categories, WinRatioTest
    >>> from winratio.datasets import make_heart_failure_trial
    >>> outcome = Categories("death", levels=[1, 0], within={1: "death_time", 0: "kccq"})
    >>> trial = make_heart_failure_trial(300, random_state=0)
    >>> ax = plot_maraca(WinRatioTest([outcome]).fit(trial, "arm"))
    """
    [analysis] = analysis_of(results, WinResults).parts
    levels, treated = _levels(analysis), analysis.design.treated
    names = arms_and_method.arms(analysis, briefly=True)
    known = np.any([level.members for level in levels], axis=0)
    if not (known[treated].any() and known[~treated].any()):
        raise ValueError("A maraca plot needs patients with a level in both arms.")
    edges = 100 * np.append(0, np.cumsum([level.members.sum() for level in levels])) / known.sum()
    last = levels[-1].within
    if last is not None and (not last.is_score or last.levels or last.missing.all()):
        last = None
    has_violins = last is not None
    places = np.full(len(treated), np.nan)
    for level, left, right in zip(levels, edges, edges[1:], strict=False):
        places[level.members] = left + (right - left) * _places_in_band(level)

    ax = _axes.axes_for(ax, 8.5, 5.4)
    curves: list[Any] = []
    labels = []
    ends = []
    stop = edges[-2] if has_violins else 100
    for members, name, (colour, line, _) in zip((treated, ~treated), names, _STYLES, strict=True):
        on_curve = members & known
        if has_violins:
            # Those who lose to the whole of the last level stand at its edge.
            on_curve &= ~levels[-1].members | (places == edges[-2])
        heights = 100 * np.arange(on_curve.sum() + 1) / (members & known).sum()
        label = f"{_axes.wrapped(name, 40)} (n = {(members & known).sum():,}"
        label += (
            f"; {(members & ~known).sum():,} more with no level)"
            if (members & ~known).any()
            else ")"
        )
        x = [0, *np.sort(places[on_curve]), stop]
        curves += ax.step(x, [*heights, heights[-1]], line, where="post", color=colour)
        labels.append(label)
        ends.append(heights[-1])
    ax.set(xlim=(0, 100), xticks=[])
    caption = "From the worst outcome to the best"
    if last is not None:
        caption += _add_violins(ax, levels[-1].members, last, treated, places, ends)
    else:
        ax.set_ylim(0, 102)
    if any(len(level.rules) > 1 for level in levels):
        caption += (
            "\nWithin a level only its first rule is drawn, though the estimate uses them all"
        )
    ax.set_xlabel(caption)
    share = "Cumulative share of the arm"
    ax.set_ylabel(f"{share}, as observed (%)" if analysis.kind_of_shares else f"{share} (%)")
    # Named outright, since matplotlib hides a label that starts with an underscore.
    legend = ax.legend(curves, labels, frameon=False, loc="lower right")
    for text in legend.get_texts():
        text.update(_axes.PLAIN_TEXT)
    _axes.add_title(ax, *_tiers.headline(results, alpha, digits), pad=_add_bands(ax, levels, edges))
    return ax


def _scale(within: Outcome) -> tuple[float, float]:
    """Return the values at the worse and the better end of a level's band."""
    values = within.values[~within.missing].astype(float)
    pad = 0.03 * np.ptp(values) or 1
    low, high = values.min() - pad, values.max() + pad
    return (low, high) if within.higher_is_better else (high, low)


def _places_in_band(level: Level) -> np.ndarray:
    """From 0 to 1. A patient with no value stands in the middle, unless that counts as worst."""
    within = level.within
    if within is None:
        return np.full(level.members.sum(), 0.5)
    endpoints = [rule.endpoint for rule in level.rules[:1] if rule.endpoint]
    unplaced = 0.0 if endpoints and endpoints[0].missing == "worst" else 0.5
    if within.missing.all() or not within.revealing():
        return np.where(within.missing, unplaced, 0.5)
    worst, best = _scale(within)
    return np.where(
        within.missing, unplaced, (within.values.astype(float) - worst) / (best - worst)
    )


def _add_violins(
    ax: "Axes",
    in_level: np.ndarray,
    within: Outcome,
    treated: np.ndarray,
    places: np.ndarray,
    heights: list[float],
) -> str:
    """Draw each arm's violin where its curve ends, and return the rest of the axis' label."""
    from matplotlib.ticker import MaxNLocator

    width = max(0.4 * max(heights), 8)
    measured = in_level.copy()
    measured[in_level] = ~within.missing
    for members, height, (colour, _, hatch) in zip(
        (treated, ~treated), heights, _STYLES, strict=True
    ):
        x = places[members & measured]
        if len(x) and np.ptp(x):
            grid = np.linspace(x.min(), x.max(), 200)
            density = gaussian_kde(x)(grid)
            half = width / 2 * density / density.max()
            style: dict[str, Any] = {
                "facecolor": colour,
                "edgecolor": "black",
                "hatch": hatch,
                "alpha": 0.3,
            }
            ax.fill_between(grid, height - half, height + half, **style)
        if len(x):
            low, median, high = np.quantile(x, [0.25, 0.5, 0.75])
            ax.plot([low, high], [height] * 2, color="black", linewidth=2)
            ax.plot(median, height, "o", color="white", markeredgecolor="black", zorder=3)
    worst, best = _scale(within)
    left = 100 * (1 - in_level.sum() / np.isfinite(places).sum())
    ticks = MaxNLocator(max(2, int((100 - left) / 10))).tick_values(*sorted((worst, best)))
    ticks = [tick for tick in ticks if 0 <= (tick - worst) / (best - worst) <= 1]
    at = [left + (100 - left) * (tick - worst) / (best - worst) for tick in ticks]
    ax.set_xticks(at, [f"{tick:g}" for tick in ticks])
    ax.set_ylim(min(0, min(heights) - 0.6 * width), max(heights) + 0.6 * width)
    text = "\nViolins: the last level's values, with median and quartiles"
    if within.missing.any():
        text += f"; {within.missing.sum():,} have no value"
    return text


def _add_bands(ax: "Axes", levels: list[Level], edges: np.ndarray) -> float:
    """Shade and name the bands. Return the points of height that the names take."""
    centres = (edges[:-1] + edges[1:]) / 2
    labels = [
        _axes.wrapped(f"{level.label} ({wording.percent(width, 100)})", 24)
        for level, width in zip(levels, np.diff(edges), strict=True)
    ]
    # The names of narrow bands are pushed apart, and a line leads to each.
    gaps = np.cumsum([0, *(_LABEL_GAP * (1 + label.count("\n")) for label in labels[1:])])
    spots = np.maximum.accumulate(centres - gaps).clip(max=100 - gaps[-1]) + gaps
    for k, label in enumerate(labels):
        ax.axvspan(
            edges[k],
            edges[k + 1],
            color=_axes.LIGHT,
            alpha=0.6 * (k % 2 == 0),
            linewidth=0,
            zorder=0,
        )
        style: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        ax.plot(
            [centres[k], spots[k]],
            [1, 1.03],
            color=_axes.RULE,
            linewidth=0.6,
            scaley=False,
            **style,
        )
        ax.text(
            spots[k],
            1.035,
            label,
            rotation=35,
            rotation_mode="anchor",
            fontsize="small",
            **style,
            **_axes.PLAIN_TEXT,
        )
    return 22 + 2.7 * max(len(line) for label in labels for line in label.split("\n"))


def _levels(analysis: Analysis) -> list[Level]:
    """Return the levels of the one `Categories` endpoint, from worst to best."""
    found = [each for each in analysis.criteria if each.level]
    if not found or len(found) != len(found[0].outcome.levels):
        raise ValueError("A maraca plot needs a hierarchy with exactly one Categories endpoint.")
    levels = [each.level for each in found if each.level]
    categories = next(each for each in analysis.plan.endpoints if each._n_tiers == len(levels))
    if categories.missing == "worst" and found[0].missing.any():
        levels.insert(0, Level("No level", found[0].missing, None))
    return levels
