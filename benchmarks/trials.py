"""Simulated trials for the calibration. Each returns the arguments of fit; `effect` 0 is none."""

from typing import Any

import numpy as np
from scipy import special

Arguments = tuple[Any, ...]
HORIZON = 1.0


def arms(m: int, n: int) -> np.ndarray:
    return np.arange(m + n) < m


def shift(win_ratio: float, spread: float = 1) -> float:
    """Return the difference of two normal means that gives the win ratio."""
    return special.ndtri(win_ratio / (1 + win_ratio)) * np.hypot(spread, 1) if win_ratio else 0


def normal(rng: np.random.Generator, m: int, n: int, effect: float, spread: float = 1) -> Arguments:
    arm = arms(m, n)
    return rng.normal(arm * shift(effect, spread), np.where(arm, spread, 1))[:, None], arm


def censored(rng: np.random.Generator, m: int, n: int, effect: float) -> Arguments:
    """Death (90% censored) and then hospitalisation (80%), with the hazard ratio 1 / effect."""
    arm = arms(m, n)
    hazard = rng.gamma(2, 0.5, m + n) / (effect or 1) ** arm
    death, hospital = rng.exponential([[9], [4]], (2, m + n)) / hazard
    end = np.minimum(death, rng.uniform(0.5, 1.5, m + n))
    return np.column_stack([end, death == end, np.minimum(hospital, end), hospital < end]), arm


def grouped(rng: np.random.Generator, m: int, n: int, effect: float, each: int) -> Arguments:
    """Groups with `each` patients an arm, and a level of their own."""
    x, arm = normal(rng, m, n, effect)
    group = np.arange(m + n) % m // each
    return np.column_stack([x[:, 0] + rng.normal(size=m)[group], group]), arm


def confounded(rng: np.random.Generator, m: int, n: int, effect: float) -> Arguments:
    """A covariate that moves both the arm and the outcome, and the true propensity weights."""
    arm = arms(m, n)
    covariate = rng.normal(arm - 0.5)
    # The outcome has unit variance in the whole population, as in `normal`.
    x = 0.5 * covariate + rng.normal(arm * shift(effect), np.sqrt(1 - 0.25 * 1.25))
    return x[:, None], arm, 1 / special.expit(np.where(arm, covariate, -covariate))


def with_covariates(rng: np.random.Generator, m: int, n: int, effect: float, p: int) -> Arguments:
    """The first three of p covariates explain half of the outcome's variance."""
    arm, x = arms(m, n), rng.normal(size=(m + n, p))
    y = rng.normal(arm * shift(effect) + x[:, :3].sum(axis=1) / np.sqrt(6), np.sqrt(0.5))
    return np.column_stack([y, x]), arm


def observational(
    rng: np.random.Generator, m: int, n: int, effect: float, slope: float
) -> Arguments:
    """Three confounders, whose sum in standard units moves the log odds of treatment by `slope`."""
    x = rng.normal(size=(m + n, 3))
    risk = x.sum(axis=1) / np.sqrt(3)
    arm = rng.random(m + n) < special.expit(slope * risk)
    return np.column_stack([rng.normal(arm * shift(effect) + 0.6 * risk, 0.8), x]), arm


def clustered(
    rng: np.random.Generator, m: int, n: int, effect: float, mixed: bool = False
) -> Arguments:
    """m and n clusters of 20 patients on average, and unequal; the intraclass correlation is 0.1.

    If `mixed`, each cluster holds both arms, and half of its variance is in the effect.
    """
    cluster = np.arange(m + n).repeat(2 + rng.negative_binomial(3, 1 / 7, m + n))
    arm = np.arange(len(cluster)) % 2 == 0 if mixed else cluster < m
    levels = rng.normal(0, np.sqrt(0.05), (3, m + n))
    level = levels[2, cluster] + levels[1 * arm, cluster]
    return np.column_stack([rng.normal(arm * shift(effect) + level, np.sqrt(0.9)), cluster]), arm


def followed(
    rng: np.random.Generator, m: int, n: int, effect: float, rates: tuple[float, float]
) -> Arguments:
    """Death and admission share a frailty. `rates` are the treated and the controls' of dropout."""
    arm = arms(m, n)
    hazard = rng.gamma(1, 1, m + n) / (effect or 1) ** arm
    death, hospital, dropout = rng.exponential([[2.5], [0.8], [1]], (3, m + n))
    death, hospital = death / hazard, hospital / hazard
    end = np.minimum(death, dropout / np.where(arm, *rates).clip(1e-9))
    return np.column_stack([end, death == end, np.minimum(hospital, end), hospital < end]), arm
