import pickle

import numpy as np
import pandas as pd
import pytest
from definitions.naive import random_trial, tier_matrices
from helpers import quiet, words
from scipy import special, stats
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from winratio import Continuous, TimeToEvent, WinRatioWarning, WinRegression
from winratio._analyses.regression import equations
from winratio.datasets import load_veteran

ENDPOINTS = [TimeToEvent("time", "status", margin=20), "karno"]


@quiet
@pytest.mark.parametrize("seed", range(12))
def test_the_equations_on_the_full_matrix(monkeypatch, seed):
    monkeypatch.setattr(equations, "TILE", 7)
    rng, measure = np.random.default_rng(seed), ["ratio", "odds"][seed % 2]
    data, endpoints = random_trial(rng, 50, 4)
    data[["a", "b"]], data["site"] = rng.normal(size=(50, 2)), np.arange(50) % [1, 2, 7][seed % 3]
    results = WinRegression(endpoints, covariates=["a", "b"], measure=measure, strata="site").fit(
        data
    )
    U, Z, site = (
        tier_matrices(endpoints, data).sum(axis=0),
        data[["a", "b"]].to_numpy(),
        data["site"].to_numpy(),
    )
    v = (site[:, None] == site) / (np.bincount(site)[site] - 1)
    z, delta = Z[:, None] - Z, np.abs(U) if measure == "ratio" else 1
    mu = special.expit(z @ results.params.to_numpy())
    psi = np.einsum("ij,ijk->ik", v * (U / 2 - delta * (mu - 0.5)), z)
    np.testing.assert_allclose(psi.sum(axis=0), 0, atol=1e-10)
    inverse = np.linalg.inv(np.einsum("ij,ijk,ijl->kl", v * delta * mu * (1 - mu), z, z) / 2)
    meat = psi.T @ psi
    if seed % 3 == 2:  # In small strata each pair's own square counts once.
        meat -= np.einsum("ij,ijk,ijl->kl", (v * (U / 2 - delta * (mu - 0.5))) ** 2, z, z) / 2
    np.testing.assert_allclose(results.cov_params(), inverse @ meat @ inverse * 50 / 47, rtol=1e-7)


def test_matched_pairs_have_the_standard_error_of_the_sign_test():
    y = np.random.default_rng(0).normal(size=400)
    data = pd.DataFrame({"pair": np.arange(400) // 2, "z": np.arange(400) % 2, "y": y})
    results = WinRegression(["y"], covariates=["z"], strata="pair").fit(data)
    wins = (y[1::2] > y[::2]).sum()
    variance = (1 / wins + 1 / (200 - wins)) * 400 / 398
    assert results.std_errors["z"] == pytest.approx(np.sqrt(variance))


def test_the_arm_alone_gives_the_win_ratio(colon, colon_test):
    data = colon[colon["arm"] != "Lev"]
    results = WinRegression(colon_test.endpoints, covariates=[]).fit(data, data["arm"] != "Obs")
    assert np.exp(results.params["arm"]) == pytest.approx(43718 / 29772, rel=1e-12)


@quiet
def test_shifts_and_units_change_only_their_coefficient():
    data = load_veteran()
    data["date"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(data["diagtime"], "D")
    data["income"] = 1e12 + 1e7 * data["age"]
    one, other = (
        WinRegression(ENDPOINTS, covariates=names).fit(data)
        for names in (["diagtime", "age"], ["date", "income"])
    )
    np.testing.assert_allclose(other.params * [1, 1e7], one.params, rtol=1e-8)
    np.testing.assert_allclose(other.pvalues, one.pvalues, rtol=1e-8)


def test_the_summary_and_the_habits_of_an_estimator():
    data, model = load_veteran(), WinRegression(ENDPOINTS, covariates=["age", "celltype"])
    results = clone(model).fit(data, data["trt"] == 2)
    own = results.params.index[2:]
    wald = results.params[own] @ np.linalg.solve(
        results.cov_params().loc[own, own], results.params[own]
    )
    assert (
        f"level is adeno; joint test chi2 = {wald:.2f} on 3 df, p = {stats.chi2.sf(wald, 3):.5f}"
        in words(results)
    )
    frame = results.summary_frame(0.1)
    np.testing.assert_allclose(
        np.log(frame["high"]), results.params + stats.norm.isf(0.05) * results.std_errors
    )
    np.testing.assert_allclose(np.log(frame["low"]), results.conf_int(0.1)["low"])
    assert words(pickle.loads(pickle.dumps(results))) == words(results)
    model.set_params(endpoints=["karno"], covariates=["age"])
    pipeline = make_pipeline(StandardScaler(), clone(model)).set_output(transform="pandas")
    scaled = pipeline.fit(data[["karno", "age"]])[-1].results_
    assert scaled.pvalues.item() == pytest.approx(model.fit(data).pvalues.item())


def test_a_stratum_of_one_patient_is_left_out():
    data = load_veteran().assign(site=[0] + [1] * 136)
    model = WinRegression(ENDPOINTS, covariates=["age"], strata="site")
    with pytest.warns(WinRatioWarning, match="1 stratum with one patient only"):
        assert model.fit(data).params.equals(model.fit(data[1:]).params)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": ["age", "score"], "endpoints": ["karno"]}, "'score'.*separates"),
        ({"covariates": ["age", "best"], "endpoints": ["karno"]}, "'best'.*separates"),
        ({"covariates": ["age", "months"]}, "'months' is collinear"),
        ({"covariates": ["age", "prior"], "strata": "prior"}, "'prior' is constant within strata"),
        ({"endpoints": [Continuous("karno", margin=89, strict=True)]}, "No pair is decided"),
        ({"covariates": ["karno"]}, "is an endpoint too"),
        ({"covariates": []}, "covariates is empty"),
        ({"measure": "difference"}, "measure must be one of"),
        ({"endpoints": "precomputed"}, "must be a list"),
    ],
)
@pytest.mark.filterwarnings("ignore:The covariate .* made from")
def test_bad_input(options, message):
    data = (
        load_veteran().eval("score = karno / 2").eval("best = karno > 95").eval("months = 12 * age")
    )
    with pytest.raises((TypeError, ValueError), match=message):
        WinRegression(ENDPOINTS, covariates=["age"]).set_params(**options).fit(data)


def test_limits(monkeypatch):
    model = WinRegression([0], covariates=[1])
    with pytest.raises(ValueError, match="limited to"):
        model.fit(np.zeros((50_001, 2)))
    with pytest.raises(ValueError, match="neither 0 nor 1"):
        WinRegression(ENDPOINTS, covariates=["age"]).fit(load_veteran(), "trt")
    monkeypatch.setattr(equations, "MOST_STEPS", 1)
    with pytest.raises(ValueError, match="does not converge"):
        model.fit(np.random.default_rng(0).normal(size=(50, 2)))
