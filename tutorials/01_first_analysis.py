# %% [markdown]
# # Does chemotherapy help after surgery for colon cancer?
#
# The trial of Moertel and others (1990) compared levamisole plus fluorouracil with observation.
# Death matters most, so it decides a pair of patients first. Recurrence decides the rest.

# %%
from winratio import TimeToEvent, WinRatioTest
from winratio.datasets import load_colon

trial = load_colon()
test = WinRatioTest(
    [
        TimeToEvent("death_time", event="death", name="Death"),
        TimeToEvent("recurrence_time", event="recurrence", name="Recurrence"),
    ],
    treatment="Lev+5FU",
    control="Obs",
)
results = test.fit(trial, "arm")
print(results.summary())

# %% [markdown]
# Of the pairs that can be decided, the treated patient wins about three for every two lost. Most
# are decided by death. Every figure is also an attribute.

# %%
low, high = results.conf_int()
print(f"\n{results.wins:,} wins and {results.losses:,} losses")
print(f"Win ratio {results.estimate:.3f} ({low:.3f} to {high:.3f})")
print(f"Finkelstein-Schoenfeld p = {results.finkelstein_schoenfeld.pvalue:.5f}")
