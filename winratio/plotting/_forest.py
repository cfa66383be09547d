"""Estimates and intervals, one above the other."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from winratio._analyses.regression.results import RegressionResults
from winratio._analyses.sensitivity import as_counted_row
from winratio._analyses.subgroups import ALL
from winratio._analyses.win_time import TOTAL
from winratio._base import wording
from winratio._base.messages import check_probability
from winratio._core.inference.measures import MEASURES, Measure
from winratio._fit.refits.record import arms_in, arms_of, as_estimated, level_of, read_record
from winratio._fit.results import tables
from winratio._fit.results.estimate import Estimate
from winratio._fit.summaries.style import JournalStyle, Style, style_of_a_figure
from winratio.plotting import _axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Estimates: TypeAlias = (
    Estimate | RegressionResults | Mapping[Any, Estimate] | pd.Series | pd.DataFrame
)
_POINTS_A_CHARACTER = 6.2
_SIZES = "Treated /\ncontrols"


def plot_forest(
    estimates: Estimates,
    *,
    alpha: float | None = None,
    digits: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Show the estimates and intervals of strata, subgroups, alternative analyses or covariates.

    Parameters
    ----------
    estimates : results, mapping or DataFrame
        A stratified fit, whose strata are shown above its overall estimate; a regression; a
        mapping or Series from names to results; or a table from `subgroups`, `sensitivity`,
        `components` or ``results.strata``. Of the components it draws each endpoint alone. Any
        other table needs `estimate`, `low` and `high`. Its numbers are taken for ratios if all are
        positive, unless a column `null` says that no effect is not 1.
    alpha : float, optional
        The intervals of results have the level 1 - alpha; by default 95%. A table has its own.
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
        If the rows differ in their measure, or the table's intervals are for another `alpha`.

    Examples
    --------
    >>> from winratio import TimeToEvent, WinRatioTest
    >>> from winratio.datasets import load_veteran
    >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2, strata="celltype")
    >>> results = test.fit(load_veteran(), "trt")
    >>> ax = plot_forest(results)
    """
    if alpha is not None:
        check_probability("alpha", alpha)
    table = _read(estimates, 0.05 if alpha is None else alpha)
    measure, own_alpha = (
        _axes.read_estimates(table) if _is_our_own(table) else _of_any(table, alpha)
    )
    style = style_of_a_figure(digits)
    if alpha not in (None, own_alpha):
        raise ValueError(
            f"The table holds intervals for alpha={own_alpha}, not {alpha}. Pass alpha={alpha} to "
            "the function that made it."
        )
    name = measure.name.capitalize() + (" alone" if "alone_pvalue" in table else "")
    level = "interval" if own_alpha is None else level_of(table, own_alpha)
    columns = {f"{name} ({level})": _figures(table, measure, style)}
    width = 7.5
    if "interaction_pvalue" in table:
        table, columns = _grouped(table, columns, style)
    elif {"effect_name", "effect", "effect_low", "effect_high"} <= set(table.columns):
        columns["Usual analysis"] = [_usual_analysis(row, style) for _, row in table.iterrows()]
        width += 1.8
    elif {"n_treatment", "n_control"} <= set(table.columns):
        columns = {_SIZES: [_sizes(row) for _, row in table.iterrows()]} | columns
    labels = [_axes.wrapped(label, 30) for label in table["label"]]
    width += 1.1 * (len(columns) - 1)
    n_notes = table["footnote"].astype(bool).sum() if "footnote" in table else 0
    ax = _axes.axes_for(
        ax, width, 1.9 + 0.35 * n_notes + len(labels) * _axes.row_height(labels, 0.3)
    )
    estimate, low, high = table[["estimate", "low", "high"]].to_numpy(float).T
    _refuse_other_rows(ax, labels)
    _axes.effect_axis(ax, "x", measure, [estimate, low, high])

    rows = np.arange(len(table))
    overall = (table["role"] == "overall").to_numpy()
    drawn = np.isfinite(measure.to_scale(estimate))
    ax.hlines(rows, low, high, color=_axes.DARK, linewidth=1.5)
    # Separate fits are no parts of one whole, so their markers are alike.
    are_separate = isinstance(estimates, Mapping | pd.Series)
    sizes = _marker_sizes(table[[]] if are_separate else table, overall)
    for marker, kind in (("s", drawn & ~overall), ("D", drawn & overall)):
        for size in pd.unique(sizes[kind]):
            chosen = kind & (sizes == size)
            ax.plot(estimate[chosen], rows[chosen], marker, color=_axes.DARK, markersize=size)
    for value in estimate[drawn & overall & (len(rows) > 1)]:
        ax.axvline(value, color=_axes.DARK, linewidth=0.8, linestyle=":", zorder=1.5)
    _axes.label_rows(ax, labels)
    for tick, role in zip(ax.yaxis.get_major_ticks(len(rows)), table["role"], strict=True):
        tick.label1.set_fontweight("bold" if role else "normal")
    ax.set_ylim(len(rows) - 0.4, -0.6)
    _add_columns(ax, columns)
    scale = " (log scale)" if measure.is_ratio else ""
    ax.set_xlabel(f"{measure.name.capitalize()}{scale}", labelpad=20, **_axes.PLAIN_TEXT)
    if measure.name in MEASURES:
        _label_the_sides(ax, measure, *_arms(estimates))
    if n_notes:
        _add_footnotes(ax, table)
    if not (are_separate or getattr(estimates, "index", table.index).name == "analysis"):
        # Its rows are levels, which a report must not give the labels of these arms.
        of_rows = table["of_column"] if "of_column" in table else [""] * len(table)
        ax.winratio_columns = dict(enumerate(of_rows))  # type: ignore[attr-defined]
    ax.winratio_arms = arms_in(estimates)  # type: ignore[attr-defined]
    return ax


