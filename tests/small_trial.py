"""A small trial that has a column for every option."""

import numpy as np
import pandas as pd

from winratio import Continuous, TimeToEvent

DEATH, STAY = TimeToEvent("t", "e", horizon=8), TimeToEvent("u", "f", horizon=8, margin=2)
ENDPOINTS = [DEATH, STAY, Continuous("y", margin=1)]


def make(seed, size=48):
    """Times are whole, so that events, censorings, margins and the horizon coincide."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(size, 2)), columns=["a", "b"])
    data["arm"], data["site"] = np.arange(size) % 2, 1 * (np.arange(size) >= 0.4 * size)
    data[["t", "u"]], data[["e", "f"]] = (
        rng.integers(0, 11, (size, 2)),
        rng.integers(0, 2, (size, 2)),
    )
    data.loc[[0, 1, size - 2, size - 1], "t"] = 9
    data["y"], data["group"] = (data["a"] + rng.normal(size=size)).round(), rng.integers(0, 7, size)
    return data.assign(weight=rng.uniform(0.5, 2, size))
