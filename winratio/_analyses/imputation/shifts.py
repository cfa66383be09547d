"""Shift a column's imputed values, and keep them on the score's own scale."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio._analyses.imputation.schedule import read_intercurrent_events
from winratio._analyses.imputation.scores import Scale, Score, read_score, step_of
from winratio._data.clock import Clock
from winratio._data.labels import own_order, read_labels, read_levels
from winratio._data.parsing import answer_key, label_key
from winratio._data.table import IMPUTATION, Column, Table, read_table
from winratio._endpoints.base import Endpoint
from winratio._endpoints.categories import Categories
from winratio._endpoints.values import Binary, Ordinal
from winratio._fit.provenance import Provenance, read_provenance


class ImputedScore(NamedTuple):
    """One column of one imputed table, with the `rows` that were filled in."""

    score: Score
    rows: np.ndarray
    # A value that falls between two of the scale's goes up if it is past its threshold. Every
    # shift uses the same uniform thresholds, so a larger shift never gives a smaller value.
    thresholds: np.ndarray

    def shifted(self, shifts: np.ndarray) -> pd.Series:
        """Return the column after each patient's own shift."""
        rows, thresholds = self.rows, self.thresholds
        moves = shifts[rows] != 0
        values = self.score.values[rows] + shifts[rows]
        on_scale = self.score.scale.as_recorded(values[moves], thresholds[moves])
        return self.score.with_values(rows[moves], on_scale)


def read_imputed_scores(
    before: Table,
    tables: Sequence[Table],
    names: Sequence[Hashable],
    endpoints: Sequence[Endpoint],
    bounds: Mapping[Hashable, tuple[float, float]],
    calls: Sequence[Provenance] = (),
) -> Iterator[dict[Hashable, ImputedScore]]:
    """Compare the imputed `tables` with the one `before`. `calls` stands in for their record."""
    rng = np.random.default_rng(0)
    for table in tables:
        own = calls or read_provenance(table.frame.attrs.get(IMPUTATION))
        found = {}
        for name in names:
            is_set_aside, recorded = _as_recorded(before, name, own)
            limits = bounds.get(name, recorded)
            score, rows = _read(before, table, name, endpoints, is_set_aside, limits)
            if name in bounds:  # This refuses values that lie outside them.
                score = score.bounded(*bounds[name])
            found[name] = ImputedScore(score, rows, rng.random(len(rows)))
        yield found


def shift_tables(
    before: Table,
    frames: Sequence[pd.DataFrame],
    names: Sequence[Hashable],
    shifts: np.ndarray,
    call: Provenance,
) -> None:
    """Add each patient's shift to the drawn values, in place."""
    scores = read_imputed_scores(before, list(map(read_table, frames)), names, (), {}, [call])
    for frame, own in zip(frames, scores, strict=True):
        for name, score in own.items():
            frame[name] = score.shifted(shifts)


def _read(
    before: Table,
    table: Table,
    name: Hashable,
    endpoints: Sequence[Endpoint],
    is_set_aside: np.ndarray,
    bounds: Sequence[float | None],
) -> tuple[Score, np.ndarray]:
    """Return the score on its own scale, and the rows that were drawn."""
    words = _levels_in_words(table.column(name), endpoints)
    read = read_score if words is None else partial(_read_words, levels=words)
    original, score = read(before.column(name)), read(table.column(name))
    was_missing = np.isnan(original.values) | is_set_aside
    score.column.refuse(
        ~was_missing & ~np.isclose(original.values, score.values, rtol=1e-6),
        "is not the value that X has there",
        "Pass as X the very table that was imputed, with the column stored alike. If observed "
        "values were set aside and drawn, blank them in X.",
    )
    rows = np.flatnonzero(was_missing & ~np.isnan(score.values))
    if len(rows) == 0:
        raise ValueError(
            f"No cell of {score.column.title} is missing in X and filled in an imputed table. Pass "
            "as X the table before imputation, and name columns that were imputed."
        )

    if own_order(score.column) is None:
        score = _on_its_scale(score, original, bounds)
        declared = _declared_levels(name, endpoints)
        if declared is not None:
            levels = np.sort(np.array([label_key(level) for level in declared], float))
            score = score._replace(scale=Scale(levels), stored=None)
    return score, rows


