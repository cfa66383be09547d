"""Who was compared, and by which method, in words."""

import numpy as np

from winratio._analysis.analysis import Analysis
from winratio._endpoints.base import in_words
from winratio._messages import counted
from winratio._summaries.style import SUMMARY


def arms(analysis: Analysis, *, briefly: bool = False) -> list[str]:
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


def lines(analysis: Analysis, alpha: float) -> list[list[str]]:
    treatment, control = arms(analysis)
    rows = [
        ["Treatment:", f"{treatment} ({_size(analysis, treated=True)})"],
        ["Control:", f"{control} ({_size(analysis, treated=False)})"],
        ["Pairs:", _pairs(analysis)],
    ]
    for option in analysis.options:
        rows += option.describe(analysis.plan, analysis.units)
    rows.append(["Method:", method(analysis)])
    if any(option.is_adjustment for option in analysis.options):
        plan = analysis.plan
        text = f"{plan.measure.name} {SUMMARY.result(plan, analysis.unadjusted, alpha)}"
        if analysis.units.groups is not None:
            text += ", with the patients taken as independent"
        rows.append(["Unadjusted:", text])
    return rows + analysis.describe()


def method(analysis: Analysis) -> str:
    plan = analysis.plan
    text = f"{plan.method} ({analysis.units.variance_in_words(plan.method)})"
    if plan.weighted:
        text += "; the patients' weights are taken as fixed"
    if plan.transform:
        text += "; the win difference's interval and p-value are those of the win odds"
    return text


def _size(analysis: Analysis, *, treated: bool) -> str:
    units = analysis.units
    members = analysis.design.treated == treated
    text = counted(int(members.sum()), "patient")
    # Every matched set is in both arms, so their number stands with the pairs.
    if units.groups is not None and not analysis.design.matched:
        text += f" in {counted(len(np.unique(units.groups[members])), units.noun)}"
    if any(option.weights_patients for option in analysis.options):
        text += f"; effective sample size {_effective_size(analysis, treated):,.1f}"
    return text


def _effective_size(analysis: Analysis, treated: bool) -> float:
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


def _pairs(analysis: Analysis) -> str:
    plan, design = analysis.plan, analysis.design
    if analysis.strata is None:
        return f"{design.n_pairs:,}"
    weights = "given weights"
    if isinstance(plan.strata_weights, str):
        weights = f"{plan.strata_weights} weights"
    for option in analysis.options:
        weights = option.strata_weights_in_words() or weights
    return (
        f"{design.n_pairs:,}, within {analysis.strata.counted(len(design.m))} by "
        f"{in_words(plan.group_columns)}; {weights}"
    )
