"""The summary of a two-arm test: the answer first, and then what it rests on."""

import numpy as np

from winratio._counting.matrix import ChangedRuleError
from winratio._inference import exact
from winratio._inference.normal import Inference
from winratio._messages import record, warn
from winratio._results import outcomes, sections, setting, tables, verdict, wording
from winratio._results.analysis import Analysis
from winratio._results.imputed import Findings, has_strata_table
from winratio._results.rendering import Summary, Table

MOST_STRATA_SHOWN = 12
EXACT_UP_TO_PAIRS = 2_500
EXACT_UP_TO_CLUSTERS = 30


def summarise(findings: Findings, alpha: float) -> Summary:
    plan = findings.plan
    inferences = [findings.infer(measure) for measure in plan.measures]
    inferences.sort(key=lambda inference: inference.measure != plan.measure)
    answer = [
        [
            "Result:",
            verdict.result(plan, setting.arms(findings, briefly=True), inferences[0], alpha),
        ],
        ["Primary test:", verdict.primary_test(plan, inferences[0], alpha)],
    ]
    with record() as messages:
        parts = [
            Table([*answer, *setting.lines(findings, alpha)]),
            _estimates(inferences, alpha),
            _tiers(findings),
            outcomes.table(findings),
            _balance(findings),
            _strata(findings, alpha),
            _other_tests(findings),
            sections.rules(findings.descriptions),
        ]
    problems = [inference.problem for inference in inferences if inference.problem]
    texts = [*problems, *findings.notes, *(text for text, _ in messages), *_how_to_read(findings)]
    title = f"{plan.measure.name.capitalize()} test"
    title += " over imputed data sets" * (len(findings.parts) > 1)
    return Summary(title, [*(part for part in parts if part is not None), sections.notes(texts)])


def _estimates(inferences: list[Inference], alpha: float) -> Table:
    rows = [
        [
            inference.measure.name.capitalize(),
            wording.number(inference.estimate),
            wording.number(inference.std_error),
            f"{inference.statistic:.3f}",
            wording.pvalue(inference.pvalue),
            *map(wording.number, inference.conf_int(alpha)),
        ]
        for inference in inferences
    ]
    statistic = "t" if np.isfinite(inferences[0].df) else "z"
    return Table(rows, ["", "estimate", "std err", statistic, "p-value", *sections.ends(alpha)])


def with_totals(findings: Findings) -> tuple[np.ndarray, np.ndarray]:
    """Return the counts and the shares of wins, losses and ties: at each tier, and then in all."""
    counts, shares = findings.tier_totals, findings.shares
    shares = np.column_stack([shares, 1 - shares.sum(axis=1).cumsum()])
    shares[np.abs(shares) < 1e-12] = 0
    counts, shares = (
        np.vstack([each, [*each[:, :2].sum(axis=0), each[-1, 2]]]) for each in (counts, shares)
    )
    return counts, shares


def _tiers(findings: Findings) -> Table:
    titles, rows = [*sections.titles(findings.descriptions), "Total"], []
    headers = ["Endpoint", "treatment wins", "treatment losses", "still tied"]
    for title, counts, shares in zip(titles, *with_totals(findings), strict=True):
        plain, percents = (
            [*map(wording.count, counts)],
            [wording.percent(each, 1) for each in shares],
        )
        together = [
            f"{count} {f'({percent})':>7}" for count, percent in zip(plain, percents, strict=True)
        ]
        rows.append([title, *([*percents, *plain] if findings.is_weighted else together)])
    if findings.is_weighted:
        kind = wording.kind_of_shares(findings.plan)
        headers = [
            "Endpoint",
            *(f"{each} {what}" for each in (kind, "plain") for what in ("wins", "losses", "ties")),
        ]
    if any(each.observed for part in findings.parts for each in part.descriptions):
        try:
            lacking = [*map(wording.count, findings.lacking), ""]
            # Beside the shares there is no room for the plain ties as well.
            kept = -1 if findings.is_weighted else None
            rows = [[*row[:kept], count] for row, count in zip(rows, lacking, strict=True)]
            headers = [*headers[:kept], "tied as missing"]
        except ChangedRuleError as error:
            warn(f"The pairs that go on for a missing value cannot be counted. {error}")
    return Table(rows, headers)


