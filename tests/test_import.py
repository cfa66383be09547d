"""A plain fit loads little, and every public name can still be reached."""

import inspect
import re
import subprocess
import sys

import winratio as w

SCRIPT = """
import sys, winratio
winratio.WinRatioTest().fit([[k % 7] for k in range(100)], [0, 1] * 50).conf_int()
heavy = ["statsmodels", "matplotlib", "docx", "winratio.planning", "winratio._render.table"]
print([name for name in heavy if name in sys.modules])
print([name for name in dir(winratio) if not hasattr(winratio, name)])
print(hasattr(winratio, "unknown") or not set(winratio.__all__) <= set(dir(winratio)))
"""


def test_a_plain_fit_loads_only_what_it_uses():
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=True
    )
    assert done.stdout.split() == ["[]", "[]", "False"]


def public_callables():
    for module in (w, w.planning, w.plotting, w.reshape, w.datasets):
        for thing in filter(callable, (getattr(module, name) for name in module.__all__)):
            if not inspect.isclass(thing):
                yield thing
            elif not issubclass(thing, Warning):
                methods = inspect.getmembers(thing, inspect.isfunction)
                own = [f for name, f in methods if name[0] != "_" or name == "__init__"]
                yield from (each for each in own if each.__module__.startswith("winratio"))


def test_signatures_fit_on_a_screen():
    for function in public_callables():
        text = str(inspect.signature(function))
        assert "numpy._" not in text, function
        assert len(text) < (1000 if function.__name__ == "__init__" else 600), function


def test_every_returned_type_is_exported():
    exported = {*w.__all__, *w.planning.__all__}
    for function in public_callables():
        returned = function.__annotations__.get("return")
        names = re.findall(r"\b[A-Z]\w+", getattr(returned, "__name__", str(returned)))
        assert set(names) <= {*exported, "DataFrame", "Series", "Axes", "Any", "None"}, function


def test_help_explains_every_public_name():
    classes = [getattr(module, name) for module in (w, w.planning) for name in module.__all__]
    functions = [each for each in public_callables() if each.__name__ != "__init__"]
    for thing in [*filter(inspect.isclass, classes), *functions]:
        text = inspect.cleandoc(thing.__doc__ or "")
        assert ">>>" in text, thing
        if thing is w.WinRatioWarning:
            continue
        signature = inspect.signature(thing)
        headings = " ".join(re.findall(r"^([\w, ]+?)(?: : .*)?\n    ", text, re.MULTILINE))
        for name in signature.parameters:
            assert name == "self" or name[0] == "_" or name in re.findall(r"\w+", headings), (
                thing,
                name,
            )
        if inspect.isfunction(thing) and signature.return_annotation not in (None, "None"):
            assert "Returns\n---" in text, thing
