"""Covariates, propensity weights, clusters and censoring, against their definitions."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from definitions.formulas import Trial, derivatives
from definitions.naive import random_trial
from helpers import quiet
from scipy import stats
from small_trial import ENDPOINTS, STAY, make

from winratio import TimeToEvent, WinDifferenceTest, WinRatioTest
from winratio._core import peron as peron
from winratio._core.inference import exact

pytestmark = quiet


DEFINITIONS, DERIVATIVES = {}, {}


def expected(data, endpoints, strata, method, options):
    # The plain definitions are slow, and the same for both methods.
    key = data.to_json(), str((strata, options))
    if (key, str(endpoints)) not in DEFINITIONS:
        trial = Trial(endpoints, data, strata)
        is_peron = options.get("censoring") == "peron"
        scores = trial.peron(endpoints) if is_peron else lambda _: trial.scores
        DEFINITIONS[key, str(endpoints)] = trial, scores
    trial, scores = DEFINITIONS[key, str(endpoints)]
    ones, x = np.ones(len(data)), data[["a", "b"]].to_numpy()
    estimand = options.get("estimand", "ate")

    def pooling(case):
        return (
            trial.propensity_weights(x, estimand, case)[1] if "propensity" in options else trial.w
        )

    def weights(case):
        found = case * data["weight"].to_numpy() if "weights" in options else case
        if "propensity" in options:
            found = trial.propensity_weights(x, estimand, case)[0]
        if "censoring_covariates" in options:
            stayed = data["u"].where((data["f"] == 1) & (data["u"] <= 8), np.inf).to_numpy()
            return found * trial.cox_weights(endpoints[0], x[:, 0], stayed, case) / case
        if options.get("censoring") == "ipcw":
            return found * trial.ipcw_weights(endpoints[0], case) / case
        return found

    trial.w = pooling(ones)
    shares = trial.theta(weights(ones), scores(ones))
    theta, second = shares.sum(axis=0), trial.terms(weights(ones))[1]
    if (key, str(endpoints)) not in DERIVATIVES:
        by_tier = derivatives(
            lambda case: trial.theta(weights(case), scores(case), pooling(case)), len(data)
        )
        # A tier's share does not depend on the later ones.
        for depth in range(1, len(endpoints) + 1):
            DERIVATIVES[key, str(endpoints[:depth])] = by_tier[:, :depth].sum(axis=1)
    a = DERIVATIVES[key, str(endpoints)]
    model = np.eye(len(data)), ones
    if "propensity" in options:
        model = trial.propensity_model(x, estimand)
    if "covariates" in options:
        shift, a, leverage = trial.covariates(a, x)
        theta, model = theta + shift, trial.covariate_model(x)
        if method == "bootstrap" and "clusters" not in options:
            a = a / (1 - leverage[:, None])
    if "clusters" in options:
        if method == "bootstrap" and ("covariates" in options or np.ptp(weights(ones))):
            groups = data["group"].to_numpy()
            return shares, theta, *trial.clustered_with_a_model(a, groups, weights(ones), *model)
        cov, df = trial.clustered(a, data["group"].to_numpy(), 0.5 * (method == "bootstrap"))
        return shares, theta, cov, df if method == "bootstrap" else np.inf
    has_second = method == "bootstrap" and options.get("censoring") != "peron"
    return shares, theta, a.T @ a + second * has_second, np.inf


def check(data, endpoints, strata, method, options):
    shares, theta, cov, df = expected(data, endpoints, strata, method, options)
    arguments = {name: value for name, value in options.items() if name != "weights"}
    test = WinDifferenceTest(endpoints, strata=strata, method=method, **arguments)
    results = pickle.loads(pickle.dumps(test.fit(data, "arm", options.get("weights"))))
    found = results.tiers[["win_share", "loss_share"]].to_numpy()
    np.testing.assert_allclose(found.sum(axis=0), theta, atol=1e-9)
    if "covariates" not in options:
        np.testing.assert_allclose(found, shares, atol=1e-12)
    assert results.estimate == pytest.approx(found.sum(axis=0) @ [1, -1], abs=1e-14)
    np.testing.assert_allclose(results.moments.cov / results.n_pairs**2, cov, atol=1e-9)
    assert results.pvalue == pytest.approx(
        2 * stats.t.sf(abs(results.statistic), df), rel=1e-9, nan_ok=True
    )
    if strata:
        assert results.strata["weight"] @ results.strata["estimate"] == pytest.approx(
            results.estimate
        )
    return results


X = ["a", "b"]
MODELLED = {"censoring": "ipcw", "censoring_covariates": [STAY, "a"]}
ALONE = [
    *(MODELLED | more for more in ({}, {"covariates": X}, {"propensity": X})),
    *({"censoring": "ipcw"} | more for more in ({"weights": "weight"}, {"propensity": X})),
    {},
    {"weights": "weight"},
    {"covariates": X},
    *({"propensity": X, "estimand": estimand} for estimand in ("ate", "att", "overlap")),
    *({"censoring": rule} | more for rule in ("ipcw", "peron") for more in ({}, {"covariates": X})),
]


@pytest.mark.parametrize(
    "options", [*ALONE, *(each | {"clusters": "group"} for each in ALONE)], ids=str
)
@pytest.mark.parametrize("strata", [None, "site"])
def test_terms_are_derivatives_by_a_case_weight(options, strata):
    for method in ("bootstrap", "u-statistic"):
        data = make(len(str(options)))
        results = check(data, ENDPOINTS, strata, method, options)
        plain = WinDifferenceTest(ENDPOINTS, strata=strata).fit(data, "arm")
        assert (results.wins, results.losses, results.ties) == (
            plain.wins,
            plain.losses,
            plain.ties,
        )
        pd.testing.assert_series_equal(results.scores, plain.scores)
        shorter = check(data, ENDPOINTS[:2], strata, method, options)
        assert results.tiers["std_error"].iloc[1] == pytest.approx(shorter.std_error, rel=1e-10)


@pytest.mark.parametrize("seed", range(24))
def test_peron_equals_a_sum_over_outcomes(monkeypatch, seed):
    monkeypatch.setattr(peron, "TILE", (3, 5))
    monkeypatch.setattr(peron, "PAIRS_A_TASK", 40)
    rng, data = np.random.default_rng(seed), make(seed, 22)
    data["e"] *= (data["site"] == 1) | (seed % 4 > 0)  # A stratum with no events.
    first = TimeToEvent(
        "t",
        "e",
        margin=seed % 3 + 1,
        strict=seed % 2 == 0,
        horizon=[None, 6][seed % 5 > 2],
        better=["longer", "shorter"][seed % 7 == 0],
    )
    between = [[], [ENDPOINTS[2]], [TimeToEvent("u", "f")], [STAY, ENDPOINTS[2]]][rng.integers(4)]
    endpoints = [first, *between, replace(first, margin=0, strict=seed % 6 == 0)]
    results = check(
        data, endpoints, "site" if seed % 2 == 0 else None, "u-statistic", {"censoring": "peron"}
    )
    shares = results.tiers[["win_share", "loss_share"]].to_numpy()
    assert shares.min() >= 0
    assert shares.sum() <= 1 + 1e-14


@pytest.mark.parametrize("seed", range(10))
def test_the_terms_give_the_u_statistic_covariance_on_any_endpoint(seed):
    rng = np.random.default_rng(seed)
    data, endpoints = random_trial(rng, 40, 3)
    data = data.assign(arm=np.arange(40) % 2, site=np.arange(40) // 14, one=7.1, own=range(40))
    test = WinRatioTest(endpoints, method="u-statistic", strata="site")
    plain = test.fit(data, "arm", rng.uniform(1, 2, 40) if seed % 2 else None)
    terms = plain._analysis.units.influence()
    np.testing.assert_allclose(terms @ terms.T * plain.n_pairs**2, plain.moments.cov, atol=1e-9)
    for method, option in (
        ("u-statistic", {"clusters": "own"}),
        ("permutation", {"clusters": "own"}),
        ("bootstrap", {"covariates": ["one", "site"]}),
    ):
        one, other = (
            WinRatioTest(endpoints, method=method, strata="site", **each).fit(data, "arm")
            for each in ({}, option)
        )
        pd.testing.assert_frame_equal(other.tiers, one.tiers, atol=1e-12)
        pd.testing.assert_frame_equal(other.strata, one.strata, atol=1e-12)


@pytest.mark.parametrize("rule", ["ipcw", "peron"])
def test_with_no_censoring_before_the_horizon_all_rules_agree(rule):
    data = make(0).eval("e = e | (t < 8)").eval("f = f | (u < 8)")
    one, other = (
        WinRatioTest(ENDPOINTS, censoring=each).fit(data, "arm") for each in ("gehan", rule)
    )
    np.testing.assert_allclose(other.tiers["estimate"], one.tiers["estimate"], rtol=1e-12)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("strata", [None, "site"])
def test_the_cluster_permutation_equals_enumeration(monkeypatch, alternative, strata):
    data = make(1).assign(group=np.random.default_rng(1).integers(0, 11, 48))
    data = data.assign(arm=data["group"] % 2, site=data["group"] // 7 * (strata is not None))
    test = WinDifferenceTest(
        ENDPOINTS, method="permutation", clusters="group", strata=strata, alternative=alternative
    )
    results = test.fit(data, "arm")
    totals = results.scores.groupby(data["group"]).sum()
    parts = []
    for _, own in data.groupby("site"):
        groups = own.drop_duplicates("group")
        sums = [
            sum(each)
            for each in itertools.combinations(totals[groups["group"]], groups["arm"].sum())
        ]
        parts.append(np.array(sums) / len(own))  # Mantel-Haenszel weighs a pair by 1 / N.
    values = np.array([*map(sum, itertools.product(*parts))])
    observed = (results.scores * data["arm"] / data.groupby("site")["arm"].transform("size")).sum()
    assert results.statistic == pytest.approx(observed / values.std(), rel=1e-12)
    sign = {"two-sided": np.abs, "greater": np.positive, "less": np.negative}[alternative]
    assert results.exact_pvalue() == pytest.approx(np.mean(sign(values) >= sign(observed) - 1e-9))
    results = test.set_params(strata_weights="pairs").fit(data, "arm")
    listed = results.exact_pvalue()
    monkeypatch.setattr(exact, "MAX_CLUSTERS", 0)
    assert results.exact_pvalue() == pytest.approx(listed, rel=1e-12)


def test_an_exact_pvalue_for_36_large_clusters():
    rng, group = np.random.default_rng(0), np.arange(7200) % 36
    data = pd.DataFrame({"g": group, "arm": group % 2, "y": rng.normal(rng.normal(size=36)[group])})
    results = WinRatioTest(["y"], clusters="g").fit(data, "arm")
    assert results.exact_pvalue() == pytest.approx(results.finkelstein_schoenfeld.pvalue, abs=0.02)


def test_units_shifts_and_dummies_of_covariates_change_nothing():
    data = make(2, 200)
    data["day"] = (100 * data["a"]).round()
    data["date"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(data["day"], "D")
    data = data.assign(
        text=data["group"].map("g{}".format), income=1e9 + 1e6 * data["b"], copy=data["b"]
    )
    dummies = pd.get_dummies(data["group"], prefix="d")
    for option in ("covariates", "propensity"):
        one, other = (
            WinRatioTest(ENDPOINTS, **{option: names}).fit(data.join(dummies), "arm")
            for names in (["day", "b", *list(dummies)[1:]], ["date", "income", "copy", "text"])
        )
        pd.testing.assert_frame_equal(other.tiers, one.tiers, rtol=1e-8)


def test_overlap_weights_balance_exactly():
    data = make(3, 200).eval("a = a + arm")
    balance = WinRatioTest(ENDPOINTS, propensity=X, estimand="overlap").fit(data, "arm").balance
    by_arm = data.groupby("arm")[X]
    before = by_arm.mean().diff().iloc[1] / np.sqrt(by_arm.var().mean())
    np.testing.assert_allclose(balance["before"], before)
    np.testing.assert_allclose(balance["after"], 0, atol=1e-10)
    assert WinRatioTest(ENDPOINTS).fit(data, "arm").balance is None


@pytest.mark.parametrize(
    ("options", "n_units"),
    [
        *((options, 48) for options in ALONE),
        ({"matched": "set"}, 8),
        ({"matched": "set", "weights": "weight"}, 8),
        *((options | {"clusters": "group"}, 7) for options in ALONE),
    ],
    ids=str,
)
def test_every_kind_of_fit_gives_its_units_and_their_terms(options, n_units):
    arguments = {name: value for name, value in options.items() if name != "weights"}
    test = WinRatioTest(ENDPOINTS, method="u-statistic", **arguments)
    results = test.fit(make(4).assign(set=np.arange(48) // 6), "arm", options.get("weights"))
    terms = results._analysis.units.influence()
    assert terms.shape == (2, n_units)
    np.testing.assert_allclose(terms @ terms.T * results.n_pairs**2, results.moments.cov)
