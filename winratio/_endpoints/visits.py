"""A measurement that is repeated at visits."""

from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from datetime import timedelta
from typing import Literal

import numpy as np

from winratio._columns.suspicions import of_labels
from winratio._columns.table import Table
from winratio._endpoints.base import Component, Profile, in_words
from winratio._endpoints.margins import Measured
from winratio._endpoints.tiers import Tier, among, points
from winratio._messages import shown


@dataclass(frozen=True, repr=False)
class LastCommonVisit(Measured):
    """A measurement, compared at the last visit that both patients have, and at no other.

    Parameters
    ----------
    columns : list
        A column for each visit, in order of time.
    better, margin, strict, relative, name
        As in `Continuous`.
    missing : {"tie", "worst", "raise"}
        As in `Continuous`, for a patient with no visit at all. Two patients who have visits, but
        none in common, always go on to the next endpoint.

    Examples
    --------
    >>> LastCommonVisit(["KCCQ_CHG_12", "KCCQ_CHG_52"], margin=5)
    LastCommonVisit(('KCCQ_CHG_12', 'KCCQ_CHG_52'), margin=5)
    """

    columns: Sequence[Hashable]
    _: KW_ONLY
    better: Literal["higher", "lower"] = "higher"
    margin: float | timedelta = 0
    strict: bool = False
    relative: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._freeze("columns", ordered=True)
        if not isinstance(self.columns, tuple) or not self.columns:
            raise TypeError(f"columns must list the visits in order, not {shown(self.columns)}.")
        if any(self.columns.count(name) > 1 for name in self.columns):
            raise ValueError(f"columns repeats a visit: {shown(self.columns)}. List each once.")

    def _columns(self) -> tuple[Hashable, ...]:
        return tuple(self.columns)

    def _title(self) -> str:
        """By default, what the visits' names share."""
        stem, *others = {str(name).rstrip("0123456789_ .-") for name in self.columns}
        return stem if self.name is None and stem and not others else super()._title()

    def _compare(self, table: Table) -> Component:
        of_labels.visits_out_of_order(self.columns)
        last, observed = np.zeros(len(table)), []
        tier: Tier = points(last)
        for name in self.columns:
            visit, (values, missing, _) = self._read(table.column(name))
            tier = among(~missing, visit, tier)
            last = np.where(missing, last, values)
            observed.append(~missing)
        missing = ~np.any(observed, axis=0)
        rule = (
            f"At the last of {in_words(self.columns)} that both patients have, and at no other, "
            f"the {self.better} value wins{self._margin_in_words()}."
        )
        profile = Profile("last", last, missing, higher_is_better=self.better == "higher")
        return replace(self._component(tier, rule, profile), observed=tuple(observed))
