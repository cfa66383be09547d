"""Open what earlier releases pickled. Nothing else in the package knows of those releases.

A pickle names the module and the class of each object. `_OLD_NAMES` says what each name that is
gone stands for today, and `register` puts it back where pickle looks for it:

- A class that only moved is given by its new path.
- A tuple of an old layout stays one, until the object that holds it is migrated.
- An object of an old layout is `_migrated`: it takes a live class, and a state to match.

A live class whose fields have changed under the same name is in `_CHANGED_FIELDS`.

Formats 1 to 4 are those of the releases 0.1.0 to 0.4.0.
"""

import inspect
import sys
from collections import namedtuple
from collections.abc import Callable
from functools import partial, partialmethod
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from winratio._analysis.analysis import Analysis
from winratio._analysis.option import Option
from winratio._analysis.plan import Plan
from winratio._analysis.provenance import Imputation, ImputedTables, read_provenance
from winratio._analysis.units import AdjustedPatients, Units
from winratio._analysis.validity.missing_values import unequal_missing_scores
from winratio._analysis.validity.permutation import unequal_arms
from winratio._counting.patient_counts import PatientCounts
from winratio._endpoints.base import Component, Hierarchy, hierarchy_of
from winratio._endpoints.shared_follow_up import SharedFollowUp
from winratio._endpoints.tiers import IfBoth, with_missing
from winratio._endpoints.time_to_event import TimeToEvent
from winratio._estimators import two_arm
from winratio._messages import Caution
from winratio._moments.pooling import WinCounts
from winratio._monitoring.description import LookData
from winratio._monitoring.looks import Looks
from winratio._options.clusters.option import Clustering
from winratio._options.clusters.units import Clusters
from winratio._options.combinations import chosen_options
from winratio._options.ipcw import Ipcw
from winratio._options.matched import MatchedSets
from winratio._options.propensity import Balance, Propensity
from winratio._parallel import Workers
from winratio._pooling.pooled_analysis import PooledAnalysis
from winratio._pooling.results import PooledResults
from winratio._regression.analysis import RegressionAnalysis
from winratio._regression.pooled import PooledRegression
from winratio._regression.results import RegressionResults
from winratio._results.draws import Resamples
from winratio._summaries.methods import methods_of_plan
from winratio._words.statements import named

State = dict[str, Any]


def _migrated(live: Any, migrate: Callable[[State], State]) -> type:
    """Return a stand-in for an old class, whose objects turn into `live` ones as they open.

    `live` is a class, or a function that chooses one by the object's state.
    """

    class Old:
        def __setstate__(self, state: State) -> None:
            self.__class__ = live if isinstance(live, type) else live(state)
            vars(self).update(migrate(state))

    return Old


# The tuples of formats 1 and 2. Those fields that have defaults came with format 2.
_Counts = namedtuple(
    "_Counts", "against_control against_treated weighted squared", defaults=[None, None]
)
_Plan = namedtuple(
    "_Plan",
    "measure method alternative endpoints treatment control strata matched strata_weights weighted "
    "transform null covariates propensity estimand clusters censoring",
    defaults=[False, None, (), (), "ate", None, "gehan"],
)
_Description = namedtuple(
    "_Description", "name rule profile observed level", defaults=[None, (), None]
)
_Adjustment = namedtuple("_Adjustment", "trial n_covariates balance lost lost_at")
_Balance = namedtuple("_Balance", "names before after spread")
_Parts = namedtuple("_Parts", "cluster cell f of_patient")
_Regression = namedtuple(
    "_Regression", "measure solution covariates n_patients strata n_strata descriptions notes"
)


_LookDescription = namedtuple(
    "_LookDescription", "by_arm tier_names tier_totals checksum imputation n_tables"
)


