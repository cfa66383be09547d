"""A trial as it was read, before anything is counted."""

from collections.abc import Hashable
from dataclasses import dataclass

from winratio._base.messages import shown
from winratio._core.moments.design import Design
from winratio._core.tiers.kinds import Tier
from winratio._data.strata import Strata
from winratio._data.table import Column, Table
from winratio._endpoints.base import Component, columns_of
from winratio._fit.plan import Plan


@dataclass(frozen=True, kw_only=True)
class Trial:
    """`table` has just the rows that are analysed, and `plan` the endpoints and arms as read."""

    table: Table
    plan: Plan
    arm_name: Hashable | None
    strata: Strata | None
    design: Design
    components: list[Component]
    # The arms, and then the weights if there are any, with every row of the user's table.
    vectors: list[Column]

    @property
    def tiers(self) -> list[Tier]:
        return [component.tier for component in self.components]

    @property
    def outcome_columns(self) -> list[Hashable]:
        return [name for endpoint in self.plan.endpoints for name in columns_of(endpoint)]

    def arm_in_words(self, stratum_arm: int) -> str:
        arm = "treatment arm" if stratum_arm % 2 == 1 else "control arm"
        if self.strata is None:
            return arm
        return f"{arm} of the stratum {shown(self.strata.labels[stratum_arm // 2])}"
