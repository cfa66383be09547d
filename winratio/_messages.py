"""The package's warning, and the wording and checks that its errors share."""

import inspect
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np


class WinRatioWarning(UserWarning):
    """A result is undefined, or the data may not mean what the analysis takes them to mean."""


class Held(NamedTuple):
    message: str
    undefined: bool


_PACKAGE = Path(__file__).parent
_held: ContextVar[list[Held] | None] = ContextVar("held", default=None)


def warn(message: str, *, undefined: bool = False) -> None:
    """Warn at the user's own line. `undefined` marks a warning that only explains a NaN."""
    if (held := _held.get()) is not None:
        held.append(Held(message, undefined))
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, WinRatioWarning, stacklevel=level)


@contextmanager
def hold_warnings() -> Iterator[list[Held]]:
    """Collect the package's warnings. Unlike `warnings.catch_warnings`, this is thread-safe."""
    held: list[Held] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


def shown(value: Any) -> str:
    """Write a value as its user would: 2 and 'a', not np.int64(2) and np.str_('a')."""
    if isinstance(value, np.number | np.bool_ | np.datetime64):
        return str(value)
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


def check_probability(argument: str, value: Any) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"{argument} must lie between 0 and 1, but is {shown(value)}.")


def check_count(argument: str, value: Any, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{argument} must be a whole number from {least} up, not {shown(value)}.")
