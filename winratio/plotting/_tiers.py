"""The wins, ties and losses at each tier, as bars and as a flow chart."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from winratio._base import wording
from winratio._fit.results.estimate import Estimate, analysis_of
from winratio._fit.summaries import arms_and_method, sections
from winratio._fit.summaries.arms_and_method import within_strata
from winratio._fit.summaries.style import style_of_a_figure
from winratio._fit.summaries.two_arm import with_totals
from winratio.plotting import _axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_KINDS = (("Wins", 0, _axes.DARK), ("Ties", 2, _axes.LIGHT), ("Losses", 1, _axes.MEDIUM))
# Each box's word, column of the counts, place, and the colours of its face and its text.
_BOXES = (
    ("Wins", 0, -1, _axes.DARK, "white"),
    ("Ties", 2, 0, _axes.LIGHT, "black"),
    ("Losses", 1, 1, _axes.MEDIUM, "black"),
)
_BOX_WIDTH = 0.9
_BOX_INCHES = 0.46
# A box of width 1 holds so many characters, times their size in points.
_POINTS_BY_CHARACTERS = 185
_LEFT = -2.65


class TierChart(NamedTuple):
    """Wins, losses and ties at each tier and then in all. Plain shares have no `kind`."""

    titles: list[str]
    counts: np.ndarray
    shares: np.ndarray
    kind: str | None
    n_pairs: int


def headline(results: Estimate, alpha: float, digits: int | None) -> tuple[str, str]:
    """Return the comparison, and its result."""
    analysis = analysis_of(results)
    plan, inference = analysis.plan, analysis.inference
    style = style_of_a_figure(digits)
    is_tiny = digits is None and inference.pvalue < 1e-4
    pvalue = "p < 0.0001" if is_tiny else style.p_equals(inference.pvalue)
    sided = "" if plan.alternative == "two-sided" else "one-sided "
    return (
        " against ".join(arms_and_method.arms(analysis, briefly=True)),
        f"{plan.measure.name.capitalize()} {style.result(plan, inference, alpha)}, "
        f"{sided}{pvalue}" + ("" if plan.null is None else f" against {plan.null:g}"),
    )


def as_tier_chart(results: Estimate) -> TierChart:
    analysis = analysis_of(results)
    return TierChart(
        sections.titles(analysis.tier_names),
        *with_totals(analysis),
        analysis.kind_of_shares,
        round(analysis.sizes.n_pairs),
    )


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
    titles, counts, shares, kind, n_pairs = as_tier_chart(results)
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
    _axes.add_title(ax, *headline(results, alpha, digits))
    return ax


def plot_flow(
    results: Estimate, *, alpha: float = 0.05, digits: int | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Show all pairs, and each tier's wins, ties and losses, with the ties leading on.

    Parameters
    ----------
    results : WinResults or PooledResults
        The boxes hold counts, and their shares of all pairs. Where the estimate rests on weighted
        or adjusted shares, as with strata, the boxes hold those, and a line below the plain counts.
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
    >>> ax = plot_flow(results)
    """
    titles, counts, shares, kind, _ = as_tier_chart(results)
    labels = [_axes.wrapped(title, 24) for title in titles]
    inches_a_row = _axes.row_height(labels, 0.85)
    n_rows = len(counts) + 1
    ax = _axes.axes_for(ax, 7.5, 0.9 + n_rows * inches_a_row)
    height = _BOX_INCHES / inches_a_row

    _box(ax, 0, 0, (2 + _BOX_WIDTH, height), _pairs_in_words(results), "white", "black")
    for row, label in enumerate([*labels, "Overall"], start=1):
        is_total = row == len(counts)
        weight = "bold" if is_total else "normal"
        ax.text(_LEFT, row, label, va="center", fontweight=weight, **_axes.PLAIN_TEXT)
        for word, column, x, face, ink in _BOXES:
            count, share = counts[row - 1, column], wording.percent(shares[row - 1, column])
            text = f"{word}\n{share}" if kind else f"{word}\n{wording.count(count)} ({share})"
            _box(ax, x, row, (_BOX_WIDTH, height), text, face, ink)
        if is_total:
            ax.axhline(row - 0.5, color=_axes.RULE, linewidth=0.5)
        else:
            _branches(ax, row, height)
    footnote = _footnote(kind, counts[-1], len(analysis_of(results).parts))
    if footnote:
        ax.text(_LEFT, n_rows - 0.55, _axes.wrapped(footnote, 115), va="top", fontsize="small")
    ax.set(xlim=(_LEFT, 1.5), ylim=(n_rows - 0.3, -0.45), xticks=[], yticks=[])
    ax.set_axis_off()
    _axes.add_title(ax, *headline(results, alpha, digits))
    return ax


def _box(
    ax: "Axes", x: float, y: float, size: tuple[float, float], text: str, face: str, ink: str
) -> None:
    from matplotlib.patches import Rectangle

    width, height = size
    corner = (x - width / 2, y - height / 2)
    ax.add_patch(Rectangle(corner, width, height, facecolor=face, edgecolor="black", linewidth=0.6))
    longest = max(map(len, text.splitlines()))
    points = min(9, _POINTS_BY_CHARACTERS * width / longest)
    ax.text(x, y, text, ha="center", va="center", color=ink, fontsize=points, **_axes.PLAIN_TEXT)


def _branches(ax: "Axes", row: int, height: float) -> None:
    """Lead from the middle box of the row above to the three of this one."""
    start, fork, end = row - 1 + height / 2, row - 0.56, row - height / 2
    ax.plot([0, 0, np.nan, -1, 1], [start, fork, np.nan, fork, fork], color="black", linewidth=0.8)
    arrow = {"arrowstyle": "-|>", "color": "black", "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0}
    for x in (-1, 0, 1):
        ax.annotate("", (x, end), (x, fork), arrowprops=arrow)


def _footnote(kind: str | None, totals: np.ndarray, n_tables: int) -> str:
    texts = []
    if kind:
        wins, losses, ties = map(wording.count, totals)
        texts.append(
            f"The boxes hold the {kind} shares on which the estimate rests. The plain counts are "
            f"{wins} wins, {losses} losses and {ties} ties."
        )
    if n_tables > 1:
        texts.append(f"Counts and shares are means over {n_tables:,} imputed data sets.")
    return " ".join(texts)


def _pairs_in_words(results: Estimate) -> str:
    """Return two lines: the patients, and their pairs."""
    analysis = analysis_of(results)
    n_treated, n_controls, n_pairs = analysis.sizes
    treated, pairs = wording.count(n_treated), wording.count_of(n_pairs, "pair")
    controls = wording.count_of(n_controls, "control")
    return f"{treated} treated and {controls}\n{pairs}{within_strata(analysis)}"
