"""Labels that may be mistyped, merged, or in an order that nobody meant."""

import difflib
import itertools
import re
from collections.abc import Hashable, Sequence
from typing import Any

from winratio._base.messages import listed, shown, warn
from winratio._base.statements import ADVICE
from winratio._data.parsing import answer_key, label_key, number_in

# The best level of the column that add_worst makes, in the order that its user gave.
NO_EVENT = "No event"
_LIST_THE_LEVELS = "Give the true order with Ordinal(levels=[lowest, ..., highest])."
_DAYS_IN = {"day": 1, "week": 7, "month": 30.4, "year": 365}
_VISIT = re.compile(r"(?:(day|week|month|year)[ _]?)?(\d+(?:\.\d+)?)", re.IGNORECASE)
# Words whose alphabetical order is their true one.
_SCALES_IN_ALPHABETICAL_ORDER = (
    ("absent", "mild", "moderate", "present", "severe", "very severe"),
    ("bad", "fair", "good", "very good"),
    ("i", "ii", "iii", "iiia", "iiib", "iv", "v", "vi", "vii", "viii"),
    ("failure", "success"),
    ("negative", "neutral", "positive"),
    ("no", "yes"),
    ("death", "hospitalisation", "hospitalization", "none", "no", "survival"),
    tuple("abcdefghijklmnopqrstuvwxyz"),
)


def mistyped_arm(title: str, other: Any, arm: Any, relative_size: float) -> None:
    """Warn of a rare label that looks like an arm's. Two doses have like names, but are common."""
    keys = [label_key(other), label_key(arm)]
    if not all(isinstance(key, str) for key in keys):
        return
    odd, usual = (re.sub(r"[\s_]|[-.,](?!\d)", "", str(key)) for key in keys)
    similar = usual in odd or difflib.SequenceMatcher(None, odd, usual).ratio() >= 0.65
    if odd == usual or (similar and relative_size <= 0.2):
        warn(
            "mistyped-arm",
            f"The label {shown(other)} in {title} is left out as another arm, but looks like "
            f"{shown(arm)}. {ADVICE}If it is that arm, correct it.",
            about=other,
        )


def nearest_label(label: Any, others: Sequence[Any]) -> Any:
    """Return the label of which this may be a misspelling, or None. Numbers tell labels apart."""
    by_key = {
        str(other).casefold(): other
        for other in others
        if isinstance(other, str) and re.findall(r"\d+", other) == re.findall(r"\d+", str(label))
    }
    nearest = difflib.get_close_matches(str(label).casefold(), by_key, n=1, cutoff=0.75)
    return by_key[nearest[0]] if nearest else None


def codes_that_are_one_number(title: str, key: Hashable, spellings: Sequence[Any]) -> None:
    """Sites "1.1" and "1.10" are one number, but may well be two sites."""
    if isinstance(key, float) and key % 1 and sum(isinstance(s, str) for s in spellings) > 1:
        warn(
            "same-number",
            f"In {title}, {listed(spellings)} are the same number, and so one stratum or level. "
            f"{ADVICE}If they differ, add a letter to the labels.",
            about=title,
        )


def codes_that_differ_in_case(title: str, key: Hashable, spellings: Sequence[Any]) -> None:
    """Warn if short codes such as Aa and aa are merged. In a word, case is only an accident."""
    is_short = isinstance(key, str) and len(re.sub(r"\W", "", key)) <= 2
    if is_short and len(spellings) > 1 and answer_key(key) not in (0, 1):
        warn(
            "differ-in-case",
            f"In {title}, {listed(spellings)} differ only in case, and are read as one label. "
            f"{ADVICE}If they differ in meaning, rename them or list each in levels=; if not, "
            "spell them alike.",
            about=title,
        )


def alphabetical_order(title: str, levels: Sequence[Any], remedy: str = _LIST_THE_LEVELS) -> None:
    """pandas.read_stata and pandas.Categorical call levels ordered that are merely sorted."""
    if len(levels) < 2 or not all(isinstance(level, str) for level in levels):
        return
    if levels[-1] == NO_EVENT:
        return
    is_sorted = list(levels) in (sorted(levels), sorted(sorted(levels), key=str.casefold))
    if is_sorted and not _run_in_a_natural_order([level.casefold() for level in levels]):
        warn(
            "alphabetical-order",
            f"The levels of {title} are in alphabetical order ({listed(levels, 20)}), which a "
            f"reader such as pandas.read_stata may have made up. {ADVICE}{remedy}",
            about=title,
        )


