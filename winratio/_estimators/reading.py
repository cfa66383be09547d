"""Read an estimator's arguments and data into tiers and a design."""

from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio._columns.arms import Arms, read_arms
from winratio._columns.equality import same_cells
from winratio._columns.frames import check_same_index
from winratio._columns.matrix import check_matrix_size, read_matrix
from winratio._columns.strata import Strata, read_patient_weights, read_strata, read_strata_weights
from winratio._columns.suspicions import of_rows
from winratio._columns.table import Column, Table, is_name, read_table
from winratio._counting.counts import MAX_PATIENTS
from winratio._endpoints.base import Description, Endpoint, Rung, columns_of
from winratio._endpoints.custom import Precomputed
from winratio._endpoints.tiers import Tier
from winratio._endpoints.values import bare
from winratio._messages import check_choice, shown
from winratio._moments.design import STRATA_WEIGHTS, Design, make_design

PRECOMPUTED = "precomputed"


class Grouping(NamedTuple):
    """The columns within which pairs form."""

    strata: tuple[Hashable, ...] = ()
    matched: Hashable | None = None
    weights: str | dict[Any, Any] = "pairs"

    @property
    def columns(self) -> tuple[Hashable, ...]:
        return self.strata if self.matched is None else (self.matched,)


class Trial(NamedTuple):
    """`table` has just the rows that are analysed."""

    table: Table
    arms: Arms
    strata: Strata | None
    design: Design
    endpoints: tuple[Endpoint, ...]
    rungs: list[Rung]
    arm_name: Hashable | None

    @property
    def tiers(self) -> list[Tier]:
        return [rung.tier for rung in self.rungs]

    @property
    def descriptions(self) -> list[Description]:
        return [rung.description for rung in self.rungs]


def read_grouping(strata: Any, matched: Any, weights: Any) -> Grouping:
    names = (
        () if strata is None else tuple(strata) if isinstance(strata, list | tuple) else (strata,)
    )
    if names and matched is not None:
        raise ValueError(
            "strata and matched cannot be combined. Pairs form within matched sets, which nest in "
            "the strata already, so pass matched alone."
        )
    if not all(isinstance(name, Hashable) for name in (*names, matched)):
        raise TypeError(
            "strata takes a column name or a list of them, and matched one column name."
        )
    if isinstance(weights, Mapping | pd.Series):
        if not names and matched is None:
            raise ValueError("strata_weights is a mapping, but there are no strata. Pass strata=.")
        return Grouping(names, matched, dict(weights.items()))
    check_choice("strata_weights", weights, STRATA_WEIGHTS)
    return Grouping(names, matched, weights)


def is_precomputed(endpoints: Any) -> bool:
    return isinstance(endpoints, str) and endpoints == PRECOMPUTED


def read_inputs(X: Any, endpoints: Any, title: str = "X", **vectors: Any) -> Table:
    """Read the table, and check that the `vectors` beside it have the same rows."""
    if is_precomputed(endpoints):
        check_matrix_size(X)
    table = read_table(X, title)
    check_same_index({title: table.frame if table.has_index else None} | vectors)
    if len(table) > MAX_PATIENTS:
        raise ValueError(
            f"At most {MAX_PATIENTS:,} patients can be analysed, and X has {len(table):,} rows. "
            "Analyse a random sample of them."
        )
    return table


