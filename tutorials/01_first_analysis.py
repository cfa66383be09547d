# %% [markdown]
# # Does chemotherapy help after surgery for colon cancer?
#
# The trial of Moertel and others (1990) compared levamisole plus fluorouracil with observation
# alone. Patients could have a recurrence, or die, or both. An analysis of the first of those events
# would count an early recurrence as worse than a later death. We would rather let death come first.
#
# ## The data
#
# The table has one row for each patient. Each outcome is a time in days, and a flag that says
# whether the event was seen then or follow-up ended.

# %%
from winratio import TimeToEvent, WinRatioTest
from winratio.datasets import load_colon
from winratio.plotting import plot_flow

trial = load_colon()
print(trial[["arm", "death_time", "death", "recurrence_time", "recurrence"]].head())

# %% [markdown]
# ## The hierarchy
#
# Every treated patient will be compared with every control. If one of the two is known to have
# lived longer, that patient wins. If not, as when both were alive at the end, the one who stayed
# free of recurrence for longer wins. If that cannot be told either, the pair is a tie.
#
# The trial had a third arm, so we name the two that we want.

# %%
death = TimeToEvent("death_time", event="death", name="Death")
recurrence = TimeToEvent("recurrence_time", event="recurrence", name="Recurrence")
test = WinRatioTest([death, recurrence], treatment="Lev+5FU", control="Obs")
results = test.fit(trial, "arm")
print(results.summary())

# %% [markdown]
# The first lines give the answer. Further down, each rule is written out in words. Read those
# whenever you fit a new test, since they show how the package understood you.
#
# ## Where the wins come from
#
# A win ratio could be driven by its least important tier, so readers will ask which tier decided
# the pairs.

# %%
plot_flow(results)

# %% [markdown]
# Death decides seven pairs in ten, and favours the treatment by itself. Recurrence decides a few
# more in the same direction.
#
# ## One pair, step by step
#
# To see the rules at work, take a pair that recurrence decided, and ask for its explanation.

# %%
pair = results.pairs().query("endpoint == 'Recurrence'").iloc[0]
print(results.explain(pair["treated"], pair["control"]).to_string())

# %% [markdown]
# ## What to conclude
#
# Every figure is also an attribute, so none has to be copied by hand.

# %%
low, high = results.conf_int()
print(f"{results.wins:,} wins and {results.losses:,} losses")
print(f"Win ratio {results.estimate:.3f} ({low:.3f} to {high:.3f})")
print(results.summary_frame().loc["win difference", ["estimate", "low", "high"]].round(3))

# %% [markdown]
# Among the pairs that can be told apart, the treated patient does better in about three for every
# two in which the control does. The interval excludes 1, so the treatment helps. In absolute terms,
# it wins about 15 more of every 100 pairs than it loses.
