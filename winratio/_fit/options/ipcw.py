"""`censoring="ipcw"`: inverse-probability-of-censoring weights, for the estimate at a horizon.

A patient who is censored on the first endpoint before the horizon is lost, and has the weight 0.
Any other has 1 / G, where G is the chance of staying so long under that arm's `loss_model`.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self, cast

import numpy as np

from winratio._base import sources, wording
from winratio._base.messages import UndefinedStatisticError, counted, listed, record, shown, warn
from winratio._base.parallel import Workers
from winratio._base.statements import ADVICE, Statement, for_reader, in_words, named
from winratio._core.inference.normal import tail_probability
from winratio._core.inference.type_one_error import MOST_BIAS
from winratio._core.influence.collinearity import centred
from winratio._core.influence.influence_values import from_counts
from winratio._core.moments.design import Design
from winratio._data import decimals
from winratio._data.clock import is_after
from winratio._endpoints.base import Criterion, Endpoint, columns_of, timed
from winratio._endpoints.time_to_event import TimeToEvent
from winratio._endpoints.timed import Timed, columns_with_origins
from winratio._fit.options.baseline import informative, read_baseline
from winratio._fit.options.censoring import Censoring, refuse_missing
from winratio._fit.options.loss_model import FollowUp, LossCovariate, LossModel
from winratio._fit.options.matched import NOT_BETWEEN_PATIENTS, Matched
from winratio._fit.plan import Plan, Trial
from winratio._fit.units import Units, with_influence

# As a share of the horizon.
_SLACK = 0.05
_ARMS = ("treated", "controls")
_BEYOND_CHANCE = 0.001
_FEWEST_LOST_TO_TEST = 5
# A weight is extreme if it stands for this many patients, and for this share of the arm.
_LARGE_WEIGHT, _LARGE_SHARE = 10, 0.05
# The weights may miss the size of their arm by this share.
_UNCOVERED = 0.1
# Censoring that IPCW does not correct is no cause for a warning in fewer of the patients.
_FEW_PATIENTS = 0.05


@dataclass(frozen=True, kw_only=True)
class Ipcw(Censoring):
    weights: np.ndarray
    # Those of the treated and of the controls.
    models: tuple[LossModel, ...]
    # What the test knows of, and the models leave out.
    left_out: tuple[LossCovariate, ...]

    conflicts: ClassVar = {Matched: NOT_BETWEEN_PATIENTS}
    weights_patients = True
    makes_shares = "corrected"

    @classmethod
    def is_chosen(cls, plan: Plan) -> bool:
        return plan.censoring == "ipcw"

    @classmethod
    def check(cls, plan: Plan) -> None:
        super().check(plan)
        check_kinds(plan.censoring_covariates)
        if plan.censoring_covariates and not cls.is_chosen(plan):
            raise ValueError(
                "censoring_covariates are those of IPCW's model of dropout. Pass censoring='ipcw' "
                "too, or leave them out."
            )

    @classmethod
    def columns(cls, plan: Plan) -> tuple[Hashable, ...]:
        return tuple(columns_with_origins(plan.censoring_covariates))

    @classmethod
    def statements(cls, plan: Plan) -> list[Statement]:
        within = " in each stratum" if plan.strata else ""
        model, given = f"Kaplan-Meier curve of dropout{within}", ""
        cited = [sources.DONG_2020]
        if plan.censoring_covariates:
            names = in_words(
                f"whether there has been an event of {each._named_title()}"
                if isinstance(each, Endpoint)
                else named(each)
                for each in plan.censoring_covariates
            )
            model = f"weakly penalised Cox model of dropout on {names}"
            model += ", with a baseline hazard for each stratum" if plan.strata else ""
            given = " and given those covariates"
            cited += [sources.COX_1972, sources.ROBINS_2000]
        method = (
            "The estimate is of what would have been seen had everyone been followed to the "
            "horizon. Patients who are censored before it on the first endpoint get no weight, and "
            "the others get inverse probability of censoring weights (IPCW) from each arm's "
            f"{model}."
        )
        assumption = (
            f"This assumes that within an arm{given}, dropout is unrelated to the outcomes."
        )
        if plan.propensity or plan.weighted:
            assumption += " That model has no weights, and the two kinds of weight multiply."
        return [for_reader("IPCW", method, *cited), for_reader("IPCW", assumption)]

    @classmethod
    def read(cls, trial: Trial) -> Self:
        first, design = _first_endpoint(trial), trial.design
        lost, ranks = first.timing.lost(), first.timing.ranks()
        _refuse_short_follow_up(trial, first.timing.ends, ranks, lost)

        given = trial.plan.censoring_covariates
        endpoints = [each for each in given if isinstance(each, Timed)]
        events = [read_event(trial, each, first) for each in endpoints]
        names = [each for each in given if each not in endpoints]
        covariates = baseline_columns(trial, names)
        covariates += [after_the_first_event(each, first, ranks) for each in events]
        weights, models = np.zeros(len(lost)), []
        for arm in map(np.flatnonzero, (design.treated, ~design.treated)):
            follow_up = FollowUp(arm, ranks[arm], lost[arm], design.strata[arm])
            models.append(LossModel.fitted(follow_up, covariates))
            weights[arm] = np.exp(np.where(lost[arm], -np.inf, models[-1].log_weights()))
        _refuse_an_arm_of_no_weight(trial, weights)
        left_out = others_that_the_test_reads(trial, first, ranks)
        return cls(weights=weights, models=tuple(models), left_out=left_out)

    def relabelled(self, trial: Trial) -> Self:
        return self.read(trial)

    def weigh(self, design: Design) -> Design:
        earlier = 1 if design.patient_weights is None else design.patient_weights
        return design.weighted(earlier * self.weights)

    def adjust(self, units: Units, workers: Workers) -> Units:
        design, influence = units.design, units.patient_influence()
        shape = influence.own.shape
        plain = influence.own.reshape(-1, shape[-1])
        own, through_beta = plain.copy(), np.zeros(plain.shape)
        for model in self.models:
            arm = model.arm.patients
            of_arm = plain.take(arm, axis=1)
            own[:, arm] = of_arm + model.through_the_baseline(of_arm)
            if model.derivatives is not None:
                pooled = of_arm * design.strata_weights[design.strata[arm]]
                through_beta[:, arm] = model.through_the_coefficients(pooled)
        shared = influence.shared
        if through_beta.any():
            shared = through_beta.reshape(shape) + (0 if shared is None else shared)
        adjusted = replace(influence, own=own.reshape(shape), shared=shared)
        return with_influence(units, adjusted, self.argument)

    def validity_warning(self, plan: Plan, units: Units) -> str | None:
        return self._extreme_weights(plan) or self._loss_that_is_not_modelled(plan, units)

    def _extreme_weights(self, plan: Plan) -> str | None:
        """An arm's weights add up to its size, unless some who were lost have nobody like them."""
        for model, arm in zip(self.models, _ARMS, strict=True):
            weights = self.weights[model.arm.patients]
            is_extreme = weights.max() > max(_LARGE_WEIGHT, _LARGE_SHARE * len(weights))
            if plan.censoring_covariates and (is_extreme or abs(weights.mean() - 1) > _UNCOVERED):
                return (
                    f"Some {arm} were all but certain to be lost, and few like them stayed: the "
                    f"largest weight is {weights.max():,.1f}, and the weights add up to "
                    f"{weights.sum():,.0f} for {len(weights):,} patients. The estimate may be "
                    f"biased, and its interval too short. {ADVICE}Use an earlier horizon."
                )
        return None

    def _loss_that_is_not_modelled(self, plan: Plan, units: Units) -> str | None:
        """Warn where dropout goes with something left out, which would move the result."""
        groups = np.arange(len(self.weights)) if units.groups is None else units.groups
        models = [each for each in self.models if each.arm.lost.sum() >= _FEWEST_LOST_TO_TEST]
        for added in self.left_out if models else ():
            tests = [model.test_of(added, groups[model.arm.patients]) for model in models]
            z, model = max(zip((z for z, _ in tests), models, strict=True), key=lambda t: abs(t[0]))
            pvalue = tail_probability(z, "two-sided")
            if pvalue > _BEYOND_CHANCE:
                continue
            of_wins, of_losses = units.influence()
            influence = from_counts(units.counts).over_strata(units.design).sum(axis=0)
            net = influence[0] - influence[1]
            shift = sum(
                net[each.arm.patients] @ change
                for each, (_, change) in zip(models, tests, strict=True)
            )
            in_std_errors = abs(shift) / np.linalg.norm(of_wins - of_losses)
            if in_std_errors > MOST_BIAS:
                what = "an earlier event of " if (added.since >= 0).any() else ""
                return (
                    f"Among the {_ARMS[model is not self.models[0]]}, dropout goes with "
                    f"{what}{shown(added.name)} (log-rank p = {wording.pvalue(pvalue)}). IPCW "
                    "assumes that it does not, so the estimate may be biased by about "
                    f"{in_std_errors:.1f} standard errors. {ADVICE}List that "
                    f"{'endpoint' if what else 'column'} in censoring_covariates=."
                )
        return None

    def remedy(self, plan: Plan, units: Units) -> str | None:
        if units.design.weighted(self.weights).share_kept_by_weights > 0.7:
            return None
        return "A few large weights stand for the lost. Use an earlier horizon."

    def findings(self, plan: Plan) -> str:
        kept = self.weights[self.weights > 0]
        texts = [f"The weights run from {kept.min():.2f} to {kept.max():.2f}."]
        for model, arm in zip(self.models, _ARMS, strict=True) if plan.censoring_covariates else ():
            ratios = [
                f"{_hazard_ratio(np.exp(beta / each.unit))} for {named(each.name)}"
                for each, beta in zip(model.covariates, model.beta, strict=True)
            ]
            text = f"Of the {arm}, {model.arm.lost.sum():,} were lost"
            if model.derivatives is None:
                texts.append(f"{text}, and no covariate is used.")
            else:
                texts.append(f"{text}, with hazard ratios of {in_words(ratios)}.")
        return " ".join(texts)

    def notes(self, plan: Plan) -> list[str]:
        if not (plan.strata and plan.censoring_covariates):
            return []
        return ["A stratum's own interval takes the hazard ratios of dropout as fixed."]


