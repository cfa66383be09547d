"""Refit an analysis within subgroups, and test whether their effects differ."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from winratio._analyses.sensitivity import as_counted_row
from winratio._base.messages import Caution, check_probability, counted, listed, record, warn
from winratio._base.statements import ADVICE, Statement, for_reader
from winratio._base.types import TablesLike, VectorLike
from winratio._core.inference import rubins_rules
from winratio._core.inference.normal import heterogeneity
from winratio._data import adam
from winratio._data.labels import sort_ranks
from winratio._data.table import Column, Table, read_table
from winratio._fit.analysis import Fit
from winratio._fit.estimators import arguments
from winratio._fit.estimators.fitting import columns_read_in
from winratio._fit.estimators.reading import read_inputs
from winratio._fit.estimators.running import CautionsOfFits
from winratio._fit.estimators.two_arm import WinTest
from winratio._fit.imputation_model import drawn_scores, left_out
from winratio._fit.options.baseline import warn_of_groups_by_an_outcome
from winratio._fit.plan import Trial
from winratio._fit.pooling.pooled_analysis import PooledAnalysis, have_the_same_patients
from winratio._fit.pooling.table_lists import as_tables, tables_in
from winratio._fit.provenance import check_imputation
from winratio._fit.refits.fitting import TestLike, last_step, pooled, refit, through_to_last_step
from winratio._fit.refits.record import recorded, with_record
from winratio._fit.validity.follow_up import unlike_follow_up, unlike_missing_scores
from winratio._fit.validity.small_samples import heterogeneity_warning, type_one_error_as_a_subgroup

ALL = "All patients"
MAX_SUBGROUPS = 500


class _Subgroup(NamedTuple):
    label: Any
    # In each table, since the column may be imputed too.
    members: list[np.ndarray]
    is_known: bool


class _Row(NamedTuple):
    figures: dict[str, Any]
    cautions: list[Caution]
    fit: Fit | None = None


class _Everyone(NamedTuple):
    """The `fit` of all patients. `items` has the test's arguments for each table."""

    test: WinTest
    items: list[tuple[Any, ...]]
    trial: Trial
    fit: Fit

    def refitted(self, members: list[np.ndarray]) -> Fit:
        table, items = self.trial.table, []
        for item, own in zip(self.items, members, strict=True):
            patients = np.zeros(len(table.frame), bool)
            patients[table.rows[own]] = True
            items.append((*item, patients))
        parts = zip(refit(self.test, items), self.fit.parts, strict=True)
        return pooled([part.amended(imputation=whole.imputation) for part, whole in parts])


