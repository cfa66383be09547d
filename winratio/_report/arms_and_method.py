"""Who was compared, and by which method, in words."""

import numpy as np

from winratio._analysis.plan import Plan
from winratio._analysis.pooled import AnyAnalysis
from winratio._columns.numbers import amount_in_words
from winratio._endpoints.base import in_words
from winratio._endpoints.time_to_event import TimeToEvent
from winratio._inference import rubin
from winratio._messages import counted
from winratio._report import wording

_ESTIMANDS = {
    "ate": "the effect in all patients (ATE)",
    "att": "the effect in the treated (ATT)",
    "overlap": "the effect in those who could have had either arm (overlap weights)",
}


def arms(analysis: AnyAnalysis, *, briefly: bool = False) -> list[str]:
    """Name the arms. A label such as True or 2 means nothing without its column."""
    column = "y" if analysis.arm_name is None else analysis.arm_name
    labels = (analysis.plan.treatment, analysis.plan.control)
    return [
        text
        if briefly and len(text) > 2 and text[0].isalpha() and not isinstance(label, bool)
        else f"{column} = {text}" + ", pooled" * isinstance(label, tuple)
        for text, label in zip(analysis.plan.arms, labels, strict=True)
    ]


def lines(analysis: AnyAnalysis, alpha: float) -> list[list[str]]:
    plan, design, rows = analysis.plan, analysis.design, []
    for title, label, arm in zip(
        ("Treatment:", "Control:"), arms(analysis), (True, False), strict=True
    ):
        members = design.treated == arm
        size = counted(int(members.sum()), "patient")
        if analysis.clusters is not None:
            size += f" in {counted(len(np.unique(analysis.clusters[members])), 'cluster')}"
        if plan.weighted or plan.propensity or plan.censoring == "ipcw":
            size += f"; effective sample size {_effective_size(analysis, arm):,.1f}"
        rows.append([title, f"{label} ({size})"])
    pairs = f"{design.n_pairs:,}"
    if analysis.strata is not None:
        weights = plan.strata_weights if isinstance(plan.strata_weights, str) else "given"
        pairs += (
            f", within {analysis.strata.counted(len(design.m))} by "
            f"{in_words(plan.strata or [plan.matched])}; {weights} weights"
        )
    rows += [["Pairs:", pairs], *_adjustments(analysis), ["Method:", _method(plan)]]
    if analysis.adjustment is not None:
        plain = analysis.unadjusted
        alone = ", with the patients taken as independent" * (plan.clusters is not None)
        rows.append(["Unadjusted:", f"{plan.measure.name} {wording.estimate(plain, alpha)}{alone}"])
    if len(analysis.parts) > 1:
        pooled, share = rubin.pool([each.inference for each in analysis.parts], plan.alternative)
        text = (
            f"{len(analysis.parts):,}, pooled by Rubin's rules. Fraction of missing information: "
        )
        rows.append(["Imputations:", f"{text}{wording.number(share)}; {_degrees(pooled.df)}"])
    return rows


def _effective_size(analysis: AnyAnalysis, arm: bool) -> float:
    """Return Kish's effective sample size."""
    sizes = []
    for design in (each.design for each in analysis.parts):
        weights = (
            np.ones(len(design.treated))
            if design.patient_weights is None
            else design.patient_weights
        )
        own = weights[design.treated == arm]
        sizes.append(own.sum() ** 2 / (own**2).sum())
    return float(np.mean(sizes))


def _degrees(df: float) -> str:
    return f"t on {df:,.1f} degrees of freedom" if df < 1e6 else "normal curve"


def _adjustments(analysis: AnyAnalysis) -> list[list[str]]:
    plan, rows = analysis.plan, []
    if plan.censoring != "gehan":
        rows.append(["Censoring:", _censoring(analysis)])
    if plan.covariates:
        text = (
            f"adjusted for {in_words(plan.covariates)} (Koch); the effect is still the marginal one"
        )
        rows.append(["Covariates:", text])
    if plan.propensity:
        text = (
            f"weighted by a logistic model of {in_words(plan.propensity)}, for "
            f"{_ESTIMANDS[plan.estimand]}. It assumes that no confounder is left out."
        )
        rows.append(["Propensity:", text])
    if analysis.clusters is not None:
        size, df = analysis.clusters.max() + 1, analysis.parts[0].inference.df
        rows.append(["Clusters:", f"{size:,}, by {plan.clusters}; {_degrees(df)}"])
    return rows


def _censoring(analysis: AnyAnalysis) -> str:
    adjustment, treated = analysis.adjustment, analysis.design.treated
    assert adjustment is not None
    assert adjustment.lost is not None
    horizon = next(
        each.horizon for each in analysis.plan.endpoints if isinstance(each, TimeToEvent)
    )
    when = (
        "Censored" if horizon is None else f"Lost before the horizon ({amount_in_words(horizon)})"
    )
    name, controls = analysis.descriptions[adjustment.lost_at].name, adjustment.lost[~treated].sum()
    lost = f"{when} on {name}: {adjustment.lost[treated].sum():,} treated and "
    lost += f"{counted(controls, 'control')}."
    if analysis.plan.censoring == "ipcw":
        return (
            f"IPCW estimates what would have been seen had everyone been followed to the horizon. "
            f"It assumes that within an arm, being lost is unrelated to the outcomes. {lost}"
        )
    return (
        "Péron's rule scores a censored pair by its chances under each arm's Kaplan-Meier curve, "
        "as far as that reaches. It assumes that censoring is unrelated to the outcomes, and that "
        f"the endpoints are independent. {lost}"
    )


def _method(plan: Plan) -> str:
    how = (
        "first-order projection" if plan.method == "u-statistic" else "exact moments, no resampling"
    )
    if plan.clusters is not None:
        how = {
            "bootstrap": "variance between clusters, with Bell and McCaffrey's correction",
            "u-statistic": "variance between clusters, uncorrected",
            "permutation": "whole clusters are relabelled",
        }[plan.method]
    elif plan.corrections:
        how = "large-sample variance of each patient's term"
        if plan.method == "bootstrap" and (plan.covariates or plan.censoring != "peron"):
            how += ", corrected for small trials"
    elif plan.matched is not None and plan.method != "permutation":
        how = "variance between whole matched sets"
    text = f"{plan.method} ({how})"
    if plan.weighted:
        text += "; the patients' weights are taken as fixed"
    if plan.transform:
        text += "; the win difference's interval and p-value are those of the win odds"
    return text
