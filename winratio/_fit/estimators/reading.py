"""Read an estimator's arguments and data into tiers and a design."""

from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from dataclasses import replace
from typing import Any

import numpy as np

from winratio._base.messages import note, shown
from winratio._base.types import TableLike, VectorLike
from winratio._core.counting.counts import MAX_PATIENTS
from winratio._core.counting.matrix import MAX_MATRIX_PATIENTS
from winratio._core.moments.design import Design, make_design
from winratio._data.arms import Arms, read_arms
from winratio._data.frames import check_same_index
from winratio._data.input_checks import row_checks
from winratio._data.input_checks.row_checks import stacked_imputations
from winratio._data.matrix import check_matrix_size, read_matrix
from winratio._data.parsing import same_values
from winratio._data.previous_fit import read_once
from winratio._data.strata import Strata, read_strata, read_strata_weights
from winratio._data.table import NOTES, Column, Table, is_name, read_table
from winratio._endpoints.base import Criterion, Endpoint, columns_of
from winratio._endpoints.custom import Precomputed
from winratio._endpoints.outcomes.base import Outcome
from winratio._endpoints.values import bare
from winratio._fit.options.combinations import chosen_options
from winratio._fit.plan import Plan, Trial

PRECOMPUTED = "precomputed"
MAX_ENDPOINTS = 1000


def is_precomputed(endpoints: Any) -> bool:
    return isinstance(endpoints, str) and endpoints == PRECOMPUTED


def read_inputs(X: TableLike, endpoints: Any, title: str = "X", **vectors: Any) -> Table:
    """Read the table, and check that the `vectors` beside it have the same rows."""
    if is_precomputed(endpoints):
        check_matrix_size(X, MAX_MATRIX_PATIENTS)
    table = read_table(X, title)
    check_same_index({title: table.frame if table.has_index else None} | vectors)
    if len(table) > MAX_PATIENTS:
        raise ValueError(
            f"At most {MAX_PATIENTS:,} patients can be analysed, and X has {len(table):,} rows. "
            "Analyse a random sample of them."
        )
    for text in table.frame.attrs.get(NOTES, ()):
        note("reshaped", text, about=text)
    stacked_imputations(table, vectors.get("y"))
    return table


def read_trial(
    table: Table,
    y: VectorLike | None,
    sample_weight: VectorLike | None,
    endpoints: Any,
    plan: Plan,
    patients: np.ndarray | None = None,
) -> Trial:
    """With a mask of `patients`, only those are analysed. Each column is still read as a whole."""
    if y is None:
        raise ValueError("fit requires y to be passed, but the target y is None. Pass the arms.")
    design_columns = list(plan.group_columns)
    for option in chosen_options(plan):
        design_columns += option.columns(plan)
    matrix = None
    if is_precomputed(endpoints):
        _refuse_columns_of_a_matrix(design_columns, y, sample_weight)
        matrix = read_matrix(table, MAX_MATRIX_PATIENTS)
    vectors = [table.column_or_vector(y, "y")]
    if sample_weight is not None:
        vectors.append(table.column_or_vector(sample_weight, "sample_weight"))

    hierarchy: tuple[Endpoint, ...] = ()
    if matrix is None:
        hierarchy = read_hierarchy(table, endpoints, design_columns, vectors)
    outcomes = [name for endpoint in hierarchy for name in columns_of(endpoint)]
    arms = read_once("arms", _read_arms, table, y, plan, outcomes or table.labels)
    kept = slice(None) if patients is None else patients[arms.rows]
    table, treated = table.take(arms.rows[kept]), arms.treated[kept]
    strata = None
    if plan.group_columns:
        arguments = (plan.group_columns, treated, plan.matched is not None)
        strata, rows = read_once("strata", read_strata, table, *arguments)
        table = table.take(rows)
        treated = treated[rows]

    if matrix is None:
        criteria = read_criteria(table, hierarchy)
    else:
        criteria = [_precomputed(matrix, table.rows)]
    return Trial(
        table=table,
        plan=replace(plan, endpoints=hierarchy, treatment=arms.treatment, control=arms.control),
        arm_name=vectors[0].series.name,
        strata=strata,
        design=design_of(treated, strata, plan.strata_weights),
        criteria=criteria,
        vectors=vectors,
        is_a_subgroup=patients is not None,
    )


