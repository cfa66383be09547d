"""Designs in which incomplete data bias the estimate, each with the remedy that its warning names.

Each draws a table with a column "arm". The null that is tested is true in all but the last few,
which show the bias and the coverage of IPCW. `sweep.py` runs them.
"""

import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from winratio import RecurrentEvents, TimeToEvent, WinRatioTest, impute, subgroups

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from incomplete_trials import ADMITTED, DEATH, HORIZON, trial

Draw = Callable[[np.random.Generator], pd.DataFrame]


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


def imputed(table: pd.DataFrame) -> tuple[float, float]:
    tables = impute(table, "score", by="arm", using="baseline", n_imputations=10, random_state=0)
    return fit(["score"], {}, tables)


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
