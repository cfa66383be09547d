"""Each arm's outcomes, described as a trial report does."""

from collections.abc import Sequence

import numpy as np

from winratio._base import wording
from winratio._base.statements import named, named_value, unmarked
from winratio._core.models.life_table import kaplan_meier
from winratio._endpoints.base import Criterion, timed
from winratio._endpoints.outcomes.base import Outcome, count_and_share, n_and_percent
from winratio._endpoints.outcomes.times import DAYS_A_YEAR, Followed
from winratio._endpoints.timed import columns_with_origins
from winratio._fit.analysis import Fit
from winratio._fit.deaths import terminal_statement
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


def notes_on_the_statistics(analysis: Fit) -> list[str]:
    texts = []
    if are_imputed(analysis):
        texts.append(
            "The outcomes include imputed values, and counts are means over the data sets."
        )
    if analysis.parts[0].design.patient_weights is not None:
        texts.append("Each arm's outcomes are not weighted.")
    return texts


def notes(analysis: Fit) -> list[str]:
    first = analysis.parts[0]
    return [unmarked(each.text) for each in terminal_statement(first.terminal, first.criteria)]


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
        dead = [part.died_above(k) for part in parts]
        of_levels = [] if own[0].level else _rows_of_levels(own, arms)
        cells = [
            _describe_a_level(own, arm)
            if own[0].level
            else _describe(
                [each.outcome for each in own], arm, len(arm), dead, has_rows=bool(of_levels)
            )
            for arm in arms
        ]
        found.append([[title, *cells], *of_levels])
    return found


def statistics_by_tier(analysis: Fit) -> list[list[list[str]]]:
    """Like `rows_by_tier` for a paper, with one statistic a cell, and the user's names marked."""
    found = []
    arms = [[each.design.treated == arm for each in analysis.parts] for arm in (True, False)]
    for k, title in enumerate(analysis.hierarchy.titles):
        criteria = [part.criteria[k] for part in analysis.parts]
        if criteria[0].level is not None:
            first, *others = _statistics_of_a_level(criteria, arms)
        else:
            dead = [part.died_above(k) for part in analysis.parts]
            first, *others = _statistics_of_a_rule(criteria, arms, dead)
        rows = [[wording.INDENT + label, *cells] for label, *cells in others]
        found.append([[f"{title}{first[0]}", *first[1:]], *rows])
    return found


def _statistics_of_a_rule(
    criteria: Sequence[Criterion], arms: list[list[np.ndarray]], dead: Sequence[np.ndarray]
) -> list[list[str]]:
    outcomes = [each.outcome for each in criteria]
    rows, of_levels = _side_by_side(outcomes, arms, len(dead)), _rows_of_levels(criteria, arms)
    of_levels = [[name.removeprefix(wording.INDENT), *cells] for name, *cells in of_levels]
    rows[0][0], counted = f", {rows[0][0]}", outcomes[0].counted_level()
    if counted is not None:
        name, *cells = of_levels[counted]
        is_a_flag = outcomes[0].levels[counted] == 1
        rows, of_levels = [[", n (%)" if is_a_flag else f": {name}, n (%)", *cells]], []
    rows = rows[:1] if of_levels else rows
    rows += of_levels
    for label, among in (("died with no value, n", dead), ("missing, n", [~each for each in dead])):
        counts = [
            np.mean(
                [(a.missing & b & c).sum() for a, b, c in zip(outcomes, arm, among, strict=True)]
            )
            for arm in arms
        ]
        if any(counts):
            rows.append([label, *map(wording.count, counts)])
    return rows


def _statistics_of_a_level(
    criteria: Sequence[Criterion], arms: list[list[np.ndarray]]
) -> list[list[str]]:
    levels, n_tables = [each.level for each in criteria if each.level], len(criteria)
    members = [[own[each.members] for each, own in zip(levels, arm, strict=True)] for arm in arms]
    sizes = [
        (sum(map(np.sum, own)), sum(map(np.sum, arm)))
        for own, arm in zip(members, arms, strict=True)
    ]
    rows = [[", n (%)", *(n_and_percent(*size, n_tables) for size in sizes)]]
    within = [each.within for each in levels if each.within]
    if len(within) == n_tables and levels[0].rules:
        label, *cells = _side_by_side(within, members, n_tables)[0]
        rows.append([f"{named(levels[0].rules[0].name)}, {label}", *cells])
    if levels[0].label == criteria[0].outcome.levels[0] and criteria[0].missing.any():
        unknown = [
            np.mean([(a.missing & b).sum() for a, b in zip(criteria, arm, strict=True)])
            for arm in arms
        ]
        rows.append(["with no level, n", *map(wording.count, unknown)])
    return rows


