"""The analysis that was asked for, and the trial as it was read for it."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from winratio._base import sources
from winratio._base.messages import shown
from winratio._base.statements import Statement, all_named, for_reader, in_words
from winratio._core.inference.measures import USUAL_MEASURES, WIN_DIFFERENCE, Measure
from winratio._core.inference.normal import Inference, infer
from winratio._core.moments.design import POOLING_IN_WORDS, Design
from winratio._core.moments.pooling import Totals
from winratio._core.tiers.kinds import Tier
from winratio._data.strata import Strata
from winratio._data.table import Column, Table
from winratio._endpoints.base import Criterion, Endpoint, as_tuple, columns_of

POOLING = "strata"


@dataclass(frozen=True, kw_only=True)
class Plan:
    """An estimator's arguments, once they are checked. Fits with equal plans can be pooled."""

    measure: Measure
    method: str = "bootstrap"
    alternative: str = "two-sided"
    null: float | None = None
    transform: bool = False
    endpoints: tuple[Endpoint, ...] = ()
    treatment: Any = None
    control: Any = None
    strata: tuple[Hashable, ...] = ()
    strata_weights: str | dict[Any, Any] = "mantel-haenszel"
    matched: Hashable | None = None
    weighted: bool = False
    covariates: tuple[Hashable, ...] = ()
    propensity: tuple[Hashable, ...] = ()
    estimand: str = "ate"
    clusters: Hashable | None = None
    censoring: str = "gehan"
    censoring_covariates: tuple[Hashable, ...] = ()

    @property
    def arms(self) -> list[str]:
        """The treatment and the control in words."""
        return [in_words(as_tuple(label)) for label in (self.treatment, self.control)]

    @property
    def measures(self) -> tuple[Measure, ...]:
        return tuple(dict.fromkeys([*USUAL_MEASURES, self.measure]))

    @property
    def group_columns(self) -> tuple[Hashable, ...]:
        """The columns within whose levels pairs form."""
        return self.strata if self.matched is None else (self.matched,)

    @property
    def tested_value(self) -> float:
        return self.measure.null if self.null is None else self.null

    @property
    def sided(self) -> str:
        return "two-sided" if self.alternative == "two-sided" else "one-sided"

    @property
    def is_plain_difference(self) -> bool:
        """Whether the interval is the win difference's own, on its bounded scale."""
        return self.measure == WIN_DIFFERENCE and not self.transform

    @property
    def method_to_compare(self) -> str:
        """The method for Cochran's Q. The permutation variance would assume no effect."""
        return "bootstrap" if self.method in ("permutation", "dong") else self.method

    def infer(self, measure: Measure, totals: Totals, method: str | None = None) -> Inference:
        """`null` is a value of the plan's own measure. The others are tested for no effect."""
        null = self.null if measure == self.measure else None
        return infer(measure, totals, method or self.method, self.alternative, self.transform, null)

    def comparison(self) -> Statement:
        text = (
            "Each treated patient is compared with each control, by generalised pairwise "
            "comparisons."
        )
        return for_reader("the pairs", text, sources.BUYSE_2010)

    def groups(self) -> list[Statement]:
        if not self.group_columns:
            return []
        group = "stratum" if self.strata else "matched set"
        text = f"Pairs are formed in the same {group} of {all_named(self.group_columns)}."
        return [for_reader(POOLING, text)]

    def pooling(self) -> list[Statement]:
        if not self.group_columns:
            return []
        if isinstance(self.strata_weights, str):
            how, cited = POOLING_IN_WORDS[self.strata_weights]
        else:
            each = ", ".join(f"{key}: {weight:g}" for key, weight in self.strata_weights.items())
            how, cited = f"with given weights ({each})", ()
        groups = "strata" if self.strata else "sets"
        return [for_reader(POOLING, f"The {groups} are pooled {how}.", *cited)]

    def interval_and_test(self) -> list[Statement]:
        scale = "its own scale" if self.is_plain_difference else "the logarithm of the win odds"
        if self.measure.is_ratio:
            scale = "its logarithm"
        interval = f"The large-sample interval of the {self.measure.name} is formed on {scale}."
        claim = {"two-sided": "other than", "greater": "above", "less": "below"}[self.alternative]
        test = f"The test is {self.sided}, for a {self.measure.name} {claim} {self.tested_value:g}."
        return [Statement("the interval", interval), for_reader("the test", test)]


@dataclass(frozen=True, kw_only=True)
class Trial:
    """`table` has just the rows that are analysed, and `plan` the endpoints and arms as read."""

    table: Table
    plan: Plan
    arm_name: Hashable | None
    strata: Strata | None
    design: Design
    criteria: list[Criterion]
    # The arms, and then the weights if there are any, with every row of the user's table.
    vectors: list[Column]
    # The checks of the data, and its record, are then those of the fit of all patients.
    is_a_subgroup: bool = False

    @property
    def tiers(self) -> list[Tier]:
        return [criterion.tier for criterion in self.criteria]

    @property
    def outcome_columns(self) -> list[Hashable]:
        return [name for endpoint in self.plan.endpoints for name in columns_of(endpoint)]

    def arm_in_words(self, stratum_arm: int) -> str:
        arm = "treatment arm" if stratum_arm % 2 == 1 else "control arm"
        if self.strata is None:
            return arm
        return f"{arm} of the stratum {shown(self.strata.labels[stratum_arm // 2])}"
