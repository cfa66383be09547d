import pickle

import numpy as np
import pandas as pd
import pytest
from definitions.formulas import Trial, derivatives
from helpers import quiet, words
from matplotlib import pyplot
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from small_trial import ENDPOINTS, make

from winratio import (
    WinDifferenceTest,
    WinOddsTest,
    WinProbabilityTest,
    WinRatioTest,
    WinRatioWarning,
    monitor,
    simultaneous,
)
from winratio.plotting import plot_forest, plot_looks


def trial(size=600, effect=0.0, seed=0):
    rng = np.random.default_rng(seed)
    arm = np.arange(size) % 2
    data = pd.DataFrame({"USUBJID": np.arange(size), "arm": arm, "y": rng.normal(effect * arm)})
    return data.assign(site=data.index // 2 % 8, pair=data.index // 2)


def thirds(data):
    return {f"look {k}": data[: k * len(data) // 3] for k in (1, 2, 3)}


THIRDS = [1 / 3, 2 / 3, 1]


def test_buysemultcomps_figures(colon, colon_test):
    """BuyseMultComp(BuyseTest(..., method.inference="u-statistic"), statistic="winRatio")."""
    tiers = {"Death": {"endpoints": colon_test.endpoints[:1]}, "Both": {}}
    table = simultaneous(colon_test.set_params(method="u-statistic"), colon, "arm", tiers)
    assert table.attrs["correlation"][0][1] == pytest.approx(0.976918, abs=1e-6)
    np.testing.assert_allclose(
        table[["low", "high"]], [[1.0964, 1.8052], [1.1589, 1.8606]], atol=2e-4
    )
    np.testing.assert_allclose(table["adjusted_pvalue"], [0.00661, 0.00122], atol=1e-5)
    assert len(plot_forest(table).get_yticks()) == 2
    pyplot.close("all")


@quiet
@pytest.mark.parametrize("units", [None, "group"])
@pytest.mark.parametrize("option", [None, "weights", "propensity", "ipcw"])
def test_the_correlation_against_the_whole_matrix(option, units):
    last = make(1, 60).assign(USUBJID=np.arange(60))
    first = last[4:].assign(y=last["y"].mask(last.index % 3 == 0), f=last["f"] * (last.index < 30))
    first = first.assign(t=first["t"].mask(first.index < 8, 9))
    terms = []
    for data in (first, last):
        plain = Trial(ENDPOINTS, data, "site")

        def log_ratio(case, plain=plain, data=data):
            weights, pooling = case, None
            if option == "weights":
                weights = case * data["weight"].to_numpy()
            elif option == "ipcw":
                weights = plain.ipcw_weights(ENDPOINTS[0], case)
            elif option == "propensity":
                weights, pooling = plain.propensity_weights(data[["a"]].to_numpy(), "ate", case)
            return np.log(np.divide(*plain.theta(weights, None, pooling).sum(axis=0)))

        slopes = pd.Series(derivatives(log_ratio, len(data)), data.index)
        terms.append(slopes.groupby(data[units or "USUBJID"]).sum())
    one, other = pd.concat(terms, axis=1).fillna(0).to_numpy().T
    options = {"propensity": {"propensity": "a"}, "ipcw": {"censoring": "ipcw"}}.get(option, {})
    results = monitor(
        WinRatioTest(ENDPOINTS, strata="site", clusters=units, **options),
        {1: first.sample(frac=1, random_state=0).reset_index(drop=True), 2: last},
        "arm",
        fractions=[0.5, 1],
        sample_weight="weight" if option == "weights" else None,
    )
    expected = one @ other / np.sqrt((one @ one) * (other @ other))
    assert results.correlation.loc[1, 2] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    "test",
    [
        WinRatioTest(["y"]),
        WinDifferenceTest(["y"], method="permutation", strata="site"),
        WinProbabilityTest(["y"], null=0.45),
        WinOddsTest(["y"], matched="pair"),
        WinOddsTest(["y"], matched="pair", method="permutation"),
        WinRatioTest(["y"], covariates="site"),
        make_pipeline(FunctionTransformer(lambda X: X[::-1]), WinRatioTest(["y"])),
    ],
)
def test_where_only_completers_count_the_textbook_holds(test):
    results = monitor(test, thirds(trial(6000)), "arm", fractions=THIRDS)
    np.testing.assert_allclose(results.correlation.iloc[2], np.sqrt(THIRDS), atol=0.02)
    np.testing.assert_allclose(
        results.summary_frame()["boundary"], [3.7103, 2.5114, 1.993], atol=0.01
    )


@pytest.mark.parametrize("method", ["bootstrap", "permutation"])
def test_two_doses_share_their_controls(method):
    data = trial(6000).assign(arm=np.resize(["A", "B", "C", "C", "C", "C"], 6000))
    doses = {arm: {"treatment": arm} for arm in "AB"}
    table = simultaneous(WinRatioTest(["y"], control="C", method=method), data, "arm", doses)
    assert table.attrs["correlation"][0][1] == pytest.approx(1 / 5, abs=0.02)


def test_a_later_look_moves_no_boundary_and_sides_mirror():
    looks = thirds(trial(effect=0.35))
    test = WinRatioTest(["y"], alternative="greater")
    whole = monitor(test, looks, "arm", fractions=THIRDS, alpha=0.025).summary_frame()
    early = monitor(test, dict(list(looks.items())[:2]), "arm", fractions=THIRDS[:2], alpha=0.025)
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(early)).summary_frame(), whole[:2], check_exact=True
    )
    assert whole["crossed"].tolist() == (whole["low"] > 1).tolist() == [False, True, True]
    assert words(early).startswith(
        "Interim analysis " + "=" * 78 + " Result: A boundary was crossed at look 2"
    )
    mirror = WinRatioTest(["y"], alternative="less", treatment=0)
    mirrored = monitor(mirror, looks, "arm", fractions=THIRDS, alpha=0.025).summary_frame()
    np.testing.assert_allclose(mirrored["boundary"], -whole["boundary"])
    assert mirrored["crossed"].equals(whole["crossed"])
    assert plot_looks(early).lines[-1].get_label() == "Crossed"
    pyplot.close("all")


