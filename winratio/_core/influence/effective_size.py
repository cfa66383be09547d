"""The effective sample size behind a variance, in three measures that serve every kind of fit.

The estimate is about Σ c_i r_i, where r_i is a unit's result and c_i its weight, with the sign of
its arm. Suppose that all units draw their results from one distribution. Then `variance_share` is
the share of the true variance that the residuals still show once means have been fitted, and:

    df = variance_share (Σ c²)² / Σ c⁴       skewness = skew(r) Σ c³ / (Σ c²)^(3/2)

These depend on the design and on the outcome's distribution, and hardly on the observed effect.
"""

from typing import Any, NamedTuple

import numpy as np

from winratio._core.moments.design import Design
from winratio._core.moments.pooling import WinCounts


class EffectiveSize(NamedTuple):
    """Each field is a number, or an array with a number for each stratum or coefficient."""

    df: Any
    variance_share: Any
    skewness: Any
    # Rare events widen a win ratio's standard error, and among plain patients that makes its test
    # cautious. With weights or clusters it does not: the error is then scaled by this share.
    decided: float = 1.0


class OutcomeDistribution(NamedTuple):
    """The distribution of the patients' own results."""

    skewness: float
    kurtosis: float
    decided: float
    # The variance of a pair's result beyond what its two patients explain, against a patient's.
    pair_noise: float
    # The shares of the controls and of the treated who are in any decided pair.
    taking_part: np.ndarray


def outcome_distribution(counts: WinCounts) -> OutcomeDistribution:
    design = counts.design
    wins, losses = counts.by_tier().sum(axis=0) / design.n_opponents
    p = design.shares_of_arms()
    net = wins - losses
    deviations = net - np.bincount(design.stratum_arms, p * net)[design.stratum_arms]
    weights = p * design.arm_sizes[design.stratum_arms] / len(p)
    skewness, kurtosis = standard_moments(
        np.where(design.treated, deviations, -deviations), weights
    )
    decided = wins + losses
    ties = 1 - weights @ decided
    arms = design.treated.astype(np.intp)
    taking_part = np.bincount(arms, weights * (decided > 0)) / np.bincount(arms, weights)
    # For levels of equal size this is about right; censoring and missing values only add noise.
    return OutcomeDistribution(
        skewness, kurtosis, 1 - ties, max(1 - 2 * ties, 0), np.maximum(taking_part, 1 / len(p))
    )


def standard_moments(deviations: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """Return the skewness and the kurtosis. The weights add up to 1."""
    squares = deviations * deviations
    variance = weights @ squares
    if variance < 1e-24:
        return 0.0, 1.0
    return weights @ (squares * deviations) / variance**1.5, weights @ squares**2 / variance**2


def of_patients(
    design: Design,
    outcomes: OutcomeDistribution,
    *,
    second_order: bool,
    ties_count: bool,
    is_plain: bool,
    by_stratum: bool,
) -> EffectiveSize:
    """Return the effective size of independent patients.

    The win ratio leaves ties out, so there a patient whose pairs all tie adds nothing.
    """
    p = design.shares_of_arms()
    squares = p * p
    # Sums of powers of the patients' shares, by [arm, stratum].
    P2, P3, P4 = design.sums(squares), design.sums(squares * p), design.sums(squares * squares)
    w = design.strata_weights
    present, decided = np.ones(2), 1.0
    if not ties_count:
        present = outcomes.taking_part
    if not ties_count and not is_plain:
        # Only patients who differ from the rest add to the variance. Their share is about 3 over
        # the kurtosis, which is 1 for a normal outcome.
        present, decided = np.minimum(present, 3 / outcomes.kurtosis), outcomes.decided
    if by_stratum:
        P2, P3, P4 = P2[..., None], P3[..., None], P4[..., None]
        w, present = np.ones(1), present[:, None]

    # Centring an arm of k equal patients leaves 1 - 1/k of its variance.
    left = 1 - (2 * P3 - P2**2) / P2
    of_pairs = outcomes.pair_noise * w**2 * P2[0] * P2[1]
    true = (w**2 * P2).sum(axis=0) + of_pairs
    variance_share = (left * (w**2 * P2 + of_pairs)).sum(axis=0)
    if second_order:
        variance_share += of_pairs * left[0] * left[1]
    variance_share = variance_share.sum(axis=-1) / true.sum(axis=-1)

    of_all = (w**2 * P2).sum(axis=-1)
    by_arm = of_all / present
    variance = by_arm.sum(axis=0)
    variance_share = variance_share * np.maximum(
        1 - (by_arm * (by_arm - of_all)).sum(axis=0) / variance, 0
    )
    fourth = ((w**4 * P4).sum(axis=-1) / present**3).sum(axis=0)
    controls, treated = (w**3 * P3).sum(axis=-1)
    skewness = outcomes.skewness * (treated - controls) / of_all.sum(axis=0) ** 1.5
    return EffectiveSize(variance**2 / fourth * variance_share, variance_share, skewness, decided)


def of_shares(shares: np.ndarray) -> EffectiveSize:
    """Return the effective size of one sample's weighted mean. The `shares` add up to 1."""
    P2, P3, P4 = (shares**2).sum(), (shares**3).sum(), (shares**4).sum()
    variance_share = 1 - (2 * P3 - P2**2) / P2
    return EffectiveSize(P2**2 / P4 * variance_share, variance_share, 0.0)