def _run_in_a_natural_order(levels: Sequence[str]) -> bool:
    words = [re.findall(r"-?\d+(?:\.\d+)?|[^\W\d]+", level) or [level] for level in levels]
    while all(len(each) > 1 and each[0] == words[0][0] for each in words):
        words = [each[1:] for each in words]
    numbers = [number for each in words if (number := number_in(each[0])) is not None]
    if len(numbers) == len(words):
        return all(low <= high for low, high in itertools.pairwise(numbers))
    return any(
        all(" ".join(each) in scale for each in words) or all(each[0] in scale for each in words)
        for scale in _SCALES_IN_ALPHABETICAL_ORDER
    )


def ignored_order(title: str, levels: Sequence[Any]) -> None:
    numbers = [key for key in map(label_key, levels) if isinstance(key, int | float)]
    if numbers != sorted(numbers):
        warn(
            "ignored-order",
            f"The categories of {title} have an order of their own ({listed(levels, 20)}), but "
            f"are compared as numbers. {ADVICE}To follow that order, use Ordinal.",
            about=title,
        )


def absent_codes(title: str, argument: str, absent: Sequence[Any], names: Sequence[Any]) -> None:
    if absent:
        warn(
            "absent-codes",
            f"{argument} {listed(absent)} matches no row of {title}, which holds "
            f"{listed(names) or 'nothing'}. {ADVICE}Check the code.",
            about=title,
        )


def visits_out_of_order(names: Sequence[Hashable]) -> None:
    """Warn of visits that were sorted as text, so that week 12 comes before week 4."""
    times: dict[str, list[list[float]]] = {}
    for name in map(str, names):
        numbers = [
            float(number) * _DAYS_IN.get(unit.lower(), 1) for unit, number in _VISIT.findall(name)
        ]
        # A hyphen may be a minus sign.
        if numbers and not name[0].isdigit() and not re.search(r"-\d", name):
            times.setdefault(without_the_visit(name), []).append(numbers)
    if any(of_one_score != sorted(of_one_score) for of_one_score in times.values()):
        warn(
            "visits-out-of-order",
            f"The visits {listed(names)} seem out of order. {ADVICE}List the earliest first.",
            about=tuple(names),
        )


def without_the_visit(name: Hashable) -> str:
    """Return what the names of one score's visits share."""
    return _VISIT.sub("#", str(name))


def summaries_among_visits(names: Sequence[Hashable]) -> None:
    """A list of columns by their prefix also picks up those that add_visits derives."""
    derived = [name for name in names if re.search(r"_(last|mean|min|max|slope)$", str(name))]
    if derived and len(derived) < len(names):
        warn(
            "summary-as-visit",
            f"{listed(derived)} is listed among the visits, but is derived from them. Patients "
            f"are then compared at different visits. {ADVICE}Leave it out.",
            about=tuple(derived),
        )


def clusters_spelt_two_ways(title: str, names: Sequence[Any]) -> None:
    """Case and leading zeros tell identifiers apart, which would split a cluster in two."""
    seen: dict[Hashable, Any] = {}
    for name in (name for name in names if isinstance(name, str)):
        other = seen.setdefault(label_key(name), name)
        if other != name:
            warn(
                "clusters-spelt-twice",
                f"In {title}, {shown(other)} and {shown(name)} count as two clusters. {ADVICE}If "
                "they are one, spell them alike.",
                about=title,
            )
            return


def kinds_spelt_two_ways(title: str, names: Sequence[Any]) -> None:
    """A stray full stop would move a record to a column of its own, which no endpoint reads."""
    seen: dict[str, Any] = {}
    for name in names:
        other = seen.setdefault(str(label_key(name)).rstrip(".,;:"), name)
        if other != name:
            warn(
                "kinds-spelt-twice",
                f"In {title}, {shown(other)} and {shown(name)} count as two kinds, each with its "
                f"own columns. {ADVICE}If they are one, spell them alike.",
            )
