# %% [markdown]
# # Is the drug harmful, or is it given to sicker patients?
#
# In this simulated registry the drug does nothing, but older and sicker patients get it more often.

# %%
import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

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
# The drug looks harmful. Weighting each patient by the inverse of the chance of their own
# treatment makes both arms resemble the whole registry. Check that it did, before the outcomes.

# %%
covariates = registry[["age", "severity"]]
model = LogisticRegression(C=1e6).fit(covariates, registry["drug"])
propensity = model.predict_proba(covariates)[:, 1]
weights = 1 / np.where(registry["drug"], propensity, 1 - propensity)

for drug in (True, False):
    rows = registry["drug"] == drug
    means = np.average(covariates[rows], axis=0, weights=weights[rows])
    print(f"drug={drug}: weighted mean age {means[0]:.1f}, severity {means[1]:.2f}")

# %%
results = test.fit(registry, "drug", sample_weight=weights)
print(results.summary())

# %% [markdown]
# The harm is gone. The interval takes the weights as fixed, and so ignores that they were
# estimated. No weighting corrects for a confounder that was not measured.
