"""The usual analyses, each of which estimates the coefficient of the arm.

The strata are baseline hazards, or else terms of the model. Under weights or clusters, and for
recurrent events, the variance is the robust one: the sum of the units' squared influence values.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from winratio._base import sources
from winratio._base.messages import UndefinedStatisticError
from winratio._base.statements import Statement, for_reader
from winratio._core.inference.measures import Effect
from winratio._core.influence.collinearity import centred, independent
from winratio._core.models import proportional_odds
from winratio._core.models.cox import CoxModel, RiskSets, sandwich

# A term for each stratum inflates a log odds ratio by about one part in the stratum's size.
_FEWEST_IN_A_STRATUM = 10
_MOST_TERMS = 100
_MOST_LEVELS = 101
# This keeps a covariate's coefficient finite in a level with no event, and changes no other digit.
_RIDGE = 1e-6
# The logarithm of a ratio with this variance is running off to infinity.
_UNBOUNDED = 100
_NOT_FINITE = "it is not finite, as when one arm has no event or the arms do not overlap"


class Sample(NamedTuple):
    """Rows that have the outcome. The first column of `x` is the arm, and the rest covariates."""

    patients: np.ndarray
    x: np.ndarray
    strata: np.ndarray
    weights: np.ndarray
    units: np.ndarray
    is_robust: bool
    is_matched: bool
    # How a hazard ratio treats tied times.
    ties: str = "efron"

    def take(self, rows: np.ndarray) -> "Sample":
        strata = np.unique(self.strata[rows], return_inverse=True)[1]
        kept = self.patients[rows], self.x[rows], strata, self.weights[rows], self.units[rows]
        return Sample(*kept, self.is_robust, self.is_matched, self.ties)

    def has_small_strata(self) -> bool:
        n_strata = self.strata.max() + 1
        most = min(len(self.strata) / _FEWEST_IN_A_STRATUM, _MOST_TERMS)
        return self.is_matched or n_strata > max(most, 1)


class Coefficient(NamedTuple):
    estimate: float
    variance: float
    df: float = np.inf


def informative_rows(sample: Sample, rows: np.ndarray) -> Sample:
    """Take the rows, and drop the covariates that say nothing new among them."""
    sample = sample.take(rows)
    varies = independent(centred(sample.x, sample.strata)) if rows.any() else [False]
    if not varies[0]:
        raise UndefinedStatisticError("the patients who have the outcome allow no comparison")
    return sample._replace(x=sample.x[:, varies])


def hazard_ratio(sample: Sample, ranks: np.ndarray, event: np.ndarray) -> Coefficient:
    """Here and below, an outcome's arrays run over all patients. `ranks` are those of times."""
    stop = 1 + ranks[sample.patients].astype(np.int64)
    risk_sets = RiskSets(np.zeros_like(stop), stop, event[sample.patients], sample.strata)
    return _cox(sample, risk_sets, efron=sample.ties == "efron")


def rate_ratio(
    sample: Sample, end_ranks: np.ndarray, event_ranks: np.ndarray, owners: np.ndarray
) -> Coefficient:
    """Each event ends a row of its owner's follow-up, and so does the end of that."""
    is_kept = np.isin(owners, sample.patients)
    of_events = sample.patients.searchsorted(owners[is_kept])
    owners = np.append(of_events, np.arange(len(sample.patients)))
    ranks = 1 + np.append(event_ranks[is_kept], end_ranks[sample.patients]).astype(np.int64)
    order = np.lexsort((ranks, owners))
    owners, stop, is_event = owners[order], ranks[order], order < len(of_events)
    is_first = np.diff(owners, prepend=-1) > 0
    start = np.where(is_first, 0, np.roll(stop, 1))
    rows = sample.take(owners)._replace(is_robust=True)
    return _cox(rows, RiskSets(start, stop, is_event, rows.strata), efron=False)


def _cox(sample: Sample, risk_sets: RiskSets, *, efron: bool) -> Coefficient:
    x = np.ascontiguousarray((sample.x - sample.x.mean(axis=0)).T)
    model = CoxModel(risk_sets, x, sample.weights, efron, _RIDGE)
    found = model.fit() if risk_sets.event.any() else None
    if found is None:
        raise UndefinedStatisticError(_NOT_FINITE)
    beta, derivatives = found
    of_the_arm = np.linalg.inv(derivatives.information)[0]
    return _log_ratio(sample, beta[0], of_the_arm[0], of_the_arm @ derivatives.residuals)


def _log_ratio(sample: Sample, beta: float, variance: float, influence: np.ndarray) -> Coefficient:
    if not variance < _UNBOUNDED:
        raise UndefinedStatisticError(_NOT_FINITE)
    return Coefficient(beta, sandwich(influence, sample.units) if sample.is_robust else variance)


