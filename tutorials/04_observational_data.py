# %% [markdown]
# # Is the drug harmful, or is it given to sicker patients?
#
# Outside a randomised trial, the patients who get a drug differ from those who do not. If the same
# things also affect the outcome, they are confounders, and a plain comparison is misleading. We
# simulate a registry, so that we know the truth: the drug does nothing, but older and sicker
# patients get it more often.
#
# ## The plain comparison

# %%
import numpy as np
import pandas as pd
from scipy.special import expit

from winratio import Continuous, TimeToEvent, WinRatioTest, sensitivity
from winratio.plotting import plot_forest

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
print(test.fit(registry, "drug"))

# %% [markdown]
# The drug looks clearly harmful. With 5,000 patients the interval is narrow, but that only makes a
# wrong answer more convincing.
#
# ## Weighting the arms to be alike
#
# The option `propensity` models each patient's chance of getting the drug. It then gives more
# weight to those who got the less likely treatment, so that both arms resemble the whole registry.
#
# Check that this worked before you look at the outcomes. The table has each confounder's difference
# between the arms, in standard deviations. A value under 0.1 is commonly taken as balanced.

# %%
results = test.set_params(propensity=["age", "severity"]).fit(registry, "drug")
print(results.balance.round(3))

# %% [markdown]
# The arms were far apart, and are now alike. So we can read the result. Its interval allows for the
# weights having been estimated.

# %%
print(results.summary())

# %% [markdown]
# ## What if a confounder had not been measured?
#
# We can find out by leaving one out. The last row uses overlap weights, which ask about the
# patients who could have had either treatment. They do better when some patients almost never get
# one of the two.

# %%
alternatives = {
    "No weights": {"propensity": None},
    "Age alone": {"propensity": ["age"]},
    "Age and severity": {},
    "The same, with overlap weights": {"estimand": "overlap"},
}
table = sensitivity(test, registry, "drug", alternatives)
print(table[["estimate", "low", "high"]].round(2))
plot_forest(table)

# %% [markdown]
# ## What to conclude
#
# With both confounders, the apparent harm is gone, which is the truth. With age alone, much of it
# remains, and nothing in the output shows that something is missing. Weighting corrects only for
# what was measured, so a report of such an analysis must argue that the list of confounders is
# complete.