def subgroups(
    test: TestLike,
    X: TablesLike,
    y: VectorLike,
    by: Hashable | Sequence[Hashable],
    *,
    sample_weight: VectorLike | None = None,
    alpha: float = 0.05,
) -> pd.DataFrame:
    """Refit a test within each level of some baseline columns.

    Parameters
    ----------
    test : estimator or Pipeline
        The primary analysis. It is cloned, and never changed. A Pipeline's earlier steps are
        fitted once, to all patients.
    X, y, sample_weight
        As in ``fit``.
    by : column or list of columns
        The columns of `X` whose levels are the subgroups.
    alpha : float
        The intervals have the level 1 - alpha.

    Returns
    -------
    DataFrame
        Indexed by `column` and `level`, with all patients first. It has sizes, counts, estimates
        and each column's `interaction_pvalue`: Cochran's Q over the levels that have an interval.
        Patients with no level are a row "Missing", which takes no part in Q. `note` says why a
        row has no estimate, and p-values are against `null`.
        `plotting.plot_forest` takes it. Over imputed tables, the test of interaction is D1.

    Raises
    ------
    ValueError
        If a column has too many levels for subgroups. Group them first.

    See Also
    --------
    winratio.plotting.plot_forest : Draws this table.

    Notes
    -----
    Judge whether the effect differs by the p-value for interaction, and not by each level's own.
    Levels that were followed for different times may differ for that reason alone.

    Examples
    --------
    >>> from winratio import WinRatioTest
    >>> from winratio.datasets import load_veteran
    >>> table = subgroups(WinRatioTest(["karno"], treatment=2), load_veteran(), "trt", "prior")
    >>> table["n_treatment"].tolist()
    [68, 49, 19]
    """
    check_probability("alpha", alpha)
    names = arguments.read_names("by", by)
    if not names:
        raise ValueError("by is empty. Name the columns whose levels are the subgroups.")
    given = [read_inputs(each, None, y=y, sample_weight=sample_weight) for each in tables_in(X, y)]
    for name in names:
        given[0].find(name)
    everyone = _fit_everyone(test, X, y, sample_weight)
    overall = everyone.fit

    rows: dict[Any, _Row] = {(ALL, ""): _Row(as_counted_row(overall, alpha), overall.cautions)}
    # The subgroups' columns, by [column, table], in the rows that are analysed.
    columns = [
        [each.column(name).take(everyone.trial.table.rows) for each in given] for name in names
    ]
    of_columns: dict[Any, list[Caution]] = {}
    for name, in_tables in zip(names, columns, strict=True):
        own_rows, of_columns[name] = _rows_of_a_column(everyone, in_tables, alpha)
        rows |= {(name, label): row for label, row in own_rows.items()}

    # The fit of all patients has given its own cautions.
    said = overall.cautions
    news = {key: [c for c in row.cautions if c not in said] for key, row in rows.items()}
    CautionsOfFits(news).repeat("subgroups")

    frame = pd.DataFrame([{"note": ""} | row.figures for row in rows.values()], _index(list(rows)))
    frame = frame.assign(
        measure=overall.plan.measure.name, alpha=alpha, null=overall.plan.tested_value
    )
    last = ["interaction_pvalue", "note", "measure", "alpha", "null"]
    return with_record(
        frame[[*frame.columns.drop(last), *last]],
        "subgroups",
        [recorded(ALL, _with_the_columns_read(everyone, given, columns), {})],
        [[*row.cautions, *of_columns.get(name, ())] for (name, _), row in rows.items()],
        statements=[_stated(overall)],
    )


def _fit_everyone(test: TestLike, X: TablesLike, y: VectorLike, weights: Any) -> _Everyone:
    """A Pipeline's earlier steps are fitted here, once."""
    last_step(test)  # Refuse anything else, in our own words.
    steps = [through_to_last_step(clone(test), each, y, weights) for each in as_tables(X) or [X]]
    step, first, weights = steps[0]
    tables = [table for _, table, _ in steps]
    fit = step.fit(tables if len(tables) > 1 else first, y, weights)._analysis
    with record(quiet=True):
        trial = step._read(first, y, weights)
    step.set_params(endpoints=list(fit.plan.endpoints))
    return _Everyone(step, [(_for_refits(table), y, weights) for table in tables], trial, fit)


def _for_refits(data: Any) -> Table:
    """pandas would copy the attrs with every column of every subgroup."""
    table = read_table(data)
    frame = table.frame.copy(deep=False)
    frame.attrs = {}
    return replace(table, frame=frame)


