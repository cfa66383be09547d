# %% [markdown]
# # How many patients does the next trial need?
#
# Suppose that the drug cuts deaths by 30% and hospitalisations by 40%, and adds 4 points of KCCQ.
# A very large simulated trial shows what win ratio that means, and how many pairs will tie.

# %%
from functools import partial

from winratio import Continuous, TimeToEvent, WinRatioTest
from winratio.datasets import make_heart_failure_trial
from winratio.planning import sample_size, sample_size_from_pilot, simulate_power
from winratio.plotting import plot_power

make_trial = partial(
    make_heart_failure_trial,
    death_hazard_ratio=0.7,
    hospitalisation_rate_ratio=0.6,
    kccq_difference=4,
)
test = WinRatioTest(
    [
        TimeToEvent("death_time", event="death"),
        TimeToEvent("hosp_time", event="hosp"),
        Continuous("kccq", margin=5),
    ]
)
pilot = test.fit(make_trial(50_000, random_state=0), "arm")
ties = pilot.ties / pilot.n_pairs
print(f"Win ratio {pilot.estimate:.2f}, with {ties:.0%} ties")

# %% [markdown]
# Yu and Ganju's formula needs only those two figures. The pilot's own variance needs fewer
# assumptions. Both give the patients in the two arms together, for 80% power.

# %%
size = sample_size_from_pilot(pilot)
print("By the formula:", sample_size(pilot.estimate, tie_probability=ties))
print("From the pilot:", size)

# %% [markdown]
# Check by simulating whole trials. For a protocol, use thousands of them, and `n_jobs=-1`.

# %%
table = simulate_power(test, make_trial, [size // 2, size, 3 * size // 2], 200, random_state=1)
print(table.round(3))
plot_power(table)
