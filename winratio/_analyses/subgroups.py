"""Refit an analysis within subgroups, and test whether their effects differ."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from winratio._analyses.sensitivity import as_counted_row
from winratio._base.messages import Caution, check_probability, counted, listed, record, warn
from winratio._base.statements import Statement
from winratio._base.types import TablesLike, VectorLike
from winratio._core.inference import rubins_rules
from winratio._core.inference.normal import heterogeneity
from winratio._data import adam
from winratio._data.labels import sort_ranks
from winratio._data.table import Column, read_table
from winratio._fit.analysis import Fit
from winratio._fit.estimators import arguments
from winratio._fit.estimators.fitting import columns_read_in
from winratio._fit.estimators.reading import read_inputs
from winratio._fit.estimators.running import CautionsOfFits
from winratio._fit.imputation_model import drawn_scores, left_out
from winratio._fit.options.baseline import warn_of_groups_by_an_outcome
from winratio._fit.plan import Trial
from winratio._fit.pooling.pooled_analysis import PooledAnalysis, pool_analyses
from winratio._fit.pooling.table_lists import as_tables, check_same_patients
from winratio._fit.pooling.validity import have_the_same_patients
from winratio._fit.provenance import check_imputation
from winratio._fit.refits.fitting import TestLike, fit_each_table, last_step, through_to_last_step
from winratio._fit.refits.record import recorded, with_record
from winratio._fit.validity.follow_up import unlike_follow_up
from winratio._fit.validity.small_samples import heterogeneity_warning, type_one_error_as_a_subgroup

ALL = "All patients"
MAX_SUBGROUPS = 500
_LEFT_OUT = 2


class _Subgroup(NamedTuple):
    label: Any
    # In each table, since the column may be imputed too.
    members: list[np.ndarray]
    is_known: bool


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
    tables = as_tables(X)
    if tables is not None:
        check_same_patients(tables, y)
    given = [read_inputs(each, None, y=y, sample_weight=sample_weight) for each in tables or [X]]
    for name in names:
        given[0].find(name)
    last_step(test)  # Refuse anything else, in our own words.
    # A Pipeline's earlier steps are fitted to all patients.
    steps = [through_to_last_step(clone(test), each, y, sample_weight) for each in tables or [X]]
    step, _, sample_weight = steps[0]
    reaching = [table for _, table, _ in steps]
    analysis = step.fit(reaching if tables else reaching[0], y, sample_weight)._analysis
    overall = analysis.cautions
    with record(quiet=True):
        trial = step._read(reaching[0], y, sample_weight)
    step.set_params(endpoints=list(analysis.plan.endpoints), treatment=1, control=0)

    def fit(arms: list[np.ndarray]) -> Fit:
        if tables is None:
            return step._analyse(reaching[0], arms[0], sample_weight)[0]
        return pool_analyses(
            fit_each_table(
                step, [(*each, sample_weight) for each in zip(reaching, arms, strict=True)]
            )
        )

    of_levels, of_columns = CautionsOfFits(), CautionsOfFits()
    rows: dict[Any, dict[str, Any]] = {(ALL, ""): as_counted_row(analysis, alpha) | {"note": ""}}
    for name in names:
        columns = [table.column(name).take(trial.table.rows) for table in given]
        levels = _levels_in_each(columns)
        codes = np.argmax([level.members[0] for level in levels], axis=0)
        own_rows, compared, followed = {}, [], []
        for level in levels:
            with of_levels.listen((name, level.label)) as heard:
                own_rows[name, level.label], found = _refit(fit, trial, level.members, alpha)
                heard += [] if found is None else found.cautions
            if found is not None and level.is_known:
                compared.append(found)
                followed.append((level.label, level.members[0], found.to_compare))
        with record() as of_columns[name]:
            warn_of_groups_by_an_outcome(
                "subgroups", columns[0], codes, trial.table, trial.criteria
            )
            pvalue = interaction_pvalue(compared, columns[0], codes, analysis)
            what = f"subgroups in {columns[0].title}"
            unlike = unlike_follow_up(analysis.parts[0], followed, what)
            if unlike is not None:
                warn("unlike-follow-up", unlike, about=columns[0].title)
            _warn_if_not_imputed_by(analysis, columns[0], codes)
        for key, row in own_rows.items():
            rows[key] = row | {"interaction_pvalue": pvalue}
    of_rows: dict[Any, list[Caution]] = {(ALL, ""): overall} | {
        level: _cautions_of_a_level(heard, overall) for level, heard in of_levels.items()
    }
    # The fit of all patients has given its own.
    news = {
        row_in_words(row): [each for each in own if each not in overall]
        for row, own in of_rows.items()
    }
    CautionsOfFits(news).repeat("subgroups")
    labels = {"measure": analysis.plan.measure.name, "alpha": alpha}
    frame = pd.DataFrame(list(rows.values()), _index(list(rows)))
    frame = frame.assign(**labels, null=analysis.plan.tested_value)
    last = ["interaction_pvalue", "note", "measure", "alpha", "null"]
    # The checksum covers the subgroups' columns too.
    parts = []
    for part, before, after in zip(analysis.parts, given, reaching, strict=True):
        own = replace(trial, table=read_table(after).take(trial.table.rows))
        columns = [before.column(name).take(trial.table.rows) for name in names]
        read = columns_read_in(own, columns)
        parts.append(part.amended(columns_read=read, imputation=check_imputation(before.frame)))
    return with_record(
        frame[[*frame.columns.drop(last), *last]],
        "subgroups",
        [recorded(ALL, parts[0] if tables is None else PooledAnalysis(parts), {})],
        [[*of_rows[key], *of_columns.get(key[0], ())] for key in rows],
        statements=[_stated(analysis)],
    )


def row_in_words(label: Any) -> Any:
    return ": ".join(filter(None, map(str, label))) if isinstance(label, tuple) else label


def _stated(overall: Fit) -> Statement:
    test = "the D1 test over the imputations" if _has_d1(overall) else "Cochran's Q"
    text = (
        "The analysis is repeated within each subgroup. The P value for interaction tests whether "
        f"the effect differs between the levels that have an interval, by {test}. Nothing is "
        "adjusted for multiplicity."
    )
    return Statement("subgroups", text)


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
        warn("not-imputed-by", f"{text} {remedy}", about=column.title)


def _has_d1(overall: Fit) -> bool:
    """D1 knows what the imputations share between subgroups, but not of few clusters."""
    return len(overall.parts) > 1 and overall.parts[0].to_compare.df == np.inf


def _refit(
    fit: Callable[[list[np.ndarray]], Fit],
    trial: Trial,
    members: list[np.ndarray],
    alpha: float,
) -> tuple[dict[str, Any], Fit | None]:
    """Return a subgroup's row, and its analysis if it has one."""
    treated = trial.design.treated
    sizes = {"n_treatment": treated[members[0]].sum(), "n_control": (~treated[members[0]]).sum()}
    if 0 in sizes.values():
        warn("one-arm", "It has one arm only, and so no estimate.", undefined=True)
        return sizes | {"note": "one arm only"}, None
    arms = []
    for own in members:
        # The others become a third arm, so that each column is still read as a whole.
        arms.append(np.full(len(trial.table.frame), _LEFT_OUT))
        arms[-1][trial.table.rows[own]] = treated[own]
    try:
        analysis = fit(arms)
    except ValueError as error:
        warn("not-fitted", f"It cannot be fitted. {error}")
        return sizes | {"note": "cannot be fitted"}, None
    return as_counted_row(analysis, alpha) | {"note": ""}, analysis


def _cautions_of_a_level(heard: list[Caution], overall: list[Caution]) -> list[Caution]:
    """The notes on how the table was read are those of all patients."""
    notes = [each for each in overall if each.kind == "note"]
    # The other subgroups were left out as if they were another arm.
    said = {("other-arms", None), *((each.code, each.about) for each in notes)}
    return notes + [each for each in heard if (each.code, each.about) not in said]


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
