"""Every check of a fit's answer, in one list."""

from winratio._analysis.analysis import Analysis, Fit
from winratio._analysis.validity.follow_up import margin_with_loss, unequal_loss, unlike_follow_up
from winratio._analysis.validity.missing_values import unequal_missing_scores
from winratio._analysis.validity.non_inferiority import margin_warning
from winratio._analysis.validity.permutation import permutation_warning
from winratio._analysis.validity.small_samples import small_strata_in_q, too_few_units
from winratio._messages import Caution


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
    return small_strata_in_q(analysis) or unlike_follow_up(first, strata, "strata")
