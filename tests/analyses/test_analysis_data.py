"""A fit of `analysis_data`, with no dates, cuts or horizons, gives the same counts."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import quiet

from winratio import (
    Binary,
    Categories,
    Continuous,
    Custom,
    LastCommonVisit,
    Ordinal,
    RecurrentEvents,
    TimeToEvent,
    WinRatioTest,
    impute,
)
from winratio.datasets import make_adam_trial
from winratio.reshape import add_events, add_visits

pytestmark = quiet
ADSL, EVENTS, ADQS = make_adam_trial(240, random_state=0)
TRIAL = add_visits(add_events(ADSL, EVENTS, kind="EVENT", time="ADT"), ADQS, value="CHG").assign(
    days=lambda table: (table["EOSDT"] - table["RANDDT"]).dt.days,
    status=lambda table: table.index % 3,
    grade=lambda table: np.array(["poor", "fair", "good", None])[table.index % 4],
)
TRIAL = TRIAL.set_index("USUBJID")
ARMS = {"treatment": "High", "control": "Placebo"}
DATES = {"follow_up": "EOSDT", "origin": "RANDDT", "horizon": 400}
VISITS, LEVELS = ["KCCQ_CHG_12", "KCCQ_CHG_52"], ["poor", "fair", "good"]
DEATH, ADMISSIONS = TimeToEvent("DTHDT", **DATES), RecurrentEvents("HFH", **DATES, tiebreak="last")
PLAIN_DEATH = TimeToEvent("DTHDT", "DTHDT_event")
CUSTOM = Custom(lambda a, b: np.sign(a[VISITS[0]] - b[VISITS[0]]), VISITS[:1])


@pytest.mark.parametrize(
    ("endpoint", "plain"),
    [
        (replace(DEATH, margin=30), replace(PLAIN_DEATH, margin=30)),
        (
            TimeToEvent("days", "status", competing=2, horizon=500, better="shorter"),
            TimeToEvent("days", "days_event", competing=2, better="shorter"),
        ),
        (ADMISSIONS, RecurrentEvents("HFH", follow_up="HFH_follow_up", tiebreak="last")),
        (Continuous(VISITS[1], margin=5, name="x"), Continuous("x", margin=5)),
        (Continuous(VISITS[1], cutoff=5, name="x"), Binary("x", better="response")),
        (Ordinal("grade", levels=LEVELS, missing="worst"), Ordinal("grade", missing="worst")),
        (Binary("DIABETES", better="N"),) * 2,
        (LastCommonVisit(VISITS, margin=5),) * 2,
        (CUSTOM,) * 2,
        (
            Categories("grade", levels=LEVELS, within={"poor": [DEATH, "AGE"], "good": "AGE"}),
            Categories(
                "grade", levels=LEVELS, within={"poor": [PLAIN_DEATH, "AGE"], "good": "AGE"}
            ),
        ),
    ],
)
def test_every_kind_of_endpoint(endpoint, plain):
    results = WinRatioTest([endpoint], **ARMS, strata=["SEX", "REGION"]).fit(TRIAL, "TRT01P")
    data = results.analysis_data
    again = WinRatioTest([plain], strata="stratum").fit(data, "treated")
    assert again.scores.equals(results.scores)
    assert again.tiers.iloc[:, :4].to_numpy() == pytest.approx(results.tiers.iloc[:, :4].to_numpy())


def test_weights_clusters_and_names_that_are_taken():
    endpoints = [replace(DEATH, horizon=200), DEATH, Continuous("AGE", name="weight")]
    results = WinRatioTest(endpoints, **ARMS, clusters="SITEID").fit(TRIAL, "TRT01P", "days")
    data = results.analysis_data
    names = "treated cluster weight DTHDT DTHDT_event DTHDT_2 DTHDT_event_2 weight_2"
    assert data.columns.tolist() == names.split()
    plain = [PLAIN_DEATH, TimeToEvent("DTHDT_2", "DTHDT_event_2"), "weight_2"]
    again = WinRatioTest(plain, clusters="cluster").fit(data, "treated", "weight")
    assert again.conf_int() == pytest.approx(results.conf_int())


def test_imputed_tables_are_stacked():
    tables = impute(TRIAL, VISITS, by="TRT01P", n_imputations=2, random_state=0)
    data = WinRatioTest(VISITS, **ARMS).fit(tables, "TRT01P").analysis_data
    assert data.loc[1, VISITS].equals(tables[1].query("TRT01P != 'Low'")[VISITS])
