"""IPCW's model of dropout: what it corrects, what it refuses, and when it warns."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import quiet, warned, words
from statsmodels.duration.hazard_regression import PHReg

import winratio as w

DEATH, ADMITTED = (
    w.TimeToEvent(name, follow_up="end", horizon=2) for name in ("death", "admitted")
)
ENDPOINTS = [DEATH, ADMITTED]


def trial(size=3000, by_age=0.0, after_admission=0.0, base=0.1):
    """No effect. The old are frail, and the treated may leave by their age or once admitted."""
    rng, arm = np.random.default_rng(0), np.arange(size) % 2
    age = rng.normal(size=size)
    frailty = np.exp(0.7 * age) * rng.gamma(2, 0.5, size)
    death, admitted = (rng.exponential(mean / frailty) for mean in (5, 2))
    with np.errstate(divide="ignore"):
        lost = rng.exponential(size=size) / (base * np.exp(by_age * arm * age))
        lost = np.minimum(lost, admitted + rng.exponential(size=size) / (after_admission * arm))
    end = np.minimum(np.minimum(death, lost), 3)
    events = {"death": death, "admitted": admitted}
    seen = {name: np.where(times <= end, times, np.nan) for name, times in events.items()}
    return pd.DataFrame({"arm": arm, "age": 60 + 10 * age, "end": end, "one": 1, **seen})


def fit(data, of_loss=None, **options):
    test = w.WinRatioTest(ENDPOINTS, censoring="ipcw", censoring_covariates=of_loss, **options)
    return test.fit(data, "arm")


def test_loss_after_an_admission_warns_and_the_advice_removes_the_bias():
    data = trial(after_admission=0.7)
    advice = "goes with an earlier event of 'admitted'.*List that endpoint"
    assert warned(advice, ENDPOINTS, data, censoring="ipcw").conf_int().low > 1
    recurrent = w.RecurrentEvents(["admitted"], follow_up="end")
    results = fit(data, [ADMITTED])
    assert abs(results.statistic) < 2
    assert fit(data, [recurrent]).estimate == pytest.approx(results.estimate)


def test_loss_by_a_named_covariate_warns_and_the_advice_removes_the_bias():
    data, options = trial(by_age=0.8, base=0.25), {"covariates": ["age"]}
    with pytest.warns(w.WinRatioWarning, match="goes with 'age'.*List that column"):
        w.WinRatioTest([DEATH], censoring="ipcw", **options).fit(data, "arm")
    assert abs(fit(data, ["age"], **options).statistic) < 2


@quiet
def test_the_summary_has_the_hazard_ratios_of_statsmodels_and_the_range_of_the_weights():
    data = trial(by_age=0.8)
    results, treated = fit(data, ["age"]), data[data["arm"] == 1]
    lost = treated["death"].isna() & (treated["end"] < 2)
    beta = PHReg(treated["end"].clip(upper=2), treated[["age"]], lost).fit().params[0]
    assert float(re.search(r"hazard ratios of (\S+)", words(results))[1]) == round(np.exp(beta), 2)
    for text in (words(results), " ".join(w.report(results).as_text().split())):
        assert f"run from 1.00 to {results.weights.max():.2f}" in text


def test_a_constant_covariate_or_no_loss_gives_the_plain_answer():
    data = trial(600)
    constant = fit(data, ["one"])
    assert constant.summary_frame().equals(fit(data).summary_frame())
    assert "Dropped from the model of dropout: 'one'" in words(constant)
    whole = trial(600, base=0.0)
    plain = w.WinRatioTest(ENDPOINTS).fit(whole, "arm").summary_frame()
    pd.testing.assert_frame_equal(fit(whole, ["age", ADMITTED]).summary_frame(), plain)


def test_a_single_loss_keeps_the_model_finite():
    data = trial(600, base=0.0)
    data.loc[data.query("end == 3")["age"].idxmax(), "end"] = 1.9
    assert fit(data, ["age", ADMITTED]).estimate == pytest.approx(fit(data).estimate, abs=0.01)


def test_patients_who_are_all_but_certain_to_be_lost_warn():
    options = {"censoring": "ipcw", "censoring_covariates": [ADMITTED]}
    warned("all but certain to be lost", ENDPOINTS, trial(after_admission=20.0), **options)


@quiet
def test_the_weights_multiply():
    data = trial(600).assign(weight=lambda X: X["age"] / 60)
    of_loss = fit(data).weights
    by_propensity = w.WinRatioTest(ENDPOINTS, propensity=["age"]).fit(data, "arm").weights
    assert np.allclose(fit(data, propensity=["age"]).weights, of_loss * by_propensity)
    both = w.WinRatioTest(ENDPOINTS, censoring="ipcw").fit(data, "arm", "weight")
    by_hand = w.WinRatioTest(ENDPOINTS).fit(data, "arm", of_loss * data["weight"])
    assert both.estimate == pytest.approx(by_hand.estimate)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"censoring_covariates": ["age"], "censoring": "gehan"}, "Pass censoring='ipcw'"),
        ({"censoring_covariates": [w.Continuous("age")]}, "Name a baseline score by its column"),
        ({"censoring_covariates": ["blank"]}, "'blank', first at row 0, is a missing covariate"),
        ({"censoring_covariates": ["end"]}, "is an endpoint too"),
        ({"censoring_covariates": [w.TimeToEvent("blank", "one")]}, "missing at row 0"),
        ({"censoring_covariates": [w.TimeToEvent("age", "one", origin="one")]}, "origin=None"),
    ],
)
def test_what_cannot_be_modelled_is_refused(options, message):
    data = trial(200).assign(blank=lambda X: X["age"].mask(X.index == 0))
    with pytest.raises((TypeError, ValueError), match=message):
        w.WinRatioTest(ENDPOINTS, **{"censoring": "ipcw", **options}).fit(data, "arm")