def _hazard_ratio(value: float) -> str:
    return wording.number(value, wording.decimals([value], [1], 2))


def _first_endpoint(trial: Trial) -> Criterion:
    """Check that the hierarchy suits IPCW, and return the endpoint on which patients are lost."""
    first, *later = trial.criteria
    if not isinstance(first.endpoint, TimeToEvent) or first.endpoint.horizon is None:
        raise ValueError(
            "censoring='ipcw' estimates the effect at a fixed time, so the first endpoint must "
            f"be a terminal TimeToEvent with horizon=, and {shown(first.name)} is not."
        )
    refuse_missing(trial, first)
    lost = first.timing.lost()
    for rule, members in (each for criterion in later for each in criterion.rules()):
        if not rule.outcome.is_timed:
            continue
        if rule.timing.horizon != first.timing.horizon:
            raise ValueError(
                "With censoring='ipcw' all time endpoints share one horizon. Give "
                f"{shown(rule.name)} the first endpoint's, horizon={first.endpoint.horizon!r}."
            )
        _check_later_endpoint(rule, first, lost, members)
    return first


def _refuse_an_arm_of_no_weight(trial: Trial, weights: np.ndarray) -> None:
    design = trial.design
    if design.patient_weights is None:
        return
    totals = np.bincount(design.stratum_arms, weights * design.patient_weights)
    if not totals.all():
        raise UndefinedStatisticError(
            f"In the {trial.arm_in_words(int(totals.argmin()))}, everyone who has a weight is lost "
            "before the horizon. Use an earlier horizon."
        )


