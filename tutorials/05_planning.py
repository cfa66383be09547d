# %% [markdown]
# # How many patients does the next trial need?
#
# The power of a win ratio depends on every tier, and on how long patients are followed. So we
# describe the trial that we expect, and let the package simulate it with the test that we mean to
# use.
#
# ## The assumptions
#
# Time is in years here. In a year, 15% of the controls die, and they are admitted 0.4 times on
# average. We hope that the drug cuts deaths by 30% and admissions by 40%, and adds 5 points to the
# Kansas City Cardiomyopathy Questionnaire (KCCQ), a score for quality of life. Patients enter over
# two years, and the trial ends a year later.
#
# Some patients are admitted far more often than others, which `dispersion` describes. Those who do
# badly on one outcome tend to do badly on the others, which `correlation` describes.

# %%
from dataclasses import replace

from winratio import Continuous, RecurrentEvents, TimeToEvent, WinRatioTest
from winratio.planning import Event, Recurrence, Scenario, Score, plan_trial, simulate_power
from winratio.plotting import plot_power

outcomes = {
    "death": Event(risk=0.15, hazard_ratio=0.7, terminal=True),
    "admissions": Recurrence(rate=0.4, rate_ratio=0.6, dispersion=1),
    "kccq": Score(mean=2, sd=18, difference=5, at=1, missing=0.05),
}
scenario = Scenario(outcomes, accrual=2, follow_up=1, dropout=0.03, correlation=0.3)
death = TimeToEvent("death", follow_up="follow_up")
admissions = RecurrentEvents("admissions", follow_up="follow_up")
test = WinRatioTest([death, admissions, Continuous("kccq", margin=5)])

plan = plan_trial(test, scenario, power=0.9)
print(plan.summary())

# %% [markdown]
# Check the expected numbers of events against what clinicians would expect. That is the best way to
# catch a wrong assumption. The next figure shows what is lost if recruitment falls short.

# %%
plot_power(plan)

# %% [markdown]
# ## What does the hierarchy gain?
#
# A trial of death alone would ask a simpler question, at a price.

# %%
deaths = replace(scenario, outcomes={"death": outcomes["death"]})
print("Death alone:", plan_trial(WinRatioTest([death]), deaths).n, "patients")

# %% [markdown]
# ## Which assumption matters most?
#
# The correlation is the least known of these figures. The more the outcomes say the same thing, the
# less the later tiers add. The effect is a hope, so we also try a smaller one.

# %%
for correlation in (0, 0.7):
    size = plan_trial(test, replace(scenario, correlation=correlation)).n
    print(f"With a correlation of {correlation}: {size} patients")

weaker = outcomes | {"death": Event(risk=0.15, hazard_ratio=0.85, terminal=True)}
size = plan_trial(test, replace(scenario, outcomes=weaker)).n
print(f"With half the effect on death: {size} patients")

# %% [markdown]
# ## A check by simulating whole trials
#
# The plan relies on the normal curve. To confirm it, we draw whole trials of the planned size, and
# count how many succeed. For a protocol, use thousands of them, with `n_jobs=-1`.

# %%
print(simulate_power(test, scenario, plan.n, 200, random_state=1).round(3))

# %% [markdown]
# ## What to conclude
#
# The simulated power agrees with the plan, within its own error. The hierarchy needs far fewer
# patients than death alone. But the size depends much more on the assumed effects than on any error
# of the method, so base it on the smallest effects that would still matter.
