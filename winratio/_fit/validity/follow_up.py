"""Warn where follow-up that ends early biases the answer by a fifth of a standard error.

A tier decides fewer of its pairs the less they are followed, and the tiers below take the rest. So
the size of a bias is judged by `_with_more_decided`: the estimate, had each tier decided some
multiple of its share of the pairs that reach it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from winratio._base import wording
from winratio._base.messages import Caution, shown
from winratio._base.statements import ADVICE
from winratio._core.inference.normal import Inference, tail_probability
from winratio._core.inference.type_one_error import MOST_BIAS
from winratio._core.models.cox import CoxModel, RiskSets, sandwich
from winratio._core.models.life_table import kaplan_meier
from winratio._endpoints.base import Criterion, timed, times_to_events
from winratio._endpoints.outcomes.times import Followed
from winratio._fit.analysis import Analysis
from winratio._fit.validity.missing_values import lack_a_score, still_compared

# An ordinary trial loses fewer patients than this. Only a bias that is plain to see then warns.
_ORDINARY_LOSS = 0.08
_PLAIN_BIAS = 0.6
# This allows for the ten or so groups of a fit and its subgroups.
_BEYOND_CHANCE = 0.002
# A false difference with this chi-square takes a test of two groups from 5% to 6.2%.
_MOST_NONCENTRALITY = 0.1
_IPCW = "censoring='ipcw', with death first and one horizon for all times"


def margin_with_loss(analysis: Analysis) -> str | None:
    """Against a margin, it matters which tier decides a pair, whatever the measure."""
    inference, criteria = analysis.inference, analysis.criteria
    if not inference.tested or inference.problem is not None or len(criteria) == 1:
        return None
    treated = analysis.design.treated
    is_corrected = all(_is_corrected(analysis, each) for each in criteria)
    # By [tier, arm]: the share of patients who lack data, and the share of the data that they lack.
    lacking, shortfall = np.zeros((2, len(criteria), 2))
    for t, (criterion, weights) in enumerate(
        still_compared(criteria, analysis.design.patient_weights)
    ):
        unseen = criterion.outcome.share_unseen() + lack_a_score(criterion)
        for k, arm in enumerate((weights * treated, weights * ~treated)):
            if arm.any() and not is_corrected:
                lacking[t, k] = arm @ (unseen > 0) / arm.sum()
                shortfall[t, k] = arm @ unseen / arm.sum()
    pairs_seen = (1 - shortfall).prod(axis=1).clip(0.01)
    whole = _with_more_decided(analysis, 1 / pairs_seen)
    bias = abs(whole - _with_more_decided(analysis, np.ones(len(criteria)))) / inference.std_error
    # The tiers' own luck can hide a bias, by about the share of pairs that skip an upper one.
    skipping = 1 - pairs_seen[:-1].min()
    is_ordinary = lacking.mean(axis=1).max() < _ORDINARY_LOSS
    if not (bias > _PLAIN_BIAS if is_ordinary else bias + skipping > MOST_BIAS):
        return None
    worst = int(pairs_seen.argmin())
    in_arms = [wording.percent(share, least=0) for share in lacking[worst]]
    cause, remedy = "lack", "Draw the missing values with impute()."
    if criteria[worst].outcome.is_timed:
        end = "end of follow-up for" if criteria[worst].timing.horizon is None else "horizon of"
        cause, remedy = f"were lost before the {end}", f"Use {_IPCW}."
    return (
        f"{in_arms[0]} of the treated and {in_arms[1]} of the controls {cause} "
        f"{shown(criteria[worst].name)}. Their pairs skip that tier, and the others count for "
        f"more. That can bias the {analysis.plan.measure.name} across the margin "
        f"null={analysis.plan.null:g}. {ADVICE}{remedy}"
    )


def _with_more_decided(analysis: Analysis, multiples: np.ndarray) -> float:
    """Return that estimate on the scale of the standard error."""
    found, reaching, reached = np.zeros(2), 1.0, 1.0
    for shares, multiple in zip(analysis.shares.clip(0), multiples, strict=True):
        if shares.any():
            chances = shares * min(multiple / max(reached, 1e-12), 1 / shares.sum())
            found += reaching * chances
            reaching *= 1 - chances.sum()
            reached -= shares.sum()
    measure = analysis.plan.measure
    return float(measure.to_scale(measure.estimate(np.append(found, reaching))))


def unequal_loss(analysis: Analysis) -> list[Caution]:
    """Some rules favour the arm that is lost sooner, or the other, even with no effect."""
    if analysis.plan.censoring == "ipcw":
        return []
    design, found, criteria = analysis.design, [], analysis.criteria
    rules = [
        each.endpoint._bias_by_unequal_loss(each) if each.endpoint else (0, "") for each in criteria
    ]
    if not any(unfairness for unfairness, _ in rules):
        return []
    for t, (criterion, weights) in enumerate(still_compared(criteria, design.patient_weights)):
        unfairness, fair_rule = rules[t]
        if unfairness == 0 or _is_corrected(analysis, criterion):
            continue
        timing = criterion.timing
        free = weights * (~timing.event & ~timing.competing & ~criterion.missing)
        arms = [free * design.treated, free * ~design.treated]
        if not all(arm.any() for arm in arms):
            continue
        followed = [arm @ timing.ends.astype(float) / arm.sum() for arm in arms]
        gap = abs(followed[0] - followed[1]) / (np.mean(followed) or 1)
        bias = unfairness * gap * analysis.shares[t].sum()
        if not bias > MOST_BIAS * analysis.std_error_of_the_difference:
            continue
        pvalue = _log_rank(analysis, timing, timing.lost() & (free > 0))
        if pvalue < _BEYOND_CHANCE:
            text = (
                f"The arms differ in their loss to follow-up (log-rank p = "
                f"{wording.pvalue(pvalue)}): the mean follow-up for {shown(criterion.name)} is "
                f"{followed[0]:.4g} in the treated and {followed[1]:.4g} in the controls. Its rule "
                f"is not fair to that, and biases the result. {ADVICE}Give it {fair_rule}; or use "
                f"{_IPCW}."
            )
            found.append(Caution("unequal-loss", text, about=criterion.name))
    return found


def _log_rank(analysis: Analysis, timing: Followed, lost: np.ndarray) -> float:
    """Return the p-value of the robust score test that the arms are lost alike."""
    design, size = analysis.design, len(lost)
    if not lost.any():
        return 1.0
    strata = np.zeros(size, int) if design.matched else design.strata
    risk_sets = RiskSets(np.zeros(size, int), 2 * timing.ranks() + lost + 1, lost, strata)
    model = CoxModel(risk_sets, design.treated[None] - 0.5, np.ones(size))
    _, [score], _, [residuals] = model.derivatives(np.zeros(1))
    units = np.arange(size) if analysis.units.groups is None else analysis.units.groups
    variance = sandwich(residuals, units)
    return tail_probability(score / np.sqrt(variance), "two-sided") if variance > 1e-12 else 1.0


def unlike_follow_up(
    analysis: Analysis, groups: Sequence[tuple[Any, np.ndarray, Inference]], what: str
) -> str | None:
    """`groups` has each one's label, patients and estimate. `what` names them, as "strata"."""
    is_timed = np.array([each.outcome.is_timed for each in analysis.criteria])
    leading = leading_time(analysis.criteria)
    groups = [each for each in groups if each[2].problem is None]
    if leading is None or analysis.plan.censoring == "ipcw" or len(groups) < 2:
        return None
    ends, lost = leading.timing.ends.astype(float), leading.timing.lost()
    labels, members, fits = zip(*groups, strict=True)
    shared = np.array([_shared_follow_up(ends[own], lost[own], ends.max()) for own in members])
    multiples = shared / (_shared_follow_up(ends, lost, ends.max()) or 1)
    if not _would_differ(analysis, fits, np.where(is_timed, multiples[:, None], 1)):
        return None
    if not _differ_beyond_chance(ends, 1.0 * ~leading.timing.event, members):
        return None
    least, most = shared.argmin(), shared.argmax()
    return (
        f"The {what} were followed for unlike times: deaths aside, a pair shares a mean follow-up "
        f"of {shared[least]:.3g} in {shown(labels[least])} and of {shared[most]:.3g} in "
        f"{shown(labels[most])}. Time decides fewer pairs where it is short, and the test of "
        f"interaction takes that for a difference in the effect. {ADVICE}Give the times a horizon "
        "that all reach; or one that many of each group reach, with censoring='ipcw'."
    )


