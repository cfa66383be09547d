"""`components`, against R's survival, statsmodels' formulas and separate fits."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from helpers import quiet
from scipy import optimize, stats
from statsmodels.miscmodels.ordinal_model import OrderedModel

from winratio import (
    Binary,
    Categories,
    Continuous,
    Custom,
    LastCommonVisit,
    Ordinal,
    RecurrentEvents,
    TimeToEvent,
    WinOddsTest,
    WinRatioTest,
    components,
    impute,
    report,
)
from winratio.datasets import load_cgd, load_colon
from winratio.reshape import from_event_history

pytestmark = quiet
EFFECT = ["effect", "effect_low", "effect_high"]
DEATH = TimeToEvent("time", "died", horizon=20)


def make(size=300):
    rng, arm = np.random.default_rng(1), np.arange(size) % 2
    age, site = rng.normal(size=size), rng.integers(3, size=size)
    health = 0.5 * arm - 0.5 * age + 0.4 * site
    death, end = np.ceil(rng.exponential(15 * np.exp(health))), rng.integers(5, 60, size)
    time = np.minimum(death, end)
    table = pd.DataFrame({"arm": arm, "age": age, "site": site, "time": time, "died": death <= end})
    return table.assign(
        stays=[rng.integers(0, each + 1, rng.poisson(each / 12)).tolist() for each in time],
        score=pd.Series(rng.normal(health)).mask(rng.random(size) < 0.1),
        marker=np.exp(rng.normal(-health)),
        stroke=1 * (rng.logistic(health) < 0),
        grade=np.digitize(rng.logistic(-health), [-2, -1, 0.5]),
        w=rng.uniform(0.3, 3, size),
        pair=table.index // 2,
        ward=table.index % 30,
    )


DATA = make()


def effect(endpoint, data=DATA, weights=None, **options):
    return components(WinRatioTest([endpoint], **options).fit(data, "arm", weights)).iloc[0]


def assert_is(row, fit, *, is_ratio=True, rel=1e-6):
    expected = np.array([fit.params["arm"], *fit.conf_int().loc["arm"]])
    assert row[EFFECT].tolist() == pytest.approx(np.exp(expected) if is_ratio else expected, rel)
    assert row["effect_pvalue"] == pytest.approx(fit.pvalues["arm"], 100 * rel)


@pytest.mark.parametrize(
    ("horizon", "strata", "expected"),
    [
        (None, None, [0.68879654, 0.54572961, 0.8693695]),
        (None, "over_4_nodes", [0.68662905, 0.5438511, 0.8668907]),
        (1826.5, None, [0.71521503, 0.55931151, 0.91457539]),
    ],
)
def test_the_hazard_ratio_is_that_of_r(horizon, strata, expected):
    """survival 3.8-12: coxph(Surv(time, status) ~ arm + strata(...)), with Efron's ties."""
    death = TimeToEvent("death_time", "death", horizon=horizon)
    row = effect(death, load_colon(), treatment="Lev+5FU", control="Obs", strata=strata)
    assert row[EFFECT].tolist() == pytest.approx(expected)


def test_the_rate_ratio_is_that_of_r():
    """survival 3.8-12: coxph(Surv(start, stop, status) ~ arm + cluster(id), ties = "breslow")."""
    trial = from_event_history(load_cgd(), id="id", time="time", status="status", recurrent=2)
    row = effect(RecurrentEvents("event_times", follow_up="follow_up"), trial, control="placebo")
    assert row[EFFECT].tolist() == pytest.approx([0.33384416, 0.18142024, 0.61433013])


def test_cox_with_strata_and_a_covariate():
    x = DATA[["arm", "age"]]
    fit = sm.PHReg(DATA["time"], x, DATA["died"], strata=DATA["site"], ties="efron").fit()
    row = effect(TimeToEvent("time", "died"), strata="site", covariates=["age"])
    assert row[EFFECT].tolist() == pytest.approx(np.exp([fit.params[0], *fit.conf_int()[0]]))


@pytest.mark.parametrize("can_recur", [False, True])
def test_weighted_ratios_and_their_robust_variance(can_recur):
    """The score is written out, and the influence values are its root's slopes by the weights."""
    data = DATA.head(60)
    arm, ends, weights = (data[name].to_numpy(float) for name in ("arm", "time", "w"))
    lists = (
        data["stays"] if can_recur else [[t] * d for t, d in zip(ends, data["died"], strict=True)]
    )
    events = pd.DataFrame([(t, i) for i, own in enumerate(lists) for t in own], columns=["t", "i"])
    tied = [(ends >= t, own.to_numpy()) for t, own in events.groupby("t")["i"]]

    def root(w):
        def score(beta):
            risk, total = w * np.exp(beta * arm), 0
            for at_risk, i in tied:
                f = np.arange(len(i)) / len(i) * (not can_recur)
                sums = [each[at_risk].sum() - f * each[i].sum() for each in (risk * arm, risk)]
                total += w[i] @ arm[i] - w[i].mean() * (sums[0] / sums[1]).sum()
            return total

        return optimize.brentq(score, -3, 3, xtol=1e-14)

    beta = root(weights)
    influence = [(root(weights * (1 + 1e-6 * step)) - beta) / 1e-6 for step in np.eye(60)]
    expected = np.exp(beta + np.array([0, -1, 1]) * 1.959964 * np.linalg.norm(influence))
    endpoint = (
        RecurrentEvents("stays", follow_up="time") if can_recur else TimeToEvent("time", "died")
    )
    assert effect(endpoint, data, "w")[EFFECT].tolist() == pytest.approx(expected, rel=1e-4)


