"""An analysis as DataFrames, down to the single pairs behind its counts."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from winratio._base.messages import check_one_value, listed, record, shown, texts_of, warn
from winratio._base.statements import ADVICE
from winratio._core.counting.matrix import ChangedRuleError, check_unchanged
from winratio._core.inference.normal import Inference
from winratio._core.moments.design import Design
from winratio._endpoints.base import Criterion
from winratio._fit.analysis import Analysis, Fit
from winratio._fit.validity.small_samples import TOO_FEW_EVENTS, strata_warning, too_few_events

_COUNTS = ["wins", "losses", "ties"]
_CAUSES = ["tied_equal", "tied_censored", "tied_missing"]
_CUMULATIVE = (
    "Wins and losses are those decided at that tier. The estimate, its interval and its p-value "
    "are cumulative: they are those of the hierarchy cut off after that tier."
)
Columns = dict[str, pd.Series]
MAX_PAIRS = 10_000_000
_PAIRS_AT_A_TIME = 500_000


def as_row(inference: Inference, alpha: float) -> dict[str, float]:
    """Return the columns that every table of estimates has."""
    return {
        "estimate": inference.estimate,
        "std_error": inference.std_error,
        **inference.conf_int(alpha)._asdict(),
        "statistic": inference.statistic,
        "pvalue": inference.pvalue,
    }


def with_ends(name: str, inference: Inference, alpha: float) -> dict[str, float]:
    """Return the columns of one estimate, for a table that has several in a row."""
    low, high = inference.conf_int(alpha)
    return {name: inference.estimate, f"{name}_low": low, f"{name}_high": high}


def as_labelled_row(analysis: Fit, alpha: float) -> dict[str, float | str]:
    """Add what a reader or a plot needs to know of the row. The p-value is against `null`."""
    plan = analysis.plan
    labels: dict[str, float | str] = {
        "measure": plan.measure.name,
        "alpha": alpha,
        "null": plan.tested_value,
    }
    return {**as_row(analysis.inference, alpha), **labels}


def measures(analysis: Fit, alpha: float) -> pd.DataFrame:
    names = pd.Index([measure.name for measure in analysis.plan.measures], name="measure")
    inferences = [analysis.infer(measure) for measure in analysis.plan.measures]
    return _estimates(analysis, inferences, names, "the row", alpha).set_axis(names)


def tiers(analysis: Fit) -> pd.DataFrame:
    names = pd.Index(analysis.tier_names, name="endpoint")
    # A rare first tier with no losses is usual, and says nothing against the estimate.
    with record(quiet=True) as blanks:
        cumulative = _estimates(
            analysis, analysis.by_tier, names, "the hierarchy cut off after", 0.05
        )
    parts = [
        pd.DataFrame(analysis.tier_totals, columns=_COUNTS, copy=True),
        cumulative,
        pd.DataFrame(analysis.shares, columns=["win_share", "loss_share"], copy=True),
        pd.DataFrame(ties_by_cause(analysis), columns=_CAUSES, copy=True),
        pd.DataFrame([with_ends("contribution", each, 0.05) for each in analysis.contributions]),
    ]
    table = pd.concat(parts, axis=1).set_axis(names)
    too_short = [f"{name}: {TOO_FEW_EVENTS}" for name in names[too_few_events(analysis)]]
    table.attrs["notes"] = [_CUMULATIVE, *texts_of(blanks), *too_short]
    return table


def ties_by_cause(analysis: Fit) -> np.ndarray:
    try:
        return analysis.ties_by_cause
    except ChangedRuleError as error:
        warn("changed-rule", f"The ties cannot be counted by their cause. {error}")
        return np.full((len(analysis.tier_names), 3), np.nan)


def strata(analysis: Fit, alpha: float = 0.05) -> pd.DataFrame | None:
    found = analysis.parts[0].strata
    if not has_strata_table(analysis) or found is None:
        if analysis.plan.strata:
            warn(
                "unlike-strata",
                "The imputed data sets have different strata, which cannot be pooled.",
                undefined=True,
            )
        return None
    labels = found.labels.copy()
    designs = [each.design for each in analysis.parts]
    sizes = {}
    for column, name in (("n_treatment", "m"), ("n_control", "n"), ("weight", "strata_weights")):
        values = np.array([getattr(design, name) for design in designs])
        sizes[column] = values[0] if (values == values[0]).all() else values.mean(axis=0)
    warning = strata_warning(analysis, labels)
    if warning is not None:
        warn("small-strata", warning)
    parts = [
        pd.DataFrame(sizes),
        pd.DataFrame(analysis.stratum_totals, columns=_COUNTS, copy=True),
        _estimates(analysis, analysis.by_stratum, labels, "the strata", alpha),
    ]
    return (
        pd.concat(parts, axis=1)
        .assign(measure=analysis.plan.measure.name, alpha=alpha, null=analysis.plan.tested_value)
        .set_axis(labels)
    )


def balance(analysis: Fit) -> pd.DataFrame | None:
    """Over imputations, the mean."""
    found = [option.balance() for part in analysis.parts for option in part.options]
    frames = [frame for frame in found if frame is not None]
    return pd.concat(frames).groupby(level=0, sort=False).mean() if frames else None


def by_patient(analysis: Fit, of_parts: Sequence[np.ndarray], name: str) -> pd.Series:
    """Return a value for each patient. Over imputations, it is the mean."""
    index = analysis.parts[0].index
    if not all(part.index.equals(index) for part in analysis.parts):
        raise ValueError(
            f"The imputed tables do not all analyse the same patients, so a patient has no mean "
            f"{name}. Fit each table alone."
        )
    values = of_parts[0] if len(of_parts) == 1 else np.mean(of_parts, axis=0)
    return pd.Series(values, index.copy(), name=name, copy=True)


def _estimates(
    analysis: Fit, inferences: Sequence[Inference], names: pd.Index, what: str, alpha: float
) -> pd.DataFrame:
    """Tabulate, and explain the NaNs that the fit has not warned of already."""
    problems: dict[str, list[Any]] = {}
    for name, inference in zip(names, inferences, strict=True):
        if inference.problem is not None and inference.problem != analysis.inference.problem:
            problems.setdefault(inference.problem, []).append(name)
    for problem, concerned in problems.items():
        warn(
            "undefined-row",
            f"For {what} {listed(concerned)}: {problem}",
            about=what,
            undefined=True,
        )
    return pd.DataFrame([as_row(inference, alpha) for inference in inferences])


def has_strata_table(analysis: Fit) -> bool:
    """Matched sets have none, and nor do imputations that differ in their strata."""
    labels = [each.strata.labels for each in analysis.parts if each.strata is not None]
    return bool(analysis.plan.strata) and all(each.equals(labels[0]) for each in labels)


def analysis_data(analysis: Analysis) -> pd.DataFrame:
    columns = _of_the_design(analysis)
    for tiers in analysis.tiers_of_endpoints():
        criteria = analysis.criteria[tiers]
        first = criteria[0]
        if first.level is None:
            _add(columns, first.as_columns())
        else:
            _add(columns, first.outcome.as_columns(first.final[0]))
            _add(columns, _within_levels(criteria))
    return pd.DataFrame(columns).set_axis(analysis.index.copy())


def _of_the_design(analysis: Analysis) -> Columns:
    columns = {"treated": pd.Series(analysis.design.treated)}
    if analysis.strata is not None:
        labels = analysis.strata.labels
        if labels.nlevels > 1:
            labels = pd.Index([", ".join(map(repr, label)) for label in labels])
        columns["stratum"] = pd.Series(labels.take(analysis.strata.codes))
    if analysis.plan.clusters is not None:
        columns["cluster"] = pd.Series(analysis.units.groups)
    weights = analysis.patient_weights()
    if weights is not None:
        columns["weight"] = pd.Series(weights)
    return columns


def _within_levels(levels: Sequence[Criterion]) -> Columns:
    """A rule has values only for the members of its level. Levels share a column of one name."""
    pieces: dict[str, list[pd.Series]] = {}
    for level in (each.level for each in levels if each.level):
        own: Columns = {}
        for rule in level.rules:
            _add(own, rule.as_columns())
        for name, values in own.items():
            pieces.setdefault(name, []).append(values.set_axis(np.flatnonzero(level.members)))
    everyone = range(len(levels[0].missing))
    return {name: pd.concat(own).reindex(everyone) for name, own in pieces.items()}


def _add(columns: Columns, new: Columns) -> None:
    """Where a name is taken by other values, the new columns all get a number, as in `time_2`."""
    number, suffix = 1, ""
    while not all(columns.get(name + suffix, own).equals(own) for name, own in new.items()):
        number += 1
        suffix = f"_{number}"
    columns |= {name + suffix: own for name, own in new.items()}


def all_pairs(analysis: Analysis) -> pd.DataFrame:
    design, labels = analysis.design, analysis.index.to_flat_index()
    if design.n_pairs > MAX_PAIRS:
        raise ValueError(
            f"pairs() is limited to {MAX_PAIRS:,} pairs, and this trial has {design.n_pairs:,}. "
            "Fit some of the patients, whose pairs are decided as before; or use explain()."
        )
    if not labels.is_unique:
        warn(
            "repeated-index",
            f"X's index repeats the label {shown(labels[labels.duplicated()][0])}, so the pairs "
            f"cannot be told apart. {ADVICE}Fit X.set_index(...) with the patients' identifiers.",
        )
    treated, controls = _patients_of_pairs(design)
    outcomes, deciding = _decide(analysis, treated, controls)
    codes, names = pd.factorize(pd.Index(analysis.tier_names))
    columns = {
        "treated": labels.take(treated),
        "control": labels.take(controls),
        "outcome": outcomes,
        "endpoint": pd.Categorical.from_codes(np.where(outcomes == 0, -1, codes[deciding]), names),
    }
    return pd.DataFrame(columns).rename_axis(columns=_heading(analysis))


def explain_pair(analysis: Analysis, a: Hashable, b: Hashable) -> pd.DataFrame:
    i, j = _find(analysis, a), _find(analysis, b)
    design = analysis.design
    if analysis.strata is not None and design.strata[i] != design.strata[j]:
        first, second = analysis.strata.labels[design.strata[[i, j]]]
        raise ValueError(
            f"{shown(a)} and {shown(b)} are never compared: they are in different "
            f"{'matched sets' if design.matched else 'strata'}, {shown(first)} and {shown(second)}."
        )
    rows, is_decided = [], False
    for criterion in analysis.criteria:
        score = criterion.tier.score(np.array([i]), np.array([j]))[0]
        if is_decided:
            outcome = "not reached"
        elif score != 0:
            outcome, is_decided = "win" if score > 0 else "loss", True
        else:
            outcome = "missing" if criterion.lacks_a_value(i, j) else "tie"
        rows.append([*criterion.compared(i, j), outcome])
    index = pd.Index(analysis.tier_names, name="endpoint")
    table = pd.DataFrame(rows, index, ["a", "b", "compared", "outcome"], dtype=object)
    is_counted = design.treated[i] != design.treated[j]
    return table.rename_axis(columns=_heading(analysis) if is_counted else "same arm: not counted")


def _heading(analysis: Analysis) -> str | None:
    """Say over the table where the estimate does not count each pair as it stands there."""
    if analysis.plan.censoring == "peron":
        return "plain pairs, before Péron's rule"
    kind = analysis.kind_of_shares
    return None if kind is None else f"plain pairs, not {kind}"


def _find(analysis: Analysis, label: Hashable) -> int:
    check_one_value("Each patient", label, "label of X's index")
    labels = analysis.index.to_flat_index()
    places = labels.get_indexer_for(pd.Index([label], tupleize_cols=False))
    if len(places) > 1:
        raise ValueError(
            f"X's index has the label {shown(label)} {len(places):,} times. Fit X.set_index(...) "
            "with the patients' identifiers."
        )
    if places[0] < 0:
        raise ValueError(
            f"No analysed patient has the label {shown(label)} in X's index, whose labels are like "
            f"{shown(labels[0])}. Check the patient's arm; to use identifiers, fit "
            "X.set_index(...)."
        )
    return int(places[0])


def _patients_of_pairs(design: Design) -> tuple[np.ndarray, np.ndarray]:
    """Pair each treated patient, in the table's order, with each control of the stratum."""
    treated, controls = np.flatnonzero(design.treated), np.flatnonzero(~design.treated)
    controls = controls[design.strata[controls].argsort(kind="stable")]
    n_controls = design.n[design.strata[treated]]
    first_control = (design.n.cumsum() - design.n)[design.strata[treated]]
    first_pair = n_controls.cumsum() - n_controls
    places = np.arange(design.n_pairs) + (first_control - first_pair).repeat(n_controls)
    return treated.repeat(n_controls), controls[places]


def _decide(
    analysis: Analysis, treated: np.ndarray, controls: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each pair's outcome, and the last tier that it reached."""
    outcomes, reached = np.zeros(len(treated), np.int8), np.zeros(len(treated), np.int32)
    for start in range(0, len(treated), _PAIRS_AT_A_TIME):
        undecided = np.arange(start, min(start + _PAIRS_AT_A_TIME, len(treated)))
        for number, tier in enumerate(analysis.tiers):
            outcomes[undecided] = tier.score(treated[undecided], controls[undecided])
            reached[undecided] = number
            undecided = undecided[outcomes[undecided] == 0]
            if len(undecided) == 0:
                break
    n_tiers = len(analysis.tiers)
    totals = [np.bincount(reached[outcomes == side], minlength=n_tiers) for side in (1, -1)]
    check_unchanged(np.column_stack(totals), analysis.tier_totals[:, :2])
    return outcomes, reached
