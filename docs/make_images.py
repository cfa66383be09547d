"""Redraw the manual's images from the examples beside which they stand."""

import doctest
import re
from pathlib import Path

DOCS = Path(__file__).parent

if __name__ == "__main__":
    for page in sorted(DOCS.glob("*.md")):
        text, names = page.read_text("utf-8"), {}
        if page.name == "index.md" or "images/" not in text:
            continue
        for block in re.findall(r"```pycon\n(.*?)```", text, re.DOTALL):
            for example in doctest.DocTestParser().get_examples(block):
                exec(example.source, names)
        # Each image is named after the variable that holds its axes.
        for name in re.findall(r"images/(\w+)\.png", text):
            names[name].figure.savefig(DOCS / "images" / f"{name}.png", dpi=110)
