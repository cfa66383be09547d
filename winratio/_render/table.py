"""A table as text, HTML, LaTeX and CSV.

statsmodels' own renderers escape no HTML, only some LaTeX, and quote no CSV, so this subclass
replaces them. Every cell is plain text.
"""

import csv
import html
import io
import re
import textwrap
from collections.abc import Sequence
from typing import Any

from statsmodels.iolib import table

from winratio._base.wording import INDENT, one_line, with_true_minus
from winratio._render import latex
from winratio._render.blocks import WIDTH

_GAP = 2
# A figure this short, such as a count with its share, is wrapped last.
_UNBROKEN = 12
_LINES_IN_A_TABULAR = 40
_PLAIN_NUMBER = re.compile(r"-([0-9][0-9,.]*(e[-+][0-9]+)?|inf)")


class Table(table.SimpleTable):
    """With `headers`, a table of numbers. Without, labelled lines of prose under a `title`."""

    def __init__(
        self, rows: Sequence[Sequence[str]], headers: Sequence[str] | None = None, title: str = ""
    ) -> None:
        self.lines = [
            [one_line(cell) for cell in row] for row in ([headers] if headers else []) + list(rows)
        ]
        self.has_headers = bool(headers)
        super().__init__(self.lines[self.has_headers :], headers and self.lines[0], title=title)

    def __reduce__(self) -> tuple[Any, ...]:
        headers = self.lines[0] if self.has_headers else None
        return Table, (self.lines[self.has_headers :], headers, self.title)

    def as_text(self, **_: Any) -> str:
        widths = self._widths()
        text = [self.title] if self.title else []
        for place, row in enumerate(self.lines):
            wrapped = [
                # An em space is not in every encoding.
                _wrapped(cell.replace(INDENT, "  "), width)
                for cell, width in zip(row, widths, strict=True)
            ]
            for depth in range(max(map(len, wrapped))):
                cells = []
                for k, (lines, width) in enumerate(zip(wrapped, widths, strict=True)):
                    line = lines[depth] if depth < len(lines) else ""
                    cells.append(line.rjust(width) if self.is_numeric(k) else line.ljust(width))
                text.append((" " * _GAP).join(cells).rstrip())
            if self.has_headers and place == 0:
                text.append("-" * WIDTH)
        return "\n".join(text)

    def as_html(self, **_: Any) -> str:
        text = ['<table class="simpletable" style="max-width: 60em; margin: 0 0 1em">']
        if self.title:
            text.append(f'<caption style="text-align: left">{html.escape(self.title)}</caption>')
        for place, row in enumerate(self.lines):
            cells = []
            for k, cell in enumerate(row):
                tag = "th" if k == 0 or (self.has_headers and place == 0) else "td"
                align = "right" if self.is_numeric(k) else "left"
                style = f"text-align: {align}; vertical-align: top; padding: 0.2em 0.6em"
                if len(cell) <= 26 and not (self.has_headers and place == 0):
                    style += "; white-space: nowrap"
                cells.append(f'<{tag} style="{style}">{html.escape(with_true_minus(cell))}</{tag}>')
            line = f"<tr>{''.join(cells)}</tr>"
            text.append(f"<thead>{line}</thead>" if self.has_headers and place == 0 else line)
        return "\n".join([*text, "</table>"])

    def as_latex_tabular(self, *_: Any, **__: Any) -> str:
        shares = self.shares_of_the_width()
        columns = "".join(
            (
                r">{\raggedleft\arraybackslash}"
                if self.is_numeric(k)
                else r">{\raggedright\arraybackslash}"
            )
            + rf"p{{\dimexpr {share:.3f}\linewidth-2\tabcolsep\relax}}"
            for k, share in enumerate(shares)
        )
        start = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule"]
        if self.title:
            title = rf"\textbf{{{latex.escaped(self.title)}}}"
            start.append(rf"\multicolumn{{{len(shares)}}}{{l}}{{{title}}} \\")
        rows = [" & ".join(map(latex.escaped, row)) + r" \\" for row in self.lines]
        if self.has_headers:
            start += [rows[0], r"\midrule"]
        tabulars = [
            "\n".join([*start, *(rows[place] for place in page), r"\end{tabular}"])
            for page in self._pages()
        ]
        return "\n\\par\\noindent\n".join(tabulars)

    def _pages(self) -> list[list[int]]:
        """Share out the rows of the body, since a tabular cannot break across pages."""
        widths, room = self._widths(), _LINES_IN_A_TABULAR
        pages: list[list[int]] = [[]]
        for place in range(self.has_headers, len(self.lines)):
            cells = zip(self.lines[place], widths, strict=True)
            height = max(1 + len(cell) // (width + 1) for cell, width in cells)
            if height > room and pages[-1]:
                pages.append([])
                room = _LINES_IN_A_TABULAR
            pages[-1].append(place)
            room -= height
        return pages

    def as_csv(self, **_: Any) -> str:
        return csv_of([[self.title], *self.lines] if self.title else self.lines)

    def shares_of_the_width(self, page: int = WIDTH) -> list[float]:
        """`page` is the number of characters that fit across."""
        return [1000 * (width + _GAP) // (page + _GAP) / 1000 for width in self._widths(page)]

    def is_numeric(self, column: int) -> bool:
        return self.has_headers and column > 0

    def _widths(self, page: int = WIDTH) -> list[int]:
        """Fill the page. If it is narrow, wrap headers first, then cells, and break words last."""
        lines = [[cell.replace(INDENT, "  ") for cell in row] for row in self.lines]
        columns = list(zip(*lines, strict=True))
        widths = [max(1, *map(len, column)) for column in columns]
        words = [max(map(len, " ".join(column).split() or " ")) for column in columns]
        room = page - _GAP * (len(widths) - 1)
        body = [
            max(word, *map(len, column[self.has_headers :]), 0)
            for word, column in zip(words, columns, strict=True)
        ]
        figures = [min(each, _UNBROKEN) for each in body]
        for least in (
            body,
            [20, *map(max, figures[1:], words[1:])],
            [16, *words[1:]],
            [7, *words[1:]],
            [1] * len(widths),
        ):
            while sum(widths) > room:
                loose = [k for k, width in enumerate(widths) if width > least[k]]
                if not loose:
                    break
                widths[max(loose, key=widths.__getitem__)] -= 1
        stretched = range(1, len(widths)) or [0]
        for extra in range(room - sum(widths)):
            widths[stretched[extra % len(stretched)]] += 1
        return widths


def csv_of(rows: Sequence[Sequence[str]]) -> str:
    """A leading apostrophe keeps a spreadsheet from running a cell as a formula."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [
            "'" + cell
            if cell.startswith(tuple("=+-@")) and not _PLAIN_NUMBER.fullmatch(cell)
            else cell.replace(INDENT, "  ")
            for cell in row
        ]
        for row in rows
    )
    return text.getvalue()


def _wrapped(cell: str, width: int) -> list[str]:
    indent = "  " if cell.startswith("  ") and width > 4 else ""
    return textwrap.wrap(cell, width, subsequent_indent=indent, break_on_hyphens=False) or [""]
