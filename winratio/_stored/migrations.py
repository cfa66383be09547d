"""Bring the objects of an old layout to today's, as they are opened.

A tuple of an old layout stays one, until the object that holds it is migrated. Each migration takes
an object's state, and leaves today's layout as it is.
"""

import inspect
import json
from collections import namedtuple
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from winratio._analyses.monitoring.looks import LookData
from winratio._analyses.regression.analysis import PooledRegression, RegressionAnalysis
from winratio._base.caching import without_cache
from winratio._base.messages import Caution
from winratio._base.parallel import Workers
from winratio._base.statements import named
from winratio._core.counting.patient_counts import PatientCounts
from winratio._core.moments.pooling import WinCounts
from winratio._core.tiers.kinds import with_missing
from winratio._core.tiers.shared_follow_up import SharedFollowUp
from winratio._data.status import opposite
from winratio._endpoints.base import Criterion, Hierarchy, hierarchy_of
from winratio._endpoints.custom import Custom
from winratio._endpoints.outcomes.base import Outcome
from winratio._endpoints.outcomes.scores import Amounts, OrderedLevels
from winratio._endpoints.outcomes.times import EventTimes, Recurrences, counts_in_words
from winratio._endpoints.time_to_event import TimeToEvent
from winratio._endpoints.values import Binary, Continuous, Ordinal
from winratio._endpoints.visits import LastCommonVisit
from winratio._fit.analysis import Analysis
from winratio._fit.estimators import two_arm
from winratio._fit.option import Option
from winratio._fit.options.clusters import Clustering, Clusters
from winratio._fit.options.combinations import chosen_options
from winratio._fit.options.ipcw import Ipcw
from winratio._fit.options.matched import MatchedSets
from winratio._fit.options.propensity import Balance, Propensity
from winratio._fit.plan import Plan
from winratio._fit.pooling.pooled_analysis import PooledAnalysis
from winratio._fit.provenance import Imputation, ImputedTables, read_provenance
from winratio._fit.refits.record import RecordedRow, RecordOfFits, key_of, read_fit
from winratio._fit.summaries.methods import methods_of_plan
from winratio._fit.units import AdjustedPatients, Units
from winratio._fit.validity.missing_values import unequal_missing_scores
from winratio._fit.validity.permutation import unequal_arms

State = dict[str, Any]
KEY_OF_RECORD_4 = "winratio_fits"


def migrated(live: Any, migrate: Callable[[State], State]) -> type:
    """Return a stand-in for an old class, whose objects turn into `live` ones as they open.

    `live` is a class, or a function that chooses one by the object's state.
    """

    class Old:
        def __setstate__(self, state: State) -> None:
            self.__class__ = live if isinstance(live, type) else live(state)
            vars(self).update(without_cache(type(self), migrate(state)))

    return Old


# The tuples of old layouts. Those fields that have defaults came after format 1.
OldCounts = namedtuple(
    "OldCounts", "against_control against_treated weighted squared", defaults=[None, None]
)
OldPlan = namedtuple(
    "OldPlan",
    "measure method alternative endpoints treatment control strata matched strata_weights weighted "
    "transform null covariates propensity estimand clusters censoring",
    defaults=[False, None, (), (), "ate", None, "gehan"],
)
OldDescription = namedtuple(
    "OldDescription", "name rule profile observed level", defaults=[None, (), None]
)
OldProfile = namedtuple(
    "OldProfile", "kind values missing levels higher_is_better event", defaults=[(), True, None]
)
OldTiming = namedtuple("OldTiming", "ends horizon event competing")
OldAdjustment = namedtuple("OldAdjustment", "trial n_covariates balance lost lost_at")
OldBalance = namedtuple("OldBalance", "names before after spread")
OldParts = namedtuple("OldParts", "cluster cell f of_patient")
OldRegression = namedtuple(
    "OldRegression", "measure solution covariates n_patients strata n_strata descriptions notes"
)


OldLookDescription = namedtuple(
    "OldLookDescription", "by_arm tier_names tier_totals checksum imputation n_tables"
)