def test_scores_and_responses_follow_strata_and_covariates():
    options, terms = {"strata": "site", "covariates": ["age"]}, "arm + age + C(site)"
    assert_is(effect("score", **options), smf.ols(f"score ~ {terms}", DATA).fit(), is_ratio=False)
    marker = Continuous("marker", better="lower", margin=0.2, relative=True)
    assert_is(effect(marker, **options), smf.ols(f"np.log(marker) ~ {terms}", DATA).fit())
    stroke = effect(Binary("stroke", better=0), **options)
    assert_is(stroke, smf.logit(f"stroke ~ {terms}", DATA).fit(disp=False))
    assert stroke["effect_name"] == "odds ratio of 1"
    low = smf.logit("I(1 * (marker <= 1)) ~ arm", DATA).fit(disp=False)
    assert_is(effect(Continuous("marker", better="lower", cutoff=1)), low)
    x = pd.get_dummies(DATA[["arm", "age", "site"]], columns=["site"], drop_first=True, dtype=float)
    ordered = OrderedModel(-DATA["grade"], x, distr="logit").fit(method="newton", disp=False)
    assert_is(effect(Ordinal("grade", better="lower"), **options), ordered, rel=1e-4)
    plain = smf.ols("score ~ arm", DATA).fit()
    assert_is(effect(LastCommonVisit(["marker", "score"])), plain, is_ratio=False)


def test_weights_and_clusters_have_a_robust_variance():
    weighted = smf.wls("score ~ arm", DATA, weights=DATA["w"]).fit(cov_type="HC1", use_t=True)
    assert_is(effect("score", weights="w"), weighted, is_ratio=False)
    model = smf.glm("stroke ~ arm", DATA, family=sm.families.Binomial(), var_weights=DATA["w"])
    assert_is(effect(Binary("stroke", better=0), weights="w"), model.fit(cov_type="HC0"))
    clustered = {"groups": DATA["ward"], "use_correction": False}
    fit = smf.ols("marker ~ arm", DATA).fit(cov_type="cluster", cov_kwds=clustered)
    row = effect("marker", clusters="ward")
    reach = stats.t.ppf(0.975, 28) * fit.bse["arm"] * np.sqrt(30 / 28)
    assert row["effect_high"] - row["effect"] == pytest.approx(reach)


def test_matched_pairs_get_the_paired_analyses():
    wide = DATA.pivot(index="pair", columns="arm")
    paired = stats.ttest_rel(wide["marker"][1], wide["marker"][0])
    assert effect("marker", matched="pair")["effect_pvalue"] == pytest.approx(paired.pvalue)
    b, c = ((wide["stroke"][1] - wide["stroke"][0] == side).sum() for side in (1, -1))
    expected = b / c * np.exp(np.array([0, -1.959964, 1.959964]) * np.sqrt(1 / b + 1 / c))
    row = effect(Binary("stroke", better=0), matched="pair")
    assert row[EFFECT].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    "options",
    [
        {"strata": "site", "method": "permutation"},
        {"matched": "pair"},
        {"covariates": ["age"], "clusters": "ward"},
        {"propensity": ["age"], "alternative": "greater"},
    ],
    ids=str,
)
def test_alone_is_a_fit_of_that_endpoint(options):
    def sign(a, b):
        return np.sign(b["marker"] - a["marker"])

    levels = Categories("stroke", levels=[1, 0], within={0: "score"})
    endpoints = [
        DEATH,
        RecurrentEvents("stays", follow_up="time"),
        Custom(sign, ["marker"]),
        levels,
    ]
    table = components(WinOddsTest(endpoints, **options).fit(DATA, "arm"), alpha=0.1)
    for endpoint, (_, row) in zip([*endpoints, levels], table.iterrows(), strict=True):
        fit = WinOddsTest([endpoint], **options).fit(DATA, "arm")
        expected = [fit.estimate, *fit.conf_int(0.1), fit.pvalue]
        assert row.filter(like="alone").tolist() == pytest.approx(expected)


