"""The dead are not missing, and are not at risk."""

import numpy as np
import pandas as pd
import pytest
from helpers import warned, words

import winratio as w
from winratio.datasets import load_colon

DEATH = w.TimeToEvent("end", "died")
STAYS = w.RecurrentEvents("stays", follow_up="end")
FIRST = w.TimeToEvent("first", "stayed")


def trial(size=600, lost=900, seed=0):
    """Times are whole months, so that many are tied. The score is taken at month 8."""
    rng, arm = np.random.default_rng(seed), np.arange(size) % 2
    death, leaves = (np.ceil(rng.exponential(mean, size)) for mean in (20 + 10 * arm, lost))
    end = np.minimum(death, np.minimum(leaves, 24))
    stays = [sorted(rng.integers(1, t + 1, rng.poisson(t / 12)).tolist()) for t in end]
    first = np.array([each[0] if each else np.inf for each in stays])
    score = np.where((end < 8) | (rng.random(size) < 0.1), np.nan, rng.normal(50, 9, size).round())
    times = {"end": end, "died": 1 * (death <= end), "first": np.minimum(first, end)}
    return pd.DataFrame(
        {"arm": arm, **times, "stayed": 1 * (first <= end), "stays": stays, "score": score}
    )


def fit(endpoints, data, **options):
    return w.WinRatioTest(endpoints, **options).fit(data, "arm")


def terminal(endpoints, data):
    return [each.tier for each in fit(endpoints, data)._analysis.terminal]


def drawn(results, panel, times):
    x, y = w.plotting.plot_outcomes(results)[panel].lines[0].get_data()
    return y[np.searchsorted(x, times, "right") - 1]


def test_the_curves_equal_a_plain_loop_with_dropout_and_ties():
    data = trial(lost=30)
    own, months = data[data["arm"] == 1], np.arange(1, 25)
    free, alive, incidence, mean = 1, 1, [0], [0]
    for month in months:
        at_risk = own[own["first"] >= month]
        now = at_risk[at_risk["first"] == month]
        incidence.append(incidence[-1] + free * now["stayed"].sum() / len(at_risk))
        free *= 1 - (now["stayed"] | now["died"]).sum() / len(at_risk)
        followed = own[own["end"] >= month]
        n_stays = sum(each.count(month) for each in followed["stays"])
        mean.append(mean[-1] + alive * n_stays / len(followed))
        alive *= 1 - followed["died"][followed["end"] == month].sum() / len(followed)
    assert drawn(fit([DEATH, FIRST], data), 1, months) == pytest.approx(
        100 * np.array(incidence[1:])
    )
    assert drawn(fit([DEATH, STAYS], data), 1, months) == pytest.approx(mean[1:])


@pytest.mark.parametrize("death", [DEATH, w.Binary("died", better=0)])
def test_with_no_dropout_the_curves_end_at_the_plain_share_and_mean(death):
    data = trial(lost=1e9)
    own = data[data["arm"] == 1]
    assert drawn(fit([death, FIRST], data), 1, 24) == pytest.approx(100 * own["stayed"].mean())
    assert drawn(fit([death, STAYS], data), 1, 24) == pytest.approx(own["stays"].map(len).mean())


def test_a_death_is_found_far_down_a_long_hierarchy():
    diary = {f"day_{k}": np.random.default_rng(k).normal(size=600) for k in range(15)}
    assert terminal([*diary, DEATH, STAYS], trial().assign(**diary)) == [15]


def test_recurrence_in_the_colon_trial_equals_rs_survival():
    """survfit(Surv(recurrence_time, status) ~ 1) in Lev+5FU, where death without it is status 2."""
    times = [w.TimeToEvent(f"{name}_time", name) for name in ("death", "recurrence")]
    results = fit(times, load_colon(), treatment="Lev+5FU", control="Obs")
    assert drawn(results, 1, [365, 1825, 3000]) == pytest.approx(
        [15.78947368, 37.86264603, 39.36863802], abs=1e-6
    )
    assert "by reverse Kaplan-Meier 2,360 2,299" in words(results)


def test_a_first_tier_that_patients_outlive_is_not_terminal():
    data = trial()
    assert terminal([FIRST, DEATH, "score"], data) == [1]
    assert terminal([FIRST, STAYS, "score"], data) == []
    assert terminal([w.Binary("stayed", better=0), DEATH], data) == []
    assert terminal([w.Binary("stayed", better=0), "score"], data) == []
    assert "terminal" not in words(fit([FIRST, STAYS], data))


def test_deaths_that_no_tier_names_count_as_censoring():
    data = trial(lost=1e9)
    data["cardiovascular"] = data["died"] * (data.index % 3 > 0)
    results = fit([w.TimeToEvent("end", "cardiovascular"), FIRST], data)
    own = data[data["arm"] == 1]
    assert 100 * own["stayed"].mean() < drawn(results, 1, 24) < drawn(fit([FIRST], data), 0, 24)
    assert "Deaths that the endpoints do not name count as censoring" in words(results)


