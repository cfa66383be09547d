"""Read columns that must have been known before treatment."""

from collections.abc import Sequence

from winratio._columns.covariates import Covariates, read_covariates
from winratio._columns.equality import same_cells
from winratio._columns.table import Column, Table
from winratio._endpoints.base import Endpoint, columns_of
from winratio._messages import warn


def read_baseline(
    table: Table, columns: Sequence[Column], hierarchy: Sequence[Endpoint]
) -> Covariates:
    """Read covariates. An outcome among them would adjust the effect away."""
    for endpoint in hierarchy:
        for outcome in map(table.column, columns_of(endpoint)):
            for column in (each for each in columns if same_cells(each.cells, outcome.cells)):
                text = (
                    f"The covariate in {column.title} is an endpoint too, as {outcome.title}. "
                    "Adjust only for what was known before treatment."
                )
                # A rule of the user's, or a list of visits, may read the baseline on purpose.
                if column.title == outcome.title and not hasattr(endpoint, "columns"):
                    raise ValueError(text)
                warn(text)
    return read_covariates(columns)
