# %% [markdown]
# # Does the drug help in heart failure, and does the answer hang on our choices?
#
# The trial is simulated. The hierarchy is death, then the number of hospitalisations, then a
# difference of at least 5 points in quality of life (KCCQ). Patients are compared within strata
# of diabetes. The figures need the extra `plot`.

# %%
from dataclasses import replace

from winratio import Continuous, RecurrentEvents, TimeToEvent, WinRatioTest, sensitivity
from winratio.datasets import make_heart_failure_trial
from winratio.plotting import plot_forest, plot_over_time, plot_tiers

trial = make_heart_failure_trial(1200, random_state=1)
death = TimeToEvent("death_time", event="death", name="Death")
hospital = RecurrentEvents("hosp_times", follow_up="death_time", name="Hospitalisations")
kccq = Continuous("kccq", margin=5, name="KCCQ")

test = WinRatioTest([death, hospital, kccq], strata="diabetes")
results = test.fit(trial, "arm")
print(results.summary())

# %% [markdown]
# ## Which endpoints decide the pairs, and do the strata agree?

# %%
plot_tiers(results)
plot_forest(results)

# %% [markdown]
# ## Would other reasonable choices change the conclusion?

# %%
alternatives = {
    "Primary": {},
    "KCCQ before hospitalisations": {"endpoints": [death, kccq, hospital]},
    "KCCQ margin of 10": {"endpoints": [death, hospital, replace(kccq, margin=10)]},
    "Missing KCCQ is worst": {"endpoints": [death, hospital, replace(kccq, missing="worst")]},
    "No strata": {"strata": None},
}
table = sensitivity(test, trial, "arm", alternatives)
print(table[["estimate", "low", "high", "pvalue"]].round(4))
plot_forest(table)

# %% [markdown]
# ## How does the estimate depend on follow-up?
#
# KCCQ is measured once, so this figure uses the two endpoints that have a time.

# %%
ax = plot_over_time(WinRatioTest([death, hospital], strata="diabetes"), trial, "arm")
ax.set_xlabel("Horizon (days)")
