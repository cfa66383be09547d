"""Interim looks, with boundaries from their true correlation."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from winratio._analyses.monitoring.looks import Looks, describe
from winratio._analyses.monitoring.results import InterimResults
from winratio._base.messages import check_flag, counted, listed, record, shown, texts_of, warn
from winratio._base.statements import ADVICE, Statement, for_reader, in_words
from winratio._base.types import TableLike, TablesLike, VectorLike
from winratio._core.group_sequential import boundaries
from winratio._core.group_sequential.boundaries import (
    MAX_LOOKS,
    Spending,
    one_side_of,
    read_fractions,
    spending_in_words,
    spending_sources,
    spent_by,
)
from winratio._core.inference.measures import WIN_RATIO
from winratio._data.strata import Key, key_columns, read_identifiers
from winratio._data.table import is_name, read_table
from winratio._endpoints.base import columns_of
from winratio._fit.analysis import Fit
from winratio._fit.estimators.running import CautionsOfFits, naming
from winratio._fit.pooling.pooled_analysis import warn_if_alike
from winratio._fit.pooling.table_lists import first_table
from winratio._fit.refits.correlation import correlation_of
from winratio._fit.refits.fitting import FitWithUnits, TestLike, analyse_with_units, last_step
from winratio._fit.summaries import arms_and_method
from winratio._fit.summaries.methods import methods_of
from winratio._fit.validity.follow_up import leading_time

# The standard error of a log win ratio from about ten events.
_ROUGH_ERROR = 0.65
_UNLIKE_SHARES = 0.25


def monitor(
    test: TestLike,
    looks: Mapping[Any, TablesLike],
    y: Hashable | Mapping[Any, VectorLike],
    *,
    fractions: Sequence[float],
    futility: Sequence[float | None] | None = None,
    stopped: bool = False,
    id: Key = "USUBJID",
    spending: Spending = "obrien-fleming",
    alpha: float = 0.05,
    sample_weight: Hashable | Mapping[Any, VectorLike] | None = None,
) -> InterimResults:
    """Hold each look at a trial against a boundary that keeps the overall type I error.

    Parameters
    ----------
    test : estimator or Pipeline
        The primary analysis. It is cloned, and never changed.
    looks : mapping
        From a name to the table as it stood at each look so far, in order. A list of imputed
        tables may stand for any of them.
    y, sample_weight : str or mapping
        The name of a column in every table, or a mapping from each look's name to its values.
    fractions : list of float
        The protocol's shares of information, rising to at most 1. Any beyond the looks so far are
        those to come, for the conditional power.
    futility : list of float, optional
        For each of `fractions`, the statistic under which the trial may give up, with benefit
        positive; None or NaN for a look with no such bound. `plan_trial` gives them. They do not
        bind, and never move an efficacy boundary.
    stopped : bool
        Whether the trial ended at the last look given, short of its final one, as for futility.
        No boundary moves, and ``final()`` then works.
    id : str or list of str
        The column of identifiers, by which alone patients are matched between looks.
    spending : str, float or callable
        "obrien-fleming" or "pocock" (Lan and DeMets); Hwang, Shih and DeCani's gamma; or a
        function from a fraction to the share of alpha spent by then.
    alpha : float
        The overall type I error; one-sided if the test is. A two-sided test spends half a side.

    Returns
    -------
    InterimResults
        Each look's test against its bounds, the committee's report, and the final estimate.

    Raises
    ------
    ValueError
        If an identifier is repeated or missing, or a patient's arm has changed.

    See Also
    --------
    winratio.planning.plan_trial : The size, the fractions and the futility bounds.
    winratio.plotting.plot_looks : Draws the looks against their bounds.

    Notes
    -----
    A win statistic has no independent increments while follow-up grows. So each boundary rests on
    the correlation of the looks as it is estimated from their influence values.

    References
    ----------
    Lan and DeMets (1983); Jennison and Turnbull (2000).

    Examples
    --------
    >>> from winratio import WinRatioTest, monitor
    >>> from winratio.planning import Scenario, Score
    >>> scenario = Scenario({"y": Score(mean=0, sd=1, difference=0.3)}, accrual=2, follow_up=0)
    >>> looks = {"first": scenario(400, 0, at=1), "last": scenario(400, 0)}
    >>> results = monitor(WinRatioTest(["y"]), looks, "arm", fractions=[0.5, 1], id="id")
    >>> results
    <InterimResults: 2 looks, boundary crossed at last>
    """
    tail = one_side_of(alpha, last_step(test)[0].alternative)
    check_flag("stopped", stopped)
    shares = _read_fractions(looks, fractions)
    two_sided = last_step(test)[0].alternative == "two-sided"
    spent = spent_by(spending, shares, tail)

    futility_bounds = _read_futility(futility, len(looks), len(shares))
    names = list(looks)
    with record() as cautions:
        fits, patients, of_looks = [], [], CautionsOfFits()
        for name, X in looks.items():
            with of_looks.listen(name) as heard, naming(f"the look {shown(name)}"):
                arguments = _of_look("y", y, name), _of_look("sample_weight", sample_weight, name)
                fits.append(analyse_with_units(clone(test), X, *arguments))
                heard += fits[-1].cautions
                patients.append(read_who_is_who(first_table(X), id, fits[-1]))
        of_looks.repeat("looks")
        warn_if_alike(fit.analysis for fit in fits)
        check_same_trial(names, fits, patients)
        correlation, bounds = _solve(names, fits, patients, spent, two_sided)
        _warn_if_the_bounds_meet(names[: len(shares) - 1], futility_bounds, bounds)
        _warn_of_the_information(names, fits, shares)

    latest = fits[-1].analysis
    found = Looks(
        plan=latest.plan,
        names=names,
        sizes=[len(fit.rows) for fit in fits],
        fits=[fit.analysis.inference for fit in fits],
        correlation=correlation,
        bounds=bounds,
        fractions=shares,
        spent=spent,
        arms=arms_and_method.arms(latest),
        method=arms_and_method.method(latest.plan),
        methods=_methods(names, [fit.analysis for fit in fits]),
        cited=spending_sources(spending),
        spending=spending_in_words(spending),
        notes=tuple(texts_of(cautions, marked=True)),
        details=tuple(texts_of((each for each in cautions if each.is_a_detail), marked=True)),
        descriptions=tuple(describe(fit.analysis) for fit in fits),
        futility=futility_bounds,
        arm_name=latest.arm_name,
        stopped=bool(stopped),
    )
    return InterimResults(found)


def _methods(names: list[Any], fits: list[Fit]) -> tuple[Statement, ...]:
    """They are those of the latest look, though the looks may differ in being imputed."""
    imputed = [k for k, fit in enumerate(fits) if fit.imputed_tables.for_reader()]
    if len(imputed) in (0, len(fits)):
        return tuple(methods_of(fits[-1]))
    looks = [f"{k + 1} ({name})" for k, name in enumerate(names)]
    as_observed = in_words(f"look {look}" for k, look in enumerate(looks) if k not in imputed)
    text = f"The data of {as_observed} are as observed, with no imputation."
    return *methods_of(fits[imputed[-1]]), for_reader("the looks", text)


def _read_fractions(looks: Mapping[Any, TablesLike], fractions: Sequence[float]) -> np.ndarray:
    """Return those of the looks so far and to come, the last of which is 1."""
    if not isinstance(looks, Mapping) or not looks:
        raise TypeError("looks must map one or more names to tables, such as {'2024-06': table}.")
    shares = read_fractions(fractions)
    if not len(looks) <= len(shares) <= MAX_LOOKS:
        raise ValueError(
            f"There are {counted(len(looks), 'look')} and {counted(len(shares), 'fraction')}. Give "
            f"each look its share of the information, for at most {MAX_LOOKS} looks."
        )
    return shares if shares[-1] == 1 else np.append(shares, 1)


def _read_futility(given: Any, n_looks: int, n_fractions: int) -> np.ndarray:
    bounds = np.full(n_fractions, np.nan)
    if given is None:
        return bounds
    values = (
        [np.nan if each is None or each is pd.NA else each for each in given]
        if np.ndim(given) == 1
        else []
    )
    if not values or not all(
        isinstance(each, Real) and not isinstance(each, bool) for each in values
    ):
        raise TypeError(
            f"futility must list a bound or None for each look, not {shown(given)}. To get bounds "
            "from a spending function, give it to plan_trial, and pass plan.looks['futility']."
        )
    if not n_looks <= len(values) <= n_fractions:
        raise ValueError(
            f"futility has {counted(len(values), 'bound')}, for {counted(n_looks, 'look')} so far "
            f"and {n_fractions} in all. Give one for each of fractions, with None where there is "
            "no bound."
        )
    bounds[: len(values)] = values
    return bounds


def _warn_if_the_bounds_meet(interim: list[Any], futility: np.ndarray, bounds: np.ndarray) -> None:
    meeting = [name for k, name in enumerate(interim) if futility[k] >= bounds[k]]
    if meeting:
        warn(
            "bounds-meet",
            f"At the looks {listed(meeting)} the futility bound is not under the efficacy bound, "
            f"so the trial could not go on. {ADVICE}Check that futility lists values of the "
            "statistic.",
        )


def _warn_of_the_information(
    names: list[Any], fits: list[FitWithUnits], shares: np.ndarray
) -> None:
    """It is the log win ratio's, as in a plan. A few events give too rough a measure of it."""
    errors = np.array([fit.analysis.infer(WIN_RATIO).std_error for fit in fits])
    observed, planned = (errors[-1] / errors) ** 2, shares[: len(fits)] / shares[len(fits) - 1]
    gaps = np.where(errors < _ROUGH_ERROR, np.abs(observed - planned), 0)
    if np.nanmax(gaps) > _UNLIKE_SHARES:
        k = int(np.nanargmax(gaps))
        warn(
            "unlike-fractions",
            f"The look {shown(names[k])} has {observed[k]:.0%} of the information of "
            f"{shown(names[-1])}, and fractions planned {planned[k]:.0%}. The type I error holds, "
            "but alpha is not spent as the protocol meant, and the conditional power is off. "
            f"{ADVICE}Check the fractions, and the order and the dates of the looks.",
        )


