"""A simulated heart-failure trial."""

from __future__ import annotations

import itertools

import numpy as np
import pandas as pd

from winratio._base.messages import check_count, check_number, check_probability, read_seed, shown
from winratio._base.types import Seed


def make_heart_failure_trial(
    n: int = 500,
    random_state: Seed = None,
    *,
    death_hazard_ratio: float = 0.8,
    hospitalisation_rate_ratio: float = 0.7,
    kccq_difference: float = 3.0,
    allocation: float = 0.5,
) -> pd.DataFrame:
    """Simulate a trial of death, recurrent hospitalisation and quality of life.

    A gamma frailty links the three outcomes, and diabetes raises it. Follow-up is one to three
    years. The patients are not real.

    Parameters
    ----------
    n : int
        The number of patients in both arms together.
    random_state : int or numpy.random.Generator, optional
        The seed.
    death_hazard_ratio, hospitalisation_rate_ratio : float
        The treatment's effects, given frailty. 1 is no effect.
    kccq_difference : float
        The treatment's effect on the quality-of-life score. 0 is no effect.
    allocation : float
        The treated share of the patients.

    Returns
    -------
    DataFrame
        `arm` (1 is treated); `diabetes`; `death_time` (which also ends follow-up) and `death`;
        `hosp_time` and `hosp` for the first hospitalisation; `hosp_times` for all of them; and
        `kccq`, the change in score at one year, which is missing for those dead by then and for a
        tenth of the rest. Times are in days.

    Examples
    --------
    >>> make_heart_failure_trial(200, random_state=0)["arm"].value_counts().tolist()
    [100, 100]
    """
    check_count("n", n, 2)
    check_probability("allocation", allocation)
    for argument, ratio in (
        ("death_hazard_ratio", death_hazard_ratio),
        ("hospitalisation_rate_ratio", hospitalisation_rate_ratio),
    ):
        check_number(argument, ratio)
        if ratio <= 0:
            raise ValueError(f"{argument} must be positive, but is {shown(ratio)}.")
    check_number("kccq_difference", kccq_difference)
    rng = read_seed(random_state)
    arm = rng.permutation(np.arange(n) < np.clip(round(allocation * n), 1, n - 1)).astype(int)
    diabetes = rng.random(n) < 0.4
    frailty = rng.gamma(2, 0.5, n) * np.where(diabetes, 1.3, 0.8)

    follow_up = rng.integers(365, 1096, n)
    death = np.ceil(rng.exponential(2500 / (frailty * death_hazard_ratio**arm)))
    end = np.minimum(death, follow_up).astype(int)

    counts = rng.poisson(end / 1000 * frailty * hospitalisation_rate_ratio**arm)
    owners = np.arange(n).repeat(counts)
    days = rng.integers(1, end[owners] + 1)
    first = end.copy()
    np.minimum.at(first, owners, days)
    in_order = days[np.lexsort((days, owners))].tolist()
    stops = counts.cumsum().tolist()
    times = (in_order[start:stop] for start, stop in itertools.pairwise([0, *stops]))

    kccq = rng.normal(kccq_difference * arm - 4 * (frailty - 1), 15).round(1)
    kccq[(death < 365) | (rng.random(n) < 0.1)] = np.nan
    return pd.DataFrame(
        {
            "arm": arm,
            "diabetes": diabetes,
            "death_time": end,
            "death": (death <= follow_up).astype(int),
            "hosp_time": first,
            "hosp": (counts > 0).astype(int),
            "hosp_times": np.fromiter(times, object, n),
            "kccq": kccq,
        },
        copy=False,
    )