def _is_our_own(table: pd.DataFrame) -> bool:
    return {"measure", "alpha"} <= set(table.columns) and table["measure"].isin(
        list(MEASURES)
    ).all()


def _of_any(table: pd.DataFrame, alpha: float | None) -> tuple[Measure, float | None]:
    """Return what can be told of a table from elsewhere, such as a meta-analysis."""
    known = {name: table[name].unique() for name in ("measure", "alpha", "null") if name in table}
    if table.empty or any(len(values) > 1 for values in known.values()):
        raise ValueError("One axis needs rows, with one measure and one alpha. Plot them apart.")
    name, own_alpha = known.get("measure", ["estimate"])[0], known.get("alpha", [alpha])[0]
    are_positive = not (table[["estimate", "low", "high"]].to_numpy(float) <= 0).any()
    is_ratio = are_positive and known.get("null", [1])[0] == 1
    return MEASURES.get(name, Measure(str(name), is_ratio, tie_share=0)), own_alpha


def _arms(estimates: Estimates) -> list[str]:
    """Return who is favoured on the right, and who on the left."""
    if isinstance(estimates, RegressionResults):
        return ["the higher value", "the lower value"]
    style, plain = JournalStyle({}, 0), ["treatment", "control"]
    if isinstance(estimates, pd.DataFrame):
        record = read_record(estimates)
        return arms_of(record.fits if record else [], style, plain)
    results = (
        [estimates] if isinstance(estimates, Estimate) else [each for _, each in estimates.items()]
    )
    arms = [style.arms(each._analysis.plan, each._analysis.arm_name) for each in results]
    return arms[0] if all(each == arms[0] for each in arms) else plain


def _label_the_sides(ax: Axes, measure: Measure, right: str, left: str) -> None:
    """The words start from the line of no effect, so that each lies wholly on its own side."""
    place = {
        "xy": (measure.null, 0),
        "xycoords": ax.get_xaxis_transform(),
        "textcoords": "offset points",
    }
    style: dict[str, Any] = {"va": "top", "fontsize": "small", **place, **_axes.PLAIN_TEXT}
    left, right = (_axes.wrapped(each, 24) for each in (left, right))
    ax.annotate(f"\u2190 Favours {left}", xytext=(-4, -21), ha="right", **style)
    ax.annotate(f"Favours {right} \u2192", xytext=(4, -21), ha="left", **style)
    ax.xaxis.labelpad = 10 + 10 * max(len(each.splitlines()) for each in (left, right, " "))


