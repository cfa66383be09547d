"""Numbers as summaries, reports and figures print them.

One rule, `decimals`, says when a number needs more digits: rounding must leave it on its own side
of whatever a reader will hold it against.
"""

import re
from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Context, Decimal

import numpy as np

from winratio._base.messages import check_probability

# An em space, which sets a row in under its heading in every format.
INDENT = "\u2003"
# Joiners and marks of direction are part of Persian, Hebrew and Indic words.
_KEPT = INDENT + "\u200c\u200d\u200e\u200f"
# A reader may hold a p-value against any of these.
_USUAL_LEVELS = (0.05, 0.025, 0.01, 0.001)
_MOST_DECIMALS = 17
_ANY_SIZE = Context(prec=400)
_MINUS = re.compile(r"(?:^|(?<=[\s(]))-(?=[\d.,]+(?:e[-+]\d+)?(?:$|[\s%);]))")


def rounded(value: float, digits: int) -> Decimal:
    """Halves round away from zero, as the decimal is written, so that 6.25 is 6.3 as in SAS."""
    written = Decimal(f"{value:.15g}" if digits < 12 else repr(float(value)))
    return written.quantize(Decimal(10) ** -digits, ROUND_HALF_UP, _ANY_SIZE)


def fixed(value: float, digits: int, separator: str = "") -> str:
    """Write so many decimals. `separator` may be a comma, for the thousands."""
    return format(
        rounded(value, digits) if np.isfinite(value) else value, f"z{separator}.{digits}f"
    )


def decimals(values: Sequence[float], others: Sequence[float], least: int) -> int:
    """Return the decimals with which each value stays on its own side of each of the others."""
    pairs = [
        (float(a), float(b)) for a in values for b in others if np.isfinite([a, b]).all() and a != b
    ]
    for digits in range(least, _MOST_DECIMALS):
        if all(
            np.sign(a - b)
            == np.sign(float(rounded(a, digits)) - b)
            == np.sign(float(rounded(a, digits)) - float(rounded(b, digits)))
            for a, b in pairs
        ):
            return digits
    return _MOST_DECIMALS


def number(value: float, digits: int = 3) -> str:
    if np.isfinite(value) and value != 0 and not 0.0005 <= abs(value) < 1e5:
        return f"{value:.2e}"
    return fixed(value, digits)


def assumed(value: float) -> str:
    """Write what was typed in full, and what was computed to three digits, as a protocol does."""
    if float(f"{value:.5g}") == float(f"{value:.12g}"):
        return f"{value:.12g}"
    least = max(2 - int(np.floor(np.log10(abs(value)))), 0)
    return fixed(value, decimals([value], [1], least))


def pvalue(value: float, levels: Sequence[float] = (), least: int | None = None) -> str:
    """It has `least` decimals, by default four under 0.1. With 0, or if tiny, it has two digits."""
    if np.isnan(value):
        return "undefined"
    if value < 1e-300:
        return "<1e-300"
    if value < 1e-4 and not any(level / 2 < value < 2 * level for level in levels):
        return f"{value:.1e}"
    if least is None:
        least = 4 if value < 0.1 else 3
    if value < 1e-3 or least == 0:
        least = 1 - int(np.floor(np.log10(value)))
    return fixed(value, decimals([value], [*_USUAL_LEVELS, *levels], least))


def alpha(spent: float) -> str:
    return f"{spent:.2g}" if spent < 1e-3 else fixed(spent, 4)


def level(alpha: float) -> str:
    check_probability("alpha", alpha)
    return f"{100 * (1 - alpha):.10g}% CI"


def percent(part: float, whole: float = 1, least: int = 1) -> str:
    """Only none of the whole reads as 0%, and only all of it as 100%."""
    value = 100 * part / whole
    if 0 < value < 0.001:
        return "<0.001%"
    # Shares that add up to the whole may miss it by round-off.
    value = round(value, 10)
    if 99.999 < value < 100:
        return ">99.999%"
    return f"{fixed(value, decimals([value], [0, 100], least))}%"


def count(value: float) -> str:
    """A mean over imputations is rounded to whole patients, unless it is under one."""
    return fixed(value, decimals([value], [0], 1) if 0 < value < 0.95 else 0, ",")


def count_of(value: float, noun: str) -> str:
    return f"{count(value)} {noun if count(value) == '1' else noun + 's'}"


def one_line(text: str) -> str:
    """Control characters would make a Word or an SVG file invalid."""
    printable = (each if each.isprintable() or each in _KEPT else " " for each in text)
    return "".join(printable).strip(" ")


def with_true_minus(text: str) -> str:
    """A line may break after a hyphen, and so part a negative number from its sign."""
    return _MINUS.sub("\u2212", text)
