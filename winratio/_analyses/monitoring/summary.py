"""The report for a monitoring committee: what the rule says, the tests, and each look's data."""

from collections.abc import Callable

import numpy as np
from scipy import special

from winratio._analyses.monitoring.looks import LookData, Looks
from winratio._analyses.monitoring.stagewise import doubts, final_estimate, stopping_look
from winratio._base import sources, wording
from winratio._base.messages import texts_of
from winratio._base.statements import ADVICE, Statement, for_reader, in_words
from winratio._fit.summaries import sections
from winratio._fit.summaries.style import Style, nulls_of
from winratio._render.summary import Summary
from winratio._render.table import Table


def summarise_looks(looks: Looks, full: bool) -> Summary:
    plan, style = looks.plan, Style()
    top = [
        ["Result:", verdict(looks, style)],
        *final_estimate_in_words(looks, style),
        ["Treatment:", looks.arms[0]],
        ["Control:", looks.arms[1]],
        ["Test:", f"{plan.measure.name} against {plan.tested_value:g}; {looks.method}"],
        ["Boundaries:", style.prose(statements(looks))],
    ]
    tables = [Table(top), *tables_of_tests(looks, style).values()]
    tables.append(Table(what_the_rule_says(looks), title="What the rule says:"))
    tables += tables_of_data(looks, looks.arms, style).values()
    tables.append(sections.notes([*looks.notes, *explanations(looks)]))
    title = "Final analysis" if looks.has_final_look or looks.stopped else "Interim analysis"
    summary = Summary(title, tables)
    if full:
        return summary
    texts = [each for each in looks.notes if each not in looks.details or ADVICE in each]
    texts += texts_of(doubts(looks)) if looks.is_over else []
    rule = ["The rule:", _decision(looks, len(looks.fits) - 1)]
    test = ["Test:", f"{plan.measure.name} against {plan.tested_value:g}, {level_in_words(looks)}"]
    tests = tables[1:4] if undecided_looks(looks) and not looks.is_over else tables[1:3]
    shown = [Table([*top[:-4], rule, *top[-4:-2], test]), *tests]
    warnings = sections.warnings(texts) if texts else None
    return summary._shortened([*shown, warnings], "each look's data, the methods and the notes")


def tables_of_tests(looks: Looks, style: Style) -> dict[str, Table]:
    """Return the tables under their captions."""
    tables = {
        "The estimate at each look": _estimates(looks, style),
        "The test at each look, against its bounds": _bounds(looks, style),
    }
    if undecided_looks(looks):
        tables["Conditional power at each look"] = _conditional_power(looks)
    return tables


def tables_of_data(looks: Looks, arms: list[str], style: Style) -> dict[str, Table]:
    tables = {}
    for k, description in enumerate(looks.descriptions):
        titles = sections.titles(description.tier_names)
        renamed = dict(
            zip(titles, sections.titles(list(map(style.name, description.tier_names))), strict=True)
        )
        by_arm = [
            [style.worded(renamed.get(row, row)), *cells] for row, *cells in description.by_arm
        ]
        look = _look(looks, k)
        tables[f"Patients, follow-up and outcomes at look {look}"] = Table(
            by_arm, [f"Look {look}", *arms]
        )
        tables[f"Wins and losses at look {look}"] = _tiers(k, list(renamed.values()), description)
    return tables


def level_in_words(looks: Looks) -> str:
    if looks.two_sided:
        return f"two-sided at {200 * looks.spent[-1]:.6g}%"
    return f"one-sided at {100 * looks.spent[-1]:.6g}%"


