"""Rewrite a test, written for a trial's own tables, for the table that a scenario simulates.

In a simulated table, times are numbers, an event that was not seen is blank, and
follow-up ends in the column `follow_up`. Dates, flags and labels are other codings of the same
facts, so they change no comparison.
"""

import difflib
import re
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

from winratio._base.messages import listed, note, record, shown, warn
from winratio._base.statements import ADVICE, in_words
from winratio._data.numbers import read_amount
from winratio._data.parsing import DURATIONS, answer_key
from winratio._data.table import is_name
from winratio._endpoints.base import Endpoint, as_tuple, columns_of
from winratio._endpoints.categories import Categories
from winratio._endpoints.recurrent import RecurrentEvents
from winratio._endpoints.time_to_event import TimeToEvent
from winratio._endpoints.timed import ColumnList, Timed, names_in
from winratio._endpoints.values import Binary, Continuous, Ordinal
from winratio._endpoints.visits import LastCommonVisit
from winratio._fit.estimators.arguments import read_names
from winratio._fit.estimators.two_arm import WinTest
from winratio._fit.refits.fitting import TestLike, last_step, on_one_worker, through_to_last_step
from winratio.planning._outcomes import Event, Levels, Outcome, Recurrence
from winratio.planning._scenario import Scenario

_SAMPLE_SIZE = 200
NOT_INDEPENDENT = (
    "test has clusters= or matched=, but a scenario's patients are independent. Use "
    "simulate_power or sample_size_from_pilot, with a simulator of your own."
)
FOLLOW_UP = "follow_up"
# These end the names of derived columns.
_OR_CENSORING = " or censoring"
SEEN = " seen"


class SimulatedTest(NamedTuple):
    """The `test` for simulated tables, and what only the user's own version of it could tell."""

    test: TestLike
    is_in_days: bool
    arms: tuple[str, str]
    # The user's own, where they were rewritten.
    endpoints: tuple[Endpoint, ...] = ()


def for_scenario(test: TestLike, scenario: Scenario) -> SimulatedTest:
    test = on_one_worker(test)
    step = last_step(test)[0]
    arms = _arm_name(step.treatment, "treatment"), _arm_name(step.control, "control")
    step.set_params(treatment=None, control=None)

    if step.censoring_covariates and step.censoring == "ipcw":
        step.set_params(censoring_covariates=None)
        note(
            "plain-dropout",
            "A scenario's dropout depends on nothing, so censoring_covariates= is left out.",
        )
    sample = scenario(_SAMPLE_SIZE, 0)
    with record(quiet=True):
        reaching = through_to_last_step(test, sample.copy(), "arm", None)[1]
    if not isinstance(reaching, pd.DataFrame) or not isinstance(step.endpoints, list | tuple):
        return SimulatedTest(test, False, arms)

    # What a Pipeline's steps have changed is no longer the scenario's outcome.
    outcomes = {
        name: outcome
        for name, outcome in scenario.outcomes.items()
        if name in reaching and reaching[name].equals(sample[name].reindex(reaching.index))
    }
    own = tuple(each if isinstance(each, Endpoint) else Continuous(each) for each in step.endpoints)
    rewriter = EndpointRewriter(outcomes, list(reaching.columns), step.endpoints)
    step.set_params(endpoints=[rewriter.rewrite(endpoint) for endpoint in step.endpoints])
    _leave_out_what_is_lacking(step, scenario, list(reaching.columns))
    if rewriter.derived:
        derive = FunctionTransformer(with_derived_columns, kw_args={"derived": rewriter.derived})
        test = _before_the_last_step(test, derive)
    return SimulatedTest(test, rewriter.is_in_days, arms, own)


def _before_the_last_step(test: TestLike, added: FunctionTransformer) -> Pipeline:
    if not isinstance(test, Pipeline):
        return make_pipeline(added, test)
    *earlier, (name, last) = test.steps
    return Pipeline([*earlier, (name, _before_the_last_step(last, added))])


