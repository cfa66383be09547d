"""Word documents. python-docx escapes all text, so the user's text stays text.

Where python-docx has no public call, its XML is written directly. The tests read each of those
back, and so show if a release of it changes.
"""

import contextlib
import io
import os
import shutil
import uuid
from collections.abc import Iterable, Sequence
from copy import deepcopy
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any, TypeAlias

from winratio._base.messages import shown
from winratio._base.wording import INDENT, one_line, with_true_minus
from winratio._render.blocks import Figure, Text
from winratio._render.table import Table

# It fits both A4 and US Letter.
INCHES = 6.5
_LANDSCAPE_INCHES = 9.2
_MARGIN_INCHES = 0.04
_CHARACTERS_AN_INCH = 16.5
_ROWS_ON_A_PAGE = 25
# python-docx holds about 3 kB for each cell.
MAX_CELLS = 3_000_000
_STYLES = {
    "title": "Title",
    "heading": "Heading 1",
    "subheading": "Heading 2",
    "paragraph": "Normal",
    "caption": "Caption",
    "footnote": "Table Footnote",
    "reference": "Bibliography",
    "cell": "Table Text",
    "header": "Header",
    "footer": "Footer",
}
Destination: TypeAlias = str | os.PathLike[str] | IO[bytes]


def write(
    title: str,
    header: str,
    blocks: Sequence[Table | Text | Figure],
    path: Destination,
    landscape: bool,
) -> None:
    if not (isinstance(path, str | os.PathLike) or hasattr(path, "write")):
        raise TypeError(f"path must be a file's name or an open binary file, not {shown(path)}.")
    _check_size(blocks)
    document = _new_document(one_line(title), landscape)
    _add_header_and_footer(document, header)
    style_ids = {role: document.styles[name].style_id for role, name in _STYLES.items()}
    for before, block in zip([None, *blocks], blocks, strict=False):
        if isinstance(block, Text):
            _add_text(document, block, style_ids[block.role])
        elif isinstance(block, Figure):
            _add_figure(document, block)
        else:
            # Word joins two tables that have no paragraph between them.
            if block.title or not isinstance(before, Text):
                heading = document.add_paragraph()
                set_style(heading, style_ids["caption"])
                heading.add_run(block.title or "")
                heading.paragraph_format.keep_with_next = True
            inches = _LANDSCAPE_INCHES if landscape else INCHES
            _add_table(document, block, inches, style_ids["cell"])
    content = io.BytesIO()
    document.save(content)
    _save(content.getvalue(), path)


def _check_size(blocks: Sequence[Table | Text | Figure]) -> None:
    n_cells = sum(len(line) for each in blocks if isinstance(each, Table) for line in each.lines)
    if n_cells > MAX_CELLS:
        raise ValueError(
            f"A Word file may have {MAX_CELLS:,} cells, and these tables have {n_cells:,}. Select "
            "the columns that readers need, or use as_html() or as_csv()."
        )


