"""Monte Carlo draws, with their p-value or percentile interval."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from winratio._base.messages import check_probability, warn
from winratio._core.inference.exact import as_extreme
from winratio._core.inference.normal import ConfidenceInterval
from winratio._fit.plan import Plan


@dataclass(frozen=True, repr=False, eq=False)
class Resamples:
    """What `WinResults.resample` returns.

    Examples
    --------
    >>> from winratio import TimeToEvent, WinRatioTest
    >>> from winratio.datasets import load_veteran
    >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
    >>> results = test.fit(load_veteran(), "trt")
    >>> results.resample(99, random_state=0)
    <Resamples: 99 bootstrap draws of the win ratio>
    """

    _plan: Plan
    _observed: np.ndarray
    _draws: np.ndarray
    _seed: int | None = None

    @property
    def draws(self) -> pd.DataFrame:
        """Each draw's `wins`, `losses` and `ties`, scaled as ``moments`` is, and `estimate`."""
        frame = pd.DataFrame(self._draws.T, columns=["wins", "losses", "ties"], copy=True)
        return frame.assign(estimate=self._plan.measure.estimate(self._draws))

    @property
    def pvalue(self) -> float:
        """For permutation draws: (1 + draws as extreme in wins - losses) / (1 + draws)."""
        if self._plan.method != "permutation":
            warn(
                "no-pvalue",
                "Bootstrap draws give conf_int(), but no p-value. Fit with method='permutation'.",
                undefined=True,
            )
            return np.nan
        # Weighted strata make equal sums differ in their last bits.
        noise = 1e-12 * self._observed.sum()
        observed, drawn = (counts[0] - counts[1] for counts in (self._observed, self._draws))
        extreme = as_extreme(drawn, observed, self._plan.alternative, noise)
        return (1 + int(extreme.sum())) / (1 + len(extreme))

    def conf_int(self, alpha: float = 0.05) -> ConfidenceInterval:
        """Return the percentile interval of bootstrap draws.

        Parameters
        ----------
        alpha : float
            The intervals have the level 1 - alpha, so the default gives 95%.

        Returns
        -------
        ConfidenceInterval
            It is NaN for permutation draws, with a warning.

        Examples
        --------
        >>> from winratio import TimeToEvent, WinRatioTest
        >>> from winratio.datasets import load_veteran
        >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
        >>> results = test.fit(load_veteran(), "trt")
        >>> round(results.resample(999, random_state=0).conf_int().low, 1)
        0.5
        """
        check_probability("alpha", alpha)
        if self._plan.method == "permutation":
            return _undefined("Permutation draws give pvalue. Fit with method='bootstrap'.")
        estimates = self._plan.measure.estimate(self._draws)
        defined = estimates[~np.isnan(estimates)]
        if len(defined) == 0:
            return _undefined("No draw has an estimate. Check the endpoints and their margins.")
        if len(defined) < len(estimates):
            warn(
                "undefined-draws",
                f"The interval leaves out {len(estimates) - len(defined):,} of {len(estimates):,} "
                "draws, which have only ties or an arm of no weight. The trial is too small for "
                "it.",
            )
        # No interpolation, since draws with no losses are infinite.
        low, high = np.quantile(defined, [alpha / 2, 1 - alpha / 2], method="inverted_cdf").tolist()
        if np.isclose(low, high, rtol=1e-12, atol=1e-15):
            return _undefined("Nearly all draws have the same estimate. Use exact_pvalue().")
        return ConfidenceInterval(low, high)

    def __repr__(self) -> str:
        model = "permutation" if self._plan.method == "permutation" else "bootstrap"
        return (
            f"<Resamples: {self._draws.shape[1]:,} {model} draws of the {self._plan.measure.name}>"
        )


def _undefined(reason: str) -> ConfidenceInterval:
    warn("no-interval", f"There is no percentile interval. {reason}", undefined=True)
    return ConfidenceInterval(np.nan, np.nan)
