"""The methods paragraph: a sentence for each choice of a fit, with its source."""

from collections.abc import Iterator, Sequence

import numpy as np

from winratio._analysis.analysis import Analysis
from winratio._analysis.plan import Plan
from winratio._analysis.provenance import read_provenance
from winratio._columns.checksum import Checksum
from winratio._endpoints.base import in_words
from winratio._endpoints.time_to_event import TimeToEvent
from winratio._endpoints.timed import names_in
from winratio._summaries.style import JournalStyle
from winratio._trial_report.hierarchy import hierarchy_in_words, title_of

_MEASURES = {
    "win ratio": "the win ratio, which is the wins divided by the losses (Pocock et al., 2012)",
    "win difference": "the win difference, which is the share of pairs won less the share lost",
    "win odds": "the win odds, which count a tie as half a win and loss (Brunner et al., 2021)",
    "win probability": "the win probability, the share of pairs won with half of those tied",
}
_STRATA_WEIGHTS = {
    "mantel-haenszel": "with Mantel-Haenszel weights (Dong et al., 2018)",
    "pairs": "by adding up their counts",
    "size": "in proportion to their numbers of patients",
    "equal": "with equal weights",
}
_ESTIMANDS = {
    "ate": "all patients",
    "att": "the treated patients",
    "overlap": "the patients who could have had either treatment (overlap weights)",
}


def design_in_words(plan: Plan, arms: Sequence[str], style: JournalStyle) -> Iterator[str]:
    """Say who was compared, on what, and how that became an estimate."""
    within = ""
    if plan.matched is not None:
        within = f" in the same matched set ({style.name(plan.matched)})"
    elif plan.strata:
        within = f" in the same stratum of {style.names(plan.strata)}"
    yield (
        f"Each treated patient ({arms[0]}) was compared with each control ({arms[1]}){within}, by "
        "generalised pairwise comparisons (Buyse, 2010)."
    )
    yield hierarchy_in_words(plan.endpoints, style)
    yield from _censoring(plan)
    yield f"The effect was measured by {_MEASURES[plan.measure.name]}."
    if plan.group_columns:
        yield f"The {'strata' if plan.strata else 'sets'} were pooled {_pooling(plan)}."
    if plan.weighted:
        yield "Each pair had the product of its patients' given weights, taken as fixed."
    if plan.covariates:
        yield (
            f"The marginal effect was adjusted for {style.names(plan.covariates)}, by "
            "randomisation-based analysis of covariance (Koch et al., 1998)."
        )
    if plan.propensity:
        population = ""
        if not plan.strata or plan.strata_weights == "mantel-haenszel":
            population = f", to estimate the effect in {_ESTIMANDS[plan.estimand]}"
        yield (
            "Patients were weighted by propensity scores from a logistic model of "
            f"{style.names(plan.propensity)}{population}. This assumes that no confounder was left "
            "out."
        )


def _pooling(plan: Plan) -> str:
    if not isinstance(plan.strata_weights, str):
        return "with given weights"
    if plan.propensity and plan.strata_weights == "mantel-haenszel":
        return "in proportion to their shares of the target population"
    return _STRATA_WEIGHTS[plan.strata_weights]


def _censoring(plan: Plan) -> Iterator[str]:
    if plan.censoring == "ipcw":
        yield (
            "Patients who were lost before the horizon were accounted for by inverse probability "
            "of censoring weights from each arm's Kaplan-Meier curve (Dong et al., 2020). This "
            "assumes that loss was unrelated to the outcomes."
        )
    elif plan.censoring == "peron":
        yield (
            "A pair that censoring left open was scored by its chances under each arm's "
            "Kaplan-Meier curve (Péron et al., 2018; Ozenne et al., 2021). This assumes that "
            "censoring was unrelated to the outcomes, and that the endpoints are independent."
        )
    elif any(isinstance(endpoint, TimeToEvent) for endpoint in plan.endpoints):
        yield (
            "A time to an event decided a pair only if the order was known despite censoring "
            "(Gehan's rule)."
        )