class _AdjustedTrial:
    """It holds the `terms`, the `clusters`, and whether it `has_second_order`."""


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
    design, old = state["design"], state["counts"]
    if not isinstance(old, _Counts):
        return state
    treated = design.treated
    counts = PatientCounts([], treated, design.strata, None, Workers())
    counts._counted = {
        "across": np.where(treated, old.against_control, old.against_treated),
        "within": np.where(treated, old.against_treated, old.against_control),
        "weighted": old.weighted,
        "squared": old.squared,
    }
    return {"design": design, "counts": counts}


def _analysis(state: State) -> State:
    """What had been worked out from the counts is worked out again."""
    plan = Plan(**state["plan"]._asdict())
    nobody = np.zeros(len(state["index"]), bool)
    components = []
    for tier, description in zip(state["tiers"], state["descriptions"], strict=True):
        missing = nobody if description.profile is None else description.profile.missing
        fields = description._asdict()
        del fields["rule"]
        components.append(Component(tier=tier, missing=missing, **fields))
    adjustment = state.get("adjustment")
    n_strata = len(state["trial"].design.m)
    options = [_option(kind, adjustment, n_strata) for kind in chosen_options(plan)]
    for option in options:
        if isinstance(option, Propensity | Ipcw):
            # Only the rescaled weights were stored.
            vars(option).update(weights=state["trial"].design.patient_weights)
    notes = state["notes"]
    if plan.censoring != "gehan":
        notes += (_losses(adjustment, plan, state["trial"].design.treated),)
    if plan.propensity and n_strata > 1:
        notes += (_corrected_since("propensity with strata"),)
    has_weights = state["trial"].design.patient_weights is not None
    if (
        plan.clusters is not None
        and plan.method == "bootstrap"
        and (has_weights or plan.covariates)
    ):
        notes += (_corrected_since("clusters with covariates or weights"),)
    analysis = Analysis(
        plan=plan,
        components=components,
        options=tuple(options),
        units=_units(plan, state["trial"], adjustment),
        index=state["index"],
        strata=state["strata"],
        arm_name=state.get("arm_name"),
    )
    return _analysis_with_cautions(vars(analysis) | {"notes": notes})


def _losses(adjustment: Any, plan: Plan, treated: np.ndarray) -> str:
    """Format 2 kept these, and not the times from which they are counted today."""
    first = next(each for each in plan.endpoints if isinstance(each, TimeToEvent))
    when = "Censored" if first.horizon is None else f"Lost before the horizon ({first.horizon})"
    in_arms = adjustment.lost[treated].sum(), adjustment.lost[~treated].sum()
    return f"{when}: {in_arms[0]:,} treated and {in_arms[1]:,} controls."


def _corrected_since(what: str) -> str:
    return (
        f"These numbers were stored by release 0.2.0, which was wrong for {what}. Fit again to "
        "correct them."
    )


def _option(kind: type[Option], adjustment: Any, n_strata: int) -> Option:
    """The fit is over, so the option needs only what its words take."""
    option = object.__new__(kind)
    if kind is Propensity:
        vars(option).update(differences=Balance(*adjustment.balance[:3]))
        vars(option).update(pools_by_estimand=n_strata == 1)
    elif kind is Clustering:
        vars(option).update(codes=adjustment.trial.clusters)
    return option


def _units(plan: Plan, counts: WinCounts, adjustment: Any) -> Units:
    if plan.matched is not None:
        return MatchedSets(counts)
    patients = Units(counts)
    if adjustment is None:
        return patients
    corrections = [kind.argument for kind in chosen_options(plan) if kind.makes_shares]
    if corrections:
        patients = AdjustedPatients(
            counts,
            adjusted=adjustment.trial.terms,
            adjusted_by=corrections[-1],
            has_second_order=adjustment.trial.has_second_order,
            allows_for_leverage=bool(plan.covariates),
        )
    if plan.clusters is None:
        return patients
    return Clusters(counts, codes=adjustment.trial.clusters, patients=patients)


def _resamples(state: State) -> State:
    return state | {"_plan": Plan(**state["_plan"]._asdict())}


def _pooled_results(state: State) -> State:
    return {
        "_inference": state["_inference"],
        "_analysis": PooledAnalysis(state["_analyses"]),
        "fraction_missing_information": state["fraction_missing_information"],
    }


