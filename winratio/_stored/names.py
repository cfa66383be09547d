"""What each name in an old pickle stands for today. Paths start from the package."""

import sys
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from winratio._analyses.monitoring.looks import Looks
from winratio._analyses.regression.analysis import PooledRegression, RegressionAnalysis
from winratio._analyses.regression.results import RegressionResults
from winratio._core.counting.patient_counts import PatientCounts
from winratio._core.moments.pooling import WinCounts
from winratio._core.tiers.kinds import IfBoth
from winratio._core.tiers.shared_follow_up import SharedFollowUp
from winratio._endpoints.base import Criterion
from winratio._fit.estimators import two_arm
from winratio._fit.pooling.pooled_analysis import PooledAnalysis
from winratio._fit.pooling.results import PooledResults
from winratio._fit.refits.record import READERS
from winratio._fit.results.draws import Resamples
from winratio._stored import migrations as old
from winratio._stored.migrations import migrated

# The modules that moved, each with all that is below it. The longest path that fits is taken.
_MOVED: dict[str, str] = {
    "_analysis": "_fit",
    "_columns": "_data",
    "_components": "_analyses.components",
    "_counting": "_core.counting",
    "_endpoints.last_common": "_core.tiers.last_common",
    "_endpoints.shared_follow_up": "_core.tiers.shared_follow_up",
    "_endpoints.tiers": "_core.tiers.kinds",
    "_estimators": "_fit.estimators",
    "_further_analyses": "_analyses",
    "_group_sequential": "_core.group_sequential",
    "_imputation": "_analyses.imputation",
    "_inference": "_core.inference",
    "_inference.cox": "_core.models.cox",
    "_influence": "_core.influence",
    "_messages": "_base.messages",
    "_moments": "_core.moments",
    "_monitoring": "_analyses.monitoring",
    "_monitoring.description": "_analyses.monitoring.looks",
    "_options": "_fit.options",
    "_options.clusters.option": "_fit.options.clusters",
    "_options.clusters.units": "_fit.options.clusters",
    "_options.clusters.variance": "_core.influence.clusters",
    "_options.peron.option": "_fit.options.peron",
    "_options.peron.pairs": "_core.peron",
    "_parallel": "_base.parallel",
    "_pooling": "_fit.pooling",
    "_regression": "_analyses.regression",
    "_regression.pooled": "_analyses.regression.analysis",
    "_repeated_fits": "_fit.refits",
    "_results": "_fit.results",
    "_summaries": "_fit.summaries",
    "_summaries.blocks": "_render.blocks",
    "_summaries.rendering": "_render.summary",
    "_summaries.table": "_render.table",
    "_trial_report": "_reporting",
    "_trial_report.formats": "_reporting.document",
    "_words": "_base",
}

