"""The one route of warnings and notes, and the wording and checks that errors share."""

import inspect
import math
import warnings
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from winratio._base.statements import ADVICE, named, named_value, unmarked


class WinRatioWarning(UserWarning):
    """A result is undefined, or the data may not mean what the analysis takes them to mean.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", WinRatioWarning)  # A fit in here stops at any warning.
    """


class UndefinedStatisticError(ValueError):
    """The patients fell into the arms in a way that leaves this analysis with no statistic."""


class Caution(NamedTuple):
    """A warning or a note. Code goes by its `code` and what it is `about`, never by its `text`.

    A "note" is only printed, with the results. An "undefined" warning only explains a NaN.
    """

    code: str
    text: str
    kind: Literal["note", "warning", "undefined"] = "warning"
    # The column or the endpoint, where one fit may have this code for several.
    about: Hashable = None
    # Whether a note is for the reader of a paper, as one that changes who was analysed is.
    for_reader: bool = False

    @property
    def is_a_detail(self) -> bool:
        """Whether it is only for the second programmer. What a warning found is for everyone."""
        return self.kind == "note" and not self.for_reader


class _Log(NamedTuple):
    cautions: list[Caution]
    quiet: bool


_PACKAGE = Path(__file__).parents[1]
_logs: ContextVar[tuple[_Log, ...]] = ContextVar("logs", default=())


def note(code: str, text: str, *, about: Hashable = None, for_reader: bool = False) -> None:
    """Say in the summary how the data were read."""
    send(Caution(code, text, "note", about, for_reader))


def warn(code: str, text: str, *, about: Hashable = None, undefined: bool = False) -> None:
    """Warn at the user's own line, and in the summary."""
    send(Caution(code, text, "undefined" if undefined else "warning", about))


@contextmanager
def record(*, quiet: bool = False) -> Iterator[list[Caution]]:
    """Collect this thread's cautions, each once. If `quiet`, they go no further."""
    log = _Log([], quiet)
    token = _logs.set((log, *_logs.get()))
    try:
        yield log.cautions
    finally:
        _logs.reset(token)


def once_each(of_fits: Sequence[Sequence[Caution]], what: str, least: int = 1) -> list[Caution]:
    """Merge the cautions of fits that have no names, and keep those of at `least` so many."""
    found: dict[tuple[Hashable, ...], list[Caution]] = {}
    for cautions in of_fits:
        seen: Counter[Hashable] = Counter()
        for caution in cautions:
            topic = caution.code, caution.about
            seen[topic] += 1
            found.setdefault((topic, seen[topic]), []).append(caution)
    merged = []
    for first, *others in found.values():
        n_fits, text = len(others) + 1, first.text
        if n_fits < least:
            continue
        if n_fits < len(of_fits):
            text = f"In {n_fits:,} of the {len(of_fits):,} {what}: {text}"
        if any(other != first for other in others):
            found_there, mark, advice = text.partition(f" {ADVICE}")
            text = f"{found_there} The figures vary between the {what}, and these are the first."
            text += mark + advice
        merged.append(first._replace(text=text))
    return merged


def by_name(of_fits: Mapping[Any, Sequence[Caution]], what: str) -> list[Caution]:
    """Give each caution of several named fits once, with the fits that it concerns."""
    concerned: dict[Caution, list[Any]] = {}
    for name, cautions in of_fits.items():
        for caution in dict.fromkeys(cautions):
            concerned.setdefault(caution, []).append(name)
    merged = []
    for caution, names in concerned.items():
        if len(names) < len(of_fits) or (len(names) == 1 and caution.kind != "note"):
            caution = caution._replace(
                text=f"In the {what} {_rows_in_words(names)}: {caution.text}"
            )
        merged.append(caution)
    return merged


def _rows_in_words(names: list[Any]) -> str:
    """The name of a subgroup is its column and its level."""

    def marked(name: Any) -> str:
        if not isinstance(name, tuple) or len(name) != 2:
            return f"'{named(name)}'" if isinstance(name, str) else shown(name)
        column, level = name
        return f"'{named(column)}: {named_value(column, level)}'" if level != "" else shown(column)

    more = f" and {len(names) - 8:,} more" if len(names) > 8 else ""
    return ", ".join(map(marked, names[:8])) + more


def texts_of(cautions: Iterable[Caution], *, marked: bool = False) -> list[str]:
    """If `marked`, they keep the marks of the user's names and of the analyst's advice."""
    return list(dict.fromkeys(each.text if marked else unmarked(each.text) for each in cautions))


def for_the_analyst(cautions: Iterable[Caution]) -> list[Caution]:
    """Return what a summary of one screen shows: all but the notes that ask for nothing."""
    return [each for each in cautions if not each.is_a_detail or ADVICE in each.text]


def send(caution: Caution) -> None:
    for log in _logs.get():
        if caution in log.cautions:
            return
        log.cautions.append(caution)
        if log.quiet:
            return
    if caution.kind != "note":
        frame, level = inspect.currentframe(), 1
        while frame is not None and Path(frame.f_code.co_filename).is_relative_to(_PACKAGE):
            frame, level = frame.f_back, level + 1
        warnings.warn(unmarked(caution.text), WinRatioWarning, stacklevel=level)


def shown(value: Any) -> str:
    """Write a value as its user would: 2 and 'a', not np.int64(2) and np.str_('a')."""
    if type(value) in (str, int):
        return repr(value)
    if isinstance(value, np.number | np.bool_ | np.datetime64):
        return str(value)
    if isinstance(value, tuple):
        return f"({', '.join(map(shown, value))})"
    return repr(value.item() if isinstance(value, np.generic) else value)


def listed(values: Iterable[Any], most: int = 8) -> str:
    values = list(values)
    more = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(map(shown, values[:most])) + more


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def check_choice(argument: str, value: Any, choices: Collection[Any]) -> None:
    if not any(isinstance(value, type(choice)) and value == choice for choice in choices):
        raise ValueError(f"{argument} must be one of {listed(choices)}, not {shown(value)}.")


def check_flag(argument: str, value: Any) -> None:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{argument} must be True or False, not {shown(value)}.")


def check_one_value(argument: str, value: Any, what: str = "column name") -> None:
    """Refuse a list or a mapping where one name, code or label belongs."""
    if not isinstance(value, Hashable):
        raise TypeError(
            f"{argument} must be one {what}, not the {type(value).__name__} {shown(value)[:80]}."
        )


def check_probability(argument: str, value: Any) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"{argument} must lie between 0 and 1, but is {shown(value)}.")


def check_count(argument: str, value: Any, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{argument} must be a whole number from {least} up, not {shown(value)}.")


def check_number(argument: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{argument} must be a finite number, not {shown(value)}.")


def check_positive(argument: str, value: Any) -> None:
    check_number(argument, value)
    if value <= 0:
        raise ValueError(f"{argument} must be above 0, but is {shown(value)}.")


def check_not_negative(argument: str, value: Any) -> None:
    check_number(argument, value)
    if value < 0:
        raise ValueError(f"{argument} must be 0 or more, but is {shown(value)}.")


def check_share(argument: str, value: Any, *, may_be_zero: bool = False) -> None:
    check_number(argument, value)
    if 0 < value < 1 or (may_be_zero and value == 0):
        return
    text = f"{argument} must be a share between 0 and 1, but is {shown(value)}."
    if 1 <= value < 100:
        text += f" If that is in percent, write {value / 100:g}."
    raise ValueError(text)


def read_seed(random_state: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError):
        raise ValueError(
            "random_state must be None, a whole number from 0 up or a numpy Generator, not "
            f"{shown(random_state)}."
        ) from None
