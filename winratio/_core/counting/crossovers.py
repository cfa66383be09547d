"""Which algorithm counts a block of pairs fastest. They all give the same counts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from winratio._core.tiers.kinds import Intervals, Tier, has_interval_blocks

Algorithm: TypeAlias = Literal["pairwise", "small sets", "interval blocks", "sorting", "bit masks"]


@dataclass
class Crossovers:
    """The sizes at which one algorithm overtakes another, measured with benchmarks/speed.py."""

    # Pairs times tiers, up to which each pair is simply compared. A weighted pair counts thrice.
    # `choose_algorithm` says when that pays for longer.
    pairwise: int = 600_000
    # Patients in the largest stratum, up to which all strata are compared in rounds.
    small_sets: int = 24
    # Mean patients in a stratum, from which each stratum is counted as a block of its own.
    separate_strata: int = 80
    # Pairs for each patient, up to which bit masks beat sorting: with three or more tiers left,
    # the same with weights, and with a general rule or at most two tiers left. For the last,
    # weights count four times.
    bit_masks: int = 3000
    weighted_bit_masks: int = 700
    last_bit_masks: int = 600
    # Rows times columns, up to which the overlap of two tiers needs no wavelet tree.
    overlap: int = 50_000
    # One pass of bit masks gives the ties by cause from so many counts, unless there are more than
    # so many pairs for each patient and count.
    fewest_counts_of_ties: int = 8
    ties_in_one_pass: int = 500


CROSSOVERS = Crossovers()


def choose_algorithm(
    tiers: Sequence[Tier],
    n_rows: int,
    n_columns: int,
    *,
    weighted: bool,
    both_ways: bool = False,
    is_refit: bool = False,
    largest_stratum: float = np.inf,
) -> Algorithm:
    """Choose for `n_rows` patients against `n_columns`, on the `tiers` that are left."""
    n_pairs = n_rows * n_columns
    needs_cutting = any(map(has_interval_blocks, tiers))
    work = n_pairs * len(tiers) * (3 if weighted else 1)
    if both_ways:
        # One comparison counts for both arms. It also spares any cutting into interval blocks.
        work //= 4 if needs_cutting else 2
    if is_refit:
        # It takes over the unchanged tiers, which only this algorithm can.
        work //= 2
    if work <= CROSSOVERS.pairwise:
        return "pairwise"
    if largest_stratum <= CROSSOVERS.small_sets:
        return "small sets"
    if needs_cutting:
        return "interval blocks"
    if not isinstance(tiers[0], Intervals):
        return "bit masks"

    most_for_bit_masks = CROSSOVERS.weighted_bit_masks if weighted else CROSSOVERS.bit_masks
    if len(tiers) <= 2 or not all(isinstance(tier, Intervals) for tier in tiers):
        most_for_bit_masks = CROSSOVERS.last_bit_masks // (4 if weighted else 1)
    pairs_per_patient = n_pairs / (n_rows + n_columns)
    return "bit masks" if pairs_per_patient <= most_for_bit_masks else "sorting"