def _of_look(argument: str, given: Any, name: Any) -> Any:
    if given is None or is_name(given):
        return given
    if not isinstance(given, Mapping) or name not in given:
        raise TypeError(
            f"{argument} must name a column of every look, or map each look's name to its values."
        )
    return given[name]


def _solve(
    names: list[Any],
    fits: list[FitWithUnits],
    patients: list[np.ndarray],
    spent: np.ndarray,
    two_sided: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the correlation and the normal bounds, with NaN for a look that has no statistic."""
    tested = [k for k, fit in enumerate(fits) if fit.is_defined]
    correlation, bounds = np.full((len(fits), len(fits)), np.nan), np.full(len(fits), np.nan)
    if len(tested) < len(fits):
        untested = [name for k, name in enumerate(names) if k not in tested]
        warn(
            "untested-looks",
            f"The looks {listed(untested)} have no statistic, so they cannot cross, and their "
            f"alpha is left to the next. {ADVICE}method='permutation' can test a look with no "
            "losses.",
            undefined=True,
        )
    if not tested:
        return correlation, bounds
    own = correlation_of([fits[k] for k in tested], [patients[k] for k in tested])
    correlation[np.ix_(tested, tested)] = own
    bounds[tested] = boundaries.sequential_boundaries(own, spent[tested], two_sided)
    repeats = [names[k] for k, r in zip(tested[1:], own.diagonal(1), strict=True) if r > 1 - 1e-12]
    if repeats:
        warn(
            "repeated-looks",
            f"The looks {listed(repeats)} hold nothing new since the one before. Their boundaries "
            f"allow for that. {ADVICE}Check that each table was cut at its own date.",
        )
    return correlation, bounds


def read_who_is_who(X: TableLike, id: Key, fit: FitWithUnits) -> np.ndarray:
    """Return the identifier in each row."""
    table = read_table(X)
    if any(
        name in table.frame.index.names and name not in table.labels for name in key_columns(id)
    ):
        table = read_table(table.frame.reset_index())
    identifiers = read_identifiers(table, id)
    # A row that is not analysed, such as an empty one, needs none.
    analysed = read_identifiers(table.take(np.sort(fit.rows)), id)
    analysed.refuse_missing("is a missing identifier", "Fill it in: looks are matched by it.")
    codes = identifiers.labels.codes
    identifiers.columns[0].refuse(
        pd.Index(codes).duplicated() & (codes >= 0),
        "is a repeated identifier",
        "Keep one row for each patient; or, for several periods, list the period in id= too.",
    )
    outcomes = [name for each in fit.analysis.plan.endpoints for name in columns_of(each)]
    if set(key_columns(id)) & set(outcomes):
        raise ValueError(f"The identifier {shown(id)} counts as an endpoint. List the endpoints.")
    return identifiers.labels.key_of_each_row()


def check_same_trial(
    names: list[Any], fits: list[FitWithUnits], patients: list[np.ndarray]
) -> None:
    # Each patient who has been analysed so far, and whether treated.
    known: dict[Hashable, bool] = {}
    for name, fit, present in zip(names, fits, patients, strict=True):
        arms = dict(zip(present[fit.rows], fit.single.design.treated.tolist(), strict=True))
        if known and known.keys().isdisjoint(arms):
            raise ValueError(
                f"The look {shown(name)} shares no patient with those before it. Each look holds "
                "all the patients so far, with their identifiers written alike."
            )
        arm_left = _in_other_arms(fit, present)
        changed = [
            key for key, arm in known.items() if arms.get(key, arm) != arm or key in arm_left
        ]
        if changed:
            raise ValueError(
                f"The arm of {counted(len(changed), 'patient')} ({listed(changed)}) has changed by "
                f"the look {shown(name)}. Use the arm as randomised at every look."
            )
        vanished = [key for key in known if key not in arms]
        if vanished:
            warn(
                "vanished-patients",
                f"The look {shown(name)} lacks {counted(len(vanished), 'patient')} of an earlier "
                f"one ({listed(vanished)}). {ADVICE}Keep those who left, censored at their last "
                "contact, and list the looks in order, the earliest first.",
                about=name,
            )
        known = arms
    for k in range(1, len(fits)):
        _warn_if_follow_up_shrinks(
            names[k - 1 : k + 1], fits[k - 1 : k + 1], patients[k - 1 : k + 1]
        )


def _warn_if_follow_up_shrinks(
    names: list[Any], fits: list[FitWithUnits], patients: list[np.ndarray]
) -> None:
    """Cleaning the data shortens a few patients' follow-up, but never more than it lengthens."""
    lengths = []
    for fit, present in zip(fits, patients, strict=True):
        leading = leading_time(fit.single.criteria)
        if leading is None:
            return
        lengths.append(dict(zip(present[fit.rows], leading.timing.ends, strict=True)))
    before, after = lengths
    growth = np.array([after[key] - before[key] for key in before.keys() & after.keys()], float)
    n_shorter = int((growth < 0).sum())
    if n_shorter > max((growth > 0).sum(), 0.1 * len(growth)):
        warn(
            "looks-reversed",
            f"Follow-up is shorter at the look {shown(names[1])} than at {shown(names[0])}, for "
            f"{counted(n_shorter, 'patient')}. {ADVICE}List the looks in order, the earliest "
            "first.",
            about=names[1],
        )


def _in_other_arms(fit: FitWithUnits, present: np.ndarray) -> set[Hashable]:
    """Return those who are in the table but not analysed, unless strata or steps drop rows."""
    if fit.single.strata is not None or len(fit.table.frame) != len(present):
        return set()
    return set(np.delete(present, fit.rows))