class AnalysisWithoutPatients(Analysis):
    """Formats 1 and 2 kept too little of each patient for anything but the counts."""

    def tiers_of_endpoints(self) -> list[slice]:
        raise ValueError(
            "These results were stored by a release before 0.3.0, which kept too little of each "
            "patient. Fit the test again."
        )

    @property
    def ties_by_cause(self) -> np.ndarray:
        return np.full((len(self.criteria), 3), np.nan)


class IpcwWithoutModels(Ipcw):
    def for_tiers(self, tiers: slice) -> Self:
        raise ValueError(
            "These results were stored by a release before 0.5.0, which did not keep IPCW's model "
            "of dropout. Fit the test again."
        )

    def findings(self, plan: Plan) -> str:
        return ""


class EventsWithoutTiming(EventTimes):
    is_timed = False


class CountsWithoutTiming(Outcome):
    def in_words(self, n_tables: int) -> str:
        return counts_in_words(self.values, n_tables)

    def revealing(self) -> list[np.ndarray]:
        return [self.values]


class OldAdjustedTrial:
    """It holds the `terms`, the `clusters`, and whether it `has_second_order`."""


def estimator(state: State) -> State:
    """Arguments that came later get their defaults."""
    parameters = inspect.signature(two_arm.WinTest).parameters
    return {name: parameter.default for name, parameter in parameters.items()} | state


def shared_follow_up(state: State) -> State:
    """Format 1 did not store the tiebreak, so take one that gives the same burdens."""
    tier = object.__new__(SharedFollowUp)
    for tiebreak in (None, "first", "last"):
        vars(tier).update(state, tiebreak=tiebreak)
        if np.array_equal(tier._ranked(), tier.burdens):
            break
    return vars(tier)


def rule_with_missing_values(state: State) -> State:
    """Format 2 kept this class only for what it had opened of format 1."""
    if "rule" not in state:
        return state
    return vars(with_missing(state["rule"], state["missing"], worst=state["worst"]))


def win_counts(state: State) -> State:
    """Format 1 counted everything at once, and by the opponents' arm."""
    design, old = state["design"], state["counts"]
    if not isinstance(old, OldCounts):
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


def criterion(state: State) -> State:
    """Up to format 5, a profile and a timing held what the outcome holds today."""
    endpoint, profile, level = state.get("endpoint"), state["profile"], state["level"]
    profile = profile or OldProfile("none", state["missing"], state["missing"])
    outcome = _outcome(profile, state)
    by_column: dict[str, Outcome] = {}
    if isinstance(endpoint, Custom):
        for name, values in state["values"].items():
            by_column[str(name)] = Outcome(values=values, missing=state["missing"])
    elif isinstance(endpoint, LastCommonVisit):
        visits = zip(endpoint.columns, state["values"], state["observed"], strict=True)
        for name, values, observed in visits:
            by_column[str(name)] = replace(outcome, values=values, missing=~observed)
    if level is not None and level.within is not None:
        within = level.rules[0].outcome if level.rules else _outcome(level.within, {})
        level = level._replace(within=within)
    kept = {name: state[name] for name in ("name", "tier", "missing", "observed")}
    return kept | {"endpoint": endpoint, "outcome": outcome, "level": level, "by_column": by_column}


def _outcome(profile: Any, state: State) -> Outcome:
    endpoint = state.get("endpoint")
    timing: Any = state.get("timing")
    known: State = {
        "values": profile.values,
        "missing": profile.missing,
        "higher_is_better": profile.higher_is_better,
        "levels": profile.levels,
        "is_in_days": state.get("is_in_days", False),
    }
    if profile.kind == "none":
        return Outcome(**known)
    if profile.kind == "counts" and timing is None:
        return CountsWithoutTiming(**known)
    if profile.kind == "counts":
        return Recurrences(
            **known, **timing._asdict(), times=state["times"], owners=state["owners"]
        )
    if profile.kind == "events" and timing is None:
        nobody = np.zeros_like(profile.event)
        return EventsWithoutTiming(
            **known, ends=profile.values, event=profile.event, competing=nobody
        )
    if profile.kind == "events":
        is_cause_specific = state["endpoint"].competing is not None
        return EventTimes(**known, **timing._asdict(), is_cause_specific=is_cause_specific)
    if isinstance(endpoint, Binary):
        worse, better = profile.levels
        better = bool(better) if isinstance(worse, bool) and better in (0, 1) else better
        known["levels"] = opposite(better) if worse is None else worse, better
    if profile.kind == "levels" or isinstance(endpoint, Ordinal):
        return OrderedLevels(**known, is_binary=isinstance(endpoint, Binary | Continuous))
    is_relative = getattr(endpoint, "relative", False)
    return Amounts(**known, is_relative=is_relative, is_last_value=profile.kind == "last")


