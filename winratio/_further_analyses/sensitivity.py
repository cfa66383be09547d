"""Refit an analysis under other choices."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import pandas as pd
from sklearn.base import clone

from winratio._analysis.analysis import Analysis
from winratio._analysis.tables import as_labelled_row
from winratio._columns.previous_fit import PreviousFit
from winratio._estimators.running import CautionsOfFits, naming
from winratio._further_analyses.other_tables import Data
from winratio._messages import check_probability, record, shown, texts_of
from winratio._parallel import check_progress, progress_bar
from winratio._pooling.validity import warn_if_alike
from winratio._repeated_fits.correlation import FitWithUnits
from winratio._repeated_fits.fitting import analyse
from winratio._repeated_fits.pipelines import TestLike, last_step
from winratio._repeated_fits.record import with_record
from winratio._types import TablesLike, VectorLike

Found = TypeVar("Found", Analysis, FitWithUnits)
_COUNTS = ("n_treatment", "n_control", "wins", "losses", "ties")


def as_counted_row(analysis: Analysis, alpha: float) -> dict[str, Any]:
    """Over imputations, the sizes and the counts are means."""
    totals = analysis.tier_totals
    counts = [*analysis.sizes[:2], *totals[:, :2].sum(axis=0).tolist(), totals[-1, 2].item()]
    return dict(zip(_COUNTS, counts, strict=True)) | as_labelled_row(analysis, alpha)


def sensitivity(
    test: TestLike,
    X: TablesLike,
    y: VectorLike,
    alternatives: Mapping[Any, Mapping[str, Any]],
    *,
    sample_weight: VectorLike | None = None,
    alpha: float = 0.05,
) -> pd.DataFrame:
    """Refit a test under named alternatives, such as other orders, margins or horizons.

    Parameters
    ----------
    test : estimator or Pipeline
        The primary analysis. It is cloned, and never changed.
    X, y, sample_weight
        As in ``fit``.
    alternatives : mapping
        From a name to the arguments of ``set_params``. ``{}`` is the primary analysis itself.
        Under the key ``"X"`` it may hold another table, such as the per-protocol set. That must
        keep the index of `X`, unless `y` and `sample_weight` are names of columns.
    alpha : float
        The intervals have the level 1 - alpha.

    Returns
    -------
    DataFrame
        A row for each name, with sizes, counts, estimate, interval and p-value, which is against
        the column `null`.
        `plotting.plot_forest` takes it, and so does `plotting.plot_over_time` if the names are
        horizons.

    Examples
    --------
    >>> from winratio import Continuous, WinRatioTest
    >>> from winratio.datasets import load_veteran
    >>> test = WinRatioTest(["karno"], treatment=2)
    >>> margins = {f"margin {m}": {"endpoints": [Continuous("karno", margin=m)]} for m in (0, 20)}
    >>> sensitivity(test, load_veteran(), "trt", margins).index.tolist()
    ['margin 0', 'margin 20']
    """
    check_probability("alpha", alpha)
    with record() as cautions:
        fits = fit_alternatives(analyse, test, Data(X, y, sample_weight), alternatives)
        warn_if_alike(fits.values())
    table = as_table({name: as_counted_row(fit, alpha) for name, fit in fits.items()})
    return with_record(table, fits, texts_of(cautions))


def as_table(rows: dict[Any, dict[str, Any]]) -> pd.DataFrame:
    index = pd.Index(list(rows), name="analysis", tupleize_cols=False)
    return pd.DataFrame(list(rows.values()), index)


def fit_alternatives(
    fit: Callable[..., Found],
    test: TestLike,
    data: Data,
    alternatives: Mapping[Any, Mapping[str, Any]],
) -> dict[Any, Found]:
    """Pass `fit` a clone of the test under each alternative."""
    if not isinstance(alternatives, Mapping) or not alternatives:
        raise TypeError("alternatives must map one or more names to arguments of set_params.")
    fits, of_fits, previous = {}, CautionsOfFits(), PreviousFit()
    step = last_step(test)[0]
    check_progress(step.progress)
    with progress_bar(step.progress, "Fitting the analyses", len(alternatives)) as advance:
        for name, parameters in alternatives.items():
            if not isinstance(parameters, Mapping):
                raise TypeError(
                    f"The alternative {shown(name)} must be a mapping of arguments, such as "
                    f"{{'endpoints': [...]}}, not a {type(parameters).__name__}."
                )
            with of_fits.listen(name) as heard, naming(f"the alternative {shown(name)}"):
                arguments = {key: value for key, value in parameters.items() if key != "X"}
                own_data = data.with_table(parameters["X"]) if "X" in parameters else data
                fits[name] = fit(clone(test).set_params(**arguments), *own_data, previous=previous)
                heard += fits[name].cautions
            advance(1)
    of_fits.repeat("analyses")
    return fits
