"""Read columns that must have been known before treatment."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from winratio._columns.covariates import Covariates, read_covariates
from winratio._columns.equality import same_cells
from winratio._columns.table import Column, Table
from winratio._endpoints.base import Endpoint, columns_of
from winratio._messages import listed, note, warn
from winratio._moments.design import Design
from winratio._terms.collinearity import centred, independent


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


def informative(covariates: Covariates, design: Design, model: str) -> tuple[np.ndarray, list[Any]]:
    """Return the columns that are new within strata, in units of their spread, and their names."""
    x = centred(covariates.matrix, design.strata)
    kept = independent(x[design.strata_weights[design.strata] > 0])
    names = np.fromiter(covariates.names, object)
    if not kept.all():
        constant = "constant within strata" if len(design.m) > 1 else "constant"
        note(
            f"Dropped from {model}: {listed(names[~kept])}, as {constant} or a combination of the "
            "others."
        )
    return x[:, kept] / x[:, kept].std(axis=0), names[kept].tolist()