def unlike_missing_scores(
    analysis: Analysis, groups: Sequence[tuple[Any, np.ndarray, Inference]], what: str
) -> str | None:
    """Like `unlike_follow_up`, for the share of the living who lack a score."""
    groups = [each for each in groups if each[2].problem is None]
    if len(groups) < 2:
        return None
    labels, members, fits = zip(*groups, strict=True)
    for t, (criterion, reaching) in enumerate(still_compared(analysis.criteria, None)):
        lacks = lack_a_score(criterion)
        if not 0 < reaching @ lacks < reaching.sum() or not all(
            reaching[own].any() for own in members
        ):
            continue
        shares = np.array([np.average(lacks[own], weights=reaching[own]) for own in members])
        # A pair is compared only if both have the score.
        multiples = np.ones((len(groups), len(analysis.criteria)))
        multiples[:, t] = ((1 - shares) / (1 - np.average(lacks, weights=reaching))) ** 2
        if _would_differ(analysis, fits, multiples) and _differ_beyond_chance(
            1.0 * lacks, reaching, members
        ):
            least, most = shares.argmin(), shares.argmax()
            return (
                f"The {what} differ in how many of the living lack {shown(criterion.name)}: "
                f"{wording.percent(shares[least], least=0)} in {shown(labels[least])} and "
                f"{wording.percent(shares[most], least=0)} in {shown(labels[most])}. It decides "
                "fewer pairs where more lack it, and the test of interaction takes that for a "
                f"difference in the effect. {ADVICE}Draw the missing values with impute()."
            )
    return None


