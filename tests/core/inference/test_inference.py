import numpy as np
import pandas as pd
import pytest
from definitions.naive import random_trial
from helpers import few_units
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from winratio import WinDifferenceTest, WinOddsTest, WinRatioTest, WinRatioWarning

ESTIMATORS = [WinRatioTest, WinDifferenceTest, WinOddsTest]
METHODS = ["bootstrap", "permutation", "u-statistic"]
quiet = pytest.mark.filterwarnings("ignore::winratio.WinRatioWarning")


def fit(estimator, treated, controls, **options):
    arms = [1] * len(treated) + [0] * len(controls)
    return estimator(**options).fit(np.r_[treated, controls][:, None], arms)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("distinct", [5, 10**6])
def test_permutation_pvalue_equals_mann_whitney(estimator, alternative, distinct):
    x, y = np.split(np.random.default_rng(0).integers(0, distinct, 70), [30])
    expected = stats.mannwhitneyu(
        x, y, use_continuity=False, alternative=alternative, method="asymptotic"
    )
    results = fit(estimator, x, y, method="permutation", alternative=alternative)
    assert results.pvalue == pytest.approx(expected.pvalue, rel=1e-12)
    under_bootstrap = fit(estimator, x, y, alternative=alternative).finkelstein_schoenfeld
    assert under_bootstrap.pvalue == pytest.approx(expected.pvalue, rel=1e-12)


def test_finkelstein_schoenfelds_own_formula(colon, colon_test):
    results = colon_test.fit(colon, "arm")
    scores, test = results.scores, results.finkelstein_schoenfeld
    assert test.statistic == scores[colon["arm"] == "Lev+5FU"].sum() == 43718 - 29772
    assert test.variance == pytest.approx(304 * 315 / (619 * 618) * (scores**2).sum(), rel=1e-13)


def test_permutation_std_error_is_pococks(colon, colon_test):
    for estimator in (WinRatioTest, WinOddsTest):
        results = estimator(**colon_test.get_params() | {"method": "permutation"}).fit(colon, "arm")
        expected = np.log(results.estimate) / results.finkelstein_schoenfeld.z
        assert results.std_error == pytest.approx(expected, rel=1e-12)
    even = fit(WinRatioTest, [1, 4], [2, 3], method="permutation")
    assert even.std_error == pytest.approx(even.finkelstein_schoenfeld.variance**0.5 / 2)


@pytest.mark.parametrize("method", ["bootstrap", "u-statistic"])
def test_win_odds_is_a_function_of_the_difference(colon, colon_test, method):
    frame = colon_test.set_params(method=method).fit(colon, "arm").summary_frame()
    d, error = frame.loc["win difference", ["estimate", "std_error"]]
    assert frame.loc["win odds", "estimate"] == pytest.approx((1 + d) / (1 - d), rel=1e-12)
    assert frame.loc["win odds", "std_error"] == pytest.approx(2 * error / (1 - d * d), rel=1e-12)


@quiet
@given(st.integers(0, 2**32), st.sampled_from(METHODS))
def test_swapping_arms_inverts_and_shuffling_changes_nothing(seed, method):
    rng = np.random.default_rng(seed)
    data, endpoints = random_trial(rng, 25, 3)
    test = WinRatioTest(endpoints, method=method)
    results, shuffled = test.fit(data, "arm"), test.fit(data.sample(frac=1, random_state=1), "arm")
    swapped = test.fit(data, ~data["arm"])
    pd.testing.assert_frame_equal(shuffled.tiers, results.tiers, check_exact=True)
    pd.testing.assert_series_equal(shuffled.scores.sort_index(), results.scores)
    assert (swapped.wins, swapped.losses) == (results.losses, results.wins)
    np.testing.assert_allclose(swapped.pvalue, results.pvalue, rtol=1e-10)
    np.testing.assert_allclose(
        np.divide(1, swapped.conf_int()), results.conf_int()[::-1], rtol=1e-10
    )


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("method", METHODS)
def test_the_interval_and_the_pvalue_agree(colon, colon_test, estimator, method):
    test = estimator(**colon_test.get_params() | {"method": method})
    results = test.fit(colon, "arm")
    null = 0 if estimator is WinDifferenceTest else 1
    assert results.conf_int(results.pvalue).low == pytest.approx(null, abs=1e-12)
    greater, less = (
        test.set_params(alternative=side).fit(colon, "arm") for side in ("greater", "less")
    )
    assert greater.pvalue == pytest.approx(results.pvalue / 2) == pytest.approx(1 - less.pvalue)
    assert greater.conf_int() == results.conf_int()


