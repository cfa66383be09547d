"""The values that a fit compared, as a table from which another program gets the same counts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from winratio._analysis.analysis import Analysis
from winratio._endpoints.base import Component, Profile

Columns = dict[str, pd.Series]


def analysis_data(analysis: Analysis) -> pd.DataFrame:
    columns = _of_the_design(analysis)
    for tiers in analysis.tiers_of_endpoints():
        components = analysis.components[tiers]
        first = components[0]
        if first.level is None:
            _add(columns, _of_one_rule(first))
        elif first.endpoint and first.profile:
            _add(columns, {first.endpoint._title(): _as_column(first.profile)})
            _add(columns, _within_levels(components))
    return pd.DataFrame(columns).set_axis(analysis.index.copy())


def _of_the_design(analysis: Analysis) -> Columns:
    columns = {"treated": pd.Series(analysis.design.treated)}
    if analysis.strata is not None:
        labels = analysis.strata.labels
        if labels.nlevels > 1:
            labels = pd.Index([", ".join(map(repr, label)) for label in labels])
        columns["stratum"] = pd.Series(labels.take(analysis.strata.codes))
    if analysis.plan.clusters is not None:
        columns["cluster"] = pd.Series(analysis.units.groups)
    weights = analysis.patient_weights()
    if weights is not None:
        columns["weight"] = pd.Series(weights)
    return columns


def _of_one_rule(component: Component) -> Columns:
    return {name: _as_column(profile) for name, profile in component.values_compared().items()}


def _within_levels(levels: Sequence[Component]) -> Columns:
    """A rule has values only for the members of its level. Levels share a column of one name."""
    pieces: dict[str, list[pd.Series]] = {}
    for level in (each.level for each in levels if each.level):
        own: Columns = {}
        for rule in level.rules:
            _add(own, _of_one_rule(rule))
        for name, values in own.items():
            pieces.setdefault(name, []).append(values.set_axis(np.flatnonzero(level.members)))
    everyone = range(len(levels[0].missing))
    return {name: pd.concat(own).reindex(everyone) for name, own in pieces.items()}


def _as_column(profile: Profile) -> pd.Series:
    if profile.kind != "levels":
        return pd.Series(profile.values).mask(profile.missing)
    codes = np.where(profile.missing, -1, profile.values).astype(int)
    return pd.Series(pd.Categorical.from_codes(codes, list(profile.levels), ordered=True))


def _add(columns: Columns, new: Columns) -> None:
    """Where a name is taken by other values, the new columns all get a number, as in `time_2`."""
    number, suffix = 1, ""
    while not all(columns.get(name + suffix, own).equals(own) for name, own in new.items()):
        number += 1
        suffix = f"_{number}"
    columns |= {name + suffix: own for name, own in new.items()}