@pytest.mark.parametrize("censoring", ["ipcw", "peron"])
def test_alone_is_corrected_for_censoring_and_the_usual_analysis_says_that_it_is_not(censoring):
    results = WinRatioTest([DEATH, "marker"], censoring=censoring).fit(DATA, "arm")
    table, first = components(results), WinRatioTest([DEATH], censoring=censoring).fit(DATA, "arm")
    assert table["alone_low"].iloc[0] == pytest.approx(first.conf_int().low)
    second = WinRatioTest(["marker"]).fit(DATA, "arm", results.weights)
    assert table["alone"].iloc[1] == pytest.approx(second.estimate)
    assert table["effect"].iloc[0] == effect(DEATH)["effect"]
    assert table["note"].str.contains("not corrected for censoring").all()


def test_imputed_tables_are_pooled():
    tables = impute(DATA, "score", by="arm", n_imputations=4, random_state=0)
    fits = [smf.ols("score ~ arm", each).fit() for each in tables]
    means, within = [each.params["arm"] for each in fits], [each.bse["arm"] ** 2 for each in fits]
    row = effect("score", tables)
    assert row["effect"] == pytest.approx(np.mean(means))
    std_error = np.sqrt(np.mean(within) + 1.25 * np.var(means, ddof=1))
    assert 1.96 < (row["effect_high"] - row["effect"]) / std_error < 2.1
    assert row["alone_low"] == pytest.approx(
        WinRatioTest(["score"]).fit(tables, "arm").conf_int()[0]
    )


@pytest.mark.parametrize("options", [{}, {"strata": "band"}, {"covariates": ["score"]}])
def test_an_endpoint_that_is_not_imputed_follows_each_tables_design(options):
    tables = impute(DATA, "score", by="arm", n_imputations=3, random_state=0)
    tables = [each.assign(band=each["score"] > 0) for each in tables]
    test = WinRatioTest([DEATH] if options else [DEATH, "score"], **options)
    of_tables = [components(test.fit(each, "arm")).iloc[0] for each in tables]
    pooled = components(test.fit(tables, "arm")).iloc[0]
    for name in ("alone", "effect"):
        assert np.log(pooled[name]) == pytest.approx(np.mean([np.log(e[name]) for e in of_tables]))


@pytest.mark.parametrize(
    ("endpoint", "options", "why"),
    [
        (TimeToEvent("time", "rare"), {}, "not finite"),
        (TimeToEvent("time", "never"), {}, "not finite"),
        (RecurrentEvents("few", follow_up="time"), {}, "not finite"),
        (Binary("rare", better=False), {}, "not finite"),
        (Ordinal("apart"), {}, "not finite"),
        (Ordinal("grade"), {"clusters": "ward"}, "no weights, clusters"),
        (Continuous("one_arm"), {}, "no comparison"),
        (Continuous("never"), {}, "no variance"),
    ],
)
def test_a_blank_cell_has_its_reason(endpoint, options, why):
    is_control = DATA["arm"] == 0
    data = DATA.assign(
        rare=DATA["died"] & is_control, never=0, apart=DATA["grade"] + 3 * is_control
    )
    data["few"] = [own * keeps for own, keeps in zip(data["stays"], is_control, strict=True)]
    data["one_arm"] = data["marker"].where(is_control)
    table = components(WinRatioTest([endpoint, "age"], **options).fit(data, "arm"))
    assert table[EFFECT].iloc[0].isna().all()
    assert not np.isinf(table.select_dtypes(float)).any(axis=None)
    assert why in table["note"].iloc[0]
    assert why in " ".join(report(table).as_text().split())


def test_the_report_has_the_table_and_its_methods():
    table = components(WinRatioTest([DEATH, "score"], strata="site").fit(DATA, "arm"))
    document = report(table, labels={"time": "Death", "site": "Hospital"})
    header, death, _ = document.tables[0].lines
    assert death[0] == "Death"
    assert death[header.index("Usual analysis (95% CI)")] == (
        "hazard ratio: {:.2f} ({:.2f} to {:.2f})".format(*table[EFFECT].iloc[0])
    )
    text = " ".join(document.as_text().split())
    for phrase in ("Efron's ties (Cox, 1972)", "stratified by Hospital", "who have no value"):
        assert phrase in text
    assert "Lin" not in text


@pytest.mark.parametrize("endpoint", [DEATH, Binary("died", better=False), Ordinal("grade")])
def test_a_level_of_a_covariate_with_no_event_changes_nothing(endpoint):
    data = DATA.assign(spared=~DATA["died"] & (DATA["grade"] == 0) & (DATA["site"] == 0))
    expected = effect(endpoint, data[~data["spared"]])[EFFECT].tolist()
    assert effect(endpoint, data, covariates=["spared"])[EFFECT].tolist() == pytest.approx(
        expected, 1e-4
    )
