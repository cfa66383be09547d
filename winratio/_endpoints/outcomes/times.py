"""The two kinds of outcome that are followed over time: a time to an event, and recurrences."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from winratio._base import sources, wording
from winratio._base.statements import Statement, for_reader
from winratio._core.models import usual_analyses as usual
from winratio._core.models.life_table import LifeTable, kaplan_meier, product_limit
from winratio._core.models.usual_analyses import UsualAnalysis
from winratio._data import decimals
from winratio._data.clock import earliest
from winratio._endpoints.outcomes.base import FIGURE, Curve, Outcome, count_and_share, n_and_percent

DAYS_A_YEAR = 365.25
_RATE = "per 100 patient-years"
# Follow-up has a common end if, events aside, this share would come within a tenth of it.
_REACH_A_COMMON_END = 0.45
# Short of a common end by less than a quarter, a patient may only have entered late.
_LATE_ENTRY = 0.75


@dataclass(frozen=True, kw_only=True, eq=False)
class Followed(Outcome):
    """Observation `ends` at the `horizon` at the latest, or by the `event` or a `competing` one."""

    ends: np.ndarray
    event: np.ndarray
    competing: np.ndarray
    horizon: float | None = None

    is_timed: ClassVar = True
    _BY_PATIENT: ClassVar = (*Outcome._BY_PATIENT, "ends", "event", "competing")

    def ranks(self) -> np.ndarray:
        return decimals.ranks(np.append(self.ends, self.horizon or 0))[:-1]

    def cut_in_words(self) -> str:
        return "" if self.horizon is None else f", cut at {self.horizon:.12g}"

    def first_events(self) -> np.ndarray:
        """Return the time of each patient's first event, which is infinite if there is none."""
        return np.where(self.event, self.ends.astype(float), np.inf)

    def lost(self) -> np.ndarray:
        """Mark those who were censored before the horizon; or at any time, if there is none."""
        censored = ~self.event & ~self.competing
        if self.horizon is None:
            return censored
        ends = decimals.comparable(self.ends, self.horizon)
        return censored & ~decimals.reaches(ends, self.horizon, strict=False)

    def censored_early(self) -> np.ndarray:
        return self.lost() & ~self.missing

    def share_unseen(self) -> np.ndarray:
        """With no horizon, a common end of follow-up stands in for one.

        Staggered entry has none.
        """
        ends, censored = self.ends.astype(float), ~self.event & ~self.competing & ~self.missing
        if self.horizon is not None:
            return self.censored_early() * (1 - ends / self.horizon)
        end = np.quantile(ends[censored], 0.95) if censored.any() else 0
        starts, staying = kaplan_meier(ends, censored)
        if end <= 0 or staying[starts < 0.9 * end][-1] < _REACH_A_COMMON_END:
            return np.zeros(len(ends))
        return (censored & (ends < _LATE_ENTRY * end)) * (1 - ends / end)

    def _rate(self, n_events: float) -> dict[str, str]:
        """There is none unless the unit of time is known."""
        years = self.ends.astype(float).sum() / DAYS_A_YEAR * self.is_in_days
        return {_RATE: wording.fixed(100 * n_events / years, 1)} if years else {}

    def _rate_in_words(self, n_events: float) -> str:
        return "".join(f"; {rate} {label}" for label, rate in self._rate(n_events).items())

    def chance_to_pass_on(self) -> np.ndarray:
        return ~self.event

    def _steps(self, times: np.ndarray, steps: np.ndarray, title: str, method: Statement) -> Curve:
        """Add up the steps into a curve that runs from 0 to the end of follow-up."""
        x = np.concatenate([[0], times, [self.ends.astype(float).max(initial=0)]])
        y = np.concatenate([[0], steps, [0]]).cumsum()
        return Curve(x, y, "Days" if self.is_in_days else "Time", title, method)


