"""The win ratio, win difference and win odds of trials with a hierarchy of endpoints."""

from winratio import _old_pickles, datasets, planning, plotting, reshape
from winratio._endpoints.categories import Categories
from winratio._endpoints.custom import Custom
from winratio._endpoints.recurrent import RecurrentEvents
from winratio._endpoints.time_to_event import TimeToEvent
from winratio._endpoints.values import Binary, Continuous, Ordinal
from winratio._endpoints.visits import LastCommonVisit
from winratio._estimators.exact_moments import exact_moments
from winratio._estimators.impute import impute
from winratio._estimators.monitor import monitor
from winratio._estimators.regression import WinRegression
from winratio._estimators.sensitivity import sensitivity
from winratio._estimators.simultaneous import simultaneous
from winratio._estimators.subgroups import subgroups
from winratio._estimators.tipping import tipping_point
from winratio._estimators.two_arm import (
    WinDifferenceTest,
    WinOddsTest,
    WinProbabilityTest,
    WinRatioTest,
)
from winratio._messages import WinRatioWarning
from winratio._moments.pooling import Moments
from winratio._results.pooled_results import pool_imputations
from winratio._results.results import WinResults
from winratio._version import __version__ as __version__

_old_pickles.register()

__all__ = [
    "Binary",
    "Categories",
    "Continuous",
    "Custom",
    "LastCommonVisit",
    "Moments",
    "Ordinal",
    "RecurrentEvents",
    "TimeToEvent",
    "WinDifferenceTest",
    "WinOddsTest",
    "WinProbabilityTest",
    "WinRatioTest",
    "WinRatioWarning",
    "WinRegression",
    "WinResults",
    "datasets",
    "exact_moments",
    "impute",
    "monitor",
    "planning",
    "plotting",
    "pool_imputations",
    "reshape",
    "sensitivity",
    "simultaneous",
    "subgroups",
    "tipping_point",
]
