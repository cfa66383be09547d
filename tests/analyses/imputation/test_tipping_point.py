"""Shifted values stay on their scale."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import quiet
from sklearn.pipeline import make_pipeline

from winratio import (
    Binary,
    Categories,
    Continuous,
    Ordinal,
    WinDifferenceTest,
    WinRatioTest,
    impute,
    tipping_point,
)
from winratio._analyses.imputation.tipping_point import WholeRefit, refit_for
from winratio._data.checksum import ColumnsRead
from winratio._fit.refits.fitting import fit_with_units
from winratio.datasets import make_heart_failure_trial

RNG = np.random.default_rng(0)
ARM, IS_MISSING = np.arange(400) % 2, RNG.random(400) < 0.3
LATENT = RNG.normal(0.3 * ARM)
GRADE = np.round(4 + 1.2 * LATENT).clip(1, 6)


def trial_of(values):
    return pd.DataFrame({"arm": ARM, "x": pd.Series(values).mask(IS_MISSING)})


def both(endpoint, trial, shift, moved, sample_weight=None, **options):
    """Return the tipping point's estimate, and that of the treated's values `moved` by hand."""
    tables = impute(trial, "x", by="arm", n_imputations=3, random_state=0, **options)
    test = WinRatioTest([endpoint])
    table = tipping_point(
        test, trial, "arm", tables, columns="x", shifts=[shift], sample_weight=sample_weight
    )
    by_hand = [t.assign(x=t["x"].mask(IS_MISSING & (ARM == 1), moved(t["x"]))) for t in tables]
    return table["estimate"].item(), test.fit(by_hand, "arm", sample_weight).estimate


@pytest.mark.parametrize(
    ("endpoint", "values", "shift", "moved"),
    [
        ("x", np.round(90 + 20 * LATENT).clip(0, 100), 15, lambda x: (x + 15).clip(0, 100)),
        ("x", GRADE, -2, lambda x: (x - 2).clip(1, 6)),
        (Ordinal("x", levels=[7, 6, 5, 4, 3, 2, 1]), GRADE, 2, lambda x: (x + 2).clip(1, 7)),
        (Binary("x", better=0), 1 * (LATENT > 1), 1, lambda x: 1),
        (Binary("x", better=True), pd.array(LATENT > 0), -1, lambda x: False),
        (Binary("x", better="N"), np.where(LATENT > 0, "N", "Y"), 1, lambda x: "Y"),
        (Ordinal("x", levels=["Y", "N"]), np.where(LATENT > 0, "N", "Y"), -1, lambda x: "Y"),
        (Binary("x", better="well"), np.where(LATENT > 0, "well", "ill"), -1, lambda x: "ill"),
    ],
)
def test_shifts_stop_at_the_ends_of_the_scale(endpoint, values, shift, moved):
    found, expected = both(endpoint, trial_of(values), shift, moved)
    assert found == pytest.approx(expected)


def test_bounds_that_no_pile_shows_come_from_impute_and_weights_count():
    trial = trial_of(np.round(50 + 9 * LATENT)).assign(w=1 + np.arange(400) % 3)
    endpoint = Continuous("x", margin=20)
    found, expected = both(
        endpoint, trial, 90, lambda x: x * 0 + 100, sample_weight="w", bounds=(0, 100)
    )
    assert found == pytest.approx(expected)


@quiet
def test_a_fraction_of_a_step_moves_that_share_of_the_values():
    trial = trial_of(1.0 * (LATENT > 0))
    tables = impute(trial, "x", by="arm", n_imputations=30, random_state=0)
    test = WinDifferenceTest([Binary("x", better=1)])
    table = tipping_point(test, trial, "arm", tables, columns="x", shifts=[0, -0.25, -1])
    none, some, all_of_them = table["estimate"]
    assert (none - some) / (none - all_of_them) == pytest.approx(0.25, abs=0.04)


def test_draws_of_another_program_are_not_rounded():
    trial = trial_of(GRADE)
    tables = [trial.fillna({"x": pd.Series(RNG.normal(4, 2, 400))}) for _ in range(2)]
    test = WinRatioTest(["x"])
    by_hand = [t.assign(x=t["x"] - 0.5 * (IS_MISSING & (ARM == 1))) for t in tables]
    table = tipping_point(test, trial, "arm", tables, columns="x", shifts=[0, -0.5])
    assert table["pvalue"].tolist() == [test.fit(t, "arm").pvalue for t in (tables, by_hand)]


@pytest.mark.parametrize("grid", [(itertools.count(), [0]), (range(1000), range(1000))])
def test_too_many_shifts_are_refused_at_once(grid):
    shifts = dict(zip(["shifts", "control_shifts"], grid, strict=True))
    with pytest.raises(ValueError, match="at most 10,000 pairs"):
        tipping_point(WinRatioTest(["x"]), trial_of(GRADE), "arm", [], columns="x", **shifts)


def check_against_a_whole_refit(test, trial, imputed):
    quick, whole = (
        tipping_point(each, trial, "arm", imputed, columns="kccq", shifts=[0, -20])
        for each in (test, make_pipeline(test))
    )
    pd.testing.assert_frame_equal(quick, whole, check_exact=True)
    assert quick["estimate"].is_unique


@quiet
@pytest.mark.parametrize(
    "options",
    [{}, {"strata": "diabetes", "covariates": "age"}, {"clusters": "site"}, {"propensity": "age"}],
)
def test_refitting_the_outcomes_alone_equals_a_whole_refit(options):
    trial = make_heart_failure_trial(240, random_state=0)
    trial = trial.assign(
        age=np.arange(240) % 37, site=np.arange(240) % 15, arm=trial["arm"].mask(trial.index < 9, 2)
    )
    imputed = impute(
        trial.assign(arm=trial["arm"] % 2), "kccq", by="arm", n_imputations=3, random_state=0
    )
    imputed = [table.assign(arm=trial["arm"]) for table in imputed]
    endpoints = [
        Categories("death", levels=[1, 0], within={1: "death_time"}),
        Continuous("kccq", margin=5),
        "hosp_time",
    ]
    test = WinRatioTest(endpoints, treatment=1, control=0, **options)
    check_against_a_whole_refit(test, trial, imputed)


@quiet
def test_a_shift_reaches_a_rule_within_a_level():
    trial = make_heart_failure_trial(240, random_state=0)
    imputed = impute(trial, "kccq", by="arm", n_imputations=3, random_state=0)
    test = WinRatioTest([Categories("death", levels=[1, 0], within={0: "kccq"})])
    check_against_a_whole_refit(test, trial, imputed)


@quiet
def test_what_goes_to_a_worker_needs_no_checksum(monkeypatch):
    trial = make_heart_failure_trial(120, random_state=0)
    test = WinRatioTest(["kccq"])
    refit = refit_for(
        WholeRefit(test, trial, {"kccq": None}, "arm", None), fit_with_units(test, trial, "arm")
    )
    monkeypatch.setattr(ColumnsRead, "checksum", lambda *_: pytest.fail("It took a checksum."))
    assert pickle.loads(pickle.dumps(refit)).unshifted.design.n_pairs == 60 * 60
