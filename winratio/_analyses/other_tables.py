"""Alternatives that analyse another table of the same trial, such as the per-protocol set."""

from collections.abc import Hashable, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio._base.messages import shown, warn
from winratio._base.types import TablesLike, VectorLike
from winratio._data.equality import same_values
from winratio._data.input_checks import row_checks
from winratio._data.table import is_name, read_table
from winratio._endpoints.timed import columns_with_origins
from winratio._fit.pooling.table_lists import first_table
from winratio._fit.refits.correlation import FitWithUnits

_KEEP_THE_INDEX = (
    "Give both tables the patients' identifiers as their index, such as with "
    "set_index('USUBJID'), and do not reset it. A polars table has no index, and needs a column "
    "such as USUBJID."
)
# An analysis as treated moves a few patients to the other arm, and a lost index about half.
_MOST_WHO_CHANGE_ARMS = 0.25


class Data(NamedTuple):
    """The arguments of ``fit``."""

    X: TablesLike
    y: VectorLike
    sample_weight: VectorLike | None

    def with_table(self, other: TablesLike) -> "Data":
        y = self._for_rows_of(other, "y", self.y)
        return Data(other, y, self._for_rows_of(other, "sample_weight", self.sample_weight))

    def _for_rows_of(self, other: TablesLike, argument: str, given: Any) -> Any:
        if given is None or is_name(given):
            return given
        own, wanted = _frame(self.X), _frame(other)
        places = _places(own, wanted)
        if (places < 0).any():
            raise ValueError(
                f"The alternative's X has rows that X lacks, so {argument} has no value for them. "
                f"Pass {argument} as the name of a column of both tables."
            )
        _check_identifiers(own, wanted, places, ())
        values = given if isinstance(given, pd.Series) else pd.Series(given)
        taken = values.iloc[places].set_axis(read_table(first_table(other)).frame.index)
        for name in own.columns.intersection(wanted.columns) if own.columns.is_unique else ():
            if same_values(own[name], values) and not same_values(wanted[name], taken):
                warn(
                    "other-values",
                    f"{argument} holds the values of X's column {shown(name)}, and the alternative "
                    f"uses those, though its own {shown(name)} differs. To use its own, pass "
                    f"{argument}={shown(name)}.",
                )
        return taken


def who_is_who(
    X: TablesLike, tables: Sequence[TablesLike], fits: Sequence[FitWithUnits]
) -> list[np.ndarray]:
    """Return who is in each row of each fit's table, as the labels of its index."""
    own = _frame(X)
    if all(table is X for table in tables):
        return [np.arange(len(own))] * len(tables)
    outcomes = [name for fit in fits for name in columns_with_origins(fit.analysis.plan.endpoints)]
    patients = []
    for frame in map(_frame, tables):
        _check_identifiers(own, frame, _places(own, frame), outcomes)
        patients.append(frame.index.to_flat_index().to_numpy(object))
    _check_arms(fits, patients)
    return patients


def _frame(X: TablesLike) -> pd.DataFrame:
    """A table with no index, such as one of polars, goes by a column of identifiers."""
    table = read_table(first_table(X))
    found = [] if table.has_index else row_checks.identifiers(table)
    has_identifiers = bool(found) and found[0].series.is_unique
    return table.frame.set_axis(found[0].series) if has_identifiers else table.frame


def _places(own: pd.DataFrame, other: pd.DataFrame) -> np.ndarray:
    """Return the row of `own` for each row of `other`, or -1."""
    if not (own.index.is_unique and other.index.is_unique):
        raise ValueError(
            f"The index repeats labels, so it cannot say who is who. {_KEEP_THE_INDEX}"
        )
    places = own.index.get_indexer(other.index)
    is_renumbered = len(other) != len(own) and other.index.equals(pd.RangeIndex(len(other)))
    if is_renumbered and len(other) < len(own) and (places >= 0).all():
        shared = own.columns.intersection(other.columns)
        is_renumbered = not own.iloc[places][shared].equals(other[shared])
    if is_renumbered or (places < 0).all():
        raise ValueError(
            f"The index of the alternative's X does not match that of X, so it cannot say who is "
            f"who. {_KEEP_THE_INDEX}"
        )
    return places


def _check_identifiers(
    own: pd.DataFrame, other: pd.DataFrame, places: np.ndarray, outcomes: Sequence[Hashable]
) -> None:
    """A column of the same, distinct values in another order shows that the rows were moved."""
    for name in own.columns.intersection(other.columns).difference(outcomes, sort=False):
        before, after = own[name], other[name]
        if (
            before.ndim > 1
            or not isinstance(before.iloc[0], str | Integral)
            or not before.is_unique
        ):
            continue
        rows = np.flatnonzero((places >= 0) & after.notna().to_numpy())
        was, now = (each.to_numpy(object, na_value=None) for each in (before, after))
        matched = (was[places[rows]] == now[rows]).all()
        if after.iloc[rows].isin(before).all() and not matched:
            raise ValueError(
                f"The same label of the index has another {shown(name)} in the alternative's X "
                f"than in X. {_KEEP_THE_INDEX}"
            )


def _check_arms(fits: Sequence[FitWithUnits], patients: Sequence[np.ndarray]) -> None:
    """Fits that compare the same arms must mostly agree on who is in them."""
    first_of_arms: dict[str, pd.Series] = {}
    for fit, labels in zip(fits, patients, strict=True):
        treated = pd.Series(fit.single.design.treated, labels[fit.rows])
        first = first_of_arms.setdefault(str(fit.analysis.plan.arms), treated)
        before, after = first.align(treated, join="inner")
        if (before != after).mean() > _MOST_WHO_CHANGE_ARMS:
            raise ValueError(
                f"By their index, many patients are in another arm in an alternative's X. "
                f"{_KEEP_THE_INDEX}"
            )
