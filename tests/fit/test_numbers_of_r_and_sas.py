"""Dong's variance, which WINS uses, and Breslow's ties, which SAS uses."""

import numpy as np
import pandas as pd
import pytest

from winratio import Continuous, TimeToEvent, WinRatioTest, components, report
from winratio.datasets import load_colon

ENDPOINTS = [Continuous("x", margin=0.5)]
TABLE = pd.DataFrame({"arm": np.arange(300) % 3 == 0, "site": 1 * (np.arange(300) < 100)})
TABLE["x"] = np.random.default_rng(0).normal(TABLE["arm"])


@pytest.mark.parametrize("strata", [None, "site"])
def test_dongs_standard_errors_are_those_of_the_matrix_of_pairs(strata):
    variance = decided = n_pairs = 0
    for _, rows in TABLE.groupby(strata or np.zeros(300)):
        gaps = np.subtract.outer(*(rows["x"][rows["arm"] == arm].to_numpy() for arm in (1, 0)))
        U = np.sign(gaps) * (abs(gaps) >= 0.5)
        (m, n), D = U.shape, abs(U).sum()
        variance += n / (n - 1) * (sum(U.sum(1) ** 2) - D) + m / (m - 1) * (sum(U.sum(0) ** 2) - D)
        decided, n_pairs = decided + D, n_pairs + m * n
    test = WinRatioTest(ENDPOINTS, method="dong", strata=strata, strata_weights="pairs")
    found = test.fit(TABLE, "arm").summary_frame()["std_error"]
    assert found.tolist() == pytest.approx(
        variance**0.5 / np.array([decided / 2, n_pairs, n_pairs / 2])
    )


@pytest.mark.parametrize("option", [{"covariates": "site"}, {"clusters": "site"}, {"null": 0.8}])
def test_dong_refuses_what_it_has_no_formula_for(option):
    with pytest.raises(ValueError, match=f"method='dong' takes no {next(iter(option))}="):
        WinRatioTest(ENDPOINTS, method="dong", **option).fit(TABLE, "arm")


def test_breslows_hazard_ratio_is_that_of_r_survival():
    test = WinRatioTest([TimeToEvent("death_time", "death")], treatment="Lev+5FU", control="Obs")
    table = components(test.fit(load_colon(), "arm"), ties="breslow")
    found = table[["effect", "effect_low", "effect_high"]].iloc[0].tolist()
    assert found == pytest.approx([0.688799737, 0.5457319894, 0.8693737711], rel=1e-7)
    assert "Breslow's ties" in " ".join(str(report(table)).split())
