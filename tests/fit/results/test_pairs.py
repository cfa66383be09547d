"""Single pairs, as a second programmer would check them."""

import numpy as np
import pandas as pd
import pytest

from winratio import (
    Categories,
    Continuous,
    Custom,
    LastCommonVisit,
    RecurrentEvents,
    TimeToEvent,
    WinRatioTest,
    WinRatioWarning,
)
from winratio.datasets import make_heart_failure_trial

DEATH = TimeToEvent("death_time", event="death")
ENDPOINTS = [
    DEATH,
    RecurrentEvents("hosp_times", follow_up="death_time"),
    Continuous("kccq", margin=5),
]
FOUR = pd.DataFrame(
    {
        "arm": [1, 0, 1, 0],
        "end": [400, 200, 500, 450],
        "status": [1, 0, 2, 1],
        "events": [[50, 200, 300], [20, 120], [], [380]],
        "early": [3, 4, np.nan, 7],
        "late": [9, np.nan, 5, 8],
        "state": ["ill", "ill", "well", None],
    },
    list("pqrs"),
)


def explained(endpoint, a, b):
    return WinRatioTest([endpoint]).fit(FOUR, "arm").explain(a, b).to_numpy().tolist()


@pytest.fixture(scope="module")
def trial():
    trial = make_heart_failure_trial(60, random_state=1)
    return trial.assign(site=np.arange(60) // 7 % 2).set_axis([f"P{k}" for k in range(60)])


def by_hand(a, b):
    if b.death and a.death_time >= b.death_time and not (a.death and a.death_time == b.death_time):
        return 1, "death_time"
    if a.death and b.death_time >= a.death_time and not (b.death and a.death_time == b.death_time):
        return -1, "death_time"
    end = min(a.death_time, b.death_time)
    more = sum(t <= end for t in b.hosp_times) - sum(t <= end for t in a.hosp_times)
    if more:
        return np.sign(more), "hosp_times"
    if abs(a.kccq - b.kccq) >= 5:
        return np.sign(a.kccq - b.kccq), "kccq"
    return 0, None


@pytest.mark.filterwarnings("ignore::winratio.WinRatioWarning")
def test_pairs_and_explanations_equal_a_double_loop(trial):
    results = WinRatioTest(ENDPOINTS, strata="site").fit(trial, "arm")
    expected = [
        (a.Index, b.Index, *by_hand(a, b))
        for a in trial.itertuples()
        for b in trial.itertuples()
        if a.arm and not b.arm and a.site == b.site
    ]
    pairs = results.pairs().astype(object)
    assert list(pairs.where(pairs.notna(), None).itertuples(index=False)) == expected
    for a, b, outcome, endpoint in expected[::3]:
        found = results.explain(a, b)["outcome"]
        decided = found[found.isin(["win", "loss"])].to_dict()
        assert decided == ({endpoint: "win" if outcome > 0 else "loss"} if outcome else {})
        if outcome:
            assert (found[endpoint:].iloc[1:] == "not reached").all()


@pytest.mark.filterwarnings("ignore::winratio.WinRatioWarning")
@pytest.mark.parametrize(
    ("endpoint", "pair", "rows"),
    [
        (
            TimeToEvent("end", event="status", competing=2, horizon=420),
            "ps",
            [["event at 400", "censored at 420", "time, cut at 420", "loss"]],
        ),
        (
            TimeToEvent("end", event="status", competing=2),
            "rs",
            [["competing event at 500", "event at 450", "time", "win"]],
        ),
        (
            RecurrentEvents("events", follow_up="end"),
            "pq",
            [[2, 2, "events up to 200, the shared follow-up", "tie"]],
        ),
        (
            RecurrentEvents("events", follow_up="end", tiebreak="last"),
            "pq",
            [
                [
                    "2, the last at 200",
                    "2, the last at 120",
                    "events up to 200, the shared follow-up",
                    "win",
                ]
            ],
        ),
        (
            RecurrentEvents("events", follow_up="end", by="rate"),
            "pq",
            [[3 / 400, 2 / 200, "events per unit of time in own follow-up", "win"]],
        ),
        (
            LastCommonVisit(["early", "late"]),
            "pq",
            [[3, 4, "early, the last common visit", "loss"]],
        ),
        (LastCommonVisit(["early", "late"]), "rq", [[None, None, "no common visit", "missing"]]),
        (Continuous("late"), "pq", [[9, None, "value", "missing"]]),
        (Continuous("late", missing="worst", better="lower"), "pq", [[9, None, "value", "win"]]),
        (
            Custom(lambda a, b: np.sign(a["end"] - b["end"]), ["end", "arm"]),
            "qp",
            [[(200, 0), (400, 1), "end and arm", "loss"]],
        ),
        (
            Categories("state", levels=["ill", "well"], within={"ill": "end"}),
            "pq",
            [
                [400, 200, "within the level, end: value", "win"],
                ["ill", "ill", "level", "not reached"],
            ],
        ),
    ],
)
def test_explain_shows_what_the_rule_compared(endpoint, pair, rows):
    assert explained(endpoint, *pair) == rows


@pytest.mark.filterwarnings("ignore::winratio.WinRatioWarning")
def test_labels_must_name_one_pair(trial):
    results = WinRatioTest(ENDPOINTS, strata="site").fit(trial, "arm")
    with pytest.raises(ValueError, match=r"label 3 .* like 'P0'"):
        results.explain("P0", 3)
    with pytest.raises(ValueError, match="different strata, 0 and 1"):
        results.explain("P0", "P7")
    assert results.explain("P0", "P0").columns.name == "same arm: not counted"
    repeated = WinRatioTest(ENDPOINTS).fit(trial.set_index("site"), "arm")
    with pytest.raises(ValueError, match="label 0 32 times"):
        repeated.explain(0, 1)
    with pytest.warns(WinRatioWarning, match="repeats the label 0"):
        repeated.pairs()
    by_two = WinRatioTest(ENDPOINTS).fit(trial.set_index("site", append=True), "arm")
    assert len(by_two.explain(*by_two.pairs().iloc[0, :2])) == 3


def test_too_many_pairs_are_refused():
    results = WinRatioTest(ENDPOINTS).fit(make_heart_failure_trial(6400, random_state=0), "arm")
    with pytest.raises(ValueError, match="limited to 10,000,000"):
        results.pairs()


def test_propensity_weights_are_those_of_statsmodels():
    from statsmodels.formula.api import logit

    rng = np.random.default_rng(0)
    x = rng.normal(size=400)
    table = pd.DataFrame(
        {"x": x, "arm": 1 * (0.3 * x + rng.logistic(size=400) > 0), "y": x + rng.normal(size=400)}
    )
    results = WinRatioTest(["y"], propensity=["x"]).fit(table, "arm")
    chance = logit("arm ~ x", table).fit(disp=False).predict()
    np.testing.assert_allclose(results.weights, 1 / np.where(table["arm"], chance, 1 - chance))
    assert results.pairs().columns.name == "plain pairs, not weighted"
    assert WinRatioTest(["y"]).fit(table, "arm").weights is None


@pytest.mark.filterwarnings("ignore::winratio.WinRatioWarning")
def test_censoring_weights_are_one_over_the_chance_of_staying():
    table = pd.DataFrame(
        {"arm": [1] * 4 + [0] * 2, "time": [1, 2, 3, 9, 4, 9], "died": [1, 0, 1, 0, 1, 0]}
    )
    test = WinRatioTest([TimeToEvent("time", event="died", horizon=5)], censoring="ipcw")
    assert test.fit(table, "arm").weights.tolist() == [1, 0, 1.5, 1.5, 1, 1]