def test_few_clusters_keep_students_t():
    test, data = WinRatioTest(["y"], clusters="site"), trial(640)
    frame = monitor(test, {1: data[:320]}, "arm", fractions=[0.5], spending=0).summary_frame()
    assert frame["boundary"].item() == pytest.approx(stats.t.isf(0.0125, 7))
    row = simultaneous(test, data, "arm", {"a": {}, "same": {}}).iloc[0]
    results = test.fit(data, "arm")
    assert (row["adjusted_pvalue"], row["low"]) == pytest.approx(
        (results.pvalue, results.conf_int().low), rel=1e-4
    )


def test_conditional_power_against_simulated_futures():
    test, data = WinRatioTest(["y"]), trial(300, 0.1)
    results, fit = monitor(test, {1: data}, "arm", fractions=[0.4, 0.7]), test.fit(data, "arm")
    future = {1: trial(4000), 2: trial(7000), 3: trial(10_000)}
    bounds = monitor(test, future, "arm", fractions=[0.4, 0.7, 1]).summary_frame()["boundary"]
    for effect in (None, 1.3):
        drift = np.log(effect or fit.estimate) / fit.std_error / np.sqrt(0.4)
        steps = np.random.default_rng(0).normal(0.3 * drift, np.sqrt(0.3), (100_000, 2))
        z = (fit.statistic * np.sqrt(0.4) + steps.cumsum(axis=1)) / np.sqrt([0.7, 1])
        expected = (z > bounds.to_numpy()[1:]).any(axis=1).mean()
        assert results.conditional_power(effect) == pytest.approx(expected, abs=0.006)


