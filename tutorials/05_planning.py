# %% [markdown]
# # How many patients does the next trial need?
#
# In a year, 15% of the controls die, and they are admitted 0.4 times. Suppose that the drug cuts
# deaths by 30% and admissions by 40%, and adds 5 points of KCCQ. Patients enter over two years, and
# the trial ends a year later.

# %%
from dataclasses import replace

from winratio import Continuous, RecurrentEvents, TimeToEvent, WinRatioTest
from winratio.planning import Event, Recurrence, Scenario, Score, plan_trial, simulate_power
from winratio.plotting import plot_power

scenario = Scenario(
    {
        "death": Event(risk=0.15, hazard_ratio=0.7, terminal=True),
        "admissions": Recurrence(rate=0.4, rate_ratio=0.6, dispersion=1),
        "kccq": Score(mean=2, sd=18, difference=5, at=1, missing=0.05),
    },
    accrual=2,
    follow_up=1,
    dropout=0.03,
    correlation=0.3,
)
test = WinRatioTest(
    [
        TimeToEvent("death", follow_up="follow_up"),
        RecurrentEvents("admissions", follow_up="follow_up"),
        Continuous("kccq", margin=5),
    ]
)
plan = plan_trial(test, scenario, power=0.9)
print(plan.summary())
plot_power(plan)

# %% [markdown]
# The correlation is the least known of these figures. The more the outcomes say the same thing, the
# less the later tiers add, and the more patients it takes.

# %%
for correlation in (0, 0.7):
    size = plan_trial(test, replace(scenario, correlation=correlation)).n
    print(f"With a correlation of {correlation}: {size} patients")

# %% [markdown]
# Check by simulating whole trials. For a protocol, use thousands of them, and `n_jobs=-1`.

# %%
print(simulate_power(test, scenario, plan.n, 200, random_state=1).round(3))
