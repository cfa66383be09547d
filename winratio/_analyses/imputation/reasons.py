"""`strategy=` and `reason=`: which strategy each patient has."""

from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from winratio._base.messages import check_choice, listed
from winratio._data.equality import label_key
from winratio._data.labels import Labels, read_labels
from winratio._data.table import Column
from winratio._fit.provenance import BY_REASON, DrawnFor

AT_RANDOM = "missing-at-random"
COPY_REFERENCE = "copy-reference"
COPY_INCREMENTS = "copy-increments"
_STRATEGIES = (COPY_REFERENCE, "jump-to-reference", COPY_INCREMENTS, AT_RANDOM)


class Strategies(NamedTuple):
    """`name` is the one strategy of all, or BY_REASON. The arrays run over the patients."""

    name: str
    of_patients: np.ndarray
    reasons: np.ndarray

    @property
    def follow_one_score(self) -> bool:
        """Whether what is drawn depends on which visit was a patient's last."""
        if self.name == BY_REASON:
            return bool((self.of_patients != AT_RANDOM).any())
        return self.name not in (AT_RANDOM, COPY_REFERENCE)


def read_strategies(
    strategy: Any, reason: Column | None, reference: Hashable, is_drawn: np.ndarray
) -> Strategies:
    if isinstance(strategy, Mapping) != (reason is not None):
        raise ValueError(
            "reason= names the column of why each patient stopped, and strategy= then maps each "
            "reason to its strategy. Give both, or neither."
        )
    chosen = list(strategy.values()) if reason is not None else [strategy]
    for each in chosen:
        check_choice("strategy", each, _STRATEGIES)
        is_the_default = each == COPY_REFERENCE and reason is None
        if reference is None and each != AT_RANDOM and not is_the_default:
            raise ValueError(f"strategy={each!r} needs a reference arm. Name it as reference=.")
    if reference is not None and strategy == AT_RANDOM:
        raise ValueError(f"strategy={AT_RANDOM!r} draws from no reference arm. Drop reference=.")
    size = is_drawn.shape[1]
    if reason is None:
        name = AT_RANDOM if reference is None else strategy
        return Strategies(name, np.full(size, name, object), np.full(size, "", object))

    labels, by_key = read_labels(reason), {label_key(key): own for key, own in strategy.items()}
    if None in by_key or len(by_key) < len(strategy):
        raise ValueError(
            f"strategy lists a reason twice, or a blank one: {listed(strategy, 20)}. "
            "List each once. A blank reason is missing at random."
        )
    reason.refuse(
        ~labels.missing & ~labels.among(by_key) & is_drawn.any(axis=0),
        f"is a reason that strategy does not list ({listed(strategy, 20)})",
        f"Add it, with {AT_RANDOM!r} if the patient would have gone on like the others.",
    )
    of_patients = labels.per_row([by_key.get(key, AT_RANDOM) for key in labels.keys], AT_RANDOM)
    return Strategies(BY_REASON, of_patients, labels.per_row(list(map(str, labels.names)), ""))


def count_draws(
    strategies: Strategies, arms: Labels, reference: Any, is_drawn: np.ndarray, is_seen: np.ndarray
) -> list[DrawnFor]:
    """The reference arm's values, and gaps before a last visit, are missing at random."""
    has_left = is_seen[::-1].cumsum(axis=0)[::-1] == 0
    counts: Counter[tuple[str, str, str]] = Counter()
    for score, patient in np.argwhere(is_drawn):
        arm = arms.names[arms.codes[patient]]
        departs = has_left[score, patient] and arm != reference
        strategy = strategies.of_patients[patient] if departs else AT_RANDOM
        counts[str(arm), str(strategy), str(strategies.reasons[patient])] += 1
    return [DrawnFor(*key, count) for key, count in sorted(counts.items())]
