"""Read the `endpoints` argument."""

from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from typing import Any

from winratio._base.messages import shown
from winratio._data.equality import same_values
from winratio._data.input_checks import row_checks
from winratio._data.previous_fit import PreviousFit
from winratio._data.table import Column, Table, is_name
from winratio._endpoints.base import Component, Endpoint, columns_of
from winratio._endpoints.values import bare

MAX_ENDPOINTS = 1000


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


def read_components(
    table: Table, hierarchy: Sequence[Endpoint], previous: PreviousFit
) -> list[Component]:
    components = []
    for place, endpoint in enumerate(hierarchy):
        components += previous.read(place, _read_endpoint, table, endpoint)
    return components


def _read_endpoint(table: Table, endpoint: Endpoint) -> list[Component]:
    return endpoint._components(table)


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