def analysis_class(state: State) -> type:
    read = state.get("components") or [None]
    has_patients = not state["plan"].endpoints or getattr(read[0], "endpoint", None) is not None
    return Analysis if has_patients else AnalysisWithoutPatients


def ipcw_class(state: State) -> type:
    return Ipcw if state.get("models") else IpcwWithoutModels


def analysis_of_format_2(state: State) -> State:
    """What had been worked out from the counts is worked out again."""
    plan = Plan(**state["plan"]._asdict())
    nobody = np.zeros(len(state["index"]), bool)
    criteria = []
    for tier, description in zip(state["tiers"], state["descriptions"], strict=True):
        missing = nobody if description.profile is None else description.profile.missing
        own = criterion(description._asdict() | {"tier": tier, "missing": missing})
        criteria.append(Criterion(**own))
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
        criteria=criteria,
        options=tuple(options),
        units=_units(plan, state["trial"], adjustment),
        index=state["index"],
        strata=state["strata"],
        arm_name=state.get("arm_name"),
    )
    return analysis_with_cautions(vars(analysis) | {"notes": notes})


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
    option = object.__new__(IpcwWithoutModels if kind is Ipcw else kind)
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


def resamples(state: State) -> State:
    return state | {"_plan": Plan(**state["_plan"]._asdict())}


def pooled_results(state: State) -> State:
    return {
        "_inference": state["_inference"],
        "_analysis": PooledAnalysis(state["_analyses"]),
        "fraction_missing_information": state["fraction_missing_information"],
    }


def regression_results(state: State) -> State:
    fields = state["_found"]._asdict()
    if fields["n_strata"] >= 4 and fields["n_patients"] < 40 * fields["n_strata"]:
        fields["notes"] += (_corrected_since("regression in small strata"),)
    descriptions = fields.pop("descriptions")
    names = [each.name for each in descriptions]
    rules = [each.rule for each in descriptions]
    fields = regression(fields | {"tier_names": names, "tier_rules": rules})
    return {"_analysis": RegressionAnalysis(**fields)}


def regression_class(state: State) -> type:
    return PooledRegression if state.get("imputed") else RegressionAnalysis


def regression(state: State) -> State:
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
    notes = [Caution("stored", text, "note", text, for_reader=True) for text in state.pop("notes")]
    return state | {"recorded": tuple(notes), "imputation": _imputation(state.get("imputation"))}


def _imputation(text: str | None) -> Imputation | None:
    calls = read_provenance(text)
    return Imputation(calls, [], [name for call in calls for name in call.drawn]) if calls else None


def analysis_with_cautions(state: State) -> State:
    """The notes on validity used to be worked out for each summary."""
    if "components" in state:
        state["criteria"] = state.pop("components")
    state.pop("pooled", None)
    if "notes" not in state:
        return state
    analysis = object.__new__(Analysis)
    vars(analysis).update(_with_cautions(state))
    added = [*unequal_missing_scores(analysis), *unequal_arms(analysis)]
    return vars(analysis) | {"recorded": (*analysis.recorded, *added)}


def pooled_analysis(state: State) -> State:
    return state | vars(PooledAnalysis(state.pop("parts")))


def looks(state: State) -> State:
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


def record_of_format_4(table: pd.DataFrame) -> RecordOfFits:
    """It kept no methods, and its notes were those of all rows together."""
    notes, checksums, arm_name, arms, sides = json.loads(table.attrs[KEY_OF_RECORD_4])
    fits = [
        read_fit(name, checksum, arm_name, arms, side, [])
        for (name, checksum), side in zip(checksums, sides, strict=True)
    ]
    places = {fit.name: place for place, fit in enumerate(fits)}
    if len(fits) == 1:
        places = dict.fromkeys(map(key_of, table.index), 0)
    rows = {key: RecordedRow(place, [], {}) for key, place in places.items()}
    return RecordOfFits("rows", fits, rows, [], [Caution("stored", text) for text in notes], [])
