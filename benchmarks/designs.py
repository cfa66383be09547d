"""Seeded random designs with a true null, for every pair of options that go together."""

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from winratio import Binary, Continuous, TimeToEvent

OPTIONS = (
    *("strata", "matched", "clusters", "covariates", "propensity", "weights", "ipcw", "peron"),
    *("permutation", "u-statistic", "margin"),
)
_GOES_WITH = {
    "strata": {*OPTIONS} - {"matched"},
    "matched": {"weights", "permutation", "u-statistic", "margin"},
    "clusters": {*OPTIONS},
    "covariates": {"ipcw", "peron", "u-statistic", "margin"},
    "propensity": {"ipcw", "u-statistic", "margin"},
    "weights": {"ipcw", "u-statistic", "margin"},
    "ipcw": {"u-statistic"},
    "peron": {"u-statistic"},
    "u-statistic": {"margin"},
}
COMBINATIONS = [
    (),
    *((option,) for option in OPTIONS),
    *((a, b) for a, b in itertools.combinations(OPTIONS, 2) if b in _GOES_WITH.get(a, ())),
]
# The win odds at the margin, and the horizon of the corrections for censoring.
MARGIN = 0.8
HORIZON = 1.0


@dataclass(frozen=True)
class Design:
    """The defaults are an ordinary trial's."""

    options: tuple[str, ...]
    size: int = 400
    treated_share: float = 0.5
    outcome: str = "hierarchy"
    risk: float = 0.25
    missing: float = 0.05
    # The hazards of dropping out, for the controls and the treated.
    dropout: tuple[float, float] = (0.2, 0.2)
    # How many times as spread a score is in the treated arm.
    spread: float = 1
    n_strata: int = 3
    set_size: int = 2
    n_clusters: int = 60
    whole_clusters: bool = True
    # As in group therapy, where only the treated meet.
    controls_alone: bool = False
    correlation_in_clusters: float = 0.05
    n_covariates: int = 3
    confounding: float = 0.5
    estimand: str = "ate"
    weights_spread: float = 0.3
    has_horizon: bool = True

    def arguments(self) -> dict[str, Any]:
        """The estimator's, all but `null`."""
        names = [f"x{k}" for k in range(self.n_covariates)]
        choices = {
            "strata": {"strata": "stratum"},
            "matched": {"matched": "stratum"},
            "clusters": {"clusters": "cluster"},
            "covariates": {"covariates": names},
            "propensity": {"propensity": names, "estimand": self.estimand},
            "ipcw": {"censoring": "ipcw"},
            "peron": {"censoring": "peron"},
            "permutation": {"method": "permutation"},
            "u-statistic": {"method": "u-statistic"},
        }
        death = TimeToEvent("time", "event", horizon=HORIZON if self.has_horizon else None)
        endpoints = {
            "score": [Continuous("score")],
            "change": [Continuous("change")],
            "binary": [Binary("binary", better=0)],
            "survival": [death],
            "hierarchy": [death, Continuous("score", margin=0.3)],
        }
        arguments: dict[str, Any] = {"endpoints": endpoints[self.outcome]}
        for option in self.options:
            arguments |= choices.get(option, {})
        return arguments

    def draw(self, rng: np.random.Generator) -> tuple[Any, ...]:
        """Return the arguments of fit."""
        cluster, stratum, treated = self._allocate(rng)
        size = len(cluster)
        x = rng.normal(size=(size, self.n_covariates))
        if "clusters" in self.options:
            x[:, 1::2] = rng.normal(size=(cluster.max() + 1, self.n_covariates))[cluster, 1::2]
        if "propensity" in self.options:
            log_odds = special.logit(self.treated_share) + self.confounding * x[:, 0]
            treated = rng.random(size) < special.expit(log_odds + 0.4 * np.sin(stratum))

        # A standard normal state of health, within each stratum.
        shared = self.correlation_in_clusters if "clusters" in self.options else 0
        of_cluster = rng.normal(size=(cluster.max() + 1, 2))[cluster, treated.astype(int)]
        health = 0.5 * x[:, 0] + np.sqrt(shared) * of_cluster
        health += np.sqrt(0.75 - shared) * rng.normal(size=size)
        score = health * np.where(treated, self.spread, 1)
        if "margin" in self.options:
            score += treated * np.hypot(self.spread, 1) * special.ndtri(MARGIN / (1 + MARGIN))
        health += 0.3 * np.sin(stratum)
        frailty = 0.6 * health + 0.8 * rng.normal(size=size)
        death = np.log(special.ndtr(-frailty)) / np.log1p(-self.risk)
        end = rng.exponential(1 / np.take(self.dropout, treated.astype(int)))
        end = np.minimum(end, 3 if self.has_horizon else rng.uniform(0.5, 2, size))
        is_missing = rng.random(size) < self.missing
        table = pd.DataFrame(
            {
                "stratum": stratum,
                "cluster": cluster,
                "score": np.where(is_missing, np.nan, score),
                # Worse, the same or better.
                "change": np.where(is_missing, np.nan, np.sign(score) * (abs(score) > 1.3)),
                "binary": np.where(is_missing, np.nan, health < special.ndtri(self.risk)),
                "time": np.minimum(death, end),
                "event": death <= end,
            }
            | {f"x{k}": column for k, column in enumerate(x.T)}
        )
        if "weights" in self.options:
            return table, treated, np.exp(self.weights_spread * rng.normal(size=size))
        return table, treated

    def _allocate(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each patient's cluster, stratum and arm."""
        cluster = np.arange(self.size)
        if "matched" in self.options:
            in_each = np.clip(round(self.treated_share * self.set_size), 1, self.set_size - 1)
            whole_sets = cluster[: self.size - self.size % self.set_size]
            return whole_sets, whole_sets // self.set_size, whole_sets % self.set_size < in_each
        n_strata = self.n_strata if "strata" in self.options else 1
        if "clusters" not in self.options:
            return cluster, cluster % n_strata, self._in_blocks(cluster // n_strata)
        chances = rng.dirichlet(np.full(self.n_clusters, 3))
        sizes = 1 + rng.multinomial(max(self.size - self.n_clusters, self.n_clusters), chances)
        cluster = np.arange(self.n_clusters).repeat(sizes)
        place = cluster // n_strata if self.whole_clusters else np.arange(len(cluster))
        stratum, treated = cluster % n_strata, self._in_blocks(place)
        if self.controls_alone:
            cluster = np.where(treated, cluster, self.n_clusters + np.arange(len(cluster)))
        return cluster, stratum, treated

    def _in_blocks(self, place: np.ndarray) -> np.ndarray:
        """Spread the treated evenly over the places, from the first on."""
        share = self.treated_share
        return np.ceil((place + 1) * share - 1e-9) > np.ceil(place * share - 1e-9)


def ordinary(options: tuple[str, ...]) -> Design:
    # Weights cancel within pairs, and rightly warn.
    design = Design(options, set_size=4 if "weights" in options else 2)
    return replace(design, outcome="score", missing=0.01) if "margin" in options else design


def at_random(options: tuple[str, ...], rng: np.random.Generator) -> Design:
    def one_of(*values: Any) -> Any:
        return values[rng.integers(len(values))]

    outcome = one_of("score", "change", "binary", "survival", "hierarchy")
    if "margin" in options:
        outcome = "score"
    elif {"ipcw", "peron"} & set(options):
        outcome = one_of("survival", "hierarchy")
    n_clusters = one_of(6, 12, 20, 40, 80)
    n_strata = one_of(2, 4, 10, 25)
    if "clusters" in options:
        n_strata = max(1, min(n_strata, n_clusters // 8))
    dropout = one_of(0.05, 0.5, 1.5)
    may_spread = outcome in ("score", "change") and "propensity" not in options
    return Design(
        options,
        size=one_of(24, 40, 60, 100, 160, 300, 600),
        treated_share=one_of(1 / 2, 1 / 2, 1 / 3, 2 / 3, 1 / 5, 1 / 10),
        outcome=outcome,
        risk=one_of(0.03, 0.08, 0.2, 0.5),
        missing=one_of(0, 0, 0.1, 0.3, 0.7),
        dropout=(dropout, dropout * one_of(1, 1, 0.4, 2)),
        spread=one_of(1, 2.5) if may_spread else 1,
        n_strata=n_strata,
        set_size=one_of(2, 2, 3, 5, 12),
        n_clusters=n_clusters,
        whole_clusters="permutation" in options or one_of(True, True, False),
        controls_alone=one_of(False, False, True),
        correlation_in_clusters=one_of(0.02, 0.1, 0.3),
        n_covariates=one_of(1, 3, 8),
        confounding=one_of(0.3, 0.8, 1.3),
        estimand="ate" if "margin" in options else one_of("ate", "att", "overlap"),
        weights_spread=one_of(0.3, 0.7, 1.2),
        has_horizon="ipcw" in options or one_of(True, False),
    )
