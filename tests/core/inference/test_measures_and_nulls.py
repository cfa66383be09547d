"""Formulas of the inference, each against a value that is worked out in another way."""

import numpy as np
import pytest
from helpers import quiet
from numpy.testing import assert_allclose
from scipy import sparse, stats
from small_trial import make

from winratio import (
    WinDifferenceTest,
    WinOddsTest,
    WinProbabilityTest,
    WinRatioTest,
    WinRatioWarning,
)
from winratio._core.inference.normal import normal_score
from winratio._core.influence.clusters import _sum_of_squares, correction
from winratio._core.influence.effective_size import standard_moments

DATA = make(3, 300)


def test_the_bounded_measures_are_the_win_odds_on_another_scale():
    odds = WinOddsTest(["y"], null=0.8).fit(DATA, "arm")
    ends = np.array(odds.conf_int())
    difference = WinDifferenceTest(["y"], null=-0.2 / 1.8, transform=True).fit(DATA, "arm")
    probability = WinProbabilityTest(["y"], null=0.8 / 1.8).fit(DATA, "arm")
    assert_allclose(difference.conf_int(), (ends - 1) / (ends + 1))
    assert_allclose(probability.conf_int(), ends / (ends + 1))
    assert_allclose([difference.pvalue, probability.pvalue], odds.pvalue)


@quiet
@pytest.mark.parametrize("method", ["bootstrap", "permutation"])
def test_the_win_probability_has_half_the_error_of_the_difference(method):
    difference = WinDifferenceTest(["y"], method=method).fit(DATA, "arm")
    probability = WinProbabilityTest(["y"], method=method).fit(DATA, "arm")
    assert probability.std_error == pytest.approx(difference.std_error / 2)


@quiet
def test_the_end_of_an_interval_has_the_pvalue_alpha():
    rng = np.random.default_rng(0)
    tables = [DATA.assign(y=DATA["y"].mask(DATA.index < 90, rng.normal(size=300))) for _ in "abcd"]
    for given in (DATA, tables):
        low = WinRatioTest(["y"]).fit(given, "arm").conf_int(0.1).low
        against_it = WinRatioTest(["y"], null=low, alternative="greater").fit(given, "arm")
        assert against_it.pvalue == pytest.approx(0.05)


@pytest.mark.parametrize("t", [-3.0, 1.5])
def test_a_normal_score_has_the_tail_of_its_t(t):
    assert stats.norm.cdf(normal_score(t, 6)) == pytest.approx(stats.t.cdf(t, 6))


@pytest.mark.parametrize("shape", [(3, 5), (7, 2)])
def test_the_sum_of_squares_behind_the_clusters_degrees_of_freedom(shape):
    rng = np.random.default_rng(0)
    F, Z = rng.normal(size=shape), rng.normal(size=shape[::-1])
    found = _sum_of_squares(sparse.csr_array(F), sparse.csr_array(Z))
    assert found == pytest.approx(((F @ Z + (F @ Z).T) ** 2).sum())


def test_equal_clusters_show_all_but_one_part_of_their_variance():
    clusters, arms = np.arange(80) // 10, np.arange(80) // 40
    found = correction(clusters, arms, np.ones(80), None, None)
    assert (found.variance_share, found.df) == pytest.approx((3 / 4, 6))


def test_the_moments_behind_the_effective_size_are_scipys():
    values = np.random.default_rng(0).exponential(size=50)
    found = standard_moments(values - values.mean(), np.full(50, 1 / 50))
    assert found == pytest.approx((stats.skew(values), stats.kurtosis(values, fisher=False)))


def test_an_imbalance_is_measured_in_its_permutation_standard_error():
    data = DATA.assign(a=DATA["a"] + DATA["arm"])
    treated, controls = (data.loc[data["arm"] == arm, "a"] for arm in (1, 0))
    std_error = data["a"].std() * np.sqrt(1 / len(treated) + 1 / len(controls))
    z = (treated.mean() - controls.mean()) / std_error
    with pytest.warns(WinRatioWarning, match=f"by {z:.1f} standard errors"):
        WinRatioTest(["y"], covariates=["a"]).fit(data, "arm")
