import _thread
import contextlib
import io
import pickle
import signal
import sys
import threading
import time
from types import SimpleNamespace

import joblib
import numpy as np
import pandas as pd
import pytest
from definitions.naive import random_trial, tier_matrices
from distributed import Client
from hypothesis import given
from hypothesis import strategies as st

from winratio import (
    Continuous,
    Custom,
    LastCommonVisit,
    RecurrentEvents,
    TimeToEvent,
    WinDifferenceTest,
    WinRatioTest,
    WinRegression,
)
from winratio._base import parallel
from winratio._core import peron as peron
from winratio._core.counting import patient_counts
from winratio._core.counting.crossovers import CROSSOVERS
from winratio._core.counting.sorted_prefixes import Prefixes, stable_order
from winratio.datasets import make_heart_failure_trial

pytestmark = pytest.mark.filterwarnings("ignore::winratio.WinRatioWarning")
seeds = st.integers(0, 2**32)


def check_against_naive(seed, size, n_tiers, general, stratified=False, n_jobs=None):
    rng = np.random.default_rng(seed)
    data, endpoints = random_trial(rng, size, n_tiers, general)
    data["site"] = rng.integers(0, 4, size) * stratified
    data.loc[[data["arm"].idxmax(), data["arm"].idxmin()], "site"] = 0
    data = data[data.groupby("site")["arm"].transform("nunique") == 2]
    arm, weights = data["arm"].to_numpy(), rng.uniform(0.2, 3, len(data))
    expected = tier_matrices(endpoints, data, "site")
    test = WinDifferenceTest(endpoints, strata="site", strata_weights="pairs", n_jobs=n_jobs)
    results = test.fit(data, "arm", weights)

    np.testing.assert_array_equal(results.scores, expected.sum(axis=(0, 2)))
    counts = results._analysis.counts.counts
    decided = np.stack([expected == 1, expected == -1], axis=1)
    np.testing.assert_array_equal(counts.across(), (decided * (arm[:, None] != arm)).sum(axis=3))
    np.testing.assert_array_equal(counts.within(), (decided * (arm[:, None] == arm)).sum(axis=3))
    np.testing.assert_array_equal(results.U, expected.sum(axis=0))
    cross = decided[:, :, arm][..., ~arm]
    np.testing.assert_array_equal(results.tiers[["wins", "losses"]], cross.sum(axis=(2, 3)))
    weights /= (
        pd.Series(weights).groupby([data["site"].to_numpy(), arm]).transform("mean").to_numpy()
    )
    weighted = (cross * np.outer(weights[arm], weights[~arm])).sum(axis=(0, 2, 3))
    np.testing.assert_allclose(results.moments.mean, weighted, rtol=1e-12)


@given(seeds, st.integers(2, 30), st.integers(1, 5), st.booleans())
def test_counts_equal_a_double_loop(seed, size, n_tiers, stratified):
    check_against_naive(seed, size, n_tiers, True, stratified)


@pytest.mark.parametrize("seed", range(120))
def test_splitting_equals_a_double_loop(tiny_blocks, seed):
    n_jobs = 3 if seed % 7 == 0 else None
    check_against_naive(seed, 45, 1 + seed % 5, seed % 2 == 0, seed % 3 == 0, n_jobs)


@pytest.mark.parametrize("seed", range(4))
def test_masks_of_several_words_equal_a_double_loop(monkeypatch, seed):
    monkeypatch.setattr(CROSSOVERS, "pairwise", 0)
    check_against_naive(seed, 200, 3, seed % 2 == 0)


@pytest.mark.parametrize("n_treated", [255, 256, 511, 800])
def test_counts_of_single_pairs_do_not_overflow_a_byte(n_treated):
    treated = np.arange(n_treated + 520) < n_treated
    results = WinRatioTest().fit(treated[:, None].astype(float), treated)
    assert results.wins == n_treated * 520
    assert results.scores.tolist() == np.where(treated, 520, -n_treated).tolist()


@pytest.mark.parametrize("seed", range(6))
def test_large_counts_equal_the_outcome_matrix(seed):
    data, endpoints = random_trial(np.random.default_rng(seed), 6000, 2 + seed % 3, seed == 5)
    results = WinRatioTest(endpoints).fit(data, "arm")
    U, arm = results.U, data["arm"].to_numpy()
    np.testing.assert_array_equal(results.scores, U.sum(axis=1))
    cross = U[arm][:, ~arm]
    assert (results.wins, results.losses) == ((cross == 1).sum(), (cross == -1).sum())


@pytest.mark.parametrize("size", [1, 2, 31, 32, 33, 63, 64, 65, 1023, 1024, 1025, 32768, 40000])
@pytest.mark.parametrize("overlap", [0, CROSSOVERS.overlap])
def test_shared_prefixes_equal_set_intersections(monkeypatch, size, overlap):
    monkeypatch.setattr(CROSSOVERS, "overlap", overlap)
    rng = np.random.default_rng(size)
    one, other = (
        Prefixes(rng.permutation(size), np.r_[0, size, size, rng.integers(0, size + 1, 20)])
        for _ in range(2)
    )
    expected = [
        len(set(one.order[:a]) & set(other.order[:b]))
        for a, b in zip(one.reach, other.reach, strict=True)
    ]
    assert one.shared(other).tolist() == expected
    weights = rng.integers(0, 2**40, size)
    expected = [
        weights[np.intersect1d(one.order[:a], other.order[:b])].sum()
        for a, b in zip(one.reach, other.reach, strict=True)
    ]
    assert one.shared(other, weights).tolist() == expected