def _add_footnotes(ax: Axes, table: pd.DataFrame) -> None:
    """Keep what a table of components says that its figures leave out."""
    notes = [
        _axes.wrapped(f"{label}: {note}", 100)
        for label, note in zip(table["label"], table["footnote"], strict=True)
        if isinstance(note, str) and note
    ]
    place: dict[str, Any] = {
        "xycoords": "axes fraction",
        "textcoords": "offset points",
        "va": "top",
    }
    ax.annotate(
        "\n".join(notes),
        (0, 0),
        (0, -42 - ax.xaxis.labelpad),
        fontsize="x-small",
        **place,
        **_axes.PLAIN_TEXT,
    )


def _sizes(row: pd.Series) -> str:
    return f"{row['n_treatment']:,.0f} / {row['n_control']:,.0f}"


def _marker_sizes(table: pd.DataFrame, overall: np.ndarray) -> np.ndarray:
    """Where the rows have their numbers of patients, a square's area goes with its own."""
    sizes = np.full(len(table), 6.0)
    if {"n_treatment", "n_control"} <= set(table.columns):
        patients = table["n_treatment"] + table["n_control"]
        shares = (patients / patients[~overall].max()).to_numpy(float)
        sizes = np.maximum(10 * np.sqrt(shares), 2.5)
    return np.where(overall, 8, sizes)


def _refuse_other_rows(ax: Axes, labels: list[str]) -> None:
    """Axes that share their rows share their labels, so new ones would rename the others' rows."""
    if not any(
        other.has_data() for other in ax.get_shared_y_axes().get_siblings(ax) if other is not ax
    ):
        return
    present = ax.yaxis.get_major_formatter().format_ticks(list(ax.get_yticks()))
    if present != labels:
        raise ValueError(
            "The axes share their rows with a plot of other rows. Use sharey=False, or tables with "
            "the same rows in the same order."
        )


def _read(estimates: Estimates, alpha: float) -> pd.DataFrame:
    """Return a table of estimates, with each row's `label` and `role`."""
    if isinstance(estimates, Estimate):
        overall = pd.DataFrame([as_counted_row(estimates._analysis, alpha)]).assign(
            label="Overall", role="overall"
        )
        strata = tables.strata(estimates._analysis, alpha)
        return overall if strata is None else pd.concat([_read(strata, alpha), overall])
    if isinstance(estimates, RegressionResults):
        estimates = _coefficients(estimates, alpha)
    elif isinstance(estimates, Mapping | pd.Series):
        results = [value for _, value in estimates.items()]
        if not results or not all(isinstance(value, Estimate) for value in results):
            raise TypeError("estimates must map one or more names to what fit returns.")
        names = estimates.index if isinstance(estimates, pd.Series) else pd.Index(list(estimates))
        estimates = pd.DataFrame(
            [as_counted_row(value._analysis, alpha) for value in results], names
        )
    elif isinstance(estimates, pd.DataFrame) and "alone" in estimates:
        alone = {"alone": "estimate", "alone_low": "low", "alone_high": "high"}
        estimates = estimates.rename(columns=alone | {"note": "footnote"})
        estimates = estimates.set_index("endpoint") if "endpoint" in estimates else estimates
    _axes.check_columns(estimates, ["estimate", "low", "high"], "sensitivity() or subgroups()")
    estimates = as_estimated(_as_before_saving(estimates))
    roles = np.full(len(estimates), "", object)
    if "in_favour" in estimates:
        estimates = estimates.set_index("endpoint") if "endpoint" in estimates else estimates
        roles[estimates.index == TOTAL] = "overall"
    return estimates.assign(label=_labels(estimates.index), role=roles)


