"""The three regressions, against statsmodels and a likelihood that SciPy maximises."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.tools.numdiff import approx_hess

from winratio import WinRatioTest, impute
from winratio._analyses.imputation.models import OrderedProbit, Tobit
from winratio._analyses.imputation.scores import Scale

RNG = np.random.default_rng(0)
Z = np.vstack([np.ones(1500), RNG.normal(size=(2, 1500))])
LATENT = np.array([0.3, 0.8, -0.5]) @ Z + RNG.normal(size=1500)


def test_the_ordered_probit_is_statsmodels():
    y = np.digitize(LATENT, [-1, 0.2, 1.5]).astype(float)
    drawn = OrderedProbit(y, Scale(np.arange(4.0))).draw(Z[None], 4000, np.random.default_rng(1))
    fit = OrderedModel(y, Z[1:].T, distr="probit").fit(method="bfgs", disp=False)
    cutpoints = fit.model.transform_threshold_params(fit.params)[1:-1]
    assert_allclose(drawn.beta[:, 1:].mean(axis=0), fit.params[:2], atol=0.003)
    assert_allclose(drawn.beta[:, 1:].std(axis=0), fit.bse[:2], rtol=0.04)
    assert_allclose(drawn.cutpoints.mean(axis=0), cutpoints, atol=0.003)


def test_the_tobit_has_the_censored_likelihoods_mode_and_spread():
    y = LATENT.clip(-0.5, 1)

    def minus_log_likelihood(parameters):
        normal = stats.norm(parameters[:3] @ Z, parameters[3])
        cases = [y == -0.5, y == 1]
        return -np.select(cases, [normal.logcdf(y), normal.logsf(y)], normal.logpdf(y)).sum()

    mode = optimize.minimize(
        minus_log_likelihood, [0, 0, 0, 1.0], bounds=[(-5, 5)] * 3 + [(0.1, 5)]
    ).x
    std_errors = np.sqrt(np.linalg.inv(approx_hess(mode, minus_log_likelihood)).diagonal())
    drawn = Tobit(y, Scale(low=-0.5, high=1)).draw(Z[None], 4000, np.random.default_rng(1))
    parameters = np.column_stack([drawn.beta, drawn.sigma])
    assert_allclose(parameters.mean(axis=0), mode, atol=0.006)
    assert_allclose(parameters.std(axis=0), std_errors, rtol=0.05)


def test_separation_leaves_the_slope_finite():
    y = 1.0 * (Z[1, :40] > 0)
    model = OrderedProbit(y, Scale(np.arange(2.0)))
    drawn = model.draw(Z[None, :2, :40], 200, np.random.default_rng(1))
    assert 2 < drawn.beta[:, 1].mean() < 10


SCORES = {
    "0 to 10": lambda z: np.round(1.5 + 3 * z).clip(0, 10),
    "a ceiling": lambda z: np.round(88 + 22 * z).clip(0, 100),
    "steps of five": lambda z: 5 * np.round(4 * z),
    "rare": lambda z: 1.0 * (z > 1.6),
    "normal": lambda z: z,
}


@pytest.mark.parametrize("kind", SCORES)
def test_correlated_visits_with_gaps_and_dropout_give_the_complete_win_ratio(kind):
    rng, arm = np.random.default_rng(2), np.arange(8000) % 2
    base = rng.normal(size=8000)
    second = 0.7 * base + 0.7 * rng.normal(size=8000) + 0.3 * arm
    third = second + 0.1 * rng.normal(size=8000)
    whole = pd.DataFrame({"arm": arm, "base": base, "a": second, "b": third})
    whole[["a", "b"]] = SCORES[kind](whole[["a", "b"]])
    gone = (arm == 1) & (rng.random(8000) < np.where(base < 0, 0.7, 0.05))
    seen = whole.assign(a=whole["a"].mask(gone | (rng.random(8000) < 0.1)), b=whole["b"].mask(gone))
    tables = impute(seen, ["a", "b"], by="arm", using="base", n_imputations=4, random_state=0)
    found, expected = (WinRatioTest(["b"]).fit(each, "arm").estimate for each in (tables, whole))
    assert np.log(found / expected) == pytest.approx(0, abs=0.05)
    assert_array_equal(tables[0]["b"].round(9), tables[0]["b"].clip(*ends_of(kind)).round(9))
    if kind != "normal":
        assert not (tables[0]["b"] % (5 if kind == "steps of five" else 1)).any()


def ends_of(kind):
    return SCORES[kind](np.array([-100.0, 100.0]))


@pytest.mark.parametrize("strategy", ["jump-to-reference", "copy-increments"])
def test_a_strategy_has_its_closed_form_means(strategy):
    """Carpenter, Roger and Kenward's joint normal, conditioned on the visits that were seen."""
    rng, size = np.random.default_rng(3), 30_000
    means = np.array([[0, 1, 2, 3], [0, 2, 5, 9.0]])
    cov = 0.6 ** np.abs(np.subtract.outer(range(4), range(4)))
    arm = np.arange(size) % 2
    whole = means[arm] + rng.multivariate_normal(np.zeros(4), cov, size)
    # Those with a low first visit leave after it more often.
    last = np.where(rng.random(size) < 0.3 * (whole[:, 1] < 2), 1, rng.choice([0, 2, 3, 3], size))
    seen = pd.DataFrame(np.where(np.arange(4) <= last[:, None], whole, np.nan)).assign(arm=arm)
    options = {"reference": 0, "strategy": strategy, "n_imputations": 5, "random_state": 0}
    drawn = np.mean(impute(seen, [1, 2, 3], by="arm", using=[0], **options), axis=0)
    for d in (0, 1, 2):
        rows, before, after = (arm == 1) & (last == d), slice(d + 1), slice(d + 1, 4)
        residuals = whole[rows, before].mean(axis=0) - means[1, before]
        slopes = cov[after, before] @ np.linalg.inv(cov[before, before])
        expected = means[0, after] + slopes @ residuals
        if strategy == "copy-increments":
            expected += means[1, d] - means[0, d]
        assert_allclose(drawn[rows, after].mean(axis=0), expected, atol=0.04)