def test_matched_sets_counted_pair_by_pair_equal_the_splitting(monkeypatch):
    monkeypatch.setattr(CROSSOVERS, "pairwise", 0)
    rng = np.random.default_rng(8)
    data, endpoints = random_trial(rng, 400, 5)
    data["set"], data["arm"] = rng.integers(0, 50, 400), rng.random(400) < 0.5
    test, weights = WinRatioTest(endpoints, matched="set"), rng.random(400) + 0.1
    listed = test.fit(data, "arm", weights)
    monkeypatch.setattr(CROSSOVERS, "small_sets", 0)
    split = test.fit(data, "arm", weights)
    pd.testing.assert_frame_equal(listed.tiers, split.tiers, rtol=1e-11)
    pd.testing.assert_series_equal(listed.scores, split.scores)


def test_threads_change_no_bit_of_a_weighted_result(tiny_blocks):
    rng = np.random.default_rng(3)
    data, endpoints = random_trial(rng, 120, 3)
    weights = rng.random(120)
    one, *others = (
        WinRatioTest(endpoints, n_jobs=n).fit(data, "arm", weights) for n in (1, 2, 5, -1)
    )
    for other in others:
        pd.testing.assert_frame_equal(other.tiers, one.tiers, check_exact=True)


def test_interval_tiers_spare_a_custom_tier_the_pairs_that_they_decide():
    asked = []

    def compare(a, b):
        asked.append(np.broadcast(a[1], b[1]).size)
        return np.sign(a[1] - b[1])

    data = np.random.default_rng(0).normal(size=(5000, 2))
    WinRatioTest([Continuous(0, margin=0.01), Custom(compare, [1])]).fit(data, np.arange(5000) % 2)
    assert 0 < sum(asked) < 5000**2 / 10


@pytest.mark.parametrize(
    ("options", "weights"),
    [({}, np.linspace(1, 2, 300)), ({"censoring": "ipcw"}, None), ({"propensity": "age"}, None)],
)
def test_a_weighted_fit_counts_once(monkeypatch, options, weights):
    passes, count_wins = [], patient_counts.count_wins

    def counting(*arguments, **keywords):
        passes.append(arguments)
        return count_wins(*arguments, **keywords)

    monkeypatch.setattr(patient_counts, "count_wins", counting)
    trial = make_heart_failure_trial(300, random_state=0).assign(age=np.arange(300) % 41)
    test = WinRatioTest([TimeToEvent("death_time", "death", horizon=730), "kccq"], **options)
    test.fit(trial, "arm", weights).conf_int()
    assert len(passes) == 1


