# %% [markdown]
# # Why is there no need to resample?
#
# Anderson and Verbeeck (2019) give an example of five patients, the first two of them treated.
# `U[i, j]` is 1 where i beats j. It has a cycle, so no ranking of the patients could produce it.

# %%
from itertools import combinations, product

import numpy as np

from winratio import WinDifferenceTest, exact_moments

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
# Five patients are few enough to list all 10 relabellings, and all 108 bootstrap samples.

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
# The formulas give the same moments from each patient's counts alone, at any size. In a trial this
# small the normal curve is a poor guide, so use the exact p-value.

# %%
results = WinDifferenceTest("precomputed", method="permutation").fit(U, arms)
print(f"Normal p = {results.pvalue:.3f}, exact p = {results.exact_pvalue():.3f}")
