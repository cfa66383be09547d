"""The win ratio, win difference and win odds of trials with a hierarchy of endpoints."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from winratio._components.components import components
from winratio._endpoints.categories import Categories
from winratio._endpoints.custom import Custom
from winratio._endpoints.recurrent import RecurrentEvents
from winratio._endpoints.time_to_event import TimeToEvent
from winratio._endpoints.values import Binary, Continuous, Ordinal
from winratio._endpoints.visits import LastCommonVisit
from winratio._estimators.exact_moments import exact_moments
from winratio._estimators.two_arm import (
    WinDifferenceTest,
    WinOddsTest,
    WinProbabilityTest,
    WinRatioTest,
)
from winratio._further_analyses.permutation_test import PermutationResults, permutation_test
from winratio._further_analyses.sensitivity import sensitivity
from winratio._further_analyses.simultaneous import simultaneous
from winratio._further_analyses.subgroups import subgroups
from winratio._imputation.impute import impute
from winratio._imputation.pool_imputations import pool_imputations
from winratio._imputation.tipping_point import tipping_point
from winratio._inference.normal import ConfidenceInterval, FinkelsteinSchoenfeld, Heterogeneity
from winratio._messages import WinRatioWarning
from winratio._moments.pooling import Moments
from winratio._monitoring.monitor import monitor
from winratio._monitoring.results import InterimResults
from winratio._pooling.results import PooledResults
from winratio._regression.estimator import WinRegression
from winratio._regression.results import RegressionResults
from winratio._results.draws import Resamples
from winratio._results.results import WinResults
from winratio._stored.names import register as _register_old_names
from winratio._version import __version__ as __version__

if _TYPE_CHECKING:
    from winratio import datasets, planning, plotting, reshape
    from winratio._summaries.rendering import Summary
    from winratio._trial_report.report import report

_register_old_names()


def __getattr__(name: str) -> object:
    """A plain fit needs none of these, and some are slow to import, so they load on first use."""
    if name in ("datasets", "planning", "plotting", "reshape"):
        return _import_module(f"winratio.{name}")
    if name == "Summary":
        return _import_module("winratio._summaries.rendering").Summary
    if name == "report":
        return _import_module("winratio._trial_report.report").report
    raise AttributeError(f"module 'winratio' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


__all__ = [
    "Binary",
    "Categories",
    "ConfidenceInterval",
    "Continuous",
    "Custom",
    "FinkelsteinSchoenfeld",
    "Heterogeneity",
    "InterimResults",
    "LastCommonVisit",
    "Moments",
    "Ordinal",
    "PermutationResults",
    "PooledResults",
    "RecurrentEvents",
    "RegressionResults",
    "Resamples",
    "Summary",
    "TimeToEvent",
    "WinDifferenceTest",
    "WinOddsTest",
    "WinProbabilityTest",
    "WinRatioTest",
    "WinRatioWarning",
    "WinRegression",
    "WinResults",
    "components",
    "datasets",
    "exact_moments",
    "impute",
    "monitor",
    "permutation_test",
    "planning",
    "plotting",
    "pool_imputations",
    "report",
    "reshape",
    "sensitivity",
    "simultaneous",
    "subgroups",
    "tipping_point",
]
