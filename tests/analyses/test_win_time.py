"""The win time, against a double loop, R's restricted means and numerical derivatives."""

import itertools

import numpy as np
import pandas as pd
import pytest

from winratio import RecurrentEvents, TimeToEvent, WinRatioTest, impute, report, win_time
from winratio.datasets import load_colon
from winratio.plotting import plot_forest

pytestmark = pytest.mark.filterwarnings("ignore::winratio.WinRatioWarning")
TIERS = [TimeToEvent("end", "died"), RecurrentEvents("stays", follow_up="end")]


def trial(seed, size=40, lost=0.0):
    rng = np.random.default_rng(seed)
    death = rng.integers(1, 60, size)
    end = np.minimum(death, np.where(rng.random(size) < lost, rng.integers(1, 30, size), 30))
    stays = [sorted(rng.integers(1, last + 1, rng.poisson(1.5)).tolist()) for last in end]
    columns = {"end": end, "died": 1 * (death == end), "stays": stays}
    return pd.DataFrame(columns).assign(arm=np.arange(size) % 2, site=np.arange(size) // 2 % 2)


def fitted(table, weights=None, **options):
    return win_time(WinRatioTest(TIERS, **options).fit(table, "arm", weights), horizon=25)


@pytest.mark.parametrize("seed", range(3))
def test_with_nobody_lost_it_is_a_double_loop_over_pairs_and_days(seed):
    table, days = trial(seed), np.zeros((2, 2))
    arms = (table[table["arm"] == arm].itertuples() for arm in (1, 0))
    for a, b, day in itertools.product(*arms, range(25)):
        dead = [each.died and each.end <= day for each in (a, b)]
        stays = [sum(time <= day for time in each.stays) for each in (a, b)]
        if dead[0] != dead[1]:
            days[0, int(dead[0])] += 1
        elif not dead[0] and stays[0] != stays[1]:
            days[1, int(stays[0] > stays[1])] += 1
    expected = np.vstack([days, days.sum(axis=0)]) / 400
    assert fitted(table)[["in_favour", "against"]].to_numpy() == pytest.approx(expected)


def test_deaths_row_is_the_restricted_mean_of_r_survival():
    endpoints = [TimeToEvent(f"{name}_time", name, margin=9) for name in ("death", "recurrence")]
    results = WinRatioTest(endpoints, treatment="Lev+5FU", control="Obs").fit(load_colon(), "arm")
    table = win_time(results, horizon=7.5 * 365.25)
    expected = [2000.640417 - 1771.868918, np.hypot(55.65736, 55.75453)]
    assert table.loc["death_time", ["estimate", "std_error"]].tolist() == pytest.approx(expected)
    text = " ".join(str(report(table)).split())
    assert "Mean time in a better state" in text
    assert "bootstrap" not in text
    assert "leaves out the margin of" in text
    assert plot_forest(table).get_yticklabels()[-1].get_text() == "Total"


@pytest.mark.parametrize("strata", [None, "site"])
def test_the_influence_values_are_the_derivatives_by_each_weight(strata):
    table, options = trial(0, 24, lost=0.3), {"strata": strata, "strata_weights": "equal"}
    weights = np.random.default_rng(0).uniform(1, 2, 24)
    found = fitted(table, weights, **options)
    moved = [fitted(table, weights * (1 + 1e-6 * step), **options) for step in np.eye(24)]
    derivatives = np.array([each["estimate"] - found["estimate"] for each in moved]) / 1e-6
    assert found["std_error"].tolist() == pytest.approx(np.linalg.norm(derivatives, axis=0), 1e-4)


def test_copies_of_a_patient_in_a_cluster_add_nothing():
    table = trial(0, 200, lost=0.3).reset_index()
    copied = fitted(pd.concat([table] * 3, ignore_index=True), clusters="index")
    assert copied["std_error"].tolist() == pytest.approx(fitted(table)["std_error"].tolist(), 0.02)


def test_imputed_scores_below_it_change_nothing():
    table = trial(0).assign(score=lambda own: own["end"].mask(own.index < 5) + own.index / 7)
    tables = impute(table, "score", by="arm", n_imputations=2, random_state=0)
    pooled = win_time(WinRatioTest([*TIERS, "score"]).fit(tables, "arm"), horizon=25)
    pd.testing.assert_frame_equal(pooled, fitted(table))
    assert "The win time leaves out 'score'." in pooled.attrs["notes"]


@pytest.mark.parametrize(
    ("test", "horizon", "said"),
    [
        (WinRatioTest(TIERS), 31, "past the follow-up of the treated"),
        (WinRatioTest(TIERS), None, "share no horizon"),
        (WinRatioTest(["end"]), 9, "'end' is neither"),
        (WinRatioTest(TIERS, covariates="site"), 9, "cannot follow covariates="),
        (WinRatioTest([TimeToEvent("end", "cause", competing=2)]), 25, "competing event"),
    ],
)
def test_what_it_cannot_do_is_named(test, horizon, said):
    results = test.fit(trial(0).eval("cause = died * (1 + site)"), "arm")
    with pytest.raises(ValueError, match=said):
        win_time(results, horizon=horizon)