def _new_document(title: str, landscape: bool) -> Any:
    try:
        import docx
        from docx.enum.section import WD_ORIENT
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
    section = document.sections[0]
    section.left_margin = section.right_margin = Inches(0.85)
    if landscape:
        section.orientation = WD_ORIENT.LANDSCAPE
        section.page_width, section.page_height = section.page_height, section.page_width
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
        "header": (8, 0, 0),
        "footer": (8, 0, 0),
    }
    for role, (size, before, after) in measures.items():
        if _STYLES[role] not in styles:
            styles.add_style(_STYLES[role], WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
        style = styles[_STYLES[role]]
        # The template's headings name a font of its theme, which would win over ours.
        drop_theme_fonts(style)
        style.font.name, style.font.size, style.font.color.rgb = (
            "Arial",
            Pt(size),
            RGBColor(0, 0, 0),
        )
        style.paragraph_format.space_before = Pt(before)
        style.paragraph_format.space_after = Pt(after)
        style.paragraph_format.line_spacing = 1.1 if role == "paragraph" else 1


def _add_header_and_footer(document: Any, header: str) -> None:
    from docx.enum.text import WD_ALIGN_PARAGRAPH

    section = document.sections[0]
    if header:
        section.header.paragraphs[0].text = header
    footer = section.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    for text, field in (("Page ", "PAGE"), (" of ", "NUMPAGES")):
        footer.add_run(text)
        add_field(footer, field, "1")


def _add_text(document: Any, block: Text, style_id: str) -> None:
    paragraph = document.add_paragraph()
    set_style(paragraph, style_id)
    if block.kind:
        paragraph.paragraph_format.keep_with_next = block.kind == "Table"
    if not block.number:
        paragraph.add_run(with_true_minus(block.line))
        return
    # A field numbers the caption, so that Word can renumber it and refer to it.
    paragraph.add_run(f"{block.kind} {block.series}")
    add_field(paragraph, f"SEQ {block.kind}{block.series} \\* ARABIC", str(block.number))
    paragraph.add_run(f". {one_line(block.text)}")


def _add_figure(document: Any, figure: Figure) -> None:
    from docx.shared import Inches

    paragraph = document.add_paragraph()
    paragraph.paragraph_format.keep_with_next = True
    picture = paragraph.add_run().add_picture(io.BytesIO(figure.png), Inches(figure.inches))
    describe(picture, one_line(figure.description))


def _add_table(document: Any, table: Table, inches: float, style_id: str) -> None:
    from docx.shared import Inches

    # A cell's margins take a fixed width, which a narrow column would otherwise lack.
    shares = table.shares_of_the_width(round(_CHARACTERS_AN_INCH * inches))
    margins = min(_MARGIN_INCHES, inches / len(shares) / 2)
    made = document.add_table(rows=0, cols=len(shares))
    made.autofit = False
    for column, share in zip(made.columns, shares, strict=True):
        column.width = Inches(margins + (inches - margins * len(shares)) * share)
    # Formatting a row takes far longer than copying one that looks the same.
    first_rows: dict[tuple[bool, ...], Any] = {}
    for place, line in enumerate(table.lines):
        is_first, is_last = place == 0, place == len(table.lines) - 1
        look = (is_first, is_last, *(text.startswith(INDENT) for text in line))
        if look in first_rows:
            row = copy_row(first_rows[look])
        else:
            row = first_rows[look] = _add_empty_row(made, table, place, style_id)
        fill_row(row, map(with_true_minus, line))


def _add_empty_row(made: Any, table: Table, place: int, style_id: str) -> Any:
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.shared import Inches

    is_header = table.has_headers and place == 0
    is_last = place == len(table.lines) - 1
    fits_a_page = table.has_headers and len(table.lines) <= _ROWS_ON_A_PAGE
    row = made.add_row()
    if table.has_headers:
        keep_whole(row, repeats_on_each_page=is_header)
    for k, (cell, text) in enumerate(zip(row.cells, table.lines[place], strict=True)):
        paragraph = cell.paragraphs[0]
        set_style(paragraph, style_id)
        run = paragraph.add_run()
        if is_header or (fits_a_page and not is_last):
            paragraph.paragraph_format.keep_with_next = True
        if text.startswith(INDENT):  # Its further lines are set in as far.
            paragraph.paragraph_format.left_indent = Inches(0.125)
            paragraph.paragraph_format.first_line_indent = Inches(-0.125)
        if table.is_numeric(k):
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        if is_header:
            run.bold = True
            rule(cell, ["top", "bottom"])
        elif table.has_headers and is_last:
            rule(cell, ["bottom"])
    return row._tr


def _save(content: bytes, destination: Destination) -> None:
    """Write it whole, or not at all."""
    if not isinstance(destination, str | os.PathLike):
        _write_all(content, destination)
        return
    path = Path(destination)
    if path.exists() and not path.is_file():  # A pipe or a device must stay what it is.
        path.write_bytes(content)
    else:
        _replace_file(path.resolve(), content)


def _write_all(content: bytes, file: IO[bytes]) -> None:
    """An unbuffered file may take only a part at a time, and says how much."""
    while content:
        n_taken = file.write(content)
        if n_taken == 0 or (n_taken is None and isinstance(file, io.RawIOBase)):
            raise OSError("The file takes no more bytes. Pass a path, or a buffered file.")
        content = content[n_taken:] if isinstance(n_taken, int) else b""


def _replace_file(path: Path, content: bytes) -> None:
    """Write beside the file and then rename, so that a failure leaves the old one whole."""
    if path.exists():
        # Renaming would pass over a file that is read-only.
        path.open("ab").close()
    elif not path.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {shown(str(path.parent))}. Make it first.")
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    # The draft is never open to more readers than the file that it replaces.
    mode = path.stat().st_mode & 0o777 if path.exists() else 0o666
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    except OSError as error:
        if error.filename is None:
            raise
        # The user knows nothing of the draft.
        raise type(error)(error.errno, error.strerror, str(path)) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def add_field(paragraph: Any, instruction: str, shown: str) -> None:
    """Word works out a field's text, and has `shown` until it does."""
    paragraph.add_run()._r.append(_element("fldChar", fldCharType="begin"))
    code = _element("instrText")
    code.set("{http://www.w3.org/XML/1998/namespace}space", "preserve")
    code.text = f" {instruction} "
    paragraph.add_run()._r.append(code)
    paragraph.add_run()._r.append(_element("fldChar", fldCharType="separate"))
    paragraph.add_run(shown)
    paragraph.add_run()._r.append(_element("fldChar", fldCharType="end"))


def drop_theme_fonts(style: Any) -> None:
    for fonts in style.element.xpath("./w:rPr/w:rFonts"):
        fonts.getparent().remove(fonts)


def set_style(paragraph: Any, style_id: str) -> None:
    """The public setter searches all styles each time, which is most of a document's time."""
    paragraph._p.style = style_id


def describe(picture: Any, text: str) -> None:
    """Give it the text that a screen reader says."""
    picture._inline.docPr.set("descr", text)


def keep_whole(row: Any, *, repeats_on_each_page: bool) -> None:
    properties = row._tr.get_or_add_trPr()
    properties.append(_element("cantSplit"))
    if repeats_on_each_page:
        properties.append(_element("tblHeader"))


def copy_row(row: Any) -> Any:
    """Add a copy at the end of its table."""
    copy = deepcopy(row)
    row.getparent().append(copy)
    return copy


def fill_row(row: Any, texts: Iterable[str]) -> None:
    for run, text in zip(row.xpath(".//w:r"), texts, strict=True):
        run.text = text


def rule(cell: Any, sides: list[str]) -> None:
    borders = _element("tcBorders")
    borders.extend(_element(side, val="single", sz="6") for side in sides)
    cell._tc.get_or_add_tcPr().append(borders)


def _element(name: str, **attributes: str) -> Any:
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    return OxmlElement(f"w:{name}", {qn(f"w:{key}"): value for key, value in attributes.items()})
