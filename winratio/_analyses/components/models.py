"""The usual analyses, each of which estimates the coefficient of the arm.

The strata are baseline hazards, or else terms of the model. Under weights or clusters, and for
recurrent events, the variance is the robust one: the sum of the units' squared influence values.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from winratio._analyses.components.outcomes import Kind, Outcome
from winratio._base import sources
from winratio._base.messages import UndefinedStatisticError, shown
from winratio._base.statements import Statement
from winratio._core.inference.measures import Measure
from winratio._core.inference.normal import Inference, tail_probability
from winratio._core.influence.collinearity import centred, independent
from winratio._core.models import proportional_odds
from winratio._core.models.cox import CoxModel, RiskSets, sandwich
from winratio._data import decimals
from winratio._endpoints.recurrent import RecurrentCriterion
from winratio._endpoints.timed import TimedCriterion
from winratio._fit.analysis import Analysis
from winratio._fit.options.covariates import CovariateAdjustment

TOPIC = "the components"
# A term for each stratum inflates a log odds ratio by about one part in the stratum's size.
_FEWEST_IN_A_STRATUM = 10
_MOST_TERMS = 100
_MOST_LEVELS = 101
# This keeps a covariate's coefficient finite in a level with no event, and changes no other digit.
_RIDGE = 1e-6
# The logarithm of a ratio with this variance is running off to infinity.
_UNBOUNDED = 100
_NOT_FINITE = "it is not finite, as when one arm has no event or the arms do not overlap"


class Effect(Measure):
    """A ratio, or a difference that has no bounds."""

    def from_scale(self, value: Any) -> Any:
        return super().from_scale(value) if self.is_ratio else value


class Sample(NamedTuple):
    """Rows that have the outcome. The first column of `x` is the arm, and the rest covariates."""

    patients: np.ndarray
    x: np.ndarray
    strata: np.ndarray
    weights: np.ndarray
    units: np.ndarray
    is_robust: bool
    is_matched: bool

    def take(self, rows: np.ndarray) -> "Sample":
        strata = np.unique(self.strata[rows], return_inverse=True)[1]
        kept = self.patients[rows], self.x[rows], strata, self.weights[rows], self.units[rows]
        return Sample(*kept, self.is_robust, self.is_matched)

    def with_terms_for_strata(self) -> np.ndarray:
        dummies = self.strata[:, None] == np.arange(1, self.strata.max() + 1)
        return np.hstack([self.x, dummies])

    def has_small_strata(self) -> bool:
        n_strata = self.strata.max() + 1
        most = min(len(self.strata) / _FEWEST_IN_A_STRATUM, _MOST_TERMS)
        return self.is_matched or n_strata > max(most, 1)


class Coefficient(NamedTuple):
    estimate: float
    variance: float
    df: float = np.inf


def usual_analysis(analysis: Analysis, outcome: Outcome) -> Inference:
    """Where there is none, the estimate is NaN and `problem` says why."""
    effect = effect_of(outcome)
    try:
        sample = _sample(analysis, outcome)
        estimate, variance, df = ANALYSES[outcome.kind].fit(sample, outcome)
        if analysis.plan.clusters is not None:
            # Few clusters understate a robust variance, as a mean is fitted to each arm's.
            n_clusters = len(np.unique(sample.units))
            variance *= n_clusters / (n_clusters - 2) if n_clusters > 2 else np.nan
            df = min(n_clusters - 2, analysis.inference.df)
        if not 0 < variance < np.inf:
            raise UndefinedStatisticError("it has no variance")
    except UndefinedStatisticError as error:
        problem = f"The {effect.name} is blank, since {error}."
        return Inference(effect, np.nan, np.nan, np.nan, np.nan, problem)
    z = estimate / np.sqrt(variance)
    pvalue = tail_probability(z, "two-sided", df)
    return Inference(effect, float(effect.from_scale(estimate)), variance**0.5, z, pvalue, df=df)


def effect_of(outcome: Outcome) -> Effect:
    name = ANALYSES[outcome.kind].name
    if outcome.kind == "binary":
        name += f" of {shown(outcome.profile.levels[outcome.counted_value()])}"
    elif getattr(outcome.criterion.endpoint, "competing", None) is not None:
        name = f"cause-specific {name}" if outcome.kind == "time" else name
    return Effect(name, is_ratio=outcome.kind != "score", tie_share=0)


def _sample(analysis: Analysis, outcome: Outcome) -> Sample:
    design, groups = analysis.design, analysis.units.groups
    everyone = np.arange(len(design.treated))
    covariates = [each.x for each in analysis.options if isinstance(each, CovariateAdjustment)]
    given = analysis.patient_weights(of_censoring=False)
    weights = np.ones(len(everyone)) if given is None else given / given.mean()
    sample = Sample(
        patients=everyone,
        x=np.column_stack([1.0 * design.treated, *covariates]),
        strata=design.strata,
        weights=weights,
        units=everyone if groups is None else groups,
        is_robust=given is not None or analysis.plan.clusters is not None,
        is_matched=design.matched,
    )
    return _informative(sample, ~outcome.profile.missing & (weights > 0))


def _informative(sample: Sample, rows: np.ndarray) -> Sample:
    """Take the rows, and drop the covariates that say nothing new among them."""
    sample = sample.take(rows)
    varies = independent(centred(sample.x, sample.strata)) if rows.any() else [False]
    if not varies[0]:
        raise UndefinedStatisticError("the patients who have the outcome allow no comparison")
    return sample._replace(x=sample.x[:, varies])


def _hazard_ratio(sample: Sample, outcome: Outcome) -> Coefficient:
    assert isinstance(outcome.criterion, TimedCriterion)
    timing = outcome.criterion.timing
    stop = 1 + timing.ranks()[sample.patients].astype(np.int64)
    risk_sets = RiskSets(np.zeros_like(stop), stop, timing.event[sample.patients], sample.strata)
    return _cox(sample, risk_sets, efron=True)


def _rate_ratio(sample: Sample, outcome: Outcome) -> Coefficient:
    """Each event ends a row of its patient's follow-up, and so does the end of that."""
    criterion = outcome.criterion
    assert isinstance(criterion, RecurrentCriterion)
    is_kept = np.isin(criterion.owners, sample.patients)
    of_events = sample.patients.searchsorted(criterion.owners[is_kept])
    owners = np.append(of_events, np.arange(len(sample.patients)))
    times = np.append(criterion.times[is_kept], criterion.timing.ends[sample.patients])
    ranks = 1 + decimals.ranks(times).astype(np.int64)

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