def _rows_of_a_column(
    everyone: _Everyone, in_tables: list[Column], alpha: float
) -> tuple[dict[Any, _Row], list[Caution]]:
    """Return each level's row by its label, and the cautions on the column as a whole."""
    levels, column, overall = _levels_in_each(in_tables), in_tables[0], everyone.fit
    rows = {level.label: _row_of_a_level(everyone, level.members, alpha) for level in levels}
    compared = [(each, fit) for each in levels if each.is_known and (fit := rows[each.label].fit)]
    codes = np.argmax([level.members[0] for level in levels], axis=0)
    with record() as cautions:
        trial = everyone.trial
        warn_of_groups_by_an_outcome("subgroups", column, codes, trial.table, trial.criteria)
        pvalue = interaction_pvalue([fit for _, fit in compared], column, codes, overall)
        groups = [(level.label, level.members[0], fit.to_compare) for level, fit in compared]
        for code, check in (("follow-up", unlike_follow_up), ("missing", unlike_missing_scores)):
            unlike = check(overall.parts[0], groups, f"subgroups in {column.title}")
            if unlike is not None:
                warn(f"unlike-{code}", unlike, about=column.title)
        _warn_if_not_imputed_by(overall, column, codes)
    for row in rows.values():
        row.figures["interaction_pvalue"] = pvalue
    return rows, cautions


def _row_of_a_level(everyone: _Everyone, members: list[np.ndarray], alpha: float) -> _Row:
    """`members` marks the level's patients in each table, among those who are analysed."""
    treated = everyone.trial.design.treated[members[0]]
    figures: dict[str, Any] = {"n_treatment": treated.sum(), "n_control": (~treated).sum()}
    fit = None
    with record(quiet=True) as heard:
        if treated.all() or not treated.any():
            warn("one-arm", "It has one arm only, and so no estimate.", undefined=True)
            figures["note"] = "one arm only"
        else:
            try:
                fit = everyone.refitted(members)
            except ValueError as error:
                warn("not-fitted", f"It cannot be fitted. {ADVICE}{error}")
                figures["note"] = "cannot be fitted"
    if fit is not None:
        figures = as_counted_row(fit, alpha)
        heard += fit.cautions
    # The notes on how the table was read are those of all patients.
    notes = [each for each in everyone.fit.cautions if each.kind == "note"]
    said = {(each.code, each.about) for each in notes}
    return _Row(
        figures, notes + [each for each in heard if (each.code, each.about) not in said], fit
    )


def _with_the_columns_read(
    everyone: _Everyone, given: list[Table], columns: list[list[Column]]
) -> Fit:
    """Return the fit of all patients, with a checksum that covers the subgroups' columns too."""
    parts, trial = [], everyone.trial
    for k, (part, (reaching, *_)) in enumerate(
        zip(everyone.fit.parts, everyone.items, strict=True)
    ):
        own = replace(trial, table=read_table(reaching).take(trial.table.rows))
        read = columns_read_in(own, [in_tables[k] for in_tables in columns])
        parts.append(part.amended(columns_read=read, imputation=check_imputation(given[k].frame)))
    return parts[0] if len(parts) == 1 else PooledAnalysis(parts)


def row_in_words(label: Any) -> Any:
    return ": ".join(filter(None, map(str, label))) if isinstance(label, tuple) else label


def _stated(overall: Fit) -> Statement:
    test = "the D1 test over the imputations" if _has_d1(overall) else "Cochran's Q"
    text = (
        "The analysis is repeated within each subgroup. The P value for interaction tests whether "
        f"the effect differs between the levels that have an interval, by {test}. Nothing is "
        "adjusted for multiplicity."
    )
    return for_reader("subgroups", text)


def _warn_if_not_imputed_by(overall: Fit, column: Column, codes: np.ndarray) -> None:
    first = overall.parts[0]
    if first.imputation_terms is None or not have_the_same_patients(overall.parts):
        return
    members = codes == np.unique(codes)[:, None]
    treated, controls = members & first.design.treated, members & ~first.design.treated
    contrasts = treated / treated.sum(1)[:, None].clip(1) - controls / controls.sum(1)[
        :, None
    ].clip(1)
    scores = drawn_scores([part.criteria for part in overall.parts])
    used = {f"the subgroups in {column.title}": 1.0 * np.vstack([treated, controls]).T}
    text = left_out(first.imputation_terms, scores, used, contrasts)
    if text is not None:
        remedy = "List that column after the arm in impute's by=."
        warn("not-imputed-by", f"{text} {ADVICE}{remedy}", about=column.title)


