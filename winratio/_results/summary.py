"""What the summary says."""

from collections.abc import Sequence

import numpy as np

from winratio._inference import exact
from winratio._inference.normal import Inference
from winratio._messages import counted, listed
from winratio._results import wording
from winratio._results.analysis import Analysis
from winratio._results.rendering import Summary, Table

MOST_STRATA_SHOWN = 12
EXACT_UP_TO_PAIRS = 2_500

_METHODS = {
    "bootstrap": "bootstrap (exact moments, no resampling)",
    "permutation": "permutation (exact moments, no resampling)",
    "u-statistic": "u-statistic (first-order projection)",
}
_ALTERNATIVES = {
    "two-sided": "two-sided",
    "greater": "one-sided: treatment is better (intervals are two-sided)",
    "less": "one-sided: treatment is worse (intervals are two-sided)",
}
_LOG_SCALE = "The standard error of a ratio is that of its logarithm."


def summarise(analysis: Analysis, alpha: float) -> Summary:
    inferences = [analysis.infer(measure) for measure in analysis.plan.measures]
    inferences.sort(key=lambda inference: inference.measure != analysis.plan.measure)
    problems = [inference.problem for inference in inferences if inference.problem]
    tables = [
        Table([*_setting(analysis), ["Result:", _verdict(analysis, analysis.inference, alpha)]]),
        _estimates(inferences, alpha, "z"),
        _tiers(analysis),
        *([_strata(analysis, alpha)] if analysis.plan.strata else []),
        Table(_tests(analysis)),
        _rules(analysis),
        _notes([*problems, *_weighting(analysis), *analysis.notes, _LOG_SCALE]),
    ]
    return Summary(f"{analysis.plan.measure.name.capitalize()} test", tables)


def summarise_imputations(
    analyses: Sequence[Analysis], pooled: Inference, missing_information: float, alpha: float
) -> Summary:
    first = analyses[0]
    pooling = [
        ["Imputations:", f"{len(analyses):,}, pooled by Rubin's rules"],
        ["Fraction of missing information:", wording.number(missing_information)],
        ["Degrees of freedom:", f"{pooled.df:,.1f}" if pooled.df < 1e9 else f"{pooled.df:.3g}"],
    ]
    notes = [*filter(None, [pooled.problem]), *(note for each in analyses for note in each.notes)]
    tables = [
        Table([*_setting(first), ["Result:", _verdict(first, pooled, alpha)]]),
        _estimates([pooled], alpha, "t"),
        Table(pooling),
        _rules(first),
        _notes([*dict.fromkeys(notes), _LOG_SCALE]),
    ]
    return Summary(f"{pooled.measure.name.capitalize()} test over imputed data sets", tables)


def _setting(analysis: Analysis) -> list[list[str]]:
    plan, design = analysis.plan, analysis.design
    rows = []
    for title, label, members in (
        ("Treatment:", plan.arms[0], design.treated),
        ("Control:", plan.arms[1], ~design.treated),
    ):
        size = counted(int(members.sum()), "patient")
        if plan.weighted:
            size += f"; effective sample size {_effective_size(analysis, members):,.1f}"
        rows.append([title, f"{label} ({size})"])
    pairs = f"{design.n_pairs:,}"
    if analysis.strata is not None:
        weights = plan.strata_weights if isinstance(plan.strata_weights, str) else "given"
        pairs += (
            f", within {analysis.strata.counted(len(design.m))} by "
            f"{listed(plan.strata or [plan.matched])}; {weights} weights"
        )
    method = _METHODS[plan.method]
    if design.matched and plan.method != "permutation":
        method = f"{plan.method} (variance between whole matched sets)"
    if plan.transform:
        method += "; the win difference's interval and p-value are those of the win odds"
    if plan.weighted:
        method += "; the patients' weights are taken as fixed"
    return [
        *rows,
        ["Pairs:", pairs],
        ["Method:", method],
        ["P-values:", _ALTERNATIVES[plan.alternative]],
    ]


def _effective_size(analysis: Analysis, members: np.ndarray) -> float:
    """Return Kish's effective sample size."""
    if (weights := analysis.design.patient_weights) is None:
        return members.sum()
    return weights[members].sum() ** 2 / (weights[members] ** 2).sum()


def _verdict(analysis: Analysis, inference: Inference, alpha: float) -> str:
    plan, measure = analysis.plan, inference.measure
    text = f"The {measure.name} is {wording.estimate(inference, alpha)}"
    if np.isnan(inference.estimate):
        return f"The {measure.name} is undefined; see the notes."
    if inference.estimate == measure.null:
        text += ", which favours neither arm."
    elif inference.estimate > measure.null:
        text += f", which favours the treatment arm ({plan.arms[0]})."
    else:
        text += f", which favours the control arm ({plan.arms[1]})."
    low, high = inference.conf_int(alpha)
    if not np.isnan(low):
        verb = "includes" if low <= measure.null <= high else "excludes"
        text += f" The interval {verb} {measure.null:g} (no difference)."
    return text


