import numpy as np
import pandas as pd
import pytest
from definitions.naive import (
    STRATA_WEIGHTS,
    all_outcomes,
    all_stratified_outcomes,
    from_matrix,
    random_skew,
)
from helpers import few_units
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from winratio import (
    Custom,
    RecurrentEvents,
    TimeToEvent,
    WinDifferenceTest,
    WinRatioTest,
    WinRatioWarning,
)
from winratio.datasets import make_heart_failure_trial

quiet = pytest.mark.filterwarnings("ignore::winratio.WinRatioWarning")
ALTERNATIVES = ["two-sided", "greater", "less"]


def share_as_extreme(outcomes, observed, alternative):
    drawn, observed = np.round(outcomes[:, 0] - outcomes[:, 1], 9), round(observed, 9)
    extreme = {
        "two-sided": abs(drawn) >= abs(observed),
        "greater": drawn >= observed,
        "less": drawn <= observed,
    }
    return extreme[alternative].mean()


@quiet
@given(st.integers(0, 2**32), st.integers(1, 6), st.integers(1, 6), st.sampled_from(ALTERNATIVES))
def test_exact_pvalue_equals_enumeration(seed, m, n, alternative):
    U, arms = random_skew(np.random.default_rng(seed), m + n), np.arange(m + n) < m
    results = WinRatioTest("precomputed", alternative=alternative).fit(U, arms)
    expected = share_as_extreme(all_outcomes(U, arms, "permutation"), U[:m].sum(), alternative)
    assert results.exact_pvalue() == pytest.approx(expected, rel=1e-12)


@quiet
@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("weights", STRATA_WEIGHTS)
@pytest.mark.parametrize("design", ["strata", "matched"])
def test_exact_pvalue_equals_enumeration_within_strata(design, weights, alternative):
    U = random_skew(np.random.default_rng(4), 14)
    arms, groups = (
        np.array([1, 0, 0, 1, 1, 1, 0, 0, 1, 0, 1, 0, 0, 0]),
        np.repeat([0, 1, 2, 3], [3, 5, 2, 4]),
    )
    test = WinRatioTest(
        [from_matrix(U)], alternative=alternative, strata_weights=weights, **{design: "group"}
    )
    results = test.fit(pd.DataFrame({"patient": range(14), "group": groups}), arms)
    outcomes = all_stratified_outcomes(U, arms, groups, "permutation", STRATA_WEIGHTS[weights])
    expected = share_as_extreme(outcomes, results.finkelstein_schoenfeld.statistic, alternative)
    assert results.exact_pvalue() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize(("m", "n"), [(25, 20), (3, 60)])
@few_units
def test_exact_pvalue_equals_scipy(m, n, alternative):
    x = np.random.default_rng(0).normal(size=m + n) + 0.8 * (np.arange(m + n) < m)
    results = WinRatioTest(alternative=alternative).fit(x[:, None], np.arange(m + n) < m)
    expected = stats.mannwhitneyu(x[:m], x[m:], alternative=alternative, method="exact").pvalue
    assert results.exact_pvalue() == pytest.approx(expected, rel=1e-10)


