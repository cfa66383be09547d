from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from definitions.naive import all_outcomes, assert_moments, random_skew
from helpers import few_units

from winratio import WinDifferenceTest, exact_moments

PAPER = [[0, -1, 0, 0, 1], [1, 0, 1, 0, -1], [0, -1, 0, 1, 0], [0, 0, -1, 0, -1], [-1, 1, 0, 1, 0]]


@pytest.mark.parametrize(
    ("method", "mean", "cov"),
    [
        ("permutation", [1.8, 1.8], [[0.76, -0.24], [-0.24, 0.56]]),
        ("bootstrap", [2, 1], np.array([[10, -1], [-1, 9]]) / 6),
        ("pooled-bootstrap", [1.6, 0.8], [[1.728, 0.064], [0.064, 1.312]]),
    ],
)
def test_the_papers_example(method, mean, cov):
    moments = exact_moments(PAPER, [1, 1, 0, 0, 0], method)
    np.testing.assert_allclose(moments.mean, mean, rtol=1e-14)
    np.testing.assert_allclose(moments.cov, cov, rtol=1e-14)


@pytest.mark.parametrize(
    ("method", "size"),
    [
        (method, size)
        for method, most in (("permutation", 9), ("bootstrap", 6), ("pooled-bootstrap", 5))
        for size in range(2, most + 1)
    ],
)
def test_moments_equal_full_enumeration(method, size):
    rng = np.random.default_rng(size)
    for m in list(range(1, size)) * 2:
        U, arms = random_skew(rng, size), rng.permutation(np.arange(size) < m)
        assert_moments(exact_moments(U, arms, method), all_outcomes(U, arms, method))


@pytest.mark.parametrize("method", ["permutation", "bootstrap"])
@few_units
def test_a_precomputed_fit_has_the_same_moments_and_leaves_out_a_third_arm(method):
    U, arms = random_skew(np.random.default_rng(1), 8), np.array(list("abcabcab"))
    results = WinDifferenceTest("precomputed", treatment="a", control="b", method=method).fit(
        U, arms
    )
    kept = U[np.ix_(arms != "c", arms != "c")]
    assert_moments(results.moments, all_outcomes(kept, arms[arms != "c"] == "a", method))
    np.testing.assert_array_equal(results.U, kept)


def test_moments_are_exact_where_int64_overflows():
    m, n = 90_001, 160_000
    size = m + n
    arms = np.random.default_rng(0).permutation(np.arange(size) < m)
    results = WinDifferenceTest(method="permutation").fit(np.arange(size)[:, None], arms)
    assert (size * (size - 1) // 2) ** 2 > 2**63
    # Mann and Whitney's variance. With no ties, losses are mn less the wins.
    variance = float(Fraction(m * n * (size + 1), 12))
    assert results.moments.cov.tolist() == [[variance, -variance], [-variance, variance]]
    assert results.moments.mean.tolist() == [m * n / 2] * 2


@few_units
def test_bootstrap_variance_is_exact_when_one_pair_in_billions_is_lost():
    m = 150_000
    values = np.r_[0, np.full(m - 1, 2), 1, np.full(m - 1, -1)]
    results = WinDifferenceTest().fit(values[:, None], np.arange(2 * m) < m)
    assert (results.wins, results.losses) == (m * m - 1, 1)
    # The losses are a product of two independent Binomial(m, 1/m) counts.
    variance = float((2 - Fraction(1, m)) ** 2 - 1)
    assert results.moments.cov.tolist() == [[variance, -variance], [-variance, variance]]


@pytest.mark.parametrize(
    ("U", "arms", "method", "message"),
    [
        ([[0, 1], [1, 0]], [1, 0], "permutation", r"not skew.*\[0, 1\]"),
        ([[1, 1], [-1, 0]], [1, 0], "permutation", r"not skew.*\[0, 0\]"),
        ([[0, 2], [-2, 0]], [1, 0], "permutation", "only -1, 0 and 1.* is 2"),
        ([[0, np.nan], [np.nan, 0]], [1, 0], "permutation", "only -1, 0 and 1.* is nan"),
        ([[0, 1, 0], [-1, 0, 0]], [1, 0], "permutation", "square"),
        (pd.DataFrame(0, ["a", "b"], ["b", "a"]), [1, 0], "permutation", "in another order"),
        (PAPER, [1, 0], "permutation", "lengths differ"),
        (PAPER, [1, 1, 1, 1, 1], "permutation", "one arm"),
        (PAPER, [1, 1, 2, 2, 2], "permutation", "value 2 in arms"),
        (PAPER, [1, 1, 0, 0, 0], "jackknife", "method must be one of"),
    ],
)
def test_bad_input(U, arms, method, message):
    with pytest.raises(ValueError, match=message):
        exact_moments(U, arms, method)