# The classes that were renamed, or whose layout changed.
_CHANGED: dict[str, Any] = {
    "_analysis.analysis.Analysis": migrated(old.analysis_class, old.analysis_with_cautions),
    "_endpoints.base.Component": migrated(Criterion, old.criterion),
    "_endpoints.custom.CustomComponent": migrated(Criterion, old.criterion),
    "_endpoints.recurrent.RecurrentComponent": migrated(Criterion, old.criterion),
    "_endpoints.time_to_event.EventComponent": migrated(Criterion, old.criterion),
    "_endpoints.visits.VisitsComponent": migrated(Criterion, old.criterion),
    "_endpoints.timed.Several": "_endpoints.timed.ColumnList",
    "_moments.pooling.Pooled": "_core.moments.pooling.Totals",
    "_endpoints.base.Profile": old.OldProfile,
    "_endpoints.timed.Timing": old.OldTiming,
    "_options.ipcw.Ipcw": migrated(old.ipcw_class, dict),
    "_pooling.pooled_analysis.PooledAnalysis": migrated(PooledAnalysis, dict),
    "_monitoring.looks.Looks": migrated(Looks, old.looks),
    "_regression.analysis.RegressionAnalysis": migrated(RegressionAnalysis, old.regression),
    "_imputation.pooled_analysis.PooledAnalysis": migrated(PooledAnalysis, old.pooled_analysis),
    "_imputation.pooled_regression.PooledRegression": migrated(PooledRegression, old.regression),
    "_imputation.results.PooledResults": PooledResults,
    "_monitoring.description.Description": old.OldLookDescription,
    "_refitting.permutation_test.PermutationResults": (
        "_analyses.permutation_test.PermutationResults"
    ),
    "_report.blocks.Figure": "_render.blocks.Figure",
    "_report.blocks.Text": "_render.blocks.Text",
    "_report.rendering.Summary": "_render.summary.Summary",
    "_report.rendering.Table": "_render.table.Table",
    "_analysis.looks.Looks": "_analyses.monitoring.looks.Looks",
    "_analysis.pooled.PooledAnalysis": migrated(PooledAnalysis, old.pooled_analysis),
    "_analysis.regression.RegressionAnalysis": migrated(old.regression_class, old.regression),
    "_counting.tallies.Tallies": PatientCounts,
    "_estimators.regression.WinRegression": "_analyses.regression.estimator.WinRegression",
    "_inference.regression.Solution": "_analyses.regression.equations.Solution",
    "_results.interim.InterimResults": "_analyses.monitoring.results.InterimResults",
    "_results.pooled_results.PooledResults": PooledResults,
    "_results.regression_results.RegressionResults": RegressionResults,
    "_counting.counts.Counts": old.OldCounts,
    "_endpoints.base.Description": old.OldDescription,
    "_endpoints.burdens.Burdens": SharedFollowUp,
    "_endpoints.recurrent._Burdens": migrated(SharedFollowUp, old.shared_follow_up),
    "_endpoints.tiers._Observed": migrated(IfBoth, old.rule_with_missing_values),
    "_estimators.win_tests.WinDifferenceTest": migrated(two_arm.WinDifferenceTest, old.estimator),
    "_estimators.win_tests.WinOddsTest": migrated(two_arm.WinOddsTest, old.estimator),
    "_estimators.win_tests.WinProbabilityTest": migrated(two_arm.WinProbabilityTest, old.estimator),
    "_estimators.win_tests.WinRatioTest": migrated(two_arm.WinRatioTest, old.estimator),
    "_moments.pooling.CountedTrial": migrated(WinCounts, old.win_counts),
    "_results.analysis.Adjustment": old.OldAdjustment,
    "_results.analysis.Analysis": migrated(old.analysis_class, old.analysis_of_format_2),
    "_results.analysis.Plan": old.OldPlan,
    "_results.imputations.PooledResults": migrated(PooledResults, old.pooled_results),
    "_results.imputed.Imputed": migrated(PooledAnalysis, old.pooled_analysis),
    "_results.plan.Plan": old.OldPlan,
    "_results.regression.RegressionResults": migrated(RegressionResults, old.regression_results),
    "_results.regression_summary.Regression": old.OldRegression,
    "_results.rendering.Summary": "_render.summary.Summary",
    "_results.rendering.Table": "_render.table.Table",
    "_results.resamples.Resamples": migrated(Resamples, old.resamples),
    "_terms.adjusted.AdjustedTrial": old.OldAdjustedTrial,
    "_terms.clusters.Parts": old.OldParts,
    "_terms.propensity.Balance": old.OldBalance,
    "_terms.support.Shape": "_core.influence.effective_size.OutcomeDistribution",
    "_terms.terms.Projection": "_core.influence.influence_values.Projection",
    "_terms.terms.Terms": "_core.influence.influence_values.InfluenceValues",
}


class _OldModules(MetaPathFinder, Loader):
    """Python asks this for a module that it cannot find, and gets a stand-in if that one is old."""

    def find_spec(self, fullname: str, path: Any, target: Any = None) -> ModuleSpec | None:
        package, _, inner = fullname.partition(".")
        is_old = any(_is_within(inner, moved) for moved in _MOVED)
        is_old |= any(_is_within(changed, inner) for changed in _CHANGED)
        if package != "winratio" or not is_old:
            return None
        return ModuleSpec(fullname, self, is_package=True)

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_today, module.__name__.removeprefix("winratio."))


def register() -> None:
    """Pickle imports the package before it looks up a class, so this runs in time."""
    sys.meta_path.append(_OldModules())
    READERS[old.KEY_OF_RECORD_4] = old.record_of_format_4
    # For an estimator that was stored before it had this argument.
    two_arm.WinTest.censoring_covariates = None
    # Some names were in modules that still exist.
    for module in {path.rpartition(".")[0] for path in _CHANGED}:
        if f"winratio.{module}" in sys.modules:
            vars(sys.modules[f"winratio.{module}"])["__getattr__"] = partial(_today, module)


def _today(module: str, name: str) -> Any:
    found = _CHANGED.get(f"{module}.{name}")
    moved = max((each for each in _MOVED if _is_within(module, each)), key=len, default=None)
    if found is None and moved is not None and not name.startswith("__"):
        found = f"{_MOVED[moved]}{module.removeprefix(moved)}.{name}"
    if found is None:
        raise AttributeError(f"module 'winratio.{module}' has no attribute {name!r}")
    if not isinstance(found, str):
        return found
    new_module, _, new_name = f"winratio.{found}".rpartition(".")
    return getattr(import_module(new_module), new_name)


def _is_within(path: str, outer: str) -> bool:
    return f"{path}.".startswith(f"{outer}.")
