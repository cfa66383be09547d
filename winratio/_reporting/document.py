"""A report as it is written part by part, and as the user gets it."""

import platform
from collections import Counter
from collections.abc import Iterable, Sequence
from importlib.metadata import version

from winratio._base import sources
from winratio._base.statements import Statement, in_words
from winratio._data.checksum import Checksum
from winratio._endpoints.base import HIERARCHY
from winratio._fit.summaries.style import JournalStyle
from winratio._render.blocks import Figure, Role, Text
from winratio._render.table import Table
from winratio._reporting.formats import Block, Report
from winratio._version import __version__

_LIBRARIES = ["numpy", "scipy", "pandas", "scikit-learn", "statsmodels"]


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