def test_exact_pvalue_of_many_pairs_is_the_sign_test_far_in_its_tail():
    x = np.column_stack([np.where(np.arange(2000) < 1400, 1, -1), np.zeros(2000)]).ravel()
    data = pd.DataFrame({"x": x, "pair": np.arange(4000) // 2})
    results = WinRatioTest(matched="pair").fit(data, [1, 0] * 2000)
    assert results.exact_pvalue() == pytest.approx(
        stats.binomtest(1400, 2000).pvalue, rel=1e-9, abs=0
    )


@quiet
def test_exact_pvalue_where_the_ratio_has_no_interval():
    results = WinRatioTest().fit(np.c_[[1, 2, 3, 5, 6, 7, 8, 9]], np.arange(8) < 3)
    assert results.exact_pvalue() == pytest.approx(2 / 56, rel=1e-13)
    assert "Exact permutation test: p = 0.0357" in " ".join(results.summary().as_text().split())


def test_exact_pvalue_refuses(colon, colon_test):
    with pytest.raises(ValueError, match=r"limited to 100,000 pairs.*resample"):
        WinRatioTest(["age"]).fit(colon, "sex").exact_pvalue()
    with pytest.raises(ValueError, match=r"sample_weight.*resample"):
        colon_test.fit(colon, "arm", "age").exact_pvalue()
    for weights in ("mantel-haenszel", {0: 1, 1: np.pi}):
        with pytest.raises(ValueError, match=r"lattice.*resample"):
            colon_test.set_params(strata="sex", strata_weights=weights).fit(
                colon, "arm"
            ).exact_pvalue()


@pytest.mark.parametrize(
    ("options", "weighted"),
    [
        ({"method": "permutation"}, False),
        ({"method": "permutation", "strata": "diabetes"}, False),
        ({"method": "permutation", "matched": "set"}, False),
        ({}, False),
        ({"strata": "diabetes"}, False),
        ({"matched": "set"}, False),
        ({"strata": "diabetes"}, True),
    ],
)
def test_the_draws_moments_approach_the_exact_ones(options, weighted):
    data = make_heart_failure_trial(120, 1).sort_values("arm").assign(set=np.arange(120) % 25)
    endpoints = [
        TimeToEvent("death_time", "death"),
        RecurrentEvents("hosp_times", follow_up="death_time"),
    ]
    weights = np.random.default_rng(0).uniform(0.5, 1.5, 120) if weighted else None
    results = WinRatioTest(endpoints, **options).fit(data, "arm", weights)
    draws = results.resample(20_000, random_state=0).draws
    np.testing.assert_allclose(draws[["wins", "losses", "ties"]].sum(axis=1), results.n_pairs)
    mean, cov = results.moments
    spread = np.sqrt(np.diag(cov))
    # Four and five Monte Carlo standard errors.
    assert (abs(draws[["wins", "losses"]].mean() - mean) < 4 * spread / 20_000**0.5).all()
    assert (abs(draws[["wins", "losses"]].cov() - cov) < 0.05 * np.outer(spread, spread)).all(
        axis=None
    )


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_resampled_pvalue_approaches_the_exact_one(alternative):
    test = WinRatioTest(["kccq"], method="permutation", strata="diabetes", alternative=alternative)
    results = test.fit(make_heart_failure_trial(24, 2), "arm")
    assert results.resample(40_000, 0).pvalue == pytest.approx(results.exact_pvalue(), abs=0.01)


def test_resampled_pvalue_is_never_zero_and_is_seeded():
    results = WinDifferenceTest(method="permutation").fit(
        np.arange(80)[:, None], np.arange(80) > 40
    )
    resamples = results.resample(99, 1)
    assert resamples.pvalue == 0.01
    assert resamples.draws.equals(results.resample(99, np.random.default_rng(1)).draws)
    with pytest.warns(WinRatioWarning, match="no percentile interval"):
        assert np.isnan(resamples.conf_int()).all()
    with pytest.raises(ValueError, match="n_resamples"):
        results.resample(0)


def test_percentile_interval(colon, colon_test):
    results = colon_test.fit(colon, "arm")
    resamples = results.resample(4000, 0)
    assert resamples.conf_int() == pytest.approx(results.conf_int(), rel=0.02)
    with pytest.warns(WinRatioWarning, match="no p-value"):
        assert np.isnan(resamples.pvalue)


@quiet
def test_percentile_intervals_of_tiny_trials():
    separated = WinDifferenceTest().fit(np.arange(6)[:, None], np.arange(6) > 2)
    assert np.isnan(separated.resample(99, 0).conf_int()).all()
    overlapping = WinRatioTest().fit(np.c_[[0, 1, 3, 2, 4, 5]], np.arange(6) > 2)
    low, high = overlapping.resample(999, 0).conf_int()
    assert 0 < low < high == np.inf


def test_more_draws_compare_no_more_pairs():
    asked = []

    def compare(a, b):
        asked.append(np.broadcast(a[0], b[0]).size)
        return np.sign(a[0] - b[0])

    results = WinRatioTest([Custom(compare, [0])]).fit(np.arange(300)[:, None], [0, 1] * 150)
    totals = []
    for n_resamples in (1, 15_000):
        asked.clear()
        results.resample(n_resamples)
        totals.append(sum(asked))
    assert totals[0] == totals[1]
