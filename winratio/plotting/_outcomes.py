"""Each endpoint by arm, as a paper shows it beside the win ratio."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from winratio._base import wording
from winratio._base.statements import Statement, for_reader
from winratio._endpoints.outcomes.base import FIGURE, Outcome
from winratio._endpoints.outcomes.times import Followed
from winratio._fit.analysis import Fit
from winratio._fit.deaths import terminal_statement, with_deaths
from winratio._fit.results.estimate import Estimate, analysis_of
from winratio._fit.summaries.outcomes import of_an_arm
from winratio._fit.summaries.style import JournalStyle
from winratio.plotting import _axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS = 12
# The dashes tell the arms apart in grey.
_LINES: tuple[dict[str, Any], ...] = (
    {"color": _axes.DARK},
    {"color": "#B87400", "linestyle": "--"},
)
_TEXT: dict[str, Any] = {"fontsize": "small", **_axes.PLAIN_TEXT}


class Arm(NamedTuple):
    """One arm's patients who have the outcome, in all the imputed tables together."""

    name: str
    outcome: Outcome
    weights: np.ndarray
    n_tables: int

    @property
    def label(self) -> str:
        return f"{self.name} (n = {wording.count(len(self.weights) / self.n_tables)})"


def plot_outcomes(results: Estimate, *, ax: Axes | Sequence[Axes] | None = None) -> np.ndarray:
    """Show each endpoint by arm, in a panel of its own.

    A time gets its cumulative incidence, and recurrences their mean number, both with the numbers
    at risk. Below a terminal outcome such as death, those are Aalen and Johansen's and Ghosh and
    Lin's. A score gets its cumulative distribution, and levels get stacked bars. The figure follows
    any propensity or sample weights, and no other adjustment. A `Custom` rule has no panel.

    Parameters
    ----------
    results : WinResults or PooledResults
        What a test's ``fit`` returned. Imputed tables are drawn together.
    ax : matplotlib Axes or list of them, optional
        Where to draw, with one for each panel.

    Returns
    -------
    ndarray of matplotlib Axes
        ``axes[0].figure.savefig(path)`` saves the figure.

    Examples
    --------
    >>> from winratio import TimeToEvent, WinRatioTest
    >>> from winratio.datasets import load_veteran
    >>> test = WinRatioTest([TimeToEvent("time", "status"), "karno"], treatment=2)
    >>> death, score = plot_outcomes(test.fit(load_veteran(), "trt"))
    """
    fit = analysis_of(results)
    places = [tiers.start for tiers in fit.tiers_of_endpoints()]
    places = [t for t in places if fit.parts[0].criteria[t].outcome.usual_analysis()]
    panels = _panels(ax, len(places))
    terminal = terminal_statement(fit.parts[0].terminal, fit.parts[0].criteria)
    for panel, t in zip(panels, places, strict=True):
        criterion, arms = fit.parts[0].criteria[t], _arms(fit, t)
        levels = _of_both(arms).levels_drawn()
        if levels is None:
            methods = _draw_curves(panel, arms)
        else:
            methods = _draw_levels(panel, arms, levels, criterion.column_of_levels)
        panel.set_title(_axes.wrapped(criterion.final[0], 40), loc="left", **_axes.PLAIN_TEXT)
        panel.winratio_methods = [
            *methods,
            *terminal,
            *(for_reader(FIGURE, each) for each in _basis(fit)),
        ]
    if ax is None and _basis(fit):
        panels[0].figure.supxlabel(_axes.wrapped(" ".join(_basis(fit)), 85), **_TEXT)
    return panels