def _levels_in_words(column: Column, endpoints: Sequence[Endpoint]) -> Sequence[Any] | None:
    """Return the order of a column of text, as an endpoint declares it. Numbers need none."""
    if own_order(column) is not None:
        return None
    name = column.series.name
    declared = _declared_levels(name, endpoints)
    if declared is not None and any(isinstance(label_key(level), str) for level in declared):
        return declared
    if column.series.dtype.kind in "biuf":
        return None
    labels = read_labels(column, answer_key)
    if not any(isinstance(key, str) for key in labels.keys):
        return None
    for endpoint in endpoints:
        if isinstance(endpoint, Binary) and endpoint.column == name:
            worse = [
                each for each in labels.names if answer_key(each) != answer_key(endpoint.better)
            ]
            return [*worse, endpoint.better]
    raise ValueError(
        f"The text in {column.title} has no order to shift along. Make it an ordered categorical, "
        "in X and in the imputed tables."
    )


def _read_words(column: Column, levels: Sequence[Any]) -> Score:
    (ranks, missing, _), distinct = read_levels(column, levels, may_be_few=True)
    stored = pd.Categorical(distinct, distinct, ordered=True)
    cells = stored.take(np.where(missing, -1, ranks), allow_fill=True)
    column = replace(column, series=pd.Series(cells, column.series.index, name=column.series.name))
    scale = Scale(levels=np.arange(len(stored), dtype=float))
    return Score(column, np.where(missing, np.nan, ranks), scale, stored)


def _declared_levels(name: Hashable, endpoints: Sequence[Endpoint]) -> Sequence[Any] | None:
    for endpoint in endpoints:
        if isinstance(endpoint, Ordinal | Categories) and endpoint.column == name:
            return endpoint.levels
    return None


def _as_recorded(
    before: Table, name: Hashable, calls: Sequence[Provenance]
) -> tuple[np.ndarray, Sequence[float | None]]:
    """Return whose values `impute` set aside, and the floor and the ceiling that it used."""
    is_set_aside = np.zeros(len(before), bool)
    for call, column in [(each, own) for each in calls for own in each.columns]:
        if column.name != str(name):
            continue
        if column.n_set_aside:
            labels: dict[Any, Hashable] = {str(label): label for label in before.labels}
            clock = Clock(before, labels.get(call.origin, call.origin), has_threshold=True)
            event = labels.get(call.ignore_after, call.ignore_after)
            is_set_aside = read_intercurrent_events(clock, event) < column.day
        return is_set_aside, column.bounds
    return is_set_aside, [None, None]


def _on_its_scale(score: Score, original: Score, bounds: Sequence[float | None]) -> Score:
    """Take the scale from the observed values, as far as the imputed ones keep to it."""
    scale, values = original.scale, score.values[~np.isnan(score.values)]
    if scale.levels is not None:
        is_kept = np.isin(values, scale.levels).all()
        step = step_of(scale.levels) if len(scale.levels) > 2 else 0
        if is_kept and step == 0:
            return score
        # The levels are numbers, and one that nobody happens to have is still on the scale.
        scale = Scale(None, scale.levels[0], scale.levels[-1], step, scale.levels[0])

    low = scale.low if bounds[0] is None else bounds[0]
    high = scale.high if bounds[1] is None else bounds[1]
    scale = scale._replace(
        low=low if values.min() >= low else -np.inf, high=high if values.max() <= high else np.inf
    )
    if not np.allclose(scale.rounded(values), values):
        scale = scale._replace(step=0.0)
    return score._replace(scale=scale, stored=None)
