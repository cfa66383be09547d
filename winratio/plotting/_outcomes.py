"""Each endpoint by arm, as a paper shows it beside the win ratio."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from winratio._analyses.components.outcomes import Outcome, outcome_of
from winratio._base import wording
from winratio._base.statements import Statement
from winratio._endpoints.recurrent import RecurrentCriterion
from winratio._endpoints.timed import TimedCriterion
from winratio._fit.analysis import Fit
from winratio._fit.results.estimate import Estimate, analysis_of
from winratio._fit.summaries.style import JournalStyle
from winratio.plotting import _axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS = 12
_MOST_BARS = 12
# The dashes tell the arms apart in grey.
_LINES: tuple[dict[str, Any], ...] = (
    {"color": _axes.DARK},
    {"color": "#B87400", "linestyle": "--"},
)
_TEXT: dict[str, Any] = {"fontsize": "small", **_axes.PLAIN_TEXT}


class Arm(NamedTuple):
    """One arm's patients who have the outcome, in all the imputed tables together."""

    name: str
    values: np.ndarray
    weights: np.ndarray
    n_tables: int
    # The times of events with their patients' weights, and likewise of competing events.
    events: np.ndarray
    competing: np.ndarray

    @property
    def label(self) -> str:
        return f"{self.name} (n = {wording.count(len(self.values) / self.n_tables)})"


def plot_outcomes(results: Estimate, *, ax: Axes | Sequence[Axes] | None = None) -> np.ndarray:
    """Show each endpoint by arm, in a panel of its own.

    A time gets its cumulative incidence, and recurrences their mean number, both with the numbers
    at risk. A score gets its cumulative distribution, and levels get stacked bars. The figure
    follows any propensity or sample weights, and no other adjustment. A `Custom` rule has no panel.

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
    outcomes = {t: own for t in places if (own := outcome_of(fit.parts[0].criteria[t]))}
    panels = _panels(ax, len(outcomes))
    names = JournalStyle({}, 0).arms(fit.plan, fit.arm_name)
    for panel, (t, outcome) in zip(panels, outcomes.items(), strict=True):
        arms = [_arm(fit, t, names[0], is_treated=True), _arm(fit, t, names[1], is_treated=False)]
        n_levels = len(np.unique(np.concatenate([arm.values for arm in arms])))
        if isinstance(outcome.criterion, TimedCriterion):
            method = _draw_curves(panel, arms, outcome.criterion)
        elif outcome.kind in ("binary", "levels") and n_levels <= _MOST_BARS:
            method = _draw_levels(panel, arms, outcome)
        else:
            method = _draw_distribution(panel, arms, outcome)
        panel.set_title(_axes.wrapped(outcome.title, 40), loc="left", **_axes.PLAIN_TEXT)
        panel.winratio_methods = [Statement("the figure", each) for each in [method, *_basis(fit)]]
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
        figure = _axes.new_figure(1 + 4 * n_columns, 4 * n_rows)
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


def _arm(fit: Fit, t: int, name: str, *, is_treated: bool) -> Arm:
    found: list[list[np.ndarray]] = []
    for part in fit.parts:
        criterion, outcome = part.criteria[t], outcome_of(part.criteria[t])
        assert outcome is not None
        members = (part.design.treated == is_treated) & ~outcome.profile.missing
        given = part.patient_weights(of_censoring=False)
        weights = np.ones(len(members)) if given is None else given
        values = outcome.profile.values.astype(float)
        events = competing = np.zeros((2, 0))
        if isinstance(criterion, TimedCriterion):
            values = criterion.timing.ends.astype(float)
            events = np.array([values, weights])[:, members & criterion.timing.event]
            competing = np.array([values, weights])[:, members & criterion.timing.competing]
        if isinstance(criterion, RecurrentCriterion):
            events = np.array([criterion.times, weights[criterion.owners]], float)
            events = events[:, members[criterion.owners]]
        found.append([values[members], weights[members], events, competing])
    values, weights, events, competing = map(np.hstack, zip(*found, strict=True))
    return Arm(name, values, weights, len(fit.parts), events, competing)


def _draw_curves(ax: Axes, arms: list[Arm], criterion: TimedCriterion) -> str:
    can_recur = isinstance(criterion, RecurrentCriterion)
    for arm, line in zip(arms, _LINES, strict=True):
        times = np.unique(np.concatenate([arm.events[0], arm.competing[0]]))
        at_risk = _from_each_time_on(times, arm.values, arm.weights).clip(1e-300)
        hazard, of_competing = (
            np.bincount(times.searchsorted(when), weights, len(times)) / at_risk
            for when, weights in (arm.events, arm.competing)
        )
        free_before = np.append(1, np.cumprod(1 - hazard - of_competing))[:-1]
        curve = np.append(0, np.cumsum(hazard if can_recur else 100 * free_before * hazard))
        x = np.concatenate([[0], times, [arm.values.max(initial=0)]])
        ax.step(x, np.append(curve, curve[-1]), where="post", label=arm.name, **line)
    ax.set(xlim=(0, max(arm.values.max(initial=0) for arm in arms) or 1), ylim=(0, None))
    ax.set_xlabel("Days" if criterion.is_in_days else "Time")
    _add_legend(ax, loc="upper left")
    _add_numbers_at_risk(ax, arms)
    if can_recur:
        ax.set_ylabel("Mean number of events")
        return "The mean number of events is Nelson and Aalen's, among those still followed."
    ax.set_ylabel("Cumulative incidence (%)")
    if criterion.timing.competing.any():
        return "With a competing event, the cumulative incidence is Aalen and Johansen's."
    return "The cumulative incidence is one less the Kaplan-Meier curve."


def _from_each_time_on(times: np.ndarray, ends: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Add up the weights of those who are followed until each time, or longer."""
    order = ends.argsort()
    return np.append(weights[order][::-1].cumsum()[::-1], 0)[ends[order].searchsorted(times)]


