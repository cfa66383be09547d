"""Alternatives that vary the data, and the checksum of what each fit read."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

from winratio import (
    RecurrentEvents,
    TimeToEvent,
    WinRatioTest,
    sensitivity,
    simultaneous,
    subgroups,
)
from winratio._fit.refits.record import read_record
from winratio.datasets import make_heart_failure_trial

RNG = np.random.default_rng(0)
TRIAL = pd.DataFrame({"arm": RNG.permutation(4000) % 2, "y": RNG.normal(size=4000)})
PER_PROTOCOL = TRIAL[RNG.random(4000) < 0.64]
TEST = WinRatioTest(["y"])


@pytest.mark.parametrize("y", ["arm", TRIAL["arm"], TRIAL["arm"].to_numpy()])
@pytest.mark.parametrize("call", [sensitivity, simultaneous])
def test_an_alternative_may_hold_another_table(call, y):
    table = call(
        TEST, TRIAL, y, {"All": {}, "Per protocol": {"X": PER_PROTOCOL[::-1], "null": 0.9}}
    )
    expected = WinRatioTest(["y"], null=0.9).fit(PER_PROTOCOL, "arm")
    assert table.loc["Per protocol", ["wins", "pvalue"]].tolist() == pytest.approx(
        [expected.wins, expected.pvalue]
    )


def test_a_subset_correlates_as_the_root_of_its_share():
    table = simultaneous(
        TEST, TRIAL, "arm", {"All": {}, "Some": {"X": PER_PROTOCOL.sample(frac=1, random_state=0)}}
    )
    assert table.attrs["correlation"][0][1] == pytest.approx(0.8, abs=0.015)


@pytest.mark.parametrize("other", [PER_PROTOCOL, TRIAL.sort_values("y")])
@pytest.mark.parametrize("has_identifiers", [True, False])
def test_a_lost_index_is_refused_and_the_remedy_works(other, has_identifiers):
    trial, other = (each.assign(id=each.index) for each in (TRIAL, other))
    kept = ["arm", "y", "id"] if has_identifiers else ["arm", "y"]
    other = other.reset_index(drop=True)
    with pytest.raises(ValueError, match="set_index"):
        simultaneous(TEST, trial[kept], "arm", {"All": {}, "Other": {"X": other[kept]}})
    table = simultaneous(
        TEST, trial.set_index("id"), "arm", {"All": {}, "Other": {"X": other.set_index("id")}}
    )
    assert table.attrs["correlation"][0][1] > 0.78


def digest(data, endpoints=("a", "b"), y="arm", **options):
    return WinRatioTest(list(endpoints), **options).fit(data, y)._analysis.checksum().digest


def test_the_checksum_follows_the_values_and_nothing_else():
    rng = np.random.default_rng(1)
    data = pd.DataFrame(
        {"arm": np.arange(200) % 2, "a": rng.integers(0, 5, 200), "b": rng.normal(size=200)}
    )
    data = data.assign(site=rng.choice(["north", "south"], 200), unread=0)
    data.loc[3, "b"] = np.nan
    stratified = digest(data, strata="site")
    same = [
        data.sample(frac=1, random_state=0).reset_index(drop=True),
        data.assign(unread=1),
        data.astype({"a": float, "arm": bool, "site": "category"}),
        data.convert_dtypes(),
        pd.read_csv(io.StringIO(data.to_csv())),
    ]
    assert {digest(each, strata="site") for each in same} == {stratified}
    assert (
        digest(data, ["b", "a"], data["arm"].to_numpy(), strata="site", method="permutation")
        == stratified
    )

    changed = [data.assign(**{name: np.roll(data[name], 1)}) for name in ("arm", "a", "b", "site")]
    changed += [data[1:], data.assign(b=data["b"].mask(data.index == 0, data["b"] + 1e-9))]
    assert len({stratified, *(digest(each, strata="site") for each in changed)}) == 7


def test_the_checksum_is_that_of_the_table_as_it_was_fitted():
    trial = make_heart_failure_trial(200, random_state=0)
    endpoints = [
        TimeToEvent("death_time", "death"),
        RecurrentEvents("hosp_times", follow_up="death_time"),
    ]
    expected = digest(trial, endpoints)
    results = WinRatioTest(endpoints).fit(trial, "arm")
    trial.loc[0, "death_time"] += 1
    assert results._analysis.checksum().digest == expected != digest(trial, endpoints)
    assert pickle.loads(pickle.dumps(results))._analysis.checksum().digest == expected


@pytest.mark.parametrize("dtype", ["float32", "Float64", "float64[pyarrow]", "object", "category"])
def test_the_checksum_is_the_same_in_every_container(dtype):
    data = pd.DataFrame(
        {"arm": np.arange(200) % 2, "a": np.arange(200) % 7, "b": np.arange(200) % 11 / 10}
    )
    data.loc[5, "b"] = np.nan
    assert digest(data.astype({"b": dtype})) == digest(data)


def test_the_checksum_of_subgroups_covers_their_columns():
    first, second = (
        read_record(subgroups(TEST, TRIAL.assign(half=TRIAL.index < cut), "arm", "half")).fits[0][1]
        for cut in (2000, 2001)
    )
    assert first.columns == ["y", "arm", "half"]
    assert first.digest != second.digest
