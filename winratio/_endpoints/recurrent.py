"""Recurrent events, counted over the follow-up that two patients share."""

from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import timedelta
from typing import Literal

import numpy as np

from winratio._columns import decimals
from winratio._columns.events import read_events
from winratio._columns.numbers import amount_in_words, read_amount_for
from winratio._columns.table import Table
from winratio._endpoints.base import Comparison, Endpoint, as_tuple, check_horizon
from winratio._endpoints.tiers import sign
from winratio._messages import check_choice, shown


@dataclass(frozen=True, repr=False)
class RecurrentEvents(Endpoint):
    """Bad events that can recur, such as hospitalisations.

    The patient with fewer events up to and including the shorter of the two follow-ups wins.

    Parameters
    ----------
    times : str, int or list
        A column of lists of event times (``[]`` for none), or a list of columns with one time
        each (missing for none).
    follow_up : str or int
        The column of times at which follow-up ended.
    tiebreak : {None, "first", "last"}
        With equal counts above zero, the patient whose first or last event came later wins.
    horizon : float or timedelta, optional
        End everyone's follow-up at this time at the latest. An event exactly on it counts.
    name : str, optional
        As in `Continuous`.
    missing : {"tie", "worst", "raise"}
        As in `Continuous`, for a missing follow-up or list.

    Examples
    --------
    >>> RecurrentEvents("event_times", follow_up="follow_up", tiebreak="last")
    RecurrentEvents('event_times', follow_up='follow_up', tiebreak='last')
    """

    times: Hashable | Sequence[Hashable]
    _: KW_ONLY
    follow_up: Hashable
    tiebreak: Literal["first", "last"] | None = None
    horizon: float | timedelta | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("tiebreak", self.tiebreak, (None, "first", "last"))
        check_horizon(self.horizon)
        self._freeze("times")
        if not as_tuple(self.times):
            raise ValueError("times must name a column of lists, or a list of columns.")

    def _columns(self) -> tuple[Hashable, ...]:
        return *as_tuple(self.times), self.follow_up

    def _compare(self, table: Table) -> Comparison:
        events = read_events(table, self.times, self.follow_up)
        column = table.column(self.follow_up)
        horizon = []
        if self.horizon is not None:
            horizon = [read_amount_for(column, events.follow_up, "horizon", self.horizon)]
        ranks = decimals.ranks(np.concatenate([events.follow_up.values, events.times, horizon]))
        ends, times, cut = np.split(ranks, [len(table), len(table) + len(events.times)])
        if (late := times > ends[events.owners]).any():
            raise column.error(
                np.arange(len(table)) == events.owners[late.argmax()],
                f"ends follow-up before that patient's event at {events.times[late.argmax()]:.12g} "
                f"in {shown(self.times)}",
                "Correct the follow-up, or remove events after its end.",
            )
        tier = _Burdens(
            events.owners, times, np.minimum(ends, cut.min(initial=len(ranks))), self.tiebreak
        )
        rule = (
            f"The patient with fewer events in {', '.join(map(str, as_tuple(self.times)))} over "
            f"the pair's shared follow-up ({self.follow_up}) wins."
        )
        if self.tiebreak is not None:
            rule += f" With equal counts, the later {self.tiebreak} event wins."
        if self.horizon is not None:
            rule += f" Follow-up is cut at {amount_in_words(self.horizon)}."
        return Comparison(tier, events.missing, rule)


class _Burdens:
    """A patient's burden is a step function of time: the rank of (count, how early the tiebreak).

    It stays flat after the patient's own follow-up, so i beats j when i's burden at j's end is
    less than j's burden at i's end. Times are integer ranks.
    """

    def __init__(
        self, owners: np.ndarray, times: np.ndarray, ends: np.ndarray, tiebreak: str | None
    ) -> None:
        self.ends = ends + 1
        self.span = int(self.ends.max()) + 1
        # Each patient's steps start with one at time 0, before any event.
        origins = np.arange(len(ends)) * self.span
        kept = times <= ends[owners]
        self.steps = np.sort(np.append(origins, origins[owners[kept]] + times[kept] + 1))
        self.starts = np.append(self.steps.searchsorted(origins), len(self.steps))
        patients, self.times = np.divmod(self.steps, self.span)
        count = np.arange(len(self.steps)) - self.starts[patients]
        deciding = {
            None: 0,
            "first": self.times[self.starts[patients] + np.minimum(count, 1)],
            "last": self.times,
        }[tiebreak]
        burdens = np.unique(count * self.span - deciding, return_inverse=True)[1]
        self.burdens = burdens.astype(np.min_scalar_type(burdens.max()))

    def score(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        if i.shape[1:] != (1,) or j.shape[:-1] != (1,):
            own, other = self._at(i, j), self._at(j, i)
            return sign(own < other, other < own)
        rows, columns = self.ends[i[:, 0]].argsort(), self.ends[j[0]].argsort()
        i, j = i[rows, 0], j[0, columns]
        own, other = self._table(i, j), self._table(j, i).T.copy()
        return sign(own < other, other < own)[rows.argsort()].take(columns.argsort(), axis=1)

    def _at(self, patients: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Return the patients' burdens at the others' ends."""
        moments = patients * self.span + self.ends[others]
        return self.burdens[self.steps.searchsorted(moments, "right") - 1]

    def _table(self, patients: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Return `_at` for all patients and others (in order of their ends), a step at a time."""
        ends = self.ends[others]
        sizes = self.starts[patients + 1] - self.starts[patients]
        rows = np.arange(len(patients)).repeat(sizes)
        steps = np.arange(len(rows)) + (self.starts[patients + 1] - sizes.cumsum())[rows]
        cells = rows * len(ends) + ends.searchsorted(self.times[steps])
        table = self.burdens[steps].repeat(np.diff(cells, append=len(patients) * len(ends)))
        return table.reshape(len(patients), -1)
