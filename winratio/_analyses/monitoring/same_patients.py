"""Match the patients of a trial's looks, by their identifiers alone."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from winratio._base.messages import counted, listed, shown, warn
from winratio._base.types import TableLike
from winratio._data.identifiers import Key, key_columns, read_identifiers
from winratio._data.table import read_table
from winratio._endpoints.base import columns_of
from winratio._fit.refits.correlation import FitWithUnits
from winratio._fit.validity.follow_up import leading_time


def read_who_is_who(X: TableLike, id: Key, fit: FitWithUnits) -> np.ndarray:
    """Return the identifier in each row."""
    table = read_table(X)
    if any(
        name in table.frame.index.names and name not in table.labels for name in key_columns(id)
    ):
        table = read_table(table.frame.reset_index())
    identifiers = read_identifiers(table, id)
    # A row that is not analysed, such as an empty one, needs none.
    analysed = read_identifiers(table.take(np.sort(fit.rows)), id)
    analysed.refuse_missing("is a missing identifier", "Fill it in: looks are matched by it.")
    codes = identifiers.labels.codes
    identifiers.columns[0].refuse(
        pd.Index(codes).duplicated() & (codes >= 0),
        "is a repeated identifier",
        "Keep one row for each patient; or, for several periods, list the period in id= too.",
    )
    outcomes = [name for each in fit.analysis.plan.endpoints for name in columns_of(each)]
    if set(key_columns(id)) & set(outcomes):
        raise ValueError(f"The identifier {shown(id)} counts as an endpoint. List the endpoints.")
    return identifiers.labels.key_of_each_row()


def check_same_trial(
    names: list[Any], fits: list[FitWithUnits], patients: list[np.ndarray]
) -> None:
    # Each patient who has been analysed so far, and whether treated.
    known: dict[Hashable, bool] = {}
    for name, fit, present in zip(names, fits, patients, strict=True):
        arms = dict(zip(present[fit.rows], fit.single.design.treated.tolist(), strict=True))
        if known and known.keys().isdisjoint(arms):
            raise ValueError(
                f"The look {shown(name)} shares no patient with those before it. Each look holds "
                "all the patients so far, with their identifiers written alike."
            )
        arm_left = _in_other_arms(fit, present)
        changed = [
            key for key, arm in known.items() if arms.get(key, arm) != arm or key in arm_left
        ]
        if changed:
            raise ValueError(
                f"The arm of {counted(len(changed), 'patient')} ({listed(changed)}) has changed by "
                f"the look {shown(name)}. Use the arm as randomised at every look."
            )
        vanished = [key for key in known if key not in arms]
        if vanished:
            warn(
                "vanished-patients",
                f"The look {shown(name)} lacks {counted(len(vanished), 'patient')} of an earlier "
                f"one ({listed(vanished)}). Keep those who left, censored at their last contact, "
                "and list the looks in order, the earliest first.",
                about=name,
            )
        known = arms
    for k in range(1, len(fits)):
        _warn_if_follow_up_shrinks(
            names[k - 1 : k + 1], fits[k - 1 : k + 1], patients[k - 1 : k + 1]
        )


def _warn_if_follow_up_shrinks(
    names: list[Any], fits: list[FitWithUnits], patients: list[np.ndarray]
) -> None:
    """Cleaning the data shortens a few patients' follow-up, but never more than it lengthens."""
    lengths = []
    for fit, present in zip(fits, patients, strict=True):
        leading = leading_time(fit.single.components)
        if leading is None:
            return
        lengths.append(dict(zip(present[fit.rows], leading.timing.ends, strict=True)))
    before, after = lengths
    growth = np.array([after[key] - before[key] for key in before.keys() & after.keys()], float)
    n_shorter = int((growth < 0).sum())
    if n_shorter > max((growth > 0).sum(), 0.1 * len(growth)):
        warn(
            "looks-reversed",
            f"Follow-up is shorter at the look {shown(names[1])} than at {shown(names[0])}, for "
            f"{counted(n_shorter, 'patient')}. List the looks in order, the earliest first.",
            about=names[1],
        )


def _in_other_arms(fit: FitWithUnits, present: np.ndarray) -> set[Hashable]:
    """Return those who are in the table but not analysed, unless strata or steps drop rows."""
    if fit.single.strata is not None or len(fit.table.frame) != len(present):
        return set()
    return set(np.delete(present, fit.rows))
