"""Open what earlier releases pickled. Nothing else in the package knows of those releases.

A pickle names the module and the class of each object. `_OLD_NAMES` says what each name that is
gone stands for today, and `register` puts it back where pickle looks for it:

- A class that only moved is given by its new path.
- A tuple of an old layout stays one, until the object that holds it is migrated.
- An object of an old layout is `_migrated`: it takes a live class, and a state to match.

Format 1 is release 0.1.0, and format 2 is release 0.2.0.
"""

import inspect
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from winratio._analysis.pooled import PooledAnalysis
from winratio._analysis.regression import RegressionAnalysis
from winratio._counting.tallies import Tallies
from winratio._endpoints.shared_follow_up import SharedFollowUp
from winratio._endpoints.tiers import IfBoth, with_missing
from winratio._estimators import two_arm
from winratio._moments.pooling import WinCounts
from winratio._parallel import Workers
from winratio._results.pooled_results import PooledResults
from winratio._results.regression_results import RegressionResults

State = dict[str, Any]


def _migrated(live: type, migrate: Callable[[State], State]) -> type:
    """Return a stand-in for an old class, whose objects turn into `live` ones as they open."""

    class Old:
        def __setstate__(self, state: State) -> None:
            self.__class__ = live
            vars(self).update(migrate(state))

    return Old


class _Counts(NamedTuple):
    against_control: np.ndarray
    against_treated: np.ndarray
    weighted: np.ndarray | None = None
    squared: np.ndarray | None = None


class _Regression(NamedTuple):
    measure: Any
    solution: Any
    covariates: Any
    n_patients: int
    strata: tuple[Any, ...]
    n_strata: int
    descriptions: list[Any]
    notes: tuple[str, ...]


def _estimator(state: State) -> State:
    """Arguments that came later get their defaults."""
    parameters = inspect.signature(two_arm.WinTest).parameters
    return {name: parameter.default for name, parameter in parameters.items()} | state


def _shared_follow_up(state: State) -> State:
    """Format 1 did not store the tiebreak, so take one that gives the same burdens."""
    tier = object.__new__(SharedFollowUp)
    for tiebreak in (None, "first", "last"):
        vars(tier).update(state, tiebreak=tiebreak)
        if np.array_equal(tier._ranked(), tier.burdens):
            break
    return vars(tier)


def _rule_with_missing_values(state: State) -> State:
    """Format 2 kept this class only for what it had opened of format 1."""
    if "rule" not in state:
        return state
    return vars(with_missing(state["rule"], state["missing"], worst=state["worst"]))


def _win_counts(state: State) -> State:
    """Format 1 counted everything at once, and by the opponents' arm."""
    design, counts = state["design"], state["counts"]
    if not isinstance(counts, _Counts):
        return state
    treated = design.treated
    tallies = Tallies([], treated, design.strata, None, Workers())
    tallies._counted = {
        "across": np.where(treated, counts.against_control, counts.against_treated),
        "within": np.where(treated, counts.against_treated, counts.against_control),
        "weighted": counts.weighted,
        "squared": counts.squared,
    }
    return {"design": design, "counts": tallies}


def _pooled_results(state: State) -> State:
    return {
        "_inference": state["_inference"],
        "_analysis": PooledAnalysis(state["_analyses"]),
        "fraction_missing_information": state["fraction_missing_information"],
    }


def _regression_results(state: State) -> State:
    fields = state["_found"]._asdict()
    descriptions = fields.pop("descriptions")
    names = [each.name for each in descriptions]
    rules = [each.rule for each in descriptions]
    return {"_analysis": RegressionAnalysis(**fields, tier_names=names, tier_rules=rules)}


# Paths start from the package.
_OLD_NAMES: dict[str, str | type] = {
    "_counting.counts.Counts": _Counts,
    "_endpoints.burdens.Burdens": SharedFollowUp,
    "_endpoints.recurrent._Burdens": _migrated(SharedFollowUp, _shared_follow_up),
    "_endpoints.tiers._Observed": _migrated(IfBoth, _rule_with_missing_values),
    "_estimators.win_tests.WinDifferenceTest": _migrated(two_arm.WinDifferenceTest, _estimator),
    "_estimators.win_tests.WinOddsTest": _migrated(two_arm.WinOddsTest, _estimator),
    "_estimators.win_tests.WinProbabilityTest": _migrated(two_arm.WinProbabilityTest, _estimator),
    "_estimators.win_tests.WinRatioTest": _migrated(two_arm.WinRatioTest, _estimator),
    "_moments.pooling.CountedTrial": _migrated(WinCounts, _win_counts),
    "_results.analysis.Adjustment": "_analysis.analysis.Adjustment",
    "_results.analysis.Analysis": "_analysis.analysis.Analysis",
    "_results.analysis.Plan": "_analysis.plan.Plan",
    "_results.imputations.PooledResults": _migrated(PooledResults, _pooled_results),
    "_results.imputed.Imputed": PooledAnalysis,
    "_results.plan.Plan": "_analysis.plan.Plan",
    "_results.regression.RegressionResults": _migrated(RegressionResults, _regression_results),
    "_results.regression_summary.Regression": _Regression,
    "_results.rendering.Summary": "_report.rendering.Summary",
    "_results.rendering.Table": "_report.rendering.Table",
    "_results.resamples.Resamples": "_results.draws.Resamples",
}


def register() -> None:
    """Pickle imports the package before it looks up a class, so this runs in time."""
    for old_path, target in _OLD_NAMES.items():
        module_path, _, name = f"winratio.{old_path}".rpartition(".")
        if module_path not in sys.modules and find_spec(module_path) is None:
            sys.modules[module_path] = ModuleType(module_path)
        if isinstance(target, str):
            new_module, _, new_name = f"winratio.{target}".rpartition(".")
            target = getattr(import_module(new_module), new_name)
        setattr(import_module(module_path), name, target)
