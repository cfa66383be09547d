"""A report as it is written part by part, and as the user gets it."""

import html
import platform
from collections import Counter
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from operator import eq
from typing import Any

import numpy as np

from winratio._base import sources
from winratio._base.messages import Caution
from winratio._base.statements import Statement, for_reader, in_words
from winratio._base.wording import one_line
from winratio._data.checksum import Checksum
from winratio._endpoints.base import HIERARCHY
from winratio._fit.summaries.style import JournalStyle
from winratio._render import latex
from winratio._render.blocks import WIDTH, Figure, Role, Text
from winratio._render.summary import Summary, as_csv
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
_WORDS_IN_A_PARAGRAPH = 110
_MOST_WORDS = 140


class Report(Summary):
    """A summary that has headings, paragraphs and figures between its `tables`."""

    def __init__(
        self,
        title: str,
        blocks: Sequence[Block],
        tables: Sequence[Table],
        header: str,
        landscape: bool,
    ) -> None:
        super().__init__(one_line(title), tables)
        self._blocks, self._header, self._is_landscape = list(blocks), one_line(header), landscape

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
        turned = "@page { size: landscape } .winratio { max-width: 76em }\n" * self._is_landscape
        if not self._header:
            return turned
        text = "".join(f"\\{ord(character):06x}" for character in self._header)
        return turned + (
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
        parts += [as_csv(block) for block in self._parts() if not isinstance(block, Figure)]
        return "\n".join(parts)

    def _parts(self) -> list[Any]:
        added = (self.extra_txt or "").splitlines()
        return [*self._blocks, *(Text("paragraph", line) for line in added)]


class Section:
    """The body or the appendix, each of which numbers its own tables."""

    def __init__(self, series: str) -> None:
        self.series = series
        self.blocks: list[Block] = []
        self.n_captions: Counter[str] = Counter()
        self.sources: set[sources.Source] = set()


class Document:
    """It sends each table, note and statement to its reader, and gathers the checksums."""

    def __init__(self, style: JournalStyle, *, numbered: bool, methods: bool) -> None:
        self.style, self.numbered, self.has_methods = style, numbered, methods
        self.body, self.appendix = Section(""), Section("A")
        # The heading under which parts are being added, and the last one that the appendix has.
        self.heading = self._heading_in_appendix = ""
        # Programs index a report's tables, so the ones of later releases come after all others.
        self.tables: list[Table] = []
        self._later_tables: list[Table] = []
        # Where each test's methods stand, and what they were.
        self._methods: list[tuple[str, Sequence[Statement]]] = []
        # How to refer to the latest table of the body, until any methods follow it.
        self._latest_table: str | None = None
        self._checksums: list[tuple[str, Checksum | None]] = []

    def add_text(self, role: Role, text: str, *, is_detail: bool = False) -> None:
        self._section(is_detail).blocks.append(Text(role, text))
        self.add_footnotes((), is_detail=is_detail)

    def add_methods(self, of_the_test: Sequence[Statement], more: Sequence[Statement] = ()) -> None:
        """Write a test's methods once. Where its hierarchy comes again, write only what differs."""
        place, self._latest_table = self._latest_table, None
        earlier = {
            where: methods
            for where, methods in self._methods
            if _on(HIERARCHY, methods) == _on(HIERARCHY, of_the_test)
        }
        nearest = min(
            earlier, key=lambda key: len(differences(of_the_test, earlier[key])), default=None
        )
        stated = list(of_the_test)
        if nearest is not None:
            stated = self.compared_with(of_the_test, earlier[nearest], f"They are those {nearest}")
        # A heading that has two sets of methods can refer only to its first.
        is_new = nearest is None or earlier[nearest] != of_the_test
        if is_new and place is not None and place not in dict(self._methods):
            self._methods.append((place, of_the_test))
        self.add_statements("Methods.", [*stated, *more])

    def compared_with(
        self, own: Sequence[Statement], other: Sequence[Statement], start: str
    ) -> list[Statement]:
        """Return one sentence on what differs for the reader, and the details that differ."""
        changes = differences(own, other)
        known = [each for each in other if each.for_reader]
        news = [each for each in changes if each.for_reader and each not in known]
        absent = dict.fromkeys(each.topic for each in known if not _on(each.topic, own, True))
        # A statement that is dropped from a topic leaves the others on it to show that.
        shrunk = {each.topic for each in known if each not in own} - {each.topic for each in news}
        news += [each for each in changes if each.for_reader and each.topic in shrunk]
        details = [each for each in changes if not each.for_reader]
        clauses = [_as_clause(each, known) for each in news]
        clauses += [f"without {in_words(absent, 'or')}"] if absent else []
        if details and not clauses:
            clauses = [
                f"with other details of {in_words(dict.fromkeys(each.topic for each in details))}"
            ]
        text = f"{start}, but {', and '.join(clauses)}." if clauses else f"{start}."
        self.body.sources |= {
            source for each in news for source in each.sources if self.has_methods
        }
        dropped = dict.fromkeys(each.topic for each in other if not _on(each.topic, own))
        if dropped.keys() - absent:
            details.append(
                Statement("", f"What is said there of {in_words(dropped)} does not apply.")
            )
        return [
            for_reader("", text),
            *([Statement("", f"{start}, except as follows.")] * bool(details)),
            *details,
        ]

    def add_statements(self, start: str, statements: Sequence[Statement]) -> None:
        """Write the reader's in the body and the rest in the appendix, in short paragraphs."""
        for is_detail in (False, True) if self.has_methods else ():
            own = [each for each in statements if each.for_reader != is_detail]
            sentences = [self.style.prose([each]) for each in own if not each.table]
            self._sources(is_detail).update(source for each in own for source in each.sources)
            for k, text in enumerate(_paragraphs(sentences)):
                self.add_text(
                    "paragraph", text if k else f"{start} {text}".lstrip(), is_detail=is_detail
                )
            for header, *rows in dict.fromkeys(each.table for each in own if each.table):
                (caption, *titles), *cells = (
                    list(map(self.style.worded, row)) for row in (header, *rows)
                )
                self.add_table(caption, Table(cells, ["", *titles]), is_detail=True, is_later=True)

    def add_table(
        self,
        caption: str,
        table: Table,
        footnotes: Iterable[str] = (),
        *,
        is_detail: bool = False,
        is_later: bool = False,
    ) -> None:
        section = self._section(is_detail)
        section.blocks += [*self._caption(section, "Table", caption), table]
        (self._later_tables if is_later else self.tables).append(table)
        if not is_detail:
            self._latest_table = f"that follow Table {section.n_captions['Table']}"
            if not self.numbered:
                self._latest_table = f"under '{self.heading}'" if self.heading else None
        self.add_footnotes(footnotes, is_detail=is_detail)

    def add_cautions(self, cautions: Sequence[Caution]) -> None:
        for is_detail in (False, True):
            own = [each.text for each in cautions if each.is_a_detail == is_detail]
            self.add_footnotes(own, is_detail=is_detail)

    def add_footnotes(self, texts: Iterable[str], *, is_detail: bool = False) -> None:
        """The figures that were written since the last ones may need their longer forms too."""
        notes = list(dict.fromkeys(map(self.style.note, texts)))
        longer = [f"{fixed} is {long}" for fixed, long in dict.fromkeys(self.style.hidden)]
        self.style.hidden.clear()
        if longer:
            notes.insert(0, f"With more decimals, {'; '.join(longer)}.")
        for text in notes:
            self._section(is_detail).blocks.append(Text("footnote", text))

    def add_figure(self, text: str, figure: Figure) -> None:
        caption = self._caption(self.body, "Figure", text)
        self.body.blocks += [figure._replace(number=self.body.n_captions["Figure"]), *caption]

    def add_checksum(self, name: str, checksum: Checksum | None) -> None:
        title = ": ".join(filter(None, [self.heading, name])) or "The fit"
        self._checksums.append((title, checksum))

    def finish(self, title: str, header: str, *, appendix: bool, landscape: bool) -> Report:
        self.heading = "Software and data"
        libraries = in_words(f"{name} {version(name)}" for name in _LIBRARIES)
        software = (
            f"This report was written with winratio {__version__}, on Python "
            f"{platform.python_version()} with {libraries}."
        )
        self.add_text("paragraph", software, is_detail=True)
        if self._checksums:
            self._add_checksums()
        blocks, cited = self.body.blocks, self.body.sources
        if appendix:
            cited |= self.appendix.sources
        if cited:
            blocks.append(Text("heading", "References"))
            blocks += [
                Text("reference", each) for each in sorted(map(sources.Source.in_full, cited))
            ]
        if appendix:
            blocks += [Text("heading", "Appendix"), *self.appendix.blocks]
        return Report(title, blocks, [*self.tables, *self._later_tables], header, landscape)

    def _section(self, is_detail: bool) -> Section:
        """The appendix repeats a heading of the body once it has something to put under it."""
        if is_detail and self.heading != self._heading_in_appendix:
            self._heading_in_appendix = self.heading
            self.appendix.blocks.append(Text("subheading", self.heading or "Other parts"))
        return self.appendix if is_detail else self.body

    def _sources(self, is_detail: bool) -> set[sources.Source]:
        return (self.appendix if is_detail else self.body).sources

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
        self.add_table("The data that each fit read", table, [meaning], is_detail=True)

    def _caption(self, section: Section, kind: str, text: str) -> list[Text]:
        """With no number, a caption would only repeat its heading."""
        section.n_captions[kind] += 1
        if self.numbered:
            return [Text("caption", text, kind, section.n_captions[kind], section.series)]
        return [] if text == self.heading else [Text("caption", text, kind)]


def differences(own: Sequence[Statement], other: Sequence[Statement]) -> list[Statement]:
    """Return all that one analysis states on each topic on which the other differs."""
    return [each for each in own if _on(each.topic, own) != _on(each.topic, other)]


def _on(topic: str, statements: Sequence[Statement], reader_only: bool = False) -> list[Statement]:
    return [
        each for each in statements if each.topic == topic and (each.for_reader or not reader_only)
    ]


def _as_clause(own: Statement, known: Sequence[Statement]) -> str:
    """Say how a statement departs from the known ones. It starts with a common word, not a name."""
    before = next((each.items for each in known if each.topic == own.topic and each.items), ())
    new = [each for each in own.items if each not in before]
    dropped = [each for each in before if each not in own.items]
    if dropped and own.items == tuple(each for each in before if each in own.items):
        return f"without {in_words(dropped, 'or')}"
    if len(new) == 1 and len(own.items) == len(before) == 1 + sum(map(eq, own.items, before)):
        return f"with {new[0]}"
    return own.cited()[0].lower() + own.cited()[1:].removesuffix(".")


def _paragraphs(sentences: Sequence[str]) -> list[str]:
    """Share the sentences evenly between as few paragraphs as will do."""
    n_words = sum(len(each.split()) for each in sentences)
    wanted = n_words / max(-(-n_words // _WORDS_IN_A_PARAGRAPH), 1)
    found: list[str] = []
    for sentence in sentences:
        so_far = len(found[-1].split()) if found else np.inf
        if so_far >= wanted or so_far + len(sentence.split()) > _MOST_WORDS:
            found.append(sentence)
        else:
            found[-1] += f" {sentence}"
    return found


def software(checksum: Checksum | None) -> Statement:
    release = "" if checksum is None else f", version {checksum.version}"
    return for_reader("the software", f"The analysis uses the Python package winratio{release}.")
