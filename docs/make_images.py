"""Redraw the manual's images from the examples beside which they stand.

python docs/make_images.py [page ...]
"""

import doctest
import os
import re
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parent

if __name__ == "__main__":
    os.chdir(tempfile.mkdtemp())  # Some examples write files.
    for page in sorted(DOCS.glob("*.md")):
        text, names = page.read_text("utf-8"), {}
        if (
            page.name == "index.md"
            or "images/" not in text
            or page.stem not in (sys.argv[1:] or [page.stem])
        ):
            continue
        for block in re.findall(r"```pycon\n(.*?)```", text, re.DOTALL):
            for example in doctest.DocTestParser().get_examples(block):
                exec(example.source, names)
        # Each image is named after the variable that holds its axes.
        for name in re.findall(r"images/(\w+)\.png", text):
            names[name].figure.savefig(DOCS / "images" / f"{name}.png", dpi=110)