def test_sorted_input_with_many_tiers_needs_no_recursion(tiny_blocks):
    data = np.tile(np.arange(40)[:, None] // 20, sys.getrecursionlimit() // 2)
    results = WinRatioTest().fit(data, np.arange(40) % 2)
    assert (results.wins, results.losses, results.ties) == (100, 100, 200)


@pytest.fixture
def interruptible():
    """A shell starts a background job with SIGINT ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_an_interrupt_stops_every_thread(interruptible, n_jobs):
    calls, lock = [], threading.Lock()

    def compare(a, b):
        with lock:
            calls.append(1)
            if len(calls) == 3:
                _thread.interrupt_main()
        time.sleep(0.002)
        return np.sign(a[0] - b[0])

    test = WinRatioTest([Custom(compare, [0])], n_jobs=n_jobs)
    with pytest.raises(KeyboardInterrupt):
        test.fit(np.arange(30_000)[:, None], np.arange(30_000) % 2)
    for _ in range(2):
        before = len(calls)
        time.sleep(0.5)
    assert len(calls) == before < 1000  # A whole fit makes 7,080.
    assert not hasattr(test, "results_")


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("progress", "place", "delay", "shows"),
    [
        ("auto", "terminal", 0, True),
        ("auto", "notebook", 0, True),
        ("auto", "terminal", 1000, False),
        ("auto", "file", 0, False),
        (True, "file", 1000, True),
        (False, "terminal", 0, False),
    ],
)
def test_progress_bar(monkeypatch, colon, colon_test, progress, place, delay, shows):
    monkeypatch.setattr(CROSSOVERS, "pairwise", 0)
    stream = Terminal() if place == "terminal" else io.StringIO()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(parallel, "_SECONDS_BEFORE_SHOWING", delay)
    if place == "notebook":
        shell = SimpleNamespace(kernel=object())
        monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    colon_test.set_params(progress=progress).fit(colon, "arm")
    assert ("Comparing patients" in stream.getvalue()) == shows


def test_size_limits():
    with pytest.raises(ValueError, match="At most 10,000,000 patients"):
        WinRatioTest().fit(np.zeros((10_000_001, 1), np.int8), np.zeros(10_000_001, bool))
    arms = np.arange(20_001) % 2
    with pytest.raises(ValueError, match="at most 20,000 patients"):
        WinRatioTest("precomputed").fit(np.broadcast_to(np.int8(0), (20_001, 20_001)), arms)
    results = WinRatioTest().fit(np.arange(20_001)[:, None], arms)
    with pytest.raises(ValueError, match="U is limited to 20,000 patients"):
        _ = results.U
    with pytest.raises(ValueError, match="limited to 20,000 patients"):
        results.resample()


@pytest.mark.parametrize("span", [9, 2**16, 2**16 + 1, 2**24, 2**24 + 1, 2**32])
def test_the_radix_sort_equals_numpys(span):
    rng = np.random.default_rng(span)
    keys = np.append(rng.integers(0, span, 3000), [span - 1, 0])
    np.testing.assert_array_equal(stable_order(keys, span), keys.argsort(kind="stable"))


@pytest.mark.parametrize("tiebreak", [None, "first", "last"])
def test_recurrent_events_in_pieces_equal_their_scores(tiebreak):
    data = make_heart_failure_trial(3000, 0)
    data.at[5, "hosp_times"] = list(np.linspace(0, data.at[5, "death_time"], 200))
    endpoint = RecurrentEvents("hosp_times", follow_up="death_time", tiebreak=tiebreak, horizon=900)
    results = WinRatioTest([endpoint, "kccq"]).fit(data, "arm")
    np.testing.assert_array_equal(results.scores, results.U.sum(axis=1))


def test_what_is_counted_later_is_what_would_have_been_counted_at_once():
    rng = np.random.default_rng(5)
    data, endpoints = random_trial(rng, 60, 6, general=False)
    data["x"], data["times"] = rng.random(60), [[0.5] * k for k in rng.integers(0, 3, 60)]
    test = WinRatioTest([RecurrentEvents("times", follow_up="end"), *endpoints, "x"])
    data["end"], weights = 1 + data["x"], rng.uniform(1, 2, 60)
    expected = test.fit(data, "arm", weights)
    scores, text = expected.scores, str(expected.summary())
    results = test.fit(data, "arm", weights)
    stored = pickle.dumps(results)
    for times in data["times"]:
        times.clear()
    for name in data.select_dtypes(["number", "bool"]):
        data.loc[:, name] = data[name].to_numpy()[::-1]
    weights[:] = 1
    for late in (results, pickle.loads(stored)):
        pd.testing.assert_series_equal(late.scores, scores)
        assert str(late.summary()) == text


@pytest.mark.parametrize("backend", ["threading", "loky", "multiprocessing", "dask"])
def test_every_back_end_gives_identical_results(monkeypatch, backend):
    monkeypatch.setattr(parallel, "THREADS_FROM", 0)
    monkeypatch.setattr(CROSSOVERS, "pairwise", 0)
    monkeypatch.setattr(peron, "PAIRS_A_TASK", 20_000)
    data, death = make_heart_failure_trial(600, 0), TimeToEvent("death_time", "death")
    endpoints = [death, RecurrentEvents("hosp_times", follow_up="death_time"), "kccq"]

    def fit_all():
        weighted = WinRatioTest(endpoints).fit(data, "arm", np.linspace(1, 2, 600))
        return [
            weighted.tiers,
            weighted.scores.to_frame(),
            WinRatioTest([death, "kccq"], censoring="peron").fit(data, "arm").tiers,
            WinRegression(endpoints, covariates=["diabetes"]).fit(data, "arm").summary_frame(),
        ]

    expected = fit_all()
    with contextlib.ExitStack() as stack:
        if backend == "dask":
            stack.enter_context(Client(n_workers=2, dashboard_address="127.0.0.1:0"))
        stack.enter_context(joblib.parallel_config(backend=backend, n_jobs=2))
        for found, table in zip(fit_all(), expected, strict=True):
            pd.testing.assert_frame_equal(found, table, check_exact=True)


@pytest.mark.parametrize("most_pairs", [0, 3000, 600_000])
def test_strata_counted_apart_equal_the_matrix(monkeypatch, most_pairs):
    monkeypatch.setattr(CROSSOVERS, "pairwise", most_pairs)
    trial = make_heart_failure_trial(400, random_state=0)
    trial = trial.assign(site=np.arange(400) ** 2 // 60_000, early=np.roll(trial["kccq"], 1))
    endpoints = [
        TimeToEvent("death_time", event="death"),
        RecurrentEvents("hosp_times", follow_up="death_time"),
        LastCommonVisit(["early", "kccq"], margin=5),
    ]
    results = WinRatioTest(endpoints, strata="site").fit(trial, "arm")
    assert results.scores.tolist() == results.U.sum(axis=1).tolist()
    pairs = results.pairs().query("outcome == 0")
    seen = trial[["early", "kccq"]].notna().to_numpy()
    lacking = ~(seen[pairs["treated"]] & seen[pairs["control"]]).any(axis=1)
    assert results.tiers["tied_missing"].tolist() == [0, 0, lacking.sum()]
