"""Trials with dropout and missing scores, which the benchmarks of bias share."""

import numpy as np
import pandas as pd

from winratio import TimeToEvent

HORIZON = 2
DEATH, ADMITTED = (
    TimeToEvent(name, follow_up="end", horizon=HORIZON) for name in ("death", "admitted")
)


def trial(
    rng: np.random.Generator,
    size: int = 1000,
    *,
    lost: tuple[float, float] = (0.04, 0.04),
    hazard_ratio: float = 1,
    difference: float = 0,
    by_age: float = 0,
    by_frailty: float = 0,
    after_admission: float = 0,
    last_entry: tuple[float, float] = (0, 0),
    missing: tuple[float, float] = (0, 0),
    missing_by_region: tuple[float, float] = (0, 0),
    by_product: float = 0,
) -> pd.DataFrame:
    """Frail and old patients die and are admitted sooner, and score lower.

    Pairs are for the controls and the treated, but `last_entry` is for the two regions. `lost` is
    the share that would leave by the horizon. Only the treated leave by age, frailty or admission.
    """
    age, diabetes, region = (
        rng.normal(size=size),
        rng.integers(0, 2, size),
        rng.integers(0, 2, size),
    )
    product = age * (2 * diabetes - 1)
    arm = 1 * (rng.logistic(size=size) < by_product * product)
    hidden = rng.gamma(2, 0.5, size)
    frailty = hidden * np.exp(0.5 * age + by_product * product)
    death, admitted = (rng.exponential(mean / frailty / hazard_ratio**arm) for mean in (5, 2))

    hazard = np.log(1 / (1 - np.take(lost, arm))) / HORIZON
    hazard = hazard * np.exp(arm * by_age * age) * hidden ** (arm * by_frailty)
    with np.errstate(divide="ignore"):
        leaves = rng.exponential(size=size) / hazard
        leaves = np.minimum(leaves, admitted + rng.exponential(size=size) / (arm * after_admission))
    closes = HORIZON + 0.2 - rng.random(size) * np.take(last_entry, region)
    end = np.minimum(death, np.minimum(leaves, closes))

    baseline = rng.normal(-0.4 * np.log(frailty))
    score = rng.normal(0.6 * baseline + difference * arm, 0.8)
    # Those who start low are the likelier to lack the score.
    is_missing = rng.random(size) < np.take(missing, arm) * np.where(baseline < 0, 1.6, 0.4)
    if any(missing_by_region):
        is_missing = rng.random(size) < np.take(missing_by_region, region)
    counts = rng.poisson(0.6 * frailty * end)
    times = np.split(rng.random(counts.sum()) * end.repeat(counts), counts.cumsum()[:-1])
    columns = {"arm": arm, "age": age, "diabetes": diabetes, "region": region, "product": product}
    columns |= {"end": end, "baseline": baseline, "score": np.where(is_missing, np.nan, score)}
    for name, time in (("death", death), ("admitted", admitted)):
        columns[name] = np.where(time <= end, time, np.nan)
    return pd.DataFrame({**columns, "admissions": times})
