"""Write the reference page from the docstrings, as Markdown that reads well unbuilt."""

import inspect
import re
from pathlib import Path

import winratio
from winratio import InterimResults, PooledResults, RegressionResults, Resamples
from winratio.planning import TrialPlan

PAGE = Path(__file__).with_name("reference.md")
START = """# Reference

The public names are those below. This page repeats their docstrings.
"""


def signature(thing):
    parameters = inspect.signature(thing).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return f"{thing.__name__}{inspect.Signature(bare)}"


def prose(thing):
    """Turn the sections of a docstring into lists, and leave out its examples."""
    text, *sections = re.split(r"\n(\w+)\n-{3,}\n", inspect.getdoc(thing).replace("``", "`"))
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "References":
            text += f"\n{body}"
        elif title != "Examples":
            text += f"\n{title}:\n\n"
            for head, lines in re.findall(r"^(\S.*)\n?((?: +.*\n?)*)", body, re.MULTILINE):
                name, _, kind = head.partition(" : ")
                text += f"- `{name}`{f' ({kind})' * bool(kind)}: {' '.join(lines.split())}\n"
    return text.strip()


def entry(thing, members=None):
    text = f"\n### {thing.__name__}\n\n"
    if members is None:
        text += f"`{signature(thing)}`\n\n"
    text += f"{prose(thing)}\n"
    if thing in (winratio.WinRatioTest, winratio.WinRegression):
        members = ["fit"]
    if thing is winratio.planning.Scenario:
        members = ["__call__"]
    for name in members or ():
        member = getattr(thing, name)
        title = name if isinstance(member, property) else signature(member)
        text += f"\n**`{title}`**: {prose(member)}\n"
    return text


def page():
    things = [getattr(winratio, name) for name in winratio.__all__]
    classes = [thing for thing in things if inspect.isclass(thing)]
    groups = {
        "Estimators": sorted(
            (each for each in classes if hasattr(each, "fit")),
            key=lambda each: each is not winratio.WinRatioTest,
        ),
        "Endpoints": [each for each in classes if hasattr(each, "missing")],
        "Functions": [thing for thing in things if inspect.isfunction(thing)],
    }
    for module in filter(inspect.ismodule, things):
        groups[module.__name__] = [
            getattr(module, name) for name in module.__all__ if name != "TrialPlan"
        ]
    text = START + "".join(
        f"\n## {title}\n" + "".join(map(entry, own)) for title, own in groups.items()
    )
    text += "\n## What is returned\n"
    returned = [PooledResults, RegressionResults, InterimResults, TrialPlan, Resamples]
    for kind in (winratio.WinResults, *returned):
        text += entry(kind, [name for name in dir(kind) if not name.startswith("_")])
    return text + entry(winratio.Moments, ()) + entry(winratio.WinRatioWarning, ())


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
