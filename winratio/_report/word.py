"""A summary as Word tables. python-docx escapes all text, so the user's text stays text."""

import os
from collections.abc import Sequence
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from winratio._messages import shown

if TYPE_CHECKING:
    from winratio._report.rendering import Table

Destination: TypeAlias = str | os.PathLike[str] | IO[bytes]
# It fits both A4 and US Letter.
_INCHES = 6.5


def write(title: str, tables: Sequence["Table"], path: Destination) -> None:
    if not (isinstance(path, str | os.PathLike) or hasattr(path, "write")):
        raise TypeError(f"path must be a file's name or an open binary file, not {shown(path)}.")
    try:
        import docx
        from docx.shared import Inches, Pt
    except ImportError as error:
        raise ImportError(
            "to_docx needs python-docx. Run: pip install python-docx, or install winratio with its "
            "extra 'word'."
        ) from error
    document = docx.Document()
    document.core_properties.title = title
    document.core_properties.author = document.core_properties.comments = ""
    document.sections[0].left_margin = document.sections[0].right_margin = Inches(0.85)
    normal = document.styles["Normal"]
    normal.font.name, normal.font.size = "Arial", Pt(9)
    normal.paragraph_format.space_after = Pt(2)
    document.add_heading(title, level=1)
    for table in tables:
        # Word joins two tables that have no paragraph between them.
        heading = document.add_paragraph()
        heading.add_run(table.title or "").bold = True
        heading.paragraph_format.space_before = Pt(6)
        heading.paragraph_format.keep_with_next = True
        _add_table(document, table)
    document.save(os.fspath(path) if isinstance(path, os.PathLike) else path)


def _add_table(document: Any, table: "Table") -> None:
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.shared import Inches

    widths = [Inches(_INCHES * share) for share in table.shares_of_the_width()]
    made = document.add_table(rows=0, cols=len(widths))
    made.autofit = False
    for column, width in zip(made.columns, widths, strict=True):
        column.width = width
    for place, line in enumerate(table.lines):
        is_header = table.has_headers and place == 0
        is_last = place == len(table.lines) - 1
        row = made.add_row()
        for k, (cell, text) in enumerate(zip(row.cells, line, strict=True)):
            paragraph = cell.paragraphs[0]
            paragraph.add_run(text).bold = is_header
            paragraph.paragraph_format.keep_with_next = table.has_headers and not is_last
            if table.is_numeric(k):
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            if is_header:
                _rule(cell, ["top", "bottom"])
            elif table.has_headers and is_last:
                _rule(cell, ["bottom"])


def _rule(cell: Any, sides: list[str]) -> None:
    """python-docx has no call for a cell's borders."""
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    borders = OxmlElement("w:tcBorders")
    for side in sides:
        borders.append(OxmlElement(f"w:{side}", {qn("w:val"): "single", qn("w:sz"): "6"}))
    cell._tc.get_or_add_tcPr().append(borders)