def _regression_results(state: State) -> State:
    fields = state["_found"]._asdict()
    if fields["n_strata"] >= 4 and fields["n_patients"] < 40 * fields["n_strata"]:
        fields["notes"] += (_corrected_since("regression in small strata"),)
    descriptions = fields.pop("descriptions")
    names = [each.name for each in descriptions]
    rules = [each.rule for each in descriptions]
    fields = _regression(fields | {"tier_names": names, "tier_rules": rules})
    return {"_analysis": RegressionAnalysis(**fields)}


def _regression_class(state: State) -> type:
    return PooledRegression if state.get("imputed") else RegressionAnalysis


def _regression(state: State) -> State:
    """Format 3 had one class for single and pooled regressions. Its rules were plain text."""
    if "tier_rules" not in state:
        return state
    state = _with_cautions(state)
    titles = list(map(named, state.pop("tier_names")))
    state["hierarchy"] = Hierarchy(titles, state.pop("tier_rules"))
    solutions = state.pop("imputed", ())
    if solutions:
        n_tables = len(solutions)
        tables = ImputedTables([state["imputation"]] * n_tables, [None] * n_tables)
        state |= {"imputed": solutions, "tables": tables}
    return state


def _with_cautions(state: State) -> State:
    """Up to format 4, a fit kept its warnings and its imputation's record as text."""
    notes = [Caution("stored", text, "note", about=text) for text in state.pop("notes")]
    return state | {"recorded": tuple(notes), "imputation": _imputation(state.get("imputation"))}


def _imputation(text: str | None) -> Imputation | None:
    calls = read_provenance(text)
    return Imputation(calls, [], [name for call in calls for name in call.drawn]) if calls else None


def _analysis_with_cautions(state: State) -> State:
    """The notes on validity used to be worked out for each summary."""
    if "notes" not in state:
        return state
    analysis = object.__new__(Analysis)
    vars(analysis).update(_with_cautions(state))
    added = [*unequal_missing_scores(analysis), *unequal_arms(analysis)]
    return vars(analysis) | {"recorded": (*analysis.recorded, *added)}


def _pooled_analysis(state: State) -> State:
    return state | vars(PooledAnalysis(state.pop("parts")))


def _looks(state: State) -> State:
    """Their methods used to be worked out for each report."""
    if "methods" in state:
        return state
    plan, described = state["plan"], state.get("descriptions", ())
    methods = methods_of_plan(plan, hierarchy_of(plan.endpoints))
    for latest in described[-1:]:
        records = [_imputation(latest.imputation)] * latest.n_tables
        methods += ImputedTables(records, [None] * latest.n_tables).statements()
    descriptions = tuple(LookData(*each[:4]) for each in described)
    return state | {"methods": tuple(methods), "descriptions": descriptions}


# Live classes whose fields have changed. Each migration leaves today's layout as it is.
_CHANGED_FIELDS: dict[type, Callable[[State], State]] = {
    Analysis: _analysis_with_cautions,
    Looks: _looks,
    RegressionAnalysis: _regression,
}


