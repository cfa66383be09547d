"""The parts that every summary has."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest

from winratio._base import wording
from winratio._base.statements import unmarked
from winratio._endpoints.base import Hierarchy
from winratio._fit.summaries.style import SUMMARY
from winratio._render.table import Table
from winratio._version import __version__


def titles(names: Sequence[str]) -> list[str]:
    """Number the tiers, and tell apart those that share a name."""
    found = []
    for number, name in enumerate(names, start=1):
        title = f"{number}. {name}"
        if names.count(name) > 1:
            title += f" (rule {names[:number].count(name)})"
        found.append(title)
    return found


def ends(alpha: float) -> list[str]:
    return [wording.level(alpha).replace("CI", end) for end in ("low", "high")]


def rules(hierarchy: Hierarchy, lacking: Sequence[str] = ()) -> Table:
    """`lacking` says for each tier who lacks its value, if anyone does."""
    rows, names = [], [unmarked(title) for title in hierarchy.titles]
    for title, rule, who in zip_longest(titles(names), hierarchy.rules, lacking):
        number, _, name = title.partition(" ")
        missing = f" Missing for {who}." if who else ""
        rows.append([number, f"{name}: {unmarked(rule)}{missing}"])
    if hierarchy.conventions:
        rows.append(["", SUMMARY.prose(hierarchy.conventions)])
    return Table(rows, title="Each pair is decided by the first of these rules that can:")


def notes(texts: Iterable[str]) -> Table:
    return warnings([*texts, f"Written with winratio {__version__}."])


def warnings(texts: Iterable[str]) -> Table:
    texts = dict.fromkeys(map(unmarked, texts))
    return Table([[f"[{k + 1}]", text] for k, text in enumerate(texts)], title="Notes:")
