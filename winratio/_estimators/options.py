"""Check the options that need no data, alone and in pairs."""

import itertools
from collections.abc import Hashable, Mapping, Set
from numbers import Integral
from typing import Any

import pandas as pd

from winratio._analysis.plan import Plan
from winratio._inference.measures import check_value
from winratio._inference.normal import ALTERNATIVES
from winratio._messages import check_choice, listed, shown
from winratio._moments.design import STRATA_WEIGHTS
from winratio._parallel import Workers
from winratio._progress import check_progress
from winratio._terms.propensity import ESTIMANDS

METHODS = ("bootstrap", "permutation", "u-statistic")
CENSORING = ("gehan", "ipcw", "peron")

_SETS = "the variance of matched sets is that between sets, not between patients. Use strata="
_WEIGHTS = "each sets the patients' weights. Keep one"
# Any pair that is not here goes together.
_CONFLICTS = {
    (
        "covariates=",
        "propensity=",
    ): "the first is for randomised trials, and the second for others. Keep one",
    (
        "covariates=",
        "sample_weight",
    ): "the adjustment takes unweighted arms to be alike at baseline. Keep one",
    ("propensity=", "censoring="): "the curves would be those of the unweighted arms. Keep one",
    ("propensity=", "sample_weight"): _WEIGHTS,
    ("censoring=", "sample_weight"): "the curves would be those of the unweighted arms. Keep one",
    **{(option, "matched="): _SETS for option in ("covariates=", "propensity=", "censoring=")},
    (
        "clusters=",
        "matched=",
    ): "each names the independent units. For matched clusters, name the sets in strata=",
}


def read_workers(n_jobs: Any, progress: Any) -> Workers:
    check_progress(progress)
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or an integer other than 0, not {shown(n_jobs)}.")
    return Workers(None if n_jobs is None else int(n_jobs), progress)


def read_names(argument: str, given: Any) -> tuple[Hashable, ...]:
    """Read None, one column's name, or a list of them."""
    names = (
        ()
        if given is None
        else tuple(given)
        if isinstance(given, list | tuple | pd.Index)
        else (given,)
    )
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


def read_strata_weights(weights: Any) -> str | dict[Any, Any]:
    if isinstance(weights, Mapping | pd.Series):
        return dict(weights.items())
    check_choice("strata_weights", weights, STRATA_WEIGHTS)
    return weights


def check_plan(plan: Plan) -> None:
    check_choice("method", plan.method, METHODS)
    check_choice("alternative", plan.alternative, ALTERNATIVES)
    check_choice("estimand", plan.estimand, ESTIMANDS)
    check_choice("censoring", plan.censoring, CENSORING)
    if plan.null is not None:
        check_value(plan.measure, "null", plan.null)
    if plan.strata and plan.matched is not None:
        raise ValueError(
            "strata and matched cannot be combined. Pairs form within matched sets, which nest in "
            "the strata already, so pass matched alone."
        )
    if isinstance(plan.strata_weights, dict) and not plan.strata and plan.matched is None:
        raise ValueError("strata_weights is a mapping, but there are no strata. Pass strata=.")
    if plan.estimand != "ate" and not plan.propensity:
        raise ValueError(
            f"estimand={plan.estimand!r} chooses propensity weights. Pass propensity=."
        )
    for pair in itertools.combinations(plan.options, 2):
        if pair in _CONFLICTS:
            raise ValueError(f"{pair[0]} and {pair[1]} cannot be combined: {_CONFLICTS[pair]}.")
    if plan.method == "permutation":
        refused = [each for each in plan.options if each not in ("clusters=", "matched=")]
        refused += ["null="] * (plan.null not in (None, plan.measure.null))
        if refused:
            raise ValueError(
                f"method='permutation' takes no {refused[0]}: it tests that the plain arms are "
                f"alike. Use one of {listed(METHODS[::2])}."
            )