# Paths start from the package.
_OLD_NAMES: dict[str, str | type] = {
    "_imputation.pooled_analysis.PooledAnalysis": _migrated(PooledAnalysis, _pooled_analysis),
    "_imputation.pooled_regression.PooledRegression": PooledRegression,
    "_imputation.results.PooledResults": PooledResults,
    "_monitoring.description.Description": _LookDescription,
    "_refitting.permutation_test.PermutationResults": (
        "_further_analyses.permutation_test.PermutationResults"
    ),
    "_report.blocks.Figure": "_summaries.blocks.Figure",
    "_report.blocks.Text": "_summaries.blocks.Text",
    "_report.rendering.Summary": "_summaries.rendering.Summary",
    "_report.rendering.Table": "_summaries.table.Table",
    "_analysis.looks.Looks": "_monitoring.looks.Looks",
    "_analysis.pooled.PooledAnalysis": _migrated(PooledAnalysis, _pooled_analysis),
    "_analysis.regression.RegressionAnalysis": _migrated(_regression_class, _regression),
    "_counting.tallies.Tallies": PatientCounts,
    "_estimators.regression.WinRegression": "_regression.estimator.WinRegression",
    "_inference.regression.Solution": "_regression.equations.Solution",
    "_results.interim.InterimResults": "_monitoring.results.InterimResults",
    "_results.pooled_results.PooledResults": PooledResults,
    "_results.regression_results.RegressionResults": RegressionResults,
    "_counting.counts.Counts": _Counts,
    "_endpoints.base.Description": _Description,
    "_endpoints.burdens.Burdens": SharedFollowUp,
    "_endpoints.recurrent._Burdens": _migrated(SharedFollowUp, _shared_follow_up),
    "_endpoints.tiers._Observed": _migrated(IfBoth, _rule_with_missing_values),
    "_estimators.win_tests.WinDifferenceTest": _migrated(two_arm.WinDifferenceTest, _estimator),
    "_estimators.win_tests.WinOddsTest": _migrated(two_arm.WinOddsTest, _estimator),
    "_estimators.win_tests.WinProbabilityTest": _migrated(two_arm.WinProbabilityTest, _estimator),
    "_estimators.win_tests.WinRatioTest": _migrated(two_arm.WinRatioTest, _estimator),
    "_moments.pooling.CountedTrial": _migrated(WinCounts, _win_counts),
    "_results.analysis.Adjustment": _Adjustment,
    "_results.analysis.Analysis": _migrated(Analysis, _analysis),
    "_results.analysis.Plan": _Plan,
    "_results.imputations.PooledResults": _migrated(PooledResults, _pooled_results),
    "_results.imputed.Imputed": _migrated(PooledAnalysis, _pooled_analysis),
    "_results.plan.Plan": _Plan,
    "_results.regression.RegressionResults": _migrated(RegressionResults, _regression_results),
    "_results.regression_summary.Regression": _Regression,
    "_results.rendering.Summary": "_summaries.rendering.Summary",
    "_results.rendering.Table": "_summaries.table.Table",
    "_results.resamples.Resamples": _migrated(Resamples, _resamples),
    "_terms.adjusted.AdjustedTrial": _AdjustedTrial,
    "_terms.clusters.Parts": _Parts,
    "_terms.propensity.Balance": _Balance,
    "_terms.support.Shape": "_influence.effective_size.OutcomeDistribution",
    "_terms.terms.Projection": "_influence.influence_values.Projection",
    "_terms.terms.Terms": "_influence.influence_values.InfluenceValues",
}


def register() -> None:
    """Pickle imports the package before it looks up a class, so this runs in time.

    A module that is not loaded by now is taken to be gone, and gets an empty stand-in.
    """
    for live, migrate in _CHANGED_FIELDS.items():
        live.__setstate__ = partialmethod(_set_state, migrate)  # type: ignore[attr-defined]
    for old_path, target in _OLD_NAMES.items():
        module_path, _, name = f"winratio.{old_path}".rpartition(".")
        for path in (module_path.rpartition(".")[0], module_path):
            sys.modules.setdefault(path, ModuleType(path))
        module = sys.modules[module_path]
        if isinstance(target, str):
            vars(module)["__getattr__"] = partial(_moved, module_path)
        else:
            setattr(module, name, target)


def _set_state(opened: Any, migrate: Callable[[State], State], state: State) -> None:
    vars(opened).update(migrate(state))


def _moved(module_path: str, name: str) -> type:
    """A class that only moved is loaded when a pickle asks for it."""
    target = _OLD_NAMES.get(f"{module_path}.{name}".removeprefix("winratio."))
    if not isinstance(target, str):
        raise AttributeError(f"module {module_path!r} has no attribute {name!r}")
    new_module, _, new_name = f"winratio.{target}".rpartition(".")
    return getattr(import_module(new_module), new_name)