def _would_differ(analysis: Analysis, fits: Sequence[Inference], multiples: np.ndarray) -> bool:
    """Say whether groups that differ only in their `multiples`, by [group, tier], would seem to."""
    effects = [_with_more_decided(analysis, each) for each in multiples]
    precisions = np.array([1 / fit.std_error**2 for fit in fits])
    with np.errstate(invalid="ignore"):  # An effect may be infinite.
        deviations = effects - np.average(effects, weights=precisions)
        return bool(precisions @ deviations**2 > _MOST_NONCENTRALITY * np.sqrt(len(fits) - 1))


def _differ_beyond_chance(
    values: np.ndarray, weights: np.ndarray, members: Sequence[np.ndarray]
) -> bool:
    """Compare the groups' weighted means by the analysis of variance."""
    squares = 0.0
    deviations = weights * (values - weights @ values / (weights.sum() or 1))
    variance = (deviations @ deviations) / (weights @ weights or 1)
    for own in members:
        squares += deviations[own].sum() ** 2 / (weights[own] @ weights[own] * variance or 1)
    return bool(special.chdtrc(len(members) - 1, squares) < _BEYOND_CHANCE)


def leading_time(criteria: Sequence[Criterion]) -> Criterion | None:
    """Return the tier that shows who was lost. Recurrent events also end at a death."""
    return next(iter(times_to_events(criteria) or timed(criteria)), None)


def _is_corrected(analysis: Analysis, criterion: Criterion) -> bool:
    return analysis.plan.censoring == "peron" and bool(times_to_events([criterion]))


def _shared_follow_up(ends: np.ndarray, lost: np.ndarray, span: float) -> float:
    """Return the area under the square of the Kaplan-Meier curve of dropout, up to the `span`."""
    starts, staying = kaplan_meier(ends, lost)
    return float(staying**2 @ np.diff(starts, append=span))
