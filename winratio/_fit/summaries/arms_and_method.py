"""Who was compared, and by which method, in words."""

import numpy as np

from winratio._base import wording
from winratio._base.messages import counted
from winratio._base.statements import in_words, unmarked
from winratio._fit.analysis import Fit
from winratio._fit.plan import Plan
from winratio._fit.provenance import ImputedTables
from winratio._fit.summaries import methods
from winratio._fit.summaries.style import SUMMARY


def arms(analysis: Fit, *, briefly: bool = False) -> list[str]:
    """Name the arms. A label such as True or 2 means nothing without its column."""
    column = "y" if analysis.arm_name is None else analysis.arm_name
    labels = (analysis.plan.treatment, analysis.plan.control)
    names = []
    for text, label in zip(analysis.plan.arms, labels, strict=True):
        speaks_for_itself = len(text) > 2 and text[0].isalpha() and not isinstance(label, bool)
        if briefly and speaks_for_itself:
            names.append(text)
        elif isinstance(label, tuple):
            names.append(f"{column} = {text}, pooled")
        else:
            names.append(f"{column} = {text}")
    return names


def lines(fit: Fit, alpha: float) -> list[list[str]]:
    plan, first = fit.plan, fit.parts[0]
    treatment, control = arms(fit)
    pairs = wording.count(fit.sizes.n_pairs) + within_strata(fit)
    if plan.group_columns:
        pairs += f" by {in_words(plan.group_columns)}. {SUMMARY.prose(methods.pooling(plan))}"
    rows = [
        ["Treatment:", f"{treatment} ({_size(fit, treated=True)})"],
        ["Control:", f"{control} ({_size(fit, treated=False)})"],
        ["Pairs:", pairs],
    ]
    for option, found in zip(first.options, findings(fit), strict=True):
        text = f"{SUMMARY.prose(option.statements(plan))} {unmarked(found)}"
        rows.append([f"{option.heading}:", text])
    rows.append(["Method:", " ".join([method(plan), *methods.degrees_of_freedom(fit)])])
    if any(option.is_adjustment for option in first.options):
        text = f"{plan.measure.name} {SUMMARY.result(plan, fit.unadjusted, alpha)}"
        if first.units.groups is not None:
            text += ", with the patients taken as independent"
        rows.append(["Unadjusted:", text])
    return rows + imputation_lines(fit.imputed_tables) + fit.on_pooling()


def lines_in_brief(fit: Fit) -> list[list[str]]:
    treatment, control = arms(fit)
    options = [f"with {each.statements(fit.plan)[0].topic}" for each in fit.parts[0].options]
    rows = [
        ["Treatment:", f"{treatment} ({_size(fit, treated=True)})"],
        ["Control:", f"{control} ({_size(fit, treated=False)})"],
        ["Pairs:", wording.count(fit.sizes.n_pairs) + within_strata(fit)],
        ["Method:", ", ".join([fit.plan.method, *options])],
    ]
    return rows + imputation_in_brief(fit.imputed_tables)


def imputation_in_brief(tables: ImputedTables) -> list[list[str]]:
    stated = [*tables.for_reader(), *(each for each in tables.statements() if each.for_reader)]
    return [["Imputation:", SUMMARY.prose(stated)]] if stated else []


def findings(fit: Fit) -> list[str]:
    """Return what each option found."""
    texts = []
    for place in range(len(fit.parts[0].options)):
        first, *others = (part.options[place].findings(fit.plan) for part in fit.parts)
        is_alike = all(other == first for other in others)
        texts.append(first if is_alike else f"{first} Those figures are the first table's.")
    return texts


def imputation_lines(tables: ImputedTables) -> list[list[str]]:
    statements = tables.statements()
    return [["Imputation:", SUMMARY.prose(statements)]] if statements else []


def method(plan: Plan) -> str:
    interval, _ = plan.interval_and_test()
    stated = [methods.variance(plan), interval] if plan.transform else [methods.variance(plan)]
    return f"{plan.method}. {SUMMARY.prose(stated)}"


def within_strata(fit: Fit) -> str:
    """Imputed tables may differ in their strata."""
    strata, numbers = fit.parts[0].strata, [len(part.design.m) for part in fit.parts]
    if strata is None:
        return ""
    fewest = "" if min(numbers) == max(numbers) else f"{min(numbers):,} to "
    return f", within {fewest}{strata.counted(max(numbers))}"


def _size(fit: Fit, *, treated: bool) -> str:
    size, first = fit.sizes.n_treatment if treated else fit.sizes.n_control, fit.parts[0]
    text = wording.count_of(size, "patient")
    # Every matched set is in both arms, so their number stands with the pairs.
    if first.units.groups is not None and not first.design.matched:
        groups = first.units.groups[first.design.treated == treated]
        text += f" in {counted(len(np.unique(groups)), first.units.noun)}"
    if any(option.weights_patients for option in first.options):
        text += f"; effective sample size {_effective_size(fit, treated):,.1f}"
    return text


def _effective_size(analysis: Fit, treated: bool) -> float:
    """Return Kish's effective sample size."""
    sizes = []
    for part in analysis.parts:
        design = part.design
        weights = design.patient_weights
        if weights is None:
            weights = np.ones(len(design.treated))
        own = weights[design.treated == treated]
        sizes.append(own.sum() ** 2 / (own**2).sum())
    return float(np.mean(sizes))
