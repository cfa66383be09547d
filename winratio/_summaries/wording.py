"""Numbers as the summary and the plots print them."""

import numpy as np

from winratio._inference.normal import Inference
from winratio._messages import check_probability

# An em space, which sets a row in under its heading in every format.
INDENT = "\u2003"


def number(value: float) -> str:
    if np.isfinite(value) and value != 0 and not 0.0005 <= abs(value) < 1e5:
        return f"{value:.2e}"
    return f"{value:.3f}"


def pvalue(value: float) -> str:
    """At least two significant digits, and more near 0.05."""
    if value < 1e-300:
        return "<1e-300"
    if value < 1e-4:
        return f"{value:.1e}"
    if value < 1e-3:
        return f"{value:.5f}"
    return f"{value:.4f}" if value < 0.1 else f"{value:.3f}"


def alpha(spent: float) -> str:
    return f"{spent:.2g}" if spent < 1e-3 else f"{spent:.4f}"


def p_equals(value: float) -> str:
    return f"p = {pvalue(value)}".replace("= <", "< ")


def interval(low: float, high: float) -> str:
    return "undefined" if np.isnan(low) else f"{number(low)} to {number(high)}"


def level(alpha: float) -> str:
    check_probability("alpha", alpha)
    return f"{100 * (1 - alpha):.10g}% CI"


def percent(part: float, whole: float) -> str:
    return f"{100 * part / whole:.1f}%"


def estimate(inference: Inference, alpha: float) -> str:
    return f"{number(inference.estimate)} ({level(alpha)} {interval(*inference.conf_int(alpha))})"


def count(value: float) -> str:
    """A mean over imputations may not be whole."""
    return f"{value:,.0f}" if value % 1 == 0 or value >= 100 else f"{value:.1f}"


def one_line(text: str) -> str:
    """Control characters would make a Word or an SVG file invalid."""
    printable = (each if each.isprintable() or each == INDENT else " " for each in text)
    return "".join(printable).strip(" ")