def _balance(findings: Findings) -> Table | None:
    if (balance := tables.balance(findings)) is None:
        return None
    rows = [
        [str(name), *(f"{value:z.3f}" for value in values)]
        for name, *values in balance.itertuples()
    ]
    return Table(rows, ["Standardised difference", "before weighting", "after weighting"])


def _strata(findings: Findings, alpha: float) -> Table | None:
    with record(quiet=True):
        if (strata := tables.strata(findings, alpha)) is None:
            return None
    rows = [
        [
            ", ".join(map(str, row.Index)) if isinstance(row.Index, tuple) else str(row.Index),
            f"{wording.count(row.n_treatment)} v {wording.count(row.n_control)}",
            wording.percent(row.weight, 1),
            *map(wording.count, (row.wins, row.losses)),
            *map(wording.number, (row.estimate, row.low, row.high)),
        ]
        for row in strata.head(MOST_STRATA_SHOWN).itertuples()
    ]
    if (hidden := len(strata) - len(rows)) > 0:
        rows.append([f"and {hidden:,} more", *[""] * 7])
    headers = ["Stratum", "treated v controls", "weight", "wins", "losses", "estimate"]
    return Table(rows, [*headers, *sections.ends(alpha)])


def _other_tests(findings: Findings) -> Table | None:
    rows = _permutation_tests(findings) if isinstance(findings, Analysis) else []
    if has_strata_table(findings):
        q, df, pvalue = findings.heterogeneity
        text = f"Cochran's Q = {q:.3f} on {df:,} df, {wording.p_equals(pvalue)}"
        if df == 0:
            text = "undefined: it needs two independent strata that have an interval"
        elif df + 1 < len(findings.design.m):
            text += f", over the {df + 1:,} strata that have an interval"
        rows.append(["Heterogeneity:", text])
    return Table(rows, title="Supporting tests:") if rows else None


def _permutation_tests(analysis: Analysis) -> list[list[str]]:
    if analysis.inference.tested or (test := analysis.finkelstein_schoenfeld) is None:
        return []
    statistic = f"{test.statistic:,.{2 if analysis.is_weighted else 0}f}"
    text = f"wins - losses = {statistic}, z = {test.z:.3f}, {wording.p_equals(test.pvalue)}"
    rows = [
        [
            "Finkelstein-Schoenfeld:",
            text + " (the primary test)" * (analysis.plan.method == "permutation"),
        ]
    ]
    if analysis.clusters is None:
        is_quick = analysis.design.n_pairs <= EXACT_UP_TO_PAIRS and not exact.refusal(
            analysis.design
        )
    else:
        is_quick = analysis.clusters.max() < EXACT_UP_TO_CLUSTERS
    if is_quick:
        rows.append(["Exact permutation test:", wording.p_equals(analysis.exact_pvalue())])
    return rows


def _how_to_read(findings: Findings) -> list[str]:
    plan, texts = findings.plan, []
    if findings.is_weighted:
        kind = wording.kind_of_shares(plan)
        texts.append(
            f"The estimates are {kind}: they come from the {kind} shares of all pairs, not from "
            f"the plain counts."
        )
    if any(each.observed for part in findings.parts for each in part.descriptions):
        texts.append(
            "'Tied as missing' counts the pairs that go on only because a value is missing."
        )
    if len(findings.parts) > 1:
        texts.append("Counts and shares are means over the imputed data sets.")
    if plan.propensity and plan.strata:
        texts.append("A stratum's own interval takes the weights as fixed.")
    others = ", and test no difference" * bool(findings.inference.tested)
    return [
        *texts,
        f"The other measures' p-values are supporting{others}. The standard error of a ratio is "
        f"that of its logarithm.",
    ]
