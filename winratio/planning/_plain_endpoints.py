"""Rewrite each endpoint for the outcomes of a scenario. `_plain_spelling` says why."""

import re
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from winratio._base.messages import listed, note, shown
from winratio._base.statements import in_words
from winratio._data.equality import answer_key
from winratio._data.numbers import read_amount
from winratio._data.parsing import DURATIONS
from winratio._data.table import is_name
from winratio._endpoints.base import Endpoint, as_tuple, columns_of
from winratio._endpoints.categories import Categories
from winratio._endpoints.recurrent import RecurrentEvents
from winratio._endpoints.time_to_event import TimeToEvent
from winratio._endpoints.timed import Several, Timed, names_in
from winratio._endpoints.values import Binary, Continuous, Ordinal
from winratio._endpoints.visits import LastCommonVisit
from winratio.planning._derived_columns import (
    labelled,
    status_with_competing,
    time_or_censoring,
    was_seen,
)
from winratio.planning._outcomes import Event, Levels, Outcome, Recurrence

FOLLOW_UP = "follow_up"
# These end the names of derived columns.
_OR_CENSORING = " or censoring"
SEEN = " seen"


def every_endpoint(endpoints: Any) -> Iterator[Endpoint]:
    """Yield the endpoints, and the rules within any `Categories`. A bare name is `Continuous`."""
    for endpoint in endpoints if isinstance(endpoints, list | tuple) else ():
        if isinstance(endpoint, Endpoint):
            yield endpoint
        elif is_name(endpoint):
            yield Continuous(endpoint)
        if isinstance(endpoint, Categories):
            for rules in endpoint._rules():
                yield from every_endpoint(rules)


def times_read(endpoint: Timed) -> list[Hashable]:
    """Return the outcomes whose events a rewritten endpoint counts."""
    names = as_tuple(endpoint.times) if isinstance(endpoint, RecurrentEvents) else ()
    if isinstance(endpoint, TimeToEvent):
        names = names_in(endpoint.time)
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
        if not isinstance(outcome, Levels) or uses_the_codes(worst_first, outcome):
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
    return names[0] if len(names) == 1 else Several(names)


def _stem(name: Hashable) -> str:
    return re.sub(r"[\d_ .-]+", "", str(name))
