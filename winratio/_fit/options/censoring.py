"""What the two corrections for censoring share."""

from dataclasses import dataclass

from winratio._base.messages import check_choice, listed
from winratio._endpoints.base import Criterion, columns_of
from winratio._fit.option import Option
from winratio._fit.plan import Plan, Trial
from winratio._fit.units import AdjustedPatients

UNWEIGHTED_CURVES = "Péron's curves would be those of the unweighted arms. Use censoring='ipcw'"


@dataclass(frozen=True, kw_only=True)
class Censoring(Option):
    argument = "censoring="
    reads_outcomes = True
    units = AdjustedPatients
    heading = "Censoring"

    @classmethod
    def check(cls, plan: Plan) -> None:
        check_choice("censoring", plan.censoring, ("gehan", "ipcw", "peron"))


def refuse_missing(trial: Trial, criterion: Criterion) -> None:
    if criterion.endpoint is None or not criterion.missing.any():
        return
    columns = columns_of(criterion.endpoint)
    row = trial.table.column(columns[0]).row(int(criterion.missing.argmax()))
    raise ValueError(
        f"censoring={trial.plan.censoring!r} needs every time and status in {listed(columns)}, but "
        f"one is missing at {row}. Censor that patient at the last contact, which may be time 0."
    )