def difference_of_means(sample: Sample, values: np.ndarray) -> Coefficient:
    """Taking out each stratum's means is the same as a term for each."""
    from statsmodels.regression.linear_model import WLS

    y, strata, weights = values[sample.patients], sample.strata, sample.weights
    totals = np.bincount(strata, weights)
    y, *columns = (
        each - (np.bincount(strata, weights * each) / totals)[strata]
        for each in (y - y[0], *sample.x.T)
    )
    x = np.column_stack(columns)
    df = len(y) - len(totals) - len(columns)
    if df < 1:
        raise UndefinedStatisticError("too few patients have a value")
    found = WLS(y, x, weights, hasconst=False).fit()
    of_the_arm = found.normalized_cov_params[0]
    if not sample.is_robust:
        return Coefficient(found.params[0], of_the_arm[0] * found.ssr / df, df)
    variance = sandwich(weights * found.resid * (x @ of_the_arm), sample.units)
    are_patients = len(np.unique(sample.units)) == len(y)
    return Coefficient(found.params[0], variance * (len(y) / df if are_patients else 1), df)


def odds_ratio(sample: Sample, has_it: np.ndarray) -> Coefficient:
    are_small = sample.has_small_strata()
    sample, y = _overlapping(sample, has_it)
    return _mantel_haenszel(sample, y) if are_small else _logistic(sample, y)


def _mantel_haenszel(sample: Sample, y: np.ndarray) -> Coefficient:
    from statsmodels.stats.contingency_tables import StratifiedTable

    if sample.is_robust or sample.x.shape[1] > 1:
        raise UndefinedStatisticError("small strata bias it, with covariates, weights or clusters")
    counts = np.zeros((2, 2, sample.strata.max() + 1))
    np.add.at(counts, (sample.x[:, 0].astype(int), y, sample.strata), 1)
    tables = StratifiedTable(counts)
    with np.errstate(all="ignore"):
        return _log_ratio(sample, tables.logodds_pooled, tables.logodds_pooled_se**2, y)


def common_odds_ratio(sample: Sample, values: np.ndarray) -> Coefficient:
    if sample.is_robust or sample.has_small_strata():
        raise UndefinedStatisticError("its model takes no weights, clusters or small strata")
    sample, y = _overlapping(sample, values)
    if y.max() >= _MOST_LEVELS:
        raise UndefinedStatisticError(f"there are over {_MOST_LEVELS} levels")
    return _logistic(sample, y)


def _logistic(sample: Sample, y: np.ndarray) -> Coefficient:
    of_strata = proportional_odds.dummies(sample.strata)[:, 1:]
    x = sparse.hstack([sparse.csr_array(sample.x), of_strata], format="csr")
    found = proportional_odds.fit(y, x, sample.weights, _RIDGE)
    if found is None:
        raise UndefinedStatisticError(_NOT_FINITE)
    parameters, information, scores = found
    of_the_arm = np.linalg.inv(information)[0]
    return _log_ratio(sample, parameters[0], of_the_arm[0], scores @ of_the_arm)


def _overlapping(sample: Sample, values: np.ndarray) -> tuple[Sample, np.ndarray]:
    """Drop the strata that are all at one end, which say nothing. Number the levels from 0."""
    y = np.unique(values[sample.patients], return_inverse=True)[1]
    means = np.bincount(sample.strata, y) / np.bincount(sample.strata)
    varies = ((means > 0) & (means < y.max()))[sample.strata]
    treated, controls = y[sample.x[:, 0] == 1], y[sample.x[:, 0] == 0]
    if treated.max() <= controls.min() or controls.max() <= treated.min():
        raise UndefinedStatisticError(_NOT_FINITE)
    return informative_rows(sample, varies), np.unique(y[varies], return_inverse=True)[1]


TOPIC = "the components"


class UsualAnalysis(NamedTuple):
    effect: Effect
    fit: Callable[[Sample], Coefficient]
    method: Statement


def ratio(name: str) -> Effect:
    return Effect(name, is_ratio=True, tie_share=0)


COX = {
    ties: for_reader(
        TOPIC,
        f"The hazard ratio is from Cox's model up to any horizon, with {ties.title()}'s ties.",
        sources.COX_1972,
    )
    for ties in ("efron", "breslow")
}
PROPORTIONAL_RATES = for_reader(
    TOPIC,
    "The rate ratio is from the proportional rates model among those who are still followed, with "
    "Breslow's ties and a robust variance.",
    sources.LIN_2000,
)
LEAST_SQUARES = for_reader(TOPIC, "The difference of means is by least squares.")
ON_LOGARITHMS = for_reader(
    TOPIC, "The ratio of geometric means is by least squares on the logarithms."
)
LOGISTIC = for_reader(
    TOPIC,
    "The odds ratio is from logistic regression, or by Mantel and Haenszel's method in matched "
    f"sets, in over {_MOST_TERMS} strata, and in strata of under {_FEWEST_IN_A_STRATUM} patients "
    "on average.",
)
PROPORTIONAL_ODDS = for_reader(
    TOPIC, "The common odds ratio is that of a better level, from the proportional odds model."
)
