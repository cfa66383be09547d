"""An endpoint of each kind of outcome, written outside the package, works everywhere."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import winratio as w
from winratio._core.tiers.kinds import OPEN, Intervals, points
from winratio._endpoints.base import Endpoint, rule
from winratio._endpoints.outcomes.scores import Amounts, OrderedLevels
from winratio._endpoints.outcomes.times import EventTimes, Recurrences

SIZE = 200
NOBODY = np.zeros(SIZE, bool)


def days_to_event(table):
    days, event = table["days"].to_numpy(), table["event"].to_numpy() == 1
    tier = Intervals(np.int32(2 * days + ~event), np.int32(np.where(event, 2 * days, OPEN)))
    return tier, EventTimes(values=days, missing=NOBODY, ends=days, event=event, competing=NOBODY)


def number_of_stays(table):
    counts = table["stays"].map(len).to_numpy()
    outcome = Recurrences(
        values=counts,
        missing=NOBODY,
        ends=table["end"].to_numpy(),
        event=NOBODY,
        competing=NOBODY,
        times=np.concatenate(table["stays"].tolist()),
        owners=np.arange(SIZE).repeat(counts),
    )
    return points(-counts), outcome


def metres(table):
    values = table["walk"].to_numpy()
    return points(values), Amounts(values=values, missing=NOBODY)


def grade(table):
    codes = table["grade"].map({"a": 0, "b": 1, "c": 2}).to_numpy()
    return points(codes), OrderedLevels(values=codes, missing=NOBODY, levels=("a", "b", "c"))


@dataclass(frozen=True, repr=False)
class Outside(Endpoint):
    read: object
    column: str

    def _columns(self):
        return (self.column,)

    def _compare(self, table):
        return self._criterion(*self.read(table.frame))

    def _statements(self, read):
        return [rule("The better one wins.")]


@pytest.mark.parametrize(
    ("outside", "own"),
    [
        (Outside(days_to_event, "days"), w.TimeToEvent("days", "event")),
        (Outside(number_of_stays, "stays"), w.RecurrentEvents("stays", follow_up="end")),
        (Outside(metres, "walk"), w.Continuous("walk")),
        (Outside(grade, "grade"), w.Ordinal("grade", levels=["a", "b", "c"])),
    ],
)
def test_it_gives_what_the_packages_own_endpoint_gives(outside, own):
    rng = np.random.default_rng(0)
    trial = pd.DataFrame({"arm": np.arange(SIZE) % 2, "end": 400})
    trial["days"], trial["event"] = rng.integers(1, 400, SIZE), rng.integers(0, 2, SIZE)
    trial["stays"] = [sorted(rng.integers(1, 400, n).tolist()) for n in rng.poisson(1, SIZE)]
    trial["walk"], trial["grade"] = rng.integers(50, 500, SIZE), rng.choice(list("abc"), SIZE)
    ours, theirs = (w.WinRatioTest([each]).fit(trial, "arm") for each in (own, outside))

    assert (theirs.wins, theirs.losses) == (ours.wins, ours.losses)
    assert theirs.summary().tables[3].lines == ours.summary().tables[3].lines
    pd.testing.assert_frame_equal(w.components(theirs), w.components(ours))
    pd.testing.assert_frame_equal(theirs.analysis_data, ours.analysis_data, check_dtype=False)
    documents = [w.report([each, w.components(each)]) for each in (ours, theirs)]
    assert documents[0].tables[0].lines == documents[1].tables[0].lines
    assert "The better one wins." in " ".join(documents[1].as_text().split())
    panels = [w.plotting.plot_outcomes(each)[0] for each in (ours, theirs)]
    drawn = [
        [*(line.get_xydata().tolist() for line in ax.lines), *(b.get_width() for b in ax.patches)]
        for ax in panels
    ]
    assert drawn[0]
    assert drawn[0] == drawn[1]
