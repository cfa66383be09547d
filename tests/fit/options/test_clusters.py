"""Few clusters keep their level, whichever option they meet."""

import numpy as np
import pandas as pd
import pytest
from helpers import quiet
from scipy import stats

from winratio import WinRatioTest, subgroups

pytestmark = quiet


def clustered(rng, n_clusters, size=20):
    g = np.arange(n_clusters).repeat(size)
    y = rng.normal(0.4 * rng.normal(size=n_clusters)[g])
    data = pd.DataFrame({"arm": g % 2, "g": g, "region": g // 6, "y": y})
    data[["a", "b", "c"]] = rng.normal(size=(n_clusters, 3))[g]
    return data


def test_covariates_of_the_clusters_keep_the_level():
    rng = np.random.default_rng(0)
    test = WinRatioTest(["y"], clusters="g", covariates=["a", "b", "c"])
    pvalues = np.array([test.fit(clustered(rng, 12), "arm").pvalue for _ in range(200)])
    assert 0.01 < (pvalues < 0.05).mean() < 0.08


def test_covariates_that_fit_every_cluster_leave_no_variance():
    test = WinRatioTest(["y"], clusters="g", covariates=["a", "b"])
    assert np.isnan(test.fit(clustered(np.random.default_rng(0), 4), "arm").pvalue)


def test_cochrans_q_allows_for_each_stratums_degrees_of_freedom():
    data = clustered(np.random.default_rng(1), 24)
    results = WinRatioTest(["y"], clusters="g", strata="region").fit(data, "arm")
    effects, errors = np.log(results.strata["estimate"]), results.strata["std_error"]
    t = (effects - np.average(effects, weights=errors**-2)) / errors
    # Three equal clusters an arm have four degrees of freedom.
    q = (stats.norm.ppf(stats.t.cdf(t, 4)) ** 2).sum()
    assert results.heterogeneity == pytest.approx((q, 3, stats.chi2.sf(q, 3)))
    table = subgroups(WinRatioTest(["y"], clusters="g"), data, "arm", "region")
    assert table["interaction_pvalue"].iloc[-1] == pytest.approx(stats.chi2.sf(q, 3))
