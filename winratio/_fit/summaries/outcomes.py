"""Each arm's outcomes, described as a trial report does."""

from collections.abc import Sequence

import numpy as np

from winratio._base import wording
from winratio._base.statements import named, named_value, unmarked
from winratio._endpoints.base import Criterion, Profile
from winratio._endpoints.timed import TimedCriterion, columns_with_origins
from winratio._fit.analysis import Fit
from winratio._fit.summaries import sections
from winratio._fit.validity.follow_up import leading_time
from winratio._render.table import Table

# A measurement with at most this many whole values reads better as levels.
_FEW_VALUES = 7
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
        level, profile = first.level, first.profile
        is_later_level = level and profile and level.label != profile.levels[0]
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
        if own[0].profile is None:
            found.append([])
            continue
        of_levels = [] if own[0].level else _rows_of_levels(own, arms)
        cells = [_describe(own, arm, has_rows=bool(of_levels)) for arm in arms]
        found.append([[title, *cells], *of_levels])
    return found


def _rows_of_levels(criteria: Sequence[Criterion], arms: list[list[np.ndarray]]) -> list[list[str]]:
    profiles = [each.profile for each in criteria if each.profile]
    first, codes = profiles[0], _levels_of(profiles)
    in_arms = [_gathered(profiles, arm, "values") for arm in arms]
    found = []
    for code in codes if len(codes) <= _MOST_ROWS_OF_LEVELS else ():
        name = named_value(
            criteria[0].column_of_levels, first.levels[code] if first.levels else code
        )
        cells = [
            f"{wording.count((own == code).sum() / len(profiles))} "
            f"({wording.percent((own == code).sum(), len(own) or 1)})"
            for own in in_arms
        ]
        found.append([wording.INDENT + name, *cells])
    return found


def _levels_of(profiles: Sequence[Profile]) -> list[int]:
    """Return their codes. A measurement with a few whole values reads better as levels too."""
    if profiles[0].kind == "levels":
        return list(range(len(profiles[0].levels)))
    values = np.concatenate([each.values[~each.missing] for each in profiles]).astype(float)
    distinct = np.unique(values) if profiles[0].kind in ("numbers", "last") else values[:0]
    are_levels = len(distinct) <= _FEW_VALUES < len(values) / 2 and not (distinct % 1).any()
    return distinct.astype(int).tolist() if are_levels else []


def _gathered(profiles: Sequence[Profile], arm: Sequence[np.ndarray], field: str) -> np.ndarray:
    pairs = zip(profiles, arm, strict=True)
    return np.concatenate([getattr(each, field)[own & ~each.missing] for each, own in pairs])


def follow_up(analysis: Fit) -> list[list[str]]:
    """Return the rows on each arm's losses and follow-up. Times are not imputed."""
    first = analysis.parts[0]
    timed = [each for each in first.criteria if isinstance(each, TimedCriterion)]
    leading = leading_time(timed)
    if leading is None:
        return []
    arms = first.design.treated, ~first.design.treated
    # A patient's follow-up is the longest time for which any endpoint observes them.
    lengths = np.max([np.where(each.missing, 0, each.timing.ends) for each in timed], axis=0)
    lengths = lengths.astype(float)
    title = "Follow-up in days" if all(each.is_in_days for each in timed) else "Follow-up"
    if all(each.timing.horizon for each in timed):
        title += ", to the horizon"
    cells = [
        f"median {_rounded(np.median(lengths[arm]))}; {_rounded(lengths[arm].sum())} in all"
        for arm in arms
    ]
    found = [[title, *cells]]
    if leading.timing.horizon is not None:
        lost = leading.censored_early()
        cells = [_count(lost[arm].sum(), arm.sum(), 1, "patient") for arm in arms]
        found.append([f"Lost before the horizon, on {named(leading.name)}", *cells])
    return found


def _rounded(time: float) -> str:
    return f"{time:,.0f}" if time >= 100 else f"{time:.3g}"


def _describe(criteria: Sequence[Criterion], arm: Sequence[np.ndarray], *, has_rows: bool) -> str:
    profiles = [each.profile for each in criteria if each.profile]
    levels = [each.level for each in criteria if each.level]
    if not levels:
        return _in_words(profiles, arm, len(arm), has_rows=has_rows)
    size = sum((each.members & own).sum() for each, own in zip(levels, arm, strict=True))
    texts = [_count(size, sum(map(np.sum, arm)), len(arm), "patient")]
    inner = [
        (each.within, own[each.members])
        for each, own in zip(levels, arm, strict=True)
        if each.within
    ]
    if inner and size:
        texts.append(_in_words([each for each, _ in inner], [own for _, own in inner], len(arm)))
    unknown = sum((each.missing & own).sum() for each, own in zip(profiles, arm, strict=True))
    if unknown and levels[0].label == profiles[0].levels[0]:
        texts.append(f"{wording.count(unknown / len(arm))} with no level")
    return "; ".join(texts)


def _in_words(
    profiles: Sequence[Profile], arm: Sequence[np.ndarray], n_sets: int, *, has_rows: bool = False
) -> str:
    first, values = profiles[0], _gathered(profiles, arm, "values").astype(float)
    n_missing = sum(map(np.sum, arm)) - len(values)
    if not len(values):
        text = "none observed"
    elif first.kind == "events":
        text = _count(_gathered(profiles, arm, "event").sum(), len(values), n_sets, "event")
    elif first.kind == "counts":
        patients = _count(int(np.count_nonzero(values)), len(values), n_sets, "patient")
        text = f"{_count(values.sum(), 0, n_sets, 'event')} in {patients}"
    elif first.kind == "none":
        text = f"{wording.count(len(values) / n_sets)} complete"
    elif has_rows:
        text = f"{wording.count(len(values) / n_sets)} with a value"
    elif _levels_of(profiles):
        codes, counts = np.unique(values.astype(int), return_counts=True)
        names = [first.levels[code] if first.levels else code for code in codes]
        text = ", ".join(
            f"{name}: {wording.percent(n, len(values))}"
            for name, n in zip(names, counts, strict=True)
        )
    else:
        quartiles = np.quantile(values, [0.25, 0.5, 0.75])
        low, median, high = (f"{float(f'{x:.4g}'):,.10g}" for x in quartiles)
        text = f"median {median} (quartiles {low} to {high}){_mean_and_sd(values)}"
        if first.kind == "last":
            text = f"last value: {text}"
    if n_missing:
        text += f"; {wording.count(n_missing / n_sets)} missing"
    return text


def _count(count: float, whole: float, n_sets: int, noun: str) -> str:
    text = wording.count_of(count / n_sets, noun)
    return f"{text} ({wording.percent(count, whole)})" if whole else text


def _mean_and_sd(values: np.ndarray) -> str:
    """Both have the decimals that give the standard deviation three digits."""
    if not np.isfinite(values).all() or values.min() == values.max():
        return ""
    sd = values.std(ddof=1, dtype=float)
    decimals = max(0, 2 - int(np.floor(np.log10(sd)))) if 0 < sd < np.inf else 0
    return f"; mean {values.mean(dtype=float):z,.{decimals}f} (SD {sd:,.{decimals}f})"
