"""Read columns that must have been known before treatment, and find those made from an endpoint."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from winratio._base.messages import listed, note, shown, warn
from winratio._base.statements import ADVICE, unmarked
from winratio._core.influence.collinearity import centred, independent
from winratio._core.moments.design import Design
from winratio._data.covariates import Covariates, read_covariates
from winratio._data.parsing import same_values
from winratio._data.table import Column, Table
from winratio._endpoints.base import Criterion, Endpoint, columns_of

_MOST_DUMMIES = 12
# A sample of this many rows shows it as well as all.
_MOST_ROWS = 2000
# The least N r² that chance does not give: a correlation five standard errors from none.
_BEYOND_CHANCE = 25


def read_baseline(
    table: Table, columns: Sequence[Column], criteria: Sequence[Criterion]
) -> Covariates:
    """Read covariates. An outcome among them would adjust the effect away."""
    copies = list(_copies_of_outcomes(table, columns, criteria))
    for column, outcome, endpoint in copies:
        text = (
            f"The covariate in {column.title} is an endpoint too, as {outcome.title}. "
            f"{ADVICE}Adjust only for what was known before treatment."
        )
        # A rule of the user's, or a list of visits, may read the baseline on purpose.
        if column.title == outcome.title and not hasattr(endpoint, "columns"):
            raise ValueError(unmarked(text))
        warn("endpoint-as-covariate", text, about=column.title)
    covariates = read_covariates(columns)
    found = None if copies else find_leaked_outcome(covariates.matrix, criteria)
    if found is not None:
        warn(
            "leaked-outcome",
            f"The covariate {shown(covariates.names[found[0]])} seems to be made from the endpoint "
            f"{shown(found[1])}, and would adjust the effect away. {ADVICE}Adjust only for what "
            "was known before treatment.",
        )
    return covariates


def warn_of_groups_by_an_outcome(
    groups: str, column: Column, codes: np.ndarray, table: Table, criteria: Sequence[Criterion]
) -> None:
    """Warn of strata or subgroups that are made from an outcome. `codes` numbers them from 0."""
    copies = _copies_of_outcomes(table, [column], criteria)
    source = next((outcome.title for _, outcome, _ in copies), None)
    if source is None and codes.max() > 0:
        candidates = [codes]
        if 1 < codes.max() < _MOST_DUMMIES:
            candidates += [codes == code for code in range(codes.max() + 1)]
        found = find_leaked_outcome(np.array(candidates, float).T, criteria)
        source = None if found is None else shown(found[1])
    if source is not None:
        warn(
            "groups-by-an-outcome",
            f"The {groups} in {column.title} seem to be made from an outcome: the endpoint "
            f"{source}. The arms are then no longer alike within them. {ADVICE}Group only by what "
            "was known before treatment.",
            about=column.title,
        )


def _copies_of_outcomes(
    table: Table, columns: Sequence[Column], criteria: Sequence[Criterion]
) -> Iterator[tuple[Column, Column, Endpoint]]:
    endpoints = {id(each.endpoint): each.endpoint for each in criteria if each.endpoint}
    for endpoint in endpoints.values():
        for outcome in map(table.column, columns_of(endpoint)):
            for column in columns:
                if same_values(column.series, outcome.series):
                    yield column, outcome, endpoint


def informative(covariates: Covariates, design: Design, model: str) -> tuple[np.ndarray, list[Any]]:
    """Return the columns that are new within strata, in units of their spread, and their names."""
    x = centred(covariates.matrix, design.strata)
    kept = independent(x[design.strata_weights[design.strata] > 0])
    names = np.fromiter(covariates.names, object)
    if not kept.all():
        constant = "constant within strata" if len(design.m) > 1 else "constant"
        note(
            "dropped-columns",
            f"Dropped from {model}: {listed(names[~kept])}, as {constant} or a combination of the "
            "others.",
            about=model,
        )
    return x[:, kept] / x[:, kept].std(axis=0), names[kept].tolist()


def find_leaked_outcome(x: np.ndarray, criteria: Sequence[Criterion]) -> tuple[int, str] | None:
    """Return the place of such a column of `x`, and the name of its endpoint.

    It rises or falls with the outcome in every pair of patients, as a copy, a logarithm or a
    grouping does; or the columns together give the outcome exactly.
    """
    for name, rows, outcome in _outcomes(criteria):
        step = -(-len(rows) // _MOST_ROWS)
        outcome = outcome[::step].astype(float)
        outcome -= outcome.mean()
        sample = x[rows[::step]]
        sample = sample - sample.mean(axis=0)
        squares = np.maximum((sample**2).sum(axis=0) * (outcome @ outcome), 1e-300)
        correlations = outcome @ sample / np.sqrt(squares)
        related = np.flatnonzero(len(outcome) * correlations**2 > _BEYOND_CHANCE)
        for k in related.tolist():
            column = np.sign(correlations[k]) * sample[:, k]
            if (np.diff(column[np.lexsort((column, outcome))]) >= 0).all():
                return k, name
        if len(related) and len(outcome) > 2 * x.shape[1] > 2 and _is_given_by(outcome, sample):
            return int(np.abs(correlations).argmax()), name
    return None


def _is_given_by(outcome: np.ndarray, x: np.ndarray) -> bool:
    residuals = outcome - x @ np.linalg.lstsq(x, outcome)[0]
    return bool(residuals @ residuals < 1e-4 * (outcome @ outcome))


def _outcomes(criteria: Sequence[Criterion]) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Yield each endpoint's name, the rows that have a value, and those values."""
    for criterion in criteria:
        outcome, level = criterion.outcome, criterion.level
        rows = np.flatnonzero(~outcome.missing)
        for values in outcome.revealing() if len(rows) else ():
            yield criterion.name, rows, values[rows]
        if level is not None:
            members = np.flatnonzero(level.members)
            for _, own_rows, values in _outcomes(level.rules):
                yield criterion.name, members[own_rows], values
