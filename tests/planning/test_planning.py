import os

import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, get_task_stream
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

from winratio import TimeToEvent, WinDifferenceTest, WinRatioTest, WinRatioWarning
from winratio.datasets import make_heart_failure_trial
from winratio.planning import power, sample_size, sample_size_from_pilot, simulate_power

TEST = WinRatioTest([TimeToEvent("death_time", "death"), TimeToEvent("hosp_time", "hosp")])


def test_sample_sizes_of_rs_hce():
    assert sample_size(1.5, tie_probability=0.1, power=0.9) == 417
    assert sample_size(1.35, tie_probability=0.125, allocation=2 / 3) == 673


@pytest.mark.parametrize("ratio", [0.6, 1.2, 3])
def test_power_inverts_sample_size(ratio):
    options = {"tie_probability": 0.3, "alpha": 0.01, "allocation": 0.4}
    n = sample_size(ratio, power=0.85, **options)
    assert power(ratio, n - 1, **options) < 0.85 <= power(ratio, n, **options)


def shifted(size, rng):
    """Two normal arms with a win ratio of 1.6."""
    arm = np.arange(size) % 2
    return rng.normal(arm * 2**0.5 * stats.norm.ppf(1.6 / 2.6))[:, None], arm


def test_both_sample_sizes_give_their_power():
    # 0.04 is three Monte Carlo standard errors.
    size = sample_size(1.6, tie_probability=0)
    assert simulate_power(WinRatioTest(), shifted, size, 900, 0)["power"].item() == pytest.approx(
        0.8, abs=0.04
    )

    def strong(size, rng):
        return make_heart_failure_trial(
            size, rng, death_hazard_ratio=0.5, hospitalisation_rate_ratio=0.5
        )

    size = sample_size_from_pilot(TEST.fit(strong(100_000, 0), "arm"))
    assert simulate_power(TEST, strong, size, 900, 0)["power"].item() == pytest.approx(
        0.8, abs=0.04
    )


def test_a_pilot_with_a_stated_effect_or_one_side():
    data = shifted(400, np.random.default_rng(0))
    pilot = WinDifferenceTest(alternative="greater").fit(*data)
    expected = 400 * (pilot.std_error * (stats.norm.ppf(0.95) + stats.norm.ppf(0.9)) / 0.1) ** 2
    assert sample_size_from_pilot(pilot, effect=0.1, power=0.9) == np.ceil(expected)
    with pytest.raises(ValueError, match="other side"):
        sample_size_from_pilot(pilot, effect=-0.1)


def test_undefined_fits_are_counted_as_failures():
    def separated_half_the_time(size, rng):
        arm = np.arange(size) % 2
        return pd.DataFrame({"arm": arm, "x": np.arange(size) + arm * size * rng.choice([0.7, 2])})

    row = simulate_power(WinRatioTest(), separated_half_the_time, [40], 60, 0).loc[40]
    assert 0 < row["n_undefined"] < 60
    assert row["power"] == pytest.approx(1 - row["n_undefined"] / 60)
    expected = proportion_confint(60 - row["n_undefined"], 60, method="wilson")
    assert (row["low"], row["high"]) == pytest.approx(expected)


def test_a_doubt_about_the_data_is_passed_on_once():
    def make(size, rng):
        return make_heart_failure_trial(size, rng).rename(columns={"death": "CNSR"})

    with pytest.warns(WinRatioWarning, match="invert") as caught:
        simulate_power(WinRatioTest([TimeToEvent("death_time", "CNSR")]), make, [50], 30)
    assert len(caught) == 1


def test_workers_and_a_dask_cluster_change_no_number():
    arguments = (TEST, make_heart_failure_trial, [60, 200], 60, 7)
    alone = simulate_power(*arguments)
    pd.testing.assert_frame_equal(simulate_power(*arguments, n_jobs=2), alone)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster) as client:
        assert os.getpid() not in client.run(os.getpid).values()
        with get_task_stream() as stream, joblib.parallel_config(backend="dask"):
            spread = simulate_power(*arguments)
    assert stream.data
    pd.testing.assert_frame_equal(spread, alone)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sample_size(1, tie_probability=0), "win ratio of 1 is no effect"),
        (lambda: sample_size(-2, tie_probability=0), "win_ratio must lie between"),
        (lambda: sample_size(2, tie_probability=1), "tie_probability"),
        (lambda: sample_size(2, tie_probability=0, power=80), "power must lie"),
        (lambda: sample_size(2, tie_probability=0, power=0.01), "chance alone"),
        (lambda: sample_size(2, tie_probability=0, allocation=1), "allocation"),
        (lambda: power(2, 100, tie_probability=0, alpha=5), "alpha"),
        (lambda: power(2, -5, tie_probability=0), "n must be a whole number"),
        (lambda: simulate_power(TEST, shifted, []), "one or more"),
        (lambda: simulate_power(TEST, shifted, [10], 0), "n_simulations"),
        (lambda: make_heart_failure_trial(10, death_hazard_ratio=0), "must be positive"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_simulated_trial_is_seeded_and_consistent():
    trial = make_heart_failure_trial(300, 5, allocation=2 / 3)
    pd.testing.assert_frame_equal(trial, make_heart_failure_trial(300, 5, allocation=2 / 3))
    assert trial["arm"].sum() == 200
    for patient in trial.itertuples():
        assert patient.hosp_time == min([*patient.hosp_times, patient.death_time])
        assert patient.hosp == bool(patient.hosp_times)
