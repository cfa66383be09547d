"""What several figures show of a fit."""

from typing import NamedTuple

import numpy as np

from winratio._fit.results.estimate import Estimate, analysis_of
from winratio._fit.summaries import arms_and_method, sections
from winratio._fit.summaries.style import style_of_a_figure
from winratio._fit.summaries.two_arm import with_totals


class TierChart(NamedTuple):
    """Wins, losses and ties at each tier and then in all. Plain shares have no `kind`."""

    titles: list[str]
    counts: np.ndarray
    shares: np.ndarray
    kind: str | None
    n_pairs: int


def headline(results: Estimate, alpha: float, digits: int | None) -> tuple[str, str]:
    """Return the comparison, and its result."""
    analysis = analysis_of(results)
    plan, inference = analysis.plan, analysis.inference
    style = style_of_a_figure(digits)
    is_tiny = digits is None and inference.pvalue < 1e-4
    pvalue = "p < 0.0001" if is_tiny else style.p_equals(inference.pvalue)
    sided = "" if plan.alternative == "two-sided" else "one-sided "
    return (
        " against ".join(arms_and_method.arms(analysis, briefly=True)),
        f"{plan.measure.name.capitalize()} {style.result(plan, inference, alpha)}, "
        f"{sided}{pvalue}" + ("" if plan.null is None else f" against {plan.null:g}"),
    )


def as_tier_chart(results: Estimate) -> TierChart:
    analysis = analysis_of(results)
    return TierChart(
        sections.titles(analysis.tier_names),
        *with_totals(analysis),
        analysis.kind_of_shares,
        round(analysis.sizes.n_pairs),
    )