def test_awkward_early_looks():
    data, test = trial(), WinRatioTest(["y"])
    nothing_yet = data[:100].assign(y=np.nan)
    with pytest.warns(WinRatioWarning) as caught:
        results = monitor(
            test, {1: nothing_yet, 2: data[:300], 3: data[:300]}, "arm", fractions=[0.1, 0.5, 0.6]
        )
    assert "looks 3 hold nothing new" in str(caught[-1].message)
    assert "their alpha is left to the next" in words(results)
    frame = results.summary_frame()
    assert frame["alpha_spent"].iloc[0] == 0
    np.testing.assert_allclose(
        frame["boundary"], [np.nan, *stats.norm.isf(frame["alpha_spent"][1:] / 2)], atol=1e-3
    )
    assert 0 < results.conditional_power() < 1
    late = monitor(test, thirds(data), "arm", fractions=THIRDS, spending=lambda t: 1.0 * (t == 1))
    assert late.summary_frame()["boundary"].tolist() == pytest.approx([np.inf, np.inf, 1.959964])
    assert "the final look is done" in words(late)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"USUBJID": np.arange(600) // 2}, {}, "repeated identifier"),
        ({"USUBJID": np.r_[np.nan, 1:600]}, {}, "missing identifier"),
        ({"USUBJID": np.arange(600) + 1000}, {}, "shares no patient"),
        ({"arm": np.r_[1, np.arange(1, 600) % 2]}, {}, r"arm of 1 patient \('0'\) has changed"),
        ({"arm": np.r_[2, np.arange(1, 600) % 2]}, {}, "has changed"),
        ({}, {"fractions": [0.5, 0.5]}, "must rise"),
        ({}, {"fractions": [0.5, 1.1]}, "at most 1"),
        ({}, {"fractions": [0.5]}, "2 looks and 1 fraction"),
        ({}, {"spending": "haybittle"}, "spending, unless"),
        ({}, {"spending": lambda t: 0.05 * t}, "share that is spent"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*The identifier")
def test_bad_looks(changes, options, message):
    looks = {1: trial()[:300], 2: trial().assign(**changes)}
    test = WinRatioTest(["y"], treatment=1, control=0)
    with pytest.raises(ValueError, match=message):
        monitor(test, looks, "arm", **{"fractions": [0.5, 1]} | options)


def test_vanished_patients_warn_and_unlike_analyses_are_refused():
    data, test = trial(), WinRatioTest(["y"])
    with pytest.warns(WinRatioWarning, match="lacks 2 patients"):
        monitor(test, {1: data[:300], 2: data[2:]}, "arm", fractions=[0.5, 1])
    for other, message in (
        ({"clusters": "site"}, "which units"),
        ({"alternative": "less"}, "one-sided"),
    ):
        with pytest.raises(ValueError, match=message):
            simultaneous(test, data, "arm", {"a": {}, "b": other})


@pytest.mark.parametrize("shares", [[0.34, 0.56, 0.1], [0.3, 0.35, 0.35]])
def test_fractions_that_miss_one_by_round_off_end_the_trial(shares):
    assert np.cumsum(shares)[-1] != 1
    results = monitor(WinRatioTest(["y"]), thirds(trial()), "arm", fractions=np.cumsum(shares))
    assert results.summary_frame()["alpha_spent"].iloc[-1] == pytest.approx(0.05, rel=1e-12)
    assert results.conditional_power() == 0


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_many_independent_analyses_have_sidaks_pvalues(alternative):
    rng, arm = np.random.default_rng(0), np.arange(4000) % 2
    data = pd.DataFrame(rng.normal(np.outer(arm, np.linspace(-0.05, 0.2, 32)))).add_prefix("y")
    outcomes = {name: {"endpoints": [name]} for name in data}
    table = simultaneous(WinRatioTest(alternative=alternative), data, arm, outcomes)
    sidak = -np.expm1(32 * np.log1p(-table["pvalue"]))
    np.testing.assert_allclose(table["adjusted_pvalue"], sidak, rtol=0.01)
    assert ((table["adjusted_pvalue"] < 0.05) == (table["low"] > 1)).all()
    labelled = pd.DataFrame(table.attrs["labelled_correlation"])
    assert labelled.loc["y3", "y5"] == table.attrs["correlation"][3][5]
    assert ("one-sided at 5%" in table["interval"].iloc[0]) == (alternative == "greater")
