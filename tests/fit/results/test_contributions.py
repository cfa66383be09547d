"""What each tier adds to the win difference."""

import numpy as np
import pandas as pd
import pytest
from helpers import quiet, words

from winratio import Custom, TimeToEvent, WinDifferenceTest, WinRatioTest, impute, report
from winratio.datasets import load_colon

DEATH = TimeToEvent("time", "died", horizon=2)


def trial(hazard_ratio=1.0, difference=0.5, size=400):
    rng, arm = np.random.default_rng(0), np.arange(size) % 2
    death, end = rng.exponential(5 / np.where(arm, hazard_ratio, 1)), rng.uniform(1, 9, size)
    columns = {"time": np.minimum(death, end), "died": death <= end, "age": rng.normal(size=size)}
    table = pd.DataFrame({"arm": arm, **columns, "score": rng.normal(difference * arm)})
    return table.assign(site=table.index // 2 % 4, pair=table.index // 2, ward=table.index % 40)


def test_buysetest_gives_the_same():
    """BuyseTest 3.3.3 with Gehan's rule and method.inference = "u-statistic"."""
    endpoints = [TimeToEvent("death_time", "death"), TimeToEvent("recurrence_time", "recurrence")]
    test = WinRatioTest(endpoints, treatment="Lev+5FU", control="Obs", method="u-statistic")
    tiers = test.fit(load_colon(), "arm").tiers
    std_errors = (tiers["contribution_high"] - tiers["contribution"]) / 1.959964
    assert tiers["contribution"].tolist() == pytest.approx([0.11884921, 0.02678571])
    assert std_errors.tolist() == pytest.approx([0.04195139, 0.0098825])


@quiet
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "permutation", "strata": "site"},
        {"matched": "pair"},
        {"clusters": "ward"},
        {"covariates": ["age"]},
        {"propensity": ["age"]},
    ],
    ids=str,
)
def test_it_is_the_win_difference_of_a_rule_that_skips_the_pairs_decided_above(options):
    def if_death_ties(a, b):
        def outlives(a, b):
            return (b["died"] == 1) & (b["time"] <= 2) & (a["time"] > b["time"])

        return np.sign(a["score"] - b["score"]) * ~(outlives(a, b) | outlives(b, a))

    rule = Custom(if_death_ties, ["time", "died", "score"])
    expected = WinDifferenceTest([rule], **options).fit(trial(), "arm")
    found = WinRatioTest([DEATH, "score"], **options).fit(trial(), "arm").tiers.filter(like="contr")
    assert found.iloc[1].tolist() == pytest.approx([expected.estimate, *expected.conf_int()])


@quiet
@pytest.mark.parametrize("censoring", ["gehan", "ipcw", "peron"])
def test_they_add_up_over_imputations(censoring):
    gaps = trial().assign(score=lambda table: table["score"].mask(table.index % 7 == 0))
    tables = impute(gaps, "score", by="arm", n_imputations=3, random_state=0)
    results = WinDifferenceTest([DEATH, "score"], censoring=censoring).fit(tables, "arm")
    assert results.tiers["contribution"].sum() == pytest.approx(results.estimate)


@pytest.mark.parametrize(("hazard_ratio", "difference"), [(1.8, 1.5), (0.5, -1.5)])
def test_a_higher_tier_that_leans_the_other_way_is_said(hazard_ratio, difference):
    results = WinRatioTest([DEATH, "score"]).fit(trial(hazard_ratio, difference), "arm")
    contribution = results.tiers["contribution"].iloc[0]
    assert contribution * (results.estimate - 1) < 0
    assert f"win difference is {contribution:.3f} (95% CI" in words(results)
    text = " ".join(report(results, labels={"time": "Death"}).as_text().split())
    assert "the higher tier Death leans the other way" in text


@pytest.mark.parametrize("difference", [0.5, -0.2])
def test_a_lower_tier_may_lean_as_it_will(difference):
    results = WinRatioTest([DEATH, "score"]).fit(trial(0.2, difference), "arm")
    assert results.estimate > 1
    assert "leans" not in words(results)
