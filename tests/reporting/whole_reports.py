"""Three whole reports. Run this file to write their text again, and then read the diff."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

import winratio as w

TEXTS = Path(__file__).with_name("texts")


def heart_failure_parts():
    adsl, events, adqs = w.datasets.make_adam_trial(900, random_state=0)
    adsl = adsl[adsl["TRT01P"] != "Low"]
    events, adqs = (each[each["USUBJID"].isin(adsl["USUBJID"])] for each in (events, adqs))
    trial = w.reshape.add_events(adsl, events, kind="EVENT", time="ADT")
    trial = w.reshape.add_visits(trial, adqs, value=["AVAL", "CHG"])
    trial["WHY"] = np.where(trial.index % 3, "Withdrawal", "Adverse event")
    trial["ADMISSIONS"] = trial["HFH"].map(len)
    dates = {"follow_up": "EOSDT", "origin": "RANDDT"}
    death, stays = w.TimeToEvent("DTHDT", **dates), w.RecurrentEvents("HFH", **dates)
    endpoints = [death, stays, w.Continuous("KCCQ_CHG_52", margin=5)]
    test = w.WinRatioTest(endpoints, treatment="High", strata="REGION")

    def imputed(**strategy):
        model = {"by": "TRT01P", "using": ["KCCQ_AVAL_0", "ADMISSIONS"], "n_imputations": 5}
        alive = {"unless": "DTHDT", "at": [364], "origin": "RANDDT"}
        return w.impute(trial, "KCCQ_CHG_52", **model, **alive, **strategy, random_state=0)

    why = {"Adverse event": "jump-to-reference", "Withdrawal": "missing-at-random"}
    tables = imputed(reference="Placebo", reason="WHY", strategy=why)
    alternatives = {
        "Primary": {},
        "Missing at random": {"X": imputed()},
        "No imputation": {"X": trial},
        "Unstratified": {"strata": None},
        "Margin of 10": {"endpoints": [death, stays, w.Continuous("KCCQ_CHG_52", margin=10)]},
        "Events only": {"endpoints": [death, stays]},
    }
    results = test.fit(tables, "TRT01P")
    return {
        "Primary analysis": results,
        "Components": w.components(results),
        "Sensitivity analyses": w.sensitivity(test, tables, "TRT01P", alternatives),
        "Subgroups": w.subgroups(test, tables, "TRT01P", ["SEX", "DIABETES"]),
    }


HEART_FAILURE_LABELS = {
    "DTHDT": "Death",
    "HFH": "Heart failure admissions",
    "KCCQ_CHG_52": "Change in KCCQ at week 52",
    "High": "Drug X",
    "REGION": "region",
    "SEX": "Sex",
    "DIABETES": "Diabetes",
}


def heart_failure():
    return w.report(heart_failure_parts(), title="Heart failure", labels=HEART_FAILURE_LABELS)


def stroke():
    """The arms are called 1 and 2, and have no labels."""
    rng, arm = np.random.default_rng(0), 1 + np.arange(800) % 2
    nihss = rng.normal(15, 5, 800).round()
    latent = 0.12 * (nihss - 15) - 0.5 * (arm == 1) + rng.logistic(size=800)
    rankin = np.digitize(latent, [-2.7, -1.45, -0.6, 0.2, 1.2, 1.85])
    home = (90 - rng.lognormal(1.6 + 0.6 * rankin, 0.5)).round().clip(0)
    bleeding = np.where(rng.random(800) < 0.06, "Yes", "No")
    trial = pd.DataFrame({"group": arm, "NIHSS": nihss, "Rankin": rankin, "Bleeding": bleeding})
    trial["Days at home"] = np.where((rankin == 6) | (rng.random(800) < 0.04), np.nan, home)
    endpoints = [
        w.Ordinal("Rankin", better="lower"),
        w.Binary("Bleeding", better="No"),
        w.Continuous("Days at home", margin=7),
    ]
    results = w.WinOddsTest(endpoints, treatment=1, covariates=["NIHSS"]).fit(trial, "group")
    return w.report({"Results": [results, w.components(results)]}, title="Stroke")


def observational():
    rng = np.random.default_rng(0)
    age, hospital = rng.normal(70, 9, 1200).round(), rng.integers(0, 40, 1200)
    operated = rng.logistic(size=1200) < (70 - age) / 15
    death = np.ceil(rng.exponential(2500 * np.exp((70 - age) / 20 + 0.3 * operated)))
    walk = np.where(death <= 365, np.nan, rng.normal(600 - 4 * age + 10 * operated, 70).round())
    cohort = pd.DataFrame({"Age": age, "Hospital": hospital, "Walking distance": walk})
    cohort["care"] = np.where(operated, "Surgery", "Medical care")
    cohort = cohort.assign(days=pd.to_timedelta(death.clip(0, 730), "D"), died=1 * (death <= 730))
    endpoints = [
        w.TimeToEvent("days", "died", name="Death"),
        w.Continuous("Walking distance", margin=30),
    ]
    test = w.WinRatioTest(endpoints, treatment="Surgery", propensity=["Age"], clusters="Hospital")
    results = test.fit(cohort, "care")
    return w.report({"Results": [results, w.components(results)]}, title="An observational study")


REPORTS = [heart_failure, stroke, observational]


def text_of(document):
    """The versions of the software are no part of the wording."""
    text = re.sub(r"(?s)This report was written with.*?\n\n", "", document.as_text())
    return text.replace(w.__version__, "x.y.z") + "\n"


if __name__ == "__main__":
    TEXTS.mkdir(exist_ok=True)
    for write in REPORTS:
        (TEXTS / f"{write.__name__}.txt").write_text(text_of(write()), "utf-8")
