"""A list of imputed tables stands wherever one table can."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import words
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from small_trial import ENDPOINTS, make

from winratio import (
    WinRatioTest,
    WinRatioWarning,
    WinRegression,
    pool_imputations,
    sensitivity,
    subgroups,
)
from winratio._base import parallel
from winratio._fit.estimators import running

DATA = make(5, 600).eval("u = t").assign(group=np.arange(600) % 60, level=list("aabbcc") * 100)
TABLES = [
    DATA.assign(y=DATA["y"].mask(DATA.index < 300, np.random.default_rng(k).normal(size=600)))
    for k in range(6)
]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"strata": "site", "covariates": ["a"], "null": 0.8, "alternative": "greater"},
        {"propensity": ["b"], "clusters": "group"},
        {"censoring": "ipcw"},
        {"method": "permutation"},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:.*lost before the horizon")
def test_a_list_equals_pooled_fits(options):
    test = WinRatioTest(ENDPOINTS, **options)
    expected = pool_imputations([test.fit(each, "arm") for each in TABLES])
    results = pickle.loads(pickle.dumps(test.fit(TABLES, "arm")))
    assert words(results) == words(expected)
    assert test.results_.pvalue == expected.pvalue
    row = sensitivity(make_pipeline(FunctionTransformer(), test), TABLES, "arm", {"same": {}})
    assert row["low"].item() == expected.conf_int().low


def d1(params, covs):
    """Li, Raghunathan and Rubin's test, as in van Buuren's Flexible Imputation of Missing Data."""
    m, k = params.shape
    inverse = np.linalg.inv(np.mean(covs, axis=0))
    r = (1 + 1 / m) * np.trace(np.cov(params.T) @ inverse) / k
    t = k * (m - 1)
    F = params.mean(axis=0) @ inverse @ params.mean(axis=0) / (k * (1 + r))
    return stats.f.sf(F, k, 4 + (t - 4) * (1 + (1 - 2 / t) / r) ** 2)


def test_regressions_follow_rubins_rules():
    model = WinRegression(["y"], covariates=["b", "level"])
    fits = [model.fit(each, "arm") for each in TABLES]
    params = np.array([each.params for each in fits])
    covs = np.array([each.cov_params() for each in fits])
    between = 7 / 6 * np.cov(params.T)
    total = covs.mean(axis=0) + between
    df = 5 * (total.diagonal() / between.diagonal()) ** 2
    for pooled in (model.fit(TABLES, "arm"), pool_imputations(fits)):
        np.testing.assert_allclose(pooled.params, params.mean(axis=0))
        np.testing.assert_allclose(pooled.cov_params(), total)
        ends = stats.t.interval(0.9, df, pooled.params, pooled.std_errors)
        np.testing.assert_allclose(pooled.conf_int(0.1).T, ends)
        np.testing.assert_allclose(
            pooled.pvalues, 2 * stats.t.sf(abs(pooled.params / pooled.std_errors), df)
        )
        assert f"df, p = {d1(params[:, 2:], covs[:, 2:, 2:]):.3f}" in words(pooled)
    with pytest.raises(ValueError, match="differ in coefficients"):
        pool_imputations([fits[0], model.fit(DATA)])


def test_subgroups_are_pooled_with_their_test_of_interaction():
    test = WinRatioTest(["y"])
    table = subgroups(test, TABLES, "arm", "level").loc["level"]
    fits = [[test.fit(each[each["level"] == k], "arm") for k in "abc"] for each in TABLES]
    for row, own in zip(table.itertuples(), zip(*fits, strict=True), strict=True):
        assert (row.low, row.high) == pytest.approx(pool_imputations(own).conf_int())
    contrasts = np.array([[1, -1, 0], [0, 1, -1]])
    params = np.log([[fit.estimate for fit in own] for own in fits]) @ contrasts.T
    covs = [contrasts * [fit.std_error**2 for fit in own] @ contrasts.T for own in fits]
    assert table["interaction_pvalue"].iloc[0] == pytest.approx(d1(params, covs))


@pytest.mark.filterwarnings("ignore:Every table gives the same result")
def test_subgroups_of_an_imputed_column_follow_each_table():
    tables = [DATA.assign(g=(DATA.index + 2 * k * (DATA.index < 50)) % 3 == 0) for k in range(2)]
    expected = np.mean([(each["g"] & (each["arm"] == 1)).sum() for each in tables])
    assert subgroups(WinRatioTest(["y"]), tables, "arm", "g")["n_treatment"].iloc[-1] == expected


def test_a_warning_comes_once():
    tables = [each.assign(x=each["y"] + each["a"] + each["arm"]) for each in TABLES]
    test = WinRatioTest(["y"], covariates=["x"])
    for given, start in (
        (tables, "The arms differ"),
        ([*tables, DATA.eval("x = b")], "In 6 of the 7"),
    ):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", WinRatioWarning)
            results = test.fit(given, "arm")
        [warning] = caught
        assert str(warning.message).startswith(start)
        assert words(results).count("far more than randomisation") == 1


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (DATA[1:], "599 rows, not 600"),
        (DATA[::-1], "another index"),
        (DATA.assign(arm=1 - DATA["arm"]), "1 in column 'arm' at row 0, not 0"),
    ],
)
def test_tables_of_other_patients_are_refused(other, message):
    for estimator in (WinRatioTest(["y"]), WinRegression(["y"], covariates=["a"])):
        with pytest.raises(ValueError, match=f"position 1 has {message}"):
            estimator.fit([DATA, other], "arm")


def test_an_identifier_counts_for_more_than_the_index():
    long = pd.concat([each.assign(id=DATA.index) for each in TABLES], ignore_index=True)
    test = WinRatioTest(["y"])
    assert (
        test.fit([long[:600], long[600:1200]], "arm").pvalue == test.fit(TABLES[:2], "arm").pvalue
    )
    with pytest.raises(ValueError, match="column 'id'"):
        test.fit([long[:600], long[602:1202]], "arm")


def test_workers_change_no_number(monkeypatch, capsys):
    expected = WinRatioTest(ENDPOINTS).fit(TABLES, "arm")
    monkeypatch.setitem(running.refit_each.__kwdefaults__, "parallel_from", 0)
    monkeypatch.setattr(parallel, "THREADS_FROM", 0)
    monkeypatch.setattr(parallel, "PROCESSES_FROM", 0)
    assert (
        WinRatioTest(ENDPOINTS, n_jobs=2, progress=True).fit(TABLES, "arm").pvalue
        == expected.pvalue
    )
    assert "Fitting tables" in capsys.readouterr().err
