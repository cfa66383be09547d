# %% [markdown]
# # Why is there no need to resample?
#
# The usual way to get the variance of a win statistic is to shuffle or resample the patients
# thousands of times. Anderson and Verbeeck (2019) found formulas for the values that those draws
# approach. This tutorial checks that claim by brute force, first in a trial that is small enough to
# list every case, and then in a real one.
#
# ## Five patients
#
# This is the paper's example. The first two patients are treated, and `U[i, j]` is 1 where patient
# i beats patient j. The matrix has a cycle, as censoring can produce, so no ranking of the patients
# could describe it.

# %%
from itertools import combinations, product

import numpy as np
from matplotlib import pyplot
from scipy.stats import norm

from winratio import TimeToEvent, WinDifferenceTest, exact_moments
from winratio.datasets import load_veteran

U = np.array(
    [
        [0, -1, 0, 0, 1],
        [1, 0, 1, 0, -1],
        [0, -1, 0, 1, 0],
        [0, 0, -1, 0, -1],
        [-1, 1, 0, 1, 0],
    ]
)
arms = [1, 1, 0, 0, 0]

# %% [markdown]
# There are 10 ways to choose which two patients are treated, and 108 ways to draw each arm again
# with replacement. We count the wins and the losses in every one, and compare their mean and
# covariance with the formulas.

# %%
relabellings = [(pair, np.setdiff1d(range(5), pair)) for pair in combinations(range(5), 2)]
resamples = product(product([0, 1], repeat=2), product([2, 3, 4], repeat=3))

for method, samples in (("permutation", relabellings), ("bootstrap", resamples)):
    blocks = [U[np.ix_(treated, controls)] for treated, controls in samples]
    counts = np.array([[(block == 1).sum(), (block == -1).sum()] for block in blocks])
    moments = exact_moments(U, arms, method)
    print(f"{method}, {len(counts)} samples: mean {moments.mean}, covariance\n{moments.cov}")
    assert np.allclose(moments.mean, counts.mean(axis=0))
    assert np.allclose(moments.cov, np.cov(counts.T, ddof=0))

# %% [markdown]
# They agree to the last digit. Under permutation the wins and the losses have the same mean,
# because that model takes the arms to be alike. Under the bootstrap they centre on the trial's own
# counts.
#
# ## A real trial
#
# With 137 patients there are far too many relabellings to list. So we draw 20,000 of them, and lay
# over them the normal curve that has the exact variance.

# %%
test = WinDifferenceTest([TimeToEvent("time", "status")], treatment=2, method="permutation")
results = test.fit(load_veteran(), "trt")
draws = results.resample(20_000, random_state=0).draws
differences = draws["wins"] - draws["losses"]
exact_deviation = np.sqrt(results.finkelstein_schoenfeld.variance)
print(f"Standard deviation: {differences.std():.1f} from the draws, {exact_deviation:.1f} exactly")

_, ax = pyplot.subplots(figsize=(6.5, 3.5), layout="constrained")
ax.hist(differences, bins=60, density=True, color="#C5D9EA", label="Random relabellings")
grid = np.linspace(differences.min(), differences.max(), 200)
ax.plot(grid, norm.pdf(grid, 0, exact_deviation), color="#0B4F85", label="Exact variance")
ax.set(xlabel="Wins less losses", ylabel="Density")
ax.legend(frameon=False)

# %% [markdown]
# ## Exact moments are not an exact p-value
#
# The p-value takes the counts to follow that curve. It fits well here, but it cannot fit five
# patients. For a tiny trial, ask for the exact p-value.

# %%
tiny = WinDifferenceTest("precomputed", method="permutation").fit(U, arms)
for name, fit in {"137 patients": results, "5 patients": tiny}.items():
    print(f"{name}: normal p = {fit.pvalue:.3f}, exact p = {fit.exact_pvalue():.3f}")

# %% [markdown]
# ## What to conclude
#
# Resampling can only approach the number that the formulas give at once, and its answer changes
# with the seed. In a trial of ordinary size, the exact moments and the normal curve are all that
# you need.
