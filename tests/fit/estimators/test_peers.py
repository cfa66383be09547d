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
from definitions.naive import all_outcomes
from helpers import quiet

import winratio
from winratio import TimeToEvent, WinDifferenceTest, datasets, reshape

DATA = Path(__file__).parents[2] / "samples"
CASES = json.loads((DATA / "peer_figures.json").read_text("utf-8"))


@quiet
@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['name']} ({case['source']})")
def test_peer_figures(case):
    file = DATA / f"{case['data']}.csv"
    data = pd.read_csv(file) if file.exists() else getattr(datasets, f"load_{case['data']}")()
    if case["data"] == "cgd":
        data = reshape.from_event_history(data, id="id", time="time", status="status", recurrent=2)
    endpoints = [
        getattr(winratio, e["kind"])(*e["args"], **e["options"]) for e in case["endpoints"]
    ]
    for expected in case["expect"]:
        method = {"method": expected["method"]} if "method" in expected else {}
        test = getattr(winratio, expected["estimator"])(endpoints, **method, **case["options"])
        results = test.fit(data, case.get("arm"))
        # Where a peer's method differs, the case says by how much; see docs/from-r.md.
        tolerance = expected.get(
            "tolerance", 1e-7 if "WinRegression" in expected["estimator"] else 1e-9
        )
        for name, value in expected["values"].items():
            found = results.conf_int() if name == "conf_int" else getattr(results, name)
            np.testing.assert_allclose(found, value, rtol=tolerance, err_msg=name)
    for column in ("wins", "losses", "win_share", "loss_share"):
        if f"tier_{column}" in case:
            np.testing.assert_allclose(results.tiers[column], case[f"tier_{column}"], rtol=1e-9)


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
