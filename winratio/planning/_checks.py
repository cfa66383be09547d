"""Checks of a protocol's figures."""

import math
from numbers import Real
from typing import Any

from winratio._messages import shown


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
