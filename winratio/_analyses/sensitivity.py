"""Refit an analysis under other choices, or on another table of the same trial."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from sklearn.base import clone

from winratio._base.messages import Caution, check_probability, record, shown, warn
from winratio._base.parallel import check_progress, progress_bar
from winratio._base.statements import ADVICE, Statement, for_reader
from winratio._base.types import TablesLike, VectorLike
from winratio._data.checksum import Coded
from winratio._data.input_checks import row_checks
from winratio._data.parsing import same_values
from winratio._data.previous_fit import PreviousFit, series_of_fits
from winratio._data.table import is_name, read_table
from winratio._endpoints.base import hierarchy_of
from winratio._endpoints.timed import columns_with_origins
from winratio._fit.analysis import Fit
from winratio._fit.estimators.running import CautionsOfFits, naming
from winratio._fit.pooling.pooled_analysis import warn_if_alike
from winratio._fit.pooling.table_lists import as_tables, first_table
from winratio._fit.refits.fitting import (
    FitWithUnits,
    TestLike,
    analyse,
    last_step,
    through_to_last_step,
)
from winratio._fit.refits.record import recorded, with_record
from winratio._fit.results.tables import as_labelled_row
from winratio._fit.summaries.methods import arms, methods_of, methods_of_plan

Found = TypeVar("Found", Fit, FitWithUnits)
_COUNTS = ("n_treatment", "n_control", "wins", "losses", "ties")
_KEEP_THE_INDEX = (
    "Give both tables the patients' identifiers as their index, such as with set_index('USUBJID'), "
    "and do not reset it. A polars table has no index, and needs a column such as USUBJID."
)
# An analysis as treated moves a few patients to the other arm, and a lost index about half.
_MOST_WHO_CHANGE_ARMS = 0.25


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

    Raises
    ------
    ValueError
        If an alternative has an argument that the test lacks, or names a column that X lacks.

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
        recorded(name, fit, coded, _outside_the_test(test, alternatives[name], data))
        for name, fit in fits.items()
    ]
    of_the_table = [fit for name, fit in fits.items() if "X" not in alternatives[name]]
    unchanged = [fit for name, fit in fits.items() if not alternatives[name]]
    primary = methods_of(unchanged[0]) if unchanged else _unfitted(test, data, of_the_table)
    of_rows = [fit.cautions for fit in fits.values()]
    return with_record(
        table, "analyses", found, of_rows, statements=statements, cautions=cautions, primary=primary
    )


def _outside_the_test(test: TestLike, parameters: Mapping[str, Any], data: Data) -> list[Statement]:
    """State the changes that the test's own methods cannot show."""
    prefix = last_step(test)[1]
    texts = [
        f"The Pipeline has {key}={shown(value)}."
        for key, value in parameters.items()
        if key != "X" and not key.startswith(prefix)
    ]
    found = [for_reader("the data", text) for text in texts]
    if "X" in parameters:
        n_rows, n_own = (len(read_table(first_table(X))) for X in (parameters["X"], data.X))
        # Other imputations of the same patients say for themselves how they differ.
        is_news = n_rows != n_own or as_tables(parameters["X"]) is None is as_tables(data.X)
        text = f"It reads another table, of {n_rows:,} rows."
        found.append(Statement("the data", text, for_reader=is_news))
    return found


def _unfitted(test: TestLike, data: Data, of_the_table: list[Fit]) -> list[Statement]:
    """State a primary analysis that has no row. It may not be complete without an alternative."""
    try:
        with record(quiet=True):
            X, y = first_table(data.X), data.y
            step, reaching, weights = through_to_last_step(test, X, y, data.sample_weight)
            trial = step._read(reaching, y, weights)
    except ValueError:
        return []
    plan, hierarchy = trial.plan, hierarchy_of(trial.plan.endpoints, trial.criteria)
    tables = [each.imputed_tables for each in of_the_table[:1]]
    imputation = [each for own in tables for each in (*own.for_reader(), *own.statements())]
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
    fits, of_fits = {}, CautionsOfFits()
    step = last_step(test)[0]
    check_progress(step.progress)
    bar = progress_bar(step.progress, "Fitting the analyses", len(alternatives))
    with bar as advance, series_of_fits(PreviousFit()):
        for name, parameters in alternatives.items():
            if not isinstance(parameters, Mapping):
                raise TypeError(
                    f"The alternative {shown(name)} must be a mapping of arguments, such as "
                    f"{{'endpoints': [...]}}, not a {type(parameters).__name__}."
                )
            with of_fits.listen(name) as heard, naming(f"the alternative {shown(name)}"):
                arguments = {key: value for key, value in parameters.items() if key != "X"}
                own_data = data.with_table(parameters["X"]) if "X" in parameters else data
                fits[name] = fit(clone(test).set_params(**arguments), *own_data)
                heard += fits[name].cautions
            advance(1)
    of_fits.repeat("analyses")
    return fits


