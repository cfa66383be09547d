"""Which options a plan asks for, and whether they go together."""

from winratio._fit.option import Option
from winratio._fit.options.clusters import Clustering
from winratio._fit.options.covariates import CovariateAdjustment
from winratio._fit.options.ipcw import Ipcw
from winratio._fit.options.matched import Matched
from winratio._fit.options.peron import Peron
from winratio._fit.options.propensity import Propensity
from winratio._fit.options.sample_weight import SampleWeight
from winratio._fit.plan import Plan

# In the order in which they act: on the weights, on the influence values, and on the units.
OPTIONS: tuple[type[Option], ...] = (
    SampleWeight,
    Propensity,
    Ipcw,
    Peron,
    CovariateAdjustment,
    Clustering,
    Matched,
)


def chosen_options(plan: Plan) -> list[type[Option]]:
    return [option for option in OPTIONS if option.is_chosen(plan)]


def check_options(plan: Plan) -> None:
    for option in OPTIONS:
        option.check(plan)
    chosen = chosen_options(plan)
    for option in chosen:
        for other, reason in option.conflicts.items():
            if other in chosen:
                raise ValueError(
                    f"{option.argument} and {other.argument} cannot be combined: {reason}."
                )
    if plan.method not in ("permutation", "dong"):
        return
    permutes = plan.method == "permutation"
    refused = [each.argument for each in chosen if not (permutes and each.allows_permutation)]
    if plan.null not in (None, plan.measure.null):
        refused.append("null=")
    if refused:
        raise ValueError(
            f"method={plan.method!r} takes no {refused[0]}: it tests that the plain arms are "
            "alike. Use one of 'bootstrap', 'u-statistic'."
        )
