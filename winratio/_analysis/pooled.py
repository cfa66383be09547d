"""One analysis of several imputed data sets, which reports as a single analysis does."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from winratio._analysis.analysis import Analysis
from winratio._caching import cached_property
from winratio._inference import rubin
from winratio._inference.measures import Measure
from winratio._inference.normal import Heterogeneity, Inference, heterogeneity
from winratio._messages import Message, counted, once_each, shown, warn


def _of_first(name: str) -> Any:
    return property(lambda self: getattr(self.parts[0], name))


def _mean(name: str) -> Any:
    return property(lambda self: np.mean([getattr(each, name) for each in self.parts], axis=0))


@dataclass(frozen=True)
class PooledAnalysis:
    """Counts and shares are means over the `parts`, and estimates follow Rubin's rules."""

    parts: tuple[Analysis, ...]

    plan = _of_first("plan")
    design = _of_first("design")
    components = _of_first("components")
    tier_names = _of_first("tier_names")
    arm_name = _of_first("arm_name")
    options = _of_first("options")
    units = _of_first("units")
    strata = _of_first("strata")
    tier_totals = _mean("tier_totals")
    stratum_totals = _mean("stratum_totals")
    shares = _mean("shares")
    lacking = _mean("lacking")
    share_lacking = _mean("share_lacking")

    @property
    def kind_of_shares(self) -> str | None:
        return next((each.kind_of_shares for each in self.parts if each.kind_of_shares), None)

    @property
    def notes(self) -> tuple[str, ...]:
        return merged_notes([each.notes for each in self.parts])

    @property
    def inference(self) -> Inference:
        return self.infer(self.plan.measure)

    @property
    def to_compare(self) -> Inference:
        return self._pool(lambda each: [each.to_compare])[0]

    @property
    def unadjusted(self) -> Inference:
        return self._pool(lambda each: [each.unadjusted])[0]

    def infer(self, measure: Measure) -> Inference:
        return self._pool(lambda each: [each.infer(measure)])[0]

    @cached_property
    def by_tier(self) -> list[Inference]:
        return self._pool(lambda each: each.by_tier)

    @cached_property
    def by_stratum(self) -> list[Inference]:
        return self._pool(lambda each: each.by_stratum)

    @cached_property
    def strata_to_compare(self) -> list[Inference]:
        return self._pool(lambda each: each.strata_to_compare)

    @property
    def heterogeneity(self) -> Heterogeneity:
        return heterogeneity(self.strata_to_compare)

    def _pool(self, fits: Callable[[Analysis], Sequence[Inference]]) -> list[Inference]:
        columns = zip(*map(fits, self.parts), strict=False)
        return [rubin.pool(column, self.plan.alternative)[0] for column in columns]


AnyAnalysis = Analysis | PooledAnalysis


def merged_notes(of_tables: Sequence[Sequence[str]]) -> tuple[str, ...]:
    messages = [[Message(text, "note") for text in texts] for texts in of_tables]
    return tuple(message.text for message in once_each(messages, "tables"))


def warn_of_an_unimputed_table(tier_names: list[str], n_missing: list[list[int]]) -> None:
    """A long export of imputations often holds the original data too, as number 0.

    `n_missing` is by [table, tier].
    """
    for name, of_tables in zip(tier_names, zip(*n_missing, strict=False), strict=False):
        gaps = list(of_tables)
        place = int(np.argmax(gaps))
        most = gaps.pop(place)
        # Imputing an earlier endpoint may move a few values, but then it does so in every table.
        if most > max(gaps) and (most >= 2 * max(gaps) or min(gaps) == max(gaps)):
            warn(
                f"The table at position {place} has {counted(most, 'missing value')} in "
                f"{shown(name)}, and no other has more than {max(gaps):,}. If it is the table "
                "before imputation, leave it out."
            )
            return


def has_strata_table(analysis: AnyAnalysis) -> bool:
    """Matched sets have none, and nor do imputations that differ in their strata."""
    labels = [each.strata.labels for each in analysis.parts if each.strata is not None]
    return bool(analysis.plan.strata) and all(each.equals(labels[0]) for each in labels)
