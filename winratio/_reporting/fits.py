"""The parts of a report that are one result or one test: a fit, draws, a plan or looks."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from winratio._analyses.monitoring import summary as monitoring
from winratio._analyses.monitoring.looks import Looks
from winratio._analyses.permutation_test import PermutationResults
from winratio._analyses.regression.analysis import RegressionAnalysis, model_in_words
from winratio._analyses.regression.estimator import REGRESSION_MEASURES, WinRegression
from winratio._base import wording
from winratio._base.messages import check_choice, counted, record, shown, texts_of
from winratio._base.statements import (
    Statement,
    all_named,
    for_reader,
    in_words,
    named_arm,
    seed_statement,
)
from winratio._core.inference.normal import Inference
from winratio._data.table import is_name
from winratio._endpoints.base import Endpoint, as_tuple, hierarchy_of
from winratio._endpoints.values import Continuous
from winratio._fit.analysis import Fit
from winratio._fit.estimators import arguments
from winratio._fit.estimators.base import Estimator
from winratio._fit.plan import Plan
from winratio._fit.results import tables
from winratio._fit.results.draws import Resamples
from winratio._fit.summaries import outcomes
from winratio._fit.summaries.arms_and_method import findings, within_strata
from winratio._fit.summaries.methods import degrees_of_freedom, methods_of, methods_of_plan
from winratio._fit.summaries.style import JournalStyle, nulls_of
from winratio._fit.summaries.two_arm import (
    MOST_STRATA_SHOWN,
    balance_table,
    causes_table,
    leaning_tiers,
    limits_of_the_tables,
    unreliable_in_words,
    with_totals,
)
from winratio._fit.validity.checks import strata_heterogeneity_warning
from winratio._render.table import Table
from winratio._reporting.document import Document, software
from winratio._reporting.tables_of_fits import estimates_table
from winratio.planning import TrialPlan, _protocol

_ALPHA = 0.05


def add_test(document: Document, analysis: Fit) -> None:
    style, plan = document.style, analysis.plan
    arms = style.arms(plan, analysis.arm_name)
    sizes = [
        f"{arm} (N = {wording.count(n)})" for arm, n in zip(arms, analysis.sizes, strict=False)
    ]
    inferences = [analysis.infer(measure) for measure in plan.measures]
    inferences.sort(key=lambda inference: inference.measure != plan.measure)
    problems = [inference.problem for inference in inferences if inference.problem]

    document.add_table(
        f"Wins, losses and ties of {arms[0]} against {arms[1]}, and each arm's outcomes",
        _pairs(analysis, sizes, style),
        _notes_on_the_pairs(analysis, arms),
    )
    document.add_table(
        f"Estimates for {sizes[0]} against {sizes[1]}",
        _estimates(inferences, plan, style),
        [
            _note_on_the_estimates(plan, arms),
            *leaning_tiers(analysis, arms, _ALPHA, style),
            *problems,
            *unreliable_in_words(analysis),
        ],
    )
    document.add_cautions(analysis.cautions)
    _add_for_a_clinician(document, analysis, arms)
    details = [*degrees_of_freedom(analysis), *filter(None, findings(analysis))]
    document.add_footnotes([*details, *limits_of_the_tables(analysis)], is_detail=True)
    _add_follow_up(document, analysis, sizes)
    _add_strata(document, analysis, arms)
    balance = balance_table(analysis)
    if balance is not None:
        rows = [[style.name(name), *values] for name, *values in balance.lines[1:]]
        document.add_table("Balance of the arms", Table(rows, balance.lines[0]))
    document.add_methods([*methods_of(analysis), software(analysis.checksum())])
    document.add_checksum("", analysis.checksum())


def _pairs(analysis: Fit, sizes: list[str], style: JournalStyle) -> Table:
    rows = []
    by_tier = [*outcomes.statistics_by_tier(analysis), [["Total", "", ""]]]
    for k, ((title, *by_arm), *others) in enumerate(by_tier):
        counts, shares = (each[k] for each in with_totals(analysis))
        pairs = [
            f"{wording.count(n)} ({wording.percent(share)})"
            for n, share in zip(counts, shares, strict=True)
        ]
        number = f"{k + 1}. " if k < len(analysis.tier_names) else ""
        rows.append([number + style.worded(title), *pairs, *by_arm])
        rows += [[style.worded(label), "", "", "", *cells] for label, *cells in others]
    unit = f", n ({analysis.kind_of_shares} %)" if analysis.kind_of_shares else ""
    return Table(
        rows, ["Endpoint", *(f"{word}{unit}" for word in ("Wins", "Losses", "Ties")), *sizes]
    )


def _notes_on_the_pairs(analysis: Fit, arms: list[str]) -> list[str]:
    within = within_strata(analysis)
    texts = [
        f"There are {wording.count(analysis.sizes.n_pairs)} pairs{within}. A win favours "
        f"{arms[0]}. The ties at each endpoint are the pairs that are still undecided after it."
    ]
    if analysis.kind_of_shares:
        texts.append(
            f"The counts are plain, and the estimates rest on the {analysis.kind_of_shares} "
            "percentages."
        )
    return texts + outcomes.notes_on_the_statistics(analysis)


def _estimates(inferences: list[Inference], plan: Plan, style: JournalStyle) -> Table:
    rows = []
    for each in inferences:
        nulls = nulls_of(plan, each.measure)
        estimate = style.estimate(each.estimate, *each.conf_int(_ALPHA), nulls)
        rows.append([each.measure.name.capitalize(), estimate, style.pvalue(each.pvalue)])
    pvalue = "P value" if plan.alternative == "two-sided" else "One-sided P value"
    return Table(rows, ["Measure", f"Estimate ({wording.level(_ALPHA)})", pvalue])


def _note_on_the_estimates(plan: Plan, arms: list[str]) -> str:
    name = plan.measure.name
    text = f"A {name} above {plan.measure.null:g} favours {arms[0]}. "
    text += "The other measures are supporting."
    if plan.tested_value != plan.measure.null:
        text += (
            f" The {name} is tested against {plan.tested_value:g}, and they against no difference."
        )
    return text


def _add_for_a_clinician(document: Document, analysis: Fit, arms: list[str]) -> None:
    shares = 100 * with_totals(analysis)[1][-1]
    if not (shares >= 0).all():  # An adjustment has moved one out of its range.
        return
    # The largest remainders are rounded up, so that the three make 100.
    counts = np.floor(shares.round(9)).astype(int)
    counts[np.argsort(counts - shares)[: 100 - counts.sum()]] += 1
    wins, losses, ties = (
        "fewer than 1" if count == 0 < share else str(count)
        for count, share in zip(counts, shares, strict=True)
    )
    kind = f", by the {analysis.kind_of_shares} shares" if analysis.kind_of_shares else ""
    document.add_text(
        "paragraph",
        f"Of 100 pairs of one patient from each arm, {wins} favour {arms[0]}, {losses} favour "
        f"{arms[1]}, and {ties} tie{kind}.",
    )


def _add_follow_up(document: Document, analysis: Fit, sizes: list[str]) -> None:
    style = document.style
    rows = [[style.worded(title), *cells] for title, *cells in outcomes.follow_up(analysis)]
    if rows:
        note = "Follow-up is the time observed, which a death or a dropout cuts short."
        document.add_table(
            "Each arm's follow-up", Table(rows, ["", *sizes]), [note], is_detail=True
        )
    causes = causes_table(analysis, list(map(style.worded, analysis.hierarchy.titles)))
    if causes is not None:
        note = (
            "A tie counts as missing if either patient lacks the value, and else as censored if "
            "either one's follow-up ended too soon, with no event. The shares are of all pairs."
        )
        document.add_table("Why pairs go on from each endpoint", causes, [note], is_detail=True)


def _add_strata(document: Document, analysis: Fit, arms: list[str]) -> None:
    with record(quiet=True) as cautions:
        strata = tables.strata(analysis, _ALPHA)
    if strata is None:
        return
    if len(strata) > MOST_STRATA_SHOWN:
        text = f"The {len(strata):,} strata are too many to be shown one by one."
        document.add_footnotes([text], is_detail=True)
        return
    notes = texts_of(cautions, marked=True)
    q, df, pvalue = analysis.heterogeneity
    if df > 0:
        test = f"Cochran's Q = {q:.2f} on {df:,} df, {document.style.p_equals(pvalue)}"
        notes = [
            f"Heterogeneity between the strata: {test}.",
            *notes,
            *filter(None, [strata_heterogeneity_warning(analysis)]),
        ]
    table = estimates_table(strata.drop(columns="pvalue"), arms, document.style)
    document.add_table("Estimates within the strata", table, notes, is_detail=True)


def add_regression(document: Document, found: RegressionAnalysis) -> None:
    style, name = document.style, found.measure.name
    _, names, sources, references = found.covariates
    rows = []
    for covariate, source, row in zip(
        names, sources, found.table(_ALPHA).itertuples(), strict=True
    ):
        title = style.name(covariate)
        if source in references:
            level = str(covariate).removeprefix(f"{source}[").removesuffix("]")
            reference = style.name(references[source], source)
            title = f"{style.name(source)}: {style.name(level, source)} against {reference}"
        rows.append(
            [title, style.estimate(row.estimate, row.low, row.high, [1]), style.pvalue(row.pvalue)]
        )
    document.add_table(
        f"Win regression (N = {found.n_patients:,})",
        Table(rows, ["Covariate", f"{name.capitalize()} ({wording.level(_ALPHA)})", "P value"]),
    )
    document.add_cautions(found.cautions)
    imputation = [*found.imputed_tables.for_reader(), *found.imputed_tables.statements()]
    hierarchy = [found.hierarchy.for_reader(), *found.hierarchy.statements()]
    document.add_methods([*hierarchy, *found.model(), *imputation, software(found.checksum)])
    document.add_checksum("", found.checksum)


def add_permutation_test(document: Document, results: PermutationResults) -> None:
    plan, style = results._plan, document.style
    how = "by the trial's own procedure"
    if not results._is_own_assignment:
        how = "for whole clusters" if plan.clusters is not None else "at random"
        how += (
            f", within {style.worded(all_named(plan.group_columns))}" if plan.group_columns else ""
        )
    document.add_text(
        "paragraph",
        f"The arms are assigned again {len(results.null_distribution):,} times, {how}, and the "
        f"analysis is repeated each time. The trial's own {plan.measure.name} has the studentised "
        f"statistic {results.statistic:.2f} ({plan.sided} {style.p_equals(results.pvalue)}).",
    )
    document.add_footnotes(results._notes)
    seed = seed_statement("the draws", results._seed)
    document.add_methods([*results._methods, software(results._checksum)], [seed])
    document.add_checksum("", results._checksum)


def add_resamples(document: Document, results: Resamples) -> None:
    plan, style = results._plan, document.style
    n_draws = results._draws.shape[1]
    with record(quiet=True) as cautions:
        if plan.method == "permutation":
            text = (
                f"From {counted(n_draws, 'random permutation')}, the {plan.sided} test of wins "
                f"less losses has {style.p_equals(results.pvalue)}."
            )
        else:
            interval = style.interval(*results.conf_int(_ALPHA), nulls_of(plan))
            text = (
                f"From {counted(n_draws, 'bootstrap sample')}, the 95% percentile interval of the "
                f"{plan.measure.name} is {interval}."
            )
    document.add_text("paragraph", text)
    document.add_cautions(cautions)
    document.add_statements("", [seed_statement("the draws", results._seed)])


def add_plan(document: Document, plan: TrialPlan) -> None:
    protocol, style = plan._protocol, document.style
    document.add_text("paragraph", _protocol.paragraph(protocol, plan.expected_n, style))
    document.add_table("Assumptions", Table(_protocol.assumptions(protocol, style)))
    for caption, table in _protocol.tables_of_the_plan(protocol, style).items():
        document.add_table(caption, table)
    document.add_footnotes(_protocol.notes_on_the_plan(protocol))
    of_the_test = methods_of_plan(protocol.plan, protocol.tiers_in_words)
    document.add_methods(of_the_test, protocol.statements())


def add_looks(document: Document, looks: Looks) -> None:
    style = document.style
    arms = style.arms(looks.plan, looks.arm_name)
    final = [f"{label} {text}." for label, text in monitoring.final_estimate_in_words(looks, style)]
    document.add_text("paragraph", " ".join([monitoring.verdict(looks, style), *final]))
    for caption, table in monitoring.tables_of_tests(looks, style).items():
        document.add_table(caption, table)
    notes = [each for each in looks.notes if each not in looks.details]
    document.add_footnotes([*notes, *monitoring.explanations(looks)])
    document.add_footnotes(looks.details, is_detail=True)
    document.add_table(
        "What the rule says at each look", Table(monitoring.what_the_rule_says(looks))
    )
    of_data = monitoring.tables_of_data(looks, arms, style)
    for k, (caption, table) in enumerate(of_data.items()):
        # The latest look has the last two.
        document.add_table(caption, table, is_detail=k < len(of_data) - 2)

    latest = looks.descriptions[-1] if looks.descriptions else None
    of_the_test = [*looks.methods, software(latest.checksum if latest else None)]
    document.add_methods(of_the_test, monitoring.statements(looks))
    for k, name in enumerate(looks.names):
        document.add_checksum(str(name), looks.descriptions[k].checksum if latest else None)


def is_a_test(part: Any) -> bool:
    return is_a_test(part[-1]) if isinstance(part, Pipeline) else isinstance(part, Estimator)


def add_methods_alone(document: Document, test: Any) -> None:
    steps = []
    while isinstance(test, Pipeline):
        steps += [name for name, _ in test.steps[:-1]]
        test = test[-1]
    text = f"The data first pass through the steps {in_words(steps or [''])} of a Pipeline."
    before = [for_reader("the data", text)] if steps else []
    own = _of_a_regression(test) if isinstance(test, WinRegression) else _of_two_arms(test)
    document.add_methods([*before, *own, software(None)])


def _of_two_arms(test: Any) -> list[Statement]:
    plan = replace(test._plan(weighted=False), endpoints=_endpoints(test.endpoints))
    arguments.check_plan(plan)
    arms = [
        for_reader("the arms", f"The {who} are those of {in_words(map(named_arm, labels))}.")
        for who, given in (("treated", plan.treatment), ("controls", plan.control))
        if (labels := given if isinstance(given, list) else as_tuple(given))
    ]
    return [*arms, *methods_of_plan(plan, hierarchy_of(plan.endpoints))]


def _of_a_regression(test: WinRegression) -> list[Statement]:
    check_choice("measure", test.measure, REGRESSION_MEASURES)
    covariates = arguments.read_names("covariates", test.covariates) or ["the arm"]
    strata = arguments.read_names("strata", test.strata)
    model = model_in_words(REGRESSION_MEASURES[test.measure], covariates, strata)
    hierarchy = hierarchy_of(_endpoints(test.endpoints))
    return [hierarchy.for_reader(), *hierarchy.statements(), *model]


def _endpoints(given: Any) -> tuple[Endpoint, ...]:
    are_listed = isinstance(given, list | tuple) and len(given) > 0
    if not (are_listed and all(isinstance(each, Endpoint) or is_name(each) for each in given)):
        raise ValueError(
            f"With no data, a report can state only endpoints that are listed, not {shown(given)}. "
            "List them, or report what fit returns."
        )
    return tuple(each if isinstance(each, Endpoint) else Continuous(each) for each in given)
