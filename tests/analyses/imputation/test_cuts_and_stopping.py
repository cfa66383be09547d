"""`until=`, `stopped=` and `derive=`, and arguments that touch nothing."""

import numpy as np
import pandas as pd
import pytest

from winratio import Continuous, WinRatioTest, WinRatioWarning, impute, tipping_point

VISITS, DAYS, EFFECTS = ["v1", "v2", "v3", "v4"], [28, 56, 84, 112], np.array([2.0, 4, 6, 8])
COMMON = {"by": "arm", "at": DAYS, "n_imputations": 10, "random_state": 0}


def trial(size=6000):
    """The visits have the variance 1 and the correlation 0.5, and the controls the mean 0."""
    rng, arm = np.random.default_rng(0), np.arange(size) % 2
    values = (rng.normal(size=(size, 1)) + rng.normal(size=(size, 4))) / np.sqrt(2)
    table = pd.DataFrame(values + np.outer(arm, EFFECTS), columns=VISITS)
    return table.assign(arm=arm, stop=np.where(table.index % 6 == 1, 60, np.nan))


def mean_of(tables, rows):
    return pd.concat(tables).loc[rows[rows].index, VISITS].mean().to_numpy()


@pytest.mark.parametrize("by_reason", [False, True])
@pytest.mark.parametrize(
    ("strategy", "later"),
    [("jump-to-reference", 0), ("copy-increments", 4), ("copy-reference", (2 + 4) / 3)],
)
def test_the_strategy_starts_when_treatment_stops(strategy, later, by_reason):
    table = trial().assign(why="AE")
    stops, leaves = table["stop"].notna(), pd.Series(table.index % 12 == 3)
    table.loc[stops | leaves, VISITS[1:]] = np.nan
    how = {"reason": "why", "strategy": {"AE": strategy}} if by_reason else {"strategy": strategy}
    tables = impute(table, VISITS, reference=0, stopped="stop", **how, **COMMON)
    assert mean_of(tables, stops) == pytest.approx([2, 4, later, later], abs=0.15)
    assert mean_of(tables, leaves) == pytest.approx(EFFECTS, abs=0.15)


def test_values_off_treatment_inform_a_gap_and_not_the_arms_model():
    table = trial()
    stops, leaves = table["stop"].notna(), pd.Series(table.index % 12 == 3)
    table.loc[stops, "v4"] -= 8 - 2
    table.loc[stops, "v3"] = table.loc[leaves, "v4"] = np.nan
    how = {"reference": 0, "strategy": "jump-to-reference", "stopped": "stop"}
    tables = impute(table, VISITS, **how, **COMMON)
    # The last visit is 2 above the reference, and each of three others has the slope 1/4.
    assert mean_of(tables, stops) == pytest.approx([2, 4, 0.5, 2], abs=0.1)
    assert mean_of(tables, leaves) == pytest.approx(EFFECTS, abs=0.15)


def test_visits_that_were_not_yet_due_are_not_drawn():
    table = trial(200).assign(cut=[84, 200] * 50 + [200, 84] * 50)
    table.loc[table["cut"] == 84, ["v3", "v4"]] = np.nan
    tables = impute(table, VISITS, until="cut", **COMMON)
    assert tables[0].isna().sum()[VISITS].tolist() == [0, 0, 0, 100]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"until": "late"}, "cuts nothing"),
        ({"ignore_after": "stop", "at": [4, 8, 12, 16]}, "none is set aside"),
        ({"stopped": "stop", "reference": 0, "at": [4, 8, 12, 16]}, "No value is drawn from"),
        ({"ignore_after": "stop", "at": [196, 392, 588, 784]}, "under a sixth"),
    ],
)
def test_an_argument_that_misses_its_values_says_so(options, said):
    table = trial(300).assign(late=500)
    table.loc[:20, "v4"] = np.nan
    with pytest.warns(WinRatioWarning) as caught:
        impute(table, VISITS, **COMMON | options)
    assert any(said in str(each.message) for each in caught)


def test_a_last_dose_before_everyones_last_visit_is_named():
    with pytest.raises(ValueError, match="come after ignore_after='stop'"):
        impute(trial(200).fillna({"stop": 111}), VISITS, ignore_after="stop", **COMMON)


def test_derive_shifts_the_score_within_its_floor():
    def derive(table):
        return table.assign(change=table["v2"] - table["v1"])

    table = trial(300).assign(v2=lambda own: (own["v2"] + 4).mask(own.index % 5 == 0))
    tables = impute(table, "v2", by="arm", bounds=(0, None), n_imputations=3, random_state=0)
    test, shift = WinRatioTest([Continuous("change")]), -9 * (table["v2"].isna() & table["arm"])
    by_hand = [derive(each.assign(v2=(each["v2"] + shift).clip(0))) for each in tables]
    found = tipping_point(test, table, "arm", tables, columns="v2", shifts=[-9], derive=derive)
    assert found["estimate"].item() == pytest.approx(test.fit(by_hand, "arm").estimate)
    changes = list(map(derive, tables))
    with pytest.warns(WinRatioWarning, match="derived, and not drawn"):
        tipping_point(test, derive(table), "arm", changes, columns="change", shifts=[-9])

    with pytest.raises(ValueError, match="derive works out none of 'change'"):
        tipping_point(
            test, table, "arm", changes, columns="v2", shifts=[-9], derive=lambda own: own
        )
