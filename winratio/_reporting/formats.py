"""A finished report, as text, a web page, LaTeX, CSV or a Word file."""

import html
from collections.abc import Sequence
from typing import Any

from winratio._base.wording import one_line
from winratio._render import latex
from winratio._render.blocks import WIDTH, Figure, Text
from winratio._render.summary import Summary
from winratio._render.table import Table, csv_of

Block = Table | Text | Figure
# Every rule is under the report's own class, so that it changes nothing else in a notebook.
_CSS = """
.winratio { font: 15px/1.45 Arial, Helvetica, sans-serif; max-width: 56em;
  margin: 2em auto; padding: 0 1em }
.winratio h2 { margin-top: 1.8em }
.winratio table { border-collapse: collapse; width: 100%; font-size: 92%;
  margin-bottom: 0.4em !important }
.winratio table:has(thead) { border-top: 1.5px solid; border-bottom: 1.5px solid }
.winratio thead { border-bottom: 1px solid }
.winratio tbody th { font-weight: normal }
.winratio .caption { font-weight: bold; margin: 1.4em 0 0.4em }
.winratio img + .caption { margin: 0.2em 0 1.4em }
.winratio h2, .winratio h3, .winratio img, .winratio .caption { break-after: avoid }
.winratio img + .caption { break-before: avoid; break-after: auto }
.winratio .header { font-size: 82%; border-bottom: 1px solid }
.winratio .footnote { font-size: 82%; margin: 0.2em 0 }
.winratio .reference { font-size: 90%; margin: 0.3em 0; padding-left: 1.5em; text-indent: -1.5em }
"""


class Report(Summary):
    """A summary that has headings, paragraphs and figures between its `tables`."""

    def __init__(self, title: str, blocks: Sequence[Block], header: str = "") -> None:
        super().__init__(one_line(title), [block for block in blocks if isinstance(block, Table)])
        self._blocks, self._header = list(blocks), one_line(header)

    def as_text(self) -> str:
        parts = [self.title.center(WIDTH).rstrip(), *(block.as_text() for block in self._parts())]
        header = [Text("header", self._header).as_text()] if self._header else []
        return "\n\n".join([*header, *parts])

    def as_html(self) -> str:
        """Return a whole page. It is ASCII, and so right in whatever encoding it is saved."""
        title = html.escape(self.title)
        header = Text("header", self._header).as_html() if self._header else ""
        lines = [
            "<!DOCTYPE html>",
            f'<html lang="en"><head><meta charset="utf-8"><title>{title}</title>',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<style>{_CSS}{self._printed_pages()}</style></head>",
            f'<body><div class="winratio tex2jax_ignore mathjax_ignore">{header}<h1>{title}</h1>',
            *(block.as_html() for block in self._parts()),
            "</div></body></html>",
        ]
        return "\n".join(lines).encode("ascii", "xmlcharrefreplace").decode()

    def _printed_pages(self) -> str:
        """Every character of the header is escaped by its number, so that it stays text in CSS."""
        if not self._header:
            return ""
        text = "".join(f"\\{ord(character):06x}" for character in self._header)
        return (
            "@media print { .winratio { page: winratio } .winratio .header { display: none } }\n"
            f'@page winratio {{ @top-left {{ content: "{text}"; font: 8pt Arial }} @bottom-center '
            '{ content: "Page " counter(page) " of " counter(pages); font: 8pt Arial } }\n'
        )

    def as_latex(self) -> str:
        parts = [rf"\begin{{center}}\Large\textbf{{{latex.escaped(self.title)}}}\end{{center}}"]
        if self._header:
            parts.insert(0, rf"\pagestyle{{myheadings}}\markright{{{latex.escaped(self._header)}}}")
        for block in self._parts():
            text = block.as_latex_tabular()
            if isinstance(block, Table):
                text = f"{{\\footnotesize\\setlength{{\\tabcolsep}}{{2pt}}\\noindent\n{text}\\par}}"
            parts.append(text)
        return "\n\n".join(parts)

    def as_csv(self) -> str:
        parts = [csv_of([[self._header], [self.title]] if self._header else [[self.title]])]
        for block in self._parts():
            if not isinstance(block, Figure):
                parts.append(block.as_csv() if isinstance(block, Table) else csv_of([[block.line]]))
        return "\n".join(parts)

    def _parts(self) -> list[Any]:
        added = (self.extra_txt or "").splitlines()
        return [*self._blocks, *(Text("paragraph", line) for line in added)]
