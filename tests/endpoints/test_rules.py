"""The rules of protocols: at their edges, in words, and with everything else."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from helpers import counts, quiet, warned, words
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from scipy import stats
from sklearn.base import clone
from test_endpoints import score

from winratio import (
    Categories,
    Continuous,
    Custom,
    LastCommonVisit,
    RecurrentEvents,
    TimeToEvent,
    WinDifferenceTest,
    WinOddsTest,
    WinProbabilityTest,
    WinRatioTest,
    planning,
    plotting,
    pool_imputations,
    sensitivity,
)
from winratio.datasets import make_adam_trial
from winratio.reshape import add_events, add_visits

DATES = {"follow_up": "EOSDT", "origin": "RANDDT"}
DEATH = TimeToEvent("DTHDT", **DATES)
ARMS = {"treatment": ["Low", "High"], "control": "Placebo"}


def adam(size, rng):
    adsl, events, adqs = make_adam_trial(size, random_state=rng)
    return add_visits(
        add_events(adsl, events, time="ADT", kind="EVENT"), adqs, value=["AVAL", "CHG"]
    )


def has_a_score(a, b):
    return 1 * np.isnan(b["KCCQ_CHG_52"]) - np.isnan(a["KCCQ_CHG_52"])


RULES = {
    "counts as later. Times are in days from RANDDT": TimeToEvent("HFH", **DATES),
    "first event is known to come first in DTHDT or HFH": TimeToEvent(["DTHDT", "HFH"], **DATES),
    "in HFH over each one's own follow-up": RecurrentEvents("HFH", **DATES, by="count"),
    "per unit of each one's own follow-up": RecurrentEvents("HFH", **DATES, by="rate"),
    "whose KCCQ_CHG_12 is at least 5,": Continuous("KCCQ_CHG_12", cutoff=5),
    "by at least 25% of the loser's value": Continuous("BNP_AVAL_12", margin=0.25, relative=True),
    "last of KCCQ_CHG_12 and KCCQ_CHG_52 that both": LastCommonVisit(
        ["KCCQ_CHG_12", "KCCQ_CHG_52"]
    ),
    "Within this level: The higher OUTCOMDY wins": Categories(
        "OUTCOME",
        levels=["Death", "Transplant", "Admission", "No event"],
        within={"Death": "OUTCOMDY", "No event": Continuous("KCCQ_CHG_52", margin=5)},
    ),
    "It sees missing values": Custom(has_a_score, ["KCCQ_CHG_52"], missing="pass"),
}


@quiet
@pytest.mark.parametrize("phrase", RULES)
def test_each_rule_goes_with_everything(phrase):
    trial, rule = adam(90, 1), RULES[phrase]
    test = WinRatioTest([DEATH, rule], **ARMS, method="permutation")
    results = test.fit(trial, "TRT01P")
    assert phrase in words(results)
    assert {rule} == {pickle.loads(pickle.dumps(rule)), replace(rule), clone(test).endpoints[1]}
    assert words(pickle.loads(pickle.dumps(results))) == words(results)
    assert results.resample(3999, 0).pvalue == pytest.approx(results.exact_pvalue(), abs=0.03)
    designs = {"plain": {}, "strata": {"strata": "SITEID"}, "sets": {"matched": "SITEID"}}
    table = sensitivity(test, trial, "TRT01P", designs)
    assert table["wins"]["plain"] == results.wins > table["wins"]["sets"] == table["wins"]["strata"]
    line = plotting.plot_over_time(test, trial, "TRT01P", [200, 2000]).lines[-1]
    assert line.get_ydata()[-1] == results.estimate
    pyplot.close("all")
    power = planning.simulate_power(test, adam, 90, 2, 0, arm="TRT01P")
    assert power["n_undefined"].item() == 0


@given(
    st.integers(1, 10**6), st.integers(1, 99), st.integers(0, 4), st.integers(-1, 1), st.booleans()
)
def test_relative_margins_and_cutoffs_are_exact_in_decimals(base, percent, places, offset, strict):
    def typed(digits):
        return float(f"{digits}e-{places + 2}")

    for side, better in ((1, "higher"), (-1, "lower")):
        bound, expected = base * (100 + side * percent), offset >= strict
        x = [typed(bound + side * offset) or 1e9, typed(100 * base)]
        options = {"better": better, "strict": strict}
        if x[0] != 1e9:
            assert (
                score(Continuous("x", margin=percent / 100, relative=True, **options), x=x)
                == expected
            )
            assert score(Continuous("x", cutoff=typed(bound), **options), x=x) == expected


def test_edges_of_the_rules():
    visits = LastCommonVisit(["a", "b", "c"], margin=5)
    assert score(visits, a=[90, 0], b=[1, 0], c=[9, None]) == 0
    assert score(visits, a=[90, 0], b=[None, 0], c=[9, None]) == 1
    rate = RecurrentEvents("t", follow_up="f", by="rate")
    assert score(rate, t=[[0.1], [0.1, 0.2, 0.3]], f=[0.1, 0.3]) == 0
    assert score(rate, t=[[], [1]], f=[0, 3]) == 0
    assert score(replace(rate, by="count"), t=[[], [1]], f=[0, 3]) == 1
    assert score(Continuous("x", cutoff=-2.5, better="lower"), x=[0.1 - 2.6, -2]) == 1
    assert score(TimeToEvent(("t", 1), ("e", 1)), data={("t", 1): [5, 3], ("e", 1): [1, 1]}) == 1


def test_what_warns():
    trial = adam(90, 1)
    backwards = LastCommonVisit(["KCCQ_CHG_52", "KCCQ_CHG_12"])
    warned("out of order", [backwards], trial, "TRT01P", **ARMS)
    padded = trial.assign(
        first=[min(x, default=end) for x, end in trial[["HFH", "EOSDT"]].to_numpy()]
    )
    warned("only pads", [TimeToEvent("first", **DATES)], padded, "TRT01P", **ARMS)
    assert min(counts([DEATH], trial.dropna(subset="DTHDT"), "TRT01P", **ARMS)) > 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: TimeToEvent("t", "e", follow_up="f"), "exactly one of"),
        (lambda: TimeToEvent("t", follow_up="f", event_value=2), "code of a status"),
        (lambda: TimeToEvent(["t", "u"], "e"), "same length"),
        (lambda: TimeToEvent(["t", "u"], ["e", "f"], competing=2), "single time"),
        (lambda: TimeToEvent([], follow_up="f"), "empty list"),
        (lambda: RecurrentEvents("t", follow_up="f", by="rate", tiebreak="last"), "by='shared'"),
        (lambda: Continuous("x", cutoff=1, margin=1), "cannot be combined"),
        (lambda: Continuous("x", relative=True), "is a share"),
        (lambda: Continuous("x", relative=True, margin=25, better="lower"), "is a share"),
        (lambda: Continuous("x", missing="pass"), "missing must be one of"),
        (lambda: LastCommonVisit("x"), "must list the visits"),
        (lambda: LastCommonVisit(["x", "x"]), "repeats a visit"),
        (lambda: Categories("x", levels=["a"], within={"b": "y"}), "only the levels"),
        (lambda: Categories("x", levels=["a"], within=[["y"]]), "within takes"),
        (lambda: score(Continuous("x", relative=True, margin=0.1), x=[1, 0]), "row 1, is not pos"),
        (
            lambda: score(TimeToEvent("t", follow_up=["f", "g"]), t=[9, 1], f=[3, 3], g=[8, 8]),
            "ends",
        ),
    ],
)
def test_senseless_rules_are_refused(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


def test_pooled_arms(colon, colon_test):
    expected = colon_test.set_params(treatment=None, control=False).fit(
        colon, colon["arm"] != "Obs"
    )
    for control in ("Obs", ["Obs"], None):
        results = colon_test.set_params(treatment=["Lev", "lev+5fu"], control=control).fit(
            colon, "arm"
        )
        assert (results.estimate, results.n_treatment) == (expected.estimate, 614)
    assert "Lev and Lev+5FU" in words(results)
    for treatment, message in (
        (["Lev", "Obs"], "same arm"),
        (["Lev", "x"], "no arm"),
        ([], "no arm"),
    ):
        with pytest.raises(ValueError, match=message):
            colon_test.set_params(treatment=treatment, control="Obs").fit(colon, "arm")


@pytest.mark.parametrize("method", ["bootstrap", "permutation"])
def test_the_win_probability_is_mann_whitneys(colon, method):
    options = {"endpoints": ["age"], "treatment": "Lev", "control": "Obs", "method": method}
    results, odds = (
        kind(**options).fit(colon, "arm") for kind in (WinProbabilityTest, WinOddsTest)
    )
    ages = [colon["age"][colon["arm"] == arm] for arm in ("Lev", "Obs")]
    assert results.estimate == pytest.approx(stats.mannwhitneyu(*ages).statistic / results.n_pairs)
    assert results.conf_int() == pytest.approx([end / (1 + end) for end in odds.conf_int()])
    assert results.pvalue == odds.pvalue
    assert results.std_error == WinDifferenceTest(**options).fit(colon, "arm").std_error / 2
    assert (len(results.summary_frame()), len(odds.summary_frame())) == (4, 3)


@pytest.mark.parametrize("kind", [WinRatioTest, WinDifferenceTest, WinOddsTest, WinProbabilityTest])
@pytest.mark.parametrize("transform", [False, True])
def test_a_null_at_the_intervals_end_has_its_level(colon, colon_test, kind, transform):
    test = kind(**colon_test.get_params()).set_params(alternative="greater", transform=transform)
    low = test.fit(colon, "arm").conf_int().low
    results = test.set_params(null=low).fit(colon, "arm")
    for pvalue in (results.pvalue, results.tiers["pvalue"].iloc[-1]):
        assert pvalue == pytest.approx(0.025, rel=1e-9)
    assert pool_imputations([results] * 2).pvalue == pytest.approx(0.025, rel=1e-9)
    with pytest.raises(ValueError, match="cannot test null="):
        results.exact_pvalue()
    with pytest.raises(ValueError, match="takes no null="):
        test.set_params(method="permutation").fit(colon, "arm")
    with pytest.raises(ValueError, match="null must lie between"):
        test.set_params(null=-1).fit(colon, "arm")
