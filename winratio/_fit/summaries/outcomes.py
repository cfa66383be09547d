"""Each arm's outcomes, described as a trial report does."""

from collections.abc import Sequence

import numpy as np

from winratio._base import wording
from winratio._base.statements import named, named_value, unmarked
from winratio._endpoints.base import Criterion, timed
from winratio._endpoints.outcomes.base import Outcome, count_and_share
from winratio._endpoints.timed import columns_with_origins
from winratio._fit.analysis import Fit
from winratio._fit.summaries import sections
from winratio._fit.validity.follow_up import leading_time
from winratio._render.table import Table

_MOST_ROWS_OF_LEVELS = 30


def table(analysis: Fit) -> Table | None:
    heading = "With imputed values" if are_imputed(analysis) else "As observed"
    found = [[unmarked(title), *cells] for title, *cells in rows(analysis) + follow_up(analysis)]
    return Table(found, [heading, "treatment", "control"]) if found else None


def are_imputed(analysis: Fit) -> bool:
    return analysis.imputed_tables.may_be_imputed(columns_with_origins(analysis.plan.endpoints))


def notes(analysis: Fit) -> list[str]:
    later = [each for part in analysis.parts for each in part.criteria[1:]]
    if not any(each.observed for each in later):
        return []
    return [
        "A count of missing values takes in every cause, and so also the patients whose pairs an "
        "earlier endpoint decides, as death does."
    ]


def who_lacks_a_value(analysis: Fit) -> list[str]:
    """Count them for each tier. The levels of `Categories` share a count, which the first has."""
    texts = []
    for k, first in enumerate(analysis.parts[0].criteria):
        own = [(part.criteria[k].missing, part.design.treated) for part in analysis.parts]
        treated, controls = np.mean(
            [[missing[arm].sum(), missing[~arm].sum()] for missing, arm in own], axis=0
        )
        is_later_level = first.level and first.level.label != first.outcome.levels[0]
        who = f"{wording.count(treated)} treated and {wording.count_of(controls, 'control')}"
        texts.append(who if treated + controls and not is_later_level else "")
    return texts


def rows(analysis: Fit) -> list[list[str]]:
    return [row for of_tier in rows_by_tier(analysis) for row in of_tier]


def rows_by_tier(analysis: Fit) -> list[list[list[str]]]:
    """Return each tier's row, and then those of its levels.

    Over imputations, counts are means, and quantiles those of all data sets together.
    """
    found: list[list[list[str]]] = []
    parts = analysis.parts
    arms = [[each.design.treated == arm for each in parts] for arm in (True, False)]
    for k, title in enumerate(sections.titles(analysis.tier_names)):
        own = [each.criteria[k] for each in parts]
        if not analysis.plan.endpoints:
            found.append([])
            continue
        of_levels = [] if own[0].level else _rows_of_levels(own, arms)
        cells = [
            _describe_a_level(own, arm)
            if own[0].level
            else _describe([each.outcome for each in own], arm, len(arm), has_rows=bool(of_levels))
            for arm in arms
        ]
        found.append([[title, *cells], *of_levels])
    return found


def of_an_arm(outcomes: Sequence[Outcome], arm: Sequence[np.ndarray]) -> Outcome:
    """Stack the arm's patients who have the outcome. Both arguments run over the tables."""
    first, *others = (
        each.take(own & ~each.missing) for each, own in zip(outcomes, arm, strict=True)
    )
    return first.stacked(others)


def _rows_of_levels(criteria: Sequence[Criterion], arms: list[list[np.ndarray]]) -> list[list[str]]:
    outcomes = [each.outcome for each in criteria]
    treated, controls = (of_an_arm(outcomes, arm) for arm in arms)
    codes = treated.stacked([controls]).levels_shown()
    found = []
    for code in codes if len(codes) <= _MOST_ROWS_OF_LEVELS else ():
        name = named_value(criteria[0].column_of_levels, treated.written(code))
        cells = [
            f"{wording.count((own == code).sum() / len(outcomes))} "
            f"({wording.percent((own == code).sum(), len(own) or 1)})"
            for own in (treated.values, controls.values)
        ]
        found.append([wording.INDENT + name, *cells])
    return found


def _describe_a_level(criteria: Sequence[Criterion], arm: Sequence[np.ndarray]) -> str:
    levels, n_tables = [each.level for each in criteria if each.level], len(arm)
    members = [own[each.members] for each, own in zip(levels, arm, strict=True)]
    size = sum(map(np.sum, members))
    texts = [count_and_share(size, sum(map(np.sum, arm)), n_tables, "patient")]
    within = [each.within for each in levels if each.within]
    if within and size:
        members = [own for own, each in zip(members, levels, strict=True) if each.within]
        texts.append(_describe(within, members, n_tables))
    unknown = sum((each.missing & own).sum() for each, own in zip(criteria, arm, strict=True))
    if unknown and levels[0].label == criteria[0].outcome.levels[0]:
        texts.append(f"{wording.count(unknown / n_tables)} with no level")
    return "; ".join(texts)


def _describe(
    outcomes: Sequence[Outcome], arm: Sequence[np.ndarray], n_tables: int, *, has_rows: bool = False
) -> str:
    own = of_an_arm(outcomes, arm)
    n_values = len(own.values)
    if not n_values:
        text = "none observed"
    elif has_rows:
        text = f"{wording.count(n_values / n_tables)} with a value"
    else:
        text = own.in_words(n_tables)
    n_missing = sum(map(np.sum, arm)) - n_values
    return f"{text}; {wording.count(n_missing / n_tables)} missing" if n_missing else text


def follow_up(analysis: Fit) -> list[list[str]]:
    """Return the rows on each arm's losses and follow-up. Times are not imputed."""
    first = analysis.parts[0]
    followed = [each.timing for each in timed(first.criteria)]
    leading = leading_time(first.criteria)
    if leading is None:
        return []
    arms = first.design.treated, ~first.design.treated
    # A patient's follow-up is the longest time for which any endpoint observes them.
    lengths = np.max([np.where(each.missing, 0, each.ends) for each in followed], axis=0)
    lengths = lengths.astype(float)
    title = "Follow-up in days" if all(each.is_in_days for each in followed) else "Follow-up"
    if all(each.horizon for each in followed):
        title += ", to the horizon"
    cells = [
        f"median {_rounded(np.median(lengths[arm]))}; {_rounded(lengths[arm].sum())} in all"
        for arm in arms
    ]
    found = [[title, *cells]]
    if leading.timing.horizon is not None:
        lost = leading.censored_early()
        cells = [count_and_share(lost[arm].sum(), arm.sum(), 1, "patient") for arm in arms]
        found.append([f"Lost before the horizon, on {named(leading.name)}", *cells])
    return found


def _rounded(time: float) -> str:
    return f"{time:,.0f}" if time >= 100 else f"{time:.3g}"