def read_trial(
    table: Table,
    y: Any,
    endpoints: Any,
    treatment: Any,
    control: Any,
    grouping: Grouping,
    sample_weight: Any,
) -> Trial:
    if y is None:
        raise ValueError("fit requires y to be passed, but the target y is None. Pass the arms.")
    matrix = None
    if is_precomputed(endpoints):
        if grouping.columns or is_name(y) or is_name(sample_weight):
            raise ValueError(
                "A precomputed matrix has no columns of arms, weights, strata or sets. Pass y and "
                "sample_weight as arrays; for strata or sets, use a Custom endpoint."
            )
        matrix = read_matrix(table)
    arm_column = table.column_or_vector(y, "y")
    weight_column = (
        None if sample_weight is None else table.column_or_vector(sample_weight, "sample_weight")
    )

    hierarchy: tuple[Endpoint, ...] = ()
    if endpoints is None:
        hierarchy = _every_column(table, grouping, arm_column, weight_column)
    elif matrix is None:
        hierarchy = _listed_endpoints(table, endpoints)
    outcomes = [name for endpoint in hierarchy for name in columns_of(endpoint)]
    for name in outcomes:
        table.find(name)
    arms = read_arms(table, arm_column, treatment, control, outcomes if hierarchy else table.labels)
    table, treated = table.take(arms.rows), arms.treated

    strata = None
    if grouping.columns:
        matched = grouping.matched is not None
        strata, rows = read_strata(table, grouping.columns, treated, matched=matched)
        table, treated = table.take(rows), treated[rows]
    weights = None
    if weight_column is not None:
        weights = read_patient_weights(weight_column.take(table.rows), treated, strata)
        of_rows.counts_as_weights(table, weight_column, weights, outcomes)
    design = _design(treated, strata, grouping.weights, weights)
    if matrix is None:
        groups = design.strata if design.matched else None
        of_rows.repeated_patients(table, [*outcomes, *grouping.columns], groups)

    rungs = [rung for endpoint in hierarchy for rung in endpoint._rungs(table, treated)]
    if matrix is not None:
        rule = Description(PRECOMPUTED, "The row's patient wins where the given matrix holds 1.")
        rungs = [Rung(Precomputed(matrix, table.rows), rule)]
    return Trial(table, arms, strata, design, hierarchy, rungs, arm_column.cells.name)


def _design(
    treated: np.ndarray,
    strata: Strata | None,
    pooling: str | dict[Any, Any],
    weights: np.ndarray | None,
) -> Design:
    if strata is None:
        return make_design(treated, patient_weights=weights)
    strata_weights = pooling if isinstance(pooling, str) else read_strata_weights(pooling, strata)
    design = make_design(treated, strata.codes, strata_weights, strata.matched, weights)
    if weights is not None:
        of_rows.weights_that_cancel(weights, design.patient_weights)
    return design


def _listed_endpoints(table: Table, endpoints: Any) -> tuple[Endpoint, ...]:
    if isinstance(endpoints, str | Set | Mapping | Endpoint) or not isinstance(endpoints, Iterable):
        raise TypeError(
            f"endpoints must be a list, most important first, None or {PRECOMPUTED!r}, but is "
            f"{shown(endpoints)}. Put a single endpoint in a list."
        )
    hierarchy = []
    for endpoint in endpoints:
        if not (isinstance(endpoint, Endpoint) or is_name(endpoint)):
            raise TypeError(
                f"{shown(endpoint)} in endpoints is neither an endpoint, such as "
                "TimeToEvent('time', event='status'), nor the name of a column."
            )
        hierarchy.append(endpoint if isinstance(endpoint, Endpoint) else bare(table, endpoint))
    if not hierarchy:
        raise ValueError("endpoints is empty. List at least one.")
    return tuple(hierarchy)


def _every_column(
    table: Table, grouping: Grouping, arms: Column, weights: Column | None
) -> tuple[Endpoint, ...]:
    """Return the columns that are not the arms, the weights, the strata or the sets."""
    vectors = [arms] if weights is None else [arms, weights]
    names = [
        name
        for name in table.labels
        if name not in grouping.columns
        and not any(_is_source(table.column(name), each, each is arms) for each in vectors)
    ]
    if not names:
        raise ValueError("X has no column left to compare. Add the outcomes to it.")
    return tuple(bare(table, name) for name in names)


def _is_source(column: Column, vector: Column, may_be_recoded: bool) -> bool:
    """Say whether the arms or the weights were taken from this column."""
    name, is_copy = column.cells.name, same_cells(column.cells, vector.cells)
    # A recoded column keeps its name. A number is too common a name to go by alone.
    if vector.cells.name != name or not (is_copy or isinstance(name, str)):
        if is_copy:
            of_rows.design_column_as_endpoint(column, vector)
        return False
    if not is_copy:
        of_rows.inherited_name(column, vector, may_be_recoded)
    return True
