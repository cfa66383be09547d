"""Write the manual's bibliography from the sources that reports cite."""

import textwrap
from pathlib import Path

from winratio._base import sources

PAGE = Path(__file__).with_name("bibliography.md")
START = """\
Which works should I cite? Cite Anderson and Verbeeck for the exact variances, and the source of
each option that you used. [The report](report.md) lists those for you. The pages and the docstrings
cite the works below by their authors and year. Anderson and Verbeeck's appeared as a preprint in
2019, and is also cited by that year."""
END = """\
The three real data sets come from Terry Therneau's R package survival. The colon cancer trial is
that of Laurie and others (1989) and Moertel and others (1990)."""


def entry(name, source):
    link = f" [doi:{source.doi}](https://doi.org/{source.doi})" if source.doi else ""
    return f'<a id="{name.lower().replace("_", "-")}"></a>{source.reference}{link}'


def page():
    works = sorted(vars(sources).items())
    entries = [entry(name, each) for name, each in works if isinstance(each, sources.Source)]
    paragraphs = [
        textwrap.fill(text, 120, break_long_words=False, break_on_hyphens=False)
        for text in ("# Bibliography", START, *entries, END)
    ]
    return "\n\n".join(paragraphs) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