def _has_d1(overall: Fit) -> bool:
    """D1 knows what the imputations share between subgroups, but not of few clusters."""
    return len(overall.parts) > 1 and overall.parts[0].to_compare.df == np.inf


def _index(keys: list[tuple[Any, Any]]) -> pd.MultiIndex:
    """Number the labels in order of appearance, so that ``table.loc[column]`` finds them sorted."""
    # An index takes True for 1, so where both occur the first is written out.
    numbers = [level for _, level in keys if not isinstance(level, bool)]
    if 0 in numbers or 1 in numbers:
        keys = [(name, str(level) if isinstance(level, bool) else level) for name, level in keys]
    parts = [pd.factorize(np.fromiter(part, object)) for part in zip(*keys, strict=True)]
    levels = [pd.Index(labels, object, tupleize_cols=False) for _, labels in parts]
    return pd.MultiIndex(levels, [codes for codes, _ in parts], names=["column", "level"])


def _levels_in_each(columns: list[Column]) -> list[_Subgroup]:
    levels = list(_levels(columns[0]))
    for place, column in enumerate(columns[1:], start=1):
        others = list(_levels(column))
        if [each.label for each in others] != [each.label for each in levels]:
            raise ValueError(
                f"The levels of {column.title} are {listed(each.label for each in others)} in the "
                f"table at position {place}, but {listed(each.label for each in levels)} in the "
                "first. Group it alike in every table, such as by pandas.cut with fixed bins."
            )
        for level, other in zip(levels, others, strict=True):
            level.members.extend(other.members)
    return levels


def _levels(column: Column) -> Iterator[_Subgroup]:
    """Yield each level in order."""
    labels = adam.read_groups(column)
    if len(labels.keys) > min(max(len(labels.codes) / 10, 20), MAX_SUBGROUPS):
        raise ValueError(
            f"There are {counted(len(labels.keys), 'level')} in {column.title}, too many for "
            "subgroups. Group them first, such as with pandas.cut."
        )
    known = np.flatnonzero(~labels.missing)
    ranks = sort_ranks(column.take(known), replace(labels, codes=labels.codes[known]))
    for code in labels.codes[known][np.unique(ranks, return_index=True)[1]]:
        yield _Subgroup(labels.names[code], [labels.codes == code], is_known=True)
    if labels.missing.any():
        label = "Missing" if "Missing" not in labels.names else "(blank)"
        yield _Subgroup(label, [labels.missing], is_known=False)


def interaction_pvalue(
    compared: list[Fit], column: Column, codes: np.ndarray, overall: Fit
) -> float:
    """`codes` has each patient's subgroup in the `column`."""
    groups = overall.parts[0].units.groups
    if groups is not None and overall.plan.matched is None:
        n_parts = len(np.unique(groups * len(codes) + codes))
        if n_parts > groups.max() + 1:
            warn(
                "shared-clusters",
                f"The levels of {column.title} share clusters, so Cochran's Q does not apply.",
                about=column.title,
                undefined=True,
            )
            return np.nan
    fits = [each.to_compare for each in compared]
    levels = np.full(len(fits), np.nan)
    for place, (analysis, fit) in enumerate(zip(compared, fits, strict=True)):
        if fit.problem is None:
            levels[place] = type_one_error_as_a_subgroup(analysis.parts[0])
    warning = heterogeneity_warning(fits, levels, f"subgroups in {column.title}")
    if warning is not None:
        warn("small-subgroups", warning, about=column.title)
    usable = [each for each, fit in zip(compared, fits, strict=True) if fit.problem is None]
    of_tables = [[part.to_compare for part in each.parts] for each in usable]
    if _has_d1(overall) and len(usable) > 1:
        return rubins_rules.interaction_pvalue(of_tables)
    return heterogeneity(fits).pvalue
