"""Warnings of bias: each is raised with its numbers, and its remedy ends it. Any other fails."""

from dataclasses import replace

import incomplete_trials
import numpy as np
import pytest
from helpers import warned
from incomplete_trials import DEATH

import winratio as w

BOTH = [DEATH, "score"]
COUNT = w.RecurrentEvents("admissions", follow_up="end", by="count", horizon=2)


def trial(size=2000, seed=0, **design):
    return incomplete_trials.trial(np.random.default_rng(seed), size, **design)


def fit(endpoints, data, **options):
    return w.WinRatioTest(endpoints, **options).fit(data, "arm")


@pytest.mark.parametrize("censoring", ["gehan", "peron"])
def test_a_margin_with_loss_before_the_horizon(censoring):
    data = trial(lost=(0.35, 0.35), hazard_ratio=1.7, difference=0.2)
    alive = data[data["death"].isna() & (data["arm"] == 1)]
    share = (alive["end"] < 2).sum() / data["arm"].sum()
    pattern = f"^{share:.0%} of the treated and .* lost before the horizon of 'death'.*'ipcw'"
    warned(pattern, BOTH, data, null=0.8, alternative="greater", censoring=censoring)
    fit(BOTH, data, null=0.8, alternative="greater", censoring="ipcw")
    fit(BOTH, data)


def test_a_margin_with_missing_scores():
    data = trial(missing=(0.3, 0.3), hazard_ratio=1.7, difference=0.4)
    warned("of the controls lack 'score'.*impute", BOTH, data, null=0.8)
    fit(BOTH, w.impute(data, "score", by="arm", n_imputations=2, random_state=0), null=0.8)


@pytest.mark.parametrize(
    ("unfair", "fair", "advice"),
    [
        ([DEATH, COUNT], [DEATH, replace(COUNT, by="shared")], "by='shared'"),
        ([replace(COUNT, by="rate", horizon=None)], [replace(COUNT, by="shared")], "by='shared'"),
        ([replace(DEATH, margin=0.75)], [DEATH], "no margin"),
    ],
)
def test_rules_that_are_unfair_to_unequal_loss(unfair, fair, advice):
    data = trial(lost=(0.05, 0.35))
    warned(f"differ in their loss to follow-up .*Give it {advice}", unfair, data)
    with pytest.warns(w.WinRatioWarning, match="differ in their loss"):
        w.permutation_test(w.WinRatioTest(unfair), data, "arm", n_resamples=1)
    fit(fair, data)
    fit([DEATH, *(replace(each, horizon=2) for each in unfair[-1:])], data, censoring="ipcw")


def test_deaths_that_end_follow_up_are_no_loss():
    fit([DEATH, COUNT], trial(20_000, hazard_ratio=0.4, last_entry=(1.5, 1.5)))


def test_groups_that_were_followed_for_unlike_times():
    data = trial(difference=0.4, last_entry=(0, 1.9))
    with pytest.warns(
        w.WinRatioWarning, match="'region' were followed for unlike times.* in 1 and"
    ):
        table = w.subgroups(w.WinRatioTest(BOTH), data, "arm", ["region", "diabetes"])
    assert "unlike times" not in " ".join(w.report(table.loc[["diabetes"]]).as_text().split())
    with pytest.warns(w.WinRatioWarning, match="strata were followed for unlike times"):
        assert fit(BOTH, data, strata="region").heterogeneity.df == 1
    w.subgroups(w.WinRatioTest([replace(DEATH, horizon=0.3), "score"]), data, "arm", "region")
    sooner = w.WinRatioTest([replace(DEATH, horizon=1), "score"], censoring="ipcw")
    w.subgroups(sooner, data, "arm", "region")


def test_unequal_missing_scores():
    data = trial(missing=(0.05, 0.35))
    controls, treated = data["score"].isna().groupby(data["arm"]).mean()
    warned(f"{treated:.0%} of the treated and {controls:.0%} of the controls", ["score"], data)
    with pytest.warns(w.WinRatioWarning, match="higher 'arm'.*can bias"):
        w.WinRegression(["score"], covariates=["age"]).fit(data, "arm")
    unknown = w.WinRegression(["score"], covariates=["age", "arm"]).fit(data)
    assert "can bias" in " ".join(str(unknown.summary()).split())


def test_the_dead_are_not_taken_for_missing():
    data = trial(hazard_ratio=0.3, last_entry=(2, 2))
    fit(BOTH, data.assign(score=data["score"].where(data["death"].isna())))


def test_a_product_of_confounders_that_is_left_unbalanced():
    data = trial(by_product=0.4)
    warned("product of 'age' and 'diabetes' unbalanced", BOTH, data, propensity=["age", "diabetes"])
    fit(BOTH, data.eval("both = age * diabetes"), propensity=["age", "diabetes", "both"])


@pytest.mark.parametrize("seed", range(10))
def test_an_ordinary_trial_is_quiet(seed):
    data = trial(800, seed, hazard_ratio=0.8, difference=0.2, missing=(0.03, 0.03))
    fit([replace(DEATH, margin=0.1), COUNT, "score"], data, null=0.8, alternative="greater")
    staggered = trial(800, seed, hazard_ratio=0.8, difference=0.2, last_entry=(1.5, 1.5))
    w.subgroups(w.WinRatioTest([DEATH, COUNT, "score"]), staggered, "arm", "diabetes")
