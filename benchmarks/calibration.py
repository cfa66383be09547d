"""Measure the coverage of intervals where there is an effect, and print Markdown tables.

python benchmarks/calibration.py [--trials 2000] [TABLE ...]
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

from winratio import TimeToEvent, WinRatioTest, WinRatioWarning
from winratio._core.inference.measures import USUAL_MEASURES
from winratio._fit.validity.checks import validity_warnings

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
POOR = partial(trials.observational, slope=1.8)
GOOD = partial(trials.observational, slope=0.6)
CONFOUNDERS = {"propensity": [1, 2, 3]}
TABLES = {
    "coverage": [
        *(Setting("Normal", trials.normal, *sizes, {}) for sizes in ((10, 10), (50, 50), (5, 50))),
        Setting("Small arm 3 times as spread", SPREAD, 20, 80, {}),
        Setting("Win ratio 5", trials.normal, 20, 20, {}, 5),
        Setting("Heavy censoring", trials.censored, 50, 50, survival(), 1.5, trials.censored),
        Setting("Fixed weights", trials.confounded, 50, 50, {}, 1.5, trials.confounded),
        *(grouped(f"Strata of {k} an arm", k, 120, "strata") for k in (2, 5)),
        grouped("Matched pairs", 1, 30, "matched"),
        grouped("10 matched sets", 10, 100, "matched"),
        Setting(
            "10 covariates",
            partial(trials.with_covariates, p=10),
            50,
            50,
            {"covariates": [*range(1, 11)]},
        ),
        Setting("Good overlap", GOOD, 250, 250, CONFOUNDERS, 1.5, GOOD),
        Setting("Poor overlap", POOR, 250, 250, CONFOUNDERS, 1.5, POOR),
        Setting("Clusters of about 20", trials.clustered, 6, 6, {"clusters": 1}),
    ],
    "censoring": [
        Setting(
            f"Heavy, {rule}",
            partial(trials.followed, rates=(1.2, 1.2)),
            400,
            400,
            survival(trials.HORIZON) | {"censoring": rule},
            1.5,
            NO_DROPOUT,
        )
        for rule in ("gehan", "peron", "ipcw")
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
                vars(own)["totals"] = analysis.totals
                cell[:] = (
                    own.inference.estimate,
                    *own.inference.conf_int(0.05),
                    bool(validity_warnings(own)),
                )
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
    others = list(METHODS[1:]) if name == "coverage" else []
    show("Setting", "Arms", "Default", "Warns", *(others or ["Bias"]), header=True)
    for setting in TABLES[name]:
        found, truth, covered = coverage(setting, setting.effect, [METHODS[0], *others], size)
        default = found[:, 0]
        last = ["refused" if np.isnan(each[0]) else f"{each[0]:.1f}" for each in covered[1:]]
        if not others:
            errors = np.log(default[:, 0, 0] / truth[0])
            last = [f"{np.nanmean(errors):+.3f} ± {np.nanstd(errors) / size**0.5:.3f}"]
        warns = three(100 * np.nanmean(default[..., 3], axis=0), 0)
        show(setting.name, f"{setting.m}/{setting.n}", three(covered[0]), warns, *last)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=2000)
    parser.add_argument("tables", nargs="*", default=[*TABLES])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", WinRatioWarning)
    for name in arguments.tables:
        print(f"\n{name}")
        show_table(name, arguments.trials)


if __name__ == "__main__":
    main()
