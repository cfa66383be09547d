"""The findings as DataFrames."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from winratio._inference.normal import Inference
from winratio._messages import listed, warn
from winratio._results.imputed import Findings, has_strata_table

_COUNTS = ["wins", "losses", "ties"]


def as_row(inference: Inference, alpha: float) -> dict[str, float]:
    """Return the columns that every table of estimates has."""
    return {
        "estimate": inference.estimate,
        "std_error": inference.std_error,
        **inference.conf_int(alpha)._asdict(),
        "statistic": inference.statistic,
        "pvalue": inference.pvalue,
    }


def as_labelled_row(inference: Inference, alpha: float) -> dict[str, float | str]:
    """Add what a plot needs to know of the row."""
    return {**as_row(inference, alpha), "measure": inference.measure.name, "alpha": alpha}


def measures(findings: Findings, alpha: float) -> pd.DataFrame:
    names = pd.Index([measure.name for measure in findings.plan.measures], name="measure")
    inferences = [findings.infer(measure) for measure in findings.plan.measures]
    return _estimates(findings, inferences, names, "the row", alpha).set_axis(names)


def tiers(findings: Findings) -> pd.DataFrame:
    names = pd.Index([each.name for each in findings.descriptions], name="endpoint")
    parts = [
        pd.DataFrame(findings.tier_totals, columns=_COUNTS, copy=True),
        _estimates(findings, findings.by_tier, names, "the hierarchy cut off after", 0.05),
        pd.DataFrame(findings.shares, columns=["win_share", "loss_share"], copy=True),
    ]
    return pd.concat(parts, axis=1).set_axis(names)


def strata(findings: Findings, alpha: float = 0.05) -> pd.DataFrame | None:
    if not has_strata_table(findings) or findings.strata is None:
        if findings.plan.strata:
            warn(
                "The imputed data sets have different strata, which cannot be pooled.",
                undefined=True,
            )
        return None
    labels, designs = findings.strata.labels.copy(), [each.design for each in findings.parts]
    sizes = {}
    for column, name in (("n_treatment", "m"), ("n_control", "n"), ("weight", "strata_weights")):
        values = np.array([getattr(design, name) for design in designs])
        sizes[column] = values[0] if (values == values[0]).all() else values.mean(axis=0)
    parts = [
        pd.DataFrame(sizes),
        pd.DataFrame(findings.stratum_totals, columns=_COUNTS, copy=True),
        _estimates(findings, findings.by_stratum, labels, "the strata", alpha),
    ]
    return (
        pd.concat(parts, axis=1)
        .assign(measure=findings.plan.measure.name, alpha=alpha)
        .set_axis(labels)
    )


def balance(findings: Findings) -> pd.DataFrame | None:
    """Over imputations, the mean."""
    found = [each.adjustment.balance for each in findings.parts if each.adjustment]
    frames = [
        pd.DataFrame(
            {"before": each.before, "after": each.after},
            pd.Index(each.names, name="covariate", tupleize_cols=False),
        )
        for each in found
        if each is not None
    ]
    return pd.concat(frames).groupby(level=0, sort=False).mean() if frames else None


def _estimates(
    findings: Findings, inferences: Sequence[Inference], names: pd.Index, what: str, alpha: float
) -> pd.DataFrame:
    """Tabulate, and explain the NaNs that the fit has not warned of already."""
    problems: dict[str, list[Any]] = {}
    for name, inference in zip(names, inferences, strict=True):
        if inference.problem is not None and inference.problem != findings.inference.problem:
            problems.setdefault(inference.problem, []).append(name)
    for problem, concerned in problems.items():
        warn(f"For {what} {listed(concerned)}: {problem}", undefined=True)
    return pd.DataFrame([as_row(inference, alpha) for inference in inferences])
