"""An answer that is not valid says so, and an ordinary one is silent."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import quiet, warned, words
from scipy import special, stats

from winratio import (
    Binary,
    Categories,
    RecurrentEvents,
    TimeToEvent,
    WinDifferenceTest,
    WinOddsTest,
    WinProbabilityTest,
    WinRatioTest,
    WinRatioWarning,
    WinRegression,
    pool_imputations,
    subgroups,
)
from winratio._base.messages import record
from winratio._fit.validity.small_samples import type_one_error_of

EVENT = [Binary("event", better=0)]


def with_events(m, n, treated_events, control_events):
    event = np.r_[np.arange(m) < treated_events, np.arange(n) < control_events]
    return pd.DataFrame({"arm": np.arange(m + n) < m, "event": event})


def normal(size=2000, seed=0):
    data = pd.DataFrame(np.random.default_rng(seed).normal(size=(size, 3)), columns=list("xyz"))
    return data.assign(arm=np.arange(size) % 2, s=np.arange(size) // 2 % 2)


@pytest.mark.parametrize(("m", "n", "risk"), [(30, 270, 0.05), (20, 60, 0.1), (150, 150, 0.05)])
def test_the_exact_rate_of_silent_rejection_with_rare_events(m, n, risk):
    rate = 0
    for a in range(int(stats.binom.ppf(0.999, m, risk)) + 1):
        for b in range(*stats.binom.ppf([0.001, 0.9995], n, risk).astype(int)):
            with record(quiet=True) as messages:
                pvalue = WinOddsTest(EVENT).fit(with_events(m, n, a, b), "arm").pvalue
            if pvalue < 0.05 and not messages:
                rate += stats.binom.pmf(a, m, risk) * stats.binom.pmf(b, n, risk)
    assert rate < 0.075
    # Equal arms need no warning.
    assert rate > 0.04 or m != n


@quiet
@pytest.mark.parametrize(("m", "n"), [(10, 10), (5, 50), (10, 200), (50, 50)])
def test_the_true_level_foretells_simulation(m, n):
    y = np.random.default_rng(0).normal(size=(4000, m + n))
    U = np.sign(y[:, :m, None] - y[:, None, m:])
    d = U.mean(axis=(1, 2))
    rows, columns = U.mean(axis=2).var(axis=1), U.mean(axis=1).var(axis=1)
    variance = (rows * (n - 1) + columns * (m - 1) + 1 - d**2) / (m * n)
    simulated = (d**2 > 1.96**2 * variance).mean()
    analysis = (
        WinDifferenceTest().fit(y[np.abs(d).argmin()][:, None], np.arange(m + n) < m)._analysis
    )
    assert type_one_error_of(analysis, analysis.inference) == pytest.approx(simulated, rel=0.2)


def test_rare_events_warn_wherever_they_are_tested():
    data = with_events(60, 540, 0, 28).assign(s=np.arange(600) % 2)
    data.loc[0, "event"] = True
    few = "Few patients differ"
    with pytest.warns(WinRatioWarning, match=few):
        results = WinOddsTest(EVENT, strata="s").fit(data, "arm")
    with pytest.warns(WinRatioWarning, match="within the strata 0, 1"):
        assert len(results.strata) == 2
    with pytest.warns(WinRatioWarning, match="too small for Cochran's Q"):
        assert results.heterogeneity.df == 1
    pooled = words(pool_imputations([results, results]))
    assert few in pooled
    assert "too small for Cochran's Q" in pooled
    with pytest.warns(WinRatioWarning) as caught:
        subgroups(WinOddsTest(EVENT), data, "arm", "s")
    assert "subgroups in column 's' are too small" in " ".join(str(w.message) for w in caught)
    with pytest.warns(WinRatioWarning, match="in 'arm'"):
        WinRegression(EVENT, covariates=["arm"], measure="odds").fit(data)
    assert "p-value of the win difference and win odds" in words(
        WinRatioTest(EVENT).fit(data, "arm")
    )


def test_covariates_beside_a_small_arm_warn():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(165, 9)))
    data["arm"] = np.arange(165) < 15
    warned("Use fewer covariates", [0], data, covariates=[*range(1, 9)])


def test_the_permutation_warns_of_unlike_spread_and_of_few_who_differ():
    data = normal(400).assign(arm=np.arange(400) < 60)
    assert WinRatioTest(["y"], method="permutation").fit(data, "arm").pvalue > 0
    warned("more spread", ["y"], data.eval("y = y * (1 + 3 * arm)"), method="permutation")
    with pytest.warns(WinRatioWarning, match="exact p-value is 0.100"):
        WinOddsTest(EVENT, method="permutation").fit(with_events(10, 90, 1, 0), "arm")


def test_the_permutation_warns_of_equal_arms_of_unlike_spread():
    change = np.repeat([0, 1, 2, 0, 1, 2], [52, 46, 52, 7, 136, 7])
    data = pd.DataFrame({"change": change, "arm": np.arange(300) < 150})
    warned("Use permutation_test", ["change"], data, method="permutation")


def test_the_permutation_warns_of_clusters_of_unlike_sizes():
    data = normal(200).assign(arm=np.arange(200) < 100)
    data["group"] = np.where(data["arm"], data.index // 10, data.index)
    warned("differ in size", ["y"], data, method="permutation", clusters="group")
    alike = data.assign(group=data.index // 5)
    assert WinRatioTest(["y"], method="permutation", clusters="group").fit(alike, "arm").pvalue > 0


def test_the_permutation_takes_no_small_arm_on_one_side_as_proof():
    data = normal(60).assign(arm=np.arange(60) < 6).eval("y = y + 5 * arm")
    warned("too few patients to show its spread", ["y"], data, method="permutation")


def test_the_tail_of_a_curve_warns_and_a_horizon_mends_it():
    rng = np.random.default_rng(0)
    t, c = rng.exponential(1, 300), rng.lognormal(-1.2, 0.5, 300)
    data = pd.DataFrame({"arm": np.arange(300) % 2, "t": np.minimum(t, c), "e": t <= c})
    data.loc[0, ["t", "e"]] = 1.5, True
    warned("carry the tail", [TimeToEvent("t", "e")], data, censoring="peron")
    test = WinRatioTest([TimeToEvent("t", "e", horizon=0.35)], censoring="peron")
    assert test.fit(data, "arm").pvalue > 0


@pytest.mark.parametrize(
    ("kind", "null"), [(WinOddsTest, 0.8), (WinDifferenceTest, -0.1), (WinProbabilityTest, 0.45)]
)
def test_a_margin_that_ties_can_meet_warns(kind, null):
    data = normal().eval("t = exp(y)").eval("gone = z > 0.8")
    data = data.assign(gappy=data["y"].mask(data["gone"]), t=data["t"].mask(data["gone"], 0.01))
    censored = TimeToEvent("t", censored="gone", horizon=3)
    for endpoint in ("gappy", censored):
        with pytest.warns(WinRatioWarning, match=r"About 3\d% of the pairs tie for want of data"):
            kind([endpoint], null=null, alternative="greater").fit(data, "arm")
    for test in (
        kind(["y"], null=null, alternative="greater"),
        kind(["gappy"], null=null, alternative="less"),
        kind([censored], null=null, censoring="ipcw"),
        WinRatioTest(["gappy"], null=0.8),
    ):
        assert test.fit(data, "arm").pvalue > 0


def test_a_covariate_that_randomisation_cannot_give_warns():
    data = normal().eval("x = x + 0.3 * arm")
    warned("'x' by .* far more than randomisation", ["y"], data, covariates=["z", "x"])
    # Whole clusters may differ that much by chance.
    data = data.assign(
        g=np.arange(2000) % 20, x=np.random.default_rng(1).normal(size=20).tolist() * 100
    )
    assert WinRatioTest(["y"], covariates=["x"], clusters="g").fit(data, "arm").pvalue > 0


@pytest.mark.parametrize("made", ["2 * y + 1", "exp(-y)", "y > 1", "y + z"])
@pytest.mark.parametrize("option", ["covariates", "propensity"])
def test_a_covariate_that_is_made_from_an_endpoint_warns(made, option):
    data = normal().eval(f"made = {made}")
    warned("'made' seems to be made from the endpoint 'y'", ["y"], data, **{option: ["z", "made"]})


def test_groups_by_an_outcome_warn():
    data = normal().eval("t = exp(x)").eval("e = z > 0")
    data["vital"] = np.where(data["e"], "Dead", "Alive")
    endpoints = [TimeToEvent("t", "e"), "y"]
    for name, values in (("e", data["e"]), ("vital", data["vital"]), ("by", pd.qcut(data["y"], 3))):
        grouped = data.assign(**{name: values})
        with pytest.warns(WinRatioWarning, match="subgroups .* made from an outcome"):
            subgroups(WinRatioTest(endpoints), grouped, "arm", name)
        warned("strata .* made from an outcome", endpoints, grouped, strata=name)


def test_poor_balance_after_weighting_warns():
    data = normal(4000)
    data["arm"] = data["z"] < 0.8 * data["x"] ** 2 - 0.8
    warned("poor balance in the spread of 'x'", ["y"], data, propensity=["x"])
    test = WinRatioTest(["y"], propensity=["x", "square"], estimand="overlap")
    assert test.fit(data.eval("square = x ** 2"), "arm").pvalue > 0


def test_weights_that_cancel_between_strata_warn_until_the_strata_have_them():
    data = normal()
    weights = np.where(data["s"], 10, 1) * special.expit(3 + data["z"])
    warned("lies between strata", ["y"], data, weights=weights, strata="s")
    totals = weights.groupby(data["s"]).sum()
    assert (
        WinRatioTest(["y"], strata="s", strata_weights=totals).fit(data, "arm", weights).pvalue > 0
    )


def test_ipcws_first_endpoint_must_end_follow_up():
    data = normal().eval("end = exp(x)").eval("e = exp(y) < end")
    data["t"] = np.minimum(np.exp(data["y"]), data["end"])
    data["stays"] = [[end / 2] if z > 1 else [] for end, z in data[["end", "z"]].to_numpy()]
    first = TimeToEvent("t", "e", horizon=1)
    later = RecurrentEvents("stays", follow_up="end", horizon=1, by="count")
    warned("'t' is not terminal", [first, later], data, censoring="ipcw")
    within = Categories("s", levels=[0, 1], within={1: later})
    warned("'t' is not terminal", [first, within], data, censoring="ipcw")
    other_horizon = Categories("s", levels=[0, 1], within=RecurrentEvents("stays", follow_up="end"))
    with pytest.raises(ValueError, match="share one horizon"):
        WinRatioTest([first, other_horizon], censoring="ipcw").fit(data, "arm")


def test_q_warns_where_each_stratum_has_a_small_spread_arm():
    """Here Q rejects a true null in about a quarter of trials."""
    rng = np.random.default_rng(0)
    arm, site = np.arange(600) % 10 == 0, np.arange(600) // 60
    for _ in range(10):
        table = pd.DataFrame({"arm": arm, "site": site, "y": rng.normal(0, np.where(arm, 2.5, 1))})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", WinRatioWarning)
            results = WinRatioTest(["y"], strata="site").fit(table, "arm")
        with pytest.warns(WinRatioWarning, match="too small for Cochran's Q"):
            assert results.heterogeneity.df == 9


def test_the_permutation_takes_no_few_sets_of_one_against_two_as_proof():
    data = (
        normal(24)
        .assign(arm=np.arange(24) % 3 == 0, set=np.arange(24) // 3)
        .eval("y = y + 5 * arm")
    )
    warned("to show its spread", ["y"], data, method="permutation", matched="set")
