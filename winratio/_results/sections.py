"""The parts that every summary has."""

from collections.abc import Iterable, Sequence

import winratio
from winratio._endpoints.base import Description
from winratio._results import wording
from winratio._results.rendering import Table


def titles(descriptions: Sequence[Description]) -> list[str]:
    """Number the tiers, and tell apart those that share a name."""
    names = [description.name for description in descriptions]
    return [
        f"{k + 1}. {name}" + f" (rule {names[: k + 1].count(name)})" * (names.count(name) > 1)
        for k, name in enumerate(names)
    ]


def ends(alpha: float) -> list[str]:
    return [wording.level(alpha).replace("CI", end) for end in ("low", "high")]


def rules(descriptions: Sequence[Description]) -> Table:
    rows = [
        [f"{k + 1}.", f"{title.partition(' ')[2]}: {description.rule}"]
        for k, (title, description) in enumerate(
            zip(titles(descriptions), descriptions, strict=True)
        )
    ]
    return Table(rows, title="Each pair is decided by the first of these rules that can:")


def notes(texts: Iterable[str]) -> Table:
    texts = [*dict.fromkeys(texts), f"Computed with winratio {winratio.__version__}."]
    return Table([[f"[{k + 1}]", text] for k, text in enumerate(texts)], title="Notes:")
