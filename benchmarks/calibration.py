"""Measure interval coverage and type I error by simulation, and print Markdown tables.

python benchmarks/calibration.py [--trials 5000] [TABLE ...]
"""

import argparse
import warnings
import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import trials
from joblib import Parallel, delayed

from winratio import TimeToEvent, WinRatioTest, WinRatioWarning, WinRegression
from winratio._analysis.cautions import warn_of_few_units
from winratio._inference.measures import USUAL_MEASURES
from winratio._messages import record

METHODS = ("bootstrap", "permutation", "u-statistic")
SEED = 2019
TRIALS_A_TASK = 250


class Setting(NamedTuple):
    """`population` gives the truth, where the effect is not the win ratio of an untied outcome."""

    name: str
    draw: Callable[..., trials.Arguments]
    m: int
    n: int
    options: dict[str, Any]
    effect: float = 1.5
    population: Callable[..., trials.Arguments] | None = None


def grouped(name: str, each: int, size: int, design: str) -> Setting:
    return Setting(name, partial(trials.grouped, each=each), size, size, {design: 1})


def survival(horizon: float | None = None) -> dict[str, Any]:
    return {"endpoints": [TimeToEvent(0, 1, horizon=horizon), TimeToEvent(2, 3, horizon=horizon)]}


SPREAD, NO_DROPOUT = partial(trials.normal, spread=3), partial(trials.followed, rates=(0, 0))
DROPOUT = {"light": (0.3, 0.3), "heavy": (1.2, 1.2), "unequal": (0.35, 1.0)}
TABLES = {
    "arms": [
        *(Setting("Normal", trials.normal, k, k, {}) for k in (2, 3, 5, 10, 15, 20, 50, 200)),
        *(
            Setting("Normal", trials.normal, *sizes, {})
            for sizes in ((2, 50), (5, 10), (5, 50), (10, 50), (10, 200), (20, 80))
        ),
        Setting("Small arm 3 times as spread", SPREAD, 20, 80, {}),
        Setting("Large arm 3 times as spread", SPREAD, 80, 20, {}),
        *(Setting("Win ratio 5", trials.normal, k, k, {}, 5) for k in (20, 50)),
        *(
            Setting("Heavy censoring", trials.censored, k, k, survival(), 1.5, trials.censored)
            for k in (10, 20, 50, 200)
        ),
        *(
            Setting("Fixed weights", trials.confounded, k, k, {}, 1.5, trials.confounded)
            for k in (10, 20, 50, 200)
        ),
    ],
    "groups": [
        *(grouped(f"Strata of {k} an arm", k, 120, "strata") for k in (2, 3, 4, 5, 10)),
        *(grouped("Matched pairs", 1, k, "matched") for k in (6, 10, 15, 20, 30, 50)),
        *(grouped(f"{k} matched sets", 10, 10 * k, "matched") for k in (3, 5, 10, 20, 25)),
    ],
    "covariates": [
        Setting(
            f"{p} covariates",
            partial(trials.with_covariates, p=p),
            k,
            k,
            {"covariates": [*range(1, p + 1)]},
        )
        for p in (3, 10)
        for k in (15, 50, 100, 400)
    ],
    "propensity": [
        Setting(
            f"{name} overlap, {estimand}",
            draw,
            k,
            k,
            {"propensity": [1, 2, 3], "estimand": estimand},
            1.5,
            draw,
        )
        for name, slope in (("Good", 0.6), ("Poor", 1.8))
        for draw in [partial(trials.observational, slope=slope)]
        for estimand in ("ate", "att", "overlap")
        for k in (50, 250)
    ],
    "clusters": [
        Setting(name, partial(trials.clustered, mixed=mixed), k, k, {"clusters": 1})
        for name, mixed in (("One arm each", False), ("Both arms each", True))
        for k in (3, 6, 10, 30)
    ],
    "censoring": [
        Setting(
            f"{name.capitalize()}, {rule}",
            partial(trials.followed, rates=rates),
            k,
            k,
            survival(trials.HORIZON) | {"censoring": rule},
            1.5,
            NO_DROPOUT,
        )
        for name, rates in DROPOUT.items()
        for rule in ("gehan", "peron", "ipcw")
        for k in (100, 400)
    ],
}


def true_values(setting: Setting, effect: float) -> np.ndarray:
    """Return the three measures in the population."""
    if effect and setting.population:
        options = {name: value for name, value in setting.options.items() if name != "censoring"}
        data = setting.population(np.random.default_rng(SEED), 500_000, 500_000, effect)
        return WinRatioTest(**options).fit(*data).summary_frame()["estimate"].to_numpy()
    ratio = effect or 1
    return np.array([ratio, (ratio - 1) / (ratio + 1), ratio])


