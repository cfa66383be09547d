"""The single pairs behind the counts, for whoever checks them."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from winratio._base.messages import check_one_value, shown, warn
from winratio._core.counting.matrix import check_unchanged
from winratio._core.moments.design import Design
from winratio._fit.analysis import Analysis

MAX_PAIRS = 10_000_000
_PAIRS_AT_A_TIME = 500_000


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
            "cannot be told apart. Fit X.set_index(...) with the patients' identifiers.",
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
