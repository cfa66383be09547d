"""A report as it is written part by part, and as the user gets it."""

import html
import platform
from collections import Counter
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from typing import Any

from winratio._base import sources
from winratio._base.statements import Statement, in_words
from winratio._base.wording import one_line
from winratio._data.checksum import Checksum
from winratio._endpoints.base import HIERARCHY
from winratio._fit.summaries.style import JournalStyle
from winratio._render import latex
from winratio._render.blocks import WIDTH, Figure, Role, Text
from winratio._render.summary import Summary
from winratio._render.table import Table, csv_of
from winratio._version import __version__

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
_LIBRARIES = ["numpy", "scipy", "pandas", "scikit-learn", "statsmodels"]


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


class Document:
    """It numbers the tables and figures, and gathers the citations and the checksums."""

    def __init__(self, style: JournalStyle, *, numbered: bool = True) -> None:
        self.style, self.numbered = style, numbered
        self.blocks: list[Block] = []
        # The heading under which parts are being added.
        self.heading = ""
        # Where each test's methods stand, and what they were.
        self._methods: list[tuple[str, Sequence[Statement]]] = []
        # How to refer to the place after the latest table, until any methods follow it.
        self._after_the_table: str | None = None
        self._n_captions: Counter[str] = Counter()
        self._sources: set[sources.Source] = set()
        self._checksums: list[tuple[str, Checksum | None]] = []

    def add_text(self, role: Role, text: str) -> None:
        self.blocks.append(Text(role, text))
        self.add_footnotes(())

    def add_methods(self, of_the_test: Sequence[Statement], more: Sequence[Statement] = ()) -> None:
        """Write a test's methods once. Where its hierarchy comes again, write only what differs."""
        place, self._after_the_table = self._after_the_table, None
        hierarchy = next((each for each in of_the_test if each.topic == HIERARCHY), None)
        earlier = {
            where: differences(of_the_test, methods)
            for where, methods in self._methods
            if hierarchy in methods
        }
        start, stated = "Methods.", of_the_test
        if earlier:
            nearest = min(earlier, key=lambda where: len(earlier[where]))
            stated = earlier[nearest]
            start += f" They are those {nearest}{', except as follows' if stated else ''}."
        # A heading that has two sets of methods can refer only to its first.
        if stated and place is not None and place not in dict(self._methods):
            self._methods.append((place, of_the_test))
        self.add_statements(start, [*stated, *more])

    def add_statements(self, start: str, statements: Sequence[Statement]) -> None:
        self._sources |= {source for each in statements for source in each.sources}
        self.add_text("paragraph", f"{start} {self.style.prose(statements)}")

    def add_table(self, caption: str, table: Table, footnotes: Iterable[str] = ()) -> None:
        self.blocks += [*self._caption("Table", caption), table]
        self._after_the_table = f"that follow Table {self._n_captions['Table']}"
        if not self.numbered:
            self._after_the_table = f"under '{self.heading}'" if self.heading else None
        self.add_footnotes(footnotes)

    def add_footnotes(self, texts: Iterable[str]) -> None:
        """The figures that were written since the last ones may need their longer forms too."""
        notes = list(map(self.style.note, dict.fromkeys(texts)))
        longer = [f"{fixed} is {long}" for fixed, long in dict.fromkeys(self.style.hidden)]
        self.style.hidden.clear()
        if longer:
            notes.insert(0, f"With more decimals, {'; '.join(longer)}.")
        self.blocks += [Text("footnote", text) for text in notes]

    def add_figure(self, text: str, figure: Figure) -> None:
        caption = self._caption("Figure", text)
        self.blocks += [figure._replace(number=self._n_captions["Figure"]), *caption]

    def add_checksum(self, name: str, checksum: Checksum | None) -> None:
        self._checksums.append(
            (": ".join(filter(None, [self.heading, name])) or "The fit", checksum)
        )

    def finish(self, title: str, header: str) -> Report:
        references = sorted(source.in_full() for source in self._sources)
        if references:
            self.add_text("heading", "References")
            self.blocks += [Text("reference", reference) for reference in references]
        self.add_text("heading", "Software and data")
        libraries = in_words(f"{name} {version(name)}" for name in _LIBRARIES)
        self.add_text(
            "paragraph",
            f"This report was written with winratio {__version__}, on Python "
            f"{platform.python_version()} with {libraries}.",
        )
        if self._checksums:
            self._add_checksums()
        return Report(title, self.blocks, header)

    def _add_checksums(self) -> None:
        rows = []
        for name, found in self._checksums:
            if found is None:
                rows.append([name, "not recorded", "", "", ""])
            else:
                columns = ", ".join(found.columns)
                rows.append([name, columns, f"{found.n_rows:,}", found.version, found.digest])
        meaning = (
            "Two fits have the same checksum if they read the same values in these columns, in the "
            "rows that they analysed. The order of the rows does not matter. If two programmers' "
            "checksums agree and their results do not, the programs differ."
        )
        table = Table(rows, ["Fit", "Columns", "Rows", "Version", "Checksum"])
        self.add_table("The data that each fit read", table, [meaning])

    def _caption(self, kind: str, text: str) -> list[Text]:
        """With no number, a caption would only repeat its heading."""
        self._n_captions[kind] += 1
        if self.numbered:
            return [Text("caption", text, kind, self._n_captions[kind])]
        return [] if text == self.heading else [Text("caption", text, kind)]


def differences(own: Sequence[Statement], other: Sequence[Statement]) -> list[Statement]:
    """Return what must be said of one analysis to a reader who knows the other."""

    def on(topic: str, statements: Sequence[Statement]) -> list[Statement]:
        return [each for each in statements if each.topic == topic]

    found = [each for each in own if on(each.topic, own) != on(each.topic, other)]
    absent = dict.fromkeys(each.topic for each in other if not on(each.topic, own))
    if absent:
        found.append(Statement("", f"What is said there of {in_words(absent)} does not apply."))
    return found


def software(checksum: Checksum | None) -> Statement:
    release = "" if checksum is None else f", version {checksum.version}"
    return Statement("the software", f"The analysis uses the Python package winratio{release}.")
