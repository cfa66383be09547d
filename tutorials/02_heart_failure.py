# %% [markdown]
# # Does the drug help in heart failure, and does the answer hang on our choices?
#
# A hierarchy takes several choices: the order of its tiers, the least difference that counts, and
# what to do with missing values. A sceptical reader will wonder whether other choices would have
# given another answer. This tutorial fits a primary analysis to a simulated trial, and then tests
# it.
#
# ## The primary analysis
#
# Death comes first. Next is the number of admissions to hospital, over the time for which both
# patients were followed. Last is the Kansas City Cardiomyopathy Questionnaire (KCCQ), a score for
# quality of life. A difference of under 5 points is not thought to matter, so it leaves the pair
# tied. Patients are compared within strata of diabetes.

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
print(results)

# %% [markdown]
# ## Which endpoints decide the pairs?
#
# Each bar divides the pairs that the tiers above it have left tied. A benefit that showed only in
# the last bar would be a benefit in symptoms, and should be described so.

# %%
plot_tiers(results)
print(results.tiers[["wins", "losses", "estimate", "low", "high"]].round(2))

# %% [markdown]
# Each row's estimate is that of the hierarchy cut off there, so the first row is death alone.
#
# ## Do the strata agree?
#
# Two estimates always differ a little. The test of heterogeneity says whether these differ by more
# than chance would explain.

# %%
plot_forest(results)
print(f"P for heterogeneity: {results.heterogeneity.pvalue:.2f}")

# %% [markdown]
# ## Would other reasonable choices change the conclusion?
#
# Each alternative names only what differs from the primary analysis. In a real trial, list them in
# the analysis plan before you see the data.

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
# Early in a trial few patients have had an event, and most pairs tie. The win ratio can change as
# more are decided. The KCCQ is measured only once, so this figure uses the two endpoints that have
# a time.

# %%
ax = plot_over_time(WinRatioTest([death, hospital], strata="diabetes"), trial, "arm")
ax.set_xlabel("Horizon (days)")

# %% [markdown]
# ## What to conclude
#
# The drug helps, and the conclusion does not hang on our choices, since every alternative's
# interval excludes 1. The size of the effect does move a little with them. So report the primary
# estimate together with its tiers and its length of follow-up, and give the others as support.
