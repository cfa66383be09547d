"""A refit takes over what has not changed, and nothing else."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from winratio import (
    LastCommonVisit,
    RecurrentEvents,
    TimeToEvent,
    WinRatioTest,
    pool_imputations,
    sensitivity,
)
from winratio._core.counting import pairwise
from winratio._data.previous_fit import PreviousFit, series_of_fits
from winratio._endpoints import recurrent
from winratio.datasets import make_adam_trial
from winratio.reshape import add_events, add_visits

DATES = {"follow_up": "EOSDT", "origin": "RANDDT"}
ENDPOINTS = [
    TimeToEvent("DTHDT", **DATES),
    RecurrentEvents("HFH", **DATES),
    LastCommonVisit(["KCCQ_CHG_12", "KCCQ_CHG_52"], margin=5),
]
TEST = WinRatioTest(ENDPOINTS, treatment=["Low", "High"], control="Placebo", strata="REGION")
CHANGES = {
    "KCCQ_CHG_52": lambda cells: cells + np.arange(len(cells)) % 7,
    "RANDDT": lambda cells: cells - pd.to_timedelta(np.arange(len(cells)) % 200, "D"),
    "HFH": lambda cells: cells.map(lambda times: times[1:]),
    "REGION": lambda cells: np.roll(cells, 1),
    "DTHFL": lambda cells: "Y",
}


@pytest.fixture(scope="module")
def trial():
    adsl, events, adqs = make_adam_trial(450, random_state=0)
    return add_visits(add_events(adsl, events, kind="EVENT", time="ADT"), adqs, value="CHG")


@pytest.mark.parametrize("name", CHANGES)
def test_any_changed_column_is_read_again(trial, name):
    tables = [trial, trial.assign(**{name: CHANGES[name](trial[name])}), trial]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        together = TEST.fit(tables, "TRT01P")
        messages = [str(each.message) for each in caught]
        apart = pool_imputations([TEST.fit(table, "TRT01P") for table in tables])
    assert (together.estimate, together.std_error) == (apart.estimate, apart.std_error)
    assert any("In 1 of the 3 tables: The flag" in text for text in messages) == (name == "DTHFL")


def test_unchanged_tiers_are_read_and_counted_once(trial, monkeypatch):
    calls = []

    def spy(module, name):
        function = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given: calls.append(name) or function(*given))

    spy(recurrent, "read_history")
    spy(pairwise, "_count_tier")
    tables = [trial.assign(KCCQ_CHG_52=trial["KCCQ_CHG_52"] * k) for k in range(1, 6)]
    TEST.fit(tables, "TRT01P")
    n_strata = trial["REGION"].nunique()
    assert calls.count("read_history") == 1
    assert calls.count("_count_tier") == n_strata * (2 + len(tables))


@pytest.mark.filterwarnings("ignore::winratio.WinRatioWarning")
def test_sensitivity_equals_fits_that_share_nothing(trial):
    trial = trial.assign(SET=np.arange(len(trial)) // 15)
    alternatives = {
        "strata": {"strata": "SET"},
        "matched": {"strata": None, "matched": "SET"},
        "strata again": {"strata": "SET"},
        "regions": {},
        "other arms": {"treatment": "Placebo", "control": ["Low", "High"]},
        "reversed": {"endpoints": ENDPOINTS[::-1]},
        "a horizon": {"endpoints": [replace(ENDPOINTS[0], horizon=365), *ENDPOINTS[1:]]},
        "permutation": {"method": "permutation"},
        "adjusted": {"covariates": ["AGE"]},
        "weighted": {"propensity": ["AGE"]},
    }
    table = sensitivity(TEST, trial, "TRT01P", alternatives)
    for name, arguments in alternatives.items():
        alone = clone(TEST).set_params(**arguments).fit(trial, "TRT01P")
        assert table.loc[name, ["estimate", "pvalue"]].tolist() == [alone.estimate, alone.pvalue]


@pytest.mark.filterwarnings("ignore::winratio.WinRatioWarning")
def test_matched_sets_are_not_taken_for_the_last_fits_strata(trial):
    trial, previous = trial.assign(SET=np.arange(len(trial)) // 15), PreviousFit()
    matched = clone(TEST).set_params(strata=None, matched="SET")
    with series_of_fits(previous):
        clone(TEST).set_params(strata="SET")._analyse(trial, "TRT01P", None)
        assert matched._analyse(trial, "TRT01P", None)[0].design.matched
    assert previous.readings