def _leave_out_what_is_lacking(step: WinTest, scenario: Scenario, columns: list[Hashable]) -> None:
    for argument in ("clusters", "matched"):
        if not set(read_names(argument, getattr(step, argument))) <= set(columns):
            raise ValueError(NOT_INDEPENDENT)
    for argument in ("strata", "covariates", "propensity"):
        names = read_names(argument, getattr(step, argument))
        lacking = [name for name in names if name not in columns]
        if not lacking:
            continue
        kept = [name for name in names if name in columns]
        step.set_params(**{argument: kept or None})
        if argument == "strata" and (not kept or isinstance(step.strata_weights, Mapping)):
            step.set_params(strata_weights="mantel-haenszel")
        if argument == "propensity" and not kept:
            step.set_params(estimand="ate")
        note(
            "not-in-scenario",
            f"The scenario has no {in_words(lacking, 'or')}, so that part of {argument}= is left "
            "out. The size takes no credit for what it explains, and pays nothing for its cost.",
        )
        _warn_of_misspellings(argument, lacking, scenario, step)


def _warn_of_misspellings(
    argument: str, lacking: list[Hashable], scenario: Scenario, step: WinTest
) -> None:
    read = {name for each in every_endpoint(step.endpoints) for name in columns_of(each)}
    read |= {name for each in (step.strata, step.covariates) for name in read_names(argument, each)}
    unread = {str(name).casefold(): name for name in scenario.outcomes if name not in read}
    for name in lacking:
        for nearest in difflib.get_close_matches(str(name).casefold(), unread, n=1, cutoff=0.8):
            warn(
                "misspelt-outcome",
                f"{argument} names {shown(name)}, which the scenario lacks, and so it is left out. "
                f"{ADVICE}If that is the scenario's {shown(unread[nearest])}, give both one name.",
            )


def _arm_name(label: Any, default: str) -> str:
    if label is None:
        return default
    return in_words(label) if isinstance(label, list | tuple) and label else str(label)


def every_endpoint(endpoints: Any) -> Iterator[Endpoint]:
    """Yield the endpoints, and the rules within any `Categories`. A bare name is `Continuous`."""
    for endpoint in endpoints if isinstance(endpoints, list | tuple) else ():
        if isinstance(endpoint, Endpoint):
            yield endpoint
            yield from every_endpoint(endpoint._inner_rules())
        elif is_name(endpoint):
            yield Continuous(endpoint)


def times_read(endpoint: Endpoint) -> list[Hashable]:
    """Return the outcomes whose events a rewritten endpoint counts."""
    names = endpoint._columns_of_events()
    return [name.removesuffix(_OR_CENSORING) if isinstance(name, str) else name for name in names]


def uses_the_codes(levels: Sequence[Any], outcome: Levels) -> bool:
    return set(range(len(outcome.control))) <= set(levels)


