"""The chance that one patient outlasts another, if the censored follow their arm's curve.

Kaplan-Meier's curve puts a mass on each patient who had the event, and what is left on the last
patient. A censored patient's outcome is that of a later one, drawn by those masses. With S_i the
mass from patient i on, the chance that i beats j is

    1 - p_i b_j  if i beats every event up to j's time,  and  a_i q_j  if not,

where a and b are 1/S for the censored and 0 for the others, p_i is the mean mass of j's arm that
i's outcome fails to beat, and q_j the mean mass of i's arm that beats j's outcome.

Each function `..._back` runs its namesake backwards, from slopes by its result to slopes by its
input. Slopes have any number of leading axes.
"""

from typing import NamedTuple

import numpy as np

from winratio._core.tiers.kinds import OPEN, Intervals


class Curve:
    """One arm on one endpoint. Arrays run in `order` of time, with events before censorings."""

    def __init__(self, tier: Intervals, times: np.ndarray, event: np.ndarray) -> None:
        self.order = np.lexsort((~event, times))
        self.places = self.order.argsort()
        event = event[self.order]
        self.lo = np.maximum.accumulate(tier.lo[self.order])
        # What it takes to beat every event so far, and to beat the patient's own mass.
        self.bar = np.maximum.accumulate(np.where(event, tier.hi[self.order], -OPEN))
        self.hi = np.append(self.bar[:-1], self.bar[-1] if event[-1] else OPEN)
        self.event = event
        self.at_risk = np.arange(len(event), 0, -1)
        hazard = np.append(event[:-1], True) / self.at_risk
        self.mass = hazard * np.append(1, np.cumprod(1 - hazard[:-1]))
        self.tail = np.append(_from_the_end(self.mass), 0)
        self.inverse = ~event / self.tail[:-1]

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Average a value of the masses over each patient's possible outcomes."""
        return values * self.event + _from_the_end(self.mass * values) * self.inverse

    def mean_back(self, slopes: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the slopes by the values, and those by the masses."""
        spread = slopes * self.inverse
        so_far = spread.cumsum(axis=-1)
        by_mass = values * so_far - (spread * self.mean(values)).cumsum(axis=-1)
        return slopes * self.event + self.mass * so_far, by_mass

    def inverse_back(self, slopes: np.ndarray) -> np.ndarray:
        return -(slopes * self.inverse**2).cumsum(axis=-1)

    def tail_back(self, slopes: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """For ``tail[starts]``, where `starts` ascends."""
        so_far = np.concatenate([np.zeros_like(slopes[..., :1]), slopes.cumsum(axis=-1)], axis=-1)
        return so_far[..., starts.searchsorted(np.arange(len(self.mass)), "right")]

    def mass_back(self, slopes: np.ndarray) -> np.ndarray:
        """Return the slopes by the patients' case weights w, in the arm's own order.

        With n_k the weight at risk, mass k is w_k / n_k times Π n_{l+1} / n_l over earlier events.
        """
        own = slopes * self.mass
        later = (_from_the_end(own) - own) * self.event
        gained = later / np.maximum(self.at_risk - 1, 1)
        lost = (own + later) / self.at_risk
        return (own - gained + (gained - lost).cumsum(axis=-1))[..., self.places]


class Factors(NamedTuple):
    """One side of the chance: 1 - x x' where ``key > key'``, and else y y'. `xy` has both."""

    key: np.ndarray
    xy: np.ndarray


class Chance:
    """The chance that each patient of one arm beats each of another."""

    def __init__(self, winners: Curve, losers: Curve) -> None:
        self.winners, self.losers = winners, losers
        self.first_unbeaten = losers.hi.searchsorted(winners.lo)
        self.first_ahead = winners.lo.searchsorted(losers.hi, "right")
        self.unbeaten, self.ahead = losers.tail[self.first_unbeaten], winners.tail[self.first_ahead]

    def factors(self) -> tuple[Factors, Factors]:
        """Return the winners' (p, a) and the losers' (b, q), in their arms' own orders."""
        winners, losers = self.winners, self.losers
        pa = np.array([winners.mean(self.unbeaten), winners.inverse])
        bq = np.array([losers.inverse, losers.mean(self.ahead)])
        return (
            Factors(winners.lo[winners.places], pa[:, winners.places]),
            Factors(losers.bar[losers.places], bq[:, losers.places]),
        )

    def factors_back(self, by_pa: np.ndarray, by_bq: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the slopes by the case weights of the winners, and of the losers."""
        winners, losers = self.winners, self.losers
        (by_p, by_a), (by_b, by_q) = by_pa[..., winners.order], by_bq[..., losers.order]
        by_unbeaten, of_winners = winners.mean_back(by_p, self.unbeaten)
        by_ahead, of_losers = losers.mean_back(by_q, self.ahead)
        of_winners += winners.inverse_back(by_a) + winners.tail_back(by_ahead, self.first_ahead)
        of_losers += losers.inverse_back(by_b) + losers.tail_back(by_unbeaten, self.first_unbeaten)
        return winners.mass_back(of_winners), losers.mass_back(of_losers)


def _from_the_end(values: np.ndarray) -> np.ndarray:
    return values[..., ::-1].cumsum(axis=-1)[..., ::-1]
