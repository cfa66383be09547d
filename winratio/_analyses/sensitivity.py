"""Refit an analysis under other choices."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import pandas as pd
from sklearn.base import clone

from winratio._analyses.other_tables import Data
from winratio._base.messages import Caution, check_probability, record, shown
from winratio._base.parallel import check_progress, progress_bar
from winratio._base.statements import Statement
from winratio._base.types import TablesLike, VectorLike
from winratio._data.checksum import Coded
from winratio._data.previous_fit import PreviousFit
from winratio._data.table import read_table
from winratio._endpoints.base import hierarchy_of
from winratio._fit.analysis import Fit
from winratio._fit.estimators.running import CautionsOfFits, naming
from winratio._fit.pooling.table_lists import first_table
from winratio._fit.pooling.validity import warn_if_alike
from winratio._fit.refits.correlation import FitWithUnits
from winratio._fit.refits.fitting import analyse
from winratio._fit.refits.pipelines import TestLike, last_step, through_to_last_step
from winratio._fit.refits.record import recorded, with_record
from winratio._fit.results.tables import as_labelled_row
from winratio._fit.summaries.methods import arms, methods_of, methods_of_plan

Found = TypeVar("Found", Fit, FitWithUnits)
_COUNTS = ("n_treatment", "n_control", "wins", "losses", "ties")


def as_counted_row(analysis: Fit, alpha: float) -> dict[str, Any]:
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

    See Also
    --------
    simultaneous : The same analyses, adjusted for multiplicity.
    winratio.plotting.plot_forest : Draws this table.

    Notes
    -----
    No p-value or interval is adjusted for the number of analyses.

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
    data = Data(X, y, sample_weight)
    fits = fit_alternatives(analyse, test, data, alternatives)
    with record() as cautions:
        warn_if_alike(fits.values())
    table = as_table({name: as_counted_row(fit, alpha) for name, fit in fits.items()})
    return with_alternatives(table, test, data, alternatives, fits, cautions)


def with_alternatives(
    table: pd.DataFrame,
    test: TestLike,
    data: Data,
    alternatives: Mapping[Any, Mapping[str, Any]],
    fits: Mapping[Any, Fit],
    cautions: list[Caution],
    statements: Iterable[Statement] = (),
) -> pd.DataFrame:
    """Record each row's fit, and the primary analysis from which it departs."""
    coded: Coded = {}
    found = [
        recorded(name, fit, coded, _outside_the_test(test, alternatives[name]))
        for name, fit in fits.items()
    ]
    of_the_table = [fit for name, fit in fits.items() if "X" not in alternatives[name]]
    unchanged = [fit for name, fit in fits.items() if not alternatives[name]]
    primary = methods_of(unchanged[0]) if unchanged else _unfitted(test, data, of_the_table)
    of_rows = [fit.cautions for fit in fits.values()]
    return with_record(
        table, "analyses", found, of_rows, statements=statements, cautions=cautions, primary=primary
    )


def _outside_the_test(test: TestLike, parameters: Mapping[str, Any]) -> list[Statement]:
    """State the changes that the test's own methods cannot show."""
    prefix = last_step(test)[1]
    texts = [
        f"The Pipeline has {key}={shown(value)}."
        for key, value in parameters.items()
        if key != "X" and not key.startswith(prefix)
    ]
    if "X" in parameters:
        n_rows = len(read_table(first_table(parameters["X"])))
        texts.append(f"It reads another table, of {n_rows:,} rows.")
    return [Statement("the data", text) for text in texts]


def _unfitted(test: TestLike, data: Data, of_the_table: list[Fit]) -> list[Statement]:
    """State a primary analysis that has no row. It may not be complete without an alternative."""
    try:
        with record(quiet=True):
            X, y = first_table(data.X), data.y
            step, reaching, weights = through_to_last_step(test, X, y, data.sample_weight)
            trial = step._read(reaching, y, weights)
    except ValueError:
        return []
    plan, hierarchy = trial.plan, hierarchy_of(trial.plan.endpoints, trial.components)
    imputation = of_the_table[0].imputed_tables.statements() if of_the_table else []
    return [arms(plan, trial.arm_name), *methods_of_plan(plan, hierarchy), *imputation]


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
