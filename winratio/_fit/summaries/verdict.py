"""The answer in words, which follow the interval, the alternative and the null."""

import numpy as np

from winratio._base import wording
from winratio._core.inference.normal import Inference
from winratio._fit.analysis import Fit
from winratio._fit.plan import Plan
from winratio._fit.summaries.style import SUMMARY, Style


def result(plan: Plan, arms: list[str], inference: Inference, alpha: float) -> str:
    measure = inference.measure
    (low, high) = inference.conf_int(alpha)
    if np.isnan(inference.estimate):
        return f"The {measure.name} is undefined; see the notes."
    text = f"The {measure.name} is {SUMMARY.result(plan, inference, alpha)}"
    if np.isnan(low):
        return f"{text}; see the notes."
    null = plan.tested_value
    side = None
    if low > null:
        side = "above"
    elif high < null:
        side = "below"
    asked = {"two-sided": side, "greater": "above", "less": "below"}[plan.alternative]
    if null != measure.null:
        return f"{text}. {_against_a_margin(null, null < measure.null, side, asked)}"
    if side is not None and side == asked:
        arm = f"treatment arm ({arms[0]})" if side == "above" else f"control arm ({arms[1]})"
        return f"{text}, which favours the {arm}. The interval excludes {null:g} (no difference)."
    claim = {
        None: "either arm is better",
        "above": "the treatment is better",
        "below": "the treatment is worse",
    }[asked]
    where = "includes" if side is None else f"lies {side}"
    return (
        f"{text}. The interval {where} {null:g} (no difference), so it does not show that {claim}."
    )


def _against_a_margin(null: float, allows_harm: bool, side: str | None, asked: str | None) -> str:
    if side is None or side != asked:
        where = "includes" if side is None else f"lies {side}"
        text = f"The interval {where} the null value {null:g}, so it does not clear it"
        if allows_harm and asked != "below":
            text += ": non-inferiority is not shown"
        return f"{text}."
    meaning = {
        ("above", True): "the treatment is non-inferior at that margin",
        ("above", False): "the treatment is better by more than that margin",
        ("below", True): "the treatment is worse by more than that margin",
        ("below", False): "the treatment is not better by as much as that margin",
    }[side, allows_harm]
    return f"The interval lies {side} the null value {null:g}, so it clears it: {meaning}."


def primary_test(plan: Plan, inference: Inference, alpha: float) -> str:
    null = plan.tested_value
    sided, claim = {
        "two-sided": ("two-sided", "other than"),
        "greater": ("one-sided", "above"),
        "less": ("one-sided", "below"),
    }[plan.alternative]
    is_undefined = np.isnan(inference.pvalue)
    found = "undefined" if is_undefined else SUMMARY.p_equals(inference.pvalue, [alpha, alpha / 2])
    text = f"{found}, {sided}, for a {plan.measure.name} {claim} {null:g}"
    if sided == "one-sided":
        text += f". Intervals are two-sided, and match this test at {100 * alpha / 2:.10g}%"
    return text


def leaning_tiers(fit: Fit, arms: list[str], alpha: float, style: Style) -> list[str]:
    """Say where a tier leans one way, and the tiers below it turn the estimate the other way."""
    net = fit.shares[:, 0] - fit.shares[:, 1]
    agreement = np.sign(net.round(12)) * np.sign(net.sum().round(12))
    if not (agreement > 0).any():
        return []
    last_agreeing = np.flatnonzero(agreement > 0)[-1]
    favoured, other = arms if net.sum() > 0 else arms[::-1]
    texts = []
    for t in np.flatnonzero(agreement[:last_agreeing] < 0):
        part = fit.contributions[t]
        low, high = part.conf_int(alpha)
        figures = style.estimate(part.estimate, low, high, [0], wording.level(alpha))
        texts.append(
            f"The estimate leans to {favoured}, but the higher tier "
            f"{style.worded(fit.hierarchy.titles[t])} leans the other way, to {other}: its "
            f"contribution to the win difference is {figures}."
        )
    return texts
