"""What a pooled fit notices of its tables, and what it says of them."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import warned, words
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from winratio import (
    WinRatioTest,
    WinRatioWarning,
    WinRegression,
    impute,
    monitor,
    sensitivity,
    simultaneous,
)

TEST = WinRatioTest(["score"])


@pytest.fixture(scope="module")
def trial():
    rng = np.random.default_rng(0)
    arm, age = np.arange(400) % 2, rng.normal(60, 9, 400)
    score = pd.Series(rng.normal(0.3 * arm)).mask(rng.random(400) < 0.3)
    return pd.DataFrame({"arm": arm, "age": age, "ward": np.arange(400) % 40, "score": score})


def imputed(trial, **options):
    return impute(trial, "score", by="arm", n_imputations=4, random_state=0, **options)


def from_another_program(tables):
    return [pd.DataFrame(table.to_dict("list")) for table in tables]


@pytest.mark.parametrize("name", [".imp", "_Imputation_", "_mi_m", "imputation", "index", "attrs"])
def test_stacked_tables_warn_and_the_advice_splits_them(trial, name):
    tables = imputed(trial)
    if name in ("index", "attrs"):
        parts = tables if name == "attrs" else from_another_program(tables)
        stacked = pd.concat(parts, ignore_index=name == "attrs")
    else:
        parts = from_another_program([trial, *tables])
        numbered = [part.assign(**{name: number}) for number, part in enumerate(parts)]
        stacked = pd.concat(numbered[name not in (".imp", "_mi_m") :], ignore_index=True)
    with pytest.warns(WinRatioWarning) as caught:
        TEST.fit(stacked, "arm")
    [advice] = re.findall(r"stacked in one.*instead: (\[.*\])", str(caught[0].message))
    assert TEST.fit(eval(advice, {"X": stacked}), "arm").pvalue == TEST.fit(tables, "arm").pvalue


def test_a_flag_of_imputed_values_is_no_number_of_an_imputation(trial):
    flagged = from_another_program(imputed(trial))[0].assign(imputed=1 * trial["score"].isna())
    assert TEST.fit(flagged, "arm").n_pairs == 200 * 200


def test_a_mapping_of_tables_is_told_to_be_a_list(trial):
    with pytest.raises(TypeError, match=r"list\("):
        TEST.fit(dict(enumerate(imputed(trial))), "arm")


def test_tables_that_differ_only_in_other_columns_warn(trial):
    warned("do not differ", ["age"], imputed(trial))
    with pytest.warns(WinRatioWarning, match="do not differ"):
        WinRegression(["age"], covariates=["arm"]).fit(imputed(trial))
    table = sensitivity(TEST, imputed(trial), "arm", {"all": {}, "age": {"endpoints": ["age"]}})
    assert len(table) == 2


def test_clusters_warn_until_the_model_has_them(trial):
    warned("as if the patients were independent", ["score"], imputed(trial), clusters="ward")
    tables = imputed(trial.astype({"ward": "category"}), using=["ward"])
    assert WinRatioTest(["score"], clusters="ward").fit(tables, "arm").df < 40


def test_a_margin_warns_only_if_the_reference_arm_helps_to_clear_it(trial):
    tables = imputed(trial, reference=0)
    warned("non-inferiority", ["score"], tables, null=0.7, alternative="greater")
    superiority = WinRatioTest(["score"], null=1.1, alternative="greater")
    assert "non-inferiority margin" not in words(superiority.fit(tables, "arm"))


def test_the_summary_says_how_the_values_were_imputed(trial):
    tables = imputed(trial, using=["age"])
    pipeline = make_pipeline(FunctionTransformer(lambda X: pd.DataFrame(dict(X))), TEST)
    results = TEST.fit(tables, "arm")
    effects = np.log([TEST.fit(table, "arm").estimate for table in tables])
    assert results.monte_carlo_error == pytest.approx(effects.std(ddof=1) / 2)
    n_missing = trial["score"].isna().groupby(trial["arm"]).sum()
    for phrase in (
        "linear regression",
        "missing at random",
        f"{n_missing[1]} in arm 1",
        "Monte Carlo",
    ):
        assert phrase in words(results)
    assert "observed" not in words(results).lower()
    with pytest.warns(WinRatioWarning, match="non-inferiority"):
        sensitivity(pipeline, imputed(trial, reference=0), "arm", {0: {"winratiotest__null": 0.7}})


def test_pooled_results_have_the_means_of_the_single_fits(trial):
    tables = imputed(trial.assign(site=trial["ward"] // 20))
    test = WinRatioTest(["score"], strata="site", propensity=["age"])
    pooled, fits = test.fit(tables, "arm"), [test.fit(table, "arm") for table in tables]
    for name in ("wins", "losses", "ties", "n_pairs", "n_control", "scores", "weights"):
        mean = np.mean([getattr(fit, name) for fit in fits], axis=0)
        assert np.allclose(getattr(pooled, name), mean)
    pairs = pooled.pairs()
    assert np.allclose(pairs["outcome"], np.mean([fit.pairs()["outcome"] for fit in fits], axis=0))
    assert pairs["win_share"].sum() == pooled.wins
    assert pooled.explain(1, 2).loc[3].equals(fits[3].explain(1, 2))


def test_heterogeneity_compares_the_pooled_strata(trial):
    tables = imputed(trial.assign(site=trial["ward"] // 20))
    fits = [TEST.fit([each[each["site"] == site] for each in tables], "arm") for site in (0, 1)]
    effects, errors, df = np.array([[np.log(f.estimate), f.std_error, f.df] for f in fits]).T
    t = (effects - np.average(effects, weights=errors**-2)) / errors
    found = WinRatioTest(["score"], strata="site").fit(tables, "arm").heterogeneity
    assert found.statistic == pytest.approx((stats.norm.ppf(stats.t.cdf(t, df)) ** 2).sum())


def placements(table, column):
    """Return each patient's influence on the log win ratio of a score with no ties."""
    treated = table["arm"].to_numpy() == 1
    values = table[column].to_numpy()
    wins = values[treated, None] > values[~treated]
    share, influence = wins.mean(), np.zeros(len(table))
    influence[treated] = (wins.mean(axis=1) - share) / treated.sum()
    influence[~treated] = (wins.mean(axis=0) - share) / (~treated).sum()
    return influence / (share * (1 - share)), np.log(share / (1 - share))


