"""What the results of one fit and of pooled fits have in common."""

from dataclasses import dataclass

from winratio._inference.normal import ConfidenceInterval, Inference


@dataclass(frozen=True, repr=False, eq=False)
class Estimate:
    _inference: Inference

    @property
    def estimate(self) -> float:
        """The win ratio, win difference or win odds."""
        return self._inference.estimate

    @property
    def std_error(self) -> float:
        """The standard error: of the logarithm for the win ratio and the win odds."""
        return self._inference.std_error

    @property
    def statistic(self) -> float:
        """The test statistic, which is positive when the treatment does better."""
        return self._inference.statistic

    @property
    def pvalue(self) -> float:
        """The p-value, under the estimator's `alternative`."""
        return self._inference.pvalue

    def conf_int(self, alpha: float = 0.05) -> ConfidenceInterval:
        """Return the two-sided 100(1 - alpha)% interval, as a named pair `low` and `high`."""
        return self._inference.conf_int(alpha)

    def __repr__(self) -> str:
        low, high = self.conf_int()
        return (
            f"<{type(self).__name__}: {self._inference.measure.name} {self.estimate:.3f}, "
            f"95% CI {low:.3f} to {high:.3f}, p = {self.pvalue:.2g}>"
        )


def as_row(inference: Inference, alpha: float) -> dict[str, float]:
    """Return the columns that every table of estimates has."""
    return {
        "estimate": inference.estimate,
        "std_error": inference.std_error,
        **inference.conf_int(alpha)._asdict(),
        "statistic": inference.statistic,
        "pvalue": inference.pvalue,
    }


def as_labelled_row(inference: Inference, alpha: float) -> dict[str, float | str]:
    """Add what a plot needs to know of the row."""
    return {**as_row(inference, alpha), "measure": inference.measure.name, "alpha": alpha}
