"""A package imports only from the rows above it."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

TESTS = Path(__file__).parent
PACKAGE = TESTS.parent / "winratio"
ROWS = [
    ["_base"],
    ["_core", "_data", "_render"],
    ["_endpoints"],
    ["_fit"],
    ["_analyses", "planning", "reshape", "datasets"],
    ["_reporting", "plotting"],
    ["_stored"],
]
ROW_OF = {name: number for number, row in enumerate(ROWS) for name in row}


def imports(folder):
    files = list(PACKAGE.glob(f"{folder}/**/*.py"))
    assert files
    for file in files:
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                yield f"{folder}/{file.name}", getattr(node, "module", node.names[0].name)


def test_every_package_has_its_row():
    assert {each.parent.name for each in PACKAGE.glob("*/__init__.py")} == set(ROW_OF)


@pytest.mark.parametrize("folder", ROW_OF)
def test_a_package_imports_only_from_the_rows_above_it(folder):
    barred = [name for name, row in ROW_OF.items() if row >= ROW_OF[folder] and name != folder]
    pattern = rf"winratio\.({'|'.join(barred)})(\.|$)"
    assert not [(file, name) for file, name in imports(folder) if re.match(pattern, name)]


def test_the_mathematics_work_on_arrays():
    assert not [file for file, name in imports("_core") if name.startswith("pandas")]


def test_the_folders_of_the_tests_follow_those_of_the_source():
    def folders(root, pattern):
        found = {file.parent.relative_to(root).as_posix() for file in root.rglob(pattern)}
        return {name.lstrip("_") for name in found}

    assert folders(TESTS, "test_*.py") <= folders(PACKAGE, "__init__.py")


def test_no_imports_run_in_a_circle():
    """Those inside functions and those for types count too."""
    files = {
        ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts): file
        for file in PACKAGE.glob("**/*.py")
        if file.stem != "__init__"
    }
    graph = {}
    for module, file in files.items():
        named = set()
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                named |= {node.module, *(f"{node.module}.{each.name}" for each in node.names)}
        graph[module] = named & files.keys()
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(files)