def _check_later_endpoint(
    later: Criterion, first: Criterion, lost: np.ndarray, rows: np.ndarray
) -> None:
    """`rows` marks the patients that the later endpoint has read."""
    censored = later.timing.lost() & ~later.missing & ~lost[rows]
    own_ends, first_ends = later.timing.ends[censored], first.timing.ends[rows][censored]
    uncorrected = is_after(first_ends, own_ends)
    if _could_matter(first_ends[uncorrected] - own_ends[uncorrected], first):
        warn(
            "uncorrected-censoring",
            f"{shown(later.name)} is censored before {shown(first.name)} for "
            f"{counted(uncorrected.sum(), 'patient')}. IPCW corrects only for the first "
            "endpoint's censoring, so their pairs still depend on follow-up.",
            about=later.name,
        )
    # The study may end some days after a death, and that shows no follow-up.
    lost_later = own_ends - first_ends > _SLACK * (first.timing.horizon or 0)
    if _could_matter(first.timing.horizon - own_ends[lost_later], first):
        warn(
            "not-terminal",
            f"{shown(first.name)} is not terminal: {counted(lost_later.sum(), 'patient')} had its "
            f"event, and were then followed for {shown(later.name)} and lost before the horizon. "
            "IPCW does not correct for that, so the estimate is biased where the arms lose "
            f"patients unequally. {ADVICE}Put a terminal event such as death first, or use "
            "censoring='gehan' with RecurrentEvents(by='shared').",
            about=later.name,
        )


