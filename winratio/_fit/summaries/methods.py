"""A fit's methods: what its plan, endpoints, options and units state, in the order of a paper."""

import numpy as np

from winratio._base import sources
from winratio._base.statements import Statement, for_reader, in_words, named_group
from winratio._endpoints.base import Hierarchy, as_tuple
from winratio._fit import provenance
from winratio._fit.analysis import Fit
from winratio._fit.deaths import terminal_statement
from winratio._fit.options.combinations import chosen_options
from winratio._fit.plan import Plan
from winratio._fit.units import Units


def methods_of_plan(plan: Plan, hierarchy: Hierarchy) -> list[Statement]:
    """Return what holds whatever the data."""
    return [
        hierarchy.for_reader(),
        *hierarchy.statements(),
        plan.comparison(),
        *plan.groups(),
        *pooling(plan),
        plan.measure.statement(),
        *(each for option in chosen_options(plan) for each in option.statements(plan)),
        variance(plan),
        *plan.interval_and_test(),
    ]


def methods_of(fit: Fit) -> list[Statement]:
    found = [
        arms(fit.plan, fit.arm_name),
        *methods_of_plan(fit.plan, fit.hierarchy),
        *terminal_statement(fit.parts[0].terminal, fit.parts[0].criteria),
        *fit.imputed_tables.for_reader(),
        *fit.imputed_tables.statements(),
    ]
    if len(fit.parts) > 1 and np.isfinite(fit.parts[0].inference.df):
        text = "Its degrees of freedom are limited by those of the complete data."
        found.append(Statement(provenance.TOPIC, text, (sources.BARNARD_1999,)))
    return found


def arms(plan: Plan, column: object) -> Statement:
    treatment, control = (
        in_words((named_group(column, each) for each in as_tuple(labels)), "or")
        for labels in (plan.treatment, plan.control)
    )
    return for_reader("the arms", f"The treatment is {treatment}, and the control is {control}.")


def pooling(plan: Plan) -> list[Statement]:
    """An option may weight the strata in its own way."""
    own = [each for option in chosen_options(plan) for each in option.pooling(plan)]
    return own or plan.pooling()


def variance(plan: Plan) -> Statement:
    """The last option that changes the units has the last word."""
    kinds: list[type[Units]] = [Units]
    kinds += [option.units for option in chosen_options(plan) if option.units]
    return kinds[-1].variance_statement(plan)


def degrees_of_freedom(fit: Fit) -> list[str]:
    df = fit.inference.df
    return [f"Student's t has {df:,.1f} degrees of freedom."] if df < 1e6 else []
