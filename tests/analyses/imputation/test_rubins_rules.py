import numpy as np
import pandas as pd
import pytest
from helpers import words
from matplotlib import pyplot
from scipy import stats

from winratio import (
    Continuous,
    TimeToEvent,
    WinDifferenceTest,
    WinOddsTest,
    WinRatioTest,
    WinRatioWarning,
    pool_imputations,
)
from winratio._core.inference import rubins_rules
from winratio._core.inference.measures import WIN_DIFFERENCE
from winratio._core.inference.normal import Inference
from winratio.datasets import make_heart_failure_trial
from winratio.plotting import plot_tiers

TRIAL = make_heart_failure_trial(200, 0)


def imputed(seed):
    draws = np.random.default_rng(seed).normal(0, 15, len(TRIAL))
    return TRIAL.assign(kccq=TRIAL["kccq"].where(TRIAL["kccq"].notna(), draws))


@pytest.mark.parametrize(
    ("estimator", "scale"), [(WinRatioTest, np.log), (WinDifferenceTest, np.array)]
)
def test_rubins_rules(estimator, scale):
    fits = [estimator(["kccq"]).fit(imputed(seed), "arm") for seed in range(5)]
    effects = scale([fit.estimate for fit in fits])
    within, between = np.mean([fit.std_error**2 for fit in fits]), effects.var(ddof=1)
    increase = 1.2 * between / within
    df = 4 * (1 + 1 / increase) ** 2
    curve = stats.t(df, effects.mean(), np.sqrt(within + 1.2 * between))

    pooled = pool_imputations(iter(fits))
    assert scale(pooled.estimate) == pytest.approx(effects.mean())
    assert pooled.df == pytest.approx(df)
    assert scale(pooled.conf_int(0.1)) == pytest.approx(curve.interval(0.9))
    assert pooled.pvalue == pytest.approx(2 * min(curve.cdf(0), curve.sf(0)))
    assert pooled.fraction_missing_information == pytest.approx(
        (increase + 2 / (df + 3)) / (increase + 1)
    )
    assert "5 data sets are pooled by Rubin's rules" in words(pooled)


def test_identical_imputations_lose_no_information():
    fit = WinRatioTest(["kccq"], alternative="greater").fit(TRIAL, "arm")
    pooled = pool_imputations([fit] * 3)
    assert [pooled.pvalue, *pooled.conf_int()] == pytest.approx([fit.pvalue, *fit.conf_int()])
    assert pooled.fraction_missing_information == 0


@pytest.mark.parametrize(
    ("other", "rows", "aspect"),
    [
        (WinDifferenceTest(["kccq"]), 200, "measure"),
        (WinRatioTest([Continuous("kccq", margin=5)]), 200, "endpoints"),
        (WinRatioTest(["kccq"], method="u-statistic"), 200, "method"),
        (WinRatioTest(["kccq"], treatment=0), 200, "treatment"),
        (WinRatioTest(["kccq"], strata="diabetes"), 200, "strata"),
        (WinRatioTest(["kccq"]), 150, "n_treatment"),
    ],
)
def test_different_analyses_are_refused(other, rows, aspect):
    fits = [WinRatioTest(["kccq"]).fit(imputed(0), "arm"), other.fit(imputed(1).head(rows), "arm")]
    with pytest.raises(ValueError, match=f"differ in {aspect}"):
        pool_imputations(fits)


@pytest.mark.filterwarnings("ignore:The table at position")
def test_too_few_or_undefined_results():
    fit = WinRatioTest(["kccq"]).fit(TRIAL, "arm")
    with pytest.raises(ValueError, match="at least two"):
        pool_imputations([fit])
    with pytest.raises(TypeError, match="what fit returns"):
        pool_imputations([fit, 1.5])
    with pytest.warns(WinRatioWarning):
        separated = WinRatioTest(["kccq"]).fit(TRIAL.assign(kccq=TRIAL["arm"]), "arm")
    with pytest.warns(WinRatioWarning, match="position 1 is undefined"):
        pooled = pool_imputations([fit, separated])
    assert np.isnan([pooled.pvalue, *pooled.conf_int()]).all()
    assert "undefined" in pooled.summary().as_text()


def test_pooled_tables_equal_pooling_each_row():
    rng, data = np.random.default_rng(0), make_heart_failure_trial(300, 0)
    sets = [data.fillna({"kccq": pd.Series(rng.normal(0, 15, 300))}) for _ in range(3)]
    endpoints = [TimeToEvent("death_time", "death"), "kccq"]

    def pooled(test, rows=slice(None)):
        return pool_imputations([test.fit(each[rows], "arm") for each in sets])

    test = WinRatioTest(endpoints, strata="diabetes")
    results = pooled(test)
    for row, expected in (
        (results.tiers.iloc[0], pooled(WinRatioTest(endpoints[:1], strata="diabetes"))),
        (results.strata.loc[True], pooled(WinRatioTest(endpoints), data["diabetes"])),
        (
            results.summary_frame().loc["win odds"],
            pooled(WinOddsTest(endpoints, strata="diabetes")),
        ),
    ):
        assert row[["estimate", "low", "high"]].tolist() == pytest.approx(
            [expected.estimate, *expected.conf_int()]
        )
    shares = np.mean([test.fit(each, "arm").tiers["win_share"] for each in sets], axis=0)
    np.testing.assert_allclose(results.tiers["win_share"], shares)
    assert plot_tiers(results).containers[0][1].get_width() == pytest.approx(100 * shares[1])
    pyplot.close("all")


def test_barnard_and_rubins_degrees_of_freedom():
    fits = [Inference(WIN_DIFFERENCE, value, 0.1, 0, 1, df=10) for value in (0.0, 0.1, 0.2)]
    pooled, missing_information = rubins_rules.pool(fits, "two-sided")
    # By hand: the total variance is 0.01 + 4/3 * 0.01, of which 4/7 is due to the missing values.
    large_sample_df, observed_df = 2 / (4 / 7) ** 2, 11 / 13 * 10 * 3 / 7
    df = 1 / (1 / large_sample_df + 1 / observed_df)
    assert pooled.df == pytest.approx(df)
    assert pooled.pvalue == pytest.approx(2 * stats.t.sf(0.1 / np.sqrt(0.07 / 3), df))
    increase = 4 / 3
    assert missing_information == pytest.approx((increase + 2 / (df + 3)) / (increase + 1))


@pytest.mark.parametrize(
    ("rows", "F", "df"),
    [
        # By hand. With t = k (M - 1) up to 4, df = t (1 + 1/k) (1 + 1/r)² / 2. Here r = 4/3.
        ([[0, 1], [1, 2], [2, 3]], 2.5 / (7 / 3), 3 * (7 / 4) ** 2),
        # Above that, df = 4 + (t - 4) (1 + (1 - 2/t) / r)². Here t = 8 and r = 3.
        ([[k - 1, k] for k in range(5)], 2.5 / 4, 4 + 4 * (5 / 4) ** 2),
    ],
)
def test_the_pooled_joint_test(rows, F, df):
    found = rubins_rules.joint_test(np.array(rows, float), np.array([np.eye(2)] * len(rows)))
    assert found == pytest.approx((F, 2, df, stats.f.sf(F, 2, df)))
