"""The parts of a report that are matplotlib figures."""

import io
import re
import struct
import textwrap
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from winratio._summaries.blocks import Figure
from winratio._summaries.style import JournalStyle
from winratio._summaries.word import INCHES
from winratio._trial_report.document import Document
from winratio._words.wording import one_line

_DOTS_AN_INCH = 300
_TALLEST_INCHES = 8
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


def add_figure(document: Document, figure: Any) -> None:
    content = io.BytesIO()
    with _labelled(getattr(figure, "figure", figure), document.style):
        figure.savefig(content, format="png", dpi=_DOTS_AN_INCH, bbox_inches="tight")
    png = content.getvalue()
    width, height = np.array(struct.unpack(">II", png[16:24])) / _DOTS_AN_INCH
    inches = min(width, INCHES, _TALLEST_INCHES * width / height)
    document.add_figure(
        document.heading, Figure(png, float(inches), document.heading or "A figure")
    )
    axes = getattr(figure, "figure", figure).axes
    methods = [each for ax in axes for each in getattr(ax, "winratio_methods", ())]
    if methods:
        document.add_statements("Methods.", list(dict.fromkeys(methods)))


@contextmanager
def _labelled(figure: Any, style: JournalStyle) -> Iterator[None]:
    """Put the labels in place of whole names, and afterwards give the user the figure as it was."""
    from matplotlib.text import Text
    from matplotlib.ticker import FuncFormatter

    with ExitStack() as undo:
        for text in figure.findobj(Text):
            before = text.get_text()
            after = _with_labels(before, style.label, style)
            if after != before:
                undo.callback(text.update, {"text": before, "parse_math": text.get_parse_math()})
                text.update({"text": after, "parse_math": False})
        # The ticks are written anew at every drawing.
        for ax in figure.axes:
            formatter = ax.yaxis.get_major_formatter()
            label = style.name if hasattr(ax, "winratio_arms") else style.label
            if isinstance(formatter, FuncFormatter):
                undo.callback(setattr, formatter, "func", formatter.func)
                formatter.func = lambda *tick, own=formatter.func, label=label: _with_labels(
                    str(own(*tick)), label, style
                )
        yield


def _with_labels(text: str, label: Callable[[str], str], style: JournalStyle) -> str:
    pieces, found = _BETWEEN_NAMES.split(text), []
    for before, piece in zip(["", *pieces], pieces, strict=False):
        # After a number or a colon stands a tier or a level, and never an arm.
        words = style.name(piece) if before.endswith((". ", ": ")) else label(piece)
        width = 24 if len(pieces) <= 3 else 60
        found.append(piece if words == piece else textwrap.fill(one_line(words), width))
    return "".join(found)
