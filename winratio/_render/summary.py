"""A whole summary as text, HTML, LaTeX, CSV and Word."""

from __future__ import annotations

import html
from collections.abc import Sequence
from typing import Any

from statsmodels.iolib import summary

from winratio._render import latex, word
from winratio._render.blocks import WIDTH, Text
from winratio._render.table import Table, csv_of
from winratio._render.word import Destination


class Summary(summary.Summary):
    """A statsmodels Summary, from ``summary()`` or `report`, in which users' text stays text.

    Attributes
    ----------
    title : str
        The heading.
    tables : list
        Its tables, which are statsmodels' SimpleTables. Each has its cells as text in
        `lines`. It holds all of them, even those that are not printed.

    Examples
    --------
    >>> from winratio import TimeToEvent, WinRatioTest
    >>> from winratio.datasets import load_veteran
    >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
    >>> results = test.fit(load_veteran(), "trt")
    >>> print(results.summary().tables[2].lines[-1])
    ['Total', '1,995 (42.5%)', '2,442 (52.0%)', '255  (5.4%)']
    """

    # The line at the top of each page.
    _header = ""
    _is_landscape = False
    # The tables that are printed, if they are not all.
    _shown: list[Table] | None = None
    # A last line, which says where the rest are.
    _footer = ""

    def __init__(self, title: str, tables: Sequence[Table]) -> None:
        super().__init__()
        self.title, self.tables = title, list(tables)

    def _shortened(self, shown: Sequence[Table | None], omitted: str) -> Summary:
        """Print these tables alone. Programs index `tables`, so a new one comes last in that."""
        self._shown = [each for each in shown if each is not None]
        self.tables += [each for each in self._shown if not any(each is t for t in self.tables)]
        self._footer = f"summary(full=True) adds {omitted}."
        return self

    def __repr__(self) -> str:
        return self.as_text()

    def as_text(self) -> str:
        """Write it as plain text.

        Returns
        -------
        str
            Lines of at most 78 characters, as ``print`` shows them.

        Examples
        --------
        >>> from winratio import TimeToEvent, WinRatioTest
        >>> from winratio.datasets import load_veteran
        >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
        >>> results = test.fit(load_veteran(), "trt")
        >>> "Win ratio test" in results.summary().as_text()
        True
        """
        parts = [self.title.center(WIDTH).rstrip(), *(part.as_text() for part in self._parts())]
        ruled = "".join(f"{part}\n{'=' * WIDTH}\n" for part in parts)
        return ruled.rstrip().removesuffix("\n" + "=" * WIDTH if self._footer else "")

    def as_html(self) -> str:
        """Write it as HTML.

        Returns
        -------
        str
            A part of a page; or for a report, a whole page with its figures inside.

        Examples
        --------
        >>> from winratio import TimeToEvent, WinRatioTest
        >>> from winratio.datasets import load_veteran
        >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
        >>> results = test.fit(load_veteran(), "trt")
        >>> "<table" in results.summary().as_html()
        True
        """
        # The classes keep a notebook from reading text between dollar signs as mathematics.
        start = f'<div class="tex2jax_ignore mathjax_ignore">\n<h4>{html.escape(self.title)}</h4>'
        return "\n".join([start, *(part.as_html() for part in self._parts()), "</div>"])

    def as_latex(self) -> str:
        """Write it as LaTeX.

        Returns
        -------
        str
            A part of a document, which needs the packages array and booktabs.

        Examples
        --------
        >>> from winratio import TimeToEvent, WinRatioTest
        >>> from winratio.datasets import load_veteran
        >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
        >>> results = test.fit(load_veteran(), "trt")
        >>> "tabular" in results.summary().as_latex()
        True
        """
        start = (
            "\\begin{center}\\footnotesize\\setlength{\\tabcolsep}{2pt}\n"
            + rf"\textbf{{{latex.escaped(self.title)}}}"
        )
        parts = [start, *(part.as_latex_tabular() for part in self._parts())]
        return "\n\\par\\smallskip\n".join(parts) + "\n\\end{center}"

    def as_csv(self) -> str:
        """Write its tables as comma-separated values, one under another.

        Returns
        -------
        str
            Text that a spreadsheet would run as a formula starts with an apostrophe.

        Examples
        --------
        >>> from winratio import TimeToEvent, WinRatioTest
        >>> from winratio.datasets import load_veteran
        >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
        >>> results = test.fit(load_veteran(), "trt")
        >>> results.summary().as_csv().splitlines()[0]
        'Win ratio test'
        """
        return "\n".join([csv_of([[self.title]]), *map(as_csv, self._parts())])

    def to_docx(self, path: Destination) -> None:
        """Write it as a Word document. This needs the extra "word".

        Parameters
        ----------
        path : str, path or binary file
            Where to write. If the write fails, an older file of that name is left whole.

        Examples
        --------
        >>> import io
        >>> from winratio import TimeToEvent, WinRatioTest
        >>> from winratio.datasets import load_veteran
        >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
        >>> results = test.fit(load_veteran(), "trt")
        >>> results.summary().to_docx(io.BytesIO())
        """
        word.write(self.title, self._header, self._parts(), path, self._is_landscape)

    def _parts(self) -> list[Any]:
        """The tables, and whatever was added with statsmodels' ``add_extra_txt``."""
        parts: list[Any] = list(self.tables if self._shown is None else self._shown)
        if self.extra_txt:
            parts.append(Table([["", line] for line in self.extra_txt.splitlines()]))
        return [*parts, Text("footnote", self._footer)] if self._footer else parts


def as_csv(block: Table | Text) -> str:
    return block.as_csv() if isinstance(block, Table) else csv_of([[block.line]])
