"""The estimate as the horizon grows."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from winratio._analyses.sensitivity import sensitivity
from winratio._base import wording
from winratio._base.messages import listed, shown
from winratio._base.statements import in_words
from winratio._base.types import TablesLike, VectorLike
from winratio._data.numbers import read_amount
from winratio._data.parsing import DURATIONS
from winratio._data.table import read_table
from winratio._endpoints.base import Endpoint, columns_of
from winratio._endpoints.timed import Timed, last_time
from winratio._endpoints.visits import LastCommonVisit
from winratio._fit.pooling.table_lists import as_tables
from winratio._fit.refits.fitting import TestLike, last_step
from winratio._fit.refits.record import level_of
from winratio.plotting import _axes

_STEPS = 25
if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_over_time(
    test: TestLike | pd.DataFrame,
    X: TablesLike | None = None,
    y: VectorLike | None = None,
    horizons: Sequence[Any] | None = None,
    *,
    at: Mapping[Hashable, Any] | None = None,
    sample_weight: VectorLike | None = None,
    alpha: float = 0.05,
    ax: Axes | None = None,
) -> Axes:
    """Show the estimate and its pointwise band as the horizon grows.

    Every `TimeToEvent` and `RecurrentEvents` endpoint is cut at the horizon, or at its own if that
    is earlier. A score counts from the time that `at` gives it. One with no time is compared at
    every horizon, and the figure names it.

    Parameters
    ----------
    test : estimator, Pipeline or DataFrame
        The analysis to refit; or, alone, a table from `sensitivity` whose names are horizons.
    X, y, sample_weight
        As in ``fit``.
    horizons : list, optional
        By default 25 even steps up to the last time. A Pipeline needs them given.
    at : mapping, optional
        From the name or the column of a score to the time at which it is taken. Each visit of a
        `LastCommonVisit` may have its own.
    alpha : float
        The band of a refitted test has the level 1 - alpha.
    ax : matplotlib Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib Axes
        ``ax.figure.savefig(path)`` saves the figure.

    Raises
    ------
    ValueError
        If the test has no `TimeToEvent` or `RecurrentEvents`, or `at` names none of its scores.

    Examples
    --------
    >>> from winratio import TimeToEvent, WinRatioTest
    >>> from winratio.datasets import load_veteran
    >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
    >>> ax = plot_over_time(test, load_veteran(), "trt")
    """
    table, untimed = test, []
    if not isinstance(test, pd.DataFrame):
        if X is None or y is None:
            raise TypeError("Refitting a test at each horizon needs the data: pass X and y.")
        taken = _read_times(test, at)
        alternatives = at_horizons(test, X, horizons, taken)
        untimed = [_names(each)[0] for each in _scores(test) if not set(_names(each)) & set(taken)]
        table = sensitivity(test, X, y, alternatives, sample_weight=sample_weight, alpha=alpha)
    elif at is not None:
        raise ValueError("at= goes with a test to refit, and this table has been fitted already.")
    measure, alpha = _axes.read_estimates(table)
    times = [read_amount("Each name in the table is a horizon, and", name) for name in table.index]
    unit = " (days)" if isinstance(table.index[0], DURATIONS) else ""
    estimate, low, high = table[["estimate", "low", "high"]].to_numpy(float)[np.argsort(times)].T
    estimate = np.where(np.isfinite(measure.to_scale(estimate)), estimate, np.nan)

    ax = _axes.axes_for(ax, 6.5, 4)
    _axes.effect_axis(ax, "y", measure, [estimate, low, high])
    name = measure.name.capitalize()
    level = level_of(table, alpha)
    band = f"Pointwise {level}" if level == wording.level(alpha) else level
    _axes.draw_band(ax, np.sort(times), estimate, low, high, name, band)
    ax.set_xlim(left=0)
    ax.set_xlabel(f"Horizon{unit}")
    ax.set_ylabel(_axes.effect_label(measure))
    ax.legend(frameon=False)
    if untimed:
        text = (
            f"Not cut at the horizon: {in_words(untimed)}. Early estimates include what was "
            "measured later."
        )
        ax.set_title(_axes.wrapped(text, 85), loc="left", fontsize="small", **_axes.PLAIN_TEXT)
    return ax


def at_horizons(
    test: TestLike, X: TablesLike, horizons: Iterable[Any] | None, taken: dict[str, float]
) -> dict[Any, dict[str, Any]]:
    """Return the arguments that cut every time endpoint at each horizon."""
    step, prefix = last_step(test)
    endpoints = step.endpoints if isinstance(step.endpoints, list | tuple) else []
    timed = _timed(test)
    if not timed:
        raise ValueError(
            "Only TimeToEvent and RecurrentEvents have a horizon, and the test has neither. One "
            "within Categories cannot be cut, since the levels are those of the whole follow-up."
        )
    if horizons is None:
        if step is not test:
            raise ValueError("The times inside a Pipeline are not known here. Pass horizons=.")
        table = read_table((as_tables(X) or [X])[0])
        last = max([*(last_time(each, table) for each in timed), *taken.values()])
        horizons = np.linspace(0, last, _STEPS + 1)[1:].tolist()

    if not isinstance(horizons, Iterable):
        raise TypeError(f"horizons must list the times to plot, not {shown(horizons)}.")

    def cut(horizon: Any) -> list[Any]:
        known = [_as_known_at(each, horizon, taken) for each in endpoints]
        return [each for each in known if each is not None]

    return {horizon: {f"{prefix}endpoints": cut(horizon)} for horizon in horizons}


def _as_known_at(endpoint: Any, horizon: Any, taken: dict[str, float]) -> Any:
    later = {name for name, time in taken.items() if time > read_amount("horizon", horizon)}
    if isinstance(endpoint, Endpoint):
        return endpoint._known_at(horizon, later)
    return None if str(endpoint) in later else endpoint


def _read_times(test: TestLike, at: Any) -> dict[str, float]:
    if not isinstance(at, Mapping | None):
        raise TypeError(f"at must map the names of scores to times, not {shown(at)}.")
    at = at or {}
    known = list(dict.fromkeys(name for each in _scores(test) for name in _names(each)))
    for name in at:
        if str(name) not in known:
            raise ValueError(
                f"at names {shown(name)}, which is no score of this test. It may name "
                f"{listed(known) or 'nothing, as all the endpoints are times'}."
            )
    taken = {str(name): read_amount(f"at[{shown(name)}]", at[name]) for name in at}
    repeated = [each for each in _scores(test) if isinstance(each, LastCommonVisit)]
    for title, *visits in map(_names, repeated):
        lacking = [name for name in visits if name not in taken]
        if 0 < len(lacking) < len(visits) and title not in taken:
            raise ValueError(f"at has a time for some visits of {title!r}. Add {listed(lacking)}.")
    return taken


def _timed(test: TestLike) -> list[Timed]:
    return [each for each in last_step(test)[0].endpoints or () if isinstance(each, Timed)]


def _scores(test: TestLike) -> list[Any]:
    return [each for each in last_step(test)[0].endpoints or () if each not in _timed(test)]


def _names(score: Any) -> list[str]:
    """Return its title, and then its columns."""
    if not isinstance(score, Endpoint):
        return [str(score)]
    return [score._title(), *map(str, columns_of(score))]
