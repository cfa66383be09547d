"""Rewrite a test, written for a trial's own tables, for the table that a scenario simulates.

A scenario has one plain spelling: times are numbers, an event that was not seen is blank, and
follow-up ends in the column `follow_up`. Dates, flags and labels are other spellings of the same
facts, so they change no comparison.
"""

import difflib
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import pandas as pd
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

from winratio._base.messages import note, record, shown, warn
from winratio._base.statements import in_words
from winratio._endpoints.base import Endpoint, columns_of
from winratio._endpoints.values import Continuous
from winratio._fit.estimators.arguments import read_names
from winratio._fit.estimators.two_arm import WinTest
from winratio._fit.refits.pipelines import TestLike, last_step, on_one_worker, through_to_last_step
from winratio.planning._derived_columns import with_derived_columns
from winratio.planning._plain_endpoints import EndpointRewriter, every_endpoint
from winratio.planning._scenario import Scenario

_SAMPLE_SIZE = 200
NOT_INDEPENDENT = (
    "test has clusters= or matched=, but a scenario's patients are independent. Use "
    "simulate_power or sample_size_from_pilot, with a simulator of your own."
)


class PlainTest(NamedTuple):
    """The `test` in the plain spelling, and what only its first spelling could tell."""

    test: TestLike
    is_in_days: bool
    arms: tuple[str, str]
    # The user's own, where they were rewritten.
    endpoints: tuple[Endpoint, ...] = ()


def in_plain_spelling(test: TestLike, scenario: Scenario) -> PlainTest:
    test = on_one_worker(test)
    step = last_step(test)[0]
    arms = _arm_name(step.treatment, "treatment"), _arm_name(step.control, "control")
    step.set_params(treatment=None, control=None)

    if step.censoring_covariates and step.censoring == "ipcw":
        step.set_params(censoring_covariates=None)
        note(
            "plain-dropout",
            "A scenario's dropout depends on nothing, so censoring_covariates= is left out.",
        )
    sample = scenario(_SAMPLE_SIZE, 0)
    with record(quiet=True):
        reaching = through_to_last_step(test, sample.copy(), "arm", None)[1]
    if not isinstance(reaching, pd.DataFrame) or not isinstance(step.endpoints, list | tuple):
        return PlainTest(test, False, arms)

    # What a Pipeline's steps have changed is no longer the scenario's outcome.
    outcomes = {
        name: outcome
        for name, outcome in scenario.outcomes.items()
        if name in reaching and reaching[name].equals(sample[name].reindex(reaching.index))
    }
    own = tuple(each if isinstance(each, Endpoint) else Continuous(each) for each in step.endpoints)
    rewriter = EndpointRewriter(outcomes, list(reaching.columns), step.endpoints)
    step.set_params(endpoints=[rewriter.rewrite(endpoint) for endpoint in step.endpoints])
    _leave_out_what_is_lacking(step, scenario, list(reaching.columns))
    if rewriter.derived:
        derive = FunctionTransformer(with_derived_columns, kw_args={"derived": rewriter.derived})
        test = _before_the_last_step(test, derive)
    return PlainTest(test, rewriter.is_in_days, arms, own)


def _before_the_last_step(test: TestLike, added: FunctionTransformer) -> Pipeline:
    if not isinstance(test, Pipeline):
        return make_pipeline(added, test)
    *earlier, (name, last) = test.steps
    return Pipeline([*earlier, (name, _before_the_last_step(last, added))])


def _leave_out_what_is_lacking(step: WinTest, scenario: Scenario, columns: list[Hashable]) -> None:
    for argument in ("clusters", "matched"):
        if not set(read_names(argument, getattr(step, argument))) <= set(columns):
            raise ValueError(NOT_INDEPENDENT)
    for argument in ("strata", "covariates", "propensity"):
        names = read_names(argument, getattr(step, argument))
        lacking = [name for name in names if name not in columns]
        if not lacking:
            continue
        kept = [name for name in names if name in columns]
        step.set_params(**{argument: kept or None})
        if argument == "strata" and (not kept or isinstance(step.strata_weights, Mapping)):
            step.set_params(strata_weights="mantel-haenszel")
        if argument == "propensity" and not kept:
            step.set_params(estimand="ate")
        note(
            "not-in-scenario",
            f"The scenario has no {in_words(lacking, 'or')}, so that part of {argument}= is left "
            "out. The size takes no credit for what it explains, and pays nothing for its cost.",
        )
        _warn_of_misspellings(argument, lacking, scenario, step)


def _warn_of_misspellings(
    argument: str, lacking: list[Hashable], scenario: Scenario, step: WinTest
) -> None:
    read = {name for each in every_endpoint(step.endpoints) for name in columns_of(each)}
    read |= {name for each in (step.strata, step.covariates) for name in read_names(argument, each)}
    unread = {str(name).casefold(): name for name in scenario.outcomes if name not in read}
    for name in lacking:
        for nearest in difflib.get_close_matches(str(name).casefold(), unread, n=1, cutoff=0.8):
            warn(
                "misspelt-outcome",
                f"{argument} names {shown(name)}, which the scenario lacks, and so it is left out. "
                f"If that is the scenario's {shown(unread[nearest])}, give both one name.",
            )


def _arm_name(label: Any, default: str) -> str:
    if label is None:
        return default
    return in_words(label) if isinstance(label, list | tuple) and label else str(label)
