"""A simulated heart-failure trial, in the tables in which one is delivered."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from winratio._base.messages import check_count, read_seed
from winratio._base.types import Seed

_BENEFIT = {"Placebo": 0.0, "Low": 0.7, "High": 1.0}
_WEEKS = np.array([0, 12, 26, 52])
_SITES = 30


def make_adam_trial(
    n: int = 900, *, random_state: Seed = None
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Simulate a trial of two doses against placebo, as three tables in the style of CDISC ADaM.

    Follow-up is one to three years, and some patients are lost. The patients are not real.

    Parameters
    ----------
    n : int
        The number of patients in all three arms.
    random_state : int or numpy.random.Generator, optional
        The seed.

    Returns
    -------
    adsl : DataFrame
        A row for each `USUBJID`. `TRT01P` is "Placebo", "Low" or "High". `CARE`, "Usual" or
        "Nurse-led", is a second treatment, randomised by `SITEID`. `REGION`, `AGE`, `SEX` and
        `DIABETES` are from baseline. `RANDDT`, `DTHDT` and `EOSDT` are the dates of randomisation,
        death and the end of study, and `DTHFL` is "Y" or blank. `OUTCOME` is the worst event of
        the first year ("Death", "Transplant", "Admission" or "No event"), and `OUTCOMDY` its
        day. `DOOR` ranks that year from 1 (no event, and no side effect) to 5 (death). `DTHCAUS`
        is "CV", "NON-CV" or blank, and `TRTEDT` is the date of the last dose.
    events : DataFrame
        A row for each `EVENT`, "HFH" (an admission) or "TRANSPLANT", with its date `ADT` and
        that of discharge, `AENDT`.
    adqs : DataFrame
        `AVAL`, `BASE` and `CHG` for each `PARAMCD`, "KCCQ" or "BNP", at the `AVISITN` of 0, 12, 26
        and 52 weeks, on the date `ADT`. A tenth of the visits after baseline are missed.

    Examples
    --------
    >>> adsl, events, adqs = make_adam_trial(300, random_state=0)
    >>> adsl["TRT01P"].value_counts().tolist()
    [100, 100, 100]
    """
    check_count("n", n, 3)
    rng = read_seed(random_state)
    adsl, risk, benefit = _baseline(n, rng)
    start = adsl["RANDDT"].to_numpy().astype("M8[D]")

    def first(mean_days: Any) -> np.ndarray:
        return np.ceil(rng.exponential(mean_days, n)).astype(int)

    death = first(2600 / (risk * 0.7**benefit))
    end = np.min([death, first(9000), (np.datetime64("2024-01-01") - start).astype(int)], axis=0)
    transplant = first(14_000 / risk)
    owners = np.arange(n).repeat(rng.poisson(end / 900 * risk * 0.65**benefit))
    days = rng.integers(1, end[owners] + 1)
    admission = np.full(n, 10**6)
    np.minimum.at(admission, owners, days)

    firsts = np.array([death, transplant, admission])
    in_first_year = firsts <= np.minimum(end, 365)
    worst = np.where(in_first_year.any(axis=0), in_first_year.argmax(axis=0), 3)
    adsl = adsl.assign(
        DTHFL=np.where(death == end, "Y", ""),
        DTHDT=pd.Series(_dates(start, end)).where(death == end),
        EOSDT=_dates(start, end),
        OUTCOME=np.array(["Death", "Transplant", "Admission", "No event"])[worst],
        OUTCOMDY=np.choose(worst, [*firsts, np.nan]),
        DOOR=np.where(worst < 3, 5 - worst, 1 + (rng.random(n) < 0.15 + 0.05 * benefit)),
    )
    kinds = ["HFH"] * len(owners) + ["TRANSPLANT"] * (transplant <= end).sum()
    owners = np.append(owners, np.flatnonzero(transplant <= end))
    dates = _dates(start[owners], np.append(days, transplant[transplant <= end]))
    events = pd.DataFrame(
        {"USUBJID": adsl["USUBJID"].to_numpy()[owners], "EVENT": kinds, "ADT": dates}
    )
    events = events.sort_values(["USUBJID", "ADT"], ignore_index=True)
    adqs = _visits(adsl, end, risk, benefit, rng)

    # These are drawn last, so that a seed's other columns do not depend on them.
    causes = np.where(rng.random(n) < 0.7, "CV", "NON-CV")
    adsl["DTHCAUS"] = np.where(death == end, causes, "")
    adsl["TRTEDT"] = _dates(start, np.minimum(end, first(2500)))
    stays = pd.to_timedelta(1 + rng.poisson(6, len(events)), "D")
    last_days = events["USUBJID"].map(adsl.set_index("USUBJID")["EOSDT"])
    events["AENDT"] = np.minimum(events["ADT"] + stays, last_days).astype("M8[s]")
    return adsl, events, adqs


