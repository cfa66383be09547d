"""Draw the missing values of one group of patients, visit by visit.

Each score is regressed on the predictors and on the scores before it. If patients only drop out,
one pass over those regressions is an exact draw. A gap, after which the patient returns, must
also agree with the later visits. So each round draws the gaps again, given the other scores, and
then the dropouts' values as a block.

The data run by [column, patient]. The columns are the intercept, the predictors, and then the
scores in their order, all in units of their spread.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from winratio._analyses.imputation.models import DrawnModel, censored_side, model_of
from winratio._analyses.imputation.scores import Scale
from winratio._base.messages import counted, shown
from winratio._core.influence.collinearity import independent

ROUNDS = 8
# A regression needs this many more observed values than coefficients, for a finite variance.
_SPARE_VALUES = 3


class Group(NamedTuple):
    """Patients who share their models. Only those marked by `informs` are used to fit them."""

    data: np.ndarray
    informs: np.ndarray
    scales: Sequence[Scale]
    # Each column's spread, in the user's own unit.
    spreads: np.ndarray
    # For errors: the columns' names, and the group in words.
    titles: Sequence[Any]
    name: str

    @property
    def scores(self) -> range:
        return range(len(self.data) - len(self.scales), len(self.data))

    @property
    def last_seen(self) -> np.ndarray:
        """Each patient's last column that is not missing."""
        return len(self.data) - 1 - np.isnan(self.data)[::-1].argmin(axis=0)

    def part(self, patients: np.ndarray, name: str) -> "Group":
        return self._replace(data=self.data[:, patients], informs=self.informs[patients], name=name)


class Regression:
    """The model of one score, `column`, on some of the other columns."""

    def __init__(self, group: Group, column: int, candidates: np.ndarray) -> None:
        self.column = column
        self.informing = np.flatnonzero(group.informs & ~np.isnan(group.data[column]))
        self.predictors = _usable_predictors(group, column, candidates, self.informing)
        self.observed = group.data[np.ix_(self.predictors, self.informing)]
        scale = group.scales[column - group.scores.start]
        self.model = model_of(group.data[column, self.informing], scale)

    def draw_model(self, tables: np.ndarray, rng: np.random.Generator) -> DrawnModel:
        """`tables` holds each imputation's data as completed so far."""
        Z = self.observed[None]
        if np.isnan(Z).any():
            Z = self.predictors_of(tables, self.informing)
        return self.model.draw(Z, len(tables), rng)

    def predictors_of(self, tables: np.ndarray, patients: np.ndarray) -> np.ndarray:
        return tables.take(patients, axis=2)[:, self.predictors]

    def fill(
        self, tables: np.ndarray, patients: np.ndarray, rng: np.random.Generator
    ) -> DrawnModel:
        """Draw the model's parameters, and then these patients' values into `tables`."""
        model = self.draw_model(tables, rng)
        linear_predictor = model.linear_predictor(self.predictors_of(tables, patients))
        noise = rng.normal(size=linear_predictor.shape)
        tables[:, self.column, patients] = model.values(linear_predictor, noise)
        return model


# For each score, its regression on the earlier columns, and the parameters that were last drawn.
VisitModels: TypeAlias = list[tuple[Regression, DrawnModel]]


def draw_tables(
    group: Group, size: int, rng: np.random.Generator, *, every_model: bool = False
) -> tuple[np.ndarray, VisitModels]:
    """Return `size` completed copies of the data, and the models behind them.

    A score that nobody lacks gets a model only if `every_model` asks for it.
    """
    is_missing, last_seen = np.isnan(group.data), group.last_seen
    forward = [
        Regression(group, column, np.arange(column))
        for column in group.scores
        if every_model or is_missing[column].any()
    ]
    gaps = regressions_for_gaps(group, is_missing)

    tables = np.repeat(group.data[None], size, axis=0)
    models = [each.fill(tables, np.flatnonzero(is_missing[each.column]), rng) for each in forward]
    for _ in range(ROUNDS if gaps else 0):
        for regression, patients in gaps:
            regression.fill(tables, patients, rng)
        models = [
            each.fill(tables, np.flatnonzero(last_seen < each.column), rng) for each in forward
        ]
    return tables, list(zip(forward, models, strict=True))


def regressions_for_gaps(
    group: Group, is_missing: np.ndarray
) -> list[tuple[Regression, np.ndarray]]:
    """Return each regression in `group`, with the patients of `is_missing` whose gaps it fills.

    A gap is not regressed on the missed visits that directly follow it, since those are drawn
    next. A run of missed visits is so drawn as a block, however highly they are correlated.
    """
    last_seen = len(is_missing) - 1 - is_missing[::-1].argmin(axis=0)
    found = []
    for column in group.scores:
        patients = np.flatnonzero(is_missing[column] & (last_seen > column))
        returns_at = column + is_missing[column:, patients].argmin(axis=0)
        for next_seen in np.unique(returns_at).tolist():
            others = np.r_[:column, next_seen : len(group.data)]
            found.append((Regression(group, column, others), patients[returns_at == next_seen]))
    return found


def _usable_predictors(
    group: Group, column: int, candidates: np.ndarray, informing: np.ndarray
) -> np.ndarray:
    """Drop the candidates that say nothing, and refuse a model that the patients cannot bear."""
    first_score = group.scores.start
    # A dummy for a level that none of these patients has does no harm.
    relevant = np.isnan(group.data[first_score:]).any(axis=0)
    relevant[informing] = True
    baseline = np.flatnonzero(independent(group.data[:first_score, relevant].T))
    candidates = np.append(baseline, candidates[candidates >= first_score])

    scale = group.scales[column - first_score]
    n_inside = np.count_nonzero(censored_side(group.data[column, informing], scale) == 0)
    if len(informing) < len(candidates) + _SPARE_VALUES:
        remedy = "Use fewer columns, predictors or groups"
        if len(informing) <= _SPARE_VALUES:
            remedy = "No model can be fitted to so few. Leave out that column or those patients"
        raise ValueError(
            f"{group.name} has {counted(len(informing), 'observed value')} of "
            f"{shown(group.titles[column])}, too few for "
            f"{counted(len(candidates), 'coefficient')}. {remedy}, or draw from another arm with "
            "reference= and strategy='copy-reference'."
        )
    if scale.levels is None and n_inside < _SPARE_VALUES:
        raise ValueError(
            f"{group.name} has {counted(int(n_inside), 'value')} of {shown(group.titles[column])} "
            "between its floor and its ceiling, too few to show their spread. Cut the score into "
            "a few bands with pandas.cut, and impute those."
        )

    # A rare outcome may be constant, or repeat an earlier visit. Medians stand in for its draws.
    values = group.data[np.ix_(candidates, informing)]
    for predictor in values:
        is_blank = np.isnan(predictor)
        predictor[is_blank] = 0 if is_blank.all() else np.median(predictor[~is_blank])
    is_new = independent(values.T)
    unknown = candidates[~is_new & (candidates < first_score)]
    if len(unknown):
        raise ValueError(
            f"{group.name} cannot show the effect of {shown(group.titles[unknown[0]])} on "
            f"{shown(group.titles[column])}: among those who have that score, "
            f"{shown(group.titles[unknown[0]])} is constant or collinear with the other "
            "predictors. Merge its rare levels, or drop it."
        )
    return candidates[is_new]
