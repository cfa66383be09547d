"""Why pairs tie, and each arm's follow-up."""

import numpy as np
import pandas as pd
import pytest
from definitions.naive import (
    exact,
    filled,
    first_event,
    history,
    is_missing,
    random_trial,
    several,
    tier_matrices,
)
from helpers import quiet
from small_trial import ENDPOINTS, make

import winratio as w
from winratio._core.counting import bit_masks
from winratio._core.counting.crossovers import CROSSOVERS
from winratio._core.counting.patient_counts import PatientCounts

CAUSES = ["tied_equal", "tied_censored", "tied_missing"]


def within(endpoint, a, b, level):
    """Return the rules of a level of Categories, if both patients are at it."""
    label, rules = endpoint.levels[level], endpoint.within
    rules = rules.get(label) if isinstance(rules, dict) else rules
    return several(rules) if rules and a[endpoint.column] == b[endpoint.column] == label else []


def lacks(endpoint, a, b, level=0):
    if is_missing(endpoint, a) or is_missing(endpoint, b):
        return True
    if isinstance(endpoint, w.LastCommonVisit):
        return not any(filled(a, name) and filled(b, name) for name in endpoint.columns)
    if isinstance(endpoint, w.Categories):
        return any(lacks(each, a, b) for each in within(endpoint, a, b, level))
    return False


def is_censored(endpoint, a, b, level=0):
    if isinstance(endpoint, w.Categories):
        return any(is_censored(each, a, b) for each in within(endpoint, a, b, level))
    if isinstance(endpoint, w.TimeToEvent):
        horizon = exact(endpoint.horizon or 10**6)
        fates = [first_event(endpoint, patient) for patient in (a, b)]
        return any(
            status not in (1, endpoint.competing) and time < horizon for time, status in fates
        )
    if isinstance(endpoint, w.RecurrentEvents) and endpoint.horizon:
        ends = [history(endpoint, endpoint.times, patient)[1] for patient in (a, b)]
        return min(ends) < exact(endpoint.horizon)
    return False


@quiet
@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("in_one_pass", [False, True])
def test_the_causes_are_those_of_a_loop_over_pairs(tiny_blocks, monkeypatch, in_one_pass, seed):
    monkeypatch.setattr(CROSSOVERS, "fewest_counts_of_ties", 1 if in_one_pass else 100)
    monkeypatch.setattr(bit_masks, "TIED_ROWS", 7)
    data, endpoints = random_trial(np.random.default_rng(seed), 30, 3)
    data["site"] = data.groupby("arm").cumcount() % (1 + seed % 2)
    tiers = [(e, k) for e in endpoints for k in range(3 if isinstance(e, w.Categories) else 1)]
    tied = np.abs(tier_matrices(endpoints, data)).cumsum(axis=0) == 0
    rows, expected = data.to_dict("records"), np.zeros((len(tiers), 3), int)
    for t, i, j in np.argwhere(tied):
        (endpoint, level), a, b = tiers[t], rows[i], rows[j]
        if a["arm"] and not b["arm"] and a["site"] == b["site"]:
            pair = endpoint, a, b, level
            expected[t, 2 if lacks(*pair) else int(is_censored(*pair))] += 1
    results = w.WinRatioTest(endpoints, strata="site").fit(data, "arm")
    assert results.tiers[CAUSES].to_numpy().tolist() == expected.tolist()


@quiet
def test_a_long_diary_whose_ties_persist_is_counted_in_one_pass(monkeypatch):
    rng = np.random.default_rng(0)
    diary = np.where(rng.random((300, 40)) < 0.1, np.nan, rng.random((300, 40)) < 0.01)
    results = w.WinRatioTest().fit(diary, np.arange(300) % 2)
    monkeypatch.delattr(PatientCounts, "tied_outside")
    gaps = diary[1::2, None] - diary[None, ::2]
    is_tied = (np.abs(gaps) == 1).cumsum(axis=2) == 0
    expected = (is_tied & np.isnan(gaps)).sum(axis=(0, 1))
    assert results.tiers["tied_missing"].tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("horizon", "equal", "censored"),
    [(None, [8, 0], [28423, 22270]), (1826.5, [29928, 22272], [2254, 1944])],
)
def test_they_are_buysetests_neutral_and_uninformative_pairs(colon, horizon, equal, censored):
    """BuyseTest 3.3.3, with scoring.rule = "Gehan"."""
    endpoints = [w.TimeToEvent(f"{e}_time", e, horizon=horizon) for e in ("death", "recurrence")]
    results = w.WinRatioTest(endpoints, treatment="Lev+5FU", control="Obs").fit(colon, "arm")
    assert results.tiers[CAUSES].T.to_numpy().tolist() == [equal, censored, [0, 0]]
    for text in (str(results.summary(full=True)), w.report(results).as_text()):
        assert f"{censored[1]:,} ({censored[1] / results.n_pairs:.1%})" in text


@quiet
def test_they_are_plain_under_weights_within_sets_and_means_over_tables():
    data = make(0, 60).assign(y=lambda X: X["y"].mask(X["a"] > 1), pair=np.arange(60) // 2)
    other = data.assign(y=data["y"].mask(data["b"] > 1))

    def causes(X, weights=None, **options):
        return w.WinRatioTest(ENDPOINTS, **options).fit(X, "arm", weights).tiers[CAUSES]

    pd.testing.assert_frame_equal(causes(data, "weight"), causes(data))
    pd.testing.assert_frame_equal(causes(data, censoring="ipcw"), causes(data))
    pd.testing.assert_frame_equal(causes(data, matched="pair"), causes(data, strata="pair"))
    pd.testing.assert_frame_equal(causes([data, other]), (causes(data) + causes(other)) / 2)


@quiet
def test_each_arm_has_its_losses_and_its_median_follow_up():
    data = make(0, 200)
    results = w.WinRatioTest(ENDPOINTS[:1]).fit(data, "arm")
    treated = data[data["arm"] == 1]
    n_lost, median = len(treated.query("e == 0 and t < 8")), treated["t"].clip(upper=8).median()
    for table in (results.summary(full=True).tables[3], w.report(results).tables[2]):
        *_, follow_up, _, _, lost = table.lines
        assert follow_up[1] == f"{median:g}"
        assert lost[:2] == ["Lost before the horizon, on t", f"{n_lost} patients ({n_lost:.1f}%)"]