def variance_in_words(plan: Plan, style: JournalStyle) -> str:
    if plan.method == "permutation":
        units = "the patients' arms"
        if plan.clusters is not None:
            units = f"the arms of whole clusters ({style.names(names_in(plan.clusters))})"
        within = f" within {'strata' if plan.strata else 'sets'}" if plan.group_columns else ""
        return (
            f"The test used the exact variance of wins less losses under permutation of {units}"
            f"{within} (Finkelstein and Schoenfeld, 1999; Anderson and Verbeeck, 2023), and the "
            "interval was derived from that test."
        )
    is_estimated = plan.covariates or plan.propensity or plan.censoring != "gehan"
    allowance = ", allowing for the estimation of the adjustment" if is_estimated else ""
    if plan.clusters is not None:
        correction = "with no correction for few clusters"
        if plan.method == "bootstrap":
            correction = "with a correction for few clusters (Bell and McCaffrey, 2002)"
        clusters = style.names(names_in(plan.clusters))
        return f"The variance was that between clusters ({clusters}), {correction}{allowance}."
    if plan.matched is not None:
        return f"The variance was that between whole matched sets (Matsouaka, 2022){allowance}."
    if is_estimated:
        return f"The variance was the large-sample one, from influence values{allowance}."
    if plan.method == "u-statistic":
        return "The variance was the first-order one of a U-statistic (Bebu and Lachin, 2016)."
    return (
        "The variance was the exact one of the bootstrap distribution, which needs no resampling "
        "(Anderson and Verbeeck, 2023)."
    )


def inference_in_words(plan: Plan, df: float) -> str:
    scale = "the logarithm of the win odds"
    if plan.measure.is_ratio:
        scale = "its logarithm"
    elif plan.is_plain_difference:
        scale = "its own scale"
    distribution = "the normal distribution"
    if np.isfinite(df):
        distribution = (
            f"Student's t with {df:,.{0 if df >= 100 or df % 1 == 0 else 1}f} degrees of freedom"
        )
    claim = {"two-sided": "other than", "greater": "above", "less": "below"}[plan.alternative]
    sided = "two-sided" if plan.alternative == "two-sided" else "one-sided"
    return (
        f"The interval for the {plan.measure.name} was formed on {scale}, with {distribution}. The "
        f"test was {sided}, for a {plan.measure.name} {claim} {plan.tested_value:g}."
    )


def missing_values_in_words(analysis: Analysis, style: JournalStyle) -> Iterator[str]:
    """Name the rule of each endpoint that still lacks values, after any imputation."""
    by_rule: dict[str, list[str]] = {}
    for component in analysis.components:
        for each in (component, *(component.level.rules if component.level else ())):
            if each.endpoint is not None and each.missing.any():
                by_rule.setdefault(each.endpoint.missing, []).append(title_of(each.endpoint, style))
    still = "still " if analysis.imputation or len(analysis.parts) > 1 else ""
    for rule, titles in by_rule.items():
        names = in_words(dict.fromkeys(titles), "or")
        if rule == "worst":
            yield f"A patient who {still}lacked {names} lost on it to every patient who had it."
        else:
            yield f"A pair in which either patient {still}lacked {names} was left undecided on it."


def imputation_in_words(
    provenance: str | None, n_tables: int, style: JournalStyle
) -> Iterator[str]:
    for each in read_provenance(provenance):
        labelled = each._replace(
            columns=[column._replace(name=style.name(column.name)) for column in each.columns],
            reference=each.reference and style.name(each.reference),
            by=list(map(style.name, each.by)),
            using=list(map(style.name, each.using)),
            unless=list(map(style.name, each.unless)),
        )
        method, assumption = labelled.method_in_words(), labelled.assumption_in_words()
        source = "" if each.reference is None else " (Carpenter et al., 2013)"
        yield f"Missing values were imputed by {method[0].lower()}{method[1:]}"
        yield f"The assumption was {assumption[0].lower()}{assumption[1:-1]}{source}."
    if n_tables > 1:
        yield (
            f"The analyses of {n_tables:,} imputed data sets were pooled by Rubin's rules (Barnard "
            "and Rubin, 1999)."
        )


def version_in_words(checksum: Checksum | None) -> str:
    release = "" if checksum is None else f", version {checksum.version}"
    return f"The analysis used the Python package winratio{release}."
