"""Strategies by reason, values that are set aside, and shifts."""

import numpy as np
import pandas as pd
import pytest
from helpers import words
from numpy.testing import assert_allclose

from winratio import WinRatioTest, impute, report, tipping_point

MEANS = np.array([[0, 1, 2, 3], [0, 2, 5, 9.0]])
COV = 0.6 ** np.abs(np.subtract.outer(range(4), range(4)))
VISITS, DAYS = ["v1", "v2", "v3"], [30, 60, 90]
WHY = {
    "Moved": "missing-at-random",
    "Adverse event": "jump-to-reference",
    "No effect": "copy-reference",
    "Choice": "copy-increments",
}
MODEL = {"by": "arm", "using": "base", "n_imputations": 5, "random_state": 0}


def trial(size):
    """Half of the patients stop after the first visit, and then get a rescue that adds 20."""
    rng, arm = np.random.default_rng(0), np.arange(size) % 2
    whole = MEANS[arm] + rng.multivariate_normal(np.zeros(4), COV, size)
    stops = rng.random(size) < np.where(whole[:, 1] < MEANS[arm, 1], 0.7, 0.3)
    table = pd.DataFrame(whole, columns=["base", *VISITS]).assign(arm=arm)
    table.loc[stops, ["v2", "v3"]] += 20
    table["why"] = pd.Series(rng.choice([*WHY, None], size)).where(stops)
    return table.assign(rescue=np.where(stops, rng.choice([30, 59], size), np.nan))


def test_each_reason_has_the_closed_form_means_of_its_strategy():
    data = trial(40_000)
    options = {"reason": "why", "strategy": WHY, "reference": 0, "ignore_after": "rescue"}
    tables = impute(data, VISITS, **MODEL, **options, at=DAYS)
    drawn = np.mean([table[["v2", "v3"]] for table in tables], axis=0)
    assert tables[0]["v1"].equals(data["v1"])
    slopes = COV[2:, :2] @ np.linalg.inv(COV[:2, :2])
    stopped = data[data["rescue"].notna()].fillna({"why": "Moved"})
    for (arm, why), rows in stopped.groupby(["arm", "why"]):
        seen = rows[["base", "v1"]].mean().to_numpy()
        expected = {
            "Moved": MEANS[arm, 2:] + slopes @ (seen - MEANS[arm, :2]),
            "Adverse event": MEANS[0, 2:] + slopes @ (seen - MEANS[arm, :2]),
            "No effect": MEANS[0, 2:] + slopes @ (seen - MEANS[0, :2]),
            "Choice": MEANS[0, 2:] + slopes @ (seen - MEANS[arm, :2]) + arm,
        }
        assert_allclose(drawn[rows.index].mean(axis=0), expected[why], atol=0.05)


def test_the_summary_and_the_report_count_the_draws_by_arm_strategy_and_reason():
    data = trial(400)
    data.loc[data["rescue"].isna() & (data.index < 20), "v2"] = np.nan
    options = {"reason": "why", "strategy": WHY, "reference": 0, "ignore_after": "rescue"}
    results = WinRatioTest(["v3"]).fit(impute(data, VISITS, **MODEL, **options, at=DAYS), "arm")
    adverse = 2 * data[data["why"] == "Adverse event"].groupby("arm").size()
    controls, treated = words(results).split("In arm 0 they are")[1].split("In arm 1 they are")
    assert f"{adverse[0]} under missing at random (why = Adverse event)" in controls
    assert f"{adverse[1]} under jump to reference (why = Adverse event)" in treated
    by_reason = report(results).tables[-1].lines
    assert ["arm 1", "Adverse event", "jump to reference", str(adverse[1])] in by_reason
    for text in (words(results), " ".join(report(results).as_text().split())):
        assert f"{2 * data['rescue'].count()} of those drawn had been observed" in text


@pytest.mark.parametrize("decimals", [0, 6])
def test_a_shift_is_that_of_the_tipping_point_and_reaches_what_was_set_aside(decimals):
    start = pd.Timestamp("2022-01-01")
    data = trial(300).round(decimals).assign(start=start)
    data["rescue"] = start + pd.to_timedelta(data["rescue"], "D")
    options = {**MODEL, "ignore_after": "rescue", "at": [90], "origin": "start"}
    plain, shifted = (impute(data, "v3", **options, shift=each) for each in (None, {1: -5.5}))
    moved = (shifted[0]["v3"] - plain[0]["v3"]).groupby(data["rescue"].notna() & (data["arm"] == 1))
    assert moved.mean()[False] == 0
    assert moved.mean()[True] < -1
    test = WinRatioTest(["v3"])
    table = tipping_point(test, data, "arm", plain, columns="v3", shifts=[-5.5])
    assert table["low"].item() == test.fit(shifted, "arm").conf_int().low
    assert "shifted by -5.5 in arm 1" in words(test.fit(shifted, "arm"))
    assert "changed after" not in words(test.fit(shifted, "arm"))


def test_bounds_for_tables_with_no_record():
    data = trial(300).assign(v1=lambda table: table["v1"].mask(table["rescue"].notna()))
    tables = impute(data, "v1", **MODEL, bounds=(-5, None))
    test, grid = WinRatioTest(["v1"]), {"columns": "v1", "shifts": [-20]}
    bare = [pd.DataFrame(table.to_dict()) for table in tables]
    found = tipping_point(test, data, "arm", bare, **grid, control_shifts=[-9], bounds=(-5, None))
    assert found.equals(tipping_point(test, data, "arm", tables, **grid, control_shifts=[-9]))
    assert not found.equals(tipping_point(test, data, "arm", bare, **grid, control_shifts=[-9]))
    with pytest.raises(ValueError, match="lies outside bounds"):
        tipping_point(test, data, "arm", bare, **grid, bounds=(0, None))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reason": "why"}, "Give both, or neither"),
        ({"strategy": WHY, "reference": 0}, "Give both, or neither"),
        ({"reason": "why", "strategy": WHY}, "needs a reference arm"),
        ({"reason": "why", "strategy": {"Moved": "missing-at-random"}}, "strategy does not list"),
        ({"reason": "why", "strategy": {"Moved": "at random"}}, "must be one of"),
        ({"ignore_after": "rescue"}, "needs the day of each column"),
        ({"ignore_after": "flag", "at": DAYS}, "is a flag"),
        ({"shift": {"Drug": 1}}, "'Drug' is no arm"),
        (
            {"at": np.array([1, 1, 2]), "reference": 0, "strategy": "copy-increments"},
            "repeats a day",
        ),
    ],
)
def test_refusals(options, message):
    data = trial(100).assign(flag=lambda table: table["rescue"].notna())
    with pytest.raises(ValueError, match=message):
        impute(data.assign(v3=data["v3"].mask(data["flag"])), VISITS, **MODEL, **options)