@dataclass(frozen=True, kw_only=True, eq=False)
class EventTimes(Followed):
    """A time to an event. Its `values` are its `ends`."""

    # Whether the endpoint names competing events, even if nobody had one.
    is_cause_specific: bool = False

    def in_words(self, n_tables: int) -> str:
        n_events = self.event.sum()
        share = count_and_share(n_events, len(self.event), n_tables, "event")
        return share + self._rate_in_words(n_events)

    def statistics(self, n_tables: int) -> dict[str, str]:
        n_events = self.event.sum()
        return {"n (%)": n_and_percent(n_events, len(self.event), n_tables), **self._rate(n_events)}

    def worst_off(self) -> tuple[np.ndarray, np.ndarray, None]:
        return self.event & ~self.missing & self.higher_is_better, self.ends.astype(float), None

    def curve(self, weights: np.ndarray) -> Curve:
        ends, leaves = self.ends.astype(float), self.event | self.competing
        table = LifeTable(np.unique(ends[leaves]), ends, weights)
        free_before = product_limit(table.hazard(ends[leaves], weights[leaves]))[:-1]
        steps = 100 * free_before * table.hazard(ends[self.event], weights[self.event])
        method = for_reader(FIGURE, "The cumulative incidence is one less the Kaplan-Meier curve.")
        if self.competing.any():
            text = "With death or another competing event, the incidence is Aalen and Johansen's."
            method = for_reader(FIGURE, text)
        return self._steps(table.times, steps, "Cumulative incidence (%)", method)

    def usual_analysis(self) -> UsualAnalysis:
        name = "cause-specific hazard ratio" if self.is_cause_specific else "hazard ratio"
        fit = partial(usual.hazard_ratio, ranks=self.ranks(), event=self.event)
        return UsualAnalysis(usual.ratio(name), fit, usual.COX["efron"])

    def as_columns(self, name: str) -> dict[str, pd.Series]:
        status = pd.Series(self.event + 2 * self.competing).mask(self.missing)
        return super().as_columns(name) | {f"{name}_event": status}

    def compared(self, i: int, j: int) -> tuple[Any, Any, str]:
        return self._fate(i), self._fate(j), f"time{self.cut_in_words()}"

    def _fate(self, patient: int) -> str | None:
        if self.missing[patient]:
            return None
        time = f"{float(self.ends[patient]):.12g}"
        if self.event[patient]:
            return f"event at {time}"
        return f"competing event at {time}" if self.competing[patient] else f"censored at {time}"

    def revealing(self) -> list[np.ndarray]:
        # The date of entry decides when the living are censored, and is no outcome.
        are_common = self.event[~self.missing].mean() > 0.1
        return [self.event, self.ends] if are_common else [self.event]


@dataclass(frozen=True, kw_only=True, eq=False)
class Recurrences(Followed):
    """Events that can recur, none of which ends observation. Its `values` are their numbers."""

    # The events that count, and the patient of each.
    times: np.ndarray
    owners: np.ndarray

    def take(self, patients: np.ndarray) -> Self:
        kept, places = patients[self.owners], patients.cumsum() - 1
        taken = super().take(patients)
        return replace(taken, times=self.times[kept], owners=places[self.owners[kept]])

    def stacked(self, others: Sequence[Self]) -> Self:
        every = self, *others
        starts = np.cumsum([0, *(len(each.ends) for each in every)])
        owners = [each.owners + start for each, start in zip(every, starts, strict=False)]
        times = np.concatenate([each.times for each in every])
        return replace(super().stacked(others), times=times, owners=np.concatenate(owners))

    def first_events(self) -> np.ndarray:
        return earliest(self.times.astype(float), self.owners, len(self.missing))

    def censored_early(self) -> np.ndarray:
        """With no horizon, no follow-up is too short."""
        return super().censored_early() & (self.horizon is not None)

    def in_words(self, n_tables: int) -> str:
        return counts_in_words(self.values, n_tables) + self._rate_in_words(self.values.sum())

    def statistics(self, n_tables: int) -> dict[str, str]:
        with_any = n_and_percent(int(np.count_nonzero(self.values)), len(self.values), n_tables)
        return {
            "n of events": wording.count(self.values.sum() / n_tables),
            **self._rate(self.values.sum()),
            "patients with any, n (%)": with_any,
        }

    def curve(self, weights: np.ndarray) -> Curve:
        """Its `competing` event is death, after which nobody has an event."""
        times, ends, dead = self.times.astype(float), self.ends.astype(float), self.competing
        table = LifeTable(np.unique(np.append(times, ends[dead])), ends, weights)
        alive_before = product_limit(table.hazard(ends[dead], weights[dead]))[:-1]
        steps = alive_before * table.hazard(times, weights[self.owners])
        method = for_reader(
            FIGURE, "The mean number of events is Nelson and Aalen's, among those still followed."
        )
        if dead.any():
            method = for_reader(
                FIGURE, "The mean number of events allows for death.", sources.GHOSH_2000
            )
        return self._steps(table.times, steps, "Mean number of events", method)

    def usual_analysis(self) -> UsualAnalysis:
        ends, events = np.split(decimals.ranks(np.append(self.ends, self.times)), [len(self.ends)])
        fit = partial(usual.rate_ratio, end_ranks=ends, event_ranks=events, owners=self.owners)
        return UsualAnalysis(usual.ratio("rate ratio"), fit, usual.PROPORTIONAL_RATES)

    def as_columns(self, name: str) -> dict[str, pd.Series]:
        size = len(self.missing)
        in_order = self.times[np.lexsort((self.times, self.owners))].tolist()
        stops = np.bincount(self.owners, minlength=size).cumsum()
        lists = (in_order[start:stop] for start, stop in pairwise([0, *stops]))
        return {
            name: pd.Series(np.fromiter(lists, object, size)).mask(self.missing),
            f"{name}_follow_up": pd.Series(self.ends).mask(self.missing),
        }

    def compared(self, i: int, j: int) -> tuple[Any, Any, str]:
        a, b = (None if self.missing[k] else int(self.values[k]) for k in (i, j))
        return a, b, f"events in own follow-up{self.cut_in_words()}"

    def revealing(self) -> list[np.ndarray]:
        return [self.values]


def counts_in_words(counts: np.ndarray, n_tables: int) -> str:
    patients = count_and_share(int(np.count_nonzero(counts)), len(counts), n_tables, "patient")
    return f"{wording.count_of(counts.sum() / n_tables, 'event')} in {patients}"