def test_a_scale_may_hold_death_and_a_score_a_code_for_it():
    data = trial(lost=1e9)
    data["rankin"] = np.where(data["died"], 6, data.index % 5)
    data["home"] = np.where(data["died"], -1, data.index % 90)
    assert terminal([w.Ordinal("rankin", better="lower"), "home"], data) == [0]
    assert terminal([w.Categories("died", levels=[1, 0]), "home"], data) == [0]


def test_the_dead_are_counted_apart_from_the_missing():
    data = trial()
    own = data[(data["arm"] == 1) & data["score"].isna()]
    cell = fit([DEATH, "score"], data).summary().tables[3].lines[2][1]
    n_dead = own["died"].sum()
    assert cell.endswith(
        f"; {n_dead} died with no value; {len(own) - n_dead} missing among the living"
    )


def test_events_in_days_have_a_rate():
    data = trial()
    data["end"] = pd.to_timedelta(30 * data["end"], "D")
    own = data[data["arm"] == 1]
    rate = 100 * own["died"].sum() / (own["end"].dt.days.sum() / 365.25)
    assert (
        fit([DEATH], data)
        .summary()
        .tables[3]
        .lines[1][1]
        .endswith(f"{rate:.1f} per 100 patient-years")
    )


def test_only_the_living_can_lack_a_score():
    data = trial(3000, lost=1e9)
    data["score"] = np.where(data["died"], np.nan, data.index % 29)
    endpoints = [w.Binary("died", better=0), "score"]
    fit(endpoints, data)
    data.loc[(data["arm"] == 1) & (data.index % 3 == 0), "score"] = np.nan
    warned("of the treated and 0% of the controls lack it", endpoints, data)


def test_a_common_end_stands_in_for_a_horizon_and_staggered_entry_is_no_dropout():
    data = trial(2000, lost=40).assign(score=lambda data: data.index % 40 + 9 * data["arm"])
    warned("lost before the end of follow-up for 'end'", [DEATH, "score"], data, null=0.8)
    data = trial(2000, lost=1e9).assign(score=lambda data: data.index % 40 + 9 * data["arm"])
    closes = 6 + data.index % 19
    data = data.assign(
        died=data["died"] * (data["end"] <= closes), end=data["end"].clip(upper=closes)
    )
    fit([DEATH, "score"], data, null=0.8)


def test_subgroups_and_strata_that_differ_in_missing_scores():
    data = trial(4000, lost=1e9).assign(region=lambda data: data.index // 2 % 2)
    data["score"] = (
        data["score"].mask(data["region"] * (data.index // 4 % 2) == 1) + 6 * data["arm"]
    )
    with pytest.warns(w.WinRatioWarning, match="subgroups in column 'region' differ in how many"):
        w.subgroups(w.WinRatioTest([DEATH, "score"]), data, "arm", "region")
    with pytest.warns(w.WinRatioWarning, match="strata differ in how many"):
        assert fit([DEATH, "score"], data, strata="region").heterogeneity.df == 1


def test_an_imputation_that_lacks_a_higher_tier_and_its_remedy():
    rng, data = np.random.default_rng(0), trial(3000, lost=1e9)
    score = rng.normal(65 - 18 * data["stayed"], 14).round()
    data["score"] = np.where(rng.random(3000) < np.where(data["arm"], 0.05, 0.25), np.nan, score)
    model = {"by": "arm", "n_imputations": 5, "random_state": 0}
    warned("lacks the higher tier 'first'", [FIRST, "score"], w.impute(data, "score", **model))
    fit([FIRST, "score"], w.impute(data, "score", using="stayed", **model))


def test_a_worst_code_for_the_dead_is_no_slip_of_units():
    data = trial(lost=1e9).assign(day=lambda data: data["end"].where(data["died"] == 1))
    data["rankin"] = np.where(data["died"], 6, np.where(data.index % 9, data.index % 5, np.nan))
    [table, _] = w.impute(data, "rankin", by="arm", unless="day", at=[24], n_imputations=2)
    assert (table["rankin"][data["died"] == 0] < 6).all()


@pytest.mark.parametrize(("n_controls", "is_told"), [(60, True), (120, False)])
def test_a_rare_tier_with_unequal_arms_says_that_it_has_too_few_events(n_controls, is_told):
    arm = np.repeat([1, 0], [120, n_controls])
    walk = np.random.default_rng(0).normal(25 * arm, 40).round()
    data = pd.DataFrame({"arm": arm, "dead": 1 * (np.arange(len(arm)) < 6), "walk": walk})
    results = fit([w.Binary("dead", better=0), "walk"], data)
    assert ("too few events" in words(results)) == is_told
    assert ["too few events" in each for each in w.components(results)["note"]] == [is_told, False]


def test_ipcw_is_silent_on_a_few_who_stop_their_scans():
    data = trial(lost=1e9)
    times = [w.TimeToEvent("end", "died", horizon=24), w.TimeToEvent("first", "stayed", horizon=24)]

    def stopping(every):
        stops = (data.index % every == 0) & (data["stayed"] == 0)
        return data.assign(first=data["first"].mask(stops, 0.5))

    fit(times, stopping(50), censoring="ipcw")
    warned("is censored before", times, stopping(3), censoring="ipcw")
