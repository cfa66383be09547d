"""The way in for planning and the figures: what they need of results, and no more."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio._analysis import tables
from winratio._analysis.analysis import Analysis
from winratio._analysis.correlation import terms_of_the_statistic
from winratio._analysis.pooled import AnyAnalysis
from winratio._endpoints.base import Level
from winratio._endpoints.categories import Categories
from winratio._inference.normal import Inference
from winratio._messages import counted
from winratio._report import arms_and_method, sections, wording
from winratio._report.looks import verdict
from winratio._report.two_arm import with_totals
from winratio._results.estimate import Estimate
from winratio._results.interim import InterimResults
from winratio._results.regression_results import RegressionResults
from winratio._results.results import WinResults


class Pilot(NamedTuple):
    inference: Inference
    alternative: str
    n_patients: int
    # The standard error of its variance, as a share of it.
    variance_error: float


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


def _analysis_of(results: Estimate, kind: type[Estimate] = Estimate) -> AnyAnalysis:
    if not isinstance(results, kind):
        raise TypeError(
            f"results must be what a test's fit returns, not a {type(results).__name__}."
        )
    return results._analysis


def as_pilot(results: Estimate) -> Pilot:
    analysis = _analysis_of(results, WinResults).parts[0]
    inference = analysis.inference
    error = np.nan if inference.problem else _variance_error(analysis)
    return Pilot(inference, analysis.plan.alternative, len(analysis.design.treated), error)


def _variance_error(analysis: Analysis) -> float:
    """The variance is the sum of the units' squared terms."""
    if analysis.inference.df < np.inf:
        return float(np.sqrt(2 / analysis.inference.df))
    squares = terms_of_the_statistic(analysis) ** 2
    if not squares.any():
        return np.inf
    return float(squares.std() * np.sqrt(len(squares)) / squares.sum())


def headline(results: Estimate, alpha: float) -> tuple[str, str]:
    """Return the comparison, and its result."""
    analysis = _analysis_of(results)
    plan, inference = analysis.plan, analysis.inference
    sided = "" if plan.alternative == "two-sided" else "one-sided "
    return (
        " against ".join(arms_and_method.arms(analysis, briefly=True)),
        f"{plan.measure.name.capitalize()} {wording.estimate(inference, alpha)}, "
        f"{sided}{wording.p_equals(inference.pvalue)}"
        + ("" if plan.null is None else f" against {plan.null:g}"),
    )


def as_tier_chart(results: Estimate) -> TierChart:
    analysis = _analysis_of(results)
    return TierChart(
        sections.titles(analysis.tier_names),
        *with_totals(analysis),
        analysis.kind_of_shares,
        analysis.design.n_pairs,
    )


def pairs_in_words(results: Estimate) -> str:
    """Return two lines: the patients, and their pairs."""
    analysis = _analysis_of(results)
    design = analysis.design
    pairs = counted(design.n_pairs, "pair")
    if analysis.strata is not None:
        pairs += f", within {analysis.strata.counted(len(design.m))}"
    return f"{design.m.sum():,} treated and {counted(design.n.sum(), 'control')}\n{pairs}"


def as_maraca(results: Estimate) -> Maraca:
    analysis = _analysis_of(results, WinResults)
    found = [each for each in analysis.components if each.level]
    profiles = [each.profile for each in found if each.profile]
    if not found or len(found) != len(profiles[0].levels):
        raise ValueError("A maraca plot needs a hierarchy with exactly one Categories endpoint.")
    levels = [each.level for each in found if each.level]
    categories = next(each for each in analysis.plan.endpoints if isinstance(each, Categories))
    if categories.missing == "worst" and found[0].missing.any():
        levels.insert(0, Level("No level", found[0].missing, None))
    return Maraca(
        levels,
        analysis.design.treated,
        arms_and_method.arms(analysis, briefly=True),
        analysis.kind_of_shares is not None,
    )


def as_estimate(results: Estimate, alpha: float) -> dict[str, Any]:
    return tables.as_labelled_row(_analysis_of(results), alpha)


def as_strata(results: Estimate, alpha: float) -> pd.DataFrame | None:
    return tables.strata(_analysis_of(results), alpha)


def as_coefficients(results: RegressionResults, alpha: float) -> pd.DataFrame:
    """A dummy's label names its reference level."""
    found = results._analysis
    _, names, sources, references = found.covariates
    labels = [
        f"{name} against {references[source]}" if source in references else name
        for name, source in zip(names, sources, strict=True)
    ]
    return found.table(alpha).assign(measure=found.measure.name, alpha=alpha).set_axis(labels)


def as_looks(results: InterimResults) -> tuple[pd.DataFrame, bool, str, str]:
    """Return the table, whether it is two-sided, the comparison, and whether it was crossed."""
    if not isinstance(results, InterimResults):
        raise TypeError(f"results must be what monitor returns, not a {type(results).__name__}.")
    looks = results._looks
    return looks.table(), looks.two_sided, " against ".join(looks.arms), verdict(looks)