def _difference_of_means(sample: Sample, outcome: Outcome) -> Coefficient:
    """Taking out each stratum's means is the same as a term for each."""
    from statsmodels.regression.linear_model import WLS

    y, strata, weights = outcome.profile.values[sample.patients], sample.strata, sample.weights
    y = np.log(y.astype(float)) if outcome.kind == "logarithm" else y.astype(float)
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


def _odds_ratio(sample: Sample, outcome: Outcome) -> Coefficient:
    are_small = sample.has_small_strata()
    sample, y = _overlapping(sample, outcome.profile.values == outcome.counted_value())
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


def _common_odds_ratio(sample: Sample, outcome: Outcome) -> Coefficient:
    if sample.is_robust or sample.has_small_strata():
        raise UndefinedStatisticError("its model takes no weights, clusters or small strata")
    values = outcome.profile.values
    sample, y = _overlapping(sample, values if outcome.profile.higher_is_better else -values)
    if y.max() >= _MOST_LEVELS:
        raise UndefinedStatisticError(f"there are over {_MOST_LEVELS} levels")
    return _logistic(sample, y)


def _logistic(sample: Sample, y: np.ndarray) -> Coefficient:
    found = proportional_odds.fit(y, sample.with_terms_for_strata(), sample.weights, _RIDGE)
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
    return _informative(sample, varies), np.unique(y[varies], return_inverse=True)[1]


class UsualAnalysis(NamedTuple):
    name: str
    fit: Callable[[Sample, Outcome], Coefficient]
    method: str
    cited: tuple[sources.Source, ...] = ()

    def statement(self) -> Statement:
        return Statement(TOPIC, f"The {self.name} {self.method}.", self.cited)


ANALYSES: dict[Kind, UsualAnalysis] = {
    "time": UsualAnalysis(
        "hazard ratio",
        _hazard_ratio,
        "is from Cox's model up to any horizon, with Efron's ties",
        (sources.COX_1972,),
    ),
    "recurrences": UsualAnalysis(
        "rate ratio",
        _rate_ratio,
        "is from the proportional rates model among those who are still followed, with Breslow's "
        "ties and a robust variance",
        (sources.LIN_2000,),
    ),
    "score": UsualAnalysis("difference of means", _difference_of_means, "is by least squares"),
    "logarithm": UsualAnalysis(
        "ratio of geometric means", _difference_of_means, "is by least squares on the logarithms"
    ),
    "binary": UsualAnalysis(
        "odds ratio",
        _odds_ratio,
        "is from logistic regression, or by Mantel and Haenszel's method in matched sets, in over "
        f"{_MOST_TERMS} strata, and in strata of under {_FEWEST_IN_A_STRATUM} patients on average",
    ),
    "levels": UsualAnalysis(
        "common odds ratio",
        _common_odds_ratio,
        "is that of a better level, from the proportional odds model",
    ),
}
