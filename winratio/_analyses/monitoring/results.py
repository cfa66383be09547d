"""The results of monitoring a trial."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

import winratio
from winratio._analyses.monitoring.looks import Looks
from winratio._analyses.monitoring.stagewise import doubts, final_estimate, stopping_look
from winratio._base.messages import check_flag, counted, send, shown, warn
from winratio._core.inference.measures import check_value


@dataclass(frozen=True, repr=False, eq=False)
class InterimResults:
    """What `monitor` returns. It holds no patient's data.

    Examples
    --------
    >>> from winratio import WinRatioTest, monitor
    >>> from winratio.planning import Scenario, Score
    >>> scenario = Scenario({"y": Score(mean=0, sd=1, difference=0.3)}, accrual=2, follow_up=0)
    >>> looks = {"first": scenario(400, 0, at=1)}
    >>> results = monitor(WinRatioTest(["y"]), looks, "arm", fractions=[0.5, 1], id="id")
    >>> results
    <InterimResults: 1 look, no boundary crossed>
    """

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

        `futility` is that bound, with benefit positive, and `futile` says whether the statistic is
        under it. `pvalue` is nominal: it does not allow for the looks. `conditional_power` is the
        chance of a later success as it stood at that look, if its estimate is the truth.
        `information` is the inverse square of `std_error`.

        Returns
        -------
        DataFrame
            It is indexed by the looks' names.

        Examples
        --------
        >>> from winratio import WinRatioTest, monitor
        >>> from winratio.planning import Scenario, Score
        >>> scenario = Scenario({"y": Score(mean=0, sd=1, difference=0.3)}, accrual=2, follow_up=0)
        >>> looks = {"first": scenario(400, 0, at=1), "last": scenario(400, 0)}
        >>> results = monitor(WinRatioTest(["y"]), looks, "arm", fractions=[0.5, 1], id="id")
        >>> results.summary_frame()[["statistic", "boundary", "crossed"]].round(2)
               statistic  boundary  crossed
        look
        first       2.26      2.96    False
        last        3.91      1.97     True
        """
        return self._looks.table()

    def summary(self, *, full: bool = False) -> winratio.Summary:
        """Return one screen with what the rule says, and the test at each look.

        Parameters
        ----------
        full : bool
            Print everything: also each look's data, the methods and the notes.

        Returns
        -------
        Summary
            Print it, or use its ``as_html``, ``as_latex``, ``as_csv`` or ``to_docx``.

        Examples
        --------
        >>> from winratio import WinRatioTest, monitor
        >>> from winratio.planning import Scenario, Score
        >>> scenario = Scenario({"y": Score(mean=0, sd=1, difference=0.3)}, accrual=2, follow_up=0)
        >>> looks = {"first": scenario(400, 0, at=1)}
        >>> results = monitor(WinRatioTest(["y"]), looks, "arm", fractions=[0.5, 1], id="id")
        >>> results.summary().title
        'Interim analysis'
        """
        # The report needs statsmodels, which is slow to load.
        from winratio._analyses.monitoring.summary import summarise_looks

        check_flag("full", full)
        return summarise_looks(self._looks, full)

    def conditional_power(self, effect: float | None = None) -> float:
        """Return the chance of crossing a later boundary, given the latest look.

        For a two-sided test, that is in favour of the treatment. The looks to come are those left
        in `fractions`, and a final one at 1. Once the trial is decided it is 1 or 0. Later
        futility bounds do not bind, and so do not count.

        Parameters
        ----------
        effect : float, optional
            The true value of the test's measure from now on; by default the latest estimate.

        Returns
        -------
        float
            A chance between 0 and 1.

        Examples
        --------
        >>> from winratio import WinRatioTest, monitor
        >>> from winratio.planning import Scenario, Score
        >>> scenario = Scenario({"y": Score(mean=0, sd=1, difference=0.3)}, accrual=2, follow_up=0)
        >>> looks = {"first": scenario(400, 0, at=1)}
        >>> results = monitor(WinRatioTest(["y"]), looks, "arm", fractions=[0.5, 1], id="id")
        >>> round(results.conditional_power(effect=1.3), 2)
        0.84
        """
        if effect is not None:
            check_value(self._looks.plan.measure, "effect", effect)
        power = self._looks.conditional_power(effect, len(self._looks.fits) - 1)
        if np.isnan(power):
            warn(
                "no-conditional-power",
                "The latest look has no standard error to project from.",
                undefined=True,
            )
        return power

    def final(self) -> pd.Series:
        """Return an ended trial's `estimate`, `low`, `high` and `pvalue`, allowing for its looks.

        The trial has ended once an efficacy boundary is crossed, the look at the fraction 1 is in,
        or `monitor` was told that it `stopped`. The result is named after that look, and later ones
        play no part. The estimate is median unbiased, by the stage-wise ordering. It takes the
        effect to be the same at every look, and warns if the looks show otherwise.

        The p-value has the test's sides, and is under `alpha` exactly when a boundary was crossed.
        The interval matches it: a two-sided 5% or a one-sided 2.5% gives a 95% interval.

        Returns
        -------
        Series
            With `estimate`, `low`, `high` and `pvalue`.

        References
        ----------
        Tsiatis, Rosner and Mehta (1984).

        Examples
        --------
        >>> from winratio import WinRatioTest, monitor
        >>> from winratio.planning import Scenario, Score
        >>> scenario = Scenario({"y": Score(mean=0, sd=1, difference=0.3)}, accrual=2, follow_up=0)
        >>> looks = {"first": scenario(400, 0, at=1), "last": scenario(400, 0)}
        >>> results = monitor(WinRatioTest(["y"]), looks, "arm", fractions=[0.5, 1], id="id")
        >>> results.final().round(2).tolist()
        [1.55, 1.18, 1.97, 0.0]
        """
        looks = self._looks
        if not looks.is_over:
            raise ValueError(
                f"The trial has not ended: no efficacy boundary is crossed, and the latest look, "
                f"{shown(looks.names[-1])}, has the fraction "
                f"{looks.fractions[len(looks.fits) - 1]:g}. Until then, use the repeated intervals "
                "of summary_frame(). If the trial has stopped there, as for futility, call "
                "monitor again with stopped=True."
            )
        found = final_estimate(looks)
        for caution in doubts(looks):
            send(caution)
        if np.isnan(found.estimate):
            warn(
                "no-final-estimate",
                "The final look has no statistic, so there is no final estimate.",
                undefined=True,
            )
        return pd.Series(found._asdict(), name=looks.names[stopping_look(looks)])

    def __repr__(self) -> str:
        looks = self._looks
        crossed = "no boundary crossed"
        if looks.crossed.any():
            crossed = f"boundary crossed at {looks.names[looks.crossed.argmax()]}"
        elif looks.futile[-1]:
            crossed = f"under the futility bound at {looks.names[-1]}"
        return f"<InterimResults: {counted(len(looks.fits), 'look')}, {crossed}>"
