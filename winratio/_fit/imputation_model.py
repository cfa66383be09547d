"""Whether an imputation model leaves out something that the analysis uses, and whether it matters.

A column that the model lacks goes with the observed scores by some slope, and with the drawn ones
by less. The difference of the slopes gives each drawn value's error. An analysis is about a
contrast of the patients' ranks, so that contrast of the errors is its bias.
"""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from winratio._base.messages import record
from winratio._base.statements import ADVICE
from winratio._core.inference.type_one_error import MOST_BIAS
from winratio._core.influence.collinearity import independent
from winratio._data import adam
from winratio._data.covariates import read_covariates
from winratio._data.previous_fit import read_once
from winratio._data.table import Table
from winratio._endpoints.base import Criterion
from winratio._fit.deaths import died_above, find_terminal
from winratio._fit.provenance import Imputation, Provenance

ADD_TO_USING = f"{ADVICE}List it in impute's using=, with any strata as a categorical column."
# This allows for the several scores and columns of subgroups that are checked.
_BEYOND_CHANCE = 0.004
ADD_THE_TIER = (
    f"{ADVICE}List in impute's using= a column of that outcome, such as a flag or a count."
)
_MOST_TABLES = 10
_MOST_SCORES = 3
_MOST_GROUPS = 200
# The arms are in the model if its terms leave no more than this share of their variance.
_UNEXPLAINED = 0.2


class ModelTerms(NamedTuple):
    """`terms` are by [patient, term]. `first_of_by` numbers the levels of that column."""

    terms: np.ndarray
    first_of_by: np.ndarray

    def hold_the_arms(self, treated: np.ndarray, *, in_first_of_by: bool) -> bool:
        terms = self.terms
        if in_first_of_by:
            terms = 1.0 * (self.first_of_by[:, None] == np.unique(self.first_of_by))
        return bool(_residuals(1.0 * treated, terms).var() <= _UNEXPLAINED * treated.var())


def terms_behind(
    table: Table, imputation: Imputation | None, outcomes: Sequence[Hashable]
) -> ModelTerms | None:
    """Return the groups and predictors behind these outcomes; None if they cannot be had."""
    if imputation is None:
        return None
    calls = [call for call in imputation.calls if set(call.drawn) & set(map(str, outcomes))]
    return read_once("imputation", _read_terms, table, (calls or imputation.calls)[-1])


def _read_terms(table: Table, call: Provenance) -> ModelTerms | None:
    labels = {str(label): label for label in table.labels}
    if not {*call.by, *call.using} <= labels.keys():
        return None
    try:
        with record(quiet=True):
            by = [adam.read_groups(table.column(labels[name])).codes for name in call.by]
            using = [table.column(labels[name]) for name in call.using]
            # Patients with nothing to draw may lack a predictor.
            is_complete = np.all([np.ones(len(table), bool), *(c.is_filled() for c in using)], 0)
            rows = np.flatnonzero(is_complete)
            known = read_covariates([each.take(rows) for each in using]).matrix if using else None
    except ValueError:
        return None
    groups = np.unique(by, axis=1, return_inverse=True)[1].ravel()
    if groups.max() >= _MOST_GROUPS:
        return None
    terms = 1.0 * (groups[:, None] == np.arange(groups.max() + 1))
    if known is not None:
        predictors = np.zeros((len(table), known.shape[1]))
        predictors[rows] = (known - known.mean(axis=0)) / known.std(axis=0).clip(1e-300)
        terms = np.hstack([terms, predictors])
    return ModelTerms(terms, by[0])


class DrawnScore(NamedTuple):
    """Of the `patients` who have a value, their mean ranks over the tables, and whose are drawn."""

    name: str
    patients: np.ndarray
    ranks: np.ndarray
    is_drawn: np.ndarray
    tier: int