def _dates(start: np.ndarray, days: np.ndarray) -> np.ndarray:
    return (start + days.astype("m8[D]")).astype("M8[s]")


def _baseline(n: int, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """Return the patients, the risk that links their outcomes, and the share of the full effect."""
    site = np.sort(rng.integers(_SITES, size=n))
    arm = rng.permutation(np.arange(n) % 3)
    age = rng.normal(68, 10, n).round().clip(30, 95)
    diabetes = rng.random(n) < 0.4
    nurse_led = rng.permutation(np.arange(_SITES) % 2 == 0)[site]
    log_risk = (age - 68) / 40 + 0.4 * diabetes + rng.normal(0, 0.2, _SITES)[site] - 0.2 * nurse_led
    adsl = pd.DataFrame(
        {
            "USUBJID": [f"HF-{101 + place}-{k + 1:04}" for k, place in enumerate(site)],
            "SITEID": [f"S{101 + place}" for place in site],
            "REGION": np.array(["Americas", "Asia", "Europe"])[site % 3],
            "TRT01P": np.array(list(_BENEFIT))[arm],
            "CARE": np.where(nurse_led, "Nurse-led", "Usual"),
            "AGE": age.astype(int),
            "SEX": np.where(rng.random(n) < 0.45, "F", "M"),
            "DIABETES": np.where(diabetes, "Y", "N"),
            "RANDDT": _dates(np.full(n, np.datetime64("2021-01-01")), rng.integers(0, 730, n)),
        }
    )
    return adsl, rng.gamma(2, 0.5, n) * np.exp(log_risk), np.array(list(_BENEFIT.values()))[arm]


def _visits(
    adsl: pd.DataFrame,
    end: np.ndarray,
    risk: np.ndarray,
    benefit: np.ndarray,
    rng: np.random.Generator,
) -> pd.DataFrame:
    shape = (len(adsl), len(_WEEKS))
    effect = benefit[:, None] * (_WEEKS > 0)
    attends = (end[:, None] >= 7 * _WEEKS) & ((_WEEKS == 0) | (rng.random(shape) > 0.1))
    patients, turns = attends.nonzero()
    severity = (np.log(risk) + rng.normal(0, 0.8, len(adsl)))[:, None]
    kccq = rng.normal(58 - 11 * severity + 4 * effect, 9).clip(0, 100).round(1)
    bnp = np.ceil(rng.lognormal(6 + 0.5 * severity - 0.2 * effect, 0.35))
    start = adsl["RANDDT"].to_numpy().astype("M8[D]")
    tables = [
        pd.DataFrame(
            {
                "USUBJID": adsl["USUBJID"].to_numpy()[patients],
                "PARAMCD": name,
                "AVISITN": _WEEKS[turns],
                "AVAL": values[attends],
                "BASE": values[patients, 0],
                "CHG": np.where(turns > 0, (values - values[:, :1]).round(1)[attends], np.nan),
                "ANL01FL": "Y",
                "ADT": _dates(start[patients], 7 * _WEEKS[turns]),
            }
        )
        for name, values in (("KCCQ", kccq), ("BNP", bnp))
    ]
    return pd.concat(tables, ignore_index=True)
