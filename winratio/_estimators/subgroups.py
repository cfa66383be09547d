"""Refit an analysis within subgroups."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from winratio._columns.arms import read_arms
from winratio._columns.labels import read_categories, sort_ranks
from winratio._columns.strata import read_clusters
from winratio._columns.table import Column
from winratio._estimators import arguments
from winratio._estimators.pipelines import TestLike, through_to_last_step
from winratio._estimators.reading import read_inputs
from winratio._estimators.sensitivity import Relay, as_counted_row
from winratio._inference.normal import heterogeneity
from winratio._messages import check_probability, counted, record, warn
from winratio._types import TableLike, VectorLike

ALL = "All patients"
_LEFT_OUT = 2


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
        row has no estimate. `plotting.plot_forest` takes it.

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
    with record(quiet=True):
        analysed = read_inputs(X, None)
        arms = read_arms(
            analysed, analysed.column_or_vector(y, "y"), step.treatment, step.control, ()
        )
    plan = overall._analysis.plan
    clusters = (
        None
        if plan.clusters is None
        else read_clusters(analysed.take(arms.rows).column(plan.clusters))
    )
    step.set_params(endpoints=list(plan.endpoints), treatment=1, control=0)

    relay = Relay(known)
    rows: dict[Any, dict[str, Any]] = {(ALL, ""): as_counted_row(overall, alpha) | {"note": ""}}
    for name, column in zip(names, columns, strict=True):
        fits = []
        of_column = {}
        levels = list(_levels(column.take(arms.rows)))
        for label, members, is_known in levels:
            # The others become a third arm, so that each column is still read as a whole.
            arm = np.full(len(table), _LEFT_OUT)
            arm[arms.rows[members]] = treated = arms.treated[members]
            row = {
                "n_treatment": treated.sum(),
                "n_control": (~treated).sum(),
                "note": "one arm only",
            }
            with relay.listen(f"{name}: {label}"):
                try:
                    if treated.any() and not treated.all():
                        row = as_counted_row(step.fit(X, arm, sample_weight), alpha) | {"note": ""}
                        if is_known:
                            fits.append(step.results_._analysis.to_compare)
                    else:
                        warn("It has one arm only, and so no estimate.", undefined=True)
                except ValueError as error:
                    row["note"] = "cannot be fitted"
                    warn(f"It cannot be fitted. {error}")
            of_column[name, label] = row
        pvalue = heterogeneity(fits).pvalue
        if (
            clusters is not None
            and sum(len(set(clusters[each])) for _, each, _ in levels) > clusters.max() + 1
        ):
            warn(
                f"The levels of {column.title} share clusters, so Cochran's Q does not apply.",
                undefined=True,
            )
            pvalue = np.nan
        rows |= {key: row | {"interaction_pvalue": pvalue} for key, row in of_column.items()}
    relay.repeat("subgroups")
    index = _index(list(rows))
    frame = pd.DataFrame(list(rows.values()), index).assign(measure=plan.measure.name, alpha=alpha)
    last = ["interaction_pvalue", "note", "measure", "alpha"]
    return frame[[*frame.columns.drop(last), *last]]


def _index(keys: list[tuple[Any, Any]]) -> pd.MultiIndex:
    """Number the labels in order of appearance, so that ``table.loc[column]`` finds them sorted."""
    parts = [pd.factorize(np.fromiter(part, object)) for part in zip(*keys, strict=True)]
    levels = [pd.Index(labels, object, tupleize_cols=False) for _, labels in parts]
    return pd.MultiIndex(levels, [codes for codes, _ in parts], names=["column", "level"])


def _levels(column: Column) -> Iterator[tuple[Any, np.ndarray, bool]]:
    """Yield each level in order, its members, and whether it is a known one."""
    labels = read_categories(column)
    if len(labels.keys) > max(len(labels.codes) / 10, 20):
        raise ValueError(
            f"There are {counted(len(labels.keys), 'level')} in {column.title}, too many for "
            "subgroups. Group them first, such as with pandas.cut."
        )
    known = np.flatnonzero(~labels.missing)
    ranks = sort_ranks(column.take(known), replace(labels, codes=labels.codes[known]))
    for code in labels.codes[known][np.unique(ranks, return_index=True)[1]]:
        yield labels.names[code], labels.codes == code, True
    if labels.missing.any():
        yield "Missing" if "Missing" not in labels.names else "(blank)", labels.missing, False
