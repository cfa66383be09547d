"""Figures from R packages on the public trials.

With scoring.rule="Gehan", BuyseTest's method.inference="u-statistic" gave the u-statistic figures,
and the same with order.Hprojection=2 the bootstrap ones. The permutation figures are Finkelstein
and Schoenfeld's formula on its per-patient scores. WR's come from WRrec.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from naive import all_outcomes

import winratio
from winratio import TimeToEvent, WinDifferenceTest, datasets, reshape

CASES = json.loads(Path(__file__).with_name("peer_figures.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['name']} ({case['source']})")
def test_peer_figures(case):
    data = getattr(datasets, f"load_{case['data']}")()
    if case["data"] == "cgd":
        data = reshape.from_event_history(data, id="id", time="time", status="status", recurrent=2)
    endpoints = [
        getattr(winratio, e["kind"])(*e["args"], **e["options"]) for e in case["endpoints"]
    ]
    for expected in case["expect"]:
        test = getattr(winratio, expected["estimator"])(endpoints, **case["options"])
        results = test.set_params(method=expected["method"]).fit(data, case["arm"])
        for name, value in expected["values"].items():
            found = results.conf_int() if name == "conf_int" else getattr(results, name)
            np.testing.assert_allclose(found, value, rtol=1e-9, err_msg=name)
    if "tier_wins" in case:
        assert results.tiers["wins"].tolist() == case["tier_wins"]
        assert results.tiers["losses"].tolist() == case["tier_losses"]


def test_a_censoring_at_an_event_time_where_buysetest_misses():
    data = pd.DataFrame(
        {"t": [5, 7, 2, 5, 9, 7], "e": [1, 1, 1, 0, 1, 0], "arm": [0, 0, 0, 1, 1, 1]}
    )
    results = WinDifferenceTest([TimeToEvent("t", "e")], method="permutation").fit(data, "arm")
    wins, losses = all_outcomes(results.U, data["arm"], "permutation").T
    assert len(wins) == 20
    assert results.std_error == pytest.approx(np.std((wins - losses) / 9), rel=1e-12)
    # BuyseTest 3.3.9 with "varExact permutation" reports 0.40369.
    assert results.std_error == pytest.approx(0.45542, abs=5e-6)