def verdict(looks: Looks, style: Style) -> str:
    plan, k = looks.plan, stopping_look(looks)
    if looks.crossed.any():
        fit = looks.fits[k]
        text = (
            f"A boundary was crossed at look {_look(looks, k)}, {_side(looks, k)}. The "
            f"{plan.measure.name} there is {style.number(fit.estimate)} (repeated interval "
            f"{style.interval(*looks.repeated_interval(k), nulls_of(plan))})."
        )
        if not looks.crossed[-1] and not np.isnan(looks.bounds[-1]):
            text += " The latest look is back within its boundary."
        return text + _passed_futility(looks, k)
    if np.isnan(looks.bounds[-1]):
        return "No boundary has been crossed, but the latest look cannot be tested; see the notes."
    if looks.is_cut_short:
        why = "for futility, as the statistic is under that bound"
        if not looks.futile[k]:
            why = (
                "though the statistic has crossed no bound, for a reason that is not recorded here"
            )
        return (
            f"The trial was stopped at look {_look(looks, k)} {why}. That is {_progress(looks)}. "
            "No efficacy boundary was crossed."
        ) + _passed_futility(looks, k)
    if looks.futile[k]:
        text = f"The statistic is under the futility bound at look {_look(looks, k)}"
        if looks.is_over:
            return f"{text}, with which the trial ended. No efficacy boundary was crossed."
        return f"{text}, {_progress(looks)}."
    text = f"No efficacy boundary has been crossed, {_progress(looks)}."
    if looks.is_over:
        text = "No efficacy boundary was crossed, and the final look is done."
    return text + _passed_futility(looks, k)


def _progress(looks: Looks) -> str:
    share = wording.percent(looks.fractions[len(looks.fits) - 1], least=0)
    return f"at the look that was planned for {share} of the information"


def _passed_futility(looks: Looks, k: int) -> str:
    passed = [_look(looks, j) for j in range(k) if looks.futile[j]]
    if not passed:
        return ""
    return f" The trial went on though under the futility bound at look {in_words(passed)}."


def statements(looks: Looks) -> list[Statement]:
    """Say how the looks were held against their bounds."""
    texts = [
        "Each boundary allows for the correlation of the looks, as estimated from their influence "
        "values. The shares of information are the planned ones, and are not measured."
    ]
    if not np.isnan(looks.futility_bounds).all():
        texts.append("The futility bounds do not bind.")
    level = f"The test is {level_in_words(looks)} overall, by {looks.spending}."
    found = [for_reader("the looks", level, *looks.cited)]
    found += [for_reader("the looks", text) for text in texts]
    if looks.is_over and not np.isnan(looks.bounds[stopping_look(looks)]):
        final = (
            "The final estimate takes the effect to be the same at every look, which may not hold "
            "as follow-up grows. It is median unbiased, and with its interval and p-value it "
            "follows the stage-wise ordering."
        )
        found.append(for_reader("the looks", final, sources.TSIATIS_1984))
    return found


def what_the_rule_says(looks: Looks) -> list[list[str]]:
    return [[f"{name}:", _decision(looks, k)] for k, name in enumerate(looks.names)]


def _decision(looks: Looks, k: int) -> str:
    is_final = k + 1 == len(looks.fractions)
    if looks.crossed[:k].any():
        return (
            f"The trial was decided at look {stopping_look(looks) + 1}. This look is descriptive."
        )
    if np.isnan(looks.bounds[k]):
        return "There is no statistic, so this look cannot be tested."
    if looks.crossed[k]:
        action = "The null hypothesis is rejected" if is_final else "Stop"
        return f"{action}: the statistic has crossed the boundary, {_side(looks, k)}."
    if is_final and looks.futile[k]:
        return "The null hypothesis is not rejected: the statistic is under the futility bound."
    if is_final:
        return "The null hypothesis is not rejected: the statistic is short of the final boundary."
    if looks.futile[k]:
        return (
            "Stop for futility: the statistic is under that bound. The bound does not bind, so "
            "the type I error holds if the trial goes on."
        )
    return "Continue: the statistic has crossed no bound."


def explanations(looks: Looks) -> list[str]:
    texts = [
        "A nominal p-value does not allow for the looks, so compare it with the p-value at the "
        "boundary. A later look never moves a boundary.",
        "The plain estimate at an early stop tends to be too large, since a trial stops when it "
        "happens to be high. The repeated intervals hold at all looks together.",
    ]
    if undecided_looks(looks):
        texts.append(
            "Conditional power is the chance of crossing later, on the side of the treatment's "
            "claim, if no futility bound is obeyed. It assumes that the effect stays the same as "
            "follow-up grows, that the fractions are the true shares of information, and that new "
            "information is independent of the old. Win statistics meet none of these exactly, so "
            "take it as a guide."
        )
    if looks.is_over:
        texts += texts_of(doubts(looks), marked=True)
    return [*texts, *(text for each in looks.descriptions for text in each.notes)]


