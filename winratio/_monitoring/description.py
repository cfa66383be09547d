"""What a committee reads of each look beside its test. It is all counts and medians."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from winratio._analysis.analysis import Analysis, Fit
from winratio._columns.checksum import Checksum
from winratio._endpoints.timed import TimedComponent


class LookData(NamedTuple):
    """`by_arm` has rows of words: what is described, the treatment arm, and the control arm."""

    by_arm: list[list[str]]
    tier_names: list[str]
    # Wins, losses, and the ties that are left, by [tier, 3].
    tier_totals: np.ndarray
    checksum: Checksum | None
    notes: Sequence[str] = ()


def describe(analysis: Fit) -> LookData:
    # The report needs statsmodels, which is slow to load.
    from winratio._summaries import outcomes
    from winratio._words import wording

    n_treated, n_controls, _ = analysis.sizes
    by_arm = [["Patients", wording.count(n_treated), wording.count(n_controls)]]
    by_arm += _follow_up(analysis.parts[0])
    by_arm += outcomes.rows(analysis)
    return LookData(
        by_arm,
        analysis.tier_names,
        analysis.tier_totals,
        analysis.checksum(),
        outcomes.notes(analysis),
    )


def _follow_up(analysis: Analysis) -> list[list[str]]:
    """A patient's follow-up is the longest time for which any endpoint observes them."""
    timed = [each for each in analysis.components if isinstance(each, TimedComponent)]
    if not timed:
        return []
    lengths = np.max([np.where(each.missing, 0, each.timing.ends) for each in timed], axis=0)
    lengths, treated = lengths.astype(float), analysis.design.treated
    title = "Follow-up"
    if all(each.endpoint.origin is not None for each in timed):
        title += " in days"
    if all(each.timing.horizon for each in timed):
        title += ", to the horizon"
    cells = [
        f"median {_rounded(np.median(lengths[arm]))}; {_rounded(lengths[arm].sum())} in all"
        for arm in (treated, ~treated)
    ]
    return [[title, *cells]]


def _rounded(time: float) -> str:
    return f"{time:,.0f}" if time >= 100 else f"{time:.3g}"