def _estimates(inferences: Sequence[Inference], alpha: float, statistic: str) -> Table:
    rows = [
        [
            inference.measure.name.capitalize(),
            wording.number(inference.estimate),
            wording.number(inference.std_error),
            f"{inference.statistic:.3f}",
            wording.pvalue(inference.pvalue),
            *map(wording.number, inference.conf_int(alpha)),
        ]
        for inference in inferences
    ]
    return Table(rows, ["", "estimate", "std err", statistic, "p-value", *_ends(alpha)])


def _ends(alpha: float) -> list[str]:
    return [wording.level(alpha).replace("CI", end) for end in ("low", "high")]


def _tiers(analysis: Analysis) -> Table:
    totals, n_pairs = analysis.tier_totals, analysis.design.n_pairs

    def row(title: str, counts: Sequence[int]) -> list[str]:
        return [
            title,
            *(f"{count:,} {f'({wording.percent(count, n_pairs)})':>7}" for count in counts),
        ]

    rows = [
        row(f"{k + 1}. {name}", totals[k]) for k, (name, *_) in enumerate(analysis.descriptions)
    ]
    rows.append(row("Total", [*totals[:, :2].sum(axis=0), totals[-1, 2]]))
    if analysis.is_weighted:
        shares = [wording.percent(count, n_pairs) for count in analysis.pooled.observed]
        rows.append(["Weighted", *(f"({share})" for share in shares)])
    return Table(rows, ["Endpoint", "treatment wins", "treatment losses", "still tied"])


def _strata(analysis: Analysis, alpha: float) -> Table:
    assert analysis.strata is not None
    design, weights = analysis.design, analysis.design.strata_weights
    rows = [
        [
            ", ".join(map(str, label)) if isinstance(label, tuple) else str(label),
            f"{design.m[s]:,} v {design.n[s]:,}",
            wording.percent(weights[s], 1),
            *(f"{count:,}" for count in analysis.stratum_totals[s, :2]),
            wording.number(analysis.by_stratum[s].estimate),
            *map(wording.number, analysis.by_stratum[s].conf_int(alpha)),
        ]
        for s, label in enumerate(analysis.strata.labels[:MOST_STRATA_SHOWN])
    ]
    if (hidden := len(design.m) - len(rows)) > 0:
        rows.append([f"and {hidden:,} more", *[""] * 7])
    return Table(
        rows, ["Stratum", "patients", "weight", "wins", "losses", "estimate", *_ends(alpha)]
    )


def _tests(analysis: Analysis) -> list[list[str]]:
    design = analysis.design
    text = "undefined with patient weights"
    if (test := analysis.finkelstein_schoenfeld) is not None:
        statistic = f"{test.statistic:,.{2 if analysis.is_weighted else 0}f}"
        text = f"wins - losses = {statistic}, z = {test.z:.3f}, {wording.p_equals(test.pvalue)}"
    rows = [["Finkelstein-Schoenfeld:", text]]
    if design.n_pairs <= EXACT_UP_TO_PAIRS and not (
        analysis.no_relabelling or exact.refusal(design) or analysis.inference.tested
    ):
        pvalue = analysis.exact_pvalue()
        rows.append(["Exact permutation test:", wording.p_equals(pvalue)])
    if analysis.plan.strata:
        q, df, pvalue = analysis.heterogeneity
        text = f"Cochran's Q = {q:.3f} on {df:,} df, {wording.p_equals(pvalue)}"
        if df == 0:
            text = "undefined: fewer than two strata have an interval"
        elif df + 1 < len(design.m):
            text += f", over the {df + 1:,} strata that have an interval"
        rows.append(["Heterogeneity:", text])
    return rows


def _weighting(analysis: Analysis) -> list[str]:
    notes = []
    if analysis.is_weighted:
        notes.append(
            "The estimates are weighted: they come from the row 'Weighted', not from the counts."
        )
    if analysis.plan.strata:
        notes.append("A stratum's patients are its treated v its controls.")
    return notes


def _rules(analysis: Analysis) -> Table:
    rows = [
        [f"{k + 1}.", f"{name}: {rule}"] for k, (name, rule, *_) in enumerate(analysis.descriptions)
    ]
    return Table(rows, title="Each pair is decided by the first of these rules that can:")


def _notes(notes: Sequence[str]) -> Table:
    return Table([[f"[{k + 1}]", note] for k, note in enumerate(notes)], title="Notes:")
