"""The summary of a two-arm test: the answer first, and then what it rests on."""

import numpy as np

from winratio._base import wording
from winratio._base.messages import for_the_analyst, note, record, send, texts_of
from winratio._base.statements import in_words
from winratio._core.inference.normal import Inference
from winratio._fit.analysis import Analysis, Fit
from winratio._fit.plan import Plan
from winratio._fit.results import tables
from winratio._fit.results.tables import has_strata_table
from winratio._fit.summaries import arms_and_method, outcomes, sections
from winratio._fit.summaries.style import SUMMARY, Style, nulls_of
from winratio._fit.validity.checks import strata_heterogeneity_warning
from winratio._fit.validity.small_samples import too_few_events, unreliable_measures
from winratio._render.summary import Summary
from winratio._render.table import Table

MOST_STRATA_SHOWN = 12


def summarise(analysis: Fit, alpha: float, full: bool) -> Summary:
    plan = analysis.plan
    inferences = [analysis.infer(measure) for measure in plan.measures]
    inferences.sort(key=lambda inference: inference.measure != plan.measure)
    arms = arms_and_method.arms(analysis, briefly=True)
    answer = [
        ["Result:", result(plan, arms, inferences[0], alpha)],
        ["Primary test:", primary_test(plan, inferences[0], alpha)],
    ]
    estimates, tiers = _estimates(plan, inferences, alpha), _tiers(analysis)
    with record() as cautions:
        parts = [
            Table([*answer, *arms_and_method.lines(analysis, alpha)]),
            estimates,
            tiers,
            outcomes.table(analysis),
            causes_table(analysis, analysis.tier_names),
            balance_table(analysis),
            _strata(analysis, alpha),
            _other_tests(analysis),
            sections.rules(analysis.hierarchy, outcomes.who_lacks_a_value(analysis)),
        ]
    problems = [inference.problem for inference in inferences if inference.problem]
    leaning = leaning_tiers(analysis, arms, alpha, SUMMARY)
    texts = [
        *problems,
        *texts_of([*analysis.cautions, *cautions]),
        *leaning,
        *_how_to_read(analysis),
    ]
    title = f"{plan.measure.name.capitalize()} test"
    if len(analysis.parts) > 1:
        title += " over imputed data sets"
    summary = Summary(title, [*(part for part in parts if part is not None), sections.notes(texts)])
    if full:
        return summary

    tests = _permutation_tests(analysis.parts[0], full=False) if len(analysis.parts) == 1 else []
    texts = [*problems, *texts_of(for_the_analyst(analysis.cautions)), *leaning]
    texts += unreliable_in_words(analysis)
    shown = [
        Table([*answer, *arms_and_method.lines_in_brief(analysis)]),
        estimates,
        Table(tests) if tests else None,
        _tiers(analysis, full=False) if analysis.kind_of_shares else tiers,
        sections.warnings(texts) if texts else None,
    ]
    return summary._shortened(shown, "each arm's outcomes, the exact rules and the notes")


def _estimates(plan: Plan, inferences: list[Inference], alpha: float) -> Table:
    rows = []
    for each in inferences:
        nulls = nulls_of(plan, each.measure)
        estimate, low, high = SUMMARY.with_ends(each.estimate, *each.conf_int(alpha), nulls)
        test = [f"{each.statistic:.3f}", wording.pvalue(each.pvalue, [alpha, alpha / 2])]
        std_error = wording.number(each.std_error)
        rows.append([each.measure.name.capitalize(), estimate, std_error, *test, low, high])
    statistic = "t" if np.isfinite(inferences[0].df) else "z"
    return Table(rows, ["", "estimate", "std err", statistic, "p-value", *sections.ends(alpha)])


def with_totals(analysis: Fit) -> tuple[np.ndarray, np.ndarray]:
    """Return the counts and the shares of wins, losses and ties: at each tier, and then in all."""
    counts, shares = analysis.tier_totals, analysis.shares
    shares = np.column_stack([shares, 1 - shares.sum(axis=1).cumsum()])
    shares[np.abs(shares) < 1e-12] = 0
    counts, shares = (
        np.vstack([each, [*each[:, :2].sum(axis=0), each[-1, 2]]]) for each in (counts, shares)
    )
    return counts, shares


def _tiers(analysis: Fit, full: bool = True) -> Table:
    kind = analysis.kind_of_shares
    headers = ["Endpoint", "treatment wins", "treatment losses", "still tied"]
    if kind:
        headers = ["Endpoint", f"{kind} wins", f"{kind} losses", f"{kind} ties"]
        headers += ["plain wins", "plain losses", "plain ties"] * full
    titles = [*sections.titles(analysis.tier_names), "Total"]
    rows = []
    for title, counts, shares in zip(titles, *with_totals(analysis), strict=True):
        plain = [wording.count(count) for count in counts]
        percents = [wording.percent(share) for share in shares]
        if kind:
            rows.append([title, *percents, *plain * full])
        else:
            both = zip(plain, percents, strict=True)
            rows.append([title, *(f"{count} {f'({percent})':>7}" for count, percent in both)])
    return Table(rows, headers)


