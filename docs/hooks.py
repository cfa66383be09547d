"""What the site's build adds: tutorials with their output, the changelog, and typeset formulas."""

import contextlib
import html
import io
import re
import tempfile
from pathlib import Path

import matplotlib
from latex2mathml.converter import convert
from matplotlib import pyplot
from properdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[1]
REFERENCE = (ROOT / "docs/reference.md").read_text("utf-8")
NAME = re.compile(r"^::: (.*)\.(\w+)$", re.MULTILINE)
SEE_ALSO = re.compile(r'(?s)<details class="see-also".*?</details>')
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files, config):
    matplotlib.use("Agg")
    generated = {
        "changelog.md": (ROOT / "CHANGELOG.md").read_text("utf-8").replace("](docs/", "](")
    }
    for group in REFERENCE.split("\n## "):
        names = NAME.findall(group)
        for module, name in names:
            others = [other for _, other in names if other != name]
            page = f"---\ntitle: {name}\n---\n\n::: {module}.{name}\n"
            generated[f"reference/{name}.md"] = page + links(name, others)
    for script in sorted(ROOT.glob("tutorials/*.py")):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            generated |= run_tutorial(script)
    for path, content in generated.items():
        files.append(File.generated(config, path, content=content))
    return files


def links(name, others):
    """Lead from a public name to the others of its kind, and to the guides that link to it."""
    related = ", ".join(f"[`{other}`]({other}.md)" for other in others)
    guides = []
    for page in sorted(ROOT.glob("docs/*.md")):
        text = page.read_text("utf-8")
        if f"](reference/{name}.md)" in text:
            title = text.partition("\n")[0].removeprefix("# ")
            guides.append(f"[{title}](../{page.name})")
    in_guides = f"In the guides: {'; '.join(guides)}." if guides else ""
    return f"\n## Related pages\n\n{related}.\n\n{in_guides}\n"


def run_tutorial(script):
    """Return the tutorial's page and its figures, by their paths."""
    parts, figures, names = [], {}, {}
    for cell in re.split(r"^# %%", script.read_text("utf-8"), flags=re.MULTILINE)[1:]:
        kind, _, body = cell.partition("\n")
        if "markdown" in kind:
            parts.append(re.sub(r"^# ?", "", body, flags=re.MULTILINE))
            continue
        parts.append(f"```python\n{body.strip()}\n```")
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(body, names)
        if printed.getvalue():
            parts.append(f"```text\n{printed.getvalue().rstrip()}\n```")
        for number in pyplot.get_fignums():
            name, content = f"{script.stem}_{len(figures) + 1}.png", io.BytesIO()
            pyplot.figure(number).savefig(content, dpi=110)
            figures[f"tutorials/{name}"] = content.getvalue()
            parts.append(f"![The figure that this code draws]({name})")
        pyplot.close("all")
    parts.append(f"This page is the script `tutorials/{script.name}`, with its output.")
    return {f"tutorials/{script.stem}.md": "\n\n".join(parts), **figures}


def on_page_markdown(markdown, page, **_):
    """The list of public names links to their pages."""
    if page.file.src_uri != "reference.md":
        return markdown
    return NAME.sub(r"- [`\2`](reference/\2.md)", markdown)


def with_links(see_also):
    """mkdocstrings leaves See Also as one paragraph of plain text."""
    public = {name for _, name in NAME.findall(REFERENCE)}

    def link(match):
        name = match[0].rpartition(".")[2]
        return f'<a href="../{name}/">{name}</a>' if name in public else match[0]

    def entry(match):
        return match[1].replace("\n", "<br>") + re.sub(r"[\w.]+", link, match[2]) + ":"

    return re.sub(r"(<p>|\n)([\w., ]+) :", entry, see_also[0])


def on_page_content(content, **_):
    """Browsers typeset MathML themselves, so the manual needs no script from the internet."""

    def typeset(match):
        display = "block" if match[1] == "div" else "inline"
        return convert(html.unescape(match[2]), display=display)

    return SEE_ALSO.sub(with_links, FORMULA.sub(typeset, content))
