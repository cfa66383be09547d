"""The analysis that was asked for."""

from typing import Any, NamedTuple

from winratio._endpoints.base import Endpoint, as_tuple, in_words
from winratio._inference.measures import USUAL_MEASURES, Measure
from winratio._inference.normal import Inference, infer
from winratio._moments.pooling import Pooled


class Plan(NamedTuple):
    """Fits with equal plans can be pooled."""

    measure: Measure
    method: str
    alternative: str
    endpoints: tuple[Endpoint, ...]
    treatment: Any
    control: Any
    strata: tuple[Any, ...]
    matched: Any
    strata_weights: str | dict[Any, Any]
    weighted: bool
    transform: bool = False
    null: float | None = None
    covariates: tuple[Any, ...] = ()
    propensity: tuple[Any, ...] = ()
    estimand: str = "ate"
    clusters: Any = None
    censoring: str = "gehan"

    @property
    def arms(self) -> list[str]:
        """The treatment and the control in words."""
        return [in_words(as_tuple(label)) for label in (self.treatment, self.control)]

    @property
    def measures(self) -> tuple[Measure, ...]:
        return tuple(dict.fromkeys([*USUAL_MEASURES, self.measure]))

    @property
    def options(self) -> list[str]:
        """The options that bear on the estimate or its variance, as a user writes them."""
        given = {
            "covariates=": self.covariates,
            "propensity=": self.propensity,
            "censoring=": self.censoring != "gehan",
            "sample_weight": self.weighted,
            "clusters=": self.clusters is not None,
            "matched=": self.matched is not None,
        }
        return [option for option, value in given.items() if value]

    @property
    def corrections(self) -> list[str]:
        """The options that move the estimate by way of the patients' terms."""
        return [
            each for each in self.options if each in ("covariates=", "propensity=", "censoring=")
        ]

    def infer(self, measure: Measure, pooled: Pooled, method: str | None = None) -> Inference:
        """`null` is a value of the plan's own measure. The others are tested for no effect."""
        null = self.null if measure == self.measure else None
        return infer(measure, pooled, method or self.method, self.alternative, self.transform, null)