def drawn_scores(of_tables: Sequence[Sequence[Criterion]]) -> list[DrawnScore]:
    """A value is drawn, or derived from a draw, if it differs between the tables."""
    found: list[DrawnScore] = []
    terminal = find_terminal(of_tables[0])
    for t, criteria in enumerate(zip(*of_tables[:_MOST_TABLES], strict=True)):
        name, first = criteria[0].final
        if not first.is_score:
            continue
        outcomes = [each.final[1] for each in criteria]
        # The dead may have a worst code, which no model has seen.
        has_a_code = died_above(terminal, t, len(first.missing)) & first.worst_off()[0]
        patients = np.flatnonzero(~np.any([has_a_code, *(own.missing for own in outcomes)], axis=0))
        values = np.array([own.values[patients] for own in outcomes], float)
        is_drawn = (values != values[0]).any(axis=0)
        if is_drawn.any() and name not in [each.name for each in found]:
            ranks = pd.DataFrame(values.T).rank().mean(axis=1).to_numpy()
            found.append(DrawnScore(name, patients, ranks, is_drawn, t))
    return found[:_MOST_SCORES]


def left_out(
    model: ModelTerms,
    scores: Sequence[DrawnScore],
    used: Mapping[str, np.ndarray],
    contrasts: np.ndarray,
    part_of_the_answer: float = 1.0,
) -> str | None:
    """Say what the model lacks, if that biases any of the `contrasts`, by [contrast, patient].

    `used` has the columns of each thing that the analysis uses, by its name in words.
    `part_of_the_answer` is the contrasts' standard error as a share of the whole answer's.
    """
    for score in scores:
        for name, columns in used.items():
            bias = part_of_the_answer * _bias(score, model.terms, columns, contrasts)
            if bias > MOST_BIAS:
                return (
                    f"The imputation model lacks {name}, which goes with the observed values of "
                    f"{score.name!r}. The {score.is_drawn.mean():.0%} that were drawn do not "
                    f"follow it, which biases that score's comparison by about {bias:.1f} standard "
                    "errors."
                )
    return None


def _bias(score: DrawnScore, terms: np.ndarray, x: np.ndarray, contrasts: np.ndarray) -> float:
    """Return the largest bias in standard errors, or 0 if chance could explain it."""
    terms, x, contrasts = terms[score.patients], x[score.patients], contrasts[:, score.patients]
    drawn, ranks = score.is_drawn, score.ranks / score.ranks.std()
    if min(drawn.sum(), (~drawn).sum()) < terms.shape[1] + x.shape[1] + 10:
        return 0.0
    of_observed = _residuals(x[~drawn], terms[~drawn])
    is_new = (of_observed.var(axis=0) > 1e-6 * x.var(axis=0)) & independent(of_observed)
    if not is_new.any():
        return 0.0
    x, of_observed = x[:, is_new], of_observed[:, is_new]
    observed_slopes = np.linalg.lstsq(of_observed, ranks[~drawn])[0]
    of_drawn = _residuals(x[drawn], terms[drawn])
    drawn_slopes = np.linalg.lstsq(of_drawn, ranks[drawn], 1e-8)[0]

    unmodelled = x - terms @ np.linalg.lstsq(terms[~drawn], x[~drawn])[0]
    errors = unmodelled @ (observed_slopes - drawn_slopes)
    of_slopes = np.linalg.inv(of_observed.T @ of_observed) / (1 - drawn.mean())
    spread_of_draws = _residuals(ranks[drawn], np.hstack([terms, x])[drawn]).var()
    of_slopes += spread_of_draws * np.linalg.pinv(of_drawn.T @ of_drawn, 1e-8)

    gap = observed_slopes - drawn_slopes
    if special.chdtrc(len(gap), gap @ np.linalg.pinv(of_slopes) @ gap) > _BEYOND_CHANCE:
        return 0.0

    largest = 0.0
    # Taking the draws as spread evenly over all patients shows a confounder with less noise.
    for exposed in (contrasts * drawn, contrasts * drawn.mean()):
        biases, exposure = exposed @ errors, exposed @ unmodelled
        # Both the slopes and the patients' balance are a matter of chance.
        variances = (exposure @ of_slopes * exposure).sum(axis=1) + exposed**2 @ errors**2
        squares = biases**2 / variances.clip(1e-300)
        # All the contrasts are tested together, and then those that stand out are measured.
        is_real = (squares > 4) & (special.chdtrc(len(squares), squares.sum()) < _BEYOND_CHANCE)
        sizes = np.abs(biases[is_real]) / np.linalg.norm(contrasts[is_real], axis=1)
        largest = sizes.max(initial=largest)
    return float(largest)


def _residuals(x: np.ndarray, terms: np.ndarray) -> np.ndarray:
    return x - terms @ np.linalg.lstsq(terms, x)[0]
