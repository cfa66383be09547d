"""Each endpoint's outcome as its usual analysis and its figure take it."""

from typing import Literal, NamedTuple

import numpy as np

from winratio._endpoints.base import Criterion, Profile
from winratio._endpoints.values import Binary, Continuous, Ordinal
from winratio._endpoints.visits import VisitsCriterion

Kind = Literal["time", "recurrences", "score", "logarithm", "binary", "levels"]


class Outcome(NamedTuple):
    """The `profile` of visits is that of the last one, which `title` then names."""

    kind: Kind
    title: str
    profile: Profile
    criterion: Criterion

    def counted_value(self) -> int:
        """Return which of two levels an odds ratio is of: 1 or true, or else the better one."""
        worse = self.profile.levels[0]
        return 0 if isinstance(worse, int | float | np.number | np.bool_) and worse == 1 else 1


def outcome_of(criterion: Criterion) -> Outcome | None:
    """A `Custom` rule and a precomputed matrix have none."""
    endpoint, profile = criterion.endpoint, criterion.profile
    if endpoint is None or profile is None or profile.kind == "none":
        return None
    title = endpoint._title()
    if isinstance(criterion, VisitsCriterion):
        title, profile = list(criterion.values_compared().items())[-1]
    kind: Kind = "logarithm" if getattr(endpoint, "relative", False) else "score"
    if profile.kind == "events":
        kind = "time"
    elif profile.kind == "counts":
        kind = "recurrences"
    elif profile.kind == "levels" or isinstance(endpoint, Ordinal):
        kind = "binary" if isinstance(endpoint, Binary | Continuous) else "levels"
    return Outcome(kind, title, profile, criterion)