def _panels(given: Any, n_panels: int) -> np.ndarray:
    if not 0 < n_panels <= _MOST_PANELS:
        raise ValueError(
            f"plot_outcomes draws 1 to {_MOST_PANELS} endpoints that are no Custom rule, and this "
            f"fit has {n_panels}. Fit the endpoints that you want to see."
        )
    if given is None:
        n_columns, n_rows = min(n_panels, 2), -(-n_panels // 2)
        figure = _axes.new_figure(1 + 4 * n_columns, 4.4 * n_rows)
        figure.set_layout_engine("constrained", hspace=0.06, wspace=0.06)
        given = [figure.add_subplot(n_rows, n_columns, k + 1) for k in range(n_panels)]
    if np.size(given) != n_panels:
        raise ValueError(f"ax must hold {n_panels} axes, one a panel, but has {np.size(given)}.")
    return np.array([_axes.axes_for(each, 0, 0) for each in np.ravel(given)])


def _basis(fit: Fit) -> list[str]:
    plan, texts = fit.plan, []
    if plan.propensity or plan.weighted:
        kind = "propensity" if plan.propensity else "given"
        texts.append(f"The shares have the {kind} weights, and the numbers of patients do not.")
    if plan.covariates or plan.group_columns or plan.censoring != "gehan":
        texts.append("The figure ignores any strata, covariates and correction for censoring.")
    if len(fit.parts) > 1:
        texts.append("The imputed tables are drawn together.")
    return texts


def _arms(fit: Fit, t: int) -> list[Arm]:
    outcomes = [with_deaths(part.terminal, t, part.criteria[t]) for part in fit.parts]
    arms = []
    for name, is_treated in zip(
        JournalStyle({}, 0).arms(fit.plan, fit.arm_name), (1, 0), strict=True
    ):
        members = [part.design.treated == is_treated for part in fit.parts]
        weights = []
        for part, own, outcome in zip(fit.parts, members, outcomes, strict=True):
            given = part.patient_weights(of_censoring=False)
            weights.append((np.ones(len(own)) if given is None else given)[own & ~outcome.missing])
        arms.append(Arm(name, of_an_arm(outcomes, members), np.concatenate(weights), len(members)))
    return arms


def _of_both(arms: list[Arm]) -> Outcome:
    return arms[0].outcome.stacked([arms[1].outcome])


def _draw_curves(ax: Axes, arms: list[Arm]) -> list[Statement]:
    curves = [curve for arm in arms if (curve := arm.outcome.curve(arm.weights))]
    is_timed = arms[0].outcome.is_timed
    for arm, curve, line in zip(arms, curves, _LINES, strict=True):
        ax.step(curve.x, curve.y, where="post", label=arm.name if is_timed else arm.label, **line)
    ax.set(xlabel=curves[0].x_title, ylabel=curves[0].y_title)
    if curves[0].is_logarithmic:
        ax.set_xscale("log")
    if is_timed:
        from winratio.plotting._at_risk import add_numbers_at_risk

        # Panels that share an axis must all stay in view.
        lines = [line for each in ax.get_shared_y_axes().get_siblings(ax) for line in each.lines]
        top = max(np.max(line.get_ydata()) for line in lines)
        ax.set(xlim=(0, max(curve.x[-1] for curve in curves) or 1), ylim=(0, 1.08 * top or 1))
        ends = [(arm.name, cast(Followed, arm.outcome).ends.astype(float)) for arm in arms]
        add_numbers_at_risk(ax, ends, arms[0].n_tables)
    else:
        ax.set_ylim(0, 102)
    _add_legend(ax, 32, loc="upper left" if is_timed else "best")
    # One arm may have no death, and its curve is then the same by either method.
    of_both = _of_both(arms).curve(np.concatenate([arm.weights for arm in arms]))
    return [of_both.method] if of_both else []


def _draw_levels(
    ax: Axes, arms: list[Arm], levels: np.ndarray, column: Hashable
) -> list[Statement]:
    """The bars run from the worst level, which is the darkest, to the best."""
    from matplotlib import colormaps

    outcome = arms[0].outcome
    left = np.zeros(2)
    for level, depth in zip(levels, np.linspace(0.95, 0.1, len(levels)), strict=True):
        shares = [
            100 * arm.weights @ (arm.outcome.values == level) / (arm.weights.sum() or 1)
            for arm in arms
        ]
        name = outcome.written(level) if outcome.levels else f"{level:.12g}"
        colour = colormaps["Blues"](depth)
        bars = ax.barh([0, 1], shares, 0.5, left, color=colour, edgecolor="white", label=name)
        texts = [f"{share:.0f}" if share >= 5 else "" for share in shares]
        ax.bar_label(bars, texts, label_type="center", color="white" if depth > 0.55 else "black")
        left += shares
    # Beside the bars, a long name would leave them no room.
    _axes.label_rows(ax, ["", ""])
    for row, arm in enumerate(arms):
        name = _axes.wrapped(arm.name, _axes.PANEL_CHARACTERS - 12)
        ax.text(0, row - 0.28, name + arm.label.removeprefix(arm.name), va="bottom", **_TEXT)
    ax.set(xlim=(0, 100), ylim=(1.4, -0.7), xlabel="Patients (%), from the worst level to the best")
    longest = max(len(str(each.get_label())) for each in ax.containers)
    n_columns = int(np.clip(_axes.PANEL_CHARACTERS // (longest + 9), 1, 4))
    _add_legend(ax, 44, loc="upper left", bbox_to_anchor=(0, -0.2), ncols=n_columns)
    for text in ax.legend_.get_texts():  # type: ignore[union-attr]
        text.winratio_column = column  # type: ignore[union-attr]
    return [for_reader(FIGURE, "The shares of levels are those of the patients who have one.")]


def _add_legend(ax: Axes, width: int, **place: Any) -> None:
    """Given its handles, a legend also shows a label that starts with an underscore."""
    handles: list[Any] = [*ax.lines, *ax.containers]
    labels = [_axes.wrapped(each.get_label(), width) for each in handles]
    legend = ax.legend(handles, labels, frameon=False, fontsize="small", **place)
    for text in legend.get_texts():
        text.update(_axes.PLAIN_TEXT)
