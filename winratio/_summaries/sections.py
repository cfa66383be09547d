"""The parts that every summary has."""

from collections.abc import Iterable, Sequence

from winratio._summaries.table import Table
from winratio._version import __version__
from winratio._words import wording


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


def rules(names: Sequence[str], texts: Sequence[str]) -> Table:
    rows = []
    for title, text in zip(titles(names), texts, strict=True):
        number, _, name = title.partition(" ")
        rows.append([number, f"{name}: {text}"])
    return Table(rows, title="Each pair is decided by the first of these rules that can:")


def notes(texts: Iterable[str]) -> Table:
    texts = [*dict.fromkeys(texts), f"Computed with winratio {__version__}."]
    return Table([[f"[{k + 1}]", text] for k, text in enumerate(texts)], title="Notes:")