def test_tiers_are_the_hierarchy_cut_off(colon, colon_test):
    tiers = colon_test.fit(colon, "arm").tiers
    first = colon_test.set_params(endpoints=colon_test.endpoints[:1]).fit(colon, "arm")
    expected = [first.ties, first.estimate, *first.conf_int(), first.pvalue]
    assert tiers.iloc[0][["ties", "estimate", "low", "high", "pvalue"]].tolist() == expected


@pytest.mark.parametrize("method", METHODS)
def test_no_losses(method):
    with pytest.warns(WinRatioWarning, match="no losses.*permutation") as caught:
        results = fit(WinRatioTest, [2, 3, 4], [1, 2, 2], method=method)
    assert caught[0].filename == __file__
    assert results.estimate == np.inf
    assert np.isnan([results.std_error, *results.conf_int()]).all()
    expected = results.finkelstein_schoenfeld.pvalue if method == "permutation" else np.nan
    np.testing.assert_equal(results.pvalue, expected)
    assert np.isfinite(results.summary_frame().loc["win odds"]).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("estimator", "estimate"), list(zip(ESTIMATORS, [np.nan, 0, 1], strict=True))
)
def test_only_ties(estimator, estimate, method):
    with pytest.warns(WinRatioWarning, match="Every pair is tied"):
        results = fit(estimator, [1, 1], [1, 1, 1], method=method)
    np.testing.assert_equal(results.estimate, estimate)
    np.testing.assert_equal(results.pvalue, 1 if method == "permutation" else np.nan)
    assert np.isnan(results.conf_int()).all()
    assert "Every pair is tied" in results.summary().as_text()


@pytest.mark.parametrize("weights", [None, [0.1, 0.7, 0.3, 0.9, 1.3, 0.2]])
@pytest.mark.parametrize("method", ["bootstrap", "u-statistic"])
@pytest.mark.parametrize(
    ("estimator", "estimate"), list(zip(ESTIMATORS, [np.inf, 1, np.inf], strict=True))
)
def test_complete_separation(estimator, estimate, method, weights):
    with pytest.warns(WinRatioWarning, match="complete separation"):
        results = estimator(method=method).fit(np.arange(6)[:, None], [0, 0, 0, 1, 1, 1], weights)
    assert results.estimate == estimate
    assert np.isnan([results.pvalue, *results.conf_int()]).all()


@few_units
def test_the_permutation_interval_of_a_difference_is_clipped():
    results = fit(WinDifferenceTest, [4, 5, 6], [1, 2, 3], method="permutation")
    assert results.conf_int().low < results.conf_int().high == 1


def test_a_tiny_pvalue_is_not_zero():
    x = np.arange(5000)
    results = fit(WinRatioTest, x + 3000, x)
    assert 0 < results.pvalue < 1e-300
    assert "<1e-300" in results.summary().as_text()


def test_an_undefined_row_of_the_tiers_is_explained_with_no_alarm():
    results = WinRatioTest().fit([[0, 1], [0, 4], [0, 2], [0, 3]], [1, 1, 0, 0])
    assert results.tiers["estimate"].isna().tolist() == [True, False]
    assert "cut off after '0': Every pair is tied" in results.tiers.attrs["notes"][-1]


@pytest.mark.parametrize("alpha", [0, 1, 95, "0.05"])
def test_bad_alpha(alpha):
    with pytest.raises(ValueError, match="alpha must lie between 0 and 1"):
        fit(WinRatioTest, [1, 4], [2, 3]).summary(alpha)
