"""Find a column that should be from baseline, but was made from an endpoint."""

from collections.abc import Iterator, Sequence

import numpy as np

from winratio._endpoints.base import Component

# A sample of this many rows shows it as well as all.
_MOST_ROWS = 2000
# The least N r² that chance does not give: a correlation five standard errors from none.
_BEYOND_CHANCE = 25


def find_leaked_outcome(x: np.ndarray, components: Sequence[Component]) -> tuple[int, str] | None:
    """Return the place of such a column of `x`, and the name of its endpoint.

    It rises or falls with the outcome in every pair of patients, as a copy, a logarithm or a
    grouping does; or the columns together give the outcome exactly.
    """
    for name, rows, outcome in _outcomes(components):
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


def _outcomes(components: Sequence[Component]) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Yield each endpoint's name, the rows that have a value, and those values."""
    for component in components:
        profile, level = component.profile, component.level
        if profile is None or profile.kind == "none" or profile.missing.all():
            continue
        rows = np.flatnonzero(~profile.missing)
        if profile.event is not None:
            yield component.name, rows, profile.event[rows]
        # The date of entry decides when the living are censored, and is no outcome.
        if profile.event is None or profile.event[rows].mean() > 0.1:
            yield component.name, rows, profile.values[rows]
        if level is not None:
            members = np.flatnonzero(level.members)
            for _, own_rows, outcome in _outcomes(level.rules):
                yield component.name, members[own_rows], outcome
