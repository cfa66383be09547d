"""Designs in which incomplete data bias the estimate, each with the remedy that its warning names.

Each draws a table with a column "arm". The null that is tested is true in all but the last few,
which show the bias and the coverage of IPCW. `sweep.py` runs them.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio import RecurrentEvents, TimeToEvent, WinRatioTest, impute, subgroups

HORIZON = 2
DEATH, ADMITTED = (
    TimeToEvent(name, follow_up="end", horizon=HORIZON) for name in ("death", "admitted")
)
Draw = Callable[[np.random.Generator], pd.DataFrame]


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


@cache
def truth(endpoints: tuple[Any, ...], **effect: float) -> float:
    """Return the win ratio of a large trial in which nobody is lost."""
    whole = trial(np.random.default_rng(0), 1_000_000, lost=(0, 0), **effect)
    return WinRatioTest(list(endpoints)).fit(whole, "arm").estimate


class Design(NamedTuple):
    """`analyse` takes a table, and returns the p-value and the error of the log win ratio."""

    name: str
    draw: Draw
    analyse: Callable[[pd.DataFrame], tuple[float, float]]
    # Whether it must stay quiet, as an ordinary trial or a remedy must.
    is_quiet: bool = False


def fit(endpoints: list[Any], effect: dict[str, float], table: Any, **options: Any) -> Any:
    """Test the true win ratio."""
    null = truth(tuple(endpoints), **effect) if effect else 1
    results = WinRatioTest(endpoints, null=null, **options).fit(table, "arm")
    return results.pvalue, np.log(results.estimate / null)


def interaction(endpoints: list[Any], table: pd.DataFrame, **options: Any) -> tuple[float, float]:
    found = subgroups(WinRatioTest(endpoints, **options), table, "arm", "region")
    return found["interaction_pvalue"].iloc[-1], np.log(found["estimate"]).diff().iloc[-1]


def imputed(table: pd.DataFrame, higher: Any = (), using: Any = "baseline") -> tuple[float, float]:
    table = table.assign(stayed=table["admitted"].notna())
    tables = impute(table, "score", by="arm", using=using, n_imputations=10, random_state=0)
    return fit([*higher, "score"], {}, tables)


def designs() -> list[Design]:
    found = []

    def add(name: str, data: dict[str, Any], faulty: Any, **remedies: Any) -> None:
        draw = partial(trial, **data)
        if faulty is not None:
            found.append(Design(name, draw, faulty))
        for remedy, analyse in remedies.items():
            found.append(Design(f"{name}: {remedy}", draw, analyse, is_quiet=True))

    ipcw, both = {"censoring": "ipcw"}, [DEATH, "score"]
    harm = {"hazard_ratio": 1.7, "difference": 0.2}
    margin = partial(fit, both, harm)
    for share in (0.12, 0.35):
        data = {"size": 2000, "lost": (share, share), **harm}
        add(f"margin, {share:.0%} lost", data, margin, ipcw=partial(margin, **ipcw))

    no_horizon = partial(fit, [TimeToEvent("death", follow_up="end"), "score"], harm)
    add("margin, 30% lost, no horizon", {"size": 2000, "lost": (0.3, 0.3), **harm}, no_horizon)
    data = {"size": 3000, "difference": 0.5, "missing_by_region": (0.08, 0.5)}
    add("a region that lacks scores", data, partial(interaction, both))
    data = {"size": 3000, "missing": (0.25, 0.05)}
    below = partial(imputed, higher=[ADMITTED])
    add(
        "an imputation that lacks a tier",
        data,
        partial(below, using=["baseline"]),
        using=partial(below, using=["baseline", "stayed"]),
    )

    early = [TimeToEvent("death", follow_up="end", horizon=0.3), "score"]
    sooner = [TimeToEvent("death", follow_up="end", horizon=1), "score"]
    add(
        "a late region",
        {"size": 2000, "difference": 0.4, "last_entry": (0, 1.9)},
        partial(interaction, both),
        horizon=partial(interaction, early),
        ipcw=partial(interaction, sooner, **ipcw),
    )

    def admissions(by: str, **options: Any) -> Any:
        counted = RecurrentEvents("admissions", follow_up="end", by=by, horizon=HORIZON)
        return partial(fit, [DEATH, counted], {}, **options)

    wide = [TimeToEvent("death", follow_up="end", margin=0.75, horizon=HORIZON)]
    for share in (0.12, 0.35):
        data, name = {"lost": (0.05, share)}, f"5% and {share:.0%} lost"
        remedies = {"shared": admissions("shared"), "ipcw": admissions("count", **ipcw)}
        add(f"counts, {name}", data, admissions("count"), **remedies)
        add(f"rates, {name}", data, admissions("rate"), ipcw=admissions("rate", **ipcw))
        remedies = {"none": partial(fit, [DEATH], {}), "ipcw": partial(fit, wide, {}, **ipcw)}
        add(f"margin on a time, {name}", data | {"size": 3000}, partial(fit, wide, {}), **remedies)
        data = {"missing": (0.05, share)}
        add(f"5% and {share:.0%} missing", data, partial(fit, ["score"], {}), impute=imputed)

    confounders = partial(fit, both, {}, propensity=["age", "diabetes"])
    for slope in (0.2, 0.4):
        remedy = partial(confounders, propensity=["age", "diabetes", "product"])
        add(f"product {slope}", {"size": 1500, "by_product": slope}, confounders, term=remedy)

    for label, effect in (("", {}), (", with an effect", {"hazard_ratio": 0.7})):
        plain = partial(fit, [DEATH, ADMITTED], effect, **ipcw)
        modelled = partial(plain, censoring_covariates=[ADMITTED])
        add(f"lost once admitted{label}", {"after_admission": 0.6, **effect}, plain, cox=modelled)
        data = {"lost": (0.25, 0.25), "by_age": 0.7, **effect}
        modelled = partial(plain, censoring_covariates=["age"])
        add(f"lost by age{label}", data, partial(plain, covariates=["age"]), cox=modelled)

    ordinary = {"hazard_ratio": 0.8, "difference": 0.2}
    add("ordinary", {}, None, counts=admissions("count"), margin=partial(fit, wide, {}))
    add("ordinary", ordinary, None, null=partial(fit, both, ordinary))
    add("ordinary", {}, None, ipcw=admissions("shared", **ipcw), propensity=confounders)
    staggered = {"last_entry": (1.5, 1.5)}
    add("staggered", staggered, None, counts=admissions("count"), ipcw=admissions("count", **ipcw))
    add("staggered", staggered | ordinary, None, subgroups=partial(interaction, both))
    return found


def beyond_any_check() -> list[Design]:
    """Loss follows what the model lacks, or what nobody recorded."""
    plain = partial(fit, [DEATH, ADMITTED], {}, censoring="ipcw")
    by_age = partial(trial, lost=(0.25, 0.25), by_age=0.7)
    by_frailty = partial(trial, lost=(0.25, 0.25), by_frailty=1)
    of_both = partial(plain, censoring_covariates=["age", ADMITTED])
    return [
        Design("lost by age: Gehan", by_age, partial(plain, censoring="gehan")),
        Design("lost by age: plain", by_age, plain),
        Design("lost by age: wrong model", by_age, partial(plain, censoring_covariates=[ADMITTED])),
        Design("lost by frailty: plain", by_frailty, plain),
        Design("lost by frailty: wrong model", by_frailty, of_both),
    ]
