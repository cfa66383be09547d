"""All that python-docx has no usable public call for, and that is written into its XML.

`tests/render/test_word.py` reads each of these back, and so shows if a release of it changes.
"""

from typing import Any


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
    """The public setter searches all styles each time, which is most of a long table's time."""
    paragraph._p.style = style_id


def describe(picture: Any, text: str) -> None:
    """Give it the text that a screen reader says."""
    picture._inline.docPr.set("descr", text)


def keep_whole(row: Any, *, repeats_on_each_page: bool) -> None:
    properties = row._tr.get_or_add_trPr()
    properties.append(_element("cantSplit"))
    if repeats_on_each_page:
        properties.append(_element("tblHeader"))


def rule(cell: Any, sides: list[str]) -> None:
    borders = _element("tcBorders")
    borders.extend(_element(side, val="single", sz="6") for side in sides)
    cell._tc.get_or_add_tcPr().append(borders)


def _element(name: str, **attributes: str) -> Any:
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    return OxmlElement(f"w:{name}", {qn(f"w:{key}"): value for key, value in attributes.items()})
