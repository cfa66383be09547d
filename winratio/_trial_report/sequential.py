"""The parts of a report that are a plan, or a trial's interim looks."""

from winratio._monitoring import summary as monitoring
from winratio._monitoring.looks import Looks
from winratio._summaries.methods import methods_of_plan
from winratio._summaries.table import Table
from winratio._trial_report.document import Document, software
from winratio.planning import TrialPlan, _protocol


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
    document.add_footnotes([*looks.notes, *monitoring.explanations(looks)])
    document.add_table(
        "What the rule says at each look", Table(monitoring.what_the_rule_says(looks))
    )
    for caption, table in monitoring.tables_of_data(looks, arms, style).items():
        document.add_table(caption, table)

    latest = looks.descriptions[-1] if looks.descriptions else None
    of_the_test = [*looks.methods, software(latest.checksum if latest else None)]
    document.add_methods(of_the_test, monitoring.statements(looks))
    for k, name in enumerate(looks.names):
        document.add_checksum(str(name), looks.descriptions[k].checksum if latest else None)
