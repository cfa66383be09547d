"""What the results of one fit and of pooled fits have in common."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

import winratio
from winratio._base import wording
from winratio._base.messages import check_flag, warn
from winratio._base.statements import ADVICE
from winratio._core.inference.normal import ConfidenceInterval, Heterogeneity, Inference
from winratio._fit.analysis import Fit
from winratio._fit.results import tables
from winratio._fit.results.tables import analysis_data
from winratio._fit.summaries.style import SUMMARY, nulls_of
from winratio._fit.validity.checks import strata_heterogeneity_warning


@dataclass(frozen=True, repr=False, eq=False)
class Estimate:
    _inference: Inference
    _analysis: Fit

    @property
    def estimate(self) -> float:
        """The estimator's own measure, such as the win ratio."""
        return self._inference.estimate

    @property
    def std_error(self) -> float:
        """The standard error: of the logarithm for the win ratio and the win odds."""
        return self._inference.std_error

    @property
    def statistic(self) -> float:
        """The test statistic, which is positive when the treatment does better."""
        return self._inference.statistic

    @property
    def pvalue(self) -> float:
        """The p-value, under the estimator's `alternative`."""
        return self._inference.pvalue

    def conf_int(self, alpha: float = 0.05) -> ConfidenceInterval:
        """Return the two-sided confidence interval of the estimator's own measure.

        Parameters
        ----------
        alpha : float
            The intervals have the level 1 - alpha, so the default gives 95%.

        Returns
        -------
        ConfidenceInterval
            A named pair, `low` and `high`.

        Examples
        --------
        >>> from winratio import TimeToEvent, WinRatioTest
        >>> from winratio.datasets import load_veteran
        >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
        >>> results = test.fit(load_veteran(), "trt")
        >>> round(results.conf_int(alpha=0.1).low, 3)
        0.579
        """
        return self._inference.conf_int(alpha)

    @property
    def wins(self) -> float:
        """The number of pairs that the treated patient wins. It is never weighted."""
        return self._analysis.tier_totals[:, 0].sum().item()

    @property
    def losses(self) -> float:
        """The number of pairs that the control wins. It is never weighted."""
        return self._analysis.tier_totals[:, 1].sum().item()

    @property
    def ties(self) -> float:
        """The number of pairs that no endpoint decides. It is never weighted."""
        return self._analysis.tier_totals[-1, 2].item()

    @property
    def n_pairs(self) -> float:
        """The number of pairs of a treated patient and a control, within strata or sets."""
        return self._analysis.sizes.n_pairs

    @property
    def n_treatment(self) -> float:
        """The number of treated patients analysed."""
        return self._analysis.sizes.n_treatment

    @property
    def n_control(self) -> float:
        """The number of controls analysed."""
        return self._analysis.sizes.n_control

    @property
    def tiers(self) -> pd.DataFrame:
        """A row for each endpoint, or each level of `Categories`.

        It has the plain `wins` and `losses` decided there, the `ties` left after it, and the
        estimate, 95% interval and p-value of the hierarchy cut off there. `win_share` and
        `loss_share` are its parts of the proportions behind the estimate, with every weight and
        adjustment. Their difference is the tier's `contribution` to the win difference, which has
        the 95% interval from `contribution_low` to `contribution_high`.

        The ties are split by their cause. In `tied_missing` either patient lacks the value. In
        `tied_censored` either one's follow-up ended before the horizon with no event; with no
        horizon, any censoring of a `TimeToEvent` counts. The rest are `tied_equal`. Over
        imputations, counts and shares are means.
        """
        return tables.tiers(self._analysis)

    @property
    def strata(self) -> pd.DataFrame | None:
        """A row for each stratum, with its sizes, weight, counts, estimate and 95% interval.

        None unless the fit is stratified.
        """
        return tables.strata(self._analysis)

    @property
    def heterogeneity(self) -> Heterogeneity | None:
        """Cochran's Q over the strata that have an interval: `statistic`, `df` and `pvalue`.

        It is None unless the fit is stratified. Over imputations, Q compares the strata's pooled
        estimates.
        """
        if not tables.has_strata_table(self._analysis):
            return None
        test = self._analysis.heterogeneity
        if test.df == 0:
            warn(
                "no-heterogeneity",
                "The test of heterogeneity needs two strata with an interval, and no cluster in "
                f"both. {ADVICE}Use larger strata.",
                undefined=True,
            )
        warning = strata_heterogeneity_warning(self._analysis)
        if warning is not None:
            warn("small-for-q", warning)
        return test

    @property
    def scores(self) -> pd.Series:
        """Each analysed patient's wins less losses against the whole stratum, indexed as X was."""
        scores = [part.counts.scores() for part in self._analysis.parts]
        return tables.by_patient(self._analysis, scores, "score")

    @property
    def weights(self) -> pd.Series | None:
        """Each patient's given, propensity or censoring weight, or their product; else None.

        They are indexed as X was. The fit rescales them to the mean 1, in each arm of each stratum.
        """
        of_parts = [part.patient_weights() for part in self._analysis.parts]
        weights = [each for each in of_parts if each is not None]
        return tables.by_patient(self._analysis, weights, "weight") if weights else None

    @property
    def analysis_data(self) -> pd.DataFrame:
        """Each analysed patient's values as they were compared, for a second programmer.

        It is indexed as X was. Its columns are `treated`; `stratum`, `cluster` and `weight` where
        the fit has them; and each endpoint under its name, after dates, cuts and horizons. A time
        adds ``<name>_event``, which is 1 for the event, 0 for a censoring and 2 for a competing
        event. A list of recurrences adds ``<name>_follow_up``. `LastCommonVisit` and `Custom` keep
        their own columns' names. Imputed tables are stacked, under the index `imputation`.
        """
        of_tables = [analysis_data(part) for part in self._analysis.parts]
        if len(of_tables) == 1:
            return of_tables[0]
        return pd.concat(dict(enumerate(of_tables)), names=["imputation"])

    @property
    def balance(self) -> pd.DataFrame | None:
        """Each covariate's standardised difference `before` and `after` propensity weighting.

        None without `propensity`.
        """
        return tables.balance(self._analysis)

    def summary(self, alpha: float = 0.05, *, full: bool = False) -> winratio.Summary:
        """Return one screen with the answer, the tiers and every warning of the fit.

        For tables that go into a paper, use `report`.

        Parameters
        ----------
        alpha : float
            The intervals have the level 1 - alpha, so the default gives 95%.
        full : bool
            Print everything: also each arm's outcomes, the strata, the exact rules and the notes.

        Returns
        -------
        Summary
            Print it, or use its ``as_html``, ``as_latex``, ``as_csv`` or ``to_docx``.

        Examples
        --------
        >>> from winratio import TimeToEvent, WinRatioTest
        >>> from winratio.datasets import load_veteran
        >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
        >>> results = test.fit(load_veteran(), "trt")
        >>> results.summary().title
        'Win ratio test'
        """
        # The report needs statsmodels, which is slow to load.
        from winratio._fit.summaries.two_arm import summarise

        check_flag("full", full)
        return summarise(self._analysis, alpha, full)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the win ratio, win difference and win odds, with intervals and p-values.

        Parameters
        ----------
        alpha : float
            The intervals have the level 1 - alpha, so the default gives 95%.

        Returns
        -------
        DataFrame
            A row for each measure, unrounded.

        Examples
        --------
        >>> from winratio import TimeToEvent, WinRatioTest
        >>> from winratio.datasets import load_veteran
        >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
        >>> results = test.fit(load_veteran(), "trt")
        >>> results.summary_frame()[["estimate", "low", "high"]].round(2)
                        estimate   low  high
        measure
        win ratio           0.82  0.54  1.23
        win difference     -0.10 -0.29  0.10
        win odds            0.83  0.56  1.22
        """
        return tables.measures(self._analysis, alpha)

    def __repr__(self) -> str:
        plan = self._analysis.plan
        estimate, low, high = SUMMARY.with_ends(self.estimate, *self.conf_int(), nulls_of(plan))
        against = "" if plan.null is None else f" against {plan.null:g}"
        return (
            f"<{type(self).__name__}: {plan.measure.name} {estimate}, 95% CI {low} to {high}, "
            f"p = {wording.pvalue(self.pvalue, least=0)}{against}>"
        )


def analysis_of(results: Estimate, kind: type[Estimate] = Estimate) -> Fit:
    if not isinstance(results, kind):
        raise TypeError(
            f"results must be what a test's fit returns, not a {type(results).__name__}."
        )
    return results._analysis
