# %% [markdown]
# # Is the drug harmful, or is it given to sicker patients?
#
# In this simulated registry the drug does nothing, but older and sicker patients get it more often.

# %%
import numpy as np
import pandas as pd
from scipy.special import expit

from winratio import Continuous, TimeToEvent, WinRatioTest

rng = np.random.default_rng(0)
size = 5000
age, severity = rng.normal(70, 8, size), rng.normal(size=size)
risk = (age - 70) / 16 + severity / 2
death = rng.exponential(2000 * np.exp(-risk))
registry = pd.DataFrame(
    {
        "age": age,
        "severity": severity,
        "drug": rng.random(size) < expit(risk),
        "time": np.minimum(death, 730),
        "died": death <= 730,
        "walk": rng.normal(300 - 40 * risk, 60),
    }
)
test = WinRatioTest([TimeToEvent("time", event="died"), Continuous("walk", margin=30)])
print("Unweighted:", test.fit(registry, "drug"))

# %% [markdown]
# The drug looks harmful. `propensity=` models each patient's chance of getting it, and weights
# both arms to resemble the whole registry. Check that it did, before looking at the outcomes: a
# standardised difference under 0.1 is commonly taken as balanced.

# %%
results = test.set_params(propensity=["age", "severity"]).fit(registry, "drug")
print(results.balance.round(3))

# %%
print(results.summary())

# %% [markdown]
# The harm is gone, and the interval allows for the weights having been estimated. Where some
# patients almost never get one of the arms, a fit warns, and overlap weights do better. They ask
# about the patients who could have had either.

# %%
print("Overlap:", test.set_params(estimand="overlap").fit(registry, "drug"))

# %% [markdown]
# No weighting corrects for a confounder that was not measured.
