"""The results of a fit."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from winratio._base.messages import check_count, read_seed, warn
from winratio._base.statements import ADVICE, seed_of
from winratio._base.types import Seed
from winratio._core.counting.matrix import MAX_MATRIX_PATIENTS, outcome_matrices
from winratio._core.inference import resampling
from winratio._core.inference.normal import FinkelsteinSchoenfeld
from winratio._core.moments.pooling import Moments
from winratio._fit.analysis import Analysis
from winratio._fit.results.draws import Resamples
from winratio._fit.results.estimate import Estimate
from winratio._fit.results.tables import all_pairs, explain_pair


@dataclass(frozen=True, repr=False, eq=False)
class WinResults(Estimate):
    """What an estimator's ``fit`` returns. It is immutable, and its tables are built on demand.

    Wins and losses are those of the treatment arm. What is undefined is NaN, with a
    `WinRatioWarning`.

    Examples
    --------
    >>> from winratio import TimeToEvent, WinRatioTest
    >>> from winratio.datasets import load_veteran
    >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
    >>> results = test.fit(load_veteran(), "trt")
    >>> results.wins, results.losses, results.ties
    (1995, 2442, 255)
    """

    _analysis: Analysis

    @property
    def moments(self) -> Moments:
        """The moments of (wins, losses) under `method`: pooled proportions times `n_pairs`."""
        mean, cov = self._analysis.units.moments(self._analysis.plan.method)
        return Moments(mean.copy(), cov.copy())

    @property
    def finkelstein_schoenfeld(self) -> FinkelsteinSchoenfeld:
        """The permutation test's `statistic`, `variance`, `z` and `pvalue`, under any `method`.

        Strata count with their weights. Clusters are relabelled whole. With unequal
        `sample_weight`, `covariates`, `propensity` or `censoring` it is undefined.
        """
        test = self._analysis.finkelstein_schoenfeld
        if test is not None:
            return test
        reason = self._analysis.units.why_not_relabelled()
        warn(
            "no-permutation-test",
            f"The Finkelstein-Schoenfeld test is undefined {reason}. {ADVICE}Use pvalue.",
            undefined=True,
        )
        return FinkelsteinSchoenfeld(np.nan, np.nan, np.nan, np.nan)

    @property
    def U(self) -> np.ndarray:
        """The int8 outcome matrix, in the order of `scores`, and 0 between strata.

        It is made on demand, for at most 20,000 patients.
        """
        strata = self._analysis.design.strata
        if len(strata) > MAX_MATRIX_PATIENTS:
            raise ValueError(
                f"U is limited to {MAX_MATRIX_PATIENTS:,} patients, and this trial has "
                f"{len(strata):,}. Its row sums are in scores."
            )
        tiers = self._analysis.tiers
        degrees = self._analysis.counts.degrees()
        if not strata.any():
            return outcome_matrices(tiers, np.arange(len(strata))[None], degrees)[0]
        matrix = np.zeros((len(strata), len(strata)), np.int8)
        for _, _, groups in self._analysis.design.by_shape():
            blocks = outcome_matrices(tiers, groups, degrees)
            matrix[groups[:, :, None], groups[:, None, :]] = blocks
        return matrix

    def pairs(self) -> pd.DataFrame:
        """Return a row for each pair, of which there may be ten million.

        `treated` and `control` are labels of X's index. `outcome` is 1, 0 or -1 for the treated
        patient, and `endpoint` the tier that decided it. These are the plain pairs behind `wins`
        and `losses`, before any weight, adjustment or Péron's rule; the table's heading says so.

        Returns
        -------
        DataFrame
            With `treated`, `control`, `outcome` and `endpoint`.

        Examples
        --------
        >>> from winratio import TimeToEvent, WinRatioTest
        >>> from winratio.datasets import load_veteran
        >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
        >>> results = test.fit(load_veteran(), "trt")
        >>> len(results.pairs()) == results.n_pairs
        True
        """
        return all_pairs(self._analysis)

    def explain(self, a: Hashable, b: Hashable) -> pd.DataFrame:
        """Show how the patients with two labels of X's index compare, in a row for each tier.

        `a` and `b` hold their values as the rule saw them, and `compared` says what those are.
        `outcome` is a's: "win", "loss", "tie", "missing" or "not reached". As in `pairs`, this is
        the plain pair.

        Parameters
        ----------
        a, b : label
            The two patients, as labels of X's index. Outcomes are those of `a`.

        Returns
        -------
        DataFrame
            It is indexed by the tiers' names.

        Examples
        --------
        >>> from winratio import TimeToEvent, WinRatioTest
        >>> from winratio.datasets import load_veteran
        >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
        >>> results = test.fit(load_veteran(), "trt")
        >>> results.explain(0, 100)[["a", "b", "outcome"]]
                            a            b outcome
        endpoint
        time      event at 72  event at 99    loss
        """
        return explain_pair(self._analysis, a, b)

    def exact_pvalue(self) -> float:
        """Return the p-value from the whole permutation distribution of wins - losses.

        It honours `alternative`; two-sided is P(|wins - losses| >= observed).

        Returns
        -------
        float
            The share of all relabellings of the arms that are as extreme.

        Raises
        ------
        ValueError
            Where patients or clusters cannot be relabelled; with `null`; past 100,000 pairs or 44
            clusters; or with `strata_weights` that do not keep the statistic on a lattice.

        Examples
        --------
        >>> from winratio import TimeToEvent, WinRatioTest
        >>> from winratio.datasets import load_veteran
        >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
        >>> results = test.fit(load_veteran(), "trt")
        >>> round(results.exact_pvalue(), 3)
        0.329
        """
        return self._analysis.exact_pvalue()

    def resample(self, n_resamples: int = 9999, random_state: Seed = None) -> Resamples:
        """Draw from the fit's own model and design.

        A permutation fit relabels within strata or sets. The other methods resample each arm
        within strata, or whole matched sets.

        Parameters
        ----------
        n_resamples : int
            The number of draws.
        random_state : int or numpy.random.Generator, optional
            The seed.

        Returns
        -------
        Resamples
            The draws, with their p-value or their percentile interval.

        Examples
        --------
        >>> from winratio import TimeToEvent, WinRatioTest
        >>> from winratio.datasets import load_veteran
        >>> test = WinRatioTest([TimeToEvent("time", "status")], treatment=2)
        >>> results = test.fit(load_veteran(), "trt")
        >>> results.resample(99, random_state=0).draws.shape
        (99, 4)
        """
        check_count("n_resamples", n_resamples, 1)
        analysis = self._analysis
        rng = read_seed(random_state)
        option = analysis.units.ignored_by_resampling()
        if option is not None:
            raise ValueError(
                f"resample() draws patients and keeps their pairs' results, and so would ignore "
                f"{option}. Use pvalue and conf_int()."
            )
        draws = resampling.draw(
            analysis.tiers, analysis.counts, analysis.plan.method, n_resamples, rng
        )
        return Resamples(analysis.plan, analysis.totals.observed, draws, seed_of(random_state))
