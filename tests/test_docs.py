import doctest
import re
import runpy
from pathlib import Path

import pytest

import winratio

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "pycon")], ids=lambda p: p.name
)
def test_examples_print_what_they_show(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, str(page), 0
    )
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(
        examples
    )
    assert attempted
    assert not failed


def test_the_readmes_example_prints_what_it_shows(capsys):
    assert [page for page in PAGES if blocks(page, "python")] == PAGES[:1]
    [code], [output] = blocks(PAGES[0], "python"), blocks(PAGES[0], "text")
    exec(code, {})
    assert capsys.readouterr().out == output


@pytest.mark.parametrize(
    ("number", "phrase"),
    [
        (1, "43,718 wins and 29,772 losses\nWin ratio 1.468 (1.169 to 1.844)"),
        (2, "Missing KCCQ is worst"),
        (3, "bootstrap, 108 samples"),
        (4, "The interval includes 1"),
        (5, "With a correlation of 0.7:"),
        (6, "Continue: the statistic has crossed no bound."),
    ],
)
def test_tutorials(capsys, number, phrase, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [script] = ROOT.glob(f"tutorials/{number:02}_*.py")
    runpy.run_path(str(script), run_name="__main__")
    assert " ".join(phrase.split()) in " ".join(capsys.readouterr().out.split())


def test_the_reference_has_every_public_name():
    listed = re.findall(r"^::: (.*)", (ROOT / "docs/reference.md").read_text("utf-8"), re.MULTILINE)
    modules = [winratio, winratio.planning, winratio.reshape, winratio.plotting, winratio.datasets]
    public = [
        f"{module.__name__}.{name}"
        for module in modules
        for name in module.__all__
        if callable(getattr(module, name))
    ]
    assert sorted(listed) == sorted(public)


def test_the_bibliography_is_made_from_the_sources_that_reports_cite():
    page = runpy.run_path(str(ROOT / "docs/make_bibliography.py"))["page"]()
    assert (ROOT / "docs/bibliography.md").read_text("utf-8") == page


@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/recipes*.md")), ids=lambda page: page.name)
def test_each_recipe_has_at_most_ten_lines(page):
    _, *recipes = blocks(page, "pycon")
    sizes = [len(re.findall(r"^(>>>|\.\.\.) ", recipe, re.MULTILINE)) for recipe in recipes]
    assert 0 < max(sizes) <= 10
