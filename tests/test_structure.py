"""Imports run one way: from the core's first step to its last, and on to the capabilities."""

import ast
import graphlib
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "winratio"
CORE = [
    "_words",
    "_columns",
    "_endpoints",
    "_counting",
    "_moments",
    "_influence",
    "_inference",
    "_analysis",
    "_options",
    "_summaries",
    "_results",
    "_pooling",
    "_estimators",
]
SHARED = ["_group_sequential", "_repeated_fits"]
CAPABILITIES = [
    "_regression",
    "_imputation",
    "_further_analyses",
    "_components",
    "_monitoring",
    "planning",
    "_trial_report",
]
FLOW = [*CORE, *SHARED, *CAPABILITIES, "reshape", "datasets", "plotting", "_stored"]


def imports(folder):
    files = list(PACKAGE.glob(f"{folder}/**/*.py"))
    assert files
    for file in files:
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                yield f"{folder}/{file.name}", getattr(node, "module", node.names[0].name)


def test_every_folder_has_its_place():
    assert {each.parent.name for each in PACKAGE.glob("*/__init__.py")} == set(FLOW)


def test_no_import_points_forward():
    forward = set()
    for step, folder in enumerate(FLOW):
        later = tuple(f"winratio.{name}" for name in FLOW[step + 1 :])
        forward |= {file for file, name in imports(folder) if name.startswith(later)}
    assert not forward


@pytest.mark.parametrize("folder", CORE[2:7])
def test_the_formulas_work_on_arrays(folder):
    assert not [file for file, name in imports(folder) if name.startswith("pandas")]


def test_planning_and_monitoring_share_only_the_shared_folders():
    apart = ("winratio._monitoring", "winratio._further_analyses")
    assert not [file for file, name in imports("planning") if name.startswith(apart)]
    assert not [file for file, name in imports("_monitoring") if name.startswith(apart[1])]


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
