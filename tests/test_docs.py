import doctest
import inspect
import os
import re
import runpy
import shutil
import subprocess
import sys
from operator import attrgetter
from pathlib import Path

import pytest

import winratio
from winratio.datasets import load_veteran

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
    assert [line.rstrip() for line in capsys.readouterr().out.splitlines()] == output.splitlines()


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


def test_the_reference_lists_each_argument_with_its_own_default():
    griffe = pytest.importorskip("griffe")
    extensions = griffe.load_extensions("dataclasses", str(ROOT / "docs/arguments.py"))
    package = griffe.load("winratio", docstring_parser="numpy", extensions=extensions)

    def defaults(name):
        [listed] = [each for each in package[name].docstring.parsed if each.kind == "parameters"]
        return {argument.name: argument.default for argument in listed.value}

    assert defaults("planning.Event")["risk, by"] is None
    assert defaults("planning.Event")["terminal"] == "False"
    assert defaults("WinDifferenceTest")["transform"] == "False"


def test_the_bibliography_is_made_from_the_sources_that_reports_cite():
    page = runpy.run_path(str(ROOT / "docs/make_bibliography.py"))["page"]()
    assert (ROOT / "docs/bibliography.md").read_text("utf-8") == page


@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/recipes*.md")), ids=lambda page: page.name)
def test_each_recipe_has_at_most_ten_lines(page):
    _, *recipes = blocks(page, "pycon")
    sizes = [len(re.findall(r"^(>>>|\.\.\.) ", recipe, re.MULTILINE)) for recipe in recipes]
    assert 0 < max(sizes) <= 10


def test_a_plain_fit_runs_the_functions_of_the_walk_through_in_its_order():
    page = (ROOT / "docs/how-it-works.md").read_text("utf-8")
    named = re.findall(r"`([\w/]+\.py): ([\w.]+)`", page)
    assert len(named) >= 8
    names = {}
    for example in doctest.DocTestParser().get_examples(
        blocks(ROOT / "docs/how-it-works.md", "pycon")[0]
    ):
        exec(example.source, names)
    test, entered = winratio.WinRatioTest(names["test"].endpoints), {}

    def note(frame, event, _):
        file = Path(frame.f_code.co_filename).as_posix().rpartition("/winratio/")[2]
        entered.setdefault((file, frame.f_code.co_qualname))

    sys.setprofile(note)
    try:
        test.fit(names["trial"], "arm").conf_int()
    finally:
        sys.setprofile(None)
    assert [each for each in entered if each in named] == named


def test_estimators_and_main_functions_have_notes_and_say_what_else_to_see():
    public = [getattr(winratio, name) for name in winratio.__all__]
    main = [each for each in public if inspect.isfunction(each) or hasattr(each, "fit")]
    for each in [*main, winratio.planning.plan_trial]:
        text = inspect.getdoc(each)
        assert "Notes\n---" in text, each
        entries = re.search(r"See Also\n-+\n(.*?)\n\n", text, re.DOTALL)[1]
        for name in re.findall(r"[\w.]+", " ".join(re.findall(r"(?m)^(.*) : ", entries))):
            home = winratio.planning if hasattr(winratio.planning, name) else winratio
            assert callable(attrgetter(name.removeprefix("winratio."))(home))


def test_the_script_for_r_writes_its_report(tmp_path):
    has_them = "quit(status = !(require(reticulate) && require(survival)))"
    rscript = shutil.which("Rscript")
    if not rscript or subprocess.run([rscript, "-e", has_them], check=False).returncode:
        pytest.skip("It needs R, with reticulate and survival.")
    [script] = blocks(ROOT / "docs/from-r.md", "r")
    (tmp_path / "trial.R").write_text(script)
    variables = os.environ | {"RETICULATE_PYTHON": sys.executable}
    printed = subprocess.check_output([rscript, "trial.R"], cwd=tmp_path, env=variables, text=True)
    endpoints = [winratio.TimeToEvent("time", "status", margin=20), "karno"]
    results = winratio.WinRatioTest(endpoints, treatment=2).fit(load_veteran(), "trt")
    assert f"{results.estimate:.3f}" in printed
    assert (tmp_path / "trial.docx").exists()


def test_the_qualifying_tests_are_collected_from_what_the_page_copies(tmp_path):
    commands = "".join(blocks(ROOT / "docs/qualification.md", "sh"))
    for name in re.search(r"^cp -r (.*) \S+$", commands, re.MULTILINE)[1].split():
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, tmp_path / name)
    ignored = re.findall(r"--ignore=\S+", commands)
    collect = [
        sys.executable,
        "-m",
        "pytest",
        "tests",
        "-q",
        "--assert=plain",
        "--collect-only",
        *ignored,
    ]
    subprocess.run(collect, cwd=tmp_path, check=True, capture_output=True)
    for path in tmp_path.glob("tests/**/*.py"):
        if f"--ignore={path.relative_to(tmp_path).as_posix()}" not in ignored:
            assert not re.search(r'/ "(docs|benchmarks|tutorials)', path.read_text("utf-8")), path
