"""Refit an analysis within subgroups."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from winratio._analysis.analysis import Analysis
from winratio._analysis.cautions import heterogeneity_caution, level_of
from winratio._analysis.trial import Trial
from winratio._columns import adam
from winratio._columns.labels import sort_ranks
from winratio._columns.table import Column
from winratio._estimators import arguments
from winratio._estimators.pipelines import TestLike, through_to_last_step
from winratio._estimators.reading import read_inputs
from winratio._estimators.sensitivity import Relay, as_counted_row
from winratio._inference.normal import heterogeneity
from winratio._messages import check_probability, counted, record, warn
from winratio._options.baseline import warn_of_groups_by_an_outcome
from winratio._results.results import WinResults
from winratio._types import TableLike, VectorLike

ALL = "All patients"
MAX_SUBGROUPS = 500
_LEFT_OUT = 2


class _Subgroup(NamedTuple):
    label: Any
    members: np.ndarray
    is_known: bool


def subgroups(
    test: TestLike,
    X: TableLike,
    y: VectorLike,
    by: Hashable | Sequence[Hashable],
    *,
    sample_weight: VectorLike | None = None,
    alpha: float = 0.05,
) -> pd.DataFrame:
    """Refit a test within each level of some baseline columns.

    Parameters
    ----------
    test : estimator or Pipeline
        The primary analysis. It is cloned, and never changed. A Pipeline's earlier steps are
        fitted once, to all patients.
    X, y, sample_weight
        As in ``fit``.
    by : column or list of columns
        The columns of `X` whose levels are the subgroups.
    alpha : float
        The intervals have the level 1 - alpha.

    Returns
    -------
    DataFrame
        Indexed by `column` and `level`, with all patients first. It has sizes, counts, estimates
        and each column's `interaction_pvalue`: Cochran's Q over the levels that have an interval.
        Patients with no level are a row "Missing", which takes no part in Q. `note` says why a
        row has no estimate, and p-values are against `null`.
        `plotting.plot_forest` takes it.

    Examples
    --------
    >>> from winratio import WinRatioTest
    >>> from winratio.datasets import load_veteran
    >>> table = subgroups(WinRatioTest(["karno"], treatment=2), load_veteran(), "trt", "prior")
    >>> table["n_treatment"].tolist()
    [68, 49, 19]
    """
    check_probability("alpha", alpha)
    names = arguments.read_names("by", by)
    if not names:
        raise ValueError("by is empty. Name the columns whose levels are the subgroups.")
    table = read_inputs(X, None, y=y, sample_weight=sample_weight)
    columns = [table.column(name) for name in names]
    step, X = through_to_last_step(clone(test), X, y)
    with record() as known:
        overall = step.fit(X, y, sample_weight)
    analysis = overall._analysis
    with record(quiet=True):
        trial = step._read(X, y, sample_weight)
    step.set_params(endpoints=list(analysis.plan.endpoints), treatment=1, control=0)

    def fit(arms: np.ndarray) -> WinResults:
        return step.fit(X, arms, sample_weight)

    relay = Relay(known)
    rows: dict[Any, dict[str, Any]] = {(ALL, ""): as_counted_row(overall, alpha) | {"note": ""}}
    for name, column in zip(names, columns, strict=True):
        column = column.take(trial.table.rows)
        levels = list(_levels(column))
        codes = np.argmax([level.members for level in levels], axis=0)
        warn_of_groups_by_an_outcome("subgroups", column, codes, trial.table, trial.components)
        own_rows, compared = {}, []
        for level in levels:
            with relay.listen(f"{name}: {level.label}"):
                own_rows[name, level.label], results = _refit(fit, trial, level.members, alpha)
            if results is not None and level.is_known:
                compared.append(results._analysis)
        pvalue = _interaction_pvalue(compared, column, codes, analysis)
        for key, row in own_rows.items():
            rows[key] = row | {"interaction_pvalue": pvalue}
    relay.repeat("subgroups")
    labels = {"measure": analysis.plan.measure.name, "alpha": alpha}
    frame = pd.DataFrame(list(rows.values()), _index(list(rows)))
    frame = frame.assign(**labels, null=analysis.plan.tested_value)
    last = ["interaction_pvalue", "note", "measure", "alpha", "null"]
    return frame[[*frame.columns.drop(last), *last]]


def _refit(
    fit: Callable[[np.ndarray], WinResults], trial: Trial, members: np.ndarray, alpha: float
) -> tuple[dict[str, Any], WinResults | None]:
    """Return a subgroup's row, and its results if it has any."""
    treated = trial.design.treated[members]
    sizes = {"n_treatment": treated.sum(), "n_control": (~treated).sum()}
    if treated.all() or not treated.any():
        warn("It has one arm only, and so no estimate.", undefined=True)
        return sizes | {"note": "one arm only"}, None
    # The others become a third arm, so that each column is still read as a whole.
    arms = np.full(len(trial.table.frame), _LEFT_OUT)
    arms[trial.table.rows[members]] = treated
    try:
        results = fit(arms)
    except ValueError as error:
        warn(f"It cannot be fitted. {error}")
        return sizes | {"note": "cannot be fitted"}, None
    return as_counted_row(results, alpha) | {"note": ""}, results


