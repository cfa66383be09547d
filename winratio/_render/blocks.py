"""What a report has beside its tables: headings, paragraphs, captions and figures.

Each renders itself with the methods that a `Table` has.
"""

import base64
import html
import textwrap
from typing import Literal, NamedTuple

from winratio._base.wording import one_line, with_true_minus
from winratio._render import latex

WIDTH = 78
Role = Literal["header", "heading", "subheading", "paragraph", "caption", "footnote", "reference"]
_TAGS = {"heading": "h2", "subheading": "h3"}
_LATEX = {
    "heading": r"\section*{%s}",
    "subheading": r"\subsection*{%s}",
    "caption": r"\medskip\noindent\textbf{%s}\nopagebreak",
    "footnote": r"{\noindent\footnotesize %s\par}",
    "reference": r"{\noindent\hangindent=1.5em %s\par}",
}


class Text(NamedTuple):
    """A caption has the `kind` of thing that it names, "Table" or "Figure", and any `number`."""

    role: Role
    text: str
    kind: str = ""
    number: int = 0
    # The appendix has numbers of its own, which start with a letter.
    series: str = ""

    @property
    def line(self) -> str:
        text = one_line(self.text)
        return f"{self.kind} {self.series}{self.number}. {text}".strip() if self.number else text

    def as_text(self) -> str:
        text = textwrap.fill(self.line, WIDTH, break_on_hyphens=False)
        underline = {"heading": "=", "subheading": "-"}.get(self.role)
        return f"{text}\n{underline * min(len(text), WIDTH)}" if underline else text

    def as_html(self) -> str:
        tag = _TAGS.get(self.role, "p")
        return f'<{tag} class="{self.role}">{html.escape(with_true_minus(self.line))}</{tag}>'

    def as_latex_tabular(self) -> str:
        return _LATEX.get(self.role, "%s") % latex.escaped(self.line)


class Figure(NamedTuple):
    """A picture at print resolution, with its width on the page in inches."""

    png: bytes
    inches: float
    description: str
    number: int = 0

    def as_text(self) -> str:
        return "[The figure is in the Word and HTML forms of this report.]"

    def as_html(self) -> str:
        source = f"data:image/png;base64,{base64.b64encode(self.png).decode()}"
        size = f"width: {self.inches:.2f}in; max-width: 100%"
        return (
            f'<img alt="{html.escape(one_line(self.description))}" style="{size}" src="{source}">'
        )

    def as_latex_tabular(self) -> str:
        """LaTeX cannot hold a picture, so it looks for a file, and shows a frame without one."""
        name = f"figure-{self.number}.pdf"
        picture = rf"\includegraphics[width=\linewidth]{{{name}}}"
        frame = rf"\fbox{{Save this figure as {name}.}}"
        return rf"\noindent\IfFileExists{{{name}}}{{{picture}}}{{{frame}}}"