def _read_arms(table: Table, y: VectorLike, plan: Plan, outcomes: list[Hashable]) -> Arms:
    return read_arms(table, table.column_or_vector(y, "y"), plan.treatment, plan.control, outcomes)


def _refuse_columns_of_a_matrix(
    names: list[Hashable], y: VectorLike, sample_weight: VectorLike | None
) -> None:
    if names or is_name(y) or is_name(sample_weight):
        raise ValueError(
            "A precomputed matrix has no columns of arms, weights, strata, sets, clusters or "
            "covariates. Pass y and sample_weight as arrays; for the rest, use a Custom endpoint."
        )


def _precomputed(matrix: np.ndarray, rows: np.ndarray) -> Criterion:
    nobody = np.zeros(len(rows), bool)
    outcome = Outcome(values=nobody, missing=nobody)
    return Criterion(
        name=PRECOMPUTED, tier=Precomputed(matrix, rows), outcome=outcome, missing=nobody
    )


def design_of(treated: np.ndarray, strata: Strata | None, pooling: str | dict[Any, Any]) -> Design:
    if strata is None:
        return make_design(treated)
    weights = pooling if isinstance(pooling, str) else read_strata_weights(pooling, strata)
    return make_design(treated, strata.codes, weights, strata.matched)


def read_hierarchy(
    table: Table, endpoints: Any, design_columns: Sequence[Hashable], vectors: Sequence[Column]
) -> tuple[Endpoint, ...]:
    """Return the endpoints.

    None means every column that is no arm, weight or part of the design.
    """
    if endpoints is None:
        endpoints = [
            bare(table, name)
            for name in table.labels
            if name not in design_columns
            and not any(
                _is_source(table.column(name), each, each is vectors[0]) for each in vectors
            )
        ]
        if not endpoints:
            raise ValueError("X has no column left to compare. Add the outcomes to it.")
    if isinstance(endpoints, str | Set | Mapping | Endpoint) or not isinstance(endpoints, Iterable):
        raise TypeError(
            "endpoints must be a list, most important first, None or, in a two-arm test, "
            f"'precomputed', but is {shown(endpoints)}. Put a single endpoint in a list."
        )
    endpoints = list(endpoints)
    if len(endpoints) > MAX_ENDPOINTS:
        raise ValueError(
            f"There are {len(endpoints):,} endpoints, and the limit is {MAX_ENDPOINTS:,}. List the "
            "outcomes in endpoints=. Repeats of one measurement go into LastCommonVisit."
        )
    hierarchy = []
    for endpoint in endpoints:
        if not (isinstance(endpoint, Endpoint) or is_name(endpoint)):
            raise TypeError(
                f"{shown(endpoint)} in endpoints is neither an endpoint, such as "
                "TimeToEvent('time', event='status'), nor the name of a column."
            )
        hierarchy.append(endpoint if isinstance(endpoint, Endpoint) else bare(table, endpoint))
        for name in columns_of(hierarchy[-1]):
            table.find(name)
    if not hierarchy:
        raise ValueError("endpoints is empty. List at least one.")
    return tuple(hierarchy)


def read_criteria(table: Table, hierarchy: Sequence[Endpoint]) -> list[Criterion]:
    criteria = []
    for place, endpoint in enumerate(hierarchy):
        criteria += read_once(place, _read_endpoint, table, endpoint)
    return criteria


def _read_endpoint(table: Table, endpoint: Endpoint) -> list[Criterion]:
    return endpoint._criteria(table)


def _is_source(column: Column, vector: Column, may_be_recoded: bool) -> bool:
    """Say whether the arms or the weights were taken from this column."""
    name = column.series.name
    is_copy = same_values(column.series, vector.series)
    # A recoded column keeps its name. A number is too common a name to go by alone.
    if vector.series.name != name or not (is_copy or isinstance(name, str)):
        if is_copy:
            row_checks.design_column_as_endpoint(column, vector)
        return False
    if not is_copy:
        row_checks.inherited_name(column, vector, may_be_recoded)
    return True
