"""Look for a design that rejects a true null too often without a warning.

python benchmarks/sweep.py [--designs 8] [--trials 400] [--seed 0] [--bias | --ordinary]

Each design is tried on some trials, and one that comes near the promise on ten times as many.
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import biases
import designs
import numpy as np
import ordinary as ordinary_trials
import pandas as pd
from joblib import Parallel, delayed

from winratio import WinRatioTest, WinRatioWarning, WinRegression
from winratio._base.messages import record
from winratio._core.inference.measures import USUAL_MEASURES
from winratio._fit.validity.checks import strata_heterogeneity_warning, validity_warnings

PROMISE = 7.5
SUSPECT = 6.0
# The win ratio, difference and odds at the margin.
NULLS = (designs.MARGIN, (designs.MARGIN - 1) / (designs.MARGIN + 1), designs.MARGIN)
ANSWERS = (*(measure.name for measure in USUAL_MEASURES), "Cochran's Q", "regression")


def is_regressed(design: designs.Design) -> bool:
    return set(design.options) <= {"strata", "matched", "covariates"}


def regress(design: designs.Design, table: pd.DataFrame, treated: np.ndarray) -> tuple[bool, bool]:
    """Return whether the arm's coefficient is significant, and whether the fit warns."""
    arguments = design.arguments()
    model = WinRegression(
        arguments["endpoints"],
        covariates=arguments.get("covariates", []),
        strata=arguments.get("strata", arguments.get("matched")),
        measure="ratio" if design.size % 3 else "odds",
    )
    try:
        with record(quiet=True) as messages:
            pvalue = model.fit(table, treated).pvalues.iloc[0]
    except ValueError:
        return False, True
    return pvalue < 0.05, any(each.kind != "note" for each in messages)


def simulate(design: designs.Design, seed: list[int], n_trials: int) -> np.ndarray:
    """Return whether each trial rejects, and whether it warns or is refused, by [measure, 2]."""
    warnings.simplefilter("ignore", WinRatioWarning)
    rng = np.random.default_rng(seed)
    test = WinRatioTest(**design.arguments())
    found = np.zeros((n_trials, len(ANSWERS), 2), bool)
    for trial in found:
        data = design.draw(rng)
        if is_regressed(design):
            trial[4] = regress(design, *data)
        try:
            with record(quiet=True) as messages:
                analysis = test.fit(*data)._analysis
        except ValueError:
            trial[:4, 1] = True
            continue
        own = {"undefined", *(each.code for each in validity_warnings(analysis))}
        input_warns = any(each.kind != "note" and each.code not in own for each in messages)
        for measure, null, cell in zip(USUAL_MEASURES, NULLS, trial[:3], strict=True):
            # One count of the pairs serves all three measures.
            plan = replace(analysis.plan, measure=measure)
            if "margin" in design.options:
                plan = replace(plan, null=null)
            refit = replace(analysis, plan=plan)
            vars(refit)["totals"] = analysis.totals
            inference = refit.inference
            cell[0] = inference.pvalue < 0.05
            cell[1] = input_warns or bool(inference.problem or validity_warnings(refit))
            if "strata" in design.options and measure == USUAL_MEASURES[design.size % 3]:
                trial[3] = (
                    refit.heterogeneity.pvalue < 0.05,
                    bool(strata_heterogeneity_warning(refit)),
                )
    return found


def measure(design: designs.Design, seed: list[int], n_trials: int) -> list[dict[str, object]]:
    found = simulate(design, [*seed, 0], n_trials)
    if 100 * (found[..., 0] & ~found[..., 1]).mean(axis=0).max() > SUSPECT:
        # New trials, since the first were chosen for their luck.
        found = simulate(design, [*seed, 1], 10 * n_trials)
    is_asked = (True, True, True, "strata" in design.options, is_regressed(design))
    rejects, warns = found[..., 0], found[..., 1]
    return [
        {
            "options": " + ".join(design.options) or "none",
            "measure": name,
            "trials": len(found),
            "rejects": 100 * rejects[:, k].mean(),
            "silently": 100 * (rejects & ~warns)[:, k].mean(),
            "warns": 100 * warns[:, k].mean(),
            "design": design,
        }
        for k, name in enumerate(ANSWERS)
        if is_asked[k]
    ]


