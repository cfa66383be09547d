"""The parts of a report that are a plan, or a trial's interim looks."""

import numpy as np

from winratio._monitoring import summary as monitoring
from winratio._monitoring.looks import Looks
from winratio._summaries.table import Table
from winratio._trial_report import methods
from winratio._trial_report.document import Document
from winratio._trial_report.hierarchy import hierarchy_in_words
from winratio.planning import TrialPlan, _protocol


def add_plan(document: Document, plan: TrialPlan) -> None:
    protocol, style = plan._protocol, document.style
    document.add_text("paragraph", _protocol.paragraph(protocol, plan.expected_n, style))
    document.add_table("Assumptions", Table(_protocol.assumptions(protocol, style)))
    for caption, table in _protocol.tables_of_the_plan(protocol, style).items():
        document.add_table(caption, table)
    document.add_footnotes(_protocol.notes_on_the_plan(protocol))
    sentences = [
        "The size was found by simulating these assumptions, and analysing them by generalised "
        "pairwise comparisons (Buyse, 2010).",
        hierarchy_in_words(protocol.plan.endpoints, style),
    ]
    if len(protocol.looks) > 1:
        sources = _sources(protocol.spending, protocol.futility or "")
        sentences.append(f"The bounds follow from spending functions ({sources}).")
    document.add_methods(sentences)


def add_looks(document: Document, looks: Looks) -> None:
    style = document.style
    arms = style.arms(looks.plan, looks.arm_name)
    final = [f"{label} {text}." for label, text in monitoring.final_estimate_in_words(looks, style)]
    document.add_text("paragraph", " ".join([monitoring.verdict(looks, style), *final]))
    for caption, table in monitoring.tables_of_tests(looks, style).items():
        document.add_table(caption, table)
    document.add_footnotes([*looks.notes, *monitoring.explanations(looks)])
    document.add_table(
        "What the rule says at each look", Table(monitoring.what_the_rule_says(looks))
    )
    for caption, table in monitoring.tables_of_data(looks, arms, style).items():
        document.add_table(caption, table)

    sentences = [*methods.design_in_words(looks.plan, arms, style)]
    latest = looks.descriptions[-1] if looks.descriptions else None
    if latest is not None:
        sentences += methods.imputation_in_words(latest.imputation, latest.n_tables, style)
    sentences += [
        methods.variance_in_words(looks.plan, style),
        f"The test against a {looks.plan.measure.name} of {looks.plan.tested_value:g} was "
        f"{monitoring.level_in_words(looks)} overall, by {looks.spending} "
        f"({_sources(looks.spending)}). Each boundary allowed for the correlation of the looks, as "
        "estimated from their influence values.",
    ]
    if not np.isnan(looks.futility_bounds).all():
        sentences.append("The futility bounds did not bind.")
    if final:
        sentences.append(
            "The final estimate is median unbiased, and its interval and P value follow the "
            "stage-wise ordering (Tsiatis et al., 1984)."
        )
    document.add_methods(
        [*sentences, methods.version_in_words(latest.checksum if latest else None)]
    )
    for k, name in enumerate(looks.names):
        document.add_checksum(str(name), looks.descriptions[k].checksum if latest else None)


def _sources(*spending_functions: str) -> str:
    has_gamma = any("Hwang" in words for words in spending_functions)
    gamma = ["Hwang et al., 1990"] if has_gamma else []
    return "; ".join(["Lan and DeMets, 1983", *gamma, "Jennison and Turnbull, 2000"])