def _could_matter(unseen: np.ndarray, first: Criterion) -> bool:
    """`unseen` has the time that each of some patients lacks. At worst, it would all go one way."""
    size = len(first.missing)
    share = float(unseen.sum()) / (first.timing.horizon or np.inf) / size
    # A win difference has a standard error of about one over the root of the size.
    return len(unseen) >= _FEW_PATIENTS * size and share > MOST_BIAS / np.sqrt(size)


def _refuse_short_follow_up(
    trial: Trial, ends: np.ndarray, x: np.ndarray, lost: np.ndarray
) -> None:
    """Refuse an arm whose last patient is lost, since nobody can be weighted up in their place."""
    stratum_arms = trial.design.stratum_arms
    last = np.zeros(stratum_arms.max() + 1, int)
    np.maximum.at(last, stratum_arms, x)
    stranded = np.flatnonzero(lost & (x == last[stratum_arms]))
    if len(stranded) == 0:
        return
    patient = stranded[x[stranded].argmin()]
    raise UndefinedStatisticError(
        f"Follow-up in the {trial.arm_in_words(stratum_arms[patient])} ends before the horizon, so "
        "IPCW has nobody to weight up. The latest horizon that works is "
        f"{float(ends[patient]):.15g}."
    )


def check_kinds(given: Sequence[Hashable]) -> None:
    for each in given:
        if isinstance(each, Endpoint) and not isinstance(each, Timed):
            raise TypeError(
                "censoring_covariates takes the names of baseline columns, and TimeToEvent or "
                f"RecurrentEvents objects, not {shown(each)}. Name a baseline score by its column."
            )


def baseline_columns(trial: Trial, names: Sequence[Hashable]) -> list[LossCovariate]:
    if not names:
        return []
    design = trial.design
    read = read_baseline(trial.table, list(map(trial.table.column, names)), trial.criteria)
    x, kept = informative(read, design, "the model of dropout")
    spreads = dict(zip(read.names, centred(read.matrix, design.strata).std(axis=0), strict=True))
    always = np.full(len(x), -1)
    return [
        LossCovariate(name, values, always, spreads[name])
        for name, values in zip(kept, x.T, strict=True)
    ]


def read_event(trial: Trial, endpoint: Timed, first: Criterion) -> Criterion:
    origin = cast(Timed, first.endpoint).origin
    if endpoint.origin != origin:
        raise ValueError(
            f"In censoring_covariates, {shown(endpoint)} must be on the clock of the first "
            f"endpoint. Give it origin={shown(origin)}."
        )
    criterion = endpoint._compare(trial.table)
    if criterion.missing.any():
        columns = columns_of(endpoint)
        row = trial.table.column(columns[0]).row(int(criterion.missing.argmax()))
        raise ValueError(
            f"censoring_covariates needs every patient's events in {listed(columns)}, but they are "
            f"missing at {row}. Record no event for that patient, up to the last contact."
        )
    return criterion


def after_the_first_event(
    criterion: Criterion, first: Criterion, ranks: np.ndarray
) -> LossCovariate:
    """`ranks` are those of the `first` endpoint's times, among which the events are placed."""
    times, size = criterion.timing.first_events(), len(ranks)
    has_event = np.isfinite(times) & ~criterion.missing
    order = ranks.argsort()
    together = decimals.ranks(np.append(first.timing.ends.astype(float)[order], times[has_event]))
    n_not_later = together[:size].searchsorted(together[size:], "right")
    since = np.full(size, ranks.max() + 1)
    since[has_event] = np.append(-1, ranks[order])[n_not_later]
    return LossCovariate(criterion.name, np.ones(size), since)


def others_that_the_test_reads(
    trial: Trial, first: Criterion, ranks: np.ndarray
) -> tuple[LossCovariate, ...]:
    """Return the later endpoints' events, and the test's covariates, that are not in the model."""
    plan, given = trial.plan, trial.plan.censoring_covariates
    later = timed(trial.criteria[1:])
    events = [after_the_first_event(e, first, ranks) for e in later if e.endpoint not in given]
    names = [name for name in plan.covariates + plan.propensity if name not in given]
    with record(quiet=True):  # Their own option says what there is to say of them.
        return (*events, *baseline_columns(trial, names))
