"""The way in for planning and the figures: what they need of results, and no more."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio._endpoints.base import Level
from winratio._inference.normal import Inference
from winratio._results import sections, setting, tables, wording
from winratio._results.estimate import Estimate
from winratio._results.imputed import Findings
from winratio._results.regression import RegressionResults
from winratio._results.results import WinResults
from winratio._results.summary import with_totals


class Pilot(NamedTuple):
    inference: Inference
    alternative: str
    n_patients: int


class TierChart(NamedTuple):
    """Wins, losses and ties at each tier and then in all. Plain shares have no `kind`."""

    titles: list[str]
    counts: np.ndarray
    shares: np.ndarray
    kind: str | None
    n_pairs: int


class Maraca(NamedTuple):
    """The `levels` run from worst to best."""

    levels: list[Level]
    treated: np.ndarray
    arms: list[str]
    is_weighted: bool


def _findings(results: Any, kind: type[Estimate] = Estimate) -> Findings:
    if not isinstance(results, kind):
        raise TypeError(
            f"results must be what a test's fit returns, not a {type(results).__name__}."
        )
    return results._findings


def as_pilot(results: Any) -> Pilot:
    findings = _findings(results, WinResults)
    return Pilot(findings.inference, findings.plan.alternative, len(findings.design.treated))


def headline(results: Any, alpha: float) -> tuple[str, str]:
    """Return the comparison, and its result."""
    findings = _findings(results)
    plan, inference = findings.plan, findings.inference
    sided = "" if plan.alternative == "two-sided" else "one-sided "
    return (
        " against ".join(setting.arms(findings, briefly=True)),
        f"{plan.measure.name.capitalize()} {wording.estimate(inference, alpha)}, "
        f"{sided}{wording.p_equals(inference.pvalue)}"
        + ("" if plan.null is None else f" against {plan.null:g}"),
    )


def as_tier_chart(results: Any) -> TierChart:
    findings = _findings(results)
    kind = wording.kind_of_shares(findings.plan) if findings.is_weighted else None
    return TierChart(
        sections.titles(findings.descriptions),
        *with_totals(findings),
        kind,
        findings.design.n_pairs,
    )


def as_maraca(results: Any) -> Maraca:
    findings = _findings(results, WinResults)
    found = [each for each in findings.descriptions if each.level and each.profile]
    if not found or len(found) != len(found[0].profile.levels):  # type: ignore[union-attr]
        raise ValueError("A maraca plot needs a hierarchy with exactly one Categories endpoint.")
    levels = [each.level for each in found if each.level]
    return Maraca(
        levels, findings.design.treated, setting.arms(findings, briefly=True), findings.is_weighted
    )


def as_estimate(results: Any, alpha: float) -> dict[str, Any]:
    return tables.as_labelled_row(_findings(results).inference, alpha)


def as_strata(results: Any, alpha: float) -> pd.DataFrame | None:
    return tables.strata(_findings(results), alpha)


def as_coefficients(results: RegressionResults, alpha: float) -> pd.DataFrame:
    """A dummy's label names its reference level."""
    found = results._found
    _, names, sources, references = found.covariates
    labels = [
        f"{name} against {references[source]}" if source in references else name
        for name, source in zip(names, sources, strict=True)
    ]
    return found.table(alpha).assign(measure=found.measure.name, alpha=alpha).set_axis(labels)
