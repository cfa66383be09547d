"""Fit one imputed table again and again, with its imputed values shifted."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline

from winratio._analyses.imputation.shifts import ImputedScore
from winratio._base.messages import record
from winratio._base.types import VectorLike
from winratio._data.previous_fit import PreviousFit
from winratio._data.table import Table, is_name, read_table
from winratio._endpoints.timed import columns_with_origins
from winratio._fit.analysis import Analysis
from winratio._fit.estimators.fitting import infer_and_judge, with_components
from winratio._fit.refits.correlation import FitWithUnits
from winratio._fit.refits.pipelines import TestLike, analyse_table


class WholeRefit(NamedTuple):
    """Any test can be fitted anew to the whole table."""

    test: TestLike
    frame: pd.DataFrame
    scores: dict[Hashable, ImputedScore]
    y: VectorLike
    sample_weight: VectorLike | None

    def fit(self, shifts: np.ndarray, previous: PreviousFit) -> Analysis:
        frame = self.frame.copy(deep=False)
        for name, score in self.scores.items():
            frame[name] = score.shifted(shifts)
        analysis = analyse_table(self.test, frame, self.y, self.sample_weight, previous)[0]
        return analysis.amended(imputation_terms=None)


class OutcomesRefit(NamedTuple):
    """Usually a shift changes only some endpoints. The arms, the design and the rest stay as read.

    `table` has just the columns of those endpoints, so that little is sent to another process.
    """

    unshifted: Analysis
    table: Table
    scores: dict[Hashable, ImputedScore]

    def fit(self, shifts: np.ndarray, previous: PreviousFit) -> Analysis:
        shifted = {name: score.shifted(shifts) for name, score in self.scores.items()}
        table = self.table.with_columns(shifted)
        components = list(self.unshifted.components)
        start = 0
        for endpoint in self.unshifted.plan.endpoints:
            stop = start + endpoint._n_tiers
            if _is_shifted(endpoint, self.scores):
                components[start:stop] = endpoint._components(table)
            start = stop
        analysis = with_components(self.unshifted, components, previous)
        with record() as cautions:
            infer_and_judge(analysis)
        return analysis.amended(recorded=(*self.unshifted.recorded, *cautions))


def refit_for(whole: WholeRefit, unshifted: FitWithUnits) -> WholeRefit | OutcomesRefit:
    """Choose the quicker way, where it gives the same numbers."""
    plan = unshifted.analysis.plan
    design_columns = [
        *plan.group_columns,
        *(name for name in (whole.y, whole.sample_weight) if is_name(name)),
    ]
    for option in unshifted.single.options:
        design_columns += option.columns(plan)
    shifts_the_design = any(name in whole.scores for name in design_columns)
    must_be_read_again = any(option.reads_outcomes for option in unshifted.single.options)
    if isinstance(whole.test, Pipeline) or must_be_read_again or shifts_the_design:
        return whole
    shifted = [endpoint for endpoint in plan.endpoints if _is_shifted(endpoint, whole.scores)]
    frame = whole.frame[list(dict.fromkeys(columns_with_origins(shifted)))]
    frame.attrs = {}
    # A refit needs no checksum, and sending the analysis to a process would work one out. The
    # imputation model is judged once, before any shift.
    analysis = unshifted.single.amended(columns_read=None, imputation_terms=None)
    return OutcomesRefit(analysis, read_table(frame).take(unshifted.rows), whole.scores)


def _is_shifted(endpoint: Any, scores: dict[Hashable, ImputedScore]) -> bool:
    return any(name in scores for name in columns_with_origins([endpoint]))
