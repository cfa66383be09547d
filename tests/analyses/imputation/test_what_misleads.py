"""A model that lacks what the analysis uses, skewed scores, and slips in the columns."""

import numpy as np
import pandas as pd
import pytest

from winratio import (
    LastCommonVisit,
    WinRatioTest,
    WinRatioWarning,
    WinRegression,
    impute,
    subgroups,
    tipping_point,
)

TEST = WinRatioTest(["score"])


def trial(size=1200, confounding=0.0, effect=0.0):
    rng = np.random.default_rng(1)
    x = rng.normal(size=size)
    arm = 1 * (rng.normal(size=size) < confounding * x)
    score = pd.Series(rng.normal(50 + 7 * x + effect * arm * (x > 0), 10)).round()
    table = pd.DataFrame({"arm": arm, "x": x, "group": 1 * (x > 0), "whole": score})
    return table.assign(score=score.mask(rng.random(size) < 0.35))


def imputed(data, columns="score", **model):
    return impute(data, columns, **{"by": "arm", "n_imputations": 5, "random_state": 0, **model})


@pytest.mark.parametrize(
    ("data", "analyse", "model", "message", "remedy"),
    [
        (trial(confounding=0.5), {"propensity": ["x"]}, {}, "lacks 'x'", {"using": "x"}),
        (trial(confounding=0.5), {"strata": "group"}, {}, "lacks the strata", {"using": "group"}),
        (trial(), {}, {"by": "group"}, "lacks the arm", {"by": ["arm", "group"]}),
        (trial(), {}, {"by": ["group", "arm"], "reference": 0}, "first of by", {"by": "arm"}),
        (trial(400), "regression", {}, "lacks 'x'", {"using": "x"}),
        (trial(effect=12), "subgroups", {"using": "x"}, "subgroups", {"by": ["arm", "group"]}),
    ],
)
def test_what_the_model_lacks_is_named_and_the_remedy_works(data, analyse, model, message, remedy):
    def estimate(X):
        if analyse == "regression":
            return np.exp(WinRegression(["score"], covariates=["x"]).fit(X, "arm").params["x"])
        if analyse == "subgroups":
            return subgroups(TEST, X, "arm", "group")["estimate"].iloc[1]
        return WinRatioTest(["score"], **analyse).fit(X, "arm").estimate

    with pytest.warns(WinRatioWarning, match=message):
        estimate(imputed(data, **model))
    whole = estimate(data.assign(score=data["whole"]))
    assert estimate(imputed(data, **model | remedy)) == pytest.approx(whole, rel=0.15)


@pytest.mark.parametrize("options", [{"strata": "group"}, {"covariates": ["x"]}])
def test_a_randomised_trial_may_leave_out_what_is_balanced(options, recwarn):
    subgroups(WinRatioTest(["score"], **options), imputed(trial()), "arm", "group")
    assert not [each for each in recwarn if "lacks" in str(each.message)]


@pytest.mark.parametrize("shape", [np.exp, lambda z: np.expm1(z.clip(0)), lambda z: -np.exp(-z)])
def test_a_skewed_score_keeps_its_ranks(shape):
    rng, arm = np.random.default_rng(2), np.arange(20_000) % 2
    base = rng.normal(size=20_000)
    whole = pd.Series(shape(0.8 * base + rng.normal(0.3 * arm))).round(2)
    is_missing = rng.random(20_000) < np.where(arm & (base < 0), 0.7, 0.1)
    data = pd.DataFrame({"arm": arm, "base": np.exp(base), "score": whole.mask(is_missing)})
    tables = imputed(data, using="base")
    assert tables[0]["score"].isin(data["score"].dropna()).all()
    expected = TEST.fit(data.assign(score=whole), "arm").estimate
    assert TEST.fit(tables, "arm").estimate == pytest.approx(expected, rel=0.025)
    assert "normal scores" in " ".join(str(TEST.fit(tables, "arm").summary(full=True)).split())


def test_normal_residuals_keep_the_linear_model_beside_a_skewed_baseline():
    data = trial().assign(x=lambda table: np.exp(table["x"]))
    data["score"] += 20 * data["x"] - 7 * np.log(data["x"])
    assert not imputed(data, using="x")[0]["score"].isin(data["score"].dropna()).all()


@pytest.mark.parametrize(
    "names", [["V1", "V10", "V2"], ["week_12_arm_1", "week_4_arm_1"], ["month 3", "week 4"]]
)
def test_visits_in_the_order_of_their_text(names):
    rng = np.random.default_rng(0)
    data = trial(200)
    data[names] = data[["score"]].to_numpy() + rng.normal(size=(200, len(names)))
    with pytest.warns(WinRatioWarning, match="out of order"):
        imputed(data, names, reference=0, strategy="jump-to-reference")
    with pytest.warns(WinRatioWarning, match="out of order"):
        WinRatioTest([LastCommonVisit(names)]).fit(data, "arm")
    imputed(data, names)


def test_two_scores_are_not_taken_for_visits():
    with pytest.warns(WinRatioWarning, match="different scores"):
        imputed(trial(), ["x", "score"], reference=0, strategy="copy-increments")


@pytest.mark.parametrize("code", [999, -99, -9, 9999])
def test_a_code_for_a_missing_value(code):
    data = trial(200).assign(score=lambda table: table["whole"].mask(table.index % 20 == 0, code))
    calls = (
        lambda: TEST.fit(data, "arm"),
        lambda: WinRatioTest(["x"], covariates=["score"]).fit(data, "arm"),
        lambda: imputed(
            data.assign(score=data["score"].mask(data.index % 9 == 1)), bounds=(code - 1e4, None)
        ),
    )
    for call in calls:
        with pytest.warns(WinRatioWarning, match=f"{code} stands") as caught:
            call()
    advice = str(caught[0].message).split("blank it with ")[1].removesuffix(".")
    assert eval(f"data['score']{advice}").isna().sum() == 10


@pytest.mark.parametrize("dtype", ["Int8", "UInt8", "uint8[pyarrow]"])
def test_small_integers_do_not_wrap_around(dtype):
    def tipped(dtype):
        data = trial(300).astype({"score": dtype})
        return tipping_point(TEST, data, "arm", imputed(data), columns="score", shifts=[-90, 220])

    assert tipped(dtype).equals(tipped("Int64"))