class EndpointRewriter:
    """Rewrites endpoints one by one, and gathers the columns that they need beside the table's."""

    def __init__(
        self, outcomes: Mapping[Any, Outcome], columns: list[Hashable], endpoints: Sequence[Any]
    ) -> None:
        self.outcomes = outcomes
        self.columns = columns
        self.derived: dict[Hashable, Callable[[pd.DataFrame], Any]] = {}
        self.is_in_days = False
        # For each time that has a status column, the outcome that the two stand for.
        self.outcome_of_time: dict[Hashable, Hashable] = {}
        self._match_statuses(endpoints)

    def rewrite(self, endpoint: Any) -> Any:
        if not isinstance(endpoint, Endpoint):
            if is_name(endpoint):
                self._require(endpoint, endpoint)
            return endpoint
        changes = self._durations_in_days(endpoint)
        if isinstance(endpoint, TimeToEvent):
            changes |= self._time_to_event(endpoint)
        elif isinstance(endpoint, RecurrentEvents):
            changes |= self._recurrent_events(endpoint)
        elif isinstance(endpoint, Categories):
            changes |= self._categories(endpoint)
        else:
            changes |= self._values(endpoint)
        if isinstance(endpoint, Timed) and endpoint.origin not in (None, *self.columns):
            self.is_in_days = True
            changes["origin"] = None
        rewritten = replace(endpoint, **changes) if changes else endpoint
        if rewritten._title() != endpoint._title():
            rewritten = replace(rewritten, name=endpoint._title())
        return rewritten

    def _durations_in_days(self, endpoint: Endpoint) -> dict[str, Any]:
        changes = {}
        for argument in ("margin", "horizon", "cutoff"):
            amount = getattr(endpoint, argument, None)
            if isinstance(amount, DURATIONS):
                changes[argument] = read_amount(argument, amount, -np.inf)
                self.is_in_days |= isinstance(endpoint, Timed)
        return changes

    def _match_statuses(self, endpoints: Sequence[Any]) -> None:
        """Refuse to let one outcome stand for two different events, such as two causes of death."""
        meanings: dict[Hashable, Any] = {}
        for endpoint in every_endpoint(endpoints):
            if not isinstance(endpoint, TimeToEvent) or not self._lacks_its_status(endpoint):
                continue
            for time, status in zip(names_in(endpoint.time), endpoint._statuses(), strict=True):
                name = self._outcome_with_status(endpoint, time, status)
                meaning = status, set(map(answer_key, endpoint._event_codes()))
                if meanings.setdefault(name, meaning) != meaning:
                    raise ValueError(
                        f"The outcome {shown(name)} would stand for two different events of the "
                        f"test, one of which is {endpoint!r}. Give each event a column of its own, "
                        "in the test and in the scenario."
                    )
                self.outcome_of_time[time] = name

    def _lacks_its_status(self, endpoint: TimeToEvent) -> bool:
        statuses = endpoint._statuses()
        return any(name not in self.columns or self._is_timed(name) for name in statuses)

    def _outcome_with_status(
        self, endpoint: Endpoint, time: Hashable, status: Hashable
    ) -> Hashable:
        for name in (status, time):
            if self._is_timed(name):
                return name
        raise self._no_outcome(endpoint, f"{shown(time)} with {shown(status)}", "an Event")

    def _time_to_event(self, endpoint: TimeToEvent) -> dict[str, Any]:
        if endpoint.follow_up is not None:
            times = self._timed_outcomes(endpoint, names_in(endpoint.time))
            self._timed_outcomes(endpoint, endpoint._competing_columns())
            return {"time": _one_or_several(times), "follow_up": self._follow_up(endpoint)}
        if not self._lacks_its_status(endpoint):
            return {}
        pairs = zip(names_in(endpoint.time), endpoint._statuses(), strict=True)
        times = [self._outcome_with_status(endpoint, time, status) for time, status in pairs]
        changes: dict[str, Any] = dict.fromkeys(["event", "censored", "event_value", "competing"])
        rivals = [name for name in self.outcomes if self._is_terminal(name) and name not in times]
        if endpoint.competing is None or not rivals:
            return changes | {"time": _one_or_several(times), "follow_up": FOLLOW_UP}

        [name] = times
        note(
            "competing-outcomes",
            f"For {name}, the scenario's competing events are those of {in_words(rivals)}.",
        )
        time, status = f"{name}{_OR_CENSORING}", f"{name} status"
        self.derived[time] = partial(time_or_censoring, name=name)
        self.derived[status] = partial(status_with_competing, name=name, rivals=rivals)
        return changes | {"time": time, "event": status, "competing": 2}

    def _recurrent_events(self, endpoint: RecurrentEvents) -> dict[str, Any]:
        times = self._timed_outcomes(endpoint, as_tuple(endpoint.times))
        has_lists = len(times) == 1 and not isinstance(self.outcomes.get(times[0]), Event)
        is_one_column = times != list(as_tuple(endpoint.times)) or not isinstance(
            endpoint.times, tuple
        )
        return {
            "times": times[0] if has_lists and is_one_column else times,
            "follow_up": self._follow_up(endpoint),
        }

    def _timed_outcomes(self, endpoint: Endpoint, names: Sequence[Hashable]) -> list[Hashable]:
        """Numbered columns, such as HFH1 and HFH2, are one `Recurrence`, named by any or as HFH."""
        recurrences = {
            _stem(name): name
            for name, outcome in self.outcomes.items()
            if isinstance(outcome, Recurrence)
        }
        found = []
        for name in names:
            if name in self.columns:
                found.append(name)
            elif len(names) > 1 and _stem(name) in recurrences:
                found.append(recurrences[_stem(name)])
            else:
                raise self._no_outcome(endpoint, shown(name), "an Event or a Recurrence")
        return list(dict.fromkeys(found))

    def _follow_up(self, endpoint: Timed) -> Any:
        """An outcome among its columns ends it early. Any other stands for the trial's own end."""
        ends: list[Hashable] = []
        for given in names_in(endpoint.follow_up):
            name = self.outcome_of_time.get(given, given)
            if name not in self.columns or self._is_terminal(name):
                ends.append(FOLLOW_UP)
            elif self._is_timed(name):
                ends += [name, FOLLOW_UP]
            else:
                ends.append(name)
        return _one_or_several(list(dict.fromkeys(ends)))

    def _categories(self, endpoint: Categories) -> dict[str, Any]:
        self._require(endpoint, endpoint.column)
        self._label(endpoint, endpoint.column, endpoint.levels)
        rules = [[self.rewrite(rule) for rule in of_level] for of_level in endpoint._rules()]
        return {"within": dict(zip(endpoint.levels, rules, strict=True))}

    def _values(self, endpoint: Endpoint) -> dict[str, Any]:
        for name in columns_of(endpoint):
            self._require(endpoint, name)
        if isinstance(endpoint, Binary):
            return self._binary(endpoint)
        if isinstance(endpoint, Ordinal | LastCommonVisit) and endpoint.levels is not None:
            worst_first = endpoint.levels if endpoint.better == "higher" else endpoint.levels[::-1]
            for name in columns_of(endpoint):
                self._label(endpoint, name, worst_first)
        return {}

    def _binary(self, endpoint: Binary) -> dict[str, Any]:
        name, is_a_flag = endpoint.column, answer_key(endpoint.better) in (0, 1)
        if self._is_timed(name):
            self.derived[f"{name}{SEEN}"] = partial(was_seen, name=name)
            is_good = getattr(self.outcomes[name], "better", "longer") == "shorter"
            better = endpoint.better if is_a_flag else int(is_good)
            return {"column": f"{name}{SEEN}", "better": better}
        if not is_a_flag:
            self._label(endpoint, name, ["other", endpoint.better])
        return {}

    def _label(self, endpoint: Endpoint, name: Hashable, worst_first: Sequence[Any]) -> None:
        """Give the codes 0, 1, ... of `Levels` the test's own labels, unless it uses the codes."""
        outcome = self.outcomes.get(name)
        if not isinstance(outcome, Levels) or outcome._is_a_mapping:
            return
        if uses_the_codes(worst_first, outcome):
            return
        if len(worst_first) != len(outcome.control):
            raise ValueError(
                f"The test's {endpoint!r} has {len(worst_first)} levels, but the scenario's "
                f"{shown(name)} has {len(outcome.control)}. Give each level a chance."
            )
        labels = worst_first if outcome.better == "higher" else worst_first[::-1]
        self.derived[name] = partial(labelled, name=name, labels=list(labels))

    def _is_timed(self, name: Hashable) -> bool:
        return isinstance(self.outcomes.get(name), Event | Recurrence)

    def _is_terminal(self, name: Hashable) -> bool:
        return getattr(self.outcomes.get(name), "terminal", False)

    def _require(self, endpoint: Any, name: Hashable) -> None:
        if name not in self.columns:
            raise self._no_outcome(endpoint, shown(name), "a Score or Levels")

    def _no_outcome(self, endpoint: Any, what: str, kind: str) -> ValueError:
        return ValueError(
            f"The test cannot analyse the scenario: its endpoint {endpoint!r} reads {what}, which "
            f"no outcome supplies. The scenario's outcomes are {listed(self.outcomes, 30)}. Name "
            f"each outcome after the column that the test reads, or add {kind} of that name."
        )


