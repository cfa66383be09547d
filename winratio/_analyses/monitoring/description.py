"""What a committee reads of each look beside its test. It is all counts and medians."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from winratio._data.checksum import Checksum
from winratio._fit.analysis import Fit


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
    from winratio._base import wording
    from winratio._fit.summaries import outcomes

    n_treated, n_controls, _ = analysis.sizes
    by_arm = [["Patients", wording.count(n_treated), wording.count(n_controls)]]
    by_arm += outcomes.follow_up(analysis)
    by_arm += outcomes.rows(analysis)
    return LookData(
        by_arm,
        analysis.tier_names,
        analysis.tier_totals,
        analysis.checksum(),
        outcomes.notes(analysis),
    )
