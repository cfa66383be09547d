"""Read an estimator's arguments and data into tiers and a design."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from winratio._analysis.plan import Plan
from winratio._columns.arms import read_arms
from winratio._columns.frames import check_same_index
from winratio._columns.matrix import check_matrix_size, read_matrix
from winratio._columns.strata import (
    Strata,
    read_clusters,
    read_patient_weights,
    read_strata,
    read_strata_weights,
)
from winratio._columns.suspicions import of_rows
from winratio._columns.table import Table, is_name, read_table
from winratio._counting.counts import MAX_PATIENTS
from winratio._endpoints.base import Description, Rung, columns_of
from winratio._endpoints.custom import Precomputed
from winratio._endpoints.tiers import Tier
from winratio._estimators.hierarchy import read_hierarchy, read_rungs
from winratio._moments.design import Design, make_design

PRECOMPUTED = "precomputed"


class Trial(NamedTuple):
    """`table` has just the rows that are analysed, and `plan` the endpoints and arms as read."""

    table: Table
    plan: Plan
    strata: Strata | None
    design: Design
    rungs: list[Rung]
    arm_name: Hashable | None
    clusters: np.ndarray | None

    @property
    def tiers(self) -> list[Tier]:
        return [rung.tier for rung in self.rungs]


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


def read_trial(table: Table, y: Any, sample_weight: Any, endpoints: Any, plan: Plan) -> Trial:
    if y is None:
        raise ValueError("fit requires y to be passed, but the target y is None. Pass the arms.")
    groups = plan.strata if plan.matched is None else (plan.matched,)
    design_columns = [*groups, *plan.covariates, *plan.propensity]
    design_columns += [plan.clusters] * (plan.clusters is not None)
    matrix = None
    if is_precomputed(endpoints):
        if design_columns or is_name(y) or is_name(sample_weight):
            raise ValueError(
                "A precomputed matrix has no columns of arms, weights, strata, sets, clusters or "
                "covariates. Pass y and sample_weight as arrays; for the rest, use a Custom "
                "endpoint."
            )
        matrix = read_matrix(table)
    vectors = [table.column_or_vector(y, "y")]
    if sample_weight is not None:
        vectors.append(table.column_or_vector(sample_weight, "sample_weight"))

    hierarchy = (
        () if matrix is not None else read_hierarchy(table, endpoints, design_columns, vectors)
    )
    outcomes = [name for endpoint in hierarchy for name in columns_of(endpoint)]
    arms = read_arms(table, vectors[0], plan.treatment, plan.control, outcomes or table.labels)
    table, treated, strata = table.take(arms.rows), arms.treated, None
    if groups:
        strata, rows = read_strata(table, groups, treated, matched=plan.matched is not None)
        table, treated = table.take(rows), treated[rows]
    design = _design(treated, strata, plan.strata_weights)
    if sample_weight is not None:
        weights = read_patient_weights(vectors[1].take(table.rows), treated, strata)
        design = design.weighted(weights)
        of_rows.counts_as_weights(table, vectors[1], weights, outcomes)
        of_rows.weights_that_cancel(weights, design.patient_weights)
    clusters = None if plan.clusters is None else read_clusters(table.column(plan.clusters))

    if matrix is None:
        sets = design.strata if design.matched else None
        of_rows.repeated_patients(table, [*outcomes, *groups], sets, clusters)
        rungs = read_rungs(table, hierarchy, treated)
    else:
        rule = Description(PRECOMPUTED, "The row's patient wins where the given matrix holds 1.")
        rungs = [Rung(Precomputed(matrix, table.rows), rule)]
    plan = plan._replace(endpoints=hierarchy, treatment=arms.treatment, control=arms.control)
    return Trial(table, plan, strata, design, rungs, vectors[0].cells.name, clusters)


def _design(treated: np.ndarray, strata: Strata | None, pooling: str | dict[Any, Any]) -> Design:
    if strata is None:
        return make_design(treated)
    weights = pooling if isinstance(pooling, str) else read_strata_weights(pooling, strata)
    return make_design(treated, strata.codes, weights, strata.matched)
