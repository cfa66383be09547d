"""Every check of a fit's answer, in one list, and that of ties under a margin."""

import numpy as np

from winratio._base.messages import Caution
from winratio._base.statements import ADVICE
from winratio._base.wording import percent
from winratio._core.inference.measures import WIN_RATIO
from winratio._core.inference.type_one_error import MOST_BIAS
from winratio._endpoints.base import Criterion
from winratio._fit.analysis import Analysis, Fit
from winratio._fit.validity.follow_up import (
    margin_with_loss,
    unequal_loss,
    unlike_follow_up,
    unlike_missing_scores,
)
from winratio._fit.validity.missing_values import unequal_missing_scores
from winratio._fit.validity.permutation import permutation_warning
from winratio._fit.validity.small_samples import small_strata_in_q, too_few_units


def validity_warnings(analysis: Analysis) -> list[Caution]:
    plan, units = analysis.plan, analysis.units
    texts = {option.argument: option.validity_warning(plan, units) for option in analysis.options}
    if plan.method == "permutation":
        texts["permutation"] = permutation_warning(analysis)
    else:
        texts["few-units"] = too_few_units(analysis)
    texts["margin"] = margin_warning(analysis) or margin_with_loss(analysis)
    found = [Caution(code, text) for code, text in texts.items() if text is not None]
    return found + unequal_arms_in_data(analysis)


def unequal_arms_in_data(analysis: Analysis) -> list[Caution]:
    """These biases hold for a permutation test too."""
    return [*unequal_missing_scores(analysis), *unequal_loss(analysis)]


def strata_heterogeneity_warning(analysis: Fit) -> str | None:
    first, fits = analysis.parts[0], analysis.strata_to_compare
    if not fits or first.strata is None:
        return None
    members = first.design.stratum_members()
    strata = list(zip(first.strata.labels, members, fits, strict=True))
    return (
        small_strata_in_q(analysis)
        or unlike_follow_up(first, strata, "strata")
        or unlike_missing_scores(first, strata, "strata")
    )


def margin_warning(analysis: Analysis) -> str | None:
    """Ties pull the win odds, difference and probability to no effect, and so across a margin."""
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
        f"null={plan.null:g} by themselves. {ADVICE}Draw the missing values with impute(), and use "
        "a horizon with censoring='ipcw'."
    )


def _tied_for_want_of_data(analysis: Analysis) -> float:
    """Return the share of pairs that stay tied and lack data; a pair may count more than once."""
    is_corrected, depth = analysis.plan.censoring != "gehan", len(analysis.criteria)

    def were_lost(rule: Criterion) -> np.ndarray:
        has_horizon = rule.outcome.is_timed and rule.timing.horizon is not None
        return (rule.outcome.share_unseen() > 0) & (not (is_corrected and has_horizon))

    share = 0.0
    for t, criterion in enumerate(analysis.criteria):
        # The dead lack nothing.
        groups = [
            each | analysis.died_above(t)
            for each in criterion.complete(criterion.marked_by(were_lost))
        ]
        if groups:
            share += analysis.counts.share_tied_outside(depth, groups)
    return min(share, 1 - analysis.shares.sum())
