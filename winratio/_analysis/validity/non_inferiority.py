"""Ties pull the win odds, difference and probability to no effect, and so across a margin."""

import numpy as np

from winratio._analysis.analysis import Analysis
from winratio._endpoints.base import Component
from winratio._endpoints.timed import TimedComponent
from winratio._inference.measures import WIN_RATIO
from winratio._inference.type_one_error import MOST_BIAS
from winratio._words.wording import percent


def margin_warning(analysis: Analysis) -> str | None:
    plan, inference = analysis.plan, analysis.inference
    if plan.measure == WIN_RATIO or not inference.tested or inference.problem is not None:
        return None
    # A pull towards no effect helps only a claim that lies that way.
    if plan.alternative == ("greater" if inference.tested > 0 else "less"):
        return None
    share = _tied_for_want_of_data(analysis)
    if share * abs(inference.tested) <= MOST_BIAS * inference.std_error:
        return None
    return (
        f"About {percent(share, least=0)} of the pairs tie for want of data: a missing value, or "
        f"censoring. Such ties pull the {plan.measure.name} towards no effect, and can meet "
        f"null={plan.null:g} by themselves. Draw the missing values with impute(), and use a "
        "horizon with censoring='ipcw'."
    )


def _tied_for_want_of_data(analysis: Analysis) -> float:
    """Return the share of pairs that stay tied and lack data; a pair may count more than once."""
    is_corrected, depth = analysis.plan.censoring != "gehan", len(analysis.components)
    complete = [each.complete(_censored_early(each, is_corrected)) for each in analysis.components]
    share = sum(analysis.counts.share_tied_outside(depth, groups) for groups in complete if groups)
    return min(share, 1 - analysis.shares.sum())


def _censored_early(component: Component, is_corrected: bool) -> np.ndarray:
    censored = np.zeros(len(component.missing), bool)
    if component.level is not None:
        for rule in component.level.rules:
            censored[component.level.members] |= _censored_early(rule, is_corrected)
    elif isinstance(component, TimedComponent):
        timing = component.timing
        if timing.horizon is None:
            # The end of the trial stands for one.
            censored = timing._replace(horizon=timing.ends.max()).censored_early()
        elif not is_corrected:
            censored = timing.censored_early()
    return censored & ~component.missing