def _side_by_side(
    outcomes: Sequence[Outcome], arms: list[list[np.ndarray]], n_tables: int
) -> list[list[str]]:
    """An arm in which nobody has the outcome lacks its statistics."""
    treated, controls = (of_an_arm(outcomes, arm).statistics(n_tables) for arm in arms)
    labels = max(treated, controls, key=len)
    return [[label, treated.get(label, ""), controls.get(label, "")] for label in labels]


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
            n_and_percent((own == code).sum(), len(own), len(outcomes))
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
    outcomes: Sequence[Outcome],
    arm: Sequence[np.ndarray],
    n_tables: int,
    dead: Sequence[np.ndarray] = (),
    *,
    has_rows: bool = False,
) -> str:
    """`dead` marks those of each table who had a terminal outcome in a higher tier."""
    own = of_an_arm(outcomes, arm)
    n_values = len(own.values)
    if not n_values:
        text = "none observed"
    elif has_rows:
        text = f"{wording.count(n_values / n_tables)} with a value"
    else:
        text = own.in_words(n_tables)
    n_missing = sum(map(np.sum, arm)) - n_values
    n_dead = sum((a.missing & b & c).sum() for a, b, c in zip(outcomes, arm, dead, strict=False))
    if n_dead:
        text += f"; {wording.count(n_dead / n_tables)} died with no value"
    if n_missing > n_dead:
        alive = " among the living" if any(map(np.any, dead)) else ""
        text += f"; {wording.count((n_missing - n_dead) / n_tables)} missing{alive}"
    return text


def follow_up(analysis: Fit) -> list[list[str]]:
    """Return the rows on each arm's follow-up and dropout, over all the tables together."""
    criteria = analysis.parts[0].criteria
    leading, followed = leading_time(criteria), [each.timing for each in timed(criteria)]
    if leading is None:
        return []
    place = [each is leading for each in criteria].index(True)
    first, *others = (part.criteria[place].timing for part in analysis.parts)
    timing, n_tables = first.stacked(others), len(analysis.parts)
    lengths = np.concatenate([_lengths_of_follow_up(part.criteria) for part in analysis.parts])
    treated = np.concatenate([part.design.treated for part in analysis.parts])
    arms = treated, ~treated

    in_days = all(each.is_in_days for each in followed)
    title = "Follow-up in days" if in_days else "Follow-up"
    if all(each.horizon for each in followed):
        title += ", to the horizon"
    total, unit = ("Patient-years", DAYS_A_YEAR) if in_days else ("Total time at risk", 1)
    found = [
        [f"{title}, median", *(_rounded(np.median(lengths[arm])) for arm in arms)],
        [
            f"{wording.INDENT}by reverse Kaplan-Meier",
            *(_reverse_kaplan_meier(timing.take(arm & ~timing.missing)) for arm in arms),
        ],
        [total, *(_rounded(lengths[arm].sum() / n_tables / unit) for arm in arms)],
    ]
    if timing.horizon is not None:
        lost = timing.censored_early()
        cells = [count_and_share(lost[arm].sum(), arm.sum(), n_tables, "patient") for arm in arms]
        found.append([f"Lost before the horizon, on {named(leading.name)}", *cells])
    return found


def _lengths_of_follow_up(criteria: Sequence[Criterion]) -> np.ndarray:
    """A patient's follow-up is the longest time for which any endpoint observes them."""
    lengths = [np.where(each.missing, 0, each.timing.ends) for each in timed(criteria)]
    return np.max(lengths, axis=0).astype(float)


def _reverse_kaplan_meier(timing: Followed) -> str:
    """Return the median time to censoring. At a step of just one half it is the step's middle."""
    starts, followed = kaplan_meier(timing.ends.astype(float), ~timing.event & ~timing.competing)
    reached, passed = starts[followed < 0.5 + 1e-9], starts[followed < 0.5 - 1e-9]
    if not len(reached):
        return "not reached"
    return _rounded((reached[0] + passed[0]) / 2 if len(passed) else reached[0])


def _rounded(time: float) -> str:
    return f"{time:,.0f}" if time >= 100 else f"{time:.3g}"