def _one_or_several(names: list[Hashable]) -> Any:
    return names[0] if len(names) == 1 else ColumnList(names)


def _stem(name: Hashable) -> str:
    return re.sub(r"[\d_ .-]+", "", str(name))


def with_derived_columns(
    table: pd.DataFrame, derived: Mapping[Hashable, Callable[[pd.DataFrame], Any]]
) -> pd.DataFrame:
    extended = table.copy()
    for name, derive in derived.items():
        extended[name] = derive(table)
    return extended


def time_or_censoring(table: pd.DataFrame, name: Hashable) -> pd.Series:
    return _first_time(table[name]).fillna(table["follow_up"])


def status_with_competing(
    table: pd.DataFrame, name: Hashable, rivals: list[Hashable]
) -> np.ndarray:
    """Return 1 for the event, 2 for a competing one, and 0 for a censoring."""
    had_the_event = _first_time(table[name]).notna()
    had_a_rival = table[rivals].notna().any(axis=1)
    return np.select([had_the_event, had_a_rival], [1, 2], 0)


def was_seen(table: pd.DataFrame, name: Hashable) -> pd.Series:
    return _first_time(table[name]).notna().astype(int)


def labelled(table: pd.DataFrame, name: Hashable, labels: list[Any]) -> pd.Categorical:
    return pd.Categorical.from_codes(table[name].fillna(-1).astype(int), labels)


def _first_time(column: pd.Series) -> pd.Series:
    """A `Recurrence` has a list of times, and an `Event` has one."""
    if column.dtype != object:
        return column
    return column.map(lambda times: times[0] if times else np.nan).astype(float)