def _add_numbers_at_risk(ax: Axes, arms: list[Arm]) -> None:
    ax.locator_params(axis="x", nbins=5)
    ticks = np.array([tick for tick in ax.get_xticks() if 0 <= tick <= ax.get_xlim()[1]])
    ax.set_xticks(ticks)
    below = {"xycoords": ax.get_xaxis_transform(), "textcoords": "offset points", **_TEXT}
    ax.annotate("Number at risk", (0, 0), (-20, -46), fontweight="bold", **below)
    for arm, points in zip(arms, (-58, -83), strict=True):
        ax.annotate(wording.one_line(arm.name), (0, 0), (-20, points), **below)
        counts = _from_each_time_on(ticks, arm.values, np.ones(len(arm.values))) / arm.n_tables
        for tick, count in zip(ticks, counts, strict=True):
            ax.annotate(wording.count(count), (tick, 0), (0, points - 11), ha="center", **below)


def _draw_distribution(ax: Axes, arms: list[Arm], outcome: Outcome) -> str:
    for arm, line in zip(arms, _LINES, strict=True):
        values, places = np.unique(arm.values, return_inverse=True)
        shares = 100 * np.bincount(places, arm.weights).cumsum() / (arm.weights.sum() or 1)
        x, y = np.append(values[:1], values), np.append(0 * shares[:1], shares)
        ax.step(x, y, where="post", label=arm.label, **line)
    what = "Level, numbered from 0" if outcome.profile.levels else "Value"
    better = "higher" if outcome.profile.higher_is_better else "lower"
    ax.set(xlabel=f"{what} ({better} is better)", ylabel="Patients at or below (%)", ylim=(0, 102))
    if outcome.kind == "logarithm":
        ax.set_xscale("log")
    _add_legend(ax, loc="best")
    return "A score's cumulative distribution is that of the patients who have a value."


def _draw_levels(ax: Axes, arms: list[Arm], outcome: Outcome) -> str:
    """The bars run from the worst level, which is the darkest, to the best."""
    from matplotlib import colormaps

    profile = outcome.profile
    levels = np.unique(np.concatenate([arm.values for arm in arms]))
    levels = levels if profile.higher_is_better else levels[::-1]
    left = np.zeros(2)
    for level, depth in zip(levels, np.linspace(0.95, 0.1, len(levels)), strict=True):
        shares = [
            100 * arm.weights @ (arm.values == level) / (arm.weights.sum() or 1) for arm in arms
        ]
        name = _axes.wrapped(profile.written(level) if profile.levels else f"{level:.12g}", 20)
        colour = colormaps["Blues"](depth)
        bars = ax.barh([0, 1], shares, 0.7, left, color=colour, edgecolor="white", label=name)
        texts = [f"{share:.0f}" if share >= 5 else "" for share in shares]
        ax.bar_label(bars, texts, label_type="center", color="white" if depth > 0.55 else "black")
        left += shares
    _axes.label_rows(ax, [arm.label.replace(" (n = ", "\n(n = ") for arm in arms])
    ax.set(xlim=(0, 100), ylim=(1.5, -0.5), xlabel="Patients (%), from the worst level to the best")
    _add_legend(ax, loc="upper left", bbox_to_anchor=(0, -0.17), ncols=3)
    for text in ax.legend_.get_texts():  # type: ignore[union-attr]
        text.winratio_column = outcome.criterion.column_of_levels  # type: ignore[union-attr]
    return "The shares of levels are those of the patients who have one."


def _add_legend(ax: Axes, **place: Any) -> None:
    """Given its handles, a legend also shows a label that starts with an underscore."""
    handles: list[Any] = [*ax.lines, *ax.containers]
    labels = [wording.one_line(str(each.get_label())) for each in handles]
    legend = ax.legend(handles, labels, frameon=False, fontsize="small", **place)
    for text in legend.get_texts():
        text.update(_axes.PLAIN_TEXT)
