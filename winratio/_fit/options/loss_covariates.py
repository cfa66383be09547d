"""Read `censoring_covariates=`: baseline columns, and events on which being lost may depend."""

from collections.abc import Hashable, Sequence

import numpy as np

from winratio._base.messages import listed, record, shown
from winratio._core.influence.collinearity import centred
from winratio._data import decimals
from winratio._endpoints.base import Endpoint, columns_of
from winratio._endpoints.timed import Timed, TimedComponent
from winratio._fit.options.baseline import informative, read_baseline
from winratio._fit.options.loss_model import LossCovariate
from winratio._fit.trial import Trial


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
    read = read_baseline(trial.table, list(map(trial.table.column, names)), trial.components)
    x, kept = informative(read, design, "the model of loss")
    spreads = dict(zip(read.names, centred(read.matrix, design.strata).std(axis=0), strict=True))
    always = np.full(len(x), -1)
    return [
        LossCovariate(name, values, always, spreads[name])
        for name, values in zip(kept, x.T, strict=True)
    ]


def read_event(trial: Trial, endpoint: Timed, first: TimedComponent) -> TimedComponent:
    if endpoint.origin != first.endpoint.origin:
        raise ValueError(
            f"In censoring_covariates, {shown(endpoint)} must be on the clock of the first "
            f"endpoint. Give it origin={shown(first.endpoint.origin)}."
        )
    component = endpoint._compare(trial.table)
    if component.missing.any():
        columns = columns_of(endpoint)
        row = trial.table.column(columns[0]).row(int(component.missing.argmax()))
        raise ValueError(
            f"censoring_covariates needs every patient's events in {listed(columns)}, but they are "
            f"missing at {row}. Record no event for that patient, up to the last contact."
        )
    return component


def after_the_first_event(
    component: TimedComponent, first: TimedComponent, ranks: np.ndarray
) -> LossCovariate:
    """`ranks` are those of the `first` endpoint's times, among which the events are placed."""
    times, size = component.first_events(), len(ranks)
    has_event = np.isfinite(times) & ~component.missing
    order = ranks.argsort()
    together = decimals.ranks(np.append(first.timing.ends.astype(float)[order], times[has_event]))
    n_not_later = together[:size].searchsorted(together[size:], "right")
    since = np.full(size, ranks.max() + 1)
    since[has_event] = np.append(-1, ranks[order])[n_not_later]
    return LossCovariate(component.name, np.ones(size), since)


def others_that_the_test_reads(
    trial: Trial, first: TimedComponent, ranks: np.ndarray
) -> tuple[LossCovariate, ...]:
    """Return the later endpoints' events, and the test's covariates, that are not in the model."""
    plan, given = trial.plan, trial.plan.censoring_covariates
    later = [each for each in trial.components[1:] if isinstance(each, TimedComponent)]
    events = [after_the_first_event(e, first, ranks) for e in later if e.endpoint not in given]
    names = [name for name in plan.covariates + plan.propensity if name not in given]
    with record(quiet=True):  # Their own option says what there is to say of them.
        return (*events, *baseline_columns(trial, names))
