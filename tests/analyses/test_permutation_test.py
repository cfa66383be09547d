"""The studentised permutation test, against enumeration and against plain refits."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from small_trial import ENDPOINTS, make

from winratio import WinDifferenceTest, WinOddsTest, WinRatioTest, permutation_test

pytestmark = pytest.mark.filterwarnings("ignore::winratio.WinRatioWarning")


def studentised_by_hand(values, treated):
    signs = np.sign(values[treated][:, None] - values[~treated])
    m, n = signs.shape
    rows, columns = signs.mean(axis=1).var(), signs.mean(axis=0).var()
    variance = (signs.var() + (n - 1) * rows + (m - 1) * columns) / (m * n)
    return signs.mean() / np.sqrt(variance) if variance else np.inf * signs.mean()


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_the_pvalue_is_that_of_full_enumeration(alternative):
    values, treated = np.array([9, 2, 8, 1, 3, 4, 4, 6.0]), np.arange(8) < 3
    splits = [np.isin(np.arange(8), chosen) for chosen in combinations(range(8), 3)]
    every = np.array([studentised_by_hand(values, split) for split in splits])
    turn = {"two-sided": np.abs, "greater": np.positive, "less": np.negative}[alternative]
    exact = np.mean(turn(every) >= turn(every[0]) - 1e-9)

    test = WinDifferenceTest(["y"], alternative=alternative)
    table = pd.DataFrame({"y": values, "arm": treated})
    arms = iter(splits[1:])
    found = permutation_test(test, table, "arm", n_resamples=55, assign=lambda X, rng: next(arms))
    assert found.statistic == pytest.approx(every[0])
    assert found.null_distribution == pytest.approx(every[1:])
    assert found.pvalue == pytest.approx(exact)
    shuffled = permutation_test(test, table, "arm", n_resamples=999, random_state=0)
    assert shuffled.pvalue == pytest.approx(exact, abs=0.045)


OPTIONS = [
    {},
    {"strata": "site"},
    {"covariates": ["a", "b"], "strata": "site"},
    {"censoring": "peron"},
    {"censoring": "ipcw"},
    {"clusters": "group"},
    {"method": "u-statistic"},
]


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_each_draw_is_a_plain_refit(options):
    data, drawn = make(0, 80).assign(t=lambda d: d["t"].mask(d.index % 3 == 0, 9)), []

    def assign(X, rng):
        drawn.append(rng.permutation(X["arm"]))
        return drawn[-1]

    test = WinOddsTest(ENDPOINTS, **options)
    found = permutation_test(test, data, "arm", n_resamples=5, assign=assign, random_state=0)
    refits = [test.fit(data, arms).statistic for arms in drawn]
    assert found.null_distribution == pytest.approx(refits, rel=1e-6)


def test_weights_stay_with_their_patients():
    data, test = make(1), WinOddsTest(ENDPOINTS)
    arms = data["arm"].to_numpy()[::-1]
    found = permutation_test(
        test, data, "arm", sample_weight="weight", n_resamples=1, assign=lambda X, rng: arms
    )
    assert found.null_distribution[0] == pytest.approx(test.fit(data, arms, "weight").statistic)


@pytest.mark.parametrize(
    ("design", "n_ways"), [({"strata": "half"}, 20 * 20), ({"clusters": "pair"}, 20)]
)
def test_the_arms_are_shuffled_as_they_were_randomised(design, n_ways):
    data = pd.DataFrame({"y": np.random.default_rng(0).normal(size=12), "half": np.arange(12) % 2})
    data = data.assign(pair=data.index // 2, arm=data.index < 6)
    test, allowed = WinDifferenceTest(["y"], **design), []
    for chosen in combinations(range(12), 6):
        treated = data.index.isin(chosen)
        shares = pd.Series(treated).groupby(data[next(iter(design.values()))]).mean()
        if shares.isin([0.5] if "strata" in design else [0, 1]).all():
            allowed.append(test.fit(data, treated).statistic)
    assert len(allowed) == n_ways
    drawn = permutation_test(test, data, "arm", n_resamples=200, random_state=0).null_distribution
    finite = drawn[np.isfinite(drawn)]
    assert np.nanmin(np.abs(finite[:, None] - allowed), axis=1).max() < 1e-9


def test_workers_and_pipelines_change_nothing():
    data, test = make(2), WinRatioTest(ENDPOINTS, strata="site")
    alone, *others = (
        permutation_test(each, data, "arm", n_resamples=60, random_state=3, n_jobs=n_jobs)
        for each, n_jobs in [(test, 1), (test, 2), (make_pipeline(FunctionTransformer(), test), 1)]
    )
    for other in others:
        assert other.null_distribution == pytest.approx(alone.null_distribution)


@pytest.mark.parametrize(
    ("options", "arguments", "message"),
    [
        ({"propensity": ["a"]}, {}, "no propensity"),
        ({"null": 0.8}, {}, "takes no null"),
        ({"clusters": "group"}, {}, "spans both arms"),
        ({}, {"n_resamples": 10**8}, "at most"),
        ({}, {"assign": "arm"}, "must be a function"),
        ({}, {"assign": lambda X, rng: None}, "an arm for each row"),
    ],
)
def test_refusals(options, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        permutation_test(WinRatioTest(ENDPOINTS, **options), make(0), "arm", **arguments)