def test_simultaneous_adds_the_covariance_between_the_tables(trial):
    tables = [each.assign(sum=each["score"] + each["age"] / 9) for each in imputed(trial)]
    table = simultaneous(TEST, tables, "arm", {c: {"endpoints": [c]} for c in ("score", "sum")})
    found = [[placements(each, column) for column in ("score", "sum")] for each in tables]
    within = np.mean([[[a @ b for a, _ in of] for b, _ in of] for of in found], axis=0)
    total = within + 1.25 * np.cov([[effect for _, effect in of] for of in found], rowvar=False)
    expected = total[0, 1] / np.sqrt(total[0, 0] * total[1, 1])
    assert table.attrs["correlation"][0][1] == pytest.approx(expected, abs=1e-4)
    assert table["pvalue"].iloc[0] == TEST.fit(tables, "arm").pvalue


def test_looks_that_were_imputed_apart_share_only_their_mean_influence(trial):
    trial = trial.assign(USUBJID=trial.index)
    looks = {"first": imputed(trial[:200]), "last": imputed(trial)[:3]}
    results = monitor(TEST, looks, "arm", fractions=[0.5, 1])
    fits = [TEST.fit(tables, "arm") for tables in looks.values()]
    assert results.summary_frame()["statistic"].tolist() == [fit.statistic for fit in fits]
    first, last = (np.mean([placements(t, "score")[0] for t in ts], 0) for ts in looks.values())
    expected = first @ last[:200] / (fits[0].std_error * fits[1].std_error)
    assert results.correlation.iloc[0, 1] == pytest.approx(expected, abs=0.003)
