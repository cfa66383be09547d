"""Several analyses of one trial, with a family-wise error."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from scipy.interpolate import CubicSpline

from winratio._analyses.sensitivity import (
    Data,
    as_counted_row,
    as_table,
    fit_alternatives,
    who_is_who,
    with_alternatives,
)
from winratio._base.messages import check_probability, listed, record, warn
from winratio._base.parallel import progress_bar
from winratio._base.statements import Statement, for_reader, in_words, named_arm
from winratio._base.types import TablesLike, VectorLike
from winratio._core.group_sequential.boundaries import one_side_of, simultaneous_bound
from winratio._core.group_sequential.multivariate_normal import POINTS, any_crossing
from winratio._core.inference.normal import normal_score
from winratio._fit.pooling.pooled_analysis import warn_if_alike
from winratio._fit.refits.correlation import correlation_of
from winratio._fit.refits.fitting import FitWithUnits, TestLike, analyse_with_units, last_step
from winratio._fit.refits.record import MULTIPLICITY

MAX_ANALYSES = 100
# Past this many analyses, the p-values are worked out on fewer points, to two or three digits.
_MANY = 12
# Past this many, they are interpolated between a few statistics, and the bound takes fewer points.
_VERY_MANY = 30
_N_KNOTS = 14


def simultaneous(
    test: TestLike,
    X: TablesLike,
    y: VectorLike,
    alternatives: Mapping[Any, Mapping[str, Any]],
    *,
    sample_weight: VectorLike | None = None,
    alpha: float = 0.05,
) -> pd.DataFrame:
    """Test several analyses at once, such as doses, tiers or horizons, by their true correlation.

    Parameters
    ----------
    test, X, y, alternatives, sample_weight
        As in `sensitivity`. All the analyses need the same clusters or sets. An alternative's
        ``"X"`` must keep the index of `X`, by which its patients are matched.
    alpha : float
        The family-wise error; one-sided if the tests are.

    Returns
    -------
    DataFrame
        The table of `sensitivity`, with `adjusted_pvalue`: single-step, by the largest statistic.
        `low` and `high` hold for all rows together. For one-sided tests each end has the error
        `alpha`, so that it agrees with the adjusted p-value, whereas `sensitivity` always splits
        `alpha` between the ends. The column `interval` says so in words.
        ``pandas.DataFrame(table.attrs["labelled_correlation"])`` is the statistics' correlation,
        for the rows with a p-value, and ``attrs["correlation"]`` the same as a list of lists.

    Raises
    ------
    ValueError
        If the analyses differ in their sidedness, clusters or matched sets, or their tables do not
        share an index.

    See Also
    --------
    sensitivity : The same analyses, with no adjustment.

    Notes
    -----
    An adjusted p-value is the chance that the largest statistic would be as large, if no null
    hypothesis were false. The correlation comes from the fits' influence values.

    Examples
    --------
    >>> from winratio import TimeToEvent, WinRatioTest
    >>> from winratio.datasets import load_colon
    >>> test = WinRatioTest([TimeToEvent("death_time", "death")], control="Obs")
    >>> doses = {arm: {"treatment": arm} for arm in ("Lev", "Lev+5FU")}
    >>> simultaneous(test, load_colon(), "arm", doses)["adjusted_pvalue"].round(2).tolist()
    [1.0, 0.01]
    """
    check_probability("alpha", alpha)
    if isinstance(alternatives, Mapping) and len(alternatives) > MAX_ANALYSES:
        raise ValueError(f"At most {MAX_ANALYSES} analyses can be tested at once. Choose fewer.")
    data = Data(X, y, sample_weight)
    fits = fit_alternatives(analyse_with_units, test, data, alternatives)
    tables = [alternatives[name].get("X", X) for name in fits]
    with record() as cautions:
        patients = dict(zip(fits, who_is_who(X, tables, list(fits.values())), strict=True))
        table = _adjusted_table(fits, patients, alpha, last_step(test)[0].progress)
    analyses = {name: fit.analysis for name, fit in fits.items()}
    return with_alternatives(table, test, data, alternatives, analyses, cautions, _stated(table))


def _stated(table: pd.DataFrame) -> list[Statement]:
    tested = table.dropna(subset="adjusted_pvalue")
    if tested.empty:
        return []
    text = (
        f"The adjusted P values allow for testing {in_words(map(named_arm, tested.index))} "
        "together, and for their correlation, in a single step by the largest statistic. The "
        f"intervals are {tested['interval'].iloc[0]}."
    )
    return [for_reader(MULTIPLICITY, text)]


def _adjusted_table(
    fits: dict[Any, FitWithUnits],
    patients: dict[Any, np.ndarray],
    alpha: float,
    progress: bool | str,
) -> pd.DataFrame:
    two_sided = _check_alike(fits)
    warn_if_alike(fit.analysis for fit in fits.values())
    one_side_of(alpha, "two-sided" if two_sided else "greater")
    defined = {name: fit for name, fit in fits.items() if fit.is_defined}
    if len(defined) < len(fits):
        warn(
            "untested-analyses",
            f"The analyses {listed(name for name in fits if name not in defined)} have no p-value, "
            "and take no part in the adjustment.",
            undefined=True,
        )
    rows = {name: as_counted_row(fit.analysis, alpha) for name, fit in fits.items()}
    table = as_table(rows)
    table.insert(table.columns.get_loc("pvalue") + 1, "adjusted_pvalue", np.nan)
    if not defined:
        return table

    correlation = correlation_of(list(defined.values()), [patients[name] for name in defined])
    signs = np.array(
        [-1 if fit.analysis.plan.alternative == "less" else 1 for fit in defined.values()]
    )
    towards_rejection = correlation * np.outer(signs, signs)
    inferences = [fit.analysis.inference for fit in defined.values()]
    scores = signs * np.array([normal_score(each.statistic, each.df) for each in inferences])
    bound, pvalues = _adjust(
        towards_rejection,
        np.abs(scores) if two_sided else scores,
        alpha,
        two_sided,
        progress,
    )
    found = np.full((len(fits), 3), np.nan)
    found[[fit.is_defined for fit in fits.values()]] = [
        (*inference.conf_int(2 * special.ndtr(-bound)), max(pvalue, inference.pvalue))
        for inference, pvalue in zip(inferences, pvalues, strict=True)
    ]
    table[["low", "high", "adjusted_pvalue"]] = found
    # The column is the level of the two ends together.
    table["alpha"] = alpha if two_sided else 2 * alpha
    table["interval"] = _interval_in_words(alpha, two_sided)
    table.attrs["correlation"] = correlation.tolist()
    # Plain values alone, since pandas compares attrs and Parquet stores them as JSON.
    names = [name.item() if isinstance(name, np.number | np.bool_) else name for name in defined]
    names = [name if isinstance(name, str | int | float) else str(name) for name in names]
    table.attrs["labelled_correlation"] = pd.DataFrame(correlation, names, names).to_dict()
    return table


def _adjust(
    correlation: np.ndarray, scores: np.ndarray, alpha: float, two_sided: bool, progress: bool | str
) -> tuple[float, np.ndarray]:
    """Return the critical value of the largest statistic, and the adjusted p-values."""
    is_very_many = len(scores) > _VERY_MANY
    n_points = POINTS if len(scores) <= _MANY else POINTS // 8
    knots = _knots(scores) if is_very_many else scores
    with progress_bar(progress, "Adjusting the p-values", 2 * len(knots)) as advance:
        chances = []
        for score in knots:
            chances.append(any_crossing(correlation, score, two_sided, n_points))
            advance(1)
        bound = simultaneous_bound(
            correlation, alpha, two_sided, POINTS // 4 if is_very_many else POINTS
        )
    if not is_very_many:
        return bound, np.array(chances)
    # The adjusted p-value over the plain one is a smooth curve, from 1 to the number of analyses.
    is_apart = np.abs(knots - bound) > 0.05
    knots = np.append(knots[is_apart], bound)
    log_ratios = np.log(np.append(np.array(chances)[is_apart], alpha)) - special.log_ndtr(-knots)
    order = np.argsort(knots)
    curve = CubicSpline(knots[order], log_ratios[order])
    log_pvalues = curve(scores.clip(knots.min(), knots.max())) + special.log_ndtr(-scores)
    return bound, np.minimum(np.exp(log_pvalues), 1)


def _knots(scores: np.ndarray) -> np.ndarray:
    """Beyond a statistic of 6, the curve has all but stopped rising."""
    return np.linspace(max(min(scores.min(), 1), -3), np.clip(scores.max(), 4, 6), _N_KNOTS)


def _interval_in_words(alpha: float, two_sided: bool) -> str:
    if two_sided:
        return f"{100 * (1 - alpha):.10g}% for all rows together"
    level = f"{100 * (1 - 2 * alpha):.10g}% for all rows together"
    return f"{level}: each end is one-sided at {100 * alpha:.10g}%"


def _check_alike(fits: dict[Any, FitWithUnits]) -> bool:
    """Refuse analyses that cannot be tested together, and say whether they are two-sided."""
    (first_name, first), *others = fits.items()
    two_sided = first.analysis.plan.alternative == "two-sided"
    for name, fit in others:
        both = f"The analyses {listed([first_name, name])}"
        if (fit.analysis.plan.alternative == "two-sided") != two_sided:
            raise ValueError(f"{both} are not both one-sided or both two-sided. Make them alike.")
        if fit.unit_columns != first.unit_columns:
            raise ValueError(
                f"{both} differ in which units are independent, so they have no correlation. Give "
                "them the same clusters= or matched=."
            )
    return two_sided
