"""Cut the pairs into blocks on which a general rule, such as recurrent events, is intervals."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from winratio._core.counting.crossovers import choose_algorithm
from winratio._core.tiers.kinds import Tier, has_interval_blocks, take


class CutBlock(NamedTuple):
    """A block's `tiers` number its rows from 0, and its columns after them."""

    # The ascending places of those rows and columns, in the block that was cut.
    places: np.ndarray
    n_rows: int
    tiers: list[Tier]
    # For each tier, the tier of the hierarchy that it stands for.
    origins: list[int]

    @property
    def shape(self) -> tuple[int, int]:
        return self.n_rows, len(self.places) - self.n_rows


def cut(
    tiers: Sequence[Tier], rows: np.ndarray, columns: np.ndarray, *, both_ways: bool
) -> Iterator[CutBlock]:
    """Yield blocks that are not worth cutting further. They hold each pair at most once."""
    patients = np.append(rows, columns)
    renumbered = [take(tier, patients) for tier in tiers]
    stack = [CutBlock(np.arange(len(patients)), len(rows), renumbered, list(range(len(tiers))))]
    while stack:
        block = stack.pop()
        algorithm = choose_algorithm(block.tiers, *block.shape, weighted=False, both_ways=both_ways)
        if algorithm == "interval blocks":
            stack += _cut_first_general_rule(block)
        else:
            yield block


def _cut_first_general_rule(block: CutBlock) -> Iterator[CutBlock]:
    places, n_rows, tiers, origins = block
    t = [has_interval_blocks(tier) for tier in tiers].index(True)
    general: Any = tiers[t]
    parts = general.rule.interval_blocks(general.patients[:n_rows], general.patients[n_rows:])
    for i, j, simpler_tiers in parts:
        has_tiers = bool(simpler_tiers) or len(tiers) > 1
        if len(i) and len(j) and has_tiers:
            patients = np.append(i, n_rows + j)
            before = [take(tier, patients) for tier in tiers[:t]]
            after = [take(tier, patients) for tier in tiers[t + 1 :]]
            new_origins = origins[:t] + [origins[t]] * len(simpler_tiers) + origins[t + 1 :]
            yield CutBlock(places[patients], len(i), before + simpler_tiers + after, new_origins)
