"""The parts of a report that are matplotlib figures."""

import io
import re
import struct
import textwrap
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import numpy as np

from winratio._base.messages import warn
from winratio._base.statements import ADVICE
from winratio._base.wording import one_line
from winratio._fit.summaries.style import JournalStyle
from winratio._render.blocks import Figure
from winratio._render.word import INCHES
from winratio._reporting.document import Document

# On the page, as journals ask.
_DOTS_AN_INCH = 300
_FEWEST_DOTS = 20
_TALLEST_INCHES = 8
# Type of 10 points is then under 5.
_SMALLEST_SCALE = 0.5
# What stands between the names in the package's own figures, such as "1. death" or "High against
# Low".
_BETWEEN_NAMES = re.compile(r"(^\d+\. |: | against |[Ff]avours | \u2192| \(| /\n|\n)")


def figure_of(part: Any) -> Any:
    """Return the matplotlib figure that a part is or belongs to; None if it is something else."""
    if isinstance(part, np.ndarray) and part.dtype == object and part.size:
        part = part.flat[0]
    while not hasattr(part, "savefig") and type(part).__module__.startswith(("matplotlib", "mpl")):
        if getattr(part, "figure", part) is part:
            return None
        part = part.figure
    return part if hasattr(part, "savefig") else None


def _cropped_png(figure: Any) -> tuple[bytes, float]:
    """Return the picture, and its dots an inch before it is shrunk to the page.

    savefig would draw the figure once more, just to lay it out and to find its edges.
    """
    engine, own_dots, content = figure.get_layout_engine(), figure.dpi, io.BytesIO()
    try:
        figure.set_dpi(_dots_for(*figure.get_size_inches()))  # The width of text depends on it.
        if engine is not None:
            engine.execute(figure)
            figure.set_layout_engine(None)
        edges = figure.get_tightbbox().padded(0.1)
        dots = max(figure.dpi, _dots_for(*edges.size))
        figure.savefig(
            content, format="png", dpi=dots, bbox_inches=edges, pil_kwargs={"compress_level": 1}
        )
    finally:
        figure.set_dpi(own_dots)
        if engine is not None:
            figure.set_layout_engine(engine)
    return content.getvalue(), dots


def _dots_for(width: float, height: float) -> float:
    """A figure that must shrink needs fewer dots, and a tall one would take gigabytes with all."""
    return max(np.ceil(_DOTS_AN_INCH * _scale_on_the_page(width, height)), _FEWEST_DOTS)


def add_figure(document: Document, figure: Any) -> None:
    whole = getattr(figure, "figure", figure)
    with _labelled(whole, document.style):
        png, dots = _cropped_png(whole)
    width, height = np.array(struct.unpack(">II", png[16:24])) / dots
    scale = _scale_on_the_page(width, height)
    if scale < _SMALLEST_SCALE:
        warn(
            "shrunk-figure",
            f"A figure of {width:.0f} by {height:.0f} inches is shrunk to {scale:.0%} to fit the "
            f"page, which is too small to read. {ADVICE}Split it into several, such as 35 rows of "
            "a forest each.",
        )
    description = document.heading or "A figure"
    document.add_figure(document.heading, Figure(png, float(width * scale), description))
    methods = [each for ax in whole.axes for each in getattr(ax, "winratio_methods", ())]
    if methods:
        document.add_statements("Methods.", list(dict.fromkeys(methods)))


def _scale_on_the_page(width: float, height: float) -> float:
    return min(1, INCHES / width, _TALLEST_INCHES / height)


@contextmanager
def _labelled(figure: Any, style: JournalStyle) -> Iterator[None]:
    """Put the labels in place of whole names, and afterwards give the user the figure as it was.

    The package's own figures say which column a level is of: a text as its `winratio_column`, and
    the rows of some axes as their `winratio_columns`.
    """
    from matplotlib.category import StrCategoryFormatter
    from matplotlib.text import Text
    from matplotlib.ticker import FixedFormatter, FuncFormatter

    def of_tick(place: float, number: int, own: Any, columns: dict[float, Any]) -> str:
        text = own(place, number)
        return _with_labels(str(text), columns.get(place), style)

    with ExitStack() as undo:
        for text in figure.findobj(Text) if style.labels else ():
            before = text.get_text()
            after = _with_labels(before, getattr(text, "winratio_column", None), style)
            if after != before:
                undo.callback(text.update, {"text": before, "parse_math": text.get_parse_math()})
                text.update({"text": after, "parse_math": False})
        # The ticks are written anew at every drawing.
        for ax in figure.axes if style.labels else ():
            for axis, columns in ((ax.xaxis, {}), (ax.yaxis, getattr(ax, "winratio_columns", {}))):
                own = axis.get_major_formatter()
                if isinstance(own, FuncFormatter | FixedFormatter | StrCategoryFormatter):
                    undo.callback(setattr, axis.major, "formatter", own)
                    axis.major.formatter = FuncFormatter(partial(of_tick, own=own, columns=columns))
        yield


def _with_labels(text: str, column: Any, style: JournalStyle) -> str:
    pieces, found = _BETWEEN_NAMES.split(text), []
    for k, piece in enumerate(pieces):
        before = pieces[k - 1] if k else ""
        if before == ": " or column is not None:
            words = style.name(piece, pieces[k - 2] if before == ": " else column)
        elif before.endswith(". "):  # After a number stands a tier, and never an arm.
            words = style.name(piece)
        else:
            words = style.arm_alone(piece) if not piece.isdigit() else piece
        width = 24 if len(pieces) <= 3 else 60
        found.append(piece if words == piece else textwrap.fill(one_line(words), width))
    return "".join(found)