def _as_before_saving(table: pd.DataFrame) -> pd.DataFrame:
    """A CSV file turns an index into columns, empty text into NaN, and whole levels into floats."""
    for names in (["column", "level"], ["analysis"]):
        if set(names) <= set(table.columns):
            table = table.set_index(names)
    if "note" in table:
        table = table.assign(note=table["note"].astype(object).fillna(""))
    if table.index.names != ["column", "level"]:
        return table
    keys = []
    for column, level in table.index:
        if pd.isna(level):
            level = "" if column == ALL else "(read as missing)"
        elif isinstance(level, float):
            level = f"{level:.15g}"
        keys.append((column, str(level)))
    return table.set_axis(pd.MultiIndex.from_tuples(keys, names=table.index.names))


def _labels(index: pd.Index) -> list[str]:
    """Name each row. A stratum or subgroup needs its column's name to be understood."""
    prefixes = [
        "" if name in (None, "analysis", "level", "endpoint") else f"{name}: "
        for name in index.names
    ]
    keys = index if index.nlevels > 1 else zip(index)
    return [
        ", ".join(f"{prefix}{part}" for prefix, part in zip(prefixes, key, strict=True))
        for key in keys
    ]


def _figures(table: pd.DataFrame, measure: Measure, style: Style) -> list[str]:
    texts = []
    for row in table.to_dict("records"):
        nulls = [measure.null, row.get("null", measure.null)]
        estimate = style.estimate(row["estimate"], row["low"], row["high"], nulls)
        texts.append(row.get("note") or estimate)
    return texts


def _usual_analysis(row: pd.Series, style: Style) -> str:
    if np.isnan(row["effect"]):
        return ""
    estimate = style.estimate(row["effect"], row["effect_low"], row["effect_high"], [0, 1])
    return f"{row['effect_name']}: {estimate}"


def _grouped(
    table: pd.DataFrame, columns: dict[str, list[str]], style: Style
) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """Put a heading over each column's levels, and add the sizes and the interaction p-values."""
    [(title, figures)] = columns.items()
    rows = []
    texts = []
    group = None
    for (key, row), figure in zip(table.iterrows(), figures, strict=True):
        column, level = key if table.index.nlevels == 2 else ("", key)
        if level != "" and column != group:
            pvalue = row["interaction_pvalue"]
            rows.append({"label": column, "role": "heading"})
            texts.append(("", "", style.pvalue(pvalue)))
        group = column
        rows.append(
            {**row, "label": level, "of_column": column}
            if level != ""
            else {**row, "label": column, "role": "overall"}
        )
        texts.append((_sizes(row), figure, ""))
    titles = (_SIZES, title, "P for\ninteraction")
    return pd.DataFrame(rows), dict(zip(titles, map(list, zip(*texts, strict=True)), strict=True))


def _add_columns(ax: Axes, columns: dict[str, list[str]]) -> None:
    from matplotlib.transforms import ScaledTranslation

    points = 10.0
    for title, texts in columns.items():
        shift = ScaledTranslation(points / 72, 0, ax.figure.dpi_scale_trans)
        style = {"transform": ax.get_yaxis_transform() + shift, **_axes.PLAIN_TEXT}
        for row, text in enumerate(texts):
            ax.text(1, row, wording.one_line(text), va="center", **style)
        ax.text(1, -0.6, title, va="bottom", fontweight="bold", **style)
        points += 14 + _POINTS_A_CHARACTER * max(
            *map(len, texts), 1.1 * max(map(len, title.split("\n")))
        )


def _coefficients(results: RegressionResults, alpha: float) -> pd.DataFrame:
    """A dummy's label names its reference level."""
    found = results._analysis
    _, names, sources, references = found.covariates
    labels = [
        f"{name} against {references[source]}" if source in references else name
        for name, source in zip(names, sources, strict=True)
    ]
    return found.table(alpha).assign(measure=found.measure.name, alpha=alpha).set_axis(labels)
