"""The win ratio, win difference and win odds of trials with a hierarchy of endpoints."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from winratio._analyses.components import components
from winratio._analyses.imputation.impute import impute
from winratio._analyses.imputation.pool_imputations import pool_imputations
from winratio._analyses.imputation.tipping_point import tipping_point
from winratio._analyses.monitoring.monitor import monitor
from winratio._analyses.monitoring.results import InterimResults
from winratio._analyses.permutation_test import PermutationResults, permutation_test
from winratio._analyses.regression.estimator import WinRegression
from winratio._analyses.regression.results import RegressionResults
from winratio._analyses.sensitivity import sensitivity
from winratio._analyses.simultaneous import simultaneous
from winratio._analyses.subgroups import subgroups
from winratio._analyses.win_time import win_time
from winratio._base.messages import WinRatioWarning
from winratio._core.inference.normal import ConfidenceInterval, FinkelsteinSchoenfeld, Heterogeneity
from winratio._core.moments.pooling import Moments
from winratio._endpoints.categories import Categories
from winratio._endpoints.custom import Custom
from winratio._endpoints.recurrent import RecurrentEvents
from winratio._endpoints.time_to_event import TimeToEvent
from winratio._endpoints.values import Binary, Continuous, Ordinal
from winratio._endpoints.visits import LastCommonVisit
from winratio._fit.estimators.exact_moments import exact_moments
from winratio._fit.estimators.two_arm import (
    WinDifferenceTest,
    WinOddsTest,
    WinProbabilityTest,
    WinRatioTest,
)
from winratio._fit.pooling.results import PooledResults
from winratio._fit.results.draws import Resamples
from winratio._fit.results.results import WinResults
from winratio._stored.names import register as _register_old_names
from winratio._version import __version__ as __version__

if _TYPE_CHECKING:
    from winratio import datasets, planning, plotting, reshape
    from winratio._render.summary import Summary
    from winratio._reporting.report import report

_register_old_names()


def __getattr__(name: str) -> object:
    """A plain fit needs none of these, and some are slow to import, so they load on first use."""
    if name in ("datasets", "planning", "plotting", "reshape"):
        return _import_module(f"winratio.{name}")
    if name == "Summary":
        return _import_module("winratio._render.summary").Summary
    if name == "report":
        return _import_module("winratio._reporting.report").report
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
    "win_time",
]
