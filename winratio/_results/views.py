"""What planning and the figures need of results, beyond their public attributes."""

from typing import Any, NamedTuple

from winratio._inference.normal import Inference
from winratio._results.results import WinResults


class Pilot(NamedTuple):
    inference: Inference
    alternative: str
    n_patients: int


def as_pilot(results: Any) -> Pilot:
    if not isinstance(results, WinResults):
        raise TypeError(
            f"results must be what a test's fit returns, not a {type(results).__name__}."
        )
    size = results.n_treatment + results.n_control
    return Pilot(results._inference, results._analysis.plan.alternative, size)
