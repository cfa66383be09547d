"""The results of monitoring a trial."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

import winratio
from winratio._inference.measures import check_value
from winratio._messages import counted, warn
from winratio._monitoring.looks import Looks


@dataclass(frozen=True, repr=False, eq=False)
class InterimResults:
    """What `monitor` returns. It holds no patient's data."""

    _looks: Looks

    @property
    def correlation(self) -> pd.DataFrame:
        """The correlation of the looks' statistics, from the patients' influence values."""
        names = pd.Index(self._looks.names, name="look", tupleize_cols=False)
        return pd.DataFrame(self._looks.correlation, names, names, copy=True)

    def summary_frame(self) -> pd.DataFrame:
        """Return a row for each look.

        It has `n`, `estimate`, `statistic`, `fraction`, the cumulative `alpha_spent`, the
        `boundary` on the statistic's scale, whether it was `crossed`, and the repeated interval
        `low` to `high`. A two-sided boundary holds with either sign.
        """
        return self._looks.table()

    def summary(self) -> winratio.Summary:
        """Return the report for a monitoring committee."""
        # The report needs statsmodels, which is slow to load.
        from winratio._monitoring.summary import summarise_looks

        return summarise_looks(self._looks)

    def conditional_power(self, effect: float | None = None) -> float:
        """Return the chance of crossing a later boundary, given the latest look.

        For a two-sided test, that is in favour of the treatment. The looks to come are those left
        in `fractions`, and a final one at 1. Once the trial is decided it is 1 or 0.

        Parameters
        ----------
        effect : float, optional
            The true value of the test's measure from now on; by default the latest estimate.
        """
        if effect is not None:
            check_value(self._looks.plan.measure, "effect", effect)
        power = self._looks.conditional_power(effect)
        if np.isnan(power):
            warn("The latest look has no standard error to project from.", undefined=True)
        return power

    def __repr__(self) -> str:
        looks = self._looks
        crossed = "no boundary crossed"
        if looks.crossed.any():
            crossed = f"boundary crossed at {looks.names[looks.crossed.argmax()]}"
        return f"<InterimResults: {counted(len(looks.fits), 'look')}, {crossed}>"
