"""One document of any results, plans, tables, figures and paragraphs."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from winratio._analyses.monitoring.results import InterimResults
from winratio._analyses.permutation_test import PermutationResults
from winratio._analyses.regression.results import RegressionResults
from winratio._base.messages import check_flag, shown, warn
from winratio._base.statements import ADVICE
from winratio._data.frames import as_frame
from winratio._fit.estimators.base import Estimator
from winratio._fit.refits.record import arms_in
from winratio._fit.results.draws import Resamples
from winratio._fit.results.estimate import Estimate
from winratio._fit.summaries.style import JournalStyle, check_digits
from winratio._render.summary import Summary
from winratio._render.word import MAX_CELLS
from winratio._reporting import figures, fits, tables_of_fits
from winratio._reporting.document import Document
from winratio.planning import TrialPlan


def report(
    parts: Any,
    *,
    title: str | None = None,
    labels: Mapping[Any, str] | None = None,
    digits: int = 2,
    extra_digits: bool = True,
    numbered: bool = True,
    header: str | None = None,
    appendix: bool = True,
    methods: bool = True,
    landscape: bool = False,
) -> Summary:
    """Write results, tables and figures as one document, in the style of a journal.

    The body is for a clinician or a referee. It has a paper's tables, what each warning found, and
    the methods in brief. After the references, an appendix has what a second programmer needs: the
    exact rules, further tables, the versions of the software, and a checksum of each fit's data.

    Parameters
    ----------
    parts : part, or mapping from headings to parts
        A part is any results object, a plan, a DataFrame such as `subgroups` returns, a matplotlib
        figure or its axes, or a paragraph of text. It may also be a list of those, or a mapping
        from subheadings to them. A test itself gives its methods alone, for the analysis plan.
    title : str, optional
        The document's title.
    labels : mapping, optional
        From the names of columns, endpoints and arms to the words that readers see. An arm's
        label, and any key that is not text, names that arm and nothing else. A key
        ``(column, value)`` names a value in that column alone.
    digits : int
        The decimals of an estimate. It gets more where rounding would make its interval seem to
        touch the null value.
    extra_digits : bool
        With False, every estimate has exactly `digits` decimals, and every p-value three. Where
        that hides a side of the null value or of alpha, a note gives the longer figure.
    numbered : bool
        With False, no table or figure is numbered, so that a heading may carry its own number.
    header : str, optional
        A line for the top of each page, such as the protocol and the population.
    appendix : bool
        With False, the appendix is left out.
    methods : bool
        With False, no methods or references are printed, for a table that must match a shell.
    landscape : bool
        Turn the pages, in Word and when a browser prints them.

    Returns
    -------
    Summary
        Its ``to_docx(path)`` writes a Word file, and ``as_html()`` returns a whole page with its
        figures inside. It also has ``as_latex()`` and ``as_text()``.

    Raises
    ------
    ValueError
        If a part is empty, or a table has over 2,000 rows.

    See Also
    --------
    WinResults.summary : Every detail of one fit, for use while you work.

    Notes
    -----
    What each warning found stands under its table, and no option hides it. The advice on what to
    do about it is in the warning itself and in the summary.

    Examples
    --------
    >>> from winratio import TimeToEvent, WinRatioTest
    >>> from winratio.datasets import load_colon
    >>> death = TimeToEvent("death_time", "death")
    >>> test = WinRatioTest([death], treatment="Lev+5FU", control="Obs")
    >>> parts = {"Primary analysis": test.fit(load_colon(), "arm")}
    >>> document = report(parts, labels={"death_time": "Death", "Obs": "Observation"})
    >>> "1.41 (1.11 to 1.79)" in document.as_text()
    True
    """
    for argument, text in (("title", title), ("header", header)):
        if not isinstance(text, str | None):
            raise TypeError(f"{argument} must be text, not {shown(text)}.")
    check_digits(digits)
    flags = {"extra_digits": extra_digits, "numbered": numbered, "appendix": appendix}
    for argument, flag in (flags | {"methods": methods, "landscape": landscape}).items():
        check_flag(argument, flag)
    if (n_cells := _count_cells(parts)) > MAX_CELLS:
        warn(
            "too-large-for-word",
            f"These tables have {n_cells:,} cells, which will take long, and a Word file may have "
            f"{MAX_CELLS:,}. {ADVICE}Select the columns that readers need.",
        )
    style = JournalStyle(_read_labels(labels), digits, _arms(parts), extra_digits)
    document = Document(style, numbered=numbered, methods=methods)
    _add(document, parts, depth=0)
    title = "Statistical report" if title is None else title
    return document.finish(title, header or "", appendix=appendix, landscape=landscape)


def _count_cells(part: Any) -> int:
    if isinstance(part, Mapping) or type(part) in (list, tuple):
        return sum(map(_count_cells, part.values() if isinstance(part, Mapping) else part))
    # A wide table repeats the names of its rows after every seven columns.
    return part.size * 8 // 7 if isinstance(part, pd.DataFrame) else 0


def _read_labels(labels: Any) -> dict[Any, str]:
    if labels is None:
        return {}
    if not isinstance(labels, Mapping | pd.Series):
        raise TypeError(
            "labels must map names to words, such as {'DTHDT': 'Death'}, not a "
            f"{type(labels).__name__}."
        )
    # A SAS file has None for each column with no label.
    given = {name: label for name, label in labels.items() if label is not None}
    for name, label in given.items():
        if not isinstance(label, str):
            raise TypeError(f"In labels, {shown(name)} must have text, not {shown(label)}.")
    return {name: label for name, label in given.items() if label.strip()}


def _arms(part: Any) -> list[tuple[Any, Any]]:
    """Find the arms of the whole document, since their labels must name nothing else."""
    if isinstance(part, Mapping) or type(part) in (list, tuple):
        inner = part.values() if isinstance(part, Mapping) else part
        return [arm for each in inner for arm in _arms(each)]
    figure = figures.figure_of(part)
    if figure is not None:
        return [arm for ax in figure.axes for arm in getattr(ax, "winratio_arms", ())]
    if isinstance(part, Estimator):
        given = [getattr(part, argument, None) for argument in ("treatment", "control")]
        return [(None, arm) for arms in given if arms is not None for arm in np.ravel(arms)]
    return arms_in(part)


def _add(document: Document, part: Any, depth: int) -> None:
    if isinstance(part, Mapping | list | tuple) and not part:
        raise ValueError(
            f"{_where(document)} is empty. Give it results, a table, a figure or text."
        )
    if isinstance(part, Mapping):
        outer = document.heading
        for heading, inner in part.items():
            document.heading = str(heading)
            document.add_text("subheading" if depth else "heading", document.heading)
            _add(document, inner, depth + 1)
        document.heading = outer
    elif type(part) in (list, tuple):
        for inner in part:
            _add(document, inner, depth)
    else:
        _add_one(document, part)


def _add_one(document: Document, part: Any) -> None:
    if isinstance(part, str):
        for paragraph in re.split(r"\n\s*\n", part.strip()):
            document.add_text("paragraph", " ".join(paragraph.split()))
    elif isinstance(part, Estimate):
        fits.add_test(document, part._analysis)
    elif isinstance(part, RegressionResults):
        fits.add_regression(document, part._analysis)
    elif isinstance(part, PermutationResults):
        fits.add_permutation_test(document, part)
    elif isinstance(part, Resamples):
        fits.add_resamples(document, part)
    elif isinstance(part, InterimResults):
        fits.add_looks(document, part._looks)
    elif isinstance(part, TrialPlan):
        fits.add_plan(document, part)
    elif fits.is_a_test(part):
        fits.add_methods_alone(document, part)
    elif isinstance(part, pd.DataFrame):
        tables_of_fits.add_frame(document, part)
    elif hasattr(part, "get_columns") or hasattr(part, "to_pandas"):  # From polars or Arrow.
        _add_one(document, as_frame(part, "A table")[0])
    elif isinstance(part, pd.Series):
        tables_of_fits.add_frame(document, part.to_frame("" if part.name is None else part.name))
    elif figures.figure_of(part) is not None:
        figures.add_figure(document, figures.figure_of(part))
    else:
        raise TypeError(
            f"{_where(document)} is a {type(part).__name__}, which a report cannot show. Give it "
            "a test, what fit or another call returns (not its summary), a DataFrame, a figure or "
            "text."
        )


def _where(document: Document) -> str:
    return f"The part {shown(document.heading)}" if document.heading else "parts"