def simulate(
    setting: Setting, effect: float, methods: list[str], seed: list[int], size: int
) -> np.ndarray:
    """Return (estimate, low, high, whether a fit warns) by [trial, method, measure]."""
    warnings.simplefilter("ignore", WinRatioWarning)
    rng, found = np.random.default_rng(seed), np.full((size, len(methods), 3, 4), np.nan)
    for trial in found:
        data = setting.draw(rng, setting.m, setting.n, effect)
        for method, cells in zip(methods, trial, strict=True):
            try:
                analysis = WinRatioTest(**setting.options, method=method).fit(*data)._analysis
            except ValueError:
                continue  # A refusal counts as no result.
            for measure, cell in zip(USUAL_MEASURES, cells, strict=True):
                # One count of the pairs serves all three measures.
                own = replace(analysis, plan=replace(analysis.plan, measure=measure))
                vars(own)["pooled"] = analysis.pooled
                with record(quiet=True) as messages:
                    warn_of_few_units(own)
                cell[:] = own.inference.estimate, *own.inference.conf_int(0.05), bool(messages)
    return found


def in_parallel(
    function: Callable[..., np.ndarray], name: Any, size: int, *arguments: Any
) -> np.ndarray:
    seed = [SEED, zlib.crc32(repr(name).encode())]
    tasks = (
        delayed(function)(*arguments, [*seed, start], min(TRIALS_A_TASK, size - start))
        for start in range(0, size, TRIALS_A_TASK)
    )
    return np.concatenate(Parallel(n_jobs=-1)(tasks))


def coverage(
    setting: Setting, effect: float, methods: list[str], size: int
) -> tuple[np.ndarray, ...]:
    """Return what was found, the truth, and the percentages of the intervals that cover it."""
    name = (setting.name.partition(",")[0], setting.m, setting.n, effect)
    found, truth = (
        in_parallel(simulate, name, size, setting, effect, methods),
        true_values(setting, effect),
    )
    covers = (found[..., 1] <= truth) & (truth <= found[..., 2])
    with np.errstate(invalid="ignore"):
        return found, truth, 100 * covers.sum(axis=0) / (~np.isnan(found[..., 1])).sum(axis=0)


def three(values: np.ndarray, decimals: int = 1) -> str:
    return " / ".join(f"{value:.{decimals}f}" for value in values)


def show(*cells: Any, header: bool = False) -> None:
    line = f"| {' | '.join(map(str, cells))} |"
    print(f"\n{line}\n{'|---' * len(cells)}|" if header else line, flush=True)


def show_table(name: str, size: int) -> None:
    others = {"censoring": [], "covariates": ["u-statistic"], "propensity": []}.get(
        name, [*METHODS[1:]]
    )
    last = "Bias" if name == "censoring" else "Type I error"
    show("Setting", "Arms", "Default", "Warns", "None", last, *others, header=True)
    for setting in TABLES[name]:
        found, truth, covered = coverage(setting, setting.effect, [METHODS[0], *others], size)
        default = found[:, 0]
        if name == "censoring":
            errors = np.log(default[:, 0, 0] / truth[0])
            figure = f"{np.nanmean(errors):+.3f} ± {np.nanstd(errors) / size**0.5:.3f}"
        else:
            figure = three(100 - coverage(setting, 0, [METHODS[0]], size)[2][0])
        has_result = ~np.isnan(default[..., 1])
        show(
            setting.name,
            f"{setting.m}/{setting.n}",
            three(covered[0]),
            three(
                100 * (default[..., 3] == 1).sum(axis=0, where=has_result) / has_result.sum(axis=0),
                0,
            ),
            f"{100 * (~has_result).mean(axis=0).max():.0f}",
            figure,
            *("refused" if np.isnan(each[0]) else f"{each[0]:.1f}" for each in covered[1:]),
        )


def regress(patients: int, p: int, measure: str, seed: list[int], size: int) -> np.ndarray:
    """Return whether the arm's and a covariate's intervals cover, and whether the fit warns."""
    rng, slopes = np.random.default_rng(seed), np.resize([0.4, -0.3, 0], p)
    model = WinRegression([TimeToEvent(0, 1)], covariates=[*range(2, p + 2)], measure=measure)
    found = []
    for _ in range(size):
        with record(quiet=True) as messages:
            results = model.fit(trials.proportional(rng, patients, slopes, measure == "ratio"))
        low, high = results.conf_int().to_numpy().T
        found.append([*((low <= slopes) & (slopes <= high))[:2], bool(messages)])
    return np.array(found)


def show_regression(size: int) -> None:
    show("Measure", "Patients", "Covariates", "Trials", "Arm", "Covariate", "Warns", header=True)
    for measure in ("ratio", "odds"):
        for patients, p in ((40, 3), (100, 10), (100, 3), (400, 3), (2000, 3)):
            runs = size if patients < 1000 else size // 4
            rates = 100 * in_parallel(
                regress, (measure, patients, p), runs, patients, p, measure
            ).mean(axis=0)
            show(
                measure,
                f"{patients:,}",
                p,
                f"{runs:,}",
                *(f"{rate:.1f}" for rate in rates[:2]),
                f"{rates[2]:.0f}",
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=5000)
    parser.add_argument("tables", nargs="*", default=[*TABLES, "regression"])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", WinRatioWarning)
    for name in arguments.tables:
        print(f"\n{name}")
        show_regression(arguments.trials) if name == "regression" else show_table(
            name, arguments.trials
        )


if __name__ == "__main__":
    main()
