"""A test with no data as a part of a report: its methods, for the analysis plan."""

from dataclasses import replace
from typing import Any

from sklearn.pipeline import Pipeline

from winratio._analyses.regression.analysis import model_in_words
from winratio._analyses.regression.estimator import REGRESSION_MEASURES, WinRegression
from winratio._base.messages import check_choice, shown
from winratio._base.statements import Statement, in_words, named_arm
from winratio._data.table import is_name
from winratio._endpoints.base import Endpoint, as_tuple, hierarchy_of
from winratio._endpoints.values import Continuous
from winratio._fit.estimators import arguments
from winratio._fit.estimators.base import Estimator
from winratio._fit.summaries.methods import methods_of_plan
from winratio._reporting.document import Document, software


def is_a_test(part: Any) -> bool:
    return is_a_test(part[-1]) if isinstance(part, Pipeline) else isinstance(part, Estimator)


def add_methods_alone(document: Document, test: Any) -> None:
    steps = []
    while isinstance(test, Pipeline):
        steps += [name for name, _ in test.steps[:-1]]
        test = test[-1]
    text = f"The data first pass through the steps {in_words(steps or [''])} of a Pipeline."
    before = [Statement("the data", text)] if steps else []
    own = _of_a_regression(test) if isinstance(test, WinRegression) else _of_two_arms(test)
    document.add_methods([*before, *own, software(None)])


def _of_two_arms(test: Any) -> list[Statement]:
    plan = replace(test._plan(weighted=False), endpoints=_endpoints(test.endpoints))
    arguments.check_plan(plan)
    arms = [
        Statement("the arms", f"The {who} are those of {in_words(map(named_arm, labels))}.")
        for who, given in (("treated", plan.treatment), ("controls", plan.control))
        if (labels := given if isinstance(given, list) else as_tuple(given))
    ]
    return [*arms, *methods_of_plan(plan, hierarchy_of(plan.endpoints))]


def _of_a_regression(test: WinRegression) -> list[Statement]:
    check_choice("measure", test.measure, REGRESSION_MEASURES)
    covariates = arguments.read_names("covariates", test.covariates) or ["the arm"]
    strata = arguments.read_names("strata", test.strata)
    model = model_in_words(REGRESSION_MEASURES[test.measure], covariates, strata)
    return [*hierarchy_of(_endpoints(test.endpoints)).statements(), *model]


def _endpoints(given: Any) -> tuple[Endpoint, ...]:
    are_listed = isinstance(given, list | tuple) and len(given) > 0
    if not (are_listed and all(isinstance(each, Endpoint) or is_name(each) for each in given)):
        raise ValueError(
            f"With no data, a report can state only endpoints that are listed, not {shown(given)}. "
            "List them, or report what fit returns."
        )
    return tuple(each if isinstance(each, Endpoint) else Continuous(each) for each in given)