def _interaction_pvalue(
    compared: list[Analysis], column: Column, codes: np.ndarray, overall: Analysis
) -> float:
    groups = overall.units.groups
    if groups is not None and not overall.design.matched:
        n_parts = len(np.unique(groups * len(codes) + codes))
        if n_parts > groups.max() + 1:
            warn(
                f"The levels of {column.title} share clusters, so Cochran's Q does not apply.",
                undefined=True,
            )
            return np.nan
    fits = [each.to_compare for each in compared]
    levels = np.full(len(fits), np.nan)
    for place, (analysis, fit) in enumerate(zip(compared, fits, strict=True)):
        if fit.problem is None:
            levels[place] = level_of(analysis, fit, analysis.plan.method_to_compare)
    caution = heterogeneity_caution(fits, levels, f"subgroups in {column.title}")
    if caution is not None:
        warn(caution)
    return heterogeneity(fits).pvalue


def _index(keys: list[tuple[Any, Any]]) -> pd.MultiIndex:
    """Number the labels in order of appearance, so that ``table.loc[column]`` finds them sorted."""
    # An index takes True for 1, so where both occur the first is written out.
    numbers = [level for _, level in keys if not isinstance(level, bool)]
    if 0 in numbers or 1 in numbers:
        keys = [(name, str(level) if isinstance(level, bool) else level) for name, level in keys]
    parts = [pd.factorize(np.fromiter(part, object)) for part in zip(*keys, strict=True)]
    levels = [pd.Index(labels, object, tupleize_cols=False) for _, labels in parts]
    return pd.MultiIndex(levels, [codes for codes, _ in parts], names=["column", "level"])


def _levels(column: Column) -> Iterator[_Subgroup]:
    """Yield each level in order."""
    labels = adam.read_groups(column)
    if len(labels.keys) > min(max(len(labels.codes) / 10, 20), MAX_SUBGROUPS):
        raise ValueError(
            f"There are {counted(len(labels.keys), 'level')} in {column.title}, too many for "
            "subgroups. Group them first, such as with pandas.cut."
        )
    known = np.flatnonzero(~labels.missing)
    ranks = sort_ranks(column.take(known), replace(labels, codes=labels.codes[known]))
    for code in labels.codes[known][np.unique(ranks, return_index=True)[1]]:
        yield _Subgroup(labels.names[code], labels.codes == code, is_known=True)
    if labels.missing.any():
        label = "Missing" if "Missing" not in labels.names else "(blank)"
        yield _Subgroup(label, labels.missing, is_known=False)