def run(chosen: list[designs.Design], seed: int, n_trials: int) -> pd.DataFrame:
    tasks = (delayed(measure)(design, [seed, k], n_trials) for k, design in enumerate(chosen))
    return pd.DataFrame([row for rows in Parallel(n_jobs=-1)(tasks) for row in rows])


def measure_bias(design: biases.Design, seed: int, n_trials: int) -> dict[str, object]:
    warnings.simplefilter("ignore", WinRatioWarning)
    rng, rows = np.random.default_rng(seed), []
    for _ in range(n_trials):
        with record(quiet=True) as messages:
            pvalue, error = design.analyse(design.draw(rng))
        rows.append((pvalue < 0.05, any(each.kind != "note" for each in messages), error))
    rejects, warns, errors = map(np.array, zip(*rows, strict=True))
    return {
        "design": design.name,
        "bias": errors.mean(),
        "rejects": 100 * rejects.mean(),
        "silently": 100 * (rejects & ~warns).mean(),
        "warns": 100 * warns.mean(),
        "is_quiet": design.is_quiet,
    }


def run_biases(seed: int, n_trials: int) -> int:
    """Print the designs with incomplete data, and return how many break the promise."""
    promised = biases.designs()
    chosen = [*promised, *biases.beyond_any_check()]
    tasks = (delayed(measure_bias)(design, seed, n_trials) for design in chosen)
    table = pd.DataFrame(Parallel(n_jobs=-1)(tasks)).set_index("design")
    print(table.round(3).to_string())
    table = table[: len(promised)]
    return int(((table["silently"] > PROMISE) | (table["is_quiet"] & (table["warns"] >= 5))).sum())


def measure_ordinary(draw: Callable[..., Any], seed: int, n_trials: int) -> dict[str, object]:
    rng, n_warned, codes = np.random.default_rng(seed), 0, Counter[str]()
    for _ in range(n_trials):
        with record(quiet=True) as messages:
            ordinary_trials.analyse(draw, rng)
        own = {each.code for each in messages if each.kind != "note"}
        n_warned += bool(own)
        codes.update(own)
    return {"trial": draw.__name__, "warns": 100 * n_warned / n_trials, "of": dict(codes)}


def run_ordinary(seed: int, n_trials: int) -> int:
    """Print how often each whole analysis warns, and return how many do so too often."""
    tasks = (delayed(measure_ordinary)(draw, seed, n_trials) for draw in ordinary_trials.TRIALS)
    table = pd.DataFrame(Parallel(n_jobs=-1)(tasks)).set_index("trial")
    print(table.round(1).to_string())
    return int((table["warns"] > 5).sum())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--designs", type=int, default=8, help="for each pair of options")
    parser.add_argument("--trials", type=int, default=400)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--save", help="a CSV file for every row")
    parser.add_argument("--bias", action="store_true", help="run the designs of biases.py instead")
    parser.add_argument("--ordinary", action="store_true", help="or the trials of ordinary.py")
    arguments = parser.parse_args()
    if arguments.bias or arguments.ordinary:
        run_instead = run_biases if arguments.bias else run_ordinary
        n_broken = run_instead(arguments.seed, arguments.trials)
        print(f"{n_broken} broken promises")
        return int(n_broken > 0)
    rng = np.random.default_rng(arguments.seed)
    ordinary = [designs.ordinary(options) for options in designs.COMBINATIONS]
    hard = [designs.at_random(each, rng) for each in designs.COMBINATIONS * arguments.designs]
    table = run([*ordinary, *hard], arguments.seed, arguments.trials)
    table["kind"] = np.where(table["design"].isin(ordinary), "ordinary", "random")
    if arguments.save:
        table.to_csv(arguments.save)

    figures = ["rejects", "silently", "warns"]
    print(table.groupby(["kind", "measure"])[figures].agg(["median", "max"]).round(1))
    broken = (table["silently"] > PROMISE) | ((table["kind"] == "ordinary") & (table["warns"] >= 5))
    print(
        f"{len(hard)} random and {len(ordinary)} ordinary designs; {broken.sum()} broken promises"
    )
    for row in table[broken].itertuples():
        print(f"{row.measure}: {row.silently:.1f}% silent, {row.warns:.0f}% warned, {row.design}")
    return int(broken.any())


if __name__ == "__main__":
    raise SystemExit(main())
