"""Word documents. python-docx escapes all text, so the user's text stays text."""

import io
import os
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from winratio._messages import shown
from winratio._summaries.blocks import Figure, Text
from winratio._summaries.files import Destination, save
from winratio._summaries.table import Table
from winratio._words.wording import one_line

# It fits both A4 and US Letter.
INCHES = 6.5
_MARGIN_INCHES = 0.18
_ROWS_ON_A_PAGE = 25
_STYLES = {
    "title": "Title",
    "heading": "Heading 1",
    "subheading": "Heading 2",
    "paragraph": "Normal",
    "caption": "Caption",
    "footnote": "Table Footnote",
    "reference": "Bibliography",
    "cell": "Table Text",
}


def write(title: str, blocks: Sequence[Table | Text | Figure], path: Destination) -> None:
    if not (isinstance(path, str | os.PathLike) or hasattr(path, "write")):
        raise TypeError(f"path must be a file's name or an open binary file, not {shown(path)}.")
    document = _new_document(one_line(title))
    for before, block in zip([None, *blocks], blocks, strict=False):
        if isinstance(block, Text):
            _add_text(document, block)
        elif isinstance(block, Figure):
            _add_figure(document, block)
        else:
            # Word joins two tables that have no paragraph between them.
            if block.title or not isinstance(before, Text):
                heading = document.add_paragraph(style=_STYLES["caption"])
                heading.add_run(block.title or "")
                heading.paragraph_format.keep_with_next = True
            _add_table(document, block)
    content = io.BytesIO()
    document.save(content)
    save(content.getvalue(), path)


def _new_document(title: str) -> Any:
    try:
        import docx
        from docx.shared import Inches
    except ImportError as error:
        raise ImportError(
            "to_docx needs python-docx. Run: pip install python-docx, or install winratio with its "
            "extra 'word'."
        ) from error
    document = docx.Document()
    properties = document.core_properties
    properties.title = title[:255]
    properties.author = properties.comments = properties.last_modified_by = ""
    properties.created = properties.modified = datetime.now(UTC)
    document.sections[0].left_margin = document.sections[0].right_margin = Inches(0.85)
    _set_styles(document.styles)
    document.add_paragraph(title, _STYLES["title"])
    return document


def _set_styles(styles: Any) -> None:
    from docx.enum.style import WD_STYLE_TYPE
    from docx.shared import Pt, RGBColor

    # The size of the type, and the space before and after, in points.
    measures = {
        "title": (18, 0, 10),
        "heading": (13, 16, 4),
        "subheading": (11, 10, 3),
        "paragraph": (10, 6, 6),
        "caption": (9.5, 10, 4),
        "footnote": (8, 2, 0),
        "reference": (9, 0, 3),
        "cell": (9, 1.5, 1.5),
    }
    for role, (size, before, after) in measures.items():
        if _STYLES[role] not in styles:
            styles.add_style(_STYLES[role], WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
        style = styles[_STYLES[role]]
        # The template's headings name a font of its theme, which would win over ours.
        style.element.get_or_add_rPr()._remove_rFonts()
        style.font.name, style.font.size, style.font.color.rgb = (
            "Arial",
            Pt(size),
            RGBColor(0, 0, 0),
        )
        style.paragraph_format.space_before = Pt(before)
        style.paragraph_format.space_after = Pt(after)
        style.paragraph_format.line_spacing = 1.1 if role == "paragraph" else 1


def _add_text(document: Any, block: Text) -> None:
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    paragraph = document.add_paragraph(style=_STYLES[block.role])
    if not block.kind:
        paragraph.add_run(block.line)
        return
    # A field numbers the caption, so that Word can renumber it and refer to it.
    paragraph.add_run(f"{block.kind} ")
    for step in ("begin", "instruction", "separate", "number", "end"):
        run = paragraph.add_run(str(block.number) if step == "number" else "")._r
        if step == "instruction":
            run.append(OxmlElement("w:instrText", {qn("xml:space"): "preserve"}))
            run[-1].text = f" SEQ {block.kind} \\* ARABIC "
        elif step != "number":
            run.append(OxmlElement("w:fldChar", {qn("w:fldCharType"): step}))
    paragraph.add_run(f". {one_line(block.text)}")
    paragraph.paragraph_format.keep_with_next = block.kind == "Table"


def _add_figure(document: Any, figure: Figure) -> None:
    from docx.shared import Inches

    paragraph = document.add_paragraph()
    paragraph.paragraph_format.keep_with_next = True
    picture = paragraph.add_run().add_picture(io.BytesIO(figure.png), Inches(figure.inches))
    picture._inline.docPr.set("descr", one_line(figure.description))


def _add_table(document: Any, table: Table) -> None:
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.oxml import OxmlElement
    from docx.shared import Inches

    # A cell's margins take a fixed width, which a narrow column would otherwise lack.
    shares = table.shares_of_the_width()
    margins = min(_MARGIN_INCHES, INCHES / len(shares) / 2)
    widths = [Inches(margins + (INCHES - margins * len(shares)) * share) for share in shares]
    made = document.add_table(rows=0, cols=len(widths))
    made.autofit = False
    style_id = document.styles[_STYLES["cell"]].style_id
    fits_a_page = table.has_headers and len(table.lines) <= _ROWS_ON_A_PAGE
    for column, width in zip(made.columns, widths, strict=True):
        column.width = width
    for place, line in enumerate(table.lines):
        is_header = table.has_headers and place == 0
        is_last = place == len(table.lines) - 1
        row = made.add_row()
        if table.has_headers:
            row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit"))
        if is_header:
            row._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))
        for k, (cell, text) in enumerate(zip(row.cells, line, strict=True)):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = style_id
            paragraph.add_run(text).bold = is_header
            paragraph.paragraph_format.keep_with_next = is_header or (fits_a_page and not is_last)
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
