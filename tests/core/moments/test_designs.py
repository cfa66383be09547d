import itertools

import numpy as np
import pandas as pd
import pytest
from definitions.naive import (
    STRATA_WEIGHTS,
    all_stratified_outcomes,
    assert_moments,
    from_matrix,
    random_skew,
)
from helpers import few_units, quiet, words
from statsmodels.stats.meta_analysis import combine_effects

from winratio import WinDifferenceTest, WinRatioTest, WinRatioWarning

SMALL = pd.DataFrame(
    {"arm": [1, 0, 0, 1, 1, 0, 0, 1, 0], "group": list("aaabbbbcc"), "patient": range(9)}
)


def pairs(size):
    rng = np.random.default_rng(0)
    arm = np.arange(2 * size) % 2
    return pd.DataFrame({"arm": arm, "pair": np.arange(2 * size) // 2, "x": rng.poisson(2 + arm)})


@quiet
@pytest.mark.parametrize("weights", STRATA_WEIGHTS)
@pytest.mark.parametrize(
    ("design", "method"),
    [("strata", "permutation"), ("strata", "bootstrap"), ("matched", "permutation")],
)
def test_moments_equal_enumeration_within_strata(design, method, weights):
    for seed in range(3):
        U = random_skew(np.random.default_rng(seed), 9)
        test = WinRatioTest(
            [from_matrix(U)], method=method, strata_weights=weights, **{design: "group"}
        )
        results = test.fit(SMALL.sample(frac=1, random_state=seed), "arm")
        arms, groups = SMALL["arm"].to_numpy(), SMALL["group"].to_numpy()
        assert_moments(
            results.moments,
            all_stratified_outcomes(U, arms, groups, method, STRATA_WEIGHTS[weights]),
        )


@pytest.mark.parametrize("method", ["bootstrap", "permutation", "u-statistic"])
def test_one_stratum_equals_none(colon, colon_test, method):
    plain = colon_test.set_params(method=method).fit(colon, "arm")
    one = colon_test.set_params(strata="site").fit(colon.assign(site="x"), "arm")
    pd.testing.assert_frame_equal(one.tiers, plain.tiers, check_exact=True)
    assert one.finkelstein_schoenfeld == plain.finkelstein_schoenfeld
    assert plain.strata is plain.heterogeneity is None


def test_strata_are_their_own_fits(colon, colon_test):
    own = [colon_test.fit(part, "arm") for _, part in colon.groupby(["sex", "obstruction"])]
    results = colon_test.set_params(strata=["sex", "obstruction"], strata_weights="pairs").fit(
        colon, "arm"
    )
    table = results.strata
    assert table.index.tolist() == [(0, 0), (0, 1), (1, 0), (1, 1)]
    for column in ("n_treatment", "n_control", "wins", "losses", "ties", "estimate", "std_error"):
        assert table[column].tolist() == [getattr(each, column) for each in own]
    assert table["weight"].tolist() == pytest.approx(
        [each.n_pairs / results.n_pairs for each in own]
    )
    assert results.estimate == results.wins / results.losses
    pd.testing.assert_series_equal(
        results.scores, pd.concat([each.scores for each in own]).sort_index()
    )
    for field in ("statistic", "variance"):
        total = sum(getattr(each.finkelstein_schoenfeld, field) for each in own)
        assert getattr(results.finkelstein_schoenfeld, field) == pytest.approx(total, rel=1e-13)
    meta = combine_effects(np.log(table["estimate"]).to_numpy(), table["std_error"].to_numpy() ** 2)
    assert results.heterogeneity == pytest.approx((meta.q, 3, meta.test_homogeneity().pvalue))
    assert "Cochran's Q" in words(results)
    assert "weighted" not in words(results)


def test_a_mapping_of_weights(colon, colon_test):
    men = colon_test.fit(colon[colon["sex"] == 1], "arm")
    results = colon_test.set_params(strata="sex", strata_weights={"1": 5, 0.0: 0}).fit(colon, "arm")
    assert [results.estimate, results.std_error] == pytest.approx(
        [men.estimate, men.std_error], rel=1e-12
    )
    assert "come from the weighted shares" in words(results)
    colon_test.set_params(strata=["sex", "obstruction"], strata_weights="equal")
    equal = colon_test.fit(colon, "arm")
    colon_test.set_params(strata_weights=dict.fromkeys(itertools.product([0, 1], repeat=2), 7))
    assert colon_test.fit(colon, "arm").estimate == pytest.approx(equal.estimate, rel=1e-12)


def test_a_stratum_with_one_arm_is_left_out(colon, colon_test):
    site = np.where((colon["arm"] == "Obs") & (colon["age"] > 75), "lone", colon["sex"].astype(str))
    data = colon.assign(site=pd.Categorical(site, ["unused", "1", "lone", "0"]))
    colon_test.set_params(strata="site")
    with pytest.warns(WinRatioWarning, match="1 stratum with one arm only.*'lone'"):
        results = colon_test.fit(data, "arm")
    assert results.strata.index.tolist() == ["1", "0"]
    assert "Left out: 1 stratum" in words(results)
    pd.testing.assert_frame_equal(results.tiers, colon_test.fit(data[site != "lone"], "arm").tiers)


def test_many_strata_are_cut_short(colon, colon_test):
    results = colon_test.set_params(strata="site").fit(colon.assign(site=colon["id"] % 20), "arm")
    assert "and 8 more" in words(results)


def test_matched_pairs():
    data = pairs(200)
    signs = np.sign(data["x"].diff()[1::2])
    results = WinDifferenceTest(matched="pair", method="permutation").fit(data, "arm")
    wins, losses = (signs == 1).sum(), (signs == -1).sum()
    assert (results.wins, results.losses, results.n_pairs) == (wins, losses, 200)
    assert results.statistic == pytest.approx((wins - losses) / np.sqrt(wins + losses), rel=1e-13)
    for method in ("bootstrap", "u-statistic"):
        results = WinDifferenceTest(matched="pair", method=method).fit(data, "arm")
        assert results.std_error == pytest.approx(signs.std(ddof=0) / np.sqrt(200), rel=1e-13)


@few_units
def test_matched_sets_of_unequal_size():
    U = random_skew(np.random.default_rng(5), 9)
    results = WinDifferenceTest([from_matrix(U)], matched="group").fit(SMALL, "arm")
    theta = np.array([U[0, 1:3].mean(), U[3:5, 5:7].mean(), U[7, 8]])
    weights = np.array([2 / 3, 1, 1 / 2]) / (13 / 6)
    assert results.estimate == pytest.approx(weights @ theta)
    assert results.std_error == pytest.approx(np.sqrt(weights**2 @ (theta - weights @ theta) ** 2))


def test_identical_matched_sets_have_no_interval():
    data = pd.DataFrame({"x": [1, 0, 0, 2] * 7, "arm": [1, 0, 0, 0] * 7, "set": np.arange(28) // 4})
    with pytest.warns(WinRatioWarning, match="variance is zero"):
        assert np.isnan(WinRatioTest(matched="set").fit(data, "arm").pvalue)


@few_units
def test_set_identifiers_keep_their_case():
    data = pd.DataFrame({"x": [1, 0, 5, 6], "arm": [1, 0, 1, 0], "set": ["a", "a ", "A", b"A"]})
    assert WinRatioTest(matched="set").fit(data, "arm").n_pairs == 2


def test_pairs_passed_as_strata_warn():
    with pytest.warns(WinRatioWarning) as caught:
        results = WinRatioTest(strata="pair").fit(pairs(50), "arm")
    assert "or matched= for matched sets" in str(caught[0].message)
    assert np.isnan(results.pvalue)
    assert WinRatioTest(strata="pair", method="permutation").fit(pairs(50), "arm").pvalue < 1
    with pytest.warns(WinRatioWarning, match="in effect 3.0 patients an arm"):
        WinRatioTest(strata="pair").fit(pairs(60).eval("pair = pair // 3"), "arm")


def test_site_codes_that_are_one_number_warn(colon, colon_test):
    data = colon.assign(site=colon["sex"].map({0: "1.1", 1: "1.10"}))
    with pytest.warns(WinRatioWarning, match="same number, and so one stratum"):
        colon_test.set_params(strata="site").fit(data, "arm")
    assert len(colon_test.fit(data.assign(site="S" + data["site"]), "arm").strata) == 2


@pytest.mark.parametrize("treatment", [True, False])
@pytest.mark.parametrize("method", ["bootstrap", "u-statistic"])
def test_an_arm_of_one_patient_warns(method, treatment):
    X, arms = np.r_[80.5, np.arange(100)][:, None], np.arange(101) == 0
    with pytest.warns(WinRatioWarning, match="single patient"):
        results = WinRatioTest(method=method, treatment=treatment).fit(X, arms)
    assert results.exact_pvalue() == pytest.approx(40 / 101)


def test_equal_weights_and_scale_change_nothing(colon, colon_test):
    plain, equal = (colon_test.fit(colon, "arm", weights) for weights in (None, np.full(929, 0.3)))
    pd.testing.assert_frame_equal(equal.tiers, plain.tiers, check_exact=True)
    nearly = colon_test.fit(colon, "arm", 1 + 1e-12 * colon["sex"])
    pd.testing.assert_frame_equal(nearly.tiers, plain.tiers, rtol=1e-9)
    one, scaled = (colon_test.fit(colon, "arm", colon["age"] * scale) for scale in (1, 1e300))
    pd.testing.assert_frame_equal(scaled.tiers, one.tiers, rtol=1e-11)


def test_integer_weights_give_the_estimate_of_repeated_rows(colon, colon_test):
    weights = np.random.default_rng(0).integers(0, 4, 929)
    weighted, repeated = (
        colon_test.fit(colon, "arm", weights),
        colon_test.fit(colon.drop(columns="id").loc[colon.index.repeat(weights)], "arm"),
    )
    np.testing.assert_allclose(
        weighted.summary_frame()["estimate"], repeated.summary_frame()["estimate"], rtol=1e-12
    )
    assert weighted.wins == 43718
    controls = weights[colon["arm"] == "Obs"]
    assert f"effective sample size {controls.sum() ** 2 / (controls**2).sum():.1f}" in words(
        weighted
    )
    assert "taken as fixed" in words(weighted)
    with pytest.warns(WinRatioWarning, match="undefined with sample_weight"):
        assert np.isnan(weighted.finkelstein_schoenfeld.pvalue)


def test_weights_that_cancel_within_strata_warn(colon, colon_test):
    with pytest.warns(WinRatioWarning, match="sample_weight changes nothing"):
        results = colon_test.set_params(strata="sex").fit(colon, "arm", 1 + 9 * colon["sex"])
    assert results.estimate == colon_test.fit(colon, "arm").estimate


@pytest.mark.parametrize("method", ["bootstrap", "u-statistic"])
@few_units
def test_weighted_moments_follow_their_definition(method):
    rng = np.random.default_rng(2)
    U, weights = random_skew(rng, 7), rng.uniform(0.1, 3, 7)
    a, b = weights[:3] / weights[:3].mean(), weights[3:] / weights[3:].mean()
    scores, products = (
        np.stack([U[:3, 3:] == 1, U[:3, 3:] == -1], axis=2),
        np.outer(a, b)[..., None],
    )
    theta = (products * scores).mean(axis=(0, 1))
    centred = products * (scores - theta)
    if method == "bootstrap":
        samples = itertools.product(
            itertools.product(range(3), repeat=3), itertools.product(range(4), repeat=4)
        )
        cov = np.cov(
            [centred[np.ix_(*sample)].sum(axis=(0, 1)) for sample in samples], rowvar=False, ddof=0
        )
    else:
        cov = sum(np.outer(row, row) for axis in (0, 1) for row in centred.sum(axis=axis))
    moments = WinRatioTest("precomputed", method=method).fit(U, np.arange(7) < 3, weights).moments
    np.testing.assert_allclose(moments.mean, 12 * theta, rtol=1e-12)
    np.testing.assert_allclose(moments.cov, cov, rtol=1e-11)


@pytest.mark.parametrize(
    ("options", "weights", "message"),
    [
        ({}, lambda d: d["age"] - 50, "is a negative weight"),
        ({}, lambda d: d["nodes"], "is a missing weight"),
        ({}, lambda d: d["age"] / 0, "is infinite"),
        ({}, lambda d: d["arm"] == "Obs", "all zero in the treatment arm"),
        ({"strata": "sex"}, lambda d: d["sex"], "all zero in the treatment arm within 0"),
        ({"method": "permutation"}, lambda d: d["age"], "takes no sample_weight"),
        ({"strata": "sex", "matched": "id"}, None, "cannot be combined"),
        ({"strata": "sex", "strata_weights": {1: 1}}, None, "no weight for 0"),
        ({"strata": "sex", "strata_weights": {1: 1, 0: -1}}, None, "gives 0 the weight -1"),
        ({"strata": "sex", "strata_weights": {1: 0, 0: 0}}, None, "all zero"),
        ({"strata": "sex", "strata_weights": "cmh"}, None, "strata_weights must be one of"),
        ({"strata_weights": {1: 1}}, None, "there are no strata"),
        ({"strata": "differentiation"}, None, "'differentiation', first at row .* missing stratum"),
        ({"strata": "arm"}, None, "No pairs can be formed"),
        ({"strata": np.ones(929)}, None, "takes a column name"),
    ],
)
def test_bad_designs(colon, colon_test, options, weights, message):
    with pytest.raises((TypeError, ValueError), match=message):
        colon_test.set_params(**options).fit(colon, "arm", weights and weights(colon))
