"""Ordinary, well-run trials, which must seldom warn. `sweep.py --ordinary` runs them.

Each is analysed whole: the imputation if it has one, the fit, four factors of subgroups that go
with nothing, and the components.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import winratio as w

FACTORS = ["sex", "older", "region", "diabetes"]
Trial = tuple[Any, Any]


def patients(rng: np.random.Generator, size: int, treated: float = 0.5) -> pd.DataFrame:
    arm = rng.permutation(np.arange(size) < treated * size).astype(int)
    factors = {"sex": rng.choice(["F", "M"], size, p=[0.4, 0.6]), "older": rng.random(size) < 0.5}
    factors["diabetes"] = rng.random(size) < 0.4
    factors["region"] = rng.choice(["A", "B", "C"] if size > 500 else ["A", "B"], size)
    return pd.DataFrame({"arm": arm, **factors})


def heart_failure(rng: np.random.Generator, size: int = 1500) -> Trial:
    """Staggered entry, 3% a year lost, recurrent admissions, and an imputed score at day 240."""
    trial, frailty = patients(rng, size), rng.gamma(1.5, 1 / 1.5, size)
    arm, baseline = trial["arm"].to_numpy(), rng.normal(60 - 6 * np.log(frailty), 16).clip(0, 100)
    death = np.ceil(rng.exponential(365 / 0.11 / frailty / 0.82**arm))
    closes = np.minimum(rng.integers(365, 1100, size), np.ceil(rng.exponential(12000, size)))
    end = np.minimum(death, closes)
    counts = rng.poisson(0.35 * frailty * 0.75**arm * end / 365)
    stays = [np.sort(rng.integers(1, t + 1, n)).tolist() for t, n in zip(end, counts, strict=True)]
    score = rng.normal(20 + 0.7 * baseline + 3 * arm - 3 * np.log(frailty), 14).clip(0, 100)
    score[(end <= 240) | (rng.random(size) < 0.1)] = np.nan
    trial = trial.assign(end=end, death=np.where(death <= closes, death, np.nan), stays=stays)
    trial = trial.assign(baseline=baseline.round(), kccq=score.round(), n_stays=counts)
    model = {"using": ["baseline", "n_stays"], "unless": "death", "at": [240], "bounds": (0, 100)}
    tables = w.impute(trial, ["kccq"], by="arm", **model, n_imputations=5, random_state=rng)
    endpoints = [
        w.TimeToEvent("death", follow_up="end"),
        w.RecurrentEvents("stays", follow_up="end"),
        w.Continuous("kccq", margin=5),
    ]
    return w.WinRatioTest(endpoints, strata="region"), tables


def intensive_care(rng: np.random.Generator, size: int = 1200) -> Trial:
    """A large benefit on death, which is a flag. The dead have no ventilator-free days."""
    trial, severity = patients(rng, size), rng.normal(size=size)
    dead = rng.logistic(size=size) < -0.35 + 0.8 * severity - 0.6 * trial["arm"]
    days = rng.normal(17 - 4 * severity + trial["arm"], 8).round().clip(0, 28)
    days[dead | (rng.random(size) < 0.02)] = np.nan
    endpoints = [w.Binary("dead", better=0), w.Continuous("free_days")]
    return w.WinRatioTest(endpoints), trial.assign(dead=1 * dead, free_days=days)


def stroke(rng: np.random.Generator, size: int = 1600) -> Trial:
    """The dead have a Rankin score of 6 and no days at home. 8% of the living are imputed."""
    trial, nihss = patients(rng, size), rng.normal(15, 5.5, size)
    latent = 0.12 * (nihss - 15) - 0.45 * trial["arm"] + rng.logistic(size=size)
    rankin = np.digitize(latent, [-2.7, -1.45, -0.6, 0.2, 1.2, 1.85]).astype(float)
    dead = rankin == 6
    home = np.where(dead, 0, (90 - rng.lognormal(1.6 + 0.68 * rankin, 0.55)).round().clip(0))
    lost = ~dead & (rng.random(size) < 0.08)
    rankin[lost] = home[lost] = np.nan
    trial = trial.assign(nihss=nihss.round(), dead=dead, rankin=rankin, home=home)
    model = {"using": "nihss", "unless": "dead", "n_imputations": 5, "random_state": rng}
    tables = w.impute(trial, ["rankin", "home"], by="arm", bounds={"home": (0, 90)}, **model)
    endpoints = [w.Ordinal("rankin", better="lower"), w.Continuous("home", margin=7)]
    return w.WinRatioTest(endpoints), tables


def oncology(rng: np.random.Generator, size: int = 700) -> Trial:
    """IPCW to two years. A few patients stop their scans while they are followed for survival."""
    trial = patients(rng, size)
    slower = 0.75 ** trial["arm"].to_numpy()
    progression = np.ceil(rng.exponential(330 / slower))
    death = np.ceil(
        np.minimum(progression + rng.exponential(500, size), rng.exponential(3000, size))
    )
    closes = np.minimum(rng.integers(600, 1300, size), np.ceil(rng.exponential(15000, size)))
    end = np.minimum(death, closes)
    last_scan = np.where(rng.random(size) < 0.03, np.ceil(rng.random(size) * end), end)
    trial = trial.assign(
        end=end, died=1 * (death <= closes), progressed=1 * (progression <= last_scan)
    )
    trial["scan"] = np.minimum(progression, last_scan)
    pairs = ("end", "died"), ("scan", "progressed")
    endpoints = [w.TimeToEvent(*pair, horizon=730) for pair in pairs]
    return w.WinRatioTest(endpoints, censoring="ipcw"), trial


def phase_2(rng: np.random.Generator, size: int = 180) -> Trial:
    """Two treated for each control, with 3% deaths, and 5% of the living without their walk."""
    trial = patients(rng, size, treated=2 / 3)
    dead = rng.random(size) < 0.03
    admitted = np.where(dead, np.nan, rng.random(size) < 0.15)
    walk = rng.normal(18 * trial["arm"], 45).round()
    walk[dead | (rng.random(size) < 0.05)] = np.nan
    endpoints = [w.Binary("dead", better=0), w.Binary("admitted", better=0), w.Continuous("walk")]
    return w.WinRatioTest(endpoints), trial.assign(dead=1 * dead, admitted=admitted, walk=walk)


TRIALS = [heart_failure, intensive_care, stroke, oncology, phase_2]


def analyse(draw: Callable[[np.random.Generator], Trial], rng: np.random.Generator) -> None:
    test, data = draw(rng)
    w.components(test.fit(data, "arm"))
    w.subgroups(test, data, "arm", FACTORS)