def causes_table(analysis: Fit, names: list[str]) -> Table | None:
    """Say why the pairs tie, unless all of them did equally well."""
    by_cause, n_pairs = tables.ties_by_cause(analysis), analysis.sizes.n_pairs
    if not (by_cause[:, 1:] > 0).any():
        return None
    rows = [
        [title, *(f"{wording.count(n)} ({wording.percent(n, n_pairs)})" for n in counts)]
        for title, counts in zip(sections.titles(names), by_cause, strict=True)
    ]
    heading = "Plain ties, by cause" if analysis.kind_of_shares else "Ties, by cause"
    return Table(rows, [heading, "equal", "censored", "missing"])


def balance_table(analysis: Fit) -> Table | None:
    balance = tables.balance(analysis)
    if balance is None:
        return None
    rows = [
        [str(name), *(f"{value:z.3f}" for value in values)]
        for name, *values in balance.itertuples()
    ]
    return Table(rows, ["Standardised difference", "before weighting", "after weighting"])


def _strata(analysis: Fit, alpha: float) -> Table | None:
    with record(quiet=True) as cautions:
        strata = tables.strata(analysis, alpha)
    if strata is None:
        return None
    for caution in cautions:
        if caution.kind == "warning":
            send(caution._replace(kind="note"))
    rows = [
        [
            ", ".join(map(str, row.Index)) if isinstance(row.Index, tuple) else str(row.Index),
            f"{wording.count(row.n_treatment)} v {wording.count(row.n_control)}",
            wording.percent(row.weight),
            *map(wording.count, (row.wins, row.losses)),
            *SUMMARY.with_ends(row.estimate, row.low, row.high, nulls_of(analysis.plan)),
        ]
        for row in strata.head(MOST_STRATA_SHOWN).itertuples()
    ]
    hidden = len(strata) - len(rows)
    if hidden > 0:
        rows.append([f"and {hidden:,} more", *[""] * 7])
    headers = ["Stratum", "treated v controls", "weight", "wins", "losses", "estimate"]
    return Table(rows, [*headers, *sections.ends(alpha)])


def _other_tests(analysis: Fit) -> Table | None:
    # A permutation test cannot be pooled.
    rows = _permutation_tests(analysis.parts[0]) if len(analysis.parts) == 1 else []
    if has_strata_table(analysis):
        q, df, pvalue = analysis.heterogeneity
        text = f"Cochran's Q = {q:.3f} on {df:,} df, {SUMMARY.p_equals(pvalue)}"
        if df == 0:
            text = "undefined: it needs two independent strata that have an interval"
        elif df + 1 < len(analysis.by_stratum):
            text += f", over the {df + 1:,} strata that have an interval"
        rows.append(["Heterogeneity:", text])
        warning = strata_heterogeneity_warning(analysis)
        if warning is not None:
            note("small-for-q", warning)
    return Table(rows, title="Supporting tests:") if rows else None


def _permutation_tests(analysis: Analysis, full: bool = True) -> list[list[str]]:
    if analysis.inference.tested:
        return []
    test = analysis.finkelstein_schoenfeld
    if test is None:
        return []
    decimals = 2 if analysis.kind_of_shares else 0
    text = f"wins - losses = {test.statistic:,.{decimals}f}, z = {test.z:.3f}, "
    text += SUMMARY.p_equals(test.pvalue)
    if analysis.plan.method == "permutation":
        text += " (the primary test)"
    if np.ptp(analysis.design.pair_weights) > 1e-12 and not full:
        text += ", with weighted strata"
    elif np.ptp(analysis.design.pair_weights) > 1e-12:
        text += (
            ". The strata are weighted, so this is not the classic stratified test, which adds up "
            "their counts: that is strata_weights='pairs'."
        )
    rows = [["Finkelstein-Schoenfeld:", text]]
    if analysis.units.exact_pvalue_is_quick():
        rows.append(["Exact permutation test:", SUMMARY.p_equals(analysis.exact_pvalue())])
    return rows


def _how_to_read(analysis: Fit) -> list[str]:
    texts = []
    if analysis.kind_of_shares:
        kind = analysis.kind_of_shares
        texts.append(
            f"The estimates come from the {kind} shares of all pairs, not from the plain counts."
        )
    texts += outcomes.notes(analysis)
    others = ", and test no difference" if analysis.inference.tested else ""
    return [
        *texts,
        *limits_of_the_tables(analysis),
        *unreliable_in_words(analysis),
        f"The other measures' p-values are supporting{others}. The standard error of a ratio is "
        f"that of its logarithm.",
    ]


def limits_of_the_tables(analysis: Fit) -> list[str]:
    """Return what holds for the tables around the estimate, and so is no caution of the fit."""
    texts = []
    if len(analysis.parts) > 1:
        texts.append("Counts and shares are means over the imputed data sets.")
    for option in analysis.parts[0].options:
        texts += option.notes(analysis.plan)
    return texts


def unreliable_in_words(analysis: Fit) -> list[str]:
    unreliable = unreliable_measures(analysis)
    if not unreliable:
        return []
    return [
        f"Too few patients differ for the interval and the p-value of the {in_words(unreliable)}, "
        "which overstate the evidence."
    ]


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
        if too_few_events(fit)[t]:
            figures = (
                f"{style.number(part.estimate)}, which rests on too few events for an interval"
            )
        texts.append(
            f"The estimate leans to {favoured}, but the higher tier "
            f"{style.worded(fit.hierarchy.titles[t])} leans the other way, to {other}: its "
            f"contribution to the win difference is {figures}."
        )
    return texts
