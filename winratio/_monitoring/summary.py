"""The report for a monitoring committee: what the rule says, the tests, and each look's data."""

from collections.abc import Callable

import numpy as np
from scipy import special

from winratio._monitoring.description import Description
from winratio._monitoring.looks import Looks
from winratio._monitoring.stagewise import final_estimate, stopping_look
from winratio._report import sections, wording
from winratio._report.rendering import Summary, Table


def summarise_looks(looks: Looks) -> Summary:
    plan = looks.plan
    top = [
        ["Result:", verdict(looks)],
        *_final_estimate(looks),
        ["Treatment:", looks.arms[0]],
        ["Control:", looks.arms[1]],
        ["Test:", f"{plan.measure.name} against {plan.tested_value:g}; {looks.method}"],
        ["Boundaries:", f"{level_in_words(looks)} overall, by {looks.spending}"],
    ]
    rule = [[f"{name}:", what_the_rule_says(looks, k)] for k, name in enumerate(looks.names)]
    tables = [Table(top), _estimates(looks), _bounds(looks), _conditional_power(looks)]
    tables.append(Table(rule, title="What the rule says:"))
    for k, description in enumerate(looks.descriptions):
        tables.append(Table(description.by_arm, [f"Look {_look(looks, k)}", *looks.arms]))
        tables.append(_tiers(k, description))
    tables.append(sections.notes([*looks.notes, *explanations(looks)]))
    title = "Final analysis" if looks.has_final_look else "Interim analysis"
    return Summary(title, [table for table in tables if table is not None])


def level_in_words(looks: Looks) -> str:
    if looks.two_sided:
        return f"two-sided at {200 * looks.spent[-1]:.6g}%"
    return f"one-sided at {100 * looks.spent[-1]:.6g}%"


def verdict(looks: Looks) -> str:
    plan, k = looks.plan, stopping_look(looks)
    if looks.crossed.any():
        fit = looks.fits[k]
        text = (
            f"A boundary was crossed at look {_look(looks, k)}, {_side(looks, k)}. The "
            f"{plan.measure.name} there is {wording.number(fit.estimate)} (repeated interval "
            f"{wording.interval(*looks.repeated_interval(k))})."
        )
        if not looks.crossed[-1]:
            text += " The latest look is back within its boundary."
        return text
    if np.isnan(looks.bounds[-1]):
        return "No boundary has been crossed, but the latest look cannot be tested; see the notes."
    if looks.is_over:
        return "No boundary was crossed, and the final look is done."
    progress = f"with {looks.fractions[k]:.0%} of the information in"
    if looks.futile[k]:
        return f"The statistic is under the futility bound at look {_look(looks, k)}, {progress}."
    return f"No boundary has been crossed, {progress}."


def what_the_rule_says(looks: Looks, k: int) -> str:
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
        "boundary. Each boundary allows for the looks' own correlation, and a later look never "
        "moves it.",
        "The plain estimate at an early stop tends to be too large, since a trial stops when it "
        "happens to be high. The repeated intervals hold at all looks together.",
    ]
    if looks.is_over:
        texts.append(
            "The final estimate is median unbiased, by the stage-wise ordering. It takes the "
            "effect to be the same at every look, which may not hold as follow-up grows."
        )
    if undecided_looks(looks):
        texts.append(
            "Conditional power is the chance of crossing later, on the side of the treatment's "
            "claim, if no futility bound is obeyed. It assumes that the effect stays the same as "
            "follow-up grows, that the fractions are the true shares of information, and that new "
            "information is independent of the old. Win statistics meet none of these exactly, so "
            "take it as a guide."
        )
    return texts


def undecided_looks(looks: Looks) -> range:
    """Return the looks after which the trial could go on."""
    return range(stopping_look(looks) if looks.is_over else len(looks.fits))


def _look(looks: Looks, k: int) -> str:
    return f"{k + 1} ({looks.names[k]})"


def _side(looks: Looks, k: int) -> str:
    plan, is_above = looks.plan, looks.fits[k].statistic > 0
    if plan.tested_value != plan.measure.null:
        return f"{'above' if is_above else 'below'} the null value {plan.tested_value:g}"
    return f"in favour of the {'treatment' if is_above else 'control'} arm"


def _final_estimate(looks: Looks) -> list[list[str]]:
    if not looks.is_over or np.isnan(looks.bounds[stopping_look(looks)]):
        return []
    estimate, low, high, pvalue = final_estimate(looks)
    text = (
        f"{looks.plan.measure.name} {wording.number(estimate)} "
        f"({wording.level(2 * looks.spent[-1])} {wording.interval(low, high)}), "
        f"{wording.p_equals(pvalue)}, allowing for the looks"
    )
    return [["Final estimate:", text]]


def _estimates(looks: Looks) -> Table:
    rows = []
    for k, fit in enumerate(looks.fits):
        interval = "none: no alpha spent"
        if not np.isinf(looks.critical_value(k)):
            interval = wording.interval(*looks.repeated_interval(k))
        look = [str(looks.names[k]), f"{looks.sizes[k]:,}", f"{looks.fractions[k]:.1%}"]
        rows.append([*look, _or_none(fit.estimate, wording.number), interval])
    return Table(rows, ["Look", "n", "information", looks.plan.measure.name, "repeated interval"])


def _bounds(looks: Looks) -> Table:
    """A futility bound is shown on the statistic's own side, as the efficacy boundary is."""
    rows = []
    for k, row in enumerate(looks.table().itertuples()):
        nominal_level = (1 + looks.two_sided) * special.ndtr(-looks.bounds[k])
        rows.append(
            [
                str(row.Index),
                _or_none(row.statistic, "{:.3f}".format),
                _or_none(row.boundary, "{:.3f}".format),
                _or_none(looks.sign * row.futility, "{:.3f}".format),
                _or_none(row.pvalue, wording.pvalue),
                _or_none(nominal_level or np.nan, wording.pvalue),
                wording.alpha(row.alpha_spent),
            ]
        )
    statistic = "t" if any(np.isfinite(fit.df) for fit in looks.fits) else "z"
    bounds = ["efficacy boundary", "futility bound"]
    return Table(
        rows, ["Look", statistic, *bounds, "nominal p", "p at the boundary", "alpha spent"]
    )


def _conditional_power(looks: Looks) -> Table | None:
    plan, rows = looks.plan, []
    for k in undecided_looks(looks):
        powers = [looks.conditional_powers[k], looks.conditional_power(plan.tested_value, k)]
        rows.append([str(looks.names[k]), *(_or_none(power, "{:.1%}".format) for power in powers)])
    no_effect = "with no effect" if plan.tested_value == plan.measure.null else "at the null value"
    return (
        Table(rows, ["Conditional power", "with the observed effect", no_effect]) if rows else None
    )


def _tiers(k: int, description: Description) -> Table:
    n_pairs = description.tier_totals[0].sum()
    rows = [
        [
            title,
            *(f"{wording.count(count)} ({wording.percent(count, n_pairs)})" for count in counts),
        ]
        for title, counts in zip(
            sections.titles(description.tier_names), description.tier_totals, strict=True
        )
    ]
    return Table(rows, [f"Pairs at look {k + 1}", "wins", "losses", "still tied"])


def _or_none(value: float, write: Callable[[float], str]) -> str:
    return write(value) if np.isfinite(value) else "none"
