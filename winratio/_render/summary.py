"""A whole summary as text, HTML, LaTeX, CSV and Word."""

from __future__ import annotations

import html
from collections.abc import Sequence

from statsmodels.iolib import summary

from winratio._render import latex, word
from winratio._render.blocks import WIDTH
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
        `lines`.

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

    def __init__(self, title: str, tables: Sequence[Table]) -> None:
        super().__init__()
        self.title, self.tables = title, list(tables)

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
        return "".join(f"{part}\n{'=' * WIDTH}\n" for part in parts).rstrip()

    def as_html(self) -> str:
        # The classes keep a notebook from reading text between dollar signs as mathematics.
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
        return "\n".join([csv_of([[self.title]]), *(part.as_csv() for part in self._parts())])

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
        word.write(self.title, self._header, self._parts(), path)

    def _parts(self) -> list[Table]:
        """The tables, and whatever was added with statsmodels' ``add_extra_txt``."""
        if not self.extra_txt:
            return self.tables
        return [*self.tables, Table([["", line] for line in self.extra_txt.splitlines()])]