class Data(NamedTuple):
    """The arguments of ``fit``."""

    X: TablesLike
    y: VectorLike
    sample_weight: VectorLike | None

    def with_table(self, other: TablesLike) -> Data:
        y = self._for_rows_of(other, "y", self.y)
        return Data(other, y, self._for_rows_of(other, "sample_weight", self.sample_weight))

    def _for_rows_of(self, other: TablesLike, argument: str, given: Any) -> Any:
        if given is None or is_name(given):
            return given
        own, wanted = _frame(self.X), _frame(other)
        places = _places(own, wanted)
        if (places < 0).any():
            raise ValueError(
                f"The alternative's X has rows that X lacks, so {argument} has no value for them. "
                f"Pass {argument} as the name of a column of both tables."
            )
        _check_identifiers(own, wanted, places, ())
        values = given if isinstance(given, pd.Series) else pd.Series(given)
        taken = values.iloc[places].set_axis(read_table(first_table(other)).frame.index)
        for name in own.columns.intersection(wanted.columns) if own.columns.is_unique else ():
            if same_values(own[name], values) and not same_values(wanted[name], taken):
                warn(
                    "other-values",
                    f"{argument} holds the values of X's column {shown(name)}, and the alternative "
                    f"uses those, though its own {shown(name)} differs. {ADVICE}To use its own, "
                    f"pass {argument}={shown(name)}.",
                )
        return taken


def who_is_who(
    X: TablesLike, tables: Sequence[TablesLike], fits: Sequence[FitWithUnits]
) -> list[np.ndarray]:
    """Return who is in each row of each fit's table, as the labels of its index."""
    own = _frame(X)
    if all(table is X for table in tables):
        return [np.arange(len(own))] * len(tables)
    outcomes = [name for fit in fits for name in columns_with_origins(fit.analysis.plan.endpoints)]
    patients = []
    for frame in map(_frame, tables):
        _check_identifiers(own, frame, _places(own, frame), outcomes)
        patients.append(frame.index.to_flat_index().to_numpy(object))
    _check_arms(fits, patients)
    return patients


def _frame(X: TablesLike) -> pd.DataFrame:
    """A table with no index, such as one of polars, goes by a column of identifiers."""
    table = read_table(first_table(X))
    found = [] if table.has_index else row_checks.identifiers(table)
    has_identifiers = bool(found) and found[0].series.is_unique
    return table.frame.set_axis(found[0].series) if has_identifiers else table.frame


def _places(own: pd.DataFrame, other: pd.DataFrame) -> np.ndarray:
    """Return the row of `own` for each row of `other`, or -1."""
    if not (own.index.is_unique and other.index.is_unique):
        raise ValueError(
            f"The index repeats labels, so it cannot say who is who. {_KEEP_THE_INDEX}"
        )
    places = own.index.get_indexer(other.index)
    is_renumbered = len(other) != len(own) and other.index.equals(pd.RangeIndex(len(other)))
    if is_renumbered and len(other) < len(own) and (places >= 0).all():
        shared = own.columns.intersection(other.columns)
        is_renumbered = not own.iloc[places][shared].equals(other[shared])
    if is_renumbered or (places < 0).all():
        raise ValueError(
            f"The index of the alternative's X does not match that of X, so it cannot say who is "
            f"who. {_KEEP_THE_INDEX}"
        )
    return places


def _check_identifiers(
    own: pd.DataFrame, other: pd.DataFrame, places: np.ndarray, outcomes: Sequence[Hashable]
) -> None:
    """A column of the same, distinct values in another order shows that the rows were moved."""
    for name in own.columns.intersection(other.columns).difference(outcomes, sort=False):
        before, after = own[name], other[name]
        if (
            before.ndim > 1
            or not isinstance(before.iloc[0], str | Integral)
            or not before.is_unique
        ):
            continue
        rows = np.flatnonzero((places >= 0) & after.notna().to_numpy())
        was, now = (each.to_numpy(object, na_value=None) for each in (before, after))
        matched = (was[places[rows]] == now[rows]).all()
        if after.iloc[rows].isin(before).all() and not matched:
            raise ValueError(
                f"The same label of the index has another {shown(name)} in the alternative's X "
                f"than in X. {_KEEP_THE_INDEX}"
            )


def _check_arms(fits: Sequence[FitWithUnits], patients: Sequence[np.ndarray]) -> None:
    """Fits that compare the same arms must mostly agree on who is in them."""
    first_of_arms: dict[str, pd.Series] = {}
    for fit, labels in zip(fits, patients, strict=True):
        treated = pd.Series(fit.single.design.treated, labels[fit.rows])
        first = first_of_arms.setdefault(str(fit.analysis.plan.arms), treated)
        before, after = first.align(treated, join="inner")
        if (before != after).mean() > _MOST_WHO_CHANGE_ARMS:
            raise ValueError(
                f"By their index, many patients are in another arm in an alternative's X. "
                f"{_KEEP_THE_INDEX}"
            )
