"""The summary of a win regression."""

import numpy as np

from winratio._analyses.regression.analysis import RegressionAnalysis
from winratio._base import wording
from winratio._base.messages import counted, for_the_analyst, texts_of
from winratio._base.statements import in_words
from winratio._fit.summaries import sections
from winratio._fit.summaries.arms_and_method import imputation_in_brief, imputation_lines
from winratio._fit.summaries.style import SUMMARY
from winratio._render.summary import Summary
from winratio._render.table import Table


def summarise_regression(found: RegressionAnalysis, alpha: float, full: bool) -> Summary:
    name = found.measure.name
    n_pairs, n_decided = found.solution.n_pairs, found.solution.n_decided
    pairs = f"{n_pairs:,}, of which {wording.percent(n_decided, n_pairs)} are decided"
    if found.strata:
        pairs += (
            f"; within {counted(found.n_strata, 'stratum', 'strata')} by {in_words(found.strata)}"
        )
    setting = [
        ["Model:", SUMMARY.prose(found.model())],
        ["Patients:", f"{found.n_patients:,}"],
        ["Pairs:", pairs],
        *imputation_lines(found.imputed_tables),
        *found.on_pooling(),
    ]
    statistic = "t" if np.isfinite(found.df).any() else "z"
    rows = [
        [
            str(row.Index),
            wording.number(row.coefficient),
            wording.number(row.std_error),
            f"{row.statistic:.2f}",
            wording.pvalue(row.pvalue, [alpha]),
            *SUMMARY.with_ends(row.estimate, row.low, row.high, [1]),
        ]
        for row in found.table(alpha).itertuples()
    ]
    tables = [
        Table(setting),
        Table(rows, ["", "coef", "std err", statistic, "p-value", name, *sections.ends(alpha)]),
        *([Table(_levels(found))] if found.covariates.references else []),
        sections.rules(found.hierarchy, found.lacking),
        sections.notes(texts_of(found.cautions)),
    ]
    summary = Summary("Win regression", tables)
    if full:
        return summary
    model = [["Model:", SUMMARY.prose(found.model()[:1])], *setting[1:3]]
    texts = texts_of(for_the_analyst(found.cautions))
    shown = [Table(model + imputation_in_brief(found.imputed_tables)), *tables[1:-2]]
    warnings = sections.warnings(texts) if texts else None
    return summary._shortened([*shown, warnings], "the exact rules and the notes")


def _levels(found: RegressionAnalysis) -> list[list[str]]:
    """Name each reference level, and test a covariate's dummies together."""
    rows = []
    for source, reference in found.covariates.references.items():
        own = np.flatnonzero([each == source for each in found.covariates.sources])
        text = f"the reference level is {reference}"
        if len(own) > 1:
            F, k, df, pvalue = found.joint_test(own)
            test = f"F = {F:.2f} on {k} and {df:,.0f}" if df < 1e6 else f"chi2 = {k * F:.2f} on {k}"
            text += f"; joint test {test} df, {SUMMARY.p_equals(pvalue)}"
        rows.append([f"{source}:", text])
    return rows
