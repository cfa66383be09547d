"""A statement of method, made once by whatever does the thing, for summaries, plans and reports.

It is in the present tense, and says whom it is for: the reader of a paper, or the second
programmer. The user's names in it are set off by control characters, so that a
report can put its labels in their place without reading the sentence.
"""

import re
from collections.abc import Callable, Iterable
from numbers import Integral
from typing import Any, NamedTuple

from winratio._base.sources import Source

_ARM, _NAME, _END = "\x01", "\x02", "\x03"
_TITLE, _END_OF_TITLE = "\x04", "\x05"
# A value is its column, itself, and how it is written if it has no label.
_VALUE = re.compile("(?s)\x06(.*?)\x07(.*?)\x07(.*?)\x08")
# In a warning, all that follows this mark is advice for the analyst, which no report prints.
ADVICE = "\x0e"
_UNMARKED = dict.fromkeys(map(ord, [_ARM, _NAME, _END, _TITLE, _END_OF_TITLE, ADVICE]))


class Statement(NamedTuple):
    """`topic` is what it is about, such as "covariates". Two analyses are compared by topic."""

    topic: str
    text: str
    sources: tuple[Source, ...] = ()
    # Otherwise it is for the second programmer, and stands in a report's appendix.
    for_reader: bool = False
    # What a report prints in place of the text, if it is all numbers: a header, and then rows.
    table: tuple[tuple[str, ...], ...] = ()
    # If the text lists several things, so that a comparison can name just those that differ.
    items: tuple[str, ...] = ()

    def cited(self) -> str:
        citations = "; ".join(source.citation for source in self.sources)
        return f"{self.text.removesuffix('.')} ({citations})." if citations else self.text


def for_reader(topic: str, text: str, *sources: Source) -> Statement:
    return Statement(topic, text, sources, for_reader=True)


def without_advice(text: str) -> str:
    return text.partition(ADVICE)[0].rstrip()


def named(name: Any) -> str:
    """Mark the name of a column, an endpoint or a level."""
    return f"{_NAME}{unmarked(str(name))}{_END}"


def named_arm(label: Any) -> str:
    return f"{_ARM}{unmarked(str(label))}{_END}"


def named_value(column: Any, value: Any, written: str | None = None) -> str:
    """Mark a level or an arm, which may have a label for that column alone."""
    return f"\x06{column}\x07{value}\x07{named(value) if written is None else written}\x08"


def values_in(text: str) -> list[tuple[str, str]]:
    """Return the column and the value of each one that is marked."""
    return [(column, value) for column, value, _ in _VALUE.findall(text)]


def named_group(column: Any, label: Any) -> str:
    """Mark an arm. A label such as 2 or True means nothing to a reader without its column."""
    if isinstance(label, str) and not label.isdigit():
        return named_value(column, label, named_arm(label))
    return named_value(column, label, f"{named('arm' if column is None else column)} {label}")


def all_named(names: Iterable[Any], conjunction: str = "and") -> str:
    return in_words(map(named, names), conjunction)


def as_one_title(text: str) -> str:
    """Mark a title that is made of names, and may also have a label as a whole."""
    return f"{_TITLE}{text}{_END_OF_TITLE}"


def unmarked(text: str) -> str:
    return _VALUE.sub(r"\3", text).translate(_UNMARKED)


def with_labels(
    text: str,
    of_name: Callable[[str], str],
    of_arm: Callable[[str], str],
    of_value: Callable[[str, str], str | None],
) -> str:
    def of_title(match: re.Match[str]) -> str:
        title = unmarked(match[1])
        return match[1] if of_name(title) == title else of_name(title)

    text = _VALUE.sub(lambda match: of_value(match[1], match[2]) or match[3], text)
    text = re.sub(f"(?s){_TITLE}(.*?){_END_OF_TITLE}", of_title, text)
    text = re.sub(f"(?s){_NAME}(.*?){_END}", lambda match: of_name(match[1]), text)
    return re.sub(f"(?s){_ARM}(.*?){_END}", lambda match: of_arm(match[1]), text)


def in_words(names: Iterable[Any], conjunction: str = "and") -> str:
    *others, last = map(str, names)
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def seed_of(random_state: Any) -> int | None:
    """A generator does not tell its seed."""
    return int(random_state) if isinstance(random_state, Integral) else None


def seed_statement(topic: str, seed: int | None) -> Statement:
    return Statement(topic, "No seed is on record." if seed is None else f"The seed is {seed}.")
