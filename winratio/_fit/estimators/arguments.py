"""Read and check an estimator's arguments, as far as that needs no data."""

from collections.abc import Hashable, Mapping, Set
from numbers import Integral
from typing import Any

import pandas as pd

from winratio._base.messages import check_choice, shown
from winratio._base.parallel import Workers, check_progress
from winratio._core.inference.measures import check_value
from winratio._core.inference.normal import ALTERNATIVES
from winratio._core.moments.design import STRATA_WEIGHTS
from winratio._endpoints.timed import ColumnList
from winratio._fit.options.combinations import check_options
from winratio._fit.plan import Plan

METHODS = ("bootstrap", "permutation", "u-statistic", "dong")


def read_workers(n_jobs: Any, progress: Any) -> Workers:
    check_progress(progress)
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or an integer other than 0, not {shown(n_jobs)}.")
    return Workers(None if n_jobs is None else int(n_jobs), progress)


def read_names(argument: str, given: Any) -> tuple[Hashable, ...]:
    """Read None, one column's name, or a list of them."""
    if given is None:
        return ()
    names = tuple(given) if isinstance(given, list | tuple | pd.Index) else (given,)
    if not all(isinstance(name, Hashable) and not isinstance(name, Set) for name in names):
        raise TypeError(
            f"{argument} takes a column name or a list of them, not a {type(given).__name__} of "
            f"values."
        )
    return names


def read_name(argument: str, given: Any) -> Hashable | None:
    if not isinstance(given, Hashable):
        raise TypeError(f"{argument} takes one column name, not a {type(given).__name__}.")
    return given


def read_key(argument: str, given: Any) -> Hashable | None:
    """Read one column's name, or a list of columns that together are a key."""
    if not isinstance(given, list):
        return read_name(argument, given)
    if not given:
        raise ValueError(f"{argument} is an empty list. Name one or more columns, or use None.")
    return ColumnList(read_names(argument, given))


def read_strata_weights(weights: Any) -> str | dict[Any, Any]:
    if isinstance(weights, Mapping | pd.Series):
        return dict(weights.items())
    check_choice("strata_weights", weights, STRATA_WEIGHTS)
    return weights


def check_plan(plan: Plan) -> None:
    check_choice("method", plan.method, METHODS)
    check_choice("alternative", plan.alternative, ALTERNATIVES)
    if plan.null is not None:
        check_value(plan.measure, "null", plan.null)
    if isinstance(plan.strata_weights, dict) and not plan.group_columns:
        raise ValueError("strata_weights is a mapping, but there are no strata. Pass strata=.")
    check_options(plan)