def undecided_looks(looks: Looks) -> range:
    """Return the looks after which the trial could go on."""
    is_decided = looks.is_over and not looks.is_cut_short
    return range(stopping_look(looks) if is_decided else len(looks.fits))


def _look(looks: Looks, k: int) -> str:
    return f"{k + 1} ({looks.names[k]})"


def _side(looks: Looks, k: int) -> str:
    plan, is_above = looks.plan, looks.fits[k].statistic > 0
    if plan.tested_value != plan.measure.null:
        return f"{'above' if is_above else 'below'} the null value {plan.tested_value:g}"
    return f"in favour of the {'treatment' if is_above else 'control'} arm"


def final_estimate_in_words(looks: Looks, style: Style) -> list[list[str]]:
    if not looks.is_over or np.isnan(looks.bounds[stopping_look(looks)]):
        return []
    estimate, low, high, pvalue = final_estimate(looks)
    interval = (
        f"{wording.level(2 * looks.spent[-1])} {style.interval(low, high, nulls_of(looks.plan))}"
    )
    text = (
        f"{looks.plan.measure.name} {style.number(estimate)} ({interval}), "
        f"{style.p_equals(pvalue, [looks.alpha])}, allowing for the looks"
    )
    return [["Final estimate:", text]]


def _estimates(looks: Looks, style: Style) -> Table:
    rows = []
    for k, fit in enumerate(looks.fits):
        interval = "none: no alpha spent"
        if not np.isinf(looks.critical_value(k)):
            interval = style.interval(*looks.repeated_interval(k), nulls_of(looks.plan))
        look = [str(looks.names[k]), f"{looks.sizes[k]:,}", wording.percent(looks.fractions[k])]
        rows.append([*look, _or_none(fit.estimate, style.number), interval])
    return Table(
        rows, ["Look", "n", "planned information", looks.plan.measure.name, "repeated interval"]
    )


def _bounds(looks: Looks, style: Style) -> Table:
    """A futility bound is shown on the statistic's own side, as the efficacy boundary is."""
    rows = []
    for k, row in enumerate(looks.table().itertuples()):
        statistics = [row.statistic, row.boundary, looks.sign * row.futility]
        digits = wording.decimals(statistics[:1], [-row.boundary, *statistics[1:]], 3)
        level = (1 + looks.two_sided) * special.ndtr(-looks.bounds[k])
        rows.append(
            [
                str(row.Index),
                *(f"{value:.{digits}f}" if np.isfinite(value) else "none" for value in statistics),
                style.pvalue(row.pvalue, [level] if level > 0 else [])
                if row.pvalue >= 0
                else "none",
                wording.pvalue(level, [row.pvalue]) if level > 0 else "none",
                wording.alpha(row.alpha_spent),
            ]
        )
    statistic = "t" if any(np.isfinite(fit.df) for fit in looks.fits) else "z"
    bounds = ["efficacy boundary", "futility bound"]
    return Table(
        rows, ["Look", statistic, *bounds, "nominal p", "p at the boundary", "alpha spent"]
    )


def _conditional_power(looks: Looks) -> Table:
    plan, rows = looks.plan, []
    for k in undecided_looks(looks):
        powers = [looks.conditional_powers[k], looks.conditional_power(plan.tested_value, k)]
        rows.append([str(looks.names[k]), *(_or_none(power, wording.percent) for power in powers)])
    no_effect = "with no effect" if plan.tested_value == plan.measure.null else "at the null value"
    return Table(rows, ["Conditional power", "with the observed effect", no_effect])


def _tiers(k: int, titles: list[str], description: LookData) -> Table:
    n_pairs = description.tier_totals[0].sum()
    rows = [
        [
            title,
            *(f"{wording.count(count)} ({wording.percent(count, n_pairs)})" for count in counts),
        ]
        for title, counts in zip(titles, description.tier_totals, strict=True)
    ]
    return Table(rows, [f"Pairs at look {k + 1}", "wins", "losses", "still tied"])


def _or_none(value: float, write: Callable[[float], str]) -> str:
    return write(value) if np.isfinite(value) else "none"
