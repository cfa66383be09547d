"""Read an estimator's arguments and data into tiers and a design."""

from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio._columns.arms import Arms, read_arms
from winratio._columns.matrix import read_matrix
from winratio._columns.strata import Strata, read_patient_weights, read_strata, read_strata_weights
from winratio._columns.table import Column, Table, is_name
from winratio._counting.counts import MAX_PATIENTS
from winratio._endpoints.base import Description, Endpoint, build_tier, columns_of
from winratio._endpoints.custom import Precomputed
from winratio._endpoints.tiers import Tier
from winratio._endpoints.values import Continuous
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
    tiers: list[Tier]
    descriptions: list[Description]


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


def read_trial(
    table: Table,
    y: Any,
    endpoints: Any,
    treatment: Any,
    control: Any,
    grouping: Grouping,
    sample_weight: Any,
) -> Trial:
    if len(table) > MAX_PATIENTS:
        raise ValueError(
            f"At most {MAX_PATIENTS:,} patients can be analysed, and X has {len(table):,} rows. "
            "Analyse a random sample of them."
        )
    if y is None:
        raise ValueError("fit requires y to be passed, but the target y is None. Pass the arms.")
    matrix = None
    if isinstance(endpoints, str) and endpoints == PRECOMPUTED:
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
        hierarchy = _listed_endpoints(endpoints)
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
    design = _design(table, treated, strata, grouping.weights, weights)

    built = [build_tier(endpoint, table, treated) for endpoint in hierarchy]
    if matrix is not None:
        rule = Description(PRECOMPUTED, "The row's patient wins where the given matrix holds 1.")
        built = [(Precomputed(matrix, table.rows), rule)]
    return Trial(
        table,
        arms,
        strata,
        design,
        hierarchy,
        [tier for tier, _ in built],
        [text for _, text in built],
    )


def _design(
    table: Table,
    treated: np.ndarray,
    strata: Strata | None,
    pooling: str | dict[Any, Any],
    weights: np.ndarray | None,
) -> Design:
    if strata is None:
        return make_design(treated, patient_weights=weights)
    strata_weights = pooling if isinstance(pooling, str) else read_strata_weights(pooling, strata)
    design = make_design(treated, strata.codes, strata_weights, strata.matched, weights)
    if weights is not None and design.patient_weights is None and np.ptp(weights):
        table.warn(
            "sample_weight changes nothing here: it is constant within each arm of each stratum "
            "or set. To weight those, pass a mapping as strata_weights."
        )
    return design


def _listed_endpoints(endpoints: Any) -> tuple[Endpoint, ...]:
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
        hierarchy.append(endpoint if isinstance(endpoint, Endpoint) else Continuous(endpoint))
    if not hierarchy:
        raise ValueError("endpoints is empty. List at least one.")
    return tuple(hierarchy)


def _every_column(table: Table, grouping: Grouping, *others: Column | None) -> tuple[Endpoint, ...]:
    """Return the columns that are not the arms, the weights, the strata or the sets."""
    vectors = [other for other in others if other is not None]
    hierarchy = []
    for name in table.labels:
        cells = table.column(name).cells
        copies = [vector for vector in vectors if _same_cells(vector.cells, cells)]
        # A recoded column keeps its name. A number is too common a name to go by alone.
        sources = vectors if isinstance(name, str) else copies
        if name in grouping.columns or any(vector.cells.name == name for vector in sources):
            continue
        if copies:
            table.warn(
                f"Column {shown(name)} counts as an endpoint, but equals {copies[0].title}. If it "
                "is no outcome, list the endpoints or drop it."
            )
        hierarchy.append(Continuous(name))
    if not hierarchy:
        raise ValueError("X has no column left to compare. Add the outcomes to it.")
    return tuple(hierarchy)


def _same_cells(one: pd.Series, other: pd.Series) -> bool:
    return one.astype(object).equals(other.astype(object))
